# EP at one rate, at the mode of the other learnt hyperparameters, which are called its scales.
#
# A node is one run of EP: a list of its `point`, the `value` there of the log of the evidence times
# the hyperprior, its `slope` in the scales and its `rate_slope` in the log of the rate, and EP's
# `result`.

#' Coordinates for the scales at one rate
#'
#' They are those of [search_space()], but a size is taken relative to a learnt noise. The data
#' always fix the overall variance closely, and often leave that ratio open.
#'
#' @param context List, from [new_context()].
#' @param log_expected_size Number.
#' @return A list: `to_point(hyper)`, `to_hyper(point)`, the nearest point `inside(point)` the
#'   bounds, `slope(gradient, point, hyper)`, and a guess at the posterior `covariance`.
#' @noRd
scale_space <- function(context, log_expected_size) {
  fixed <- context$fixed
  if (context$learns_rate) fixed[context$is_rate] <- rate_at(log_expected_size, context$units)
  problem <- context$problem
  plain <- search_space(fixed, context$prior, problem$likelihood, total_weight(problem), problem$d)
  scales <- context$hypers[context$is_scale]
  power <- pmax(hyper_powers(scales), 1)
  shear <- outer(has_role(scales, "prior_scale") / power, has_role(scales, "noise"))
  to_plain <- function(point) point + drop(shear %*% point)
  from_plain <- function(point) point - drop(shear %*% point)
  back <- diag(length(scales)) - shear
  list(
    to_point = function(hyper) from_plain(plain$to_point(hyper)),
    to_hyper = function(point) plain$to_hyper(to_plain(point)),
    inside = function(point) {
      unsheared <- to_plain(point)
      point + from_plain(pmin.int(pmax.int(unsheared, plain$lower), plain$upper) - unsheared)
    },
    slope = function(gradient, point, hyper) {
      slope <- plain$slope(gradient, hyper)
      unsheared <- to_plain(point)
      slope[unsheared < plain$lower + 1e-9 & slope < 0] <- 0
      slope[unsheared > plain$upper - 1e-9 & slope > 0] <- 0
      slope + drop(slope %*% shear)
    },
    covariance = back %*% (plain$covariance * t(back))
  )
}

#' One run of EP at a point of the scales
#' @param context List, from [new_context()].
#' @param space List, from [scale_space()].
#' @param point Numeric vector.
#' @param start An earlier result to start from, or `NULL`.
#' @param to_beat Number. A value well below which a rougher answer will do.
#' @param run Function, as a model's `quick_run()`.
#' @param ... Its other arguments.
#' @return A node, with the `operations` that it took. Its `value` is `-Inf` if EP did not converge.
#' @noRd
run_node <- function(context, space, point, start, to_beat = -Inf, run = context$model$quick_run,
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
    sum(result$gradient[context$is_scale & context$is_prior_scale])
  list(
    point = point, value = result$log_evidence + belief$value, result = result,
    operations = operations, rate_slope = rate_slope,
    slope = space$slope(result$gradient + belief$gradient, point, hyper)
  )
}

#' A node with the moments of the predictors' coefficients, in place of EP's whole result; and as
#' `scales`, its hyperparameters and the variance of its signal
#' @param context List, from [new_context()].
#' @param node A node.
#' @noRd
node_summary <- function(context, node) {
  moments <- lapply(node$result[c("mean", "var", "inclusion")], `[`, seq_len(context$problem$d))
  c(
    node[c("point", "value", "slope", "rate_slope")], moments,
    list(scales = c(node$result$hyper, signal = context$model$signal(node$result)))
  )
}

#' The nearest mode of the scales at one rate
#' @param context List, from [new_context()].
#' @param log_expected_size Number.
#' @param points List of points. The climb starts at the first at which EP converges.
#' @param near A mode at a nearby rate, whose `start` and `covariance` to use, or `NULL`.
#' @param ... Other arguments of [run_node()].
#' @return `NULL` if EP converged at none. Otherwise a list: the `log_expected_size`; the mode's
#'   `point` and `covariance`; its `log_mass` by Laplace's approximation; the last `node` on the way
#'   up; from that the `rate_slope` and a `start` for runs nearby; and no `drift` yet from a rate
#'   before.
#' @noRd
find_mode <- function(context, log_expected_size, points, near = NULL, ...) {
  space <- scale_space(context, log_expected_size)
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
  covariance <- near$covariance %||% space$covariance
  if (length(point) > 0) {
    covariance <- covariance * tcrossprod(
      widening(context, diag(covariance), node$result$inclusion)
    )
    # A first climb goes on for longer, since it also has the covariance to learn.
    least_gain <- if (is.null(near)) 0.1 else 0.5
    climb <- climb_gradient(list(at = at), node, diag(covariance), least_gain, covariance)
    node <- climb$trial
    covariance <- bounded_covariance(climb$covariance)
  }
  step <- newton_step(covariance, node$slope)
  list(
    log_expected_size = log_expected_size, point = node$point + step, covariance = covariance,
    node = node,
    log_mass = node$value + sum(step * node$slope) / 2 + log_volume(covariance),
    rate_slope = node$rate_slope, start = node$result[context$model$carried], drift = 0
  )
}

#' The step to the mode, or part of it if it is so long that a climb could not take it
#' @param covariance Matrix. The inverse of minus the Hessian.
#' @param slope Numeric vector.
#' @noRd
newton_step <- function(covariance, slope) {
  step <- drop(covariance %*% slope)
  step / max(1, sum(step * slope))
}

#' By how much each scale's standard deviation must grow to be possible at one rate
#'
#' A covariance is handed on from denser rates, where more coefficients tell of their prior's size.
#' Even k that were seen exactly would leave its log a variance of 2 / k, and the hyperprior is
#' worth at most one more. A light rate has too few nodes to find that out, and would lose most of
#' its mass.
#'
#' @param context List, from [new_context()].
#' @param variances Numeric vector. Of the scales, as they are thought to be.
#' @param inclusion Numeric vector. EP's probabilities at that rate.
#' @noRd
widening <- function(context, variances, inclusion) {
  least <- context$is_prior_scale[context$is_scale] * 2 / (sum(inclusion) + 1)
  sqrt(pmax.int(least / variances, 1))
}

#' The log of the integral of a normal density whose height is 1
#' @param covariance Matrix. Its covariance, which may be empty.
#' @noRd
log_volume <- function(covariance) log(det(2 * pi * covariance)) / 2

#' The hyperprior keeps the variance of a log to about 3, wherever the evidence is flat
#' @param covariance Matrix.
#' @noRd
bounded_covariance <- function(covariance) {
  shape <- eigen(covariance, symmetric = TRUE)
  shape$vectors %*% (pmin(pmax(shape$values, 1e-12), 3) * t(shape$vectors))
}

#' Whether two modes are within three standard deviations of each other
#' @param mode,other Lists, from [find_mode()].
#' @noRd
is_same_mode <- function(mode, other) {
  gap <- mode$point - other$point
  length(gap) == 0 || sum(gap * solve(other$covariance, gap)) < 3^2
}

#' A mode with EP's error there, in place of its node
#'
#' Sampling the leaders corrects EP. What is left is judged from the size of that correction, from
#' how far the other checks disagree with it, and from its own noise.
#'
#' @param context List, from [new_context()].
#' @param mode List, from [find_mode()].
#' @param is_needed Logical. If not, the error is left unmeasured.
#' @return The mode with EP's `hyper`, `mean`, `var` and `inclusion`; the `correction` to that and
#'   the `gain` in log evidence, with its `gain_uncertainty`; each predictor's `unexplained` error,
#'   besides a share of its correction; the `slope_error` that the rows' sites cause in its
#'   `rate_slope`; and the largest `error`, with the `doubt` behind it and whether it `is_measured`.
#' @noRd
check_mode <- function(context, mode, is_needed) {
  result <- mode$node$result
  prior <- context$prior
  described <- c(
    mode[names(mode) != "node"], result["hyper"],
    node_summary(context, mode$node)[c("mean", "var", "inclusion")],
    list(solved = if (!anyNA(context$fixed)) result)
  )
  if (!is_needed || !is.null(prior$group_sizes)) {
    doubt <- doubt_named(if (is_needed) "unmeasured" else "sparse")
    unmeasured <- list(
      correction = 0, gain = 0, gain_uncertainty = 0, unexplained = 0, slope_error = 0, error = 1,
      doubt = doubt
    )
    return(c(described, unmeasured, is_measured = FALSE))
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
  leaders$gain_uncertainty <- leaders$gain_uncertainty + policy$gain_residual * gap
  size <- abs(leaders$correction)
  disagreement <- pmax.int(abs(checks$correction - leaders$correction) - size, 0)
  by_rows <- checks$refitted$move - leaders$correction[checks$refitted$index]
  unexplained <- policy$residual * (disagreement + leaders$se) + policy$refit * sum(abs(by_rows))
  verdict <- judge_ep(c(checks, result[c("converged", "is_split")], leader_shift = max(size)))
  unexplained <- pmax.int(unexplained, isTRUE(result$is_split))
  error <- max(policy$residual * size + unexplained)
  if (!is.finite(error + leaders$gain)) {
    return(check_mode(context, mode, FALSE))
  }
  c(described, leaders[c("correction", "gain", "gain_uncertainty")], list(
    unexplained = unexplained, error = min(error, 1), doubt = verdict$doubt, is_measured = TRUE,
    # The slope of the log evidence in the log rate is the sum of the probabilities, less its prior.
    slope_error = sum(by_rows / checks$refitted$share)
  ))
}
