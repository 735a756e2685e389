# The survey is a list of
# * `positions`, densest first, and the `screen` of them, if there is one;
# * `fits`, for each position `NULL` or EP's fit at that rate: its highest peak, from check_peak(),
#   with any `rivals`, and once it has had a closer look, what average_scales() adds;
# * `dense_mass`, the log mass of the densest rate if that is known without a fit;
# * `failed`, the positions between those at which EP was tried in vain;
# * `care`, a multiplier of the number of nodes that each rate is worth;
# * `averages`, EP's over the stretches above some cuts, from look_closer();
# * `surprise`, once there have been chains: the error in the weights over what the plan foresaw.

#' EP at every rate that may have weight, as far as it works
#' @inheritParams plan_limits
#' @noRd
survey_rates <- function(context) {
  positions <- survey_positions(context)
  survey <- list(positions = positions, fits = vector("list", length(positions)), care = 1)
  # A limit on the rate leaves only the models that are cheap to sample.
  if (!is.null(context$problem$most_rate)) {
    return(c(survey, list(screen = screen_rates(context, positions, NULL))))
  }
  if (!anyNA(context$fixed)) {
    peak <- find_peak(context, positions, list(numeric()), run = function(hyper, ...) {
      context$model$solve(hyper)
    })
    if (!is.null(peak)) {
      survey$fits[[1]] <- c(check_peak(context, peak, TRUE), list(solved = peak$node$result))
    }
    return(survey)
  }
  problem <- context$problem
  starts <- problem$likelihood$starts(context$model, problem, context$prior, context$fixed)
  to_point <- scale_space(context, position_of(1, context$units))$to_point
  points <- lapply(starts$main, to_point)
  dense <- cheap_dense_peak(context, positions[1], points)
  survey$dense_mass <- dense$log_mass
  survey$screen <- screen_rates(context, positions, dense$node$result$hyper[["noise_var"]])
  survey <- follow_peak(context, survey, c(list(dense$point)[!is.null(dense)], points), dense)
  found <- (survey$fits[[1]] %||% dense$node$result)$hyper
  for (hyper in if (!is.null(found)) starts$rivals(found)) {
    wanted <- position_of(role_value(hyper, context$hypers, "rate"), context$units)
    survey <- follow_rival(context, survey, which.min(abs(positions - wanted)), to_point(hyper))
  }
  survey
}

#' @inheritParams plan_limits
#' @return From just short of the highest rate, where the probabilities still show the Bayes
#'   factors, down to a model that is nearly empty. One position if the rate is not learnt.
#' @noRd
survey_positions <- function(context) {
  if (!context$learns_rate) {
    return(position_of(role_value(context$fixed, context$hypers, "rate"), context$units))
  }
  top <- position_of(0.999 * (context$problem$most_rate %||% 1), context$units)
  bottom <- min(0.3, top / 4)
  # The steps are even in the position plus the rate, since probabilities change fastest near 1.
  fine <- seq(top, bottom, length.out = 200)
  along <- fine + rate_at(fine, context$units)
  count <- max(ceiling((along[1] - last(along)) / policy$stride), 3)
  stats::approx(along, fine, n = count + 1)$y[(count + 1):1]
}

#' The peak with every predictor in, if the model has a cheaper way to its evidence than a pass
#' @inheritParams find_peak
#' @noRd
cheap_dense_peak <- function(context, position, points) {
  screen <- context$model$screen
  if (context$learns_rate && !is.null(screen)) {
    # These runs cost far less than the passes that they would be charged for.
    context$budget <- new_budget(context$problem, context$control)
    find_peak(context, position, points, run = function(hyper, ...) {
      screen(replace(hyper, context$is_rate, 1))
    })
  }
}

#' The log mass below which a rate is left out
#' @param survey A survey.
#' @noRd
least_log_mass <- function(survey) {
  fitted <- pluck(Filter(length, survey$fits), "log_mass")
  max(fitted, survey$screen$least, survey$dense_mass, -Inf) - policy$negligible
}

#' What the neighbouring fits suggest for the log mass at each position, or `-Inf`
#' @inheritParams least_log_mass
#' @noRd
extrapolated_mass <- function(survey) {
  known <- c(-Inf, -Inf, log_masses(survey), -Inf, -Inf)
  onward <- function(near, far) near + ifelse(is.finite(near + far), pmax(near - far, 0), 0)
  at <- seq_along(survey$positions) + 2
  pmax(onward(known[at - 1], known[at - 2]), onward(known[at + 1], known[at + 2]))
}

log_masses <- function(survey) {
  known <- vapply(survey$fits, function(fit) fit$log_mass %||% -Inf, 1)
  replace(known, 1, if (is.finite(known[1])) known[1] else survey$dense_mass %||% -Inf)
}

#' Follow the peak from the dense end through every rate that the screen does not rule out
#' @inheritParams plan_limits
#' @inheritParams least_log_mass
#' @inheritParams find_peak
#' @param dense List or `NULL`, from [cheap_dense_peak()].
#' @noRd
follow_peak <- function(context, survey, points, dense) {
  count <- length(survey$positions)
  screened <- survey$screen$log_mass %||% rep(Inf, count)
  screened[1] <- dense$log_mass %||% Inf
  is_open <- rep(TRUE, count)
  repeat {
    hope <- pmax(extrapolated_mass(survey), screened + policy$reach)
    i <- match(TRUE, is_open & hope > least_log_mass(survey))
    if (is.na(i) || (i > 1 && is_left_to_sampler(context, survey, i))) break
    peak <- if (i == 1) {
      next_peak(context, survey, i, points, dense["spread"])
    } else {
      next_peak(context, survey, i)
    }
    is_sound <- !is.null(peak)
    if (is_sound) survey <- with_peak(context, survey, i, peak)
    is_open[i] <- FALSE
    if (!is_sound) is_open[i:count] <- FALSE
  }
  survey
}

#' The peak at one position, from its neighbours' or else from `points`
#' @inheritParams is_left_to_sampler
#' @inheritParams find_peak
#' @return `NULL` if EP finds none that is sound.
#' @noRd
next_peak <- function(context, survey, i, points = list(), near = NULL) {
  beside <- Find(length, survey$fits[intersect(c(i - 1, i + 1), seq_along(survey$fits))])
  peak <- find_peak(
    context, survey$positions[i], c(points_near(context, survey, i), points), beside %||% near,
    to_beat = least_log_mass(survey) - log_volume(beside$spread %||% diag(0))
  )
  # A peak that falls short of one model's evidence is a poor mode of EP's.
  if (isTRUE(peak$log_mass > (survey$screen$least[i] %||% -Inf) - policy$negligible)) peak
}

#' Whether EP should go no sparser
#'
#' That is so if its budget is spent. It is also so if sampling costs less than going on, and either
#' EP's error there would call for the sampler anyway, or nothing denser has weight.
#'
#' @inheritParams follow_peak
#' @param i Integer. The next position.
#' @noRd
is_left_to_sampler <- function(context, survey, i) {
  if (context$budget$left() < 0) {
    return(TRUE)
  }
  is_sampling_cheaper <- function(shares, ...) {
    prices <- sweep_prices(context, guesses_at(context, survey, which(shares > 0)))
    first_run <- sum(shares[shares > 0] * prices) * plan_limits(context, survey)$sweeps
    isTRUE(first_run < rate_operations(context$problem, ...))
  }
  places <- seq_along(survey$positions)
  foreseen <- foreseen_fit(survey, i)
  if (isTRUE(foreseen$error > context$control$error)) {
    return(is_sampling_cheaper(places == i, foreseen$passes))
  }
  !is.null(survey$screen) && all(log_masses(survey)[seq_len(i - 1)] <= least_log_mass(survey)) &&
    is_sampling_cheaper(shares_of(ifelse(places < i, -Inf, survey$screen$log_mass)))
}

#' EP at a position, to judge by the fit before it
#'
#' Its error and its passes grow about as fast as the number of predictors falls, and the log mass
#' follows its slope.
#'
#' @inheritParams is_left_to_sampler
#' @return `NULL` if that fit was not checked. Otherwise a list: the `passes` of a run, and what it
#'   would add to the `error` of the whole.
#' @noRd
foreseen_fit <- function(survey, i) {
  before <- survey$fits[[i - 1]]
  if (isTRUE(before$is_measured)) {
    growth <- expm1(before$position) / expm1(survey$positions[i])
    log_mass <- before$log_mass - before$rate_slope * log(growth)
    share <- last(shares_of(c(log_masses(survey), log_mass)))
    list(passes = before$passes * growth, error = share * before$error * growth)
  }
}

#' Where to start the climb at a position: in line with its neighbours, or where the screen says
#' @inheritParams is_left_to_sampler
#' @noRd
points_near <- function(context, survey, i) {
  point_at <- function(j) if (j %in% seq_along(survey$fits)) survey$fits[[j]]$point
  side <- if (is.null(point_at(i - 1))) 1 else -1
  near <- point_at(i + side)
  if (!is.null(near)) {
    return(unique(list(2 * near - (point_at(i + 2 * side) %||% near), near)))
  }
  if (i > 1) list(scale_space(context, survey$positions[i])$to_point(survey$screen$hyper[[i]]))
}

#' Follow another peak both ways, until it falls away or turns out to be one that is known
#' @inheritParams is_left_to_sampler
#' @param point Numeric vector. Where to look for it.
#' @noRd
follow_rival <- function(context, survey, i, point) {
  if (context$budget$left() < 0 || (is.null(survey$fits[[1]]) && i == 1)) {
    return(survey)
  }
  first <- find_peak(context, survey$positions[i], list(point))
  if (!is_new_peak(survey, i, first)) {
    return(survey)
  }
  survey <- with_peak(context, survey, i, first)
  survey <- follow_along(context, survey, rev(seq_len(i - 1)), first)
  follow_along(context, survey, seq_along(survey$positions)[-seq_len(i)], first)
}

#' @inheritParams with_peak
#' @param places Integer vector. The positions to go through, in order.
#' @noRd
follow_along <- function(context, survey, places, peak) {
  for (i in places) {
    peak <- find_peak(context, survey$positions[i], list(peak$point), peak)
    if (!is_new_peak(survey, i, peak)) break
    survey <- with_peak(context, survey, i, peak)
  }
  survey
}

#' Whether a peak may have weight, and is none that the survey has at its position
#' @inheritParams with_peak
#' @noRd
is_new_peak <- function(survey, i, peak) {
  known <- survey$fits[[i]]
  isTRUE(peak$log_mass + policy$reach > least_log_mass(survey)) &&
    !any(vapply(Filter(length, c(list(known), known$rivals)), is_same_peak, TRUE, peak = peak))
}

#' The survey with one more peak, which is checked if it may have weight
#' @inheritParams is_left_to_sampler
#' @param peak List, from [find_peak()].
#' @noRd
with_peak <- function(context, survey, i, peak) {
  peak <- check_peak(context, peak, peak$log_mass + policy$reach > least_log_mass(survey))
  known <- survey$fits[[i]]
  if (!is.null(known)) {
    peaks <- c(list(peak, known[names(known) != "rivals"]), known$rivals)
    peaks <- peaks[order(-pluck(peaks, "log_mass"))]
    peak <- c(peaks[[1]], list(rivals = peaks[-1]))
    # EP's error at a lesser peak counts in proportion.
    lesser <- sum((shares_of(pluck(peaks, "log_mass")) * pluck(peaks, "error"))[-1])
    peak[c("unexplained", "error")] <- lapply(peak[c("unexplained", "error")], `+`, lesser)
  }
  survey$fits[[i]] <- peak
  survey
}
