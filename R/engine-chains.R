# A run of the sampler is a list of
# * `state`, to go on from, and `guess`, its current estimate of the inclusion probabilities;
# * `draws`, a store, with their `trace`, `chain` and any `flat` coefficients, chain after chain;
# * `sums`, Rao-Blackwellized, with a row a predictor: its `mean`, over all `sweeps`, and its
#   `inclusion`, over its `visits`;
# * `focus`, the probabilities by which it shared out its effort, and `operations`, what it cost.

#' Advance the chains, in batches that bound memory and let progress show
#' @param problem List, from a sampler's `prepare()`.
#' @param model List, from [sampler_model()].
#' @param from List of a `state` and a `guess`: from [start_chains()], or an earlier run.
#' @param control List, from [resolve_control()].
#' @param plan List: each chain keeps `kept` draws, one every `thin` sweeps, at `temperatures`. With
#'   a `path`, the hyperparameters take the slots in its columns, one a sweep.
#' @param label String, for the progress display.
#' @noRd
run_chains <- function(problem, model, from, control, plan, label) {
  operations <- run_operations(problem, model, from$guess, control$chains, plan)
  entries <- control$chains * (sum(from$guess) + 1)
  size <- max(1, floor(min(2^20 / entries, plan$kept * 1e9 / operations)))
  focus <- next_focus(from)
  settings <- c(
    plan[c("thin", "temperatures")], sweep_effort(from$guess, problem$n), list(guess = focus),
    control[c("chains", "threads", "backend")]
  )
  state <- from$state
  batches <- lapply(in_blocks(seq_len(plan$kept), size), function(own) {
    text <- sprintf("%s: %.0f%%", label, 100 * (own[1] - 1) / plan$kept)
    control$meter$show(text, operations > policy$long_operations)
    collect_garbage(problem$x)
    part <- list(kept = length(own), path = plan$path[, own])
    if (!is.null(state$predictor)) part$anchor <- rowMeans(state$predictor)[seq_len(problem$n)]
    batch <- .Call(C_gibbs, problem, model, state, c(settings, part))
    if (is.null(batch)) abort_breakdown()
    state <<- batch[names(state)]
    list(
      draws = pack_draws(batch, length(from$guess), model$is_sparse), trace = t(batch$trace),
      flat = t(batch$flat), chain = rep(seq_len(control$chains), each = length(own)),
      sums = do.call(cbind, lapply(batch[c("mean", "inclusion", "visits")], rowSums)),
      sweeps = control$chains * length(own) * plan$thin
    )
  })
  join_runs(batches, c(from["guess"], list(state = state, focus = focus, operations = operations)))
}

#' Where the next run should look: at whatever was seen or suspected, since a scan misses much
#' @inheritParams run_chains
#' @noRd
next_focus <- function(from) {
  seen <- tabulate(from$draws$predictor %||% 0, length(from$guess)) / (from$draws$count %||% 1)
  pmax.int(from$guess, seen, (from$focus %||% 0) / 2)
}

#' Runs that followed each other, as one
#' @param runs List of runs.
#' @param last List: its `state`, `focus` and `operations`, and a `guess` for what no run visited.
#' @noRd
join_runs <- function(runs, last) {
  part <- function(name) lapply(runs, `[[`, name)
  run <- c(last[c("state", "guess", "focus", "operations")], list(
    draws = bind_draws(part("draws")), trace = do.call(rbind, part("trace")),
    flat = do.call(rbind, part("flat")), chain = unlist(part("chain")),
    sums = Reduce(`+`, part("sums")), sweeps = sum(unlist(part("sweeps")))
  ))
  seen <- run$sums[, "visits"] > 0
  run$guess[seen] <- run$sums[seen, "inclusion"] / run$sums[seen, "visits"]
  if (length(runs) > 1) keep_draws(run, order(run$chain)) else run
}

#' @param run A run.
#' @param rows Integer vector, without repeats.
#' @noRd
keep_draws <- function(run, rows) {
  run$draws <- store_rows(run$draws, rows)
  run$chain <- run$chain[rows]
  run[c("trace", "flat")] <- lapply(run[c("trace", "flat")], function(m) m[rows, , drop = FALSE])
  run
}

#' How many quick `rounds` of how many `trades` a sweep makes: enough to outweigh its fixed costs
#'
#' Likewise for the `jumps` of a round with latent responses, which cost more and go less far as the
#' rows grow in number.
#'
#' @param guess Numeric vector. Of the inclusion probabilities.
#' @param n Integer. The number of rows.
#' @noRd
sweep_effort <- function(guess, n) {
  # Among many, single flips do as well as trades.
  trades <- ceiling(min(3 * sum(guess) + 12, 6000 / sum(guess)))
  list(
    trades = trades, jumps = ceiling(min(3000 / n, 3e5 / n^2, 100)),
    rounds = ceiling(2 + min(length(guess) / 15 / trades, 50))
  )
}

#' The operations of a run, by a count that no clock enters; see `budget` in [slab_control()]
#' @inheritParams run_chains
#' @param guess Numeric vector. Of the inclusion probabilities.
#' @param chains Integer.
#' @noRd
run_operations <- function(problem, model, guess, chains, plan) {
  d <- length(guess)
  n <- problem$n
  order <- min(sum(guess) + 1, n)
  is_few <- order < n
  rows <- n * (is.null(problem$gram) || !is_few)
  probe <- 40 + order * (2 + 0.1 * order + 0.1 * rows)
  build <- 2000 + 0.03 * order * (order^2 + sum(guess) * rows) +
    if (is.null(problem$latent)) 0 else n * (120 + 0.2 * d * (rows == 0))
  effort <- sweep_effort(guess, n)
  trades <- model$is_sparse && is.null(model$group_sizes)
  visits <- if (trades) sum(pmin(pmax(14 * guess, 1 / 32), 1)) else 3 * d
  rounds <- trades * is_few * effort$rounds
  a_sweep <- 8 * d + visits * probe + (2 + 2 * sum(model$free) + rounds) * build +
    rounds * effort$trades * (2 * probe + 8 * order)
  a_sweep * plan$kept * plan$thin * length(plan$temperatures) * chains
}
