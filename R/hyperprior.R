# The prior of the learnt hyperparameters, in the engines' units; ?slab states it for users, and
# src/gibbs/hyperprior.c has it for the samplers. A rate's `position`, log(1 + rate * units), is
# uniform, where the units are the predictors or their groups.

selection_units <- function(prior, d) length(prior$group_sizes %||% seq_len(d))

rate_at <- function(position, units) pmin(expm1(position) / units, 1)

position_of <- function(rate, units) log1p(rate * units)

#' The log density of the logs of the learnt hyperparameters, given any rate
#' @param hyper Named numbers.
#' @param hypers List of declarations.
#' @param free Logical vector. Which of them count; not a rate.
#' @param d Integer. The number of predictors.
#' @return A list: its `value` up to a constant, and its `gradient` in those logs.
#' @noRd
log_hyperprior <- function(hyper, hypers, free, d) {
  power <- hyper_powers(hypers)
  x <- ifelse(power > 0, d * prod(hyper^power), hyper)
  list(
    value = -sum((log(x + 2 + 1 / x) / pmax(power, 1))[free]), gradient = free * (1 - x) / (1 + x)
  )
}

#' The model as `call_gibbs()` in `src/bridge/gibbs.c` reads it
#' @inheritParams tune
#' @param hypers List of declarations.
#' @param centre Named numbers: a guess at the hyperparameters.
#' @param d Integer. The number of predictors.
#' @param centred Logical. Whether the hyperprior is the paper's, around that guess.
#' @param most_rate Number. Where the hyperprior of a learnt rate is cut off.
#' @noRd
sampler_model <- function(prior, hypers, fixed, centre, d, centred = FALSE, most_rate = 1) {
  free <- is.na(as_slots(fixed, hypers))
  centre <- as_slots(centre, hypers)
  if (free[["rate"]]) {
    # A chain that starts near 0 or 1 is slow to leave, and a beta prior would pile its mass there.
    moderate <- min(max(centre[["rate"]], 1 / (d + 1)), 0.5, most_rate)
    if (free[["size"]]) centre[["size"]] <- centre[["size"]] * max(centre[["rate"]] / moderate, 1)
    centre[["rate"]] <- moderate
  }
  list(
    name = prior$family, hypers = hypers, is_sparse = has_spike(prior), free = free + 0,
    centre = centre, strength = 3 * centred, most_rate = most_rate,
    least_noise = least_noise * !centred, odds = prior$odds, group_sizes = prior$group_sizes
  )
}

#' The pilot's hyperparameters, but for a noise that it only left small by interpolating `y`
#' @inheritParams fit_gibbs
#' @noRd
pilot_centre <- function(pilot, fixed, problem) {
  centre <- pilot$hyper
  noise <- names(which(has_role(problem$likelihood$hypers, "noise")))
  if (anyNA(fixed[noise]) && isTRUE(pilot$diagnostics$freedom > 0.9 * problem$n)) {
    centre[noise] <- max(centre[noise], 0.05)
  }
  centre
}

#' Hyperparameters as the samplers hold them: by role, with a size as a variance, and 1 for none
#' @param hyper Named numbers.
#' @inheritParams sampler_model
#' @noRd
as_slots <- function(hyper, hypers) {
  slots <- vapply(hypers, `[[`, "", "role")
  replace(c(rate = 1, size = 1, noise = 1), slots, hyper^pmax(hyper_powers(hypers), 1))
}

#' The way back, for a `trace` with one row a draw
#' @param trace Matrix with a column for each slot.
#' @inheritParams sampler_model
#' @noRd
hyper_draws <- function(trace, hypers) {
  own_units <- function(own) if (own$power == 2) sqrt(trace[, own$role]) else trace[, own$role]
  vapply(hypers, own_units, numeric(nrow(trace)))
}

#' What a fit reports of hyperparameters that it averages over: medians, but a noise's mean
#' @param values Matrix, one column a hyperparameter.
#' @param weights Numeric vector, one a row.
#' @inheritParams sampler_model
#' @noRd
reported_hyper <- function(values, hypers, weights = rep(1, nrow(values))) {
  weights <- weights / sum(weights)
  vapply(names(hypers), function(name) {
    own <- values[, name]
    rising <- order(own)
    median <- own[rising][match(TRUE, cumsum(weights[rising]) >= 0.5)]
    if (name == "noise_var") sum(weights * own) else median
  }, numeric(1))
}
