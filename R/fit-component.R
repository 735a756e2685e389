#' What each kind of component can do: a `normal` approximation, or a set of `draws`
#'
#' Every function takes a component from [fit_components()] first, and works in the engines' units.
#' * `covariance()`: of the predictors' coefficients, as from [new_covariance()].
#' * `draw(n)`: a list of draws of those (`slopes`), and the normals behind the `flat` ones.
#' * `hyper_rows(n)`: the rows of its `hyper` that go with them.
#' * `draw_candidates(n)`: joint draws of the fit's candidates alone.
#' * `quantiles(tails)`, and for some predictors an `even_sample(n, predictors)` of each marginal.
#' * `exceedance(cutoff)`: the probability that each coefficient is larger in size.
#' * `row_variance(x, control)`: of the linear predictor in the user's units, `plain` and `widened`.
#' * `cavities(rows, data, site)` and `densities(x, offset, data, site)`: see `fit-latent.R`.
#' * `describe()`: how it was made, as a sentence.
#' * `most_leverage` is the largest leverage that it can tell from 1.
#'
#' @noRd
component_kinds <- function() {
  list(
    normal = list(
      covariance = function(own) own$posterior$covariance,
      draw = function(own, n) {
        flat <- length(own$scaling$flat$mean)
        list(slopes = approximate_draws(own, n), flat = matrix(stats::rnorm(n * flat), n))
      },
      hyper_rows = function(own, n) rep_len(seq_len(NROW(own$posterior$hyper)), n),
      draw_candidates = candidate_draws, quantiles = normal_quantiles,
      even_sample = function(own, n, predictors) {
        parts <- lapply(slab_parts(own), function(all) rep(all[predictors], each = n))
        matrix(spike_quantile(rep(stats::ppoints(n, 0.5), length(predictors)), parts), n)
      },
      exceedance = function(own, cutoff) {
        exceedance(own$posterior, own$prior, engine_hyper(own), cutoff)
      },
      row_variance = covariance_variance, cavities = row_cavities, densities = normal_densities,
      describe = describe_normal, most_leverage = 1 - 1e-10
    ),
    draws = list(
      covariance = function(own) draws_covariance(own$posterior$draws),
      draw = function(own, n) {
        store <- own$posterior$draws
        flat <- own$posterior$flat[spaced_rows(n, store$count), , drop = FALSE]
        list(slopes = spaced_draws(store, n), flat = flat)
      },
      hyper_rows = function(own, n) spaced_rows(n, own$posterior$draws$count),
      draw_candidates = function(own, n) spaced_draws(own$posterior$draws, n, own$candidates$index),
      quantiles = function(own, tails) {
        store <- own$posterior$draws
        sample <- function(block) draw_matrix(store, block)
        sample_quantiles(store$d, seq_len(store$d), store$count, tails, sample)
      },
      even_sample = function(own, n, predictors) spaced_draws(own$posterior$draws, n, predictors),
      exceedance = function(own, cutoff) exceedance(own$posterior, cutoff = cutoff),
      row_variance = draws_variance, cavities = implied_cavities, densities = average_over_draws,
      describe = describe_draws, most_leverage = 0.95
    )
  )
}

#' A component as a fit holds it
#' @param posterior List, from an engine.
#' @param flat List. The map to its flat coefficients.
#' @param estimates List with its `coefficients`, `inclusion` and `hyperparameters`.
#' @param weight Number.
#' @param rates Two numbers, or `NULL`.
#' @noRd
new_component <- function(posterior, flat, estimates, weight = 1, rates = NULL) {
  list(
    kind = if (is.null(posterior$draws)) "normal" else "draws", weight = weight, rates = rates,
    posterior = posterior, flat = flat,
    # Those of a whole fit are the fit's own.
    estimates = if (weight < 1) {
      lapply(unclass(estimates)[c("coefficients", "inclusion", "hyperparameters")], unname)
    }
  )
}

#' @param own A normal component.
#' @inheritParams mixture_quantiles
#' @noRd
normal_quantiles <- function(own, tails) {
  if (has_spike(own$prior)) {
    parts <- slab_parts(own)
    return(cbind(spike_quantile(tails[1], parts), spike_quantile(tails[2], parts)))
  }
  mean <- own$posterior$mean
  sd <- sqrt(covariance_diagonal(own$posterior$covariance, length(mean)))
  mean + outer(sd, stats::qnorm(tails))
}
