test_that("a wide fit's own rows have the variances that they would as new rows", {
  widened <- 0
  for (seed in 1:12) {
    data <- seeded_problem(seed, 25, 60)
    x <- if (seed %% 2 == 0) data$x else Matrix::Matrix(data$x * (data$x > 0.7), sparse = TRUE)
    fit <- quietly(slab(
      x, data$y, prior_spike_slab(0.1, 1),
      method = "ep", noise_var = 1, weights = if (seed %% 3 == 0) rexp(25),
      keep = if (seed > 6) 2:3, intercept = seed %% 4 != 1
    ))
    expect_equal(predict(fit, se.fit = TRUE), predict(fit, x, se.fit = TRUE))
    widened <- widened + length(posterior_of(fit)$covariance$widened)
  }
  expect_gt(widened, 0)
})
