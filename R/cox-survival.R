# Cox's model in the forms that the survival and riskRegression packages use.

# nolint start: object_name_linter. Methods of other packages' generics, with their arguments.

#' Survival curves and risks from a fit
#'
#' `survfit()` gives the curves of [predict()][predict.slab] as an object of the survival package,
#' for its `plot()`, `summary()` and `quantile()`. Printing it shows each row's median time.
#' `predictRisk()` lets `riskRegression::Score()` judge a fit of times or of two classes.
#'
#' @param formula,object A fit, from [slab()]. For `survfit()` it is of [cox_ph()].
#' @param newdata The new rows, as for [predict()][predict.slab]. Without it, `survfit()` gives the
#'   curve of an average row, in each stratum.
#' @param conf.int A number between 0 and 1: the probability of the posterior intervals.
#' @param times A numeric vector, for a fit of times.
#' @param ... For `survfit()`, the `offset`, `random` or `strata` of the new rows.
#' @return `survfit()` gives a `survfit` object with a curve for each row. `predictRisk()` gives
#'   the probability of the second class, or a matrix of rows by `times` with that of an event.
#' @examples
#' set.seed(1)
#' veteran <- survival::veteran
#' fit <- slab(survival::Surv(time, status) ~ ., veteran, family = cox_ph())
#' curves <- survival::survfit(fit, veteran[c(1, 20), ])
#' curves
#' plot(curves, col = 1:2)
#'
#' # Does the effect of the performance score change with time?
#' scaled <- residuals(fit, "schoenfeld", newdata = veteran)
#' cor.test(rank(as.numeric(rownames(scaled))), scaled[, "karno"])
#' @concept median survival time
#' @exportS3Method survival::survfit
survfit.slab <- function(formula, newdata = NULL, conf.int = 0.95, ...) {
  fit <- check_fit(formula)
  if (is.null(fit$family$baseline)) {
    abort("survfit() is for a fit of cox_ph(). For others, use predict(type = \"survival\").")
  }
  data <- fit$pointwise$data
  request <- prediction_request(fit, "survival", "confidence", conf.int, FALSE, data[, "stop"])
  rows_of <- function(offset = NULL, random = NULL, strata = NULL, ...) {
    check_no_dots(...)
    new_rows(fit, newdata, offset, request, with_strata(random, strata))
  }
  if (is.null(newdata)) fit$risk_means <- NULL
  rows <- if (is.null(newdata)) average_rows(fit) else rows_of(...)
  stratum <- row_strata(fit, rows)
  if (anyNA(rows$mean + stratum)) abort("Every row of `newdata` needs all its values for a curve.")
  request$times <- sort(unique(data[data[, "stratum"] %in% stratum, "stop"]))
  bands <- survival_curves(fit, rows, request)
  # Without strata, the curves share one table of the numbers at risk.
  is_shared <- is.null(fit$family$strata)
  curves <- lapply(if (is_shared) 1 else seq_along(stratum), function(k) {
    used <- data[, "stratum"] == stratum[k]
    counts <- survival::survfit(
      as_surv(data[used, , drop = FALSE]) ~ 1, weights = fit$weights[used], se.fit = FALSE,
      robust = FALSE, timefix = FALSE
    )
    at <- match(counts$time, request$times)
    known <- !is.na(at)
    band <- function(side) {
      values <- t(matrix(bands[if (is_shared) TRUE else k, at[known], side], ncol = sum(known)))
      if (ncol(values) == 1) c(values) else `colnames<-`(values, names(rows$mean))
    }
    c(
      lapply(unclass(counts)[c("time", "n.risk", "n.event", "n.censor")], `[`, known),
      list(n = sum(used), surv = band("fit"), lower = band("lwr"), upper = band("upr"))
    )
  })
  result <- if (length(curves) == 1) curves[[1]] else do.call(Map, c(list(c), curves))
  if (length(curves) > 1) {
    sizes <- lengths(lapply(curves, `[[`, "time"))
    result$strata <- stats::setNames(sizes, names(rows$mean) %||% seq_along(sizes))
  }
  structure(class = c("survfitcox", "survfit"), c(result, list(
    cumhaz = -log(result$surv), conf.type = "log-log", conf.int = conf.int, type = "right",
    call = recorded_call(match.call(), "survfit")
  )))
}

#' An average row of each stratum, in the form of [new_rows()]
#' @param fit A fit of Cox's model.
#' @noRd
average_rows <- function(fit) {
  strata <- fit$family$strata
  mean <- -over_level(fit, 0, seq_len(max(length(strata), 1)))
  list(
    mean = stats::setNames(mean, strata), variance = 0 * mean,
    design = list(labels = stats::setNames(list(strata), strata_term))
  )
}

#' The `data` of Cox's model as a `Surv` object
#' @param data Matrix, as in `cox-risk-sets.R`.
#' @noRd
as_surv <- function(data) {
  if (all(data[, "start"] == -Inf)) {
    return(survival::Surv(data[, "stop"], data[, "event"]))
  }
  survival::Surv(data[, "start"], data[, "stop"], data[, "event"])
}

#' @rdname survfit.slab
#' @exportS3Method riskRegression::predictRisk
predictRisk.slab <- function(object, newdata, times, ...) {
  # nolint end
  fit <- check_fit(object)
  if (!is.null(likelihood_of(fit)$survival)) {
    if (missing(times)) abort("Give the `times` at which the risks are wanted.")
    return(1 - stats::predict(fit, newdata, type = "survival", times = times))
  }
  if (length(fit$family$classes) != 2) {
    abort("predictRisk() is for a fit of times or of two classes.")
  }
  unname(last(asplit(as.matrix(stats::predict(fit, newdata, type = "response")), 2)))
}

#' Each event's predictors, less their mean over the rows at risk then, weighted by those rows' risk
#' @param fit A fit of Cox's model.
#' @param x Matrix. The predictors of the fit's rows.
#' @return A matrix with a row for each event, in order of stratum and time, named by its time.
#' @noRd
schoenfeld_residuals <- function(fit, x) {
  data <- fit$pointwise$data
  weights <- fit$weights %||% rep(1, nrow(data))
  risk <- exp(over_level(fit, fit$linear.predictors, data[, "stratum"]))
  baseline <- fit_baseline(data, risk, weights)
  is_event <- data[, "event"] * weights > 0
  time <- baseline$spans$last
  values <- weights * risk * x
  at_risk <- matrix(risk_sums(values, baseline$spans, baseline$stratum), ncol = ncol(x))
  ending <- sums_into(values, time * is_event, length(baseline$time))
  # Under Efron's rule, rows that end at a time are at risk for only a part of it.
  means <- (baseline$hazard * at_risk - (baseline$hazard - baseline$own_hazard) * ending) /
    baseline$count
  events <- which(is_event)[order(time[is_event])]
  `rownames<-`(
    x[events, , drop = FALSE] - means[time[events], , drop = FALSE], data[events, "stop"]
  )
}

#' The predictors of a fit's own rows, as a dense matrix, from the data that it was given
#' @param fit A `slab` fit.
#' @param newdata Those data, with or without the rows that were dropped for missing values.
#' @noRd
training_predictors <- function(fit, newdata) {
  if (is.null(newdata)) {
    abort("Give the data that were fitted as `newdata`, since a fit lacks them.")
  }
  x <- new_predictors(as_fitted(fit), newdata)$x
  fit$coefficients <- in_user_coding(fit$coefficients, fit)
  link <- fit$linear.predictors
  place <- match(names(link), rownames(x))
  if (all(length(place) > 0, !is.na(place), !duplicated(place))) x <- take_rows(x, place)
  if (nrow(x) != length(link)) {
    abort("`newdata` has ", counted(nrow(x), "row"), ", but the fit has ", length(link), ".")
  }
  # Without other parts, the linear predictor tells whether these are the same rows.
  other_parts <- list(fit$random, fit$imputer, attr(fit$terms, "offset"))
  is_plain <- all(lengths(other_parts) == 0, !isTRUE(fit$has_offset))
  if (is_plain && !isTRUE(stats::sd(predict_mean(fit, x) - link) <= 1e-6 * (1 + stats::sd(link)))) {
    abort("`newdata` does not hold the rows that were fitted, in their order.")
  }
  `colnames<-`(as.matrix(x), fit$scaling$names)
}
