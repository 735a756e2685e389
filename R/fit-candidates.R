#' The likeliest predictors, with what a fit needs to treat them jointly without `x`
#' @param answer List, from an engine.
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`, from [align_prior()].
#' @param control List, from [resolve_control()].
#' @return `NULL` if the fit has no joint posterior of inclusion. Otherwise a list: their `index`,
#'   the lower triangle of their absolute `correlation`, and their prior `odds`.
#' @noRd
find_candidates <- function(answer, problem, prior, control) {
  if (!has_spike(prior) || !is.null(prior$groups) || !answer$method %in% c("ep", "gibbs")) {
    return(NULL)
  }
  index <- utils::head(order(-answer$inclusion), min(300, sum(answer$inclusion > 0.001)))
  columns <- design_subset(problem$x, index)
  products <- design_cross(columns, columns, control)
  norms <- sqrt(diag(products))
  counts <- length(index) - seq_along(index)
  below <- sequence(counts, seq_along(index) + 1L)
  own <- rep.int(seq_along(index), counts)
  correlation <- abs(products[below + (own - 1L) * length(index)]) / (norms[below] * norms[own])
  list(index = index, correlation = pmin.int(correlation, 1), odds = prior$odds[index])
}

#' Joint draws of an EP fit's candidates, in the engines' units
#'
#' Dividing their sites out of their joint normal marginal leaves a Gaussian likelihood, in which
#' the other predictors keep their sites. The sampler then gives the candidates their true prior,
#' which brings back the "this one or that one" that a normal cannot express.
#'
#' @param fit A `slab` fit.
#' @param count Integer.
#' @param covariance Matrix. The candidates' columns of the covariance, before any widening.
#' @noRd
candidate_draws <- function(fit, count, covariance = candidate_columns(fit)) {
  index <- fit$candidates$index
  size <- length(index)
  if (size == 0) {
    return(matrix(0, count, 0))
  }
  own <- lapply(
    fit$posterior[c("site_precision", "site_shift", "cavity_mean", "cavity_var")], `[`, index
  )
  mean <- block_mean(own)
  precision <- invert_covariance(covariance[index, , drop = FALSE])
  likelihood <- eigen(precision - diag(own$site_precision, size), symmetric = TRUE)
  problem <- list(
    x = numeric(size), y = 0, n = size, d = size, yty = 0,
    xty = drop(precision %*% mean) - own$site_shift,
    gram = tcrossprod(scale_columns(likelihood$vectors, sqrt(pmax(likelihood$values, 0))))
  )
  hyper <- c(engine_hyper(fit)[c("inclusion", "slab_var")], noise_var = 1)
  prior <- replace(fit$prior, "odds", list(fit$candidates$odds))
  model <- sampler_model(prior, model_hypers(prior, gaussian_likelihood()), hyper, hyper, size)
  chains <- 4
  control <- resolve_control(slab_control(chains = chains, progress = FALSE))
  included <- stats::runif(size * chains) < fit$inclusion[fit$scaling$used[index]]
  state <- list(local = matrix(included + 0, size), hyper = matrix(hyper, 3, chains))
  plan <- list(kept = 50, thin = 1, temperatures = 1)
  state <- run_chains(problem, model, state, control, plan, "")$state
  plan$kept <- ceiling(count / chains)
  draw_matrix(run_chains(problem, model, state, control, plan, "")$draws, rows = seq_len(count))
}

candidate_columns <- function(fit) {
  covariance_columns(fit$posterior$covariance, length(fit$scaling$used), fit$candidates$index)
}

#' @param covariance Matrix. Positive definite but for rounding, with any scales.
#' @noRd
invert_covariance <- function(covariance) {
  sd <- sqrt(diag(covariance))
  shape <- eigen(covariance / tcrossprod(sd), symmetric = TRUE)
  tcrossprod(scale_columns(shape$vectors / sd, 1 / sqrt(pmax(shape$values, 1e-14))))
}
