# How a sweep of the samplers shares its work among the kinds of move, and what it costs.

#' The moves of one sweep, as `call_gibbs()` in `src/bridge/gibbs.c` reads them
#'
#' Uncollapsed sweeps cost the same at any size of model, and the last run has measured how many it
#' takes to renew the model. A collapsed sweep renews it whatever the predictors, at a cost that
#' grows with its size. So collapsed moves are made up to the size at which they return as much for
#' their work, and each kind's share of the work follows its return.
#'
#' @param problem List, from a sampler's `prepare()` or from [sampled_shape()].
#' @param model List, from [sampler_model()].
#' @param from List with a `guess` at the probabilities, and after a run its `trace` and
#'   `persistence`.
#' @return The list of [collapsed_effort()]; with the `cycles` of so many `uncollapsed` sweeps, the
#'   `largest` model for collapsed moves, whether they include a scan (`scans`), and the `price`.
#' @noRd
sweep_effort <- function(problem, model, from) {
  counts <- sort(from$trace[, "count"] %||% sum(from$guess))
  sizes <- counts[ceiling(length(counts) * stats::ppoints(20, 0.5))]
  mixed <- if (isTRUE(model$has_uncollapsed)) mixed_effort(problem, model, from, sizes)
  mixed %||% {
    effort <- collapsed_effort(problem, model, stats::median(sizes))
    price <- collapsed_operations(problem, model, sizes, effort, scanned_count(model, from$guess))
    c(effort, list(cycles = 0, uncollapsed = 0, largest = model$d, scans = 1, price = mean(price)))
  }
}

#' The same with both kinds of move, or `NULL` if one uncollapsed sweep would outweigh the rest
#' @param problem List, from a sampler's `prepare()` or from [sampled_shape()].
#' @param model List, from [sampler_model()].
#' @param from List with a `guess` at the probabilities, and after a run its `trace` and
#'   `persistence`.
#' @param sizes Numeric vector. Quantiles of the model's size.
#' @noRd
mixed_effort <- function(problem, model, from, sizes) {
  # Birth-death moves under a learnt rate renew the model, so a scan would only repeat the
  # uncollapsed sweeps.
  scans <- !isTRUE(model$free["inclusion"]) || !has_birth_death(model)
  scanned <- scans * scanned_count(model, from$guess)
  price_at <- function(sizes, effort) collapsed_operations(problem, model, sizes, effort, scanned)
  cost <- uncollapsed_operations(problem, mean(sizes), model$group_sizes)
  cycle <- cost$start + cost$sweep
  persistence <- from$persistence %||% 1
  worth <- policy$collapsed_worth * persistence * cost$sweep
  steps <- size_steps(min(model$d, most_collapsed(problem)))
  is_worth <- price_at(steps, collapsed_effort(problem, model, steps)) <= worth
  largest <- steps[max(sum(cumprod(is_worth)), 1)]
  is_collapsed <- sizes <= largest
  effort <- collapsed_effort(problem, model, min(stats::median(sizes), largest))

  # Models that are too large are renewed twice a sweep. The others get less, the less it returns.
  renewal <- persistence * if (is.null(problem$latent)) cost$sweep else cycle
  collapsed <- mean(price_at(sizes, effort) * is_collapsed)
  share <- mean(!is_collapsed) * 2 * renewal + collapsed^2 / worth
  # A share of under one cycle is reached by more collapsed moves, up to a point.
  effort$rounds <- ceiling(effort$rounds * min(max(cycle / share, 1), policy$collapsed_worth))
  collapsed <- mean(price_at(sizes, effort) * is_collapsed)
  if (cycle >= collapsed && all(is_collapsed) && most_collapsed(problem) >= model$d) {
    return(NULL)
  }
  # New latent values are drawn as often as their cost allows.
  sweeps <- ceiling(if (is.null(problem$latent)) share / cost$sweep else cost$start / cost$sweep)
  cycles <- ceiling(share / (cost$start + sweeps * cost$sweep))
  c(effort, list(
    cycles = cycles, uncollapsed = sweeps, largest = largest, scans = scans + 0,
    price = cycles * (cost$start + sweeps * cost$sweep) + collapsed
  ))
}

#' How many uncollapsed sweeps it takes for one independent draw of the slowest indicator
#'
#' An indicator's variance given the other coefficients, over its whole variance, is the share of it
#' that one update renews.
#'
#' @param run A run.
#' @param sweeps Number. Its uncollapsed sweeps.
#' @return That number, scaled to an indicator whose probability is one half.
#' @noRd
persistence <- function(run, sweeps) {
  variance <- run$guess * (1 - run$guess)
  max(4 * variance^2 * sweeps / (run$sums[, "conditional_var"] + 1), 1)
}

#' Whether a model has uncollapsed sweeps, and their copies of X fit well within memory
#' @param problem List, from [scaled_problem()].
#' @param model List, from [sampler_model()].
#' @param control List, from [resolve_control()].
#' @noRd
allows_uncollapsed <- function(problem, model, control) {
  shape <- sampled_shape(problem)
  copies <- if (isTRUE(shape$latent$shares_effects)) control$chains else 1
  bytes <- 4 * copies * problem$d * if (sweeps_gram(shape)) problem$d else problem$n
  model$is_sparse && bytes < 1e9 * control$memory / 5
}

#' What the prices need to know of the regression that a sampler would prepare
#' @param problem List, from [scaled_problem()].
#' @noRd
sampled_shape <- function(problem) {
  shape <- list(n = problem$n, d = problem$d, x = problem$x)
  if (!is.null(problem$data)) {
    layout <- sampler_layout(problem)
    shape$latent <- list(
      widths = layout$widths, is_normal = problem$likelihood$is_normal,
      is_whitened = has_unequal_rows(problem) || length(layout$grouped) > 0,
      shares_effects = layout$share_effects
    )
  }
  has_gram <- if (is.null(shape$latent)) is_gram_cheap(shape$n, shape$d) else shape$d <= shape$n
  if (!is.null(problem$gram) || (has_gram && !is_whitened(shape))) shape$gram <- TRUE
  shape
}

#' Whether the sampler whitens the rows of a regression
#' @param problem List, from [scaled_problem()].
#' @noRd
is_whitened <- function(problem) isTRUE(problem$latent$is_whitened)

#' Whether a model's sampler has birth-death moves
#' @noRd
has_birth_death <- function(model) model$is_sparse && is.null(model$group_sizes)

# As `uncollapsed_new()` in src/gibbs/uncollapsed.c chooses.
sweeps_gram <- function(problem) {
  !is.null(problem$gram) && (problem$d <= 2 * problem$n || length(problem$x) == 0)
}

# Without rows, src/marginal holds 400 predictors, and a model must stay short of that.
most_collapsed <- function(problem) if (length(problem$x) == 0 && problem$d > 400) 350 else Inf

#' The operations of the `start` of a cycle of uncollapsed sweeps, and of each `sweep`
#' @param problem List, from a sampler's `prepare()` or from [sampled_shape()].
#' @param size Number. The predictors in the model.
#' @param groups Numeric vector: the sizes of any groups.
#' @noRd
uncollapsed_operations <- function(problem, size, groups) {
  n <- problem$n
  d <- problem$d
  reads <- if (sweeps_gram(problem)) size * d else n * (size + d)
  # Each is a plain sweep and one that carries the hyperparameters.
  sweep <- 3000 + 35 * d + 50 * size + 0.25 * reads + sum(150 + groups^2 * (6 + groups / 2))
  start <- 15 * d + 0.4 * size * if (sweeps_gram(problem)) d else n
  if (!is.null(problem$latent)) {
    # Rows that share effects are whitened in every column. Others only get new weights.
    by_entry <- if (isTRUE(problem$latent$shares_effects)) 0.6 else 0.08
    by_row <- 120 + is_whitened(problem) * (200 + by_entry * d) + sweeps_gram(problem) * 0.2 * d
    start <- 2 * start + n * (by_row + is_whitened(problem) * 0.2 * sum(groups * (groups + 4)))
  }
  list(start = start, sweep = sweep)
}

#' How many quick `rounds` of how many `birth_deaths` a collapsed sweep makes
#'
#' A round's birth-death moves outweigh its factorization, and a sweep's rounds its look at every
#' predictor. With latent responses a round also makes `jumps`, which cost more and go less far as
#' the rows grow in number.
#'
#' @param problem List, from a sampler's `prepare()` or from [sampled_shape()].
#' @param model List, from [sampler_model()].
#' @param sizes Numeric vector. Of the model.
#' @noRd
collapsed_effort <- function(problem, model, sizes) {
  # Among dozens, single flips do as well as birth-death moves, unless the size has a learnt rate to
  # follow. Among hundreds, the moves along the ridge do that for less.
  most <- if (isTRUE(model$free["inclusion"])) 6e4 else 1200
  birth_deaths <- ceiling(pmin.int(2 * sizes + 20, most / sizes))
  # Normal rows are their own latent values, so moves that integrate those out gain nothing.
  has_jumps <- isFALSE(problem$latent$is_normal)
  list(
    birth_deaths = birth_deaths, jumps = has_jumps * ceiling(min(3e5 / problem$n^2, 120)),
    rounds = ceiling(pmin.int(pmax.int(model$d / 20 / birth_deaths, 2), 50))
  )
}

#' The predictors that a scan probes, as `focus_new()` in `src/gibbs/focus.c` shares it out
#' @param model List, from [sampler_model()].
#' @param guess Numeric vector. Of the inclusion probabilities.
#' @noRd
scanned_count <- function(model, guess) {
  visited <- if (model$is_sparse) sum(pmin.int(pmax.int(3.5 * guess, 1 / 32), 1)) else length(guess)
  # Without birth-death moves, a visit also changes the model, and for a group may change it back.
  visited * if (has_birth_death(model)) 1 else 3
}

#' The operations of a collapsed sweep, at each of some sizes
#' @param problem List, from a sampler's `prepare()` or from [sampled_shape()].
#' @param model List, from [sampler_model()].
#' @param sizes Numeric vector.
#' @param effort List, from [collapsed_effort()].
#' @param scanned Number. The predictors that its scan probes.
#' @noRd
collapsed_operations <- function(problem, model, sizes, effort, scanned) {
  d <- model$d
  n <- problem$n
  sizes <- sizes + sum(problem$latent$widths)
  birth_deaths <- has_birth_death(model)
  # The largest model in the active-set form, as `workspace_new()` in src/gibbs/chains.c sets it.
  is_few <- sizes + 1 < if (birth_deaths) 0.9 * (n + min(2 * n, 128)) else n
  order <- ifelse(is_few, sizes + 1, n)
  rows <- n * (is.null(problem$gram) | !is_few)
  # A large X'X is out of the cache, so an entry costs as much as a product of fifty rows.
  probe <- 40 + order * (1 + 0.06 * order + 0.08 * ifelse(rows > 0, rows, min(d / 40, 50)))
  build <- 1000 + order * (60 + 0.03 * (order^2 + sizes * rows)) +
    if (is.null(problem$latent)) 0 else n * (120 + 0.2 * d * (rows == 0))
  round <- build + effort$jumps * (100 + 3 * n) +
    effort$birth_deaths * (100 + probe + order * (4 + 0.2 * order))
  6 * d + scanned * probe + (2 + sum(model$free)) * build +
    birth_deaths * is_few * effort$rounds * round
}
