#' The horseshoe prior
#'
#' Each coefficient is normal with standard deviation `scale * lambda`, where `lambda` is standard
#' half-Cauchy. Small coefficients are shrunk hard, though never to exactly zero, and large ones are
#' left almost alone.
#'
#' @param scale A positive number: the global scale, in units of `y`. With `standardize = TRUE` in
#'   [slab()], it applies to predictors scaled to unit standard deviation. `NULL` learns it from the
#'   data.
#' @return An object of class `slab_prior`, for [slab()].
#' @references Carvalho, C. M., Polson, N. G. and Scott, J. G. (2009). Handling sparsity via the
#'   horseshoe. *AISTATS*.
#' @examples
#' set.seed(1)
#' slab(mtcars[-1], mtcars$mpg, prior_horseshoe(), method = "gibbs")
#' @family priors
#' @export
prior_horseshoe <- function(scale = NULL) {
  new_prior("horseshoe", "horseshoe", c(scale = check_hyperparameter(scale, "scale")))
}

#' How the horseshoe prior behaves
#' @noRd
horseshoe_spec <- function() {
  mixture <- function(hyper, spacing) {
    log_lambda <- seq(-10, 20, by = spacing)
    new_mixture((hyper[["scale"]] * exp(log_lambda))^2, 1 / cosh(log_lambda))
  }
  new_prior_spec(
    list(scale = prior_scale_hyper(2)),
    # It has no variance. Its tails make it act like a normal that is wider than its scale.
    start = function(variance, fixed) c(scale = sqrt(variance) / 2),
    mixture = mixture, methods = c("ep", "gibbs"), variances_given = horseshoe_variances,
    restart_paths = c(
      list(lapply(10^c(4, 3, 2, 1, 0.5), function(x) c(scale = x))), noisy_restart_paths
    ),
    profile = function(hyper) {
      scale <- hyper[["scale"]]
      list(
        width = 5 * scale, density = mixture_density(mixture(hyper, 0.1)),
        variance_density = function(v) scale / (pi * sqrt(v) * (scale^2 + v))
      )
    }
  )
}

#' A draw of each coefficient's variance given its value, by rejection
#'
#' The precision p = 1 / lambda^2 has density exp(-rate p) / (1 + p). The envelope drops the first
#' factor below p = 1 / rate, and holds the second constant above.
#'
#' @param w Numeric vector.
#' @param hyper List of as many values of each hyperparameter.
#' @noRd
horseshoe_variances <- function(w, hyper) {
  rate <- pmax((w / hyper[["scale"]])^2 / 2, 1e-300)
  precision <- numeric(length(w))
  open <- seq_along(w)
  while (length(open) > 0) {
    open_rates <- rate[open]
    uniform <- function() stats::runif(length(open))
    below <- log1p(1 / open_rates)
    is_low <- uniform() * (below + exp(-1) / (1 + open_rates)) < below
    precision[open] <- ifelse(is_low, expm1(uniform() * below), (1 - log(uniform())) / open_rates)
    probability <- ifelse(
      is_low, exp(-open_rates * precision[open]), (1 + 1 / open_rates) / (1 + precision[open])
    )
    open <- open[uniform() > probability]
  }
  hyper[["scale"]]^2 / precision
}
