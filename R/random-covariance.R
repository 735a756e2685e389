# Reading a covariance matrix of a random term, such as a kinship, and matching it to the rows.

#' A random term that has a covariance
#' @param covariance Matrix, from [as_covariance()].
#' @param argument String.
#' @param labels Factor, or `NULL` if no term of a formula has this name.
#' @param rows Integer.
#' @param names Character, or `NULL`.
#' @param data A formula's list of columns, or `NULL`.
#' @param name String. Its name in `random`.
#' @noRd
covariance_term <- function(covariance, argument, labels, rows, names, data, name) {
  known <- rownames(covariance)
  has_any <- function(values) is.atomic(values) && !all(is.na(kinship_rows(values, known)))
  by_name <- is.null(labels) && has_any(names)
  if (by_name) {
    labels <- factor(names, unique(names))
  } else if (is.null(labels)) {
    if (!is.list(data) || !has_any(data[[name]])) {
      return(term_by_position(covariance, argument, rows, names, data))
    }
    labels <- row_labels(data[[name]], name, rows)
  }
  covariance <- named_as(covariance, levels(labels), argument)
  list(labels = labels, covariance = covariance, by_name = by_name)
}

#' A covariance matrix that has a row for each of some labels, under that name
#' @param covariance Matrix, from [as_covariance()].
#' @param wanted Character.
#' @param argument String.
#' @noRd
named_as <- function(covariance, wanted, argument) {
  place <- kinship_rows(wanted, rownames(covariance))
  absent <- wanted[is.na(place)]
  if (length(absent) > 0 && !isTRUE(attr(covariance, "is_from_pairs"))) {
    abort("`", argument, "` has no row named ", enumerate(absent, "\""), ". It is matched by name.")
  }
  rownames(covariance)[place[!is.na(place)]] <- wanted[!is.na(place)]
  if (length(absent) == 0) {
    return(covariance)
  }
  inform("`", argument, "` has no pair with ", enumerate(absent, "\""), ", taken as unrelated.")
  known <- seq_len(nrow(covariance))
  larger <- diag(length(known) + length(absent))
  larger[known, known] <- covariance
  `rownames<-`(larger, c(rownames(covariance), absent))
}

#' The rows of a covariance matrix that some labels name, also where those are called `FID_IID`
#' @param labels Vector.
#' @param known Character, or `NULL`. The matrix's row names.
#' @noRd
kinship_rows <- function(labels, known) {
  labels <- valid_text(label_text(unique(labels)))
  known <- valid_text(known)
  place <- match_names(labels, known)
  # An id may hold the separator too, so a name that is one id twice is cut in the middle.
  individuals <- sub("^(?:(.+)[_: ]\\1|[^_: ]+[_: ](.+))$", "\\1\\2", known, perl = TRUE)
  if (all(is.na(place)) && is_key(individuals)) match_labels(labels, individuals) else place
}

#' A term whose covariance is of the rows themselves, in their order
#' @param covariance Matrix, from [as_covariance()].
#' @param argument String.
#' @param rows Integer.
#' @param names Character, or `NULL`.
#' @param data A formula's list of columns, or `NULL`.
#' @noRd
term_by_position <- function(covariance, argument, rows, names, data) {
  known <- rownames(covariance)
  if (nrow(covariance) != rows) {
    abort(
      "`", argument, "` has ", counted(nrow(covariance), "row"), " but the data have ", rows,
      ", and they have no names in common. Give both the same row names."
    )
  }
  holds_names <- function(column) {
    (is_text(column) || is.integer(column)) && !anyNA(kinship_rows(column, known)) &&
      length(unique(column)) > rows / 2
  }
  column <- if (!is.null(known) && is.list(data)) names(Filter(holds_names, data))
  if (length(column) > 0) {
    warn(
      "`", argument, "` is matched to the rows by position, although its names are those in `",
      column[1], "`. To match by them, give it that name in `random`.",
      class = "slabep_unmatched_names"
    )
  } else if (!is.null(known) && !is.null(names)) {
    warn_of_unmatched_names(known, names, argument, "x")
  }
  rownames(covariance) <- seq_len(rows)
  list(labels = factor(seq_len(rows)), covariance = covariance)
}

#' A symmetric matrix with a mean diagonal of 1, from one as people save it
#' @param value A matrix, a Matrix or a data frame. It may start with columns of ids, of which the
#'   last names its rows, and may have zeros or `NA` in one triangle. Or it has one row a pair.
#' @param argument String.
#' @param limit Number.
#' @noRd
as_covariance <- function(value, argument, limit) {
  is_from_pairs <- !isS4(value) && !is.null(pair_columns(value))
  if (is_from_pairs) value <- from_pairs(as.data.frame(value), argument, limit)
  names <- covariance_names(value, argument)
  check_covariance_size(nrow(value), argument, limit)
  if (ncol(value) > nrow(value)) value <- as.data.frame(value)[-seq_len(ncol(value) - nrow(value))]
  place <- match(make.names(names), make.names(colnames(value)))
  value <- unname(as_predictors(value, argument, dense = TRUE))
  if (length(place) > 0 && is_key(place)) value <- value[, place]
  value <- both_triangles(value)
  check_finite(value, argument)
  size <- mean(diag(value))
  if (any(diag(value) <= 0) || max(abs(value - t(value))) > 0.05 * size) {
    abort("`", argument, "` must be symmetric, with a positive diagonal, as a covariance is.")
  }
  value <- `rownames<-`((value + t(value)) / (2 * size), names)
  structure(value, is_from_pairs = is_from_pairs && !is.null(names))
}

#' Refuse a covariance matrix that is too large for the memory
#' @param argument String.
#' @param limit Number.
#' @noRd
check_covariance_size <- function(rows, argument, limit) {
  check_bytes(64 * rows^2, limit, paste0("`", argument, "`, of ", counted(rows, "row"), ","))
}

#' The columns of the two ids and of the value, if a table has one row a pair; or `NULL`
#'
#' KING and PLINK name their columns. GCTA's tables have three or four, and no names.
#'
#' @param table A matrix or a data frame.
#' @noRd
pair_columns <- function(table) {
  headers <- plain_headers(stats::setNames(nm = colnames(table) %||% character()))
  wanted <- list(c("iid1", "id1"), c("iid2", "id2"), c("kinship", "pihat"))
  named <- vapply(wanted, function(names) c(stats::na.omit(match(names, headers)), NA)[1], 1L)
  if (!anyNA(named)) {
    return(named)
  }
  if (ncol(table) %in% 3:4 && nrow(table) > ncol(table)) c(1, 2, ncol(table))
}

#' A square matrix from a table of pairs. Pairs that it lacks are unrelated.
#' @param table Data frame.
#' @param argument String.
#' @param limit Number.
#' @noRd
from_pairs <- function(table, argument, limit) {
  columns <- pair_columns(table)
  ids <- lapply(table[columns[1:2]], function(column) label_text(decoded(column), argument))
  names <- unique(unlist(ids, use.names = FALSE))
  # GCTA numbers the rows from 0 or from 1, and has their ids in another file.
  counting <- paste(seq_along(names) - "0" %in% names)
  are_positions <- ncol(table) <= 4 && setequal(names, counting)
  if (are_positions) names <- counting
  check_covariance_size(length(names), argument, limit)
  # A coefficient of kinship is half of a correlation.
  times <- 1 + (plain_headers(table)[columns[3]] == "kinship")
  values <- times * as_row_values(table[[columns[3]]], argument, nrow(table))
  places <- cbind(match(ids[[1]], names), match(ids[[2]], names))
  square <- diag(length(names))
  square[rbind(places, places[, 2:1])] <- values
  if (are_positions) square else `rownames<-`(square, names)
}

#' The names of a covariance matrix's rows, or `NULL`
#' @param value A matrix, a Matrix or a data frame.
#' @param argument String.
#' @noRd
covariance_names <- function(value, argument) {
  ids <- ncol(value) - nrow(value)
  if (!ids %in% 0:2) {
    abort(
      "`", argument, "` has ", counted(nrow(value), "row"), " and ", counted(ncol(value), "column"),
      ". It must be a label for each row, a square covariance matrix, or a table of pairs."
    )
  }
  names <- if (ids > 0) {
    as.character(row_labels(as.data.frame(value)[[ids]], argument, nrow(value)))
  } else {
    # R numbers the columns of a file that has no header.
    row_names(value) %||% if (!identical(colnames(value)[1], "V1")) colnames(value)
  }
  if (!is.null(names) && !is_key(names)) {
    abort("`", argument, "` has repeated or missing row names.")
  }
  names
}

#' A matrix with any empty triangle filled from the other
#' @param value A square matrix.
#' @noRd
both_triangles <- function(value) {
  for (side in list(upper.tri(value), lower.tri(value))) {
    if (all(is.na(value[side]) | value[side] == 0)) value[side] <- t(value)[side]
  }
  value
}
