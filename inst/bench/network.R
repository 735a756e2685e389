# slab_network(): accuracy on DREAM4, SynTReN and simulated networks, speed against a random forest,
# and a genome's size. Needs ranger, future and SLABEP_DATA. Takes about 10 minutes.
library(slabep)
source(system.file("bench", "problems.R", package = "slabep"))
source(system.file("bench", "running.R", package = "slabep"))
describe_run(c("ranger", "future"))

# GENIE3's scores: each gene's importance in a forest that predicts each other gene.
forest_scores <- function(x) {
  x <- scale(x)
  sapply(colnames(x), function(target) {
    others <- setdiff(colnames(x), target)
    forest <- ranger::ranger(
      x = x[, others], y = x[, target], num.trees = 1000, importance = "impurity", num.threads = 2
    )
    replace(0 * x[1, ], others, forest$variable.importance)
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
  for (targets in c(1000, 10000)) {
    time <- seconds(net <- quietly(slab_network(data$x, 1:500, seq_len(targets))))
    cat(targets, "targets:", time, "seconds;", sum(!net$targets$converged), "did not converge\n")
  }
  if (file.exists("/proc/self/status")) {
    cat(
      "Peak memory of this process:", grep("VmHWM", readLines("/proc/self/status"), value = TRUE),
      "\n"
    )
  }
  print(network_auc(net, data$truth))
  future::plan("cluster", workers = c("localhost", "localhost"))
  time <- seconds(spread <- quietly(slab_network(data$x, 1:500)))
  future::plan("sequential")
  cat("Two workers:", time, "seconds; identical:", identical(pip(spread), pip(net)), "\n")
}

run_parts(list(public = public, simulated = simulated, genome = genome))
