#' Predictors as a plain double matrix, or a dgCMatrix if they are sparse enough to gain by it
#' @param x A numeric or logical matrix or vector, a data frame of such, or a Matrix.
#' @param name String. The argument's name.
#' @param dense Logical. Whether only a plain matrix will do.
#' @noRd
as_predictors <- function(x, name = "x", dense = FALSE) {
  if (inherits(x, "Matrix")) {
    return(from_matrix_class(x, dense))
  }
  if (is.data.frame(x)) x <- from_data_frame(x, name)
  if (!has_numbers(x) || length(dim(x)) > 2) {
    abort_argument(x, name, "a numeric matrix or a data frame of numbers")
  }
  x <- as_numbers(x, name)
  if (length(dim(x)) < 2) matrix(x, dimnames = list(names(x), NULL)) else x
}

#' A Matrix as a dgCMatrix if it is to stay sparse, and otherwise as a plain matrix
#' @param x A Matrix.
#' @param dense Logical.
#' @noRd
from_matrix_class <- function(x, dense) {
  # Loads the classes' methods, which a matrix that was read from a file does not do.
  loadNamespace("Matrix")
  if (!dense && methods::is(x, "sparseMatrix")) {
    x <- methods::as(methods::as(methods::as(x, "CsparseMatrix"), "generalMatrix"), "dMatrix")
    if (length(x@x) < 0.3 * prod(dim(x))) {
      return(without_factorization(x))
    }
  }
  as.matrix(x) + 0
}

#' A copy of a matrix without the factorizations that the package Matrix caches in it
#'
#' Matrix writes those into its argument in place, and another release of it cannot read them. So a
#' fit neither stores one, nor lets Matrix solve with a matrix that it stores.
#'
#' @param x Any matrix.
#' @noRd
without_factorization <- function(x) {
  if (isS4(x) && methods::.hasSlot(x, "factors")) attr(x, "factors") <- list()
  x
}

#' A data frame of numeric columns as a matrix
#' @param x Data frame.
#' @param name String. The argument's name.
#' @noRd
from_data_frame <- function(x, name) {
  class(x) <- "data.frame"
  usable <- vapply(x, has_numbers, logical(1))
  if (!all(usable)) {
    check_text_columns(x[!usable], name)
    abort(
      "`", name, "` has columns that are not numeric: ", enumerate(names(x)[!usable]),
      ". Drop them, convert them, or use a formula, which expands factors."
    )
  }
  classed <- which(vapply(x, is.object, logical(1)))
  if (length(classed) > 0) x[classed] <- Map(as_numbers, unclass(x)[classed], names(x)[classed])
  as.matrix(x)
}

#' One finite number for each row, as a plain double vector
#' @param values A numeric or logical vector, or a matrix or data frame of one such column.
#' @param name String. The argument's name.
#' @param rows Integer. The number of rows.
#' @param owner String. Whose rows they are.
#' @noRd
as_row_values <- function(values, name, rows, owner = "x") {
  values <- as_numbers(check_row_values(values, name, rows, owner), name)
  bad <- which(!is.finite(values))
  if (length(bad) > 0) {
    abort_not_finite(name, values[bad[1]], paste("position", bad[1]), length(bad))
  }
  as.double(values)
}

#' The values as one column, if they are of a kind and a length that will do
#' @param values A numeric or logical vector, or a matrix or data frame of one such column.
#' @param name,owner String.
#' @param rows Integer.
#' @noRd
check_row_values <- function(values, name, rows, owner) {
  if (is.data.frame(values) && length(values) == 1) values <- values[[1]]
  if (inherits(values, "Matrix")) values <- as.matrix(values)
  if (inherits(values, "Surv")) {
    abort(
      "`", name, "` holds survival times. Those are for `y`, under cox_ph() or censored_normal()."
    )
  }
  if (is.character(values) && looks_numeric(values)) {
    check_text_columns(list2DF(stats::setNames(list(c(values)), name)), NULL)
  }
  if (!has_numbers(values) || length(values) != NROW(values)) {
    abort_argument(values, name, "a numeric vector")
  }
  if (length(values) != rows) {
    abort(
      "`", name, "` has ", counted(length(values), "value"), " but `", owner, "` has ",
      counted(rows, "row"), ". Give one value for each row."
    )
  }
  values
}

#' What the tidymodels packages say that some weights are: `"frequency"`, `"importance"` or `""`
#' @param weights Any object.
#' @noRd
weight_meaning <- function(weights) {
  meanings <- c("frequency", "importance")
  c(meanings[inherits(weights, paste0("hardhat_", meanings, "_weights"), which = TRUE) > 0], "")[1]
}

#' The rows' weights, checked, or `NULL`
#' @param weights As `values` in [as_row_values()], or `NULL`.
#' @param rows Integer.
#' @param owner String.
#' @noRd
as_weights <- function(weights, rows, owner = "x") {
  weights <- if (!is.null(weights)) as_row_values(weights, "weights", rows, owner)
  if (any(weights < 0)) {
    first <- which(weights < 0)[1]
    abort(
      "`weights` must not be negative, but has ", format(weights[first]), " at position ", first,
      "."
    )
  }
  weights
}

#' Refuse a missing or infinite value, and say where it is
#' @param name String. The argument's name.
#' @param value Number. The first offending value.
#' @param where String. Its place.
#' @param count Integer. How many there are.
#' @noRd
abort_not_finite <- function(name, value, where, count) {
  abort(
    "`", name, "` has ", format(value), " at ", where,
    if (count > 1) paste0(" (", counted(count, "value"), " are missing or infinite)"),
    ". Remove those rows or impute the values",
    if (is.na(value) && name %in% c("x", "y")) ", as slab() does with `missing = \"impute\"`", "."
  )
}

#' An error that says where, if a matrix has a bad value
#' @param x Matrix, from [as_predictors()].
#' @param name String. The argument's name.
#' @param is_bad Function of the values.
#' @noRd
check_finite <- function(x, name = "x", is_bad = Negate(is.finite)) {
  values <- if (is.matrix(x)) x else x@x
  bad <- which(is_bad(values))
  if (length(bad) > 0) {
    place <- if (is.matrix(x)) arrayInd(bad[1], dim(x)) else c(x@i[bad[1]] + 1, sum(x@p < bad[1]))
    where <- sprintf("row %d of column %d (`%s`)", place[1], place[2], predictor_names(x)[place[2]])
    abort_not_finite(name, values[bad[1]], where, length(bad))
  }
  invisible(x)
}

#' Column names, with `x1`, `x2`, ... where there are none
#' @param x Matrix or data frame.
#' @param prefix String. What to put before those numbers.
#' @noRd
predictor_names <- function(x, prefix = "x") {
  given <- colnames(x) %||% character(ncol(x))
  blank <- which(is.na(given) | !nzchar(given))
  replace(given, blank, sprintf("%s%d", prefix, blank))
}

#' The rows' offsets, checked, or `NULL`
#' @param offset As `values` there, or `NULL`.
#' @param rows Integer.
#' @param likelihood List, from [new_likelihood()].
#' @param owner String.
#' @noRd
as_offset <- function(offset, rows, likelihood, owner = "x") {
  if (is.numeric(offset) && !is.object(offset)) offset <- pmax(offset, likelihood$least_offset)
  if (!is.null(offset)) as_row_values(offset, "offset", rows, owner)
}
