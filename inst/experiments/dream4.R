# Section 5.5 and Table 13 of the paper: the edges of networks of 100 genes, from 100 samples. These
# are the challenge's five networks; the paper used 100 others from the same generator. harness.R
# says how to run it.
source(system.file("experiments", "harness.R", package = "slabep"))

networks <- slab_data("dream4")
standardized <- function(seed) list(x = scale(networks[[seed]]$x), truth = networks[[seed]]$truth)

model <- function(data, prior, ...) slab_network(data$x, prior = prior, hubs = FALSE, ...)
gene_by_gene <- function(peer) {
  contender(function(data) {
    list(scores = sapply(colnames(data$x), function(target) {
      others <- colnames(data$x) != target
      replace(0 * data$x[1, ], others, peer(data$x[, others], data$x[, target])$score)
    }))
  })
}
methods <- c(
  tuned_methods(model, c(5, 2000, 250), c(5, 500, 100)),
  lapply(peers, gene_by_gene)
)
methods$RVM$settings <- ""

score <- function(fit, data) {
  if (!inherits(fit, "slab_network")) {
    return(c(network_auc(fit$scores, data$truth), evidence = NA))
  }
  # The paper's evidence counts all 100 centred values of each gene.
  centring <- ncol(data$x) * log(2 * pi * hyperparameters(fit)[["noise_var"]]) / 2
  c(network_auc(fit, data$truth), evidence = log_evidence(fit) - centring)
}
run_experiment("dream4", list(dream4 = standardized), 5, methods, score)
