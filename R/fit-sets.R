#' Credible sets
#'
#' Small sets of correlated predictors, each of which holds at least one signal with the stated
#' probability. They say that a signal is there even where the data cannot say which predictor
#' carries it.
#'
#' A set grows from the likeliest predictor not yet in one, by whichever predictor is present in
#' most of the joint posterior draws that the set still misses. Sets do not overlap, and come from
#' the 300 likeliest predictors. An EP fit makes new [draws()], so its sets depend a little on
#' the seed.
#'
#' @param fit A fit from [slab()], by EP or the sampler, under [prior_spike_slab()]. With
#'   `groups`, a set's members are groups, whose correlation is that of their closest columns.
#' @param coverage A number between 0 and 1: the least probability that a set holds a signal.
#' @param min_correlation A number from 0 to 1: the least absolute correlation between any two
#'   members.
#' @return A data frame with one row a set: its `size`; the `probability` that it holds a signal;
#'   the least absolute `correlation` between its members; and their names, likeliest first, in the
#'   list column `predictors`.
#' @examples
#' set.seed(1)
#' x <- matrix(rnorm(100 * 50), nrow = 100)
#' x[, 2:3] <- x[, 1] + rnorm(200, sd = 0.05)
#' fit <- slab(x, x[, 1] - x[, 20] + rnorm(100))
#' credible_sets(fit)
#' @export
credible_sets <- function(fit, coverage = 0.95, min_correlation = 0.5) {
  if (is.null(check_fit(fit)$candidates)) {
    abort("Credible sets need a fit by EP or the sampler under prior_spike_slab().")
  }
  coverage <- check_positive(coverage, "coverage", below = 1)
  min_correlation <- check_share(min_correlation, "min_correlation")
  index <- fit$candidates$index
  correlation <- diag(0.5, length(index))
  correlation[lower.tri(correlation)] <- fit$candidates$correlation
  correlation <- correlation + t(correlation)
  present <- mixture_draws(fit, stored_draws(fit)$kept %||% 4000, function(own, count) {
    own$behaviour$draw_candidates(own, count) != 0
  })
  close <- correlation >= min_correlation
  # No set can do better than the sum of its members' frequencies.
  hopeful <- which(close %*% colMeans(present) >= coverage)

  sets <- list()
  free <- rep(TRUE, length(index))
  for (seed in hopeful) {
    if (!free[seed]) next
    set <- grow_set(seed, present, close, free, coverage)
    free[set] <- FALSE
    if (length(set) > 0) sets[[length(sets) + 1]] <- sort(set)
  }
  table <- data.frame(
    size = lengths(sets),
    probability = vapply(
      sets, function(set) mean(rowSums(present[, set, drop = FALSE]) > 0), numeric(1)
    ),
    correlation = vapply(sets, function(set) min(correlation[set, set]), numeric(1))
  )
  unit <- unit_of_predictors(fit)
  names <- split(fit$scaling$names[fit$scaling$used], unit)
  table$predictors <- lapply(sets, function(set) unlist(names[unit[index[set]]], use.names = FALSE))
  table
}

#' @param seed Integer. The first member.
#' @param present Logical matrix, from [candidate_draws()].
#' @param close Logical matrix. Which pairs may share a set.
#' @param free Logical vector. Which candidates are in no set yet.
#' @param coverage Number.
#' @return The members, or none if the set cannot reach the coverage.
#' @noRd
grow_set <- function(seed, present, close, free, coverage) {
  set <- seed
  missed <- which(!present[, seed])
  allowed <- setdiff(which(free & close[, seed]), seed)
  while (length(missed) > (1 - coverage) * nrow(present)) {
    gains <- colSums(present[missed, allowed, drop = FALSE])
    if (length(missed) - sum(gains) > (1 - coverage) * nrow(present)) {
      return(integer())
    }
    best <- allowed[which.max(gains)]
    set <- c(set, best)
    missed <- missed[!present[missed, best]]
    allowed <- setdiff(allowed[close[allowed, best]], best)
  }
  set
}
