#' Split R-hat and effective sample size of a run
#'
#' Coefficients that are nearly always close to zero do not count toward the verdict: their rare
#' excursions give a poor R-hat by chance, and move no estimate.
#'
#' @param run A run.
#' @param model List, from [sampler_model()].
#' @param chains Integer.
#' @param of_all Logical. If not, only predictors with a probability over 0.1 are measured.
#' @return A list: data frames of `rhat` and `ess` for the `coefficients` and for the `others` (the
#'   log of each learnt hyperparameter, and the log likelihood), and the worst `rhat` and `ess`.
#' @noRd
assess_mixing <- function(run, model, chains, of_all) {
  measure <- function(draws) .Call(C_mixing, draws, chains)
  rhat <- ess <- rep(NA_real_, run$draws$d)
  counts <- logical(run$draws$d)
  blocks <- if (of_all) predictor_blocks(run$draws) else in_blocks(which(run$guess > 0.1), 1000)
  for (block in blocks) {
    draws <- draw_matrix(run$draws, block)
    own <- measure(draws)
    rhat[block] <- own$rhat
    ess[block] <- own$ess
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

#' The Monte Carlo error of a run's most doubtful probabilities, from the scatter of its batches
#'
#' Each chain is cut into segments of about equal length. If halves of chains differ by more than
#' the segments imply, then the chains have a longer memory, and the larger scatter counts.
#'
#' @inheritParams assess_mixing
#' @return A list of the predictors' `index`, and a matrix `root`, segments by predictors, whose
#'   cross-product is the covariance of their estimates.
#' @noRd
sampling_noise <- function(run, chains) {
  index <- utils::head(order(-run$guess * (1 - run$guess)), 200)
  sweeps <- rep(run$batch_sweeps, each = chains)
  along <- rep(cumsum(run$batch_sweeps) - run$batch_sweeps / 2, each = chains) * chains / run$sweeps
  values <- draw_matrix(run$batches, index)
  terms <- (values - rep(drop(sweeps %*% values) / run$sweeps, each = nrow(values))) * sweeps
  root_by <- function(segments) {
    sums <- rowsum(terms, chain_segments(along, seq_len(chains), segments)) / run$sweeps
    sums * sqrt(nrow(sums) / (nrow(sums) - 1))
  }
  root <- root_by(batches_a_run)
  widening <- colSums(root_by(2)^2) / pmax(colSums(root^2), 1e-300)
  list(index = index, root = scale_columns(unname(root), sqrt(pmax(widening, 1))))
}

#' Which segment of which chain each batch or draw is in, as numbers that rise along the run
#' @param along Numeric vector, from 0 to 1. How far along its chain each is.
#' @param chain Integer vector.
#' @param segments Integer. How many a chain has.
#' @noRd
chain_segments <- function(along, chain, segments) floor(along * segments) * max(chain) + chain

describe_mixing <- function(mixing) {
  sprintf("largest R-hat %.2f, smallest effective sample size %.0f", mixing$rhat, mixing$ess)
}
