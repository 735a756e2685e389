# When EP is trusted, what sampling would cost, and what the user is told. The scripts named are in
# inst/bench, and their figures in docs/benchmarks.md.
policy <- list(
  # The largest pair shift of a trusted fit rises with the model's size from the first to the
  # second. Among a few signals, what the pairs miss can be several times what they find; among
  # many, the others blur such rivalry (trust.R).
  least_shift = 0.02, most_shift = 0.25, shift_a_predictor = 0.003, shift_free_size = 5,
  # The same for refits of classes, which are made up to this size of model (classes.R).
  refit_shift = 0.04, most_refitted = 30,
  # Groups have no pairwise check, so any strong tie is doubted.
  group_correlation = 0.6,
  # Above this tuned rate, the prior rather than the data makes predictors look certain.
  runaway_rate = 0.9,
  # A poor mode explains y with many wrong predictors, and so spends this share of the rows.
  stuck_freedom = 0.4,
  # A gain in log evidence over no predictors that pure noise seldom reaches.
  least_gain = 3,
  # Seconds of sampling: that cost less than finding just where EP fails; that a runaway rate is
  # worth; that are announced; that a longer plan may take; and that are refused.
  seconds_for_cliff = 5, seconds_for_rate = 10, long_seconds = 60, seconds_for_plan = 300,
  most_seconds = 4 * 3600
)

#' Why an EP fit is not to be trusted
#' @param answer List, from [ep_answer()].
#' @param rate Named number, `NA` if learnt; or none, if the prior has no rate.
#' @return A clause named by its kind, or `NULL` if there is no reason.
#' @noRd
doubt_about <- function(answer, rate) {
  checks <- answer$diagnostics
  limit <- policy$shift_a_predictor * (checks$size - policy$shift_free_size)
  limit <- min(max(policy$least_shift, limit), policy$most_shift)
  tuned <- answer$hyper[names(rate)[is.na(rate)]]
  ran_away <- isTRUE(tuned > policy$runaway_rate) &&
    any(stats::qlogis(answer$inclusion) < stats::qlogis(tuned) + 1)
  reasons <- c(
    convergence = if (!answer$converged) "EP did not converge",
    if (isTRUE(answer$tuning$at_edge)) edge_doubt,
    pairs = if (!is.null(checks$size) && !isTRUE(checks$pair_shift <= limit)) {
      sprintf("EP fails its check on pairs of predictors, by %.2f", checks$pair_shift)
    },
    refits = if (isTRUE(checks$refit_shift > max(policy$refit_shift, limit))) {
      sprintf("holding a predictor in and out moves its probability by %.2f", checks$refit_shift)
    },
    groups = if (isTRUE(checks$group_correlation > policy$group_correlation)) {
      sprintf("a likely group has a correlation of %.2f with another", checks$group_correlation)
    },
    rate = if (ran_away) {
      "tuning put `inclusion` near 1, which makes even weak predictors look certain"
    }
  )
  reasons[1]
}

edge_doubt <- c(edge = "the evidence was still rising where EP stopped converging")

spends_too_much <- function(freedom, n) freedom > policy$stuck_freedom * n

#' Whether a doubted fit is kept all the same; if so, this says why
#' @param ep List, from [fit_ep()].
#' @param problem List, from [new_problem()].
#' @param seconds Number. About how long sampling would take.
#' @param has_room Logical. Whether it would fit in memory.
#' @noRd
stays_with_ep <- function(ep, problem, seconds, has_room) {
  caution <- paste0("Caution: ", ep$doubt, ". ")
  if (is.null(problem$likelihood$sampler)) {
    if (ep$converged) warn(caution, "With binomial(\"probit\") a sampler takes over.")
  } else if (names(ep$doubt) == "rate" && seconds > policy$seconds_for_rate) {
    # A runaway rate leaves EP's predictions sound, and is not worth a long wait.
    inform(caution, "`method = \"gibbs\"` averages over it instead.")
  } else if (!has_room) {
    warn(caution, "Sampling would need more `memory` than slab_control() allows.")
  } else if (seconds > policy$most_seconds) {
    hours <- signif(seconds / 3600, 2)
    warn(caution, "Sampling would take about ", hours, " hours; `method = \"gibbs\"` does it.")
  } else {
    return(FALSE)
  }
  TRUE
}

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
  a_row <- problem$likelihood$sampler$a_row %||% c(0, 0)
  a_sweep <- a_sweep + problem$n * (a_row[1] + a_row[2] * problem$d) * 1e-9
  a_sweep * plan$kept * plan$thin * length(plan$temperatures) * chains
}
