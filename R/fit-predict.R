#' Predictions with intervals
#'
#' Standard errors come from the full posterior covariance of the coefficients, and intervals are
#' normal with those standard errors.
#'
#' @param object A fit, from [slab()].
#' @param newdata A data frame or matrix of new rows, or `NULL` for those that were fitted. Columns
#'   are matched by name and others are ignored; if either it or the fit's `x` has no names, by
#'   position. A vector is one row. A row with a missing value gets `NA`, unless the fit was made
#'   with `missing = "impute"`.
#' @param se.fit `TRUE` or `FALSE`: whether to return standard errors.
#' @param interval A string: `"none"`, `"confidence"` for the mean response, or `"prediction"` for a
#'   new observation.
#' @param level A number between 0 and 1: the probability that an interval holds.
#' @param type A string: `"link"` for the linear predictor, or `"response"`, which is the same for a
#'   Gaussian model. For others, see "Other responses" in [predict.slab()]. A fit of a formula also
#'   has `"terms"`; see [slab-terms].
#' @param ... Must be empty. The arguments after it have to be named.
#' @param offset A numeric vector: the offsets of the new rows. A fit that was given an `offset`
#'   needs it, but not for an `offset()` in its formula.
#' @param weights A numeric vector: the rows' weights, for a prediction interval. The default is 1
#'   for new rows, and the fit's own for its own.
#' @param times A numeric vector: the times for `type = "survival"`.
#' @param random A named list, with the new rows' labels for each random term. Those that it lacks
#'   are read from the columns of `newdata`, or for a covariance matrix of the rows, from its row
#'   names. A row of a level that the fit does not know gets no effect, and a wider interval.
#' @param strata A vector: the new rows' strata, for the curves of [cox_ph()]. With a formula they
#'   are read from `newdata`.
#'
#' @section Other responses:
#' | Family | `"response"` | Other types | A prediction interval is of |
#' |:--|:--|:--|:--|
#' | Two classes | The probability of the second | `"class"` | None |
#' | Counts | The mean | | Counts |
#' | Ordered classes | A matrix of probabilities, rows by classes | `"class"` | Class numbers |
#' | Several classes | The same; see [multiclass()] | `"class"` | None |
#' | Censored | The median time | `"survival"` | Times, or their logs for `"link"` |
#' | Cox | The relative hazard | `"survival"` | None |
#' | Binomial counts | The probability of a success | | None |
#'
#' Probabilities and means are averaged over the posterior. `"class"` is the likeliest class, and
#' `"survival"` a matrix, rows by `times`, of the probabilities that the event comes later. With a
#' confidence interval that is an array, whose third side is `fit`, `lwr` and `upr`. A confidence
#' interval is that of the linear predictor, transformed, and a standard error half the width of the
#' 68% one. With a prediction interval, `fit` is the median.
#'
#' The rate of counts grows exponentially with the linear predictor only up to the highest rate in
#' the data, and linearly from there. Without that, a few extreme rows of the kitchen reviews had
#' predictions in the thousands. `type = "link"` is not changed.
#' @return As for [predict.lm()]: a numeric vector or, with an interval, a matrix with columns
#'   `fit`, `lwr` and `upr`. With `se.fit = TRUE`, a list of that (`fit`), `se.fit` and
#'   `residual.scale`.
#' @examples
#' fit <- slab(mtcars[1:28, -1], mtcars$mpg[1:28], method = "ep")
#' predict(fit, mtcars[29:32, ], interval = "prediction", level = 0.9)
#' @export
predict.slab <- function(object, newdata = NULL,
                         se.fit = FALSE, # nolint: object_name_linter. As in predict.lm().
                         interval = c("none", "confidence", "prediction"), level = 0.95,
                         type = c("link", "response", "class", "survival", "terms"), ...,
                         offset = NULL, weights = NULL, times = NULL, random = NULL,
                         strata = NULL) {
  check_no_dots(...)
  random <- with_strata(random, strata)
  fit <- check_fit(object)
  type <- check_choices(type, "type", c("link", "response", "class", "survival", "terms"))[1]
  if (type == "terms") {
    if (interval[1] != "none") abort("`type = \"terms\"` has `se.fit`, but no `interval`.")
    return(predict_terms(fit, newdata, se.fit))
  }
  request <- prediction_request(fit, type, interval, level, se.fit, times)
  # The prediction alone is wanted, which draws can give without a variance.
  request$is_plain <- !request$se_fit && request$interval == "none"
  if (is.null(newdata) && !is.null(offset)) warn("`offset` is for `newdata`, and is ignored.")
  if (is.null(newdata) && !is.null(random)) {
    warn("`random` and `strata` are for `newdata`, and are ignored.")
  }
  rows <- if (is.null(newdata)) {
    training_rows(fit)
  } else {
    new_rows(fit, newdata, offset, request, random)
  }
  likelihood_of(fit)$predict(fit, rows, request, weights)
}

#' The arguments of a `predict()` method, checked
#' @param fit A fit.
#' @param type,interval,level,se_fit,times As in [predict.slab()].
#' @return A list of them, with the interval's half-width in `sds`, whether it `averages` a response
#'   over the linear predictor, and whether it `needs_variance`.
#' @noRd
prediction_request <- function(fit, type, interval, level, se_fit, times = NULL) {
  type <- check_choices(type, "type", c("link", "response", "class", "survival"))[1]
  interval <- check_choice(interval, "interval", c("none", "confidence", "prediction"))
  uncertain <- check_flag(se_fit, "se.fit") || interval != "none"
  is_band <- all(type == "survival", interval == "confidence", !se_fit)
  likelihood <- likelihood_of(fit)
  by_type <- list(class = likelihood$classify, survival = likelihood$survival)
  if (type %in% names(by_type) && any(uncertain & !is_band, is.null(by_type[[type]]))) {
    abort(
      "`type = \"", type, "\"` is for a fit of ",
      c(class = "two classes or more", survival = "times")[[type]], ", without `se.fit` or ",
      c(class = "`interval`.", survival = "a prediction interval.")[[type]]
    )
  }
  if (type == "survival" || !is.null(times)) times <- check_times(times, type)
  averages <- type != "link" && !is.null(likelihood$mean_response)
  list(
    type = type, interval = interval, se_fit = se_fit, times = times,
    sds = stats::qnorm((1 + check_positive(level, "level", below = 1)) / 2),
    averages = averages, needs_variance = uncertain || averages
  )
}

#' The `times` of a survival prediction, checked
#' @param times Object to check.
#' @param type String.
#' @noRd
check_times <- function(times, type) {
  if (type != "survival") abort("`times` is for `type = \"survival\"`.")
  if (!is.numeric(times) || length(times) == 0 || anyNA(times)) {
    abort_argument(times, "times", "numbers, of which none is missing")
  }
  as.vector(as_numbers(times, "times"))
}

#' A prediction with normal intervals, shaped as by `predict.lm()`
#' @param rows List of `mean` and `variance`.
#' @param request List, from [prediction_request()].
#' @param noise Numbers. The variance that the interval adds.
#' @param scale Number. The standard deviation of the noise.
#' @noRd
normal_prediction <- function(rows, request, noise, scale) {
  prediction <- rows$mean
  if (request$interval != "none") {
    half <- request$sds * sqrt(rows$variance + noise)
    prediction <- cbind(fit = prediction, lwr = prediction - half, upr = prediction + half)
  }
  if (!request$se_fit) {
    return(prediction)
  }
  list(fit = prediction, se.fit = sqrt(rows$variance), residual.scale = scale)
}

#' The `mean`, `variance`, `response` and any `weights` of the rows that were fitted
#' @param fit A fit.
#' @noRd
training_rows <- function(fit) {
  rows <- list(
    mean = fit$linear.predictors %||% check_rows(fit)$fitted.values, variance = fit$fitted_variance
  )
  rows$weights <- fit$weights
  if (averages_densities(fit)) rows$response <- fit$fitted.values
  lapply(rows, stats::napredict, omit = fit$na.action)
}

#' The predictors `x` of new rows, their whole `offset`, their `labels`, and any `imputation_var`
#' @param fit A `slab` fit.
#' @param newdata A data frame or matrix of new rows, or `NULL` for those that were fitted.
#' @param offset A numeric vector.
#' @param name String. The argument that holds them.
#' @param random A named list, with the new rows' labels for each random term.
#' @return With a formula, also the term that each column is `assign`ed to.
#' @noRd
new_design_rows <- function(fit, newdata, offset, name = "newdata", random = NULL) {
  built <- new_predictors(fit, newdata)
  x <- built$x
  if (is.null(offset) && isTRUE(fit$has_offset)) {
    abort(
      "This fit was given an `offset`, so it needs the `offset` of the rows of `", name, "` too."
    )
  }
  offset <- in_order(offset, "offset", list(newdata = rownames(x)))
  offset <- as_offset(offset, nrow(x), likelihood_of(fit), name) %||% 0
  offset <- rep_len(pmax(offset + (built$offset %||% 0), likelihood_of(fit)$least_offset), nrow(x))
  built[c("offset", "labels")] <- list(offset, new_labels(fit, newdata, random, nrow(x)))
  built
}

#' The complete predictors `x` of new rows, their `imputation_var`, and a formula's `offset` and
#' `assign`
#' @param fit A `slab` fit.
#' @param newdata A data frame or matrix of new rows, or `NULL` for those that were fitted.
#' @noRd
new_predictors <- function(fit, newdata) {
  built <- if (is.null(fit$terms)) list(x = newdata) else formula_rows(fit, newdata)
  x <- as_new_predictors(built$x, fit)
  rows <- list(
    x = x, imputation_var = NULL, offset = built$offset, assign = attr(built$x, "assign")
  )
  if (!is.null(fit$imputer)) {
    variables <- attr(newdata, "variables") %||% newdata
    rows[c("x", "imputation_var")] <- impute_rows(fit$imputer, x, variables)
  }
  rows
}

#' The `mean` of new rows, and if needed their `variance` and a sampled `response`
#' @param fit A `slab` fit.
#' @param newdata A data frame or matrix of new rows, or `NULL` for those that were fitted.
#' @param offset A numeric vector.
#' @param request List, from [prediction_request()].
#' @param random A named list, with the new rows' labels for each random term.
#' @noRd
new_rows <- function(fit, newdata, offset, request, random = NULL) {
  rows_at(fit, new_design_rows(fit, newdata, offset, random = random), request)
}

#' The moments of some rows' linear predictors, by the fit's likelihood
#' @param fit A `slab` fit.
#' @param design List, from [new_design_rows()].
#' @param request List, from [prediction_request()].
#' @noRd
rows_at <- function(fit, design, request) likelihood_of(fit)$moments(fit, design, request)

#' Those of a likelihood with one linear predictor a row
#' @param fit A `slab` fit.
#' @param design List, from [new_design_rows()].
#' @param request List, from [prediction_request()].
#' @noRd
linear_rows <- function(fit, design, request) {
  x <- design$x
  offset <- design$offset
  by_draws <- request$averages && averages_densities(fit) && !any(design$imputation_var > 0)
  needs_variance <- request$needs_variance && !(by_draws && isTRUE(request$is_plain))
  rows <- c(row_moments(fit, design, needs_variance), list(design = design))
  restrain <- likelihood_of(fit)$restrain
  if (!is.null(restrain) && (request$averages || request$interval == "prediction")) {
    rows <- restrain(fit, rows, offset)
  }
  if (by_draws) {
    probability <- mixture_mean(
      fit, function(component) component$behaviour$densities(component, x, offset, 1)
    )
    rows$response <- replace(stats::setNames(probability, rownames(x)), is.na(rows$mean), NA)
  }
  rows
}

#' The `mean` of some rows' linear predictors, and if needed their `variance`
#' @param fit A `slab` fit.
#' @param design List, from [new_design_rows()].
#' @param needs_variance Logical.
#' @param control List, from [resolve_control()], or `NULL` outside a fit.
#' @noRd
row_moments <- function(fit, design, needs_variance, control = NULL) {
  x <- design$x
  mean <- predict_mean(fit, x, control) + design$offset + effect_means(fit, design$labels, nrow(x))
  mean <- mean - sum(fit$origin * fit$coefficients)
  if (!needs_variance) {
    return(list(mean = mean))
  }
  list(mean = mean, variance = replace(linear_variance(fit, design, control), is.na(mean), NA))
}

#' The posterior variance of some rows' linear predictors
#' @param fit A `slab` fit.
#' @param design List, from [new_design_rows()].
#' @param control List, from [resolve_control()], or `NULL` outside a fit.
#' @param origins `NULL`, or a function of some rows' numbers. It gives the predictors from which
#'   each is measured, in place of any `origin` of the fit.
#' @noRd
linear_variance <- function(fit, design, control = NULL, origins = NULL) {
  of_rows <- function(x, labels) {
    if (is.null(fit$random)) {
      return(predict_variance(fit, x, control)$widened)
    }
    effect_variance(fit, x, effect_rows(fit, labels, nrow(x)), control)
  }
  x <- design$x
  if (is.null(fit$origin) || nrow(x) == 0) {
    return(of_rows(x, design$labels) + (design$imputation_var %||% 0))
  }
  # Rows less their origin are dense, so they are taken in blocks.
  blocks <- lapply(in_blocks(seq_len(nrow(x)), max(2^21 %/% ncol(x), 48)), function(rows) {
    origin <- if (is.null(origins)) rep(fit$origin, each = length(rows)) else origins(rows)
    of_rows(as.matrix(x[rows, , drop = FALSE]) - origin, lapply(design$labels, `[`, rows))
  })
  unlist(blocks) + (design$imputation_var %||% 0)
}

#' The posterior mean of some rows' linear predictors, without offsets or random effects
#' @param fit A `slab` fit.
#' @param x Matrix with the fit's columns, from [as_predictors()].
#' @param control List, from [resolve_control()], or `NULL` outside a fit.
#' @noRd
predict_mean <- function(fit, x, control = NULL) {
  if (is.matrix(fit$coefficients)) {
    return(class_columns(fit, function(class) {
      predict_mean(replace(fit, "coefficients", list(fit$coefficients[, class])), x, control)
    }))
  }
  intercept <- if (fit$scaling$intercept) fit$coefficients[[1]] else 0
  slopes <- unname(fit$coefficients[fit$scaling$intercept + seq_len(ncol(x))])
  stats::setNames(intercept + drop(product(x, t(slopes), control = control)), rownames(x))
}
