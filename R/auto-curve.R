# The posterior between the rates of the grid, in fine cells. Everything is interpolated in the log
# of the rate, in which the log evidence and the log Bayes factors are nearly linear at both ends.

#' What EP says of each cell, and what may be wrong with that
#' @param context List, from [new_context()].
#' @param grid A `grid`.
#' @return `NULL` if EP fitted no rate. Otherwise a list, with the densest cell first:
#' * each cell's `log_expected_size`, its `lower` end and its `log_mass`, and whether it
#'   `is_fitted`, which those below an incomplete grid are not;
#' * the `shares` of the fits in each cell, cells by fits, and a function that gives the
#'   `inclusion()` probabilities of some predictors in some cells;
#' * the predictors that are `watched` for errors, and their `probabilities`;
#' * the `sources` of error. Each has a `shift` in the cells' log masses, and a `change` in those
#'   probabilities;
#' * the error that is `unexplained` by any of them, and the mass that is `unchecked` in each cell.
#' @noRd
rate_curve <- function(context, grid) {
  fits <- grid$fits
  if (length(fits) == 0) {
    return(NULL)
  }
  known <- pluck(fits, "log_expected_size")
  cells <- rate_cells(context, known, grid$is_complete)
  log_rates <- log(expm1(cells$log_expected_size))
  splines <- spline_weights(log(expm1(known)), log_rates)
  straight <- straight_weights(log(expm1(known)), log_rates)
  # Most probabilities, and their errors, are in proportion to the rate.
  shares <- straight_weights(expm1(known), pmax(expm1(cells$log_expected_size), expm1(last(known))))
  watched <- watched_predictors(fits, context$problem$d)
  by_cell <- function(part) {
    values <- lapply(fits, function(fit) rep_len(part(fit) %||% 0, context$problem$d)[watched])
    tcrossprod(do.call(cbind, values), shares)
  }
  inclusion <- inclusion_by_cell(context, fits, cells$log_expected_size)
  probabilities <- inclusion(watched, splines)
  # The leaders' gain grows as a power of the rate, but nothing is known of it below the last fit.
  as_power <- function(name) {
    small <- policy$least_share
    between <- small * sinh(drop(straight %*% asinh(pluck(fits, name) / small)))
    replace(between, cells$log_expected_size < last(known), last(fits)[[name]])
  }
  by_ep <- pluck(fits, "log_mass") - pluck(fits, "gain")
  log_density <- cubic_between(fits, by_ep, cells)
  slope_errors <- drop(shares %*% pluck(fits, "slope_error")) *
    pmin(expm1(cells$log_expected_size) / expm1(last(known)), 1)
  scale_errors <- vapply(fits, function(fit) fit$by_scales$log_mass %||% 0, 1)
  is_checked <- vapply(fits, `[[`, TRUE, "is_measured")[max.col(shares, "first")]
  c(cells, list(
    log_mass = log_density + as_power("gain") + log(cells$width), shares = shares,
    watched = watched,
    inclusion = function(predictors, which) inclusion(predictors, splines, which),
    probabilities = probabilities, unexplained = by_cell(function(fit) fit$unexplained),
    unchecked = !cells$is_fitted | !is_checked,
    sources = list(
      leaders = list(
        shift = as_power("gain_uncertainty"),
        change = policy$residual * by_cell(function(fit) fit$correction)
      ),
      rows = list(
        shift = policy$residual * cumsum(slope_errors * c(0, diff(log_rates))), change = 0
      ),
      scales = list(
        shift = drop(shares %*% scale_errors),
        change = by_cell(function(fit) fit$by_scales$inclusion)
      ),
      rates = list(
        shift = policy$rule_residual * cells$is_fitted * (log_density - drop(splines %*% by_ep)),
        change = policy$rule_residual * (probabilities - inclusion(watched, straight))
      )
    )
  ))
}

#' The cells from the densest rate down to zero, or the one cell of a rate that is not learnt
#' @param context List, from [new_context()].
#' @param known Numeric vector. The log expected sizes that EP fitted.
#' @param is_complete Logical. Whether they are the whole grid.
#' @noRd
rate_cells <- function(context, known, is_complete) {
  if (!context$learns_rate) {
    return(list(log_expected_size = known, lower = 0, width = 1, is_fitted = TRUE))
  }
  # Probabilities turn sharply up as the rate nears 1, so the cells are finer at the top.
  edges <- c(
    known[1], mean(context$log_expected_sizes[c(1, 1, 1, 2)]), context$log_expected_sizes[-1], 0
  )
  width <- rep(-diff(edges) / policy$cells, each = policy$cells)
  lower <- pmax(known[1] - cumsum(width), 0)
  lower[length(lower)] <- 0
  log_expected_size <- lower + width / 2
  list(
    log_expected_size = log_expected_size, lower = lower, width = width,
    is_fitted = is_complete | log_expected_size > last(known)
  )
}

#' Weights that interpolate by straight lines, and go straight on beyond the ends
#' @param known Numeric vector, falling.
#' @param wanted Numeric vector.
#' @return A matrix, wanted by known.
#' @noRd
straight_weights <- function(known, wanted) {
  weights <- matrix(length(known) == 1, length(wanted), length(known)) + 0
  if (length(known) > 1) {
    first <- length(known) - findInterval(wanted, rev(known), all.inside = TRUE)
    along <- (wanted - known[first]) / diff(known)[first]
    weights[cbind(seq_along(wanted), c(first, first + 1))] <- c(1 - along, along)
  }
  weights
}

#' The same by a natural spline
#' @param known Numeric vector, falling.
#' @param wanted Numeric vector.
#' @noRd
spline_weights <- function(known, wanted) {
  spline <- function(values) stats::splinefun(known, values, "natural")(wanted)
  matrix(apply(diag(length(known)), 2, spline), length(wanted))
}

#' The log density in each cell, by the cubics that follow the fits' slopes too
#'
#' Below the last fit it goes straight on, but if EP stopped early, no higher.
#'
#' @param fits List.
#' @param values Numeric vector. The fits' log masses, without the leaders' gain.
#' @param cells List, from [rate_cells()].
#' @noRd
cubic_between <- function(fits, values, cells) {
  if (length(fits) == 1) {
    return(rep(values, length(cells$log_expected_size)))
  }
  known <- log(expm1(pluck(fits, "log_expected_size")))
  cubic <- stats::splinefunH(rev(known), rev(values), rev(pluck(fits, "rate_slope")))
  between <- cubic(log(expm1(cells$log_expected_size)))
  ifelse(cells$is_fitted, between, pmin(between, last(values)))
}

#' A function that interpolates the probabilities, by way of their log Bayes factors
#' @param context List, from [new_context()].
#' @param fits List.
#' @param log_expected_sizes Numeric vector. Of the cells.
#' @return A function of some predictors, a matrix of weights and some cells. It gives a matrix,
#'   predictors by cells.
#' @noRd
inclusion_by_cell <- function(context, fits, log_expected_sizes) {
  values <- do.call(cbind, lapply(fits, corrected_inclusion))
  if (!context$learns_rate) {
    return(function(predictors, ...) values[predictors, , drop = FALSE])
  }
  log_odds <- function(at, count) rep(stats::qlogis(rate_at(at, context$units)), each = count)
  factors <- stats::qlogis(values) - log_odds(pluck(fits, "log_expected_size"), nrow(values))
  # Beyond these ends a factor makes no difference, and would only make a spline swing.
  factors[] <- pmin.int(pmax.int(factors, -30), 8 + log(context$units))
  function(predictors, weights, cells = seq_along(log_expected_sizes)) {
    between <- tcrossprod(factors[predictors, , drop = FALSE], weights[cells, , drop = FALSE])
    stats::plogis(between + log_odds(log_expected_sizes[cells], length(predictors)))
  }
}

#' A fit's probabilities with the leaders' correction, which is a small term, and so may not take
#' one all the way to 0 or 1
#' @param fit List. One of the fits of a `grid`.
#' @noRd
corrected_inclusion <- function(fit) {
  inclusion <- pmin.int(fit$inclusion, 1)
  pmin.int(pmax.int(inclusion + fit$correction, inclusion / 20), 1 - (1 - inclusion) / 20)
}

#' The predictors among which the largest error will be: those that the checks moved most, and those
#' that change most with the rate
#' @param fits List.
#' @param d Integer. The number of predictors.
#' @noRd
watched_predictors <- function(fits, d) {
  shares <- shares_of(pluck(fits, "log_mass"))
  moved <- weighted_sum(fits, shares, function(fit) {
    abs(fit$correction) + abs(fit$by_scales$inclusion %||% 0) + fit$unexplained
  })
  mean <- weighted_sum(fits, shares, function(fit) fit$inclusion)
  spread <- weighted_sum(fits, shares, function(fit) (fit$inclusion - mean)^2)
  highest <- function(values) utils::head(order(-rep_len(values, d)), policy$watched / 2)
  unique(c(highest(moved), highest(spread), highest(last(fits)$inclusion)))
}
