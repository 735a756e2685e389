#' A fit that knows its rows
#' @param fit Object to check.
#' @noRd
check_rows <- function(fit) {
  if (is.null(check_fit(fit, c("slab", "slab_gp"))$fitted.values)) {
    abort("This fit was made from cross-products, and knows nothing of single rows.")
  }
  fit
}

#' Fitted values, residuals and leave-one-out predictions
#'
#' With `type = "loo"`, each row gets an estimate of the prediction that a fit without it would
#' make. It is not offered for `method = "epf"` or `"vb"`. For real refits, see [slab_cv()].
#'
#' | Family | Fitted values | Residuals | `simulate()` draws |
#' |:--|:--|:--|:--|
#' | Two classes | The probability of the second | 0 or 1, less that | Classes |
#' | Counts | The mean | The count, less that | Counts |
#' | Ordered classes | The mean class number | The class number, less that | Classes |
#' | Several classes | Each one's probability | 0 or 1, less that | Classes |
#' | Censored | The mean (log) time | The mean within its interval, less that | Uncensored times |
#'
#' For those, `nobs()` counts a row as often as a whole weight says, and `sigma()` is 1 unless there
#' is a `noise_var`.
#'
#' @section Leaving one out:
#' The estimates are made during the fit, and usually add under a tenth to its time. Where EP covers
#' the posterior they are its cavities, after one more pass for the leading predictors. That is
#' exact under [prior_normal()] with given hyperparameters and `standardize = FALSE`. Where the
#' sampler does, they come from importance sampling over its draws, with the coefficients integrated
#' out. With a few dozen rows and thousands of columns, their loss can be a fifth below that of real
#' refits, which [slab_cv()] makes.
#'
#' `fit$left_out` is a data frame of the rows that were examined in those ways: each `row`, the
#' `mean` and `variance` of its linear predictor, the `log_density` of its response, whether it was
#' `refitted`, and the `error` that its mean may have, in standard deviations of a new response.
#' Rows of a Gaussian fit that are not there have so little influence that the usual formula for
#' their leverage serves.
#'
#' Reading the estimates gives a warning of class `slabep_unreliable_loo` if any row's error is over
#' 0.4 or could not be measured, as under [prior_ard()]. The warning names the rows, whose
#' estimates may be `NA`. With `loo_refits` in [slab_control()], the fit refits those rows instead.
#' Fits that an earlier release sampled or averaged always warn, since their values can be far off.
#'
#' @param object A fit, from [slab()]. All but `simulate()` also take one from [slab_gp()].
#' @param type A string: `"response"`, or `"loo"` for leave-one-out. Cox's model also has
#'   `"schoenfeld"` residuals, at the posterior mean: a matrix of events by predictors, whose rows
#'   are named by their times. A trend in a column says that its effect changes with time.
#' @param newdata For Schoenfeld residuals, the data that were fitted, which a fit does not keep.
#' @param nsim A whole number: how many responses to simulate.
#' @param seed A number or `NULL`, as for [simulate()].
#' @param ... Ignored, with a warning.
#' @return `fitted()` and `residuals()` give a numeric vector with one entry a row. `sigma()` gives
#'   the standard deviation of the noise, and `nobs()` the number of rows whose weight is not zero.
#'   `deviance()` is the weighted sum of squared residuals; for counts, that of [glm()];
#'   and otherwise minus twice the log density of the responses under the fit.
#'   `simulate()` gives a data frame of `nsim` columns, each the fitted values plus new noise.
#' @examples
#' fit <- slab(mpg ~ ., mtcars, prior = prior_spike_slab(0.3), method = "ep")
#' sqrt(c(in_sample = mean(residuals(fit)^2), left_out = mean(residuals(fit, "loo")^2)))
#' sigma(fit)
#' head(simulate(fit, 2, seed = 1))
#' @export
fitted.slab <- function(object, type = c("response", "loo"), ...) {
  warn_unused(...)
  fitted <- check_rows(object)$fitted.values
  if (wants_loo(type)) fitted <- fitted + object$residuals - checked_left_out(object)$residuals
  stats::napredict(object$na.action, fitted)
}

#' @rdname fitted.slab
#' @export
residuals.slab <- function(object, type = c("response", "loo", "schoenfeld"), ..., newdata = NULL) {
  warn_unused(...)
  type <- check_choice(type, "type", c("response", "loo", "schoenfeld"))
  if (type == "schoenfeld") {
    fit <- check_fit(object)
    residuals_of <- likelihood_of(fit)$schoenfeld %||% abort(
      "Schoenfeld residuals are for cox_ph()."
    )
    return(residuals_of(fit, training_predictors(fit, newdata)))
  }
  source <- if (wants_loo(type)) checked_left_out(object) else check_rows(object)
  stats::naresid(object$na.action, source$residuals)
}

#' @export
fitted.slab_gp <- fitted.slab

#' @export
residuals.slab_gp <- residuals.slab

#' Whether a `type` asks for leave-one-out values
#' @param type String.
#' @noRd
wants_loo <- function(type) check_choice(type, "type", c("response", "loo")) == "loo"

#' @rdname fitted.slab
#' @export
sigma.slab <- function(object, ...) {
  likelihood_of(check_fit(object, c("slab", "slab_gp")))$sigma(object)
}

#' @export
sigma.slab_gp <- sigma.slab

#' @rdname fitted.slab
#' @export
deviance.slab <- function(object, ...) {
  fit <- check_format(check_rows(object))
  likelihood_of(fit)$deviance(fit)
}

#' @export
deviance.slab_gp <- deviance.slab

#' A weighted sum, to which a row without weight adds nothing even if its value is infinite
#' @param fit A `slab` or `slab_gp` fit.
#' @param values Numeric vector, one a row.
#' @param weights The same, or `NULL`.
#' @noRd
sum_over_rows <- function(fit, values, weights = fit$weights) {
  if (is.null(weights)) sum(values) else sum((weights * values)[weights > 0])
}

#' @export
nobs.slab_gp <- function(object, ...) nrow(check_fit(object, "slab_gp")$x)

#' @rdname fitted.slab
#' @export
nobs.slab <- function(object, ...) check_fit(object)$scaling$rows

#' @rdname fitted.slab
#' @export
simulate.slab <- function(object, nsim = 1, seed = NULL, ...) {
  warn_unused(...)
  fitted <- as.matrix(check_rows(object)$fitted.values)[, 1]
  nsim <- check_count(nsim, "nsim")
  if (!is.null(seed) && !is_number(seed)) abort_argument(seed, "seed", "NULL or one number")
  if (isTRUE(abs(seed %||% 0) > .Machine$integer.max)) abort_argument(seed, "seed", "an integer")
  one <- function(...) unname(likelihood_of(object)$simulate(object)[position])
  position <- stats::napredict(object$na.action, stats::setNames(seq_along(fitted), names(fitted)))
  columns <- with_seed(seed, RNGkind(), lapply(seq_len(nsim), one))
  table <- as.data.frame(as.matrix(position))[0]
  table[paste0("sim_", seq_len(nsim))] <- columns
  structure(table, seed = seed)
}
