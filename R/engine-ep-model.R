#' A model that EP fits: regression, groups, a likelihood with sites, a task or a Gaussian process
#' @param run Function of named hyperparameters, [run_options()] and an earlier result or `NULL`.
#' @param options List, from [run_options()].
#' @param retries,last_resort Lists of results of [retry()], for a final run that did not converge:
#'   one before the restarts, and one after.
#' @param trial_retries The same, for the tuner's trials.
#' @param restart_paths List of functions of the hyperparameters, each giving a list of others to
#'   pass through, as a way out of a poor mode.
#' @param is_stuck Function of a converged result: whether it looks like such a mode.
#' @param stops_early Logical. Whether a trial that cannot beat the best may stop early.
#' @param carried Character. The parts of a result that a warm start needs.
#' @param ... What else the model's user needs. The default method asks for a result's `answer()`,
#'   and for its `signal()`: the expected variance of the linear predictor over the rows.
#' @return What [tune()] asks of an engine. `solve()` is a function of the hyperparameters alone, so
#'   tuned values that are passed back give the same fit. `quick_run()` is a warm-started run to
#'   twice the square root of the tolerance, which has a `root` unless told otherwise. `finish()`
#'   goes all the way.
#' @noRd
new_ep_model <- function(run, options, retries = list(), last_resort = list(),
                         trial_retries = list(),
                         restart_paths = list(), is_stuck = function(result) FALSE,
                         stops_early = TRUE,
                         carried = c("cavity_mean", "cavity_var"), ...) {
  rough <- rough_options(options)
  exact <- with_options(options, root = TRUE)
  trial <- function(hyper, start = NULL, to_beat = -Inf) {
    settings <- if (stops_early) with_options(rough, to_beat = to_beat) else rough
    run_with_retries(run, hyper, settings, start, trial_retries)
  }
  solve <- function(hyper) {
    best <- run_with_retries(run, hyper, exact, NULL, retries)
    best <- try_restarts(
      run, hyper, exact, rough, if (!options$freezes) restart_paths, is_stuck, best
    )
    c(
      run_with_retries(run, hyper, exact, NULL, last_resort, best$result),
      best[names(best) != "result"]
    )
  }
  warm <- function(hyper, start, settings) {
    c(run_with_retries(run, hyper, settings, start, retries), restarts = 0L)
  }
  quick_run <- function(hyper, start, to_beat = -Inf, root = TRUE) {
    tol <- quick_tol(options$tol)
    settings <- with_options(
      rough, root = root, to_beat = to_beat, tol = tol, max_iter = exact$max_iter
    )
    warm(hyper, start, settings)
  }
  finish <- function(hyper, start) warm(hyper, start, exact)
  list(run = trial, quick_run = quick_run, finish = finish, solve = solve, carried = carried, ...)
}

#' The tolerance of the quick runs that the default method averages
#' @param tol Number.
#' @noRd
quick_tol <- function(tol) max(tol, 2 * sqrt(tol))

#' Restart by each path in turn, until the result is in no doubt or two have confirmed it
#' @param run Function of named hyperparameters, [run_options()] and an earlier result or `NULL`.
#' @param hyper Named numbers.
#' @param exact,rough Lists, from [run_options()].
#' @param restart_paths List of functions of the hyperparameters, each giving a list of others to
#'   pass through, as a way out of a poor mode.
#' @param is_stuck Function of a converged result.
#' @param best List. The result so far.
#' @return A list of the best `result` and the number of `restarts`; and whether it `is_split`: it
#'   still looks stuck, and restarts ended at other fixed points instead of confirming it.
#' @noRd
try_restarts <- function(run, hyper, exact, rough, restart_paths, is_stuck, best) {
  restarts <- confirmed <- 0L
  differs <- FALSE
  for (restart_path in restart_paths) {
    if ((best$converged && !is_stuck(best)) || confirmed == 2) break
    restarts <- restarts + 1L
    onward <- function(start, moved) as_start(run(moved, rough, start)) %||% start
    other <- run(hyper, exact, Reduce(onward, restart_path(hyper), NULL))
    gain <- fit_evidence(other) - fit_evidence(best)
    if (isTRUE(gain > 0.01)) best <- other
    confirmed <- confirmed + isTRUE(abs(gain) <= 0.01)
    differs <- differs | (is.finite(gain) & abs(gain) > 0.01)
  }
  is_split <- all(differs, confirmed < 2) && is_stuck(best)
  list(result = best, restarts = restarts, is_split = is_split)
}

#' One more try with shorter steps
#' @param step Number. The damping to start with.
#' @param from String. Where to start: as the `"first"` try did, at the `"last"` one, or `"cold"`.
#' @param patience Number. A multiplier of the run's own.
#' @param replaces Function of the new result and the old: whether to keep it although it did not
#'   converge either.
#' @noRd
retry <- function(step, from = "first", patience = 1, replaces = function(new, old) TRUE) {
  list(step = step, from = from, times = patience, replaces = replaces)
}

#' A run, with each retry in turn until it converges
#' @param run Function of named hyperparameters, [run_options()] and an earlier result or `NULL`.
#' @param hyper Named numbers, in the engines' units.
#' @param options List, from [run_options()].
#' @param start An earlier result to start from, or `NULL`.
#' @param retries List of results of [retry()], for a final run that did not converge.
#' @param result List. The first try.
#' @noRd
run_with_retries <- function(
  run, hyper, options, start, retries, result = run(hyper, options, start)
) {
  for (retry in retries) {
    if (result$converged) break
    settings <- with_options(
      options, first_step = retry$step, patience = retry$times * options$patience
    )
    other <- run(hyper, settings, list(first = start, last = as_start(result))[[retry$from]])
    if (other$converged || retry$replaces(other, result)) result <- other
  }
  result
}

# A run that broke down has nothing to start from.
as_start <- function(result) if (!is.null(result$mean)) result

#' The prior's restarts that apply to a model, for [new_ep_model()]
#' @param prior A `slab_prior`.
#' @param likelihood List, from [new_likelihood()].
#' @noRd
model_restart_paths <- function(prior, likelihood) {
  is_rate <- rate_in(prior, likelihood)
  applies <- function(route) all(names(unlist(route)) %in% names(is_rate))
  lapply(Filter(applies, prior_spec(prior)$restart_paths), function(route) {
    function(hyper) {
      lapply(route, function(times) {
        hyper[names(times)] <- hyper[names(times)] * times
        replace(hyper, is_rate, pmin(hyper[is_rate], 1))
      })
    }
  })
}

#' The log evidence of a run of EP less any penalty, or `-Inf` if it did not converge
#' @noRd
fit_evidence <- function(result) {
  if (result$converged) result$log_evidence - (result$penalty %||% 0) else -Inf
}
