#' What [new_fit()] needs of a run of EP
#' @param result List, from a model's `solve()`.
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @noRd
ep_answer <- function(result, problem, prior) {
  parts <- if (is.null(result$site_roots)) scalar_posterior else grouped_posterior
  parts <- parts(result, problem, prior)
  c(result[c("hyper", "converged", "iterations", "inclusion")], list(
    method = "ep", tuning = result$tuning, flat = result$flat, rows = result$rows,
    cuts = result$cuts,
    # The block's mean fits the data as a whole; unconverged tilted means need not.
    mean = if (result$converged) result$mean else parts$block_mean,
    log_evidence = if (result$converged) result$log_evidence,
    posterior = c(parts$posterior, list(var = result$var)),
    diagnostics = c(
      result[c("mismatch", "restarts", "freedom")], is_split = if (isTRUE(result$is_split)) TRUE
    ),
    trouble = if (!result$converged) ep_trouble(result)
  ))
}

#' The warning of a run of EP that did not converge
#' @param result List, from a run of EP that did not converge.
#' @noRd
ep_trouble <- function(result) {
  paste0(
    "EP did not converge: after ", counted(result$iterations, "pass", "passes"),
    " its moments still differ by ", format(result$mismatch, digits = 2),
    " posterior standard deviations. The estimates are its best damped ones and may be far off."
  )
}

#' EP's normal approximation, for a prior with one site a coefficient
#' @param result List, from a model's `solve()`.
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @return A list of the `posterior` and the `block_mean`.
#' @noRd
scalar_posterior <- function(result, problem, prior) {
  site_var <- 1 / result$site_precision
  var <- block_var(result)
  covariance <- if (is.null(result$root)) {
    new_covariance(diagonal = var)
  } else if (result$in_d_space %||% !is.null(problem$gram)) {
    new_covariance(plus = result$root)
  } else {
    new_covariance(
      site_var, minus = problem$x, left = result$root, right = site_var, variance = var
    )
  }
  if (result$converged) {
    clamped <- which(result$var > pmax(result$cavity_var, 1.01 * var))
    covariance <- widen(covariance, var, result$var, clamped)
  }
  list(
    posterior = c(
      list(covariance = covariance), prior["group_sizes"][!is.null(prior$group_sizes)],
      result[c("cavity_mean", "cavity_var", "site_precision", "site_shift")]
    ),
    block_mean = block_mean(result)
  )
}

#' The mean of the Gaussian approximation: each cavity times its site
#' @param result List of the cavities' and the sites' parameters.
#' @noRd
block_mean <- function(result) {
  (result$cavity_mean + result$site_shift * result$cavity_var) /
    (1 + result$site_precision * result$cavity_var)
}

#' The variance of the Gaussian approximation: each cavity times its site
#' @param result List of the cavities' and the sites' parameters.
#' @noRd
block_var <- function(result) {
  1 / (1 / result$cavity_var + result$site_precision)
}

#' EP's normal approximation, for a prior with one site a group
#' @param result List, from a model's `solve()`.
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @return As [scalar_posterior()].
#' @noRd
grouped_posterior <- function(result, problem, prior) {
  sizes <- prior$group_sizes
  # Each group holds its k x k root and then its k means.
  group <- rep(seq_along(sizes), sizes^2)
  within <- sequence(sizes^2) - 1
  first <- cumsum(c(1, sizes))[group]
  values <- result$site_roots[cumsum(c(1, sizes * (sizes + 1)))[group] + within]
  roots <- Matrix::sparseMatrix(
    first + within %/% sizes[group], first + within %% sizes[group], x = values
  )
  covariance <- new_covariance(
    plus = new_design(roots), minus = product(result$whitened, Matrix::crossprod(roots))
  )
  posterior <- list(covariance = covariance, group_sizes = sizes)
  list(posterior = posterior, block_mean = result$block_mean)
}

#' The problem in no more rows than it has columns, since EP with groups works in n-space
#' @param problem List, from [new_problem()], with `gram` if it is tall.
#' @noRd
fewest_rows <- function(problem) {
  d <- problem$d
  if (length(problem$y) <= d + 1) {
    return(problem)
  }
  rows <- equivalent_rows(
    rbind(cbind(problem$gram, problem$xty), c(problem$xty, problem$yty)),
    max(problem$n, length(problem$y))
  )
  regression_problem(rows[, seq_len(d), drop = FALSE], rows[, d + 1], problem$scaling, problem$n)
}
