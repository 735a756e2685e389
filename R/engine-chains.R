#' A rough time for sampling, from the count of operations, so that no result depends on a clock
#' @param problem List, from [new_problem()].
#' @param active Number. The share of predictors in the model.
#' @param chains Integer.
#' @param plan List, as in [next_plan()].
#' @noRd
sampling_seconds <- function(problem, active, chains, plan) {
  order <- min(problem$n, active * problem$d + 1)
  forms_columns <- problem$d > widest_cheap_gram && order < problem$n
  gram_columns <- if (forms_columns) 0.5 * order * problem$n else 0
  a_sweep <- problem$d * (20 + 0.15 * (order^2 + gram_columns)) * 1e-9
  if (is_binary(problem)) a_sweep <- a_sweep + problem$n * (300 + 0.2 * problem$d) * 1e-9
  a_sweep * plan$kept * plan$thin * length(plan$temperatures) * chains
}

#' Advance the chains, in batches that bound memory and let progress show
#' @param problem List, from [new_problem()].
#' @param model List, from [sampler_model()].
#' @param state List, from [start_chains()] or an earlier run.
#' @param control List, from [resolve_control()].
#' @param plan List, as in [next_plan()].
#' @param label String, for the progress display.
#' @return A list: the new `state`; `draws` from [bind_draws()] with their `trace` and any `flat`
#'   coefficients, chain after chain; and each predictor's Rao-Blackwellized `mean` and `inclusion`.
#' @noRd
run_chains <- function(problem, model, state, control, plan, label) {
  seconds <- sampling_seconds(problem, mean(state$local > 0), control$chains, plan)
  kept <- plan$kept
  size <- max(1, floor(min(2^21 / (problem$d * control$chains), 2 * kept / seconds)))
  batches <- list()
  totals <- 0
  for (done in seq(0, kept - 1, by = size)) {
    control$meter$show(sprintf("%s: %.0f%%", label, 100 * done / kept), long = seconds > 60)
    count <- min(size, kept - done)
    settings <- c(replace(plan, "kept", count), control[c("chains", "threads", "backend")])
    batch <- .Call(C_gibbs, problem, model, state, settings)
    if (is.null(batch)) abort_breakdown()
    state <- batch[names(state)]
    totals <- totals + count * cbind(rowMeans(batch$mean), rowMeans(batch$inclusion))
    rows <- as.vector(outer(done + seq_len(count), kept * (seq_len(control$chains) - 1), `+`))
    batches[[length(batches) + 1]] <- list(
      rows = rows, trace = t(rbind(batch$trace, batch$flat)),
      draws = pack_draws(batch$draws, rows, model$family == "spike_slab")
    )
  }
  part <- function(name) lapply(batches, `[[`, name)
  in_order <- order(unlist(part("rows")))
  trace <- do.call(rbind, part("trace"))[in_order, , drop = FALSE]
  list(
    state = state, draws = bind_draws(part("draws"), in_order, problem$d),
    trace = trace, flat = trace[, -(1:4), drop = FALSE],
    mean = totals[, 1] / kept, inclusion = totals[, 2] / kept
  )
}
