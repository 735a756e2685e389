#' Predictions of a Gaussian-process classifier
#'
#' @param object A fit, from [slab_gp()].
#' @param interval A string: `"none"` or `"confidence"`.
#' @param type A string: `"link"` for the latent function, `"response"` for the probability of the
#'   second class, averaged over the posterior, or `"class"`.
#' @param ... Must be empty.
#' @inheritParams predict.slab
#' @return As for [predict.slab()].
#' @examples
#' fit <- slab_gp(iris[51:150, 3:4], iris$Species[51:150])
#' predict(fit, iris[c(60, 78, 140), ], type = "response", interval = "confidence")
#' @family Gaussian processes
#' @export
predict.slab_gp <- function(object, newdata = NULL,
                            se.fit = FALSE, # nolint: object_name_linter. As in predict.lm().
                            interval = "none", level = 0.95, type = c("link", "response", "class"),
                            ...) {
  check_no_dots(...)
  fit <- check_fit(object, "slab_gp")
  request <- prediction_request(fit, type, interval, level, se.fit)
  rows <- if (is.null(newdata)) own_rows(fit) else gp_rows(fit, as_new_predictors(newdata, fit))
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
  list(mean = mean, variance = pmax(variance, 0))
}

#' Print and summarize a Gaussian-process classifier
#'
#' @param object A fit, from [slab_gp()].
#' @param x A fit, or its summary.
#' @param ... Ignored.
#' @return `summary()` gives a list of class `summary.slab_gp`, whose `confusion` is the table of
#'   the observed classes by those that leave-one-out predicts. `print()` returns `x`, invisibly.
#' @examples
#' summary(slab_gp(iris[51:150, 3:4], iris$Species[51:150]))
#' @family Gaussian processes
#' @export
summary.slab_gp <- function(object, ...) {
  fit <- check_fit(object, "slab_gp")
  class_of <- function(is_second) factor(is_second, c(FALSE, TRUE), fit$family$classes)
  confusion <- table(
    observed = class_of(fit$pointwise$data > 0),
    predicted = class_of(stats::fitted(fit, "loo", ...) > 0.5)
  )
  structure(list(overview = gp_overview(fit), confusion = confusion), class = "summary.slab_gp")
}

#' @rdname summary.slab_gp
#' @export
print.summary.slab_gp <- function(x, ...) {
  cat(x$overview, "", sep = "\n")
  print(x$confusion)
  invisible(x)
}

#' @rdname summary.slab_gp
#' @export
print.slab_gp <- function(x, ...) {
  cat(gp_overview(check_fit(x, "slab_gp")), sep = "\n")
  invisible(x)
}

#' @param fit A `slab_gp` fit.
#' @noRd
gp_overview <- function(fit) {
  kernel <- if (is.function(fit$kernel)) "your own" else paste("the", sub("_", "-", fit$kernel))
  wrap_lines(c(
    paste0(
      likelihood_of(fit)$label, " Gaussian process with ", kernel, " kernel: ",
      counted(nrow(fit$x), "row"), ", ", counted(ncol(fit$x), "input")
    ),
    likelihood_of(fit)$describe(fit), convergence_line(fit),
    if (length(fit$learnt) > 0) hyperparameter_line(fit),
    sprintf(
      "Leave-one-out: %.1f%% misclassified, log loss %.3f",
      100 * mean(fit$pointwise$left_out < log(0.5)), -mean(fit$pointwise$left_out)
    )
  ))
}

#' Plot a Gaussian-process classifier
#'
#' @param x A fit, from [slab_gp()].
#' @param which A character vector of panels, drawn side by side.
#'   * `"probability"`: the probability of the second class, with the rows that were fitted. It is a
#'     curve with its interval for one input, and a map for two.
#'   * `"loo"`: leave-one-out probabilities against how often they came true, for any inputs.
#' @param level A number between 0 and 1: the probability of the interval.
#' @param ... Graphical parameters for the points.
#' @return `x`, invisibly.
#' @examples
#' plot(slab_gp(iris[3:4], iris$Species == "versicolor"))
#' plot(slab_gp(iris[3], iris$Species == "versicolor"), c("probability", "loo"))
#' @family Gaussian processes
#' @export
plot.slab_gp <- function(x, which = if (ncol(x$x) <= 2) "probability" else "loo", level = 0.95,
                         ...) {
  fit <- check_fit(x, "slab_gp")
  which <- check_choices(which, "which", c("probability", "loo"))
  if ("probability" %in% which && ncol(fit$x) > 2) {
    abort("The probability can be drawn for one or two inputs, not ", ncol(fit$x), ".")
  }
  inputs <- sweep(scale_columns(fit$x, fit$scaling$scale), 2, -fit$scaling$centre)
  side_by_side(which, function(name) {
    if (name == "loo") {
      draw_calibration(fit, ...)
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

#' @param fit A `slab_gp` fit.
#' @param inputs Matrix. Its rows, in the user's units.
#' @inheritParams plot.slab_gp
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

#' @inheritParams draw_probability_curve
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
