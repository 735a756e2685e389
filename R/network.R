#' Infer a gene regulatory network
#'
#' Explains each target gene by a few of the candidate regulators, and gives every edge a
#' probability and a sign. Where the data show a link but not its direction, the two directions
#' share its probability; `directed = FALSE` in [pip()] or [network_edges()] gives the link's own.
#' Edges are associations that other regulators do not explain. They are hypotheses about
#' regulation, not proof of it.
#'
#' @param x Expression values or read counts, samples by genes: a numeric matrix, a sparse
#'   matrix (which is made dense), or a data frame, which may have one text column of sample names.
#'   Genes without names are called `G1`, `G2`, and so on. A gene that does not vary gets no edges.
#' @param regulators,targets Character names, positions or a logical vector: the genes that may
#'   regulate, and those that may be regulated. `NULL` means all. Names that are repeated or not in
#'   `x` are dropped, with a message.
#' @param prior A prior object. Every gene is scaled to unit standard deviation, and hyperparameters
#'   are on that scale. Give evidence for single edges, such as binding or motifs, as the `odds` of
#'   [prior_spike_slab()]: a matrix of regulators by targets, with 1 where there is none.
#' @param method A string: `"graph"`, or one of the methods of [slab()] for separate regressions.
#'   `NULL` is `"graph"`, unless `prior`, `hubs` or `noise_var` asks for what only separate
#'   regressions have, when it is `"ep"`. `"auto"` decides target by target, and is far slower than
#'   `"ep"` where many go on to the sampler.
#' @param hubs `TRUE` or `FALSE`: whether each regulator has its own rate of edges. It needs the
#'   spike-and-slab prior, and other priors do without.
#' @param control Settings, from [slab_control()]. `optimizer` is not used, and EP always takes the
#'   built-in kernel, so that threads can work on different targets.
#' @param noise_var A positive number: the variance of a scaled target that its regulators leave
#'   unexplained. `NULL` learns it from the data.
#' @param transform `TRUE` or `FALSE`: whether the values are abundances, which are fitted as
#'   `log(x / mean(x) + 0.25)`. Counts of ten or more genes are also corrected for each sample's
#'   sequencing depth, if that differs. They need not be whole. `NULL` does so for the graph if
#'   no value is negative, which barely changes values that are logarithms already; and for the
#'   other methods if the values are such counts.
#' @param covariates A vector, matrix or data frame with a row for each sample, or `NULL`: known
#'   causes that are no genes, such as batches. What they explain is taken out of every gene.
#' @param hidden `TRUE` or `FALSE`: whether to allow for causes that were not measured. Only the
#'   graph can, and with `NULL` it does if one is plain to see. See Hidden causes.
#'
#' @section What a probability means:
#' It is that of a dependence which the other genes do not explain, under the model below. On real
#' organisms such dependences recur in new samples, but most are not known to be regulation:
#' siblings in an operon, or a regulator that stands in for an unmeasured one. `vignette("dream4")`
#' gives the share of sure edges that were known. Use the probabilities to rank edges for testing.
#'
#' @section Hidden causes:
#' Growth, batch, cell state and the like move most genes at once, and each such dependence would
#' become edges. So a principal component that reaches most genes more than chance would is
#' shrunk until it does not, as a random effect of the samples would be. A hub whose targets are
#' under about two thirds of the genes is left alone. One that drives nearly all of them cannot be
#' told from a hidden cause, and needs `hidden = FALSE`. By default the strongest cause must be 3
#' times what chance gives, which among 100 genes is about a tenth of the variance. `hidden =
#' TRUE` takes out weaker ones too, at some cost to long cascades.
#'
#' A true edge may go with what is taken out. So beside the graph there are masked edges, of which a
#' target expects three times the share of the variance that was hidden. The evidence for one is how
#' far its pair's correlation exceeds those of either gene's other pairs, as in the CLR score (Faith
#' et al. 2007). An edge's probability is that of being of either kind. These rules were chosen by
#' their results on five real networks, as well as those named below.
#'
#' @section The graph:
#' All the genes form one graph without cycles, in which each target is a linear regression on up to
#' 24 parents, with a noise of its own. So a pair is counted once, and evidence for its direction
#' comes from hubs and from parents that are unrelated to each other. A feedback loop loses one of
#' its edges in each graph, and shares the probability among them.
#'
#' How many parents a target has is learnt from all the targets. They are drawn from a Pólya urn,
#' in which a regulator that has targets is likelier to get more, to a degree that is learnt too.
#'
#' Three allowances keep the probabilities honest when the model is wrong. Each gene is given 5% to
#' 20% more variance as noise of its own, so that near-copies share an edge rather than cancel. `n`
#' samples count as `1 / (1 / n + 1 / 400)`. And a gene that is seen in only a few samples counts
#' for little. These constants, and the transform, were chosen by their results on the five DREAM4
#' networks and two from SynTReN; see `vignette("dream4")`.
#'
#' Annealed chains are averaged until the standard error of a typical edge is within the `error` of
#' [slab_control()], and half that if it comes cheaply, or until a given `budget` is spent.
#' Each has `burn_in` and `draws` sweeps, by default 100
#' and 50, and a sweep costs `regulators * targets` operations. Their seeds are fixed, so the same
#' data give the same network. [hyperparameters()] gives the share of pairs that are edges, their
#' mean squared standardized coefficient, and the mean share of variance that is left.
#'
#' @section Separate regressions:
#' These share their hyperparameters. With `hubs = FALSE`, which is the model of Hernández-Lobato et
#' al. (2015), every pair has the same prior probability, and an edge's probability is the
#' regulator's inclusion probability in the target's regression. A regression cannot tell a gene's
#' regulators from its targets, so a real edge then tends to show in both directions.
#'
#' With `hubs = TRUE`, each regulator's rate of edges is drawn from a common beta distribution,
#' whose mean is `inclusion` and whose shape is learnt. One gene enters another's regression if
#' either regulates the other, and the inclusion probability is divided between the two directions
#' by their prior probabilities. Read the probabilities of either kind as a ranking: they are too
#' high, most of all for a hub and where genes have near-copies.
#'
#' Under a prior without a spike, an edge's score is the probability that its standardized
#' coefficient exceeds 0.1 in size.
#'
#' Shared hyperparameters maximize the evidence summed over the converged targets, or over 300
#' evenly spaced ones if there are more. A learnt `slab_var` is at least `1 / (n - 1)`. The sampler
#' takes them from EP, as the relevance vector machine does its noise.
#'
#' @section Several processes or a cluster:
#' After a call such as `future::plan("multisession")`, chains or blocks of targets run through that
#' plan, on one thread each. The workers need slabep installed. The result does not depend on it.
#'
#' @return A list of class `slab_network`. [pip()] and [coef()] give matrices of regulators by
#'   targets; see also [network_edges()], [network_auc()], [plot()][plot.slab_network],
#'   [summary()][summary.slab_network], [hyperparameters()] and [log_evidence()]. Its element
#'   `targets` is a data frame of each target's `method`, whether it `converged`, its `log_evidence`
#'   and any `error`. Targets that did not converge are named in a warning, as are any that failed,
#'   whose edges are `NA`. For the graph, `error` is the standard error of a typical edge. `hidden`
#'   is the share of the variance that was put down to hidden causes.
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
                         method = NULL, hubs = TRUE, control = slab_control(), noise_var = NULL,
                         transform = NULL, covariates = NULL, hidden = NULL) {
  if (missing(x)) abort("Give the expression values `x`, samples by genes.")
  model <- check_network_model(prior, method, hubs, noise_var, control)
  control <- model$control
  is_graph <- model$method == "graph"
  transform <- if (!is.null(transform)) {
    check_flag(transform, "transform")
  } else if (!is_graph) {
    "counts"
  }
  hidden <- if (!is.null(hidden)) check_flag(hidden, "hidden") else if (!is_graph) FALSE
  if (isTRUE(hidden) && !is_graph) {
    abort("`hidden = TRUE` is for the graph. Give known causes as `covariates`.")
  }
  finish <- begin_fit(control)
  on.exit(finish())
  genes <- network_genes(x, regulators, targets, control, transform, covariates, hidden)
  prior <- align_edge_odds(prior, genes)
  parts <- if (is_graph) {
    fit_graph(genes, prior, control)
  } else {
    fit_regressions(genes, prior, model$given, model$method, model$hubs, control)
  }
  control$meter$clear()
  net <- new_network(parts, genes, model, match.call())
  warn_about_targets(net)
  net
}

#' As [check_model()], with whether there are `hubs`
#' @param prior A prior object.
#' @param method A string.
#' @param hubs `TRUE` or `FALSE`.
#' @param noise_var A positive number.
#' @param control Settings, from [slab_control()].
#' @noRd
check_network_model <- function(prior, method, hubs, noise_var, control) {
  is_open <- is.null(method) || identical(method, "graph")
  model <- check_model(prior, if (is_open) "auto" else method, noise_var, control)
  if (!is.null(prior$groups)) abort("A network cannot have `groups` in its prior.")
  refuse_background(prior, "slab_network()")
  model$hubs <- check_flag(hubs, "hubs") && has_spike(prior)
  if (model$hubs && isTRUE(model$given[["inclusion"]] == 1)) {
    abort("`inclusion` must be below 1 with `hubs = TRUE`.")
  }
  suits_graph <- model$hubs && all(is.na(model$given))
  if (is_open) model$method <- if (suits_graph) "graph" else prior_spec(prior)$methods[1]
  if (identical(method, "graph") && !suits_graph) {
    abort(
      "`method = \"graph\"` has hubs and learns its hyperparameters. Of `prior`, it takes only ",
      "the `odds` of prior_spike_slab()."
    )
  }
  model
}

#' A `slab_network` fit
#' @param parts List, from [fit_graph()] or [fit_regressions()].
#' @param genes List, from [network_genes()].
#' @param model List, from [check_network_model()].
#' @param call The call to record.
#' @noRd
new_network <- function(parts, genes, model, call) {
  on_all_genes <- function(values) {
    all <- matrix(
      0, length(genes$named$regulators), length(genes$named$targets), dimnames = genes$named
    )
    all[genes$regulators, genes$targets] <- values
    all
  }
  units <- genes$units
  if (!is.null(parts$hubs)) names(parts$hubs$rate) <- genes$regulators
  structure(
    list(
      format_version = fit_format, call = recorded_call(call, "slab_network"), prior = model$prior,
      method = model$method, samples = genes$samples, scale = genes$scale, hidden = genes$hidden,
      probability = on_all_genes(parts$probability),
      coefficients = on_all_genes(
        scale_columns(parts$mean / units[genes$regulators], units[genes$targets])
      ),
      hyperparameters = parts$hyper, learnt = is.na(model$given), hubs = parts$hubs,
      log_evidence = parts$log_evidence, converged = parts$tuned && all(parts$status$converged),
      tuned = parts$tuned, targets = `rownames<-`(parts$status, genes$targets),
      error = parts$error, chains = parts$chains
    ),
    class = "slab_network"
  )
}

#' Warn of the targets whose fits failed or did not converge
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
  if (any(unsettled) && net$method == "graph") {
    warn(
      "The chains did not converge: a typical edge has a standard error of ", signif(net$error, 2),
      ". Raise `budget` or `chains` in slab_control().",
      class = "slabep_not_converged"
    )
  } else if (any(unsettled)) {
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
