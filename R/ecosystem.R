# nolint start: object_name_linter. Methods, and arguments, that other packages name.

#' Methods for broom, posterior and loo
#'
#' These work once the package that owns the generic is loaded.
#'
#' @param x A fit, from [slab()].
#' @param conf.int `TRUE` or `FALSE`: whether to add credible intervals.
#' @param conf.level A number between 0 and 1: their probability.
#' @param data A data frame: the rows that were fitted, to which columns are added. `NULL` gives the
#'   new columns alone, because a fit does not keep its data.
#' @param newdata A data frame or matrix of new rows, or `NULL`.
#' @param interval A string, as in [predict()][predict.slab].
#' @param ... For `as_draws()`, arguments of [draws()]. Otherwise ignored.
#' @return
#' * `tidy()`: a table with one row a coefficient: `term`, `estimate`, `std.error` and `pip`.
#' * `glance()`: a table of one row that describes the fit.
#' * `augment()`: the rows with `.fitted` (for classes, a probability), and either `.lower` and
#'   `.upper` if an interval is asked for or, for fitted rows, `.resid`. The tables are tibbles if
#'   that package is installed.
#' * `as_draws()`: a `draws_array` of the coefficients and any hyperparameters that were sampled.
#' * `loo()`: an object of class `loo`, which `loo::loo_compare()` accepts. It comes from the
#'   [leave-one-out formula][fitted.slab], not from importance sampling, so it has no Pareto
#'   diagnostics.
#' @examples
#' fit <- slab(mpg ~ ., mtcars, prior = prior_spike_slab(0.3), method = "ep")
#' if (requireNamespace("generics", quietly = TRUE)) generics::tidy(fit, conf.int = TRUE)
#' if (requireNamespace("loo", quietly = TRUE)) loo::loo(fit)
#' @name slab-ecosystem
#' @exportS3Method generics::tidy
tidy.slab <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  table <- summary(x)$coefficients
  table <- data.frame(
    term = names(x$coefficients), estimate = table$mean, std.error = table$sd, pip = table$pip
  )
  if (check_flag(conf.int, "conf.int")) {
    table[c("conf.low", "conf.high")] <- unname(stats::confint(x, level = conf.level))
  }
  as_table(table)
}

#' @rdname slab-ecosystem
#' @exportS3Method generics::glance
glance.slab <- function(x, ...) {
  as_table(data.frame(
    prior = check_fit(x)$prior$family, method = x$method, converged = x$converged,
    sigma = stats::sigma(x),
    log_evidence = unname(x$log_evidence), model_size = sum(pip(x)), nobs = stats::nobs(x)
  ))
}

#' @rdname slab-ecosystem
#' @exportS3Method generics::augment
augment.slab <- function(x, data = NULL, newdata = NULL, interval = "none", conf.level = 0.95,
                         ...) {
  added <- as.data.frame(
    unname(stats::predict(x, newdata, interval = interval, level = conf.level, type = "response"))
  )
  names(added) <- c(".fitted", ".lower", ".upper")[seq_along(added)]
  if (is.null(newdata)) added$.resid <- unname(stats::residuals(x))
  rows <- newdata %||% data
  if (is.null(rows)) {
    return(as_table(added))
  }
  rows <- if (inherits(rows, "Matrix")) as.data.frame(as.matrix(rows)) else as.data.frame(rows)
  if (is.null(newdata) && inherits(x$na.action, "omit") && nrow(rows) > nrow(added)) {
    rows <- rows[-x$na.action, , drop = FALSE]
  }
  if (nrow(rows) != nrow(added)) {
    abort("`data` has ", counted(nrow(rows), "row"), " but the fit has ", nrow(added), ".")
  }
  as_table(cbind(rows, added))
}

#' @rdname slab-ecosystem
#' @exportS3Method posterior::as_draws
as_draws.slab <- function(x, ...) {
  values <- draws(x, ...)
  chains <- 1
  if (x$method == "gibbs") {
    values <- cbind(values, draws(x, nrow(values), "hyperparameters")[, x$learnt, drop = FALSE])
    if (nrow(values) %% x$diagnostics$chains == 0) chains <- x$diagnostics$chains
  }
  shape <- c(nrow(values) / chains, chains, ncol(values))
  posterior::as_draws_array(array(values, shape, list(NULL, NULL, make.unique(colnames(values)))))
}

#' @rdname slab-ecosystem
#' @exportS3Method loo::loo
loo.slab <- function(x, ...) {
  rows <- leave_one_out(x)
  elpd <- rows$left_out
  pointwise <- cbind(elpd_loo = elpd, p_loo = rows$own - elpd, looic = -2 * elpd)
  pointwise <- pointwise[rep(seq_along(elpd), rows$counts), , drop = FALSE]
  estimates <- cbind(
    Estimate = colSums(pointwise), SE = sqrt(nrow(pointwise)) * apply(pointwise, 2, stats::sd)
  )
  structure(list(estimates = estimates, pointwise = pointwise), class = c("slab_loo", "loo"))
}

# nolint end

#' @export
print.slab_loo <- function(x, digits = 1, ...) {
  cat("Leave-one-out estimates from ", counted(nrow(x$pointwise), "row"), "\n\n", sep = "")
  print(round(x$estimates, digits))
  invisible(x)
}

as_table <- function(table) {
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
}
