# Tasks on the same rows, whose effects and noises are both correlated. Along the principal axes of
# the responses they are independent ridge regressions, which share each feature's relevance and
# have similar shares of signal.

#' Whether there are several tasks, all with the same `x`
#' @param tasks List, from [new_tasks()].
#' @noRd
share_rows <- function(tasks) {
  length(tasks) > 1 && all(vapply(tasks, function(task) identical(task$x, tasks[[1]]$x), TRUE))
}

#' Each task's `slab` fit, with the number of `steps` and whether they `settled`
#' @param tasks List, from [new_tasks()].
#' @param control List, from [resolve_control()].
#' @noRd
fit_shared <- function(tasks, control) {
  problem <- tasks[[1]]$problem
  x <- design_columns(problem$x, seq_len(problem$d))
  y <- vapply(tasks, function(task) task$problem$y, problem$y)
  axes <- eigen(crossprod(rbind(y)), symmetric = TRUE)
  axes <- axes$vectors[, axes$values > 1e-10 * axes$values[1], drop = FALSE]
  relevance <- rep(1 / problem$d, problem$d)
  before <- 0
  for (step in seq_len(control$max_iter)) {
    control$meter$show(paste("Fitting: step", step))
    parts <- fit_axes(scale_columns(x, sqrt(relevance)), y %*% axes, control)
    mean <- sqrt(relevance) * parts$mean
    settled <- max(abs(mean - before)) < 100 * control$tol / sqrt(problem$n)
    if (settled) break
    before <- mean
    # Repeats save eigendecompositions but can oscillate, so there is one fewer every twenty steps.
    repeats <- max(4 - step %/% 20, 1)
    if (step < control$max_iter) relevance <- updated_relevance(relevance, parts, repeats)
  }
  fits <- lapply(seq_along(tasks), function(k) {
    shares <- axes[k, ]^2
    signal <- sum(shares * parts$signal)
    learnt <- sqrt(drop(parts$fitted %*% (shares * parts$signal)))
    covariance <- new_covariance(
      signal * relevance,
      minus = t(scale_columns(sqrt(relevance) * parts$basis, learnt))
    )
    task_fit(tasks[[k]], prior_normal(), control, list(
      method = "ridge", converged = settled, iterations = step,
      mean = drop(mean %*% axes[k, ]),
      hyper = c(variance = signal / problem$d, noise_var = sum(shares * parts$noise)),
      log_evidence = sum(parts$log_evidence) / length(tasks),
      posterior = list(covariance = covariance)
    ))
  })
  list(fits = stats::setNames(fits, names(tasks)), steps = step, settled = settled)
}

#' MacKay's update of the relevances, repeated with each feature's cavity held
#'
#' Their inverse gamma prior is worth 1.5 well determined coefficients.
#'
#' @param relevance Numeric vector that sums to 1.
#' @param parts List, from [fit_axes()] at those relevances.
#' @param repeats Integer.
#' @noRd
updated_relevance <- function(relevance, parts, repeats) {
  freedom <- parts$basis^2 %*% parts$fitted
  squares <- relevance * scale_columns(parts$mean^2, 1 / parts$signal)
  updated <- relevance
  for (step in seq_len(repeats)) {
    # By so much would each coefficient grow, were its relevance alone changed.
    growth <- 1 / (freedom + (1 - freedom) * relevance / updated)
    updated <- proportions(
      (rowSums(squares * growth^2) + 1.5 / length(relevance)) / (rowSums(freedom * growth) + 1.5)
    )
  }
  updated
}

#' A ridge regression for each column of `y`, averaged over its ratio of signal to noise
#' @param x,y Matrices of contrasts.
#' @param control List, from [resolve_control()].
#' @return A list: the coefficients' `mean`; the right singular vectors `basis` of `x`, with the
#'   share of each that is `fitted`; and each column's `signal`, `noise` and `log_evidence`.
#' @noRd
fit_axes <- function(x, y, control) {
  n <- nrow(x)
  is_wide <- n < ncol(x)
  shape <- eigen(product(x, x, !is_wide, control), symmetric = TRUE)
  kept <- shape$values > 1e-10 * shape$values[1]
  values <- shape$values[kept]
  basis <- shape$vectors[, kept, drop = FALSE]
  if (is_wide) basis <- scale_columns(product(x, basis, TRUE, control), 1 / sqrt(values))
  along <- crossprod(basis, product(x, y, TRUE, control)) / sqrt(values)

  ratios <- exp(seq(-6, 8, by = 0.25))
  left <- 1 / (1 + outer(values, ratios))
  outside <- pmax(colSums(y^2) - colSums(along^2), 0)
  noise <- (crossprod(left, along^2) + rep(outside, each = length(ratios))) / n
  evidence <- (colSums(log(left)) - n * (log(2 * pi * noise) + 1)) / 2
  weights <- pooled_weights(evidence, log(ratios))
  fitted <- (1 - left) %*% weights
  list(
    mean = basis %*% (fitted * along / sqrt(values)), basis = basis, fitted = fitted,
    signal = colSums(weights * ratios * noise), noise = colSums(weights * noise),
    log_evidence = colSums(weights * evidence)
  )
}

#' Posteriors of some log ratios, which scatter with a standard deviation of 0.5 about a common one
#' @param evidence Matrix of log evidences, with a row for each point of the `grid`.
#' @param grid Numeric vector.
#' @noRd
pooled_weights <- function(evidence, grid) {
  normalized <- function(logs) t(normalize_rows(t(logs)))
  scatter <- normalize_rows(-2 * outer(grid, grid, `-`)^2)
  messages <- log(scatter %*% normalized(evidence) + 1e-300)
  others <- rowSums(messages) + stats::dlogis(grid, log = TRUE) - messages
  normalized(evidence + log(crossprod(scatter, normalized(others)) + 1e-300))
}
