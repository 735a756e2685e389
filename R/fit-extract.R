#' Inclusion probabilities
#'
#' The posterior probability that each predictor is in the model. Correlated predictors share the
#' probability of a signal between them, so a group can matter although no member stands out.
#'
#' @param fit A fit, from [slab()], [slab_network()], [slab_multitask()] or [slab_factors()].
#' @param threshold A positive number. A prior without a spike never excludes a predictor, so the
#'   result is then the probability that the standardized coefficient, `w * sd(x) / sd(y)`, is
#'   larger in size than `threshold`. The spike-and-slab prior ignores it. For classes, `sd(y)` is
#'   taken as 1.
#' @param directed `TRUE` or `FALSE`. If not, a network gives the probability of a link in either
#'   direction.
#' @param ... Must be empty.
#' @return A named numeric vector with one entry a predictor. For a network, a matrix of regulators
#'   by targets; for several tasks, one of features by tasks; and for a factor model, a list with a
#'   matrix of features by factors for each view.
#' @examples
#' fit <- slab(mtcars[-1], mtcars$mpg, method = "ep")
#' sort(pip(fit), decreasing = TRUE)
#' @export
pip <- function(fit, ...) UseMethod("pip")

#' @export
pip.default <- function(fit, ...) abort_argument(fit, "fit", "the result of slab()")

#' @rdname pip
#' @export
pip.slab <- function(fit, threshold = 0.1, ...) {
  check_no_dots(...)
  fit <- check_fit(fit)
  scaling <- fit$scaling
  threshold <- check_positive(threshold, "threshold")
  if (has_spike(fit$prior)) {
    return(fit$inclusion)
  }
  if (fit$method == "none") {
    return(on_all_predictors(0, scaling))
  }
  on_all_predictors(scaling = scaling, mixture_mean(fit, function(component) {
    units <- component$scaling
    cutoff <- threshold * units$y_sd / (units$x_sd * coefficient_units(units))
    component$behaviour$exceedance(component, cutoff)
  }))
}

exceedance_label <- "P(standardized size > 0.1)"

#' The posterior probability that each coefficient is larger in size than its cutoff
#' @param posterior List, from an engine.
#' @param prior A `slab_prior` without a spike.
#' @param hyper,cutoff Numeric vectors, in the engines' units.
#' @noRd
exceedance <- function(posterior, prior, hyper, cutoff) {
  if (!is.null(posterior$draws)) {
    return(colMeans(abs(posterior$draws$dense) > rep(cutoff, each = posterior$draws$count)))
  }
  beyond <- function(mean, var) {
    stats::pnorm(-cutoff, mean, sqrt(var)) + stats::pnorm(-cutoff, -mean, sqrt(var))
  }
  if (is.null(prior_spec(prior)$mixture) || is.null(posterior$cavity_mean)) {
    return(
      beyond(posterior$mean, covariance_diagonal(posterior$covariance, length(posterior$mean)))
    )
  }
  stretch <- posterior$stretch %||% 1
  cutoff <- cutoff / stretch
  parts <- tilt_mixture(
    prior_mixture(prior, hyper, 0.25), posterior$cavity_mean / stretch,
    posterior$cavity_var / stretch^2
  )
  rowSums(parts$weight * beyond(parts$mean, parts$var))
}

tuned_classes <- c("slab", "slab_network", "slab_gp", "slab_multitask")

#' The hyperparameters of a fit
#'
#' @param fit A fit, from [slab()], [slab_network()], [slab_gp()] or [slab_multitask()].
#' @return A named numeric vector: the prior's hyperparameters and the family's, such as
#'   `noise_var`, whether learnt or given. Passing back those that `method = "ep"` tuned gives the
#'   same fit without tuning. `"auto"` and `"gibbs"` average over theirs, and report central values:
#'   medians, or for a sampled `noise_var` its mean. Where several tasks differ, each has its own
#'   entry, such as `scale.task1`.
#' @examples
#' fit <- slab(mtcars[-1], mtcars$mpg, method = "ep")
#' h <- hyperparameters(fit)
#' h
#'
#' prior <- prior_spike_slab(h["inclusion"], h["slab_var"])
#' again <- slab(mtcars[-1], mtcars$mpg, prior, method = "ep", noise_var = h["noise_var"])
#' all.equal(coef(again), coef(fit))
#' @export
hyperparameters <- function(fit) {
  c(check_fit(fit, tuned_classes)$hyperparameters, cut = fit[["cuts"]])
}

#' Posterior means and covariances of the coefficients
#'
#' Both are on the original scale of `x` and `y`, with the intercept first if there is one.
#'
#' @param object A fit, from [slab()].
#' @param ... Ignored, with a warning.
#' @param per_sd `TRUE` or `FALSE`: whether to give the effect of one standard deviation of each
#'   predictor, in the rows that were fitted, rather than of one of its units.
#' @param memory A positive number, or `Inf`: the most gigabytes that the result may take.
#' @return `coef()` gives a named numeric vector. `vcov()` gives a square matrix, which it builds on
#'   request and which is large if there are many predictors; [predict()][predict.slab] and
#'   [summary()][summary.slab] do without it.
#' @examples
#' fit <- slab(mtcars[-1], mtcars$mpg, method = "ep")
#' coef(fit)
#' sqrt(diag(vcov(fit)))
#' @export
coef.slab <- function(object, ..., per_sd = FALSE) {
  warn_unused(...)
  fit <- check_fit(object)
  in_user_coding(fit$coefficients, fit) * reported_units(fit, per_sd)
}

#' What multiplies each coefficient to give the effect that was asked for
#' @param fit A `slab` fit.
#' @param per_sd `TRUE` or `FALSE`.
#' @return It is `NA` for a column of `keep` in a fit that an earlier release made.
#' @noRd
reported_units <- function(fit, per_sd) {
  scaling <- fit$scaling
  units <- rep(1, NROW(fit$coefficients))
  if (check_flag(per_sd, "per_sd")) {
    units[used_positions(scaling)] <- scaling$x_sd
    units[scaling$intercept + scaling$flat$keep] <- scaling$keep_sd %||% NA
    units[recoded_positions(fit)] <- fit$coding$basis$sd %||% numeric()
  }
  units
}

#' @rdname coef.slab
#' @export
vcov.slab <- function(object, ..., memory = 8) {
  warn_unused(...)
  size <- length(stats::coef(object))
  check_result_size(size, size, memory)
  fit <- check_fit(object)
  covariance <- mixture_variance(as_fitted(fit), component_covariance, stats::coef, tcrossprod)
  in_user_coding(t(in_user_coding(covariance, fit)), fit)
}

#' The covariance of a component's coefficients, in the user's units
#' @param object A component, from [fit_components()].
#' @noRd
component_covariance <- function(object) {
  scaling <- object$scaling
  flat <- scaling$flat
  covariance <- covariance_matrix(object$behaviour$covariance(object), length(scaling$used))
  # Each coefficient is linear in the engine's, plus noise of its own if it is flat.
  map <- function(m) {
    cbind(tcrossprod(m, flat$loading), scale_columns(m, coefficient_units(scaling)))
  }
  inner <- map(t(map(covariance)))
  flat_rows <- seq_along(flat$mean)
  inner[flat_rows, flat_rows] <- inner[flat_rows, flat_rows] +
    noise_of(object) * tcrossprod(flat$root)
  if (!is.null(flat$cross)) {
    inner[flat_rows, ] <- inner[flat_rows, ] + map(flat$cross)
    inner[, flat_rows] <- inner[, flat_rows] + t(map(flat$cross))
  }
  names <- names(object$coefficients)
  all <- matrix(0, length(names), length(names), dimnames = list(names, names))
  positions <- c(flat_positions(scaling), used_positions(scaling))
  all[positions, positions] <- inner
  all
}

#' The posterior standard deviation of every coefficient
#' @param fit A `slab` fit.
#' @noRd
coefficient_sds <- function(fit) {
  sds <- sqrt(
    mixture_variance(as_fitted(fit), function(component) component_sds(component)^2, stats::coef)
  )
  place <- recoded_positions(fit)
  if (length(place) > 0) sds[place] <- over_recoded(fit, function(drawn, ...) stats::sd(drawn))
  sds
}

#' The standard deviations of a component's coefficients, in the user's units
#' @param fit A component, from [fit_components()].
#' @noRd
component_sds <- function(fit) {
  scaling <- fit$scaling
  covariance <- fit$behaviour$covariance(fit)
  d <- length(scaling$used)
  sd <- 0 * fit$coefficients
  sd[used_positions(scaling)] <- sqrt(
    covariance_diagonal(covariance, d)
  ) * coefficient_units(scaling)
  sd[flat_positions(scaling)] <- sqrt(
    row_variances(covariance, d)(scaling$flat$loading)[, "widened"] +
      noise_of(fit) * rowSums(scaling$flat$root^2) +
      2 * rowSums((scaling$flat$cross %||% 0) * scaling$flat$loading)
  )
  sd
}

#' The variance of a fit's noise, which is 1 for rows that have sites
#' @param fit A `slab` fit.
#' @noRd
noise_of <- function(fit) likelihood_of(fit)$noise(fit$hyperparameters)
