# The risk sets of Cox's partial likelihood. The `data` of its rows are a matrix of their `start`
# and `stop` times, whether each ends in an `event`, and the number of its `stratum`.

#' The distinct times of events, which run through the strata in turn
#' @param data Matrix.
#' @param weights Numeric vector.
#' @return A list of their `stratum` and `time`.
#' @noRd
event_times <- function(data, weights) {
  events <- unname(data[data[, "event"] > 0 & weights > 0, c("stratum", "stop"), drop = FALSE])
  events <- events[order(events[, 1], events[, 2]), , drop = FALSE]
  is_new <- c(TRUE, diff(events[, 1]) != 0 | diff(events[, 2]) != 0)
  list(stratum = events[is_new, 1], time = events[is_new, 2])
}

#' Each row's place among the times of events
#' @param data Matrix.
#' @param events List, as from [event_times()].
#' @return A list: a row is at risk of the events after the `first`, up to the `last`; and those up
#'   to `before` are of earlier strata.
#' @noRd
risk_spans <- function(data, events) {
  times <- sort(unique(events$time))
  # One number orders the events by stratum and then by time.
  key <- function(stratum, time) stratum * (length(times) + 1) + findInterval(time, times)
  events_up_to <- function(time) {
    findInterval(key(data[, "stratum"], time), key(events$stratum, events$time))
  }
  list(
    before = events_up_to(-Inf), first = events_up_to(data[, "start"]),
    last = events_up_to(data[, "stop"])
  )
}

#' The risk sets as `src/sites/risk_sets.h` describes them, for rows that are all at risk some time
#' @param data Matrix.
#' @param weights Numeric vector.
#' @noRd
risk_sets <- function(data, weights) {
  events <- event_times(data, weights)
  spans <- risk_spans(data, events)
  c(efron_terms(data, weights, events, spans), list(
    first = 1L + spans$first * (spans$first > spans$before), last = spans$last,
    event = unname(data[, "event"]), weights = weights, stratum = as.integer(events$stratum)
  ))
}

#' The terms of the partial likelihood under Efron's rule for ties
#'
#' Tied events leave the risk set one after another, each row by an equal share each time. Whole
#' weights count as so many tied rows, and others share out the terms of their rows, as in
#' `coxph()`. Where weights make the terms many, a few nodes of Gauss's rule stand for their sum.
#'
#' @param data Matrix.
#' @param weights Numeric vector.
#' @param events List, as from [event_times()].
#' @param spans List, from [risk_spans()].
#' @return A list: the number of each term's `time`, the share of the tied rows that has `departed`,
#'   and the `count` of events that it stands for.
#' @noRd
efron_terms <- function(data, weights, events, spans) {
  place <- spans$last * (data[, "event"] > 0 & weights > 0)
  tied <- sums_into(cbind(1, weights), place, length(events$time))
  steps <- tied[, 1 + all(weights == round(weights))]
  # The terms vary more, and so need more nodes, the larger the share of the risk set that ends.
  nodes <- 2 + floor(30 * tied[, 2] / pmax(risk_sums(weights, spans, events$stratum), tied[, 2]))
  nodes <- ifelse(steps == tied[, 1], steps, pmin(nodes, steps))
  time <- rep(seq_along(steps), nodes)
  departed <- (sequence(nodes) - 1) / steps[time]
  share <- 1 / steps[time]
  for (terms in split(
    which((nodes < steps)[time]), paste(steps, nodes)[time[(nodes < steps)[time]]]
  )) {
    rule <- gauss_rule_of_steps(steps[time[terms[1]]], nodes[time[terms[1]]])
    departed[terms] <- rule$nodes
    share[terms] <- rule$weights
  }
  list(time = time, departed = departed, count = share * tied[time, 2])
}

#' Gauss's rule for the mean over 0, 1 / steps, ..., 1 - 1 / steps
#' @param steps,count Numbers. The second is that of the nodes.
#' @return A list of the `nodes` and their `weights`.
#' @noRd
gauss_rule_of_steps <- function(steps, count) {
  degree <- seq_len(count - 1)
  jacobi <- diag((1 - 1 / steps) / 2, count)
  jacobi[cbind(degree + 1, degree)] <- degree / 2 * sqrt(
    (1 - (degree / steps)^2) / (4 * degree^2 - 1)
  )
  shape <- eigen(jacobi, symmetric = TRUE)
  list(nodes = shape$values, weights = shape$vectors[1, ]^2)
}

#' For each time of an event, the sum of some values over the rows at risk then
#' @param values Numeric vector.
#' @param spans List, from [risk_spans()].
#' @param stratum Integer vector. Those of the times.
#' @noRd
risk_sums <- function(values, spans, stratum) {
  upto <- function(end) sums_into(values, end * (end > spans$before), length(stratum))
  changes <- upto(spans$last) - upto(spans$first)
  drop(running_sums(changes, stratum, function(values) rev(cumsum(rev(values)))))
}

#' Sums of rows of a matrix, into a number of rows
#' @param values Matrix, plain or sparse.
#' @param into Integer vector. Each row's place, or 0 for none.
#' @param count Integer.
#' @noRd
sums_into <- function(values, into, count) {
  rows <- which(into > 0)
  picks <- Matrix::sparseMatrix(into[rows], rows, x = 1, dims = c(count, length(into)))
  unname(as.matrix(picks %*% values))
}

#' Running sums down each column, within each stratum
#' @param values Matrix.
#' @param stratum Integer vector.
#' @param sums Function of a vector.
#' @noRd
running_sums <- function(values, stratum, sums = cumsum) {
  several <- which(stratum %in% stratum[duplicated(stratum)])
  groups <- factor(stratum[several])
  for (k in seq_len(ncol(values))) {
    values[several, k] <- unlist(lapply(split(values[several, k], groups), sums), use.names = FALSE)
  }
  values
}

#' Predictors less their means within strata, which the partial likelihood does not see
#' @param x Matrix, plain or sparse.
#' @param data Matrix.
#' @param weights Numeric vector.
#' @return `x` itself if there is one stratum, and otherwise a plain matrix.
#' @noRd
within_strata <- function(x, data, weights) {
  stratum <- data[, "stratum"]
  if (all(stratum == stratum[1])) {
    return(x)
  }
  x <- as.matrix(check_finite(x))
  # Taking off one of its own rows first leaves exact zeros where a column is constant in a stratum.
  fitted <- order(weights == 0)
  x <- x - x[fitted[match(stratum, stratum[fitted])], , drop = FALSE]
  sums <- sums_into(weights * cbind(1, x), stratum, max(stratum))
  x - (sums[, -1, drop = FALSE] / pmax(sums[, 1], 1e-300))[stratum, , drop = FALSE]
}
