# The prior of the learnt hyperparameters, in the engines' units; ?"slab-hyperprior" states it for
# users, and src/gibbs/hyperprior.c has it for the samplers. A rate's `log_expected_size`, log(1 +
# rate * units), is uniform, where the units are the predictors or their groups. A background stands
# for the dense models, so beside one the density of the log expected size decays exponentially.

#' The number of predictors, or of their groups
#' @param prior A `slab_prior`.
#' @param d Integer.
#' @noRd
selection_units <- function(prior, d) length(prior$group_sizes %||% seq_len(d))

#' For each of `d` predictors, the size of its group
#' @param prior A `slab_prior`.
#' @param d Integer.
#' @noRd
group_members <- function(prior, d) {
  sizes <- prior$group_sizes %||% rep(1, d)
  rep(sizes, sizes)
}

#' The inclusion rate at a log expected size
#' @param log_expected_size Numeric vector.
#' @param units Integer.
#' @noRd
rate_at <- function(log_expected_size, units) pmin(expm1(log_expected_size) / units, 1)

#' The log of one plus the expected size of the model
#' @param rate Numeric vector.
#' @param units Integer.
#' @noRd
log_expected_size_of <- function(rate, units) log1p(rate * units)

#' The log density of the logs of the learnt hyperparameters, given any rate
#' @param hyper Named numbers.
#' @param power Numeric vector, from [hyper_powers()].
#' @param free Logical vector. Which of them count; not a rate.
#' @param d Integer. The number of predictors.
#' @return A list: its `value` up to a constant, and its `gradient` in those logs.
#' @noRd
log_hyperprior <- function(hyper, power, free, d) {
  x <- replace(hyper, power > 0, d * prod(hyper^power))
  list(
    value = -sum((log(x + 2 + 1 / x) / pmax.int(power, 1))[free]),
    gradient = free * (1 - x) / (1 + x)
  )
}

#' The model as `call_gibbs()` in `src/bridge/gibbs.c` reads it
#' @param prior A `slab_prior`.
#' @param hypers List of declarations.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param centre Named numbers: a guess at the hyperparameters.
#' @param d Integer. The number of predictors.
#' @param centred Logical. Whether the hyperprior is the paper's, around that guess.
#' @param rates Two numbers. Where the hyperprior of a learnt rate is cut off.
#' @noRd
sampler_model <- function(prior, hypers, fixed, centre, d, centred = FALSE, rates = c(0, 1)) {
  free <- is.na(fixed)
  centre <- as_sampled(moderated(centre, hypers, free, d, rates), hypers)
  declared <- Map(hypers, free, centre, f = function(declaration, is_free, centre) {
    ends <- switch(declaration$role,
      rate = rates, prior_scale = c(0, Inf), noise = c(least_noise * !centred, Inf),
      declaration$bounds()
    )
    list(
      role = declaration$role, is_free = is_free, centre = centre, least = ends[1], most = ends[2]
    )
  })
  list(
    name = prior$family, hypers = hypers, declared = declared, free = free, d = d,
    is_sparse = has_spike(prior), strength = 3 * centred, odds = prior$odds,
    group_sizes = prior$group_sizes, decay = 1 + has_background(prior)
  )
}

#' Hyperparameters with a learnt rate kept from 0 and 1, and within its `rates`
#'
#' A chain that starts near 0 or 1 is slow to leave, and a beta prior would pile its mass there.
#'
#' @param hyper Named numbers.
#' @param hypers List of declarations.
#' @param free Logical vector. Which are learnt.
#' @param d Integer.
#' @param rates Two numbers.
#' @noRd
moderated <- function(hyper, hypers, free, d, rates) {
  is_rate <- has_role(hypers, "rate") & free
  if (!any(is_rate)) {
    return(hyper)
  }
  rate <- min(max(min(max(hyper[is_rate], 1 / (d + 1)), 0.5), rates[1]), rates[2])
  is_prior_scale <- has_role(hypers, "prior_scale") & free
  hyper[is_prior_scale] <- hyper[is_prior_scale] * max(hyper[is_rate] / rate, 1)
  replace(hyper, is_rate, rate)
}

#' The pilot's hyperparameters, but for a noise that it only left small by interpolating `y`
#' @param pilot List, as from [fit_ep()].
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param problem List, from [new_problem()].
#' @noRd
pilot_centre <- function(pilot, fixed, problem) {
  centre <- pilot$hyper
  noise <- names(which(has_role(problem$likelihood$hypers, "noise")))
  if (anyNA(fixed[noise]) && isTRUE(pilot$diagnostics$freedom > 0.9 * problem$n)) {
    centre[noise] <- max(centre[noise], 0.05)
  }
  centre
}

#' Hyperparameters as the samplers hold them, with a size as a variance
#' @param hyper Named numbers.
#' @param hypers List of declarations.
#' @noRd
as_sampled <- function(hyper, hypers) hyper^pmax(hyper_powers(hypers), 1)

#' The way back, for a matrix with one column a draw
#' @param values Matrix.
#' @param hypers List of declarations.
#' @return A matrix with one row a draw.
#' @noRd
from_sampled <- function(values, hypers) {
  `colnames<-`(t(values^(1 / pmax(hyper_powers(hypers), 1))), names(hypers))
}

#' What a fit reports of hyperparameters that it averages over: medians, but a noise's mean
#' @param values Matrix, one column a hyperparameter.
#' @param hypers List of declarations.
#' @param weights Numeric vector, one a row.
#' @noRd
reported_hyper <- function(values, hypers, weights = rep(1, nrow(values))) {
  weights <- weights / sum(weights)
  vapply(names(hypers), function(name) {
    column <- values[, name]
    rising <- order(column)
    median <- column[rising][match(TRUE, cumsum(weights[rising]) >= 0.5)]
    if (name == "noise_var") sum(weights * column) else median
  }, numeric(1))
}
