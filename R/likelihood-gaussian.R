#' The likelihood of a Gaussian response
#' @noRd
gaussian_likelihood <- function() {
  noise <- new_hyper(
    "noise", function(d, widest) c(least_noise, 10), function(n, d) 4 / n,
    function(scaling) scaling$y_scale^2 * scaling$mean_weight
  )
  new_likelihood(
    "gaussian", "gaussian() with the identity link", "Regression", list(noise_var = noise),
    check = function(model, noise_var) c(noise_var = noise_var),
    fit_rows = fit_gaussian, ep_model = regression_model, starts = regression_starts,
    null_evidence = gaussian_null_evidence, model_evidences = gaussian_evidences,
    sampler = list(
      prepare = with_cheap_gram, finish = function(answer, ...) answer, tempers = TRUE
    ),
    noise = function(hyper) hyper[["noise_var"]],
    predict = predict_gaussian, left_out = gaussian_left_out, cavities = gaussian_cavities,
    density = function(fit, rows, data, weights) {
      stats::dnorm(data, rows$mean, sqrt(rows$variance + noise_of(fit) / weights), log = TRUE)
    },
    precision = row_precision, remark = heavy_tail_line, with_rows = with_gaussian_rows,
    with_sites = list(family = "measured", link = "identity"),
    compare = function(fit, rows, data, ...) list(fitted = rows$mean, residuals = data - rows$mean),
    read = function(y, rows, ...) list(data = as_measurements(y, rows)),
    measures = gaussian_measures,
    noise_variance = normal_noise_variance,
    given_variances = gaussian_given_variances, left_out_price = gaussian_left_out_price,
    deviance = function(fit) sum_over_rows(fit, fit$residuals^2, fit$counts %||% fit$weights),
    simulate = function(fit) {
      sd <- sqrt(noise_of(fit) / (fit$weights %||% 1))
      fit$fitted.values + ifelse(is.finite(sd), sd, NA) * stats::rnorm(length(fit$fitted.values))
    }
  )
}

#' How well held-out rows were predicted
#' @param rows List, from [pooled_rows()].
#' @return A named list of measures, as from [mean_measure()].
#' @noRd
gaussian_measures <- function(rows) {
  error <- mean_measure((rows$data - rows$fitted)^2, rows)
  spread <- mean_measure((rows$data - mean_measure(rows$data, rows)$estimate)^2, rows)
  ratio <- error$estimate / spread$estimate
  list(
    squared_error = error,
    r_squared = list(
      estimate = 1 - ratio,
      influence = (ratio * spread$influence - error$influence) / spread$estimate
    ),
    log_loss = mean_measure(-rows$log_density, rows), coverage = coverage_measure(rows)
  )
}

# As a share of the variance of y. Below it, the n x n form runs out of digits.
least_noise <- 1e-8

#' Fit a Gaussian response
#' @param x A numeric matrix with one row a sample and one column a predictor, a data frame of
#'   numeric columns, or any matrix of the package Matrix.
#' @param y A numeric vector with one value for each row of `x`.
#' @param weights Non-negative numbers, or `NULL`.
#' @param offset A numeric vector, or `NULL`.
#' @param keep Names, positions or a logical vector.
#' @param model List, from [check_model()], with `intercept`, `standardize`, the `call`, and in
#'   `weighs` the [weight_meaning()].
#' @noRd
fit_gaussian <- function(x, y, weights, offset, keep, model) {
  y <- as_measurements(y, nrow(x))
  counts <- if (model$weighs == "frequency") weights
  warn_of_outliers(y, "y", rownames(x), (offset %||% 0) + ifelse((weights %||% 1) > 0, 0, NA))
  if (model$weighs == "importance" && any(weights > 0)) {
    weights <- weights / mean(weights[weights > 0])
  }
  shifted_y <- y - (offset %||% 0)
  problem <- if (is.null(counts)) {
    gaussian_problem(x, shifted_y, weights, keep, model)
  } else {
    weights <- NULL
    counted_problem(x, shifted_y, counts, keep, model)
  }
  fit <- fit_problem(problem, model)
  fit$counts <- counts
  fit <- add_rows(fit, problem, x, y, weights, offset, model$control)
  add_left_out(fit, problem, model = model, list(
    x = x, data = y, offset = offset %||% numeric(nrow(x)), weights = row_weights(fit),
    chosen = influential_rows(fit), are_contrasts = has_contrasts(fit, x)
  ))
}

#' The problem of rows that each count a whole number of times
#'
#' Weighted rows have the cross-products of the repeated ones, which is all that a tall problem
#' needs. One that stays wide needs each row, and so do the factorized methods.
#'
#' @param x A numeric matrix with one row a sample and one column a predictor, a data frame of
#'   numeric columns, or any matrix of the package Matrix.
#' @param y A numeric vector with one value for each row of `x`.
#' @param counts Numeric vector.
#' @param keep Names, positions or a logical vector.
#' @param model List, from [check_model()], with `intercept`, `standardize`, the `call`, and in
#'   `weighs` the [weight_meaning()].
#' @noRd
counted_problem <- function(x, y, counts, keep, model) {
  is_tall <- sum(counts) > ncol(x) + 1 && sum(counts > 0) > 1 + length(keep)
  if (is_tall && model$method != "epf") {
    check_bytes(24 * length(x) + 40 * ncol(x)^2, model$control$memory, "The cross-products")
    problem <- new_problem(
      as.matrix(x), y, model$intercept, model$standardize, counts, keep,
      engine_order(model$prior, x), are_counts = TRUE
    )
    return(with_gram(problem, model$control))
  }
  check_bytes(24 * sum(counts) * (ncol(x) + 1), model$control$memory, "The repeated rows")
  rows <- rep.int(seq_len(nrow(x)), counts)
  gaussian_problem(check_finite(x)[rows, , drop = FALSE], y[rows], NULL, keep, model)
}

#' What some rows' weights multiply the precision of the noise by
#' @param fit A `slab` fit.
#' @param weights As in [slab()].
#' @param count Integer. The number of rows.
#' @noRd
row_precision <- function(fit, weights, count) {
  precision <- as_weights(weights, count) %||% rep(1, count)
  switch(weight_meaning(weights),
    frequency = rep(1, count), importance = precision / mean(precision[precision > 0]), precision
  )
}

#' The precision weights of a Gaussian fit's rows
#' @param fit A `slab` fit.
#' @noRd
row_weights <- function(fit) rep_len(fit$weights %||% 1, length(fit$residuals))

#' Whether the problem's rows are the contrasts of all of the user's, each taken once
#' @param fit A `slab` fit.
#' @param x Matrix, from [as_predictors()].
#' @noRd
has_contrasts <- function(fit, x) fit$scaling$rows == nrow(x) && is.null(fit$counts)

#' The rows that move the fit too far for [without_own_row()] on the whole mixture
#' @param fit A `slab` fit.
#' @noRd
influential_rows <- function(fit) {
  squares <- fit$residuals^2 * row_weights(fit) / noise_of(fit)
  unname(which(fit$leverage * (1 + squares) > policy$least_influence))
}

#' A numeric response, checked
#' @param y Zeros and ones, logicals, a factor or text.
#' @param rows Integer.
#' @noRd
as_measurements <- function(y, rows) {
  if (inherits(y, "Surv") || is.factor(y) || (is.character(y) && !looks_numeric(y))) {
    abort_response(y, "a numeric vector")
  }
  if (NCOL(y) > 1) {
    abort("`y` has ", ncol(y), " columns. Give one response, or several to slab_multitask().")
  }
  as_row_values(y, "y", rows)
}

#' The problem of a Gaussian response, by the route that needs least memory
#' @param x A numeric matrix with one row a sample and one column a predictor, a data frame of
#'   numeric columns, or any matrix of the package Matrix.
#' @param y A numeric vector with one value for each row of `x`.
#' @param weights Non-negative numbers, or `NULL`.
#' @param keep Names, positions or a logical vector.
#' @param model List, from [check_model()], with `intercept`, `standardize`, the `call`, and in
#'   `weighs` the [weight_meaning()].
#' @noRd
gaussian_problem <- function(x, y, weights, keep, model) {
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
  variance <- predict_variance(fit, x, control, if (has_contrasts(fit, x)) problem$flat)
  fit$fitted.values <- (variance$mean %||% predict_mean(fit, x, control)) + (offset %||% 0)
  fit$residuals <- y - fit$fitted.values
  fit$fitted_variance <- variance$widened
  fit$leverage <- variance$plain * (weights %||% sign(fit$counts %||% 1)) / noise_of(fit)
  fit$weights <- weights
  fit$has_offset <- !is.null(offset)
  fit
}

#' As [with_latent_rows()]
#' @param fit A fit.
#' @param rows List of the `mean` and `variance` of each row's linear predictor.
#' @param data Numeric vector or matrix.
#' @noRd
with_gaussian_rows <- function(fit, rows, data) {
  fit[c("fitted.values", "residuals", "fitted_variance")] <- list(
    rows$mean, data - rows$mean, rows$variance
  )
  fit
}

#' The log evidence of the model without predictors
#' @param problem List, from [new_problem()].
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @noRd
gaussian_null_evidence <- function(problem, fixed, control) {
  noise <- if (is.na(fixed[["noise_var"]])) problem$yty / problem$n else fixed[["noise_var"]]
  -(problem$n * log(2 * pi * noise) + problem$yty / noise) / 2
}

#' The predictions of a Gaussian fit
#' @param fit A fit.
#' @param rows List of the linear predictor's `mean` and `variance`, and any mean `response`.
#' @param request List, from [prediction_request()].
#' @param weights As in [predict.slab()].
#' @noRd
predict_gaussian <- function(fit, rows, request, weights) {
  if (request$interval != "none") {
    weights <- in_order(weights, "weights", list(newdata = names(rows$mean)))
    weights <- as_weights(weights, length(rows$mean), "newdata")
  }
  noise <- if (request$interval == "prediction") noise_of(fit) / (weights %||% rows$weights %||% 1)
  normal_prediction(rows, request, noise %||% 0, sqrt(noise_of(fit)))
}

#' The predictive distribution of rows that were fitted with these moments
#'
#' A fitted value moves with its own response at the rate h = Var(fitted) / noise, under any prior.
#' Taking that rate as constant gives the usual formula, which is exact for a normal prior.
#'
#' @param y,mean,variance,noise Numeric vectors. All but the first may be matrices.
#' @noRd
without_own_row <- function(y, mean, variance, noise) {
  left <- pmax(1 - variance / noise, 1e-10)
  residuals <- (y - mean) / left
  list(
    mean = y - residuals, variance = pmax(variance, 0) / left,
    log_density = -(log(2 * pi * noise / left) + residuals^2 * left / noise) / 2
  )
}

#' The `left_out` of a Gaussian response
#' @param fit A `slab` fit.
#' @noRd
gaussian_left_out <- function(fit) {
  weights <- row_weights(fit)
  noise <- noise_of(fit) / weights
  y <- fit$fitted.values + fit$residuals
  predictive <- without_own_row(
    y, fit$fitted.values, ifelse(weights > 0, fit$leverage * noise, 0), noise
  )
  examined <- fit[["left_out"]]
  for (name in names(predictive)) predictive[[name]][examined$row] <- examined[[name]] %||% 0
  list(
    residuals = y - predictive$mean, variance = predictive$variance + noise,
    left_out = predictive$log_density,
    counts = fit$counts %||% (weights > 0), data = unname(y),
    own = stats::dnorm(fit$residuals, sd = sqrt(noise + fit$fitted_variance), log = TRUE)
  )
}
