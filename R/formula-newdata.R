#' New rows for a fit with a formula
#' @param fit A `slab` fit.
#' @param newdata Data frame, list or matrix.
#' @return A list of `x` and the formula's own `offset`.
#' @noRd
formula_rows <- function(fit, newdata) {
  coding <- fit$coding
  terms <- stats::delete.response(fit$terms)
  newdata <- formula_data(newdata)
  if (!is.list(newdata)) abort_argument(newdata, "newdata", "a data frame")
  check_new_variables(newdata, c(free_variables(attr(terms, "predvars")), coding$plain), fit)
  frame <- new_frame(terms, newdata, coding$kinds)
  for (name in names(coding$levels)) {
    frame[[name]] <- with_levels(frame[[name]], coding$levels[[name]], name)
  }
  for (name in names(frame)[attr(terms, "dataClasses")[names(frame)] == "numeric"]) {
    frame[[name]] <- as_predictors(frame[name], "newdata")[, 1]
  }
  if (length(coding$plain) > 0) {
    plain <- like_columns(list2DF(newdata[coding$plain]), coding$kinds$data)
    frame[["(plain)"]] <- as_predictors(plain, "newdata")
  }
  x <- in_basis(frame_predictors(terms, frame, coding$contrasts), coding$basis)
  list(x = x, offset = stats::model.offset(frame))
}

#' Refuse new rows that lack a variable of the formula
#' @param newdata A list of columns.
#' @param used Character. The variables of the formula.
#' @param fit A `slab` fit. One from an earlier release may still look up constants.
#' @noRd
check_new_variables <- function(newdata, used, fit) {
  absent <- setdiff(used, names(newdata))
  is_constant <- vapply(absent, function(name) {
    value <- if (is.null(fit$coding$kinds)) get0(name, environment(fit$terms))
    is.atomic(value) && !is.null(value) && length(value) < fit$scaling$rows
  }, logical(1))
  if (!all(is_constant)) abort("`newdata` lacks ", enumerate(absent[!is_constant]), ".")
  check_column_names(newdata, "newdata", used)
}

#' A model frame of new rows, as numbers in the units that were fitted
#' @param terms A terms object.
#' @param newdata From [formula_data()].
#' @param kinds List of the [column_kinds()] of the `data` and of the `frame`, or `NULL` if the fit
#'   did not record them.
#' @noRd
new_frame <- function(terms, newdata, kinds) {
  alike <- function(columns, wanted) if (is.null(kinds)) columns else like_columns(columns, wanted)
  used <- intersect(names(newdata), all.vars(attr(terms, "predvars")))
  if (length(used) > 0) newdata[used] <- alike(newdata[used], kinds$data)
  frame <- explained(
    stats::model.frame(terms, newdata, na.action = NULL), "`newdata` does not fit the formula"
  )
  # A difference of times chooses its units from its values.
  with_numbers(
    alike(frame, kinds$frame), names(Filter(function(column) inherits(column, "Surv"), frame))
  )
}

#' Some values as a factor with the fitted levels. A new level is refused.
#' @param values Vector. A column of new data.
#' @param levels Character. Those that the fit saw, which may include `NA`.
#' @param name String. The column's name.
#' @noRd
with_levels <- function(values, levels, name) {
  levels <- as.character(levels)
  place <- match_labels(values, levels)
  unseen <- unique(label_text(values)[is.na(place) & !is.na(values)])
  if (length(unseen) > 0) {
    abort(
      "`", name, "` in `newdata` has levels that the fit never saw: ", enumerate(unseen, "\""),
      ". It saw ", enumerate(levels, "\""), "."
    )
  }
  factor(levels[place], levels, exclude = NULL)
}

#' Whether new rows have the variables of a formula's response
#' @param fit A `slab` fit.
#' @param newdata Data frame or matrix.
#' @noRd
has_response <- function(fit, newdata) {
  response <- attr(fit$terms, "predvars")[[2]]
  !is.null(response) && all(free_variables(response) %in% colnames(newdata))
}

#' The response of new rows for which [has_response()] holds
#' @param fit A `slab` fit.
#' @param newdata Data frame, list or matrix.
#' @noRd
new_response <- function(fit, newdata) {
  new_frame(fit$terms, formula_data(newdata), fit$coding$kinds)[[1]]
}
