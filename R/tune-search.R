#' Search for the nearest maximum; the surface remembers what was found
#' @param surface List, from [evidence_surface()].
#' @param trial A converged trial to start from.
#' @param guess Numeric vector.
#' @param optimizer String, as in [slab_control()].
#' @noRd
search_locally <- function(surface, trial, guess, optimizer) {
  climb <- climb_gradient(surface, trial, guess, tolerance = 0.02)
  if (optimizer == "Nelder-Mead") search_simplex(surface, climb, tolerance = 0.02)
}

#' The best trial on a walk that goes on until the evidence clearly falls
#'
#' On the dense side the ridge is so flat that its gradient says little about a mode further on.
#'
#' @param surface List, from [evidence_surface()].
#' @param trial A converged trial to start from.
#' @param stride Numeric vector. One step.
#' @return A list: the best `trial`, and the `covariance` along the walk that its last step
#'   suggests.
#' @noRd
scan_ridge <- function(surface, trial, stride) {
  best <- trial
  covariance <- Inf
  for (step in 1:12) {
    last <- trial
    trial <- surface$at(trial$point + stride)
    if (!is.finite(trial$value)) break
    if (trial$value > best$value) best <- trial
    covariance <- sum(stride^2) / max(sum((last$slope - trial$slope) * stride), 0)
    if (trial$value < best$value - 0.5 || sum(trial$slope * stride) < -0.5) break
  }
  list(trial = best, covariance = covariance)
}

#' Climb the evidence by BFGS
#'
#' Unlike `optim()`'s, this caps each step and backs off after a few tries: far-flung trial points
#' are where EP fails slowly, and the gradient is inexact where a site is clamped.
#'
#' @param surface List, from [evidence_surface()].
#' @param trial A converged trial to start from.
#' @param guess Numeric vector. The diagonal of the first `covariance`; a zero holds its coordinate.
#' @param tolerance Number. Stops when a step promises less log evidence than this.
#' @param covariance Matrix. An estimate of the inverse of minus the Hessian.
#' @return A list of the last `trial` and `covariance`.
#' @noRd
climb_gradient <- function(
  surface, trial, guess, tolerance, covariance = diag(guess, length(guess))
) {
  for (iteration in 1:60) {
    step <- drop(covariance %*% trial$slope)
    better <- line_search(surface, trial, step, tolerance)
    if (is.null(better) && sum(guess * trial$slope^2) > 100 * tolerance) {
      # A stale estimate can hide a slope that is still there.
      better <- line_search(surface, trial, guess * trial$slope, tolerance)
    }
    if (is.null(better)) break
    covariance <- update_covariance(
      covariance, better$point - trial$point, trial$slope - better$slope
    )
    trial <- better
  }
  list(trial = trial, covariance = covariance)
}

#' The first of a step and its fractions that gains, or `NULL`
#' @param surface List, from [evidence_surface()].
#' @param trial A converged trial to start from.
#' @param step Numeric vector.
#' @param tolerance Number.
#' @noRd
line_search <- function(surface, trial, step, tolerance) {
  for (fraction in min(1, 1.5 / max(abs(step))) * 3^-(0:2)) {
    if (fraction * sum(step * trial$slope) < tolerance) break
    other <- surface$at(trial$point + fraction * step)
    if (other$value > trial$value) {
      return(other)
    }
  }
  NULL
}

#' The BFGS update; where the evidence is not concave along the step, longer strides
#' @param covariance Matrix.
#' @param step,drop Numeric vectors: the move, and the fall in slope over it.
#' @noRd
update_covariance <- function(covariance, step, drop) {
  curvature <- sum(step * drop)
  if (curvature <= 1e-8 * sqrt(sum(step^2) * sum(drop^2))) {
    return(2 * covariance)
  }
  away <- diag(length(step)) - tcrossprod(step, drop) / curvature
  away %*% covariance %*% t(away) + tcrossprod(step) / curvature
}

#' Nelder-Mead from a simplex at the end of a climb, shaped by the curvature seen on the way
#' @param surface List, from [evidence_surface()].
#' @param climb List, from [climb_gradient()].
#' @param tolerance Number. Stops when the simplex's log evidences differ by less.
#' @noRd
search_simplex <- function(surface, climb, tolerance) {
  centre <- climb$trial
  shape <- eigen(climb$covariance, symmetric = TRUE)
  uphill <- ifelse(drop(centre$slope %*% shape$vectors) < 0, -1, 1)
  lengths <- pmin(0.25 * sqrt(abs(shape$values)), 0.8)
  edges <- shape$vectors %*% diag(uphill * lengths, length(lengths))
  # From zero, optim() steps 0.1 along each axis; a loss of 1 there makes `reltol` absolute.
  loss <- function(z) 1 + centre$value - surface$at(centre$point + drop(edges %*% z) / 0.1)$value
  stats::optim(
    numeric(length(lengths)), loss, method = "Nelder-Mead",
    control = list(reltol = tolerance, maxit = 120, warn.1d.NelderMead = FALSE)
  )
  invisible()
}
