#' A rough evidence at every rate, from one small model and each single addition to it
#'
#' Forward selection gives the model. Taking the other predictors as independent given that model
#' makes the evidence a product, which is exact for orthogonal columns and too large for correlated
#' ones. So a rate that the screen finds hopeless needs no run of EP.
#'
#' @inheritParams plan_limits
#' @param positions Numeric vector.
#' @param dense_noise Number or `NULL`. The noise with every predictor in.
#' @return `NULL` unless the response is Gaussian and the rate is learnt for single predictors.
#'   Otherwise a list: at each position, the `log_mass`, the `least` that it can be, which is the
#'   one model's, and the `hyper`; what `swaps` of that model's members add to the log mass; and a
#'   guess at the `inclusion` probabilities.
#' @noRd
screen_rates <- function(context, positions, dense_noise) {
  problem <- context$problem
  if (!context$learns_rate || is.null(problem$xty) || !is.null(context$prior$group_sizes)) {
    return(NULL)
  }
  found <- select_forward(problem, problem$n %/% 4, least_gain = log(problem$d))
  noises <- context$fixed[["noise_var"]]
  if (is.na(noises)) {
    noises <- max(found$error / (problem$n - length(found$chosen)), least_noise)
    # More predictors leave less noise. Without rows to spare they could all explain the same.
    if (problem$d < problem$n && isTRUE(dense_noise < noises)) {
      noises <- exp(seq(log(noises), log(dense_noise), length.out = 4))
    }
  }
  odds <- context$prior$odds %||% rep(1, problem$d)
  swaps <- swap_members(problem, found, noises[1], odds)
  rates <- rate_at(positions, context$units)
  grids <- lapply(noises, screen_grid, context = context, found = found, rates = rates, odds = odds)
  joined <- function(name) do.call(rbind, lapply(grids, `[[`, name))
  best <- max.col(t(joined("log_mass")), "first")
  scales <- joined("scales")
  list(
    log_mass = joined("log_mass")[cbind(best, seq_along(best))] + swaps$gain,
    least = apply(joined("least"), 2, max), swaps = swaps$gain, inclusion = swaps$inclusion,
    hyper = Map(function(rate, row) c(inclusion = rate, scales[row, ]), rates, best)
  )
}

#' The screen at one noise, on a grid of the slab's variance
#' @inheritParams plan_limits
#' @inheritParams swap_members
#' @param rates Numeric vector.
#' @return A list of matrices with one row a point of the grid: its `scales`, and its `log_mass` and
#'   `least` at each rate.
#' @noRd
screen_grid <- function(context, found, noise, rates, odds) {
  problem <- context$problem
  slabs <- context$fixed[["slab_var"]]
  if (is.na(slabs)) slabs <- exp(seq(log(0.05 / problem$d), log(100), by = 0.5))
  is_learnt <- context$is_scale[c("slab_var", "noise_var")]
  spreads <- c(2 / max(length(found$chosen), 1), 2 / problem$n)[is_learnt]
  base <- chosen_evidence(problem, found, slabs, noise) +
    log_volume(diag(spreads, sum(is_learnt))) +
    is_learnt[[2]] * stats::dlogis(log(noise), log = TRUE)
  others <- sample_others(found, odds, slabs, noise)
  # A matrix, slabs by rates, from a function of the prior odds of inclusion.
  by_rate <- function(value) matrix(vapply(rates / (1 - rates), value, slabs), length(slabs))
  log_prior <- function(entry) sum(log(entry * odds[found$chosen]), -log1p(entry * odds))
  least <- by_rate(function(entry) base + log_prior(entry)) +
    is_learnt[[1]] * stats::dlogis(log(outer(slabs, rates * problem$d)), log = TRUE)
  added <- by_rate(function(entry) drop(others$counts %*% log1p(entry * others$factors)))
  list(scales = cbind(slab_var = slabs, noise_var = noise), least = least, log_mass = least + added)
}

#' The log evidence of the chosen model
#' @inheritParams select_forward
#' @param found List, from [select_forward()].
#' @param slabs Numeric vector. Variances of its coefficients.
#' @param noise Number.
#' @noRd
chosen_evidence <- function(problem, found, slabs, noise) {
  squares <- scores <- numeric()
  if (length(found$chosen) > 0) {
    shape <- svd(chosen_root(found), nu = 0)
    squares <- shape$d^2
    scores <- drop(crossprod(shape$v, problem$xty[found$chosen]))^2
  }
  precision <- outer(noise / slabs, squares, `+`)
  misfit <- pmax(problem$yty - drop((1 / precision) %*% scores), 0) / noise
  -(problem$n * log(2 * pi * noise) + misfit + rowSums(log(precision * slabs / noise))) / 2
}

# The upper triangular R with R'R = X'X on the chosen predictors.
chosen_root <- function(found) do.call(rbind, lapply(found$basis, `[`, found$chosen))

#' What the evidence gains if any predictor may stand in for each chosen one
#' @inheritParams chosen_evidence
#' @param odds Numeric vector.
#' @return A list of that `gain` in logs, and the `inclusion` probabilities that go with it.
#' @noRd
swap_members <- function(problem, found, noise, odds) {
  swaps <- list(gain = 0, inclusion = numeric(problem$d))
  if (length(found$chosen) == 0) {
    return(swaps)
  }
  root <- chosen_root(found)
  # Row i combines the basis into the direction that member i alone adds.
  inverse <- backsolve(root, diag(nrow(root)))
  directions <- inverse / sqrt(rowSums(inverse^2))
  scores <- drop(directions %*% crossprod(inverse, problem$xty[found$chosen]))
  for (i in seq_along(scores)) {
    along <- weighted_sum(found$basis, directions[i, ], identity)
    left <- pmax.int(found$left + along^2, 1e-8 * problem$n)
    explained <- (found$fit + along * scores[i])^2 / left
    member <- found$chosen[i]
    logs <- pmin.int(explained - scores[i]^2, 0) / (2 * noise) + log(odds / odds[member])
    logs[member] <- 0
    total <- log_sum_exp(logs)
    swaps <- list(gain = swaps$gain + total, inclusion = swaps$inclusion + exp(logs - total))
    collect_garbage(problem$x)
  }
  swaps
}

#' The Bayes factors of the predictors that were not chosen, times their odds
#'
#' Among very many, the most promising are taken singly, and the rest by an even sample.
#'
#' @inheritParams chosen_evidence
#' @inheritParams swap_members
#' @return A list of the `factors`, predictors by slabs, and how many predictors each `counts` for.
#' @noRd
sample_others <- function(found, odds, slabs, noise) {
  left <- pmax.int(found$left, 0)
  squares <- found$fit^2 / (noise * (left + 1e-8 * max(left, 1)))
  ranked <- setdiff(order(-squares - 2 * log(odds)), found$chosen)
  single <- min(length(ranked), 300)
  rest <- length(ranked) - single
  taken <- min(rest, 300)
  own <- ranked[c(seq_len(single), single + ceiling((seq_len(taken) - 0.5) * rest / taken))]
  inflation <- 1 + outer(left[own] / noise, slabs)
  list(
    factors = odds[own] * finite_exp(squares[own] * (1 - 1 / inflation) / 2) / sqrt(inflation),
    counts = rep(c(1, rest / max(taken, 1)), c(single, taken))
  )
}
