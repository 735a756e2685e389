# EP's pass down the grid of rates. Its result, a `grid`, is a list of
# * `fits`, one for each rate that EP fitted, densest first: the highest mode of the scales, from
#   check_mode(), with all the `modes` at that rate, and whether it `is_left_to_sampler` for its
#   error;
# * `is_complete`, whether that is all the rates;
# * `other_modes`, the hyperparameters near which it had yet to look for a further mode.

#' The grid of rates, as log expected sizes
#' @param units Integer. What the rate is a share of.
#' @param most_rate Number.
#' @return From just short of the highest rate, where the probabilities still show the Bayes
#'   factors, down to a model that is nearly empty.
#' @noRd
grid_log_expected_sizes <- function(units, most_rate) {
  top <- log_expected_size_of(0.999 * most_rate, units)
  # The steps are even in the log expected size plus the rate, since probabilities change fastest
  # near 1.
  fine <- seq(top, min(0.3, top / 4), length.out = 200)
  along <- fine + rate_at(fine, units)
  count <- max(ceiling((along[1] - last(along)) / policy$stride), 3)
  rev(stats::approx(along, fine, n = count + 1)$y)
}

#' EP from the densest rate down, for as long as it converges and is accurate
#'
#' If there can be no sampling, it goes on whatever its error.
#'
#' @param context List, from [new_context()].
#' @return A `grid`.
#' @noRd
descend_rates <- function(context) {
  fits <- other_modes <- list()
  for (log_expected_size in context$log_expected_sizes) {
    least <- max(pluck(fits, "log_mass"), -Inf) - policy$negligible
    modes <- if (length(fits) == 0) first_mode(context) else next_modes(context, fits, least)
    if (length(modes) == 0) break
    if (length(fits) == 0) other_modes <- other_mode_starts(context, modes[[1]])
    is_due <- pluck(other_modes, "log_expected_size") == log_expected_size
    for (other_mode in other_modes[is_due]) {
      modes <- c(modes, list(find_mode(context, log_expected_size, list(other_mode$point))))
    }
    other_modes <- other_modes[!is_due]
    fits <- c(fits, list(fit_at_rate(context, modes, least)))
    error <- last(shares_of(pluck(fits, "log_mass"))) * last(fits)$error
    is_inaccurate <- error > context$control$error && can_sample(context, list(fits = fits))
    fits[[length(fits)]]$is_left_to_sampler <- is_inaccurate
    if (is_inaccurate || context$budget$left() < 0) break
  }
  list(
    fits = fits, is_complete = length(fits) == length(context$log_expected_sizes),
    other_modes = other_modes
  )
}

#' The mode at the densest rate, in a list that is empty if EP finds none
#' @param context List, from [new_context()].
#' @noRd
first_mode <- function(context) {
  log_expected_size <- context$log_expected_sizes[1]
  if (!anyNA(context$fixed)) {
    solve <- function(hyper, ...) context$model$solve(hyper)
    return(
      Filter(length, list(find_mode(context, log_expected_size, list(numeric()), run = solve)))
    )
  }
  points <- lapply(context$starts()$main, scale_space(context, log_expected_size)$to_point)
  # With every predictor in, a Gaussian model has a way to its evidence that costs next to nothing.
  ridge <- if (context$learns_rate && !is.null(context$model$ridge_run)) {
    uncharged <- replace(context, "budget", list(new_budget(context$problem, list(budget = Inf))))
    find_mode(uncharged, log_expected_size, points, run = function(hyper, ...) {
      context$model$ridge_run(replace(hyper, context$is_rate, 1))
    })
  }
  points <- c(if (!is.null(ridge)) list(ridge$point), points)
  Filter(length, list(find_mode(context, log_expected_size, points, ridge["covariance"])))
}

#' Each mode of the last rate, followed to the next
#' @param context List, from [new_context()].
#' @param fits List. Those of a `grid` so far.
#' @param least Number. The log mass below which a rough answer will do.
#' @noRd
next_modes <- function(context, fits, least) {
  log_expected_size <- context$log_expected_sizes[length(fits) + 1]
  Filter(length, lapply(last(fits)$modes, function(before) {
    points <- list(before$point + before$drift)
    to_beat <- least - log_volume(before$covariance)
    mode <- find_mode(context, log_expected_size, points, before, to_beat = to_beat)
    if (!is.null(mode)) replace(mode, "drift", list(mode$point - before$point))
  }))
}

#' Where the likelihood suggests that the scales may have a further mode
#' @param context List, from [new_context()].
#' @param mode List, from [find_mode()], at the densest rate.
#' @return A list of lists: the `hyper` to start from, as a `point` at the nearest
#'   `log_expected_size`.
#' @noRd
other_mode_starts <- function(context, mode) {
  starts <- if (any(context$is_scale)) context$starts()$other_modes(mode$node$result$hyper)
  lapply(starts, function(hyper) {
    wanted <- log_expected_size_of(role_value(hyper, context$hypers, "rate"), context$units)
    log_expected_size <- context$log_expected_sizes[which.min(
      abs(context$log_expected_sizes - wanted)
    )]
    list(
      hyper = hyper, log_expected_size = log_expected_size,
      point = scale_space(context, log_expected_size)$to_point(hyper)
    )
  })
}

#' The fit at one rate: its distinct modes that have weight, of which the highest is checked
#' @param context List, from [new_context()].
#' @param modes List of results of [find_mode()].
#' @param least Number.
#' @noRd
fit_at_rate <- function(context, modes, least) {
  modes <- Filter(length, modes)
  distinct <- list()
  for (mode in modes[order(-pluck(modes, "log_mass"))]) {
    is_minor <- mode$log_mass < max(pluck(modes, "log_mass")) - policy$negligible - policy$reach
    if (!is_minor && !any(vapply(distinct, is_same_mode, TRUE, mode = mode))) {
      distinct <- c(distinct, list(mode))
    }
  }
  log_mass <- log_sum_exp(pluck(distinct, "log_mass"))
  fit <- check_mode(context, distinct[[1]], is_needed = log_mass + policy$reach > least)
  fit$log_mass <- log_mass + fit$gain
  fit$modes <- lapply(distinct, function(mode) {
    replace(mode, "node", list(node_summary(context, mode$node)))
  })
  fit
}
