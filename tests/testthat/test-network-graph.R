# The posterior of a graph_model() from every graph, with the urn's weight on a grid.
enumerate_graphs <- function(model) {
  shape <- dim(model$cross)
  open <- which(row(model$cross) != model$as_regulator[col(model$cross)])
  both <- model$as_target > 0
  urns <- 0.4 * exp(0.75 * seq(-4, 4, by = 0.25))
  one <- function(bits) {
    edges <- replace(matrix(0, shape[1], shape[2]), open, bits)
    among <- edges[both, model$as_target[both], drop = FALSE]
    if (any(Reduce(`%*%`, rep(list(among), 4)) > 0)) {
      return(numeric(2 + 2 * length(edges)))
    }
    slopes <- vapply(seq_len(shape[2]), FUN.VALUE = numeric(shape[1]), function(j) {
      z <- edges[, j]
      solve(model$gram * tcrossprod(z) + diag(1 - z, shape[1]), z * model$cross[, j])
    })
    sizes <- tabulate(1 + colSums(edges), length(model$size_prior))
    by_urn <- vapply(urns, FUN.VALUE = 1, function(urn) {
      prod(gamma(urn + rowSums(edges)) / gamma(urn)) * gamma(shape[1] * urn) /
        gamma(shape[1] * urn + sum(edges))
    })
    prior <- sum(by_urn * dnorm(log(urns / 0.4), sd = 0.75)) * prod((model$odds %||% 1)^edges) *
      prod(gamma(model$size_prior + sizes), factorial(colSums(edges)))
    fit <- prod((1 - colSums(slopes * model$cross))^-model$half_rows) * model$edge_cost^sum(edges)
    prior * c(1, fit * c(1, edges, slopes))
  }
  sums <- rowSums(apply(expand.grid(rep(list(0:1), length(open))), 1, one))
  means <- matrix(sums[-(1:2)] / sums[2], ncol = 2)
  list(probability = means[, 1], slope = means[, 2], log_evidence = log(sums[2] / sums[1]))
}

test_that("the sampler of graphs matches enumeration", {
  control <- resolve_control(slab_control())
  roles <- list(list(1:4, 1:4), list(1:3, 2:5), list(1:3, 4:6))
  for (case in seq_along(roles)) {
    set.seed(case)
    x <- matrix(rnorm(25 * 6), 25) %*% (diag(6) + 0.5 * matrix(rnorm(36), 6))
    genes <- network_genes(x, roles[[case]][[1]], roles[[case]][[2]], control)
    counts <- lengths(roles[[case]])
    odds <- if (case > 1) matrix(exp(rnorm(prod(counts))), counts[1])
    model <- graph_model(genes, odds, control)
    exact <- enumerate_graphs(model)
    plan <- list(chains = 2, warm_up = 3000, sweeps = 30000, threads = 1)
    sums <- run_graph_chains(list(model = model, plan = plan, seed = 1))
    expect_within(sums$probability / 2, exact$probability, 0.015)
    expect_within(sums$slope / 2, exact$slope, 0.01)
    # One run of annealing has a standard deviation of up to 1, and is somewhat too low.
    evidences <- vapply(1:10, FUN.VALUE = 1, function(seed) {
      brief <- replace(plan, "sweeps", 10)
      run_graph_chains(list(model = model, plan = brief, seed = seed))$log_evidence / 2
    })
    expect_within(mean(evidences), exact$log_evidence - 0.4, 0.7)
  }
})

test_that("a hub's edges are found, and hardly any others", {
  for (seed in 1:20) {
    set.seed(seed)
    x <- matrix(rnorm(60 * 20), nrow = 60)
    x[, 2:7] <- x[, 2:7] + outer(x[, 1], c(1, 1, -1, 1, -1, 1))
    expect_identical(which(pip(slab_network(x)) > 0.8), 1L + 20L * 1:6)
  }
  expect_lt(max(pip(slab_network(matrix(rnorm(50 * 50), 50)))), 0.5)
})

test_that("a link whose direction is unknown says so", {
  set.seed(1)
  x <- matrix(rnorm(200 * 8), 200)
  x[, 2] <- x[, 2] + 2 * x[, 1]
  x[, 5] <- x[, 5] + x[, 3] - x[, 4]
  net <- slab_network(x)
  expect_within(c(pip(net)[1, 2], pip(net)[2, 1]), 0.5, 0.1)
  expect_gt(min(pip(net)[3:4, 5]), 0.9)
  expect_within(coef(net)[3:4, 5] / pip(net)[3:4, 5], coef(lm(x[, 5] ~ x[, 3:4]))[-1], 0.06)
  links <- network_edges(net, 0.9, directed = FALSE)
  expect_identical(nrow(links), 3L)
  expect_within(links$probability, links$forward + links$reverse, 0.03)
  expect_identical(nrow(network_edges(net, 0, directed = FALSE)), 28L)
  truth <- data.frame(c("G2", "G5", "G5"), c("G1", "G3", "G4"))
  expect_equal(network_auc(net, truth, directed = FALSE), c(pr = 1, roc = 1))
})

test_that("the order of genes and samples, and the user's seed, change nothing", {
  x <- small_network()
  expected <- pip(slab_network(x))
  set.seed(5)
  before <- .Random.seed
  expect_equal(pip(slab_network(x[60:1, 12:1]))[12:1, 12:1], expected)
  expect_identical(.Random.seed, before)
})

test_that("a run that the budget cuts short says so", {
  expect_warning(
    net <- slab_network(small_network(), control = slab_control(error = 1e-4, budget = 1)),
    "standard error.*`budget`",
    class = "slabep_not_converged"
  )
  expect_output(print(net), "DID NOT CONVERGE")
  expect_refusal(slab_network(small_network(), method = "graph", noise_var = 1), "learns its")
})

test_that("sparse counts need no transform, and their depth and rare genes make no edges", {
  set.seed(1)
  logs <- cbind(small_network(samples = 150, genes = 30), matrix(-6, 150, 60))
  depth <- exp(rnorm(150, sd = 0.6))
  for (depths in list(depth, 1)) {
    counts <- matrix(rpois(length(logs), 3 * depths * exp(logs)), 150)
    net <- suppressMessages(slab_network(Matrix::Matrix(counts, sparse = TRUE)))
    expect_identical(net$scale, if (length(depths) > 1) "counts" else "log")
    expect_gt(min(pip(net)[1, 2:6]), 0.5)
    expect_lt(max(pip(net)[-(1:6), ], pip(net)[, -(1:6)]), 0.8)
  }
  expect_refusal(slab_network(logs, transform = TRUE), "negative values")
})

test_that("the benchmarks' networks are recovered, with probabilities that come true", {
  skip_without_data()
  data <- slab_data("dream4")
  nets <- lapply(data, function(one) expect_silent(slab_network(one$x)))
  truths <- lapply(data, `[[`, "truth")
  expect_true(all(rowMeans(mapply(network_auc, nets, truths)) >= c(0.34, 0.82)))
  probability <- unlist(lapply(nets, pip))
  expect_gt(sum(probability > 0.5), 180)
  expect_within(mean(probability[probability > 0.5]), mean(unlist(truths)[probability > 0.5]), 0.1)
  yeast <- readRDS(file.path(Sys.getenv("SLABEP_DATA"), "syntren", "yeast50.rds"))
  expect_gt(network_auc(slab_network(yeast$x), yeast$truth, directed = FALSE)[["pr"]], 0.35)
})
