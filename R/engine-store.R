# A store of draws is a list of their `count`, the width `d`, and either a `dense` matrix, draws by
# predictors, or the `draw`, `predictor` and `value` of each entry that is not zero.

#' @param values Matrix, predictors by draws.
#' @param rows Integer vector. Each draw's number.
#' @param sparse Logical.
#' @noRd
pack_draws <- function(values, rows, sparse) {
  if (!sparse) {
    return(list(dense = t(values)))
  }
  at <- which(values != 0) - 1L
  list(
    draw = as.integer(rows)[at %/% nrow(values) + 1L], predictor = at %% nrow(values) + 1L,
    value = values[at + 1L]
  )
}

#' @param packs List of results of [pack_draws()].
#' @param in_order Integer vector that sorts their draws.
#' @param d Integer. The number of predictors.
#' @return A store of draws.
#' @noRd
bind_draws <- function(packs, in_order, d) {
  store <- do.call(Map, c(list(if (is.null(packs[[1]]$dense)) c else rbind), packs))
  if (!is.null(store$dense)) store$dense <- store$dense[in_order, , drop = FALSE]
  c(store, count = length(in_order), d = d)
}

#' Part of a store as a plain matrix, draws by predictors
#' @param store A store of draws.
#' @param predictors,rows Integer vectors, without repeats.
#' @noRd
draw_matrix <- function(store, predictors = seq_len(store$d), rows = seq_len(store$count)) {
  if (!is.null(store$dense)) {
    return(store$dense[rows, predictors, drop = FALSE])
  }
  positions <- function(wanted, size) replace(integer(size), wanted, seq_along(wanted))
  column <- positions(predictors, store$d)[store$predictor]
  entries <- which(column > 0L)
  row <- positions(rows, store$count)[store$draw[entries]]
  values <- matrix(0, length(rows), length(predictors))
  values[cbind(row, column[entries])] <- store$value[entries[row > 0L]]
  values
}

#' The predictors that are not always zero, in blocks of a size that is safe to expand
#' @param store A store of draws.
#' @noRd
predictor_blocks <- function(store) {
  seen <- if (is.null(store$dense)) {
    which(tabulate(store$predictor, store$d) > 0)
  } else {
    seq_len(store$d)
  }
  in_blocks(seen, max(1, 2^22 %/% store$count))
}

#' All the draws, as a plain or sparse matrix
#' @param store A store of draws.
#' @noRd
stored_values <- function(store) {
  store$dense %||%
    Matrix::sparseMatrix(
      store$draw, store$predictor, x = store$value, dims = c(store$count, store$d)
    )
}

#' @param store A store of draws.
#' @return Their covariance, as from [new_covariance()].
#' @noRd
draws_covariance <- function(store) {
  values <- stored_values(store)
  means <- product(values, matrix(1 / store$count, store$count), cross = TRUE)
  centred <- new_design(values, matrix(1, store$count), means)
  new_covariance(plus = scale_columns(centred, rep(1 / sqrt(store$count - 1), store$d)))
}
