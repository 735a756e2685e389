# Each check returns the value in plain form, or stops with an error that names the argument.

#' Stop because an argument is not what it must be
#' @param value The offending object.
#' @param name String. The argument's name.
#' @param ... Character pieces that say what it must be.
#' @noRd
abort_argument <- function(value, name, ...) {
  abort("`", name, "` must be ", ..., ", not ", describe(value), ".")
}

#' Whether a value is one finite number
#' @param value Any object.
#' @noRd
is_number <- function(value) is.numeric(value) && length(value) == 1 && is.finite(value)

#' `TRUE` or `FALSE`, checked
#' @param value Object to check.
#' @param name String. The argument's name.
#' @noRd
check_flag <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) abort_argument(value, name, "TRUE or FALSE")
  isTRUE(value)
}

#' A whole number, checked
#' @param value Object to check.
#' @param name String. The argument's name.
#' @param least Integer. The smallest count allowed.
#' @noRd
check_count <- function(value, name, least = 1) {
  if (!is_number(value) || value != round(value) || value < least || value > 1e9) {
    abort_argument(value, name, "a whole number from ", least, " to 1e9")
  }
  as.integer(value)
}

#' A positive number, checked
#' @param value Object to check.
#' @param name String. The argument's name.
#' @param below Number that the value must be less than.
#' @noRd
check_positive <- function(value, name, below = Inf) {
  if (!is_number(value) || value <= 0 || value >= below) {
    abort_argument(value, name, "one number above 0", if (below < Inf) paste(" and below", below))
  }
  as.double(value)
}

#' A number from 0 to 1, checked
#' @param value Object to check.
#' @param name String.
#' @noRd
check_share <- function(value, name) {
  if (!is_number(value) || value < 0 || value > 1) {
    abort_argument(value, name, "one number from 0 to 1")
  }
  as.double(value)
}

#' A hyperparameter as a number, with `NA` for one that is to be learnt
#' @param value Object to check.
#' @param name String. The argument's name.
#' @param most Number. The largest value allowed.
#' @noRd
check_hyperparameter <- function(value, name, most = Inf) {
  if (is.null(value)) {
    return(NA_real_)
  }
  if (!is_number(value) || value <= 0 || value > most) {
    abort_argument(
      value, name, "NULL (to learn it) or one number above 0",
      if (most < Inf) paste(" and at most", most)
    )
  }
  as.double(value)
}

#' One of some strings, checked
#' @param value Object to check. A unique start of a choice will do, and all of them mean the first.
#' @param name String. The argument's name.
#' @param choices Character vector.
#' @noRd
check_choice <- function(value, name, choices) {
  if (identical(value, choices)) {
    return(choices[1])
  }
  position <- if (is.character(value) && length(value) == 1) pmatch(value, choices) else NA
  if (is.na(position)) abort_argument(value, name, "one of ", enumerate(choices, "\"", Inf))
  choices[position]
}

#' One or more choices
#' @param value Object to check.
#' @param name String.
#' @param choices Character vector.
#' @noRd
check_choices <- function(value, name, choices) {
  if (length(value) == 0) check_choice(value, name, choices)
  vapply(value, check_choice, "", name, choices, USE.NAMES = FALSE)
}

#' An object of some class, checked
#' @param value Object to check.
#' @param name String. The argument's name.
#' @param class String. The class it must have.
#' @param maker String. A call that makes one.
#' @noRd
check_class <- function(value, name, class, maker) {
  if (!inherits(value, class)) abort_argument(value, name, "the result of ", maker)
  value
}

#' Refuse arguments that `...` would swallow in silence
#' @param ... The caller's dots, which are not evaluated.
#' @noRd
check_no_dots <- function(...) {
  if (...length() == 0) {
    return(invisible())
  }
  given <- names(as.list(substitute(list(...)))[-1])
  given <- given[nzchar(given)]
  known <- setdiff(names(formals(sys.function(sys.parent()))), "...")
  abort(
    if (length(given) > 0) paste("Unknown argument", enumerate(given)) else "Too many arguments",
    ". The arguments are ", enumerate(known, most = Inf), "."
  )
}

#' Point out arguments that a method of another package's generic has no use for
#' @param ... The caller's dots, which are not evaluated.
#' @noRd
warn_unused <- function(...) {
  given <- names(as.list(substitute(list(...)))[-1]) %||% character(...length())
  # Other packages pass these to every model, and they would change nothing here.
  given <- setdiff(given, c("complete", "use.fallback", "cores", "effects", "parametric"))
  if (length(given) > 0) {
    warn("Ignoring ", enumerate(ifelse(nzchar(given), given, "...")), ", which means nothing here.")
  }
}
