# A run of the sampler is a list of
# * `state`, to go on from, and `guess`, its current estimate of the inclusion probabilities;
# * `draws`, a store, with their `hyper`, `trace`, `chain` and any `flat` coefficients, chain after
#   chain;
# * `sums`, Rao-Blackwellized, with a row a predictor: its `mean`, over all `sweeps`, and its
#   `inclusion`, over its `visits`; and the `conditional_var` of its indicator, over the uncollapsed
#   sweeps, whose `persistence` that gives;
# * `batches`, a store of those probabilities in each segment of each chain, and the `batch_sweeps`
#   of each segment;
# * `focus`, the probabilities by which it shared out its effort, and the `schedule` that it kept.

# A run is cut into at least so many batches, whose scatter measures its error.
batches_a_run <- 8

#' Advance the chains, in batches that bound memory and let progress show
#' @param problem List, from a sampler's `prepare()`.
#' @param model List, from [sampler_model()].
#' @param from List of a `state` and a `guess`: from [start_chains()], or an earlier run.
#' @param control List, from [resolve_control()].
#' @param schedule List: each chain keeps `kept` draws, one every `thin` sweeps, at `temperatures`.
#'   With a `path`, the hyperparameters take the values in its columns, one a sweep.
#' @param label String, for the progress display.
#' @param batches Integer. The fewest batches.
#' @param effort List, from [sweep_effort()].
#' @noRd
run_chains <- function(problem, model, from, control, schedule, label, batches = 1,
                       effort = sweep_effort(problem, model, from)) {
  settings <- c(schedule["temperatures"], effort)
  advance <- function(state, shared, draws) {
    collect_garbage(problem$x)
    part <- list(path = schedule$path[, draws, drop = FALSE])
    batch <- .Call(C_gibbs, problem, model, state, c(settings, shared, part))
    if (!is.null(batch$row_moments)) batch$row_moments <- rowSums(batch$row_moments)
    batch
  }
  run <- run_in_batches(advance, settings$price, model, from, control, schedule, label, batches)
  uncollapsed <- run$sweeps * settings$cycles * settings$uncollapsed
  run$persistence <- if (uncollapsed > 0) persistence(run, uncollapsed) else from$persistence
  run
}

#' Advance the chains of any sampler in batches, and join those into a run
#' @param advance Function of a state, the settings that all samplers read, and the numbers of the
#'   draws to make. It gives a batch, or `NULL` after a breakdown.
#' @param price Number. The operations of one sweep.
#' @param model List, from [sampler_model()].
#' @param from List of a `state` and a `guess`.
#' @param control List, from [resolve_control()].
#' @param schedule List.
#' @param label String, for the progress display.
#' @param batches Integer.
#' @noRd
run_in_batches <- function(advance, price, model, from, control, schedule, label, batches) {
  kept <- schedule$kept
  operations <- price * count_sweeps(schedule, control$chains)
  entries <- control$chains * (sum(from$guess) + 1)
  count <- min(ceiling(max(batches, kept * entries / 2^20, operations / 1e9)), kept)
  focus <- next_focus(from)
  shared <- c(schedule["thin"], list(guess = focus), control[c("chains", "threads", "backend")])
  state <- from$state
  runs <- lapply(seq_len(count), function(index) {
    done <- floor(kept / count * (index - 1) + 1e-6)
    numbers <- seq(done + 1, floor(kept / count * index + 1e-6))
    text <- sprintf("%s: %.0f%%", label, 100 * done / kept)
    control$meter$show(text, operations > long_operations)
    batch <- advance(state, c(shared, kept = length(numbers)), numbers)
    if (is.null(batch) || !all(is.finite(batch$mean))) abort_breakdown()
    state <<- batch[union(names(state), intersect("row_moments", names(batch)))]
    read_batch(batch, model, length(numbers), schedule$thin)
  })
  join_runs(runs, list(guess = from$guess, state = state, focus = focus, schedule = schedule))
}

#' One batch of the sampler, in the terms of a run
#' @param batch List, from `call_gibbs()` in `src/bridge/gibbs.c`.
#' @param model List, from [sampler_model()].
#' @param kept,thin Integers. As in its schedule.
#' @return The parts of a run that [join_runs()] adds up.
#' @noRd
read_batch <- function(batch, model, kept, thin) {
  d <- nrow(batch$mean)
  chains <- ncol(batch$mean)
  for (name in c("mean", "inclusion", "visits")) {
    batch[[name]] <- shared_by_duplicates(
      batch[[name]], model$duplicates, is_signed = name == "mean"
    )
  }
  summed <- c("mean", "inclusion", "visits", "conditional_var")
  # Each batch has its own approximation, so its ratios compare only with each other.
  log_ratio <- batch$trace["log_ratio", ]
  batch$trace["log_ratio", ] <- log_ratio - log_sum_exp(log_ratio) + log(length(log_ratio))
  # Smaller probabilities have no error to speak of.
  likely <- which(batch$inclusion > 0.01 * batch$visits)
  list(
    draws = pack_draws(batch, d, model$is_sparse), trace = t(batch$trace), flat = t(batch$flat),
    hyper = from_sampled(batch$hyper_trace, model$hypers),
    chain = rep(seq_len(chains), each = kept),
    sums = do.call(cbind, lapply(batch[intersect(summed, names(batch))], rowSums)),
    sweeps = chains * kept * thin, batch_sweeps = kept * thin,
    batches = list(
      draw = (likely - 1L) %/% d + 1L, predictor = (likely - 1L) %% d + 1L,
      value = batch$inclusion[likely] / batch$visits[likely], count = chains, d = d
    )
  )
}

#' Where the next run should look: at whatever was seen or suspected, since a scan misses much
#' @param from List of a `state` and a `guess`.
#' @noRd
next_focus <- function(from) {
  seen <- tabulate(from$draws$predictor %||% 0, length(from$guess)) / (from$draws$count %||% 1)
  pmax.int(from$guess, seen, (from$focus %||% 0) / 2)
}

#' Runs that followed each other, as one
#' @param runs List of runs.
#' @param last List: its `state`, `focus` and `schedule`, and a `guess` for what no run visited.
#' @noRd
join_runs <- function(runs, last) {
  part <- function(name) lapply(runs, `[[`, name)
  run <- c(last[c("state", "guess", "focus", "schedule")], list(
    persistence = last$persistence,
    draws = bind_draws(part("draws")), trace = do.call(rbind, part("trace")),
    flat = do.call(rbind, part("flat")), chain = unlist(part("chain")),
    hyper = do.call(rbind, part("hyper")), sums = Reduce(`+`, part("sums")),
    sweeps = sum(unlist(part("sweeps"))), batches = bind_draws(part("batches")),
    batch_sweeps = unlist(part("batch_sweeps"))
  ))
  seen <- run$sums[, "visits"] > 0
  run$guess[seen] <- run$sums[seen, "inclusion"] / run$sums[seen, "visits"]
  if (length(runs) > 1) keep_draws(run, order(run$chain)) else run
}

#' A run with only some of its draws
#' @param run A run.
#' @param rows Integer vector, without repeats.
#' @noRd
keep_draws <- function(run, rows) {
  run$draws <- store_rows(run$draws, rows)
  run$chain <- run$chain[rows]
  by_draw <- c("hyper", "trace", "flat")
  run[by_draw] <- lapply(run[by_draw], function(values) values[rows, , drop = FALSE])
  run
}
