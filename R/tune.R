#' Fit at the hyperparameters that maximize the evidence
#' @param engine List of functions: `run(hyper, start, to_beat)` gives a rough, warm-started result,
#'   which may be rougher if its evidence is well below `to_beat`;
#'   `ridge_run(hyper)` one at an `inclusion` of 1, if the response is Gaussian; and
#'   `solve(hyper)` the final one from a cold start. Also `carried`, as in [new_ep_model()].
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @param optimizer String, as in [slab_control()].
#' @return The result of `solve()`, with `tuning`: the number of `trials` and their `passes`, and
#'   the flags `at_edge` and `no_signal`.
#' @noRd
tune <- function(engine, problem, prior, fixed, control, optimizer = control$optimizer) {
  if (!anyNA(fixed)) {
    return(engine$solve(fixed))
  }
  result <- maximize_evidence(engine, problem, prior, fixed, optimizer)
  # Without signal the evidence is flat in the rate, and a chance value near 1 would give every
  # predictor a high probability. Expect less than one predictor instead. Pure noise seldom gains 3.
  is_rate <- rate_in(prior, problem$likelihood)
  gain <- function() result$log_evidence - problem$likelihood$null_evidence(problem, fixed, control)
  if (anyNA(fixed[is_rate]) && isTRUE(result$converged) && gain() < 3) {
    fixed[is_rate] <- 1 / (problem$d + 1)
    first <- result$tuning
    result <- tune(engine, problem, prior, fixed, control, optimizer)
    result$tuning <- list(
      trials = first$trials + (result$tuning$trials %||% 0L),
      passes = first$passes + (result$tuning$passes %||% 0L),
      at_edge = isTRUE(result$tuning$at_edge), no_signal = TRUE
    )
  }
  result
}

#' The run of EP at the hyperparameters of highest evidence
#' @param engine List of functions.
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param optimizer String, as in [slab_control()].
#' @noRd
maximize_evidence <- function(engine, problem, prior, fixed, optimizer) {
  likelihood <- problem$likelihood
  space <- search_space(fixed, prior, likelihood, total_weight(problem), problem$d)
  starts <- likelihood$starts(engine, problem, prior, fixed)[c("main", "others")]
  starts <- lapply(starts, lapply, space$to_point)
  trials <- search_from_dense(engine, space, starts$main, optimizer)
  all_trials <- trials
  for (start in starts$others) {
    other <- search_if_better(engine, space, start, trials[[1]]$value, optimizer)
    if (other[[1]]$value > trials[[1]]$value) trials <- other
    all_trials <- c(all_trials, other)
  }
  result <- solve_best(engine, space, trials)
  result$tuning <- list(
    trials = length(all_trials), passes = sum(vapply(all_trials, `[[`, integer(1), "passes")),
    at_edge = result$converged && is_at_edge(result, trials), no_signal = FALSE
  )
  result
}

#' The final fit, at the best trial whose evidence a cold start reproduces
#' @param engine List of functions.
#' @param space List, from [search_space()].
#' @param trials List of trials, best first.
#' @noRd
solve_best <- function(engine, space, trials) {
  values <- trial_values(trials)
  best <- NULL
  rank <- 1
  retreat <- 0.05
  # Near-equal trials are neighbours and would fail alike, so each retreat is longer.
  while (!is.na(rank)) {
    result <- engine$solve(space$to_hyper(trials[[rank]]$point))
    if (is.null(best) || fit_evidence(result) > fit_evidence(best)) best <- result
    remaining <- is.finite(values) & values < values[rank] - retreat
    rank <- match(TRUE, remaining & values > fit_evidence(best))
    retreat <- 2 * retreat
  }
  best
}

#' Whether the evidence was still rising where EP stopped converging
#' @param result List. The final fit.
#' @param trials List of trials, best first.
#' @noRd
is_at_edge <- function(result, trials) {
  failed <- !is.finite(trial_values(trials))
  rises_into <- function(failure) {
    last <- trials[!failed][[which.min(distances_to(failure$point, trials[!failed]))]]
    step <- failure$point - last$point
    last$value > trials[[1]]$value - 0.5 && max(abs(step)) < 0.5 && sum(step * last$slope) > 0.05
  }
  all(failed) || sum(failed) >= max_failed_trials ||
    fit_evidence(result) < trials[[1]]$value - 0.25 ||
    any(vapply(trials[failed], rises_into, logical(1)))
}
