# Data that come in parts: tasks, or views.

is_plain_list <- function(value) is.list(value) && !is.object(value)

#' Distinct names, numbered where there are none
#' @param given Character or `NULL`.
#' @param count Integer.
#' @param prefix String.
#' @noRd
element_names <- function(given, count, prefix) {
  labels <- predictor_names(matrix(0, 0, count, dimnames = list(NULL, given)), prefix)
  if (anyDuplicated(labels)) {
    abort(
      "More than one ", prefix, " is called ", enumerate(unique(labels[duplicated(labels)])), "."
    )
  }
  labels
}

#' Say which part an error is about
#' @param label String.
#' @param code Expression.
#' @noRd
within_part <- function(label, code) {
  tryCatch(code, slabep_error = function(error) {
    error$message <- paste0("In `", label, "`: ", conditionMessage(error))
    stop(error)
  })
}

#' An argument with one element for each part, in the parts' order
#' @param values A list, or one value for all.
#' @param name String. The argument's name.
#' @param labels Character or `NULL`. The parts' names.
#' @param count Integer. Their number.
#' @param noun String. What a part is called.
#' @noRd
per_part <- function(values, name, labels, count, noun) {
  if (!is_plain_list(values)) {
    return(rep(list(values), count))
  }
  if (length(values) != count) {
    abort(
      "`", name, "` has ", counted(length(values), "element"), " for ", counted(count, noun), "."
    )
  }
  if (is.null(labels) || !all(nzchar(c(labels, names(values) %||% "")))) {
    return(values)
  }
  values[order(match_entries(name, names(values), count, labels, noun))]
}
