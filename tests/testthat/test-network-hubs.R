test_that("the rates' likelihood and the edges' priors match direct sums", {
  set.seed(1)
  data <- list(factor = matrix(exp(rnorm(90, sd = 8)), 3), grid = c(0.001, 0.1, 0.6))
  for (odds in list(NULL, matrix(rexp(90), 3))) {
    data$odds <- odds
    rates <- sapply(
      data$grid, function(rate) plogis(qlogis(rate) + log(odds %||% array(1, c(3, 30)))),
      simplify = "array"
    )
    terms <- 1 - rates + rates * c(data$factor)
    likelihood <- apply(terms, c(1, 3), prod)
    expect_equal(.Call(C_hub_likelihood, data), log(likelihood))
    others <- apply(terms[, -7, ], c(1, 3), prod)
    expect_equal(
      .Call(C_hub_edge_priors, data, likelihood)[, 7],
      rowSums(others * rates[, 7, ]) / rowSums(others)
    )
  }
})

test_that("the beta distribution of the rates is recovered from known edges", {
  set.seed(1)
  edges <- matrix(runif(400 * 300) < rbeta(400, 0.5, 9.5), 400)
  hubs <- update_hubs(
    new_hubs(0.01, 1, rep(0.01, 400), NULL, 300), ifelse(edges, 1e10, 1e-10), NULL,
    c(inclusion = NA), list(as_regulator = numeric(300))
  )
  expect_equal(hubs$mean, mean(edges), tolerance = 0.05)
  expect_equal(hubs$shape, 0.5, tolerance = 0.2)
  expect_gt(cor(hubs$rate, rowMeans(edges)), 0.99)
})

test_that("a hub takes the edges to its targets, and a lone link is split", {
  x <- small_network(samples = 300, genes = 40)
  x[, 7:12] <- x[, 7:12] + x[, 1]
  x[, 40] <- x[, 40] + x[, 39]
  probability <- pip(slab_network(x))
  expect_gt(min(probability[1, 2:12]), 0.9)
  expect_lt(max(probability[2:12, 1]), 0.2)
  expect_within(c(probability[39, 40], probability[40, 39]), 0.5, 0.15)
})

test_that("hubs help on simulated networks that have them, and do no harm on those that do not", {
  skip_on_cran()
  gain <- function(hubs) {
    rowMeans(sapply(1:5, function(seed) {
      set.seed(seed)
      data <- simulate_network(100, 80, hubs = hubs)
      areas <- function(hubs) network_auc(quietly(slab_network(data$x, hubs = hubs)), data$truth)
      areas(TRUE) - areas(FALSE)
    }))
  }
  expect_gt(min(gain(TRUE)), 0.03)
  expect_gt(min(gain(FALSE)), -0.015)
})

test_that("pure noise gives no likely edge", {
  for (hubs in c(TRUE, FALSE)) {
    for (seed in 1:5) {
      set.seed(seed)
      expect_lt(max(pip(slab_network(matrix(rnorm(50 * 30), 50), hubs = hubs))), 0.8)
    }
  }
})
