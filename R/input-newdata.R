#' New rows, with their columns in the order of the fit's predictors
#' @param newdata As `x` in [as_predictors()]. A vector is one row, unless there is one predictor.
#' @param fit A `slab` fit.
#' @noRd
as_new_predictors <- function(newdata, fit) {
  wanted <- fit$scaling$names
  if (is.null(dim(newdata)) && is_numeric_like(newdata) && length(wanted) > 1) {
    newdata <- t(as_numbers(newdata, "newdata"))
  }
  if (length(wanted) == 0) {
    return(matrix(0, NROW(newdata), 0, dimnames = list(rownames(newdata), NULL)))
  }
  if (is_matched_by_name(colnames(newdata), fit$scaling)) {
    newdata <- select_columns(newdata, wanted)
  }
  if (is.null(fit$terms)) newdata <- like_columns(newdata, fit$kinds)
  newdata <- as_predictors(newdata, "newdata")
  if (ncol(newdata) != length(wanted)) {
    abort(
      "`newdata` has ", counted(ncol(newdata), "column"), " but the fit has ",
      counted(length(wanted), "predictor"), ". Give it the columns of `x`, in the same order."
    )
  }
  check_finite(newdata, "newdata", is.infinite)
  newdata
}

#' The columns of new rows that a fit wants, matched by name
#' @param newdata Matrix or data frame with column names.
#' @param wanted Character. The fit's predictors.
#' @param name String. The argument's name.
#' @noRd
select_columns <- function(newdata, wanted, name = "newdata") {
  if (is.data.frame(newdata)) class(newdata) <- "data.frame"
  given <- predictor_names(newdata)
  wanted <- as_spelt(wanted, given)
  if (identical(given, wanted)) {
    return(newdata)
  }
  absent <- setdiff(wanted, given)
  if (length(absent) > 0) {
    abort("`", name, "` lacks ", enumerate(absent), ". Columns are matched by name.")
  }
  repeated <- intersect(wanted, c(wanted[duplicated(wanted)], given[duplicated(given)]))
  if (length(repeated) > 0) {
    abort(
      "`", name, "` cannot be matched by name, because more than one column is called ",
      enumerate(repeated), ". Give it exactly the columns of `x`, in the same order."
    )
  }
  decoded(newdata)[, match(wanted, given), drop = FALSE]
}

#' Whether new columns are found by name. A fit without names gives its own, which they may use.
#' @param given The new columns' names, a character vector or `NULL`.
#' @param scaling A fit's `scaling`.
#' @noRd
is_matched_by_name <- function(given, scaling) {
  !is.null(given) && (scaling$named || all(scaling$names %in% given))
}
