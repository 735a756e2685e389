#' Joint draws of some rows' linear predictors
#' @param fit A `slab` fit.
#' @param newdata A data frame or matrix of new rows, or `NULL` for those that were fitted.
#' @param n Integer, or `NULL`.
#' @param offset,weights A numeric vector.
#' @param caller Environment, in which to look for the data of the fit.
#' @return A list of the `fit`, the rows' `precision`, and three matrices with one row a draw: the
#'   `link`, and the `hyper` and any `cuts` that go with it.
#' @noRd
row_draws <- function(fit, newdata, n, offset, caller, weights = NULL) {
  fit <- check_fit(fit)
  rows <- if (is.null(newdata)) {
    fitted_design(fit, caller)
  } else {
    new_design_rows(fit, newdata, offset)
  }
  hyper <- draws(fit, n, "hyperparameters")
  n <- nrow(hyper)
  count <- length(rows$offset)
  check_result_size(n, count, 8)
  link <- if (is.null(rows$x)) {
    matrix(stats::rnorm(n * count), n) * rep(sqrt(fit$fitted_variance), each = n)
  } else {
    coefficients <- suppressWarnings(draws(as_fitted(fit), n), "slabep_repeated_draws")
    product(coefficients, if (fit$scaling$intercept) cbind(1, rows$x) else rows$x) +
      drop(coefficients %*% -(fit$origin %||% numeric(ncol(coefficients)))) +
      effect_draws(fit, rows$labels, count, coefficients) +
      imputation_noise(rep(rows$imputation_var, each = n))
  }
  link <- link + rep(rows$offset, each = n)
  colnames(link) <- rownames(if (is.null(newdata)) as.matrix(fit$fitted.values) else rows$x)
  cuts <- if (!is.null(fit[["cuts"]])) {
    mixture_draws(fit, n, function(component, count) {
      drawn_rows <- component$behaviour$hyper_rows(component, count)
      component$posterior$cuts[drawn_rows, , drop = FALSE] %||%
        t(component$cuts)[rep(1, count), , drop = FALSE]
    })
  }
  if (is.null(newdata)) weights <- fit$weights
  list(
    fit = fit, design = if (!is.null(newdata)) rows, link = link, hyper = hyper, cuts = cuts,
    precision = likelihood_of(fit)$precision(fit, weights, count)
  )
}

#' The `x` and `offset` of the rows that were fitted, if the fit's call still leads to them
#' @param fit A `slab` fit.
#' @param caller Environment, in which to look for the data of the fit.
#' @return Without `x`, if not; the `offset` is then all of the linear predictor's mean.
#' @noRd
fitted_design <- function(fit, caller) {
  link <- fit$linear.predictors %||% check_rows(fit)$fitted.values
  find <- function() {
    data <- if (is.null(fit$terms)) {
      eval(fit$call$x, caller)
    } else {
      eval(fit$call$data, caller) %||% formula_variables(fit, caller)
    }
    design <- new_predictors(fit, data)[c("x", "imputation_var")]
    if (nrow(design$x) != length(link)) {
      design <- lapply(design, take_rows, match(names(link), rownames(design$x)))
    }
    x <- design$x
    design <- c(design, list(offset = 0, labels = fit$random$labels))
    moments <- row_moments(fit, design, TRUE)
    # With an offset the mean proves nothing, but the variance still tells other rows apart.
    gaps <- (moments$variance - fit$fitted_variance)[(design$imputation_var %||% 0) == 0]
    offset <- link - moments$mean
    has_offset <- isTRUE(fit$has_offset) || !is.null(attr(fit$terms, "offset"))
    is_same <- nrow(x) == length(link) && all(abs(gaps) <= 1e-3 * max(fit$fitted_variance)) &&
      (has_offset || all(abs(offset) <= 1e-6 * max(abs(link))))
    if (is_same) replace(design, "offset", list(unname(offset)))
  }
  found <- tryCatch(suppressWarnings(find()), error = function(error) NULL)
  if (is.null(found)) {
    warn(
      "The data of this fit were not found, so its rows are drawn independently of each other. ",
      "For joint draws, give the data as `newdata`."
    )
  }
  found %||% list(offset = unname(link))
}

#' The variables of a formula that was given no `data`
#' @param fit A `slab` fit.
#' @param caller Environment, in which to look for the data of the fit.
#' @noRd
formula_variables <- function(fit, caller) {
  mget(free_variables(attr(stats::delete.response(fit$terms), "predvars")), caller, inherits = TRUE)
}

#' A value for each row under each draw
#' @param drawn List, from [row_draws()].
#' @param value Function of a fit that is sure of one draw's values, and of its likelihood.
#' @noRd
over_draws <- function(drawn, value) {
  fit <- drawn$fit
  likelihood <- likelihood_of(fit)
  mean_response <- likelihood$mean_response %||% function(fit, mean, var) mean
  values <- drawn$link
  known <- which(!is.na(values[1, ]))
  fit$weights <- drawn$precision
  for (draw in seq_len(nrow(values))) {
    link <- replace(numeric(ncol(values)), known, drawn$link[draw, known])
    fit[c("hyperparameters", "linear.predictors", "residuals")] <- list(
      drawn$hyper[draw, ], link, link
    )
    fit$cuts <- drawn$cuts[draw, ]
    fit$fitted.values <- mean_response(fit, link, 0)
    values[draw, known] <- value(fit, likelihood)[known]
  }
  values
}

#' Draws of what missing values add to linear predictors. Complete rows use no random numbers.
#' @param variance The variance of each draw, a numeric vector.
#' @noRd
imputation_noise <- function(variance) {
  if (any(variance > 0)) stats::rnorm(length(variance), sd = sqrt(variance)) else 0
}
