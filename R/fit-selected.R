#' A list of predictors with a stated false discovery rate
#'
#' The longest list of the likeliest predictors in which the expected share of false ones is at most
#' `fdr`. A predictor is false if its coefficient is zero, which it is with one less its [pip()].
#' Only predictors whose [inclusion_bf()] is at least 3 are listed, so none is there on the prior
#' alone.
#'
#' Predictors that are near-copies share a signal's probability, so that none of them may be listed
#' although one is sure to matter. A message then points to their [credible_sets()].
#'
#' The rate is that of the model, and holds on average over the list. Where many small effects are
#' likely, nearly every coefficient is other than zero, and being listed says little of a
#' predictor's size. [pip_path()] shows how much the probabilities owe to the number that is
#' expected.
#'
#' @param fit A fit, from [slab()] or [slab_finemap()], under [prior_spike_slab()].
#' @param fdr A number between 0 and 1.
#' @param level A number between 0 and 1: the probability of the intervals.
#' @inheritParams coef.slab
#' @return A data frame with one row a `predictor`, likeliest first: its `pip`; the `false_share`
#'   that is expected of the list down to it; and its effect given that it is in the model, as an
#'   `estimate` with an interval from `lower` to `upper`. These are `NA` for a predictor so
#'   unlikely that no draw holds it. `bf` is its Bayes factor. Columns of `keep` are not listed.
#'   With `groups`, a `group` counts once in the share, and all its columns are listed. Under
#'   [multiclass()] each class has its own estimate and interval, such as `estimate.blood`.
#' @examples
#' set.seed(1)
#' x <- matrix(rnorm(100 * 200), nrow = 100)
#' x[, 4] <- x[, 3] + rnorm(100, sd = 0.01)
#' fit <- slab(x, x[, 1] - x[, 2] + x[, 3] + rnorm(100))
#' selected_predictors(fit)
#' @export
selected_predictors <- function(fit, fdr = 0.05, level = 0.95, per_sd = FALSE) {
  fit <- check_spike(fit, "A false discovery rate")
  fdr <- check_positive(fdr, "fdr", below = 1)
  tails <- (1 + c(-1, 1) * check_positive(level, "level", below = 1)) / 2
  scaling <- fit$scaling
  unit <- unit_of_predictors(fit)
  inclusion <- unname(fit$inclusion[scaling$used])
  factors <- unname(inclusion_bf(fit)[scaling$used])
  is_first <- !duplicated(unit)
  ranked <- order(-inclusion[is_first])
  # A predictor that the prior alone makes likely would otherwise fill the room that sure ones
  # leave.
  ranked <- ranked[!(factors[is_first][ranked] < policy$listed_bf) %in% TRUE]
  shares <- cumsum(1 - inclusion[is_first][ranked]) / seq_along(ranked)
  place <- match(unit, ranked)
  listed <- utils::head(order(place), sum(shares[place] <= fdr, na.rm = TRUE))
  units <- coefficient_units(scaling) * reported_units(fit, per_sd)[used_positions(scaling)]
  effects <- lapply(class_fits(fit), function(class_fit) {
    with_recoded_effects(
      included_effects(class_fit, listed, tails) * units[listed], class_fit, listed, tails, per_sd
    )
  })
  table <- data.frame(
    predictor = scaling$names[scaling$used[listed]], pip = inclusion[listed],
    false_share = shares[place[listed]]
  )
  table <- cbind(table, if (is.null(names(effects))) effects[[1]] else side_by_class(effects))
  if (!is.null(fit$prior$groups)) table$group <- group_names(fit)[scaling$used[listed]]
  table$bf <- factors[listed]
  report_shared_signals(fit, table$predictor)
  with_whole_curves(table, scaling$names, fit$coding, c("pip", "false_share", "group", "bf"))
}

#' A fit, checked to have the spike-and-slab prior
#' @param fit Object to check.
#' @param what String. What needs inclusion probabilities.
#' @noRd
check_spike <- function(fit, what) {
  fit <- check_fit(fit)
  if (!has_spike(fit$prior)) {
    abort(what, " needs prior_spike_slab(). The ", fit$prior$label, " prior excludes no predictor.")
  }
  fit
}

#' The mean and two quantiles of some coefficients where they are not zero, in the engines' units
#' @param fit A `slab` fit.
#' @param predictors Integer vector.
#' @param tails Two probabilities.
#' @noRd
included_effects <- function(fit, predictors, tails) {
  effects <- matrix(
    NA_real_, length(predictors), 3, dimnames = list(NULL, c("estimate", "lower", "upper"))
  )
  for (block in in_blocks(seq_along(predictors), 500)) {
    sample <- mixture_sample(large_effects(fit), 4000, predictors[block])
    effects[block, ] <- t(apply(sample, 2, function(values) {
      drawn <- values[values != 0]
      c(if (length(drawn) > 0) mean(drawn) else NA, stats::quantile(drawn, tails, names = FALSE))
    }))
  }
  effects
}

#' Say so if a signal is sure although none of the predictors that share it is listed
#' @param fit A `slab` fit.
#' @param listed Character.
#' @noRd
report_shared_signals <- function(fit, listed) {
  sets <- if (!is.null(fit$candidates)) suppressMessages(credible_sets(fit))
  is_missed <- !vapply(sets$predictors, function(set) any(set %in% listed), TRUE) & sets$size > 1
  if (any(is_missed)) {
    inform(
      "Not listed, because near-copies share its probability: a signal ",
      paste(
        "among", vapply(sets$predictors[is_missed], enumerate, "", most = 3),
        collapse = "; and one "
      ),
      ". See credible_sets().", class = "slabep_shared_signal"
    )
  }
}

#' Effects given inclusion, with those that a term's basis changes in the user's coding
#' @param effects Matrix, from [included_effects()], in the user's units.
#' @param fit A `slab` fit with one linear predictor.
#' @param listed Integer vector. The predictors of its rows, among those that the fit uses.
#' @param tails Numeric vector of two probabilities.
#' @param per_sd Logical.
#' @noRd
with_recoded_effects <- function(effects, fit, listed, tails, per_sd) {
  positions <- used_positions(fit$scaling)[listed]
  place <- match(positions, recoded_positions(fit))
  if (all(is.na(place))) {
    return(effects)
  }
  recoded <- over_recoded(fit, function(drawn, is_in) {
    c(if (any(is_in)) mean(drawn[is_in]) else NA, stats::quantile(drawn[is_in], tails))
  })
  rows <- which(!is.na(place))
  effects[rows, ] <- recoded[place[rows], ] * reported_units(fit, per_sd)[positions[rows]]
  effects
}
