# A label identifies a row, a level, a stratum or a row of a covariance matrix. It is the same label
# whether it is stored as a number, as text or as a factor's level.

#' Labels as text, in which whole numbers keep all their digits
#' @param values A vector.
#' @param argument String. Whose they are.
#' @noRd
label_text <- function(values, argument = "labels") {
  if (!is.double(values) || is.object(values)) {
    return(as.character(values))
  }
  is_whole <- is.finite(values) & values == round(values)
  if (any(abs(values[is_whole]) > 2^53)) {
    abort(
      "`", argument, "` has numbers of over 15 digits, which R cannot hold exactly, so different ",
      "ones may have merged. Read them as text, as with `colClasses` in read.csv()."
    )
  }
  replace(sprintf(c("%.15g", "%.0f")[1 + is_whole], values + 0), is.na(values), NA)
}

#' Where each of some labels is among others, or `NA`
#'
#' R writes the number 100000 as "1e+05" in names and levels, so that is the same label.
#'
#' @param labels,known Vectors.
#' @noRd
match_labels <- function(labels, known) {
  in_full <- function(text) {
    is_short <- grepl("^-?[1-9]([.][0-9]+)?e[+](0[5-9]|1[0-5])$", text, useBytes = TRUE)
    replace(text, is_short, label_text(as.double(text[is_short])))
  }
  labels <- label_text(labels)
  known <- label_text(known)
  first_known(match(labels, known), match(in_full(labels), in_full(known)))
}

#' The same for names that should all be found, which [read.csv()] may have made syntactic
#' @param labels,known Vectors.
#' @noRd
match_names <- function(labels, known) {
  position <- match_labels(labels, known)
  if (!anyNA(position)) {
    return(position)
  }
  # The names in ASCII, since invalid text would stop make.names().
  plain <- function(names) make.names(iconv(names, to = "ASCII", sub = "byte"))
  mangled <- match(plain(labels), plain(known))
  if (is_key(mangled)) mangled else position
}

#' Warn that two sets of names have nothing in common, unless either is only the rows' numbers
#' @param given,known Character vectors.
#' @param name,owner Strings. Whose they are.
#' @noRd
warn_of_unmatched_names <- function(given, known, name, owner) {
  is_counting <- function(names) {
    identical(sub("^[xXV]", "", names, useBytes = TRUE), paste(seq_along(names)))
  }
  if (!is_counting(given) && !is_counting(known)) {
    warn(
      "The names of `", name, "` and `", owner, "` have nothing in common, so they are matched by ",
      "position. They start ", enumerate(given, "\"", 2), ", and ", enumerate(known, "\"", 2),
      ". Name both alike, or remove the names with unname() if the order is right.",
      class = "slabep_unmatched_names"
    )
  }
}

#' A label for each row, as a factor whose levels do not depend on how the labels were stored
#' @param values A vector, or a table of one column.
#' @param argument String. Whose they are.
#' @param rows Integer.
#' @param names Character, or `NULL`.
#' @noRd
row_labels <- function(values, argument, rows, names = NULL) {
  values <- in_order(values, argument, list(x = names))
  if (is.data.frame(values)) values <- values[[1]]
  if (!is.atomic(values) || NROW(values) != rows || NCOL(values) != 1) {
    abort_argument(values, argument, "a label for each of the ", counted(rows, "row"))
  }
  values <- decoded(values)
  text <- label_text(values, argument)
  factor(unname(text), unique(text[order(values)]))
}
