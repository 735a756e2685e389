# The second half of the survey, which is spent only where a plan relies on EP.

#' The survey after a closer look at what a plan asks of EP
#'
#' First each rate that the plan relies on is averaged over its scales, and once more with more
#' nodes if the two rules for that disagree. Then rates are added, one at
#' a time, until EP's average over them no longer depends on how it is interpolated.
#'
#' @inheritParams follow_peak
#' @param table List, from [with_weights()].
#' @param plan List, from [plan_fit()].
#' @return `NULL` if there is nothing more to learn. The survey then has the average of EP's job.
#' @noRd
look_closer <- function(context, survey, table, plan) {
  shares <- shares_at_stake(survey, plan)
  if (any(shares > 0) && context$budget$left() > 0) {
    return(forgetting(average_due(context, survey, shares)))
  }
  job <- plan[[1]]
  stretches <- lapply(plan, known_stretch, survey = survey)
  if (!is.null(known_average(survey, job)) || all(lengths(stretches) == 0)) {
    return(NULL)
  }
  fits <- Filter(length, survey$fits)
  has_average <- job$engine == "ep" && !is.null(stretches[[1]])
  average <- if (has_average) average_rates(context, fits, stretches[[1]])
  # What each rule changes, job by job: by way of its weight, and within EP's part.
  rules <- c(scales = "scales", rates = "rates")
  between <- lapply(rules, function(rule) weight_gaps(fits, table, plan, stretches, rule))
  gaps <- lapply(rules, function(rule) {
    between[[rule]] + job$share * max(average$gaps[[rule]], 0) * (seq_along(plan) == 1)
  })
  finer <- refine(context, survey, gaps, stretches)
  if (!is.null(finer)) {
    return(forgetting(finer))
  }
  if (has_average) {
    errors <- average_errors(context, survey, table, average, job$stretch)
    added <- job$share * max(Reduce(`+`, errors)) + sum(unlist(between))
    average <- c(average, list(cut = job$stretch[1], errors = errors, added_error = added))
    replace(survey, "averages", list(c(survey$averages, list(average))))
  }
}

# A changed survey, or `NULL`, without the averages that were made from its earlier fits.
forgetting <- function(changed) if (!is.null(changed)) replace(changed, "averages", list(NULL))

#' The survey with one more rate in a sampler's part, if sampling would cost far more than that
#'
#' The cut and the anchor can only be as good as the table is fine, and below the last measured rate
#' its weights are guesses. So the steps there are halved, once.
#'
#' @inheritParams look_closer
#' @noRd
before_sampling <- function(context, survey, table, plan) {
  job <- last(plan)
  if (job$engine == "ep") {
    return(NULL)
  }
  price <- forecast(plan, table, plan_limits(context, survey))$price
  lower <- c(table$position[-1], Inf)
  is_coarse <- !is.na(table$shift) & table$matters & lower < job$stretch[2] &
    table$position - lower > policy$stride / 2
  if (price > policy$dear * added_rate_operations(context$problem) && any(is_coarse)) {
    forgetting(with_rate(context, survey, ((table$position + lower) / 2)[is_coarse][1]))
  }
}

#' The survey with a finer rule where one is too coarse, or `NULL`
#' @inheritParams weight_gaps
#' @param gaps List. What the other rule for the `scales`, and for the `rates`, changes in each job.
#' @noRd
refine <- function(context, survey, gaps, stretches) {
  is_coarse <- vapply(gaps, sum, 1) > policy$integration_share * context$control$error
  if (is_coarse[["scales"]] && survey$care == 1) {
    replace(survey, "care", 10)
  } else if (is_coarse[["rates"]]) {
    add_rate(context, survey, stretches[[which.max(gaps$rates)]])
  }
}

#' The stretch whose mass a job takes from EP: its own, or a sampler's anchor
#' @inheritParams look_closer
#' @inheritParams best_anchor
#' @noRd
known_stretch <- function(survey, job) {
  if (job$engine == "ep") fitted_stretch(survey, job$stretch) else job$anchor
}

#' How far another rule may move a probability, by what it does to each job's weight
#' @inheritParams look_closer
#' @inheritParams rate_grid
#' @param stretches List of results of [known_stretch()].
#' @param rule String. One of [averaging_rules()].
#' @noRd
weight_gaps <- function(fits, table, plan, stretches, rule) {
  if (length(plan) == 1) {
    return(0)
  }
  is_known <- lengths(stretches) > 0
  shifts <- numeric(length(plan))
  shifts[is_known] <- vapply(stretches[is_known], function(stretch) {
    log_total <- function(own) rate_grid(fits, stretch, own)$log_total
    diff(vapply(averaging_rules()[c("best", rule)], log_total, 1))
  }, numeric(1))
  shares <- pluck(plan, "share")
  moved <- sum(abs(shares_of(log(shares) + shifts) - shares)) / 2
  # It is put down to the jobs whose own mass changed most.
  contrast_of(table, plan) * moved * proportions(abs(shifts) + 1e-12 * is_known)
}

known_average <- function(survey, job) {
  if (job$engine == "ep") Find(function(own) own$cut == job$stretch[1], survey$averages)
}

#' Each predictor's errors in EP's average over a stretch, as [mixture_error()] takes them
#' @inheritParams look_closer
#' @param average List, from [average_rates()].
#' @inheritParams rate_grid
#' @noRd
average_errors <- function(context, survey, table, average, stretch) {
  fits <- Filter(length, survey$fits)
  gaps <- average$gaps
  # Without a spike there is one rate, and the correction is to the shrinkage.
  if (!has_spike(context$prior)) gaps$approximation <- policy$residual * abs(fits[[1]]$correction)
  unexplained <- weighted_sum(fits, fit_shares(fits, average$grid), function(fit) fit$unexplained)
  # The most that the rates may hold at which EP's error has not been measured.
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
    stretch <- known_stretch(survey, job)
    if (!is.null(stretch)) {
      stake <- if (job$engine == "ep") job$share else min(job$share, 1 - job$share)
      shares <- shares + stake * fit_shares(fits, rate_grid(fits, stretch, averaging_rules()$best))
    }
  }
  # A fit is averaged afresh if much more has come to depend on it.
  shares <- shares * survey$care
  before <- vapply(fits, function(fit) fit$share %||% 0, 1)
  is_measured <- vapply(fits, `[[`, TRUE, "is_measured")
  shares * (is_measured & shares > pmax(policy$least_node, 3 * before))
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
    averaged <- average_scales(context, survey$fits[[places[i]]], shares[i], root)
    survey$fits[[places[i]]] <- checked_at_centre(context, averaged)
  }
  survey
}

#' The survey with a rate in the middle of the interval that is coarsest for its mass
#' @inheritParams follow_peak
#' @inheritParams rate_grid
#' @return `NULL` if there can be none.
#' @noRd
add_rate <- function(context, survey, stretch) {
  if (!context$learns_rate) {
    return(NULL)
  }
  fits <- Filter(length, survey$fits)
  edges <- c(pluck(fits, "position"), 0)
  grids <- lapply(averaging_rules()[c("best", "rates")], rate_grid, fits = fits, stretch = stretch)
  mass <- rowsum(pmax(grids$best$mass, grids$rates$mass), interval_of(edges, grids$best$position))
  cells <- as.integer(rownames(mass))
  # Below the last fit the log of the rate has no end, and is taken to fall by about 1.
  widths <- -diff(log(expm1(pmax(edges, last(fits)$position / exp(1)))))
  with_rate(context, survey, mean(edges[cells[which.max(mass * widths[cells]^2)] + 0:1]))
}

#' The survey after trying EP at one more position, or `NULL` if there is nothing to try
#' @inheritParams follow_peak
#' @param position Number.
#' @noRd
with_rate <- function(context, survey, position) {
  # Each rate that is added at least halves a gap, so one that outlasts so many is noise.
  if (length(survey$positions) > 40 || context$budget$left() < 0 || position %in% survey$failed) {
    return(NULL)
  }
  fits <- Filter(length, survey$fits)
  sides <- fits[utils::head(order(abs(pluck(fits, "position") - position)), 2)]
  middle <- weighted_sum(sides, rep(1 / length(sides), length(sides)), function(own) own$point)
  peak <- find_peak(context, position, list(middle), sides[[1]])
  if (is.null(peak)) {
    return(replace(survey, "failed", list(c(survey$failed, position))))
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
