#' Recalibrate a fit's class probabilities
#'
#' Where the classes are nearly separable, the posterior holds many small models that each make a
#' few mistakes. Their average classifies well, but its probabilities are too close to even. This
#' raises the probabilities to one power and rescales them to sum to one, which is known as
#' temperature scaling. Nothing is refitted, and no row changes its most probable class.
#'
#' The power minimizes the log loss of the fit's leave-one-out probabilities, with a normal prior on
#' its logarithm whose standard deviation is 0.35. That value was chosen on one set of tumour
#' classes. Where the model is right, recalibration can only add noise, so use it when the fit or
#' [slab_cv()] says that the probabilities are underconfident.
#'
#' Only `predict()`, `fitted()` and [slab_validate()] use the power. The coefficients, the linear
#' predictor, the inclusion probabilities, the residuals and all draws stay those of the posterior.
#'
#' @param fit A fit of [binomial()] classes or of [multiclass()], from [slab()].
#' @return The fit, with the further class `slab_calibrated` and the element `calibration`, whose
#'   `power` is over 1 if the probabilities were made bolder.
#' @references Guo, C., Pleiss, G., Sun, Y. and Weinberger, K. Q. (2017). On calibration of modern
#'   neural networks. *Proceedings of Machine Learning Research*, 70, 1321-1330.
#' @examples
#' set.seed(1)
#' fit <- slab_calibrate(slab(am ~ ., mtcars, family = binomial()))
#' fit$calibration$power
#' predict(fit, mtcars[1:3, ], type = "response")
#' @concept temperature scaling
#' @export
slab_calibrate <- function(fit) {
  fit <- uncalibrated(check_fit(fit))
  if (is.null(likelihood_of(fit)$as_counts)) {
    abort("slab_calibrate() is for a fit of classes, by binomial() or multiclass().")
  }
  table <- left_out_classes(fit, checked_left_out(fit))
  penalized <- function(log_power) class_loss(table, exp(log_power)) + (log_power / 0.35)^2 / 2
  fit$calibration <- list(power = exp(stats::optimize(penalized, c(-2, 2))$minimum))
  structure(with_user_coefficients(fit), class = c("slab_calibrated", class(fit)))
}

#' A fit without any recalibration
#' @param fit A `slab` fit.
#' @noRd
uncalibrated <- function(fit) {
  fit$calibration <- NULL
  structure(fit, class = setdiff(class(fit), "slab_calibrated"))
}

#' Some rows' predicted `probabilities` and weighted `counts`, each a matrix with a column for each
#' class; or `NULL` for a family without such classes
#' @param model A fit, or a result of [slab_cv()] or [slab_validate()].
#' @param rows List of the rows' `data`, `fitted` values and any `weights`.
#' @noRd
class_table <- function(model, rows) {
  as_counts <- likelihood_of(model)$as_counts
  if (is.null(as_counts)) {
    return(NULL)
  }
  probabilities <- if (is.matrix(rows$fitted)) rows$fitted else cbind(1 - rows$fitted, rows$fitted)
  list(
    chances = probabilities,
    counts = (rows$weights %||% 1) * as_counts(rows$data, ncol(probabilities))
  )
}

#' The [class_table()] of a fit's leave-one-out probabilities
#' @param fit A `slab` fit.
#' @param left_out List, from [leave_one_out()].
#' @noRd
left_out_classes <- function(fit, left_out) {
  fitted <- fit$fitted.values + fit$residuals - left_out$residuals
  class_table(fit, list(data = fit$pointwise$data, fitted = fitted, weights = fit$weights))
}

#' Probabilities raised to a power, and rescaled
#' @param probabilities Matrix with a column for each class, or a vector for the second of two.
#' @param power Number.
#' @noRd
tempered <- function(probabilities, power) {
  if (!is.matrix(probabilities)) {
    return(stats::plogis(power * stats::qlogis(probabilities)))
  }
  softmax(power * log(pmax(probabilities, 1e-300)))
}

#' The summed log loss of a [class_table()], at a power
#' @param table List.
#' @param power Number.
#' @noRd
class_loss <- function(table, power) {
  # A probability that is estimated from draws is not known below this.
  scores <- power * log(pmax(table$chances, 1e-8))
  -sum(table$counts * (scores - log_row_sums(scores)), na.rm = TRUE)
}

#' A sentence if bolder probabilities fit clearly better, by a likelihood ratio test at 1%
#' @param table List from [class_table()], or `NULL`.
#' @param source String. What kind of probabilities they are.
#' @noRd
underconfidence_line <- function(table, source) {
  if (is.null(table)) {
    return(NULL)
  }
  best <- stats::optimize(function(power) class_loss(table, power), c(1, 8))$objective
  if (2 * (class_loss(table, 1) - best) > stats::qchisq(0.99, 1)) {
    paste("The", source, "probabilities are underconfident. slab_calibrate() can sharpen them.")
  }
}

#' What a fit's printout says of its calibration, or `NULL`
#' @param fit A `slab` fit.
#' @noRd
calibration_line <- function(fit) {
  if (!is.null(fit$calibration)) {
    return(sprintf(
      "Predicted probabilities are recalibrated: they are the posterior's to the power %.2f.",
      fit$calibration$power
    ))
  }
  if (!is.null(likelihood_of(fit)$as_counts) && !is.null(fit[["left_out"]])) {
    underconfidence_line(left_out_classes(fit, leave_one_out(fit)), "leave-one-out")
  }
}

#' Held-out rows under any recalibration of the model that predicted them
#' @param model A fit or a small model.
#' @param rows List, from [observed_rows()] and [held_out_rows()].
#' @noRd
recalibrated_rows <- function(model, rows) {
  if (!is.null(model$calibration)) {
    rows$fitted <- tempered(rows$fitted, model$calibration$power)
    table <- class_table(model, rows[c("data", "fitted")])
    rows$log_density <- class_log_density(table$chances, table$counts)
  }
  rows
}

#' @rdname slab_calibrate
#' @param object A result of `slab_calibrate()`.
#' @param newdata,type,... As for [predict.slab()] or [fitted.slab()]. Recalibrated probabilities
#'   have no `se.fit` or `interval`.
#' @export
predict.slab_calibrated <- function(object, newdata = NULL, ..., type = "link") {
  predicted <- stats::predict(uncalibrated(object), newdata, ..., type = type)
  if (check_choices(type, "type", c("link", "response", "class", "terms"))[1] != "response") {
    return(predicted)
  }
  if (is.list(predicted) || length(dim(predicted)) != length(dim(object$fitted.values))) {
    abort("Recalibrated probabilities have no `se.fit` or `interval`. Ask the original fit.")
  }
  tempered(predicted, object$calibration$power)
}

#' @rdname slab_calibrate
#' @export
fitted.slab_calibrated <- function(object, ...) {
  tempered(stats::fitted(uncalibrated(object), ...), object$calibration$power)
}
