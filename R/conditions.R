#' Signal a classed error, warning or message
#' @param ... Character pieces of the text.
#' @param class Character. More specific classes.
#' @noRd
abort <- function(..., class = NULL) {
  stop(errorCondition(paste0(...), class = c(class, "slabep_error")))
}

#' Signal a warning of the package's class
#' @noRd
warn <- function(..., class = NULL) {
  warning(warningCondition(paste0(...), class = c(class, "slabep_warning")))
}

#' Signal a message of the package's class, with its newline
#' @noRd
inform <- function(..., class = NULL) {
  signal_message(paste0(..., "\n"), class)
}

#' Signal a message of the package's class, as it is
#' @param text String, with its own line ending.
#' @param class Character. More specific classes.
#' @noRd
signal_message <- function(text, class) {
  message(structure(
    list(message = text, call = NULL), class = c(class, "slabep_message", "message", "condition")
  ))
}

#' Describe a value for an error message
#' @param value Any object.
#' @noRd
describe <- function(value) {
  if (is.null(value)) {
    "NULL"
  } else if (is.object(value) || !is.atomic(value)) {
    paste0("an object of class <", class(value)[1], ">")
  } else if (is.array(value)) {
    paste("a", paste(dim(value), collapse = " x "), mode(value), class(value)[1])
  } else if (length(value) != 1) {
    paste("a", mode(value), "vector of length", length(value))
  } else if (is.character(value)) {
    encodeString(value, quote = "\"")
  } else {
    format(value, digits = 15)
  }
}

#' List the first few items, quoted
#' @param items Character vector.
#' @param quote String to put on both sides of each.
#' @param most Integer. How many to show.
#' @noRd
enumerate <- function(items, quote = "`", most = 5) {
  shown <- paste0(quote, utils::head(items, most), quote, collapse = ", ")
  if (length(items) > most) paste(shown, "and", length(items) - most, "more") else shown
}

#' A count with its noun
#' @param count Number.
#' @param one,many Strings: the singular and the plural.
#' @noRd
counted <- function(count, one, many = paste0(one, "s")) {
  paste(format(count, big.mark = ",", scientific = FALSE), if (count == 1) one else many)
}

#' The value of some code, without its warnings or messages
#' @param code An expression.
#' @noRd
silently <- function(code) suppressWarnings(suppressMessages(code))
