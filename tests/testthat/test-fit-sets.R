test_that("a set gathers the copies of a signal, and separate signals get separate sets", {
  data <- seeded_problem(1, 150, 40, 0, signals = 0)
  x <- data$x
  x[, 2:3] <- x[, 1] + rnorm(300, sd = 0.02)
  x[, 11] <- 0.8 * x[, 10] + 0.6 * x[, 11]
  fit <- quietly(slab(x, data$y + x[, 1] + x[, 10] + x[, 11]))
  sets <- credible_sets(fit)
  expect_setequal(
    vapply(sets$predictors, function(set) toString(sort(set)), ""), c("x1, x2, x3", "x10", "x11")
  )
  expect_equal(sets$correlation[sets$size == 3], min(cor(x[, 1:3])))
  expect_gte(min(sets$probability), 0.95)
  expect_identical(credible_sets(fit, min_correlation = 1)$size, c(1L, 1L))
})

test_that("a set's probability is joint, not a sum of marginals", {
  # Two predictors that are in or out together: their probabilities add up to over 1.
  present <- matrix(rep(c(TRUE, FALSE), c(60, 40)), 100, 2)
  expect_length(grow_set(1, present, matrix(TRUE, 2, 2), c(TRUE, TRUE), 0.95), 0)
  expect_identical(
    grow_set(1L, cbind(present[, 1], !present[, 1]), matrix(TRUE, 2, 2), c(TRUE, TRUE), 0.95), 1:2
  )
})

test_that("an EP fit has sets, noise has none, and other priors are refused", {
  data <- seeded_problem(1, 100, 30, 0, signals = 0)
  expect_identical(
    credible_sets(slab(data$x, data$y + data$x[, 4], method = "ep"))$predictors, list("x4")
  )
  expect_identical(nrow(credible_sets(slab(data$x, data$y, method = "ep"))), 0L)
  expect_refusal(credible_sets(slab(data$x, data$y, method = "vb")), "EP or the sampler")
  expect_refusal(credible_sets(slab(data$x, data$y, prior_laplace())), "prior_spike_slab")
})

test_that("on data from the prior, probabilities are calibrated and sets cover", {
  skip_on_cran()
  results <- calibrate(1:120, correlation = 0.95, draws = 250)
  expect_gte(results$sets, 150)
  expect_gte(results$coverage, 0.95)
  expect_true(
    all(abs(results$bands$probability - results$bands$frequency) < 0.05 + 2 * results$bands$se)
  )
})
