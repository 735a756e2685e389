gaussian_likelihood <- function() {
  noise <- new_hyper(
    "noise", function(d, widest) c(least_noise, 10), function(n, d) 4 / n,
    function(scaling) scaling$y_scale^2 * scaling$mean_weight
  )
  new_likelihood(
    "gaussian", "gaussian() with the identity link", "Regression", list(noise_var = noise),
    check = function(model, noise_var) c(noise_var = noise_var),
    fit_rows = fit_numbers, ep_model = regression_model, starts = regression_starts,
    null_evidence = gaussian_null_evidence,
    sampler = list(prepare = with_cheap_gram, finish = function(own, ...) own, tempers = TRUE),
    noise = function(hyper) hyper[["noise_var"]],
    predict = predict_numbers, left_out = numbers_left_out,
    deviance = function(fit) sum((fit$counts %||% fit$weights %||% 1) * fit$residuals^2),
    simulate = function(fit) {
      sd <- sqrt(noise_of(fit) / (fit$weights %||% 1))
      fit$fitted.values + ifelse(is.finite(sd), sd, NA) * stats::rnorm(length(fit$fitted.values))
    }
  )
}

# As a share of the variance of y. Below it, the n x n form runs out of digits.
least_noise <- 1e-8

#' Fit a Gaussian response
#' @inheritParams slab
#' @param model List, from [check_model()], with `intercept`, `standardize`, the `call`, and in
#'   `weighs` the [weight_meaning()].
#' @noRd
fit_numbers <- function(x, y, weights, offset, keep, model) {
  y <- as_measurements(y, nrow(x))
  counts <- if (model$weighs == "frequency") weights
  warn_if_wild(y, "y", rownames(x), (offset %||% 0) + ifelse((weights %||% 1) > 0, 0, NA))
  if (model$weighs == "importance" && any(weights > 0)) {
    weights <- weights / mean(weights[weights > 0])
  }
  own_y <- y - (offset %||% 0)
  if (is.null(counts)) {
    problem <- numbers_problem(x, own_y, weights, keep, model)
  } else {
    rows <- repeated_rows(counts, nrow(x))
    check_bytes(24 * length(rows) * ncol(x), model$control$memory, "The repeated rows")
    check_finite(x)
    weights <- NULL
    problem <- numbers_problem(x[rows, , drop = FALSE], own_y[rows], NULL, keep, model)
  }
  fit <- fit_problem(problem, model)
  fit$counts <- counts
  add_rows(fit, problem, x, y, weights, offset, model$control)
}

#' @inheritParams as_classes
#' @noRd
as_measurements <- function(y, rows) {
  if (inherits(y, "Surv") || is.factor(y) || (is.character(y) && !looks_numeric(y))) {
    abort_response(y, "a numeric vector")
  }
  as_row_values(y, "y", rows)
}

#' The problem of a Gaussian response, by the route that needs least memory
#' @inheritParams fit_numbers
#' @noRd
numbers_problem <- function(x, y, weights, keep, model) {
  prior <- model$prior
  intercept <- model$intercept
  projected <- intercept | length(keep) > 0
  streams <- all(is_tall(x), intercept, is.null(weights), length(keep) == 0, model$method != "epf")
  borrows <- is_worth_borrowing(x, model) && is.null(weights) && length(keep) == 0
  needs <- memory_needs(x, prior, projected, model$control, streams, borrows)
  check_memory(needs, model$method, prior, model$control)
  if (any(!is.null(prior$groups), model$method == "epf" & projected)) {
    x <- as_predictors(x, dense = TRUE)
  }

  order <- engine_order(prior, x)
  problem <- (if (streams) tall_problem(x, y, model$standardize, order, model$control)) %||%
    new_problem(x, y, intercept, model$standardize, weights, keep, order, borrows)
  problem$memory <- needs
  problem
}

#' Add what a fit keeps about the rows it was fitted to
#' @param fit A `slab` fit.
#' @param problem List, from [new_problem()].
#' @param x Matrix, from [as_predictors()].
#' @param y,weights,offset Double vectors; the last two may be `NULL`.
#' @param control List, from [resolve_control()].
#' @noRd
add_rows <- function(fit, problem, x, y, weights, offset, control) {
  has_all <- fit$scaling$rows == nrow(x) && is.null(fit$counts)
  variance <- predict_variance(fit, x, control, if (has_all) problem$flat)
  fit$fitted.values <- (variance$mean %||% predict_mean(fit, x, control)) + (offset %||% 0)
  fit$residuals <- y - fit$fitted.values
  fit$fitted_variance <- variance$widened
  fit$leverage <- variance$plain * (weights %||% sign(fit$counts %||% 1)) / noise_of(fit)
  fit$weights <- weights
  fit$has_offset <- !is.null(offset)
  fit
}

#' The log evidence of the model without predictors
#' @inheritParams tune
#' @noRd
gaussian_null_evidence <- function(problem, fixed, control) {
  noise <- if (is.na(fixed[["noise_var"]])) problem$yty / problem$n else fixed[["noise_var"]]
  -(problem$n * log(2 * pi * noise) + problem$yty / noise) / 2
}

#' @inheritParams predict_latent
#' @noRd
predict_numbers <- function(fit, rows, request, weights) {
  if (request$interval != "none") {
    weights <- in_order(weights, "weights", list(newdata = names(rows$mean)))
    weights <- as_weights(weights, length(rows$mean), "newdata")
  }
  noise <- if (request$interval == "prediction") noise_of(fit) / (weights %||% rows$weights %||% 1)
  normal_prediction(rows, request, noise %||% 0, sqrt(noise_of(fit)))
}

#' Each row, had it been left out
#'
#' A fitted value moves with its own response at the rate h = Var(fitted) / noise, under any prior.
#' Taking that rate as constant gives the usual formula, which is exact for a normal prior. Under EP
#' it is the row's cavity, with the sites held.
#'
#' @param fit A `slab` fit.
#' @noRd
numbers_left_out <- function(fit) {
  weights <- rep_len(fit$weights %||% 1, length(fit$residuals))
  noise <- noise_of(fit) / weights
  most <- min(vapply(fit_components(fit), function(own) own$behaviour$most_leverage, 1))
  left <- 1 - pmin(fit$leverage, most)
  list(
    residuals = fit$residuals / left, variance = noise / left,
    counts = fit$counts %||% (weights > 0), data = unname(fit$fitted.values + fit$residuals),
    left_out = stats::dnorm(fit$residuals / left, sd = sqrt(noise / left), log = TRUE),
    own = stats::dnorm(fit$residuals, sd = sqrt(noise + fit$fitted_variance), log = TRUE)
  )
}
