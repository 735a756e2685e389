built_in_kernels <- list(
  squared_exponential = function(a, b, variance, length_scale) {
    # From the second's mean, so that inputs far from zero keep their digits.
    centre <- colMeans(b)
    a <- sweep(a, 2, centre) / length_scale
    b <- sweep(b, 2, centre) / length_scale
    variance * exp(pmin(product(a, b) - outer(rowSums(a^2), rowSums(b^2), `+`) / 2, 0))
  },
  linear = function(a, b, variance) variance * product(a, b)
)

#' The `kernel` of a Gaussian process, checked
#' @param kernel As given to [slab_gp()].
#' @noRd
check_kernel <- function(kernel) {
  if (!is.function(kernel)) {
    return(check_choice(kernel, "kernel", names(built_in_kernels)))
  }
  if (length(formals(args(kernel))) < 2) abort("`kernel` must be a function of two matrices.")
  kernel
}

#' A kernel's parameters, at the values that tuning starts from
#' @param kernel String or function.
#' @param x Matrix. The scaled inputs.
#' @noRd
kernel_start <- function(kernel, x) {
  if (is.function(kernel)) {
    is_parameter <- function(default) is_number(default) && default > 0
    defaults <- as.list(formals(kernel))[-(1:2)]
    check_scalar_defaults(defaults, environment(kernel))
    return(vapply(Filter(is_parameter, defaults), as.double, numeric(1)))
  }
  if (kernel == "linear") {
    c(variance = nrow(x) / sum(x^2))
  } else {
    c(variance = 4, length_scale = 1.5 * sqrt(sum(apply(x, 2, stats::var))))
  }
}

#' Refuse a kernel whose parameters are vectors
#' @param defaults List. Of a kernel's arguments.
#' @param home Environment. The kernel's.
#' @noRd
check_scalar_defaults <- function(defaults, home) {
  is_vector <- function(default) {
    is_literal <- is.call(default) && deparse1(default[[1]]) %in% c("c", "rep")
    if (is_literal) default <- tryCatch(eval(default, home), error = function(error) c(1, 1))
    is.numeric(default) && length(default) > 1 && all(default > 0)
  }
  several <- names(Filter(is_vector, defaults))
  if (length(several) > 0) {
    abort(
      "The kernel's argument ", enumerate(several), " has several numbers, which cannot be tuned. ",
      "Give each its own argument or, to hold them fixed, define them inside the kernel."
    )
  }
}

#' The kernel's parameters and the likelihood's, `NA` where learnt
#' @param parameters As given to [slab_gp()].
#' @param start Named numbers, from [kernel_start()].
#' @param given Named numbers. The likelihood's.
#' @param likelihood List, from [latent_likelihood()].
#' @noRd
fixed_parameters <- function(parameters, start, given, likelihood) {
  fixed <- c(replace(start, likelihood$has_scale | names(start) != "variance", NA), given)
  if (length(parameters) > 0 && !all((names(parameters) %||% "") %in% names(fixed))) {
    abort(
      "`parameters` must be named after the kernel's, which are ",
      if (length(fixed) > 0) enumerate(names(fixed)) else "none", "."
    )
  }
  for (name in names(parameters)) fixed[[name]] <- check_positive(parameters[[name]], name)
  fixed
}

#' The prior covariance of the rows of `a` with those of `b`
#' @param fit List with `kernel`, `intercept` and `family`.
#' @param hyper Named numbers.
#' @param a,b Matrices of scaled inputs.
#' @noRd
gp_covariance <- function(fit, hyper, a, b) {
  kernel <- if (is.function(fit$kernel)) fit$kernel else built_in_kernels[[fit$kernel]]
  with_parameters <- function(...) kernel(a, b, ...)
  kernel_hyper <- hyper[!names(hyper) %in% names(likelihood_of(fit)$hypers)]
  values <- explained(do.call(with_parameters, as.list(kernel_hyper)), "`kernel` failed")
  if (inherits(values, "Matrix")) values <- as.matrix(values)
  is_shaped <- is.numeric(values) && identical(dim(values), c(nrow(a), nrow(b)))
  if (!is_shaped || !all(is.finite(values))) {
    abort(
      "`kernel` must give a ", nrow(a), " x ", nrow(b), " matrix of finite numbers for those ",
      "rows, but gave ", describe(values), if (anyNA(values)) " with missing values", ". If an ",
      "argument of it must not be tuned, such as a degree, fix that in `parameters`."
    )
  }
  unname(values) + fit$intercept * flat_variance
}

#' Refuse a kernel whose matrix is not a covariance
#' @param covariance Square matrix.
#' @param control List, from [resolve_control()].
#' @noRd
check_covariance <- function(covariance, control) {
  n <- nrow(covariance)
  covariance <- covariance / max(abs(covariance), 1e-300)
  # Unlike chol(), this answers an interrupt. It takes the diagonal to be 1 plus the `ridge`.
  request <- list(
    index = as.double(seq_len(n)), ridge = diag(covariance) - 1 + 1e-8, scale = 1, z = matrix(0, n)
  )
  is_definite <- !is.null(.Call(C_ridged, covariance, request, control))
  if (!is_definite || .Call(C_scan_square, covariance)$asymmetry > 1e-8) {
    abort("`kernel` is not a covariance: its matrix on `x` is not symmetric positive semidefinite.")
  }
}
