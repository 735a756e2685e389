#' The normal prior
#'
#' Each coefficient is normal with mean zero, which is ridge regression. It is the baseline against
#' which [log_evidence()] shows whether sparsity helps. Under `gaussian()` the fit and its evidence
#' are exact, given the hyperparameters.
#'
#' @param variance A positive number, in squared units of `y`. With `standardize = TRUE` in
#'   [slab()], it applies to predictors scaled to unit standard deviation. `NULL` learns it from the
#'   data.
#' @return An object of class `slab_prior`, for [slab()].
#' @examples
#' slab(mtcars[-1], mtcars$mpg, prior_normal())
#' @family priors
#' @export
prior_normal <- function(variance = NULL) {
  new_prior("normal", "normal", c(variance = check_hyperparameter(variance, "variance")))
}

#' How the normal prior behaves
#' @noRd
normal_spec <- function() {
  new_prior_spec(
    list(variance = prior_scale_hyper(1)),
    start = function(variance, fixed) c(variance = variance),
    mixture = function(hyper, spacing) new_mixture(hyper[["variance"]], 1)
  )
}
