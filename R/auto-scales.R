# The average over the scales at one rate, by the trapezoid rule along one axis after another.
#
# A line walks outward from the peak for as long as it finds weight, so it follows a posterior of
# any shape. Each of its points is a line along the next axis, or at the last axis a node. A point
# is a list of
# * `value`, its log mass, with its mean `slope`, and the share of it that was `lost` to failures;
# * its `nodes`, with their `log_weight`s, and their `other` ones by a second rule;
# * for a point nearby to begin with: its `centre`, a `start`, and the `root` of the covariance.

#' A fit at one rate, averaged over its scales
#' @inheritParams plan_limits
#' @param fit A fit at one rate, from the survey.
#' @param share Number. Its share of the posterior, which says how many nodes it is worth.
#' @param root Matrix or `NULL`. That of a rate nearby.
#' @return The fit with the mixture's moments, `log_mass`, mean `point` and `root`; the number of
#'   `nodes`, that `share` and the share that was `lost`; and the `other_log_mass` and
#'   `other_inclusion` of the second rule.
#' @noRd
average_scales <- function(context, fit, share, root = NULL) {
  plain <- replace(fit, c("nodes", "share"), list(1, share))
  if (length(fit$point) == 0) {
    return(plain)
  }
  space <- scale_space(context, fit$position)
  from_peak <- function(peak) {
    own <- root %||% t(chol(peak$spread))
    own <- own * widening(context, rowSums(own^2), peak$inclusion)
    list(centre = peak$point, start = peak$start, root = own)
  }
  run <- function(from) node_point(context, space, from)
  whole <- walk_line(run, 1, from_peak(fit), share, lapply(fit$rivals, from_peak))
  if (!is.finite(whole$value)) {
    return(utils::modifyList(plain, list(unexplained = 1, error = 1, lost = 1)))
  }
  weights <- shares_of(whole$log_weight)
  averaged <- function(name, by = weights) weighted_sum(whole$nodes, by, function(own) own[[name]])
  moments <- mix_moments(whole$nodes, moment_weights(context, whole$nodes, weights))
  moments$inclusion <- averaged("inclusion")
  utils::modifyList(plain, c(moments, list(
    log_mass = whole$value + fit$gain, other_log_mass = log_sum_exp(whole$other) + fit$gain,
    other_inclusion = averaged("inclusion", shares_of(whole$other)),
    point = averaged("point"), rate_slope = averaged("rate_slope"), root = whole$root,
    nodes = length(weights), unexplained = fit$unexplained + whole$lost,
    error = min(fit$error + whole$lost, 1), lost = whole$lost
  )))
}

#' The nodes' weights in the coefficients' moments
#'
#' Without a noise to set their scale, coefficients that separate the classes grow with the prior's
#' size without bound. That hardly changes a prediction, but one normal with the moments of so heavy
#' a tail would. So sizes far from the central one count for less.
#'
#' @inheritParams plan_limits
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

#' A point that is one node
#' @inheritParams run_node
#' @param from List of the `centre` at which to run, a `start` and a `root`.
#' @noRd
node_point <- function(context, space, from) {
  if (any(abs(space$inside(from$centre) - from$centre) > 1e-9)) {
    return(list(value = -Inf, lost = 0))
  }
  node <- run_node(context, space, from$centre, from$start, root = FALSE)
  if (!is.finite(node$value)) {
    return(list(value = -Inf, lost = 1))
  }
  moments <- lapply(node$result[c("mean", "var", "inclusion")], `[`, seq_len(context$problem$d))
  list(
    value = node$value, slope = node$slope, lost = 0,
    nodes = list(c(moments, node[c("point", "rate_slope")])),
    log_weight = node$value, other = node$value, centre = node$point, root = from$root,
    start = node$result[context$model$carried]
  )
}

#' The integral along one axis and all later ones
#' @param run Function of a `from`, as [node_point()].
#' @param axis Integer.
#' @param from List of a `centre`, a `start` and a `root`.
#' @param share Number. The share of the whole posterior that this line is expected to hold.
#' @param rivals List of more such lists, at other peaks.
#' @return A point.
#' @noRd
walk_line <- function(run, axis, from, share, rivals = list()) {
  origin <- from$centre[axis]
  # A step in a log of over 2 would miss how the probabilities change with it.
  sd <- from$root[axis, axis]
  step <- min(policy$scale_step * sd, 2)
  points <- list()
  visit <- function(offset, near, weight) {
    drift <- near$root[, axis] / near$root[axis, axis]
    near$centre <- near$centre + drift * (origin + offset - near$centre[axis])
    is_last <- axis == length(near$centre)
    point <- if (is_last) run(near) else walk_line(run, axis + 1, near, share * weight)
    points[[length(points) + 1]] <<- c(point, list(offset = offset, weight = weight))
  }
  visit(0, from, 0.6)
  for (rival in rivals) {
    offset <- step * round((rival$centre[axis] - origin) / step)
    if (!offset %in% pluck(points, "offset")) visit(offset, rival, 0.3)
  }
  repeat {
    line <- line_so_far(points, axis, step, sd)
    if (is.null(line)) {
      return(list(value = -Inf, lost = points[[1]]$lost))
    }
    best <- which.max(line$guess)
    weight <- exp(line$guess[best] - log_sum_exp(c(line$value, line$guess)))
    is_unfinished <- isTRUE(share * weight > policy$least_node)
    is_coarse <- step > 1.25 * policy$scale_step * line$sd
    if (all(is_unfinished, length(points) < 60)) {
      visit(line$ahead[best], start_ahead(line, best), weight)
    } else if (all(is_coarse, length(points) < 30)) {
      sd <- max(line$sd, sd / 2)
      step <- step / 2
    } else {
      whole <- sum_line(line, points, axis, step, sd)
      # A line that has no end in sight is of no smooth peak, and counts as unmeasured.
      return(replace(whole, "lost", max(whole$lost, is_unfinished)))
    }
  }
}

#' The parent of a point ahead, with its start carried on from the point before it, if there is one
#' @param line List, from [line_so_far()].
#' @param ahead Integer. Which point.
#' @noRd
start_ahead <- function(line, ahead) {
  near <- line$points[[line$parent[ahead]]]
  behind <- which(abs(line$offset - (2 * near$offset - line$ahead[ahead])) < 1e-9)
  if (length(behind) == 1 && !is.null(near$start$cavity_var)) {
    far <- line$points[[behind]]$start
    near$start$cavity_mean <- 2 * near$start$cavity_mean - far$cavity_mean
    near$start$cavity_var <- near$start$cavity_var^2 / far$cavity_var
  }
  near
}

#' What a line's points say of its shape
#' @param points List of points, each with its `offset` along the line.
#' @inheritParams walk_line
#' @param step,sd Numbers: the rule's step, and the standard deviation that it expects.
#' @return `NULL` if no point has weight. Otherwise a list: those `points` that have, with their
#'   `offset`, `value` and `slope`; the offsets `ahead` that are a step from one, with that
#'   `parent`, the curvature (`bend`) toward them and a `guess` at their value; and the `sd` that
#'   the slopes about the top imply.
#' @noRd
line_so_far <- function(points, axis, step, sd) {
  visited <- round(pluck(points, "offset") / step)
  is_sound <- is.finite(pluck(points, "value"))
  if (!any(is_sound)) {
    return(NULL)
  }
  points <- points[is_sound]
  index <- visited[is_sound]
  value <- pluck(points, "value")
  slope <- vapply(points, function(own) own$slope[axis], 1)
  parent <- rep(seq_along(points), 2)
  way <- rep(c(-1, 1), each = length(points))
  # A tail goes on bending as it has since the point before, and all of it counts in the guess.
  before <- match(index[parent] - way, index)
  bend <- pmax.int(way * (slope[before] - slope[parent]) / step, 0)
  bend[is.na(bend)] <- 1 / sd^2
  tails <- outer(slope[parent] * way, step * 1:3) - outer(bend, (step * 1:3)^2 / 2)
  is_gap <- (index[parent] + 2 * way) %in% visited | slope[parent] * way > 0
  guess <- value[parent] + ifelse(is_gap, tails[, 1], log(rowSums(exp(tails))))
  ranked <- order(-guess)
  ahead <- (index[parent] + way)[ranked]
  is_new <- !ahead %in% visited & !duplicated(ahead)
  about <- which(abs(index - index[which.max(value)]) <= 1)
  ends <- about[c(which.min(index[about]), which.max(index[about]))]
  curvature <- -diff(slope[ends]) / diff(index[ends] * step)
  list(
    points = points, offset = index * step, value = value, slope = slope,
    ahead = ahead[is_new] * step,
    parent = parent[ranked][is_new], bend = bend[ranked][is_new], guess = guess[ranked][is_new],
    sd = if (is.finite(curvature)) 1 / sqrt(max(curvature, 1 / 3)) else sd
  )
}

#' A finished line as a point
#'
#' A point that was not worth running counts with its guessed value, as a copy of its parent.
#'
#' @param line List, from [line_so_far()].
#' @inheritParams line_so_far
#' @noRd
sum_line <- function(line, points, axis, step, sd) {
  count <- length(line$value)
  owner <- c(seq_len(count), line$parent)
  offset <- c(line$offset, line$ahead)
  value <- c(line$value, line$guess)
  weights <- shares_of(value)
  own <- drop(rowsum(weights, owner))
  total <- log_sum_exp(value) + log(step)
  rescaled <- function(name, masses) {
    unlist(Map(function(point, mass) point[[name]] - point$value + mass, line$points, masses))
  }
  top <- line$points[[which.max(line$value)]]
  centres <- vapply(line$points, `[[`, top$centre, "centre")
  centres <- matrix(centres, ncol = count)[, owner, drop = FALSE]
  centres[axis, ] <- top$centre[axis] + offset - top$offset
  if (count > 1) {
    later <- seq_along(top$centre) > axis
    run_gap <- line$offset - sum(own * line$offset)
    drift <- drop(centres[, seq_len(count), drop = FALSE] %*% (own * run_gap)) /
      max(sum(own * run_gap^2), 1e-12)
    top$root[, axis] <- line$sd * (drift * later + (seq_along(later) == axis))
  }
  failed <- Filter(function(point) !is.finite(point$value), points)
  list(
    value = total, slope = weighted_sum(line$points, own, function(point) point$slope),
    lost = sum(own * pluck(line$points, "lost"), pluck(failed, "lost") * pluck(failed, "weight")),
    nodes = do.call(c, lapply(line$points, `[[`, "nodes")),
    log_weight = rescaled("log_weight", total + log(own)),
    other = rescaled("other", smooth_masses(line, step, sd)),
    centre = drop(centres %*% weights), start = top$start, root = top$root
  )
}

#' The log mass about each point of a line by a second rule
#'
#' It integrates the cubics that the points' values and slopes define. Beyond a point whose
#' neighbour was not run, it gives the tail less curvature than the first rule does.
#'
#' @inheritParams sum_line
#' @noRd
smooth_masses <- function(line, step, sd) {
  cells <- (1:20 - 0.5) / 8 * step
  is_near <- cells < step / 2
  flatter <- if (length(line$value) > 1) 0.5 else 0.8
  vapply(seq_along(line$value), function(i) {
    side <- function(way) {
      j <- which(abs(line$offset - line$offset[i] - way * step) < step / 4)
      if (length(j) == 1) {
        along <- cells[is_near] / step
        return(cubic_between(line$value[c(i, j)], way * step * line$slope[c(i, j)], along))
      }
      bend <- line$bend[line$parent == i & sign(line$ahead - line$offset[i]) == way]
      curvature <- flatter * c(bend, 1 / sd^2)[1]
      tail <- line$value[i] + way * line$slope[i] * cells - curvature * cells^2 / 2
      if (length(bend) > 0) tail else tail[is_near]
    }
    log_sum_exp(c(side(-1), side(1))) + log(step / 8)
  }, 1)
}

#' The cubic that has given values and slopes at 0 and 1
#' @param values,slopes Two numbers each, or matrices of two columns with a row for each of `along`.
#' @param along Numeric vector.
#' @noRd
cubic_between <- function(values, slopes, along) {
  ends <- matrix(c(values, slopes), ncol = 4)
  rise <- ends[, 2] - ends[, 1]
  ends[, 1] + along * rise +
    along * (1 - along) * ((1 - along) * (ends[, 3] - rise) - along * (ends[, 4] - rise))
}

#' The moments of a mixture
#' @param parts List of lists of `mean`, `var`, `inclusion` and any `scatter`.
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
    inclusion = drop(columns("inclusion") %*% weights),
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
