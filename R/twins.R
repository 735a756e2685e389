# Columns that are the same but for their sign, and have the same prior, are twins. The posterior
# treats them alike, so any difference between their estimates is noise.

#' The problem with its `twins`, if it has any
#' @inheritParams tune
#' @return In `twins`, a list: the `index` of each column that has one, its `set`, and its `sign`
#'   beside some column of that set.
#' @noRd
with_twins <- function(problem, prior) {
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
    problem$twins <- list(index = index, set = match(set, unique(set)), sign = sign[index])
  }
  problem
}

#' Values with those of each set of twins replaced by their mean
#' @param values Numeric vector or matrix, with one entry or row a predictor.
#' @param twins List, from [with_twins()], or `NULL`.
#' @param is_signed Logical. Whether the values change sign with their column.
#' @noRd
shared_by_twins <- function(values, twins, is_signed = FALSE) {
  if (is.null(twins)) {
    return(values)
  }
  sign <- if (is_signed) twins$sign else 1
  means <- rowsum(as.matrix(values)[twins$index, , drop = FALSE] * sign, twins$set) /
    tabulate(twins$set)
  columns <- (seq_len(NCOL(values)) - 1) * NROW(values)
  replace(values, c(outer(twins$index, columns, `+`)), means[twins$set, , drop = FALSE] * sign)
}

#' A problem with its `distinct` columns, or those of its `whole` design, on which EP can run
#'
#' Storing them takes memory, so it is done only if at least a fifth of the columns are copies.
#'
#' @param problem List with a design `x`, its `n` and `d`, and for a Gaussian response its `y`.
#' @inheritParams shared_by_twins
#' @return In `distinct`, the same for those columns, with the `column` among them and the `sign`
#'   of each of the problem's own.
#' @noRd
with_distinct_columns <- function(problem, twins = problem$twins) {
  if (!is.null(problem$whole)) {
    return(replace(problem, "whole", list(with_distinct_columns(problem$whole, twins))))
  }
  copies <- twins$index[duplicated(twins$set)]
  is_in_n_space <- is.null(problem$gram) && problem$d > problem$n && !is_borrowed(problem$x)
  if (length(copies) < problem$d / 5 || !is_in_n_space) {
    return(problem)
  }
  first <- match(twins$set, twins$set)
  original <- replace(seq_len(problem$d), twins$index, twins$index[first])
  kept <- seq_len(problem$d)[-copies]
  problem$distinct <- c(problem[intersect(c("n", "y", "yty"), names(problem))], list(
    x = design_subset(problem$x, kept), d = length(kept), xty = problem$xty[kept],
    column = match(original, kept),
    sign = replace(rep(1, problem$d), twins$index, twins$sign * twins$sign[first])
  ))
  problem
}
