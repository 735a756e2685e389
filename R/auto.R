# The default method. ARCHITECTURE.md has a glossary of its terms.

#' The posterior by EP where that is accurate, and by sampling for the rest
#'
#' It surveys the rates, plans from the survey's table, and runs the plan. Two things may change the
#' plan on the way: a closer look at the rates on which it relies, and the chains' first run.
#'
#' @inheritParams tune
#' @return A list for [new_fit()].
#' @noRd
fit_auto <- function(problem, prior, fixed, control) {
  if (control$hyperprior == "centred" && anyNA(fixed)) {
    return(fit_centred(problem, prior, fixed, control))
  }
  context <- new_context(problem, prior, fixed, control)
  planned <- plan_closely(context, survey_rates(context))
  announce_sampling(context, planned)
  work <- start_work(context, planned)
  wiser <- after_first_runs(context, planned, work)
  if (!is.null(wiser)) {
    planned <- plan_closely(context, wiser)
    work <- start_work(context, planned)
  }
  finish_work(context, planned, work)
}

#' Plan, look closer at what the plan relies on, and plan again until there is no more to learn
#' @inheritParams plan_limits
#' @return A list of the last `survey`, its `table` and the `plan`.
#' @noRd
plan_closely <- function(context, survey) {
  repeat {
    table <- with_weights(survey_table(context, survey))
    plan <- plan_fit(table, plan_limits(context, survey))
    closer <- before_sampling(context, survey, table, plan) %||%
      look_closer(context, survey, table, plan)
    if (is.null(closer)) {
      return(list(survey = survey, table = table, plan = plan))
    }
    survey <- closer
  }
}

#' The survey with what the chains have shown of the error in the weights, if that moves the cut up
#'
#' The plan had to guess the sampler's share and its probabilities. If the guess was too hopeful,
#' then no length of run will meet the goal.
#'
#' @inheritParams finish_work
#' @return `NULL` if the plan stands.
#' @noRd
after_first_runs <- function(context, planned, work) {
  if (length(planned$plan) == 1) {
    return(NULL)
  }
  survey <- planned$survey
  foreseen <- weights_error(planned$plan, planned$table, is_within_known = TRUE)
  survey$surprise <- max(work$error$terms[["weights"]] / max(foreseen, 1e-6), 1)
  if (!leaves_room(work$error, context$control$error)) {
    other <- plan_fit(planned$table, plan_limits(context, survey))
    if (last(other)$engine == "gibbs" && last(other)$stretch[2] > last(planned$plan)$stretch[2]) {
      survey
    }
  }
}

#' Under the paper's hyperprior, which is centred on EP's values, only the sampler can average
#' @inheritParams tune
#' @noRd
fit_centred <- function(problem, prior, fixed, control) {
  if (!is.null(problem$likelihood$sampler)) {
    return(fit_gibbs(problem, prior, fixed, control))
  }
  answer <- fit_ep(problem, prior, fixed, control)
  if (answer$converged && !is.null(answer$doubt)) warn("Caution: ", answer$doubt, ". ", no_sampler)
  answer
}

no_sampler <- "With the probit or logit link a sampler takes over."

#' What every step of one fit needs
#' @inheritParams tune
#' @return A list of the arguments; the `hypers`, their `powers`, which `is_rate`, `is_size` and
#'   `is_scale`, and
#'   whether the fit `learns_rate`; the `units` that the rate is a share of; the EP `model`; and the
#'   `budget`.
#' @noRd
new_context <- function(problem, prior, fixed, control) {
  if (is.null(problem$whole)) problem <- with_gram_if_tall(problem, control)
  hypers <- model_hypers(prior, problem$likelihood)
  is_rate <- has_role(hypers, "rate")
  list(
    problem = problem, prior = prior, fixed = fixed, control = control, hypers = hypers,
    powers = hyper_powers(hypers), is_size = has_role(hypers, "size"),
    is_rate = is_rate, is_scale = is.na(fixed) & !is_rate, learns_rate = anyNA(fixed[is_rate]),
    units = selection_units(prior, problem$d), budget = new_budget(problem, control),
    # A model for given values, so that it adds no prior of its own.
    model = problem$likelihood$ep_model(problem, prior, replace(fixed, is.na(fixed), 1), control)
  )
}

#' @param context List, from [new_context()].
#' @param survey A survey.
#' @return The `limits` of [plan_fit()].
#' @noRd
plan_limits <- function(context, survey) {
  control <- context$control
  schedule <- first_schedule(control, !has_spike(context$prior))
  schedule$kept <- schedule$kept + schedule$burn_in
  list(
    error = control$error, sweeps = count_sweeps(schedule, control$chains),
    cuts = pluck(survey$averages, "cut"),
    errors = pluck(survey$averages, "added_error"), surprise = survey$surprise %||% 1,
    budget = if (is.null(control$draws)) max(context$budget$left(), 0) else Inf
  )
}
