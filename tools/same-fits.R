# Shows that a change moves no number. It makes seeded fits of every prior, method, family and model
# with whichever slabep comes first in R_LIBS. If FILE does not exist, their answers are saved
# there; otherwise they are compared with it, digit for digit.
#
#   Rscript tools/same-fits.R FILE
library(slabep)
source("inst/bench/problems.R")
source("tests/testthat/helper-formats.R")
path <- commandArgs(trailingOnly = TRUE)[1]
brief <- slab_control(draws = 60, burn_in = 20)

#' All that a user would see of a fit, its conditions included
#' @param code Expression that fits a model.
#' @param x Matrix. Its predictors.
observe <- function(code, x) {
  said <- character()
  note <- function(condition) {
    said <<- c(said, conditionMessage(condition))
    tryInvokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
  }
  attempt <- function(code) tryCatch(code, slabep_error = conditionMessage)
  set.seed(1)
  fit <- attempt(withCallingHandlers(code, warning = note, message = note))
  if (is.character(fit)) {
    return(fit)
  }
  more <- if (inherits(fit, "slab")) {
    list(
      fit$tuning, attempt(draws(fit, 20)), attempt(credible_sets(fit)), attempt(simulate(fit, 2)),
      attempt(residuals(fit, "loo")), attempt(loo::loo(fit)), attempt(predict(fit, type = "class"))
    )
  }
  list(said, utils::capture.output(print(fit)), attempt(read_answers(fit, as.matrix(x))), more)
}

set.seed(1)
sets <- list(
  tall = simulate_correlated(60, 8, 0.3, 3), wide = simulate_correlated(40, 70, 0.5, 3),
  tied = simulate_correlated(80, 120, 0.97, 3), noise = simulate_correlated(30, 40, 0, 0)
)
sets$sparse <- within(sets$wide, x <- Matrix::Matrix(x * (x > 0.8), sparse = TRUE))
probit <- binomial("probit")
families <- list(gaussian(), probit, binomial(), binomial_step(), binomial_step(0.1))
answers <- list()
for (name in names(sets)) {
  x <- sets[[name]]$x
  y <- sets[[name]]$y
  priors <- list(
    prior_spike_slab(), prior_spike_slab(0.1), prior_spike_slab(slab_var = 1),
    prior_spike_slab(odds = c(x2 = 5)), prior_spike_slab(groups = seq_len(ncol(x)) %/% 2),
    prior_horseshoe(), prior_laplace(), prior_normal(), prior_ard()
  )
  cases <- expand.grid(
    prior = seq_along(priors), family = seq_along(families),
    method = c("auto", "ep", "gibbs", "epf", "vb", "rvm"), stringsAsFactors = FALSE
  )
  answers[paste(name, do.call(paste, cases))] <- Map(
    priors[cases$prior], families[cases$family], cases$method,
    f = function(prior, family, method) {
      response <- if (family$family == "gaussian") y else y > 0
      observe(slab(x, response, prior, family, method, control = brief), x)
    }
  )
  weights <- rep_len(0:3, nrow(x))
  answers[[paste(name, "others")]] <- list(
    observe(slab(x, y), x), observe(slab(x, y, weights = weights, keep = 2, control = brief), x),
    observe(slab(x, y > 0, family = probit, weights = weights, keep = 2, control = brief), x),
    observe(slab(x, y, noise_var = 1, intercept = FALSE, standardize = FALSE, control = brief), x),
    observe(slab(y ~ ., data.frame(as.matrix(x), y), offset = y / 2, control = brief), x),
    observe(slab_multitask(x, cbind(y, y + x[, 1], x[, 2] - x[, 3] + y / 3), 2), x),
    observe(slab_factors(list(as.matrix(x) + y, as.matrix(x[, 1:5]) + y > 0), 3), x),
    lapply(families[-1], function(family) observe(slab_gp(x, y > 0, family = family), x))
  )
}
genes <- simulate_network(40, 12)$x
for (prior in priors[c(1, 6:9)]) {
  for (method in c("auto", "ep", "gibbs", "epf", "vb", "rvm")) {
    answers[[paste("network", prior$label, method)]] <- observe(
      slab_network(genes, prior = prior, method = method, control = brief), genes
    )
  }
}
long <- simulate_correlated(60000, 20, 0.5, 3)
answers$long <- observe(slab(long$x, long$y), long$x)
centred <- scale(cbind(sets$tall$x, sets$tall$y), scale = FALSE)
both <- crossprod(centred)
answers$products <- coef(quietly(slab_sufficient(both[-9, -9], both[-9, 9], both[9, 9], 60)))

if (!file.exists(path)) {
  saveRDS(answers, path)
} else {
  same <- mapply(identical, answers, readRDS(path)[names(answers)])
  refused <- vapply(answers, is.character, logical(1))
  cat(sum(same), "of", length(same), "cases are identical;", sum(refused), "are refusals.\n")
  for (name in utils::head(names(which(!same)), 10)) {
    cat(name, utils::head(all.equal(answers[[name]], readRDS(path)[[name]], tolerance = 0)), "\n")
  }
  quit(status = as.integer(!all(same)))
}
