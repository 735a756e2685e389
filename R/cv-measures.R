# What a cross-validation reports. A measure is a list of its `estimate` and of each row's
# `influence` on that, whose sum of squares is its variance.

#' How each fold went, with a warning if any had trouble and an error if none was fitted
#' @param results List of results of [run_fold()].
#' @param tests Named list of each fold's rows.
#' @param seeds Integer vector.
#' @noRd
fold_status <- function(results, tests, seeds) {
  said <- function(name) vapply(results, function(result) result[[name]] %||% NA_character_, "")
  status <- data.frame(
    fold = names(tests), rows = unname(lengths(tests)), seed = seeds, warning = said("warning"),
    error = said("error")
  )
  report <- function(name, verb) {
    folds <- which(!is.na(status[[name]]))
    paste0(
      length(folds), " of ", nrow(status), " folds ", verb, " (", enumerate(status$fold[folds], ""),
      "). The first said: ", status[[name]][folds[1]]
    )
  }
  if (!anyNA(status$error)) abort("No fold could be fitted. The first said: ", status$error[1])
  if (!all(is.na(status$error))) warn(report("error", "failed"), class = "slabep_failed_folds")
  if (!all(is.na(status$warning))) warn(report("warning", "warned"), class = "slabep_fold_warning")
  status
}

#' The folds' [held_out_rows()] in the order of the data, with `NA` for a fold that failed
#' @param results List of results of [run_fold()].
#' @param tests Named list of each fold's rows.
#' @param known List, from [observed_rows()].
#' @param names Character, or `NULL`.
#' @noRd
pooled_rows <- function(results, tests, known, names) {
  is_done <- vapply(results, function(result) is.null(result$error), TRUE)
  if (!any(is_done)) {
    return(c(known, list(link = NA * known$weights)))
  }
  parts <- lapply(results[is_done], `[[`, "rows")
  place <- match(seq_along(known$weights), unlist(tests[is_done]))
  pooled <- lapply(stats::setNames(nm = names(parts[[1]])), function(name) {
    values <- lapply(parts, `[[`, name)
    if (is.matrix(values[[1]])) {
      `rownames<-`(take_rows(do.call(rbind, values), place), names)
    } else {
      stats::setNames(as.double(unlist(values))[place], names)
    }
  })
  c(known, pooled)
}

#' The rows that have a weight, and a prediction in every repeat
#' @param result A result of [slab_cv()] or [slab_validate()].
#' @noRd
predicted_rows <- function(result) {
  is_predicted <- function(rows) rowSums(!is.na(as.matrix(rows$link))) > 0 & rows$weights > 0
  which(Reduce(`&`, lapply(c(list(result$rows), result$repeats), is_predicted)))
}

#' A result's measures on some rows, averaged over any repeats
#' @param result A result of [slab_cv()] or [slab_validate()].
#' @param counted Integer vector. The rows.
#' @noRd
measures_of <- function(result, counted) {
  repeats <- lapply(c(list(result$rows), result$repeats), function(rows) {
    rows <- lapply(rows, take_rows, counted)
    c(
      likelihood_of(result)$measures(c(rows, level = result$level)),
      survival_measures(rows, result[["times"]])
    )
  })
  lapply(stats::setNames(nm = names(repeats[[1]])), function(name) {
    parts <- lapply(repeats, `[[`, name)
    list(
      estimate = mean(pluck(parts, "estimate")),
      influence = Reduce(`+`, lapply(parts, `[[`, "influence")) / length(parts)
    )
  })
}

#' A standard error: that of independent rows, or of independent clusters if that is larger
#' @param influence Numeric vector, one a row.
#' @param clusters Factor, or `NULL`.
#' @noRd
standard_error <- function(influence, clusters) {
  spread <- function(sums) sqrt(sum(sums^2) * length(sums) / max(length(sums) - 1, 1))
  max(spread(influence), if (!is.null(clusters)) spread(rowsum(influence, clusters)))
}

#' A result with its data frame of `measures`
#' @param result A result of [slab_cv()] or [slab_validate()].
#' @noRd
with_measures <- function(result) {
  counted <- predicted_rows(result)
  if (length(counted) == 0) abort("No row could be predicted.")
  measures <- measures_of(result, counted)
  std_error <- function(measure) standard_error(measure$influence, result$clusters[counted])
  result$measures <- data.frame(
    estimate = pluck(measures, "estimate"), std_error = vapply(measures, std_error, 1)
  )
  result
}

#' A weighted mean, over the rows that have a value
#' @param values Numeric or logical vector.
#' @param rows List, from [pooled_rows()].
#' @noRd
mean_measure <- function(values, rows) {
  shares <- proportions(rows$weights * !is.na(values))
  estimate <- if (anyNA(shares)) NA_real_ else sum((shares * values)[shares > 0])
  list(estimate = estimate, influence = ifelse(shares > 0, shares * (values - estimate), 0))
}

#' The share of the rows that are inside their prediction intervals, as a measure
#' @noRd
coverage_measure <- function(rows) {
  mean_measure(rows$data >= rows$lower & rows$data <= rows$upper, rows)
}

#' Of the pairs whose order is known, the share that their scores put in that order
#'
#' Tied scores count as half. A row that is censored at a time is later than an event at that time.
#'
#' @param ends Matrix of two columns, between which each response lies.
#' @param rows List, from [pooled_rows()].
#' @noRd
concordance_measure <- function(ends, rows) {
  is_open <- ends[, 1] < ends[, 2]
  if (all(ends[is_open, 2] == Inf)) {
    return(event_concordance(cbind(start = -Inf, stop = ends[, 1], event = !is_open), rows))
  }
  # The survival package does not order intervals, so their pairs are counted here.
  weights <- rows$weights
  right <- known <- numeric(length(weights))
  for (members in split(seq_along(weights), paste(ends[, 1], ends[, 2]))) {
    low <- ends[members[1], 1]
    high <- ends[members[1], 2]
    is_above <- ends[, 1] > high | (ends[, 1] == high & (is_open | low < high))
    is_below <- ends[, 2] < low | (ends[, 2] == low & (is_open | low < high))
    members <- members[order(rows$score[members])]
    upto <- c(0, cumsum(weights[members]))
    under <- function(...) upto[1 + findInterval(rows$score, rows$score[members], ...)]
    beaten <- (under() + under(left.open = TRUE)) / 2
    right <- right + is_above * beaten + is_below * (last(upto) - beaten)
    known <- known + (is_above | is_below) * last(upto)
  }
  pairs <- sum(weights * known)
  estimate <- if (pairs > 0) sum(weights * right) / pairs else NA_real_
  list(estimate = estimate, influence = 2 * weights * (right - estimate * known) / pairs)
}

#' Of an event and another row of its stratum that is at risk then, how often the first scores lower
#' @param data Matrix with columns `start`, `stop` and `event`.
#' @param rows List of the rows' `score` and `weights`, and any `stratum`.
#' @noRd
event_concordance <- function(data, rows) {
  used <- which(rows$weights > 0)
  influence <- numeric(nrow(data))
  # Laying the strata end to end on one axis makes their number cost nothing.
  distinct <- sort(unique(c(data[used, c("start", "stop")])))
  place <- function(column) {
    match(data[used, column], distinct) + length(distinct) * (rows[["stratum"]][used] %||% 0)
  }
  if (!any(data[used, "event"] > 0)) {
    return(list(estimate = NA_real_, influence = NA * influence))
  }
  entry <- place("start") - 0.5 * (data[used, "start"] == -Inf)
  pairs <- survival::concordancefit(
    survival::Surv(entry, place("stop"), data[used, "event"]), rows$score[used],
    weights = rows$weights[used], influence = 1, timefix = FALSE
  )
  list(
    estimate = replace(pairs$concordance, is.nan(pairs$concordance), NA),
    influence = replace(influence, used, pairs$dfbeta)
  )
}

#' A table of how often the folds selected each predictor
#' @param results List of results of [run_fold()].
#' @param names Character. The predictors of all the rows.
#' @noRd
selection_table <- function(results, names) {
  pips <- do.call(cbind, lapply(Filter(
    Negate(is.null), lapply(results, `[[`, "pip")
  ), function(selection) {
    if (identical(names(selection), names)) {
      unname(selection)
    } else {
      c(selection, 0)[match(names, names(selection), length(selection) + 1)]
    }
  }))
  data.frame(
    predictor = names, selected = rowMeans(pips > 0.5), mean_pip = rowMeans(pips), row.names = NULL
  )
}
