#' Coordinates for the free hyperparameters
#'
#' The logit of a rate and the log of the others. A size enters times the rate, because the evidence
#' has a long flat ridge along which that product is constant.
#'
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param prior A `slab_prior`.
#' @param likelihood List, from [new_likelihood()].
#' @param n,d Integers. The problem's rows and predictors.
#' @return A list: `to_point(hyper)`, `to_hyper(point)`, `slope(gradient, hyper)` which carries an
#'   engine's gradient into these coordinates, and for each of them its bounds `lower` and `upper`,
#'   whether it `is_rate`, and `covariance`, a guess at its posterior variance.
#' @noRd
search_space <- function(fixed, prior, likelihood, n, d) {
  hypers <- model_hypers(prior, likelihood)
  free <- is.na(fixed)
  is_rate <- has_role(hypers, "rate")
  on_ridge <- has_role(hypers, "prior_scale") & free & any(is_rate)
  rate <- function(hyper) hyper[is_rate]

  to_point <- function(hyper) {
    hyper[on_ridge] <- hyper[on_ridge] * rate(hyper)
    point <- log(hyper)
    point[is_rate] <- stats::qlogis(rate(hyper))
    point[free]
  }
  to_hyper <- function(point) {
    hyper <- fixed
    hyper[free] <- ifelse(is_rate[free], stats::plogis(point), exp(point))
    hyper[on_ridge] <- hyper[on_ridge] / rate(hyper)
    hyper
  }
  slope <- function(gradient, hyper) {
    gradient[is_rate] <- gradient[is_rate] - (1 - rate(hyper)) * sum(gradient[on_ridge])
    gradient[free]
  }

  n <- n * likelihood$information
  bounds <- log(
    vapply(hypers, function(declared) declared$bounds(d, likelihood$widest), numeric(2))
  )
  covariance <- vapply(hypers, function(declared) declared$variance_guess(n, d), numeric(1))
  if (!any(on_ridge)) covariance[is_rate] <- prior_scale_posterior_var(n, d)
  list(
    to_point = to_point, to_hyper = to_hyper, slope = slope,
    covariance = unname(pmin(covariance[free], 2)),
    lower = bounds[1, free], upper = bounds[2, free], is_rate = unname(is_rate[free])
  )
}

#' The same for positive parameters of any meaning: their logs, within 1e4 times a guess
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param guess Named numbers.
#' @param likelihood List, from [new_likelihood()].
#' @noRd
log_space <- function(fixed, guess, likelihood) {
  free <- is.na(fixed)
  upper <- log(guess) + log(1e4)
  for (name in names(likelihood$hypers)) upper[name] <- log(likelihood$hypers[[name]]$bounds()[2])
  list(
    to_point = function(hyper) log(hyper[free]),
    to_hyper = function(point) replace(fixed, free, exp(point)),
    slope = function(gradient, hyper) gradient[free], covariance = rep(0.3, sum(free)),
    lower = log(guess[free]) - log(1e4), upper = upper[free]
  )
}

#' The evidence as a function of a point, with a memory of every trial
#'
#' A trial starts from the nearest converged one. One that does not converge is worth `-Inf`: the
#' formula still gives a number there, often an enormous one, which an optimizer would chase.
#' After `max_failed_trials` of those no new point is tried: the search has reached the edge of
#' stability, where each trial is slow and EP's evidence is least reliable.
#'
#' @param engine List, as in [tune()].
#' @param space List, from [search_space()].
#' @param to_beat Number. The best log evidence of any earlier search.
#' @return A list of functions: `at(point)` gives a trial, a list of `point`, `value`, `slope` and
#'   the engine's `result`; `trials()` gives all of them, best first.
#' @noRd
evidence_surface <- function(engine, space, to_beat = -Inf) {
  trials <- list()
  at <- function(point) {
    point[] <- pmin.int(pmax.int(point, space$lower), space$upper)
    distance <- distances_to(point, trials)
    if (any(distance < 1e-12)) {
      return(trials[[which.min(distance)]])
    }
    failed <- !is.finite(trial_values(trials))
    if (sum(failed) >= max_failed_trials) {
      return(list(point = point, value = -Inf))
    }
    distance[vapply(trials, function(trial) is.null(trial$result), logical(1))] <- NA
    start <- if (!all(is.na(distance))) trials[[which.min(distance)]]$result
    hyper <- space$to_hyper(point)
    result <- engine$run(hyper, start, max(to_beat, trial_values(trials)))
    trial <- list(point = point, value = fit_evidence(result), passes = result$iterations)
    if (result$converged) {
      slope <- space$slope(result$gradient, hyper)
      blocked <- (point <= space$lower & slope < 0) | (point >= space$upper & slope > 0)
      trial$slope <- ifelse(blocked, 0, slope)
      trial$result <- result[engine$carried]
    }
    trials <<- c(forget_starts(trials), list(trial))
    trial
  }
  list(at = at, trials = function() trials[order(-trial_values(trials))])
}

#' Drop the warm starts of the worst trials, once they hold over a million numbers
#' @param trials List of trials.
#' @noRd
forget_starts <- function(trials) {
  ranked <- order(-trial_values(trials))
  held <- cumsum(vapply(trials[ranked], function(trial) sum(lengths(trial$result)), numeric(1)))
  for (i in ranked[held > 1e6 & seq_along(held) > 3]) trials[[i]]$result <- NULL
  trials
}

max_failed_trials <- 6

#' The squared distances from a point to some trials
#' @param point Numeric vector.
#' @param trials List.
#' @noRd
distances_to <- function(point, trials) {
  vapply(trials, function(trial) sum((trial$point - point)^2), numeric(1))
}

#' The log evidence of each trial
#' @param trials List.
#' @noRd
trial_values <- function(trials) vapply(trials, `[[`, numeric(1), "value")
