test_that("the pairwise check is EP's actual error when there are two predictors", {
  for (seed in 1:10) {
    data <- seeded_problem(seed, 20, 2, 0.9, signals = 1)
    fit <- fit_fixed(data, tol = 1e-10)
    expect_equal(
      fit$diagnostics$pair_shift, max(abs(pip(fit) - enumerate_models(data, 0.3, 1, 1)$pip)),
      tolerance = 1e-5
    )
  }
})

test_that("the default is right where a few signals sit among correlated predictors", {
  errors <- vapply(1:20, function(seed) {
    data <- seeded_problem(seed, 100, 14, c(0.9, 0.99)[seed %% 2 + 1])
    max(abs(pip(quietly(fit_fixed(data, "auto"))) - enumerate_models(data, 0.3, 1, 1)$pip))
  }, numeric(1))
  expect_lt(mean(errors), 0.05)
  expect_lt(max(errors), 0.15)
})

test_that("copies of a column share their probability", {
  skip_on_cran()
  for (seed in 1:6) {
    data <- seeded_problem(seed, 100, 100, 0.9 * (seed %% 2))
    strongest <- which.max(abs(data$w))
    copies <- if (seed > 4) 39 else 1
    fit <- quietly(
      slab(
        cbind(data$x, data$x[, rep(strongest, copies)]),
        data$y + data$x[, strongest] * data$w[strongest]
      )
    )
    expect_within(pip(fit)[100 + seq_len(copies)], pip(fit)[strongest], 0.05)
  }
})

test_that("a lone signal moves freely between two copies", {
  data <- seeded_problem(1, 100, 4, signals = 0)
  data <- list(x = cbind(data$x, data$x[, 1]), y = data$y + 3 * data$x[, 1])
  for (groups in list(NULL, c(1, 2, 2, 2, 3))) {
    prior <- prior_spike_slab(0.001, 9, groups = groups)
    fit <- fit_fixed(data, "gibbs", prior, draws = 500)
    expect_gt(summary(fit)$coefficients["x1", "ess"], 1000)
  }
})

test_that("a switch is announced in one message, with no warning from EP", {
  data <- seeded_problem(1, 100, 20, 0.99)
  for (prior in list(prior_spike_slab(0.15, 1), prior_horseshoe(0.01))) {
    expect_warning(
      messages <- capture_messages(fit <- fit_fixed(data, "auto", prior, max_iter = 2)), NA
    )
    expect_identical(messages, "Switching to Gibbs sampling, because EP did not converge.\n")
    expect_identical(fit$method, "gibbs")
  }
  expect_message(fit_fixed(data, "auto"), "pairs of predictors", class = "slabep_switched")
  expect_output(print(fit_fixed(data, "ep")), "Caution")
})

test_that("an easy problem stays on EP, in silence and without random numbers", {
  data <- seeded_problem(1, 200, 20, 0)
  seed <- .Random.seed
  for (prior in list(prior_spike_slab(), prior_horseshoe())) {
    expect_silent(fit <- slab(data$x, data$y, prior))
    expect_identical(fit$method, "ep")
  }
  expect_identical(.Random.seed, seed)
})

test_that("an inclusion rate tuned to 1 does not pass for certainty", {
  set.seed(1)
  expect_message(fit <- slab(mtcars[-1], mtcars$mpg), "near 1")
  expect_lt(min(pip(fit)), 0.7)
})

test_that("a long run is announced, and shows progress even in a script", {
  data <- seeded_problem(1, 100, 20, 0.99)
  first <- tryCatch(fit_fixed(data, "auto", draws = 1e9), message = conditionMessage)
  expect_match(first, "That may take [0-9]+ minutes")
  meter <- new_meter(NULL)
  environment(meter$show)$due <- 0
  expect_message(meter$show("Sampling: 1%", long = TRUE), class = "slabep_progress")
})

test_that("the default stops tuning where EP fails on a steep rise, and samples", {
  data <- seeded_problem(2, 200, 400, 0.95, signals = 4)
  passes <- function(method) {
    count <- 0
    control <- resolve_control(slab_control(draws = 200))
    control$meter$on_pass <- function(done) count <<- count + 1
    problem <- new_problem(data$x, data$y, TRUE, TRUE)
    fixed <- c(prior_spike_slab()$hyper, noise_var = NA)
    expect_named(quietly(method(problem, prior_spike_slab(), fixed, control))$doubt, "edge")
    count
  }
  expect_lt(passes(fit_auto), passes(fit_ep) / 2)
})

test_that("a doubted fit stays with EP, and warns, if sampling would take many hours", {
  data <- seeded_problem(1, 100, 20, 0.99)
  expect_warning(
    fit <- fit_fixed(data, "auto", prior_spike_slab(0.15, 1), burn_in = 1e9, chains = 100),
    "hours",
    class = "slabep_warning"
  )
  expect_identical(fit$method, "ep")
})
