# The default call on real data, beside its peers and long runs of the sampler. Needs BGLR, glmnet,
# susieR, R.matlab and the data (see ?slab_data), with the sets of real_sets() in its folder
# "panel". The part "accuracy" keeps its long runs in the folder default.runs.
library(slabep)
source(system.file("bench", "problems.R", package = "slabep"))
source(system.file("bench", "running.R", package = "slabep"))
describe_run(c("glmnet", "susieR"))

#' A function of a set's name and a seed for each split of each set, averaged by `summarize`
#' @param measure Function of the rows, as from `split_rows()`, a family and a label.
#' @param summarize Function of a matrix with one column a split.
#' @param splits Function of a set: how many.
over_splits <- function(measure, summarize, splits = function(data) 5) {
  sets <- Filter(function(data) splits(data) > 0, real_sets())
  t(sapply(names(sets), function(name) {
    data <- sets[[name]]
    family <- if (all(data$y %in% 0:1)) binomial("probit") else gaussian()
    summarize(sapply(seq_len(splits(data)), function(seed) {
      measure(split_rows(data, data$train, seed), family, paste0(name, "-", seed))
    }))
  }))
}

#' A fit, with whether it `warned`, and the seconds that it spent `sampling`
#' @param ... Arguments of `slab()`.
noting_warnings <- function(...) {
  warned <- FALSE
  run <- timing_part("run_chains", withCallingHandlers(slab(...), warning = function(warning) {
    warned <<- TRUE
    invokeRestart("muffleWarning")
  }))
  list(fit = run$value, warned = warned, sampling = run$seconds)
}

panel <- function() {
  invisible(list(slab(mtcars[-1], mtcars$mpg), loadNamespace("glmnet")))
  table <- over_splits(function(rows, family, label) {
    loss <- if (family$family == "binomial") log_loss else test_error
    time <- seconds(ours <- noting_warnings(rows$x, rows$y, family = family))
    lasso_time <- seconds(
      lasso <- suppressWarnings(glmnet::cv.glmnet(rows$x, rows$y, family = family$family))
    )
    c(
      time = time, lasso_time = lasso_time, loss = loss(ours$fit, rows),
      lasso_loss = loss(lasso, rows, s = "lambda.min"), sampled = ours$fit$method == "gibbs",
      warned = ours$warned, sampling = ours$sampling
    )
  }, function(splits) {
    c(rowMeans(splits), slowest = max(splits["time", ] / splits["lasso_time", ]))
  })
  ratios <- table[, c("time", "loss")] / table[, c("lasso_time", "lasso_loss")]
  ratios <- cbind(ratios, (table[, "time"] - table[, "sampling"]) / table[, "lasso_time"])
  colnames(ratios) <- c("time_ratio", "loss_ratio", "without_chains")
  print(signif(cbind(table, ratios), 3))
  geometric_means <- function(names) round(exp(colMeans(log(ratios[names, ]))), 2)
  cat("\nGeometric means of the ratios, without the reviews\n")
  print(geometric_means(setdiff(rownames(ratios), c("kitchen", "books"))))
}

# One thread beside a plain sampler, which is in the file that SLABEP_YARDSTICK names. That defines
# plain_sweeps(x, y, seconds), whose result says how many seconds it `needed` for the same accuracy.
yardstick <- function() {
  if (!nzchar(Sys.getenv("SLABEP_YARDSTICK"))) {
    return(invisible())
  }
  source(Sys.getenv("SLABEP_YARDSTICK"), chdir = TRUE)
  invisible(slab(mtcars[-1], mtcars$mpg))
  chosen <- c("brain", "eye", "diabetes", "growth", "urine", "congress", "wheat", "kitchen")
  table <- t(sapply(real_sets()[chosen], function(data) {
    rowMeans(sapply(1:5, function(seed) {
      rows <- split_rows(data, data$train, seed)
      time <- seconds(slab(rows$x, rows$y, control = slab_control(threads = 1)))
      c(time = time, plain = get("plain_sweeps")(rows$x, rows$y, 0.3 + time / 2)$needed)
    }))
  }))
  ratios <- table[, "time"] / (table[, "plain"] + 0.1)
  print(round(cbind(table, ratios), 2))
  cat("Geometric mean", round(exp(mean(log(ratios))), 2), "\n")
}

#' The time over the lasso's and the loss of ten folds, on one split of each set but the reviews
#' @param ... Arguments of `slab_control()`.
cross_validate <- function(...) {
  invisible(list(slab(mtcars[-1], mtcars$mpg), loadNamespace("glmnet")))
  control <- slab_control(progress = FALSE, ...)
  over_splits(function(rows, family, label) {
    lasso_time <- seconds(
      suppressWarnings(glmnet::cv.glmnet(rows$x, rows$y, family = family$family))
    )
    set.seed(1)
    time <- seconds(
      cv <- suppressWarnings(slab_cv(rows$x, rows$y, family = family, control = control))
    )
    c(time = time / lasso_time, loss = cv$measures[1, 1], warned = sum(!is.na(cv$folds$warning)))
  }, rowMeans, function(data) data$train != 500)
}

folds <- function() {
  table <- print(round(cross_validate(), 5))
  cat("Geometric mean of the time ratios:", round(exp(mean(log(table[, "time"]))), 2), "\n")
}

# The loss of those folds over that of folds with exact probabilities.
exact_folds <- function() {
  ratios <- cross_validate()[, "loss"] / cross_validate(error = 0.05)[, "loss"]
  print(round(c(ratios, "geometric mean" = exp(mean(log(ratios)))), 3))
}

# One split of each set, but for the largest, on which a run over all the rates takes too long.
accuracy <- function() {
  dir.create("default.runs", showWarnings = FALSE)
  table <- over_splits(function(rows, family, label) {
    ours <- noting_warnings(rows$x, rows$y, family = family)
    path <- file.path("default.runs", paste0(label, ".rds"))
    if (!file.exists(path)) {
      control <- slab_control(error = 0.025, budget = 4e10, temperatures = 1, progress = FALSE)
      long <- quietly(slab(rows$x, rows$y, family = family, method = "gibbs", control = control))
      saveRDS(list(pip = pip(long), error = long$error, rhat = long$diagnostics$rhat), path)
    }
    long <- readRDS(path)
    c(
      gap = max(abs(pip(ours$fit) - long$pip)), stated = ours$fit$error, warned = ours$warned,
      long_error = long$error, long_rhat = long$rhat
    )
  }, rowMeans, function(data) data$train < 400)
  print(round(table, 3))
}

genotypes <- function() {
  utils::data("N3finemapping", package = "susieR", envir = environment())
  x <- get("N3finemapping")$X
  invisible(list(slab(mtcars[-1], mtcars$mpg), loadNamespace("susieR")))
  results <- sapply(1:50, function(seed) {
    set.seed(seed)
    trait <- simulate_trait(x, 1 + seed %% 3, c(0.05, 0.1, 0.2, 0.4)[1 + seed %% 4])
    score <- function(time, sets, fitted) {
      c(
        seconds = time, sets = length(sets),
        true = sum(vapply(sets, function(set) any(trait$causal %in% set), TRUE)),
        error = mean((fitted - trait$signal)^2) / stats::var(trait$signal)
      )
    }
    time <- seconds(sets <- credible_sets(fit <- slab(x, trait$y))$predictors)
    peer_time <- seconds(peer <- suppressMessages(susieR::susie(x, trait$y)))
    rbind(
      slabep = score(time, lapply(sets, match, names(pip(fit))), fitted(fit)),
      susie = score(peer_time, peer$sets$cs, peer$fitted)
    )
  }, simplify = "array")
  cat("\nTotals over 50 traits, with the mean error in the signal over its variance\n")
  print(round(sweep(rowSums(results, dims = 2), 2, c(1, 1, 1, 50), `/`), 3))
}

mice <- function() {
  utils::data("mice", package = "BGLR", envir = environment())
  data <- list(x = get("mice.X"), y = get("mice.pheno")$Obesity.BMI)
  for (seed in 1:5) {
    rows <- split_rows(data, round(0.7 * nrow(data$x)), seed)
    time <- seconds(ours <- noting_warnings(rows$x, rows$y))
    lasso_time <- seconds(lasso <- glmnet::cv.glmnet(rows$x, rows$y))
    loss_ratio <- test_error(ours$fit, rows) / test_error(lasso, rows, s = "lambda.min")
    print(signif(c(
      time = time, lasso_time = lasso_time, loss_ratio = loss_ratio, error = ours$fit$error,
      sampling = ours$sampling, warned = ours$warned
    ), 3))
  }
}

run_parts(list(
  panel = panel, accuracy = accuracy, folds = folds, exact_folds = exact_folds,
  genotypes = genotypes, mice = mice, yardstick = yardstick
))
