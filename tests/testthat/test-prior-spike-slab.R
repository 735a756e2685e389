test_that("prior odds give each predictor its own inclusion rate, in every method", {
  data <- seeded_problem(2, 40, 8, 0)
  odds <- c(10, 0.1, 1, 1, 50, 1, 0.01, 3)
  exact <- enumerate_models(data, plogis(qlogis(0.3) + log(odds)), 1, 1)
  for (method in c("ep", "gibbs", "epf", "vb")) {
    fit <- fit_fixed(data, method, prior_spike_slab(0.3, 1, odds))
    close <- method %in% c("ep", "gibbs")
    expect_within(pip(fit), exact$pip, if (close) 0.015 else 0.1)
    if (method == "gibbs") next
    expect_within(log_evidence(fit), exact$log_evidence, if (close) 0.03 else 0.6)
  }
})

test_that("the pairwise check takes the odds into account", {
  data <- seeded_problem(3, 20, 2, 0.9, signals = 1)
  fit <- fit_fixed(data, "ep", prior_spike_slab(0.3, 1, c(5, 0.5)), tol = 1e-10)
  exact <- enumerate_models(data, plogis(qlogis(0.3) + log(c(5, 0.5))), 1, 1)
  expect_equal(fit$diagnostics$pair_shift, max(abs(pip(fit) - exact$pip)), tolerance = 1e-5)
})

test_that("odds follow their names, past constant columns", {
  x <- cbind(flat = 1, mtcars[-1])
  fit_with <- function(odds) {
    pip(slab(x, mtcars$mpg, prior_spike_slab(0.3, odds = odds), method = "ep"))
  }
  expect_identical(fit_with(c(hp = 5, cyl = 2)), fit_with(c(9, 2, 1, 5, rep(1, 7))))
  expect_refusal(fit_with(c(power = 5)), "`power`")
  expect_refusal(fit_with(1:3), "3 predictors but there are 11")
  for (bad in list(0, NA, Inf, "2", c(1, -1))) {
    expect_refusal(prior_spike_slab(odds = bad), "`odds`")
  }
})
