#' Gaussian-process classification
#'
#' Fits two classes whose boundary may be curved. The linear predictor of [slab()] is replaced by a
#' function with a Gaussian-process prior, and EP approximates its posterior. A pass costs `n^3`
#' operations, which suits up to a few thousand rows.
#'
#' @param x A numeric matrix with one row a sample, a data frame of numeric columns, or a vector.
#' @param y Two classes, as for [slab()].
#' @param kernel A string or a function: the prior covariance of the function at two rows.
#'   * `"squared_exponential"`: `variance * exp(-distance^2 / (2 * length_scale^2))`.
#'   * `"linear"`: `variance` times their inner product, which is [slab()] with [prior_normal()].
#'   * A function of two matrices, which gives the covariances of the rows of the first with those
#'     of the second. Its further arguments whose defaults are positive numbers are its parameters,
#'     and their tuning starts from those.
#' @param family `binomial("probit")`, `binomial("logit")` or [binomial_step()].
#' @param parameters A named numeric vector: parameters of the kernel that stay fixed. The others
#'   maximize the evidence, less a penalty as in [slab()]. Under the step likelihood, `variance` is
#'   not tuned.
#' @param intercept `TRUE` or `FALSE`: whether to add a constant with prior standard deviation 10.
#' @param standardize `TRUE` or `FALSE`: whether the kernel sees the columns of `x` scaled to unit
#'   standard deviation and, with an intercept, centred. The linear kernel's are centred either way.
#' @param control Settings, from [slab_control()].
#' @return A list of class `slab_gp`, which holds the scaled `x` and any kernel function. Read it
#'   with [predict()][predict.slab_gp], [plot()][plot.slab_gp], [fitted()][fitted.slab],
#'   [hyperparameters()] and [log_evidence()]. If EP did not converge there is a warning, and its
#'   `converged` is `FALSE`.
#' @examples
#' set.seed(1)
#' x <- matrix(runif(200, -2, 2), ncol = 2)
#' inside <- rowSums(x^2) + rnorm(100, sd = 0.3) < 2
#' fit <- slab_gp(x, inside)
#' fit
#'
#' quadratic <- function(a, b, size = 1) size * (1 + tcrossprod(a, b))^2
#' log_evidence(slab_gp(x, inside, quadratic)) - log_evidence(fit)
#' @family Gaussian processes
#' @export
slab_gp <- function(x, y, kernel = "squared_exponential", family = stats::binomial("probit"),
                    parameters = NULL, intercept = TRUE, standardize = TRUE,
                    control = slab_control()) {
  if (missing(x) || missing(y)) abort("Give both the inputs `x` and the classes `y`.")
  fit <- list(
    format_version = fit_format, call = recorded_call(match.call(), "slab_gp"), method = "ep",
    family = check_family(family), kernel = check_kernel(kernel),
    intercept = check_flag(intercept, "intercept")
  )
  likelihood <- likelihood_of(fit)
  if (fit$family$family != "binomial") {
    abort("`family` must be binomial(\"probit\"), binomial(\"logit\") or binomial_step().")
  }
  control <- resolve_control(control)
  finish <- begin_fit(control)
  on.exit(finish())
  check_bytes(NROW(x) * (100 * NROW(x) + 40 * NCOL(x)), control$memory, "slab_gp()")
  fit$kinds <- column_kinds(x)
  x <- as_predictors(x, dense = TRUE)
  check_size(nrow(x), ncol(x), 1)
  response <- likelihood$read(in_order(y, "y", list(x = rownames(x))), nrow(x))
  fit$family <- c(fit$family, response$family)
  fit$scaling <- input_scaling(x, fit, check_flag(standardize, "standardize"))
  fit$x <- scale_inputs(x, fit$scaling)

  start <- kernel_start(fit$kernel, fit$x)
  fixed <- fixed_parameters(parameters, start, likelihood)
  fixed <- c(fixed, unlist(fit$family[names(likelihood$hypers)]))
  result <- tune_gp(fit, response$data, start, fixed, control)
  if (is.null(result$mean)) abort_breakdown()
  fit$kernel <- portable(fit$kernel)
  warn_if_unsettled(new_gp(fit, result, fixed, response$data))
}

#' @param x Double matrix.
#' @param fit List with `kernel` and `intercept`.
#' @param standardize Logical flag.
#' @noRd
input_scaling <- function(x, fit, standardize) {
  columns <- column_sizes(x, fit$intercept && (standardize || identical(fit$kernel, "linear")))
  if (all(columns$sd == 0)) {
    abort("Every column of `x` is constant, so nothing tells the classes apart.")
  }
  sd <- check_magnitude(
    ifelse(columns$sd > 0, columns$sd, ifelse(columns$size > 0, columns$size, 1)), "x"
  )
  list(
    names = predictor_names(x), named = !is.null(colnames(x)), centre = columns$centre,
    scale = if (standardize) sd else rep(1, ncol(x))
  )
}

scale_inputs <- function(x, scaling) scale_columns(sweep(x, 2, scaling$centre), 1 / scaling$scale)

#' @inheritParams tune_gp
#' @param result List, from [gp_run()].
#' @noRd
new_gp <- function(fit, result, fixed, signs) {
  fit <- structure(class = "slab_gp", c(fit, result[c("converged", "iterations")], list(
    hyperparameters = result$hyper, learnt = is.na(fixed), posterior = result[c("weights", "root")],
    log_evidence = if (result$converged) result$log_evidence else NA_real_,
    trouble = if (!result$converged) ep_trouble(result)
  )))
  rows <- list(mean = block_mean(result), variance = block_var(result))
  names(rows$mean) <- rownames(fit$x)
  with_latent_rows(fit, rows, signs, list(mean = result$cavity_mean, variance = result$cavity_var))
}
