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
#' @param exponentiate `TRUE` or `FALSE`: whether to give the exponentials of the estimates and
#'   intervals, which are odds ratios under the logit link.
#' @inheritParams coef.slab
#' @param se_fit `TRUE` or `FALSE`: whether to add the standard errors `.se.fit`.
#' @param type.predict A string: whether `.fitted` is the `"response"` or the `"link"`.
#' @param offset A numeric vector: the offsets of `newdata`, as in [predict()][predict.slab].
#' @param ... For `as_draws()`, arguments of [draws()]. Otherwise ignored, with a warning.
#' @return
#' * `tidy()`: a table with one row a coefficient: `term`, `estimate`, `std.error` and [pip()],
#'   which is an inclusion probability only under the spike-and-slab prior. That prior also gives
#'   `bf`, from [inclusion_bf()].
#' * `glance()`: a table of one row that describes the fit.
#' * `augment()`: the rows, with any `.rownames`, `.fitted` (as `type = "response"` predicts),
#'   `.lower` and `.upper` if an interval is asked for, and `.resid` where the response is known:
#'   for fitted rows, and new ones that hold a formula's. The tables are tibbles if that package is
#'   installed.
#' * `as_draws()`: a `draws_array` of the coefficients and any hyperparameters that were sampled. It
#'   has the sampler's chains only if the sampler made all of the fit, and otherwise one.
#' * `loo()`: an object of class `loo`, for `loo::loo_compare()` and
#'   `loo::loo_model_weights()`. It holds the fit's own [leave-one-out values][fitted.slab], as
#'   densities of the responses on the scale of [log_evidence()], and in `diagnostics$error` each
#'   row's error in place of a Pareto diagnostic.
#' @examples
#' fit <- slab(mpg ~ ., mtcars, prior = prior_spike_slab(0.3), method = "ep")
#' if (requireNamespace("generics", quietly = TRUE)) generics::tidy(fit, conf.int = TRUE)
#' if (requireNamespace("loo", quietly = TRUE)) loo::loo(fit)
#' @name slab-ecosystem
#' @exportS3Method generics::tidy
tidy.slab <- function(x, conf.int = FALSE, conf.level = 0.95, ..., exponentiate = FALSE,
                      per_sd = FALSE) {
  warn_unused(...)
  table <- summary(x)$coefficients
  table[c("mean", "sd")] <- table[c("mean", "sd")] * reported_units(x, per_sd)
  factors <- table$bf
  table <- data.frame(
    term = as.character(names(x$coefficients)), estimate = table$mean, std.error = table$sd,
    pip = table$pip
  )
  if (check_flag(conf.int, "conf.int")) {
    table[c("conf.low", "conf.high")] <- unname(stats::confint(
      x, level = conf.level, per_sd = per_sd
    ))
  }
  if (check_flag(exponentiate, "exponentiate")) {
    scaled <- intersect(c("estimate", "conf.low", "conf.high"), names(table))
    table[scaled] <- exp(table[scaled])
  }
  table$bf <- factors
  as_table(table)
}

#' @rdname slab-ecosystem
#' @exportS3Method generics::glance
glance.slab <- function(x, ...) {
  warn_unused(...)
  as_table(data.frame(
    prior = check_fit(x)$prior$family, method = x$method, converged = x$converged,
    sigma = stats::sigma(x),
    log_evidence = unname(x$log_evidence), model_size = sum(pip(x)), nobs = stats::nobs(x)
  ))
}

#' @rdname slab-ecosystem
#' @exportS3Method generics::augment
augment.slab <- function(x, data = NULL, newdata = NULL, interval = "none", conf.level = 0.95,
                         ..., se_fit = FALSE, type.predict = "response", offset = NULL) {
  warn_unused(...)
  type <- check_choice(type.predict, "type.predict", c("response", "link"))
  check_flag(se_fit, "se_fit")
  if (all(is.matrix(x$coefficients), any(se_fit, interval != "none"))) {
    abort("augment() has no intervals or standard errors for several classes. Use predict().")
  }
  main <- stats::predict(x, newdata, se_fit, interval, conf.level, type, offset = offset)
  values <- if (se_fit) main$fit else main
  added <- as.data.frame(unname(values))
  names(added) <- if (interval == "none" && is.matrix(values)) {
    paste0(".fitted_", colnames(values))
  } else {
    c(".fitted", ".lower", ".upper")[seq_along(added)]
  }
  if (se_fit) added$.se.fit <- unname(main$se.fit)
  residuals <- if (is.null(newdata)) stats::residuals(x) else new_residuals(x, newdata, offset)
  if (!is.matrix(residuals)) added$.resid <- unname(residuals)
  rows <- if (is.null(newdata)) fitted_part(data, x) else as_plain_table(newdata)
  if (!".rownames" %in% names(rows)) added$.rownames <- row_names(rows)
  if (!is.null(rows)) {
    again <- intersect(names(added), names(rows))
    added <- cbind(replace(rows, again, added[again]), added[!names(added) %in% again])
  }
  as_table(`rownames<-`(added, NULL))
}

#' The residuals of new rows, or `NULL` if they have no response
#' @param fit A `slab` fit.
#' @return `NULL` unless the new rows hold the response, and it can be set against a fitted value.
#' @noRd
new_residuals <- function(fit, newdata, offset) {
  likelihood <- likelihood_of(fit)
  if (is.null(likelihood$observed) || !has_response(fit, newdata)) {
    return(NULL)
  }
  rows <- new_rows(fit, newdata, offset, prediction_request(fit, "response", "none", 0.95, FALSE))
  mean_response <- likelihood$mean_response %||% function(fit, mean, var) mean
  fitted <- rows$response %||% mean_response(fit, rows$mean, rows$variance)
  likelihood$observed(fit, new_response(fit, newdata)) - fitted
}

#' New rows as a data frame
#' @noRd
as_plain_table <- function(rows) {
  if (is.null(dim(rows)) && is.atomic(rows) && !is.null(names(rows))) rows <- t(rows)
  as.data.frame(if (inherits(rows, "Matrix")) as.matrix(rows) else rows)
}

#' The rows of `data` that a fit has values for, in its order
#' @param data A table, or `NULL`.
#' @param fit A `slab` fit.
#' @noRd
fitted_part <- function(data, fit) {
  if (is.null(data)) {
    return(NULL)
  }
  rows <- as_plain_table(data)
  values <- as.matrix(stats::fitted(fit))[, 1]
  if (nrow(rows) > length(values) && are_among(names(values), rownames(rows))) {
    numbered <- is.null(row_names(rows))
    rows <- rows[names(values), , drop = FALSE]
    if (numbered) rownames(rows) <- NULL
  } else if (inherits(fit$na.action, "omit") && nrow(rows) > length(values)) {
    rows <- rows[-fit$na.action, , drop = FALSE]
  }
  if (nrow(rows) != length(values)) {
    abort("`data` has ", counted(nrow(rows), "row"), " but the fit has ", length(values), ".")
  }
  in_order(rows, "data", list(x = names(values)))
}

#' @rdname slab-ecosystem
#' @exportS3Method posterior::as_draws
as_draws.slab <- function(x, ...) {
  values <- draws(x, ...)
  chains <- 1
  sampled <- sampled_component(x)
  if (!is.null(sampled)) {
    hyper <- suppressWarnings(draws(x, nrow(values), "hyperparameters"), "slabep_repeated_draws")
    values <- cbind(values, hyper[, x$learnt, drop = FALSE])
    # Draws of several components are no chains, and an R-hat of them would mean nothing.
    is_whole <- sampled$weight == 1 && nrow(values) %% x$diagnostics$chains == 0
    if (is_whole) chains <- x$diagnostics$chains
  }
  shape <- c(nrow(values) / chains, chains, ncol(values))
  posterior::as_draws_array(
    array(values, shape, list(NULL, NULL, make.unique(as.character(colnames(values)))))
  )
}

#' @rdname slab-ecosystem
#' @exportS3Method loo::loo
loo.slab <- function(x, ...) {
  warn_unused(...)
  rows <- checked_left_out(x)
  elpd <- rows$left_out
  pointwise <- cbind(elpd_loo = elpd, p_loo = rows$own - elpd, looic = -2 * elpd)
  # A row is listed once for each of its observations; or if that cannot be, once with its weight.
  counts <- rep_len(rows$counts, length(elpd))
  is_listed <- all(counts == round(counts)) && sum(counts) <= 1e7
  each <- rep(seq_along(elpd), if (is_listed) counts else counts > 0)
  pointwise <- pointwise[each, , drop = FALSE] * if (is_listed) 1 else counts[each]
  estimates <- cbind(
    Estimate = colSums(pointwise), SE = sqrt(nrow(pointwise)) * apply(pointwise, 2, stats::sd)
  )
  # loo compares `yhash` to tell that fits are of one response, and weighs only a `psis_loo`.
  structure(
    list(
      estimates = estimates, pointwise = pointwise, diagnostics = list(error = rows$error[each])
    ),
    dims = c(NA, length(each)), yhash = rounded(take_rows(rows$data, each)),
    class = c("slab_loo", "psis_loo", "loo")
  )
}

# nolint end

#' @export
print.slab_loo <- function(x, digits = 1, ...) {
  cat("Leave-one-out estimates from ", counted(nrow(x$pointwise), "row"), "\n\n", sep = "")
  print(round(x$estimates, digits))
  failed <- sum(x$diagnostics$error > policy$left_out_error)
  if (failed > 0) cat("\nUnreliable for ", counted(failed, "row"), ".\n", sep = "")
  invisible(x)
}

# A Gaussian response is rebuilt from its residuals, to within rounding, or is an interval of no
# width.
rounded <- function(values) {
  if (NCOL(values) == 2 && identical(values[, 1], values[, 2])) values <- values[, 1]
  values <- unname(values)
  is_finite <- is.finite(values)
  replace(values, is_finite, zapsmall(values[is_finite], 8))
}

#' A table as a tibble, if that package is installed
#' @param table Data frame.
#' @noRd
as_table <- function(table) {
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
}
