# How far a run of EP can be trusted. Each check compares it with an answer that treats a little
# more of the model exactly.

#' The checks that need no random numbers
#' @param model List, from [new_ep_model()].
#' @param result List, from its `solve()` or `quick_run()`.
#' @param answer List, from its `answer()`.
#' @param prior A `slab_prior`.
#' @param control List, from [resolve_control()].
#' @param refits Integer. How many predictors to refit with, if the rows have sites.
#' @param others Integer vector. Predictors to check in pairs, besides the likeliest.
#' @return A list of those that apply: [check_pairs()], [check_groups()] and [check_refits()].
#' @noRd
check_ep <- function(model, result, answer, prior, control, refits, others = integer()) {
  if (!result$converged) {
    return(list())
  }
  if (!is.null(prior$group_sizes)) {
    return(check_groups(answer, model$problem, prior$group_sizes, !is.null(result$site_roots)))
  }
  c(
    if (!is.null(result$root) && has_sampler(prior)) check_pairs(answer, prior, control, others),
    if (has_spike(prior) && !is.null(model$refit) && refits > 0) {
      check_refits(model, result, answer$inclusion, prior, refits)
    }
  )
}

#' What the checks say of EP
#' @param checks List, from [check_ep()], with any `leader_shift`, and whether EP `converged`.
#' @return A list: the largest `error` that they found in a probability, which is 1 where they
#'   could not measure it, and the `doubt` behind it, a clause named by its kind.
#' @noRd
judge_ep <- function(checks) {
  errors <- c(
    convergence = if (!checks$converged) 1, edge = if (isTRUE(checks$at_edge)) 1,
    modes = if (isTRUE(checks$is_split)) 1, pairs = checks$pair_shift,
    leaders = checks$leader_shift, refits = checks$refit_shift,
    # Groups have no exact answer to be compared with, so any strong tie is doubted. With sites on
    # the rows their members are taken as independent, and then only a weak tie is harmless.
    groups = if (isTRUE(checks$group_correlation > 0.6)) 1,
    members = if (isTRUE(checks$member_correlation > 0.15)) 1,
    rate = if (isTRUE(checks$ran_away)) 1, none = 0
  )
  errors[is.na(errors)] <- 1
  kind <- names(which.max(errors))
  list(error = min(errors[[kind]], 1), doubt = doubt_named(kind, checks))
}

#' Why EP was not trusted or not used, as a named clause
#' @param kind String.
#' @param checks List, from [check_ep()], with any `leader_shift`, and whether EP `converged`.
#' @noRd
doubt_named <- function(kind, checks = list()) {
  clause <- switch(kind,
    convergence = "EP did not converge",
    edge = "the evidence was still rising where EP stopped converging",
    modes = "EP ends at different answers from different starts",
    pairs = sprintf("EP fails its check on pairs of predictors, by %.2f", checks$pair_shift),
    leaders = sprintf(
      "sampling the leading predictors moves a probability by %.2f", checks$leader_shift
    ),
    refits = sprintf(
      "holding a predictor in and out moves its probability by %.2f", checks$refit_shift
    ),
    groups = sprintf(
      "a likely group has a correlation of %.2f with another", checks$group_correlation
    ),
    members = sprintf(
      "EP ignores a correlation of %.2f within a likely group", checks$member_correlation
    ),
    rate = "tuning put `inclusion` near 1, which makes even weak predictors look certain",
    unmeasured = "EP's error cannot be measured with `groups`",
    sparse = "there is weight on sparser models than EP has covered",
    integration = "EP's average over the hyperparameters is too coarse",
    price = "sampling costs less than EP here"
  )
  if (!is.null(clause)) stats::setNames(clause, kind)
}

#' A plug-in answer with its checks, and with a `doubt` if they find over 0.4 of the `error` allowed
#' @param model List, from [new_ep_model()].
#' @param result List, from its `solve()` or `quick_run()`.
#' @param answer List, from its `answer()`.
#' @param prior A `slab_prior`.
#' @param control List, from [resolve_control()].
#' @param learns_rate Logical.
#' @noRd
with_doubt <- function(model, result, answer, prior, control, learns_rate) {
  # Among many predictors, no one of them moves the rows' sites.
  refits <- if (sum(answer$inclusion) <= 30) 5 else 0
  checks <- check_ep(model, result, answer, prior, control, refits)
  shown <- setdiff(names(checks), c("correction", "pairs", "partners", "refitted"))
  answer$diagnostics <- c(answer$diagnostics, checks[shown])
  # At such a rate the prior, and not the data, makes predictors look certain.
  rate <- if (learns_rate) answer$hyper[["inclusion"]] else 0
  ran_away <- rate > 0.9 && any(stats::qlogis(answer$inclusion) < stats::qlogis(rate) + 1)
  outcome <- c(answer["converged"], answer$tuning, ran_away = ran_away)
  verdict <- judge_ep(c(answer$diagnostics, outcome))
  if (verdict$error > 0.4 * control$error) answer$doubt <- verdict$doubt
  answer
}

# A poor mode explains y with many wrong predictors, and so spends over 0.4 of the rows.
spends_too_much <- function(freedom, n) freedom > 0.4 * n

#' A coefficient's presence: whether it is in the slab or, under a prior without a spike, the share
#' of the data's estimate that survives shrinkage
#' @param answer List, from [ep_answer()].
#' @param prior A `slab_prior`.
#' @return A list: the prior as a `mixture`; the presence `of()` some predictors in each of its
#'   components, a matrix; and each predictor's mean presence `now`, by EP.
#' @noRd
presence_model <- function(answer, prior) {
  posterior <- answer$posterior
  mixture <- prior_mixture(prior, answer$hyper, spacing = 1)
  cavity_var <- posterior$cavity_var * !has_spike(prior)
  of <- function(j) outer(mixture$variance, cavity_var[j], function(v, b) v / (v + b + (v == 0)))
  now <- if (has_spike(prior)) {
    answer$inclusion
  } else {
    single <- tilt_mixture(mixture, posterior$cavity_mean, posterior$cavity_var)$weight
    colSums(t(single) * of(seq_along(cavity_var)))
  }
  list(mixture = mixture, of = of, now = now)
}

#' How far EP's inclusion probabilities move when pairs of predictors are treated exactly
#'
#' EP gives one predictor at a time its true prior, and the rest their Gaussian sites. That misses
#' "this one or that one". Here each of the 30 likeliest predictors is paired with each of its 30
#' closest correlates, and both get their true priors.
#'
#' @param answer List, from [ep_answer()]. Converged.
#' @param prior A `slab_prior`.
#' @param control List, from [resolve_control()].
#' @param others Integer vector.
#' @return A list: the `pairs`, in each of which one predictor is `moved` `by` another by a `shift`;
#'   the sum of each predictor's shifts, as its `correction`; the largest sum of their sizes,
#'   `pair_shift`; the correlate that shifts each of the `others` most, as `partners`; and the
#'   expected model `size`.
#' @noRd
check_pairs <- function(answer, prior, control, others) {
  posterior <- answer$posterior
  d <- length(answer$mean)
  presence <- presence_model(answer, prior)
  checks <- list(pair_shift = 0, size = sum(presence$now), correction = numeric(d))
  if (d == 1) {
    return(checks)
  }
  count <- 30
  likeliest <- union(others, utils::head(order(-presence$now), count))
  marginals <- c(
    list(var = block_var(posterior), mean = block_mean(posterior), odds = prior$odds),
    posterior[c("cavity_mean", "cavity_var")], correlates = count
  )
  found <- lapply(in_blocks(likeliest, max(1, 2^19 %/% d)), function(block) {
    collect_garbage(posterior$covariance$minus)
    columns <- covariance_columns(posterior$covariance, d, block, control)
    .Call(C_pairs, marginals, presence$mixture, as.double(block), columns, presence$of(block))
  })
  pairs <- do.call(Map, c(list(cbind), found))
  shifts <- pairs$leader - rep(presence$now[likeliest], each = nrow(pairs$leader))
  owner <- rep(likeliest, each = nrow(shifts))
  correlate <- as.integer(pairs$correlate)
  # A correlate that is checked itself has its own list.
  is_extra <- !correlate %in% likeliest
  checks$pairs <- list(
    moved = c(owner, correlate[is_extra]), by = c(correlate, owner[is_extra]),
    shift = c(shifts, (c(pairs$other) - presence$now[correlate])[is_extra])
  )
  checks$correction <- sum_of_shifts(checks$pairs, d)
  strongest <- pairs$correlate[cbind(max.col(t(abs(shifts)), "first"), seq_along(likeliest))]
  checks$partners <- strongest[seq_along(others)]
  replace(checks, "pair_shift", max(colSums(abs(shifts))))
}

#' Each predictor's sum of its shifts in some pairs
#' @param pairs List, from [check_pairs()].
#' @param d Integer. The number of predictors.
#' @param counts Logical. Which pairs.
#' @noRd
sum_of_shifts <- function(pairs, d, counts = TRUE) {
  sums <- numeric(d)
  if (length(pairs$shift) > 0) {
    sums[unique(pairs$moved)] <- rowsum(pairs$shift * counts, pairs$moved, reorder = FALSE)
  }
  sums
}

#' The check for groups, which have no pairwise one: the strongest tie between a likely group and
#' another
#' @param answer List, from [ep_answer()].
#' @param problem List, from [scaled_problem()].
#' @param sizes Numeric vector. Of the groups.
#' @param are_joint Logical. Whether EP allows for the ties within a group; if not, they count too.
#' @noRd
check_groups <- function(answer, problem, sizes, are_joint) {
  group <- rep(seq_along(sizes), sizes)
  likely <- utils::head(order(-answer$inclusion), min(sum(answer$inclusion > 0.05), 200))
  norms <- sqrt(column_squares(problem$x))
  correlation <- design_cross(
    problem$x, design_columns(problem$x, likely)
  ) / outer(norms, norms[likely])
  is_other <- outer(group, group[likely], `!=`)
  is_member <- !is_other & outer(seq_along(group), likely, `!=`)
  list(
    group_correlation = max(abs(correlation[is_other]), 0),
    member_correlation = if (!are_joint) max(abs(correlation[is_member]), 0)
  )
}

#' How far the most doubtful inclusion probabilities move when each predictor is held in and out
#'
#' EP judges a predictor with the rows' sites as they are, although they would change if it came or
#' went. That matters where a few strong signals nearly separate the classes. The evidences of two
#' refits let them change.
#'
#' @param model List, from [new_ep_model()].
#' @param result List, from its `solve()` or `quick_run()`.
#' @param inclusion Numeric vector. The result's.
#' @param prior A `slab_prior`.
#' @param refits Integer.
#' @return A list: the size of the largest move, `refit_shift`; and as `refitted`, the `index` of
#'   each predictor that was tried, its `move`, and the `share` of all such moves that it is
#'   expected to have.
#' @noRd
check_refits <- function(model, result, inclusion, prior, refits) {
  d <- length(inclusion)
  indicator_var <- inclusion * (1 - inclusion)
  # The rows feel a predictor in proportion to the square of its effect.
  effect <- result$mean[seq_len(d)] / pmax(inclusion, 1e-300)
  odds <- prior$odds %||% rep(1, d)
  shift <- function(j) {
    held <- vapply(c(1e-30, 1e30), function(times) {
      refit <- model$refit(replace(prior, "odds", list(replace(odds, j, times))), result)
      fit_evidence(refit) + sum(refit$expansion_gap, na.rm = TRUE)
    }, numeric(1))
    prior_odds <- stats::qlogis(result$hyper[["inclusion"]]) + log(odds[j])
    if (all(is.finite(held))) stats::plogis(diff(held) + prior_odds) - inclusion[j] else 1
  }
  stake <- indicator_var * effect^2
  ranked <- order(-stake)
  index <- utils::head(ranked[indicator_var[ranked] > 0.005], refits)
  move <- vapply(index, shift, numeric(1))
  refitted <- list(index = index, move = move, share = stake[index] / sum(stake))
  list(refit_shift = max(abs(move), 0), refitted = refitted)
}
