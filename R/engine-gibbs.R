#' Fit by Gibbs sampling
#' @inheritParams tune
#' @param pilot List, as from [fit_ep()]. Its `hyper`, `mean` and `inclusion` start the chains.
#' @param dense `NULL`, or the part of the posterior that EP covers, from [dense_part()].
#' @param is_thorough Logical. If not, the run is only as long as the probabilities need.
#' @param spent Number. Operations of the budget that are gone.
#' @param most_rate Number. Where the hyperprior of a learnt rate is cut off.
#' @return A list for [new_fit()].
#' @noRd
fit_gibbs <- function(problem, prior, fixed, control,
                      pilot = pilot_fit(problem, prior, fixed, control), dense = NULL,
                      is_thorough = TRUE, spent = 0, most_rate = dense$least_rate %||% 1) {
  force(pilot)
  sampler <- problem$likelihood$sampler
  model <- sampler_model(
    prior, model_hypers(prior, problem$likelihood), fixed, pilot_centre(pilot, fixed, problem),
    problem$d, control$hyperprior == "centred", most_rate
  )
  regression <- sampler$prepare(problem, control)
  is_thorough <- is_thorough || !model$is_sparse
  # The chains may find the model larger than it seemed, and X'X then worth its cost.
  ready <- function(guess) regression <<- with_gram_if_it_pays(regression, model, guess, control)
  job <- list(
    advance = function(from, ...) run_chains(ready(from$guess), model, from, control, ...),
    cost = function(from, plan) {
      run_operations(ready(from$guess), model, from$guess, control$chains, plan)
    },
    assess = function(run) assess_run(run, model, control, dense, is_thorough),
    tempers = sampler$tempers && is.null(control$temperatures),
    budget = if (is.null(control$draws)) budget_of(problem, control) - spent else Inf
  )
  plan <- first_plan(control, is_thorough)
  start <- start_chains(regression, model, pilot, control$chains, length(plan$temperatures))
  done <- sample_to_goal(job, start, plan, control)
  collect_garbage(problem$x)
  answer <- gibbs_answer(done, model, problem, control)
  answer <- blend_answers(sampler$finish(answer, done$run, problem), dense, done$verdict, model)
  answer$evidence_at <- function(hyper) {
    null <- problem$likelihood$null_evidence(problem, replace(hyper, TRUE, 1), control)
    steps <- min(max(is_thorough * done$run$sweeps %/% (8 * control$chains), 32), 500)
    gain <- revisit_evidence(regression, model, done$run, hyper) %||%
      anneal_evidence(regression, model, done$run, hyper, steps, control)
    gain + c(null, 0)
  }
  answer
}

#' The problem with X'X, if that saves a short run more than it costs and fits well within memory
#' @inheritParams run_operations
#' @inheritParams run_chains
#' @noRd
with_gram_if_it_pays <- function(problem, model, guess, control) {
  if (!is.null(problem$gram %||% problem$latent) || 8 * problem$d^2 > 1e9 * control$memory / 5) {
    return(problem)
  }
  plan <- first_plan(control, is_thorough = FALSE)
  cost <- function(own) run_operations(own, model, guess, control$chains, plan)
  saving <- cost(problem) - cost(c(problem, gram = TRUE))
  if (saving > 0.015 * problem$n * problem$d^2) with_gram(problem, control) else problem
}

#' A quick EP fit, as the first guess that the sampler needs
#' @inheritParams tune
#' @noRd
pilot_fit <- function(problem, prior, fixed, control) {
  fit_ep(problem, prior, fixed, control, optimizer = "BFGS")
}

first_plan <- function(control, is_thorough = TRUE) {
  list(
    kept = control$draws %||% if (is_thorough) most_draws else 200L, thin = 1L,
    burn_in = control$burn_in %||% if (is_thorough) 250L else 60L,
    temperatures = control$temperatures %||% 1
  )
}

most_draws <- 1000L

#' Run the chains, and on again, until they meet their goal or the budget is spent
#' @param job List, as made in [fit_gibbs()].
#' @param from List, from [start_chains()].
#' @inheritParams run_chains
#' @return A list of the `run`, its `plan` and its `verdict`, from [assess_run()].
#' @noRd
sample_to_goal <- function(job, from, plan, control) {
  # In two steps, so that the second already knows where to look and what it costs.
  for (kept in Filter(identity, diff(round(c(0, 0.4, 1) * plan$burn_in)))) {
    from <- job$advance(from, afforded(job, from, replace(plan, "kept", kept), 0.25, 2), "Burn-in")
    job$budget <- job$budget - from$operations
  }
  plan <- afforded(job, from, plan, 1, 10)
  run <- job$advance(from, plan, "Sampling")
  repeat {
    job$budget <- job$budget - run$operations
    done <- list(run = run, plan = plan, verdict = job$assess(run))
    if (done$verdict$is_enough || !is.null(control$draws)) {
      return(done)
    }
    hot <- hot_plan(job, done, control)
    if (!is.null(hot)) {
      run$state <- share_states(run$state, length(hot$temperatures))
      return(sample_to_goal(replace(job, "tempers", FALSE), run, hot, control))
    }
    plan <- lengthened(plan, done$verdict$shortfall, control)
    run <- run_longer(job, done, plan)
    if (is.null(run)) {
      return(done)
    }
  }
}

#' A plan with tempering, if chains that still disagree after a good while are in different modes
#' @inheritParams sample_to_goal
#' @inheritParams gibbs_answer
#' @noRd
hot_plan <- function(job, done, control) {
  hot <- first_plan(control)
  hot[c("kept", "temperatures")] <- list(250L, check_temperatures(24))
  is_stuck <- job$tempers && done$plan$thin > 1 && done$verdict$rhat > 1.2
  if (is_stuck && 2 * job$cost(done$run, hot) < job$budget) hot
}

#' The run that a longer plan asks for, or `NULL` if that is beyond the budget
#' @inheritParams hot_plan
#' @param longer List, from [lengthened()].
#' @noRd
run_longer <- function(job, done, longer) {
  run <- done$run
  if (done$verdict$rhat > 1.2 && job$cost(run, longer) < job$budget) {
    # The chains had not arrived, so all that went before was burn-in.
    return(job$advance(run, longer, "Sampling"))
  }
  thinning <- longer$thin %/% done$plan$thin
  added <- replace(longer, "kept", longer$kept - done$plan$kept %/% thinning)
  if (job$cost(run, added) <= job$budget) {
    more <- job$advance(run, added, "Sampling")
    join_runs(list(keep_draws(run, seq(thinning, length(run$chain), thinning)), more), more)
  }
}

#' A plan cut down to a share of what is left of the budget
#' @inheritParams sample_to_goal
#' @param share Number.
#' @param least Integer. The draws that are made regardless.
#' @noRd
afforded <- function(job, from, plan, share, least) {
  most <- plan$kept * share * job$budget / job$cost(from, plan)
  if (most < plan$kept) plan$kept <- as.integer(max(2 * (most %/% 2), least))
  plan
}

#' A plan up to twice as long, which keeps enough draws that their own error is well under the goal
#' @inheritParams run_chains
#' @param times Number. How much longer it seems to need to be.
#' @noRd
lengthened <- function(plan, times, control) {
  if (plan$kept >= max(most_draws, (3 / control$error)^2 / control$chains)) {
    return(replace(plan, "thin", 2L * plan$thin))
  }
  replace(plan, "kept", 2L * as.integer(plan$kept * min(max(1.1 * times, 1.3), 2) / 2))
}

#' @param done List, from [sample_to_goal()].
#' @inheritParams run_chains
#' @noRd
gibbs_answer <- function(done, model, problem, control) {
  run <- done$run
  verdict <- done$verdict
  hyper <- hyper_draws(run$trace, model$hypers)
  list(
    method = "gibbs", converged = verdict$converged, iterations = done$plan$kept * done$plan$thin,
    hyper = reported_hyper(hyper, model$hypers), mean = run$sums[, "mean"] / run$sweeps,
    inclusion = if (model$is_sparse) run$guess, error = verdict$error,
    size = if (model$is_sparse) sampled_size(run$trace[, "count"], problem$d),
    posterior = list(
      draws = run$draws, hyper = hyper, log_likelihood = run$trace[, "log_likelihood"],
      flat = matrix(stats::rnorm(nrow(hyper) * length(problem$scaling$flat$mean)), nrow(hyper))
    ),
    diagnostics = c(
      verdict[c("coefficients", "others", "rhat", "ess")],
      list(chains = control$chains, temperatures = done$plan$temperatures)
    ),
    trouble = paste0(
      "The sampler has not converged: ",
      if (model$is_sparse) sprintf("probabilities may be off by %.2f; ", verdict$error),
      describe_mixing(verdict), ". To go on, raise `",
      if (is.null(control$draws)) "budget" else "draws", "`",
      if (problem$likelihood$sampler$tempers) ", or `temperatures` if the chains disagree,",
      " in slab_control()."
    )
  )
}
