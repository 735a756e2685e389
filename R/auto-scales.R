# The average over the scales at one rate. Laplace's approximation at a peak is corrected by a
# cubature rule, which has two more nodes for each scale.

#' A grid whose fits are averaged over their scales
#'
#' Laplace's approximation gets better as the model grows. So the rule goes up from the sparsest fit
#' that has weight until it hardly changes a probability, and the other fits borrow its correction.
#'
#' @inheritParams moved_to_rate
#' @param grid A `grid`.
#' @noRd
integrate_scales <- function(context, grid) {
  fits <- grid$fits
  if (length(fits) == 0 || !any(context$is_scale)) {
    return(grid)
  }
  has_weight <- shares_of(pluck(fits, "log_mass")) > policy$least_share &
    vapply(fits, function(fit) fit$is_measured && !isTRUE(fit$is_left_to_sampler), TRUE)
  averaged <- integer()
  for (i in rev(which(has_weight))) {
    fits[[i]] <- with_scale_correction(fits[[i]], scale_correction(context, fits[[i]]))
    averaged <- c(averaged, i)
    correction <- fits[[i]]$by_scales
    is_slight <- max(abs(correction$inclusion), correction$lost) < context$control$error / 4
    if (is_slight && all(lengths(lapply(fits[seq_len(i)], `[[`, "peaks")) == 1)) break
  }
  for (i in if (length(averaged) > 0) setdiff(seq_along(fits), averaged)) {
    nearest <- fits[[averaged[which.min(abs(averaged - i))]]]
    fits[[i]] <- with_scale_correction(fits[[i]], nearest$by_scales, is_own = FALSE)
  }
  replace(grid, "fits", list(fits))
}

#' A fit with what the average over the scales adds to it
#' @param fit One of the fits of a `grid`.
#' @param correction List, from [scale_correction()], which the fit keeps as `by_scales`.
#' @param is_own Logical. If not, it is another rate's, and counts toward the error of the
#'   probabilities without changing them.
#' @noRd
with_scale_correction <- function(fit, correction, is_own = TRUE) {
  fit$by_scales <- correction
  fit$log_mass <- fit$log_mass + correction$log_mass
  fit$point <- fit$point + correction$point
  fit$mean <- fit$mean + correction$mean
  fit$var <- fit$var * correction$var_ratio
  fit$scatter <- correction$scatter
  if (is_own) {
    fit[names(correction$own)] <- correction$own
    fit$unexplained <- fit$unexplained + correction$lost
    fit$error <- min(fit$error + correction$lost, 1)
  }
  fit
}

#' What the average over the scales at one rate adds to the answer at their peak
#' @inheritParams moved_to_rate
#' @inheritParams with_scale_correction
#' @return A list: the changes in the `log_mass` and the `inclusion` probabilities from Laplace's
#'   approximation; the changes in the `point`, the `mean` and (as `var_ratio`) the variance, with the
#'   `scatter` of [mix_moments()]; the share that was `lost` to nodes at which EP failed; and the
#'   fields that are this rate's `own`.
#' @noRd
scale_correction <- function(context, fit) {
  space <- scale_space(context, fit$log_size)
  rules <- lapply(fit$peaks, function(peak) {
    cubature(peak$node, peak$spread, function(point) {
      if (any(abs(space$inside(point) - point) > 1e-9)) {
        return(list(value = -Inf))
      }
      node <- if (context$budget$left() > 0) {
        run_node(context, space, point, peak$start, root = FALSE)
      }
      if (isTRUE(is.finite(node$value))) node_summary(context, node)
    })
  })
  joined <- function(name) do.call(c, lapply(rules, `[[`, name))
  nodes <- joined("nodes")
  weights <- shares_of(joined("log_weights"))
  averaged <- function(name) weighted_sum(nodes, weights, function(node) node[[name]])
  peak_shares <- shares_of(pluck(rules, "laplace"))
  moments <- mix_moments(nodes, moment_weights(context, nodes, weights))
  log_mass <- log_sum_exp(joined("log_weights"))
  list(
    log_mass = log_mass - log_sum_exp(pluck(rules, "laplace")),
    inclusion = averaged("inclusion") -
      weighted_sum(rules, peak_shares, function(rule) rule$at_peak("inclusion")),
    point = averaged("point") - fit$point, mean = moments$mean - fit$mean,
    var_ratio = moments$var / pmax.int(fit$var, .Machine$double.xmin), scatter = moments$scatter,
    lost = sum(peak_shares * pluck(rules, "lost")),
    own = list(
      log_mass = log_mass + fit$gain, inclusion = averaged("inclusion"),
      rate_slope = averaged("rate_slope"), runs = length(nodes)
    )
  )
}

#' The integral of a density about its peak
#'
#' The nodes are those of the unscented transform: the centre, and two on each axis of a normal
#' approximation. Each is weighted by the density over that normal's, so a spread or a centre that is
#' somewhat off does little harm.
#'
#' @param centre A node near the peak: a list of its `point`, its log density `value` and its
#'   `slope`.
#' @param spread Matrix. A guess at the covariance.
#' @param run Function of a point. It gives such a node, or `NULL` if it fails.
#' @return A list: the `nodes` and their `log_weights`, whose sum is the integral; the share that was
#'   `lost` to failures; and to compare them with, the log integral by the `laplace` approximation
#'   and a function that gives any part of a node `at_peak()`.
#' @noRd
cubature <- function(centre, spread, run) {
  count <- length(centre$point)
  radius <- sqrt(max(count, 3))
  root <- t(chol(spread))
  axes <- rep(seq_len(count), each = 2)
  sides <- rep(c(-1, 1), count)
  outer_nodes <- Map(axes, sides, f = function(axis, side) {
    node <- run(centre$point + side * radius * root[, axis])
    if (isTRUE(is.finite(node$value))) on_ridge(node, centre, root, axis, run) else node
  })
  nodes <- c(list(centre), outer_nodes)
  rule <- c(1 - count / radius^2, rep(1 / (2 * radius^2), 2 * count))
  has_failed <- lengths(nodes) == 0
  values <- vapply(nodes, function(node) node$value %||% -Inf, 1)
  heights <- values + c(0, rep(radius^2 / 2, 2 * count))
  # With three scales or more the centre has no weight, but it stands in for the nodes that failed.
  heights[has_failed] <- centre$value
  nodes[has_failed] <- list(centre)
  is_inside <- is.finite(heights)
  c(
    list(
      nodes = nodes[is_inside], lost = sum(rule[has_failed]),
      log_weights = (heights + log(pmax(rule, 1e-6)) + log_volume(spread))[is_inside]
    ),
    laplace_of(centre, outer_nodes, spread)
  )
}

#' A node, moved along the later axes to where the density is highest if it is far from there
#'
#' The variances of the signal and the noise have a nearly fixed sum, so in logs their ridge bends.
#'
#' @param node A node.
#' @param root Matrix, lower triangular. Its columns are the axes.
#' @param axis Integer. That on which the node lies.
#' @inheritParams cubature
#' @noRd
on_ridge <- function(node, centre, root, axis, run) {
  step <- drop((node$slope - centre$slope) %*% root) * (seq_len(ncol(root)) > axis)
  higher <- if (sum(step^2) > 1) run(node$point + drop(root %*% step))
  if (isTRUE(higher$value > node$value)) higher else node
}

#' Laplace's approximation, with the curvature that the slopes of some nodes show
#' @inheritParams cubature
#' @param outer_nodes List of nodes, in pairs on either side of the centre.
#' @return The `laplace` and `at_peak` of [cubature()].
#' @noRd
laplace_of <- function(centre, outer_nodes, spread) {
  count <- length(centre$point)
  is_sound <- vapply(outer_nodes, function(node) isTRUE(is.finite(node$value)), TRUE)
  outer_nodes[!is_sound] <- list(centre)
  across <- function(name) {
    values <- do.call(cbind, lapply(outer_nodes, `[[`, name))
    values[, 2 * seq_len(count), drop = FALSE] - values[, 2 * seq_len(count) - 1, drop = FALSE]
  }
  moves <- across("point")
  for (axis in seq_len(count)) {
    spread <- update_spread(spread, moves[, axis], -across("slope")[, axis])
  }
  step <- newton_step(bounded_spread(spread), centre$slope)
  along <- qr.coef(qr(moves), step)
  list(
    laplace = centre$value + sum(step * centre$slope) / 2 + log_volume(bounded_spread(spread)),
    at_peak = function(name) centre[[name]] + drop(across(name) %*% replace(along, is.na(along), 0))
  )
}

#' The nodes' weights in the coefficients' moments
#'
#' Without a noise to set their scale, coefficients that separate the classes grow with the prior's
#' size without bound. That hardly changes a prediction, but one normal with the moments of so heavy
#' a tail would. So sizes far from the central one count for less.
#'
#' @inheritParams moved_to_rate
#' @param nodes List.
#' @param weights Numeric vector. Their posterior probabilities.
#' @noRd
moment_weights <- function(context, nodes, weights) {
  is_size <- context$is_size[context$is_scale]
  if (any(has_role(context$hypers, "noise")) || !any(is_size)) {
    return(weights)
  }
  log_size <- vapply(nodes, function(node) node$point[is_size], 1)
  proportions(weights * stats::dnorm(log_size, sum(weights * log_size)))
}

#' The moments of a mixture
#' @param parts List of lists of `mean`, `var` and any `scatter`.
#' @param weights Numeric vector that sums to 1.
#' @return Such a list. `scatter` is a root of the covariance of all the underlying nodes' means.
#' @noRd
mix_moments <- function(parts, weights) {
  parts <- parts[weights > 0]
  weights <- weights[weights > 0]
  columns <- function(name) do.call(cbind, lapply(parts, `[[`, name))
  mean <- drop(columns("mean") %*% weights)
  between <- scale_columns(columns("mean") - mean, sqrt(weights))
  within <- Map(function(part, weight) part$scatter * sqrt(weight), parts, weights)
  list(
    mean = mean, var = drop(columns("var") %*% weights) + rowSums(between^2),
    scatter = leading_root(do.call(cbind, c(list(between), Filter(length, within))))
  )
}

#' A narrower R with nearly the same R R', since the nodes' means lie along a few smooth curves
#' @param root Matrix.
#' @noRd
leading_root <- function(root) {
  shape <- eigen(product(root, root, cross = TRUE), symmetric = TRUE)
  count <- max(min(sum(shape$values > 1e-6 * shape$values[1]), 10), 1)
  product(root, t(shape$vectors[, seq_len(count), drop = FALSE]))
}
