#' Automatic relevance determination: the relevance vector machine
#'
#' Each coefficient is normal with a variance of its own, chosen to maximize the evidence. Most
#' variances come out as zero, which removes their predictors.
#'
#' The posterior takes those choices as known, so it is overconfident, and its [log_evidence()] is
#' too high to compare with other priors'. With as many predictors as rows it tends to overfit, and
#' its evidence would drive the noise to zero; a `noise_var` left `NULL` is then the one that EP
#' tunes under [prior_spike_slab()].
#'
#' @return An object of class `slab_prior`, for [slab()] with `method = "auto"`. The fit's `method`
#'   is `"rvm"`.
#' @references Tipping, M. E. and Faul, A. (2003). Fast marginal likelihood maximisation for sparse
#'   Bayesian models. *AISTATS*.
#' @examples
#' slab(mtcars[-1], mtcars$mpg, prior_ard())
#' @family priors
#' @export
prior_ard <- function() new_prior("ard", "automatic relevance", numeric())

#' How the prior of automatic relevance determination behaves
#' @noRd
ard_spec <- function() {
  # Maximizing the evidence amounts to a flat prior on each log variance.
  new_prior_spec(list(), NULL, NULL, methods = "rvm", profile = function(hyper) {
    list(
      width = 5, density = function(w) 1 / abs(w), variance_density = function(v) 1 / v,
      improper = TRUE
    )
  })
}
