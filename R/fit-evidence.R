#' The log evidence
#'
#' The log density of `y` with the coefficients integrated out, at the fit's [hyperparameters()]. It
#' compares priors or sets of predictors on the same `y`.
#'
#' With `q` flat coefficients (the intercept and `keep`), it is the density of the `n - q`
#' orthonormal contrasts of `y`, so only fits with the same ones compare. For an intercept alone, to
#' compare it with a figure computed on all `n` centred values, subtract `log(2 * pi * noise_var) /
#' 2`. For classes it is the log probability of all of `y`.
#'
#' @section Its error:
#' The sampler's estimate has a Monte Carlo error, which is less with `method = "gibbs"` and more
#' `draws`. EP's error is measured by giving the leading predictors their true prior: `"auto"` adds
#' what that gains, and `method = "ep"` only counts it as error. No error is measured for EP with
#' `groups`, for [binomial_step()], for the other methods, or for the other models.
#'
#' @param fit A fit, from [slab()], [slab_network()], [slab_gp()], [slab_multitask()] or
#'   [slab_factors()].
#' @param error `TRUE` or `FALSE`: whether to give the error too.
#' @return A number, in the units of `y`; or with `error = TRUE`, the `estimate` and its `error`.
#'   It is `NA`, with a message that says why, if the fit did not converge or the error is over 5.
#'
#'   With `method = "vb"`, or from [slab_factors()], it is only a lower bound, and is named
#'   `lower_bound`. So is that of a network's graph, which is rough, and leaves out the Jacobian of
#'   any transform. For separate regressions, and for several tasks, it is their sum.
#' @examples
#' sparse <- slab(mtcars[-1], mtcars$mpg, prior_spike_slab(inclusion = 0.2), method = "ep")
#' dense <- slab(mtcars[-1], mtcars$mpg, prior_spike_slab(inclusion = 0.9), method = "ep")
#' log_evidence(sparse) - log_evidence(dense)
#' log_evidence(sparse, error = TRUE)
#' @export
log_evidence <- function(fit, error = FALSE) {
  fit <- check_fit(fit, c(tuned_classes, "slab_factors"))
  check_flag(error, "error")
  value <- fit$log_evidence
  if (anyNA(value)) {
    inform("There is no log evidence: ", why_no_evidence(fit), class = "slabep_no_evidence")
  }
  if (isTRUE(fit$diagnostics$evidence_error > policy$evidence_error) && !anyNA(value)) {
    warn("An earlier release saved this log evidence, and ", why_no_evidence(fit))
  }
  if (error) c(estimate = unname(value), error = evidence_error(fit)) else value
}

#' A clause on why a fit has no log evidence
#' @param fit A fit, from [slab()], [slab_network()], [slab_gp()], [slab_multitask()] or
#'   [slab_factors()].
#' @noRd
why_no_evidence <- function(fit) {
  error <- fit$diagnostics$evidence_error
  if (isTRUE(error > policy$evidence_error)) {
    sprintf("the estimate may be off by %.0f. Try `method = \"gibbs\"` with more `draws`.", error)
  } else if (inherits(fit, "slab_multiclass")) {
    "multiclass() does not estimate it. Compare fits by slab_cv()."
  } else if (!all(fit$converged)) {
    "the fit did not converge."
  } else {
    "this fit has none that was estimated soundly. Fit it again, with `method = \"gibbs\"`."
  }
}

#' The error of a fit's log evidence, or `NA` if it cannot be measured
#' @param fit A fit, from [slab()], [slab_network()], [slab_gp()], [slab_multitask()] or
#'   [slab_factors()].
#' @noRd
evidence_error <- function(fit) {
  # The error of the rows' sites is known from a sampler of their likelihood.
  if (!inherits(fit, "slab") || is.null(likelihood_of(fit)$sampler)) {
    return(NA_real_)
  }
  if (!is.null(fit$diagnostics$evidence_error)) {
    return(fit$diagnostics$evidence_error)
  }
  component <- fit_components(fit)[[1]]
  if (any(fit$method != "ep", is.na(fit$log_evidence), !is.null(fit$prior$groups))) {
    return(NA_real_)
  }
  prior <- align_prior(fit$prior, fit$scaling)
  if (is.null(prior_spec(prior)$mixture)) {
    # EP is then exact for a Gaussian response, and only the rows' sites can be off.
    return(gain_error(0) * !is.null(fit$pointwise))
  }
  answer <- list(
    posterior = component$posterior, mean = component$posterior$mean,
    hyper = engine_hyper(component),
    inclusion = unname(component$inclusion[fit$scaling$used]) %||% 1
  )
  control <- resolve_control(slab_control())
  pairs <- check_pairs(answer, prior, control, first_leaders(answer))
  leaders <- with_seed(1, RNGkind(), sample_leaders(answer, prior, pairs, control, 1024))
  abs(leaders$gain) + gain_error(leaders$gain_uncertainty)
}
