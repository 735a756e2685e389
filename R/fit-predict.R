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
#' @param type A string: `"response"` or `"link"`, which are the same for a Gaussian model.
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
                         type = c("response", "link"), ..., offset = NULL, weights = NULL) {
  check_no_dots(...)
  fit <- check_fit(object)
  interval <- check_choice(interval, "interval", c("none", "confidence", "prediction"))
  level <- check_positive(level, "level", below = 1)
  check_choice(type, "type", c("response", "link"))
  needs_se <- check_flag(se.fit, "se.fit") || interval != "none"
  rows <- if (is.null(newdata)) own_rows(fit) else new_rows(fit, newdata, offset, needs_se)
  prediction <- rows$mean
  if (interval != "none") {
    weights <- as_weights(weights, length(prediction), "newdata") %||% rows$weights %||% 1
    noise <- if (interval == "prediction") noise_of(fit) / weights else 0
    half <- stats::qnorm((1 + level) / 2) * sqrt(rows$variance + noise)
    prediction <- cbind(fit = prediction, lwr = prediction - half, upr = prediction + half)
  }
  if (!se.fit) {
    return(prediction)
  }
  list(fit = prediction, se.fit = sqrt(rows$variance), residual.scale = sqrt(noise_of(fit)))
}

#' The `mean`, `variance` and `weights` of the rows that were fitted
#' @param fit A `slab` fit.
#' @noRd
own_rows <- function(fit) {
  rows <- list(mean = check_rows(fit)$fitted.values, variance = fit$fitted_variance)
  rows$weights <- fit$weights
  lapply(rows, stats::napredict, omit = fit$na.action)
}

#' The `mean` of new rows, and their `variance` if it is needed
#' @param fit A `slab` fit.
#' @inheritParams predict.slab
#' @param needs_se Logical.
#' @noRd
new_rows <- function(fit, newdata, offset, needs_se) {
  built <- if (is.null(fit$terms)) list(x = newdata) else formula_rows(fit, newdata)
  x <- as_new_predictors(built$x, fit)
  if (is.null(offset) && isTRUE(fit$has_offset)) {
    abort("This fit was given an `offset`, so predict() needs the `offset` of the new rows too.")
  }
  offset <- if (is.null(offset)) 0 else as_row_values(offset, "offset", nrow(x), "newdata")
  mean <- predict_mean(fit, x) + offset + (built$offset %||% 0)
  list(
    mean = mean, variance = if (needs_se) replace(predict_variance(fit, x)$widened, is.na(mean), NA)
  )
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
