#' Cox's proportional hazards model
#'
#' A family for [slab()], which `family = "cox"` also names. The hazard of a row is a baseline times
#' `exp(f)`, for the linear predictor `f`, and the posterior is that of the partial likelihood, with
#' Efron's rule for ties. So `exp(coef(fit))` and `exp(confint(fit))` are hazard ratios, as is
#' `tidy(fit, exponentiate = TRUE)`. There is no intercept.
#'
#' `y` is a [survival::Surv()] object of right-censored times, which may be zero, or of `(start,
#' stop]` intervals. `strata(g)` in a formula, or the argument `strata`, gives each stratum a
#' baseline of its own. `(1 | id)` is a normal frailty. Times that differ only by rounding are tied,
#' as in [survival::coxph()]. Whole `weights` count as so many tied rows, and others enter as in
#' `coxph()`; see [slab-options].
#'
#' Strata cost no time. The partial likelihood sees only how the predictors vary within them, so
#' that is the standard deviation which `standardize` and `per_sd` use. With strata, a sparse `x` is
#' made dense.
#'
#' @section Matched case-control studies:
#' Conditional logistic regression is Cox's model with one stratum a matched set and one time for
#' all: `Surv(rep(1, n), case) ~ . + strata(set)`. Its hazard ratios are the odds ratios. That is
#' exact for one case a set; for several, it is `survival::clogit()` with `method = "efron"`.
#'
#' @section Reading a fit:
#' * [predict()][predict.slab] gives the log hazard relative to a row at the predictors' means, so
#'   higher is sooner, and `type = "response"` the relative hazard. `type = "survival"` gives
#'   curves, and with `interval = "confidence"` their bands. They are level after a stratum's last
#'   event.
#' * [survfit()][survfit.slab] gives those curves as the survival package does, with median times,
#'   and `residuals(type = "schoenfeld")` checks that the hazards are proportional.
#' * `fitted()` gives each row's expected number of events, and `residuals()` martingale residuals.
#' * A row's density, as in `loo::loo()`, is that of its number of events given its time at risk.
#'   [log_evidence()] is that of the partial likelihood. Neither compares with another family's.
#'
#' @section The method:
#' The sampler draws the baseline hazard, given which the events are Poisson counts. EP expands the
#' baseline to second order about its best value, which is exact where the posterior is narrow. The
#' default method measures what either leaves out, and counts it in the fit's `error`. `method =
#' "ep"`, and priors that have no sampler, state no error; with dozens of small matched sets and
#' strong effects, prefer the default. `vignette("methods")` has the details.
#'
#' @return A family object.
#' @examples
#' veteran <- survival::veteran
#' fit <- slab(survival::Surv(time, status) ~ . + strata(celltype), veteran, family = cox_ph())
#' exp(confint(fit))
#' predict(fit, veteran[1, ], type = "survival", times = c(30, 90), interval = "confidence")
#' @concept hazard ratio
#' @concept conditional logistic regression
#' @export
cox_ph <- function() new_family("cox", "log")

#' The partial likelihood of Cox's model
#' @noRd
cox_likelihood <- function() {
  expected_events <- function(fit, rows, data) {
    data[, "stratum"] <- if (is.null(rows$design)) data[, "stratum"] else row_strata(fit, rows)
    baseline <- fit$family$baseline
    list(
      exposure = pmax(drop(exposure_sums(baseline, data, spans = risk_spans(data, baseline))), 0),
      link = over_level(fit, rows$mean, data[, "stratum"])
    )
  }
  # A row that was at risk of no event counts as at risk of half the least likely one.
  log_expected <- function(fit, rows, data) {
    parts <- expected_events(fit, rows, data)
    parts$link + log(pmax(parts$exposure, min(fit$family$baseline$own_hazard) / 2))
  }
  latent_likelihood(
    maker = "cox_ph", usage = "cox_ph()", title = "Cox regression", read = as_risk_times,
    sites = function(control) "poisson", site_data = function(fit, data) data[, "event"],
    sampler = latent_sampler("cox", weighs = TRUE, start = function(problem) {
      problem$data - stats::weighted.mean(problem$data, problem$risk_sets$weights)
    }),
    ratio = "hazard ratio", centred = within_strata, with_baseline = with_baseline,
    lacks = c(gp = "a Gaussian process. Use censored_normal()"),
    prepare = function(problem, model) {
      data <- t(problem$data)
      problem$risk_sets <- risk_sets(data, problem$weights %||% rep(1, problem$n))
      replace(problem, "data", list(problem$risk_sets$event))
    },
    site_offset = function(fit, data) log_expected(fit, list(mean = 0), data),
    density = function(fit, rows, data, weights) {
      log_predictive(fit, log_expected(fit, rows, data), rows$variance, data)
    },
    mean_response = function(fit, mean, var) relative_risk(mean, var),
    compare = function(fit, rows, data, ...) {
      parts <- expected_events(fit, rows, data)
      fitted <- parts$exposure * relative_risk(parts$link, rows$variance)
      list(fitted = fitted, residuals = data[, "event"] - fitted)
    },
    survival = cox_survival, has_baseline = TRUE, observed = NULL,
    as_data = function(fit, y) as_risk_times(y, NROW(y))$data,
    strata = function(data) data[, "event"],
    measures = function(rows) {
      list(
        concordance = event_concordance(rows$data, replace(rows, "score", list(-rows$score))),
        deviance = mean_measure(event_deviances(rows$data, rows$fitted), rows)
      )
    },
    imitation = function(fit, rows) {
      baseline <- fit$family$baseline
      list(
        target = rows$mean, family = stats::gaussian(), variance = function(deviance) 0,
        loss = function(deviance) deviance * fit$family$event_share / 2,
        # A formula that is handed over has one baseline, without its uncertainty.
        as = list(baseline = utils::modifyList(baseline, list(variance = 0 * baseline$variance)))
      )
    },
    score_lines = function(small) "relative hazard = exp(score)",
    schoenfeld = schoenfeld_residuals,
    deviance = function(fit) {
      sum_over_rows(fit, event_deviances(fit$pointwise$data, fit$fitted.values))
    },
    draw_predictions = draw_risk_groups, simulate = simulate_times,
    describe = function(fit) {
      paste0(
        counted(round(sum(fit$family$baseline$count)), "event"),
        if (!is.null(fit$family$strata)) {
          paste(" in", counted(length(fit$family$strata), "stratum", "strata"))
        }
      )
    }
  )
}

#' The `read` of Cox's model, whose data are each row's times, event and stratum
#' @param y Zeros and ones, logicals, a factor or text.
#' @param rows Integer.
#' @param weights Numeric vector, or one number for all the rows.
#' @param family,offset Not used here.
#' @return As the `read` of [new_likelihood()], with `data` as in `cox-risk-sets.R`. Without
#'   `weights`, just those.
#' @noRd
as_risk_times <- function(y, rows, weights = NULL, family = NULL, offset = 0) {
  if (is.data.frame(y) && length(y) == 1) y <- y[[1]]
  if (!inherits(y, "Surv")) abort_response(y, "a survival::Surv() object")
  type <- attr(y, "type")
  if (startsWith(type, "m")) {
    abort(
      "`y` has competing risks, or several states. Fit one cause at a time, with the others as ",
      "censored: Surv(time, status == \"cause\")."
    )
  }
  if (!type %in% c("right", "counting")) {
    abort(
      "Cox's model needs right-censored or (start, stop] times. For others, use censored_normal()."
    )
  }
  if (!anyNA(y)) y <- explained(survival::aeqSurv(y), "The times in `y` are not valid")
  columns <- lapply(
    asplit(unclass(y), 2), function(column) as_row_values(as.vector(column), "y", rows)
  )
  data <- cbind(
    start = if (type == "right") -Inf else columns[[1]], stop = columns[[length(columns) - 1]],
    event = last(columns), stratum = 1
  )
  if (is.null(weights)) list(data = data) else in_strata(data, weights, family$row_strata)
}

#' Rows to be fitted, in their strata
#' @param data Matrix.
#' @param weights Numeric vector.
#' @param strata Factor, or `NULL`.
#' @return As [as_risk_times()].
#' @noRd
in_strata <- function(data, weights, strata) {
  has_event <- weights * data[, "event"] > 0
  if (!any(has_event)) abort("`y` has no event in the rows that are fitted.")
  if (!is.null(strata)) {
    if (anyNA(strata)) abort("`strata` has no label for row ", which(is.na(strata))[1], ".")
    strata <- droplevels(strata)
    data[, "stratum"] <- as.integer(strata)
  }
  idle <- setdiff(levels(strata), strata[has_event])
  if (length(idle) > 0) {
    inform(
      "There is no event in stratum ", enumerate(idle, "\""), ", so its rows say nothing.",
      class = "slabep_empty"
    )
  }
  spans <- risk_spans(data, event_times(data, weights))
  list(
    data = data, is_at_risk = spans$last > spans$first,
    family = list(strata = levels(strata), event_share = mean(data[, "event"]))
  )
}

#' The number of each row's stratum
#' @param fit A fit or a small model.
#' @param rows List, from [rows_at()] or [training_rows()].
#' @noRd
row_strata <- function(fit, rows) {
  known <- fit$family$strata
  if (is.null(known) || is.null(rows$design)) {
    fitted_strata <- if (!is.null(known)) stats::napredict(
      fit$na.action, fit$pointwise$data[, "stratum"]
    )
    return(fitted_strata %||% rep(1, length(rows$mean)))
  }
  labels <- rows$design$labels[[strata_term]]
  if (is.null(labels)) {
    abort(
      "Each stratum has its own baseline, so give the new rows' `strata`, or their ",
      "columns in `newdata`."
    )
  }
  as.integer(with_levels(labels, known, "strata"))
}

#' Survival curves, as [latent_likelihood()] wants them
#' @param fit A fit or a small model.
#' @param rows List, from [rows_at()] or [training_rows()].
#' @param times Numeric vector.
#' @param sds Number, or `NULL` for the posterior mean.
#' @noRd
cox_survival <- function(fit, rows, times, sds = NULL) {
  baseline <- fit$family$baseline
  stratum <- row_strata(fit, rows)
  sums <- running_sums(cbind(baseline$hazard, baseline$variance), baseline$stratum)
  has_events <- stratum %in% baseline$stratum
  if (!all(has_events | is.na(stratum))) {
    warn("A stratum without events has no survival curve, and gets NA.")
  }
  vapply(times, FUN.VALUE = rows$mean, function(time) {
    spans <- risk_spans(
      cbind(start = -Inf, stop = time, stratum = replace(stratum, !has_events, 1)), baseline
    )
    event <- pmax(spans$last, 1)
    mean <- over_level(fit, rows$mean, stratum) + log(sums[event, 1] * (spans$last > spans$before))
    variance <- if (is.null(rows$design) || is.null(fit$risk_means)) {
      rows$variance
    } else {
      linear_variance(fit, rows$design, origins = function(members) {
        fit$risk_means$means[fit$risk_means$place[event[members]], , drop = FALSE]
      })
    }
    sd <- sqrt(variance + sums[event, 2] / sums[event, 1]^2)
    steps <- if (is.null(sds)) stats::qnorm(stats::ppoints(50, 0.5)) else -sds
    replace(rowMeans(exp(-exp(mean + outer(sd, steps)))), !has_events, NA)
  })
}

#' Each row's deviance, from its event and its expected number of events
#' @param data Matrix.
#' @param expected Numeric vector. The rows' expected numbers of events.
#' @noRd
event_deviances <- function(data, expected) {
  stats::poisson()$dev.resids(data[, "event"], pmax(expected, 0.5 / nrow(data)), 1)
}

#' New times for a fit's rows, which are infinite beyond the last event
#' @param fit A `slab` fit.
#' @noRd
simulate_times <- function(fit) {
  baseline <- fit$family$baseline
  link <- fit$linear.predictors
  data <- fit$pointwise$data %||% cbind(start = rep(-Inf, length(link)), stratum = 1)
  if (!is.null(fit$design)) {
    data[, "stratum"] <- row_strata(fit, list(design = fit$design, mean = link))
  }
  needed <- stats::rexp(length(link)) / exp(over_level(fit, link, data[, "stratum"]))
  for (members in split(seq_along(needed), data[, "stratum"])) {
    times <- baseline$stratum == data[members[1], "stratum"]
    cumulative <- cumsum(baseline$hazard[times])
    at_entry <- c(0, cumulative)[1 + findInterval(data[members, "start"], baseline$time[times])]
    passed <- findInterval(at_entry + needed[members], cumulative)
    needed[members] <- c(baseline$time[times], Inf)[1 + passed]
  }
  needed
}
