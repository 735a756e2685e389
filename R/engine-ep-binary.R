# EP for classes. A result's vectors cover the predictors, then the flat columns, then the rows.

#' @inheritParams ep_run
#' @param problem List, from [binary_problem()].
#' @noRd
binary_run <- function(problem, prior, hyper, control, start) {
  model <- list(
    prior = engine_model(prior, hyper), flat = list(family = "normal", hyper = flat_variance),
    flat_count = ncol(problem$flat$columns),
    likelihood = likelihood_sites(problem$family, hyper, problem$signs, control)
  )
  # Each hyperparameter's power in the prior variance of the linear predictor.
  power <- c(inclusion = 1, slab_var = 1, variance = 1, scale = 2, label_noise = 0)[names(hyper)]
  size <- isTRUE(control$learns_size) * problem$d * prod(hyper^power)
  control$to_beat <- control$to_beat + size_penalty(size)
  result <- .Call(C_ep_binary, problem$whole, model, start, control, control$meter$on_pass)
  power[names(hyper) == "inclusion"] <- 1 - hyper[names(hyper) == "inclusion"]
  result$gradient <- result$gradient[-(length(prior$hyper) + 1)] - power * size / (1 + size)
  c(result, penalty = size_penalty(size))
}

#' What tuning takes off the evidence for the size of a prior on classes
#'
#' Where the classes can be separated, as they always can if d > n, the likelihood soon stops caring
#' about the size. The evidence still creeps up, only because the intercept's prior grows narrower
#' by comparison. This is a weak prior on the size that stops it.
#'
#' @param size Number. The prior variance of the linear predictor.
#' @noRd
size_penalty <- function(size) log1p(size)

#' A result in the terms of the regression that the rows' sites amount to
#' @inheritParams binary_run
#' @param result List, from [ep_solve()].
#' @return `result` for the predictors alone, with the `rows`' part and the `flat` coefficients
#'   given the others, as for [binary_flat_map()].
#' @noRd
split_binary_result <- function(result, problem) {
  by_site <- c(
    "mean", "var", "inclusion", "cavity_mean", "cavity_var", "site_precision", "site_shift"
  )
  rows <- lapply(result[by_site], utils::tail, problem$n)
  result[by_site] <- lapply(result[by_site], utils::head, problem$d)
  result$in_d_space <- is.matrix(problem$x) && problem$whole$d <= problem$n
  result$root <- if (result$in_d_space) {
    result$root[, seq_len(problem$d), drop = FALSE]
  } else {
    scale_columns(result$root, sqrt(rows$site_precision))
  }

  columns <- problem$flat$columns
  weighted <- columns * rows$site_precision
  root <- inverse_root(crossprod(weighted, columns) + diag(1 / flat_variance, ncol(columns)))
  solved <- function(products) root %*% crossprod(root, products)
  c(result, list(rows = rows[c("cavity_mean", "cavity_var")], flat = list(
    mean = solved(crossprod(columns, rows$site_shift - rows$site_precision * problem$y)),
    loading = -solved(t(design_cross(problem$x, weighted))), root = root
  )))
}

#' How far the most doubtful inclusion probabilities move when each predictor is held in and out
#'
#' EP judges a predictor with the rows' sites as they are, although they would change if it came or
#' went. That matters where a few strong signals nearly separate the classes. The evidences of two
#' refits let them change.
#'
#' @inheritParams split_binary_result
#' @inheritParams ep_run
#' @return The largest move, or `NULL` if it is not measured.
#' @noRd
refit_shift <- function(result, problem, prior, control) {
  inclusion <- result$inclusion[seq_len(problem$d)]
  if (!has_spike(prior) || !result$converged || sum(inclusion) > 30) {
    return(NULL)
  }
  doubt <- inclusion * (1 - inclusion)
  odds <- prior$odds %||% rep(1, problem$d)
  shift <- function(j) {
    held <- vapply(c(1e-30, 1e30), function(times) {
      prior$odds <- replace(odds, j, times)
      fit_evidence(ep_run(problem, prior, result$hyper, rough_control(control), result))
    }, numeric(1))
    prior_odds <- stats::qlogis(result$hyper[["inclusion"]]) + log(odds[j])
    if (all(is.finite(held))) abs(stats::plogis(diff(held) + prior_odds) - inclusion[j]) else 1
  }
  max(vapply(utils::head(order(-doubt), min(5, sum(doubt > 0.005))), shift, numeric(1)), 0)
}

#' R with R R' the inverse of a positive definite matrix, which may be empty
#' @param precision Matrix.
#' @noRd
inverse_root <- function(precision) {
  if (nrow(precision) == 0) precision else backsolve(chol(precision), diag(nrow(precision)))
}

#' Fix the size of the prior, which the step likelihood cannot tell
#' @inheritParams tune
#' @noRd
fix_prior_size <- function(fixed, prior, problem) {
  size <- if (has_spike(prior)) {
    c(slab_var = problem$d^-0.5)
  } else {
    prior_start(prior, 1 / problem$d, fixed)
  }
  if (is.na(fixed[[names(size)]])) fixed[names(size)] <- size
  fixed
}
