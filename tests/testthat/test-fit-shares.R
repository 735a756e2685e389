test_that("the shares are those of least squares and of the analysis of variance", {
  set.seed(1)
  rows <- data.frame(a = rnorm(600), b = rnorm(600), id = gl(100, 6))
  rows$y <- rows$a + rnorm(100)[rows$id] + rnorm(600)
  plain <- variance_explained(slab(y ~ a + b, rows))
  expect_within(plain["total", "estimate"], summary(lm(y ~ a + b, rows))$r.squared, 0.02)
  peer <- nlme::lme(y ~ a, rows, ~ 1 | id)
  parts <- c(var(fitted(peer, level = 0)), as.numeric(nlme::VarCorr(peer)[, 1]))
  shares <- variance_explained(slab(y ~ a + b + (1 | id), rows))
  expect_identical(rownames(shares), c("predictors", "id", "total"))
  expect_within(shares$estimate[1:2], proportions(parts)[1:2], 0.03)
  expect_true(all(shares$lower < shares$estimate & shares$estimate < shares$upper))
})

test_that("classes have shares of the liability, and counts are refused", {
  set.seed(2)
  x <- matrix(rnorm(3000), 1000)
  fit <- slab(x, x[, 1] > rnorm(1000), family = binomial("probit"))
  expect_within(variance_explained(fit, x)["total", "estimate"], 0.5, 0.06)
  expect_refusal(
    variance_explained(slab(x, rpois(1000, 2), prior_normal(1), poisson())), "no one variance"
  )
})

test_that("the intervals of a fit by EP allow for its hyperparameters, as the sampler's do", {
  skip_on_cran()
  set.seed(3)
  x <- matrix(rnorm(100 * 200), 100)
  y <- drop(x %*% rnorm(200, sd = 0.07)) + rnorm(100)
  by_ep <- starting_with_ep(slab(x, y, prior_spike_slab(0.7)))
  expect_identical(by_ep$method, "ep")
  sampled <- slab(x, y, prior_spike_slab(0.7), method = "gibbs")
  expect_within(unlist(variance_explained(by_ep, x)), unlist(variance_explained(sampled, x)), 0.08)
})
