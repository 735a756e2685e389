# A fit is a mixture of any number of components. Each holds its `kind`, as in component_kinds(),
# its `weight`, the `rates` that it covers if the rate is learnt, its `posterior` and the map to its
# `flat` coefficients; and its own `estimates`, unless it is the only one. That of an imputation
# has some `scaling` of its own. The methods on a fit
# read them only through this file.

#' The components of a fit, each as a fit of its own
#' @param fit A `slab` fit.
#' @return A list of fits that have a `posterior` and a `weight`, and their kind's `behaviour`.
#' @noRd
fit_components <- function(fit) {
  fit <- check_format(fit)
  kinds <- component_kinds()
  lapply(seq_along(fit$components), function(number) {
    component <- c(fit$components[[number]], number = number)
    fit$scaling[c("flat", names(component$scaling))] <- c(list(component$flat), component$scaling)
    fit$components <- NULL
    for (name in names(
      Filter(length, component$estimates)
    )) fit[[name]][] <- component$estimates[[name]]
    component$behaviour <- kinds[[component$kind]]
    c(unclass(fit), component[c("kind", "weight", "rates", "posterior", "behaviour", "number")])
  })
}

#' The average over the components
#' @param fit A `slab` fit.
#' @param value Function of a component, giving a vector or a matrix.
#' @noRd
mixture_mean <- function(fit, value) {
  components <- fit_components(fit)
  weighted_sum(components, pluck(components, "weight"), value)
}

#' The variance of the mixture
#' @param fit A `slab` fit.
#' @param variance,mean Functions of a component.
#' @param square Function of a difference of means.
#' @noRd
mixture_variance <- function(fit, variance, mean, square = function(gap) gap^2) {
  components <- fit_components(fit)
  if (length(components) == 1) {
    return(variance(components[[1]]))
  }
  centre <- mixture_mean(fit, mean)
  mixture_mean(fit, function(component) variance(component) + square(mean(component) - centre))
}

#' How many of `n` draws each component gives
#' @param components List, from [fit_components()].
#' @param n Integer.
#' @noRd
draw_counts <- function(components, n) diff(round(n * cumsum(c(0, pluck(components, "weight")))))

#' Draws from the mixture, with the components' evenly interleaved
#' @param fit A `slab` fit.
#' @param n Integer.
#' @param draw Function of a component and a count, giving a matrix with so many rows.
#' @noRd
mixture_draws <- function(fit, n, draw) {
  components <- fit_components(fit)
  counts <- draw_counts(components, n)
  values <- do.call(rbind, Map(draw, components[counts > 0], counts[counts > 0]))
  values[order((sequence(counts) - 0.5) / rep(counts, counts)), , drop = FALSE]
}

#' How many draws of the mixture a fit holds
#' @param fit A `slab` fit.
#' @return A list: how many to give for all that it has `kept`, or `NULL` if it has no draws; and
#'   the `most` that it
#'   can give before one of them is repeated.
#' @noRd
stored_draws <- function(fit) {
  components <- fit_components(fit)
  counts <- vapply(components, function(component) component$posterior$draws$count %||% Inf, 1)
  most <- floor(min(counts / pluck(components, "weight")) + 1e-6)
  list(kept = if (is.finite(most)) min(max(counts[is.finite(counts)], 1000), most), most = most)
}

#' The component that holds the heaviest set of chains, or `NULL`
#' @param fit A `slab` fit.
#' @noRd
sampled_component <- function(fit) {
  sampled <- Filter(function(component) component$kind != "normal", fit_components(fit))
  if (length(sampled) > 0) sampled[[which.max(pluck(sampled, "weight"))]]
}

#' Quantiles of the predictors' coefficients, in the engines' units
#'
#' Those of several components come from an even sample of each.
#'
#' @param fit A `slab` fit.
#' @param tails Two probabilities.
#' @return A matrix, predictors by `tails`.
#' @noRd
mixture_quantiles <- function(fit, tails) {
  components <- fit_components(fit)
  if (length(components) == 1) {
    return(components[[1]]$behaviour$quantiles(components[[1]], tails))
  }
  open <- likely_predictors(fit, tails)
  sample_quantiles(length(fit$scaling$used), open, 1000, tails, function(block) {
    mixture_sample(fit, 1000, block)
  })
}

#' The predictors that are likely enough for the slab to reach an end of their intervals
#' @param fit A `slab` fit.
#' @param tails Two probabilities.
#' @noRd
likely_predictors <- function(fit, tails) {
  which((fit$inclusion[fit$scaling$used] %||% rep(1, length(fit$scaling$used))) > tails[1] / 2)
}

#' An even sample of each of some predictors' marginals, in the units of the whole fit's engine
#' @param fit A `slab` fit.
#' @param n Integer.
#' @param predictors Integer vector.
#' @noRd
mixture_sample <- function(fit, n, predictors) {
  mixture_draws(fit, n, function(component, count) {
    units <- coefficient_units(component$scaling) / coefficient_units(fit$scaling)
    scale_columns(component$behaviour$even_sample(component, count, predictors), units[predictors])
  })
}

#' Two quantiles of each coefficient, from a sample that is taken in blocks
#' @param d Integer. The number of predictors.
#' @param open Integer vector. Those whose quantiles may not be zero.
#' @param count Integer. The size of the sample.
#' @param tails Two probabilities.
#' @param sample Function of some predictors: their sample, one column each.
#' @noRd
sample_quantiles <- function(d, open, count, tails, sample) {
  quantiles <- matrix(0, d, 2)
  for (block in in_blocks(open, max(1, 2^21 %/% count))) {
    values <- sample(block)
    varies <- colSums(values != 0) > 0
    quantiles[block[varies], ] <- t(
      apply(values[, varies, drop = FALSE], 2, stats::quantile, tails, type = 1, names = FALSE)
    )
  }
  quantiles
}
