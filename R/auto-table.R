# The survey's table: what is known or guessed of each rate, and what work there would cost.

#' A guess at the posterior at one position, from which chains can start
#' @inheritParams is_left_to_sampler
#' @return A list of `hyper`, `mean` and `inclusion`.
#' @noRd
pilot_at <- function(context, survey, i) {
  fitted <- which(lengths(survey$fits) > 0)
  if (i %in% fitted) {
    return(survey$fits[[i]])
  }
  rate <- rate_at(survey$positions[i], context$units)
  d <- context$problem$d
  if (!is.null(survey$screen)) {
    likely <- survey$screen$inclusion
    inclusion <- pmin.int(likely + max(rate - sum(likely) / d, 0.5 / d), 1)
    return(list(hyper = survey$screen$hyper[[i]], mean = numeric(d), inclusion = inclusion))
  }
  if (length(fitted) == 0) {
    return(list(inclusion = rep(rate, d)))
  }
  near <- survey$fits[[fitted[which.min(abs(fitted - i))]]]
  shift <- stats::qlogis(rate) - stats::qlogis(rate_at(near$position, context$units))
  list(
    hyper = scale_space(context, survey$positions[i])$to_hyper(near$point), mean = near$mean,
    inclusion = stats::plogis(stats::qlogis(near$inclusion) + shift)
  )
}

#' A guess at the inclusion probabilities at each of some positions
#' @inheritParams follow_peak
#' @param places Integer vector. Which positions.
#' @noRd
guesses_at <- function(context, survey, places = seq_along(survey$positions)) {
  lapply(places, function(i) pilot_at(context, survey, i)$inclusion)
}

#' The operations of a sweep at some positions, which are infinite where there can be no sampling
#' @inheritParams follow_peak
#' @param guesses List, from [guesses_at()].
#' @noRd
sweep_prices <- function(context, guesses) {
  problem <- context$problem
  control <- context$control
  if (!is.null(sampling_obstacle(context))) {
    return(rep(Inf, length(guesses)))
  }
  shape <- list(n = problem$n, latent = if (!is.null(problem$data)) sampler_layout(problem))
  is_whitened <- length(shape$latent$grouped) > 0 || !is.null(problem$blur)
  has_gram <- is_gram_cheap(problem$n, problem$d) || !is.null(problem$gram)
  if (has_gram && !is_whitened) shape$gram <- TRUE
  model <- list(
    is_sparse = has_spike(context$prior), group_sizes = context$prior$group_sizes,
    free = is.na(context$fixed)
  )
  draws <- as.double(first_schedule(control, !model$is_sparse)$kept) * control$chains
  # Without rows, src/marginal holds only 400 predictors, which a chain must stay well short of.
  most_size <- if (length(problem$x) == 0 && problem$d > 400) 200 else Inf
  vapply(guesses, function(guess) {
    size <- sum(guess)
    fits <- size < most_size && draw_bytes(draws, size) < 1e9 * control$memory
    slowness <- sweep_slowness(model, problem$n, size)
    if (fits) slowness * sweep_operations(shape, model, guess) else Inf
  }, numeric(1))
}

#' Why there can be no sampling at all, as a sentence, or `NULL`
#' @inheritParams plan_limits
#' @noRd
sampling_obstacle <- function(context) {
  control <- context$control
  draws <- draw_bytes(as.double(control$draws %||% 0) * control$chains, 1)
  if (is.null(context$problem$likelihood$sampler)) {
    no_sampler
  } else if (max(context$problem$memory[["gibbs"]], draws) > 1e9 * control$memory) {
    "Sampling would need more `memory` than slab_control() allows."
  }
}

#' The survey as [plan_fit()] reads it
#' @inheritParams follow_peak
#' @noRd
survey_table <- function(context, survey) {
  of_fits <- function(value, otherwise) {
    vapply(survey$fits, function(fit) if (is.null(fit)) otherwise else value(fit), otherwise)
  }
  known <- log_masses(survey)
  is_known <- is.finite(known)
  log_mass <- ifelse(is_known, known, guessed_mass(survey))
  is_measured <- of_fits(function(fit) fit$is_measured, FALSE)
  guesses <- guesses_at(context, survey)
  weights <- shares_of(log_mass + log(cell_widths(survey$positions)))
  overall <- weighted_sum(guesses, weights, identity)
  list2DF(list(
    position = survey$positions, log_mass = log_mass, most = log_mass + policy$reach * !is_measured,
    least = ifelse(is_known, known, survey$screen$least %||% -Inf),
    shift = ifelse(is_measured, of_fits(evidence_shift, 0), NA),
    ep_error = ifelse(is_measured, added_errors(survey, weights + 1e-12), 1),
    distance = vapply(guesses, function(guess) max(abs(guess - overall)), 1),
    ep_price = of_fits(function(fit) {
      is.null(fit$nodes) * rate_operations(context$problem, fit$passes)
    }, Inf),
    sweep_price = sweep_prices(context, guesses)
  ))
}

#' What each rate adds to the error of the predictor that is worst off so far, for a unit of weight
#'
#' It is less than the rate's own worst error, which may be another predictor's.
#'
#' @inheritParams least_log_mass
#' @param weights Numeric vector, one a position. Positive.
#' @noRd
added_errors <- function(survey, weights) {
  total <- 0
  vapply(seq_along(weights), function(i) {
    fit <- survey$fits[[i]]
    before <- max(total)
    if (!is.null(fit)) {
      total <<- total + weights[i] * (policy$residual * abs(fit$correction) + fit$unexplained)
    }
    min((max(total) - before) / weights[i], 1)
  }, numeric(1))
}

#' A guess at the log mass of each position, for those without a fit
#'
#' The known ones are carried on toward sparser rates, level or falling as they were. The screen may
#' raise that, less whatever it had too much at the last fit.
#'
#' @inheritParams least_log_mass
#' @noRd
guessed_mass <- function(survey) {
  carried <- log_masses(survey)
  screen <- survey$screen
  screened <- screen$log_mass
  excess <- 0
  for (i in seq_along(carried)) {
    if (!is.null(survey$fits[[i]])) excess <- max(screen$log_mass[i] - carried[i], 0)
    if (!is.null(screen)) screened[i] <- max(screened[i] - excess, screen$least[i] + screen$swaps)
    if (i > 1 && !is.finite(carried[i])) {
      carried[i] <- min(carried[i - 1], 2 * carried[i - 1] - carried[max(i - 2, 1)], na.rm = TRUE)
    }
  }
  pmax(carried, screened %||% min(carried[is.finite(carried)], 0))
}
