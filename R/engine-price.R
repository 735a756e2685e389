# What work costs, in operations: a count that no clock enters, of which a core does about 1e9 a
# second. The formulas were fitted to timings, and need only be right to within a factor of two.

#' The operations of one pass of EP
#' @param problem List, from [scaled_problem()].
#' @noRd
pass_operations <- function(problem) {
  d <- problem$d + sum(problem$whole$widths)
  # Without the rows, EP has only the d x d form.
  order <- if (identical(problem$x, numeric())) d else min(problem$n, d)
  rows <- if (is.null(problem$gram)) max(problem$n, d) else order
  # The likelihoods whose latent values weigh the rows are also those whose sites need quadrature.
  has_quadrature <- isTRUE(problem$likelihood$sampler$weighs) || !is.null(problem$weights)
  by_site <- 100 * rows + 1000 * problem$n * has_quadrature
  by_site + 0.03 * order^2 * (problem$whole$distinct$d %||% problem$distinct$d %||% rows)
}

#' The operations of the runs of EP that one rate takes, with R's share of them
#' @param problem List, from [scaled_problem()].
#' @param times Number. A multiplier of their passes.
#' @noRd
rate_operations <- function(problem, times = 1) 8 * (2e6 + 3 * times * pass_operations(problem))

#' Whether EP is of any use to the default method
#'
#' With groups its error cannot be measured, and a limit on the rate leaves only sparse models.
#'
#' @param context List, from [new_context()].
#' @noRd
has_use_for_ep <- function(context) {
  is.null(context$prior$group_sizes %||% context$problem$most_rate)
}

#' The operations of an answer that starts with EP, or `Inf` if the sampler is always preferred
#'
#' The sampler can rotate the rows to a kinship's eigenvectors. EP has to take those as columns, and
#' leaves the sampler much of the posterior anyway.
#'
#' @param context List, from [new_context()].
#' @noRd
ep_operations <- function(context) {
  has_kinship <- length(context$problem$random) > 0 && sampler_layout(context$problem)$rotates
  if (!has_use_for_ep(context) || (context$learns_rate && has_kinship)) {
    return(Inf)
  }
  times <- max(sum(context$is_scale) / 2, 1) * if (context$learns_rate) policy$join_cost else 1
  length(context$log_expected_sizes) * rate_operations(context$problem, times)
}

#' The operations of finding one draw's predictive distribution of the rows, with R's share of them
#' @param problem List, from [scaled_problem()].
#' @param size,chosen Numbers: of predictors in the draw, and of rows to leave out.
#' @noRd
gaussian_left_out_price <- function(problem, size, chosen) {
  order <- min(size, problem$n)
  5e3 + 150 * chosen + 0.1 * order * size * (chosen + order) + 4 * size * chosen
}

#' The operations of one draw's leave-one-out values, for rows that have sites
#' @param problem List, from [scaled_problem()].
#' @param size,chosen Integer.
#' @noRd
latent_left_out_price <- function(problem, size, chosen) {
  few <- list(
    n = problem$n, d = size + 2, likelihood = problem$likelihood, weights = problem$weights
  )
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
#' @param problem List, from [scaled_problem()].
#' @param control List, from [resolve_control()].
#' @return A list of functions: `spend(operations)`, and `left()`.
#' @noRd
new_budget <- function(problem, control) {
  left <- control$budget %||% max(policy$budget, policy$budget_passes * pass_operations(problem))
  list(spend = function(operations) left <<- left - operations, left = function() left)
}

#' An account that draws on another, up to a limit
#' @param budget List, from [new_budget()].
#' @param limit Number.
#' @noRd
budget_within <- function(budget, limit) {
  spend <- function(operations) {
    limit <<- limit - operations
    budget$spend(operations)
  }
  list(spend = spend, left = function() min(limit, budget$left()))
}

# A run of this length is worth a message, and shows its progress.
long_operations <- 1e10
