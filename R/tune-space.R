#' Coordinates for the free hyperparameters
#'
#' The logit of `inclusion` and the log of the others. `slab_var` enters as `inclusion * slab_var`,
#' because the evidence has a long flat ridge along which that product is constant.
#'
#' @param fixed Named numbers, `NA` where learnt.
#' @param n,d Integers. The problem's rows and predictors.
#' @return A list: `to_point(hyper)`, `to_hyper(point)`, `slope(gradient, hyper)` which carries an
#'   engine's gradient into these coordinates, the bounds `lower` and `upper`, and `spread`, a guess
#'   at each coordinate's posterior variance.
#' @noRd
search_space <- function(fixed, n, d) {
  free <- is.na(fixed)
  is_rate <- names(fixed) == "inclusion"
  on_ridge <- names(fixed) == "slab_var" & free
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

  lower <- c(
    inclusion = 0.01 / d, slab_var = 1e-8 / d, variance = 1e-8 / d, scale = 1e-6 / d,
    noise_var = least_noise, label_noise = 1e-4
  )
  upper <- c(inclusion = 1e4, slab_var = 1e16, variance = 1e16, scale = 1e8, noise_var = 10)
  if (!"noise_var" %in% names(fixed)) {
    # Classes that can be separated would take the prior as far out as it may go.
    upper <- c(upper[1], slab_var = 100, variance = 100, scale = 10, label_noise = 0.45)
  }
  spread <- ifelse(is_rate, 2, ifelse(names(fixed) == "noise_var", 4 / n, max(16 / n, 4 / d)))
  spread[names(fixed) == "label_noise"] <- 0.3
  if (!any(on_ridge)) spread[is_rate] <- max(16 / n, 4 / d)
  list(
    to_point = to_point, to_hyper = to_hyper, slope = slope, spread = pmin(spread[free], 2),
    lower = log(lower[names(fixed)[free]]), upper = log(upper[names(fixed)[free]])
  )
}

#' The same for positive parameters of any meaning: their logs, within 1e4 times a guess
#' @inheritParams search_space
#' @param guess Named numbers.
#' @noRd
log_space <- function(fixed, guess) {
  free <- is.na(fixed)
  centre <- log(guess[free])
  list(
    to_point = function(hyper) log(hyper[free]),
    to_hyper = function(point) replace(fixed, free, exp(point)),
    slope = function(gradient, hyper) gradient[free], spread = rep(0.3, sum(free)),
    lower = centre - log(1e4),
    upper = ifelse(names(centre) == "label_noise", log(0.45), centre + log(1e4))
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
#'   the engine's `result` (or, if it failed, some of it as `unsettled`); `trials()` gives all of
#'   them, best first.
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
    } else {
      trial$unsettled <- result[c("hyper", "inclusion", "freedom", "log_evidence")]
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

# As a share of the variance of y. Below it, the n x n form runs out of digits.
least_noise <- 1e-8

distances_to <- function(point, trials) {
  vapply(trials, function(trial) sum((trial$point - point)^2), numeric(1))
}

trial_values <- function(trials) vapply(trials, `[[`, numeric(1), "value")
