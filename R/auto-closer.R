# The second half of the survey, which is spent only where a plan relies on EP.

#' The survey after a closer look at what a plan asks of EP
#'
#' First each rate that the plan relies on is averaged over its scales, and once more with more
#' nodes if the two rules for that disagree. Then rates are added, one at
#' a time, until EP's average over them no longer depends on how it is interpolated.
#'
#' @inheritParams follow_peak
#' @param plan List, from [plan_fit()].
#' @return `NULL` if there is nothing more to learn. The survey then has the average of EP's job.
#' @noRd
look_closer <- function(context, survey, plan) {
  shares <- shares_at_stake(survey, plan)
  if (any(shares > 0) && context$budget$left() > 0) {
    return(replace(average_due(context, survey, shares), "averages", list(NULL)))
  }
  job <- plan[[1]]
  stretch <- if (job$engine == "ep") fitted_stretch(survey, job$stretch)
  if (is.null(stretch) || !is.null(known_average(survey, job))) {
    return(NULL)
  }
  average <- average_rates(context, Filter(length, survey$fits), stretch)
  is_coarse <- function(gaps) job$share * max(gaps) > policy$integration_share * context$control$error
  if (is_coarse(average$gaps$scales) && survey$care == 1) {
    return(replace(survey, "care", 10))
  }
  if (is_coarse(average$gaps$rates)) {
    finer <- add_rate(context, survey, average)
    if (!is.null(finer)) {
      return(replace(finer, "averages", list(NULL)))
    }
  }
  average$errors <- average_errors(context, survey, average, job$stretch)
  survey$averages <- c(survey$averages, list(c(average, cut = job$stretch[1])))
  survey
}

known_average <- function(survey, job) Find(function(own) own$cut == job$stretch[1], survey$averages)

#' Each predictor's errors in EP's average over a stretch, as [mixture_error()] takes them
#' @inheritParams look_closer
#' @inheritParams add_rate
#' @inheritParams rate_grid
#' @noRd
average_errors <- function(context, survey, average, stretch) {
  fits <- Filter(length, survey$fits)
  gaps <- average$gaps
  # Without a spike there is one rate, and the correction is to the shrinkage.
  if (!has_spike(context$prior)) gaps$approximation <- policy$residual * abs(fits[[1]]$correction)
  unexplained <- weighted_sum(fits, fit_shares(fits, average$grid), function(fit) fit$unexplained)
  # The most that the rates may hold at which EP's error has not been measured.
  table <- with_weights(survey_table(context, survey))
  unmeasured <- sum(table$most_weight * cover(table, stretch) * is.na(table$shift))
  # A run that is just within its tolerance leaves a probability off by about a quarter of that.
  tol <- context$control$tol
  unsettled <- (if (anyNA(context$fixed)) 2 * sqrt(tol) else tol) / 4
  list(
    approximation = gaps$approximation + unexplained + min(unmeasured, 1),
    integration = gaps$scales + gaps$rates + unsettled
  )
}

#' The share of the posterior that depends on each fit, or zero if it needs no closer look
#'
#' A sampler's whole part is at stake in its anchor, however little mass that has of its own.
#'
#' @inheritParams look_closer
#' @noRd
shares_at_stake <- function(survey, plan) {
  fits <- Filter(length, survey$fits)
  shares <- numeric(length(fits))
  for (job in plan) {
    stretch <- if (job$engine == "ep") fitted_stretch(survey, job$stretch) else job$anchor
    if (!is.null(stretch)) {
      stake <- if (job$engine == "ep") job$share else min(job$share, 1 - job$share)
      shares <- shares + stake * fit_shares(fits, rate_grid(fits, stretch, averaging_rules()$best))
    }
  }
  # A fit is averaged afresh if much more has come to depend on it.
  shares <- shares * survey$care
  before <- vapply(fits, function(fit) fit$share %||% 0, 1)
  shares * (shares > pmax(policy$least_node, 3 * before))
}

#' Average some fits over their scales, the heaviest first, and each from the nearest one's shape
#' @inheritParams follow_peak
#' @param shares Numeric vector, from [shares_at_stake()].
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

#' The survey with a rate in the middle of the interval that is coarsest for its mass
#' @inheritParams follow_peak
#' @param average List, from [average_rates()].
#' @return `NULL` if there can be none.
#' @noRd
add_rate <- function(context, survey, average) {
  # Each rate that is added at least halves a gap, so one that outlasts so many is noise.
  if (length(survey$positions) > 40 || context$budget$left() < 0) {
    return(NULL)
  }
  fits <- Filter(length, survey$fits)
  edges <- c(pluck(fits, "position"), 0)
  grid <- average$grid
  mass <- rowsum(pmax(grid$mass, average$other_grid$mass), interval_of(edges, grid$position))
  cells <- as.integer(rownames(mass))
  # Below the last fit the log of the rate has no end, and is taken to fall by about 1.
  widths <- -diff(log(expm1(pmax(edges, last(fits)$position / exp(1)))))
  position <- mean(edges[cells[which.max(mass * widths[cells]^2)] + 0:1])
  sides <- fits[utils::head(order(abs(pluck(fits, "position") - position)), 2)]
  middle <- weighted_sum(sides, rep(1 / length(sides), length(sides)), function(own) own$point)
  peak <- find_peak(context, position, list(middle), sides[[1]])
  if (is.null(peak)) {
    return(NULL)
  }
  # Across a valley, that may be a rate which the survey passed over.
  known <- match(TRUE, abs(survey$positions - position) < 1e-9)
  if (!is.na(known)) {
    return(with_peak(context, survey, known, peak))
  }
  before <- sum(survey$positions > position)
  survey$positions <- append(survey$positions, position, before)
  survey$fits <- append(survey$fits, list(NULL), before)
  for (name in c("log_mass", "least", "hyper")[!is.null(survey$screen)]) {
    survey$screen[[name]] <- append(survey$screen[[name]], survey$screen[[name]][before], before)
  }
  with_peak(context, survey, before + 1, peak)
}
