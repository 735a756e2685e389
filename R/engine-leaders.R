#' How much each predictor's site stands in for: little if its coefficient is surely zero, and less
#' if it is surely in the slab
#' @param answer List, from [ep_answer()].
#' @noRd
site_stakes <- function(answer) {
  answer$posterior$var / answer$posterior$cavity_var * (1.1 - answer$inclusion) + 1e-300
}

#' The predictors of highest stake, which are half of the leaders
#' @param answer List, from [ep_answer()].
#' @noRd
first_leaders <- function(answer) utils::head(order(-site_stakes(answer)), policy$leaders / 2)

#' EP for the many predictors, and the true prior for the leading few
#'
#' The leaders are those that the check on pairs moved most, and those of highest stake with their
#' strongest correlates. `src/ep/leaders.h` says how they are sampled. What a predictor owes to a
#' correlate outside them is taken from that check, since many weak correlates can add up.
#'
#' @param answer List, from [ep_answer()].
#' @param prior A `slab_prior`.
#' @param pairs List, from [check_pairs()] for the [first_leaders()].
#' @param control List, from [resolve_control()].
#' @param particles,most Integers: how many particles, and the most leaders.
#' @return A list: the `correction` to each predictor's presence and its standard error `se`, and
#'   the `gain` in log evidence with its own error, `gain_uncertainty`.
#' @noRd
sample_leaders <- function(answer, prior, pairs, control, particles = policy$particles,
                           most = policy$leaders) {
  posterior <- answer$posterior
  d <- length(answer$mean)
  stake <- site_stakes(answer)
  ranked <- order(-stake)
  moved <- utils::head(order(-abs(pairs$correction)), most / 8)
  paired <- rbind(ranked[seq_along(pairs$partners)], pairs$partners)
  leaders <- utils::head(unique(c(moved, paired, utils::head(ranked, most))), most)
  count <- length(leaders)
  presence <- presence_model(answer, prior)
  variance <- presence$mixture$variance
  odds <- outer(variance > 0, prior$odds[leaders] %||% rep(1, count), function(slab, o) o^slab)
  model <- c(
    lapply(posterior[c("cavity_mean", "cavity_var", "site_precision", "site_shift")], `[`, leaders),
    list(
      covariance = covariance_block(posterior$covariance, leaders, control), variance = variance,
      weight = presence$mixture$weight * odds, presence = presence$of(leaders)
    )
  )
  drawn <- .Call(C_leaders, model, stratified_uniforms(count, particles), control)
  weights <- shares_of(drawn$log_weight)
  mean <- drop(drawn$presence %*% weights)
  spread <- drop((drawn$presence - mean)^2 %*% weights^2)
  is_within <- pairs$pairs$moved %in% leaders & pairs$pairs$by %in% leaders
  # The other predictors would add to the gain, though by less than their share of the stakes. This
  # power brings the weights of the rates closest to those of long runs on real data.
  gain <- (log_sum_exp(drawn$log_weight) - log(length(weights))) *
    (sum(stake) / sum(stake[leaders]))^policy$extension
  # Those others add far more if they are correlated with the leaders, as in clusters of
  # near-copies. So the gain is less certain, the more of the pairs' shifts come from outside.
  shifts <- abs(pairs$pairs$shift %||% numeric())
  outside_ratio <- (sum(
    shifts[pairs$pairs$moved %in% leaders]
  ) + 1e-9) / (sum(shifts[is_within]) + 1e-9)
  list(
    correction = replace(numeric(d), leaders, mean - presence$now[leaders]) +
      sum_of_shifts(pairs$pairs, d, !is_within),
    se = replace(numeric(d), leaders, sqrt(spread)), gain = gain,
    gain_uncertainty = gain * max(policy$gain_residual, min(outside_ratio, 2)^2 - 1)
  )
}

#' Uniform random numbers, of which each row has one in each of as many equal intervals
#' @param rows,columns Integers.
#' @noRd
stratified_uniforms <- function(rows, columns) {
  ranks <- order(rep(seq_len(rows), each = columns), stats::runif(rows * columns))
  (matrix((ranks - 1) %% columns, rows, byrow = TRUE) + stats::runif(rows * columns)) / columns
}

#' The error of a log evidence: twice the uncertainty of its gain, and what no check would see
#' @param gain_uncertainty Number.
#' @noRd
gain_error <- function(gain_uncertainty) 2 * abs(gain_uncertainty) + 0.1
