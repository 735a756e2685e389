#' Fit the relevance vector machine
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @return A list for [new_fit()].
#' @noRd
fit_rvm <- function(problem, prior, fixed, control) {
  if (problem$d < problem$n) problem <- with_gram(problem, control)
  noise <- fixed[["noise_var"]]
  if (is.na(noise)) noise <- learn_rvm_noise(problem, control)
  result <- rvm_run(with_cheap_gram(problem, control), noise, control)
  c(result[c("converged", "iterations", "mean")], list(
    method = "rvm", hyper = c(noise_var = noise),
    diagnostics = if (anyNA(fixed) && problem$d >= problem$n) list(borrows_noise = TRUE),
    log_evidence = if (result$converged) result$log_evidence,
    posterior = list(mean = result$mean, covariance = new_covariance(plus = result$root)),
    trouble = paste0(
      "The relevance vector machine did not converge in ", counted(result$iterations, "step"),
      ". Raise `max_iter` in slab_control(), or give a larger `noise_var`."
    )
  ))
}

#' The noise for the relevance vector machine
#'
#' With as many predictors as rows, its own evidence keeps rising until the fit interpolates `y`, so
#' the noise is the spike-and-slab model's. With fewer, it is the fixed point of MacKay's update.
#'
#' @param problem List, from [new_problem()].
#' @param control List, from [resolve_control()].
#' @noRd
learn_rvm_noise <- function(problem, control) {
  if (problem$d >= problem$n) {
    free <- c(prior_spike_slab()$hyper, noise_var = NA)
    pilot <- pilot_fit(problem, prior_spike_slab(), free, control)
    return(pilot_centre(pilot, free, problem)[["noise_var"]])
  }
  noise <- 1
  result <- NULL
  for (round in 1:100) {
    result <- rvm_run(problem, noise, control, result$variance)
    active <- result$variance > 0
    freedom <- sum(1 - colSums(result$root^2)[active] / result$variance[active])
    before <- noise
    noise <- max(
      sum((problem$y - design_outer(problem$x, t(result$mean)))^2) / (problem$n - freedom),
      least_noise
    )
    if (abs(log(noise / before)) < 1e-4) break
  }
  noise
}

#' Steps to a maximum at a fixed noise
#' @param problem List, from [new_problem()].
#' @param noise Number.
#' @param control List, from [resolve_control()].
#' @param start Numeric vector of prior variances, or `NULL` for the empty model.
#' @return The lists of `call_rvm()` in `src/bridge/rvm.c` and of [normal_posterior()], joined.
#' @noRd
rvm_run <- function(problem, noise, control, start = NULL) {
  steps <- min(1e9, as.double(control$max_iter) * min(problem$n, problem$d))
  options <- run_options(control, max_iter = steps)
  result <- .Call(C_rvm, problem, noise, start %||% numeric(problem$d), options, options$on_pass)
  if (is.null(result)) abort_breakdown()
  c(result, normal_posterior(problem, result$variance, noise))
}
