# Variants that were measured in only a share of the sample.
#
# A score over the root of its share has the mean of the whole sample's score, R b, and more
# variance. If smaller samples are nested in larger ones, the covariance A of such scores is R, with
# each entry over the larger of its two shares. The sufficient statistics are then R A^-1 R and
# R A^-1 times those scores.

#' The whole sample's size `n`, and each variant's share of it
#' @param n As given to [slab_finemap()], or `NULL`.
#' @param study List, from [as_study()].
#' @param rows Integer vector. The study's variants that are used.
#' @return A list of `n` and the `shares`, which are all 1 if they hardly differ.
#' @noRd
variant_sizes <- function(n, study, rows) {
  # Effective sample sizes, and medians of sizes, are seldom whole.
  if (is_number(n)) n <- round(n)
  listed <- study$n[rows]
  if (is.numeric(n) && length(n) == max(length(study$z), 2)) {
    listed <- n[rows]
    n <- NULL
  }
  listed[which(listed < 5)] <- NA
  if (all(is.na(listed))) {
    if (is.null(n)) abort("Give the sample size `n`, of at least 5.")
    return(list(n = check_count(n, "n", least = 5), shares = 1))
  }
  listed <- first_known(listed, stats::median(listed, na.rm = TRUE))
  differ <- min(listed) < 0.9 * max(listed)
  whole <- round(if (differ) max(listed) else stats::median(listed))
  n <- check_count(n %||% whole, "n", least = 5)
  if (abs(log(n / whole)) > log(2)) {
    warn(
      "`n` is ", n, ", but `z` gives a sample size of ", whole, ". The first was used.",
      class = "slabep_sample_size"
    )
  }
  list(n = n, shares = if (differ) pmax(listed / max(listed), 5 / n) else 1)
}

#' The inverse of A, as `matrix`, and its product with the scaled scores, as `z`
#' @param correlation Matrix, with any ridge on its diagonal.
#' @param scores,shares Numeric vectors.
#' @param control List, from [resolve_control()].
#' @noRd
solve_partial_scores <- function(correlation, scores, shares, control) {
  # Samples are seldom quite nested, so a tenth of the added variance is each variant's own.
  inflation <- 0.1 + 0.9 / outer(shares, shares, pmax)
  region <- list(ld = correlation * inflation, index = seq_along(shares), z = scores / sqrt(shares))
  ridged(region, diag(correlation) / shares - 1 + 1e-6, 0, control)
}

#' The scores that the whole sample is expected to have given, for the checks against `ld`
#' @param region List, as in `finemap-check.R`.
#' @param shares Numeric vector.
#' @param control List, from [resolve_control()].
#' @noRd
whole_sample_scores <- function(region, shares, control) {
  if (all(shares == 1)) {
    return(region$z)
  }
  check_bytes(64 * length(shares)^2, control$memory, "Allowing for each variant's sample size")
  correlation <- ridged(region, region_core(region)$rounding, 1, control)$matrix
  drop(correlation %*% solve_partial_scores(correlation, region$z, shares, control)$z)
}

#' The cross-products, with only the information that the variants' own samples give
#' @param products List, from [region_products()].
#' @param scores,shares Numeric vector.
#' @param control List, from [resolve_control()].
#' @noRd
with_sample_sizes <- function(products, scores, shares, control) {
  if (all(shares == 1)) {
    return(products)
  }
  correlation <- products$xtx / products$rows
  solved <- solve_partial_scores(correlation, scores, shares, control)
  weighted <- product(correlation, solved$matrix, control = control)
  xtx <- products$rows * product(weighted, correlation, control = control)
  products$xtx <- (xtx + t(xtx)) / 2
  products$xty <- sqrt(products$rows) * drop(correlation %*% solved$z)
  explained <- sum(solved$z * scores / sqrt(shares))
  products$yty <- max(products$yty, (1 + 1e-6) * explained)
  products
}
