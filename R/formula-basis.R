# Under `groups = "terms"` each term is fitted in an orthonormal basis of the space that it adds to
# its lower-order terms. A normal slab is the same in every such basis, so the coding that the user
# typed changes nothing. The columns that are fitted are the user's times `coding$basis`, and the
# user's coefficients are that basis times those that were fitted.

#' Whether a prior asks for `groups = "terms"`
#' @param prior The first of the other arguments of [slab()], by position or by name.
#' @param ... The rest.
#' @noRd
has_term_groups <- function(prior = NULL, ...) {
  inherits(prior, "slab_prior") && identical(prior$group_names, "terms") &&
    length(prior$groups) == 1 && is.null(names(prior$groups))
}

#' For each term, the numbers of the model's other terms whose variables are all among its own
#' @param terms A terms object.
#' @noRd
lower_order_terms <- function(terms) {
  has <- attr(terms, "factors") > 0
  lapply(seq_along(attr(terms, "order")), function(term) {
    if (attr(terms, "order")[term] == 1) {
      return(integer())
    }
    setdiff(which(colSums(has[!has[, term], , drop = FALSE]) == 0), term)
  })
}

#' The change of basis, or `NULL` if standardizing the columns is all that is needed
#' @param x Matrix, from [frame_predictors()].
#' @param terms A terms object.
#' @param is_smooth Logical vector, one a term. A smooth's basis carries its penalty, and stays.
#' @return A list: the `columns` that are involved and their `sd`, and the nonzero entries of the
#'   square matrix for those columns, as `from`, `to` and `value`.
#' @noRd
term_basis <- function(x, terms, is_smooth) {
  assign <- attr(x, "assign")
  lower <- lower_order_terms(terms)
  changed <- which((tabulate(assign, length(lower)) > 1 | lengths(lower) > 0) & !is_smooth)
  if (length(changed) == 0) {
    return(NULL)
  }
  columns <- which(assign %in% c(changed, unlist(lower[changed])))
  blocks <- lapply(changed, function(term) {
    members <- which(assign == term)
    from <- c(which(assign %in% lower[[term]]), members)
    values <- added_space(x[, from, drop = FALSE], length(members), attr(terms, "intercept") == 1)
    cbind(from[row(values)], members[col(values)], c(values))
  })
  same <- columns[!assign[columns] %in% changed]
  entries <- do.call(rbind, c(blocks, list(cbind(same, same, rep(1, length(same))))))
  entries <- unname(entries[entries[, 3] != 0, , drop = FALSE])
  list(
    columns = columns, sd = unname(apply(x[, columns, drop = FALSE], 2, stats::sd, na.rm = TRUE)),
    from = match(entries[, 1], columns), to = match(entries[, 2], columns), value = entries[, 3]
  )
}

#' Combinations of some columns that are an orthonormal basis of what the last ones add to the rest
#' @param x Matrix.
#' @param count Integer. How many are the last.
#' @param centre Logical. Whether an intercept is among the rest.
#' @return A matrix of `count` columns. One that adds nothing, as for an empty cell, is zero.
#' @noRd
added_space <- function(x, count, centre) {
  x <- scale(x[stats::complete.cases(x), , drop = FALSE], centre, FALSE)
  combinations <- matrix(0, ncol(x), count)
  factors <- if (nrow(x) > 0) qr(x, tol = 1e-9)
  if (!isTRUE(factors$rank > 0)) {
    return(combinations)
  }
  rank <- seq_len(factors$rank)
  kept <- factors$pivot[rank]
  inverse <- backsolve(qr.R(factors)[rank, rank, drop = FALSE], diag(sqrt(nrow(x)), length(rank)))
  is_added <- kept > ncol(x) - count
  combinations[kept, kept[is_added] - ncol(x) + count] <- inverse[, is_added]
  combinations
}

#' The square sparse matrix of a basis
#' @param basis List, from [term_basis()].
#' @noRd
basis_matrix <- function(basis) {
  Matrix::sparseMatrix(basis$from, basis$to, x = basis$value, dims = rep(length(basis$columns), 2))
}

#' Columns in the user's coding, as they are fitted. A missing value reaches only its own terms.
#' @param x Matrix.
#' @param basis List, from [term_basis()], or `NULL`.
#' @noRd
in_basis <- function(x, basis) {
  if (!is.null(basis) && nrow(x) > 0) {
    x[, basis$columns] <- as.matrix(x[, basis$columns, drop = FALSE] %*% basis_matrix(basis))
  }
  x
}

#' Where the coefficients that a basis changes are among all of a fit's
#' @param fit A `slab` fit.
#' @noRd
recoded_positions <- function(fit) fit$scaling$intercept + fit$coding$basis$columns

#' Fitted coefficients in the user's coding
#' @param values A vector with one entry a coefficient, or a matrix with one row a coefficient.
#' @param fit A `slab` fit.
#' @noRd
in_user_coding <- function(values, fit) {
  place <- recoded_positions(fit)
  if (length(place) > 0) {
    all <- as.matrix(values)
    all[place, ] <- as.matrix(basis_matrix(fit$coding$basis) %*% all[place, , drop = FALSE])
    values[] <- all
  }
  values
}

#' A fit that reports its coefficients as they were fitted
#' @param fit A `slab` fit, from [check_fit()].
#' @noRd
as_fitted <- function(fit) {
  if (!is.null(fit$coding$basis)) fit$coding$basis <- NULL
  fit
}

#' A fit as the user holds it: `coefficients` in the user's coding. [check_format()] undoes this.
#' @param fit A `slab` fit.
#' @noRd
with_user_coefficients <- function(fit) {
  if (!is.null(fit$coding$basis)) {
    fit$basis_coefficients <- fit$coefficients
    fit$coefficients <- in_user_coding(fit$coefficients, fit)
  }
  fit
}

#' Posterior draws of the fitted coefficients, one row a coefficient, the same at every call
#' @param fit A `slab` fit with one linear predictor.
#' @noRd
repeatable_draws <- function(fit) {
  count <- min(stored_draws(fit)$most, 4000)
  t(with_seed(1, RNGkind(), draws_of(fit, count, "coefficients")))
}

#' A summary of each coefficient that a basis changes, from its draws in the user's coding
#' @param fit A `slab` fit.
#' @param summarize Function of one coefficient's draws, and of whether its term is in each.
#' @return A matrix, with a row for each of [recoded_positions()].
#' @noRd
over_recoded <- function(fit, summarize) {
  fitted <- repeatable_draws(fit)
  reported <- in_user_coding(fitted, fit)
  do.call(rbind, lapply(recoded_positions(fit), function(j) {
    summarize(reported[j, ], fitted[j, ] != 0)
  }))
}

#' Points out an interaction that is nearly a copy of a lower-order term
#' @param x Matrix, from [frame_predictors()].
#' @param terms A terms object.
#' @noRd
report_collinear_interactions <- function(x, terms) {
  assign <- attr(x, "assign")
  lower <- lower_order_terms(terms)
  is_copy <- function(term) {
    correlations <- suppressWarnings(stats::cor(
      x[, which(assign == term), drop = FALSE], x[, which(assign %in% lower[[term]]), drop = FALSE],
      use = "na.or.complete"
    ))
    any(abs(correlations) > 0.95, na.rm = TRUE)
  }
  copies <- Filter(is_copy, which(lengths(lower) > 0))
  if (length(copies) > 0) {
    inform(
      "The interaction ", enumerate(attr(terms, "term.labels")[copies]), " is nearly a copy of a ",
      "main effect, so either can stand in for the other. Centre the variables, or use ",
      "`prior = prior_spike_slab(groups = \"terms\")`.", class = "slabep_collinear_interaction"
    )
  }
}
