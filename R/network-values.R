# Expression values as a network reads them.

#' Abundances on a log scale, with any differences in sequencing depth taken out
#'
#' Regulation and its noise both multiply. The shift keeps zeros, and noise near them, in bounds.
#'
#' @param x Non-negative matrix of genes that vary.
#' @param depth Positive numbers, one a sample, or `NULL`.
#' @noRd
log_abundance <- function(x, depth = NULL) {
  x <- x / (depth %||% 1)
  x <- log(scale_columns(x, 1 / colMeans(x)) + 0.25)
  if (is.null(depth)) {
    return(x)
  }
  # Shallow samples have more zeros, which no division undoes.
  basis <- qr(cbind(1, log(depth), if (nrow(x) >= 30) log(depth)^2))
  x - qr.fitted(basis, x)
}

#' Each sample's depth, or `NULL` if the values are not counts whose depths differ
#'
#' The total would do, but that a module of genes which move together would then show, with its
#' sign turned, in all the others. So a gene counts for less if it varies much, or has many like it.
#'
#' @param x Non-negative matrix, plain or sparse, of all the genes.
#' @noRd
sequencing_depth <- function(x) {
  if (nrow(x) < 10 || !are_counts(x)) {
    return(NULL)
  }
  means <- Matrix::colMeans(x)
  best <- utils::head(order(-means), min(500, sum(means > 0.2)))
  if (length(best) < 10) {
    return(NULL)
  }
  ratios <- scale_columns(as.matrix(x[, best, drop = FALSE]), 1 / means[best])
  threshold <- 1 / sqrt(nrow(x))
  if (!share_a_factor(log(ratios + 0.25), threshold)) {
    return(NULL)
  }
  depth <- rowMeans(ratios) + 0.01
  for (round in 1:3) {
    squares <- correlations(log(ratios / depth + 0.25))^2
    spread <- colMeans((ratios / depth - 1)^2) + 0.01
    weights <- 1 / (spread * pmax(colSums(squares * (squares > 9 * threshold^2)), 1))
    depth <- drop(ratios %*% weights) / sum(weights) + 0.01
  }
  depth
}

#' Estimated counts are not whole, but they run higher than any logarithm
#' @param x Non-negative matrix, plain or sparse, of all the genes.
#' @noRd
are_counts <- function(x) {
  values <- if (is.matrix(x)) x else x@x
  most <- max(values, 0)
  (most >= 3 && mean(values[values > 0] %% 1 == 0) > 0.5) || (most > 50 && ncol(x) >= 20)
}

#' Whether most pairs of columns are positively correlated, by more than chance
#' @param values Matrix.
#' @param error Number. The standard error of one correlation.
#' @noRd
share_a_factor <- function(values, error) {
  all <- correlations(values)
  stats::median(all[upper.tri(all)]) > error * (0.25 + 6 / ncol(values))
}

#' The correlations between the columns of a matrix
#' @noRd
correlations <- function(values) {
  scores <- standard_scores(values)
  product(t(scores), t(scores)) / (nrow(values) - 1)
}

#' Columns with mean 0 and standard deviation 1, or all 0 if they do not vary
#' @param x Matrix.
#' @noRd
standard_scores <- function(x) {
  columns <- column_sizes(x, intercept = TRUE)
  sd <- ifelse(columns$sd > 0, columns$sd, Inf)
  .Call(C_scale_columns, x, as.double(seq_len(ncol(x))), columns$centre, sd, FALSE)
}
