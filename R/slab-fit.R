#' Fit a problem by an engine, and return to the user's units
#' @param problem List, from [new_problem()].
#' @param model List, from [check_model()], with the `call` to record.
#' @param engine Function, as from [engine_for()].
#' @noRd
fit_problem <- function(problem, model, engine = engine_of(problem, model)) {
  finish <- begin_fit(model$control)
  on.exit(finish())
  prior <- align_prior(model$prior, problem$scaling)
  fixed <- model$given / hyper_units(model$hypers, problem$scaling)
  if (problem$d > 0 && has_sampler(prior) && model$method %in% c("auto", "gibbs")) {
    problem <- with_distinct_columns(with_duplicates(problem, prior))
  }
  if (!problem$varies) engine <- fit_nothing
  answer <- engine(problem, prior, fixed, model$control)
  if (!model$control$is_discarded) {
    if (!is.null(answer$evidence_at) && answer$converged) answer <- with_evidence(answer)
    answer$candidates <- find_candidates(answer, problem, prior, model$control)
  }
  fit <- model$likelihood$as_fit(answer, problem, model)
  if (!is.null(prior$group_sizes)) fit$size_groups <- length(prior$group_sizes)
  fit
}

#' The engine that fits a problem under a model
#' @param problem List, from [new_problem()].
#' @param model List, from [check_model()], with the `call` to record.
#' @noRd
engine_of <- function(problem, model) {
  model$likelihood$engine %||%
    if (problem$d == 0) fit_null_model else engine_for(model$prior, model$method)
}

#' An averaged answer with the evidence at the hyperparameters that it reports, if that is of use
#' @param answer List, for [new_fit()], with a function `evidence_at` of those and of any cuts.
#' @noRd
with_evidence <- function(answer) {
  evidence <- answer$evidence_at(answer$hyper, answer$cuts)
  error <- answer$diagnostics$evidence_error <- evidence[["error"]]
  is_sound <- is.finite(evidence[["value"]]) && !isTRUE(error > policy$evidence_error)
  answer$log_evidence <- if (is_sound) evidence[["value"]]
  answer
}

#' The fit of a `y` that leaves the predictors nothing to explain
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @noRd
fit_nothing <- function(problem, prior, fixed, control) {
  warn(
    "`y` is constant", if (length(problem$scaling$flat$keep) > 0) " but for what `keep` explains",
    ", so every other coefficient is zero."
  )
  zeros <- numeric(problem$d)
  list(
    method = "none", converged = TRUE, iterations = 0L, hyper = replace(fixed, is.na(fixed), 0),
    mean = zeros,
    inclusion = zeros, posterior = list(covariance = new_covariance(zeros), var = zeros)
  )
}

#' A fit, after a warning if it did not converge
#' @param fit A `slab` fit.
#' @noRd
warn_if_not_converged <- function(fit) {
  if (!fit$converged) warn(fit$trouble, class = "slabep_not_converged")
  fit
}
