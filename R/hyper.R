# Values of hyperparameters are named numbers, the prior's and then the likelihood's. `hypers` is
# always a list of their declarations, with the same names.

#' Declare a hyperparameter
#' @param role String. A `"rate"` is the share of predictors in the model, and is searched by its
#'   logit; all others are searched by their logs. A `"prior_scale"` scales the coefficients, and a
#'   `"noise"` is the variance of normal noise. A model has at most one of each, and any number
#'   that are `"other"`.
#' @param bounds Function of the number of predictors and the likelihood's `widest`: the ends of the
#'   search, in the engines' units (for a rate, as odds).
#' @param variance_guess Function of the numbers of rows and predictors: a guess at the posterior
#'   variance of its logit or log.
#' @param units Function of a problem's `scaling`: one of the engines' units, in the user's.
#' @param power Number. Its power in the prior variance of a coefficient.
#' @param starts Three values to try, for a likelihood with sites on the rows.
#' @noRd
new_hyper <- function(
  role, bounds, variance_guess, units = function(scaling) 1, power = 0, starts = NULL
) {
  list(
    role = role, bounds = bounds, variance_guess = variance_guess, units = units,
    power = power, starts = starts
  )
}

#' The size of a prior
#' @param power Number: 1 for a variance, and 2 for a scale.
#' @noRd
prior_scale_hyper <- function(power) {
  new_hyper(
    "prior_scale", function(d, widest) c(c(1e-8, 1e-6)[power] / d, widest^(1 / power)),
    prior_scale_posterior_var,
    function(scaling) (scaling$y_scale / scaling$x_common)^(2 / power), power
  )
}

#' A guess at the posterior variance of the log of a prior's scale
#' @param n,d Integer.
#' @noRd
prior_scale_posterior_var <- function(n, d) max(16 / n, 4 / d)

#' The declarations of all a model's hyperparameters
#' @param prior A `slab_prior`.
#' @param likelihood List, from [new_likelihood()].
#' @noRd
model_hypers <- function(prior, likelihood) c(prior_spec(prior)$hypers, likelihood$hypers)

#' Which hyperparameters have a role
#' @param hypers List of declarations, from [new_hyper()].
#' @param role String.
#' @noRd
has_role <- function(hypers, role) vapply(hypers, `[[`, "", "role") == role

#' The value of the hyperparameter that has a role, or 1 if none has
#' @param hyper Named numbers.
#' @param hypers List of declarations.
#' @param role String.
#' @noRd
role_value <- function(hyper, hypers, role) c(hyper[has_role(hypers, role)], 1)[[1]]

#' Which of a model's hyperparameters is its inclusion rate
#' @param prior A `slab_prior`.
#' @param likelihood List, from [new_likelihood()].
#' @noRd
rate_in <- function(prior, likelihood) has_role(model_hypers(prior, likelihood), "rate")

#' Each hyperparameter's power in the prior variance of a coefficient
#' @param hypers List of declarations, from [new_hyper()].
#' @noRd
hyper_powers <- function(hypers) vapply(hypers, `[[`, numeric(1), "power")

#' What one of the engines' units of each hyperparameter is in the user's
#' @param hypers List of declarations, from [new_hyper()].
#' @param scaling List, from [new_problem()].
#' @noRd
hyper_units <- function(hypers, scaling) {
  vapply(hypers, function(declared) declared$units(scaling), 1)
}

#' [hyper_units()] for a fit
#' @param fit A `slab` fit.
#' @noRd
fit_units <- function(fit) hyper_units(model_hypers(fit$prior, likelihood_of(fit)), fit$scaling)

#' A fit's hyperparameters in the engines' units
#' @param fit A `slab` fit.
#' @noRd
engine_hyper <- function(fit) fit$hyperparameters / fit_units(fit)
