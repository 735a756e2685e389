#' The likeliest predictors, with what a fit needs to treat them jointly without `x`
#' @param answer List, from an engine.
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`, from [align_prior()].
#' @param control List, from [resolve_control()].
#' @return `NULL` if the fit has no joint posterior of inclusion. Otherwise a list: their `index`,
#'   the lower triangle of their absolute `correlation`, and their prior `odds`. A group is known by
#'   its first member, and its correlation with another is that of their closest members.
#' @noRd
find_candidates <- function(answer, problem, prior, control) {
  if (!has_spike(prior) || problem$d == 0 || !answer$method %in% c("ep", "gibbs")) {
    return(NULL)
  }
  sizes <- prior$group_sizes %||% rep(1, problem$d)
  firsts <- cumsum(sizes) - sizes + 1
  ranked <- utils::head(
    order(-answer$inclusion[firsts]), min(300, sum(answer$inclusion[firsts] > 0.001))
  )
  ranked <- ranked[cumsum(sizes[ranked]) <= max(1000, sizes[ranked[1]], na.rm = TRUE)]
  members <- sequence(sizes[ranked], firsts[ranked])
  products <- problem$gram[members, members, drop = FALSE] %||% {
    columns <- design_subset(problem$x, members)
    design_cross(columns, columns, control)
  }
  correlation <- pmin(abs(products) / tcrossprod(sqrt(diag(products))), 1)
  if (length(members) > length(ranked)) {
    by_group <- split(seq_along(members), rep(seq_along(ranked), sizes[ranked]))
    closest <- function(values) {
      vapply(
        by_group, function(j) do.call(pmax, asplit(values[, j, drop = FALSE], 2)),
        numeric(nrow(values))
      )
    }
    correlation <- matrix(closest(t(closest(correlation))), length(ranked))
  }
  index <- as.integer(firsts[ranked])
  list(index = index, correlation = correlation[lower.tri(correlation)], odds = prior$odds[index])
}

#' Joint draws of an EP fit's candidates, in the engines' units
#'
#' Dividing their sites out of their joint normal marginal leaves a Gaussian likelihood, in which
#' the other predictors keep their sites. The sampler then gives the candidates their true prior,
#' which brings back the "this one or that one" that a normal cannot express.
#'
#' @param fit A normal component, from [fit_components()].
#' @param count Integer.
#' @param covariance Matrix. The candidates' columns of the covariance, before any widening.
#' @noRd
candidate_draws <- function(fit, count, covariance = candidate_columns(fit)) {
  index <- fit$candidates$index
  size <- length(index)
  if (size == 0) {
    return(matrix(0, count, 0))
  }
  if (!is.null(fit$posterior$group_sizes)) {
    return(approximate_draws(fit, count)[, index, drop = FALSE])
  }
  sites <- lapply(
    fit$posterior[c("site_precision", "site_shift", "cavity_mean", "cavity_var")], `[`, index
  )
  mean <- block_mean(sites)
  precision <- invert_covariance(covariance[index, , drop = FALSE])
  likelihood <- eigen(precision - diag(sites$site_precision, size), symmetric = TRUE)
  problem <- scaled_problem(
    numeric(size), size, size, list(),
    y = 0, yty = 0, xty = drop(precision %*% mean) - sites$site_shift,
    gram = tcrossprod(scale_columns(likelihood$vectors, sqrt(pmax(likelihood$values, 0))))
  )
  # A fit that averages over hyperparameters has a chain at each of the values that it keeps.
  values <- fit$posterior$hyper %||% t(engine_hyper(fit))[rep(1, 4), ]
  hyper <- rbind(t(values[, c("inclusion", "slab_var")]), noise_var = 1)
  chains <- ncol(hyper)
  prior <- replace(fit$prior, "odds", list(fit$candidates$odds))
  model <- sampler_model(
    prior, model_hypers(prior, gaussian_likelihood()), hyper[, 1], hyper[, 1], size
  )
  control <- resolve_control(slab_control(chains = chains, progress = FALSE))
  guess <- unname(fit$inclusion[fit$scaling$used[index]])
  local <- matrix((stats::runif(size * chains) < guess) + 0, size)
  run <- list(state = list(local = local, hyper = hyper, coefficients = 0 * local), guess = guess)
  for (kept in c(12, ceiling(count / chains))) {
    schedule <- list(kept = kept, thin = 1, temperatures = 1)
    run <- run_chains(problem, model, run, control, schedule, "Drawing")
  }
  draw_matrix(run$draws, rows = order(rep(seq_len(kept), chains))[seq_len(count)])
}

#' The columns of the posterior covariance that belong to a fit's candidates
#' @param fit A normal component.
#' @noRd
candidate_columns <- function(fit) {
  covariance_columns(fit$posterior$covariance, length(fit$scaling$used), fit$candidates$index)
}

#' The inverse of a covariance matrix that may be nearly singular
#' @param covariance Matrix. Positive definite but for rounding, with any scales.
#' @noRd
invert_covariance <- function(covariance) {
  sd <- sqrt(diag(covariance))
  shape <- eigen(covariance / tcrossprod(sd), symmetric = TRUE)
  tcrossprod(scale_columns(shape$vectors / sd, 1 / sqrt(pmax(shape$values, 1e-14))))
}
