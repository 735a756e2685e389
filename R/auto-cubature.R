# Integrals over a few dimensions, at a cost that is linear in their number. A node is a list of its
# `point`, and the `value` and the `slope` there of a log density.

#' The integral of a density about its mode
#'
#' Each axis of a normal approximation gets a trapezoid rule, which goes out as far as the density
#' has weight. The axes are then taken as independent, and their effects on a mean as additive.
#'
#' @param centre A node near the mode.
#' @param covariance Matrix. A guess at the covariance. One that is too small only costs more nodes.
#' @param run Function of a point. It gives a node, or `NULL` if it fails.
#' @param least_sds Numeric vector. What the standard deviations along the axes are known to exceed.
#' @return A list: the `log_mass`; the `nodes`, and their `weights` in a mean, of which the centre's
#'   may be negative; the share that was `lost` in the tails or to failures; and the `sds` along the
#'   axes.
#' @noRd
cubature <- function(centre, covariance, run, least_sds = 0) {
  root <- t(chol(covariance))
  # A longer step than 2 would miss the shape of the hyperprior.
  steps <- pmin(policy$node_step * pmax(diag(root), least_sds), 2) / diag(root)
  axes <- lapply(seq_along(steps), function(axis) {
    sides <- lapply(c(-1, 1) * steps[axis], function(step) walk_axis(centre, root, axis, step, run))
    joined <- function(name) c(sides[[1]][[name]], sides[[2]][[name]])
    nodes <- c(list(centre), joined("nodes"))
    heights <- c(1, joined("heights"))
    along <- vapply(nodes, function(node) node$point[axis], 1)
    weights <- heights / sum(heights)
    list(
      nodes = nodes[-1], weights = weights[-1], lost = sum(joined("lost")) / sum(heights),
      log_width = log(steps[axis] * root[axis, axis] * sum(heights)),
      sd = sqrt(sum(weights * (along - sum(weights * along))^2))
    )
  })
  weights <- unlist(lapply(axes, `[[`, "weights"))
  list(
    log_mass = centre$value + sum(pluck(axes, "log_width")),
    nodes = c(list(centre), do.call(c, lapply(axes, `[[`, "nodes"))),
    weights = c(1 - sum(weights), weights), lost = min(sum(pluck(axes, "lost")), 1),
    sds = pluck(axes, "sd")
  )
}

#' The nodes on one side of the centre
#' @param centre A node near the mode.
#' @param root Matrix, lower triangular. Its columns are the axes.
#' @param axis Integer.
#' @param step Number. From one node to the next, in units of that axis.
#' @param run Function of a point.
#' @return A list of the `nodes`, their `heights` over the centre's, and the height that was `lost`.
#'   The last height includes the tail beyond it, of which a share counts as lost.
#' @noRd
walk_axis <- function(centre, root, axis, step, run) {
  nodes <- list()
  heights <- numeric()
  move <- step * root[, axis]
  aim <- centre$point
  slope <- sum(centre$slope * move)
  tail <- exp(slope - step^2 / 2)
  for (count in seq_len(most_nodes)) {
    node <- on_ridge(run(aim + move), centre, root, axis, run)
    if (!isTRUE(is.finite(node$value))) break
    move <- node$ridge - aim
    aim <- node$ridge
    bend <- min(sum(node$slope * move) - slope, 0)
    slope <- sum(node$slope * move)
    log_height <- min(node$value + node$rise - centre$value, 50)
    height <- exp(log_height)
    tail <- exp(min(log_height + slope + bend / 2, 100)) / -expm1(min(slope + bend, -0.1))
    is_last <- tail < policy$least_share * (2 + 3 * (sum(heights) + height))
    nodes <- c(nodes, list(node))
    heights <- c(heights, height + is_last * tail)
    if (is_last) {
      return(list(nodes = nodes, heights = heights, lost = policy$residual * tail))
    }
  }
  is_at_bound <- identical(node$value, -Inf)
  list(nodes = nodes, heights = heights, lost = if (is_at_bound) 0 else min(tail, 1 + sum(heights)))
}

most_nodes <- 20

#' A node, moved along the later axes until the density slopes along them as it does at the centre
#'
#' The variances of the signal and the noise have a nearly fixed sum, so in logs their ridge bends.
#'
#' @param node A node, or `NULL`.
#' @param centre A node near the mode.
#' @param root Matrix, lower triangular.
#' @param axis Integer.
#' @param run Function of a point.
#' @return The node, with the point on the `ridge` that is beside it, and the `rise` in value there.
#' @noRd
on_ridge <- function(node, centre, root, axis, run) {
  step_from <- function(node) {
    drop((node$slope - centre$slope) %*% root) * (seq_len(ncol(root)) > axis)
  }
  if (!isTRUE(is.finite(node$value))) {
    return(node)
  }
  if (sum(step_from(node)^2) > 1 / 4) {
    moved <- run(node$point + drop(root %*% step_from(node)))
    if (isTRUE(is.finite(moved$value)) && sum(step_from(moved)^2) < sum(step_from(node)^2)) {
      node <- moved
    }
  }
  step <- drop(root %*% step_from(node)) / max(1, sqrt(sum(step_from(node)^2)))
  c(node, list(ridge = node$point + step, rise = sum(step * (node$slope + centre$slope)) / 2))
}
