# The registry: each prior's function that gives its new_prior_spec().
known_priors <- function() {
  list(
    spike_slab = spike_slab_spec, horseshoe = horseshoe_spec, laplace = laplace_spec,
    normal = normal_spec, ard = ard_spec
  )
}

#' How a prior behaves, from [new_prior_spec()]
#' @param prior A `slab_prior`.
#' @noRd
prior_spec <- function(prior) known_priors()[[prior$family]]()

#' How a prior behaves. It is kept apart from the prior object, which fits hold and users save.
#' @param hypers Named list of results of [new_hyper()].
#' @param start Function of a variance and the `fixed` values: hyperparameters at which each
#'   coefficient has about that variance, from the dense side.
#' @param mixture Function, as for [prior_mixture()]; or `NULL` if the posterior is normal.
#' @param profile Function of the hyperparameters. For a plot: the half `width` to draw; the
#'   `density` of the coefficient, less any spike; and the `variance_density`, or else the `atoms`
#'   of the variance, from [new_mixture()].
#' @param methods Character. Those it offers. Without `"gibbs"`, `"auto"` is the first.
#' @param restart_paths Routes out of a poor mode, each a list of multipliers of the
#'   hyperparameters.
#' @param variances_given For a prior that has a sampler, a function of some coefficients that are
#'   not zero and of each one's hyperparameters: a draw of the variance of the normal that each came
#'   from.
#' @noRd
new_prior_spec <- function(hypers, start, mixture,
                           profile = function(hyper) atom_profile(mixture(hyper)), methods = "ep",
                           restart_paths = list(), variances_given = NULL) {
  list(
    hypers = hypers, start = start, mixture = mixture, profile = profile, methods = methods,
    restart_paths = restart_paths, variances_given = variances_given
  )
}

noisy_restart_paths <- list(
  list(c(noise_var = 100)), lapply(10^(3:1), function(x) c(noise_var = x))
)

#' A prior object
#' @param family String. Its name in [known_priors()], and that of its sites in `src/sites`.
#' @param label String. Its name in prose.
#' @param hyper Named numbers in the order that the sites read them, `NA` where learnt.
#' @noRd
new_prior <- function(family, label, hyper) {
  structure(
    list(family = family, label = label, hyper = hyper),
    class = c(paste0("slab_prior_", family), "slab_prior")
  )
}

#' @export
print.slab_prior <- function(x, ...) {
  values <- vapply(x$hyper, function(value) if (is.na(value)) "learnt" else format(value), "")
  cat("Prior: ", x$label, "\n", sprintf("  %s: %s\n", names(values), values), sep = "")
  if (!is.null(x$odds)) cat("  odds: ", counted(length(x$odds), "value"), "\n", sep = "")
  if (!is.null(x$groups)) cat("  groups: ", max(x$groups), "\n", sep = "")
  if (has_background(x)) {
    cat(
      "  background: ", if (is.na(x$background)) "learnt" else format(x$background), "\n", sep = ""
    )
  }
  invisible(x)
}

#' A finite mixture of zero-mean normals
#' @param variance,weight Numeric vectors. The weights need not sum to 1.
#' @noRd
new_mixture <- function(variance, weight) {
  list(variance = variance[weight > 0], weight = weight[weight > 0] / sum(weight))
}

#' Whether a prior can set a coefficient to exactly zero
#' @param prior A `slab_prior`.
#' @noRd
has_spike <- function(prior) any(has_role(prior_spec(prior)$hypers, "rate"))

#' Whether a prior can be fitted by MCMC
#' @param prior A `slab_prior`.
#' @noRd
has_sampler <- function(prior) "gibbs" %in% prior_spec(prior)$methods

#' The prior as a finite mixture of zero-mean normals, from [new_mixture()]
#' @param prior A `slab_prior`.
#' @param hyper Named numbers.
#' @param spacing Number. The step in log standard deviation, where the mixture is continuous.
#' @noRd
prior_mixture <- function(prior, hyper, spacing) prior_spec(prior)$mixture(hyper, spacing)

#' Multiply a mixture prior by Gaussian cavities
#' @param mixture List, from [new_mixture()].
#' @param mean,var Numeric vectors. The cavities.
#' @param odds Numeric vector. For each cavity, a multiplier of all weights but the spike's.
#' @return A list of matrices, cavities by components: each component's `weight`, `mean` and `var`.
#' @noRd
tilt_mixture <- function(mixture, mean, var, odds = 1) {
  total <- outer(var, mixture$variance, `+`)
  by_component <- function(values) rep(values, each = length(mean))
  kept <- by_component(mixture$variance) / total
  list(
    weight = normalize_rows(
      by_component(log(mixture$weight)) + log(odds) * (kept > 0) - (log(total) + mean^2 / total) / 2
    ),
    mean = kept * mean, var = kept * var
  )
}

#' Probabilities from log weights, row by row
#' @param log_weight Matrix.
#' @noRd
normalize_rows <- function(log_weight) {
  largest <- log_weight[cbind(seq_len(nrow(log_weight)), max.col(log_weight, "first"))]
  weight <- exp(log_weight - largest)
  weight / rowSums(weight)
}
