# The columns with a flat prior: the intercept, then those of `keep`.

#' The columns that have a flat prior, and what it takes to project them out
#' @param x Matrix, from [as_predictors()].
#' @param columns List, from [column_sizes()].
#' @param keep Integer vector.
#' @param intercept Logical flag.
#' @param weights Numbers with mean 1, or `NULL`.
#' @return A list of the arguments, the flat `columns` centred and scaled, their weighted `qr`, and
#'   the `log_jacobian` from the density of their weighted contrasts to that of plain ones. If
#'   `simple`, the contrasts come from C instead of the `qr`, which saves copies of `x`.
#' @noRd
flat_basis <- function(x, columns, keep, intercept, weights) {
  kept <- sweep(as.matrix(x[, keep, drop = FALSE]), 2, columns$centre[keep])
  basis <- cbind(matrix(1, nrow(x), intercept), scale_columns(kept, 1 / columns$size[keep]))
  basis[!is.finite(basis)] <- 0
  weighted <- qr(sqrt(weights %||% 1) * basis)
  if (weighted$rank < ncol(basis)) {
    aliased <- keep[weighted$pivot[seq(weighted$rank + 1, ncol(basis))] - intercept]
    abort(
      "`keep` has columns that are constant or combinations of its others: ",
      enumerate(predictor_names(x)[aliased]), ". Leave them out of `keep`."
    )
  }
  log_volume <- function(qr) sum(log(abs(diag(qr$qr))))
  list(
    keep = keep, intercept = intercept, weights = weights, columns = unname(basis), qr = weighted,
    simple = is.matrix(x) && is.null(weights) && length(keep) == 0,
    log_jacobian = if (is.null(weights)) {
      0
    } else {
      sum(log(weights)) / 2 + log_volume(qr(basis)) -
        log_volume(weighted)
    }
  )
}

#' Split scaled columns into their parts along the flat columns and across them
#' @param x Matrix, plain or sparse.
#' @param which Integer vector. Its columns to take.
#' @param centre Numeric vector, for all columns.
#' @param scale Numeric vector, for those taken.
#' @param flat List, from [flat_basis()].
#' @param borrows Logical. Whether to spare a copy of `x`, where `flat` is simple.
#' @return A list: `top`, their coordinates on the flat columns' orthonormal basis (of which the
#'   intercept's is not used), and the design of their contrasts, `rest`.
#' @noRd
project <- function(x, which, centre, scale, flat, borrows = FALSE) {
  q <- flat$qr$rank
  if (!is.matrix(x)) {
    return(project_sparse(scale_columns(x[, which, drop = FALSE], 1 / scale), flat))
  }
  if (borrows && flat$simple) {
    rest <- borrow_columns(x, which, centre, scale, flat$intercept)
    return(list(top = matrix(0, q, length(which)), rest = rest))
  }
  x <- .Call(
    C_scale_columns, x, as.double(which), centre[which], scale, flat$simple && flat$intercept
  )
  if (flat$simple) {
    return(list(top = matrix(0, q, ncol(x)), rest = x))
  }
  x <- sqrt(flat$weights %||% 1) * x
  if (q > 0) x <- qr.qty(flat$qr, x)
  list(top = x[seq_len(q), , drop = FALSE], rest = x[seq(q + 1, nrow(x)), , drop = FALSE])
}

#' Each of the QR's reflections subtracts a matrix of rank one, which is kept as its two factors
#' @param x A dgCMatrix.
#' @param flat List, from [flat_basis()].
#' @noRd
project_sparse <- function(x, flat) {
  q <- flat$qr$rank
  if (!is.null(flat$weights)) x@x <- x@x * sqrt(flat$weights)[x@i + 1]
  mirrors <- unname(flat$qr$qr) * lower.tri(flat$qr$qr)
  mirrors[cbind(seq_len(q), seq_len(q))] <- flat$qr$qraux
  amounts <- matrix(0, ncol(x), q)
  for (k in seq_len(q)) {
    amounts[, k] <- design_cross(
      new_design(x, mirrors, amounts), mirrors[, k, drop = FALSE]
    ) / mirrors[k, k]
  }
  rows <- function(which) {
    new_design(x[which, , drop = FALSE], mirrors[which, , drop = FALSE], amounts)
  }
  list(top = design_columns(rows(seq_len(q)), seq_len(ncol(x))), rest = rows(seq(q + 1, nrow(x))))
}

#' The coefficients of `keep` given the others, in the user's units
#' @param flat List, from [flat_basis()].
#' @param columns List, from [column_sizes()].
#' @param scaling List, as in [new_problem()].
#' @param x_top,y_top Matrices: `top` of [project()] for the scaled predictors, and for `y`.
#' @return A list. At the engine's coefficients w, they are normal with mean
#'   `mean + loading %*% w` and covariance `noise_var * tcrossprod(root)`. `keep` says whose they
#'   are.
#' @noRd
flat_map <- function(flat, columns, scaling, x_top, y_top) {
  keep <- flat$keep
  kept <- flat$intercept + seq_along(keep)
  root <- matrix(0, 0, 0)
  if (length(keep) > 0) {
    root <- backsolve(
      qr.R(flat$qr)[kept, kept, drop = FALSE], diag(length(keep))
    ) / columns$size[keep]
  }
  list(
    keep = keep, mean = drop(root %*% y_top[kept, , drop = FALSE]),
    loading = -scaling$y_scale * root %*% x_top[kept, , drop = FALSE],
    root = root / sqrt(scaling$mean_weight)
  )
}

#' The same with the intercept first
#' @param scaling List, with `flat` from [flat_map()].
#' @param x_means,y_mean Numbers. Where the regression's value is independent of the slopes.
#' @noRd
with_intercept <- function(scaling, x_means, y_mean) {
  flat <- scaling$flat
  less_kept <- function(of_intercept, kept) rbind(of_intercept - x_means[flat$keep] %*% kept, kept)
  own_sd <- 1 / sqrt(scaling$rows * scaling$mean_weight)
  list(
    keep = flat$keep, mean = drop(less_kept(y_mean, matrix(flat$mean, ncol = 1))),
    loading = less_kept(-x_means[scaling$used] * coefficient_units(scaling), flat$loading),
    root = cbind(c(own_sd, 0 * flat$keep), less_kept(0, flat$root))
  )
}

#' Where the flat coefficients, and the engines', stand in `coef()`
#' @param scaling List, from [new_problem()].
#' @noRd
flat_positions <- function(scaling) {
  c(if (scaling$intercept) 1, scaling$intercept + scaling$flat$keep)
}

#' Where the predictors that the engines see are among the coefficients
#' @param scaling List, from [new_problem()].
#' @noRd
used_positions <- function(scaling) scaling$intercept + scaling$used

#' The names of the coefficients, with any intercept first
#' @param scaling List, from [new_problem()].
#' @noRd
coefficient_names <- function(scaling) c(if (scaling$intercept) "(Intercept)", scaling$names)

#' All coefficients in the user's units, one row a draw
#' @param w Matrix of the engine's coefficients.
#' @param scaling List, from [new_problem()].
#' @param scatter Matrix. Standard normals times the noise's standard deviation, one column for
#'   each of the flat coefficients' `root`.
#' @noRd
user_coefficients <- function(w, scaling, scatter = matrix(0, nrow(w), ncol(scaling$flat$root))) {
  flat <- scaling$flat
  names <- coefficient_names(scaling)
  all <- matrix(0, nrow(w), length(names), dimnames = list(NULL, names))
  all[, used_positions(scaling)] <- scale_columns(w, coefficient_units(scaling))
  all[, flat_positions(scaling)] <- rep(flat$mean, each = nrow(w)) + tcrossprod(w, flat$loading) +
    tcrossprod(scatter, flat$root)
  all
}
