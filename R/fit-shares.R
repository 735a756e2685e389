#' The share of the variance that a fit explains
#'
#' Splits the variance of the response among the predictors, any [background][slab-background], each
#' random term and the noise, in each posterior draw. The predictors' part is the variance of their
#' linear predictor over the rows. A random term's part is its variance, times the spread that its
#' covariance gives those rows. For a kinship, geneticists call that share the heritability.
#'
#' For classes, the shares are of the variance of the latent variable, or liability, whose noise is
#' 1 under the probit link and `pi^2 / 3` under the logit. An offset is not counted. With `method =
#' "ep"`, or with nothing to select, the variances are fixed at their best values, so the intervals
#' are too narrow.
#'
#' @param fit A fit, from [slab()], of normal or censored measurements, or of two or ordered
#'   classes.
#' @param newdata The rows that were fitted. The default looks them up by the fit's call.
#' @param level A number between 0 and 1: the probability of the intervals.
#' @return A data frame with a row for the `predictors`, for any `background`, for each random term,
#'   and for their `total`: the posterior mean `estimate`, and its interval's `lower` and `upper`.
#'   With a background, `predictors` is of the large effects, and the total allows for the
#'   covariance of the two.
#' @examples
#' set.seed(1)
#' fit <- slab(weight ~ Time + Diet + (1 | Chick), ChickWeight)
#' variance_explained(fit)
#' @concept heritability
#' @concept R-squared
#' @export
variance_explained <- function(fit, newdata = NULL, level = 0.9) {
  fit <- check_fit(fit)
  tails <- (1 + c(-1, 1) * check_positive(level, "level", below = 1)) / 2
  likelihood <- likelihood_of(fit)
  if (is.null(likelihood$noise_variance)) {
    abort_not_taken(likelihood, "variance_explained(), since its noise has no one variance")
  }
  if (fit$method == "none") abort("`y` was constant, so it has no variance to explain.")
  x <- if (!is.null(newdata)) {
    new_predictors(fit, newdata)$x
  } else {
    suppressWarnings(fitted_design(fit, parent.frame()))$x %||%
      abort("The data of this fit were not found. Give them as `newdata`.")
  }
  count <- min(stored_draws(fit)$most, 1000)
  parts <- with_seed(1, RNGkind(), mixture_draws(fit, count, function(component, n) {
    variance_parts(component, n, x)
  }))
  shares <- parts[, -1, drop = FALSE] / (parts[, 1] + parts[, ncol(parts)])
  ends <- apply(shares, 2, stats::quantile, tails, names = FALSE)
  data.frame(estimate = colMeans(shares), lower = ends[1, ], upper = ends[2, ])
}

#' Draws of the variances of the noise, of each part of the linear predictor, and of its `total`
#' @param component A component, from [fit_components()].
#' @param n Integer.
#' @param x Matrix. The predictors of the rows.
#' @return A matrix with one row a draw.
#' @noRd
variance_parts <- function(component, n, x) {
  x <- x[is.finite(Matrix::rowSums(x)), , drop = FALSE]
  drawn <- component$behaviour$signal_draws(component, n)
  hyper <- scale_columns(drawn$hyper, fit_units(component))
  flat <- drawn$flat * sqrt(likelihood_of(component)$noise(as.data.frame(hyper)))
  slopes <- user_coefficients(drawn$slopes, component$scaling, flat)
  slopes <- slopes[, component$scaling$intercept + seq_len(ncol(x)), drop = FALSE]
  spread <- function(slopes) {
    drawn$times * colSums(scale(product(x, slopes), scale = FALSE)^2) / (nrow(x) - 1)
  }
  whole <- spread(slopes)
  parts <- cbind(predictors = whole)
  if (has_background(component$prior)) {
    small <- 0 * slopes
    small[, component$scaling$used] <- scale_columns(
      drawn$slopes - spaced_draws(component$posterior$draws, n),
      coefficient_units(component$scaling)
    )
    parts <- cbind(predictors = spread(slopes - small), background = spread(small))
  }
  random <- vapply(names(component$random$terms), FUN.VALUE = numeric(n), function(name) {
    hyper[, variance_name(name)] * term_spread(component$random$terms[[name]])
  })
  random <- matrix(random, n, dimnames = list(NULL, names(component$random$terms)))
  noise <- likelihood_of(component)$noise_variance(component, hyper)
  cbind(noise, parts, random, total = whole + rowSums(random))
}

#' The expected variance over the fitted rows of a random term whose own variance is 1
#' @param term List, from [fitted_terms()].
#' @noRd
term_spread <- function(term) {
  columns <- term_columns(term)
  (sum(columns^2) - sum(Matrix::colSums(columns)^2) / nrow(columns)) / (nrow(columns) - 1)
}

#' The `signal_draws` of a normal component
#'
#' Normal draws have the right moments for a sum. They are of one covariance, so each takes its
#' hyperparameters, and the size of its signal, from one of the nodes that the fit averaged over.
#'
#' @param component A component, from [fit_components()].
#' @param n Integer.
#' @noRd
normal_signal_draws <- function(component, n) {
  posterior <- component$posterior
  nodes <- posterior[["nodes"]] %||% cbind(t(engine_hyper(component)), signal = 1, weight = 1)
  nodes <- nodes[sample.int(nrow(nodes), n, TRUE, nodes[, "weight"] + 1e-12), , drop = FALSE]
  signal <- pmax(nodes[, "signal"], 1e-12)
  slopes <- covariance_draws(posterior$covariance, length(posterior$mean), n)
  list(
    slopes = slopes + rep(posterior$mean, each = n), times = signal / mean(signal),
    flat = matrix(stats::rnorm(n * ncol(component$scaling$flat$root)), n),
    hyper = nodes[, names(component$hyperparameters), drop = FALSE]
  )
}

#' The `noise_variance` of a likelihood with normal noise, for a row of typical weight
#' @param fit A `slab` fit.
#' @param hyper Matrix. Draws of its hyperparameters.
#' @noRd
normal_noise_variance <- function(fit, hyper) hyper[, "noise_var"] / typical_precision(fit)
