# Whatever has names is matched by them. Row numbers are no names, and repeated names say nothing
# about order.

#' The names of a vector's entries or of a table's rows, or `NULL`
#' @param value Any object.
#' @noRd
row_names <- function(value) {
  if (is.data.frame(value)) {
    return(if (.row_names_info(value) > 0) rownames(value))
  }
  if (is.null(dim(value))) names(value) else rownames(value)
}

#' Some rows of a matrix, or entries of a vector
#' @param value A vector or a table.
#' @param index Positions, or a logical vector.
#' @noRd
take_rows <- function(value, index) {
  if (length(dim(value)) == 2) value[index, , drop = FALSE] else value[index]
}

#' A vector or table in the order of another's names
#' @param values Any object. One of the wrong length is left for a later check.
#' @param name String. The argument's name.
#' @param owners Named list of character vectors or `NULL`s. The first that has names in common
#'   with `values` decides.
#' @noRd
in_order <- function(values, name, owners) {
  for (owner in names(owners)) {
    position <- name_order(row_names(values), owners[[owner]], name, owner)
    if (!is.null(position)) {
      return(if (is.unsorted(position)) take_rows(values, position) else values)
    }
  }
  given <- row_names(values)
  is_comparable <- function(known) {
    all(is_key(given), is_key(known), length(given) == length(known), !are_digits(c(given, known)))
  }
  for (owner in utils::head(names(Filter(is_comparable, owners)), 1)) {
    warn_of_unmatched_names(given, owners[[owner]], name, owner)
  }
  values
}

#' Whether some names are all there and all different
#' @param names Character vector.
#' @noRd
is_key <- function(names) length(names) > 0 && !anyNA(names) && !anyDuplicated(names)

#' Whether some names are all whole numbers
#' @param names Character vector.
#' @noRd
are_digits <- function(names) all(grepl("^[1-9][0-9]*$", names, useBytes = TRUE))

#' Where each of the `known` names is among those `given`, or `NULL` if they say nothing
#' @param given,known Character vectors, or `NULL`.
#' @param name,owner Strings. Whose they are.
#' @noRd
name_order <- function(given, known, name, owner) {
  if (!all(length(given) == length(known), is_key(given), is_key(known))) {
    return(NULL)
  }
  position <- match_names(known, given)
  if (identical(position, seq_along(known))) {
    return(position)
  }
  if (are_row_numbers(given, known, name, owner) || all(is.na(position))) {
    return(NULL)
  }
  if (anyNA(position)) {
    abort(
      "The names of `", name, "` do not match those of `", owner, "`: it lacks ",
      enumerate(known[is.na(position)]), " and has ", enumerate(given[-stats::na.omit(position)]),
      ". Correct them, or remove them with unname() to match by position."
    )
  }
  position
}

#' Whether names that differ are only what subsetting leaves of row numbers
#'
#' Numbers that go beyond the count of rows, and are the same on both sides, identify the rows.
#'
#' @param given,known Character vectors, or `NULL`.
#' @param name,owner String.
#' @noRd
are_row_numbers <- function(given, known, name, owner) {
  counting <- as.character(seq_along(known))
  if (!are_digits(c(given, known))) {
    return(FALSE)
  }
  if (setequal(given, known) && !setequal(known, counting)) {
    return(FALSE)
  }
  if (setequal(given, known) || !(identical(given, counting) || identical(known, counting))) {
    warn(
      "The names of `", name, "` and `", owner, "` differ, but look like row numbers, so they are ",
      "matched by position. If they identify the rows, put both in the same order first."
    )
  }
  TRUE
}

#' Names as `known` spells them, with or without a formula's backticks
#' @param given,known Character vectors.
#' @noRd
as_spelt <- function(given, known) {
  lost <- which(!given %in% known)
  typed <- as_typed(known)
  found <- first_known(match(given[lost], typed), match(as_typed(given[lost]), typed))
  replace(given, lost[!is.na(found)], known[found[!is.na(found)]])
}

#' Names as the user typed them, without the backticks and escapes that a formula gives them
#' @param names Character, or `NULL`.
#' @noRd
as_typed <- function(names) {
  names <- as.character(names)
  has_quotes <- grepl("`", names, fixed = TRUE, useBytes = TRUE)
  quoted <- gregexpr("`(\\\\.|[^`\\\\])+`", names[has_quotes], perl = TRUE)
  regmatches(names[has_quotes], quoted) <- lapply(
    regmatches(names[has_quotes], quoted), vapply, FUN.VALUE = "",
    function(name) tryCatch(as.character(str2lang(name)), error = function(error) name)
  )
  names
}

#' The positions of the columns that an argument chooses
#' @param chosen Names, positions, a logical vector or `NULL`.
#' @param name String. The argument's name.
#' @param x Matrix.
#' @param as_given Logical. Whether names keep their own order, rather than that of the columns.
#' @noRd
as_columns <- function(chosen, name, x, as_given = FALSE) {
  known <- predictor_names(x)
  if (!is_text(chosen)) {
    return(unique(as_positions(chosen %||% integer(), name, known)))
  }
  chosen <- as_spelt(as.character(chosen), known)
  absent <- setdiff(chosen, known)
  if (length(absent) > 0) {
    abort("`", name, "` names what is not a predictor: ", enumerate(absent), ".")
  }
  if (as_given) match(chosen, known) else which(known %in% chosen)
}

#' Positions from a logical mask or from numbers, checked
#' @param chosen Positions, or a logical vector. Either may have names, as from [which()].
#' @param name String. The argument's name.
#' @param known Character. What there is to choose from.
#' @noRd
as_positions <- function(chosen, name, known) {
  if (is.logical(chosen) && length(chosen) == length(known) && !anyNA(chosen)) {
    return(which(as.vector(in_order(drop(chosen), name, list(x = known)))))
  }
  if (is.numeric(chosen) && are_among(names(chosen), known)) {
    return(match(names(chosen), known))
  }
  if (!is.numeric(chosen) || !all(as_numbers(chosen, name) %in% seq_along(known))) {
    abort_argument(chosen, name, "names, or positions from 1 to ", length(known))
  }
  as.integer(as_numbers(chosen, name))
}

#' Whether some names identify entries among others
#' @param given,known Character vector.
#' @noRd
are_among <- function(given, known) is_key(given) && is_key(known) && all(given %in% known)
