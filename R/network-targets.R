# A result for some targets is a list of matrices, regulators by targets, and of `status`, a data
# frame with one row a target.

#' The parts of a network from a regression for each target
#' @param genes List, from [network_genes()].
#' @param prior A `slab_prior`, from [align_edge_odds()].
#' @param fixed Named numbers, `NA` where learnt.
#' @param method String.
#' @param hubs Logical.
#' @param control List, from [resolve_control()].
#' @return A list: for the genes that vary, the matrices `probability` and `mean`, in standard
#'   deviations, and each target's `status`; the `hyper`, whether they were `tuned`, any `hubs`, and
#'   the `log_evidence`.
#' @noRd
fit_regressions <- function(genes, prior, fixed, method, hubs, control) {
  problem <- new_gene_problem(genes, control)
  model <- tune_network(problem, prior, fixed, method, hubs, control)
  result <- fit_all_targets(problem, model, method, control)
  share <- if (hubs) model$hubs$edge / link_prior(model$hubs, problem) else 1
  list(
    probability = result$probability * share, mean = result$mean * share, status = result$status,
    hyper = model$hyper, tuned = model$converged, hubs = model$hubs[c("shape", "rate")],
    log_evidence = sum(result$status$log_evidence - nrow(problem$x) * log(genes$sd[genes$targets]))
  )
}

#' The final fit of every target, in blocks that go through the user's future plan if there is one
#' @param genes List, from [new_gene_problem()].
#' @param model List, from [tune_network()].
#' @param method String.
#' @param control List, from [resolve_control()].
#' @return A result with `probability` and `mean`.
#' @noRd
fit_all_targets <- function(genes, model, method, control) {
  count <- ncol(genes$y)
  size <- min(
    if (method == "ep") 200 else 10,
    if (is_parallel()) ceiling(count / min(4 * workers_at_hand(), count))
  )
  blocks <- in_blocks(seq_len(count), size)
  # One seed a target makes its draws the same wherever it runs.
  seeds <- if (method %in% c("auto", "gibbs")) sample.int(.Machine$integer.max, count)
  columns <- function(values, block) if (!is.null(values)) values[, block, drop = FALSE]
  job_of <- function(block) {
    prior <- model$prior
    prior$odds <- columns(prior$odds, block)
    list(
      genes = some_targets(genes, block), prior = prior, hyper = model$hyper, method = method,
      start = if (!is.null(model$start)) lapply(model$start, columns, block), seeds = seeds[block],
      rng = RNGkind(), control = worker_control(control)
    )
  }
  show <- function(done) {
    control$meter$show(
      sprintf("Fitting targets: %.0f%%", 100 * (done - 1) / length(blocks)), long = count > 2000
    )
  }
  results <- map_jobs(blocks, job_of, fit_block, show)
  part <- function(name, bind) do.call(bind, unname(lapply(results, `[[`, name)))
  list(
    probability = part("probability", cbind), mean = part("mean", cbind),
    status = part("status", rbind)
  )
}

#' The final fit of some targets
#' @param job List, as made in [fit_all_targets()].
#' @noRd
fit_block <- function(job) {
  genes <- job$genes
  control <- resolve_control(job$control)
  count <- ncol(genes$y)
  result <- list(
    probability = matrix(NA_real_, ncol(genes$x), count),
    mean = matrix(NA_real_, ncol(genes$x), count),
    status = data.frame(
      method = rep(job$method, count), converged = FALSE, log_evidence = NA_real_,
      error = NA_character_
    )
  )
  left <- seq_len(count)
  if (job$method == "ep") {
    batch <- ep_targets(genes, job$prior, job$hyper, run_options(control), job$start)
    stuck <- has_sampler(job$prior) & spends_too_much(batch$freedom, nrow(genes$x))
    done <- batch$converged & !stuck
    result$mean <- batch$mean
    result$probability <- if (has_spike(job$prior)) {
      batch$inclusion
    } else {
      batch_exceedance(batch, job, which(done))
    }
    result$status[c("converged", "log_evidence")] <- list(
      done, ifelse(done, batch$log_evidence, NA)
    )
    left <- which(!done)
  }
  for (target in left) {
    answer <- tryCatch(fit_target(job, target, control), error = identity)
    if (inherits(answer, "error")) {
      result$mean[, target] <- result$probability[, target] <- NA
      result$status$error[target] <- conditionMessage(answer)
    } else {
      result$mean[, target] <- answer$mean
      result$probability[, target] <- answer$probability
      result$status[target, 1:3] <- list(
        answer$method, answer$converged, answer$log_evidence %||% NA
      )
    }
  }
  result
}

# The size that a standardized coefficient must exceed to score as an edge, without a spike.
edge_threshold <- 0.1

#' For a batch of targets, the probability that each edge's coefficient is large
#' @param batch List, from [ep_targets()].
#' @param job List, as in [fit_block()].
#' @param targets Integer vector. Those to score.
#' @noRd
batch_exceedance <- function(batch, job, targets) {
  scores <- 0 * batch$mean
  for (target in targets) {
    others <- is.finite(batch$cavity_var[, target])
    cavities <- lapply(batch[c("cavity_mean", "cavity_var")], `[`, others, target)
    scores[others, target] <- exceedance(cavities, job$prior, job$hyper, edge_threshold)
  }
  scores
}

#' One run of EP for each target, threaded across them
#' @param genes List, from [new_gene_problem()] or [some_targets()].
#' @param prior A `slab_prior`, with any `odds` as a matrix.
#' @param hyper Named numbers, in the engines' units.
#' @param options List, from [run_options()].
#' @param start An earlier result to start from, or `NULL`.
#' @return The matrices of `call_ep_targets()` in `src/bridge/targets.c`, and for each target
#'   `converged`, `log_evidence`, `freedom` and `noise_gradient`.
#' @noRd
ep_targets <- function(genes, prior, hyper, options, start = NULL) {
  batch <- .Call(C_ep_targets, genes, regression_sites(prior, hyper), start, options)
  summary <- as.data.frame(t(batch$summary))
  c(batch, summary, list(converged = summary$status == 0))
}

#' One target's regression, as the engines of [slab()] take it
#' @param genes List, from [new_gene_problem()] or [some_targets()].
#' @param prior A `slab_prior`, with any `odds` as a matrix.
#' @param target Integer.
#' @return A list of the `problem`, the `prior`, and which regulators are `others` than the target.
#' @noRd
target_problem <- function(genes, prior, target) {
  others <- seq_len(ncol(genes$x)) != genes$as_regulator[target]
  x <- genes$x[, others, drop = FALSE]
  y <- genes$y[, target]
  prior$odds <- prior$odds[others, target]
  gram <- genes$gram[others, others, drop = FALSE]
  problem <- regression_problem(x, y, list(y_scale = 1, log_jacobian = 0), gram = gram)
  list(problem = problem, prior = prior, others = others)
}

#' Fit one target by any method
#' @param job List, as in [fit_block()].
#' @param target Integer.
#' @param control List, from [resolve_control()].
#' @return The engine's answer, with `mean` and `probability` for every regulator.
#' @noRd
fit_target <- function(job, target, control) {
  one <- target_problem(job$genes, job$prior, target)
  engine <- engine_for(job$prior, job$method)
  answer <- with_seed(
    job$seeds[target], job$rng, suppressMessages(engine(one$problem, one$prior, job$hyper, control))
  )
  if (!has_spike(job$prior)) {
    answer$inclusion <- exceedance(answer$posterior, job$prior, job$hyper, edge_threshold)
  }
  answer$probability <- replace(0 * one$others, one$others, answer$inclusion)
  answer$mean <- replace(0 * one$others, one$others, answer$mean)
  answer
}
