#' Fit by EP, tuning what is not fixed
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @param model List, from [new_ep_model()], with `answer`, a function of the final result.
#' @param ... Other arguments of [tune()].
#' @return A list for [new_fit()].
#' @noRd
fit_ep <- function(problem, prior, fixed, control,
                   model = problem$likelihood$ep_model(problem, prior, fixed, control), ...) {
  result <- tune(model, problem, prior, fixed, control, ...)
  if (is.null(result$mean)) abort_breakdown()
  learns_rate <- anyNA(fixed[rate_in(prior, problem$likelihood)])
  with_doubt(model, result, model$answer(result), prior, control, learns_rate)
}

#' Fit by factorized EP
#' @param problem List, from [scaled_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @noRd
fit_epf <- function(problem, prior, fixed, control) {
  model <- regression_model(problem, prior, fixed, control, factorized = TRUE)
  replace(fit_ep(problem, prior, fixed, control, model), "method", "epf")
}

#' The EP model of a Gaussian response
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @param factorized Logical. Whether it is SS-EPF.
#' @noRd
regression_model <- function(problem, prior, fixed, control, factorized = FALSE) {
  if (!factorized) problem <- with_gram_if_tall(problem, control)
  grouped <- !is.null(prior$group_sizes)
  reduced <- if (grouped) fewest_rows(problem) else problem
  options <- run_options(control, factorized = factorized)
  misfit <- function(result) {
    fitted <- if (is.null(result$mean)) Inf else design_outer(reduced$x, t(block_mean(result)))
    sum((reduced$y - fitted)^2)
  }
  delayedAssign("square", if (factorized) problem else square_equivalent(problem, control))
  fits_better <- function(new, old) misfit(new) < misfit(old)
  new_ep_model(
    function(hyper, options, start) ep_run(reduced, prior, hyper, options, start), options,
    # On correlated predictors, full steps throw SS-EPF far out.
    last_resort = if (factorized && !options$freezes) {
      lapply(c(0.3, 0.1, 0.03), retry, "cold", 4, fits_better)
    },
    restart_paths = model_restart_paths(prior, problem$likelihood), stops_early = !factorized,
    is_stuck = function(result) spends_too_much(result$freedom, reduced$n),
    carried = if (grouped) "sites" else c("cavity_mean", "cavity_var"),
    ridge_run = function(hyper) ep_run(square, prior_spike_slab(), hyper, rough_options(options)),
    answer = function(result) ep_answer(result, reduced, prior), problem = reduced,
    # The slope of the evidence in the noise gives the expected residual sum of squares.
    signal = function(result) {
      rss <- result$hyper[["noise_var"]] * (2 * last(result$gradient) + problem$n)
      (rss - problem$yty + 2 * sum(result$mean * problem$xty)) / problem$n
    }
  )
}

#' One run of the EP loop on a Gaussian response
#' @param problem List, from [new_problem()]. In d-space if it holds `gram`.
#' @param prior A `slab_prior`.
#' @param hyper Named numbers, in the engines' units.
#' @param options List, from [run_options()].
#' @param start An earlier result to start from, or `NULL`.
#' @return The list of `call_ep()` in `src/bridge/ep.c`, with `hyper`.
#' @noRd
ep_run <- function(problem, prior, hyper, options, start = NULL) {
  collect_garbage(problem$x)
  sites <- regression_sites(prior, hyper)
  result <- if (is.null(prior$group_sizes)) {
    .Call(C_ep, problem, sites, start, options, options$on_pass)
  } else {
    .Call(C_ep_grouped, problem, sites, start, options, options$on_pass)
  }
  c(result, list(hyper = hyper))
}

#' The prior's sites, as `read_sites()` in `src/bridge` reads them; and the same with the `noise`
#' @param prior A `slab_prior`.
#' @param hyper Named numbers, in the engines' units.
#' @noRd
prior_sites <- function(prior, hyper) {
  list(
    name = prior$family, hyper = hyper[names(prior$hyper)], data = prior$odds,
    group_sizes = prior$group_sizes
  )
}

#' The prior's sites and the noise, as `src/bridge` reads them
#' @param prior A `slab_prior`.
#' @param hyper Named numbers.
#' @noRd
regression_sites <- function(prior, hyper) {
  c(prior_sites(prior, hyper), noise = hyper[["noise_var"]])
}

#' Stop a fit whose algebra has run out of precision
#' @noRd
abort_breakdown <- function() {
  abort(
    "The fit ran out of numerical precision, because the prior and the noise differ too much in ",
    "scale. Give a larger `noise_var` or a narrower prior, or leave them NULL to be learnt.",
    class = "slabep_breakdown"
  )
}
