# Columns that are the same but for their sign, and have the same prior, are duplicates. The
# posterior treats them alike, so any difference between their estimates is noise.

#' The problem with its `duplicates`, if it has any
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @return In `duplicates`, a list: the `index` of each column that has one, its `set`, and its
#'   `sign` beside some column of that set.
#' @noRd
with_duplicates <- function(problem, prior) {
  if (!is.null(prior$group_sizes)) {
    return(problem)
  }
  # Columns that agree along two arbitrary directions are taken to be the same.
  x <- problem$gram %||% problem$x
  along <- design_cross(x, sin(outer(seq_len(design_rows(x)), c(exp(1), sqrt(2) * 1e3))))
  sign <- ifelse(along[, 1] < 0, -1, 1)
  along <- along * sign / max(abs(along), 1e-300)
  odds <- prior$odds %||% rep(1, problem$d)
  ranked <- order(odds, along[, 1])
  is_same <- abs(diff(along[ranked, 1])) + abs(diff(along[ranked, 2])) < 1e-11 &
    diff(odds[ranked]) == 0
  has_twin <- c(is_same, FALSE) | c(FALSE, is_same)
  if (any(has_twin)) {
    set <- cumsum(!c(FALSE, is_same))[has_twin]
    index <- ranked[has_twin]
    problem$duplicates <- list(index = index, set = match(set, unique(set)), sign = sign[index])
  }
  problem
}

#' Values with those of each set of duplicates replaced by their mean
#' @param values Numeric vector or matrix, with one entry or row a predictor.
#' @param duplicates List, from [with_duplicates()], or `NULL`.
#' @param is_signed Logical. Whether the values change sign with their column.
#' @noRd
shared_by_duplicates <- function(values, duplicates, is_signed = FALSE) {
  if (is.null(duplicates)) {
    return(values)
  }
  sign <- if (is_signed) duplicates$sign else 1
  shared <- as.matrix(values)
  sums <- unname(rowsum(shared[duplicates$index, , drop = FALSE] * sign, duplicates$set))
  shared[duplicates$index, ] <- (sums / tabulate(duplicates$set))[duplicates$set, ] * sign
  if (is.matrix(values)) shared else shared[, 1]
}

#' A problem with its `distinct` columns, or those of its `whole` design, on which EP can run
#'
#' Storing them takes memory, so it is done only if at least a fifth of the columns are copies.
#'
#' @param problem List with a design `x`, its `n` and `d`, and for a Gaussian response its `y`.
#' @param duplicates List, from [with_duplicates()], or `NULL`.
#' @return In `distinct`, the same for those columns, with the `column` among them and the `sign`
#'   of each of the problem's own.
#' @noRd
with_distinct_columns <- function(problem, duplicates = problem$duplicates) {
  if (!is.null(problem$whole)) {
    return(replace(problem, "whole", list(with_distinct_columns(problem$whole, duplicates))))
  }
  copies <- duplicates$index[duplicated(duplicates$set)]
  is_in_n_space <- is.null(problem$gram) && problem$d > problem$n && !is_borrowed(problem$x)
  if (length(copies) < problem$d / 5 || !is_in_n_space) {
    return(problem)
  }
  first <- match(duplicates$set, duplicates$set)
  original <- replace(seq_len(problem$d), duplicates$index, duplicates$index[first])
  kept <- seq_len(problem$d)[-copies]
  problem$distinct <- c(problem[intersect(c("n", "y", "yty"), names(problem))], list(
    x = design_subset(problem$x, kept), d = length(kept), xty = problem$xty[kept],
    column = match(original, kept),
    sign = replace(rep(1, problem$d), duplicates$index, duplicates$sign * duplicates$sign[first])
  ))
  problem
}
