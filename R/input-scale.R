# The unit of a measured response whose rows have sites.

#' A response whose unit is within sight of its noise
#'
#' The engines search for the noise only so far below their unit, which is the response's standard
#' deviation. Outliers, a random term or a column of `keep` can make that thousands of times the
#' noise. So the unit is at most ten times the spread that those leave.
#'
#' @param response List, from [as_intervals()].
#' @param problem List, from [latent_problem()].
#' @param is_robust Logical. Whether the likelihood allows for outliers.
#' @return The response with its new `scale`, and the `excess` of the old one over that.
#' @noRd
with_unit_near_noise <- function(response, problem, is_robust = FALSE) {
  values <- interval_middles(problem$data) - problem$offset
  spread <- residual_spread(
    values - response$centre, unselected_columns(problem), problem$weights, is_robust
  )
  if (!(spread > 1e-13 * response$scale && 10 * spread < response$scale)) {
    return(response)
  }
  response$excess <- response$scale / (10 * spread)
  is_censored <- response$data[, 1] != response$data[, 2]
  response$log_jacobian <- response$log_jacobian - is_censored * log(response$excess)
  if (is_robust) response$centre <- stats::median(values)
  replace(response, "scale", 10 * spread)
}

#' The flat columns, and those of as many random terms as leave some rows to spare
#' @param problem List, from [latent_problem()].
#' @noRd
unselected_columns <- function(problem) {
  widths <- sort(vapply(problem$random, term_width, 1))
  fitting <- names(widths)[cumsum(widths) + ncol(problem$flat$columns) <= problem$n - 5]
  do.call(
    cbind, c(list(problem$flat$columns), unname(lapply(problem$random[fitting], term_columns)))
  )
}

#' The standard deviation of the residuals of least squares, or the MAD of a robust regression's
#' @param values Numeric vector.
#' @param columns Matrix, plain or sparse, which need not have full rank.
#' @param weights Numeric vector, or `NULL`.
#' @param is_robust Logical.
#' @noRd
residual_spread <- function(values, columns, weights, is_robust) {
  weights <- proportions(weights %||% rep(1, length(values)))
  residuals_of <- function(values, weights) {
    if (ncol(columns) == 0) {
      return(values)
    }
    gram <- Matrix::crossprod(sqrt(weights) * columns)
    Matrix::diag(gram) <- Matrix::diag(gram) * (1 + 1e-10) + 1e-100
    scores <- Matrix::crossprod(columns, weights * values)
    values - as.vector(columns %*% Matrix::solve(gram, scores, tol = 0))
  }
  residuals <- residuals_of(values, weights)
  inflation <- sqrt(length(values) / max(length(values) - ncol(columns), 1))
  if (!is_robust) {
    return(inflation * sqrt(sum(weights * residuals^2)))
  }
  # Reweighting by Cauchy's loss, for as long as it helps.
  spread <- Inf
  while (isTRUE(stats::mad(residuals, 0) < 0.5 * spread && stats::mad(residuals, 0) > 0)) {
    spread <- stats::mad(residuals, 0)
    for (step in 1:3) residuals <- residuals_of(residuals, weights / (1 + (residuals / spread)^2))
  }
  inflation * stats::mad(residuals, 0)
}

#' A problem whose flat coefficients and random terms keep their reach under a smaller unit
#' @param problem List, from [latent_problem()].
#' @param excess Number. The old unit over the new.
#' @noRd
with_wider_priors <- function(problem, excess) {
  problem$flat[c("columns", "to_user")] <- lapply(
    problem$flat[c("columns", "to_user")], `*`, excess
  )
  for (name in problem$likelihood$variances) {
    problem$likelihood$hypers[[name]]$starts <- problem$likelihood$hypers[[name]]$starts * excess^2
  }
  replace(problem, "whole", list(whole_design(problem, problem$x)))
}
