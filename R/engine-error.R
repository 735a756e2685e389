# The error of a mixture's inclusion probabilities. Each term is the distance between two answers.

#' How far off the worst probability of a mixture may be
#' @param components List of lists. Each has its `inclusion` and, where they apply, its errors of
#'   `approximation` and `integration`, one a predictor, and its [sampling_noise()] as `noise`. Or
#'   a list of `NULL`, for draws under a prior without a spike.
#' @param weights Numeric vector, one a component.
#' @param other_weights List of such vectors, found in other ways.
#' @param weight_ranges List with an element for each sampled component: two such vectors, at the
#'   ends of the interval that its chains leave for its own weight.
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
  moved_by <- function(others) abs(mixed("inclusion", others - weights))
  by_range <- lapply(weight_ranges, function(ends) do.call(pmax, lapply(ends, moved_by)))
  terms <- cbind(
    approximation = mixed("approximation"), integration = mixed("integration"),
    weights = Reduce(`+`, c(lapply(other_weights, moved_by), by_range), numeric(d))
  )
  offset <- rowSums(terms)
  is_sampled <- !vapply(components, function(own) is.null(own$noise), TRUE)
  noise <- joint_noise(lapply(components[is_sampled], `[[`, "noise"), weights[is_sampled], d)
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

#' The noise of several independent runs together
#' @param noises List of results of [sampling_noise()].
#' @param weights Numeric vector, one a run.
#' @param d Integer. The number of predictors.
#' @return Such a result, with the `sd` of all predictors, and the largest that each run causes.
#' @noRd
joint_noise <- function(noises, weights, d) {
  index <- unique(unlist(lapply(noises, `[[`, "index")))
  roots <- Map(noises, weights, f = function(noise, weight) {
    root <- matrix(0, nrow(noise$root), length(index))
    root[, match(noise$index, index)] <- weight * noise$root
    root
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
#'
#' Where the other terms leave the sampler under a quarter of the goal, it does not chase the rest.
#'
#' @param error List, from [mixture_error()].
#' @param goal Number.
#' @noRd
error_shortfall <- function(error, goal) {
  (error$random / max(goal - (sum(error$terms) - error$random), goal / 4))^2
}
