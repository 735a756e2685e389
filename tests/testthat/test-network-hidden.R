with_causes <- function(seed, n = 150, genes = 60) {
  set.seed(seed)
  causes <- matrix(rnorm(n * 3), n)
  list(causes = causes, x = causes %*% matrix(rnorm(3 * genes), 3) + rnorm(n * genes))
}

test_that("causes that reach every gene make no edges, whether they are learnt or given", {
  data <- with_causes(1)
  sure <- function(...) sum(pip(slab_network(data$x, ...)) > 0.9)
  expect_gt(suppressWarnings(sure(hidden = FALSE, control = slab_control(draws = 20))), 20)
  expect_lte(sure(), 1)
  expect_equal(sure(hidden = FALSE, covariates = data$causes), 0)
  expect_refusal(sure(method = "ep", hidden = TRUE), "for the graph")
  expect_output(print(slab_network(data$x)), "Hidden causes take")
})

test_that("a hub is not taken for a hidden cause, alone or beside some", {
  for (strength in 0:1) {
    data <- with_causes(2)
    x <- data$x - (1 - strength) * fitted(lm(data$x ~ data$causes))
    x[, 2:25] <- x[, 2:25] + outer(x[, 1], rep(c(-1, 1), 12))
    net <- slab_network(x)
    expect_gt(mean(pip(net)[1, 2:25]), 0.8)
    expect_lte(sum(pip(net)[-1, ] > 0.9), 2 + 8 * strength)
    expect_equal(net$hidden > 0.05, strength == 1)
  }
})

test_that("covariates leave the cross-products of least squares, and are matched by name", {
  set.seed(1)
  x <- matrix(rnorm(30 * 4), 30, dimnames = list(paste0("s", 1:30), letters[1:4]))
  known <- data.frame(batch = rep(c("u", "v", "w"), 10), age = runif(30), row.names = rownames(x))
  left <- without_covariates(x, known[30:1, ])
  expect_equal(nrow(left), 27)
  expect_equal(crossprod(scale(left, scale = FALSE)), crossprod(residuals(lm(x ~ ., known))))
  expect_equal(nobs(slab_network(x, covariates = known$batch)), 30)
  expect_refusal(slab_network(x, covariates = 1:3), "each of the 30 samples")
  expect_refusal(slab_network(x, covariates = rownames(x)), "fewer than 3")
})

test_that("the leading components of a large matrix are those of its singular values", {
  set.seed(1)
  a <- matrix(rnorm(200 * 3), 200) %*% matrix(rnorm(3 * 300), 3) + rnorm(200 * 300)
  for (own in list(a, t(a), a[1:20, ], t(a[1:20, ]))) {
    found <- leading_components(own, 3, NULL)
    exact <- svd(own, 0, 3)
    expect_equal(found$values, exact$d[1:3]^2)
    expect_within(abs(crossprod(found$vectors, exact$v)), diag(3), 1e-5)
  }
})

test_that("estimated counts are corrected for depth, by the graph and by separate regressions", {
  set.seed(1)
  counts <- matrix(rpois(60 * 30, outer(exp(rnorm(60, sd = 0.7)), runif(30, 20, 200))), 60)
  for (x in list(replace(counts, 1, 0.5), counts * runif(1800, 0.95, 1))) {
    for (hubs in c(TRUE, FALSE)) {
      net <- slab_network(x, hubs = hubs)
      expect_equal(net$scale, "counts")
      expect_lt(mean(pip(net) > 0.9), 0.01)
    }
  }
  expect_equal(slab_network(log(counts + 1), hubs = FALSE)$scale, "given")
})
