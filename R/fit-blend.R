# A fit may be a mixture: the sampler's draws of the sparse models, and EP's posterior of the dense
# ones. Its `blend` then holds EP's `share`, the `least_rate` of that part, a whole `ep` fit, and in
# `sampled` the estimates of the draws alone. Its `posterior` is the sampler's.

#' @param fit A `slab` fit.
#' @return A list of plain `fits`, one or two, and their `shares`.
#' @noRd
fit_parts <- function(fit) {
  blend <- fit$blend
  fit$blend <- NULL
  if (is.null(blend)) {
    return(list(fits = list(fit), shares = 1))
  }
  list(
    fits = list(replace(fit, names(blend$sampled), blend$sampled), blend$ep),
    shares = c(1 - blend$share, blend$share)
  )
}

#' The average over the parts
#' @inheritParams fit_parts
#' @param value Function of a plain fit.
#' @noRd
blend_mean <- function(fit, value) {
  parts <- fit_parts(fit)
  Reduce(`+`, Map(function(part, share) share * value(part), parts$fits, parts$shares))
}

#' The variance of the mixture
#' @inheritParams fit_parts
#' @param variance,mean Functions of a fit.
#' @param square Function of a difference of means.
#' @noRd
blend_variance <- function(fit, variance, mean, square = function(gap) gap^2) {
  if (is.null(fit$blend)) {
    return(variance(fit))
  }
  centre <- mean(fit)
  blend_mean(fit, function(part) variance(part) + square(mean(part) - centre))
}

#' Draws from the mixture, with the parts' evenly interleaved
#' @inheritParams fit_parts
#' @param n Integer.
#' @param draw Function of a plain fit and a count, giving a matrix with so many rows.
#' @noRd
blend_draws <- function(fit, n, draw) {
  owner <- 1 + diff(round((fit$blend$share %||% 0) * 0:n))
  counts <- tabulate(owner, 2)
  values <- do.call(rbind, Map(draw, fit_parts(fit)$fits[which(counts > 0)], counts[counts > 0]))
  values[order(order(owner)), , drop = FALSE]
}
