# What fits with sites on the rows, by slab() or slab_gp(), keep and say about rows.

#' @param fit A `slab` fit.
#' @param x Matrix, from [as_predictors()].
#' @param data,offset Double vectors; the last may be `NULL`.
#' @param site Integer vector. Each row's first place among those fitted, or `NA`.
#' @param control List, from [resolve_control()].
#' @noRd
add_latent_rows <- function(fit, x, data, offset, site, control) {
  rows <- list(
    mean = predict_mean(fit, x, control) + (offset %||% 0),
    variance = predict_variance(fit, x, control)$widened
  )
  fit <- if (averages_densities(fit)) {
    # Leaving a row out weighs the components by the inverse of its density.
    averages <- mixture_mean(fit, function(own) {
      densities <- own$behaviour$densities(own, x, offset %||% 0, data, site)
      cbind(densities[, "plain"], 1 / densities[, "left_out"])
    })
    plain <- log(averages[, 1])
    with_latent_rows(fit, rows, data, NULL, plain, ifelse(is.na(site), plain, -log(averages[, 2])))
  } else {
    cavities <- mixture_mean(fit, function(own) {
      do.call(cbind, own$behaviour$cavities(own, rows, data, site))
    })
    with_latent_rows(fit, rows, data, list(mean = cavities[, 1], variance = cavities[, 2]))
  }
  fit$components <- lapply(fit$components, function(own) {
    own$posterior$rows <- NULL
    own
  })
  fit
}

#' Whether a row's density is the mixture's own. If not, its linear predictor is taken as normal.
#' @param fit A fit whose likelihood has sites.
#' @noRd
averages_densities <- function(fit) {
  inherits(fit, "slab") && !is.null(likelihood_of(fit)$sampler$density) &&
    !is.null(stored_draws(fit)$kept)
}

#' The cavities at which each row's site would give the posterior that was sampled
#' @inheritParams add_latent_rows
#' @param rows List of the linear predictor's `mean` and `variance`.
#' @noRd
implied_cavities <- function(fit, rows, data, site) {
  precision <- 1 / pmax(rows$variance, 1e-100)
  own <- list(precision = 0, shift = 0)
  for (round in 1:20) {
    # As for a sampled leverage, which is not known closely enough near 1.
    share <- pmin(0.95 * precision / pmax(own$precision, 1e-300), 1) * !is.na(site)
    variance <- 1 / (precision - share * own$precision)
    mean <- rows$mean + variance * share * (own$precision * rows$mean - own$shift)
    tilted <- tilt_rows(fit, mean, variance, data)
    new <- pmax(1 / tilted$var - 1 / variance, 0)
    new <- list(new, tilted$mean * new + (tilted$mean - mean) / variance)
    own <- Map(function(own, new) (own + new) / 2, own, new)
  }
  list(mean = mean, variance = variance)
}

#' EP's own cavities
#' @inheritParams implied_cavities
#' @noRd
row_cavities <- function(fit, rows, data, site) {
  Map(function(own, all) ifelse(is.na(site), own, all[site]), rows, fit$posterior$rows)
}

#' As [average_over_draws()], for a normal component
#' @inheritParams add_latent_rows
#' @param site As there, or `NULL` for new rows.
#' @noRd
normal_densities <- function(fit, x, offset, data, site = NULL) {
  density <- function(rows) exp(log_predictive(fit, rows$mean, rows$variance, data)) + 1e-300
  variance <- covariance_variance(fit, x, NULL)[, "widened"]
  rows <- list(mean = predict_mean(fit, x) + offset, variance = variance)
  left_out <- if (!is.null(site)) density(row_cavities(fit, rows, data, site))
  cbind(plain = density(rows), left_out = left_out)
}

#' @param fit A fit.
#' @param rows,cavities Lists of the `mean` and `variance` of each row's linear predictor, given all
#'   rows and given the others.
#' @param data,own,left_out Numeric vectors: each row's datum, and its log density in both cases.
#' @noRd
with_latent_rows <- function(fit, rows, data, cavities, own = density(rows),
                             left_out = density(cavities)) {
  density <- function(given) log_predictive(fit, given$mean, given$variance, data)
  compare <- function(...) {
    lapply(likelihood_of(fit)$compare(fit, ...), stats::setNames, names(rows$mean))
  }
  fit$linear.predictors <- rows$mean
  fit$fitted_variance <- stats::setNames(rows$variance, names(rows$mean))
  fit[c("fitted.values", "residuals")] <- compare(rows, data, own)
  fit$pointwise <- list(
    data = data, own = unname(own), left_out = unname(left_out),
    residuals = compare(cavities, data, left_out)$residuals
  )
  fit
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
    curves <- likelihood$survival(fit, rows, request$times)
    return(`dimnames<-`(curves, list(names(rows$mean), request$times)))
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

#' The mean response, with any interval or standard error carried over from the linear predictor
#' @inheritParams predict_latent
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
#' @inheritParams predict_latent
#' @noRd
observation_interval <- function(fit, rows, request) {
  likelihood <- likelihood_of(fit)
  if (is.null(likelihood$quantile)) {
    abort("A class has no prediction interval. Use `type = \"response\"` for its probability.")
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
