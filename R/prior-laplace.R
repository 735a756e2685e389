#' The Laplace prior
#'
#' Each coefficient has density `exp(-abs(w) / scale) / (2 * scale)`. This is the prior behind the
#' lasso, but its posterior mean is not sparse: it shrinks small and large coefficients alike.
#'
#' @param scale A positive number, in units of `y`. With `standardize = TRUE` in [slab()], it
#'   applies to predictors scaled to unit standard deviation. `NULL` learns it from the data.
#' @return An object of class `slab_prior`, for [slab()].
#' @examples
#' slab(mtcars[-1], mtcars$mpg, prior_laplace())
#' @family priors
#' @export
prior_laplace <- function(scale = NULL) {
  new_prior("laplace", "Laplace", c(scale = check_hyperparameter(scale, "scale")))
}

#' How the Laplace prior behaves
#' @noRd
laplace_spec <- function() {
  new_prior_spec(
    list(scale = prior_scale_hyper(2)),
    start = function(variance, fixed) c(scale = sqrt(variance / 2)),
    mixture = function(hyper, spacing) {
      exponential <- exp(2 * seq(-10, 3.2, by = spacing))
      new_mixture(2 * hyper[["scale"]]^2 * exponential, exponential * exp(-exponential))
    },
    profile = function(hyper) {
      scale <- hyper[["scale"]]
      list(
        width = 5 * scale, density = function(w) stats::dexp(abs(w), 1 / scale) / 2,
        variance_density = function(v) stats::dexp(v, 1 / (2 * scale^2))
      )
    }
  )
}
