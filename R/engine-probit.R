# What the samplers need for probit classes; src/gibbs/probit.h has the model.

#' The regression of the latent values, with the flat coefficients integrated out
#' @param problem List, from [latent_problem()].
#' @noRd
probit_problem <- function(problem) {
  columns <- problem$flat$columns
  shape <- if (ncol(columns) > 0) svd(columns) else list(u = columns, d = numeric(), v = diag(0))
  variance <- flat_variance * shape$d^2
  top <- design_cross(problem$x, shape$u)
  lost <- scale_columns(top, 1 - 1 / sqrt(1 + variance))
  x <- problem$x
  x <- if (is.list(x)) {
    new_design(x$main, cbind(x$u, shape$u), cbind(x$b, lost))
  } else {
    new_design(x, shape$u, lost)
  }
  # The response is where the latent values start.
  regression <- assemble_problem(x, problem$data, problem$scaling)
  c(replace(problem, c("x", "y", "xty", "yty"), regression[c("x", "y", "xty", "yty")]), list(
    latent = problem$data,
    probit = list(
      signs = problem$data, offset = problem$offset, basis = shape$u, variance = variance,
      top = top, to_columns = scale_columns(shape$v, 1 / shape$d)
    )
  ))
}

#' Add the flat coefficients to a sampler's answer
#' @param answer List, from [gibbs_answer()].
#' @param run List, from [run_chains()].
#' @param problem List, from [probit_problem()].
#' @noRd
probit_answer <- function(answer, run, problem) {
  flat <- tcrossprod(run$flat, problem$probit$to_columns)
  centred <- sweep(flat, 2, colMeans(flat)) / sqrt(nrow(flat) - 1)
  factors <- svd(cbind(centred, 0), nu = ncol(flat))
  own <- seq_len(ncol(flat))
  answer$posterior$flat <- sqrt(nrow(flat) - 1) * (factors$u %||% flat)
  answer$flat <- latent_flat_map(problem = problem, list(
    mean = colMeans(flat), loading = matrix(0, ncol(flat), problem$d),
    root = scale_columns(factors$v[own, own, drop = FALSE], factors$d[own]),
    cross = t(design_cross(draws_covariance(run$draws)$plus, centred))
  ))
  answer
}

#' The log probability of each row's class, averaged over a sampled fit's draws
#' @inheritParams add_latent_rows
#' @param signs Numeric vector.
#' @return A matrix: the `plain` average, and the one with the row `left_out`, by importance
#'   sampling with weights truncated at their mean times the root of their number.
#' @noRd
average_over_draws <- function(fit, x, offset, signs = 1) {
  scaling <- fit$scaling
  store <- fit$posterior$draws
  w <- stored_values(store)
  flat <- rep(scaling$flat$mean, each = store$count) + product(w, scaling$flat$loading) +
    tcrossprod(fit$posterior$flat, scaling$flat$root)
  offset <- rep_len(offset, nrow(x))
  signs <- rep_len(signs, nrow(x))
  averages <- matrix(0, nrow(x), 2, dimnames = list(rownames(x), c("plain", "left_out")))
  for (rows in in_blocks(seq_len(nrow(x)), max(1, 2^20 %/% store$count))) {
    parts <- split_predictors(x, rows, scaling)
    latent <- offset[rows] + product(parts$slopes, w) + tcrossprod(parts$flat, flat)
    chance <- pmax(stats::pnorm(signs[rows] * latent), 1e-300)
    weight <- pmin(1 / chance, rowMeans(1 / chance) * sqrt(store$count))
    averages[rows, ] <- log(c(rowMeans(chance), rowSums(weight * chance) / rowSums(weight)))
  }
  averages
}
