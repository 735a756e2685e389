# Survival at given times, judged as a binary outcome. Censoring hides that outcome in some rows, so
# the others are weighted by the inverse of their probability of still being followed.

#' The outcome at each time
#' @param rows List with the rows' `follow_up`, `survival` and `weights`.
#' @param times Numeric vector.
#' @return For each time a list: each row's predicted `risk`, whether it `has_event` by then, and
#'   its `inverse` probability weight, which is 0 if it was censored before.
#' @noRd
outcomes_at <- function(rows, times) {
  time <- rows$follow_up[, 1]
  is_event <- rows$follow_up[, 2] > 0
  # Where an event and a censoring are tied, the event came first.
  distinct <- sort(unique(time))
  place <- 2 * match(time, distinct) - is_event
  censoring <- survival::survfit(
    survival::Surv(place, !is_event) ~ 1, weights = rows$weights, se.fit = FALSE
  )
  followed <- function(upto) c(1, censoring$surv)[1 + findInterval(upto, censoring$time)]
  lapply(seq_along(times), function(k) {
    has_event <- is_event & time <= times[k]
    upto <- pmin(place, 2 * findInterval(times[k], distinct))
    list(
      risk = 1 - rows$survival[, k], has_event = has_event,
      inverse = ifelse(has_event | time > times[k], 1 / followed(upto), 0)
    )
  })
}

#' The Brier score, the AUC and the calibration gap at each time, as a named list of measures
#' @param rows List with the rows' `follow_up`, `survival` and `weights`.
#' @param times Numeric vector.
#' @noRd
survival_measures <- function(rows, times) {
  if (is.null(times)) {
    return(list())
  }
  measures <- lapply(outcomes_at(rows, times), function(outcome) {
    has_event <- outcome$has_event
    ranked <- list(
      score = outcome$risk, weights = rows$weights * outcome$inverse * !is.na(outcome$risk)
    )
    list(
      brier = mean_measure(outcome$inverse * (has_event - outcome$risk)^2, rows),
      auc = concordance_measure(cbind(has_event, has_event) + 0, ranked),
      calibration_gap = mean_measure(outcome$inverse * has_event - outcome$risk, rows)
    )
  })
  names <- outer(names(measures[[1]]), times, paste, sep = "_at_")
  stats::setNames(unlist(measures, recursive = FALSE), names)
}
