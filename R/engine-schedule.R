# How long the samplers run. A schedule says how many draws each chain keeps (`kept`), after how
# many sweeps each (`thin`), at which `temperatures`, and after what `burn_in`.

#' The schedule of a sampler's first run
#' @param control List, from [resolve_control()].
#' @param is_thorough Logical.
#' @noRd
first_schedule <- function(control, is_thorough = TRUE) {
  list(
    kept = control$draws %||% if (is_thorough) most_draws else 120L, thin = 1L,
    burn_in = control$burn_in %||% if (is_thorough) 250L else 40L,
    temperatures = control$temperatures %||% 1
  )
}

most_draws <- 1000L

least_sweeps <- 24L

# Of coefficients in a run's draws, beyond which a longer run thins them.
most_entries <- 5e5

#' Whether the largest R-hat is low enough
#' @param mixing List, from [assess_mixing()].
#' @param is_thorough Logical.
#' @noRd
chains_agree <- function(mixing, is_thorough = FALSE) mixing$rhat <= if (is_thorough) 1.05 else 1.2

#' Run a sampler on until it reaches its goal, or the budget is spent
#' @param sampler List, from [new_sampler()].
#' @param run A run, from [first_run()].
#' @param budget List, from [new_budget()]. A number of `draws` overrides it.
#' @param control List, from [resolve_control()].
#' @return The run, with its `mixing` and its `error`.
#' @noRd
sample_to_goal <- function(sampler, run, budget, control) {
  while (is.null(control$draws) && shortfall(sampler, run, control) > 1) {
    longer <- run_longer(sampler, run, shortfall(sampler, run, control), budget, control)
    if (is.null(longer)) break
    run <- longer
  }
  run
}

#' How many times longer a run would need to be to meet its goal
#'
#' Its chains must also agree and give enough draws, unless it has too little weight to matter.
#'
#' @param sampler List, from [new_sampler()].
#' @param run A run, from [first_run()].
#' @param control List, from [resolve_control()].
#' @noRd
shortfall <- function(sampler, run, control) {
  is_thorough <- sampler$is_thorough
  mixing <- max(2 * !chains_agree(run$mixing, is_thorough), is_thorough * 400 / run$mixing$ess)
  max(mixing * must_agree(run$error, control), error_shortfall(run$error, control$error))
}

#' Whether a run has weight enough for its chains to have to agree
#' @param control List, from [resolve_control()].
#' @noRd
must_agree <- function(error, control) error$influence > min(control$error, 0.5)

#' A run that is charged to the budget
#' @param sampler List, from [new_sampler()].
#' @param from List of a `state` and a `guess`.
#' @param schedule List.
#' @param budget List, from [new_budget()].
#' @param label String, for the progress display.
#' @param batches Integer.
#' @noRd
paid_run <- function(sampler, from, schedule, budget, label = "Sampling", batches = batches_a_run) {
  budget$spend(sampler$cost(from, schedule))
  sampler$advance(from, schedule, label, batches)
}

#' A run with its `mixing` and its `error`
#' @param run A run, from [first_run()].
#' @param sampler List, from [new_sampler()].
#' @noRd
assessed <- function(run, sampler) {
  run$mixing <- sampler$mixing(run)
  replace(run, "error", list(sampler$error(run)))
}

#' The burn-in and the first run, as far as the budget allows
#' @param sampler List, from [new_sampler()].
#' @param budget List, from [new_budget()].
#' @param control List, from [resolve_control()].
#' @param from List of a `state` and a `guess`.
#' @param schedule List.
#' @param share Number. How much of the schedule to make, unless the user has set its length.
#' @noRd
first_run <- function(sampler, budget, control, from = sampler$start(),
                      schedule = sampler$schedule, share = 1) {
  if (!is.null(control$draws)) budget <- new_budget(NULL, list(budget = Inf))
  if (!sampler$is_thorough) share <- share * effort_share(control)
  schedule$burn_in <- control$burn_in %||% max(share * schedule$burn_in, least_sweeps)
  afforded <- function(kept, part, least) {
    shortened <- replace(schedule, "kept", kept)
    most <- kept * part * budget$left() / sampler$cost(from, shortened)
    if (most < kept) shortened$kept <- as.integer(max(2 * (most %/% 2), least))
    shortened
  }
  # In two steps, so that the second already knows where to look and what it costs.
  for (kept in Filter(identity, diff(round(c(0, 0.4, 1) * schedule$burn_in)))) {
    from <- paid_run(sampler, from, afforded(kept, 0.25, 2), budget, "Burn-in", batches = 1)
  }
  if (is.null(control$draws)) {
    cheap <- min(schedule$kept * policy$cheap / sampler$cost(from, schedule), most_draws)
    schedule$kept <- 2L * as.integer(max(share * c(schedule$kept, cheap), least_sweeps) / 2)
  }
  schedule <- afforded(schedule$kept, 1, 10)
  check_bytes(
    draw_bytes(as.double(schedule$kept) * control$chains, sampler$width * sum(from$guess)),
    control$memory, "The sampler's draws",
    "Raise `memory` in slab_control(), or ask for fewer `draws`"
  )
  assessed(paid_run(sampler, from, schedule, budget), sampler)
}

#' A longer run, or `NULL` if that is beyond the budget
#' @param sampler List, from [new_sampler()].
#' @param run A run, from [first_run()].
#' @param times Number. How much longer it seems to need to be.
#' @param budget List, from [new_budget()].
#' @param control List, from [resolve_control()].
#' @noRd
run_longer <- function(sampler, run, times, budget, control) {
  affords <- function(schedule, times = 1) times * sampler$cost(run, schedule) <= budget$left()
  before <- run$schedule
  longer <- lengthened(before, times, sampler$width * sum(run$guess), control)
  if (!chains_agree(run$mixing)) {
    # Chains that still disagree after a good while are in different modes.
    hot <- first_schedule(control)
    hot[c("kept", "temperatures")] <- list(250L, check_temperatures(24))
    is_stuck <- all(sampler$tempers, length(before$temperatures) == 1, before$thin > 1)
    if (is_stuck && affords(hot, 2)) {
      run$state <- share_states(run$state, length(hot$temperatures))
      return(first_run(sampler, budget, control, run, hot))
    }
    # They had not arrived, so all that went before was burn-in.
    if (affords(longer)) {
      return(assessed(paid_run(sampler, run, longer, budget), sampler))
    }
  }
  thinning <- longer$thin %/% before$thin
  added <- replace(longer, "kept", longer$kept - before$kept %/% thinning)
  if (affords(added)) {
    more <- replace(paid_run(sampler, run, added, budget), "schedule", list(longer))
    earlier <- keep_draws(run, seq(thinning, length(run$chain), thinning))
    assessed(join_runs(list(earlier, more), more), sampler)
  }
}

#' A schedule up to twice as long. It thins its draws once their own error is well under the goal,
#' or more of them would not fit in memory.
#' @param schedule List.
#' @param times Number.
#' @param size Number. The predictors in a draw.
#' @param control List, from [resolve_control()].
#' @noRd
lengthened <- function(schedule, times, size, control) {
  sweeps <- schedule$kept * min(max(1.1 * times, 1.3), 2)
  enough <- max(most_draws, (3 / control$error)^2 / control$chains)
  thins <- sweeps > 1.5 * enough || sweeps * control$chains * size > most_entries ||
    draw_bytes(sweeps * control$chains, size) > 1e9 * control$memory
  schedule$thin <- schedule$thin * (1L + thins)
  replace(schedule, "kept", 2L * as.integer(max(sweeps / (1 + thins), 10) / 2))
}
