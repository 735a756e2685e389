#' How far EP's inclusion probabilities move when pairs of predictors are treated exactly
#'
#' EP gives one predictor at a time its true prior, and the rest their Gaussian sites. That misses
#' "this one or that one". Here each of the leading predictors is paired with each of its closest
#' rivals, and both get their true priors. The sizes of a predictor's shifts add up to a
#' second-order estimate of its error. Under a prior without a spike, the share of the data's
#' estimate that survives shrinkage stands in for the inclusion probability.
#'
#' @param result List, from a model's `solve()`. Converged.
#' @param covariance List, from [new_covariance()], before any widening.
#' @param prior A `slab_prior`.
#' @param n Integer. The number of rows.
#' @param control List, from [resolve_control()].
#' @return A list: the largest such sum, `pair_shift`, and the expected model `size`. A result that
#'   is `to_correct` also gets the `correction` to each inclusion probability, which is the sum of
#'   its shifts with their signs, and the `evidence_gain` of all pairs together.
#' @noRd
check_pairs <- function(result, covariance, prior, n, control) {
  d <- length(result$mean)
  mixture <- prior_mixture(prior, result$hyper, spacing = 1)
  size <- sum(result$inclusion)
  corrects <- isTRUE(result$to_correct) && has_spike(prior)
  if (d == 1 || (corrects && size >= min(0.99 * d, policy$crowded * n))) {
    return(list(pair_shift = 0, size = if (corrects) size else 1))
  }
  blur <- if (has_spike(prior)) numeric(d) else result$cavity_var
  presence_of <- function(j) outer(mixture$variance, blur[j], function(v, b) v / (v + b + (v == 0)))
  present <- if (has_spike(prior)) {
    result$inclusion
  } else {
    single <- tilt_mixture(mixture, result$cavity_mean, result$cavity_var)$weight
    colSums(t(single) * presence_of(seq_len(d)))
  }
  count <- if (corrects) min(max(round(2 * size), 30), 100, max(2^21 %/% d, 30)) else 30
  leaders <- utils::head(order(-present), count)
  marginals <- c(
    list(var = block_var(result), mean = block_mean(result), odds = prior$odds, rivals = count),
    result[c("cavity_mean", "cavity_var")]
  )
  found <- lapply(in_blocks(leaders, max(1, 2^19 %/% d)), function(block) {
    collect_garbage(covariance$minus)
    columns <- covariance_columns(covariance, d, block, control)
    .Call(C_pairs, marginals, mixture, as.double(block), columns, presence_of(block))
  })
  pairs <- do.call(Map, c(list(cbind), found))
  shifts <- pairs$own - rep(present[leaders], each = nrow(pairs$own))
  checks <- list(pair_shift = max(colSums(abs(shifts))), size = sum(present))
  if (corrects) {
    rival <- as.integer(pairs$rival)
    checks$correction <- numeric(d)
    checks$correction[unique(rival)] <- rowsum(c(pairs$other) - present[rival], rival, FALSE)
    checks$correction[leaders] <- colSums(shifts)
    leader <- leaders[col(shifts)]
    pair <- pmin.int(leader, rival) * (d + 1) + pmax.int(leader, rival)
    checks$evidence_gain <- sum(pairs$gain[!duplicated(pair)])
  }
  checks
}

#' The check for groups, which have no pairwise one: the strongest tie between a likely group and
#' another
#' @inheritParams check_pairs
#' @param problem List, from [new_problem()].
#' @param sizes Numeric vector. Of the groups.
#' @param are_joint Logical. Whether EP allows for the ties within a group; if not, they count too.
#' @noRd
check_groups <- function(result, problem, sizes, are_joint = TRUE) {
  group <- rep(seq_along(sizes), sizes)
  likely <- utils::head(order(-result$inclusion), min(sum(result$inclusion > 0.05), 200))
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
