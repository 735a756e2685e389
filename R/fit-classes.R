# What fits of two classes, by slab() or slab_gp(), share.

#' Add what a `slab` fit of classes keeps about its rows
#' @param fit A `slab` fit.
#' @param x Matrix, from [as_predictors()].
#' @param signs,offset Double vectors; the last may be `NULL`.
#' @param site Integer vector. Each row's first place among those fitted, or `NA`.
#' @param control List, from [resolve_control()].
#' @noRd
add_class_rows <- function(fit, x, signs, offset, site, control) {
  rows <- list(
    mean = predict_mean(fit, x, control) + (offset %||% 0),
    variance = predict_variance(fit, x, control)$widened
  )
  if (fit$method == "gibbs") {
    averages <- average_over_draws(fit, x, offset %||% 0, signs)
    own <- averages[, "plain"]
    left_out <- averages[, "left_out"]
  } else {
    own <- class_log_probability(fit, rows$mean, rows$variance, signs)
    cavities <- lapply(fit$posterior$rows, `[`, site)
    left_out <- class_log_probability(fit, cavities$cavity_mean, cavities$cavity_var, signs)
    fit$posterior$rows <- NULL
  }
  with_class_rows(fit, rows, signs, own, ifelse(is.na(site), own, left_out))
}

#' @param fit A fit.
#' @param rows List of the `mean` and `variance` of the linear predictor.
#' @param signs Numeric vector.
#' @param own,left_out Numeric vectors. The log probability of each row's class, given all rows and
#'   given the others.
#' @noRd
with_class_rows <- function(fit, rows, signs, own, left_out) {
  named <- function(values) stats::setNames(values, names(rows$mean))
  fit$linear.predictors <- rows$mean
  fit$fitted_variance <- named(rows$variance)
  fit$fitted.values <- named(ifelse(signs > 0, exp(own), -expm1(own)))
  fit$residuals <- named(-signs * expm1(own))
  fit$classes <- list(signs = signs, own = unname(own), left_out = unname(left_out))
  fit
}

#' The log probability of each row's class, averaged over a sampled fit's draws
#' @inheritParams add_class_rows
#' @return A matrix: the `plain` average, and the one with the row `left_out`, by importance
#'   sampling with weights truncated at their mean times the root of their number.
#' @noRd
average_over_draws <- function(fit, x, offset, signs = 1) {
  scaling <- fit$scaling
  store <- fit$posterior$draws
  w <- stored_values(store)
  flat <- rep(scaling$flat$mean, each = store$count) + product(w, scaling$flat$loading) +
    tcrossprod(fit$posterior$flat, scaling$flat$root)
  offset <- rep_len(offset, nrow(x))
  signs <- rep_len(signs, nrow(x))
  averages <- matrix(0, nrow(x), 2, dimnames = list(rownames(x), c("plain", "left_out")))
  for (rows in in_blocks(seq_len(nrow(x)), max(1, 2^20 %/% store$count))) {
    parts <- split_predictors(x, rows, scaling)
    latent <- offset[rows] + product(parts$slopes, w) + tcrossprod(parts$flat, flat)
    chance <- pmax(stats::pnorm(signs[rows] * latent), 1e-300)
    weight <- pmin(1 / chance, rowMeans(1 / chance) * sqrt(store$count))
    averages[rows, ] <- log(c(rowMeans(chance), rowSums(weight * chance) / rowSums(weight)))
  }
  averages
}

#' Predictions of classes, as [predict.slab()] describes them
#' @param fit A fit.
#' @param rows List of the linear predictor's `mean` and `variance`, and perhaps the `probability`.
#' @param request List, from [prediction_request()].
#' @noRd
predict_classes <- function(fit, rows, request) {
  if (request$type == "link") {
    return(normal_prediction(rows, request, 0, 1))
  }
  probability <- rows$probability %||% exp(class_log_probability(fit, rows$mean, rows$variance))
  if (request$type == "class") {
    return(stats::setNames(fit$family$classes[1 + (probability > 0.5)], names(rows$mean)))
  }
  at <- function(sds) exp(class_log_probability(fit, rows$mean + sds * sqrt(rows$variance), 0))
  if (request$interval != "none") {
    probability <- cbind(fit = probability, lwr = at(-request$sds), upr = at(request$sds))
  }
  if (!request$se_fit) {
    return(probability)
  }
  list(fit = probability, se.fit = (at(1) - at(-1)) / 2, residual.scale = 1)
}

#' Leave-one-out probabilities against how often they came true, in up to ten groups of equal size
#' @param fit A fit of classes.
#' @param ... Graphical parameters.
#' @noRd
draw_calibration <- function(fit, ...) {
  observed <- fit$classes$signs > 0
  predicted <- observed - leave_one_out(fit)$residuals
  groups <- max(min(10, length(observed) %/% 10), 2)
  group <- ceiling(rank(predicted, ties.method = "first") * groups / length(observed))
  open_panel(0:1, 0:1)
  graphics::title(
    xlab = "Leave-one-out probability", ylab = paste("Share of class", fit$family$classes[2])
  )
  graphics::mtext(
    sprintf("Log loss %.3g", -mean(fit$classes$left_out)),
    adj = 1, line = 0.2, cex = 0.8
  )
  graphics::abline(0, 1, lty = 3)
  graphics::points(predicted, observed, pch = "|", cex = 0.6, col = "grey60")
  means <- rowsum(cbind(predicted, observed), group) / tabulate(group)
  draw_points(list(x = means[, 1], y = means[, 2], pch = 19, col = plot_colours[1]), ...)
}
