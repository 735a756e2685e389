#' A posterior covariance in factored form, in the engines' units
#'
#' V = diag(diagonal) + plus' plus - M'M for M = left minus diag(right), where any part may be
#' absent. A clamped EP site leaves its coefficient with too small a variance, so V[, j] V[j, ]
#' times `widening` is added for each `widened` j: the change in V if that site alone were not
#' clamped. A fit that averages over hyperparameters may add a `scatter`, R, which adds R R'.
#'
#' @param diagonal Numeric vector or `NULL`.
#' @param plus,minus Designs with one column a predictor, or `NULL`.
#' @param left,right A square matrix and a numeric vector, or `NULL`. They are kept apart so that
#'   `minus` can be the problem's own design, sparse or shared with it.
#' @param variance Numeric vector or `NULL`. The diagonal of V, which `left` needs to be told.
#' @noRd
new_covariance <- function(diagonal = NULL, plus = NULL, minus = NULL, left = NULL, right = NULL,
                           variance = NULL) {
  list(
    diagonal = diagonal, plus = plus, minus = minus, left = left, right = right,
    variance = variance, widened = integer(), widening = numeric()
  )
}

#' A covariance with the variances that EP's clamped sites should have had
#' @param covariance List, from [new_covariance()].
#' @param var,wanted Numeric vectors: its diagonal, and what that should be.
#' @param clamped Integer vector. Where they differ.
#' @noRd
widen <- function(covariance, var, wanted, clamped) {
  if (is.null(covariance$plus %||% covariance$minus)) {
    return(new_covariance(diagonal = wanted))
  }
  covariance$widened <- clamped
  covariance$widening <- (wanted[clamped] - var[clamped]) / var[clamped]^2
  covariance
}

#' Sum a function of each root, with the root's sign
#' @param covariance List, from [new_covariance()].
#' @param term Function of a design; of a function that multiplies a matrix by its left factor
#'   (or, given `TRUE`, by that factor's transpose); and of its right factor, or `NULL`.
#' @noRd
over_roots <- function(covariance, term) {
  signed <- function(root, sign, left = NULL, right = NULL) {
    times_left <- function(m, transposed = FALSE) {
      if (is.null(left)) m else product(left, if (transposed) m else t(m), cross = transposed)
    }
    if (is.null(root)) 0 else sign * term(root, times_left, right)
  }
  signed(covariance$plus, 1) + signed(covariance$minus, -1, covariance$left, covariance$right)
}

#' Some columns of V, before any widening
#' @param covariance List, from [new_covariance()].
#' @param d Integer. The number of predictors.
#' @param which Integer vector.
#' @param control List, from [resolve_control()], or `NULL` outside a fit.
#' @noRd
covariance_columns <- function(covariance, d, which, control = NULL) {
  columns <- matrix(0, d, length(which))
  if (length(which) == 0) {
    return(columns)
  }
  columns[cbind(which, seq_along(which))] <- covariance$diagonal[which] %||% 0
  columns + over_roots(covariance, function(root, times_left, right) {
    chosen <- scale_columns(design_columns(root, which), right[which])
    design_cross(root, times_left(times_left(chosen), TRUE), control) * (right %||% 1)
  })
}

#' The square block of V for some predictors, before any widening
#' @param covariance List, from [new_covariance()].
#' @param which Integer vector.
#' @param control List, from [resolve_control()], or `NULL` outside a fit.
#' @noRd
covariance_block <- function(covariance, which, control = NULL) {
  diag(covariance$diagonal[which] %||% 0, length(which)) +
    over_roots(covariance, function(root, times_left, right) {
      chosen <- times_left(scale_columns(design_columns(root, which), right[which]))
      product(chosen, chosen, cross = TRUE, control)
    })
}

#' R such that the widening and the scatter add R R' to V
#' @param covariance List, from [new_covariance()].
#' @param d Integer.
#' @param control List, from [resolve_control()], or `NULL` outside a fit.
#' @noRd
widening_root <- function(covariance, d, control = NULL) {
  columns <- covariance_columns(covariance, d, covariance$widened, control)
  cbind(scale_columns(columns, sqrt(covariance$widening)), covariance$scatter)
}

#' A factored covariance as a plain matrix
#' @param covariance List, from [new_covariance()].
#' @param d Integer.
#' @noRd
covariance_matrix <- function(covariance, d) {
  whole <- covariance_columns(covariance, d, seq_len(d)) + tcrossprod(widening_root(covariance, d))
  (whole + t(whole)) / 2
}

#' The diagonal of a factored covariance
#' @param covariance List, from [new_covariance()].
#' @param d Integer.
#' @noRd
covariance_diagonal <- function(covariance, d) {
  squares <- function(root, ...) column_squares(root)
  variance <- covariance$variance %||%
    ((covariance$diagonal %||% 0) + over_roots(covariance, squares))
  pmax(variance + rowSums(widening_root(covariance, d)^2), 0)
}

#' A function that gives the variance of `x %*% w`, row by row, for a design `x`
#'
#' It gives two columns: without the widening (`plain`), and with it (`widened`).
#'
#' @param covariance List, from [new_covariance()].
#' @param d Integer.
#' @param control List, from [resolve_control()], or `NULL` outside a fit.
#' @noRd
row_variances <- function(covariance, d, control = NULL) {
  widening <- t(widening_root(covariance, d, control))
  function(x) {
    variance <- if (is.null(covariance$diagonal)) 0 else row_squares(x, covariance$diagonal)
    variance <- variance + over_roots(covariance, function(root, times_left, right) {
      colSums(times_left(design_outer(root, scale_columns(x, right), control))^2)
    })
    plain <- pmax(variance, 0)
    cbind(plain, widened = plain + colSums(design_outer(widening, x, control)^2))
  }
}

#' Draws from N(0, V), one a row
#' @param covariance List, from [new_covariance()].
#' @param d Integer.
#' @param count Integer.
#' @noRd
covariance_draws <- function(covariance, d, count) {
  normals <- function(size) matrix(stats::rnorm(count * size), count)
  from_root <- function(root) t(design_cross(root, t(normals(design_rows(root)))))
  draws <- if (is.null(covariance$diagonal)) {
    0
  } else {
    scale_columns(normals(d), sqrt(covariance$diagonal))
  }
  if (!is.null(covariance$plus)) draws <- draws + from_root(covariance$plus)
  if (!is.null(covariance$minus)) draws <- shrink_draws(draws, covariance)
  draws + from_root(t(widening_root(covariance, d)))
}

#' From draws of N(0, D) to draws of N(0, D - R'R)
#'
#' Subtracts R'A R D^-1 times each draw, with A = (I + sqrt(I - R D^-1 R'))^-1.
#'
#' @param draws Matrix, one row a draw.
#' @param covariance List, from [new_covariance()]: D is its diagonal, or `plus' plus` for groups.
#' @noRd
shrink_draws <- function(draws, covariance) {
  root <- scale_columns(covariance$minus, covariance$right)
  pulled <- if (is.null(covariance$plus)) {
    scale_columns(root, 1 / covariance$diagonal)
  } else {
    t(as.matrix(Matrix::solve(Matrix::crossprod(covariance$plus$main), t(root))))
  }
  left <- covariance$left %||% diag(design_rows(root))
  shape <- eigen(product(product(left, design_outer(pulled, root)), left), symmetric = TRUE)
  basis <- product(left, shape$vectors, cross = TRUE)
  middle <- product(scale_columns(basis, 1 / (1 + sqrt(pmax(1 - shape$values, 0)))), basis)
  draws - t(design_cross(root, product(middle, t(design_outer(pulled, draws)))))
}
