#' Fit a model that has no predictor to select
#'
#' What is left is the flat coefficients and any random effects, for which EP is exact or nearly so.
#' It runs with one predictor that has no room to move, and tunes the likelihood's hyperparameters.
#'
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @return A list for [new_fit()].
#' @noRd
fit_null_model <- function(problem, prior, fixed, control) {
  hypers <- names(problem$likelihood$hypers)
  held <- c(variance = 1e-10 / total_weight(problem), fixed[hypers])
  answer <- fit_ep(with_idle_predictor(problem), prior_normal(), held, control)
  answer <- without_idle_predictor(answer, fixed, hypers)
  by_predictor <- setdiff(names(answer$posterior), "covariance")
  answer$posterior[by_predictor] <- list(numeric())
  answer$posterior$covariance <- new_covariance(numeric())
  if (!is.null(answer$flat)) answer$flat$loading <- answer$flat$loading[, 0, drop = FALSE]
  answer
}

#' A problem without predictors, given an arbitrary one
#' @param problem List, from [new_problem()].
#' @param size Number. About that of its values.
#' @noRd
with_idle_predictor <- function(problem, size = 1) {
  x <- matrix(size * sin(seq_len(design_rows(problem$x))))
  if (is.null(problem$whole)) {
    return(regression_problem(x, problem$y, problem$scaling, problem$n))
  }
  problem[c("x", "d", "whole")] <- list(x, 1L, whole_design(problem, x))
  problem$flat$centring <- matrix(0, ncol(problem$flat$columns), 1)
  problem
}

#' The answer to such a problem, with zeros for the prior's hyperparameters that were to be learnt
#' @param answer List, for [new_fit()].
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param hypers Character. The likelihood's hyperparameters.
#' @noRd
without_idle_predictor <- function(answer, fixed, hypers) {
  answer$hyper <- replace(replace(fixed, is.na(fixed), 0), hypers, answer$hyper[hypers])
  replace(answer, c("mean", "inclusion"), list(numeric()))
}
