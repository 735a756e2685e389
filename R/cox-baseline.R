# The baseline hazard of Cox's model. The `data` of its rows are a matrix of their `start` and
# `stop` times, whether each ends in an `event`, and the number of its `stratum`.

#' Each row's place among the times of events, which run through the strata in turn
#' @param data Matrix.
#' @param events List with the `time` and the `stratum` of each.
#' @return A list: a row is at risk of the events after the `first`, up to the `last`; and those up
#'   to `before` are of earlier strata.
#' @noRd
risk_spans <- function(data, events) {
  spans <- list(before = findInterval(data[, "stratum"] - 0.5, events$stratum))
  spans$first <- spans$last <- spans$before
  for (own in split(seq_len(nrow(data)), data[, "stratum"])) {
    times <- events$time[events$stratum == data[own[1], "stratum"]]
    spans$first[own] <- spans$first[own] + findInterval(data[own, "start"], times)
    spans$last[own] <- spans$last[own] + findInterval(data[own, "stop"], times)
  }
  spans
}

#' Sums of rows of a matrix, into a number of rows
#' @param values Matrix, plain or sparse.
#' @param into Integer vector. Each row's place, or 0 for none.
#' @param count Integer.
#' @noRd
sums_into <- function(values, into, count) {
  own <- which(into > 0)
  as.matrix(Matrix::sparseMatrix(into[own], own, x = 1, dims = c(count, length(into))) %*% values)
}

#' Running sums down each column, within each stratum
#' @param values Matrix.
#' @param stratum Integer vector.
#' @param sums Function of a vector.
#' @noRd
running_sums <- function(values, stratum, sums = cumsum) {
  for (k in seq_len(ncol(values))) values[, k] <- stats::ave(values[, k], stratum, FUN = sums)
  values
}

#' For each time of an event, the sum of some values over the rows at risk then
#' @param values Numeric vector.
#' @param baseline List, from [fit_baseline()].
#' @noRd
risk_sums <- function(values, baseline) {
  spans <- baseline$spans
  upto <- function(end) sums_into(values, end * (end > spans$before), length(baseline$time))
  changes <- upto(spans$last) - upto(spans$first)
  drop(running_sums(changes, baseline$stratum, function(own) rev(cumsum(rev(own)))))
}

#' The baseline that suits some relative risks, with Efron's rule for ties
#'
#' Tied events leave the risk set one after another, each row by an equal share each time.
#'
#' @inheritParams risk_spans
#' @param risk,weights Numeric vectors, one a row.
#' @return A list: for each `time` and `stratum` of events, their `count`, the `hazard` of a row
#'   that outlasts them and the `own_hazard` of one that ends in them, and the `variance` of that
#'   hazard; each row's `spans`; and the log `likelihood` less that of the events' risks.
#' @noRd
fit_baseline <- function(data, risk, weights) {
  ends <- data[, "event"] > 0 & weights > 0
  events <- unname(data[ends, c("stratum", "stop"), drop = FALSE])
  events <- events[order(events[, 1], events[, 2]), , drop = FALSE]
  events <- events[c(TRUE, diff(events[, 1]) != 0 | diff(events[, 2]) != 0), , drop = FALSE]
  baseline <- list(stratum = events[, 1], time = events[, 2])
  baseline$spans <- risk_spans(data, baseline)
  ended <- sums_into(weights * cbind(1, risk), baseline$spans$last * ends, nrow(events))
  event <- rep(seq_len(nrow(events)), ended[, 1])
  gone <- (sequence(ended[, 1]) - 1) / ended[event, 1]
  at_risk <- pmax(risk_sums(weights * risk, baseline), ended[, 2])
  hazard <- 1 / (at_risk[event] - gone * ended[event, 2])
  sums <- unname(rowsum(cbind(hazard, (1 - gone) * hazard, hazard^2), event))
  c(baseline, list(
    count = ended[, 1], hazard = sums[, 1], own_hazard = sums[, 2], variance = sums[, 3],
    likelihood = sum(log(hazard))
  ))
}

#' Each row's sum of some values times the hazard, over its time at risk
#' @inheritParams risk_sums
#' @inheritParams risk_spans
#' @param values Matrix with a row for each time of an event.
#' @param spans List, from [risk_spans()].
#' @noRd
exposure_sums <- function(
  baseline, data, values = matrix(1, length(baseline$time)), spans = baseline$spans
) {
  running <- rbind(0, running_sums(baseline$hazard * values, baseline$stratum))
  upto <- function(end) running[1 + end * (end > spans$before), , drop = FALSE]
  last <- pmax(spans$last, 1)
  is_own <- data[, "event"] * (spans$last > spans$first & data[, "stop"] == baseline$time[last])
  upto(spans$last) -
    upto(spans$first) -
    is_own * (baseline$hazard - baseline$own_hazard)[last] * values[last, , drop = FALSE]
}

#' A Poisson model whose posterior is that of the partial likelihood, near a baseline
#'
#' Given the baseline, each row's event is a Poisson count whose exposure is its cumulative hazard.
#' The baseline is not known, so its log may bend along a few smooth curves in time. To second
#' order, a bend adds a column to the rows, and has a normal prior from what that column leaves out.
#' The curves of a stratum are a constant, the log of the cumulative hazard, as in Weibull's model,
#' and polynomials in the share of the events so far.
#'
#' @inheritParams exposure_sums
#' @inheritParams fit_baseline
#' @return A list: each row's `offset`; its `weights`, which are 0 if it was never at risk; and the
#'   `columns`, whose coefficients are to have the prior of flat ones.
#' @noRd
poisson_stand_in <- function(baseline, data, risk, weights) {
  stratum <- baseline$stratum
  steps <- cbind(baseline$hazard, baseline$count)
  so_far <- running_sums(steps, stratum) - steps / 2
  share <- so_far[, 2] / stats::ave(baseline$count, stratum, FUN = sum)
  curves <- cbind(log(so_far[, 1]), share, share^2, share^3)
  curves <- curves - running_sums(curves, stratum, mean)
  exposure <- drop(exposure_sums(baseline, data))
  exposure[baseline$spans$last == baseline$spans$first] <- 0
  means <- exposure_sums(baseline, data, curves) * ifelse(exposure > 0, 1 / exposure, 0)
  # A stratum gets a curve for each five events, as far as its times can tell them apart.
  counts <- tapply(baseline$count, stratum, function(own) {
    min(sum(own) %/% 5, length(own) - 1, ncol(curves))
  })
  bends <- lapply(unique(stratum)[counts > 0], function(number) {
    times <- stratum == number
    kept <- seq_len(counts[[as.character(number)]])
    at_events <- curves[times, kept, drop = FALSE]
    in_rows <- means[, kept, drop = FALSE] * (data[, "stratum"] == number)
    precision <- crossprod(at_events * sqrt(baseline$count[times])) -
      crossprod(in_rows * sqrt(weights * risk * exposure))
    pull <- colSums(at_events * baseline$count[times]) -
      colSums(in_rows * weights * data[, "event"])
    # Rows that are at risk for one event each leave nothing out, and the prior is then flat.
    root <- inverse_root(precision + diag(1 / flat_variance, length(kept)))
    list(columns = in_rows %*% root, mean = crossprod(root, pull))
  })
  part <- function(name) lapply(bends, `[[`, name)
  columns <- do.call(cbind, c(list(matrix(0, nrow(data), 0)), part("columns")))
  list(
    offset = log(exposure + (exposure == 0)) + drop(columns %*% as.double(unlist(part("mean")))),
    weights = weights * (exposure > 0),
    columns = cbind(
      outer(data[, "stratum"], unique(stratum)[-1], `==`) + 0, columns / sqrt(flat_variance)
    )
  )
}
