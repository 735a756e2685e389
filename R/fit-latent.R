# What fits with sites on the rows, by slab() or slab_gp(), keep and say about rows.

#' The log densities of some rows under the mixture, or `NULL` unless it [averages_densities()]
#' @param fit A `slab` fit.
#' @param rows List of their `x`, `offset` and `data`.
#' @noRd
averaged_densities <- function(fit, rows) {
  if (averages_densities(fit)) {
    log(
      mixture_mean(
        fit,
        function(component) component$behaviour$densities(component, rows$x, rows$offset, rows$data)
      )
    )
  }
}

#' Whether a row's density is the mixture's own. If not, its linear predictor is taken as normal.
#' @param fit A fit whose likelihood has sites.
#' @noRd
averages_densities <- function(fit) {
  inherits(fit, "slab") && !is.null(likelihood_of(fit)$sampler$probability) &&
    is.null(fit$random %||% fit$is_blurred) && !is.null(stored_draws(fit)$kept)
}

#' As [average_over_draws()], for a normal component
#' @param fit A component, from [fit_components()].
#' @param x,offset,data The rows' predictors, offsets and data.
#' @noRd
normal_densities <- function(fit, x, offset, data) {
  variance <- covariance_variance(fit, x, NULL)[, "widened"]
  exp(log_predictive(fit, predict_mean(fit, x) + offset, variance, data)) + 1e-300
}

#' A fit with its rows' linear predictors, fitted values, residuals and log densities
#' @param fit A fit.
#' @param rows List of the `mean` and `variance` of each row's linear predictor.
#' @param data Numeric vector or matrix. The rows' data.
#' @param log_density Numeric vector: their log densities; or `NULL` to take the predictor as
#'   normal.
#' @noRd
with_latent_rows <- function(fit, rows, data, log_density = NULL) {
  log_density <- log_density %||% likelihood_of(fit)$density(fit, rows, data)
  fit$linear.predictors <- rows$mean
  by_row <- c(list(rows$variance), likelihood_of(fit)$compare(fit, rows, data, log_density))
  fit[c("fitted_variance", "fitted.values", "residuals")] <- lapply(
    by_row, `names<-`, names(rows$mean)
  )
  fit$pointwise <- list(data = data, own = unname(log_density))
  fit
}

#' The `left_out` of a likelihood with sites on the rows
#' @param fit A fit.
#' @noRd
latent_left_out <- function(fit) {
  likelihood <- likelihood_of(fit)
  # A row of no weight was left out already. Formats before 4 hold the values themselves.
  rows <- utils::modifyList(
    list(residuals = fit$residuals, left_out = fit$pointwise$own, counts = fit$weights %||% 1),
    fit$pointwise
  )
  predictive <- fit[["left_out"]]
  if (!is.null(predictive)) {
    data <- take_rows(rows$data, predictive$row)
    rows$residuals[predictive$row] <- likelihood$compare(
      fit, predictive, data, predictive$log_density
    )$residuals
    rows$left_out[predictive$row] <- predictive$log_density
    rows$link <- replace(fit$linear.predictors, predictive$row, predictive$mean)
  }
  densities <- c("own", "left_out")
  replace(rows, densities, lapply(rows[densities], `+`, likelihood$log_jacobian(rows$data)))
}

#' Predictions, as [predict.slab()] describes them
#' @param fit A fit.
#' @param rows List of the linear predictor's `mean` and `variance`, and any mean `response`.
#' @param request List, from [prediction_request()].
#' @param weights As in [predict.slab()].
#' @noRd
predict_latent <- function(fit, rows, request, weights = NULL) {
  likelihood <- likelihood_of(fit)
  if (request$type == "survival") {
    return(survival_curves(fit, rows, request))
  }
  if (request$interval == "prediction") {
    return(observation_interval(fit, rows, request))
  }
  if (request$type == "link") {
    return(normal_prediction(rows, request, 0, likelihood$sigma(fit)))
  }
  response <- likelihood$response(fit, rows, request)
  if (request$type == "class") {
    return(stats::setNames(likelihood$classify(fit, response), names(rows$mean)))
  }
  response
}

#' The predicted survival of some rows, with any confidence band
#' @param fit A fit.
#' @param rows List of the linear predictor's `mean` and `variance`, and any mean `response`.
#' @param request List, from [prediction_request()].
#' @noRd
survival_curves <- function(fit, rows, request) {
  curves <- function(sds) likelihood_of(fit)$survival(fit, rows, request$times, sds)
  # Fifteen digits do not always give a time back.
  times <- as.character(request$times)
  is_rounded <- as.numeric(times) != request$times
  sides <- list(
    names(rows$mean), replace(times, is_rounded, sprintf("%.17g", request$times[is_rounded]))
  )
  sizes <- c(length(rows$mean), length(request$times))
  if (request$interval == "none") {
    return(array(curves(NULL), sizes, sides))
  }
  bands <- suppressWarnings(c(curves(-request$sds), curves(request$sds)), "slabep_warning")
  array(c(curves(NULL), bands), c(sizes, 3), c(sides, list(c("fit", "lwr", "upr"))))
}

#' The mean response, with any interval or standard error carried over from the linear predictor
#' @param fit A fit.
#' @param rows List of the linear predictor's `mean` and `variance`, and any mean `response`.
#' @param request List, from [prediction_request()].
#' @noRd
mean_prediction <- function(fit, rows, request) {
  mean_response <- likelihood_of(fit)$mean_response
  response <- rows$response %||% mean_response(fit, rows$mean, rows$variance)
  at <- function(sds) mean_response(fit, rows$mean + sds * sqrt(rows$variance), 0)
  if (request$interval != "none") {
    response <- cbind(fit = response, lwr = at(-request$sds), upr = at(request$sds))
  }
  if (!request$se_fit) {
    return(response)
  }
  list(fit = response, se.fit = (at(1) - at(-1)) / 2, residual.scale = stats::sigma(fit))
}

#' The median of a new observation, and its interval
#' @param fit A fit.
#' @param rows List of the linear predictor's `mean` and `variance`, and any mean `response`.
#' @param request List, from [prediction_request()].
#' @noRd
observation_interval <- function(fit, rows, request) {
  likelihood <- likelihood_of(fit)
  if (is.null(likelihood$quantile)) {
    abort(
      "This response has no prediction interval. Use `type = \"response\"` for its probability."
    )
  }
  known <- which(!is.na(rows$mean))
  ends <- matrix(NA_real_, length(rows$mean), 3, dimnames = list(names(rows$mean), NULL))
  ends[known, ] <- vapply(stats::pnorm(c(0, -1, 1) * request$sds), function(p) {
    likelihood$quantile(fit, p, rows$mean[known], rows$variance[known])
  }, numeric(length(known)))
  colnames(ends) <- c("fit", "lwr", "upr")
  if (request$type == "response") ends <- likelihood$to_response(ends)
  if (!request$se_fit) {
    return(ends)
  }
  list(fit = ends, se.fit = sqrt(rows$variance), residual.scale = stats::sigma(fit))
}
