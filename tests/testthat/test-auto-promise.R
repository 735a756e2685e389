# The default call against exact answers. inst/bench/promise.R does the same on 1,008 problems.
source(system.file("bench", "exact.R", package = "slabep"), local = TRUE)
source(system.file("bench", "promise-problems.R", package = "slabep"), local = TRUE)

# Orthogonal columns with the given z-scores, and a residual variance of one.
orthogonal_problem <- function(z, n) {
  basis <- sqrt(2 / n) * cos(outer(seq_len(n) - 0.5, seq_len(length(z) + 1)) * pi / n)
  list(x = basis[, seq_along(z)], y = drop(basis %*% c(z, sqrt(n - 1 - length(z)))))
}

test_that("the exact answer by blocks is that of enumerating all models", {
  set.seed(1)
  design <- blocked_columns(30, 3, 2, 0.8)
  y <- design$x[, 1] + rnorm(30)
  expect_within(exact_pip(design$x, y, design$blocks), exact_pip(design$x, y, list(1:6)), 1e-6)
  long <- slab(design$x, y, method = "gibbs", control = slab_control(draws = 5000))
  expect_within(exact_pip(design$x, y, design$blocks), pip(long), 0.015)
})

test_that("on random problems the default is within 0.05, and within the error that it states", {
  skip_on_cran()
  seeds <- Filter(function(seed) seed %% 12 < 8, 601:633)
  scores <- do.call(rbind, lapply(seeds, function(seed) {
    score_default(seed, true_pip(random_problem(seed)))
  }))
  expect_false(any(scores$warned))
  expect_lt(max(scores$error), 0.05)
  expect_gte(mean(scores$error <= scores$stated), 0.9)
})

test_that("the average over the hyperparameters is right where EP is exact", {
  data <- orthogonal_problem(c(16, 1.75 * qnorm(0.5 + ppoints(299) / 2)), 500)
  set.seed(1)
  fit <- slab(data$x, data$y)
  expect_within(pip(fit)[197], 0.574, min(fit$error, 0.03))
})

test_that("a sparse and a dense mode both count, whatever the valley between them", {
  skip_on_cran()
  weak <- rep(qnorm(0.5 + ppoints(12) / 2), 50)[-1]
  for (case in list(c(20, 1.428, 0.390), c(28, 1.5255, 0.441))) {
    data <- orthogonal_problem(c(case[1], case[2] * weak), 3000)
    set.seed(1)
    expect_silent(fit <- slab(data$x, data$y))
    expect_within(pip(fit)[12], case[3], min(fit$error, 0.05))
  }
})

test_that("rates at which EP loses part of the scales do not set the sampler's weight", {
  skip_on_cran()
  score <- score_default(10167, true_pip(random_problem(10167)))
  expect_lt(score$error, 0.05)
})

test_that("the goal is met where the chains find more weight below the cut than EP guessed", {
  skip_on_cran()
  scores <- score_default(78, true_pip(random_problem(78)))
  expect_false(scores$warned)
  expect_lt(scores$error, 0.05)
})

test_that("EP is checked where the scales have their weight, and not only where a climb stopped", {
  skip_without_data()
  rows <- split_rows(dough_data("water"), 49, 1)
  # Two long runs of the sampler over all the rates gave 0.130 and 0.147.
  found <- replicate(4, pip(slab(rows$x, rows$y))[["1334"]])
  expect_within(mean(found), 0.135, 0.035)
})

test_that("sparse rates keep their weight, although their scales are wider than at denser ones", {
  skip_on_cran()
  # With the denser rates' widths these were off by 0.065 and 0.057.
  for (seed in c(10027, 10993)) {
    expect_lt(score_default(seed, true_pip(random_problem(seed)))$error, 0.03)
  }
})

test_that("wide and skewed scales are averaged over at every rate that has weight", {
  skip_on_cran()
  # Laplace's approximation at all but the sparsest rate is off by 0.05 and 0.035 on these.
  for (seed in c(25, 228)) {
    expect_lt(score_default(seed, true_pip(random_problem(seed)))$error, 0.025)
  }
})

test_that("the check's gain in evidence is not extrapolated beyond the sparsest rate", {
  skip_on_cran()
  problem <- random_problem(35)
  long <- slab(problem$x, problem$y, family = problem$family, method = "gibbs")
  expect_within(pip(slab(problem$x, problem$y, family = problem$family)), pip(long), 0.08)
})
