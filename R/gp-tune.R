#' One run of EP, with the gradient of the evidence in the log of each parameter
#' @param fit List with `x`, `kernel`, `intercept` and `family`.
#' @param signs Numeric vector.
#' @param free Logical vector. The parameters that are being learnt.
#' @param slopes Logical. Whether their gradient is wanted.
#' @inheritParams ep_run
#' @return As [ep_run()], with the `weights` that give the posterior mean from the covariances, and
#'   a `root` of the inverse of the covariance plus the sites' variances.
#' @noRd
gp_run <- function(fit, signs, hyper, free, slopes, control, start = NULL) {
  covariance <- function(hyper) gp_covariance(fit, hyper, fit$x, fit$x)
  sites <- likelihood_sites(fit$family, hyper, signs, control)
  control$root <- TRUE
  own <- covariance(hyper)
  result <- .Call(C_ep_kernel, own, sites, start, control, control$meter$on_pass)
  result$hyper <- hyper
  if (is.null(result$mean)) {
    return(result)
  }
  result$root <- scale_columns(result$root, sqrt(result$site_precision))
  result$weights <- result$site_shift - result$site_precision * block_mean(result)
  pull <- if (slopes) tcrossprod(result$weights) - product(result$root, result$root, TRUE, control)
  learns_size <- any(free[names(hyper) != "label_noise"]) && fit$family$link != "step"
  penalty <- function(matrix) {
    learns_size * size_penalty(mean(diag(matrix)) - fit$intercept * flat_variance)
  }
  slope <- function(name) {
    if (name == "label_noise") {
      return(result$gradient)
    }
    ends <- lapply(
      c(-1e-4, 1e-4), function(step) covariance(replace(hyper, name, hyper[[name]] * exp(step)))
    )
    (sum(pull * (ends[[2]] - ends[[1]])) / 2 - penalty(ends[[2]]) + penalty(ends[[1]])) / 2e-4
  }
  wanted <- free & slopes
  result$gradient <- replace(0 * hyper, wanted, vapply(names(hyper)[wanted], slope, numeric(1)))
  c(result, penalty = penalty(own))
}

#' Fit at the parameters that maximize the evidence
#' @inheritParams gp_run
#' @param start Named numbers. A guess at the kernel's parameters.
#' @param fixed Named numbers, `NA` where learnt.
#' @noRd
tune_gp <- function(fit, signs, start, fixed, control) {
  free <- is.na(fixed)
  run <- function(hyper, slopes, control, start = NULL) {
    run_with <- function(control) gp_run(fit, signs, hyper, free, slopes, control, start)
    result <- run_with(control)
    if (result$converged) result else run_with(damped(control))
  }
  engine <- list(
    run = function(hyper, start, to_beat) run(hyper, TRUE, rough_control(control), start),
    solve = function(hyper) run(hyper, FALSE, control), carried = c("cavity_mean", "cavity_var")
  )
  guess <- ifelse(free, c(start, label_noise = 0.1)[names(fixed)], fixed)
  check_covariance(gp_covariance(fit, guess, fit$x, fit$x))
  if (!any(free)) {
    return(engine$solve(fixed))
  }
  space <- log_space(fixed, guess)
  surface <- evidence_surface(engine, space)
  # The evidence is flat toward length scales that are far too long, and leads nowhere from there.
  for (shorter in 0:2) {
    surface$at(space$to_point(guess) - shorter * (names(fixed)[free] == "length_scale"))
  }
  best <- surface$trials()[[1]]
  if (is.finite(best$value)) search_locally(surface, best, space$spread, control$optimizer)
  result <- solve_best(engine, space, surface$trials())
  if (result$converged && is_at_edge(result, surface$trials())) {
    warn("Caution: the evidence was still rising where EP stopped converging.")
  }
  result
}
