# EP at one rate, at the peak of the other learnt hyperparameters, which are called its scales.
#
# A node is one run of EP: a list of its `point`, the `value` there of the log of the evidence times
# the hyperprior, its `slope` in the scales and its `rate_slope` in the log of the rate, and EP's
# `result`.

#' Coordinates for the scales at one rate
#'
#' They are those of [search_space()], but a size is taken relative to a learnt noise. The data
#' always fix the overall variance closely, and often leave that ratio open.
#'
#' @inheritParams moved_to_rate
#' @param log_size Number.
#' @return A list: `to_point(hyper)`, `to_hyper(point)`, the nearest point `inside(point)` the
#'   bounds, `slope(gradient, point, hyper)`, and a guess at the posterior covariance, `spread`.
#' @noRd
scale_space <- function(context, log_size) {
  fixed <- context$fixed
  if (context$learns_rate) fixed[context$is_rate] <- rate_at(log_size, context$units)
  problem <- context$problem
  plain <- search_space(fixed, context$prior, problem$likelihood, total_weight(problem), problem$d)
  scales <- context$hypers[context$is_scale]
  power <- pmax(hyper_powers(scales), 1)
  shear <- outer(has_role(scales, "size") / power, has_role(scales, "noise"))
  to_plain <- function(point) point + drop(shear %*% point)
  from_plain <- function(point) point - drop(shear %*% point)
  back <- diag(length(scales)) - shear
  list(
    to_point = function(hyper) from_plain(plain$to_point(hyper)),
    to_hyper = function(point) plain$to_hyper(to_plain(point)),
    inside = function(point) {
      own <- to_plain(point)
      point + from_plain(pmin.int(pmax.int(own, plain$lower), plain$upper) - own)
    },
    slope = function(gradient, point, hyper) {
      slope <- plain$slope(gradient, hyper)
      own <- to_plain(point)
      slope[(own < plain$lower + 1e-9 & slope < 0) | (own > plain$upper - 1e-9 & slope > 0)] <- 0
      slope + drop(slope %*% shear)
    },
    spread = back %*% (plain$spread * t(back))
  )
}

#' @inheritParams moved_to_rate
#' @param space List, from [scale_space()].
#' @param point Numeric vector.
#' @param start An earlier result to start from, or `NULL`.
#' @param to_beat Number. A value well below which a rougher answer will do.
#' @param run Function, as a model's `sketch()`.
#' @param ... Its other arguments.
#' @return A node, with the `operations` that it took. Its `value` is `-Inf` if EP did not converge.
#' @noRd
run_node <- function(context, space, point, start, to_beat = -Inf, run = context$model$sketch,
                     ...) {
  point <- space$inside(point)
  hyper <- space$to_hyper(point)
  belief <- log_hyperprior(hyper, context$powers, context$is_scale, context$problem$d)
  result <- run(hyper, start, to_beat - belief$value, ...)
  operations <- result$iterations * pass_operations(context$problem)
  context$budget$spend(operations)
  if (!result$converged) {
    return(list(point = point, value = -Inf, operations = operations))
  }
  # As the rate rises a learnt size falls in proportion, which leaves the hyperprior as it is.
  rate_slope <- sum(result$gradient[context$is_rate] / (1 - hyper[context$is_rate])) -
    sum(result$gradient[context$is_scale & context$is_size])
  list(
    point = point, value = result$log_evidence + belief$value, result = result,
    operations = operations, rate_slope = rate_slope,
    slope = space$slope(result$gradient + belief$gradient, point, hyper)
  )
}

#' A node with the moments of the predictors' coefficients, in place of EP's whole result; and as
#' `scales`, its hyperparameters and the variance of its signal
#' @inheritParams moved_to_rate
#' @param node A node.
#' @noRd
node_summary <- function(context, node) {
  moments <- lapply(node$result[c("mean", "var", "inclusion")], `[`, seq_len(context$problem$d))
  c(
    node[c("point", "value", "slope", "rate_slope")], moments,
    list(scales = c(node$result$hyper, signal = context$model$signal(node$result)))
  )
}

#' The nearest peak of the scales at one rate
#' @inheritParams run_node
#' @param log_size Number.
#' @param points List of points. The climb starts at the first at which EP converges.
#' @param near A peak at a nearby rate, whose `start` and `spread` to use, or `NULL`.
#' @param ... Other arguments of [run_node()].
#' @return `NULL` if EP converged at none. Otherwise a list: the `log_size`; the peak's `point` and
#'   `spread`; its `log_mass` by Laplace's approximation; the last `node` on the way up; from that
#'   the `rate_slope` and a `start` for runs nearby; and no `drift` yet from a rate before.
#' @noRd
find_peak <- function(context, log_size, points, near = NULL, ...) {
  space <- scale_space(context, log_size)
  start <- near$start
  # EP is slowest where it fails, so a failure ends a search that has had the price of a rate.
  allowance <- policy$cheap + rate_operations(context$problem)
  has_given_up <- FALSE
  at <- function(point) {
    if (has_given_up) {
      return(list(point = point, value = -Inf))
    }
    node <- run_node(context, space, point, start, ...)
    allowance <<- allowance - node$operations
    has_given_up <<- (allowance < 0 && !is.finite(node$value)) || context$budget$left() < 0
    start <<- node$result %||% start
    node
  }
  for (point in points) {
    node <- at(point)
    if (is.finite(node$value)) break
  }
  if (!is.finite(node$value)) {
    return(NULL)
  }
  spread <- near$spread %||% space$spread
  if (length(point) > 0) {
    spread <- spread * tcrossprod(widening(context, diag(spread), node$result$inclusion))
    # A first climb goes on for longer, since it also has the spread to learn.
    least_gain <- if (is.null(near)) 0.1 else 0.5
    climb <- climb_gradient(list(at = at), node, diag(spread), least_gain, spread)
    node <- climb$trial
    spread <- bounded_spread(climb$spread)
  }
  step <- newton_step(spread, node$slope)
  list(
    log_size = log_size, point = node$point + step, spread = spread, node = node,
    log_mass = node$value + sum(step * node$slope) / 2 + log_volume(spread),
    rate_slope = node$rate_slope, start = node$result[context$model$carried], drift = 0
  )
}

#' The step to the peak, or part of it if it is so long that a climb could not take it
#' @param spread Matrix. The inverse of minus the Hessian.
#' @param slope Numeric vector.
#' @noRd
newton_step <- function(spread, slope) {
  step <- drop(spread %*% slope)
  step / max(1, sum(step * slope))
}

#' By how much each scale's standard deviation must grow to be possible at one rate
#'
#' A spread is handed on from denser rates, where more coefficients tell of their prior's size. Even
#' k that were seen exactly would leave its log a variance of 2 / k, and the hyperprior is worth at
#' most one more. A light rate has too few nodes to find that out, and would lose most of its mass.
#'
#' @inheritParams moved_to_rate
#' @param variances Numeric vector. Of the scales, as they are thought to be.
#' @param inclusion Numeric vector. EP's probabilities at that rate.
#' @noRd
widening <- function(context, variances, inclusion) {
  least <- context$is_size[context$is_scale] * 2 / (sum(inclusion) + 1)
  sqrt(pmax.int(least / variances, 1))
}

#' The log of the integral of a normal density whose height is 1
#' @param spread Matrix. Its covariance, which may be empty.
#' @noRd
log_volume <- function(spread) log(det(2 * pi * spread)) / 2

#' The hyperprior keeps the variance of a log to about 3, wherever the evidence is flat
#' @param spread Matrix.
#' @noRd
bounded_spread <- function(spread) {
  shape <- eigen(spread, symmetric = TRUE)
  shape$vectors %*% (pmin(pmax(shape$values, 1e-12), 3) * t(shape$vectors))
}

#' Whether two peaks are within three standard deviations of each other
#' @param peak,other Lists, from [find_peak()].
#' @noRd
is_same_peak <- function(peak, other) {
  gap <- peak$point - other$point
  length(gap) == 0 || sum(gap * solve(other$spread, gap)) < 3^2
}

#' A peak with EP's error there, in place of its node
#'
#' Sampling the leaders corrects EP. What is left is judged from the size of that correction, from
#' how far the other checks disagree with it, and from its own noise.
#'
#' @inheritParams moved_to_rate
#' @param peak List, from [find_peak()].
#' @param is_needed Logical. If not, the error is left unmeasured.
#' @return The peak with EP's `hyper`, `mean`, `var` and `inclusion`; the `correction` to that and
#'   the `gain` in log evidence, with its `gain_doubt`; each predictor's `unexplained` error,
#'   besides a share of its correction; the `slope_error` that the rows' sites cause in its
#'   `rate_slope`; and the largest `error`, with the `doubt` behind it and whether it `is_measured`.
#' @noRd
check_peak <- function(context, peak, is_needed) {
  result <- peak$node$result
  prior <- context$prior
  own <- c(
    peak[names(peak) != "node"], result["hyper"],
    node_summary(context, peak$node)[c("mean", "var", "inclusion")],
    list(solved = if (!anyNA(context$fixed)) result)
  )
  if (!is_needed || !is.null(prior$group_sizes)) {
    doubt <- doubt_named(if (is_needed) "unmeasured" else "sparse")
    unmeasured <- list(
      correction = 0, gain = 0, gain_doubt = 0, unexplained = 0, slope_error = 0, error = 1,
      doubt = doubt
    )
    return(c(own, unmeasured, is_measured = FALSE))
  }
  answer <- context$model$answer(result)
  checks <- check_ep(
    context$model, result, answer, prior, context$control,
    refits = sum(answer$inclusion) <= context$problem$n, others = first_leaders(answer)
  )
  # Where a pass of EP is expensive, so is the sampling that a noisy check would call for. And a
  # single rate has no others to average its noise out.
  times <- if (context$learns_rate) min(ceiling(pass_operations(context$problem) / 7e5), 12) else 12
  # Where pairs hardly move EP's answer the particles hardly differ, and an eighth of them will do.
  need <- min(max((checks$pair_shift / context$control$error)^2 * 8, 1 / 8), 1)
  particles <- ceiling(need * times * policy$particles)
  leaders <- sample_leaders(answer, prior, checks, context$control, particles)
  # The expansion of a baseline hazard leaves out some evidence. Its leading term is up to three
  # times too large, by annealed importance sampling.
  gap <- result$expansion_gap %||% 0
  leaders$gain <- leaders$gain + (1 - policy$gain_residual) * gap
  leaders$gain_doubt <- leaders$gain_doubt + policy$gain_residual * gap
  size <- abs(leaders$correction)
  disagreement <- pmax.int(abs(checks$correction - leaders$correction) - size, 0)
  by_rows <- checks$refitted$move - leaders$correction[checks$refitted$index]
  unexplained <- policy$residual * (disagreement + leaders$se) + policy$refit * sum(abs(by_rows))
  verdict <- judge_ep(c(checks, result[c("converged", "is_split")], leader_shift = max(size)))
  unexplained <- pmax.int(unexplained, isTRUE(result$is_split))
  error <- max(policy$residual * size + unexplained)
  if (!is.finite(error + leaders$gain)) {
    return(check_peak(context, peak, FALSE))
  }
  c(own, leaders[c("correction", "gain", "gain_doubt")], list(
    unexplained = unexplained, error = min(error, 1), doubt = verdict$doubt, is_measured = TRUE,
    # The slope of the log evidence in the log rate is the sum of the probabilities, less its prior.
    slope_error = sum(by_rows / checks$refitted$share)
  ))
}
