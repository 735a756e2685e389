# What work costs, in operations: a count that no clock enters, of which a core does about 1e9 a
# second. The formulas were fitted to timings, and need only be right to within a factor of two.

#' The operations of one pass of EP
#' @param problem List, from [scaled_problem()].
#' @noRd
pass_operations <- function(problem) {
  d <- problem$d + sum(problem$whole$widths)
  order <- min(problem$n, d)
  rows <- if (is.null(problem$gram)) max(problem$n, d) else order
  # The likelihoods whose latent values weigh the rows are also those whose sites need quadrature.
  by_site <- 100 * rows + 1000 * problem$n * isTRUE(problem$likelihood$sampler$weighs)
  by_site + 0.03 * order^2 * (problem$whole$distinct$d %||% problem$distinct$d %||% rows)
}

#' The operations of the runs of EP that one rate takes, with R's share of them
#' @inheritParams pass_operations
#' @param passes Number. Those of one run.
#' @noRd
rate_operations <- function(problem, passes = 3) 10 * (3e5 + passes * pass_operations(problem))

# What one more rate in a survey may cost, with the work that nobody notices.
added_rate_operations <- function(problem) policy$cheap + rate_operations(problem)

#' The operations of one sweep of one chain
#' @param problem List, from a sampler's `prepare()`.
#' @param model List, from [sampler_model()].
#' @param guess Numeric vector. Of the inclusion probabilities.
#' @noRd
sweep_operations <- function(problem, model, guess) {
  d <- length(guess)
  n <- problem$n
  size <- sum(guess) + sum(problem$latent$widths)
  trades <- has_trades(model)
  is_few <- size + 1 < if (trades) most_traded(n) else n
  order <- if (is_few) size + 1 else n
  rows <- n * (is.null(problem$gram) || !is_few)
  # A large X'X is out of the cache, so an entry costs as much as a product of fifty rows.
  probe <- 40 + order * (1 + 0.06 * order + 0.08 * if (rows > 0) rows else min(d / 40, 50))
  build <- 1000 + order * (60 + 0.03 * (order^2 + size * rows)) +
    if (is.null(problem$latent)) 0 else n * (120 + 0.2 * d * (rows == 0))
  effort <- sweep_effort(model, guess, n)
  visits <- if (trades) sum(pmin.int(pmax.int(3.5 * guess, 1 / 32), 1)) else 3 * d
  jumps <- if (!is.null(problem$latent)) effort$jumps * (100 + 3 * n) else 0
  round <- build + jumps + effort$trades * (100 + probe + order * (4 + 0.2 * order))
  6 * d + visits * probe + (2 + sum(model$free)) * build + trades * is_few * effort$rounds * round
}

has_trades <- function(model) model$is_sparse && is.null(model$group_sizes)

#' The largest model in which the sampler makes trades, as `workspace_new()` in
#' `src/gibbs/chains.c` sets it
#' @param n Integer. The number of rows.
#' @noRd
most_traded <- function(n) 0.9 * (n + min(2 * n, 128))

#' How many sweeps it takes to move as far as one that makes trades
#' @inheritParams sweep_operations
#' @inheritParams most_traded
#' @param size Number. The predictors in the model.
#' @noRd
sweep_slowness <- function(model, n, size) if (has_trades(model) && size > most_traded(n)) 8 else 1

#' The operations of finding one draw's view of the rows, with R's share of them
#' @inheritParams pass_operations
#' @param size,chosen Numbers: of predictors in the draw, and of rows to view.
#' @noRd
numbers_left_out_price <- function(problem, size, chosen) {
  order <- min(size, problem$n)
  5e3 + 150 * chosen + 0.1 * order * size * (chosen + order) + 4 * size * chosen
}

latent_left_out_price <- function(problem, size, chosen) {
  few <- list(n = problem$n, d = size + 2, likelihood = problem$likelihood)
  3e5 + 6 * pass_operations(c(few, list(whole = problem$whole["widths"])))
}

#' The sweeps of all chains under a schedule
#' @param schedule List, as from [first_schedule()].
#' @param chains Integer.
#' @noRd
count_sweeps <- function(schedule, chains) {
  as.double(schedule$kept) * schedule$thin * length(schedule$temperatures) * chains
}

#' The bytes that draws take while they are being joined
#' @param count Number. How many there are.
#' @param size Number. The coefficients of each that are not zero.
#' @noRd
draw_bytes <- function(count, size) 2 * count * (16 * size + 64)

#' An account of what a fit may still spend
#' @inheritParams pass_operations
#' @param control List, from [resolve_control()].
#' @return A list of functions: `spend(operations)`, and `left()`.
#' @noRd
new_budget <- function(problem, control) {
  left <- control$budget %||% max(policy$budget, policy$budget_passes * pass_operations(problem))
  list(spend = function(operations) left <<- left - operations, left = function() left)
}

# A run of this length is worth a message, and shows its progress.
long_operations <- 1e10
