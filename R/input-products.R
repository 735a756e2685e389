# Problems that are known by their cross-products.

#' A few rows with the given cross-products, by a pivoted Cholesky factorization
#' @param products Symmetric matrix.
#' @param most Integer. The most rows that it can have come from.
#' @noRd
equivalent_rows <- function(products, most) {
  size <- sqrt(abs(diag(products)))
  correlation <- products / tcrossprod(ifelse(size > 0, size, 1))
  factor <- suppressWarnings(chol(correlation, pivot = TRUE, tol = 1e-13))
  rank <- min(attr(factor, "rank"), most)
  later <- seq_len(nrow(products)) > rank
  rest <- attr(factor, "pivot")[later]
  factor <- unname(factor[seq_len(rank), order(attr(factor, "pivot")), drop = FALSE])
  error <- max(abs(correlation[rest, rest] - crossprod(factor[, rest, drop = FALSE])), 0)
  scale_columns(if (isTRUE(error < 1e-6)) factor else rounded_rows(correlation, most), size)
}

#' The same for correlations that rounding has left slightly impossible
#'
#' Cutting off the small eigenvalues would let some huge coefficients fit `y` exactly. A ridge of
#' their size says instead that nothing is known so closely, at the price of a row for each column.
#'
#' @param correlation Symmetric matrix.
#' @param most Integer.
#' @noRd
rounded_rows <- function(correlation, most) {
  values <- eigen(correlation, symmetric = TRUE, only.values = TRUE)$values
  excess <- max(-values, values[-seq_len(most)], 1e-8)
  # Two decimals leave about half of this.
  if (excess > 0.012 * sqrt(length(values))) {
    abort(
      "`xtx`, `xty` and `yty` are not positive semidefinite of rank at most n - 1, even allowing ",
      "for rounding. Check that all come from the same `n` rows, centred. For correlations from ",
      "another sample, use slab_finemap()."
    )
  }
  unname(chol((correlation + diag(2 * excess, length(values))) / (1 + 2 * excess)))
}

#' The problem that [new_problem()] would make of the rows behind some cross-products
#' @param rows Matrix with the cross-products of the centred `cbind(x, y)`.
#' @param names Character or `NULL`. The column names of `x`.
#' @param n Integer. The rows of the data.
#' @param means Numeric vector. Of `cbind(x, y)`.
#' @param keep,order Integer vector.
#' @param standardize Logical flag.
#' @noRd
sufficient_problem <- function(rows, names, n, means, keep, standardize, order) {
  d <- ncol(rows) - 1
  check_size(n, 1 + length(keep), d)
  # A wide problem needs a row for every contrast; a tall one only counts those that are zero.
  is_tall <- nrow(rows) > n - 1 || d + 2 < n - 1
  rows <- rbind(rows, matrix(0, (if (is_tall) d + 2 else n - 1) - nrow(rows), d + 1))
  sizes <- function(which) {
    squares <- colSums(rows[, which, drop = FALSE]^2)
    list(
      centre = 0 * squares, means = unname(means[which]), size = sqrt(squares / n),
      sd = sqrt(squares / (n - 1))
    )
  }
  x <- `colnames<-`(rows[, seq_len(d), drop = FALSE], names)
  columns <- sizes(seq_len(d))
  scaling <- list(intercept = TRUE, rows = n, mean_weight = 1)
  flat <- flat_basis(x, columns, keep, intercept = FALSE, weights = NULL)
  problem <- project_problem(
    x, rows[, d + 1], scaling, columns, sizes(d + 1), flat, standardize, order
  )
  if (nrow(rows) > n - 1) problem$gram <- product(problem$x, problem$x, cross = TRUE)
  problem
}

#' A problem without rows, which keeps the units of its products
#' @param products List of `xtx`, `xty` and `yty`, for variables of about unit variance.
#' @param names Character or `NULL`.
#' @param n Integer.
#' @param most_rate `NULL`, or a rate at which the hyperprior is cut off.
#' @noRd
gram_problem <- function(products, names, n, most_rate = NULL) {
  d <- length(names)
  unit <- matrix(1, 1, d + 1)
  scaling <- sufficient_problem(unit, names, 2, numeric(d + 1), integer(), TRUE, seq_len(d))$scaling
  scaling[c("rows", "y_scale", "y_sd", "x_common")] <- list(n, 1, 1, 1)
  scaling[c("x_sd", "x_scale")] <- list(rep(1, d))
  scaled_problem(
    numeric(), n - 1, d, scaling,
    y = numeric(), xty = products$xty, yty = products$yty, gram = products$xtx,
    most_rate = most_rate
  )
}

#' Whether a matrix is worth reading a block of rows at a time
#' @param x Matrix, plain or sparse.
#' @noRd
is_tall <- function(x) is.matrix(x) && length(x) > 1e6 && nrow(x) >= 20 * ncol(x)

#' The problem of a tall `x` with an intercept, from one read and no copy
#' @param x Matrix, from [as_predictors()].
#' @param y Double vector, less any offset.
#' @param standardize Logical flag.
#' @param order Integer vector.
#' @param control List, from [resolve_control()].
#' @return As [new_problem()], or `NULL` if some values need its closer look.
#' @noRd
tall_problem <- function(x, y, standardize, order, control) {
  n <- nrow(x)
  columns <- seq_len(ncol(x) + 1)
  products <- .Call(C_tall_products, x, y, control)
  sums <- products[columns, ncol(products)]
  products <- products[columns, columns] - tcrossprod(sums) / n
  means <- c(x[1, ], y[1]) + sums / n
  if (!all(is.finite(products))) {
    return(NULL)
  }
  faint <- diag(products) / n <= 1e-120 + 1e-24 * means^2
  is_constant <- function(j) all((if (j > ncol(x)) y else x[, j]) == means[j])
  if (all(vapply(which(faint), is_constant, logical(1)))) {
    rows <- equivalent_rows(products, n - 1)
    sufficient_problem(rows, colnames(x), n, means, integer(), standardize, order)
  }
}

#' A symmetric matrix, with its rows in the order of its columns and any names on both
#' @param values As `x` in [as_predictors()].
#' @param name String. The argument's name.
#' @noRd
as_square <- function(values, name) {
  values <- as_predictors(values, name, dense = TRUE)
  if (nrow(values) != ncol(values) || ncol(values) == 0) {
    abort_argument(values, name, "a square matrix")
  }
  check_finite(values, name)
  if (is.null(colnames(values))) colnames(values) <- rownames(values)
  owner <- stats::setNames(list(colnames(values)), paste0("colnames(", name, ")"))
  values <- in_order(values, paste0("rownames(", name, ")"), owner)
  if (!isSymmetric(unname(values), tol = 1e-8)) abort("`", name, "` is not symmetric.")
  values
}

#' Cross-products that were not centred hold `n` times the square of the means
#'
#' So they stay semidefinite when that is taken off, which centred ones do only if the means are
#' small.
#'
#' @param products Matrix. The cross-products of `cbind(x, y)`.
#' @param means Numeric vector.
#' @param n Integer.
#' @noRd
warn_if_uncentred <- function(products, means, n) {
  share <- n * means^2 / diag(products)
  if (!isTRUE(max(share, 0, na.rm = TRUE) > 0.3) || any(share > 1 + 1e-8, na.rm = TRUE)) {
    return(invisible())
  }
  size <- sqrt(pmax(diag(products), 1e-300))
  root <- chol(products / tcrossprod(size) + diag(1e-6 * length(size), length(size)))
  joint <- n * sum(backsolve(root, means / size, transpose = TRUE)^2)
  if (joint > 0.8 && joint <= 1 + 1e-6) {
    warn(
      "`xtx`, `xty` and `yty` look as if they were not centred. If so, subtract ",
      "`n * tcrossprod(x_means)`, `n * x_means * y_mean` and `n * y_mean^2` from them."
    )
  }
}

#' Point out an entry of `xty` whose sign alone sets it against the others
#' @param products Matrix.
#' @param names Character. The predictors.
#' @param n Integer.
#' @param control List, from [resolve_control()].
#' @noRd
warn_if_flipped <- function(products, names, n, control) {
  varies <- which(diag(products) > 0)
  d <- length(varies) - 1
  if (d < 10) {
    return(invisible())
  }
  correlation <- stats::cov2cor(products[varies, varies])
  z <- sqrt(n - 1) * correlation[seq_len(d), d + 1]
  region <- list(ld = correlation, index = seq_len(d), z = z)
  flipped <- names[varies[which(check_region(region, control)$table$status == "flipped")]]
  if (length(flipped) > 0) {
    warn(
      "The sign of `xty` contradicts the correlated predictors' for ", enumerate(flipped),
      ". If it is flipped, as by swapped alleles, the effect that is fitted there is false.",
      class = "slabep_ld_conflict"
    )
  }
}
