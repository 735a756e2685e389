#' A problem: the checked, scaled data that the engines see. Every one is made here.
#' @param x A design, which is empty if only the `gram` matrix is known.
#' @param n,d Integers. The rows of the model, which may be more than are stored; and predictors.
#' @param scaling List. The way back to the user's units.
#' @param likelihood List, from [new_likelihood()].
#' @param y,xty,yty For a Gaussian response: itself, X'y and y'y.
#' @param gram X'X or `NULL`. An engine may add it later.
#' @param flat The columns that have a flat prior, as [flat_basis()] or [latent_problem()] says.
#' @param data,offset,random,weights For a likelihood with sites on the rows; see
#'   [latent_problem()].
#' @param most_rate `NULL`, or a rate at which the hyperprior is cut off.
#' @return A list of those that are given, and whether the response `varies`. Its maker may add each
#'   method's need of `memory`, and a fit its `duplicates` and `distinct` columns.
#' @noRd
scaled_problem <- function(x, n, d, scaling, likelihood = gaussian_likelihood(), y = NULL,
                           xty = NULL, yty = NULL, gram = NULL, flat = NULL, data = NULL,
                           offset = NULL, random = NULL, weights = NULL,
                           most_rate = NULL) {
  c(Filter(Negate(is.null), as.list(environment())), varies = !isTRUE(yty == 0))
}

#' The problem of a Gaussian response whose rows are scaled already
#' @param x A design, which is empty if only the `gram` matrix is known.
#' @param y For a Gaussian response.
#' @param scaling List.
#' @param n Integer.
#' @param ... Other arguments of [scaled_problem()].
#' @noRd
regression_problem <- function(x, y, scaling, n = length(y), ...) {
  xty <- drop(design_cross(x, matrix(y)))
  scaled_problem(x, n, length(xty), scaling, y = y, xty = xty, yty = sum(y^2), ...)
}

#' The number of observations in a problem, counting weights
#' @param problem List, from [scaled_problem()].
#' @noRd
total_weight <- function(problem) sum(problem$weights %||% problem$n)
