# The average over the rates, between the fits of the survey. Everything is interpolated in the log
# of the rate, in which the log evidence and the log Bayes factors are nearly linear at both ends.

#' The ways in which the average is taken: the best, and one that differs in each respect
#'
#' Each gives a fit's `log_mass` and `inclusion`, and says whether it `is_smooth` between fits. If
#' so, the log mass follows the fits' slopes too, and the Bayes factors are splines. If not, the log
#' mass is a spline and the Bayes factors are straight.
#'
#' @noRd
averaging_rules <- function() {
  rule <- function(is_doubted = FALSE, is_other = FALSE, is_smooth = TRUE) {
    either <- function(fit, name) (if (is_other) fit[[paste0("other_", name)]]) %||% fit[[name]]
    list(
      is_smooth = is_smooth,
      log_mass = function(fit) {
        either(fit, "log_mass") - is_doubted * evidence_shift(fit)
      },
      inclusion = function(fit) {
        corrected(either(fit, "inclusion"), (1 - is_doubted * policy$residual) * fit$correction)
      }
    )
  }
  list(
    best = rule(), approximation = rule(is_doubted = TRUE),
    scales = rule(is_other = TRUE), rates = rule(is_smooth = FALSE)
  )
}

#' By how much a fit's log mass may be off, and which way
#'
#' Part of the leaders' gain may be wrong, and the scales at which EP failed are missing from it.
#'
#' @param fit A fit at one rate.
#' @noRd
evidence_shift <- function(fit) {
  policy$gain_residual * fit$gain + max(log1p(-min(fit$lost %||% 0, 1)), -policy$reach / 2)
}

# A correction is a small term, so it may not take a probability all the way to 0 or 1.
corrected <- function(inclusion, correction) {
  inclusion <- pmin.int(inclusion, 1)
  pmin.int(pmax.int(inclusion + correction, inclusion / 20), 1 - (1 - inclusion) / 20)
}

#' Weights that interpolate between known places, by a spline or by straight lines
#' @param known Numeric vector, falling. Positions.
#' @param wanted Numeric vector. More of them.
#' @param is_smooth Logical.
#' @return A matrix, wanted by known.
#' @noRd
interpolation <- function(known, wanted, is_smooth) {
  if (length(known) == 1) {
    return(matrix(1, length(wanted)))
  }
  known <- log(expm1(known))
  wanted <- log(expm1(wanted))
  count <- length(known)
  cell <- interval_of(known, wanted)
  along <- (wanted - known[cell]) / diff(known)[cell]
  ends <- cbind(seq_along(wanted), c(cell, cell + 1))
  weights <- bends <- matrix(0, length(wanted), count)
  weights[ends] <- c(1 - along, along)
  if (!is_smooth || count == 2) {
    return(weights)
  }
  # A natural spline adds terms in its second derivatives, which are linear in the values.
  # Beyond the last knot it goes straight on.
  rest <- 1 - along
  bends[ends] <- c(pmax.int(rest, 0)^3 - rest, along^3 - along) * diff(known)[cell]^2 / 6
  weights + bends[, -c(1, count), drop = FALSE] %*% spline_curvatures(known)
}

#' The matrix that gives a natural spline's second derivatives at its inner knots, from its values
#' @param knots Numeric vector, of at least three.
#' @noRd
spline_curvatures <- function(knots) {
  widths <- diff(knots)
  inner <- seq_along(widths[-1])
  system <- diag((widths[inner] + widths[inner + 1]) / 3, length(inner))
  beside <- cbind(inner[-1], inner[-1] - 1)
  system[rbind(beside, beside[, 2:1])] <- widths[inner[-1]] / 6
  solve(system, diff(diff(diag(length(knots))) / widths))
}

#' The posterior of the position over a stretch, on a fine grid
#' @param fits List of fits at one rate each, densest first.
#' @param stretch Two positions, the lower first.
#' @param rule List, from [averaging_rules()].
#' @return A list of each cell's `position` and `mass`, and the `log_total` before the masses were
#'   brought to a sum of 1.
#' @noRd
rate_grid <- function(fits, stretch, rule) {
  known <- pluck(fits, "position")
  if (stretch[1] == stretch[2]) {
    log_total <- rule$log_mass(fits[[which.min(abs(known - stretch[1]))]])
    return(list(position = stretch[1], mass = 1, log_total = log_total))
  }
  # Probabilities turn sharply up as the rate nears 1, so the cells are finer at the top.
  breaks <- c(known, known[1] - c(0.03, 0.1, 0.3))
  edges <- sort.int(unique(c(stretch, breaks[breaks > stretch[1] & breaks < stretch[2]])))
  widths <- rep(diff(edges) / 16, each = 16)
  position <- stretch[1] + cumsum(widths) - widths / 2
  logs <- log_mass_at(fits, position, rule) + log(widths)
  log_total <- log_sum_exp(logs)
  list(position = position, mass = exp(logs - log_total), log_total = log_total)
}

#' The log mass between the fits, and in a straight line below the last
#' @inheritParams rate_grid
#' @param position Numeric vector.
#' @noRd
log_mass_at <- function(fits, position, rule) {
  known <- pluck(fits, "position")
  log_mass <- vapply(fits, rule$log_mass, 1)
  splines <- interpolation(known, position, is_smooth = TRUE)
  if (!rule$is_smooth || length(fits) == 1) {
    return(drop(splines %*% log_mass))
  }
  # The slopes are those of EP's own evidence, without the leaders' gain.
  own <- vapply(fits, function(fit) fit$log_mass - fit$gain, 1)
  slope <- pluck(fits, "rate_slope")
  known <- log(expm1(known))
  wanted <- log(expm1(position))
  cell <- interval_of(known, wanted)
  width <- diff(known)[cell]
  ends <- c(cell, cell + 1)
  along <- pmin.int((wanted - known[cell]) / width, 1)
  within <- cubic_between(own[ends], slope[ends] * width, along)
  within + last(slope) * pmin.int(wanted - last(known), 0) + drop(splines %*% (log_mass - own))
}

# For falling `known` values: the first of the two about each wanted one, or of the two nearest.
interval_of <- function(known, wanted) {
  length(known) - findInterval(wanted, rev(known), all.inside = TRUE)
}

#' Each fit's share of a grid. It is linear in the rate, to which most probabilities are in
#' proportion.
#' @inheritParams rate_grid
#' @param grid List, from [rate_grid()].
#' @noRd
fit_shares <- function(fits, grid) {
  if (length(fits) == 1) {
    return(1)
  }
  sizes <- expm1(pluck(fits, "position"))
  cell <- interval_of(sizes, expm1(grid$position))
  along <- pmin.int((expm1(grid$position) - sizes[cell]) / diff(sizes)[cell], 1)
  masses <- c(grid$mass * (1 - along), grid$mass * along)
  drop(masses %*% outer(c(cell, cell + 1), seq_along(fits), `==`))
}

#' The inclusion probabilities over a grid, by way of their Bayes factors
#' @inheritParams plan_limits
#' @inheritParams fit_shares
#' @inheritParams rate_grid
#' @return A list of their `mean`; and at some `position`s, the mean and the variance of the number
#'   of predictors in the model, `size_mean` and `size_var`.
#' @noRd
inclusion_over <- function(context, fits, grid, rule) {
  values <- do.call(cbind, lapply(fits, rule$inclusion))
  sizes <- context$prior$group_sizes
  members <- if (is.null(sizes)) rep(1, nrow(values)) else as.double(rep(sizes, sizes))
  if (!context$learns_rate) {
    return(list(
      mean = drop(values), position = grid$position, size_mean = sum(values),
      size_var = sum(members * values * (1 - values))
    ))
  }
  # Probabilities change less from cell to cell than the mass does, so four cells make a bin.
  width <- min(4, length(grid$mass))
  in_bins <- function(values) .colSums(values, width, length(values) / width)
  mass <- in_bins(grid$mass)
  position <- (in_bins(grid$mass * grid$position) / mass)[mass > 1e-4]
  known <- pluck(fits, "position")
  prior_odds <- function(at) stats::qlogis(rate_at(at, context$units))
  curve <- list(
    known_odds = prior_odds(known), wanted_odds = prior_odds(position), members = members,
    weights = t(interpolation(known, position, rule$is_smooth)),
    shares = proportions(mass[mass > 1e-4]),
    # Beyond these ends a factor makes no difference, and would only make a spline swing.
    least = -30, most = 8 + log(context$units)
  )
  c(.Call(C_average_rates, values, curve, context$control), list(position = position))
}

#' EP's average over a stretch
#' @inheritParams inclusion_over
#' @inheritParams rate_grid
#' @return The list of [inclusion_over()] and the `grid`, by the best rule; and how far each other
#'   rule moves each probability, as `gaps`.
#' @noRd
average_rates <- function(context, fits, stretch) {
  rules <- averaging_rules()
  grids <- lapply(rules, rate_grid, fits = fits, stretch = stretch)
  overs <- Map(function(grid, rule) inclusion_over(context, fits, grid, rule), grids, rules)
  c(overs$best, list(
    grid = grids$best,
    gaps = lapply(overs[-1], function(over) abs(over$mean - overs$best$mean))
  ))
}

#' The part of a stretch that EP's fits span. They reach zero from the last of the survey's rates.
#' @inheritParams least_log_mass
#' @inheritParams rate_grid
#' @return `NULL` if they span none of it.
#' @noRd
fitted_stretch <- function(survey, stretch) {
  known <- survey$positions[lengths(survey$fits) > 0]
  reaches_zero <- length(survey$fits) > 1 && length(last(survey$fits)) > 0
  lowest <- if (reaches_zero) 0 else min(known, Inf)
  own <- c(max(stretch[1], lowest), min(stretch[2], max(known, -1)))
  if (own[1] <= own[2]) own
}
