#' Validate a model on new rows
#'
#' Measures how well a fit or a small model predicts rows that it did not see, such as an external
#' cohort. The measures and the plots are those of [slab_cv()], which describes them. Rows that lack
#' a response or a prediction are left out, with a message.
#'
#' @param fit A fit, from [slab()] or [slab_calibrate()], or a small model, from [slab_project()].
#' @param newdata The new rows, in any form that [predict()][predict.slab] takes.
#' @param y Their responses, in the form that the fit was given. With a formula they are found in
#'   `newdata`.
#' @param ... For `plot()`, graphical parameters. Otherwise empty.
#' @param times A numeric vector: the times at which predicted survival is judged.
#' @param level A number between 0 and 1: the probability of the prediction intervals whose coverage
#'   is measured.
#' @param weights A numeric vector: the rows' weights, as in [slab()].
#' @param offset,random,strata As for [predict()][predict.slab].
#' @param group A vector with a label for each row, such as its subject. The standard errors then
#'   allow for dependence within groups.
#' @return A list of class `slab_validation`, for `print()`, `fitted()`, `plot()` and
#'   [slab_compare()]. Its `measures` is a data frame of each one's `estimate` and `std_error`.
#' @examples
#' set.seed(1)
#' lung <- na.omit(survival::lung[-1])
#' train <- seq_len(nrow(lung)) %% 2 == 0
#' fit <- slab(survival::Surv(time, status) ~ ., lung[train, ], family = cox_ph())
#' checked <- slab_validate(fit, lung[!train, ], times = 365)
#' checked
#' plot(checked, c("roc", "calibration", "risk_groups"))
#' @concept external validation
#' @concept Brier score
#' @concept ROC curve
#' @export
slab_validate <- function(fit, newdata, y = NULL, ..., times = NULL, level = 0.9, weights = NULL,
                          offset = NULL, random = NULL, strata = NULL, group = NULL) {
  check_no_dots(...)
  model <- check_fit(fit, c("slab", "slab_projection"))
  if (missing(newdata)) abort("Give the new rows, `newdata`. For the fit's own, use slab_cv().")
  likelihood <- likelihood_of(model)
  y <- validation_response(model, newdata, y)
  n <- NROW(y)
  by_row <- list(y = y, weights = weights, group = group)
  by_row <- Map(in_order, by_row, names(by_row), list(list(newdata = row_names(newdata))))
  is_known <- unname(rowSums(as.matrix(is.na(by_row$y))) == 0)
  if (!any(is_known)) abort("No row of `newdata` has a response.")
  # Rows without a response borrow one, and get no weight.
  y <- take_rows(by_row$y, replace(seq_len(n), !is_known, which.max(is_known)))
  weights <- as_weights(by_row$weights, n)
  data <- likelihood$as_data(model, y)
  if (anyNA(data)) {
    abort("`y` has a class that the fit never saw, in row ", which(is.na(data))[1], ".")
  }
  level <- check_positive(level, "level", below = 1)
  times <- check_validation_times(times, observed_rows(data, y, 1, NULL), likelihood)

  test <- list(
    x = newdata, y = y, weights = weights, offset = offset, labels = with_strata(random, strata)
  )
  settings <- list(level = level, times = times, classes = model$family$classes, centre = 0)
  predicted <- held_out_rows(model, test, settings)
  observed <- observed_rows(data, y, (weights %||% 1) * is_known, attr(predicted, "strata"))
  result <- structure(class = "slab_validation", list(
    format_version = fit_format, family = model$family, level = level, times = times,
    rows = recalibrated_rows(model, c(observed, predicted)),
    clusters = if (!is.null(group)) as_fold_factor(by_row$group, "group", n),
    is_small = inherits(model, "slab_projection"), is_calibrated = !is.null(model$calibration)
  ))
  dropped <- sum((weights %||% rep(1, n)) > 0) - length(predicted_rows(result))
  if (dropped > 0) {
    inform(
      "Leaving out ", dropped, " of ", n, " rows, for missing values.",
      class = "slabep_dropped_rows"
    )
  }
  with_measures(result)
}

#' The responses of new rows: those that were given, or else those of the model's formula
#' @param model A fit or a small model.
#' @param newdata The new rows, in any form that [predict()][predict.slab] takes.
#' @param y Their responses, in the form that the fit was given.
#' @noRd
validation_response <- function(model, newdata, y) {
  if (is.null(y)) {
    if (is.null(model$terms) || !has_response(model, newdata)) {
      abort(
        "Give the new rows' responses, `y`",
        if (!is.null(model$terms)) ", or put them in `newdata`", "."
      )
    }
    y <- new_response(model, if (inherits(model, "slab")) newdata else with_filler(newdata))
  }
  if (is.data.frame(y) && length(y) == 1) y <- y[[1]]
  if (!is.null(dim(newdata)) && NROW(y) != nrow(newdata)) {
    abort("`y` has ", counted(NROW(y), "row"), " but `newdata` has ", nrow(newdata), ".")
  }
  y
}

#' @rdname slab_validate
#' @param x,object A result of `slab_validate()`.
#' @param digits A whole number: the significant digits to print.
#' @export
print.slab_validation <- function(x, digits = 3, ...) {
  result <- check_fit(x, "slab_validation")
  cat(sep = "\n", wrap_lines(paste0(
    likelihood_of(result)$title, if (result$is_small) ", small model",
    if (result$is_calibrated) ", recalibrated", ": ",
    counted(length(predicted_rows(result)), "new row")
  )), "")
  print_measures(result$measures, result$level, validation_notes(result), digits)
  invisible(x)
}

#' @rdname slab_validate
#' @param type A string: `"response"` or `"link"`.
#' @export
fitted.slab_validation <- function(object, type = c("response", "link"), ...) {
  warn_unused(...)
  held_out_values(check_fit(object, "slab_validation"), type)
}

#' @rdname slab_validate
#' @param which A character vector of panels, as for [plot.slab_cv()]. `NULL` gives `"roc"` and
#'   `"calibration"` where they apply, and otherwise `"predictions"`.
#' @export
plot.slab_validation <- function(x, which = NULL, ...) {
  result <- check_fit(x, "slab_validation")
  usual <- if (length(binary_outcomes(result)) > 0) c("roc", "calibration") else "predictions"
  side_by_side(check_panels(which %||% usual, result), function(panel) {
    draw_validation(panel, result, "Predicted", ...)
  })
  invisible(x)
}
