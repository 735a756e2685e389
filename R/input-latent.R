# The prior variance of the intercept and of each standardized `keep` coefficient. A flat prior
# would have no posterior under the step likelihood, or if `keep` separates the classes.
flat_variance <- 100

#' The checked, scaled problem of a likelihood with sites on the rows
#' @param x Matrix, from [as_predictors()].
#' @param data,offset One entry a row; or for `data`, one row.
#' @param likelihood List, from [latent_likelihood()].
#' @param intercept,standardize Logical flag.
#' @param keep,order Integer vector.
#' @param random List, from [fitted_terms()].
#' @param weights Positive numbers, or `NULL`: the powers of the rows' likelihoods.
#' @return As [new_problem()], but with `data` and `offset` in place of a response, and no column
#'   projected out. `flat` holds the scaled flat `columns`, and `to_user` and `centring`, which lead
#'   from their coefficients and the others to the user's. `whole` is from [whole_design()],
#'   and the columns are measured from their `origin`.
#' @noRd
latent_problem <- function(
  x, data, offset, likelihood, intercept, standardize, keep, order = seq_len(ncol(x)),
  random = list(), weights = NULL
) {
  n <- nrow(x)
  check_size(max(n, floor(sum(weights))), intercept + length(keep))
  columns <- weighted_sizes(x, intercept || likelihood$has_baseline, weights)
  basis <- flat_basis(x, columns, keep, intercept, NULL)$columns
  used <- predictor_scaling(columns, setdiff(order, keep), standardize)
  shift <- columns$centre[used$used] / used$x_scale
  design <- if (is.matrix(x)) {
    .Call(C_scale_columns, x, as.double(used$used), columns$centre[used$used], used$x_scale, FALSE)
  } else {
    new_design(
      scale_columns(x[, used$used, drop = FALSE], 1 / used$x_scale), matrix(1, n), matrix(shift)
    )
  }
  to_user <- diag(1 / c(rep(1, intercept), columns$size[keep]), ncol(basis))
  if (intercept) {
    to_user[1, -1] <- -columns$centre[keep] / columns$size[keep]
  }
  scaling <- c(
    used,
    list(
      intercept = intercept, rows = n, mean_weight = 1, names = predictor_names(x),
      named = !is.null(colnames(x)), standardize = standardize, y_scale = 1, y_sd = 1,
      log_jacobian = 0, flat = list(keep = keep), keep_sd = columns$sd[keep]
    )
  )
  problem <- scaled_problem(
    design, n, length(shift), scaling, likelihood, data = data, offset = offset, random = random,
    weights = weights,
    flat = list(
      columns = basis, to_user = to_user,
      centring = outer(seq_len(ncol(basis)) <= intercept, -shift)
    )
  )
  c(problem, list(whole = whole_design(problem, design), origin = if (!intercept) columns$centre))
}

#' The [column_sizes()] of rows that each count as often as their weight says
#' @param x Matrix, from [as_predictors()].
#' @param intercept Logical flag.
#' @param weights Positive numbers, or `NULL`.
#' @noRd
weighted_sizes <- function(x, intercept, weights) {
  if (all(weights == 1)) {
    return(column_sizes(x, intercept))
  }
  column_sizes(x, intercept, weights / mean(weights), max(sum(weights), 2))
}

#' A problem whose linear predictor is near zero and of about unit size
#' @param problem List, from [latent_problem()].
#' @param response List, from the likelihood's `read()`.
#' @param rows Integer vector. Those that are fitted.
#' @noRd
in_engine_units <- function(problem, response, rows) {
  response <- problem$likelihood$rescaled(response, problem)
  if (!is.null(response$excess)) problem <- with_wider_priors(problem, response$excess)
  scale <- response$scale %||% 1
  problem$centre <- if (problem$scaling$intercept) response$centre %||% 0 else 0
  problem$offset <- (problem$offset + problem$centre) / scale
  if (is.matrix(problem$data)) problem$data <- t(problem$data) / scale
  maps <- c("to_user", "centring")
  problem$flat[maps] <- lapply(problem$flat[maps], `*`, scale)
  weights <- problem$weights %||% 1
  # user_evidence() changes the units of each row once.
  log_jacobian <- sum(weights * response$log_jacobian[rows]) + sum(1 - weights) * log(scale)
  problem$scaling[c("y_scale", "y_sd", "log_jacobian")] <- list(scale, scale, log_jacobian)
  problem$cuts <- if (!is.null(response$cuts)) cut_settings(response)
  problem
}

#' The cut points of ordered classes, as `src/bridge` reads them
#' @noRd
cut_settings <- function(response) {
  list(cuts = response$cuts, learns_cuts = response$learns_cuts + 0)
}

#' The flat coefficients given the others, as [flat_map()] and [with_intercept()] would have them
#' @param flat List of `mean`, `loading` and `root`, for the scaled flat columns. A sampler's also
#'   has `cross`, the covariance of their scatter with the other coefficients.
#' @param problem List, from [latent_problem()].
#' @noRd
latent_flat_map <- function(flat, problem) {
  flat <- lapply(flat, function(part) problem$flat$to_user %*% part)
  flat$mean <- drop(flat$mean) + (problem$centre %||% 0) * (seq_along(flat$mean) == 1)
  flat$loading <- flat$loading + problem$flat$centring
  c(problem$scaling$flat, flat)
}
