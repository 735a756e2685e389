# Sparse regressions among what the factors leave of the variables. A factor model overlooks a few
# correlated variables among many.

most_neighbours <- 6

#' Each variable's regression on a few others, between their residuals from the factors
#'
#' The residuals are those that would be seen if the variable were missing. A neighbour is taken if
#' its partial correlation would be unlikely by chance among so many.
#'
#' @param imputer List, as [new_imputer()] has it so far.
#' @param z Matrix of standardized variables, with `NA`.
#' @param control List, from [resolve_control()].
#' @return A list of two matrices with a column for each variable: the `index` of its neighbours,
#'   padded with 0, and their `slopes`; and the `share` of its residual variance that they explain.
#' @noRd
find_relations <- function(imputer, z, control) {
  relations <- list(
    index = matrix(0L, most_neighbours, ncol(z)), slopes = matrix(0, most_neighbours, ncol(z)),
    share = numeric(ncol(z))
  )
  scores <- fill_rows(c(imputer, list(mean = 0)), z)$scores
  residuals <- z - product(scores, imputer$loadings)
  residuals <- replace(sweep(residuals, 2, colMeans(residuals, na.rm = TRUE)), is.na(z), 0)
  residuals[, imputer$scale == 0] <- 0
  whitened <- imputer$loadings %*% score_root(imputer, TRUE)
  leverage <- pmin(rowSums(whitened^2) / imputer$own, 0.99)
  seen <- colMeans(!is.na(z))
  norms <- sqrt(pmax(colSums(residuals^2), 1e-300))
  least_chi_square <- 2 * log(ncol(z)) + 4
  # The search is quadratic in the variables, so among thousands it serves only the incomplete ones.
  wanted <- which(ncol(z) <= 2000 | seen < 1)
  for (block in in_blocks(wanted, max(2^22 %/% ncol(z), 16))) {
    # Without variable j the scores are others, and each residual gains this multiple of j's.
    moves <- scale_columns(
      product(whitened, whitened[block, , drop = FALSE]), 1 / (imputer$own * (1 - leverage))[block]
    )
    products <- product(residuals, residuals[, block, drop = FALSE], TRUE, control) +
      seen * scale_columns(moves, norms[block]^2)
    chi_squares <- nrow(z) * (products / outer(norms, norms[block]))^2
    chi_squares[cbind(block, seq_along(block))] <- 0
    for (b in which(colSums(chi_squares > least_chi_square) > 0)) {
      j <- block[b]
      closest <- utils::head(order(-chi_squares[, b]), min(3 * most_neighbours, ncol(z) - 1))
      rows <- which(!is.na(z[, j]))
      others <- residuals[rows, closest, drop = FALSE] +
        outer(residuals[rows, j], moves[closest, b]) * !is.na(z[rows, closest, drop = FALSE])
      found <- forward_regression(residuals[rows, j] / (1 - leverage[j]), others, least_chi_square)
      taken <- seq_along(found$index)
      relations$index[taken, j] <- closest[found$index]
      relations$slopes[taken, j] <- found$slopes
      relations$share[j] <- found$share
    }
  }
  relations
}

#' Least squares by forward selection, without an intercept
#' @param y Numeric vector.
#' @param x Matrix.
#' @param least_chi_square Number. What a column must add, by the score test.
#' @return A list: the `index` of the columns taken, their `slopes`, and the `share` explained.
#' @noRd
forward_regression <- function(y, x, least_chi_square) {
  gram <- crossprod(cbind(x, y))
  left <- gram
  response <- ncol(gram)
  index <- integer()
  while (length(index) < min(most_neighbours, length(y) / 5)) {
    squares <- diag(left)
    gains <- ifelse(squares > 1e-8 * diag(gram), left[, response]^2 / squares, 0)[-response]
    unexplained <- max(squares[response], 1e-8 * gram[response, response])
    if (!isTRUE(length(y) * max(gains) > least_chi_square * unexplained)) break
    index <- c(index, which.max(gains))
    left <- left - tcrossprod(left[, last(index)]) / squares[last(index)]
  }
  list(
    index = index, share = min(1 - left[response, response] / gram[response, response], 1 - 1e-8),
    slopes = if (length(index) > 0) {
      solve(gram[index, index], gram[index, response], tol = 0)
    } else {
      numeric()
    }
  )
}

#' The factors' imputations, corrected by the residuals of each variable's observed neighbours
#' @param imputer List, from [new_imputer()]. Formats before 5 have no relations.
#' @param filled List, from [fill_rows()].
#' @param z Matrix of standardized variables, with `NA`.
#' @noRd
with_relations <- function(imputer, filled, z) {
  relations <- imputer$relations
  residuals <- replace(z - product(filled$scores, imputer$loadings), is.na(z), 0)
  for (j in which(relations$share > 0 & colSums(is.na(z)) > 0)) {
    rows <- which(is.na(z[, j]))
    index <- relations$index[relations$index[, j] > 0, j]
    slopes <- relations$slopes[seq_along(index), j]
    filled$z[rows, j] <- filled$z[rows, j] + residuals[rows, index, drop = FALSE] %*% slopes
    observed <- (!is.na(z[rows, index, drop = FALSE])) %*% proportions(
      slopes^2 * imputer$own[index]
    )
    explained <- observed * relations$share[j] * filled$variance[rows, j]
    filled$variance[rows, j] <- filled$variance[rows, j] - explained
    filled$residual_var[rows, j] <- pmax(filled$residual_var[rows, j] - explained, 0)
  }
  filled
}
