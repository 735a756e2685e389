# A model here is `hyper`, the `scale` and `noise_var` of each task in the user's units, and `p`,
# the transpose of P.

# Without a prior, a correlation that fits the tasks at hand runs to 1, where EP is unstable.
p_variance <- 4

#' One run of EP on a task
#' @param task List, from [new_tasks()].
#' @param hyper Named numbers, in the user's units.
#' @param p Matrix, rank by features.
#' @param options List, from [run_options()].
#' @param start An earlier result to start from, or `NULL`.
#' @param site_limit Number, as in `src/ep/dependent.h`.
#' @return The list of `call_ep_dependent()` in `src/bridge`, with `hyper` in the engines' units.
#' @noRd
task_run <- function(task, hyper, p, options, start = NULL, site_limit = Inf) {
  hyper <- hyper / task_units(task)
  shape <- list(rank = nrow(p), p = p[, task$problem$scaling$used], site_limit = site_limit)
  sites <- c(regression_sites(prior_horseshoe(), hyper), shape)
  result <- .Call(C_ep_dependent, task$problem, sites, start, options, options$on_pass)
  c(result, list(hyper = hyper, site_limit = site_limit))
}

#' [hyper_units()] for a task
#' @param task List, from [new_tasks()].
#' @noRd
task_units <- function(task) {
  hyper_units(model_hypers(prior_horseshoe(), task$problem$likelihood), task$problem$scaling)
}

#' Each task's run, tried again with shorter steps if it fails, and then with narrower sites
#'
#' A feature that may or may not be large gets a wide site with a strong pull. Its near-copies
#' answer that pull with their own, and together they drift off. Narrower sites hold them, at the
#' price of shrinking such features more. A task that has needed them keeps them.
#'
#' @param tasks List, from [new_tasks()].
#' @param model List of `hyper` and `p`.
#' @param starts List of earlier results.
#' @param options List, from [run_options()].
#' @noRd
run_tasks <- function(tasks, model, starts, options) {
  retries <- lapply(c(0.25, if (options$root) c(0.5, 0.1)), retry, "last")
  options <- with_options(options, first_step = 0.7)
  lapply(seq_along(tasks), function(k) {
    start <- starts[[k]]
    for (site_limit in Filter(
      function(limit) limit <= start$site_limit %||% Inf, c(Inf, 2^-(2:4))
    )) {
      run <- function(hyper, options, start) {
        task_run(tasks[[k]], hyper, model$p, options, start, site_limit)
      }
      result <- run_with_retries(run, model$hyper[, k], options, start, retries)
      if (result$converged) break
      start <- NULL
    }
    if (is.null(result$sites)) within_part(names(tasks)[k], abort_breakdown())
    result
  })
}

#' The gradient of the summed log evidence: in the logs of `hyper`, and in `p`
#' @param tasks List, from [new_tasks()].
#' @param model List of `hyper` and `p`.
#' @param results List, from [run_tasks()].
#' @noRd
task_gradients <- function(tasks, model, results) {
  p <- 0 * model$p
  for (k in seq_along(tasks)) {
    used <- tasks[[k]]$problem$scaling$used
    p[, used] <- p[, used] + results[[k]]$p_slopes
  }
  slopes <- function(result) {
    c(sum(result$scale_slopes), result$noise_slope + unseen_freedom(result) / 2)
  }
  list(hyper = vapply(results, slopes, numeric(2)), p = p)
}

#' The degrees of freedom that narrowed sites hide, without which the noise would be learnt too
#' small
#' @param result List, from [task_run()].
#' @noRd
unseen_freedom <- function(result) {
  if (is.infinite(result$site_limit)) {
    0
  } else {
    sum(pmax(result$var - block_var(result), 0) / result$cavity_var)
  }
}

#' Learn the model
#' @param tasks List, from [new_tasks()].
#' @param given Matrix of `scale` and `noise_var` by task, `NA` where learnt.
#' @param rank Integer or `NULL`.
#' @param control List, from [resolve_control()].
#' @return The model, with each task's final `results`, the `steps` taken, and whether they
#'   `settled`.
#' @noRd
tune_tasks <- function(tasks, given, rank, control) {
  units <- vapply(tasks, task_units, numeric(2))
  options <- run_options(control)
  ascends <- isTRUE(rank > 0) || (is.null(rank) && length(tasks) > 1) ||
    (anyNA(given) && length(tasks) > 1)
  centre <- typical_hyper(tasks, given / units, ascends, control)
  hyper <- ifelse(is.na(given), centre * units, given)
  model <- list(hyper = hyper, p = matrix(0, 0, ncol(tasks[[1]]$x)), steps = 0L, settled = TRUE)
  model$results <- lapply(seq_along(tasks), function(k) {
    task_hyper <- hyper[, k] / units[, k]
    alone <- regression_model(
      tasks[[k]]$problem, prior_horseshoe(), task_hyper, control
    )$solve(task_hyper)
    if (alone$converged) {
      list(sites = c(alone$site_precision, alone$site_shift, numeric(2 * length(alone$mean))))
    }
  })
  if (ascends) {
    model$results <- run_tasks(tasks, model, model$results, rough_options(options))
    model$p <- first_p(tasks, model$results, rank)
    model <- ascend(tasks, model, is.na(given), units, centre[["noise_var"]], options)
  }
  last_run <- with_options(options, patience = 4 * options$patience, root = TRUE)
  model$results <- run_tasks(tasks, model, model$results, last_run)
  model
}

#' Where to start, in the engines' units, from a few tasks tuned alone
#' @param tasks List, from [new_tasks()].
#' @param fixed Matrix of hyperparameters by task, `NA` where learnt.
#' @param guarded Logical. Whether to distrust a noise that is small only by interpolating `y`.
#' @param control List, from [resolve_control()].
#' @noRd
typical_hyper <- function(tasks, fixed, guarded, control) {
  pilots <- unique(round(seq(1, length(tasks), length.out = 5)))
  tuned <- vapply(pilots, FUN.VALUE = numeric(2), function(k) {
    if (!anyNA(fixed)) {
      return(fixed[, k])
    }
    pilot <- fit_ep(tasks[[k]]$problem, prior_horseshoe(), fixed[, k], control)
    if (guarded) pilot_centre(pilot, fixed[, k], tasks[[k]]$problem) else pilot$hyper
  })
  apply(tuned, 1, stats::median)
}

#' A start for `p`, since the gradient is zero at zero
#'
#' Near there, the evidence gains by correlating features whose scales pull the same way in the same
#' tasks. So the start is along the leading singular vectors of those pulls.
#'
#' @param tasks List, from [new_tasks()].
#' @param results List, from [run_tasks()].
#' @param rank Integer, or `NULL` for as many as stand out from noise.
#' @noRd
first_p <- function(tasks, results, rank) {
  d <- ncol(tasks[[1]]$x)
  pulls <- matrix(0, d, max(length(tasks), rank))
  for (k in seq_along(tasks)) pulls[tasks[[k]]$problem$scaling$used, k] <- results[[k]]$scale_slopes
  if (is.null(rank)) {
    sizes <- svd(pulls, 0, 0)$d
    rank <- min(max(sum(sizes > 1.3 * stats::median(sizes)), 1), 12)
  }
  leading <- svd(pulls, nu = max(rank, 1), nv = 0)$u[, seq_len(rank), drop = FALSE]
  t(leading) * sqrt(d / max(rank, 1))
}

#' Gradient ascent in which each coordinate has its own stride
#'
#' A stride grows while its slope keeps its sign, and is halved when that turns. No step is judged
#' by the evidence, which says nothing while any task has not converged.
#'
#' @param tasks List, from [new_tasks()].
#' @param model List of `hyper`, `p` and the last `results`.
#' @param free Logical matrix like `hyper`.
#' @param units Matrix like `hyper`, from [hyper_units()].
#' @param noise Number. The centre of a prior on the noise that is worth three rows in all.
#' @param options List, from [run_options()].
#' @noRd
ascend <- function(tasks, model, free, units, noise, options) {
  positions <- seq_along(free)
  stride <- rep(0.1, length(free) + length(model$p))
  before <- 0
  model$settled <- FALSE
  while (!model$settled && model$steps < options$max_iter) {
    model$results <- run_tasks(tasks, model, model$results, rough_options(options))
    gradient <- task_gradients(tasks, model, model$results)
    # Small tasks left to themselves stray to no signal, or to no noise.
    level <- log(model$hyper / units)
    pooled <- gradient$hyper - (level - rowMeans(level))
    pooled[2, ] <- pooled[2, ] + 1.5 * (noise / exp(level[2, ]) - 1) / length(tasks)
    blocked <- level < log(least_noise) & pooled < 0
    slope <- c(pooled * (free & !blocked), gradient$p - model$p / p_variance)
    turned <- slope * before < 0
    stride <- pmin(stride * ifelse(turned, 0.5, 1 + 0.2 * (before != 0)), 0.3)
    before <- slope * !turned
    # A slope that is all but flat is not worth following far, as toward a noise of zero.
    step <- sign(slope) * pmin(stride, 3 * abs(slope))
    model$settled <- sum(step * slope) < 0.005 * sqrt(length(slope))
    model$hyper <- model$hyper * exp((step * !turned)[positions])
    model$p <- model$p + (step * !turned)[-positions]
    model$steps <- model$steps + 1L
  }
  model
}
