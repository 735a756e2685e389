# What the experiments share. Each is run as
#
#   Rscript inst/experiments/NAME.R [--full] [FOLDER]
#
# and writes its table to FOLDER/NAME.csv (by default, in the working directory). Splits are saved
# in the folder experiments.runs as they finish, and a rerun does only those that are missing. With
# --full the samplers follow the paper too: every split, and 10,000 draws after 1,000 of burn-in.
# The toy problem then has the paper's number of splits.
# The peers are glmnet, susieR and varbvs; for the data, see ?slab_data.
library(slabep)
source(system.file("bench", "problems.R", package = "slabep"))
source(system.file("bench", "running.R", package = "slabep"))
# Beforehand, so that no split's time includes loading them.
for (package in c("glmnet", "susieR", "varbvs")) requireNamespace(package, quietly = TRUE)

full <- "--full" %in% commandArgs(trailingOnly = TRUE)

#' One method of an experiment
#' @param fit Function of a split's data.
#' @param splits Number. The most splits that it runs without `--full`.
#' @param settings String. What a reader must know of how it ran.
contender <- function(fit, splits = Inf, settings = "") {
  list(fit = fit, splits = if (full) Inf else splits, settings = settings)
}

#' A method of slabep, on one thread
#' @param model Function of the data and of arguments of `slab()`.
#' @param prior A prior object.
#' @param method String.
approximation <- function(model, prior, method) {
  contender(function(data) model(data, prior, method = method, control = slab_control(threads = 1)))
}

#' A sampler, with one chain and the centred hyperprior as in the paper
#' @inheritParams approximation
#' @inheritParams contender
#' @param draws,burn_in,temperatures Integers. The first two hold without `--full`.
sampler <- function(model, prior, splits, draws, burn_in, temperatures = 1) {
  control <- slab_control(
    draws = if (full) 10000 else draws, burn_in = if (full) 1000 else burn_in, chains = 1,
    temperatures = temperatures, threads = 1, progress = FALSE, hyperprior = "centred"
  )
  contender(
    function(data) model(data, prior, method = "gibbs", control = control), splits,
    paste0(control$draws, " draws", if (temperatures > 1) paste(",", temperatures, "temperatures"))
  )
}

#' The paper's seven methods, each learning its hyperparameters, and horseshoe EP
#' @inheritParams approximation
#' @param spike_slab,horseshoe Numeric vectors: each sampler's splits, draws and burn-in.
tuned_methods <- function(model, spike_slab, horseshoe) {
  list(
    `SS-EP` = approximation(model, prior_spike_slab(), "ep"),
    `SS-MCMC` = do.call(sampler, c(list(model, prior_spike_slab()), spike_slab)),
    `SS-EPF` = approximation(model, prior_spike_slab(), "epf"),
    `SS-VB` = approximation(model, prior_spike_slab(), "vb"),
    `HS-MCMC` = do.call(sampler, c(list(model, prior_horseshoe()), horseshoe)),
    `Laplace-EP` = approximation(model, prior_laplace(), "ep"),
    RVM = replace(approximation(model, prior_ard(), "rvm"), "settings", "SS-EP's noise"),
    `HS-EP` = approximation(model, prior_horseshoe(), "ep")
  )
}

# Each peer gives its `coefficients`, intercept first, and a `score` that ranks the predictors.
peers <- list(
  cv.glmnet = function(x, y) {
    coefficients <- as.vector(stats::coef(glmnet::cv.glmnet(x, y), s = "lambda.min"))
    list(coefficients = coefficients, score = abs(coefficients[-1]))
  },
  susieR = function(x, y, ...) {
    fit <- suppressWarnings(suppressMessages(susieR::susie(x, y, ...)))
    list(coefficients = stats::coef(fit), score = fit$pip)
  },
  varbvs = function(x, y) {
    fit <- varbvs::varbvs(x, NULL, y, verbose = FALSE)
    list(coefficients = c(fit$beta.cov, fit$beta), score = fit$pip)
  }
)

peer_methods <- lapply(peers, function(peer) contender(function(data) peer(data$x, data$y)))

#' Fit with an intercept and standardized predictors, as the paper does on real data
#' @param data List of `x` and `y`.
#' @param ... Arguments of `slab()`.
slab_standardized <- function(data, ...) slab(data$x, data$y, ...)

#' @param fit A `slab` fit, or a peer's.
#' @param rows List, from `split_rows()`.
score_prediction <- function(fit, rows) {
  predicted <- drop(rows$new_x %*% fit$coefficients[-1]) + fit$coefficients[[1]]
  c(
    error = mean((rows$new_y - predicted)^2),
    evidence = if (inherits(fit, "slab")) unname(paper_evidence(fit, rows$y)) else NA,
    inclusion = if (inherits(fit, "slab")) unname(hyperparameters(fit)["inclusion"]) else NA
  )
}

#' Every method that is due on one split. Times are processor seconds, which load affects least.
#' @param seed Integer.
#' @param make Function of a seed that gives the data.
#' @inheritParams run_experiment
#' @return A matrix with one row a method.
run_split <- function(seed, make, methods, score) {
  set.seed(seed)
  data <- make(seed)
  due <- Filter(function(method) seed <= method$splits, methods)
  t(sapply(due, function(method) {
    set.seed(1e6 + seed)
    start <- proc.time()
    fit <- quietly(method$fit(data))
    time <- sum((proc.time() - start)[1:2])
    ess <- c(fit$diagnostics$ess, NA)[1]
    c(score(fit, data), seconds = time, converged = c(fit$converged, NA)[1], ess = ess)
  }))
}

#' Each measure's mean and standard deviation, method by method
#' @param runs Matrix whose row names are the methods.
#' @inheritParams run_experiment
summarize_runs <- function(runs, methods) {
  do.call(rbind, lapply(names(methods), function(name) {
    rows <- runs[rownames(runs) == name, , drop = FALSE]
    spread <- apply(rows, 2, stats::sd, na.rm = TRUE)[colnames(rows) != "converged"]
    names(spread) <- paste0(names(spread), "_sd")
    figures <- signif(c(colMeans(rows, na.rm = TRUE), spread), 5)
    data.frame(method = name, splits = nrow(rows), settings = methods[[name]]$settings, t(figures))
  }))
}

#' Run an experiment and write its table
#' @param name String.
#' @param problems Named list of functions of a seed, each of which gives a split's data.
#' @param splits Integer.
#' @param methods Named list of results of `contender()`, or a function of a problem's name for one.
#' @param score Function of a fit and the data, which gives named numbers.
#' @param batch Integer. The splits in one saved file.
run_experiment <- function(name, problems, splits, methods, score, batch = 1) {
  dir.create("experiments.runs", showWarnings = FALSE)
  batches <- split(seq_len(splits), (seq_len(splits) - 1) %/% batch)
  table <- do.call(rbind, lapply(names(problems), function(problem) {
    if (is.function(methods)) methods <- methods(problem)
    label <- paste(name, problem, if (full) "full" else "short", seq_along(batches), sep = "-")
    paths <- file.path("experiments.runs", paste0(label, ".rds"))
    outcomes <- in_parallel(which(!file.exists(paths)), mc.preschedule = FALSE, function(b) {
      runs <- do.call(rbind, lapply(batches[[b]], run_split, problems[[problem]], methods, score))
      # By way of another name, so that an interrupt leaves no half-written result.
      saveRDS(runs, paste0(paths[b], ".part"))
      file.rename(paste0(paths[b], ".part"), paths[b])
    })
    for (outcome in outcomes) if (inherits(outcome, "try-error")) stop(outcome)
    cbind(problem, summarize_runs(do.call(rbind, lapply(paths, readRDS)), methods))
  }))
  folder <- c(setdiff(commandArgs(trailingOnly = TRUE), "--full"), ".")[1]
  utils::write.csv(table, file.path(folder, paste0(name, ".csv")), row.names = FALSE, na = "")
  print(table, digits = 3)
}
