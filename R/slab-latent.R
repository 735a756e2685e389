# From checked rows to a fit, for every likelihood but the plain Gaussian one.

#' Fit rows that have sites
#' @param x A numeric matrix with one row a sample and one column a predictor, a data frame of
#'   numeric columns, or any matrix of the package Matrix.
#' @param y A numeric vector with one value for each row of `x`.
#' @param weights Non-negative numbers, or `NULL`.
#' @param offset A numeric vector, or `NULL`.
#' @param keep Names, positions or a logical vector.
#' @param model List, from [check_model()], with `intercept`, `standardize`, the `call`, and in
#'   `weighs` the [weight_meaning()].
#' @noRd
fit_latent <- function(x, y, weights, offset, keep, model) {
  likelihood <- model$likelihood
  if (!is.null(offset)) check_supported(likelihood, "offset")
  weights <- likelihood_powers(weights, model)
  rows <- latent_rows(x, y, weights, offset, model)
  model$family <- c(model$family, rows$response$family)
  if (any(rows$response$is_idle)) weights <- rows$weights
  needs <- latent_memory_needs(x, length(rows$fitted), model, rows$terms)
  check_memory(needs, model$method, model$prior, model$control)
  rows <- with_predictors(rows, x, likelihood)
  problem <- problem_of_rows(rows, keep, model)
  problem$memory <- needs
  if (!likelihood$has_scale) {
    units <- hyper_units(model$hypers, problem$scaling)
    model$given <- fix_prior_scale(model$given / units, model$prior, max(problem$d, 1)) * units
  }
  fit <- fit_problem(problem, model)
  fit$weights <- weights
  fit$has_offset <- !is.null(offset)
  fit <- likelihood$add_rows(fit, problem, rows, model)
  caution <- likelihood$caution(fit)
  if (!is.null(caution)) warn(caution)
  fit
}

#' Rows whose response has been read
#' @param x A numeric matrix with one row a sample and one column a predictor, a data frame of
#'   numeric columns, or any matrix of the package Matrix.
#' @param y A numeric vector with one value for each row of `x`.
#' @param weights Non-negative numbers, or `NULL`.
#' @param offset A numeric vector, or `NULL`.
#' @param model List, from [check_model()], with `intercept`, `standardize`, the `call`, and in
#'   `weighs` the [weight_meaning()].
#' @return A list of their `weights`, `offset` and random `labels`; the likelihood's `response` and
#'   its `data`; which rows say something and are `fitted`; and the random `terms` of those.
#' @noRd
latent_rows <- function(x, y, weights, offset, model) {
  rows <- list(
    weights = weights %||% rep(1, nrow(x)), offset = offset %||% numeric(nrow(x)),
    labels = lapply(model$random, `[[`, "labels")
  )
  family <- c(model$family, list(row_strata = model$strata))
  response <- model$likelihood$read(y, nrow(x), rows$weights, family, rows$offset)
  rows$weights <- rows$weights * !(response$is_idle %||% FALSE)
  fitted <- which(rows$weights > 0 & response$is_at_risk %||% TRUE)
  c(rows, list(
    response = response, data = response$data, fitted = fitted,
    terms = fitted_terms(random_rows(model$random, fitted))
  ))
}

#' The same with their predictors `x`, and those as the likelihood sees them (`centred`)
#' @param rows List, from [latent_rows()].
#' @param x Matrix.
#' @param likelihood List, from [latent_likelihood()].
#' @noRd
with_predictors <- function(rows, x, likelihood) {
  weights <- rows$weights * seq_len(nrow(x)) %in% rows$fitted
  replace(rows, c("x", "centred"), list(x, likelihood$centred(x, rows$data, weights)))
}

#' The powers to which the rows' likelihoods are raised, or `NULL`
#' @param weights Non-negative numbers, or `NULL`.
#' @param model List, from [check_model()], with `intercept`, `standardize`, the `call`, and in
#'   `weighs` the [weight_meaning()].
#' @noRd
likelihood_powers <- function(weights, model) {
  if (model$weighs == "importance" && any(weights > 0)) {
    weights <- weights / mean(weights[weights > 0])
  }
  if (sum(weights) > 1e12) {
    abort(
      "`weights` sum to ", format(sum(weights), digits = 2),
      ", and the limit is 1e12. Rescale them."
    )
  }
  weights
}

#' The problem of the rows that say something
#' @param rows List, from [with_predictors()].
#' @param keep Names, positions or a logical vector.
#' @param model List, from [check_model()], with `intercept`, `standardize`, the `call`, and in
#'   `weighs` the [weight_meaning()].
#' @noRd
problem_of_rows <- function(rows, keep, model) {
  fitted <- rows$fitted
  x <- rows$centred
  if (length(fitted) < nrow(x)) x <- check_finite(x)[fitted, , drop = FALSE]
  intercept <- model$intercept && !model$likelihood$has_baseline
  weights <- rows$weights[fitted]
  problem <- latent_problem(
    as_predictors(x, dense = ncol(x) + intercept <= length(fitted)),
    take_rows(rows$data, fitted), rows$offset[fitted], model$likelihood, intercept,
    model$standardize, keep, engine_order(model$prior, x), rows$terms,
    if (any(weights != 1)) weights
  )
  if (has_background(model$prior)) problem <- with_background_term(problem, model$control)
  problem$scaling$rows <- observation_count(rows$weights)
  model$likelihood$prepare(in_engine_units(problem, rows$response, fitted), model)
}

#' Whole weights count their rows so many times, and others once, as in `glm()`
#' @param weights Numeric vector.
#' @noRd
observation_count <- function(weights) {
  if (all(weights == round(weights))) sum(weights) else sum(weights > 0)
}

#' Add what a fit keeps of its rows: random effects, fitted values and leave-one-out values
#' @param fit A `slab` fit.
#' @param problem List, from [problem_of_rows()].
#' @param rows List, from [with_predictors()].
#' @param model List, from [check_model()], with `intercept`, `standardize`, the `call`, and in
#'   `weighs` the [weight_meaning()].
#' @noRd
add_fitted_rows <- function(fit, problem, rows, model) {
  likelihood <- model$likelihood
  # Without an intercept to take them up, a baseline's rows are measured from the predictors' means.
  if (likelihood$has_baseline) {
    fit$origin <- drop(product(rows$x, matrix(proportions(rows$weights)), cross = TRUE))
  }
  fit$random <- find_effects(fit, problem, rows$centred[rows$fitted, , drop = FALSE], model$control)
  moments <- row_moments(fit, rows, TRUE, model$control)
  fit <- likelihood$with_baseline(fit, moments, rows$x, rows$data)
  fit <- with_latent_rows(fit, moments, rows$data, averaged_densities(fit, rows))
  if (length(rows$labels) > 0) fit$random$labels <- rows$labels
  fit <- add_left_out(fit, problem, model = model, c(rows[c("data", "offset", "labels")], list(
    x = rows$centred, origin = problem$origin, weights = rep(1, nrow(rows$x)), chosen = rows$fitted,
    site_offset = likelihood$site_offset(fit, take_rows(rows$data, rows$fitted))
  )))
  fit$components <- lapply(fit$components, function(component) {
    component$posterior$rows <- NULL
    component
  })
  fit
}
