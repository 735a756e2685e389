# A design is a plain matrix, or a list that stands for `main - u %*% t(b)` with `main` sparse and
# few columns in `u` and `b`. The second form centres a sparse matrix without filling it in. A third
# is in design-borrowed.R.

#' The design `main - u %*% t(b)`, which stays in that form if `main` is sparse
#' @param main Matrix, plain or a dgCMatrix.
#' @param u,b Plain matrices.
#' @noRd
new_design <- function(main, u = matrix(0, nrow(main), 0), b = matrix(0, ncol(main), 0)) {
  if (!is.matrix(main)) {
    list(main = main, u = u, b = b)
  } else if (ncol(u) > 0) {
    main - product(u, b)
  } else {
    main
  }
}

#' The number of a design's rows
#' @param a A design.
#' @noRd
design_rows <- function(a) if (is_borrowed(a)) a$rows else nrow(if (is.list(a)) a$main else a)

#' `tcrossprod()`, or `crossprod()` if `cross`, of plain or sparse matrices, as a plain one
#' @param a,b Matrices.
#' @param cross Logical.
#' @param control List, from [resolve_control()], or `NULL` outside a fit.
#' @noRd
product <- function(a, b, cross = FALSE, control = NULL) {
  if (isS4(a) || isS4(b)) {
    return(unname(as.matrix(if (cross) Matrix::crossprod(a, b) else Matrix::tcrossprod(a, b))))
  }
  free <- if (cross) c(ncol(a), ncol(b)) else c(nrow(a), nrow(b))
  # Finding the settings costs more than a small product would save.
  if (as.double(length(a)) * free[2] > if (is.null(control)) 1e6 else 1e5) {
    control <- control %||% resolve_control(slab_control())
    # One vector is bound by memory, and R would first scan the matrix for missing values.
    if (any(free[2] == 1, min(free) > 1 & max(free) >= 8 & control$backend != "blas")) {
      return(.Call(C_product, a, b, c(control[c("backend", "threads")], cross = cross)))
    }
  }
  unname(if (cross) crossprod(a, b) else tcrossprod(a, b))
}

#' `a %*% t(b)` for two designs
#' @param a,b Matrix.
#' @param control List, from [resolve_control()], or `NULL` outside a fit.
#' @noRd
design_outer <- function(a, b, control = NULL) {
  if (is_borrowed(a)) {
    borrowed_outer(a, b, control)
  } else if (is.list(a)) {
    design_outer(a$main, b) - product(a$u, t(design_outer(t(a$b), b)))
  } else if (is.list(b)) {
    product(a, b$main) - tcrossprod(product(a, t(b$b)), b$u)
  } else {
    product(a, b, control = control)
  }
}

#' `t(a) %*% b` for two designs
#' @param a,b Matrix.
#' @param control List, from [resolve_control()], or `NULL` outside a fit.
#' @noRd
design_cross <- function(a, b, control = NULL) {
  if (is_borrowed(a)) {
    borrowed_cross(a, b, control)
  } else if (is.list(a)) {
    design_cross(a$main, b) - product(a$b, t(design_cross(a$u, b)))
  } else if (is.list(b)) {
    product(a, b$main, cross = TRUE) - tcrossprod(product(a, b$u, cross = TRUE), b$b)
  } else {
    product(a, b, cross = TRUE, control = control)
  }
}

#' Some columns, as a plain matrix
#' @param a A design.
#' @param which Integer vector.
#' @noRd
design_columns <- function(a, which) {
  a <- design_subset(a, which)
  if (is.list(a)) new_design(unname(as.matrix(a$main)), a$u, a$b) else a
}

#' Some columns, as a design
#' @param a A design.
#' @param which Integer vector.
#' @noRd
design_subset <- function(a, which) {
  if (!is.list(a)) {
    return(a[, which, drop = FALSE])
  }
  if (is_borrowed(a)) {
    return(written_out(a, which))
  }
  new_design(a$main[, which, drop = FALSE], a$u, a$b[which, , drop = FALSE])
}

#' A design with more columns
#' @param a A design.
#' @param more Plain matrix.
#' @noRd
design_bind <- function(a, more) {
  if (!is.list(a)) {
    return(cbind(a, more))
  }
  new_design(cbind(a$main, Matrix::drop0(more)), a$u, rbind(a$b, matrix(0, ncol(more), ncol(a$b))))
}

#' Each column times a number
#' @param a A design, or a sparse matrix.
#' @param factors Numeric vector, or `NULL` for ones.
#' @noRd
scale_columns <- function(a, factors) {
  if (is.null(factors)) {
    return(a)
  }
  if (is_borrowed(a)) {
    return(replace(a, "factor", list(a$factor * factors)))
  }
  if (is.list(a)) {
    return(new_design(scale_columns(a$main, factors), a$u, a$b * factors))
  }
  if (is.matrix(a)) {
    return(a * rep.int(factors, rep.int(nrow(a), length(factors))))
  }
  a@x <- a@x * rep(factors, diff(a@p))
  a
}

#' Each column's sum of squares
#' @param a A design.
#' @noRd
column_squares <- function(a) {
  if (!is.list(a)) {
    # The squares of a large design would double its memory.
    return(if (length(a) > 1e6) nrow(a) * column_sizes(a, FALSE)$size^2 else colSums(a^2))
  }
  if (is_borrowed(a)) {
    return(borrowed_squares(a))
  }
  low_rank <- product(a$b, product(a$u, a$u, cross = TRUE)) -
    2 * product(a$main, a$u, cross = TRUE)
  pmax(unname(Matrix::colSums(a$main^2)) + rowSums(a$b * low_rank), 0)
}

#' Each row's weighted sum of squares
#' @param a A design.
#' @param weights Numeric vector, one a column.
#' @noRd
row_squares <- function(a, weights) {
  if (!is.list(a)) {
    return(drop(a^2 %*% weights))
  }
  low_rank <- a$u %*% crossprod(a$b, a$b * weights) - 2 * product(a$main, t(a$b * weights))
  drop(product(a$main^2, t(weights))) + rowSums(a$u * low_rank)
}
