# The default network: one acyclic graph for all the genes, sampled in src/network.

#' The constants of the graph's likelihood
#'
#' They were chosen on the DREAM4 and SynTReN networks, where the scores are flat around them.
#'
#' @param samples Integer.
#' @noRd
graph_likelihood <- function(samples) {
  # The model is never exactly right, so no amount of data counts for over 400 samples.
  rows <- 1 / (1 / (samples - 1) + 1 / 400)
  list(
    half_rows = max(round(rows / 2), 1),
    # Noise of its own in each gene, as a share of its variance. It stops near-copies from
    # cancelling, and shrinks fast enough that the indirect links which it leaves are within
    # chance.
    nugget = 1 / (5 + rows / 25),
    # What a coefficient with a prior variance of a quarter of the noise's costs in evidence.
    edge_cost = 1 / sqrt(1 + rows / 4)
  )
}

#' What the sampler of graphs needs, with the genes in an order that does not depend on the user's
#' @param genes List, from [network_genes()].
#' @param odds Matrix or `NULL`.
#' @param control List, from [resolve_control()].
#' @return The list for `call_graph()` in `src/bridge/graph.c`, with `nugget` and the `order` of the
#'   `regulators` and `targets`.
#' @noRd
graph_model <- function(genes, odds, control) {
  constants <- graph_likelihood(nrow(genes$values))
  scores <- standard_scores(genes$values)
  key <- stats::setNames(colSums(scores^3 * (scores + 1)), colnames(genes$values))
  order <- lapply(genes[c("regulators", "targets")], function(names) order(signif(key[names], 8)))
  names <- Map(`[`, genes[names(order)], order)
  # A gene that is absent from all but a few samples agrees with others by chance, so most of its
  # variance counts as noise.
  present <- genes$present
  trusted <- present / (present + 5 * (1 - present / genes$samples))
  scores <- t(scores) * sqrt(trusted / ((nrow(scores) - 1) * (1 + constants$nugget)))
  rows <- function(names) scores[match(names, colnames(genes$values)), , drop = FALSE]
  from <- rows(names$regulators)
  gram <- `diag<-`(product(from, from, control = control), 1)
  count <- min(4, nrow(gram) - 1)
  twins_of <- function(i) order(-abs(gram[, i]))[1 + seq_len(count)]
  c(constants, list(
    gram = gram, cross = product(from, rows(names$targets), control = control),
    odds = odds[order$regulators, order$targets, drop = FALSE],
    as_regulator = as.double(match(names$targets, names$regulators, 0)),
    as_target = as.double(match(names$regulators, names$targets, 0)),
    neighbour_count = vapply(seq_len(nrow(gram)), twins_of, numeric(count)),
    size_prior = 10 * parent_counts(min(24, nrow(gram))),
    least_left = constants$nugget / (1 + constants$nugget),
    order = order
  ))
}

#' The prior guess at how many regulators a target has: mostly one or two, with a long tail
#' @param most Integer.
#' @noRd
parent_counts <- function(most) stats::dnbinom(0:most, size = 4, mu = 1.5)

#' Run pairs of chains until their average is accurate, or the budget is spent
#' @param model List, from [graph_model()].
#' @param control List, from [resolve_control()].
#' @return The sums of [run_graph_chains()], with the `error` of their mean.
#' @noRd
sample_graphs <- function(model, control) {
  plan <- list(
    chains = 2, warm_up = control$burn_in %||% 100, sweeps = control$draws %||% 50,
    threads = if (is_parallel()) 1L else control$threads
  )
  # Operations, as `budget` counts them.
  cost <- 2 * (plan$warm_up + plan$sweeps) * ncol(model$cross) * (12 * nrow(model$cross) + 1000)
  least <- max(ceiling(control$chains / 2), 2)
  # The most pairs with which to halve `error`, and to meet it.
  most <- pmin((control$budget %||% c(3e9, max(1e11, 10 * cost))) %/% cost, 200)
  if (!is.null(control$draws)) most <- 0
  # A small network can afford to be sure of its error.
  wanted <- max(least, min(most, 2e8 %/% cost))
  total <- list(chains = 0)
  while (total$chains < 2 * wanted) {
    show <- function(done) {
      text <- sprintf("Sampling graphs: chain %d of %d", total$chains + 2 * done - 1, 2 * wanted)
      control$meter$show(text, long = wanted * cost > 1e11)
    }
    # As many at a time as can run at once, added in a fixed order.
    pairs <- utils::head(seq(total$chains / 2 + 1, wanted), workers_at_hand())
    job_of <- function(seed) list(model = model, plan = plan, seed = seed)
    for (run in map_jobs(as.list(pairs), job_of, run_graph_chains, show)) {
      total <- if (total$chains == 0) run else Map(`+`, total, run)
    }
    if (total$chains == 2 * wanted) {
      needed <- ceiling(wanted * (c(2, 1.1) * graph_error(total) / control$error)^2)
      wanted <- max(wanted, pmin(needed, 3 * wanted, most))
    }
  }
  c(total, error = graph_error(total))
}

#' Run some chains of the sampler of graphs, from the job's own seed
#' @param job List of a `model`, a `plan` and a `seed`.
#' @return Sums over its chains: of 1 (`chains`), the matrices `probability` and `slope`, the
#'   `squares` of the probabilities, and each chain's `log_evidence`, `urn` and `residual`.
#' @noRd
run_graph_chains <- function(job) {
  kinds <- c("Mersenne-Twister", "Inversion", "Rejection")
  c(with_seed(job$seed, kinds, .Call(C_graph, job$model, job$plan)), job$plan["chains"])
}

#' The standard error of an edge's probability, as a root mean square over the expected edges
#' @param total List, as from [run_graph_chains()].
#' @noRd
graph_error <- function(total) {
  chains <- total$chains
  variance <- (total$squares - norm(total$probability, "F")^2 / chains) / (chains - 1)
  sqrt(max(variance, 0) / max(sum(total$probability), chains))
}

#' The parts of a network from the graph's posterior, as [fit_regressions()] gives them
#' @param genes List, from [network_genes()].
#' @param prior A `slab_prior`, from [align_edge_odds()].
#' @param control List, from [resolve_control()].
#' @noRd
fit_graph <- function(genes, prior, control) {
  model <- graph_model(genes, prior$odds, control)
  total <- sample_graphs(model, control)
  mean_of <- function(name) total[[name]] / total$chains
  restored <- function(values) {
    values[order(model$order$regulators), order(model$order$targets), drop = FALSE]
  }
  probability <- restored(pmin(mean_of("probability"), 1))
  slope <- restored(mean_of("slope") * (1 + model$nugget))
  edges <- sum(probability)
  rows <- nrow(genes$values) - 1
  converged <- total$error <= control$error
  evidence <- mean_of("log_evidence") -
    rows * sum(log(genes$sd[genes$targets]) + (1 + log(2 * pi)) / 2)
  urn <- mean_of("urn")
  masked <- masked_edges(genes, prior$odds, control)
  added <- (1 - probability) * masked$probability
  list(
    probability = probability + added, mean = slope + added * masked$correlation,
    error = total$error, chains = total$chains,
    hyper = c(
      inclusion = edges / (length(probability) - sum(model$as_target > 0)),
      slab_var = sum(slope^2 / (probability + 1e-300)) / edges, noise_var = mean_of("residual")
    ),
    hubs = list(
      shape = urn,
      rate = (urn + rowSums(probability)) / (urn * nrow(slope) + edges) * edges / ncol(slope)
    ),
    log_evidence = if (converged) c(lower_bound = evidence) else NA_real_, tuned = TRUE,
    status = data.frame(
      method = rep("graph", ncol(slope)), converged = converged, log_evidence = NA_real_,
      error = NA_character_
    )
  )
}
