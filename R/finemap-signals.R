#' Bayes factors of each signal, for colocalisation
#'
#' For each of a fit's [credible_sets()], how well each variant would serve as its causal one, given
#' the other signals. The factors of two traits say whether they share a causal variant, by way of
#' `coloc::coloc.bf_bf()`; see `vignette("finemap")`.
#'
#' The other signals' effects are integrated out, and so is the choice of their variants. The
#' factors are taken at the fit's [hyperparameters()], and leave out any prior `odds`.
#'
#' @param fit A fit, from [slab_finemap()] under [prior_spike_slab()].
#' @return A matrix of natural logs of Bayes factors, signals by variants, under their names in
#'   `ld`. A last column of zeros, `null`, makes coloc pair the others by name. Each row is named
#'   after its likeliest variant. Without any credible set it has no rows, and a message says so.
#' @examples
#' ld <- 0.9^abs(outer(1:50, 1:50, "-"))
#' set.seed(1)
#' z <- 8 * ld[, 20] - 6 * ld[, 40] + drop(rnorm(50) %*% chol(ld))
#' round(signal_factors(slab_finemap(z, ld, n = 5000))[, c(19:21, 39:41)], 1)
#' @family fine-mapping
#' @export
signal_factors <- function(fit) {
  factors <- check_fit(fit)[["signal_factors"]]
  if (is.null(factors)) {
    abort(
      "`fit` must come from slab_finemap() of this release, under prior_spike_slab() without ",
      "`groups` or a `background`. For data by rows, give that the variants' t statistics and ",
      "correlations."
    )
  }
  if (nrow(factors) == 0) inform("The fit has no credible set, so there is no signal to compare.")
  cbind(factors, null = rep(0, nrow(factors)))
}

#' The log Bayes factors of each credible set, signals by variants
#' @param fit A `slab` fit that has `candidates`.
#' @param products List, from [region_products()].
#' @param names Character. What to call the variants.
#' @noRd
find_signal_factors <- function(fit, products, names) {
  sets <- lapply(credible_sets(fit)$predictors, match, fit$scaling$names)
  # Each row is one even draw of a member from every set.
  count <- 16
  members <- vapply(seq_along(sets), FUN.VALUE = numeric(count), function(s) {
    shares <- cumsum(proportions(fit$inclusion[sets[[s]]] + 1e-12))
    quantiles <- ((seq_len(count) * (2 * s - 1)) %% count + 0.5) / count
    sets[[s]][findInterval(quantiles, shares) + 1]
  })
  factors <- vapply(seq_along(sets), FUN.VALUE = numeric(length(names)), function(s) {
    others <- split(members[, -s], factor(row(members)[, -s], seq_len(count)))
    distinct <- unique(others)
    given <- vapply(distinct, factors_given, numeric(length(names)), fit = fit, products = products)
    given <- matrix(given, length(names))
    # The draws have the weight of each choice with this signal in. Its factors need them without.
    weights <- log(tabulate(match(others, distinct))) - apply(given, 2, log_sum_exp)
    log_row_sums(given + rep(weights - log_sum_exp(weights), each = nrow(given)))
  })
  leads <- vapply(sets, `[`, 1L, 1)
  matrix(t(factors), length(sets), length(names), dimnames = list(names[leads], names))
}

#' Each variant's log Bayes factor for joining some others, and those of `keep`
#' @param others Integer vector.
#' @param fit A `slab` fit that has `candidates`.
#' @param products List, from [region_products()].
#' @noRd
factors_given <- function(others, fit, products) {
  keep <- fit$scaling$flat$keep
  slab_var <- fit$hyperparameters[["slab_var"]]
  noise <- fit$hyperparameters[["noise_var"]]
  given <- c(keep, others)
  ties <- products$xtx[, given, drop = FALSE]
  penalty <- diag(rep(c(0, noise / slab_var), c(length(keep), length(others))), length(given))
  whitened <- ties %*% inverse_root(ties[given, , drop = FALSE] + penalty)
  scores <- crossprod(inverse_root(ties[given, , drop = FALSE] + penalty), products$xty[given])
  sparsity <- pmax(diag(products$xtx) - rowSums(whitened^2), 0) / noise
  quality <- (products$xty - drop(whitened %*% scores)) / noise
  inflation <- 1 + slab_var * sparsity
  (quality^2 * slab_var / inflation - log(inflation)) / 2
}
