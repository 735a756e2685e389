# The baseline hazard that a fit of Cox's model keeps, for its curves and its residuals. The `data`
# of its rows are as in cox-risk-sets.R.

#' A fit with the baseline that suits its rows' posterior mean risks
#' @param fit A `slab` fit.
#' @param rows List of the linear predictor's `mean` and `variance`.
#' @param x,data Matrices.
#' @noRd
with_baseline <- function(fit, rows, x, data) {
  weights <- fit$weights %||% rep(1, nrow(data))
  sums <- sums_into(weights * cbind(1, rows$mean), data[, "stratum"], max(data[, "stratum"]))
  fit$family$level <- sums[, 2] / pmax(sums[, 1], 1e-300)
  risk <- relative_risk(over_level(fit, rows$mean, data[, "stratum"]), rows$variance)
  baseline <- fit_baseline(data, risk, weights)
  fit$family$baseline <- baseline[names(baseline) != "spans"]
  fit$risk_means <- risk_means(baseline, x, data, weights * risk)
  fit
}

#' Log hazards over that of their stratum's baseline. Formats before 5 have one level for all
#' strata.
#' @param fit A fit or a small model.
#' @param link,stratum Numeric vectors.
#' @noRd
over_level <- function(fit, link, stratum) {
  link - fit$family$level[pmin(stratum, length(fit$family$level))]
}

#' The mean relative hazard under a normal linear predictor
#' @param mean,variance Numeric vector.
#' @noRd
relative_risk <- function(mean, variance) exp(pmin(log_mean_count(mean, variance), 100))

#' The baseline that suits some relative risks
#' @param data Matrix.
#' @param risk Numeric vector, one a row.
#' @param weights Numeric vector.
#' @return A list: for each `time` and `stratum` of events, their `count`, the `hazard` of a row
#'   that outlasts them and the `own_hazard` of one that ends in them, and the `variance` of that
#'   hazard; and each row's `spans`.
#' @noRd
fit_baseline <- function(data, risk, weights) {
  events <- event_times(data, weights)
  spans <- risk_spans(data, events)
  terms <- efron_terms(data, weights, events, spans)
  risk <- weights * pmax(risk, 1e-100)
  ending <- drop(sums_into(risk, spans$last * data[, "event"] * (weights > 0), length(events$time)))
  at_risk <- pmax(risk_sums(risk, spans, events$stratum), ending)
  total <- at_risk[terms$time] - terms$departed * ending[terms$time]
  sums <- unname(rowsum(
    terms$count * cbind(1, 1 / total, (1 - terms$departed) / total, 1 / total^2), terms$time
  ))
  c(events, list(
    count = sums[, 1], hazard = sums[, 2], own_hazard = sums[, 3], variance = sums[, 4],
    spans = spans
  ))
}

#' Each row's sum of some values times the hazard, over its time at risk
#' @param baseline List, from [fit_baseline()].
#' @param data Matrix.
#' @param values Matrix with a row for each time of an event.
#' @param spans List, from [risk_spans()].
#' @noRd
exposure_sums <- function(
  baseline, data, values = matrix(1, length(baseline$time)), spans = baseline$spans
) {
  running <- rbind(0, running_sums(baseline$hazard * values, baseline$stratum))
  upto <- function(end) running[1 + end * (end > spans$before), , drop = FALSE]
  last <- pmax(spans$last, 1)
  is_event <- data[, "event"] * (spans$last > spans$first & data[, "stop"] == baseline$time[last])
  upto(spans$last) -
    upto(spans$first) -
    is_event * (baseline$hazard - baseline$own_hazard)[last] * values[last, , drop = FALSE]
}

#' The mean predictors of the rows at risk, averaged over the hazard up to some times
#'
#' The cumulative hazard of a row with those predictors does not depend on the coefficients.
#'
#' @param baseline List, from [fit_baseline()].
#' @param x Matrix.
#' @param data Matrix.
#' @param risk Numeric vector. The rows' risks times their weights.
#' @return A list: the `means`, and for each time of an event which row of them serves (`place`).
#' @noRd
risk_means <- function(baseline, x, data, risk) {
  stratum <- baseline$stratum
  times <- tabulate(stratum)
  slots <- pmin(times, 20)
  slot <- ceiling(sequence(times) * (slots / times)[stratum] - 1e-9)
  upto <- outer(slot, seq_len(max(slots)), `<=`) * baseline$hazard / baseline$count
  weights <- exposure_sums(baseline, data, upto) * risk
  before <- cumsum(slots) - slots
  # Each row adds to every slot of its stratum.
  row_slots <- c(slots, 0)[pmin(data[, "stratum"], length(slots) + 1)]
  row <- rep(seq_len(nrow(x)), row_slots)
  shares <- Matrix::sparseMatrix(
    before[data[row, "stratum"]] + sequence(row_slots), row,
    x = weights[cbind(row, sequence(row_slots))], dims = c(sum(slots), nrow(x))
  )
  means <- as.matrix(shares %*% x) / pmax(Matrix::rowSums(shares), 1e-300)
  list(means = unname(means), place = before[stratum] + slot)
}
