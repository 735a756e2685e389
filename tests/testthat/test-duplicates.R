# Seven columns, each several times and with either sign, among some that have no copy.
twinned_problem <- function(seed, n) {
  data <- seeded_problem(seed, n, 20, 0.3)
  data$x[abs(data$x) < 0.3] <- 0
  copies <- data$x[, sample(7, 25, replace = TRUE)] * rep(sample(c(-2, 1), 25, TRUE), each = n)
  list(x = cbind(data$x, copies)[, sample(45)], y = data$y)
}

expect_same_ep <- function(problem, hyper) {
  control <- resolve_control(slab_control(tol = 1e-9))
  prior <- prior_spike_slab()
  merged <- with_distinct_columns(with_duplicates(problem, prior))
  expect_equal(sum(merged$distinct$d, merged$whole$distinct$d - 1), 20)
  runs <- lapply(list(merged, problem), function(own) {
    run <- own$likelihood$ep_model(own, prior, hyper, control)$finish(hyper, NULL)
    run[c("converged", "log_evidence", "gradient", "mean", "var", "inclusion", "root")]
  })
  expect_true(runs[[1]]$converged)
  expect_equal(runs[[1]], runs[[2]], tolerance = 1e-6)
}

test_that("EP on the distinct columns is EP on all of them", {
  hyper <- c(inclusion = 0.4, slab_var = 0.03, noise_var = 0.6)
  for (seed in 1:4) {
    # There are fewer distinct columns than rows, or more.
    data <- twinned_problem(seed, c(12, 30)[1 + seed %% 2])
    x <- if (seed > 2) as_predictors(Matrix::Matrix(data$x, sparse = TRUE)) else data$x
    expect_same_ep(new_problem(x, data$y, TRUE, TRUE), hyper)
    signs <- sign(data$y - median(data$y))
    likelihood <- likelihood_of(list(family = binomial("probit")))
    expect_same_ep(latent_problem(x, signs, 0 * signs, likelihood, TRUE, TRUE, NULL), hyper[1:2])
  }
})

test_that("the default gives copies equal probabilities, whichever engine it uses", {
  data <- twinned_problem(5, 30)
  set <- apply(abs(cor(data$x)) > 1 - 1e-9, 1, which.max)
  for (error in c(0.05, 0.9)) {
    fit <- slab(data$x, data$y, control = slab_control(error = error))
    expect_equal(unname(pip(fit)), unname(pip(fit))[set])
  }
})

test_that("the threads that tilt the sites change no digit", {
  data <- seeded_problem(1, 20, 2000)
  prior <- prior_spike_slab(0.1, 0.01)
  pips <- lapply(1:2, function(threads) pip(fit_fixed(data, prior = prior, threads = threads)))
  expect_identical(pips[[1]], pips[[2]])
})
