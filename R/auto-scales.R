# The average over the scales at one rate.

#' A grid whose fits are averaged over their scales
#'
#' The rule is used from the sparsest fit that has weight to the densest. The others borrow from the
#' nearest of those.
#'
#' @param context List, from [new_context()].
#' @param grid A `grid`.
#' @noRd
integrate_scales <- function(context, grid) {
  fits <- grid$fits
  if (length(fits) == 0 || !any(context$is_scale)) {
    return(grid)
  }
  is_usable <- vapply(fits, function(fit) fit$is_measured && !fit$is_left_to_sampler, TRUE)
  least <- policy$least_share / 3 / effort_share(context$control)^2
  with_weight <- which(is_usable & shares_of(pluck(fits, "log_mass")) > least)
  if (length(with_weight) == 0) {
    return(grid)
  }
  averages <- list()
  average <- list(sds = 0)
  for (i in intersect(max(with_weight):min(with_weight), which(is_usable))) {
    average <- average_over_scales(context, fits[[i]], average$sds)
    averages <- c(averages, list(c(average, index = i)))
  }
  grid$fits <- lapply(seq_along(fits), function(i) {
    distances <- abs(pluck(averages, "index") - i)
    with_scale_average(fits[[i]], averages[[which.min(distances)]], min(distances))
  })
  grid
}

#' A fit with what an average over the scales adds to it
#' @param fit One of the fits of a `grid`.
#' @param average List, from [average_over_scales()].
#' @param distance Integer. By how many steps of the grid its rate differs from the fit's. Another
#'   rate's average counts toward the error of the probabilities without changing them.
#' @return The fit, with how far its `log_mass` and `inclusion` are in doubt `by_scales`.
#' @noRd
with_scale_average <- function(fit, average, distance) {
  fit$point <- fit$point + average$point_change
  fit$mean <- fit$mean + average$mean_change
  fit$var <- fit$var * average$var_ratio
  fit$scatter <- average$scatter
  # The scales' volume changes by at most the root of the rate. The rule's own errors are a small
  # share of those that it corrects.
  share <- policy$rule_residual^if (distance == 0) 2 else 1
  fit$by_scales <- list(
    log_mass = share * (distance * policy$stride + max(average$sds) / 3),
    inclusion = share * average$inclusion_change
  )
  if (distance == 0) {
    fit[names(average$fields)] <- average$fields
    fit$unexplained <- fit$unexplained + average$lost
    fit$error <- min(fit$error + average$lost, 1)
  } else {
    fit$log_mass <- fit$log_mass - log_volume(fit$covariance) + average$log_volume
  }
  fit
}

#' The average over the scales at one rate
#' @param context List, from [new_context()].
#' @param fit One of the fits of a `grid`.
#' @param sparser_sds Numeric vector. The `sds` at the next sparser rate, which are
#'   little larger than these.
#' @return A list:
#' * the `fields` that replace the fit's;
#' * the `inclusion_change`, `point_change`, `mean_change` and `var_ratio` from the mode's values,
#'   and the `scatter` of [mix_moments()];
#' * the highest mode's `sds`, and its `log_volume`, which is its mass over its height;
#' * the share that was `lost` in the tails, or where EP failed.
#' @noRd
average_over_scales <- function(context, fit, sparser_sds = 0) {
  space <- scale_space(context, fit$log_expected_size)
  least_sds <- 0.75 * sparser_sds * (length(fit$modes) == 1)
  rules <- lapply(fit$modes, function(mode) {
    cubature(mode$node, mode$covariance, least_sds = least_sds, function(point) {
      if (any(abs(space$inside(point) - point) > 1e-9)) {
        return(list(value = -Inf))
      }
      node <- if (context$budget$left() > 0) {
        run_node(context, space, point, mode$start, root = FALSE)
      }
      if (isTRUE(is.finite(node$value))) node_summary(context, node)
    })
  })
  log_masses <- pluck(rules, "log_mass")
  mode_shares <- shares_of(log_masses)
  nodes <- do.call(c, lapply(rules, `[[`, "nodes"))
  weights <- unlist(Map(function(rule, share) share * rule$weights, rules, mode_shares))
  averaged <- function(name) weighted_sum(nodes, weights, function(node) node[[name]])
  inclusion <- pmin.int(pmax.int(averaged("inclusion"), 0), 1)
  positive <- proportions(pmax(weights, 0))
  moments <- mix_moments(nodes, moment_weights(context, nodes, positive))
  height <- fit$modes[[1]]$log_mass - log_volume(fit$covariance)
  list(
    fields = list(
      log_mass = log_sum_exp(log_masses) + fit$gain, inclusion = inclusion,
      rate_slope = averaged("rate_slope"), runs = length(nodes),
      nodes = do.call(rbind, lapply(nodes, `[[`, "scales")), node_weights = positive
    ),
    inclusion_change = inclusion - fit$inclusion, point_change = averaged("point") - fit$point,
    mean_change = moments$mean - fit$mean,
    var_ratio = moments$var / pmax.int(fit$var, .Machine$double.xmin), scatter = moments$scatter,
    sds = rules[[1]]$sds, log_volume = log_masses[1] - height,
    lost = sum(mode_shares * pluck(rules, "lost"))
  )
}

#' The nodes' weights in the coefficients' moments
#'
#' Without a noise to set their scale, coefficients that separate the classes grow with the prior's
#' size without bound. That hardly changes a prediction, but one normal with the moments of so heavy
#' a tail would. So sizes far from the central one count for less.
#'
#' @param context List, from [new_context()].
#' @param nodes List.
#' @param weights Numeric vector. Their posterior probabilities.
#' @noRd
moment_weights <- function(context, nodes, weights) {
  is_prior_scale <- context$is_prior_scale[context$is_scale]
  if (any(has_role(context$hypers, "noise")) || !any(is_prior_scale)) {
    return(weights)
  }
  log_expected_size <- vapply(nodes, function(node) node$point[is_prior_scale], 1)
  proportions(weights * stats::dnorm(log_expected_size, sum(weights * log_expected_size)))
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
