# The averages over the scales and over the rates, on functions whose integrals are known.

integrate_density <- function(log_density, centre, sds, fails = function(point) FALSE) {
  runs <- 0
  run <- function(point) {
    runs <<- runs + 1
    value <- log_density(point)
    slope <- apply(diag(1e-6, length(point)), 1, function(step) log_density(point + step) - value)
    if (!fails(point)) list(point = point, value = value, slope = slope / 1e-6)
  }
  rule <- cubature(run(centre), diag(sds^2, length(sds)), run)
  mean_of <- function(f) sum(rule$weights * vapply(rule$nodes, function(node) f(node$point), 1))
  c(rule, list(runs = runs, mean_of = mean_of))
}

test_that("the cubature finds a density's mass from a poor start, at a cost linear in its axes", {
  for (seed in 1:24) {
    set.seed(seed)
    count <- 1 + seed %% 6
    sds <- runif(count, 0.2, 1)
    found <- integrate_density(
      function(point) sum(dnorm(point, sd = sds, log = TRUE)), runif(count, -0.7, 0.7) * sds,
      sds * exp(runif(count, -0.7, 0))
    )
    expect_within(found$log_mass, 0, 0.02 * count)
    expect_within(found$mean_of(function(point) sum(point / sds)), 0, 0.1)
    expect_within(found$sds / sds, 1, 0.1)
    expect_lte(found$runs, 1 + 8 * count)
  }
})

test_that("it follows heavy tails and a bent ridge", {
  bent <- function(point) {
    dlogis(point[1], log = TRUE) + dnorm(point[2], -log1p(exp(point[1])), 0.15, log = TRUE)
  }
  found <- integrate_density(bent, c(0, -0.7), c(0.6, 0.15))
  expect_within(found$log_mass, 0, 0.05)
  expect_within(found$mean_of(function(point) plogis(point[1])), 0.5, 0.02)
})

test_that("what lies beyond a failure counts as lost", {
  normal <- function(point) dnorm(point, log = TRUE)
  expect_lt(integrate_density(normal, 0, 1)$lost, 0.01)
  expect_within(integrate_density(normal, 0, 1, function(point) point > 1)$lost, 0.2, 0.05)
})

test_that("the interpolation between rates is a natural spline, or straight", {
  known <- c(5, 4.2, 3, 1.5, 0.4)
  wanted <- seq(0.05, 5, 0.1)
  set.seed(1)
  values <- rnorm(5)
  spline <- splinefun(known, values, "natural")(wanted)
  expect_equal(drop(spline_weights(known, wanted) %*% values), spline)
  inside <- wanted[wanted > 0.4]
  expect_equal(drop(straight_weights(known, inside) %*% values), approx(known, values, inside)$y)
})

test_that("a node's slopes in the scales and in the rate match finite differences", {
  data <- seeded_problem(1, 60, 20, 0, signals = 10)
  fixed <- c(prior_spike_slab()$hyper, noise_var = NA)
  control <- resolve_control(slab_control(tol = 1e-20))
  problem <- new_problem(data$x, data$y, TRUE, TRUE)
  context <- new_context(problem, prior_spike_slab(), fixed, control)
  at <- function(step) {
    space <- scale_space(context, log1p(14 * exp(step[3])))
    run_node(context, space, c(-4, -1) + step[1:2], NULL)
  }
  differences <- apply(diag(1e-4, 3), 1, function(step) (at(step)$value - at(-step)$value) / 2e-4)
  node <- at(numeric(3))
  expect_equal(unname(c(node$slope, node$rate_slope)), differences, tolerance = 1e-4)
})

test_that("a climb goes on past failures of EP only while they are cheap", {
  data <- seeded_problem(1, 60, 20, 0, signals = 10)
  fixed <- c(prior_spike_slab()$hyper, noise_var = NA)
  problem <- new_problem(data$x, data$y, TRUE, TRUE)
  context <- new_context(problem, prior_spike_slab(), fixed, resolve_control(slab_control()))
  # Only the first run converges, far from the mode.
  failures_at <- function(passes) {
    failures <- -1
    mode <- find_mode(context, 2, list(c(-8, 0)), run = function(...) {
      failures <<- failures + 1
      failed <- list(converged = FALSE, iterations = passes)
      if (failures == 0) context$model$quick_run(...) else failed
    })
    expect_equal(mode$node$point, c(-8, 0), ignore_attr = TRUE)
    failures
  }
  expect_gt(failures_at(10), 1)
  expect_equal(failures_at(1e6), 1)
})
