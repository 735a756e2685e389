#' One run of EP, with the gradient in the log of each parameter unless it is the final one
#' @param fit List with `x`, `kernel`, `intercept` and `family`.
#' @param rows List of the rows' `data` and `offset`, and any [cut_settings()].
#' @param free Logical vector. The parameters that are being learnt.
#' @param control List, from [resolve_control()].
#' @param hyper Named numbers, in the engines' units.
#' @param options List, from [run_options()].
#' @param start An earlier result to start from, or `NULL`.
#' @return As [ep_run()], with the `weights` that give the posterior mean from the covariances, and
#'   a `root` of the inverse of the covariance plus the sites' variances.
#' @noRd
gp_run <- function(fit, rows, free, control, hyper, options, start) {
  likelihood <- likelihood_of(fit)
  covariance <- function(hyper) gp_covariance(fit, hyper, fit$x, fit$x)
  sites <- c(likelihood_sites(likelihood, hyper, rows$data, control), rows[names(rows) != "data"])
  slopes <- !options$root
  evaluated <- covariance(hyper)
  options <- with_options(options, root = TRUE)
  result <- .Call(C_ep_kernel, evaluated, sites, start, options, options$on_pass)
  result$hyper <- hyper
  if (is.null(result$mean)) {
    return(result)
  }
  result$root <- scale_columns(result$root, sqrt(result$site_precision))
  result$weights <- result$site_shift - result$site_precision * block_mean(result)
  pull <- if (slopes) tcrossprod(result$weights) - product(result$root, result$root, TRUE, control)
  learns_prior_scale <- any(free[!names(hyper) %in% names(sites$hyper)]) && likelihood$has_scale
  penalty <- function(matrix) {
    learns_prior_scale * signal_penalty(mean(diag(matrix)) - fit$intercept * flat_variance)
  }
  slope <- function(name) {
    if (name %in% names(sites$hyper)) {
      return(result$gradient[names(sites$hyper) == name])
    }
    ends <- lapply(
      c(-1e-4, 1e-4), function(step) covariance(replace(hyper, name, hyper[[name]] * exp(step)))
    )
    (sum(pull * (ends[[2]] - ends[[1]])) / 2 - penalty(ends[[2]]) + penalty(ends[[1]])) / 2e-4
  }
  wanted <- free & slopes
  result$gradient <- replace(0 * hyper, wanted, vapply(names(hyper)[wanted], slope, numeric(1)))
  c(result, penalty = penalty(evaluated))
}

#' Fit at the parameters that maximize the evidence
#' @param fit List with `x`, `kernel`, `intercept` and `family`.
#' @param rows List of the rows' `data` and `offset`, and any [cut_settings()].
#' @param start Named numbers. A guess at the kernel's parameters.
#' @param fixed Named numbers, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @noRd
tune_gp <- function(fit, rows, start, fixed, control) {
  free <- is.na(fixed)
  likelihood <- likelihood_of(fit)
  engine <- new_ep_model(
    function(...) gp_run(fit, rows, free, control, ...), run_options(control),
    retries = latent_retries(), trial_retries = latent_retries(), stops_early = FALSE
  )
  guess <- ifelse(
    free, c(start, vapply(likelihood$hypers, function(declared) declared$starts[1], 1)), fixed
  )
  check_covariance(gp_covariance(fit, guess, fit$x, fit$x), control)
  if (!any(free)) {
    return(engine$solve(fixed))
  }
  space <- log_space(fixed, guess, likelihood)
  surface <- evidence_surface(engine, space)
  # The evidence is flat toward length scales that are far too long, and leads nowhere from there.
  for (shorter in 0:2) {
    surface$at(space$to_point(guess) - shorter * (names(fixed)[free] == "length_scale"))
  }
  best <- surface$trials()[[1]]
  if (is.finite(best$value)) search_locally(surface, best, space$covariance, control$optimizer)
  result <- solve_best(engine, space, surface$trials())
  if (result$converged && is_at_edge(result, surface$trials())) {
    warn("Caution: the evidence was still rising where EP stopped converging.")
  }
  result
}
