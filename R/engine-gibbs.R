#' Fit by Gibbs sampling
#' @inheritParams tune
#' @param pilot List, from [fit_ep()]. It centres the hyperpriors and starts half of the chains.
#' @return A list for [new_fit()].
#' @noRd
fit_gibbs <- function(problem, prior, fixed, control,
                      pilot = pilot_fit(problem, prior, fixed, control)) {
  force(pilot)
  if (is_binary(problem)) {
    problem <- probit_problem(problem)
    fixed[["noise_var"]] <- pilot$hyper[["noise_var"]] <- control$temperatures <- 1
  }
  problem <- with_cheap_gram(problem, control)
  model <- sampler_model(prior, fixed, hyperprior_centre(pilot, fixed, problem), problem$d)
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
    harder <- next_plan(plan, mixing, control)
    active <- mean(run$state$local > 0)
    if (is.null(harder) || sampling_seconds(problem, active, control$chains, harder) > 300) break
    is_fresh <- length(harder$temperatures) > length(plan$temperatures)
    state <- if (is_fresh) share_states(run$state, length(harder$temperatures)) else run$state
    plan <- harder
  }
  answer <- gibbs_answer(run, mixing, model, problem, control$chains, plan)
  if (is_binary(problem)) probit_answer(answer, run, problem) else answer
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
#' @noRd
next_plan <- function(plan, mixing, control) {
  if (!is.null(control$draws) || has_mixed(mixing, least_ess = 400)) {
    return(NULL)
  }
  tempered <- length(plan$temperatures) > 1
  disagree <- mixing$rhat > if (plan$thin == 1) 1.2 else 1.05
  if (is.null(control$temperatures) && !tempered && disagree) {
    list(kept = plan$kept, thin = 1L, temperatures = check_temperatures(24))
  } else if (plan$thin < if (tempered) 4 else 16) {
    replace(plan, "thin", 4L * plan$thin)
  }
}

#' A quick EP fit, as the first guess that the sampler needs
#' @inheritParams tune
#' @noRd
pilot_fit <- function(problem, prior, fixed, control) {
  control$optimizer <- "BFGS"
  fit_ep(problem, prior, fixed, control)
}

#' The pilot's hyperparameters, but for a noise that it only left small by interpolating `y`
#' @inheritParams fit_gibbs
#' @noRd
hyperprior_centre <- function(pilot, fixed, problem) {
  centre <- pilot$hyper
  if (is.na(fixed[["noise_var"]]) && pilot$diagnostics$freedom > 0.9 * problem$n) {
    centre[["noise_var"]] <- max(centre[["noise_var"]], 0.05)
  }
  centre
}

#' The model as `call_gibbs()` in `src/bridge/gibbs.c` reads it
#' @inheritParams tune
#' @param centre Named numbers: a guess at the hyperparameters.
#' @param d Integer. The number of predictors.
#' @noRd
sampler_model <- function(prior, fixed, centre, d) {
  as_slots <- function(hyper) {
    unname(if (has_spike(prior)) hyper else c(1, hyper[["scale"]]^2, hyper[["noise_var"]]))
  }
  free <- is.na(as_slots(fixed))
  centre <- as_slots(centre)
  if (free[1]) {
    # A beta prior centred near 0 or 1 would pile its mass there.
    moderate <- min(max(centre[1], 1 / (d + 1)), 0.5)
    if (free[2]) centre[2] <- centre[2] * max(centre[1] / moderate, 1)
    centre[1] <- moderate
  }
  list(
    family = prior$family, names = names(fixed), free = as.double(free), centre = centre,
    strength = 3, odds = prior$odds, group_sizes = prior$group_sizes
  )
}

#' Draws of the hyperparameters, by the prior's own names
#' @param trace Matrix with one row a draw and the sampler's slots as its first columns.
#' @param model List, from [sampler_model()].
#' @noRd
hyper_draws <- function(trace, model) {
  draws <- cbind(
    inclusion = trace[, 1], slab_var = trace[, 2], scale = sqrt(trace[, 2]), noise_var = trace[, 3]
  )
  draws[, model$names, drop = FALSE]
}

#' @param run List, from [run_chains()].
#' @param mixing List, from [assess_mixing()].
#' @param chains Integer.
#' @inheritParams run_chains
#' @noRd
gibbs_answer <- function(run, mixing, model, problem, chains, plan) {
  hyper <- hyper_draws(run$trace, model)
  noise <- hyper[, "noise_var"]
  list(
    method = "gibbs", converged = has_mixed(mixing), iterations = plan$kept * plan$thin,
    hyper = replace(apply(hyper, 2, stats::median), "noise_var", mean(noise)),
    mean = run$mean, inclusion = if (model$family == "spike_slab") run$inclusion,
    posterior = list(
      draws = run$draws, hyper = hyper, log_likelihood = run$trace[, 4],
      flat = matrix(stats::rnorm(length(noise) * length(problem$scaling$flat$mean)), length(noise))
    ),
    diagnostics = c(mixing, list(chains = chains, temperatures = plan$temperatures)),
    trouble = paste0(
      "The sampler has not converged: ", describe_mixing(mixing), ", against at most 1.05 and at ",
      "least 100. Raise `draws`",
      if (!is_binary(problem)) ", or `temperatures` if the chains disagree,",
      " in slab_control()."
    )
  )
}
