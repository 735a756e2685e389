# The default method's use of the sampler.

#' The answer by sampling alone, if a first run shows that to cost less than EP would
#' @param context List, from [new_context()].
#' @return A list for [new_fit()], or `NULL`.
#' @noRd
sample_if_cheaper <- function(context) {
  if (!is.null(sampling_obstacle(context))) {
    return(NULL)
  }
  control <- context$control
  sampler <- sampler_below(context, dispersed_pilots(context))
  # A small model has a coarse grid of rates, so sampling is better if it costs next to nothing.
  price <- max(ep_operations(context), context$learns_rate * 3 * policy$cheap)
  if (!is_affordable(sampler, context) || policy$runs_needed * sampler$first_price() > price) {
    return(NULL)
  }
  # A few sweeps show how well the cheap moves work, and so what it costs to move at every rate.
  budget <- budget_within(context$budget, price)
  few <- replace(sampler$schedule, "kept", least_sweeps / 2)
  probe <- paid_run(sampler, sampler$start(), few, budget, "Burn-in", batches = 1)
  everywhere <- replace(probe, "trace", list(cbind(count = expm1(context$log_expected_sizes))))
  if (policy$runs_needed * sampler$cost(everywhere, sampler$schedule) > price) {
    return(NULL)
  }
  run <- first_run(sampler, budget, control, probe)
  remaining <- (shortfall(sampler, run, control) - 1) * sampler$cost(run, run$schedule)
  if (remaining > price) {
    return(NULL)
  }
  doubt <- doubt_named(if (is.null(context$prior$group_sizes)) "price" else "unmeasured")
  announce_sampling(doubt, remaining)
  run <- sample_to_goal(sampler, run, context$budget, control)
  answer <- c(sampler$answer(run), list(doubt = doubt))
  answer$plan <- describe_plan(context, list(), Inf, run, 1)
  with_error(answer, run$error, context$problem, control)
}

#' An engine that samples, with chains that start without EP
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @return A list for [new_fit()].
#' @noRd
fit_sampled <- function(problem, prior, fixed, control) {
  context <- new_context(problem, prior, fixed, control)
  sampled <- sample_whole(sampler_below(context, dispersed_pilots(context)), problem, control)
  c(sampled$answer, list(plan = describe_plan(context, list(), Inf, sampled$run, 1)))
}

#' The answer by sampling below a cut, joined to EP's above it
#' @param context List, from [new_context()].
#' @param grid A `grid`.
#' @param curve List, from [rate_curve()].
#' @param cut Number.
#' @return A list for [new_fit()].
#' @noRd
sample_below <- function(context, grid, curve, cut) {
  control <- context$control
  normal <- if (is.finite(cut)) normal_part(context, grid$fits, curve, cut)
  sampler <- sampler_below(
    context, ep_pilots(context, grid, cut), cut, grid$fits,
    if (is.finite(cut)) ep_complement(context, curve, cut, normal$inclusion)
  )
  doubt <- main_doubt(context, grid)
  announce_sampling(doubt, sampler$first_price())
  weight <- if (is.finite(cut)) guess_below(curve, cut)$weight + weight_margin else 1
  run <- first_run(sampler, context$budget, control, share = min(2 * weight, 1))
  run <- sample_to_goal(sampler, run, context$budget, control)
  answer <- join_parts(context, normal, sampler$answer(run), run$error$run_weight, cut)
  answer$plan <- describe_plan(context, grid$fits, cut, run, run$error$run_weight, curve)
  answer$path <- grid_path(context, grid$fits, answer$inclusion)
  with_error(c(answer, list(doubt = doubt)), run$error, context$problem, control)
}

#' The sampler of the rates below a cut
#' @param context List, from [new_context()].
#' @param pilots List of lists of `hyper`, `mean` and `inclusion`, as from [fit_ep()].
#' @param cut Number.
#' @param fits List.
#' @param complement `NULL`, or a function of a run, from [ep_complement()].
#' @noRd
sampler_below <- function(context, pilots, cut = Inf, fits = list(), complement = NULL) {
  new_sampler(
    context$problem, context$prior, context$fixed, context$control, pilots,
    rates = c(0, min(rate_at(cut, context$units), context$problem$most_rate)),
    known_evidence = function(hyper) checked_evidence(context, hyper, fits), complement = complement
  )
}

#' Guesses at a sparse and at a dense posterior, for chains that start without EP
#' @param context List, from [new_context()].
#' @return The `pilots` of [start_chains()].
#' @noRd
dispersed_pilots <- function(context) {
  problem <- context$problem
  likelihood <- problem$likelihood
  noise <- vapply(likelihood$hypers, function(declared) declared$starts[1] %||% 0.5, 1)
  hyper <- guess_hyper(problem, context$prior, context$fixed, likelihood$signals[1] %||% 0.5, noise)
  lapply(context$log_expected_sizes[1] * c(2 / 3, 1), function(log_expected_size) {
    moved <- moved_to_rate(context, hyper, log_expected_size)
    rate <- role_value(moved, context$hypers, "rate")
    list(hyper = moved, mean = numeric(problem$d), inclusion = rep(rate, problem$d))
  })
}

#' The same from EP's fits: the heaviest below the cut, the sparsest, and any other mode
#' @param context List, from [new_context()].
#' @param grid A `grid`.
#' @param cut Number.
#' @noRd
ep_pilots <- function(context, grid, cut) {
  fits <- grid$fits
  if (length(fits) == 0) {
    return(dispersed_pilots(context))
  }
  is_below <- pluck(fits, "log_expected_size") <= cut
  heaviest <- fits[[which.max(ifelse(is_below, pluck(fits, "log_mass"), -Inf))]]
  others <- c(last(fits)$modes[-1], lapply(grid$other_modes, function(other_mode) {
    mode <- find_mode(context, other_mode$log_expected_size, list(other_mode$point))
    if (!is.null(mode)) replace(mode, "node", list(node_summary(context, mode$node)))
  }))
  others <- lapply(Filter(length, others), function(mode) {
    c(mode$node, list(hyper = scale_space(context, mode$log_expected_size)$to_hyper(mode$point)))
  })
  # The chains that start from the second and the fourth are not greedy, and so keep what EP found.
  c(list(last(fits), heaviest, heaviest), utils::head(c(others, list(last(fits))), 1))
}

#' Whether there is a sampler, and the budget for it
#' @param context List, from [new_context()].
#' @param grid A `grid`.
#' @noRd
can_sample <- function(context, grid) {
  fits <- grid$fits
  is.null(sampling_obstacle(context)) &&
    (length(fits) == 0 || is_affordable(sampler_below(context, list(last(fits))), context))
}

#' Whether the budget allows the shortest run that is of use. A number of `draws` overrides it.
#' @param sampler List, from [new_sampler()].
#' @param context List, from [new_context()].
#' @noRd
is_affordable <- function(sampler, context) {
  !is.null(context$control$draws) ||
    sampler$first_price() / policy$shortest_run <= context$budget$left()
}

#' Why there can be no sampling at all, as a sentence, or `NULL`
#' @param context List, from [new_context()].
#' @noRd
sampling_obstacle <- function(context) {
  control <- context$control
  draws <- draw_bytes(as.double(control$draws %||% 0) * control$chains, 1)
  if (is.null(context$problem$likelihood$sampler)) {
    no_sampler
  } else if (max(context$problem$memory[["gibbs"]], draws) > 1e9 * control$memory) {
    "Sampling would need more `memory` than slab_control() allows."
  }
}

#' Tell handlers that the sampler is taking over, and the user too if it will be long about it
#' @param doubt String, from [doubt_named()].
#' @param operations Number. What it is expected to cost.
#' @noRd
announce_sampling <- function(doubt, operations) {
  text <- paste0("Switching to Gibbs sampling, because ", doubt, ".")
  if (operations > long_operations) {
    inform(text, " That may take a while; `method = \"ep\"` skips it.", class = "slabep_switched")
  } else {
    quiet <- structure(list(message = text), class = c("slabep_switched", "condition"))
    withRestarts(signalCondition(quiet), muffleMessage = function() NULL)
  }
}
