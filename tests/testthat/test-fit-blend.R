# Few rows leave the number of predictors open, so EP and the sampler each have a part.
data <- seeded_problem(6, 30, 120, 0.9, signals = 3)
new <- seeded_problem(5, 6, 120, 0.9)$x
blend <- slab(data$x, data$y)
whole <- slab(data$x, data$y, method = "gibbs", control = slab_control(draws = 2000))

test_that("a blend gives the answers of the sampler alone", {
  expect_within(blend$blend$share, 0.5, 0.45)
  expect_within(pip(blend), pip(whole), 0.05)
  expect_within(blend$size, whole$size, 0.12)
  sd <- summary(whole)$coefficients$sd
  expect_within((coef(blend) - coef(whole)) / sd, 0, 0.25)
  expect_within(median(summary(blend)$coefficients$sd / sd), 1, 0.15)
  ours <- predict(blend, new, se.fit = TRUE)
  theirs <- predict(whole, new, se.fit = TRUE)
  expect_within((ours$fit - theirs$fit) / theirs$se.fit, 0, 0.15)
  expect_within(ours$se.fit / theirs$se.fit, 1, 0.15)
})

test_that("the methods on a blend agree with each other", {
  expect_equal(unname(diag(vcov(blend))), summary(blend)$coefficients$sd^2)
  rows <- cbind(1, new)
  expect_equal(
    unname(predict(blend, new, se.fit = TRUE)$se.fit^2), rowSums(rows %*% vcov(blend) * rows)
  )
  expect_equal(fitted(blend), predict(blend, data$x))
  sample <- draws(blend)
  expect_within(colMeans(sample[, -1] != 0), pip(blend), 0.08)
  rates <- draws(blend, what = "hyperparameters")[, "inclusion"]
  expect_within(mean(rates > blend$blend$least_rate), blend$blend$share, 0.01)
  expect_gt(cor(rates, rowSums(sample != 0)), 0.8)
  ends <- confint(blend)
  expect_gt(mean(t(sample) >= ends[, 1] & t(sample) <= ends[, 2]), 0.94)
  expect_true(is.finite(log_evidence(blend)))
  expect_s3_class(credible_sets(blend), "data.frame")
  expect_identical(unserialize(serialize(blend, NULL)), blend)
})

test_that("a fit says how many predictors matter, and whether it knows", {
  expect_output(print(blend), "EP covers inclusion over.*Predictors that matter.*open.*error")
  clear <- seeded_problem(1, 300, 50, 0, signals = 0)
  fit <- slab(clear$x, clear$y + rowSums(clear$x[, 1:5]))
  expect_identical(summary(fit)$size[["lower"]], 5)
  expect_lt(summary(fit)$size[["upper"]], 10)
  expect_false(any(grepl("open", capture.output(fit))))
  pdf(NULL)
  on.exit(dev.off())
  for (own in list(fit, blend)) expect_identical(plot(own, "size"), own)
  expect_refusal(plot(slab(data$x, data$y, method = "ep"), "size"), "auto")
})
