# A store of draws is a list of their `count`, the width `d`, and either a `dense` matrix, draws by
# predictors, or the `draw`, `predictor` and `value` of each entry that is not zero. With several
# classes, `by_class` has a row of their coefficients for each entry.

#' The draws of a batch, as a store
#' @param batch List, from `call_gibbs()` in `src/bridge/gibbs.c`.
#' @param d Integer. The number of predictors.
#' @param sparse Logical.
#' @noRd
pack_draws <- function(batch, d, sparse) {
  count <- ncol(batch$trace)
  store <- list(
    draw = rep.int(seq_len(count), batch$trace["count", ]), predictor = batch$which,
    value = batch$value, count = count, d = d
  )
  store$by_class <- batch$by_class
  if (sparse || !is.null(store$by_class)) store else dense_store(store)
}

#' A store whose draws are a plain matrix
#' @param store A store of draws.
#' @noRd
dense_store <- function(store) list(dense = draw_matrix(store), count = store$count, d = store$d)

#' Several stores of draws, joined
#' @param stores List of stores.
#' @return One that has all their draws.
#' @noRd
bind_draws <- function(stores) {
  part <- function(name) lapply(stores, `[[`, name)
  counts <- unlist(part("count"))
  shape <- list(count = sum(counts), d = stores[[1]]$d)
  if (!is.null(stores[[1]]$dense)) {
    return(c(list(dense = do.call(rbind, part("dense"))), shape))
  }
  store <- c(list(
    draw = unlist(Map(`+`, part("draw"), cumsum(counts) - counts)),
    predictor = unlist(part("predictor")), value = unlist(part("value"))
  ), shape)
  store$by_class <- do.call(rbind, part("by_class"))
  store
}

#' Some of the draws of a store
#' @param store A store of draws.
#' @param rows Integer vector, without repeats.
#' @noRd
store_rows <- function(store, rows) {
  if (is.null(store$dense)) {
    store$draw <- positions_in(rows, store$count)[store$draw]
    entries <- setdiff(names(store), c("count", "d"))
    store[entries] <- lapply(store[entries], take_rows, store$draw > 0L)
  } else {
    store$dense <- store$dense[rows, , drop = FALSE]
  }
  replace(store, "count", length(rows))
}

#' For each of the numbers up to `size`, its position in `wanted`, or 0
#' @param wanted Integer vector.
#' @param size Integer.
#' @noRd
positions_in <- function(wanted, size) replace(integer(size), wanted, seq_along(wanted))

#' Part of a store as a plain matrix, draws by predictors
#' @param store A store of draws.
#' @param predictors,rows Integer vectors, without repeats.
#' @noRd
draw_matrix <- function(store, predictors = seq_len(store$d), rows = seq_len(store$count)) {
  if (!is.null(store$dense)) {
    return(store$dense[rows, predictors, drop = FALSE])
  }
  column <- positions_in(predictors, store$d)[store$predictor]
  entries <- which(column > 0L)
  row <- positions_in(rows, store$count)[store$draw[entries]]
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
stored_values <- function(store) store$dense %||% sparse_values(store)

#' The same as a dgCMatrix, whatever the store
#' @param store A store of draws.
#' @noRd
sparse_values <- function(store) {
  if (!is.null(store$dense)) {
    dense <- store$dense
    store[c("draw", "predictor", "value")] <- list(c(row(dense)), c(col(dense)), c(dense))
  }
  Matrix::sparseMatrix(store$draw, store$predictor, x = store$value, dims = c(store$count, store$d))
}

#' The covariance of some draws, in factored form
#' @param store A store of draws.
#' @return Their covariance, as from [new_covariance()].
#' @noRd
draws_covariance <- function(store) {
  values <- stored_values(store)
  means <- product(values, matrix(1 / store$count, store$count), cross = TRUE)
  centred <- new_design(values, matrix(1, store$count), means)
  new_covariance(plus = scale_columns(centred, rep(1 / sqrt(store$count - 1), store$d)))
}
