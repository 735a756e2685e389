# Hyperparameters here are named numbers in the engines' units: the prior's, then `noise_var`.

#' One run of the EP loop
#' @param problem List, from [new_problem()]. In d-space if it holds `gram`.
#' @param prior A `slab_prior`.
#' @param hyper Named numbers.
#' @param control List, from [resolve_control()].
#' @param start An earlier result to start from, or `NULL`.
#' @param root Logical. Whether to return the root of the covariance.
#' @return The list of `call_ep()` in `src/bridge/ep.c`, with `hyper`.
#' @noRd
ep_run <- function(problem, prior, hyper, control, start = NULL, root = FALSE) {
  control$root <- root
  collect_garbage(problem$x)
  model <- engine_model(prior, hyper)
  result <- if (is_binary(problem)) {
    binary_run(problem, prior, hyper, control, start)
  } else if (is.null(prior$group_sizes)) {
    .Call(C_ep, problem, model, start, control, control$meter$on_pass)
  } else {
    .Call(C_ep_grouped, problem, model, start, control, control$meter$on_pass)
  }
  result$hyper <- hyper
  result
}

#' The model as `read_sites()` in `src/bridge` reads it
#' @inheritParams ep_run
#' @noRd
engine_model <- function(prior, hyper) {
  list(
    family = prior$family, hyper = hyper[names(prior$hyper)], odds = prior$odds,
    group_sizes = prior$group_sizes,
    noise = hyper[names(hyper) == "noise_var"]
  )
}

#' Settings for a run that only has to be roughly right, and is given up early
#' @param control List, from [resolve_control()].
#' @param cheap_passes Logical. Whether the method takes many cheap passes rather than a few dear
#'   ones.
#' @noRd
rough_control <- function(control, cheap_passes = isTRUE(control$factorized)) {
  control$tol <- max(control$tol, 0.01)
  control$max_iter <- min(control$max_iter, if (cheap_passes) 400 else 60)
  control$patience <- if (cheap_passes) 40 else 12
  control
}

#' Settings for a second try on classes, whose rows overshoot when all move at once
#' @param control List, from [resolve_control()].
#' @noRd
damped <- function(control) replace(control, "first_step", 0.4)

#' EP from a cold start, restarted if it looks stuck
#'
#' A function of the hyperparameters alone, so tuned values that are passed back give the same fit.
#'
#' @inheritParams ep_run
#' @return As [ep_run()], with the root and the number of `restarts`.
#' @noRd
ep_solve <- function(problem, prior, hyper, control) {
  best <- ep_run(problem, prior, hyper, control, root = TRUE)
  if (is_binary(problem) && !best$converged) {
    best <- ep_run(problem, prior, hyper, damped(control), root = TRUE)
  }
  best <- try_detours(best, problem, prior, hyper, control)
  if (isTRUE(control$factorized) && !best$converged) {
    gentle <- retry_gently(best, problem, prior, hyper, control)
    best <- replace(gentle, "restarts", best$restarts)
  }
  best
}

#' The best of a run and its restarts, which end once two have confirmed it
#' @param best List, from [ep_run()].
#' @inheritParams ep_run
#' @noRd
try_detours <- function(best, problem, prior, hyper, control) {
  restarts <- 0L
  confirmed <- 0L
  applies <- function(detour) all(names(unlist(detour)) %in% names(hyper))
  for (detour in Filter(applies, prior_detours(prior))) {
    if (!looks_stuck(best, problem) || confirmed == 2) break
    restarts <- restarts + 1L
    start <- follow_detour(problem, prior, hyper, control, detour)
    other <- ep_run(problem, prior, hyper, control, start, root = TRUE)
    gain <- fit_evidence(other) - fit_evidence(best)
    if (other$converged && gain > 0.01) best <- other
    confirmed <- confirmed + (other$converged && abs(gain) <= 0.01)
  }
  best$restarts <- restarts
  best
}

#' SS-EPF again with short steps, since on correlated predictors full ones throw it far out
#' @param best List, from [ep_run()]. Not converged.
#' @inheritParams ep_run
#' @return The first run that converges, or else the one that fits `y` best.
#' @noRd
retry_gently <- function(best, problem, prior, hyper, control) {
  misfit <- function(result) {
    fitted <- if (is.null(result$mean)) Inf else design_outer(problem$x, t(block_mean(result)))
    sum((problem$y - fitted)^2)
  }
  control$patience <- 4 * control$patience
  for (step in c(0.3, 0.1, 0.03)) {
    other <- ep_run(problem, prior, hyper, replace(control, "first_step", step))
    if (other$converged) {
      return(other)
    }
    if (misfit(other) < misfit(best)) best <- other
  }
  best
}

fit_evidence <- function(result) {
  if (result$converged) result$log_evidence - (result$penalty %||% 0) else -Inf
}

#' A poor mode explains `y` with many wrong predictors, so it spends many degrees of freedom
#' @param result List, from [ep_run()].
#' @param problem List, from [new_problem()].
#' @noRd
looks_stuck <- function(result, problem) {
  !result$converged || (!is_binary(problem) && spends_too_much(result$freedom, problem$n))
}

spends_too_much <- function(freedom, n) freedom > 0.4 * n

#' Pass through easier problems, each starting the next
#' @inheritParams ep_run
#' @param detour List of named multipliers of `hyper`.
#' @noRd
follow_detour <- function(problem, prior, hyper, control, detour) {
  last <- NULL
  for (times in detour) {
    moved <- hyper
    moved[names(times)] <- moved[names(times)] * times
    is_rate <- names(moved) == "inclusion"
    moved[is_rate] <- pmin(moved[is_rate], 1)
    result <- ep_run(problem, prior, moved, rough_control(control), last)
    if (!is.null(result$mean)) last <- result
  }
  last
}

#' Fit by EP, tuning what is not fixed
#' @inheritParams tune
#' @return A list for [new_fit()].
#' @noRd
fit_ep <- function(problem, prior, fixed, control) {
  if (!isTRUE(control$factorized)) problem <- with_gram_if_tall(problem, control)
  control$learns_size <- anyNA(fixed[names(fixed) %in% c("slab_var", "variance", "scale")])
  grouped <- !is.null(prior$group_sizes)
  own <- if (grouped) fewest_rows(problem) else problem
  engine <- list(
    run = function(hyper, start, to_beat) {
      if (!isTRUE(control$factorized)) control$to_beat <- to_beat
      ep_run(own, prior, hyper, rough_control(control), start)
    },
    screen = function(variance, noise) {
      hyper <- c(inclusion = 1, slab_var = variance, noise_var = noise)
      ep_run(problem, prior_spike_slab(), hyper, rough_control(control))
    },
    solve = function(hyper) ep_solve(own, prior, hyper, control),
    carried = if (grouped) "sites" else c("cavity_mean", "cavity_var")
  )
  result <- tune(engine, problem, prior, fixed, control)
  if (is.null(result$mean)) abort_breakdown()
  if (is_binary(problem)) {
    result$refit_shift <- refit_shift(result, problem, prior, control)
    result <- split_binary_result(result, problem)
  }
  answer <- ep_answer(result, own, prior, control)
  answer$doubt <- doubt_about(answer, fixed)
  answer
}

fit_epf <- function(problem, prior, fixed, control) {
  fit_ep(problem, prior, fixed, c(control, factorized = TRUE))
}

abort_breakdown <- function() {
  abort(
    "The fit ran out of numerical precision, because the prior and the noise differ too much in ",
    "scale. Give a larger `noise_var` or a narrower prior, or leave them NULL to be learnt.",
    class = "slabep_breakdown"
  )
}
