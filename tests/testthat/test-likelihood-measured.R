test_that("Student's site and its gradient match numerical integration", {
  set.seed(1)
  for (trial in 1:40) {
    hyper <- c(exp(runif(1, -4, 2)), exp(runif(1, 0, 6)))
    var <- exp(runif(1, -4, 3))
    y <- rt(1, 1) * sqrt(var + hyper[1])
    f <- sort(c(
      seq(-12, 12, length.out = 2e4) * sqrt(var),
      y + sinh(seq(-6, 6, length.out = 2e4)) * sqrt(hyper[1])
    ))
    mass <- dnorm(f, 0, sqrt(var)) * dt((y - f) / sqrt(hyper[1]), hyper[2]) / sqrt(hyper[1]) *
      (c(diff(f), 0) + c(0, diff(f))) / 2
    site <- .Call(C_tilt, "student", hyper, 0, var, c(y, y))
    mean <- sum(mass * f) / sum(mass)
    expect_within(site$log_normalizer, log(sum(mass)), 1e-3)
    expect_within((site$mean - mean) / sqrt(site$var), 0, 1e-3)
    expect_equal(site$var, sum(mass * (f - mean)^2) / sum(mass), tolerance = 1e-3)
  }
})

test_that("outliers are downweighted and named, and a Gaussian fit's summary points there", {
  set.seed(1)
  x <- matrix(rnorm(80 * 30), 80, dimnames = list(paste0("row", 1:80), NULL))
  y <- 0.6 * x[, 1] + rnorm(80, sd = 0.5)
  expect_false(any(grepl("student_noise", summary(slab(x, y))$overview)))
  y[c(5, 50)] <- c(-6, 6) * sign(x[c(5, 50), 2]) * c(-1, 1)
  expect_match(summary(slab(x, y))$overview, "student_noise", all = FALSE)
  fit <- slab(x, y, family = student_noise())
  expect_equal(unname(which(pip(fit) > 0.5)), 1)
  expect_within(coef(fit)[2], 0.6, 0.12)
  expect_output(print(fit), "downweighted.*row5")
  expect_setequal(order(summary(fit)$noise_weights)[1:2], c(5, 50))
  ends <- predict(fit, x[1:2, ], interval = "prediction", se.fit = TRUE)
  drawn <- rnorm(2e5, ends$fit[1, 1], ends$se.fit[1]) + sigma(fit) * rt(2e5, 4)
  expect_within(ends$fit[1, ], quantile(drawn, c(0.5, 0.025, 0.975)), 0.03)
})

test_that("the degrees of freedom can be learnt, by EP and by the sampler", {
  set.seed(1)
  x <- matrix(rnorm(600 * 2), 600)
  y <- x[, 1] + rt(600, 3)
  for (method in c("ep", "gibbs")) {
    fit <- slab(
      x, y, family = student_noise(NULL), method = method, control = slab_control(draws = 400)
    )
    expect_within(hyperparameters(fit)[c("noise_var", "df")] / c(1, 3), 1, 0.3)
  }
  expect_refusal(student_noise(0.5), "`df`")
})
