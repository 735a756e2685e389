# Random terms as the engines see them.

#' The name of a random term's variance among the hyperparameters
#' @noRd
variance_name <- function(term) sprintf("var(%s)", term)

#' A likelihood that also declares the `variances` of random terms
#' @param likelihood List, from [latent_likelihood()].
#' @param levels Named integers, or `NULL`. How many levels each term has.
#' @noRd
with_variances <- function(likelihood, levels) {
  likelihood$variances <- variance_name(names(levels))
  likelihood$hypers[likelihood$variances] <- lapply(levels, function(count) {
    new_hyper(
      "other", function(...) c(1e-6, 1e16), function(n, d) max(4 / count, 0.02),
      function(scaling) scaling$y_scale^2, starts = rep(0.3, 3)
    )
  })
  likelihood
}

#' Some rows' multipliers of a term's independent effects
#' @param term List, from [fitted_terms()].
#' @param index Integer vector. The rows' levels, `NA` where they are new.
#' @noRd
term_columns <- function(term, index = term$index) {
  known <- which(!is.na(index))
  if (is.null(term$root)) {
    dims <- c(length(index), length(term$levels))
    return(Matrix::sparseMatrix(known, index[known], x = 1, dims = dims))
  }
  columns <- matrix(0, length(index), ncol(term$root))
  columns[known, ] <- term$root[index[known], ]
  columns
}

#' The number of a random term's independent effects
#' @noRd
term_width <- function(term) ncol(term$root) %||% length(term$levels)

#' The `widths` of the terms as columns, and which is instead the `grouped` one
#'
#' The term of most levels can be integrated out by whitening the rows, at a cost that is linear in
#' its levels.
#'
#' @param terms List, from [fitted_terms()].
#' @param is_worth Function of the number of its levels and of the other terms' columns.
#' @param rotates Logical. Whether a term with a covariance may be that one, by [rotated_rows()].
#' @noRd
term_layout <- function(terms, is_worth, rotates = FALSE) {
  widths <- vapply(terms, term_width, 1)
  plain <- widths * (rotates | vapply(terms, function(term) is.null(term$root), TRUE))
  groups <- any(plain > 0) && is_worth(max(plain), sum(widths) - max(plain))
  grouped <- if (groups) which.max(plain) else integer()
  list(widths = replace(widths, grouped, 0), grouped = grouped)
}

#' EP groups the rows if that leaves it a tall matrix
#' @param problem List, from [latent_problem()].
#' @param x A design. The predictors.
#' @noRd
ep_layout <- function(problem, x) {
  term_layout(problem$random, function(levels, others) {
    is.matrix(x) && ncol(x) + ncol(problem$flat$columns) + others <= problem$n
  })
}

#' The sampler's layout, in which it groups a term unless it has X'X to lose and few levels to gain
#' @param problem List, from [latent_problem()].
#' @return The list of [term_layout()]. It also says whether the grouped term has a covariance, so
#'   that the sampler `rotates` the rows by [rotated_rows()], or else the rows `share_effects`.
#' @noRd
sampler_layout <- function(problem) {
  is_weighted <- has_unequal_rows(problem)
  layout <- term_layout(problem$random, function(levels, others) {
    is_weighted || problem$d + levels + others > problem$n || levels^2 > 20 * problem$n
  }, rotates = problem$likelihood$is_normal && !is_weighted)
  is_grouped <- length(layout$grouped) > 0
  rotates <- is_grouped && !is.null(problem$random[[layout$grouped]]$root)
  c(layout, list(rotates = rotates, share_effects = is_grouped && !rotates))
}

#' Whether the rows of the sampler's regression differ in their noise
#' @param problem List, from [latent_problem()].
#' @noRd
has_unequal_rows <- function(problem) {
  problem$likelihood$sampler$weighs || !is.null(problem$weights)
}

#' The sampler's design and data, turned so that each row has at most one of the grouped effects
#'
#' Independent normal noise stays so under any rotation.
#'
#' @param whole List, from [whole_design()], with the `data` and the `offset`.
#' @param term List. The grouped one, which has a covariance.
#' @noRd
rotated_rows <- function(whole, term) {
  columns <- term_columns(term)
  if (is.null(term$rotation)) {
    # The columns are orthogonal, so their triangular factor is diagonal.
    factors <- qr(columns, tol = 0)
    turned <- function(values) qr.qty(factors, values)
    loading <- diag(factors$qr)
  } else {
    turned <- function(values) product(term$rotation, values, cross = TRUE)
    loading <- sqrt(colSums(columns^2))
  }
  whole$x <- turned(design_columns(whole$x, seq_len(whole$d)))
  whole$offset <- drop(turned(matrix(whole$offset)))
  whole$data <- t(turned(t(whole$data)))
  whole$group <- pmin(seq_len(whole$n), whole$groups)
  whole$loading <- c(loading, numeric(whole$n - whole$groups))
  whole
}

#' Predictors with the flat columns and the random terms, as `src/bridge` reads them
#' @param problem List, from [latent_problem()].
#' @param x A design.
#' @param layout List, from [term_layout()].
#' @return The layout, with the design `x` and its `n` and `d`; and any `group` of each row and the
#'   number of `groups`.
#' @noRd
whole_design <- function(problem, x, layout = ep_layout(problem, x)) {
  columns <- lapply(problem$random[layout$widths > 0], function(term) as.matrix(term_columns(term)))
  more <- do.call(cbind, c(list(problem$flat$columns), unname(columns)))
  grouped <- problem$random[layout$grouped]
  c(
    layout, list(x = design_bind(x, more), n = problem$n),
    d = ncol(if (is.list(x)) x$main else x) + ncol(more),
    if (length(grouped) > 0) list(group = grouped[[1]]$index, groups = term_width(grouped[[1]]))
  )
}

#' The posterior of the independent effects, given all else and a normal site for each row
#' @param problem List, from [latent_problem()].
#' @param precision Numeric vector. Of the sites.
#' @param hyper Named numbers, in the engines' units.
#' @param hazard `NULL`, or the baseline hazard from the same run of EP.
#' @return A list: the `row_precision`; a function that gives what a baseline
#'   leaves of some columns (`centred`); and with random terms, their `columns`,
#'   the effects' `precision`, and a function that gives their `response` to some columns of values.
#' @noRd
effect_system <- function(problem, precision, hyper, hazard = NULL) {
  centred <- function(values) {
    if (is.null(hazard)) {
      return(values)
    }
    .Call(C_risk_centred, problem$risk_sets, hazard, precision, values)
  }
  terms <- problem$random
  if (length(terms) == 0) {
    return(list(row_precision = precision, centred = centred))
  }
  columns <- do.call(cbind, unname(lapply(terms, term_columns)))
  prior <- rep(1 / hyper[variance_name(names(terms))], vapply(terms, term_width, 1))
  cross <- function(values) {
    if (is.matrix(columns)) {
      return(product(precision * columns, values, cross = TRUE))
    }
    Matrix::crossprod(precision * columns, values)
  }
  posterior <- Matrix::forceSymmetric(
    without_rounding(cross(columns)) + Matrix::Diagonal(x = prior)
  )
  list(
    row_precision = precision, centred = centred, columns = columns, precision = posterior,
    response = function(values) Matrix::solve(posterior, cross(values))
  )
}

#' Cross-products as a Matrix, which is sparse if most of them are zero but for rounding
#'
#' So it is with a covariance's root, where all rows have the same precision.
#'
#' @param products Matrix, plain or sparse.
#' @noRd
without_rounding <- function(products) {
  if (!is.matrix(products)) {
    return(products)
  }
  least_correlation <- 1e-7
  products[products^2 < least_correlation^2 * tcrossprod(diag(products))] <- 0
  Matrix::Matrix(
    Matrix::forceSymmetric(products), sparse = mean(products == 0) > 0.5, doDiag = FALSE
  )
}

#' The rows' precision matrix, with the effects and any baseline integrated out, times some columns
#' @param system List, from [effect_system()].
#' @param values Matrix.
#' @noRd
precision_times <- function(system, values) {
  if (ncol(values) == 0) {
    return(values)
  }
  if (!is.null(system$columns)) {
    values <- values - as.matrix(system$columns %*% system$response(system$centred(values)))
  }
  system$row_precision * system$centred(values)
}
