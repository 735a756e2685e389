# A slice is the posterior at one inclusion rate, as EP sees it. It is a list of
# * its `position` on the ridge (see hyperprior.R), and the `hyper` of its highest node;
# * for its other learnt hyperparameters, in the coordinates of search_space(): their mean `point`
#   and their covariance, `spread`;
# * `height`, the log of the evidence times the hyperprior at the top, which includes the pairs'
#   `gain`; and once it is integrated, `width`, which added to that gives its log mass;
# * the coefficients' `mean`, `var` and `inclusion`, and the `scatter` of its nodes' means;
# * the `correction` to `inclusion`, the `error` that is left, and the `doubt` behind that;
# * `start`, for a run nearby.

#' What every slice of one fit needs
#' @inheritParams tune
#' @return A list of the arguments and the EP `model`; `space_at(position)`, a search space;
#'   `node(space, point, start, to_beat, run)`, a trial as from [evidence_surface()]; the `passes()`
#'   so far; and the `null_evidence()`, without predictors.
#' @noRd
new_ridge <- function(problem, prior, fixed, control) {
  hypers <- model_hypers(prior, problem$likelihood)
  is_rate <- has_role(hypers, "rate")
  units <- selection_units(prior, problem$d)
  # A model for given values, so that it adds no prior of its own.
  model <- problem$likelihood$ep_model(problem, prior, replace(fixed, is.na(fixed), 1), control)
  passes <- 0
  delayedAssign("null", problem$likelihood$null_evidence(problem, fixed, control))
  fixed_at <- function(position) replace(fixed, is_rate & is.na(fixed), rate_at(position, units))
  space_at <- function(position) {
    search_space(fixed_at(position), prior, problem$likelihood, problem$n, problem$d)
  }
  node <- function(space, point, start, to_beat = -Inf, run = model$sketch, ...) {
    point[] <- pmin.int(pmax.int(point, space$lower), space$upper)
    hyper <- space$to_hyper(point)
    belief <- log_hyperprior(hyper, hypers, is.na(fixed) & !is_rate, problem$d)
    result <- run(hyper, start, to_beat - belief$value, ...)
    passes <<- passes + result$iterations * missing(run)
    if (!result$converged) {
      return(list(point = point, value = -Inf))
    }
    slope <- space$slope(result$gradient + belief$gradient, hyper)
    blocked <- (point <= space$lower & slope < 0) | (point >= space$upper & slope > 0)
    list(
      point = point, value = result$log_evidence + belief$value, slope = slope * !blocked,
      result = result
    )
  }
  list(
    problem = problem, prior = prior, fixed = fixed, control = control, hypers = hypers,
    units = units, is_rate = is_rate, learns_rate = anyNA(fixed[is_rate]), model = model,
    point_of = space_at(position_of(1, units))$to_point,
    # Just short of a rate of 1, where the probabilities no longer show the Bayes factors.
    top = position_of(0.999, units), space_at = space_at, node = node,
    passes = function() passes, null_evidence = function() null
  )
}

#' A slice, from one run near its top
#' @param ridge List, from [new_ridge()].
#' @param position Number.
#' @param points List of points to start from. The first at which EP converges is taken.
#' @param near A slice whose `start` and `spread` to use, or `NULL`.
#' @param to_beat Number. A height well below which a rougher answer will do.
#' @return `NULL` if EP converged at none.
#' @noRd
scout_slice <- function(ridge, position, points, near = NULL, to_beat = -Inf) {
  top <- climb_slice(ridge, position, points, near, to_beat)
  if (is.null(top)) {
    return(NULL)
  }
  trial <- top$trial
  spread <- top$spread
  step <- drop(spread %*% trial$slope)
  # A step that is still long is one that the climb could not take.
  step <- step / max(1, sum(step * trial$slope))
  answer <- ridge$model$answer(c(trial$result, to_correct = TRUE))
  gain <- answer$diagnostics$evidence_gain %||% 0
  height <- trial$value + sum(step * trial$slope) / 2 + gain
  trust <- trust_in(answer)
  if (trust$error < faint_trust$error && is_faint(ridge, answer, height)) trust <- faint_trust
  c(answer[c("hyper", "mean", "inclusion", "correction")], trust, list(
    position = position, point = trial$point + step, spread = spread, var = answer$posterior$var,
    height = height, gain = gain, start = trial$result[ridge$model$carried]
  ))
}

#' The way up to that run
#' @inheritParams scout_slice
#' @param ... Another way to `run` a node.
#' @return A list of the last `trial` and the `spread` about it, or `NULL`.
#' @noRd
climb_slice <- function(ridge, position, points, near = NULL, to_beat = -Inf, ...) {
  space <- ridge$space_at(position)
  start <- near$start
  at <- function(point) {
    trial <- ridge$node(space, point, start, to_beat, ...)
    start <<- trial$result %||% start
    trial
  }
  for (point in points) {
    trial <- at(point)
    if (is.finite(trial$value)) break
  }
  if (!is.finite(trial$value)) {
    return(NULL)
  }
  spread <- near$spread %||% diag(space$spread, length(point))
  if (length(point) == 0) {
    return(list(trial = trial, spread = spread))
  }
  least_gain <- if (is.null(near)) 0.1 else 0.5
  climb <- climb_gradient(list(at = at), trial, diag(spread), least_gain, spread)
  list(trial = climb$trial, spread = bounded_spread(climb$spread))
}

#' Where a walk starts
#' @inheritParams scout_slice
#' @return The likelihood's `starts`, with the main ones as `points`. If the model has a `screen`,
#'   the dense end is climbed on that, which costs less, and gives a `height` and a `near` too.
#' @noRd
dense_end <- function(ridge) {
  starts <- ridge$problem$likelihood$starts(ridge$model, ridge$problem, ridge$prior, ridge$fixed)
  starts$points <- lapply(starts$main, ridge$point_of)
  screen <- function(hyper, ...) ridge$model$screen(replace(hyper, ridge$is_rate, 1))
  top <- if (ridge$learns_rate && !is.null(ridge$model$screen)) {
    climb_slice(ridge, ridge$top, starts$points, run = screen)
  }
  if (!is.null(top)) starts$points <- c(list(top$trial$point), starts$points)
  c(starts, list(height = top$trial$value, near = top["spread"]))
}

#' The hyperprior keeps the variance of a log to about 3, wherever the evidence is flat
#' @param spread Matrix.
#' @noRd
bounded_spread <- function(spread) {
  shape <- eigen(spread, symmetric = TRUE)
  shape$vectors %*% (pmin(pmax(shape$values, 1e-12), 3) * t(shape$vectors))
}

#' Average a slice over its other hyperparameters
#'
#' The nodes are the corners of a simplex that has the slice's mean and covariance. Their slopes
#' give a new normal approximation, and they are placed again until that agrees with the old one. A
#' narrow slice has one node, at its mean.
#'
#' @inheritParams scout_slice
#' @param slice A slice.
#' @noRd
integrate_slice <- function(ridge, slice) {
  size <- length(slice$point)
  space <- ridge$space_at(slice$position)
  is_size <- has_role(ridge$hypers, "size")[is.na(ridge$fixed) & !ridge$is_rate]
  own <- function(node) {
    lapply(node$result[c("mean", "var", "inclusion")], `[`, seq_along(slice$mean))
  }
  if (max(diag(slice$spread), 0) < policy$least_spread) {
    top <- if (size > 0) ridge$node(space, slice$point, slice$start, root = FALSE)
    if (is.null(top$result)) {
      return(slice)
    }
    height <- top$value + slice$gain + min(sum(top$slope * slice$spread %*% top$slope), 1) / 2
    # So few effects as a slice has leave their variance less sure than at the dense end.
    spread <- slice$spread + diag(2 * is_size / max(sum(slice$inclusion), 1), size)
    return(utils::modifyList(slice, c(own(top), height = height, width = log(det(spread)) / 2)))
  }
  corners <- t(sqrt(size + 1) * stats::contr.poly(size + 1))
  for (round in 1:4) {
    root <- t(chol(slice$spread))
    nodes <- lapply(seq_len(size + 1), function(i) {
      ridge$node(space, slice$point + drop(root %*% corners[, i]), slice$start, root = FALSE)
    })
    values <- trial_values(nodes)
    if (!all(is.finite(values))) {
      return(utils::modifyList(slice, unsettled_trust))
    }
    slopes <- crossprod(root, matrix(vapply(nodes, `[[`, numeric(size), "slope"), size))
    curvature <- -tcrossprod(slopes, corners) / (size + 1)
    shape <- eigen(curvature + t(curvature), symmetric = TRUE)
    scales <- pmax(shape$values / 2, 0.3)
    inverse <- shape$vectors %*% (t(shape$vectors) / scales)
    step <- drop(inverse %*% rowMeans(slopes))
    gain <- sum(step * rowMeans(slopes))
    step <- step / max(1, sqrt(sum(step^2)) / 2)
    slice$point <- slice$point + drop(root %*% step)
    slice$spread <- bounded_spread(root %*% tcrossprod(inverse, root))
    if (gain < 0.6 && all(abs(log(scales)) < 1)) break
  }
  # The pairs' term grows about as the square of the slab's variance, whose log is normal here.
  pairs <- slice$gain * exp(2 * min(sum(diag(slice$spread)[is_size]), 1))
  slice$width <- mean(values) + (min(gain, 1) + sum(scales - log(scales))) / 2 +
    sum(log(diag(root))) + pairs - slice$height
  weights <- pmax(1 + drop(step %*% corners), 0)
  moments <- mix_moments(lapply(nodes, own), weights / sum(weights))
  replace(slice, names(moments), moments)
}

#' The moments of a mixture
#' @param parts List of lists of `mean`, `var` and any `inclusion` and `scatter`.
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
    scatter = do.call(cbind, c(list(between), Filter(length, within)))
  )
}
