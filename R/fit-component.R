#' What each kind of component can do: a `normal` approximation, a set of `draws`, or draws over a
#' `background`
#'
#' Every function takes a component from [fit_components()] first, and works in the engines' units.
#' * `covariance()`: of the predictors' coefficients, as from [new_covariance()].
#' * `draw(n)`: a list of draws of those (`slopes`), and the normals behind the `flat` ones.
#' * `signal_draws(n)`: as `draw()`, for a sum over many predictors rather than for each. It adds
#'   each draw's `hyper`, and the `times` by which to multiply the variance of that sum.
#' * `hyper_rows(n)`: the rows of its `hyper` that go with them.
#' * `sources(n)`: a matrix of their `chain`, and whether each is `repeated`.
#' * `draw_candidates(n)`: joint draws of the fit's candidates alone.
#' * `quantiles(tails)`, and for some predictors an `even_sample(n, predictors)` of each marginal.
#' * `exceedance(cutoff)`: the probability that each coefficient is larger in size.
#' * `row_variance(x, control)`: of the linear predictor in the user's units, `plain` and `widened`.
#' * `densities(x, offset, data)`: of each row's datum, for a likelihood with sites on the rows.
#' * `left_out(problem, rows, control)`: its predictive distribution of the rows, as in `loo.R`.
#' * `describe()`: how it was made, as a sentence.
#'
#' @noRd
component_kinds <- function() {
  kinds <- list(
    normal = list(
      covariance = function(component) component$posterior$covariance,
      draw = function(component, n) {
        flat <- ncol(component$scaling$flat$root)
        list(slopes = approximate_draws(component, n), flat = matrix(stats::rnorm(n * flat), n))
      },
      signal_draws = normal_signal_draws,
      hyper_rows = function(component, n) rep_len(seq_len(NROW(component$posterior$hyper)), n),
      sources = function(component, n) cbind(chain = rep(NA, n), repeated = 0),
      draw_candidates = candidate_draws, quantiles = normal_quantiles,
      even_sample = function(component, n, predictors) {
        parts <- lapply(slab_parts(component), function(all) rep(all[predictors], each = n))
        matrix(spike_quantile(rep(stats::ppoints(n, 0.5), length(predictors)), parts), n)
      },
      exceedance = function(component, cutoff) {
        exceedance(component$posterior, component$prior, engine_hyper(component), cutoff)
      },
      row_variance = covariance_variance, densities = normal_densities, left_out = normal_left_out,
      describe = describe_normal
    ),
    draws = list(
      covariance = function(component) draws_covariance(component$posterior$draws),
      draw = function(component, n) {
        store <- component$posterior$draws
        flat <- component$posterior$flat[spaced_rows(n, store$count), , drop = FALSE]
        list(slopes = spaced_draws(store, n), flat = flat)
      },
      signal_draws = function(component, n) {
        rows <- component$behaviour$hyper_rows(component, n)
        hyper <- component$posterior$hyper[rows, , drop = FALSE]
        c(component$behaviour$draw(component, n), list(hyper = hyper, times = 1))
      },
      hyper_rows = function(component, n) spaced_rows(n, component$posterior$draws$count),
      sources = function(component, n) {
        rows <- spaced_rows(n, component$posterior$draws$count)
        chains <- component$posterior$effort$chains %||% component$diagnostics$chains
        cbind(
          chain = ceiling(rows * chains / component$posterior$draws$count),
          repeated = duplicated(rows)
        )
      },
      draw_candidates = function(component, n) {
        spaced_draws(component$posterior$draws, n, component$candidates$index)
      },
      quantiles = function(component, tails) {
        store <- component$posterior$draws
        sample <- function(block) draw_matrix(store, block)
        sample_quantiles(store$d, seq_len(store$d), store$count, tails, sample)
      },
      even_sample = function(component, n, predictors) {
        spaced_draws(component$posterior$draws, n, predictors)
      },
      exceedance = function(component, cutoff) exceedance(component$posterior, cutoff = cutoff),
      row_variance = draws_variance, densities = average_over_draws, left_out = draws_left_out,
      describe = describe_draws
    )
  )
  c(kinds, list(background = background_kind(kinds$draws)))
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
    kind = c(intersect(c("background", "draws"), names(posterior)), "normal")[1],
    weight = weight, rates = rates,
    posterior = posterior, flat = flat,
    # Those of a whole fit are the fit's own.
    estimates = if (weight < 1) component_estimates(estimates)
  )
}

#' The estimates that a component of a mixture keeps
#' @param fit A `slab` fit.
#' @noRd
component_estimates <- function(fit) {
  lapply(unclass(fit)[c("coefficients", "inclusion", "hyperparameters")], unname)
}

#' Two quantiles of each coefficient of a normal component
#' @param component A normal component.
#' @param tails Two probabilities.
#' @noRd
normal_quantiles <- function(component, tails) {
  parts <- slab_parts(component)
  cbind(spike_quantile(tails[1], parts), spike_quantile(tails[2], parts))
}
