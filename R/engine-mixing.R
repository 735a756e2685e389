#' Split R-hat and effective sample size of a run
#'
#' Coefficients that are nearly always close to zero do not count toward the verdict: their rare
#' excursions give a poor R-hat by chance, and move no estimate.
#'
#' @param run A run.
#' @param model List, from [sampler_model()].
#' @param chains Integer.
#' @param of_all Logical. If not, only the likeliest predictors are measured.
#' @return A list: data frames of `rhat` and `ess` for the `coefficients` and for the `others` (the
#'   log of each learnt hyperparameter, and the log likelihood), and the worst `rhat` and `ess`.
#' @noRd
assess_mixing <- function(run, model, chains, of_all) {
  measure <- function(draws) .Call(C_mixing, draws, chains)
  rhat <- ess <- rep(NA_real_, run$draws$d)
  counts <- logical(run$draws$d)
  likely <- which(run$guess > 0.1)
  likeliest <- utils::head(likely[order(-run$guess[likely])], policy$watched / 2)
  blocks <- if (of_all) predictor_blocks(run$draws) else in_blocks(likeliest, policy$watched)
  for (block in blocks) {
    draws <- draw_matrix(run$draws, block)
    measured <- measure(draws)
    rhat[block] <- measured$rhat
    ess[block] <- measured$ess
    counts[block] <- colMeans(draws)^2 > 0.1 * colMeans(draws^2)
  }
  learnt <- run$hyper[, model$free, drop = FALSE]
  traced <- cbind(log(learnt), run$trace[, "log_likelihood", drop = FALSE])
  others <- `rownames<-`(list2DF(measure(traced)), colnames(traced))
  list(
    coefficients = list2DF(list(rhat = rhat, ess = ess)), others = others,
    rhat = max(rhat[counts], others$rhat, 1, na.rm = TRUE),
    ess = min(ess[counts], others$ess, nrow(traced), na.rm = TRUE)
  )
}

#' The worst R-hat and effective sample size, as a clause
#' @param mixing List, from [assess_mixing()].
#' @noRd
describe_mixing <- function(mixing) {
  sprintf("largest R-hat %.2f, smallest effective sample size %.0f", mixing$rhat, mixing$ess)
}
