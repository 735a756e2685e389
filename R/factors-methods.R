#' @rdname pip
#' @export
pip.slab_factors <- function(fit, ...) { # nolint: object_name_linter. A method of pip().
  check_no_dots(...)
  check_fit(fit, "slab_factors")$inclusion
}

#' Print, summarize and read a factor model
#'
#' @param object A fit, from [slab_factors()].
#' @param x A fit, or its summary.
#' @param top A whole number: how many features to name for each factor and view.
#' @param ... Ignored.
#' @return `coef()` gives the loadings, `sigma()` a list of each feature's noise as a standard
#'   deviation (1 in a binary view), and `nobs()` the number of samples.
#'   `summary()` gives a list of class `summary.slab_factors`.
#'   Its data frame `factors` has a row for each factor and each view in which it explains over 1%
#'   of the variance: that `share`, the expected number of `features`, and the `leading` ones by
#'   their standardized loadings. `print()` returns `x`, invisibly.
#' @examples
#' summary(slab_factors(list(cars = mtcars[1:7], kinds = mtcars[c("vs", "am")]), factors = 4))
#' @family factor analysis functions
#' @export
summary.slab_factors <- function(object, top = 3, ...) {
  fit <- check_fit(object, "slab_factors")
  top <- check_count(top, "top")
  acts <- which(fit$variance_explained > 0.01, arr.ind = TRUE)
  each <- function(read, type) {
    vapply(seq_len(nrow(acts)), function(i) read(acts[i, 1], acts[i, 2]), type)
  }
  loadings <- standardized_loadings(fit)
  leading <- function(view, factor) {
    size <- abs(loadings[[view]][, factor])
    paste(utils::head(rownames(loadings[[view]])[order(-size)], top), collapse = ", ")
  }
  table <- data.frame(
    factor = acts[, 2], view = names(fit$views)[acts[, 1]], share = fit$variance_explained[acts],
    features = each(function(view, factor) sum(fit$inclusion[[view]][, factor]), numeric(1)),
    leading = each(leading, ""), row.names = NULL
  )
  structure(list(overview = factors_overview(fit), factors = table), class = "summary.slab_factors")
}

#' Each view's loadings for the features that vary, in their standard deviations or in log odds
#' @param fit A `slab_factors` fit.
#' @noRd
standardized_loadings <- function(fit) {
  Map(
    function(loadings, view) loadings[view$used, , drop = FALSE] / view$scale, fit$loadings,
    fit$views
  )
}

#' @rdname summary.slab_factors
#' @export
coef.slab_factors <- function(object, ...) {
  warn_unused(...)
  check_fit(object, "slab_factors")$loadings
}

#' @rdname summary.slab_factors
#' @export
sigma.slab_factors <- function(object, ...) {
  fit <- check_fit(object, "slab_factors")
  Map(function(noise, mean) sqrt(noise %||% (0 * mean + 1)), fit$noise_var, fit$intercepts)
}

#' @rdname summary.slab_factors
#' @export
nobs.slab_factors <- function(object, ...) nrow(check_fit(object, "slab_factors")$scores)

#' @rdname summary.slab_factors
#' @export
print.slab_factors <- function(x, ...) {
  cat(factors_overview(check_fit(x, "slab_factors")), sep = "\n")
  if (ncol(x$scores) > 0) {
    cat("\nVariance explained, in per cent:\n")
    print(round(100 * x$variance_explained, 1))
  }
  invisible(x)
}

#' @rdname summary.slab_factors
#' @export
print.summary.slab_factors <- function(x, ...) {
  cat(x$overview, "", sep = "\n")
  if (nrow(x$factors) > 0) print(x$factors, digits = 2, row.names = FALSE)
  invisible(x)
}

#' The lines that describe a factor model
#' @param fit A `slab_factors` fit.
#' @noRd
factors_overview <- function(fit) {
  describe_view <- function(label) {
    view <- fit$views[[label]]
    paste0(
      label, ": ", counted(length(view$rows), "sample"), ", ",
      counted(nrow(fit$loadings[[label]]), paste(fit$family[[label]], "feature")),
      if (view$missing > 0) sprintf(", %.2g%% missing", 100 * view$missing)
    )
  }
  wrap_lines(c(
    paste0(
      "Sparse factor model of ", counted(nrow(fit$scores), "sample"), ": ", ncol(fit$scores),
      " of ", counted(fit$started, "factor"), " kept"
    ),
    vapply(names(fit$views), describe_view, ""), convergence_line(c(fit, method = "vb")),
    if (ncol(fit$scores) == fit$started) "No factor was dropped, so the data may hold more."
  ))
}

#' Plot a factor model
#'
#' @param x A fit, from [slab_factors()].
#' @param which A character vector of panels, drawn side by side.
#'   * `"variance"`: the variance that each factor explains in each view.
#'   * `"loadings"`: the standardized loadings, one panel a view.
#'   * `"scores"`: the samples on the first two factors.
#'   * `"bound"`: the bound after each sweep.
#' @param top A whole number: the most features to show of a view, those with the largest loadings.
#' @param ... Graphical parameters for the points of the scores and the bound.
#' @return `x`, invisibly.
#' @examples
#' fit <- slab_factors(list(cars = mtcars[1:7], kinds = mtcars[c("vs", "am")]), factors = 4)
#' plot(fit, c("variance", "scores"))
#' plot(fit, "loadings")
#' @family factor analysis functions
#' @export
plot.slab_factors <- function(x, which = "variance", top = 30, ...) {
  fit <- check_fit(x, "slab_factors")
  which <- check_choices(which, "which", c("variance", "loadings", "scores", "bound"))
  top <- check_count(top, "top")
  if (ncol(fit$scores) == 0 && any(which != "bound")) {
    abort("No factor was kept, so only the \"bound\" can be drawn.")
  }
  percent <- 100 * fit$variance_explained
  loadings <- if ("loadings" %in% which) standardized_loadings(fit)
  side_by_side(c(as.list(setdiff(which, "loadings")), seq_along(loadings)), function(panel) {
    if (is.numeric(panel)) {
      return(draw_loadings(loadings[[panel]], names(loadings)[panel], top))
    }
    switch(panel,
      variance = draw_heat_map(percent, "Variance explained, in per cent", labels = round(percent)),
      scores = draw_scatter(
        if (ncol(fit$scores) > 1) fit$scores else cbind(Sample = seq_along(fit$scores), fit$scores),
        ...
      ),
      bound = draw_scatter(cbind(Sweep = seq_along(fit$bound), `Lower bound` = fit$bound), ...)
    )
  })
  invisible(x)
}

#' The largest loadings, grouped by their strongest factor
#' @param loadings Matrix.
#' @param label String.
#' @param top Integer.
#' @noRd
draw_loadings <- function(loadings, label, top) {
  loadings <- loadings[utils::head(order(-rowSums(loadings^2)), top), , drop = FALSE]
  draw_heat_map(
    loadings[order(max.col(abs(loadings), "first")), , drop = FALSE], paste("Loadings:", label)
  )
}

#' Plot the first two columns of some scores
#' @param values Matrix. Its first two columns are drawn, under their names.
#' @param ... Graphical parameters.
#' @noRd
draw_scatter <- function(values, ...) {
  graphics::plot(values[, 1:2, drop = FALSE], type = "n")
  draw_points(list(x = values[, 1], y = values[, 2], col = plot_colours[1]), ...)
}
