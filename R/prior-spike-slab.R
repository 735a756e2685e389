#' The spike-and-slab prior
#'
#' Each coefficient is exactly zero (the spike) or, with probability `inclusion`, normal with mean
#' zero and variance `slab_var` (the slab).
#'
#' @param inclusion A number above 0 and at most 1: the prior probability that a predictor is in the
#'   model. `NULL` learns it from the data.
#' @param slab_var A positive number: the prior variance of a coefficient that is not zero, in
#'   squared units of `y`. With `standardize = TRUE` in [slab()], this is the coefficient of a
#'   predictor scaled to unit standard deviation. `NULL` learns it from the data.
#' @param odds What is known beforehand: positive numbers that multiply the prior odds of inclusion,
#'   `inclusion / (1 - inclusion)`. For [slab()], a vector with one for each predictor, or a named
#'   vector for some of them. For [slab_network()], a matrix of regulators by targets, or one with
#'   row and column names for some of them. Those left out get 1. A name may be that of a formula's
#'   term. With `groups` the odds are a group's: name it, or any of its members.
#' @param groups A vector of labels: predictors with the same label enter or leave the model
#'   together, and `inclusion` is the probability of each group. Give one for each predictor, or a
#'   named vector for some, which leaves the others on their own. With a formula, `"terms"` takes
#'   each factor, spline or other term in or out whole, whatever its coding; see [slab-terms]. The
#'   names of some terms group their columns as they are coded, and a named vector may name terms
#'   too. Groups work with EP and the sampler, on dense `x`.
#' @param background `TRUE` to give every predictor a small normal effect as well, whose variance is
#'   learnt; or a positive number, the variance of the linear predictor that they add up to. The
#'   spike and the slab are then for large effects. See [slab-background].
#' @return An object of class `slab_prior`, for [slab()].
#' @examples
#' prior_spike_slab()
#'
#' # Expect one predictor in twenty to matter, and learn how much
#' prior_spike_slab(inclusion = 0.05)
#'
#' # Earlier work points to weight
#' slab(mtcars[-1], mtcars$mpg, prior_spike_slab(0.2, odds = c(wt = 10)), method = "ep")
#'
#' # The number of cylinders matters or not, as a whole
#' slab(mpg ~ factor(cyl) + poly(hp, 2) + wt, mtcars, prior_spike_slab(groups = "terms"))
#' @family priors
#' @export
prior_spike_slab <- function(inclusion = NULL, slab_var = NULL, odds = NULL, groups = NULL,
                             background = FALSE) {
  prior <- new_prior("spike_slab", "spike-and-slab", c(
    inclusion = check_hyperparameter(inclusion, "inclusion", most = 1),
    slab_var = check_hyperparameter(slab_var, "slab_var")
  ))
  if (!is.null(odds)) {
    if (!is.numeric(odds) || length(odds) == 0) abort_argument(odds, "odds", "NULL or numbers")
    bad <- which(!(is.finite(odds) & odds >= 1e-12 & odds <= 1e12))
    if (length(bad) > 0) abort_argument(odds[[bad[1]]], "odds", "numbers from 1e-12 to 1e12")
    prior$odds <- odds + 0
  }
  if (!is.null(groups)) {
    if (!is.atomic(groups) || length(groups) == 0 || anyNA(groups)) {
      abort_argument(groups, "groups", "NULL or a vector of labels without NA")
    }
    prior <- with_groups(prior, groups)
  }
  prior$background <- check_background(background)
  prior
}

#' How the spike-and-slab prior behaves
#' @noRd
spike_slab_spec <- function() {
  rate <- new_hyper("rate", function(d, widest) c(0.01 / d, 1e4), function(n, d) 2, power = 1)
  new_prior_spec(
    list(inclusion = rate, slab_var = prior_scale_hyper(1)),
    start = function(variance, fixed) {
      inclusion <- fixed[["inclusion"]]
      if (is.na(inclusion)) inclusion <- min(0.5, variance / fixed[["slab_var"]], na.rm = TRUE)
      c(inclusion = inclusion, slab_var = variance / inclusion)
    },
    mixture = function(hyper, spacing) {
      new_mixture(c(0, hyper[["slab_var"]]), c(1 - hyper[["inclusion"]], hyper[["inclusion"]]))
    },
    methods = c("ep", "gibbs", "epf", "vb"),
    variances_given = function(w, hyper) hyper[["slab_var"]],
    restart_paths = c(noisy_restart_paths, list(
      list(c(inclusion = 4)), list(c(inclusion = 0.5)), list(c(inclusion = 2, noise_var = 30)),
      list(c(inclusion = 0.3, slab_var = 3))
    ))
  )
}
