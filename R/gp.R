#' Gaussian-process regression and classification
#'
#' Fits a response whose dependence on a few inputs may be curved. The linear predictor of [slab()]
#' is replaced by a function with a Gaussian-process prior, and EP approximates its posterior, which
#' for `gaussian()` is exact. A pass costs `n^3` operations, which suits up to a few thousand rows.
#'
#' @param x A numeric matrix with one row a sample, a data frame of numeric columns, a vector, or a
#'   formula.
#' @param y The response, as for [slab()]. With a formula, the data frame, unless `data` is given.
#' @param kernel A string or a function: the prior covariance of the function at two rows.
#'   * `"squared_exponential"`: `variance * exp(-distance^2 / (2 * length_scale^2))`.
#'   * `"linear"`: `variance` times their inner product, which is [slab()] with [prior_normal()].
#'   * A function of two matrices, which gives the covariances of the rows of the first with those
#'     of the second. Its further arguments whose defaults are positive numbers are its parameters,
#'     and their tuning starts from those. Other defaults stay as they are, but several positive
#'     numbers in one argument are refused, since they would not be tuned.
#' @param family A family, as for [slab()], but not [cox_ph()] or [multiclass()]. `NULL` is
#'   `gaussian()` for numbers of more than two values, and otherwise `binomial("probit")`.
#' @param parameters A named numeric vector: parameters of the kernel that stay fixed. The others
#'   maximize the evidence, less a penalty as in [slab()]. Under the step likelihood, `variance` is
#'   not tuned. For measurements and times, the kernel is in units of the response's variance, and
#'   `noise_var` may be fixed here too.
#' @param intercept `TRUE` or `FALSE`: whether to add a constant with prior standard deviation 10.
#' @param standardize `TRUE` or `FALSE`: whether the kernel sees the columns of `x` scaled to unit
#'   standard deviation and, with an intercept, centred. The linear kernel's are centred either way.
#' @param control Settings, from [slab_control()].
#' @param data A data frame that holds the variables of a formula.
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
#' slab_gp(mpg ~ wt + hp, mtcars)
#'
#' quadratic <- function(a, b, size = 1) size * (1 + tcrossprod(a, b))^2
#' log_evidence(slab_gp(x, inside, quadratic)) - log_evidence(fit)
#' @family Gaussian processes
#' @export
slab_gp <- function(x, y, kernel = "squared_exponential", family = NULL, parameters = NULL,
                    intercept = TRUE, standardize = TRUE, control = slab_control(), data = NULL) {
  if (missing(x) || (missing(y) && !inherits(x, "formula"))) {
    abort("Give both the inputs `x` and the response `y`.")
  }
  fit <- list(
    format_version = fit_format, call = recorded_call(match.call(), "slab_gp"), method = "ep",
    kernel = check_kernel(kernel), intercept = check_flag(intercept, "intercept")
  )
  control <- resolve_control(control)
  finish <- begin_fit(control)
  on.exit(finish())
  if (inherits(x, "formula")) {
    design <- formula_design(x, if (missing(y)) data else y, parent.frame(), control$memory)
    if (!is.null(design$offset)) abort("slab_gp() takes no offset.")
    fit[c("terms", "coding", "na.action")] <- design[c("terms", "coding", "na.action")]
    fit$intercept <- fit$intercept && design$has_intercept
    x <- design$x
    y <- design$y
  }
  check_bytes(NROW(x) * (100 * NROW(x) + 40 * NCOL(x)), control$memory, "slab_gp()")
  fit$kinds <- column_kinds(x)
  x <- as_predictors(x, dense = TRUE)
  check_size(nrow(x), 1, ncol(x))
  y <- in_order(y, "y", list(x = rownames(x)))
  fit$family <- gp_family(family, y)
  likelihood <- likelihood_of(fit)
  response <- likelihood$read(y, nrow(x), rep(1, nrow(x)), fit$family, numeric(nrow(x)))
  fit$family <- c(fit$family, response$family)
  fit$scaling <- c(
    input_scaling(x, fit, check_flag(standardize, "standardize")),
    list(y_scale = response$scale %||% 1, y_centre = fit$intercept * (response$centre %||% 0))
  )
  fit$x <- scale_inputs(x, fit$scaling)
  warn_if_not_converged(fit_gp(fit, response, parameters, control))
}

#' @export
formula.slab_gp <- function(x, ...) formula.slab(structure(x, class = "slab"))

#' @export
update.slab_gp <- function(object, formula, ..., evaluate = TRUE) {
  call <- stats::getCall(object)
  # Its formula is its argument `x`, where the default method would not look.
  if (!missing(formula)) call$x <- stats::update(stats::formula(object), formula)
  changes <- match.call(expand.dots = FALSE)$...
  for (name in names(changes)) call[[name]] <- changes[[name]]
  if (evaluate) eval(call, parent.frame()) else call
}

#' The plain family of a Gaussian process, whose measurements are sites like any others
#' @param family A family, as for [slab()], but not [cox_ph()] or [multiclass()].
#' @param y The response, as for [slab()].
#' @noRd
gp_family <- function(family, y) {
  is_measured <- is.numeric(unlist(y)) && length(unique(unclass(unlist(y)))) > 2
  family <- check_family(family %||% if (is_measured) gaussian() else stats::binomial("probit"))
  likelihood <- likelihood_of(list(family = family))
  check_supported(likelihood, "gp")
  likelihood$with_sites %||% family
}

#' The centre and the scale of each input of a Gaussian process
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

#' The inputs of a Gaussian process, centred and scaled
#' @param x Matrix.
#' @param scaling List, from [input_scaling()].
#' @noRd
scale_inputs <- function(x, scaling) scale_columns(sweep(x, 2, scaling$centre), 1 / scaling$scale)

#' Tune and fit a Gaussian process
#' @param fit List with `x`, `kernel`, `intercept`, `family` and `scaling`.
#' @param response List, from the likelihood's `read()`.
#' @param parameters A named numeric vector.
#' @param control Settings, from [slab_control()].
#' @noRd
fit_gp <- function(fit, response, parameters, control) {
  likelihood <- likelihood_of(fit)
  scale <- fit$scaling$y_scale
  start <- kernel_start(fit$kernel, fit$x)
  family_hyper <- vapply(
    names(likelihood$hypers), function(name) fit$family[[name]] %||% NA_real_, 1
  )
  fixed <- fixed_parameters(parameters, start, family_hyper, likelihood)
  units <- c(0 * start + 1, hyper_units(likelihood$hypers, fit$scaling))
  sites <- list(data = if (is.matrix(response$data)) t(response$data) / scale else response$data)
  sites$offset <- rep(fit$scaling$y_centre / scale, nrow(fit$x))
  if (!is.null(response$cuts)) sites <- c(sites, cut_settings(response))
  result <- tune_gp(fit, sites, start, fixed / units, control)
  if (is.null(result$mean)) abort_breakdown()

  fit$kernel <- portable(fit$kernel)
  evidence <- result$log_evidence - nrow(fit$x) * log(scale) + sum(response$log_jacobian)
  fit <- structure(class = "slab_gp", c(fit, result[c("converged", "iterations")], list(
    hyperparameters = result$hyper * units, learnt = is.na(fixed),
    posterior = result[c("weights", "root")],
    log_evidence = if (result$converged) evidence else NA_real_,
    trouble = if (!result$converged) ep_trouble(result)
  )))
  fit$cuts <- result$cuts
  rows <- list(mean = scale * block_mean(result), variance = scale^2 * block_var(result))
  names(rows$mean) <- rownames(fit$x)
  cavities <- list(mean = scale * result$cavity_mean, variance = scale^2 * result$cavity_var)
  fit <- with_latent_rows(fit, rows, response$data)
  cavities$log_density <- log_predictive(fit, cavities$mean, cavities$variance, response$data)
  cavities$error <- numeric(nrow(fit$x))
  fit$left_out <- left_out_table(seq_len(nrow(fit$x)), cavities)
  fit
}
