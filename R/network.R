#' Infer a gene regulatory network
#'
#' Regresses each target gene on the candidate regulators, with hyperparameters shared by all
#' targets, and gives every edge a probability and a sign.
#'
#' @param x Expression values, samples by genes, usually on a log scale: a numeric matrix, a sparse
#'   matrix (which is made dense), or a data frame, which may have one text column of sample names.
#'   Genes without names are called `G1`, `G2`, and so on. A gene that does not vary gets no edges.
#' @param regulators,targets Character names, positions or a logical vector: the genes that may
#'   regulate, and those that may be regulated. `NULL` means all. Names that are repeated or not in
#'   `x` are dropped, with a message.
#' @param prior A prior object. Every gene is scaled to unit standard deviation, and hyperparameters
#'   are on that scale. Give known edges as the `odds` of [prior_spike_slab()].
#' @param method A string, as in [slab()]. `"auto"` decides target by target, and is far slower than
#'   `"ep"` where many go on to the sampler.
#' @param hubs `TRUE` or `FALSE`: whether each regulator has its own rate of edges. It needs the
#'   spike-and-slab prior, and other priors do without.
#' @param control Settings, from [slab_control()]. `optimizer` is not used, and EP always takes the
#'   built-in kernel, so that threads can work on different targets.
#' @param noise_var A positive number: the variance of a scaled target that its regulators leave
#'   unexplained. `NULL` learns it from the data.
#'
#' @section The model:
#' With `hubs = FALSE`, every pair has the same prior probability, and an edge's probability is the
#' regulator's inclusion probability in the target's regression. A regression cannot tell a gene's
#' regulators from its targets, so a real edge then tends to show in both directions.
#'
#' With `hubs = TRUE`, each regulator's rate of edges is drawn from a common beta distribution,
#' whose mean is `inclusion` and whose shape is learnt. One gene enters another's regression if
#' either regulates the other, and the inclusion probability is divided between the two directions
#' by their prior probabilities. A hub so takes the edges to its targets, while a link between two
#' otherwise unconnected candidate regulators gets about one half each way. Naming the `regulators`
#' removes most of that doubt.
#'
#' Under a prior without a spike, an edge's score is the probability that its standardized
#' coefficient exceeds 0.1 in size.
#'
#' Shared hyperparameters maximize the evidence summed over the converged targets, or over 300
#' evenly spaced ones if there are more. A learnt `slab_var` is at least `1 / (n - 1)`. The sampler
#' takes them from EP, as the relevance vector machine does its noise.
#'
#' Edges are associations that other regulators do not explain. They are hypotheses about
#' regulation, not proof of it.
#'
#' @section Several processes or a cluster:
#' After a call such as `future::plan("multisession")`, blocks of targets run through that plan, on
#' one thread each. The workers need slabep installed. The result does not depend on the plan.
#'
#' @return A list of class `slab_network`. [pip()] and [coef()] give matrices of regulators by
#'   targets; see also [network_edges()], [network_auc()], [plot()][plot.slab_network],
#'   [summary()][summary.slab_network], [hyperparameters()] and [log_evidence()]. Its element
#'   `targets` is a data frame of each target's `method`, whether it `converged`, its `log_evidence`
#'   and any `error`. Targets that did not converge are named in a warning, as are any that failed,
#'   whose edges are `NA`.
#' @examples
#' # One hub that drives six of twenty genes
#' set.seed(1)
#' x <- matrix(rnorm(60 * 20), nrow = 60)
#' x[, 2:7] <- x[, 2:7] + outer(x[, 1], c(1, 1, -1, 1, -1, 1))
#'
#' net <- slab_network(x)
#' net
#' network_edges(net, threshold = 0.5)
#' @family networks
#' @export
slab_network <- function(x, regulators = NULL, targets = NULL, prior = prior_spike_slab(),
                         method = "ep", hubs = TRUE, control = slab_control(), noise_var = NULL) {
  if (missing(x)) abort("Give the expression values `x`, samples by genes.")
  if (missing(method) && inherits(prior, "slab_prior_ard")) method <- "rvm"
  checked <- check_model(prior, method, noise_var, control)
  method <- checked$method
  given <- checked$given
  control <- checked$control
  if (!is.null(prior$groups)) abort("A network cannot have `groups` in its prior.")
  hubs <- check_flag(hubs, "hubs") && has_spike(prior)
  if (hubs && isTRUE(given[["inclusion"]] == 1)) {
    abort("`inclusion` must be below 1 with `hubs = TRUE`.")
  }
  genes <- new_gene_problem(x, regulators, targets, control)
  finish <- begin_fit(control)
  on.exit(finish())

  model <- tune_network(genes, align_edge_odds(prior, genes), given, method, hubs, control)
  result <- fit_all_targets(genes, model, method, control)
  control$meter$clear()
  net <- new_network(result, model, genes, prior, given, method, match.call())
  warn_about_targets(net)
  net
}

#' @param result List, from [fit_all_targets()].
#' @param model List, from [tune_network()].
#' @param genes List, from [new_gene_problem()].
#' @param prior,given,method,call As in [slab_network()] and [new_fit()].
#' @noRd
new_network <- function(result, model, genes, prior, given, method, call) {
  share <- if (is.null(model$hubs)) 1 else model$hubs$edge / link_prior(model$hubs, genes)
  on_all_genes <- function(values) {
    all <- matrix(
      0, length(genes$named$regulators), length(genes$named$targets), dimnames = genes$named
    )
    all[genes$regulators, genes$targets] <- values
    all
  }
  status <- result$status
  rownames(status) <- genes$targets
  structure(
    list(
      format_version = fit_format, call = recorded_call(call, "slab_network"), prior = prior,
      method = method, samples = nrow(genes$x) + 1L,
      probability = on_all_genes(result$probability * share),
      coefficients = on_all_genes(
        result$mean * share * outer(1 / genes$regulator_sd, genes$target_sd)
      ),
      hyperparameters = model$hyper, learnt = is.na(given),
      hubs = if (!is.null(model$hubs)) {
        list(shape = model$hubs$shape, rate = stats::setNames(model$hubs$rate, genes$regulators))
      },
      log_evidence = sum(status$log_evidence) - nrow(genes$x) * sum(log(genes$target_sd)),
      converged = model$converged && all(status$converged), tuned = model$converged,
      targets = status
    ),
    class = "slab_network"
  )
}

#' @param net A `slab_network`.
#' @noRd
warn_about_targets <- function(net) {
  status <- net$targets
  failed <- !is.na(status$error)
  unsettled <- !status$converged & !failed
  if (any(failed)) {
    warn(
      counted(sum(failed), "target"), " failed, with NA for their edges: ",
      enumerate(rownames(status)[failed], most = 20), ". The first error: ", status$error[failed][1]
    )
  }
  if (any(unsettled)) {
    warn(
      counted(sum(unsettled), "target"), " did not converge: ",
      enumerate(rownames(status)[unsettled], most = 20),
      ". Their edges are rough estimates; `method = \"auto\"` samples where EP fails.",
      class = "slabep_not_converged"
    )
  }
  if (!net$tuned) {
    warn(
      "The shared hyperparameters did not settle. Consider fixing them.",
      class = "slabep_not_converged"
    )
  }
}
