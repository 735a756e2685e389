#' Use a small model
#'
#' @param object,x A small model, from [slab_project()].
#' @param newdata A data frame or matrix of new rows. It needs only the columns that the model uses.
#'   Without names, it has either just those, in their order, or all that the fit had.
#' @param type A string, as for [predict.slab()].
#' @param ... For `plot()`, graphical parameters for the points. Otherwise empty.
#' @param offset,times,strata Vectors, as for [predict.slab()]. `print()` shows the baseline
#'   survival of Cox's model at the `times`.
#' @return `predict()` gives a value for each row, and `coef()` the coefficients in the units of the
#'   data. `print()` writes out all that a prediction needs, with any knots, centres, contrasts and
#'   baseline survival. `plot()` shows what each size loses. Both return `x`, invisibly.
#' @examples
#' set.seed(1)
#' fit <- slab(am ~ ., mtcars, family = binomial())
#' small <- slab_project(fit, mtcars, size = 2)
#' small
#' predict(small, mtcars[1:3, ], type = "response")
#' @export
predict.slab_projection <- function(
  object, newdata, type = c("link", "response", "class", "survival"), ..., offset = NULL,
  times = NULL, strata = NULL
) {
  check_no_dots(...)
  small <- check_format(object)
  if (missing(newdata)) {
    abort("Give `newdata`, since a small model does not keep its rows.")
  }
  request <- prediction_request(small, type, "none", 0.95, FALSE, times)
  rows <- projection_rows(small, newdata, offset, request, with_strata(NULL, strata))
  likelihood_of(small)$predict(small, rows, request, NULL)
}

#' What [new_rows()] gives for a fit, for a small model, which has no random effects
#' @param small A `slab_projection`.
#' @param newdata,offset As for [predict.slab_projection()].
#' @param request List, from [prediction_request()].
#' @param labels List of the rows' labels, of which only the strata are used.
#' @noRd
projection_rows <- function(small, newdata, offset, request, labels) {
  # From here on it is a fit of the chosen columns alone.
  all <- small$scaling$names
  small$scaling$names <- all[small$columns]
  newdata <- if (is.null(small$terms)) chosen_columns(newdata, small, all) else with_filler(newdata)
  design <- new_design_rows(small, newdata, offset, random = labels[names(labels) == strata_term])
  mean <- predict_mean(small, design$x) + design$offset
  list(
    mean = mean, variance = 0 * mean + small$variance, design = design,
    response = if (is.matrix(mean)) softmax(mean)
  )
}

#' The chosen columns of new rows that have all the fit's and no names to tell them by
#' @param newdata A data frame or matrix of new rows.
#' @param small A `slab_projection`.
#' @param all Character. The fit's predictors.
#' @noRd
chosen_columns <- function(newdata, small, all) {
  if (is.null(dim(newdata)) && length(newdata) == length(all) && length(all) > 1) {
    newdata <- t(newdata)
  }
  given <- colnames(newdata)
  is_named <- !is.null(given) && (small$scaling$named || all(small$scaling$names %in% given))
  is_whole <- NCOL(newdata) == length(all) && (!is_named || identical(given, all))
  if (is_whole && length(dim(newdata)) == 2) newdata[, small$columns, drop = FALSE] else newdata
}

#' The terms and coding of a fit, changed so that new rows need only the variables of some columns
#'
#' Every other variable is made from a filler of zeros. Dropping its terms instead could change how
#' the factors of those that are left are coded.
#'
#' @param fit A `slab` fit with a formula.
#' @param assign Integer vector. The term of each column that is not a plain one.
#' @param columns Integer vector.
#' @noRd
needing_only <- function(fit, assign, columns) {
  terms <- fit$terms
  coding <- fit$coding
  factors <- attr(terms, "factors")
  used <- if (length(factors) > 0) {
    factors[, assign[columns[columns <= length(assign)]], drop = FALSE]
  }
  classes <- attr(terms, "dataClasses")
  needed <- c(
    attr(terms, "response"), attr(terms, "offset"), if (!is.null(used)) which(rowSums(used) > 0)
  )
  for (i in setdiff(seq_len(length(attr(terms, "predvars")) - 1), needed)) {
    name <- names(classes)[i]
    attr(terms, "predvars")[[i + 1]] <- if (!is.null(coding$levels[[name]])) {
      bquote(rep(.(coding$levels[[name]][1]), length(.filler)))
    } else if (startsWith(classes[[i]], "nmatrix")) {
      bquote(matrix(0, length(.filler), .(as.integer(sub("nmatrix.", "", classes[[i]])))))
    } else if (classes[[i]] == "logical") {
      quote(.filler > 0)
    } else {
      quote(.filler)
    }
    coding$kinds$frame <- coding$kinds$frame[names(coding$kinds$frame) != name]
  }
  coding$plain <- intersect(coding$plain, fit$scaling$names[columns])
  list(terms, coding)
}

#' Terms whose offsets read the zeros that [with_filler()] adds
#' @param terms A terms object.
#' @noRd
with_filled_offsets <- function(terms) {
  for (offset in attr(terms, "offset")) attr(terms, "predvars")[[offset + 1]] <- quote(.filler)
  terms
}

#' New rows with a column `.filler` of zeros, which stands in for unneeded variables
#' @param newdata Data frame or matrix.
#' @noRd
with_filler <- function(newdata) {
  newdata <- formula_data(newdata)
  if (!is.list(newdata)) abort_argument(newdata, "newdata", "a data frame")
  newdata$.filler <- numeric(if (is.data.frame(newdata)) nrow(newdata) else NROW(newdata[[1]]))
  newdata
}

#' @rdname predict.slab_projection
#' @export
coef.slab_projection <- function(object, ...) {
  warn_unused(...)
  check_format(object)$coefficients
}

#' @rdname predict.slab_projection
#' @export
plot.slab_projection <- function(x, ...) {
  path <- check_format(x)$path
  height <- rev(seq_len(nrow(path)))
  labels <- c("0: none", paste0(path$size, ": ", path$added)[-1])
  before <- open_named_panel(range(0, path$loss, small_loss), rev(labels))
  on.exit(graphics::par(before))
  graphics::title(xlab = "Log loss added to the fit's, a row")
  graphics::mtext("Filled: in the model. Dotted: a small loss", adj = 1, line = 0.2, cex = 0.8)
  graphics::abline(v = small_loss, lty = 3)
  graphics::lines(path$loss, height, col = "grey70")
  symbols <- ifelse(path$size <= x$size, 19, 21)
  draw_points(
    list(x = path$loss, y = height, pch = symbols, col = plot_colours[1], bg = "white"), ...
  )
  invisible(x)
}
