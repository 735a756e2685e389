#' The leading `values` and `vectors` of a matrix's cross-product
#' @param a Matrix.
#' @param count Integer. How many.
#' @param control List, from [resolve_control()].
#' @noRd
leading_components <- function(a, count, control) {
  times <- function(a, b, cross = FALSE) product(a, b, cross, control)
  # A large matrix is first cut down to the combinations of its rows that hold most of it.
  if (min(dim(a)) > 6 * (count + 20)) {
    basis <- with_seed(1, RNGkind(), matrix(stats::rnorm(nrow(a) * (count + 20)), nrow(a)))
    for (step in 1:6) basis <- qr.Q(qr(times(a, times(basis, a, TRUE))))
    a <- times(basis, a, TRUE)
  }
  is_wide <- ncol(a) > nrow(a)
  shape <- eigen(times(a, a, !is_wide), symmetric = TRUE)
  values <- pmax(shape$values[seq_len(count)], 1e-300)
  vectors <- shape$vectors[, seq_len(count), drop = FALSE]
  if (is_wide) {
    is_real <- values > 1e-14 * values[1]
    vectors <- scale_columns(times(a, vectors, TRUE), is_real / sqrt(values))
  }
  list(values = values, vectors = vectors)
}
