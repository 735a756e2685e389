# The default method. ARCHITECTURE.md explains its steps.

#' The posterior by EP where that is accurate and cheaper, and by sampling for the rest
#'
#' EP is best for models of many predictors and the sampler for those of few, so EP takes the
#' inclusion rates above some cut. No step is ever taken again.
#'
#' @inheritParams tune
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
  cut <- lowest_accurate_cut(context, curve)
  if (cut == 0 || !can_sample(context, grid)) {
    return(ep_alone(context, grid, curve))
  }
  sample_below(context, grid, curve, cut)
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
#'   `is_scale`, and whether the fit `learns_rate`; the `units` that the rate is a share of, and the
#'   grid of `log_sizes`; the EP `model`, and a function that gives its `starts()`; and the
#'   `budget`.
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
    powers = hyper_powers(hypers), is_size = has_role(hypers, "size"), is_rate = is_rate,
    is_scale = is.na(fixed) & !is_rate, learns_rate = learns_rate, units = units,
    log_sizes = if (learns_rate) {
      grid_log_sizes(units, problem$most_rate %||% 1)
    } else {
      log_size_of(role_value(fixed, hypers, "rate"), units)
    },
    model = model, starts = function() starts, budget = new_budget(problem, control)
  )
}

#' The hyperparameters, with a learnt rate moved to a log size and the signal's variance held
#' @param context List, from [new_context()].
#' @param hyper Named numbers.
#' @param log_size Number.
#' @noRd
moved_to_rate <- function(context, hyper, log_size) {
  if (!context$learns_rate) {
    return(hyper)
  }
  rate <- rate_at(log_size, context$units)
  is_learnt_size <- context$is_size & context$is_scale
  hyper[is_learnt_size] <- hyper[is_learnt_size] * hyper[context$is_rate] / rate
  replace(hyper, context$is_rate, rate)
}
