# EP's pass down the grid of rates. Its result, a `grid`, is a list of
# * `fits`, one for each rate that EP fitted, densest first: the highest peak of the scales, from
#   check_peak(), with all the `peaks` at that rate, and whether it `is_left_to_sampler` for its
#   error;
# * `is_complete`, whether that is all the rates;
# * `rivals`, the hyperparameters near which it had yet to look for a further peak.

#' The grid of rates, as log sizes
#' @param units Integer. What the rate is a share of.
#' @param most_rate Number.
#' @return From just short of the highest rate, where the probabilities still show the Bayes
#'   factors, down to a model that is nearly empty.
#' @noRd
grid_log_sizes <- function(units, most_rate) {
  top <- log_size_of(0.999 * most_rate, units)
  # The steps are even in the log size plus the rate, since probabilities change fastest near 1.
  fine <- seq(top, min(0.3, top / 4), length.out = 200)
  along <- fine + rate_at(fine, units)
  count <- max(ceiling((along[1] - last(along)) / policy$stride), 3)
  rev(stats::approx(along, fine, n = count + 1)$y)
}

#' EP from the densest rate down, for as long as it converges and is accurate
#'
#' If there can be no sampling, it goes on whatever its error.
#'
#' @inheritParams moved_to_rate
#' @return A `grid`.
#' @noRd
descend_rates <- function(context) {
  fits <- rivals <- list()
  for (log_size in context$log_sizes) {
    least <- max(pluck(fits, "log_mass"), -Inf) - policy$negligible
    peaks <- if (length(fits) == 0) first_peak(context) else next_peaks(context, fits, least)
    if (length(peaks) == 0) break
    if (length(fits) == 0) rivals <- rival_starts(context, peaks[[1]])
    is_due <- pluck(rivals, "log_size") == log_size
    for (rival in rivals[is_due]) {
      peaks <- c(peaks, list(find_peak(context, log_size, list(rival$point))))
    }
    rivals <- rivals[!is_due]
    fits <- c(fits, list(fit_at_rate(context, peaks, least)))
    error <- last(shares_of(pluck(fits, "log_mass"))) * last(fits)$error
    is_inaccurate <- error > context$control$error && can_sample(context, list(fits = fits))
    fits[[length(fits)]]$is_left_to_sampler <- is_inaccurate
    if (is_inaccurate || context$budget$left() < 0) break
  }
  list(fits = fits, is_complete = length(fits) == length(context$log_sizes), rivals = rivals)
}

#' The peak at the densest rate, in a list that is empty if EP finds none
#' @inheritParams moved_to_rate
#' @noRd
first_peak <- function(context) {
  log_size <- context$log_sizes[1]
  if (!anyNA(context$fixed)) {
    solve <- function(hyper, ...) context$model$solve(hyper)
    return(Filter(length, list(find_peak(context, log_size, list(numeric()), run = solve))))
  }
  points <- lapply(context$starts()$main, scale_space(context, log_size)$to_point)
  # With every predictor in, a Gaussian model has a way to its evidence that costs next to nothing.
  ridge <- if (context$learns_rate && !is.null(context$model$screen)) {
    uncharged <- replace(context, "budget", list(new_budget(context$problem, list(budget = Inf))))
    find_peak(uncharged, log_size, points, run = function(hyper, ...) {
      context$model$screen(replace(hyper, context$is_rate, 1))
    })
  }
  points <- c(if (!is.null(ridge)) list(ridge$point), points)
  Filter(length, list(find_peak(context, log_size, points, ridge["spread"])))
}

#' Each peak of the last rate, followed to the next
#' @inheritParams moved_to_rate
#' @param fits List. Those of a `grid` so far.
#' @param least Number. The log mass below which a rough answer will do.
#' @noRd
next_peaks <- function(context, fits, least) {
  log_size <- context$log_sizes[length(fits) + 1]
  Filter(length, lapply(last(fits)$peaks, function(before) {
    points <- list(before$point + before$drift)
    to_beat <- least - log_volume(before$spread)
    peak <- find_peak(context, log_size, points, before, to_beat = to_beat)
    if (!is.null(peak)) replace(peak, "drift", list(peak$point - before$point))
  }))
}

#' Where the likelihood suggests that the scales may have a further peak
#' @inheritParams moved_to_rate
#' @param peak List, from [find_peak()], at the densest rate.
#' @return A list of lists: the `hyper` to start from, as a `point` at the nearest `log_size`.
#' @noRd
rival_starts <- function(context, peak) {
  starts <- if (any(context$is_scale)) context$starts()$rivals(peak$node$result$hyper)
  lapply(starts, function(hyper) {
    wanted <- log_size_of(role_value(hyper, context$hypers, "rate"), context$units)
    log_size <- context$log_sizes[which.min(abs(context$log_sizes - wanted))]
    list(hyper = hyper, log_size = log_size, point = scale_space(context, log_size)$to_point(hyper))
  })
}

#' The fit at one rate: its distinct peaks that have weight, of which the highest is checked
#' @inheritParams next_peaks
#' @param peaks List of results of [find_peak()].
#' @noRd
fit_at_rate <- function(context, peaks, least) {
  peaks <- Filter(length, peaks)
  distinct <- list()
  for (peak in peaks[order(-pluck(peaks, "log_mass"))]) {
    is_minor <- peak$log_mass < max(pluck(peaks, "log_mass")) - policy$negligible - policy$reach
    if (!is_minor && !any(vapply(distinct, is_same_peak, TRUE, peak = peak))) {
      distinct <- c(distinct, list(peak))
    }
  }
  log_mass <- log_sum_exp(pluck(distinct, "log_mass"))
  fit <- check_peak(context, distinct[[1]], is_needed = log_mass + policy$reach > least)
  fit$log_mass <- log_mass + fit$gain
  fit$peaks <- lapply(distinct, function(peak) {
    replace(peak, "node", list(node_summary(context, peak$node)))
  })
  fit
}
