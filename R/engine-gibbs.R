#' Fit by Gibbs sampling
#' @inheritParams tune
#' @param pilot List, from [fit_ep()]. It centres the hyperpriors and starts half of the chains.
#' @return A list for [new_fit()].
#' @noRd
fit_gibbs <- function(problem, prior, fixed, control,
                      pilot = pilot_fit(problem, prior, fixed, control)) {
  force(pilot)
  sampler <- problem$likelihood$sampler
  hypers <- model_hypers(prior, problem$likelihood)
  problem <- with_cheap_gram(sampler$prepare(problem), control)
  model <- sampler_model(prior, hypers, fixed, hyperprior_centre(pilot, fixed, problem), problem$d)
  plan <- first_plan(control)
  state <- start_chains(problem, model, pilot, control$chains, length(plan$temperatures))
  is_fresh <- TRUE
  repeat {
    if (is_fresh && control$burn_in > 0) {
      burn_in <- list(kept = control$burn_in, thin = 1L, temperatures = plan$temperatures)
      state <- run_chains(problem, model, state, control, burn_in, "Burn-in")$state
    }
    run <- run_chains(problem, model, state, control, plan, "Sampling")
    mixing <- assess_mixing(run, model, control$chains)
    harder <- next_plan(plan, mixing, control, sampler$tempers)
    active <- mean(run$state$local > 0)
    seconds <- if (!is.null(harder)) sampling_seconds(problem, active, control$chains, harder)
    if (!isTRUE(seconds <= policy$seconds_for_plan)) break
    is_fresh <- length(harder$temperatures) > length(plan$temperatures)
    state <- if (is_fresh) share_states(run$state, length(harder$temperatures)) else run$state
    plan <- harder
  }
  sampler$finish(gibbs_answer(run, mixing, model, problem, control$chains, plan), run, problem)
}

first_plan <- function(control) {
  list(kept = control$draws %||% 1000L, thin = 1L, temperatures = control$temperatures %||% 1)
}

#' What to try after a run that fell short, or `NULL` to stop
#'
#' Chains that disagree are in different modes, and get tempering. Chains that are only slow run
#' longer, thinned so that the fit keeps its size. Either way all earlier sweeps count as burn-in.
#'
#' @param plan List: each chain keeps `kept` draws, one every `thin` sweeps, at `temperatures`.
#' @param mixing List, from [assess_mixing()].
#' @param control List, from [resolve_control()].
#' @param tempers Logical. Whether the sampler can.
#' @noRd
next_plan <- function(plan, mixing, control, tempers = TRUE) {
  if (!is.null(control$draws) || has_mixed(mixing, least_ess = 400)) {
    return(NULL)
  }
  tempered <- length(plan$temperatures) > 1
  disagree <- mixing$rhat > if (plan$thin == 1) 1.2 else 1.05
  if (tempers && is.null(control$temperatures) && !tempered && disagree) {
    list(kept = plan$kept, thin = 1L, temperatures = check_temperatures(24))
  } else if (plan$thin < if (tempered) 4 else 16) {
    replace(plan, "thin", 4L * plan$thin)
  }
}

#' A quick EP fit, as the first guess that the sampler needs
#' @inheritParams tune
#' @noRd
pilot_fit <- function(problem, prior, fixed, control) {
  fit_ep(problem, prior, fixed, control, optimizer = "BFGS")
}

#' The pilot's hyperparameters, but for a noise that it only left small by interpolating `y`
#' @inheritParams fit_gibbs
#' @noRd
hyperprior_centre <- function(pilot, fixed, problem) {
  centre <- pilot$hyper
  noise <- names(which(has_role(problem$likelihood$hypers, "noise")))
  if (anyNA(fixed[noise]) && pilot$diagnostics$freedom > 0.9 * problem$n) {
    centre[noise] <- max(centre[noise], 0.05)
  }
  centre
}

#' The model as `call_gibbs()` in `src/bridge/gibbs.c` reads it
#' @inheritParams tune
#' @param hypers List of declarations.
#' @param centre Named numbers: a guess at the hyperparameters.
#' @param d Integer. The number of predictors.
#' @noRd
sampler_model <- function(prior, hypers, fixed, centre, d) {
  free <- is.na(as_slots(fixed, hypers))
  centre <- as_slots(centre, hypers)
  if (free[["rate"]]) {
    # A beta prior centred near 0 or 1 would pile its mass there.
    moderate <- min(max(centre[["rate"]], 1 / (d + 1)), 0.5)
    if (free[["size"]]) centre[["size"]] <- centre[["size"]] * max(centre[["rate"]] / moderate, 1)
    centre[["rate"]] <- moderate
  }
  list(
    name = prior$family, hypers = hypers, is_sparse = has_spike(prior), free = free + 0,
    centre = centre, strength = 3, odds = prior$odds, group_sizes = prior$group_sizes
  )
}

#' Hyperparameters as the samplers hold them: by role, with a size as a variance, and 1 for none
#' @param hyper Named numbers.
#' @inheritParams sampler_model
#' @noRd
as_slots <- function(hyper, hypers) {
  slots <- vapply(hypers, `[[`, "", "role")
  replace(c(rate = 1, size = 1, noise = 1), slots, hyper^pmax(hyper_powers(hypers), 1))
}

#' The way back, for a `trace` with one row a draw
#' @param trace Matrix with a column for each slot.
#' @inheritParams sampler_model
#' @noRd
hyper_draws <- function(trace, hypers) {
  own_units <- function(own) if (own$power == 2) sqrt(trace[, own$role]) else trace[, own$role]
  vapply(hypers, own_units, numeric(nrow(trace)))
}

#' @param run List, from [run_chains()].
#' @param mixing List, from [assess_mixing()].
#' @param chains Integer.
#' @inheritParams run_chains
#' @noRd
gibbs_answer <- function(run, mixing, model, problem, chains, plan) {
  hyper <- hyper_draws(run$trace, model$hypers)
  is_noise <- has_role(model$hypers, "noise")
  list(
    method = "gibbs", converged = has_mixed(mixing), iterations = plan$kept * plan$thin,
    hyper = replace(apply(hyper, 2, stats::median), is_noise, mean(hyper[, is_noise])),
    mean = run$mean, inclusion = if (model$is_sparse) run$inclusion,
    posterior = list(
      draws = run$draws, hyper = hyper, log_likelihood = run$trace[, "log_likelihood"],
      flat = matrix(stats::rnorm(nrow(hyper) * length(problem$scaling$flat$mean)), nrow(hyper))
    ),
    diagnostics = c(mixing, list(chains = chains, temperatures = plan$temperatures)),
    trouble = paste0(
      "The sampler has not converged: ", describe_mixing(mixing), ", against at most 1.05 and at ",
      "least 100. Raise `draws`",
      if (problem$likelihood$sampler$tempers) ", or `temperatures` if the chains disagree,",
      " in slab_control()."
    )
  )
}
