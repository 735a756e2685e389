#' What to add to each variant's variance, so that errors in `ld` are not fitted as effects
#'
#' Given some signals, a variant's score is off by its errors in correlation times their sizes. A
#' ridge of that variance stops it from entering on those grounds, but would also blur the choice
#' among a signal's own candidates, which rests on their scores alone. So those are spared.
#'
#' @param region List, as in `finemap-check.R`.
#' @param checked List, from [check_region()].
#' @noRd
ld_doubts <- function(region, checked) {
  # The variance of a correlation's error, which is seldom more than a panel of 300 leaves.
  error <- min(checked$mismatch / 20, 0.003)
  # Errors have long tails, so each variant also gets the one that its neighbours suggest it has.
  own <- (region$z - checked$table$expected) * checked$mismatch / checked$table$sd^2
  doubt_given <- function(strength) {
    checked$rounding + 2 * max(checked$mismatch, mean(own^2)) + own^2 + error * strength
  }
  signals <- integer()
  repeat {
    given <- given_signals(region, signals)
    squares <- given$z^2 / (given$variance + doubt_given(given$strength))
    if (length(signals) == 15 || (length(signals) > 0 && max(squares) < 12)) break
    signals <- c(signals, which.max(squares))
  }
  # A larger ridge would pay a strong signal to split between near-copies.
  least <- min(checked$rounding + checked$mismatch, 2 / max(region$z^2, 1))
  is_candidate <- lapply(signals, function(signal) {
    others <- given_signals(region, setdiff(signals, signal))
    squares <- others$z^2 / (others$variance + 0.01)
    squares > squares[signal] - 12 & abs(region$ld[region$index, region$index[signal]]) > 0.5
  })
  ifelse(Reduce(`|`, is_candidate), least, doubt_given(given$strength))
}

#' What some variants leave of every score `z` and of its `variance`, and their own `strength`
#' @inheritParams ld_doubts
#' @param signals Integer vector.
#' @noRd
given_signals <- function(region, signals) {
  ties <- region$ld[region$index, region$index[signals], drop = FALSE]
  slopes <- ties
  if (length(signals) > 0) slopes <- ties %*% invert_covariance(ties[signals, , drop = FALSE])
  explained <- drop(slopes %*% region$z[signals])
  list(
    z = region$z - explained, variance = pmax(1 - rowSums(slopes * ties), 0),
    strength = sum(region$z[signals]^2)
  )
}
