#' Predictions of a Gaussian process
#'
#' @param object A fit, from [slab_gp()].
#' @inheritParams predict.slab
#' @return As for [predict.slab()].
#' @examples
#' fit <- slab_gp(iris[51:150, 3:4], iris$Species[51:150])
#' predict(fit, iris[c(60, 78, 140), ], type = "response", interval = "confidence")
#' @family Gaussian processes
#' @export
predict.slab_gp <- function(object, newdata = NULL,
                            se.fit = FALSE, # nolint: object_name_linter. As in predict.lm().
                            interval = "none", level = 0.95, type = "link", ..., times = NULL) {
  check_no_dots(...)
  fit <- check_fit(object, "slab_gp")
  request <- prediction_request(fit, type, interval, level, se.fit, times)
  if (!is.null(newdata) && !is.null(fit$terms)) newdata <- formula_rows(fit, newdata)$x
  rows <- if (is.null(newdata)) {
    training_rows(fit)
  } else {
    gp_rows(fit, as_new_predictors(newdata, fit))
  }
  predict_latent(fit, rows, request)
}

#' The `mean` and `variance` of the latent function at new rows
#' @param fit A `slab_gp` fit.
#' @param x Matrix, in the user's units.
#' @noRd
gp_rows <- function(fit, x) {
  x <- scale_inputs(as.matrix(x), fit$scaling)
  mean <- variance <- stats::setNames(rep(NA_real_, nrow(x)), rownames(x))
  for (rows in in_blocks(which(stats::complete.cases(x)), 256)) {
    new <- x[rows, , drop = FALSE]
    between <- gp_covariance(fit, fit$hyperparameters, new, fit$x)
    mean[rows] <- between %*% fit$posterior$weights
    variance[rows] <- diag(gp_covariance(fit, fit$hyperparameters, new, new)) -
      rowSums(product(between, fit$posterior$root)^2)
  }
  scale <- fit$scaling$y_scale %||% 1
  list(mean = scale * mean + (fit$scaling$y_centre %||% 0), variance = scale^2 * pmax(variance, 0))
}

#' Print and summarize a Gaussian process
#'
#' @param object A fit, from [slab_gp()].
#' @param x A fit, or its summary.
#' @param ... Ignored.
#' @return `summary()` gives a list of class `summary.slab_gp`, with the quartiles of the
#'   leave-one-out `residuals` or, for two classes, `confusion`: the table of the observed classes
#'   by those that leave-one-out predicts. `print()` returns `x`, invisibly.
#' @examples
#' summary(slab_gp(iris[51:150, 3:4], iris$Species[51:150]))
#' @family Gaussian processes
#' @export
summary.slab_gp <- function(object, ...) {
  fit <- check_fit(object, "slab_gp")
  class_of <- function(is_second) factor(is_second, c(FALSE, TRUE), fit$family$classes)
  rows <- leave_one_out(fit)
  rows_summary <- if (has_two_classes(fit)) {
    observed <- rows$data > 0
    predicted <- observed - rows$residuals > 0.5
    list(confusion = table(observed = class_of(observed), predicted = class_of(predicted)))
  } else {
    list(residuals = stats::quantile(rows$residuals))
  }
  structure(c(list(overview = gp_overview(fit)), rows_summary), class = "summary.slab_gp")
}

#' Whether a fit is of two classes
#' @param fit A `slab_gp` fit.
#' @noRd
has_two_classes <- function(fit) fit$family$family == "binomial"

#' @rdname summary.slab_gp
#' @export
print.summary.slab_gp <- function(x, ...) {
  cat(x$overview, "", sep = "\n")
  if (is.null(x$confusion)) cat("Leave-one-out residuals:\n")
  print(x$confusion %||% signif(x$residuals, 3))
  invisible(x)
}

#' @rdname summary.slab_gp
#' @export
print.slab_gp <- function(x, ...) {
  cat(gp_overview(check_fit(x, "slab_gp")), sep = "\n")
  invisible(x)
}

#' The lines that describe a Gaussian process
#' @param fit A `slab_gp` fit.
#' @noRd
gp_overview <- function(fit) {
  kernel <- if (is.function(fit$kernel)) "your own" else paste("the", sub("_", "-", fit$kernel))
  wrap_lines(c(
    paste0(
      sub("[Rr]egression", "Gaussian process", likelihood_of(fit)$title),
      " with ", kernel, " kernel: ",
      counted(nrow(fit$x), "row"), ", ", counted(ncol(fit$x), "input")
    ),
    dropped_line(fit$na.action), likelihood_of(fit)$describe(fit), convergence_line(fit),
    if (length(fit$learnt) > 0) hyperparameter_line(fit),
    if (has_two_classes(fit)) {
      density <- leave_one_out(fit)$left_out
      sprintf(
        "Leave-one-out: %.1f%% misclassified, log loss %.3f",
        100 * mean(density < log(0.5)), -mean(density)
      )
    } else {
      errors <- leave_one_out(fit)$residuals
      sprintf("Leave-one-out: root mean squared error %.3g", sqrt(mean(errors^2)))
    }
  ))
}

#' Plot a Gaussian process
#'
#' @param x A fit, from [slab_gp()].
#' @param which A character vector of panels, drawn side by side.
#'   * `"probability"`: the probability of the second class, with the rows that were fitted. It is a
#'     curve with its interval for one input, and a map for two.
#'   * `"loo"`: leave-one-out probabilities against how often they came true or, for other
#'     responses, the observed values against their predictions; for any inputs.
#'
#'   `NULL` is the first that can be drawn.
#' @param level A number between 0 and 1: the probability of the interval.
#' @param ... Graphical parameters for the points.
#' @return `x`, invisibly.
#' @examples
#' plot(slab_gp(iris[3:4], iris$Species == "versicolor"))
#' plot(slab_gp(iris[3], iris$Species == "versicolor"), c("probability", "loo"))
#' @family Gaussian processes
#' @export
plot.slab_gp <- function(x, which = NULL, level = 0.95, ...) {
  fit <- check_fit(x, "slab_gp")
  has_map <- has_two_classes(fit) && ncol(fit$x) <= 2
  panels <- c("probability", "loo")
  which <- check_choices(which %||% panels[2 - has_map], "which", panels)
  if ("probability" %in% which && !has_map) {
    abort("The probability can be drawn for two classes and one or two inputs.")
  }
  # The grids are of the inputs themselves.
  fit$terms <- NULL
  inputs <- sweep(scale_columns(fit$x, fit$scaling$scale), 2, -fit$scaling$centre)
  side_by_side(which, function(name) {
    if (name == "loo") {
      draw_left_out(fit, ...)
    } else if (ncol(inputs) == 1) {
      draw_probability_curve(fit, inputs, level, ...)
    } else {
      draw_probability_map(fit, inputs, ...)
    }
  })
  invisible(x)
}

#' Evenly spaced values over a little more than a range
#' @param values Numeric vector.
#' @param count Integer.
#' @noRd
grid_over <- function(values, count) {
  width <- diff(range(values))
  mean(range(values)) + seq(-0.55, 0.55, length.out = count) * if (width > 0) width else 1
}

#' Plot a Gaussian process's class probability against its one input
#' @param fit A `slab_gp` fit.
#' @param inputs Matrix. Its rows, in the user's units.
#' @param level A number between 0 and 1.
#' @param ... Graphical parameters for the points.
#' @noRd
draw_probability_curve <- function(fit, inputs, level, ...) {
  grid <- grid_over(inputs, 200)
  curve <- stats::predict(
    fit, matrix(grid), interval = "confidence", level = level, type = "response"
  )
  open_panel(range(grid), 0:1)
  graphics::title(xlab = fit$scaling$names, ylab = paste("Probability of", fit$family$classes[2]))
  graphics::polygon(
    c(grid, rev(grid)), c(curve[, "lwr"], rev(curve[, "upr"])), col = "grey88", border = NA
  )
  graphics::lines(grid, curve[, "fit"], lwd = 2, col = plot_colours[1])
  draw_points(list(x = inputs, y = fit$pointwise$data > 0, pch = "|", cex = 0.8), ...)
}

#' Plot a Gaussian process's class probability over its two inputs
#' @param fit A `slab_gp` fit.
#' @param inputs Matrix.
#' @param ... Graphical parameters for the points.
#' @noRd
draw_probability_map <- function(fit, inputs, ...) {
  axes <- lapply(1:2, function(j) grid_over(inputs[, j], 70))
  grid <- unname(as.matrix(expand.grid(axes)))
  probability <- matrix(stats::predict(fit, grid, type = "response"), 70)
  graphics::image(
    axes[[1]], axes[[2]], probability,
    zlim = 0:1, col = grDevices::colorRampPalette(c("#9CC9E6", "white", "#F2BD94"))(41),
    xlab = fit$scaling$names[1], ylab = fit$scaling$names[2], las = 1
  )
  if (diff(range(probability)) > 0.01) {
    graphics::contour(
      axes[[1]], axes[[2]], probability,
      levels = c(0.1, 0.5, 0.9), lwd = c(1, 2, 1), col = "grey25", labcex = 0.8, add = TRUE
    )
  }
  class <- 1 + (fit$pointwise$data > 0)
  draw_points(list(x = inputs, pch = c(1, 17)[class], col = plot_colours[class]), ...)
  graphics::legend(
    "bottom", legend = fit$family$classes, pch = c(1, 17), col = plot_colours[1:2], horiz = TRUE,
    inset = 1, xpd = NA, bty = "n"
  )
}
