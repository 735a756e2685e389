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
  is_long <- seconds > policy$long_seconds
  kept <- plan$kept
  size <- max(1, floor(min(2^21 / (problem$d * control$chains), 2 * kept / seconds)))
  batches <- list()
  totals <- 0
  for (done in seq(0, kept - 1, by = size)) {
    control$meter$show(sprintf("%s: %.0f%%", label, 100 * done / kept), is_long)
    count <- min(size, kept - done)
    settings <- c(replace(plan, "kept", count), control[c("chains", "threads", "backend")])
    batch <- .Call(C_gibbs, problem, model, state, settings)
    if (is.null(batch)) abort_breakdown()
    state <- batch[names(state)]
    totals <- totals + count * cbind(rowMeans(batch$mean), rowMeans(batch$inclusion))
    rows <- as.vector(outer(done + seq_len(count), kept * (seq_len(control$chains) - 1), `+`))
    batches[[length(batches) + 1]] <- list(
      rows = rows, trace = t(rbind(batch$trace, batch$flat)),
      draws = pack_draws(batch$draws, rows, model$is_sparse)
    )
  }
  part <- function(name) lapply(batches, `[[`, name)
  in_order <- order(unlist(part("rows")))
  trace <- do.call(rbind, part("trace"))[in_order, , drop = FALSE]
  list(
    state = state, draws = bind_draws(part("draws"), in_order, problem$d),
    trace = trace, flat = unname(trace[, !nzchar(colnames(trace)), drop = FALSE]),
    mean = totals[, 1] / kept, inclusion = totals[, 2] / kept
  )
}
