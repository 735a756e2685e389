test_that("the bound never falls, and never exceeds the evidence", {
  for (seed in 1:20) {
    data <- seeded_problem(seed, c(8, 50)[seed %% 2 + 1], 10, c(0, 0.5, 0.9)[seed %% 3 + 1])
    fit <- fit_fixed(data, "vb")
    expect_lte(log_evidence(fit), enumerate_models(data, 0.3, 1, 1)$log_evidence)
    problem <- new_problem(data$x, data$y, TRUE, TRUE)
    hyper <- c(inclusion = 0.3, slab_var = 0.5, noise_var = 0.2)
    options <- options_of(tol = 1e-8)
    bounds <- vb_run(problem, prior_spike_slab(), hyper, options, rnorm(10))$bounds
    expect_gt(min(diff(bounds)), -1e-10)
    expect_equal(
      vb_run(with_gram(problem, options), prior_spike_slab(), hyper, options)$mean,
      vb_run(problem, prior_spike_slab(), hyper, options)$mean
    )
  }
})

test_that("the bound is labelled as one", {
  fit <- fit_fixed(seeded_problem(1), "vb")
  expect_named(log_evidence(fit), "lower_bound")
  expect_output(print(fit), "lower bound")
})

test_that("SS-VB matches varbvs", {
  skip_if_not_installed("varbvs")
  for (seed in 1:4) {
    data <- seeded_problem(seed, 200, c(30, 250)[seed %% 2 + 1], 0, signals = 5)
    fit <- slab(
      data$x, data$y, prior_spike_slab(0.05, 0.6),
      method = "vb", noise_var = 1.2,
      standardize = FALSE
    )
    peer <- varbvs::varbvs(
      data$x, NULL, data$y,
      sigma = 1.2, sa = 0.5, logodds = log10(0.05 / 0.95), tol = 1e-8, verbose = FALSE
    )
    expect_within(c(pip(fit), coef(fit)[-1]), c(peer$pip, peer$beta), 1e-3)
    # varbvs counts all n rows, and the volume of the intercept.
    expect_within(log_evidence(fit) - log(2 * pi * 1.2 * 200) / 2, peer$logw, 1e-3)
  }
})
