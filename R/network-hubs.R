# Regulator i has a rate p_i of edges, beta with a common `mean` and first parameter `shape`. The
# state of this part of the model is a list of those two, each regulator's posterior mean `rate`,
# and `edge`: each edge's prior probability given all the other edges, regulators by targets.
# `pace` and `step` are the damping and the last undamped change in the rates.

#' The regulators' rates of edges, and the state of their updates
#' @param mean,shape Numbers.
#' @param rate Numeric vector.
#' @param odds Matrix or `NULL`. The user's multipliers of the prior odds.
#' @param targets Integer. How many there are.
#' @noRd
new_hubs <- function(mean, shape, rate, odds, targets) {
  edge <- matrix(rate, length(rate), targets)
  if (!is.null(odds)) edge <- odds * edge / (1 - edge + odds * edge)
  list(mean = mean, shape = shape, rate = rate, edge = edge, pace = 1, step = 0)
}

#' The prior probability of the edge that runs the other way, for targets that are regulators too
#' @param hubs List, as from [new_hubs()].
#' @param genes List, from [new_gene_problem()] or [some_targets()].
#' @return A matrix with a column for each such target.
#' @noRd
reverse_prior <- function(hubs, genes) {
  both <- which(genes$as_regulator > 0)
  as_regulator <- genes$as_regulator[both]
  reverse <- matrix(hubs$rate[as_regulator], length(hubs$rate), length(both), byrow = TRUE)
  reverse[as_regulator, ] <- t(hubs$edge[as_regulator, both, drop = FALSE])
  reverse
}

#' The prior probability that a regulator enters a target's regression, by an edge either way
#' @param hubs List, as from [new_hubs()].
#' @param genes List, from [new_gene_problem()] or [some_targets()].
#' @noRd
link_prior <- function(hubs, genes) {
  link <- hubs$edge
  both <- genes$as_regulator > 0
  link[, both] <- link[, both] + (1 - link[, both]) * reverse_prior(hubs, genes)
  link
}

#' A model whose regressions have the priors that the hubs imply
#' @param model List, as from [tune_network()].
#' @param hubs List, as from [new_hubs()].
#' @param genes List, from [new_gene_problem()] or [some_targets()].
#' @noRd
with_hubs <- function(model, hubs, genes) {
  link <- pmin(link_prior(hubs, genes), 1 - 1e-12)
  # Odds relative to the mean rate, which gives the engines a start of the right sparsity.
  model$hyper[["inclusion"]] <- hubs$mean
  model$prior$odds <- link / (1 - link) * (1 / hubs$mean - 1)
  model$hubs <- hubs
  model
}

#' The Bayes factor for each inclusion, or 1 where there is no cavity
#' @param run List of the matrices `cavity_mean` and `cavity_var`.
#' @param hyper Named numbers.
#' @noRd
cavity_factors <- function(run, hyper) {
  ratio <- hyper[["slab_var"]] / run$cavity_var
  factor <- exp(
    pmin((run$cavity_mean^2 / run$cavity_var * ratio / (1 + ratio) - log1p(ratio)) / 2, 46)
  )
  replace(factor, is.na(factor), 1)
}

#' One round of belief propagation between the edges and the regulators' rates
#' @param hubs List, as from [new_hubs()].
#' @param factor Matrix, from [cavity_factors()].
#' @param odds Matrix or `NULL`. The user's multipliers of the prior odds.
#' @param fixed Named numbers, `NA` where learnt.
#' @param genes List, from [new_gene_problem()] or [some_targets()].
#' @return The new state, with the largest relative `change` in a regulator's expected edges.
#' @noRd
update_hubs <- function(hubs, factor, odds, fixed, genes) {
  # An edge adds nothing to a link that the reverse edge already makes.
  both <- genes$as_regulator > 0
  factor[, both] <- factor[, both] / (1 + reverse_prior(hubs, genes) * (factor[, both] - 1))
  logits <- seq(-log(50 * ncol(factor)), 4, by = 0.4)
  data <- list(factor = factor, odds = odds, grid = stats::plogis(logits))
  log_likelihood <- .Call(C_hub_likelihood, data)
  beta <- fit_beta(normalize_rows(log_likelihood), logits, hubs, fixed[["inclusion"]])
  weights <- normalize_rows(log_likelihood + rep(log(beta$weights), each = nrow(factor)))
  rate <- drop(weights %*% data$grid)
  # The two directions of a pair would otherwise push each other to and fro.
  step <- rate - hubs$rate
  pace <- min(next_pace(hubs$pace, step, hubs$step), if (any(both)) 0.7 else 1)
  damp <- function(new, old) old + pace * (new - old)
  list(
    mean = beta$mean, shape = beta$shape, rate = damp(rate, hubs$rate),
    edge = damp(.Call(C_hub_edge_priors, data, weights), hubs$edge),
    pace = pace, step = step, change = max(abs(step) / (rate + 2 / ncol(factor))) / 2
  )
}

#' The beta distribution of the rates that has the most evidence
#' @param likelihood Matrix, regulators by grid points.
#' @param logits Numeric vector. The evenly spaced grid.
#' @param start List of a `mean` and a `shape`.
#' @param mean Number, or `NA` to learn it.
#' @return A list of the `mean`, the `shape` and the `weights` of the grid points.
#' @noRd
fit_beta <- function(likelihood, logits, start, mean) {
  borders <- stats::plogis(logits[-1] - diff(logits) / 2)
  beta_at <- function(point) {
    centre <- if (is.na(mean)) stats::plogis(point[2]) else mean
    shape <- exp(point[1])
    cells <- diff(c(0, stats::pbeta(borders, shape, shape * (1 - centre) / centre), 1))
    list(mean = centre, shape = shape, weights = pmax(cells, 1e-300))
  }
  # A larger shape would be narrower than the grid can resolve.
  used <- seq_len(1 + is.na(mean))
  best <- stats::optim(
    c(log(start$shape), stats::qlogis(start$mean))[used],
    function(point) -sum(log(likelihood %*% beta_at(point)$weights)),
    method = "L-BFGS-B", lower = c(log(0.01), logits[2])[used], upper = c(log(20), 0)[used],
    control = list(factr = 1e9)
  )
  beta_at(best$par)
}

#' Carry rates that were learnt on a sample of the targets to all of them, and learn them again
#' there
#' @param genes List, from [new_gene_problem()].
#' @param model List, from [settle_hypers()], with the user's `prior`.
#' @param odds Matrix or `NULL`.
#' @param fixed Named numbers, `NA` where learnt.
#' @param method String.
#' @param control List, from [resolve_control()].
#' @noRd
extend_hubs <- function(genes, model, odds, fixed, method, control) {
  count <- ncol(genes$y)
  hubs <- new_hubs(model$hubs$mean, model$hubs$shape, model$hubs$rate, odds, count)
  model <- with_hubs(model, hubs, genes)
  factor <- matrix(1, ncol(genes$x), count)
  for (block in in_blocks(seq_len(count), 200)) {
    control$meter$show(sprintf("Finding hubs: %.0f%%", 100 * block[1] / count), long = count > 2000)
    part <- model
    part$prior$odds <- model$prior$odds[, block, drop = FALSE]
    factor[, block] <- cavity_factors(
      rough_cavities(some_targets(genes, block), part, method, control), model$hyper
    )
  }
  for (round in 1:4) hubs <- update_hubs(hubs, factor, odds, fixed, genes)
  with_hubs(model, hubs, genes)
}
