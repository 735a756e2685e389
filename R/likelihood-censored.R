#' @rdname slab-families
#' @export
censored_normal <- function(log = FALSE) {
  new_family("censored", if (check_flag(log, "log")) "log" else "identity")
}

#' The likelihood of normal values that may be censored
#' @param title String.
#' @param to_time,from_time Functions between the scale of the model and that of the times.
#' @param ... Arguments of [latent_likelihood()].
#' @noRd
censored_likelihood <- function(title = "Censored normal regression", to_time = identity,
                                from_time = identity, ...) {
  # Below that noise, a wide problem's rows lose their cavities to rounding.
  noise <- new_hyper(
    "noise", function(...) c(1e-5, 100), function(n, d) 6 / n, function(scaling) scaling$y_scale^2,
    starts = c(0.7, 1, 1.5)
  )
  sigma <- function(fit) sqrt(fit$hyperparameters[["noise_var"]])
  spread <- function(fit, var) sqrt(var + sigma(fit)^2)
  latent_likelihood(
    maker = "censored_normal", usage = "censored_normal()", title = title, ...,
    hypers = list(noise_var = noise), signals = c(0.5, 0.1, 0.01), sigma = sigma,
    sites = function(control) "interval", read = as_intervals, sampler = latent_sampler("interval"),
    site_data = function(fit, data) t(data), rescaled = with_unit_near_noise,
    mean_response = function(fit, mean, var) to_time(mean),
    compare = function(fit, rows, data, log_density) {
      imputed <- .Call(
        C_tilt, "interval", 0, rows$mean, spread(fit, rows$variance)^2, as.vector(t(data))
      )$mean
      list(fitted = rows$mean, residuals = imputed - rows$mean)
    },
    quantile = function(fit, p, mean, var) stats::qnorm(p, mean, spread(fit, var)),
    noise_variance = normal_noise_variance,
    to_response = to_time, observed = NULL, measures = time_measures, draw_predictions = draw_times,
    score_lines = function(small) {
      paste("median time =", if (small$family$link == "log") "exp(score)" else "score")
    },
    as_data = function(fit, y) from_time(surv_ends(y, NROW(y))),
    strata = function(ends) is.finite(ends[, 1]) + 2 * is.finite(ends[, 2]),
    survival = function(fit, rows, times, sds = NULL) {
      mean <- rows$mean + (sds %||% 0) * sqrt(rows$variance)
      stats::pnorm(outer(mean, from_time(times), `-`) / spread(fit, rows$variance * is.null(sds)))
    },
    simulate = function(fit) {
      to_time(stats::rnorm(length(fit$residuals), fit$linear.predictors, sigma(fit)))
    },
    describe = function(fit) {
      ends <- fit$pointwise$data
      paste(sum(ends[, 1] != ends[, 2]), "of", counted(nrow(ends), "row"), "censored")
    }
  )
}

#' The likelihood of log-normal survival times
#' @noRd
log_time_likelihood <- function() {
  censored_likelihood(
    "Log-normal survival regression", finite_exp, function(time) log(pmax(time, 0)),
    log_jacobian = function(ends) ifelse(ends[, 1] == ends[, 2], -ends[, 1], 0)
  )
}

#' A censored row counts toward the coverage by the probability, under its prediction, that its time
#' was in the interval
#' @param rows List, from [pooled_rows()].
#' @noRd
time_measures <- function(rows) {
  ends <- stats::pnorm(rows$data, rows$link, sqrt(rows$variance + rows$sigma^2))
  tails <- (1 + c(-1, 1) * rows$level) / 2
  inside <- pmax(pmin(ends[, 2], tails[2]) - pmax(ends[, 1], tails[1]), 0)
  width <- ends[, 2] - ends[, 1]
  covered <- ifelse(width > 0, inside / width, ends[, 1] >= tails[1] & ends[, 1] <= tails[2])
  list(
    concordance = concordance_measure(rows$data, rows),
    log_loss = mean_measure(-rows$log_density, rows), coverage = mean_measure(covered, rows)
  )
}

#' Times against their predictions, with a censored row at the end that is known
#' @param rows List of each row's `data`, `fitted` value and `log_density`.
#' @param name String.
#' @param family List, as a fit holds it.
#' @param ... Graphical parameters.
#' @noRd
draw_times <- function(rows, name, family, ...) {
  ends <- rows$data
  rows$data <- interval_middles(ends)
  rows$fitted <- rows$link %||% rows$fitted
  symbols <- ifelse(
    ends[, 2] == Inf, 2, ifelse(ends[, 1] == -Inf, 6, 1 + 4 * (ends[, 1] < ends[, 2]))
  )
  if (all(symbols == 1) && family$link != "log") {
    return(draw_measurements(rows, name, family, ...))
  }
  draw_against(
    rows$fitted, rows$data, paste(name, "prediction"),
    if (family$link == "log") "Log time" else "Time",
    if (any(symbols != 1)) "Censored rows point to where their time is" else "", symbols, ...
  )
}

#' The `read` of a censored response, whose data are the ends of intervals
#' @param y Zeros and ones, logicals, a factor or text.
#' @param rows Integer.
#' @param weights Numeric vector, or one number for all the rows.
#' @param family Not used here.
#' @param offset Numbers.
#' @return A list: the two ends of each row's (log) time as `data`, a `centre` and a `scale` for
#'   them, and what each row adds to the log density beside its site, `log_jacobian`.
#' @noRd
as_intervals <- function(y, rows, weights, family, offset) {
  if (is.data.frame(y) && length(y) == 1) y <- y[[1]]
  ends <- surv_ends(y, rows)
  is_point <- ends[, 1] == ends[, 2]
  if (family$link == "log") {
    if (any(ends[, 2] <= 0)) {
      abort("`y` has an event by time 0, in row ", which(ends[, 2] <= 0)[1], ", which has no log.")
    }
    ends[] <- log(pmax(ends, 0))
  }
  if (!all(colSums(is.finite(ends[weights > 0, , drop = FALSE])) > 0)) {
    abort("Every row of `y` is censored on the same side, so nothing says when events happen.")
  }
  middles <- interval_middles(ends) - offset
  is_known <- weights > 0 & !is.na(middles)
  sizes <- weighted_sizes(matrix(middles[is_known]), TRUE, weights[is_known])
  if (sizes$size == 0) abort("`y` is the same in every row.")
  scale <- check_magnitude(sizes$sd, "y")
  list(
    data = ends, centre = sizes$centre, scale = scale, is_idle = rowSums(is.finite(ends)) == 0,
    log_jacobian = ifelse(is_point, if (family$link == "log") -ends[, 1] else 0, log(scale))
  )
}

#' The mean of each interval's finite ends
#' @param ends Matrix of two columns.
#' @noRd
interval_middles <- function(ends) rowMeans(replace(ends, !is.finite(ends), NA), na.rm = TRUE)

#' The ends of the times in a `Surv` object, infinite where they are open
#' @param y Zeros and ones, logicals, a factor or text.
#' @param rows Integer.
#' @noRd
surv_ends <- function(y, rows) {
  if (!inherits(y, "Surv")) abort_response(y, "a survival::Surv() object")
  type <- attr(y, "type")
  if (!type %in% c("right", "left", "interval")) {
    abort(
      "`y` must have right, left or interval censoring, not start times or several states. ",
      "For start times, use cox_ph()."
    )
  }
  y <- unclass(y)
  time <- as_row_values(y[, 1], "y", rows)
  status <- as_row_values(y[, ncol(y)], "y", rows)
  # 0 is censored on the right, 1 seen, 2 censored on the left, and 3 in an interval.
  if (type == "left") status <- 2 - status
  upper <- ifelse(status == 0, Inf, ifelse(status == 3, y[, 2], time))
  cbind(ifelse(status == 2, -Inf, time), unname(upper))
}
