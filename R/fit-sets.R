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
#' Where the inclusion rate is high, any few predictors hold a signal by the prior alone. So a set
#' is reported only if the data raise its odds at least 19-fold, over those of as many predictors
#' about which they say nothing. A message of class `slabep_dense` counts the others, and names a
#' prior under which the strongest signals stand out.
#'
#' @param fit A fit from [slab()], by EP or the sampler, under [prior_spike_slab()]. With
#'   `groups`, a set's members are groups, whose correlation is that of their closest columns.
#' @param coverage A number between 0 and 1: the least probability that a set holds a signal.
#' @param min_correlation A number from 0 to 1: the least absolute correlation between any two
#'   members.
#' @return A data frame with one row a set: its `size`; the `probability` that it holds a signal;
#'   the least absolute `correlation` between its members; and their names, likeliest first, in the
#'   list column `predictors`; and its Bayes factor `bf`, as in [inclusion_bf()].
#' @examples
#' set.seed(1)
#' x <- matrix(rnorm(100 * 50), nrow = 100)
#' x[, 2:3] <- x[, 1] + rnorm(200, sd = 0.05)
#' fit <- slab(x, x[, 1] - x[, 20] + rnorm(100))
#' credible_sets(fit)
#' @export
credible_sets <- function(fit, coverage = 0.95, min_correlation = 0.5) {
  fit <- check_fit(fit)
  if (is.null(fit$candidates)) {
    abort("Credible sets need a fit by EP or the sampler under prior_spike_slab().")
  }
  coverage <- check_positive(coverage, "coverage", below = 1)
  min_correlation <- check_share(min_correlation, "min_correlation")
  sets <- find_sets(fit, coverage, min_correlation)
  if (any(!is_supported(sets))) {
    units <- max(unit_of_predictors(fit))
    inform(
      "Left out: ", counted(sum(!is_supported(sets)), "set"),
      " that would be about as likely on the ",
      "prior alone, since the fit allows many small effects. To look for the few largest, refit ",
      "with `prior = prior_spike_slab(inclusion = ", min(5, ceiling(units / 20)), " / ", units,
      ")`.",
      class = "slabep_dense"
    )
  }
  if (length(fit$coding$smooths) > 0) {
    shown <- shown_names(fit$scaling$names, fit$coding)
    sets$predictors <- lapply(sets$predictors, function(set) {
      unique(shown[match(set, fit$scaling$names)])
    })
  }
  `rownames<-`(sets[is_supported(sets), ], NULL)
}

# A Bayes factor is missing where nothing can be left out.
is_supported <- function(sets) !is.na(sets$bf) & sets$bf >= policy$set_bf

#' All the sets that reach their coverage, as [credible_sets()] describes them
#' @param fit A fit from [slab()], by EP or the sampler, under [prior_spike_slab()].
#' @param coverage A number between 0 and 1.
#' @param min_correlation A number from 0 to 1.
#' @noRd
find_sets <- function(fit, coverage, min_correlation) {
  index <- fit$candidates$index
  correlation <- diag(0.5, length(index))
  correlation[lower.tri(correlation)] <- fit$candidates$correlation
  correlation <- correlation + t(correlation)
  present <- mixture_draws(fit, stored_draws(fit)$kept %||% 4000, function(component, count) {
    component$behaviour$draw_candidates(component, count) != 0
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
  posterior <- posterior_rates(fit)
  odds <- prior_odds(fit)[index]
  baseline <- vapply(sets, FUN.VALUE = 1, function(set) {
    1 - sum(posterior$weights * exp(colSums(log1p(-with_odds(odds[set], posterior$rates)))))
  })
  # The draws cannot show a set to be missed more seldom than once among them.
  table$bf <- bayes_factor(
    pmin(table$probability, 1 - 1 / nrow(present)), baseline
  ) + numeric(nrow(table))
  table
}

#' Grow a credible set greedily from one member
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
  # The draws that each predictor would add to those that the set covers.
  gains <- replace(numeric(ncol(present)), allowed, colSums(present[missed, allowed, drop = FALSE]))
  while (length(missed) > (1 - coverage) * nrow(present)) {
    if (length(missed) - sum(gains[allowed]) > (1 - coverage) * nrow(present)) {
      return(integer())
    }
    best <- allowed[which.max(gains[allowed])]
    set <- c(set, best)
    is_covered <- present[missed, best]
    allowed <- setdiff(allowed[close[allowed, best]], best)
    gains[allowed] <- gains[allowed] - colSums(present[missed[is_covered], allowed, drop = FALSE])
    missed <- missed[!is_covered]
  }
  set
}
