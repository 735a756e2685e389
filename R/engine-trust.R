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
#' @param control List, from [resolve_control()].
#' @return A list: the largest such sum, `pair_shift`, and the expected model `size`.
#' @noRd
check_pairs <- function(result, covariance, prior, control) {
  d <- length(result$mean)
  mixture <- prior_mixture(prior, result$hyper, spacing = 1)
  if (d == 1) {
    return(list(pair_shift = 0, size = 1))
  }
  odds <- prior$odds %||% rep(1, d)
  single <- tilt_mixture(mixture, result$cavity_mean, result$cavity_var, odds)$weight
  blur <- if (has_spike(prior)) numeric(d) else result$cavity_var
  presence <- outer(blur, mixture$variance, function(blur, v) ifelse(v > 0, v / (v + blur), 0))
  present <- rowSums(single * presence)
  leaders <- utils::head(order(-present), 30)
  marginals <- list(
    var = block_var(result), mean = block_mean(result),
    precision = 1 / result$cavity_var, shift = result$cavity_mean / result$cavity_var, odds = odds
  )
  shifts <- lapply(in_blocks(leaders, max(1, 2^19 %/% d)), function(block) {
    collect_garbage(covariance$minus)
    columns <- covariance_columns(covariance, d, block, control)
    vapply(seq_along(block), function(rank) {
      i <- block[rank]
      pairs <- pair_cavities(marginals, i, columns[, rank])
      sum(abs(pair_weights(pairs, mixture) %*% presence[i, ] - present[i]))
    }, numeric(1))
  })
  list(pair_shift = max(unlist(shifts)), size = sum(present))
}

#' The joint cavities of predictor `i` and its closest rivals
#' @param all List of vectors: the marginal `mean` and `var`, the cavities' `precision` and `shift`,
#'   and the multipliers of the prior `odds`.
#' @param i Integer.
#' @param column Numeric vector. Column `i` of the posterior covariance.
#' @return A list of vectors, one entry a rival: the precisions `own`, `other` and `between`, and
#'   the shifts `own_shift` and `other_shift`, and both predictors' log odds.
#' @noRd
pair_cavities <- function(all, i, column) {
  one <- lapply(all, `[`, i)
  between <- -column / pmax.int(one$var * all$var - column^2, 1e-12 * one$var * all$var)
  other <- all$precision - between * column / all$var
  rivals <- order(replace(-between^2 / other, i, Inf))[seq_len(min(30, length(column) - 1))]
  rival <- lapply(all, `[`, rivals)
  between <- between[rivals]
  column <- column[rivals]
  list(
    own = one$precision - between * column / one$var, other = other[rivals], between = between,
    own_odds = log(one$odds), other_odds = log(rival$odds),
    own_shift = one$shift + between * (rival$mean - column / one$var * one$mean),
    other_shift = rival$shift + between * (one$mean - column / rival$var * rival$mean)
  )
}

#' The probability of each of the first predictor's mixture components, pair by pair
#' @param pairs List, from [pair_cavities()].
#' @param mixture List, from [new_mixture()].
#' @noRd
pair_weights <- function(pairs, mixture) {
  count <- length(pairs$own)
  size <- length(mixture$variance)
  first <- rep(rep(seq_len(size), each = count), size)
  second <- rep(seq_len(size), each = count * size)
  a <- mixture$variance[first]
  b <- mixture$variance[second]
  det <- 1 + a * pairs$own + b * pairs$other +
    a * b * pmax.int(pairs$own * pairs$other - pairs$between^2, 0)
  fit <- a * pairs$own_shift^2 * (1 + b * pairs$other) +
    b * pairs$other_shift^2 * (1 + a * pairs$own) -
    2 * a * b * pairs$between * pairs$own_shift * pairs$other_shift
  log_weight <- log(mixture$weight)[first] + log(mixture$weight)[second] +
    (fit / det - log(det)) / 2 +
    pairs$own_odds * (a > 0) + pairs$other_odds * (b > 0)
  rowSums(array(normalize_rows(matrix(log_weight, count)), c(count, size, size)), dims = 2)
}

#' The check for groups, which have no pairwise one: the strongest tie between a likely group and
#' another
#' @inheritParams check_pairs
#' @param problem List, from [new_problem()].
#' @param sizes Numeric vector. Of the groups.
#' @noRd
check_groups <- function(result, problem, sizes) {
  group <- rep(seq_along(sizes), sizes)
  likely <- utils::head(order(-result$inclusion), min(sum(result$inclusion > 0.05), 200))
  norms <- sqrt(column_squares(problem$x))
  correlation <- design_cross(
    problem$x, design_columns(problem$x, likely)
  ) / outer(norms, norms[likely])
  list(group_correlation = max(abs(correlation[outer(group, group[likely], `!=`)]), 0))
}
