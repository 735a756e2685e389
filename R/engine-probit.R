# What the samplers need for probit classes; src/gibbs/probit.h has the model.

#' The regression of the latent values, with the flat coefficients integrated out
#' @param problem List, from [binary_problem()].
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
  c(assemble_problem(x, problem$signs, problem$scaling), list(
    family = problem$family,
    probit = list(
      signs = problem$signs, offset = problem$y, basis = shape$u, variance = variance, top = top,
      to_columns = scale_columns(shape$v, 1 / shape$d)
    )
  ))
}

#' Add the flat coefficients to a sampler's answer, and take out the noise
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
  answer$posterior$hyper <- answer$posterior$hyper[, -ncol(answer$posterior$hyper), drop = FALSE]
  answer$flat <- list(
    mean = colMeans(flat), loading = matrix(0, ncol(flat), problem$d),
    root = scale_columns(factors$v[own, own, drop = FALSE], factors$d[own]),
    cross = t(design_cross(draws_covariance(run$draws)$plus, centred))
  )
  answer
}
