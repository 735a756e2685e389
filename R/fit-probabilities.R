# What the draws of a fit that has sites on the rows say of new rows.

#' The probability of each row's class, averaged over a component's draws
#' @param fit A component, from [fit_components()].
#' @param x,offset,data The rows' predictors, offsets and data.
#' @noRd
average_over_draws <- function(fit, x, offset, data) {
  store <- fit$posterior$draws
  seen <- as.integer(unlist(predictor_blocks(store)))
  slopes <- sparse_values(store)[, seen, drop = FALSE]
  slopes <- scale_columns(slopes, coefficient_units(fit$scaling)[seen])
  # The offset is one more column, whose coefficient is 1.
  draws <- Matrix::t(cbind(slopes, drawn_flats(fit), 1))
  offset <- rep_len(offset, nrow(x))
  signs <- rep_len(as.double(data), nrow(x))
  link <- likelihood_of(fit)$sampler$probability
  control <- resolve_control(slab_control())
  averages <- stats::setNames(numeric(nrow(x)), rownames(x))
  # A block is small in memory, and done soon enough for an interrupt.
  size <- max(min(2^21 / nrow(draws), 1e9 / (length(draws@x) + 20 * store$count)), 256)
  for (rows in in_blocks(seq_len(nrow(x)), size)) {
    columns <- as.matrix(x[rows, fit$scaling$used[seen], drop = FALSE])
    columns <- cbind(columns, flat_columns(x, rows, fit$scaling), offset[rows])
    averages[rows] <- .Call(
      C_average_probabilities, columns, draws, signs[rows], link, control
    ) + 1e-300
  }
  averages
}

#' The flat coefficients that go with a component's draws, one row a draw
#' @param fit A sampled component of a fit that has sites on the rows.
#' @noRd
drawn_flats <- function(fit) {
  map <- fit$scaling$flat
  w <- stored_values(fit$posterior$draws)
  rep(map$mean, each = nrow(w)) + product(w, map$loading) + tcrossprod(fit$posterior$flat, map$root)
}

#' A function of a matrix and some of its rows: their linear predictors, rows by draws
#' @param fit A sampled component of a fit that has sites on the rows.
#' @noRd
drawn_links <- function(fit) {
  w <- stored_values(fit$posterior$draws)
  flat <- drawn_flats(fit)
  function(x, rows) {
    parts <- split_predictors(x, rows, fit$scaling)
    product(parts$slopes, w) + tcrossprod(parts$flat, flat)
  }
}
