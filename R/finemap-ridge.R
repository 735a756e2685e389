#' What to add to each variant's variance, so that errors in `ld` are not fitted as effects
#'
#' Given some signals, a variant's score is off by its errors in correlation times their sizes. A
#' ridge of that variance stops it from entering on those grounds, but would also obscure the choice
#' among a signal's own candidates, which rests on their scores alone. So those are spared. The
#' multipliers were chosen on halves of susieR's genotypes, and on simulated panels.
#'
#' @param region List, as in `finemap-check.R`.
#' @param checked List, from [check_region()].
#' @noRd
ld_ridges <- function(region, checked) {
  # Errors have long tails, so each variant also gets the one that its neighbours suggest it has.
  deviations <- (region$z - checked$table$expected) * checked$mismatch / checked$table$sd^2
  # Errors that follow the LD grow with the signals, at most as for a panel of 100.
  smooth <- min(0.7 * checked$inflation, max(region$z^2) / 100)
  shared <- checked$rounding + 2 * max(checked$mismatch, mean(deviations^2)) + smooth
  signals <- integer()
  repeat {
    given <- given_signals(region, signals)
    squares <- given$z^2 / (given$variance + shared + deviations^2 / 4)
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
  ifelse(Reduce(`|`, is_candidate), least, shared + deviations^2)
}

#' What some variants leave of every score `z` and of its `variance`
#' @param region List, as in `finemap-check.R`.
#' @param signals Integer vector.
#' @noRd
given_signals <- function(region, signals) {
  ties <- region$ld[region$index, region$index[signals], drop = FALSE]
  slopes <- ties
  if (length(signals) > 0) slopes <- ties %*% invert_covariance(ties[signals, , drop = FALSE])
  explained <- drop(slopes %*% region$z[signals])
  list(z = region$z - explained, variance = pmax(1 - rowSums(slopes * ties), 0))
}
