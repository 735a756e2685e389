# slab_network(): accuracy on DREAM4, SynTReN, real and simulated networks, speed against a random
# forest, and a genome's size. Needs ranger and SLABEP_DATA.
library(slabep)
source(system.file("bench", "problems.R", package = "slabep"))
source(system.file("bench", "running.R", package = "slabep"))
describe_run("ranger")

# GENIE3's scores: each gene's importance in a forest that predicts each other gene.
forest_scores <- function(x, regulators = colnames(x), trees = 1000) {
  x <- scale(x)
  sapply(colnames(x), function(target) {
    others <- setdiff(regulators, target)
    forest <- ranger::ranger(
      x = x[, others], y = x[, target], num.trees = trees, importance = "impurity",
      num.threads = slab_control()$threads
    )
    replace(0 * x[1, regulators], others, forest$variable.importance)
  })
}

#' Print each method's mean areas and time, and how often its likely edges are true
#' @param title String.
#' @param networks List of lists of `x` and `truth`.
#' @param methods Named list of functions of `x`.
#' @param directed Logical. If not, an edge is true if it is a link, and likely over 0.9.
compare <- function(title, networks, methods, directed = TRUE) {
  cat("\n", title, "\n", sep = "")
  print(digits = 3, t(sapply(methods, function(method) {
    sums <- rowSums(sapply(networks, function(data) {
      time <- seconds(net <- suppressMessages(quietly(method(data$x))))
      scores <- if (is.matrix(net)) NA * net else pip(net)
      truth <- if (directed) data$truth != 0 else data$truth != 0 | t(data$truth != 0)
      likely <- scores > if (directed) 0.5 else 0.9
      means <- c(network_auc(net, data$truth, directed), seconds = time) / length(networks)
      c(means, likely = sum(likely), said = sum(scores * likely), true = sum(truth * likely))
    }))
    c(sums[1:4], sums[5:6] / sums[[4]])
  })))
}
ours <- list(
  default = slab_network, regressions = function(x) slab_network(x, method = "ep"),
  correlation = function(x) abs(stats::cor(as.matrix(x)))
)

public <- function() {
  set.seed(1)
  compare("DREAM4, five networks", slab_data("dream4"), c(ours, forest = forest_scores))
  for (name in c("yeast50", "ecoli300")) {
    data <- readRDS(file.path(Sys.getenv("SLABEP_DATA"), "syntren", paste0(name, ".rds")))
    compare(name, list(data), c(ours[-2], forest = forest_scores), directed = FALSE)
  }
}

# CLR (Faith et al. 2007): a pair's correlation against those of each of its genes.
clr_scores <- function(correlations) {
  sizes <- replace(
    abs(correlations), outer(rownames(correlations), colnames(correlations), `==`), NA
  )
  scores <- sqrt(pmax(scale(sizes), 0)^2 + pmax(t(scale(t(sizes))), 0)^2)
  replace(scores, is.na(scores), 0)
}

organism <- function(name) {
  readRDS(file.path(Sys.getenv("SLABEP_DATA"), "networks", paste0(name, ".rds")))
}

organisms <- function(trees = 40) {
  names <- c("signalling", "rapamycin", "oxygen", "dendritic", "subtilis")
  set.seed(1)
  table <- t(vapply(names, FUN.VALUE = numeric(9), function(name) {
    data <- organism(name)
    time <- seconds(net <- suppressWarnings(slab_network(data$x, data$regulators)))
    correlations <- stats::cor(data$x[, data$regulators], data$x)
    scores <- list(
      slabep = pip(net), correlation = abs(correlations), clr = clr_scores(correlations),
      forest = forest_scores(data$x, data$regulators, trees)
    )
    areas <- vapply(scores, function(s) suppressMessages(network_auc(s, data$edges))[["pr"]], 1)
    sure <- network_edges(net, 0.9)
    known <- do.call(paste, sure[1:2]) %in% do.call(paste, data$edges)
    c(
      areas, ratio = areas[[1]] / max(areas[2:3]), sure = length(known), known = sum(known),
      hidden = net$hidden, seconds = time
    )
  }))
  print(round(table, 3))
  cat("Geometric mean of the ratios:", exp(mean(log(table[, "ratio"]))), "\n")
}

# Three causes with normal loadings on every gene, alone and on top of a simulated network.
hidden <- function(seeds = 201:224) {
  print(colSums(over_seeds(seeds, function(seed) {
    samples <- c(100, 300, 1000)[1 + seed %% 3]
    data <- simulate_network(samples, 100)
    causes <- matrix(stats::rnorm(samples * 3), samples) %*%
      matrix(stats::rnorm(300, sd = c(0.5, 1)[1 + seed %% 2]), 3)
    sure <- function(x, ...) pip(suppressWarnings(slab_network(x, ...))) > 0.9
    alone <- causes + stats::rnorm(length(causes))
    both <- sure(scale(data$x) + causes)
    c(
      genes = 100, alone = sum(sure(alone)), if_ignored = sum(sure(alone, hidden = FALSE)),
      with_edges = sum(both), true = sum(both & data$truth != 0)
    )
  })))
}

simulated <- function() {
  set.seed(1)
  ten <- function(make) replicate(10, make(), simplify = FALSE)
  compare("With hubs", ten(function() simulate_network(100, 100)), ours)
  compare("Without hubs", ten(function() simulate_network(100, 100, hubs = FALSE)), ours)
  compare("1,000 samples", ten(function() simulate_network(1000, 100)), ours)
  compare("Counts", ten(function() simulate_counts(200, 100, typical = 5)), ours)
}

genome <- function() {
  set.seed(1)
  data <- simulate_network(200, 10000, 500)
  cat("\n200 samples and 500 regulators\n")
  time <- seconds(net <- quietly(slab_network(data$x, 1:500)))
  cat("10,000 targets:", time, "seconds;", sum(!net$targets$converged), "did not converge\n")
  cat("Peak memory of this process:", signif(peak_bytes() / 1e9, 2), "GB\n")
  print(network_auc(net, data$truth))
}

run_parts(list(
  genome = genome, public = public, organisms = organisms, hidden = hidden, simulated = simulated
))
