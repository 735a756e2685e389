#' Fit by variational Bayes, tuning what is not fixed on the bound
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @return A list for [new_fit()].
#' @noRd
fit_vb <- function(problem, prior, fixed, control) {
  # With far more rows than columns, X'X soon repays its cost.
  if (4 * problem$d <= problem$n && problem$d <= 1000) problem <- with_gram(problem, control)
  options <- run_options(control)
  rough <- rough_options(options, cheap_passes = TRUE)
  run <- function(hyper, start = NULL, to_beat) vb_run(problem, prior, hyper, rough, start$mean)
  engine <- list(
    run = run, ridge_run = run, solve = function(hyper) vb_solve(problem, prior, hyper, options),
    carried = "mean"
  )
  result <- tune(engine, problem, prior, fixed, control)
  if (!is.finite(result$log_evidence)) abort_breakdown()
  c(result[c("hyper", "converged", "iterations", "mean", "inclusion")], list(
    method = "vb", tuning = result$tuning,
    log_evidence = if (result$converged) c(lower_bound = result$log_evidence),
    posterior = list(covariance = new_covariance(diagonal = result$var), var = result$var),
    diagnostics = list(bounds = user_evidence(result$bounds, problem)),
    trouble = paste0(
      "Variational Bayes did not converge in ", counted(result$iterations, "pass", "passes"),
      ", as happens with strongly correlated predictors. Raise `max_iter` in slab_control(), or ",
      "use `method = \"auto\"`."
    )
  ))
}

#' One coordinate ascent
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param hyper Named numbers, in the engines' units.
#' @param options List, from [run_options()].
#' @param start Numeric vector of posterior means, or `NULL` for zeros.
#' @return The list of `call_vb()` in `src/bridge/vb.c`, with `hyper`.
#' @noRd
vb_run <- function(problem, prior, hyper, options, start = NULL) {
  sites <- regression_sites(prior, hyper)
  result <- .Call(C_vb, problem, sites, start %||% numeric(problem$d), options, options$on_pass)
  c(result, list(hyper = hyper))
}

#' The better bound of two ascents: from the greedy start, and from it by way of Appendix 7
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param hyper Named numbers, in the engines' units.
#' @param options List, from [run_options()].
#' @noRd
vb_solve <- function(problem, prior, hyper, options) {
  greedy <- greedy_means(problem, hyper)
  annealed <- greedy
  for (temperature in rev(check_temperatures(30)[-1])) {
    heated <- hyper * c(1, 1, temperature)
    annealed <- vb_run(problem, prior, heated, rough_options(options), annealed)$mean
  }
  results <- lapply(
    list(greedy, annealed), function(start) vb_run(problem, prior, hyper, options, start)
  )
  results[[order(-vapply(results, `[[`, numeric(1), "log_evidence"))[1]]]
}

#' The posterior mean given the predictors that forward selection picks
#' @param problem List, from [new_problem()].
#' @param hyper Named numbers, in the engines' units.
#' @noRd
greedy_means <- function(problem, hyper) {
  variance <- numeric(problem$d)
  chosen <- select_forward(problem, round(hyper[["inclusion"]] * problem$d))
  variance[chosen] <- hyper[["slab_var"]]
  normal_posterior(problem, variance, hyper[["noise_var"]])$mean
}
