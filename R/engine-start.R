#' Where the chains start
#'
#' R-hat can only see modes that some chain has found, so starts alternate between a greedy search,
#' each from a different first predictor, and draws from EP's answer.
#'
#' @inheritParams run_chains
#' @param pilot List, as in [fit_gibbs()].
#' @param chains,levels Integers. How many chains, and temperatures of each.
#' @return A list of a `guess` and a `state`, whose `local` and `hyper` have one column for each
#'   temperature of each chain.
#' @noRd
start_chains <- function(problem, model, pilot, chains, levels) {
  d <- length(pilot$mean)
  # A learnt rate is where chains differ most, so the greedy ones start well below the others.
  expected <- model$centre[["rate"]] * d
  few <- if (model$free[["rate"]]) min(sqrt(expected), expected) else expected
  guess <- if (model$is_sparse) pilot$inclusion else rep(1, d)
  if (model$free[["rate"]]) guess <- guess * min(2 * expected / sum(guess), 1)
  start_of <- function(chain) {
    own <- (chain + seq_len(levels)) %% 2 + 1
    if (!model$is_sparse) {
      # The paper's start, and one at which each coefficient has the size that EP found.
      both <- cbind(1, pmax(pmin(pilot$mean^2, 100) / model$centre[["size"]], 1))
    } else {
      greedy <- if (1 %in% own) select_forward(problem, round(few), if (chain > 1) sample.int(d, 1))
      both <- cbind(seq_len(d) %in% greedy, stats::runif(d) < guess)
      if (!is.null(model$group_sizes)) both <- whole_groups(both, model$group_sizes)
    }
    shift <- cbind(c(few / expected, expected / few, 1)^model$free, 1)
    rbind(model$centre * shift, both)[, own, drop = FALSE]
  }
  starts <- do.call(cbind, lapply(seq_len(chains), start_of))
  scatter <- exp(0.3 * model$free * matrix(stats::rnorm(3 * levels * chains), 3))
  most <- c(if (model$free[["rate"]]) 0.9 * model$most_rate else 1, Inf, Inf)
  least <- c(0, 0, model$free[["noise"]] * model$least_noise)
  state <- list(
    local = starts[-(1:3), , drop = FALSE], hyper = pmax(pmin(starts[1:3, ] * scatter, most), least)
  )
  if (!is.null(problem$latent)) {
    start <- c(problem$y, problem$latent[["cuts"]])
    state$predictor <- matrix(start, length(start), chains)
  }
  list(state = state, guess = guess)
}

#' The two starts, with groups in or out as a whole
#' @param both Logical matrix. Any member brings its group into the first, and its first member into
#'   the second.
#' @param sizes Numeric vector. Of the groups.
#' @noRd
whole_groups <- function(both, sizes) {
  group <- rep(seq_along(sizes), sizes)
  cbind(group %in% group[both[, 1]], both[match(group, group), 2])
}

#' Starts for tempered chains, each of which gets the states of all the untempered ones
#' @param state List, as in [start_chains()], with one temperature.
#' @param levels Integer.
#' @noRd
share_states <- function(state, levels) {
  chains <- ncol(state$local)
  from <- as.vector(outer(seq_len(levels), seq_len(chains), `+`)) %% chains + 1
  lapply(state, function(values) values[, from, drop = FALSE])
}

#' Forward selection: add the predictor that lowers the squared error most, again and again
#' @param problem List, from [new_problem()].
#' @param size Number of predictors wanted. Beyond 50 the choice hardly matters, and it stops there.
#' @param first Integer or `NULL`. A predictor to take first, whatever its worth.
#' @param least_gain Number. It stops at a predictor that adds less to the log likelihood.
#' @return Their indices.
#' @noRd
select_forward <- function(problem, size, first = NULL, least_gain = -Inf) {
  norms <- left <- column_norms(problem)
  fit <- problem$xty
  error <- problem$yty
  basis <- list()
  chosen <- integer()
  for (step in seq_len(min(size, 50, problem$n - 1))) {
    gain <- replace(fit^2 / left, !left > 1e-8 * norms, -1)
    j <- if (step == 1 && !is.null(first)) first else which.max(gain)
    if (gain[j] < 0 || isTRUE(gain[j] < -error * expm1(-2 * least_gain / problem$n))) break
    error <- max(error - gain[j], 1e-10 * problem$yty)
    direction <- products_with(problem, j)
    for (earlier in basis) direction <- direction - earlier * earlier[j]
    direction <- direction / sqrt(left[j])
    fit <- fit - direction * fit[j] / sqrt(left[j])
    left <- left - direction^2
    basis[[step]] <- direction
    chosen <- c(chosen, j)
    if (step %% 2 == 0) collect_garbage(problem$x)
  }
  chosen
}

#' The diagonal of X'X, and its column `j`
#' @inheritParams select_forward
#' @noRd
column_norms <- function(problem) {
  if (is.null(problem$gram)) column_squares(problem$x) else diag(problem$gram)
}

products_with <- function(problem, j) {
  problem$gram[, j] %||% drop(design_cross(problem$x, design_columns(problem$x, j)))
}

#' The posterior under independent normal priors, few of which have any variance
#' @param problem List, from [new_problem()].
#' @param variance Numeric vector, one entry a predictor.
#' @param noise Number.
#' @return A list of the `mean`, and a `root` whose cross-product is the covariance.
#' @noRd
ridge_posterior <- function(problem, variance, noise) {
  active <- which(variance > 0)
  root <- matrix(0, length(active), problem$d)
  if (length(active) > 0) {
    gram <- problem$gram[active, active, drop = FALSE] %||%
      crossprod(design_columns(problem$x, active))
    precision <- gram / noise + diag(1 / variance[active], length(active))
    factor <- tryCatch(chol(precision), error = function(error) abort_breakdown())
    root[, active] <- backsolve(factor, diag(length(active)), transpose = TRUE)
  }
  list(mean = drop(crossprod(root, root %*% problem$xty)) / noise, root = root)
}
