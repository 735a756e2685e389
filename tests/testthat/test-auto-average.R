# The two quadratures, on functions whose integrals are known.

integrate_density <- function(log_density, centre, sds) {
  run <- function(from) {
    value <- log_density(from$centre)
    slope <- apply(diag(1e-6, length(centre)), 1, function(step) {
      (log_density(from$centre + step) - value) / 1e-6
    })
    list(
      value = value, slope = slope, lost = 0, nodes = list(from$centre), log_weight = value,
      other = value, centre = from$centre, root = from$root
    )
  }
  walk_line(run, 1, list(centre = centre, root = diag(sds, length(sds))), share = 10)
}

test_that("a line finds the mass of a density from a poor start, in any number of dimensions", {
  for (seed in 1:20) {
    set.seed(seed)
    count <- 1 + seed %% 3
    sds <- runif(count, 0.2, 1)
    found <- integrate_density(
      function(point) sum(dnorm(point, sd = sds, log = TRUE)), rnorm(count) * sds,
      sds * exp(runif(count, -0.5, 1))
    )
    expect_within(found$value, 0, 0.05)
  }
})

test_that("a line follows heavy tails and a bent ridge", {
  bent <- function(point) {
    dlogis(point[1], log = TRUE) + dnorm(point[2], -log1p(exp(point[1])), 0.15, log = TRUE)
  }
  found <- integrate_density(bent, c(0, -0.7), c(1.2, 0.15))
  expect_within(found$value, 0, 0.03)
  ratios <- vapply(found$nodes, `[`, 1, 1)
  expect_within(sum(shares_of(found$log_weight) * plogis(ratios)), 0.5, 0.02)
  expect_within(log_sum_exp(found$other), 0, 0.15)
})

test_that("the interpolation between rates is a natural spline, or straight", {
  known <- c(5, 4.2, 3, 1.5, 0.4)
  wanted <- seq(0.05, 5, 0.1)
  set.seed(1)
  values <- rnorm(5)
  spline <- splinefun(log(expm1(known)), values, "natural")(log(expm1(wanted)))
  expect_equal(drop(interpolation(known, wanted, TRUE) %*% values), spline)
  inside <- wanted[wanted > 0.4]
  straight <- approx(log(expm1(known)), values, log(expm1(inside)))$y
  expect_equal(drop(interpolation(known, inside, FALSE) %*% values), straight)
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
  # Only the first run converges, far from the peak.
  failures_at <- function(passes) {
    failures <- -1
    peak <- find_peak(context, 2, list(c(-8, 0)), run = function(...) {
      failures <<- failures + 1
      if (failures == 0) context$model$sketch(...) else list(converged = FALSE, iterations = passes)
    })
    expect_equal(peak$node$point, c(-8, 0), ignore_attr = TRUE)
    failures
  }
  expect_gt(failures_at(10), 1)
  expect_equal(failures_at(1e6), 1)
})

test_that("the average over the rates is that of the interpolated Bayes factors", {
  set.seed(1)
  for (d in c(1, 3, 258)) {
    inclusion <- matrix(c(0, 1, runif(3 * d - 2))[sample(3 * d)], d)
    curve <- list(
      known_odds = c(2, 0, -3), wanted_odds = rnorm(5), weights = matrix(rnorm(15), 3),
      shares = proportions(1:5), members = rpois(d, 1) + 1, least = -30, most = 12
    )
    factors <- pmin(pmax(qlogis(inclusion) - rep(curve$known_odds, each = d), -30), 12)
    chances <- plogis(factors %*% curve$weights + rep(curve$wanted_odds, each = d))
    expected <- list(
      mean = drop(chances %*% curve$shares), size_mean = colSums(chances),
      size_var = colSums(curve$members * chances * (1 - chances))
    )
    for (backend in c("builtin", "portable")) {
      expect_equal(.Call(C_average_rates, inclusion, curve, list(backend = backend)), expected)
    }
  }
})
