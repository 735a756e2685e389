# nolint start: object_name_linter. Methods that another package names.

#' Draws of responses and of their likelihood, for bayesplot and loo
#'
#' These are methods for the generics of the package rstantools, and work once that is loaded. Each
#' is computed from [draws()] of the coefficients and the hyperparameters.
#'
#' A fit does not keep its data. Without `newdata` they are looked for under the names that the
#' fit's call gave them, as [update()] would, and used if they give its fitted values. If they are
#' not found, each row's linear predictor is drawn from a normal of its own, with a warning. That
#' serves for a single row, but not for a statistic of several.
#'
#' @param object A fit, from [slab()].
#' @param newdata New rows, as for [predict()][predict.slab], or `NULL` for those that were fitted.
#' @param draws A whole number: how many draws. `NULL` is as for [draws()].
#' @param offset,weights Numeric vectors, for new rows, as in [predict()][predict.slab]. For
#'   binomial counts, the `weights` of `posterior_predict()` are the numbers of trials.
#' @param transform `TRUE` or `FALSE`: whether to give what `posterior_epred()` does.
#' @param y The responses of the new rows. With a formula they are read from `newdata`.
#' @param ... Ignored, with a warning.
#' @return A matrix, draws by rows.
#' * `posterior_linpred()`: the linear predictor.
#' * `posterior_epred()`: the mean response, which is the probability of the second of two classes,
#'   the mean class number of ordered ones, and the median of a time.
#' * `posterior_predict()`: new responses, with two classes as 0 and 1 and ordered ones as numbers.
#' * `log_lik()`: the log density of each response, times any count of its row. `loo::loo()` takes
#'   it, but with more predictors than rows the fit's own `loo::loo(fit)` is far more accurate.
#'
#' Under [multiclass()] the first two are arrays, whose third side is the classes.
#' @examples
#' if (requireNamespace("rstantools", quietly = TRUE)) {
#'   fit <- slab(mpg ~ wt + hp, mtcars)
#'   replicas <- rstantools::posterior_predict(fit, draws = 200)
#'   mean(apply(replicas, 1, max) > max(mtcars$mpg))
#' }
#' @name slab-rstantools
#' @exportS3Method rstantools::posterior_linpred
posterior_linpred.slab <- function(object, newdata = NULL, draws = NULL, ..., offset = NULL,
                                   transform = FALSE) {
  warn_unused(...)
  drawn <- row_draws(object, newdata, draws, offset, parent.frame())
  if (check_flag(transform, "transform")) mean_draws(drawn) else drawn$link
}

#' @rdname slab-rstantools
#' @exportS3Method rstantools::posterior_epred
posterior_epred.slab <- function(object, newdata = NULL, draws = NULL, ..., offset = NULL) {
  warn_unused(...)
  mean_draws(row_draws(object, newdata, draws, offset, parent.frame()))
}

#' @rdname slab-rstantools
#' @exportS3Method rstantools::posterior_predict
posterior_predict.slab <- function(object, newdata = NULL, draws = NULL, ..., offset = NULL,
                                   weights = NULL) {
  warn_unused(...)
  drawn <- row_draws(object, newdata, draws, offset, parent.frame(), weights)
  if (!is.null(newdata)) {
    drawn$fit$design <- drawn$design
    drawn$fit$pointwise$data <- known_of_responses(drawn$fit, newdata, weights, ncol(drawn$link))
  }
  over_draws(drawn, function(fit, likelihood) {
    values <- likelihood$simulate(fit)
    if (is.null(fit$family$classes)) values else likelihood$observed(fit, values)
  })
}

#' @rdname slab-rstantools
#' @exportS3Method rstantools::log_lik
log_lik.slab <- function(object, newdata = NULL, draws = NULL, ..., y = NULL, offset = NULL,
                         weights = NULL) {
  warn_unused(...)
  drawn <- row_draws(object, newdata, draws, offset, parent.frame(), weights)
  data <- response_data(drawn$fit, newdata, y, ncol(drawn$link))
  counts <- row_counts(drawn$fit, newdata, weights)
  over_draws(drawn, function(fit, likelihood) {
    rows <- list(mean = fit$linear.predictors, variance = 0, design = drawn$design)
    counts * (likelihood$density(fit, rows, data, fit$weights) + likelihood$log_jacobian(data))
  })
}

# nolint end

#' Draws of the mean response
#' @noRd
mean_draws <- function(drawn) over_draws(drawn, function(fit, likelihood) fit$fitted.values)

#' How often each row was seen, which weights say unless they are precisions
#' @param fit A `slab` fit.
#' @noRd
row_counts <- function(fit, newdata, weights) {
  are_counts <- !is.null(fit$pointwise) || weight_meaning(weights) == "frequency"
  if (is.null(newdata)) {
    return(fit$counts %||% (if (are_counts) fit$weights) %||% 1)
  }
  (if (are_counts) as_weights(weights, NROW(weights))) %||% 1
}

#' What a simulation needs of new rows' responses, such as their trials or their times of entry
#' @param fit A `slab` fit.
#' @param count Integer.
#' @return Their data, or `NULL` if nothing is known.
#' @noRd
known_of_responses <- function(fit, newdata, weights, count) {
  trials <- fit$family$trials
  if (!is.null(trials) && !is.null(weights)) {
    return(cbind(as_weights(weights, count), 0))
  }
  if (!is.null(fit$terms) && has_response(fit, newdata)) {
    data <- tryCatch(response_data(fit, newdata, NULL, count), slabep_error = function(error) NULL)
    if (!is.null(data)) {
      return(data)
    }
  }
  if (!is.null(trials) && all(rowSums(fit$pointwise$data) == trials)) cbind(rep(trials, count), 0)
}

#' The data of the responses that go with some rows
#' @param fit A `slab` fit.
#' @param count Integer. The number of rows.
#' @noRd
response_data <- function(fit, newdata, y, count) {
  if (is.null(newdata)) {
    return(fit$pointwise$data %||% unname(fit$fitted.values + fit$residuals))
  }
  if (is.null(y) && !has_response(fit, newdata)) abort("Give the responses of `newdata` as `y`.")
  y <- in_order(y, "y", list(newdata = row_names(newdata))) %||% new_response(fit, newdata)
  if (NROW(y) != count) {
    abort("`y` has ", counted(NROW(y), "value"), " but `newdata` has ", counted(count, "row"), ".")
  }
  data <- likelihood_of(fit)$as_data(fit, y)
  if (anyNA(data)) abort("`y` has a missing value, or a class that the fit never saw.")
  data
}
