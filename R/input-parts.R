# Data that come in parts: tasks, or views.

# Lists such as by() and dplyr::group_split() make are plain enough; a table or a family is not.
is_plain_list <- function(value) {
  is.list(value) && (!is.object(value) || inherits(value, c("by", "list", "listof", "AsIs")))
}

#' A list or a data frame as a list without any class
#' @param value Any object.
#' @noRd
as_plain_list <- function(value) {
  labels <- names(value)
  stats::setNames(lapply(seq_along(value), function(i) .subset2(value, i)), labels)
}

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

#' Say which part an error or a warning is about
#' @param label String.
#' @param code Expression.
#' @noRd
within_part <- function(label, code) {
  placed <- function(condition) {
    replace(condition, "message", paste0("In `", label, "`: ", conditionMessage(condition)))
  }
  withCallingHandlers(
    code,
    slabep_error = function(error) stop(placed(error)),
    slabep_warning = function(warning) {
      warning(placed(warning))
      invokeRestart("muffleWarning")
    }
  )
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
  values <- as_plain_list(values)
  if (length(values) != count) {
    abort(
      "`", name, "` has ", counted(length(values), "element"), " for ", counted(count, noun), "."
    )
  }
  named <- nzchar(names(values) %||% character(count))
  if (is.null(labels) || !any(named) || !all(nzchar(labels))) {
    return(values)
  }
  # As in a call: those with names find their places, and the others fill the rest.
  position <- match_entries(name, names(values)[named], sum(named), labels, noun)
  values[order(!named)][order(c(position, setdiff(seq_len(count), position)))]
}
