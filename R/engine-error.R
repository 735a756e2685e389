# The error of a mixture's inclusion probabilities. Each term is the distance between two answers.

#' How far off the worst probability of a mixture may be
#' @param components List of lists. Each has its `inclusion` and, where they apply, its errors of
#'   `approximation` and `integration`, one a predictor, and its [sampling_noise()] as `noise`. Or
#'   a list of `NULL`, for draws under a prior without a spike.
#' @param weights Numeric vector, one a component.
#' @param other_weights List of such vectors, found in other ways.
#' @param weight_ranges List with an element for each sampled component: two such vectors, at the
#'   ends of the 95% interval that its chains leave for its own weight. If those chains `sway` it,
#'   that attribute says how each segment of them does.
#' @return A list: the named `terms` of the predictor that is most at risk, whose sum is the error;
#'   the part of that sum that is `random`, and would fall in a longer run; and how much of that is
#'   owed to each sampled component, `by_run`, with their `run_weights`.
#' @noRd
mixture_error <- function(components, weights, other_weights = list(), weight_ranges = list()) {
  if (is.null(components[[1]])) {
    return(list(random = 0, by_run = 0, run_weights = 1))
  }
  d <- length(components[[1]]$inclusion)
  mixed <- function(name, by = weights) {
    rep_len(weighted_sum(components, by, function(own) own[[name]] %||% 0), d)
  }
  moved_by <- function(others) mixed("inclusion", others - weights)
  is_sampled <- !vapply(components, function(own) is.null(own$noise), TRUE)
  shifts <- lapply(weight_ranges, function(ends) weight_shift(lapply(ends, moved_by), ends))
  by_range <- lapply(shifts, function(own) abs(own$move) * is.null(own$sway))
  terms <- cbind(
    approximation = mixed("approximation"), integration = mixed("integration"),
    weights = Reduce(`+`, c(lapply(lapply(other_weights, moved_by), abs), by_range), numeric(d))
  )
  offset <- rowSums(terms)
  noise <- joint_noise(components[is_sampled], weights[is_sampled], shifts, d)
  worst <- which.max(offset + stats::qnorm(1 - policy$risk / 2) * noise$sd)
  monte_carlo <- max(largest_deviation(noise, offset), offset) - offset[worst]
  from_ranges <- vapply(by_range, `[`, 1, worst)
  terms <- c(terms[worst, ], monte_carlo = monte_carlo)
  list(
    terms = terms / max(sum(terms), 1), random = monte_carlo + sum(from_ranges),
    run_weights = weights[is_sampled],
    by_run = noise$by_run + if (length(from_ranges) > 0) from_ranges else 0
  )
}

#' What the doubt about a sampled component's weight does to the probabilities
#' @param moves List of two numeric vectors: how far each end of the range moves them.
#' @param ends List. An element of the `weight_ranges` of [mixture_error()].
#' @return A list: the larger `move` of each, with the sign of the second; and any `sway`.
#' @noRd
weight_shift <- function(moves, ends) {
  size <- pmax.int(abs(moves[[1]]), abs(moves[[2]]))
  list(move = size * sign(moves[[2]] - moves[[1]]), sway = attr(ends, "sway"))
}

#' The noise of several independent runs together, both in their probabilities and in their weights
#' @param components List of sampled components, as in [mixture_error()].
#' @param weights Numeric vector, one a run.
#' @param shifts List of results of [weight_shift()], one a run, or empty.
#' @param d Integer. The number of predictors.
#' @return A result as of [sampling_noise()], with the `sd` of all predictors, and the largest that
#'   each run causes.
#' @noRd
joint_noise <- function(components, weights, shifts, d) {
  index <- unique(c(
    unlist(lapply(components, function(own) own$noise$index)),
    vapply(shifts, function(own) which.max(abs(own$move)), 1L)
  ))
  roots <- lapply(seq_along(components), function(i) {
    noise <- components[[i]]$noise
    root <- matrix(0, nrow(noise$root), length(index))
    root[, match(noise$index, index)] <- weights[i] * noise$root
    shift <- if (length(shifts) > 0) shifts[[i]]
    if (is.null(shift$sway)) root else root + outer(shift$sway, shift$move[index] / 1.96)
  })
  root <- do.call(rbind, c(list(matrix(0, 0, length(index))), roots))
  list(
    index = index, root = root, sd = replace(numeric(d), index, sqrt(colSums(root^2))),
    by_run = vapply(roots, function(own) sqrt(max(colSums(own^2))), 1)
  )
}

#' The error that the worst predictor exceeds with no more than the accepted risk
#'
#' It is simulated, since the errors of many predictors may be one error or many.
#'
#' @param noise List, from [joint_noise()].
#' @param offset Numeric vector. Each predictor's other errors.
#' @noRd
largest_deviation <- function(noise, offset) {
  if (length(noise$index) == 0) {
    return(0)
  }
  count <- 400
  normals <- matrix(stats::rnorm(count * nrow(noise$root)), count)
  errors <- abs(product(normals, t(noise$root))) + rep(offset[noise$index], each = count)
  largest <- errors[cbind(seq_len(count), max.col(errors, "first"))]
  sort.int(largest)[ceiling(count * (1 - policy$risk))]
}

#' How many times longer sampling would need to be for an error to meet its goal
#' @param error List, from [mixture_error()].
#' @param goal Number.
#' @noRd
error_shortfall <- function(error, goal) {
  (error$random / room_for_noise(lasting_error(error), goal))^2
}

# The part of an error that no length of run would lower.
lasting_error <- function(error) sum(error$terms) - error$random

#' Where lasting errors leave the sampler under a quarter of the goal, it does not chase the rest
#' @param lasting Number.
#' @inheritParams error_shortfall
#' @noRd
room_for_noise <- function(lasting, goal) max(goal - lasting, goal / 4)

#' Whether a longer run will aim to meet the goal
#' @inheritParams error_shortfall
#' @noRd
leaves_room <- function(error, goal) {
  room_for_noise(lasting_error(error), goal) <= goal - lasting_error(error)
}
