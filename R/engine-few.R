#' The posterior among models of a few predictors, by sampling from X'X alone
#' @param problem List, from [gram_problem()].
#' @inheritParams tune
#' @return A list for [new_fit()], with a `doubt` if larger models may have weight.
#' @noRd
fit_few <- function(problem, prior, fixed, control) {
  d <- problem$d
  most_rate <- min(policy$few / d, 1)
  # Each of the first few choices may be any of its near-copies.
  chosen <- select_forward(problem, 4)
  norms <- diag(problem$gram)
  ties <- (problem$gram[, chosen, drop = FALSE]^2 / outer(norms, norms[chosen]))^4
  guess <- pmin(drop(ties %*% (0.6^seq_along(chosen) / colSums(ties))) + 0.5 / d, 1)
  strongest <- max(problem$xty^2 / norms, 10) / problem$n
  start <- c(inclusion = min(4 / d, 0.5), slab_var = strongest, noise_var = 1)
  pilot <- list(hyper = ifelse(is.na(fixed), start, fixed), mean = 0 * guess, inclusion = guess)
  answer <- fit_gibbs(
    problem, prior, fixed, control, pilot,
    is_thorough = FALSE, most_rate = most_rate
  )
  crowded <- mean(answer$posterior$hyper[, "inclusion"] > most_rate / 2)
  if (most_rate < 1 && is.na(fixed[["inclusion"]]) && crowded > policy$crowded_share) {
    answer$doubt <- c(dense = paste("there may be more than", policy$few, "small effects"))
  }
  answer
}
