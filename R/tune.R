#' Fit at the hyperparameters that maximize the evidence
#' @param engine List of functions: `run(hyper, start, to_beat)` gives a rough, warm-started result,
#'   which may be rougher if its evidence is well below `to_beat`;
#'   `screen(variance, noise)` one under a normal prior, and `solve(hyper)` the final one from a
#'   cold start. Also `carried`, the names of the parts of a result that a warm start needs.
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @return The result of `solve()`, with `tuning`: the number of `trials` and their `passes`, and
#'   the flags `at_edge` and `no_signal`.
#' @noRd
tune <- function(engine, problem, prior, fixed, control) {
  if (!anyNA(fixed)) {
    return(engine$solve(fixed))
  }
  result <- maximize_evidence(engine, problem, prior, fixed, control)
  # Without signal the evidence is flat in `inclusion`, and a chance value near 1 would give every
  # predictor a high probability. Expect less than one predictor instead.
  rate_is_free <- anyNA(fixed[names(fixed) == "inclusion"])
  gain <- function() result$log_evidence - null_evidence(problem, fixed, control)
  if (rate_is_free && result$converged && gain() < 3) {
    fixed[["inclusion"]] <- 1 / (problem$d + 1)
    first <- result$tuning
    result <- tune(engine, problem, prior, fixed, control)
    result$tuning <- list(
      trials = first$trials + (result$tuning$trials %||% 0L),
      passes = first$passes + (result$tuning$passes %||% 0L),
      at_edge = isTRUE(result$tuning$at_edge), no_signal = TRUE
    )
  }
  result
}

#' The log evidence of the model without predictors
#' @inheritParams tune
#' @noRd
null_evidence <- function(problem, fixed, control) {
  if (is_binary(problem)) {
    # One predictor with no room to move. Under the step likelihood the logit link stands in.
    empty <- design_columns(problem$whole$x, c(1, problem$d + seq_len(ncol(problem$flat$columns))))
    problem$whole <- assemble_problem(empty, problem$y, NULL)
    if (problem$family$link == "step") problem$family$link <- "logit"
    return(fit_evidence(ep_solve(problem, prior_normal(), c(variance = 1e-10), control)))
  }
  noise <- if (is.na(fixed[["noise_var"]])) problem$yty / problem$n else fixed[["noise_var"]]
  -(problem$n * log(2 * pi * noise) + problem$yty / noise) / 2
}

#' @inheritParams tune
#' @noRd
maximize_evidence <- function(engine, problem, prior, fixed, control) {
  # A class says about a quarter as much as a number.
  space <- search_space(fixed, problem$n / if (is_binary(problem)) 4 else 1, problem$d)
  starts <- lapply(starting_hypers(engine, problem, prior, fixed), lapply, space$to_point)
  trials <- search_from_dense(engine, space, starts$main, control)
  all_trials <- trials
  for (start in starts$others) {
    other <- search_if_better(engine, space, start, trials[[1]]$value, control)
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
#' @inheritParams tune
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
