# A borrowed design stands for a large `x`, centred and scaled, without a copy of it. Its column j
# is the first `rows` values of column `index[j]` of the `stored` matrix, less `shift[j]`, times
# `factor[j]`. design.R sends its operations here.

#' What `call_scale_columns()` in `src/bridge/columns.c` would write out
#' @param x Matrix, plain or sparse.
#' @param which Integer vector.
#' @param centre Numeric vector, for all columns.
#' @param scale Numeric vector, for those taken.
#' @param has_intercept Logical. If so, the columns become contrasts.
#' @noRd
borrow_columns <- function(x, which, centre, scale, has_intercept) {
  shift <- centre[which]
  # On a centred column, the reflection comes down to one more shift.
  if (has_intercept) shift <- shift + (unname(x[nrow(x), which]) - shift) / (1 + sqrt(nrow(x)))
  list(
    stored = x, rows = nrow(x) - has_intercept, index = as.integer(which), shift = shift,
    factor = 1 / scale
  )
}

#' Whether a design reads the user's matrix in place
#' @param a A design.
#' @noRd
is_borrowed <- function(a) is.list(a) && !is.null(a$stored)

#' A design that is not borrowed
#' @param a A design.
#' @param which Integer vector. The columns to take, if it is.
#' @noRd
written_out <- function(a, which = seq_along(a$index)) {
  if (!is_borrowed(a)) {
    return(a)
  }
  values <- .Call(
    C_scale_columns, a$stored, as.double(a$index[which]), a$shift[which], 1 / a$factor[which], FALSE
  )
  values[seq_len(a$rows), , drop = FALSE]
}

#' [design_outer()] and [design_cross()] of a borrowed design `a` and any other
#' @param a,b Matrix.
#' @param control List, from [resolve_control()], or `NULL` outside a fit.
#' @noRd
borrowed_outer <- function(a, b, control) {
  b <- design_columns(scale_columns(written_out(b), a$factor), seq_along(a$index))
  spread <- matrix(0, nrow(b), ncol(a$stored))
  spread[, a$index] <- b
  product(a$stored, spread, control = control)[seq_len(a$rows), , drop = FALSE] -
    rep(drop(b %*% a$shift), each = a$rows)
}

#' `t(a) %*% b`, for a design `a` that is read in place
#' @param a,b A design.
#' @param control List, from [resolve_control()].
#' @noRd
borrowed_cross <- function(a, b, control) {
  b <- written_out(b)
  padded <- rbind(b, matrix(0, nrow(a$stored) - a$rows, ncol(b)))
  plain <- product(a$stored, padded, cross = TRUE, control)[a$index, , drop = FALSE]
  (plain - tcrossprod(a$shift, colSums(b))) * a$factor
}

#' The columns' sums of squares, for a design that is read in place
#' @param a A borrowed design.
#' @noRd
borrowed_squares <- function(a) {
  moments <- lapply(.Call(C_column_moments, a$stored, NULL), `[`, a$index)
  left_out <- if (a$rows < nrow(a$stored)) unname(a$stored[nrow(a$stored), a$index]) else a$shift
  scaled <- function(values) (values * a$factor)^2
  nrow(a$stored) * (scaled(moments$spread) + scaled(moments$mean - a$shift)) -
    scaled(left_out - a$shift)
}
