#' Split R-hat and effective sample size of a run
#'
#' Coefficients that are nearly always close to zero do not count toward the verdict: their rare
#' excursions give a poor R-hat by chance, and move no estimate.
#'
#' @param run List, from [run_chains()].
#' @param model List, from [sampler_model()].
#' @param chains Integer.
#' @return A list: data frames of `rhat` and `ess` for the `coefficients` and for the `others` (the
#'   log of each learnt hyperparameter, and the log likelihood), and the worst `rhat` and `ess`.
#' @noRd
assess_mixing <- function(run, model, chains) {
  measure <- function(draws) list2DF(.Call(C_mixing, draws, chains))
  coefficients <- data.frame(rhat = rep(NA_real_, run$draws$d), ess = NA_real_)
  counts <- logical(run$draws$d)
  for (block in predictor_blocks(run$draws)) {
    draws <- draw_matrix(run$draws, block)
    coefficients[block, ] <- measure(draws)
    counts[block] <- colMeans(draws)^2 > 0.1 * colMeans(draws^2)
  }
  learnt <- Filter(function(own) model$free[[own$role]] == 1, model$hypers)
  traced <- cbind(log(hyper_draws(run$trace, learnt)), run$trace[, "log_likelihood", drop = FALSE])
  others <- measure(traced)
  rownames(others) <- colnames(traced)
  list(
    coefficients = coefficients, others = others,
    rhat = max(coefficients$rhat[counts], others$rhat, 1, na.rm = TRUE),
    ess = min(coefficients$ess[counts], others$ess, nrow(traced), na.rm = TRUE)
  )
}

#' @param mixing List, from [assess_mixing()].
#' @param least_ess Number.
#' @noRd
has_mixed <- function(mixing, least_ess = 100) mixing$rhat <= 1.05 && mixing$ess >= least_ess

describe_mixing <- function(mixing) {
  sprintf("largest R-hat %.2f, smallest effective sample size %.0f", mixing$rhat, mixing$ess)
}
