test_that("out-of-range hyperparameters name themselves", {
  for (bad in list(0, -1, NA, NaN, Inf, "1", c(0.1, 0.2), numeric(), TRUE)) {
    expect_refusal(prior_spike_slab(inclusion = bad), "`inclusion`")
    expect_refusal(prior_spike_slab(slab_var = bad), "`slab_var`")
    expect_refusal(slab(mtcars[-1], mtcars$mpg, noise_var = bad), "`noise_var`")
  }
  expect_refusal(prior_spike_slab(inclusion = 1.5), "at most 1, not 1.5")
})

test_that("other bad arguments name themselves", {
  fit_with <- function(...) slab(mtcars[-1], mtcars$mpg, ...)
  expect_refusal(fit_with(prior = prior_spike_slab), "`prior`")
  expect_refusal(fit_with(method = "mcmc"), "\"ep\"")
  expect_refusal(fit_with(family = Gamma()), "not Gamma")
  expect_refusal(fit_with(family = gaussian("log")), "identity")
  expect_refusal(fit_with(intercept = NA), "`intercept`")
  expect_refusal(fit_with(control = list(tol = 1)), "`control`")
  expect_refusal(fit_with(standardise = FALSE), "Unknown argument `standardise`.*`standardize`")
  for (extract in list(pip, log_evidence, hyperparameters)) expect_refusal(extract(1), "`fit`")
})
