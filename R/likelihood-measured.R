#' @rdname slab-families
#' @concept outlier
#' @concept robust regression
#' @export
student_noise <- function(df = 4) {
  df <- check_hyperparameter(df, "df")
  if (isTRUE(df < 1 || df > 1000)) abort_argument(df, "df", "NULL or a number from 1 to 1,000")
  new_family("student", "identity", df = df)
}

#' Measurements as intervals of no width, for a model that has sites on its rows
#' @param title String.
#' @param ... Fields of [latent_likelihood()] to replace.
#' @noRd
measured_likelihood <- function(title = "Regression", ...) {
  likelihood <- censored_likelihood(title)
  gaussian <- gaussian_likelihood()
  changes <- c(gaussian[c("observed", "strata", "score_lines", "describe", "remark")], list(
    read = function(y, rows, weights, family, offset) {
      y <- as_measurements(y, rows)
      if (family$family != "student") warn_of_outliers(y, "y")
      seen <- structure(cbind(y, 1), type = "right", class = "Surv")
      as_intervals(seen, rows, weights, family, offset)
    },
    as_data = function(fit, y) gaussian$observed(fit, y) %o% c(1, 1),
    measures = function(rows) gaussian_measures(replace(rows, "data", list(rows$data[, 1]))),
    deviance = function(fit) sum_over_rows(fit, fit$residuals^2),
    # Spectra call for large coefficients that cancel.
    widest = gaussian$widest, starts = measured_starts, survival = NULL, is_normal = TRUE
  ))
  changes[names(list(...))] <- list(...)
  likelihood[names(changes)] <- changes
  likelihood
}

#' The likelihood of Student's noise, which is robust to outliers
#' @noRd
student_likelihood <- function() {
  df <- new_hyper("other", function(...) c(1, 1000), function(n, d) 30 / n, starts = rep(4, 3))
  measured_likelihood(
    "Regression with Student's noise", maker = "student_noise", usage = "student_noise()",
    hypers = c(censored_likelihood()$hypers, list(df = df)), sites = function(control) "student",
    sampler = latent_sampler("student", weighs = TRUE, sums_latents = function(problem) FALSE),
    quantile = student_quantile,
    is_normal = FALSE, noise_variance = NULL,
    rescaled = function(response, problem) with_unit_near_noise(response, problem, TRUE),
    simulate = function(fit) {
      fit$linear.predictors +
        stats::sigma(fit) * stats::rt(length(fit$residuals), fit$hyperparameters[["df"]])
    },
    deviance = twice_log_loss, remark = function(fit) NULL, noise_weights = student_weights,
    describe = function(fit) {
      weights <- student_weights(fit)
      low <- utils::head(order(weights), sum(weights < 0.2))
      if (length(low) > 0) {
        paste0(
          counted(length(low), "row"), " downweighted to under a fifth: ",
          enumerate(names(weights)[low] %||% low, "", 10)
        )
      }
    }
  )
}

#' Each row's weight in the fit, as a share of that of a row without a residual
#' @param fit A fit.
#' @noRd
student_weights <- function(fit) {
  1 / (1 + (fit$residuals / stats::sigma(fit))^2 / fit$hyperparameters[["df"]])
}

#' A quantile of a normal linear predictor plus Student's noise, which is a mixture of normals
#' @param fit A fit.
#' @param p Number.
#' @param mean,var Numeric vectors.
#' @noRd
student_quantile <- function(fit, p, mean, var) {
  df <- fit$hyperparameters[["df"]]
  steps <- seq(-7, 5, by = 0.4)
  weights <- stats::qgamma(stats::pnorm(steps), df / 2, df / 2)
  sds <- sqrt(outer(var, stats::sigma(fit)^2 / weights, `+`))
  tail <- min(p, 1 - p)
  low <- 0 * mean
  high <- stats::sigma(fit) * -stats::qt(tail / 2, df) + sqrt(var) * -stats::qnorm(tail / 2)
  for (halving in 1:40) {
    middle <- (low + high) / 2
    is_short <- drop(stats::pnorm(-middle / sds) %*% proportions(stats::dnorm(steps))) > tail
    low <- ifelse(is_short, middle, low)
    high <- ifelse(is_short, high, middle)
  }
  mean + sign(p - 0.5) * low
}

#' A line on residuals that Student's noise would describe far better than normal noise
#' @param fit A fit of measurements.
#' @noRd
heavy_tail_line <- function(fit) {
  weights <- if (is.null(fit$pointwise)) fit$weights %||% 1 else sign(fit$weights %||% 1)
  residuals <- (fit$residuals * sqrt(weights))[weights > 0]
  size <- sqrt(mean(residuals^2))
  if (!inherits(fit, "slab") || length(residuals) < 10 || !isTRUE(size > 0)) {
    return(NULL)
  }
  density <- function(log_scale) {
    sum(stats::dt(residuals / size / exp(log_scale), 4, log = TRUE) - log_scale)
  }
  gain <- stats::optimize(density, c(-5, 0), maximum = TRUE)$objective -
    sum(stats::dnorm(residuals / size, log = TRUE))
  if (gain > 10) {
    paste(
      "Caution: the residuals have heavy tails, so a few rows may decide which predictors matter.",
      "Try `family = student_noise()`."
    )
  }
}
