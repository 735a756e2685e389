test_that("the sampler's answers match enumeration", {
  for (n in c(5, 30)) {
    data <- seeded_problem(n, n, 9, 0.95)
    exact <- enumerate_models(data, 0.3, 1, 1)
    moments <- exact_moments(data, exact$weights, 1, 1)
    fit <- fit_fixed(data, "gibbs", draws = 5000)
    expect_within(pip(fit), exact$pip, 0.02)
    expect_within(coef(fit), moments$mean, 0.02)
    expect_within(vcov(fit), moments$covariance, 0.03)
    expect_true(fit$converged)
    expect_within(log_evidence(fit), exact$log_evidence, 0.3)
  }
})

test_that("the seed fixes the result, at any number of threads", {
  data <- seeded_problem(1, 20, 60, 0.9)
  for (prior in list(prior_spike_slab(), prior_horseshoe())) {
    run <- function(seed, threads) {
      set.seed(seed)
      control <- slab_control(
        draws = 100, burn_in = 20, chains = 3, temperatures = 2, threads = threads
      )
      posterior_of(quietly(slab(data$x, data$y, prior, method = "gibbs", control = control)))
    }
    expect_identical(run(1, 1), run(1, 2))
    expect_false(identical(run(1, 2), run(2, 2)))
  }
})

test_that("draws() agree with the other methods on a sampled fit", {
  data <- seeded_problem(1, 40, 12, 0.8)
  x <- cbind(3 * data$x + 2, 1)
  for (prior in list(prior_spike_slab(), prior_horseshoe())) {
    fit <- slab(x, 5 * data$y, prior, method = "gibbs", control = slab_control(draws = 1000))
    sample <- draws(fit)
    sd <- summary(fit)$coefficients$sd
    expect_identical(dimnames(sample), list(NULL, names(coef(fit))))
    expect_identical(nrow(sample), 4000L)
    expect_within(((colMeans(sample) - coef(fit)) / sd)[1:13], 0, 0.1)
    expect_equal(cov(sample)[-1, -1], vcov(fit)[-1, -1])
    expect_equal(unname(apply(sample, 2, sd)), sd, tolerance = 0.05)
    expect_equal(
      predict(fit, x, se.fit = TRUE)$se.fit, apply(cbind(1, x) %*% t(sample), 1, sd),
      tolerance = 0.05
    )
    expect_identical(draws(fit, 4), sample[1000 * 1:4, ])
    expect_equal(
      mean(draws(fit, what = "hyper")[, "noise_var"]), hyperparameters(fit)[["noise_var"]]
    )
    included <- if (has_spike(prior)) {
      sample[, -1] != 0
    } else {
      abs(t(t(sample[, -1]) * apply(x, 2, sd))) > 0.5 * sd(data$y)
    }
    expect_within(pip(fit), colMeans(included), 0.03)
    expect_output(print(summary(fit)), "rhat +ess")
    expect_refusal(draws(fit, 4001), "kept 4,000 draws")
  }
})

test_that("spike-and-slab draws are stored sparsely", {
  data <- seeded_problem(1, 50, 1000)
  fit <- fit_fixed(data, "gibbs", prior_spike_slab(0.003, 1), draws = 500)
  expect_lt(as.numeric(object.size(posterior_of(fit))), 0.05 * 8 * length(draws(fit)))
})

test_that("a fixed hyperparameter stays fixed", {
  data <- seeded_problem(1)
  fit <- slab(data$x, data$y, prior_spike_slab(slab_var = 2), method = "gibbs")
  expect_equal(apply(draws(fit, what = "hyperparameters"), 2, sd) > 1e-12, fit$learnt)
  expect_identical(hyperparameters(fit)[["slab_var"]], 2)
})

test_that("too short a run warns", {
  data <- seeded_problem(1)
  expect_warning(
    fit <- fit_fixed(data, "gibbs", draws = 10), "R-hat",
    class = "slabep_not_converged"
  )
  expect_false(fit$converged)
})

test_that("a run goes on until it meets its error, and stops at its budget", {
  data <- seeded_problem(1, 30, 9, 0.95)
  exact <- enumerate_models(data, 0.3, 1, 1)$pip
  fits <- lapply(c(0.05, 0.003), function(error) fit_fixed(data, "gibbs", error = error))
  expect_gt(fits[[2]]$iterations, 4 * fits[[1]]$iterations)
  expect_lt(fits[[2]]$error, 0.003)
  expect_within(pip(fits[[2]]), exact, 0.003)
  expect_warning(
    fit <- fit_fixed(data, "gibbs", error = 0.001, budget = 1e8), "may be off by 0.0.*`budget`",
    class = "slabep_not_converged"
  )
  expect_within(pip(fit), exact, 0.05)
})

test_that("chains that stay in different modes get tempering", {
  control <- resolve_control(slab_control())
  temperatures <- function(tempers) {
    sampler <- list(
      schedule = first_schedule(control), is_thorough = FALSE, tempers = tempers, width = 1,
      start = function() list(guess = 1), cost = function(...) 1e8,
      advance = function(from, schedule, ...) {
        state <- list(local = matrix(0, 1, 4))
        list(state = state, guess = 1, chain = 1:4, schedule = schedule)
      },
      mixing = function(run) list(rhat = 3 / length(run$schedule$temperatures), ess = 9),
      error = function(run) list(random = 0, influence = 1)
    )
    budget <- new_budget(NULL, list(budget = 1.2e9))
    run <- first_run(sampler, budget, control)
    sample_to_goal(sampler, run, budget, control)$schedule$temperatures
  }
  expect_length(temperatures(TRUE), 24)
  expect_length(temperatures(FALSE), 1)
})

test_that("the centred hyperprior follows EP's values, and the default does not", {
  data <- seeded_problem(2, 40, 60, 0, signals = 20)
  problem <- new_problem(data$x, data$y, TRUE, TRUE)
  rate_from <- function(start, hyperprior) {
    control <- resolve_control(slab_control(draws = 2000, hyperprior = hyperprior))
    fixed <- c(prior_spike_slab()$hyper, noise_var = NA)
    pilot <- pilot_fit(problem, prior_spike_slab(), fixed, control)
    pilot$hyper[["inclusion"]] <- start
    mean(fit_gibbs(problem, prior_spike_slab(), fixed, control, pilot)$inclusion)
  }
  expect_within(rate_from(0.02, "default"), rate_from(0.5, "default"), 0.03)
  expect_lt(rate_from(0.02, "centred"), rate_from(0.5, "centred") - 0.06)
})

test_that("tempering recovers a spike signal", {
  skip_on_cran()
  set.seed(36)
  control <- slab_control(temperatures = 30, draws = 300, chains = 2)
  expect_lt(
    recover_spikes(simulate_spikes(FALSE), method = "gibbs", control = control)[["error"]], 0.03
  )
})

test_that("R-hat and effective sample size match theory and the package posterior", {
  set.seed(1)
  slow <- replicate(4, arima.sim(list(ar = 0.8), 50001))
  expect_equal(.Call(C_mixing, matrix(slow), 4)$ess, 200004 * 0.2 / 1.8, tolerance = 0.15)
  expect_identical(.Call(C_mixing, matrix(0.1, 40), 4), list(rhat = NaN, ess = NaN))
  skip_if_not_installed("posterior")
  for (draws in list(slow, slow + rep(0:3, each = 50001), matrix(rnorm(4000), 1000))) {
    ours <- .Call(C_mixing, matrix(draws), 4)
    expect_equal(ours$rhat, posterior::rhat_basic(draws))
    expect_equal(ours$ess, posterior::ess_basic(draws), tolerance = 0.02)
  }
})

test_that("the horseshoe's draws stay in the posterior where its variances are far apart", {
  for (seed in 1:3) {
    set.seed(seed)
    x <- matrix(rnorm(40 * 8), 40) + 2 * rnorm(40)
    y <- x[, 1] - x[, 2] + 1e-4 * rnorm(40)
    fit <- slab(x, y, prior_horseshoe(), method = "gibbs", noise_var = 1e-8)
    # The prior shrinks the other six, so the two are known better than by least squares on all.
    errors <- 1e-4 * sqrt(diag(solve(crossprod(cbind(1, x)))))[2:3]
    gaps <- abs(t(draws(fit)[, 2:3]) - c(1, -1)) / errors
    expect_lt(max(gaps), 7)
    expect_true(all(apply(draws(fit)[, 2:3], 2, sd) < errors))
  }
})
