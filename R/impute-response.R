# The regression of the response, within the chain that draws the missing predictors.
#
# It has the model's own likelihood and the default prior. Given its sampler's latent values it is
# linear, so a missing value's likelihood is normal. It leaves out any kinship, and any weights that
# are not precisions.

#' Functions of a design, each of which advances the chain of one regression
#' @param rows List.
#' @param fitted Integer vector. The rows that have weight, of which the design is.
#' @param keep Integer vector.
#' @param model List, from [check_model()], as [fit_gaussian()] takes it.
#' @return Each function gives a draw: the `slopes`, and the rows' `residuals` and `precision`.
#' @noRd
response_chains <- function(rows, fitted, keep, model) {
  model$control <- auxiliary_control(
    model$control, chains = 1, threads = 1, meter = new_meter(FALSE)
  )
  model[c("prior", "method", "intercept", "standardize")] <- list(
    prior_spike_slab(), "auto", TRUE, TRUE
  )
  model <- with_family(model, model$family, model$given["noise_var"])
  likelihood <- model$likelihood
  random <- random_rows(Filter(function(term) is.null(term$covariance), rows$random), fitted)
  are_precisions <- !is.null(likelihood$with_sites) && !nzchar(model$weighs)
  # This is the check that the response has a value for each row.
  data <- silently(likelihood$read(
    rows$y, nrow(rows$x), rows$weights %||% rep(1, nrow(rows$x)), model$family, rows$offset %||% 0
  ))$data
  rows <- list(
    x = rows$x[fitted, , drop = FALSE], y = take_rows(rows$y, fitted), offset = rows$offset[fitted],
    weights = if (are_precisions) rows$weights[fitted], random = random
  )
  if (!is.null(likelihood$sampler)) {
    return(list(response_chain(rows, keep, model)))
  }
  gaussian <- with_family(model, check_family(stats::gaussian()), NA)
  lapply(asplit(linear_responses(take_rows(data, fitted)), 2), function(y) {
    response_chain(replace(rows, c("y", "offset"), list(c(y), NULL)), keep, gaussian)
  })
}

#' For classes that have no latent values: uncorrelated contrasts, to be regressed one by one
#' @param data Numbers that stand for the classes, or a matrix of their counts.
#' @noRd
linear_responses <- function(data) {
  counts <- if (is.matrix(data)) data else outer(data, unique(data), `==`)
  shape <- svd(scale(counts / pmax(rowSums(counts), 1e-300), scale = FALSE))
  shape$u[, shape$d > 1e-8 * shape$d[1], drop = FALSE]
}

#' One function of [response_chains()]
#' @param rows List.
#' @param keep Integer vector.
#' @param model List, from [check_model()], as [fit_gaussian()] takes it.
#' @noRd
response_chain <- function(rows, keep, model) {
  model <- with_labels(model, rows)
  (if (is.null(model$likelihood$sites)) gaussian_chain else latent_chain)(rows, keep, model)
}

#' A function that draws a Gaussian regression anew, for the chain of missing values
#' @param rows List.
#' @param keep Integer vector.
#' @param model List, from [check_model()], as [fit_gaussian()] takes it.
#' @noRd
gaussian_chain <- function(rows, keep, model) {
  y <- as_measurements(rows$y, nrow(rows$x)) - rows$offset %||% 0
  weights <- rows$weights %||% rep(1, length(y))
  run <- NULL
  function(x) {
    problem <- silently(new_problem(x, y, TRUE, TRUE, rows$weights, independent_columns(x, keep)))
    problem <- with_gram_if_tall(with_some_predictor(problem), model$control)
    if (!problem$varies) {
      return(list(slopes = numeric(ncol(x)), residuals = 0 * y, precision = 0 * y))
    }
    run <<- advance_regression(problem, problem, run, model)
    scaling <- problem$scaling
    noise <- run$hyper[1, "noise_var"] * scaling$y_scale^2 * scaling$mean_weight
    scatter <- matrix(stats::rnorm(length(scaling$flat$mean), sd = sqrt(noise)), 1)
    slopes <- draw_matrix(run$draws, seq_along(scaling$used))
    coefficients <- unname(user_coefficients(slopes, scaling, scatter)[1, ])
    list(
      slopes = coefficients[-1], residuals = y - coefficients[1] - drop(x %*% coefficients[-1]),
      precision = weights / noise
    )
  }
}

#' The same for a likelihood with latent values
#' @param rows List.
#' @param keep Integer vector.
#' @param model List, from [check_model()], as [fit_gaussian()] takes it.
#' @noRd
latent_chain <- function(rows, keep, model) {
  likelihood <- model$likelihood
  rows <- silently(latent_rows(rows$x, rows$y, NULL, rows$offset, model))
  model$family <- c(model$family, rows$response$family)
  run <- draw <- NULL
  function(x) {
    problem <- problem_of_rows(
      with_predictors(rows, x, likelihood), independent_columns(x, keep), model
    )
    problem <- with_some_predictor(problem)
    scaling <- problem$scaling
    fitted <- seq_len(problem$n)
    if (!is.null(run)) {
      # The linear predictor follows the values that were imputed since the last draw.
      moved <- drop((x - draw$x) %*% draw$slopes)[rows$fitted] / scaling$y_scale
      run$state$predictor[fitted] <<- run$state$predictor[fitted] + moved
    }
    run <<- advance_regression(
      problem, likelihood$sampler$prepare(problem, model$control), run, model
    )
    slopes <- numeric(ncol(x))
    slopes[scaling$used] <- draw_matrix(
      run$draws, seq_along(scaling$used)
    ) * coefficient_units(scaling)
    flat <- problem$flat$to_user %*% run$flat[1, seq_len(ncol(problem$flat$columns))]
    slopes[scaling$flat$keep] <- flat[scaling$intercept + seq_along(scaling$flat$keep)]
    by_row <- function(values) replace(numeric(nrow(x)), rows$fitted, values)
    draw <<- list(
      x = x, slopes = slopes, residuals = by_row(run$state$latent_rows[fitted] * scaling$y_scale),
      precision = by_row(run$state$latent_rows[-fitted] / scaling$y_scale^2)
    )
    draw
  }
}

#' A problem that has at least one predictor, if only one without any effect
#' @param problem List, from [scaled_problem()].
#' @noRd
with_some_predictor <- function(problem) {
  if (problem$d > 0) problem else with_idle_predictor(problem, size = 1e-6)
}

#' A few more sweeps of one chain, of which the last is kept
#' @param problem,regression Lists: from [scaled_problem()], and from its sampler's `prepare()`.
#' @param run A run on a problem that differs in the imputed values, or `NULL`.
#' @param model List, from [check_model()], as [fit_gaussian()] takes it.
#' @noRd
advance_regression <- function(problem, regression, run, model) {
  fixed <- model$given / hyper_units(model$hypers, problem$scaling)
  # Only a sparse model decides the imputations, and a dense one is expensive.
  rates <- c(0, min(problem$n / problem$d, 1))
  starts <- vapply(problem$likelihood$hypers, function(declared) declared$starts[1] %||% 0.5, 1)
  hyper <- guess_hyper(
    problem, model$prior, replace(fixed, "inclusion", rates[2] / 10), 0.5, starts
  )
  sampled <- sampler_model(model$prior, model$hypers, fixed, hyper, problem$d, rates = rates)
  sampled$has_uncollapsed <- allows_uncollapsed(problem, sampled, model$control)
  is_first <- length(run$guess) != problem$d || length(run$state$coefficients) != regression$d
  if (is_first) {
    pilot <- list(hyper = hyper, mean = numeric(problem$d), inclusion = rep(hyper[[1]], problem$d))
    run <- start_chains(regression, sampled, list(pilot), 1, 1)
    run$state$latent_rows <- if (!is.null(regression$latent)) NA
  }
  schedule <- list(kept = 1, thin = if (is_first) 20 else 3, temperatures = 1)
  run_chains(regression, sampled, run, model$control, schedule, "Imputing")
}
