#' Read a cross-validation
#'
#' @param x,object A result of [slab_cv()], or for `print()` its summary.
#' @param top A whole number: how many of the most often selected predictors to show.
#' @param digits A whole number: the significant digits to print.
#' @param type A string: `"response"` for values on the scale of [fitted()][fitted.slab], or
#'   `"link"` for the linear predictor.
#' @param which A character vector of panels, drawn side by side:
#'   * `"predictions"`: the responses against their held-out predictions. For two classes that is a
#'     calibration plot, and for Cox's model the `"risk_groups"`.
#'   * `"selection"`: how often predictors were selected.
#'   * `"roc"` and `"calibration"`: for classes, each against the rest, and for survival at each of
#'     the `times`. Calibration is in up to ten groups of equal size, with 95% intervals.
#'   * `"risk_groups"`: Kaplan-Meier curves for the thirds of the linear predictor.
#'
#'   With `repeats`, the plots and `fitted()` show the first.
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
      list(
        selection = `rownames<-`(selection, NULL), title = likelihood_of(cv)$title,
        repeats = 1 + length(cv$repeats), is_small = isTRUE(cv$is_small),
        notes = validation_notes(cv), small = cv[["small"]]$measures
      )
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

#' Prints a table of measures, and some notes on it
#' @param measures Data frame.
#' @param level Number. That of the intervals.
#' @param notes Character vector.
#' @param digits Integer.
#' @noRd
print_measures <- function(measures, level, notes, digits) {
  rownames(measures) <- sub(
    "^coverage$", sprintf("coverage of %g%%", 100 * level), rownames(measures)
  )
  print(noquote(apply(measures, 1:2, format, digits = digits)), right = TRUE)
  if (length(notes) > 0) cat("", wrap_lines(notes), sep = "\n")
}

#' What a reader of a result's measures should know, as sentences
#' @param result A result of [slab_cv()] or [slab_validate()].
#' @noRd
validation_notes <- function(result) {
  rows <- lapply(result$rows, take_rows, predicted_rows(result))
  unseen <- if (!is.null(rows[["stratum"]])) sum(is.na(rows$fitted)) else 0
  c(
    if (unseen > 0) {
      paste(
        "The concordance alone counts", counted(unseen, "row"), "in strata that the fit never saw."
      )
    },
    if (!isTRUE(result$is_small) && !isTRUE(result$is_calibrated)) {
      underconfidence_line(class_table(result, rows), "held-out")
    }
  )
}

#' Print the summary of a cross-validation
#' @param summary A `summary.slab_cv`.
#' @param top,digits A whole number.
#' @noRd
print_validation <- function(summary, top, digits) {
  folds <- summary$folds
  repeats <- summary$repeats %||% 1
  failed <- !is.na(folds$error)
  warned <- sum(!is.na(folds$warning))
  cat(sep = "\n", wrap_lines(c(
    paste0(
      summary$title, if (isTRUE(summary$is_small)) ", small models", ": ",
      counted(sum(folds$rows) / repeats, "row"), " in ", nrow(folds) / repeats, " folds",
      if (repeats > 1) paste(",", repeats, "times")
    ),
    if (any(failed)) {
      paste(
        counted(sum(failed), "fold"), "failed, leaving out", counted(sum(folds$rows[failed]), "row")
      )
    },
    if (warned > 0) paste(counted(warned, "fold"), "warned")
  )), "")
  measures <- summary$measures
  if (!is.null(summary$small)) measures[c("small_model", "its_error")] <- summary$small
  print_measures(measures, summary$level, summary$notes, digits)
  if (!identical(top, Inf)) top <- check_count(top, "top", least = 0)
  if (top > 0) {
    measure <- if (summary$has_spike) "an inclusion probability" else exceedance_label
    selected <- paste("fits with", measure, "over 0.5")
    if (isTRUE(summary$is_small)) selected <- "small models that hold each predictor"
    cat("\nShare of the ", selected, "\n", sep = "")
    print(utils::head(summary$selection, top), digits = digits, row.names = FALSE)
  }
}

#' @rdname summary.slab_cv
#' @export
fitted.slab_cv <- function(object, type = c("response", "link"), ...) {
  warn_unused(...)
  held_out_values(check_fit(object, "slab_cv"), type)
}

#' Each row's held-out prediction
#' @param result A result of [slab_cv()] or [slab_validate()].
#' @param type String: `"response"` or `"link"`.
#' @noRd
held_out_values <- function(result, type) {
  is_link <- check_choice(type, "type", c("response", "link")) == "link"
  stats::napredict(result$na.action, if (is_link) result$rows$link else result$rows$fitted)
}

#' @rdname summary.slab_cv
#' @export
plot.slab_cv <- function(x, which = c("predictions", "selection"), top = 10, ...) {
  cv <- check_fit(x, "slab_cv")
  top <- check_count(top, "top")
  which <- check_panels(which, cv, "selection")
  side_by_side(which, function(name) {
    if (name == "selection") {
      draw_selection(utils::head(summary(cv)$selection, top), ...)
    } else {
      draw_validation(name, cv, "Held-out", ...)
    }
  })
  invisible(x)
}

#' Plot how often the folds selected each predictor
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
