# EP with sites on the rows. A result's vectors cover the predictors, the flat columns and the rows.

#' The EP model of a likelihood with sites on the rows
#' @param problem List, from [latent_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @noRd
latent_model <- function(problem, prior, fixed, control) {
  learns_prior_scale <- anyNA(
    fixed[has_role(model_hypers(prior, problem$likelihood), "prior_scale")]
  )
  run <- latent_runner(problem, control, learns_prior_scale)
  options <- run_options(control)
  new_ep_model(
    function(hyper, options, start) run(prior, hyper, options, start), options,
    retries = latent_retries(), restart_paths = model_restart_paths(prior, problem$likelihood),
    answer = function(result) ep_answer(split_latent_result(result, problem), problem, prior),
    refit = if (!problem$likelihood$is_normal) {
      function(prior, result) run(prior, result$hyper, rough_options(options), result)
    },
    signal = function(result) {
      rows <- row_cavities(result, problem)
      stats::var(rows$mean - problem$offset) + mean(rows$var)
    },
    carried = c("cavity_mean", "cavity_var", if (!is.null(problem$risk_sets)) "hazard"),
    problem = problem
  )
}

# Rows overshoot when all move at once.
latent_retries <- function() list(retry(0.4))

#' A function as [ep_run()], for this problem
#' @param problem List, from [latent_problem()].
#' @param control List, from [resolve_control()].
#' @param learns_prior_scale Logical. Whether the result has a [signal_penalty()].
#' @noRd
latent_runner <- function(problem, control, learns_prior_scale) {
  function(prior, hyper, options, start = NULL) {
    collect_garbage(problem$x)
    hypers <- model_hypers(prior, problem$likelihood)
    power <- hyper_powers(hypers)
    size <- learns_prior_scale * problem$d * prod(hyper^power)
    options <- with_options(options, to_beat = options$to_beat + signal_penalty(size))
    result <- latent_run(problem, prior_sites(prior, hyper), hyper, control, options, start)
    is_rate <- has_role(hypers, "rate")
    power[is_rate] <- 1 - hyper[is_rate]
    result$gradient <- result$gradient[seq_along(power)] - power * size / (1 + size)
    c(result, list(hyper = hyper, penalty = signal_penalty(size)))
  }
}

#' One run of EP on a problem's `whole` design
#' @param problem List, from [latent_problem()].
#' @param sites List, from [prior_sites()].
#' @param hyper Named numbers, in the engines' units.
#' @param control List, from [resolve_control()].
#' @param options List, from [run_options()].
#' @param start An earlier result to start from, or `NULL`.
#' @return A result whose `gradient` is in the order of the hyperparameters.
#' @noRd
latent_run <- function(problem, sites, hyper, control, options, start = NULL) {
  whole <- problem$whole
  variances <- unname(hyper[problem$likelihood$variances])
  as_columns <- which(whole$widths > 0)
  rows <- c(likelihood_sites(problem$likelihood, hyper, problem$data, control), problem$cuts)
  rows$weights <- problem$weights
  model <- c(whole[intersect(c("group", "groups"), names(whole))], list(
    prior = sites, likelihood = rows, offset = problem$offset, risk_sets = problem$risk_sets,
    widths = as.double(c(ncol(problem$flat$columns), whole$widths[as_columns])),
    variances = c(flat_variance, variances[as_columns]), group_variance = variances[whole$grouped]
  ))
  result <- .Call(C_ep_latent, whole, model, start, options, options$on_pass)
  result <- c(result$run, result[names(result) != "run"])
  counts <- c(
    prior = length(sites$hyper), flat = 1, columns = length(as_columns), rows = length(rows$hyper)
  )
  owner <- rep(c(names(counts), "groups"), c(counts, length(whole$grouped)))
  of <- function(...) result$gradient[owner %in% c(...)]
  of_likelihood <- of("rows")[seq_len(length(problem$likelihood$hypers) - length(variances))]
  result$gradient <- c(
    of("prior"), of_likelihood, of("columns", "groups")[order(c(as_columns, whole$grouped))]
  )
  result
}

#' The same for a few columns whose coefficients have standard normal priors
#' @param problem List, from [latent_problem()].
#' @param columns Matrix.
#' @param hyper Named numbers, in the engines' units.
#' @param cuts Numeric vector, or `NULL`. They are held.
#' @param control List, from [resolve_control()].
#' @param options List, from [run_options()].
#' @noRd
normal_prior_run <- function(problem, columns, hyper, cuts, control, options) {
  # A model with no coefficient at all gets one that has no room to move.
  if (ncol(columns) + ncol(problem$flat$columns) == 0) columns <- matrix(1e-4, problem$n)
  problem$whole <- whole_design(problem, columns)
  problem$cuts <- if (!is.null(cuts)) list(cuts = cuts, learns_cuts = 0)
  latent_run(problem, list(name = "normal", hyper = 1), hyper, control, options)
}

#' A function that makes quick runs of [normal_prior_run()]
#' @param problem List, from [latent_problem()].
#' @param control List, from [resolve_control()].
#' @return A function of the columns, the hyperparameters and any cuts. It gives the `mean` and
#'   `variance` of each row's cavity and the `log_evidence`, which are `NA` if EP did not converge.
#' @noRd
normal_prior_runner <- function(problem, control) {
  options <- run_options(control, tol = 0.05, max_iter = 60, first_step = 0.8, on_pass = NULL)
  function(columns, hyper, cuts) {
    result <- normal_prior_run(problem, columns, hyper, cuts, control, options)
    if (!result$converged) {
      return(list(mean = NA_real_, variance = NA_real_, log_evidence = NA_real_))
    }
    rows <- row_cavities(result, problem)
    list(mean = rows$cavity_mean, variance = rows$cavity_var, log_evidence = result$log_evidence)
  }
}

#' The rows' moments (`mean`, `var`), and those without one of their observations (`cavity_*`)
#'
#' A row of a weight over 1 stands for several observations, and so keeps the rest of its site.
#'
#' @param result List, from its `solve()`.
#' @param problem List, from [latent_problem()].
#' @noRd
row_cavities <- function(result, problem) {
  by_site <- c("cavity_mean", "cavity_var", "site_precision", "site_shift")
  rows <- lapply(result[by_site], utils::tail, problem$n)
  kept <- 1 - 1 / pmax(problem$weights %||% 1, 1)
  rest <- c(rows[1:2], lapply(rows[3:4], `*`, kept))
  list(
    cavity_mean = block_mean(rest), cavity_var = block_var(rest), mean = block_mean(rows),
    var = block_var(rows)
  )
}

#' The log evidence of the model without predictors: of one that has no room to move
#' @param problem List, from [latent_problem()].
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @noRd
latent_null_evidence <- function(problem, fixed, control) {
  problem$whole <- whole_design(problem, design_columns(problem$x, 1))
  if (!is.null(problem$likelihood$stand_in)) {
    problem$likelihood <- with_variances(
      problem$likelihood$stand_in(), vapply(problem$random, term_width, 1)
    )
  }
  none <- c(variance = 1e-10, fixed[names(problem$likelihood$hypers)])
  engine <- latent_model(problem, prior_normal(), none, control)
  fit_evidence(tune(engine, problem, prior_normal(), none, control))
}

#' What tuning takes off the evidence for the size of a prior on classes
#'
#' Where the classes can be separated, as they always can if d > n, the likelihood soon stops caring
#' about the size. The evidence still creeps up, only because the intercept's prior grows narrower
#' by comparison. This is a weak prior on the size that stops it.
#'
#' @param size Number. The prior variance of the linear predictor.
#' @noRd
signal_penalty <- function(size) log1p(size)

#' A result in the terms of the regression that the rows' sites amount to
#' @param result List, from its `solve()`.
#' @param problem List, from [latent_problem()].
#' @return `result` for the predictors alone, with the `rows`' cavities and moments, and the `flat`
#'   coefficients given the others from [latent_flat_map()].
#' @noRd
split_latent_result <- function(result, problem) {
  by_site <- c(
    "mean", "var", "inclusion", "cavity_mean", "cavity_var", "site_precision", "site_shift"
  )
  rows <- row_cavities(result, problem)
  precision <- utils::tail(result$site_precision, problem$n)
  means <- block_mean(result)
  result[by_site] <- lapply(result[by_site], utils::head, problem$d)
  system <- effect_system(problem, precision, result$hyper, result$hazard)
  result$in_d_space <- is.matrix(problem$x) && problem$whole$d <= problem$n
  result$root <- if (result$in_d_space) {
    result$root[, seq_len(problem$d), drop = FALSE]
  } else {
    scale_columns(result$root, sqrt(system$row_precision))
  }

  columns <- problem$flat$columns
  weighted <- precision_times(system, columns)
  root <- inverse_root(crossprod(weighted, columns) + diag(1 / flat_variance, ncol(columns)))
  loading <- -root %*% crossprod(root, t(design_cross(problem$x, weighted)))
  at_zero <- means[problem$d + seq_len(ncol(columns))] - loading %*% means[seq_len(problem$d)]
  flat <- latent_flat_map(list(mean = at_zero, loading = loading, root = root), problem)
  moments <- Map(`*`, rows, problem$scaling$y_scale^c(1, 2, 1, 2))
  c(result, list(rows = moments, flat = flat))
}

#' R with R R' the inverse of a positive definite matrix, which may be empty
#' @param precision Matrix.
#' @noRd
inverse_root <- function(precision) {
  if (nrow(precision) == 0) precision else backsolve(chol(precision), diag(nrow(precision)))
}
