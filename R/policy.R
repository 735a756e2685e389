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
  # With sites on the rows, a group's members are taken as independent. So small a tie is harmless.
  member_correlation = 0.15,
  # Above this tuned rate, the prior rather than the data makes predictors look certain.
  runaway_rate = 0.9,
  # A poor mode explains y with many wrong predictors, and so spends this share of the rows.
  stuck_freedom = 0.4,
  # A gain in log evidence over no predictors that pure noise seldom reaches.
  least_gain = 3,
  # One below which the average over the signal's size can be off (trust.R).
  faint_gain = 6,
  # The walk along the ridge: its steps and its end, in log(1 + expected predictors); the fall in
  # log density at which it stops; and the weight of a slice that is worth integrating.
  stride = 1, lowest_position = 0.3, negligible = 4, least_weight = 0.03,
  # The share of the posterior that may lie between two slices.
  most_between = 0.65,
  # A posterior variance of the logs of the other hyperparameters too small to average over.
  least_spread = 0.1,
  # With so many predictors a row in the model, none has the leverage for a pair to matter.
  crowded = 4,
  # The squared distance, in standard deviations, at which another peak is not the same one.
  distinct_peak = 9,
  # How far below the first it may lie and still count, since it can rise toward the sparse end.
  rival_depth = 8,
  # So few predictors are quickly sampled at every rate.
  most_unblended = 20,
  # The share of the posterior for which EP's part is worth keeping beside the draws.
  least_share = 0.008,
  # The stretch in which both EP's evidence and the sampler's visits are counted.
  overlap = 0.6,
  # What a correction by pairs leaves of the pair shift: the first over the model's size, within the
  # other two. Without one, a shift at its limit above is taken for this error.
  left_size = 18, least_left = 0.5, most_left = 1.5, accepted_error = 0.035,
  # Shares of the `error` in slab_control(): for EP alone; for EP beside the sampler, and beside a
  # dear one; and for the sampler, whose error is so many of its standard errors (default.R).
  ep_share = 0.7, dense_share = 0.4, dear_dense_share = 0.6, sampling_share = 0.8,
  standard_errors = 2.5,
  # An error in a slice's probabilities beyond which its evidence is not used either.
  worst_slice = 0.15,
  # One within which its evidence may be extrapolated.
  clean_slice = 0.02,
  # What a step of the walk takes toward the sparse end, with its failures.
  passes_a_stride = 30,
  # By how much one small model must outweigh the dense end for the walk to be skipped.
  dominant = 20,
  # Fine-mapping samples up to so many expected variants. It looks further if this share of the
  # draws expect over half as many, and the region is small enough to factorize (finemap.R).
  few = 30, crowded_share = 0.05, most_factorized = 4000,
  # Operations: the default budget, unless so many passes of EP are more; a run that is hardly
  # noticed; and one worth a message.
  budget = 3e10, budget_passes = 400, short_operations = 1e9, long_operations = 1e10
)

#' Why an EP fit is not to be trusted
#' @param answer List, from [ep_answer()].
#' @param rate Named number, `NA` if learnt; or none, if the prior has no rate.
#' @return A clause named by its kind, or `NULL` if there is no reason.
#' @noRd
doubt_about <- function(answer, rate) {
  checks <- answer$diagnostics
  limit <- shift_limit(checks$size)
  tuned <- answer$hyper[names(rate)[is.na(rate)]]
  ran_away <- isTRUE(tuned > policy$runaway_rate) &&
    any(stats::qlogis(answer$inclusion) < stats::qlogis(tuned) + 1)
  fails <- c(
    modes = isTRUE(checks$is_split),
    pairs = !is.null(checks$size) && !isTRUE(checks$pair_shift <= limit),
    refits = isTRUE(checks$refit_shift > max(policy$refit_shift, limit)),
    groups = isTRUE(checks$group_correlation > policy$group_correlation),
    members = isTRUE(checks$member_correlation > policy$member_correlation)
  )
  reasons <- c(
    if (!answer$converged) unsettled_trust$doubt,
    edge = if (isTRUE(answer$tuning$at_edge)) {
      "the evidence was still rising where EP stopped converging"
    },
    unlist(failures(checks)[fails]),
    rate = if (ran_away) {
      "tuning put `inclusion` near 1, which makes even weak predictors look certain"
    }
  )
  reasons[1]
}

shift_limit <- function(size) {
  limit <- policy$shift_a_predictor * (size - policy$shift_free_size)
  min(max(policy$least_shift, limit), policy$most_shift)
}

#' What to say of each check, should it fail
#' @param checks List. The `diagnostics` of an answer of EP.
#' @noRd
failures <- function(checks) {
  list(
    modes = "EP ends at different answers from different starts",
    pairs = sprintf("EP fails its check on pairs of predictors, by %.2f", checks$pair_shift),
    refits = sprintf(
      "holding a predictor in and out moves its probability by %.2f", checks$refit_shift
    ),
    groups = sprintf(
      "a likely group has a correlation of %.2f with another", checks$group_correlation
    ),
    members = sprintf(
      "EP ignores a correlation of %.2f within a likely group", checks$member_correlation
    )
  )
}

unsettled_trust <- list(error = 1, doubt = c(convergence = "EP did not converge"))

faint_trust <- list(error = 0.09, doubt = c(faint = "the signal is too faint to fix its own size"))

#' Whether a slice has few predictors and hardly beats none. The posterior of their size then has a
#' long tail toward zero, which a normal approximation misses.
#' @inheritParams scout_slice
#' @inheritParams doubt_about
#' @param height Number. The slice's.
#' @noRd
is_faint <- function(ridge, answer, height) {
  has_spike(ridge$prior) && anyNA(ridge$fixed[has_role(ridge$hypers, "size")]) &&
    sum(answer$inclusion) < policy$most_unblended &&
    height < ridge$null_evidence() + policy$faint_gain
}

unfinished_doubt <- c(sparse = "there is weight on sparser models than EP has covered")

few_doubt <- c(sparse = "a few predictors explain far more than many small effects do")

split_trust <- list(error = 0.5, doubt = c(peaks = "the evidence has more than one peak"))

#' The `error` that may be left in EP's worst probability once it is corrected, and the `doubt`
#' @inheritParams doubt_about
#' @noRd
trust_in <- function(answer) {
  checks <- answer$diagnostics
  left <- if (is.null(answer$correction)) {
    policy$accepted_error / shift_limit(checks$size)
  } else {
    min(max(policy$left_size / checks$size, policy$least_left), policy$most_left)
  }
  errors <- c(
    modes = split_trust$error * checks$is_split,
    pairs = checks$pair_shift * left,
    refits = 2 * checks$refit_shift,
    groups = (checks$group_correlation > policy$group_correlation) * (min(answer$inclusion) < 1),
    members = policy$accepted_error * checks$member_correlation / policy$member_correlation
  )
  if (!answer$converged || anyNA(errors)) {
    return(unsettled_trust)
  }
  list(error = min(max(errors), 1), doubt = unlist(failures(checks)[names(which.max(errors))]))
}

spends_too_much <- function(freedom, n) freedom > policy$stuck_freedom * n

#' The operations of one pass of EP, in the units of [run_operations()]
#' @param problem List, from [new_problem()] or [latent_problem()].
#' @noRd
pass_operations <- function(problem) {
  order <- min(problem$n, problem$d)
  rows <- if (is.null(problem$gram)) max(problem$n, problem$d) else order
  100 * rows + 0.03 * order^2 * rows
}

budget_of <- function(problem, control) {
  control$budget %||% max(policy$budget, policy$budget_passes * pass_operations(problem))
}

#' What sampling would cost, and whether it can be had
#' @param ridge List, from [new_ridge()].
#' @return A list: any `obstacle` other than the budget, as a sentence; the operations `spent()` on
#'   EP and whether the budget `is_spent()`; and, for a list of slices, the operations `of()` a
#'   first run below the last, whether that `is_short()`, whether the budget `allows()` that
#'   share of one, and whether it `beats_walk()` from a position to the sparse end.
#' @noRd
sampling_price <- function(ridge) {
  problem <- ridge$problem
  control <- ridge$control
  obstacle <- if (is.null(problem$likelihood$sampler)) {
    "With the probit or logit link a sampler takes over."
  } else if (isTRUE(problem$memory[["gibbs"]] > 1e9 * control$memory)) {
    "Sampling would need more `memory` than slab_control() allows."
  }
  plan <- first_plan(control, !has_spike(ridge$prior))
  plan$kept <- plan$kept + plan$burn_in
  shape <- list(n = problem$n, latent = problem$data)
  if (is_gram_cheap(problem$n, problem$d)) shape$gram <- TRUE
  model <- list(
    is_sparse = has_spike(ridge$prior), group_sizes = ridge$prior$group_sizes,
    free = is.na(ridge$fixed)
  )
  of <- function(slices) {
    guess <- if (length(slices) > 0) slice_ahead(slices, ridge)$inclusion
    if (is.null(guess)) 0 else run_operations(shape, model, guess, control$chains, plan)
  }
  spent <- function() ridge$passes() * pass_operations(problem)
  left <- function() budget_of(problem, control) - spent()
  allows <- function(slices, share = 1) {
    is.null(obstacle) && (!is.null(control$draws) || share * of(slices) < left())
  }
  a_stride <- policy$passes_a_stride * pass_operations(problem)
  list(
    obstacle = obstacle, of = of, spent = spent, is_spent = function() left() < 0,
    is_short = function(slices) of(slices) <= policy$short_operations,
    allows = allows,
    beats_walk = function(slices, from) {
      allows(slices) && of(slices) < a_stride * from / policy$stride
    }
  )
}

#' EP's answer where there is to be no sampling, with a warning if it may be far off
#' @param answer List, for [new_fit()].
#' @param found List, from [average_by_ep()].
#' @param obstacle String or `NULL`, as in [sampling_price()].
#' @param control List, from [resolve_control()].
#' @noRd
with_caution <- function(answer, found, obstacle, control) {
  answer$error <- max(answer$error, found$error)
  if (found$error > control$error) {
    answer$doubt <- found$doubt
    warn(
      "Caution: ", found$doubt, sprintf(". Probabilities may be off by %.2f. ", found$error),
      obstacle %||% "To go on by sampling, raise `budget` in slab_control()."
    )
  }
  answer
}

#' Tell handlers that the sampler is taking over, and the user too if it will be long about it
#' @param doubt String. Why.
#' @param operations Number.
#' @noRd
announce_sampling <- function(doubt, operations) {
  text <- paste0("Switching to Gibbs sampling, because ", doubt, ".")
  if (operations > policy$long_operations) {
    inform(text, " That may take a while; `method = \"ep\"` skips it.", class = "slabep_switched")
  } else {
    quiet <- structure(list(message = text), class = c("slabep_switched", "condition"))
    withRestarts(signalCondition(quiet), muffleMessage = function() NULL)
  }
}
