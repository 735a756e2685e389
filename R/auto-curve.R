# The average over the rates, between the fits of the survey. Everything is interpolated in the log
# of the rate, in which the log evidence and the log Bayes factors are nearly linear at both ends.

#' The ways in which the average is taken: the best, and one that differs in each respect
#'
#' Each gives a fit's `log_mass` and `inclusion`, and says whether it `is_smooth` between fits. If so
#' the log mass follows the fits' slopes too, and the Bayes factors are splines. If not, the log mass
#' is a spline and the Bayes factors are straight.
#'
#' @noRd
averaging_rules <- function() {
  rule <- function(trust = 1, is_other = FALSE, is_smooth = TRUE) {
    either <- function(fit, name) (if (is_other) fit[[paste0("other_", name)]]) %||% fit[[name]]
    list(
      is_smooth = is_smooth, log_mass = function(fit) either(fit, "log_mass") - (1 - trust) * fit$gain,
      inclusion = function(fit) corrected(either(fit, "inclusion"), trust * fit$correction)
    )
  }
  list(
    best = rule(), approximation = rule(trust = 1 - policy$residual),
    scales = rule(is_other = TRUE), rates = rule(is_smooth = FALSE)
  )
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
  if (!is_smooth) {
    cell <- interval_of(known, wanted)
    along <- (wanted - known[cell]) / diff(known)[cell]
    weights <- matrix(0, length(wanted), length(known))
    weights[cbind(seq_along(wanted), c(cell, cell + 1))] <- c(1 - along, along)
    return(weights)
  }
  matrix(ncol = length(known), apply(diag(length(known)), 1, function(own) {
    stats::splinefun(known, own, "natural")(wanted)
  }))
}

#' The posterior of the position over a stretch, on a fine grid
#' @param fits List of fits at one rate each, densest first.
#' @param stretch Two positions, the lower first.
#' @param rule List, from [averaging_rules()].
#' @return A list of each cell's `position`, its `mass`, and the `bin` of four cells that it is in;
#'   and the `log_total` before the masses were brought to a sum of 1.
#' @noRd
rate_grid <- function(fits, stretch, rule) {
  known <- pluck(fits, "position")
  if (stretch[1] == stretch[2]) {
    log_total <- rule$log_mass(fits[[which.min(abs(known - stretch[1]))]])
    return(list(position = stretch[1], mass = 1, bin = 1, log_total = log_total))
  }
  # Probabilities turn sharply up as the rate nears 1, so the cells are finer at the top.
  breaks <- c(known, known[1] - c(0.03, 0.1, 0.3))
  edges <- sort.int(unique(c(stretch, breaks[breaks > stretch[1] & breaks < stretch[2]])))
  widths <- rep(diff(edges) / 16, each = 16)
  position <- stretch[1] + cumsum(widths) - widths / 2
  logs <- log_mass_at(fits, position, rule) + log(widths)
  list(
    position = position, mass = shares_of(logs), bin = (seq_along(logs) - 1) %/% 4,
    log_total = log_sum_exp(logs)
  )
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
  within <- cubic_between(
    own[c(cell, cell + 1)], slope[c(cell, cell + 1)] * width, pmin.int((wanted - known[cell]) / width, 1)
  )
  within + last(slope) * pmin.int(wanted - last(known), 0) + drop(splines %*% (log_mass - own))
}

# For falling `known` values: the first of the two about each wanted one, or of the two nearest.
interval_of <- function(known, wanted) length(known) - findInterval(wanted, rev(known), all.inside = TRUE)

#' Each fit's share of a grid. It is linear in the rate, to which most probabilities are in
#' proportion.
#' @inheritParams rate_grid
#' @param grid List, from [rate_grid()].
#' @noRd
fit_shares <- function(fits, grid) {
  sizes <- expm1(pluck(fits, "position"))
  if (length(fits) == 1) {
    return(1)
  }
  apply(diag(length(fits)), 1, function(own) {
    sum(grid$mass * stats::approx(sizes, own, expm1(grid$position), rule = 2)$y)
  })
}

#' The inclusion probabilities over a grid, by way of their Bayes factors
#' @inheritParams plan_limits
#' @inheritParams fit_shares
#' @inheritParams rate_grid
#' @return A list of their `mean`; and at some `position`s, the mean and the variance of the number
#'   of predictors in the model, `size_mean` and `size_var`.
#' @noRd
inclusion_over <- function(context, fits, grid, rule) {
  bins <- rowsum(cbind(1, grid$position) * grid$mass, grid$bin)
  bins <- bins[bins[, 1] > 1e-4, , drop = FALSE]
  position <- unname(bins[, 2] / bins[, 1])
  values <- do.call(cbind, lapply(fits, rule$inclusion))
  at_bin <- function(bin) drop(values)
  if (context$learns_rate) {
    known <- pluck(fits, "position")
    prior_odds <- function(at) stats::qlogis(rate_at(at, context$units))
    # Beyond this a factor makes no difference, and would only make a spline swing.
    most <- 8 + log(context$units)
    factors <- stats::qlogis(values) - rep(prior_odds(known), each = nrow(values))
    factors[] <- pmin.int(pmax.int(factors, -30), most)
    weights <- interpolation(known, position, rule$is_smooth)
    at_bin <- function(bin) stats::plogis(drop(factors %*% weights[bin, ]) + prior_odds(position[bin]))
  }
  members <- rep(context$prior$group_sizes %||% 1, context$prior$group_sizes %||% 1)
  over <- list(mean = 0, position = position, size_mean = numeric(), size_var = numeric())
  for (bin in seq_along(position)) {
    own <- at_bin(bin)
    over$mean <- over$mean + own * bins[bin, 1] / sum(bins[, 1])
    over$size_mean[bin] <- sum(own)
    over$size_var[bin] <- sum(members * own * (1 - own))
  }
  over
}

#' How far each probability over a stretch moves under other rules, in all
#' @inheritParams inclusion_over
#' @inheritParams rate_grid
#' @param others Character. Names of [averaging_rules()].
#' @noRd
averaging_gaps <- function(context, fits, stretch, others) {
  means <- lapply(averaging_rules()[c("best", others)], function(rule) {
    inclusion_over(context, fits, rate_grid(fits, stretch, rule), rule)$mean
  })
  weighted_sum(means[-1], rep(1, length(others)), function(mean) abs(mean - means$best))
}

#' The part of a stretch that EP's fits span. They reach zero from the last of the survey's rates.
#' @inheritParams least_log_mass
#' @inheritParams rate_grid
#' @return `NULL` if they span none of it.
#' @noRd
fitted_stretch <- function(survey, stretch) {
  known <- survey$positions[lengths(survey$fits) > 0]
  reaches_zero <- length(survey$fits) > 1 && length(last(survey$fits)) > 0
  own <- c(max(stretch[1], if (reaches_zero) 0 else min(known, Inf)), min(stretch[2], max(known, -1)))
  if (own[1] <= own[2]) own
}

#' The survey after a closer look at what a plan asks of EP
#'
#' First each rate that the plan relies on is averaged over its scales. Then rates are added, one at
#' a time, until the average over them no longer depends on how it is interpolated.
#'
#' @inheritParams follow_peak
#' @param plan List, from [plan_fit()].
#' @return `NULL` if there is nothing more to learn.
#' @noRd
look_closer <- function(context, survey, plan) {
  fits <- Filter(length, survey$fits)
  stretches <- lapply(plan, function(job) if (job$engine == "ep") job$stretch else job$anchor)
  stretches <- lapply(Filter(length, stretches), fitted_stretch, survey = survey)
  stretches <- Filter(length, stretches)
  if (length(stretches) == 0) {
    return(NULL)
  }
  rules <- averaging_rules()
  grids <- lapply(stretches, rate_grid, fits = fits, rule = rules$best)
  # A job's share is at stake in its anchor, however little mass that has of its own.
  stakes <- pmin(vapply(plan, function(job) job$share, 1), if (length(plan) > 1) 0.5 else 1)
  stakes <- rep_len(if (length(stakes) == length(grids)) stakes else 1, length(grids))
  shares <- Reduce(`+`, Map(function(grid, stake) stake * fit_shares(fits, grid), grids, stakes))
  is_due <- shares > policy$least_node & vapply(fits, function(fit) is.null(fit$nodes), TRUE)
  if (any(is_due) && context$budget$left() > 0) {
    return(average_due(context, survey, replace(shares, !is_due, 0)))
  }
  for (i in seq_along(stretches)) {
    finer <- add_rate(context, survey, stretches[[i]], stakes[i])
    if (!is.null(finer)) {
      return(finer)
    }
  }
  # What error is left may be more than the plan has allowed for.
  left <- if (plan[[1]]$engine == "ep") {
    plan[[1]]$share * max(averaging_gaps(context, fits, stretches[[1]], c("scales", "rates")))
  }
  if (isTRUE(left > survey$integration)) replace(survey, "integration", left)
}

#' Average some fits over their scales, the heaviest first, and each from the nearest one's shape
#' @inheritParams follow_peak
#' @param shares Numeric vector, one a fit. Zero for those to be left alone.
#' @noRd
average_due <- function(context, survey, shares) {
  places <- which(lengths(survey$fits) > 0)
  for (i in utils::head(order(-shares), sum(shares > 0))) {
    nearest <- survey$fits[order(abs(survey$positions - survey$positions[places[i]]))]
    root <- Find(length, lapply(nearest, `[[`, "root"))
    survey$fits[[places[i]]] <- average_scales(context, survey$fits[[places[i]]], shares[i], root)
  }
  survey
}

#' The survey with a rate in the middle of the coarsest interval, if the stretch needs one
#' @inheritParams follow_peak
#' @inheritParams rate_grid
#' @param stake Number. The share of the posterior that depends on the stretch.
#' @return `NULL` if it needs none, or can have none.
#' @noRd
add_rate <- function(context, survey, stretch, stake) {
  if (stretch[1] == stretch[2] || isTRUE(survey$is_final) || context$budget$left() < 0) {
    return(NULL)
  }
  fits <- Filter(length, survey$fits)
  rules <- averaging_rules()[c("best", "rates")]
  grids <- lapply(rules, rate_grid, fits = fits, stretch = stretch)
  means <- Map(function(grid, rule) inclusion_over(context, fits, grid, rule)$mean, grids, rules)
  gap <- stake * max(abs(means$best - means$rates)) +
    stake * (1 - stake) * abs(grids$best$log_total - grids$rates$log_total) / 2
  if (gap <= policy$integration_share * context$control$error) {
    return(NULL)
  }
  edges <- c(pluck(fits, "position"), 0)
  mass <- rowsum(pmax(grids$best$mass, grids$rates$mass), interval_of(edges, grids$best$position))
  cells <- as.integer(rownames(mass))
  # Below the last fit the log of the rate has no end, and a stride is counted.
  widths <- -diff(log(expm1(pmax(edges, last(fits)$position / exp(1)))))
  position <- mean(edges[cells[which.max(mass * widths[cells]^2)] + 0:1])
  sides <- fits[utils::head(order(abs(pluck(fits, "position") - position)), 2)]
  points <- list(weighted_sum(sides, rep(1 / length(sides), length(sides)), function(own) own$point))
  peak <- find_peak(context, position, points, sides[[1]])
  # Each rate that is added quarters the gap, so one that a score of them leave is not EP's to close.
  survey$added <- (survey$added %||% 0) + 1
  survey$is_final <- is.null(peak) || survey$added == 20
  if (is.null(peak)) {
    return(survey)
  }
  before <- sum(survey$positions > position)
  inserted <- function(values, value) if (!is.null(values)) append(values, value, before)
  survey$positions <- inserted(survey$positions, position)
  survey$fits <- inserted(survey$fits, list(NULL))
  for (name in c("log_mass", "least", "hyper")[!is.null(survey$screen)]) {
    survey$screen[[name]] <- inserted(survey$screen[[name]], survey$screen[[name]][before])
  }
  with_peak(context, survey, before + 1, peak)
}
