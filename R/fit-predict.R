#' Predictions with intervals
#'
#' Standard errors come from the full posterior covariance of the coefficients, and intervals are
#' normal with those standard errors.
#'
#' @param object A fit, from [slab()].
#' @param newdata A data frame or matrix of new rows, or `NULL` for those that were fitted. Columns
#'   are matched by name and others are ignored; if either it or the fit's `x` has no names, by
#'   position. A vector is one row. A row with a missing value gets `NA`.
#' @param se.fit `TRUE` or `FALSE`: whether to return standard errors.
#' @param interval A string: `"none"`, `"confidence"` for the mean response, or `"prediction"` for a
#'   new observation.
#' @param level A number between 0 and 1: the probability that an interval holds.
#' @param type A string: `"link"` or `"response"`, which are the same for a Gaussian model. For two
#'   classes they are the linear predictor and the probability of the second class, averaged over
#'   the posterior, and `"class"` gives the likelier class. A probability's interval is that of the
#'   linear predictor, transformed, and its standard error half the width of the 68% one.
#' @param ... Must be empty. The arguments after it have to be named.
#' @param offset A numeric vector: the offsets of the new rows. A fit that was given an `offset`
#'   needs it, but not for an `offset()` in its formula.
#' @param weights A numeric vector: the rows' weights, for a prediction interval. The default is 1
#'   for new rows, and the fit's own for its own.
#' @return As for [predict.lm()]: a numeric vector or, with an interval, a matrix with columns
#'   `fit`, `lwr` and `upr`. With `se.fit = TRUE`, a list of that (`fit`), `se.fit` and
#'   `residual.scale`.
#' @examples
#' fit <- slab(mtcars[1:28, -1], mtcars$mpg[1:28], method = "ep")
#' predict(fit, mtcars[29:32, ], interval = "prediction", level = 0.9)
#' @export
predict.slab <- function(object, newdata = NULL,
                         se.fit = FALSE, # nolint: object_name_linter. As in predict.lm().
                         interval = c("none", "confidence", "prediction"), level = 0.95,
                         type = c("link", "response", "class"), ..., offset = NULL,
                         weights = NULL) {
  check_no_dots(...)
  fit <- check_fit(object)
  request <- prediction_request(fit, type, interval, level, se.fit)
  if (is.null(newdata) && !is.null(offset)) warn("`offset` is for `newdata`, and is ignored.")
  rows <- if (is.null(newdata)) own_rows(fit) else new_rows(fit, newdata, offset, request)
  likelihood_of(fit)$predict(fit, rows, request, weights)
}

#' The arguments of a `predict()` method, checked
#' @param fit A fit.
#' @param type,interval,level,se_fit As in [predict.slab()].
#' @return A list of them, with the interval's half-width in `sds`, whether it `averages` a response
#'   over the linear predictor, and whether it `needs_variance`.
#' @noRd
prediction_request <- function(fit, type, interval, level, se_fit) {
  if (identical(type, c("response", "link"))) type <- "response"
  type <- check_choice(type, "type", c("link", "response", "class"))
  interval <- check_choice(interval, "interval", c("none", "confidence", "prediction"))
  uncertain <- check_flag(se_fit, "se.fit") || interval != "none"
  likelihood <- likelihood_of(fit)
  if (type == "class" && (uncertain || is.null(likelihood$classify))) {
    abort("`type = \"class\"` is for a fit of two classes, without `interval` or `se.fit`.")
  }
  averages <- type != "link" && !is.null(likelihood$mean_response)
  list(
    type = type, interval = interval, se_fit = se_fit,
    sds = stats::qnorm((1 + check_positive(level, "level", below = 1)) / 2),
    averages = averages, needs_variance = uncertain || averages
  )
}

#' @param rows List of `mean` and `variance`.
#' @param request List, from [prediction_request()].
#' @param noise Numbers. The variance that the interval adds.
#' @param scale Number. The standard deviation of the noise.
#' @noRd
normal_prediction <- function(rows, request, noise, scale) {
  prediction <- rows$mean
  if (request$interval != "none") {
    half <- request$sds * sqrt(rows$variance + noise)
    prediction <- cbind(fit = prediction, lwr = prediction - half, upr = prediction + half)
  }
  if (!request$se_fit) {
    return(prediction)
  }
  list(fit = prediction, se.fit = sqrt(rows$variance), residual.scale = scale)
}

#' The `mean`, `variance`, `response` and any `weights` of the rows that were fitted
#' @param fit A fit.
#' @noRd
own_rows <- function(fit) {
  rows <- list(
    mean = fit$linear.predictors %||% check_rows(fit)$fitted.values, variance = fit$fitted_variance
  )
  rows$weights <- fit$weights
  rows$response <- fit$fitted.values
  lapply(rows, stats::napredict, omit = fit$na.action)
}

#' The `mean` of new rows, and if needed their `variance` and a sampled `response`
#' @param fit A `slab` fit.
#' @inheritParams predict.slab
#' @param request List, from [prediction_request()].
#' @noRd
new_rows <- function(fit, newdata, offset, request) {
  built <- if (is.null(fit$terms)) list(x = newdata) else formula_rows(fit, newdata)
  x <- as_new_predictors(built$x, fit)
  if (is.null(offset) && isTRUE(fit$has_offset)) {
    abort("This fit was given an `offset`, so predict() needs the `offset` of the new rows too.")
  }
  offset <- in_order(offset, "offset", list(newdata = rownames(x)))
  offset <- if (is.null(offset)) 0 else as_row_values(offset, "offset", nrow(x), "newdata")
  offset <- offset + (built$offset %||% 0)
  rows <- list(mean = predict_mean(fit, x) + offset)
  as_known <- function(values) replace(values, is.na(rows$mean), NA)
  if (request$needs_variance) rows$variance <- as_known(predict_variance(fit, x)$widened)
  if (request$averages && fit$method == "gibbs") {
    chance <- blend_mean(fit, function(part) row_densities(part, x, offset, 1)[, "plain"])
    rows$response <- as_known(stats::setNames(chance, rownames(x)))
  }
  rows
}

#' @param fit A `slab` fit.
#' @param x Matrix with the fit's columns, from [as_predictors()].
#' @param control List, from [resolve_control()], or `NULL` outside a fit.
#' @noRd
predict_mean <- function(fit, x, control = NULL) {
  intercept <- if (fit$scaling$intercept) fit$coefficients[[1]] else 0
  slopes <- unname(fit$coefficients[fit$scaling$intercept + seq_len(ncol(x))])
  stats::setNames(intercept + drop(product(x, t(slopes), control = control)), rownames(x))
}
