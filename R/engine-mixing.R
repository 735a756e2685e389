#' How good a run is
#' @param run A run.
#' @param model List, from [sampler_model()].
#' @inheritParams fit_gibbs
#' @return The list of [assess_mixing()] and of [sampling_error()], with whether the run has
#'   `converged`; whether it `is_enough`, which asks more; and its `shortfall`, the times longer
#'   that it would need to be.
#' @noRd
assess_run <- function(run, model, control, dense, is_thorough) {
  verdict <- c(
    assess_mixing(run, model, control$chains, is_thorough),
    if (model$is_sparse) sampling_error(run, control$chains, dense)
  )
  goal <- policy$sampling_share * control$error
  agrees <- verdict$rhat <= if (is_thorough) 1.05 else 1.2
  ess <- if (is_thorough) verdict$ess else Inf
  shortfall <- max((verdict$own_error / goal)^2, 400 / ess, if (!agrees) 2)
  c(verdict, list(
    converged = agrees && ess >= 100 && !isTRUE(verdict$error > control$error),
    is_enough = shortfall <= 1, shortfall = shortfall
  ))
}

#' Split R-hat and effective sample size of a run
#'
#' Coefficients that are nearly always close to zero do not count toward the verdict: their rare
#' excursions give a poor R-hat by chance, and move no estimate.
#'
#' @inheritParams assess_run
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
  learnt <- Filter(function(own) model$free[[own$role]] == 1, model$hypers)
  traced <- cbind(log(hyper_draws(run$trace, learnt)), run$trace[, "log_likelihood", drop = FALSE])
  others <- `rownames<-`(list2DF(measure(traced)), colnames(traced))
  list(
    coefficients = list2DF(list(rhat = rhat, ess = ess)), others = others,
    rhat = max(rhat[counts], others$rhat, 1, na.rm = TRUE),
    ess = min(ess[counts], others$ess, nrow(traced), na.rm = TRUE)
  )
}

#' How far off the worst inclusion probability may be
#'
#' The share of draws in the overlap gives the `dense` part its weight, so that share's error is
#' included, to first order. Disagreement between chains lowers the effective sample size.
#'
#' @inheritParams assess_mixing
#' @inheritParams fit_gibbs
#' @return A list: the dense part's `share`, the sampler's `own_error`, and the `error` with EP's.
#' @noRd
sampling_error <- function(run, chains, dense) {
  stands_for <- (dense$ratio %||% 0) * (run$trace[, "rate"] > (dense$overlap_rate %||% 1))
  share <- 1 - 1 / (1 + mean(stands_for))
  gap <- (dense$inclusion %||% run$guess) - run$guess
  blended <- run$guess + share * gap
  largest <- function(values, count) utils::head(order(-values), count)
  watched <- union(largest(run$guess * (1 - run$guess), 20), largest(share * abs(gap), 5))
  terms <- (draw_matrix(run$draws, watched) != 0) + outer(stands_for, (1 - share) * gap[watched]) -
    rep(blended[watched], each = length(stands_for))
  variance <- (colMeans(terms^2) - colMeans(terms)^2) / .Call(C_mixing, terms, chains)$ess
  own_error <- policy$standard_errors * (1 - share) * sqrt(max(variance, 0, na.rm = TRUE))
  overlap <- run$trace[stands_for > 0, , drop = FALSE]
  ep_error <- if (share > 0) dense$error + dense$strays(overlap) / 2 else 0
  list(share = share, own_error = own_error, error = sqrt(own_error^2 + (share * ep_error)^2))
}

describe_mixing <- function(mixing) {
  sprintf("largest R-hat %.2f, smallest effective sample size %.0f", mixing$rhat, mixing$ess)
}
