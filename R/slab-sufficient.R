#' Sparse Bayesian regression from cross-products
#'
#' The fit that [slab()] would give on the rows, from the cross-products of the centred data alone.
#' They may be rounded. For z-scores, or correlations from another sample, see [slab_finemap()].
#'
#' @param xtx A numeric matrix: `crossprod(x)` for centred columns of `x`. Its column names name the
#'   predictors.
#' @param xty A numeric vector: `crossprod(x, y)` for centred `x` and `y`. Any names are
#'   matched to those of `xtx`, as are those of `x_means`.
#' @param yty A number: the sum of squares of the centred `y`.
#' @param n A whole number: the rows that they came from.
#' @param ... Must be empty. The arguments after it have to be named.
#' @param x_means,y_mean Numbers: the means that were taken off. Without them the intercept is zero,
#'   and [predict()][predict.slab] expects centred data.
#' @inheritParams slab
#' @return A fit, as from [slab()], but with nothing that needs the rows: no fitted values,
#'   residuals or leave-one-out predictions. For the same reason `method = "epf"` is not offered.
#' @examples
#' x <- scale(as.matrix(mtcars[-1]), scale = FALSE)
#' y <- mtcars$mpg - mean(mtcars$mpg)
#' slab_sufficient(
#'   crossprod(x), crossprod(x, y), sum(y^2), nrow(x),
#'   prior = prior_spike_slab(0.3), method = "ep",
#'   x_means = colMeans(mtcars[-1]), y_mean = mean(mtcars$mpg)
#' )
#' @export
slab_sufficient <- function(xtx, xty, yty, n, ..., prior = prior_spike_slab(), method = "auto",
                            noise_var = NULL, keep = NULL, standardize = TRUE, x_means = 0,
                            y_mean = 0,
                            control = slab_control()) {
  check_no_dots(...)
  if (any(missing(xtx), missing(xty), missing(yty), missing(n))) {
    abort("Give `xtx`, `xty`, `yty` and `n`.")
  }
  model <- check_products_model(prior, method, noise_var, control)
  refuse_background(prior, "slab_sufficient()")
  n <- check_count(n, "n", least = 2)
  check_bytes(64 * NCOL(xtx)^2, model$control$memory, "slab_sufficient()")
  xtx <- as_square(xtx, "xtx")
  d <- ncol(xtx)
  if (is.null(colnames(xtx)) && NROW(xty) == d) colnames(xtx) <- row_names(xty)
  owners <- list(xtx = colnames(xtx))
  xty <- in_order(xty, "xty", owners)
  x_means <- in_order(drop(x_means), "x_means", owners)
  if (!is.numeric(x_means) || !length(x_means) %in% c(1, d) || !all(is.finite(x_means))) {
    abort_argument(x_means, "x_means", counted(d, "number"))
  }
  if (!is_number(y_mean)) abort_argument(y_mean, "y_mean", "one number")
  keep <- as_columns(keep, "keep", xtx)
  products <- join_products(xtx, xty, yty)
  means <- c(rep_len(as_numbers(x_means, "x_means"), d), y_mean)
  rows <- equivalent_rows(products, n - 1)
  problem <- sufficient_problem(
    rows, colnames(xtx), n, means, keep, check_flag(standardize, "standardize"),
    engine_order(prior, xtx)
  )
  warn_if_uncentred(product(rows, rows, cross = TRUE), means, n)
  warn_if_flipped(products, predictor_names(xtx), n, model$control)
  check_memory(
    memory_needs(problem$x, prior, TRUE, model$control), model$method, prior, model$control
  )
  model$call <- recorded_call(match.call(), "slab_sufficient")
  warn_if_not_converged(fit_problem(problem, model))
}

#' As [check_model()], for a fit of cross-products
#' @param prior A prior object, such as [prior_spike_slab()].
#' @param method A string.
#' @param noise_var A positive number.
#' @param control Settings, from [slab_control()].
#' @noRd
check_products_model <- function(prior, method, noise_var, control) {
  model <- check_model(prior, method, noise_var, control)
  if (model$method == "epf") abort("`method = \"epf\"` needs the rows. Use \"ep\" or \"vb\".")
  model
}

#' The cross-products of `cbind(x, y)`
#' @param xtx Double matrix.
#' @param xty,yty As given to [slab_sufficient()].
#' @noRd
join_products <- function(xtx, xty, yty) {
  xty <- as_row_values(xty, "xty", nrow(xtx), "xtx")
  unname(rbind(cbind(xtx, xty), c(xty, check_positive(as.vector(yty), "yty"))))
}
