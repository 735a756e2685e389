refit <- function(data, hyper, ...) {
  prior <- prior_spike_slab(hyper["inclusion"], hyper["slab_var"])
  slab(data$x, data$y, prior, method = "ep", noise_var = hyper["noise_var"], ...)
}

test_that("the gradient matches finite differences, for any subset of hyperparameters", {
  data <- seeded_problem(3, 20, 40)
  problem <- new_problem(data$x, data$y, TRUE, TRUE)
  exact <- options_of(tol = 1e-11)
  hyper <- c(inclusion = 0.6, slab_var = 0.01, noise_var = 0.8)
  for (free in list(1, 2, 3, 1:2, c(1, 3), 1:3)) {
    fixed <- replace(hyper, free, NA)
    space <- search_space(fixed, prior_spike_slab(), problem$likelihood, problem$n, problem$d)
    run <- function(point) ep_run(problem, prior_spike_slab(), space$to_hyper(point), exact)
    point <- space$to_point(hyper)
    numeric <- apply(diag(1e-5, length(free)), 1, function(step) {
      (run(point + step)$log_evidence - run(point - step)$log_evidence) / 2e-5
    })
    expect_equal(space$slope(run(point)$gradient, hyper), numeric, tolerance = 1e-5)
  }
})

test_that("Nelder-Mead reaches a long search's maximum, and BFGS comes near it", {
  skip_on_cran()
  for (seed in 1:4) {
    data <- seeded_problem(seed, 60, c(20, 120)[seed %% 2 + 1], signals = 6)
    evidence <- function(point) {
      hyper <- c(inclusion = plogis(point[1]), slab_var = exp(point[2]), noise_var = exp(point[3]))
      log_evidence(suppressWarnings(refit(data, hyper)))
    }
    best <- optim(c(-2, 0, 0), evidence, control = list(fnscale = -1))$value
    for (optimizer in c("Nelder-Mead", "BFGS")) {
      fit <- slab(data$x, data$y, method = "ep", control = slab_control(optimizer = optimizer))
      expect_gt(log_evidence(fit), best - if (optimizer == "BFGS") 1 else 0.1)
    }
  }
})

test_that("any subset can be fixed, and tuned values passed back give the same fit", {
  data <- seeded_problem(5, 40, 80)
  values <- list(inclusion = 0.07, slab_var = 0.9, noise_var = 1.1)
  for (fixed in list(NULL, 1, 2, 3, 1:2, c(1, 3), 2:3)) {
    given <- values[fixed]
    prior <- prior_spike_slab(given$inclusion, given$slab_var)
    fit <- slab(data$x, data$y, prior, method = "ep", noise_var = given$noise_var)
    expect_identical(as.list(hyperparameters(fit))[fixed], given)
    expect_gt(log_evidence(fit), log_evidence(refit(data, unlist(values))) - 0.02)
    again <- refit(data, hyperparameters(fit))
    expect_equal(c(coef(again), log_evidence(again)), c(coef(fit), log_evidence(fit)))
  }
})

test_that("unconverged trials never count, and the edge of stability is recorded", {
  # The evidence rises without bound as the noise falls, but converges only above 0.1.
  run <- function(hyper, ...) {
    list(
      converged = hyper[["noise_var"]] > 0.1, log_evidence = -5 * log(hyper[["noise_var"]]),
      gradient = c(0, 0, -5), iterations = 1L, hyper = hyper
    )
  }
  engine <- list(run = run, solve = run, ridge_run = function(...) list(converged = FALSE))
  fixed <- c(inclusion = 0.5, slab_var = 1, noise_var = NA)
  problem <- list(n = 50, d = 10, likelihood = gaussian_likelihood())
  result <- tune(engine, problem, prior_spike_slab(), fixed, slab_control())
  expect_true(result$converged)
  expect_within(result$hyper[["noise_var"]], 0.125, 0.025)
  expect_true(result$tuning$at_edge)
})

test_that("pure noise seldom selects anything", {
  sizes <- vapply(1:60, function(seed) {
    data <- seeded_problem(seed, 50, 100, signals = 0)
    sum(pip(slab(data$x, data$y, method = "ep")))
  }, numeric(1))
  expect_gte(mean(sizes < 3), 0.95)
})

test_that("an almost noiseless sparse signal is found without help", {
  for (seed in 505:508) {
    set.seed(seed)
    data <- simulate_spikes(uniform = FALSE)
    expect_within(coef(slab_plain(data, method = "ep")), data$w, 0.1)
  }
})

test_that("an exact fit is recovered", {
  for (d in c(5, 80)) {
    data <- seeded_problem(1, 40, d)
    fit <- slab(data$x, 2 + drop(data$x %*% data$w), method = "ep")
    expect_within(coef(fit), c(2, data$w), 1e-4)
  }
})
