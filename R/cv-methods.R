#' Read a cross-validation
#'
#' @param x,object A result of [slab_cv()], or for `print()` its summary.
#' @param top A whole number: how many of the most often selected predictors to show.
#' @param digits A whole number: the significant digits to print.
#' @param type A string: `"response"` for values on the scale of [fitted()][fitted.slab], or
#'   `"link"` for the linear predictor.
#' @param which A character vector of panels, drawn side by side: `"predictions"` for the responses
#'   against their held-out predictions, and `"selection"` for how often predictors were selected.
#' @param ... For `plot()`, graphical parameters for the points. Otherwise ignored.
#' @return `summary()` gives a list of class `summary.slab_cv`, with the `measures`, the `folds` and
#'   the `selection` of [slab_cv()], the last in order of frequency. `fitted()` gives each row's
#'   held-out prediction. `print()` and `plot()` return `x`, invisibly.
#' @examples
#' set.seed(1)
#' cv <- slab_cv(am ~ wt + hp + qsec + drat, mtcars, family = binomial(), folds = 3)
#' summary(cv)
#' table(predicted = fitted(cv) > 0.5, observed = mtcars$am)
#' @export
summary.slab_cv <- function(object, ...) {
  warn_unused(...)
  cv <- check_fit(object, "slab_cv")
  selection <- cv$selection[order(-cv$selection$selected, -cv$selection$mean_pip), ]
  structure(
    class = "summary.slab_cv",
    c(
      cv[c("call", "measures", "folds", "level", "has_spike")],
      list(selection = `rownames<-`(selection, NULL), title = likelihood_of(cv)$title)
    )
  )
}

#' @rdname summary.slab_cv
#' @export
print.slab_cv <- function(x, top = 5, digits = 3, ...) {
  print_validation(summary(x), top, digits)
  invisible(x)
}

#' @rdname summary.slab_cv
#' @export
print.summary.slab_cv <- function(x, top = 15, digits = 3, ...) {
  cat("Call: ", paste(deparse(x$call, nlines = 4), collapse = "\n"), "\n\n", sep = "")
  print_validation(x, top, digits)
  said <- ifelse(is.na(x$folds$error), x$folds$warning, x$folds$error)
  if (!all(is.na(said))) {
    cat("", wrap_lines(paste0("Fold ", x$folds$fold, ": ", said)[!is.na(said)]), sep = "\n")
  }
  invisible(x)
}

#' @param summary A `summary.slab_cv`.
#' @inheritParams summary.slab_cv
#' @noRd
print_validation <- function(summary, top, digits) {
  folds <- summary$folds
  failed <- !is.na(folds$error)
  warned <- sum(!is.na(folds$warning))
  cat(sep = "\n", wrap_lines(c(
    paste0(summary$title, ": ", counted(sum(folds$rows), "row"), " in ", nrow(folds), " folds"),
    if (any(failed)) {
      paste(
        counted(sum(failed), "fold"), "failed, leaving out", counted(sum(folds$rows[failed]), "row")
      )
    },
    if (warned > 0) paste(counted(warned, "fold"), "warned")
  )), "")
  measures <- summary$measures
  rownames(measures) <- sub(
    "^coverage$", sprintf("coverage of %g%%", 100 * summary$level), rownames(measures)
  )
  print(noquote(apply(measures, 1:2, format, digits = digits)), right = TRUE)
  if (!identical(top, Inf)) top <- check_count(top, "top", least = 0)
  if (top > 0) {
    cat(
      "\nShare of the fits with",
      if (summary$has_spike) "an inclusion probability" else exceedance_label, "over 0.5\n"
    )
    print(utils::head(summary$selection, top), digits = digits, row.names = FALSE)
  }
}

#' @rdname summary.slab_cv
#' @export
fitted.slab_cv <- function(object, type = c("response", "link"), ...) {
  warn_unused(...)
  rows <- check_fit(object, "slab_cv")$rows
  is_link <- check_choice(type, "type", c("response", "link")) == "link"
  stats::napredict(object$na.action, if (is_link) rows$link else rows$fitted)
}

#' @rdname summary.slab_cv
#' @export
plot.slab_cv <- function(x, which = c("predictions", "selection"), top = 10, ...) {
  cv <- check_fit(x, "slab_cv")
  top <- check_count(top, "top")
  side_by_side(check_choices(which, "which", c("predictions", "selection")), function(name) {
    if (name == "selection") {
      draw_selection(utils::head(summary(cv)$selection, top), ...)
    } else {
      likelihood_of(cv)$draw_predictions(cv$rows, "Held-out", cv$family, ...)
    }
  })
  invisible(x)
}

#' @param selection Data frame, as in [slab_cv()].
#' @param ... Graphical parameters.
#' @noRd
draw_selection <- function(selection, ...) {
  selection <- selection[rev(seq_len(nrow(selection))), ]
  height <- seq_len(nrow(selection))
  before <- open_named_panel(0:1, selection$predictor)
  on.exit(graphics::par(before))
  graphics::title(xlab = "Share of fits that select it")
  graphics::mtext("Crosses: mean probability", adj = 1, line = 0.2, cex = 0.8)
  graphics::segments(0, height, selection$selected, height, col = "grey80")
  graphics::points(selection$mean_pip, height, pch = 4, col = plot_colours[2])
  draw_points(list(x = selection$selected, y = height, pch = 19, col = plot_colours[1]), ...)
}
