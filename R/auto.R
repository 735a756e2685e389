# The default method. ARCHITECTURE.md explains its steps.

#' The posterior by EP where that is accurate and cheaper, and by sampling for the rest
#'
#' EP is best for models of many predictors and the sampler for those of few, so EP takes the
#' inclusion rates above some cut. A trial run of the sampler comes first, and is discarded if
#' EP is the cheaper start. After that no step is taken again.
#'
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @return A list for [new_fit()].
#' @noRd
fit_auto <- function(problem, prior, fixed, control) {
  if (control$hyperprior == "centred" && anyNA(fixed)) {
    return(fit_centred(problem, prior, fixed, control))
  }
  context <- new_context(problem, prior, fixed, control)
  sampled <- sample_if_cheaper(context)
  if (!is.null(sampled)) {
    return(sampled)
  }
  grid <- integrate_scales(context, descend_rates(context))
  curve <- rate_curve(context, grid)
  cut <- cheapest_cut(context, curve)
  if (cut == 0 || !can_sample(context, grid)) {
    return(ep_alone(context, grid, curve))
  }
  sample_below(context, grid, curve, cut)
}

#' Under the paper's hyperprior, which is centred on EP's values, only the sampler can average
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param control List, from [resolve_control()].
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
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @return A list of the arguments; the `hypers`, their `powers`, which `is_rate`, `is_prior_scale`
#'   and `is_scale`, and whether the fit `learns_rate`; the `units` that the rate is a share of, and
#'   the grid of `log_expected_sizes`; the EP `model`, and a function that gives its `starts()`; and
#'   the `budget`.
#' @noRd
new_context <- function(problem, prior, fixed, control) {
  if (is.null(problem$whole)) problem <- with_gram_if_tall(problem, control)
  hypers <- model_hypers(prior, problem$likelihood)
  is_rate <- has_role(hypers, "rate")
  units <- selection_units(prior, problem$d)
  learns_rate <- anyNA(fixed[is_rate])
  # A model for given values, so that it adds no prior of its own.
  model <- problem$likelihood$ep_model(problem, prior, replace(fixed, is.na(fixed), 1), control)
  delayedAssign("starts", problem$likelihood$starts(model, problem, prior, fixed))
  list(
    problem = problem, prior = prior, fixed = fixed, control = control, hypers = hypers,
    powers = hyper_powers(hypers), is_prior_scale = has_role(hypers, "prior_scale"),
    is_rate = is_rate,
    is_scale = is.na(fixed) & !is_rate, learns_rate = learns_rate, units = units,
    log_expected_sizes = if (learns_rate) {
      grid_log_expected_sizes(units, problem$most_rate %||% 1)
    } else {
      log_expected_size_of(role_value(fixed, hypers, "rate"), units)
    },
    model = model, starts = function() starts, budget = new_budget(problem, control)
  )
}

#' The hyperparameters, with a learnt rate moved to a log expected size and the signal's variance
#' held
#' @param context List, from [new_context()].
#' @param hyper Named numbers.
#' @param log_expected_size Number.
#' @noRd
moved_to_rate <- function(context, hyper, log_expected_size) {
  if (!context$learns_rate) {
    return(hyper)
  }
  rate <- rate_at(log_expected_size, context$units)
  is_learnt_scale <- context$is_prior_scale & context$is_scale
  hyper[is_learnt_scale] <- hyper[is_learnt_scale] * hyper[context$is_rate] / rate
  replace(hyper, context$is_rate, rate)
}
