# Beyond so many predictors the choice hardly matters, and forward selection stops.
most_selected <- 50

#' Forward selection: add the predictor that lowers the squared error most, again and again
#' @param problem List, from [new_problem()].
#' @param size Number of predictors wanted.
#' @param first Integer or `NULL`. A predictor to take first, whatever its worth.
#' @return Their indices.
#' @noRd
select_forward <- function(problem, size, first = NULL) {
  norms <- left <- column_norms(problem)
  fit <- problem$xty
  basis <- list()
  chosen <- integer()
  for (step in seq_len(min(size, most_selected, problem$n - 1))) {
    gain <- replace(fit^2 / left, !left > 1e-8 * norms, -1)
    j <- if (step == 1 && !is.null(first)) first else which.max(gain)
    if (gain[j] < 0) break
    direction <- products_with(problem, j)
    for (earlier in basis) direction <- direction - earlier * earlier[j]
    direction <- direction / sqrt(left[j])
    fit <- fit - direction * fit[j] / sqrt(left[j])
    left <- left - direction^2
    basis[[step]] <- direction
    chosen <- c(chosen, j)
    if (step %% 2 == 0) collect_garbage(problem$x)
  }
  chosen
}

#' The diagonal of X'X, and its column `j`
#' @param problem List, from [new_problem()].
#' @noRd
column_norms <- function(problem) {
  if (is.null(problem$gram)) column_squares(problem$x) else diag(problem$gram)
}

#' Column `j` of X'X
#' @param problem List, from [scaled_problem()].
#' @param j Integer.
#' @noRd
products_with <- function(problem, j) {
  problem$gram[, j] %||% drop(design_cross(problem$x, design_columns(problem$x, j)))
}

#' The posterior under independent normal priors, few of which have any variance
#' @param problem List, from [new_problem()].
#' @param variance Numeric vector, one entry a predictor.
#' @param noise Number.
#' @return A list of the `mean`, and a `root` whose cross-product is the covariance.
#' @noRd
normal_posterior <- function(problem, variance, noise) {
  active <- which(variance > 0)
  root <- matrix(0, length(active), problem$d)
  if (length(active) > 0) {
    gram <- problem$gram[active, active, drop = FALSE] %||%
      crossprod(design_columns(problem$x, active))
    precision <- gram / noise + diag(1 / variance[active], length(active))
    factor <- tryCatch(chol(precision), error = function(error) abort_breakdown())
    root[, active] <- backsolve(factor, diag(length(active)), transpose = TRUE)
  }
  list(mean = drop(crossprod(root, root %*% problem$xty)) / noise, root = root)
}
