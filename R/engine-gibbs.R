#' Fit by Gibbs sampling
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @param pilot List, as from [fit_ep()]. Its `hyper`, `mean` and `inclusion` start the chains.
#' @return A list for [new_fit()].
#' @noRd
fit_gibbs <- function(problem, prior, fixed, control,
                      pilot = pilot_fit(problem, prior, fixed, control)) {
  pilot$hyper <- pilot_centre(pilot, fixed, problem)
  sampler <- new_sampler(problem, prior, fixed, control, list(pilot), is_thorough = TRUE)
  sample_whole(sampler, problem, control)$answer
}

#' Run a sampler that covers the whole posterior
#' @param sampler List, from [new_sampler()].
#' @param problem List, from [new_problem()].
#' @param control List, from [resolve_control()].
#' @return A list of the `run`, and the `answer` for [new_fit()].
#' @noRd
sample_whole <- function(sampler, problem, control) {
  budget <- new_budget(problem, control)
  run <- sample_to_goal(sampler, first_run(sampler, budget, control), budget, control)
  list(run = run, answer = with_error(sampler$answer(run), run$error, problem, control))
}

#' The parts that all samplers have in common
#' @param model List, from [sampler_model()].
#' @param control List, from [resolve_control()].
#' @param is_thorough Logical.
#' @param price Function of what a run starts from: the operations of one sweep.
#' @param complement `NULL`, or a function of a run, from [ep_complement()].
#' @param ... The other parts.
#' @noRd
sampler_of <- function(model, control, is_thorough, price, complement = NULL, ...) {
  list(
    schedule = first_schedule(control, is_thorough), is_thorough = is_thorough,
    cost = function(from, schedule) price(from) * count_sweeps(schedule, control$chains),
    mixing = function(run) assess_mixing(run, model, control$chains, is_thorough),
    error = function(run) {
      if (!model$is_sparse) {
        return(list(random = 0, run_weight = 1, influence = 1))
      }
      sampling_error(run, control$chains, if (!is.null(complement)) complement(run))
    },
    ...
  )
}

#' A quick EP fit, as the first guess that the sampler needs
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @noRd
pilot_fit <- function(problem, prior, fixed, control) {
  fit_ep(problem, prior, fixed, control, optimizer = "BFGS")
}

#' A sampler of one posterior, or of its part between two rates
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @param pilots List of lists of `hyper`, `mean` and `inclusion`, as from [fit_ep()].
#' @param rates Two numbers.
#' @param is_thorough Logical. If not, a run need only be as long as the probabilities require.
#' @param known_evidence Function of hyperparameters: the log evidence there with its error, or
#'   `NULL` if it has to be found by annealing.
#' @param complement `NULL`, or a function of a run, from [ep_complement()].
#' @return A list: its first `schedule`, whether it `is_thorough`, whether it `tempers`, the
#'   `width` of an entry of its draws beside a plain one, and these functions.
#'   `start()` gives what `advance(from, schedule, label, batches)` turns into a run, at
#'   the `cost(from, schedule)`. A run has its `mixing()`, its `error()`, and its `answer()`
#'   for [new_fit()]. `first_price()` guesses the cost of the burn-in and the first run.
#' @noRd
new_sampler <- function(problem, prior, fixed, control, pilots,
                        rates = c(0, problem$most_rate %||% 1), is_thorough = !has_spike(prior),
                        known_evidence = function(hyper) NULL, complement = NULL) {
  link <- problem$likelihood$sampler
  model <- sampler_model(
    prior, model_hypers(prior, problem$likelihood), fixed, pilots[[1]]$hyper, problem$d,
    control$hyperprior == "centred", rates
  )
  model$duplicates <- problem$duplicates
  # A sampler that is only priced need not pay for its regression.
  delayedAssign("regression", link$prepare(problem, control))
  model$has_uncollapsed <- allows_uncollapsed(problem, model, control)
  levels <- length(first_schedule(control)$temperatures)
  # The chains may find the model larger than it seemed, and X'X then worth its cost.
  # A start is priced several times before it is run, so its effort is kept.
  planned <- list()
  effort_from <- function(from) {
    if (!identical(from, planned$from)) {
      regression <<- with_gram_if_it_pays(regression, model, from$guess, control)
      planned <<- list(from = from, effort = sweep_effort(regression, model, from))
    }
    planned$effort
  }
  sampler_of(
    model, control, is_thorough, width = 1, tempers = link$tempers && is.null(control$temperatures),
    price = function(from) effort_from(from)$price,
    complement = complement,
    first_price = function() {
      schedule <- first_schedule(control, is_thorough)
      schedule$kept <- schedule$kept + schedule$burn_in
      from <- list(guess = pilots[[1]]$inclusion)
      price <- sweep_effort(sampled_shape(problem), model, from)$price
      price * count_sweeps(schedule, control$chains)
    },
    start = function() start_chains(regression, model, pilots, control$chains, levels),
    advance = function(from, ...) {
      effort <- effort_from(from)
      run_chains(regression, model, from, control, ..., effort = effort)
    },
    answer = function(run) {
      collect_garbage(problem$x)
      answer <- link$finish(gibbs_answer(run, model, problem, control, is_thorough), run, problem)
      answer$posterior$effort$operations <- run$sweeps *
        sweep_effort(regression, model, run)$price
      answer$evidence_at <- function(hyper, cuts) {
        steps <- min(max(is_thorough * run$sweeps %/% (8 * control$chains), 32), 500)
        if (!is.null(cuts)) {
          problem$cuts <- regression$latent[c("cuts", "learns_cuts")] <- list(
            cuts = cuts, learns_cuts = 0
          )
        }
        revisit_evidence(problem, regression, model, run, hyper, control) %||%
          known_evidence(hyper) %||%
          anneal_evidence(problem, regression, model, run, hyper, steps, control)
      }
      answer
    }
  )
}

#' The problem with X'X, if that saves a short run more than it costs and fits well within memory
#' @param problem List, from a sampler's `prepare()` or from [sampled_shape()].
#' @param model List, from [sampler_model()].
#' @param control List, from [resolve_control()].
#' @noRd
with_gram_if_it_pays <- function(problem, model, guess, control) {
  if (!is.null(problem$gram %||% problem$latent) || 8 * problem$d^2 > 1e9 * control$memory / 5) {
    return(problem)
  }
  cost <- function(candidate) sweep_effort(candidate, model, list(guess = guess))$price
  sweeps <- count_sweeps(first_schedule(control, is_thorough = FALSE), control$chains)
  saving <- sweeps * (cost(problem) - cost(c(problem, gram = TRUE)))
  if (saving > (20 + 0.015 * problem$n) * problem$d^2) with_gram(problem, control) else problem
}

#' An engine's answer from a run of the sampler
#' @param run A run, with its `mixing`.
#' @param model List, from [sampler_model()].
#' @param problem List, from a sampler's `prepare()`.
#' @param control List, from [resolve_control()].
#' @param is_thorough Logical.
#' @noRd
gibbs_answer <- function(run, model, problem, control, is_thorough) {
  count <- nrow(run$hyper)
  sweeps <- run$schedule$kept * run$schedule$thin
  shape <- list(chains = control$chains, temperatures = run$schedule$temperatures)
  list(
    method = "gibbs", iterations = sweeps,
    converged = chains_agree(run$mixing, is_thorough) && (!is_thorough || run$mixing$ess >= 100),
    hyper = reported_hyper(run$hyper, model$hypers), mean = run$sums[, "mean"] / run$sweeps,
    inclusion = if (model$is_sparse) run$guess,
    size = if (model$is_sparse) sampled_size(run, model),
    posterior = list(
      draws = run$draws, hyper = run$hyper, log_likelihood = run$trace[, "log_likelihood"],
      flat = matrix(stats::rnorm(count * length(problem$scaling$flat$mean)), count),
      effort = c(shape, run$mixing[c("rhat", "ess")], sweeps = sweeps)
    ),
    diagnostics = c(run$mixing, shape)
  )
}

#' A sampled answer with its error, and with what to say if it has not converged
#' @param answer List, for [new_fit()].
#' @param error List, from [sampling_error()].
#' @param problem List, from [new_problem()].
#' @param control List, from [resolve_control()].
#' @noRd
with_error <- function(answer, error, problem, control) {
  answer$error_terms <- error$terms
  answer$converged <- answer$converged && sum(error$terms) <= control$error
  answer$trouble <- paste0(
    "The sampler has not converged: ",
    if (!is.null(error$terms)) sprintf("probabilities may be off by %.2f; ", sum(error$terms)),
    describe_mixing(answer$diagnostics), ". To go on, raise `",
    if (is.null(control$draws)) "budget" else "draws", "`",
    if (isTRUE(problem$likelihood$sampler$tempers)) ", or `temperatures` if the chains disagree,",
    " in slab_control()."
  )
  answer
}
