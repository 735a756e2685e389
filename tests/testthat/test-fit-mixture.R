# Few rows leave the number of predictors open, so EP and the sampler each have a part.
data <- seeded_problem(6, 30, 120, 0.9, signals = 3)
new <- seeded_problem(5, 6, 120, 0.9)$x
mixed <- starting_with_ep(slab(data$x, data$y))
whole <- slab(data$x, data$y, method = "gibbs", control = slab_control(draws = 6000))

test_that("a mixture gives the answers of the sampler alone", {
  expect_within(mixed$components[[1]]$weight, 0.5, 0.45)
  expect_within(pip(mixed), pip(whole), 0.05)
  expect_within(mixed$size, whole$size, 0.12)
  sd <- summary(whole)$coefficients$sd
  expect_within((coef(mixed) - coef(whole)) / sd, 0, 0.25)
  expect_within(median(summary(mixed)$coefficients$sd / sd), 1, 0.15)
  ours <- predict(mixed, new, se.fit = TRUE)
  theirs <- predict(whole, new, se.fit = TRUE)
  expect_within((ours$fit - theirs$fit) / theirs$se.fit, 0, 0.15)
  expect_within(ours$se.fit / theirs$se.fit, 1, 0.15)
})

test_that("the methods on a mixture agree with each other", {
  expect_equal(unname(diag(vcov(mixed))), summary(mixed)$coefficients$sd^2)
  rows <- cbind(1, new)
  expect_equal(
    unname(predict(mixed, new, se.fit = TRUE)$se.fit^2), rowSums(rows %*% vcov(mixed) * rows)
  )
  expect_equal(fitted(mixed), predict(mixed, data$x))
  sample <- draws(mixed)
  expect_within(colMeans(sample[, -1] != 0), pip(mixed), 0.08)
  rates <- draws(mixed, what = "hyperparameters")[, "inclusion"]
  expect_within(mean(rates > mixed$components[[1]]$rates[1]), mixed$components[[1]]$weight, 0.01)
  expect_gt(cor(rates, rowSums(sample != 0)), 0.8)
  ends <- confint(mixed)
  expect_gt(mean(t(sample) >= ends[, 1] & t(sample) <= ends[, 2]), 0.94)
  expect_true(is.finite(log_evidence(mixed)))
  expect_s3_class(credible_sets(mixed), "data.frame")
  expect_identical(unserialize(serialize(mixed, NULL)), mixed)
})

test_that("a fit says how many predictors matter, and whether it knows", {
  expect_output(print(mixed), "that matter.*open.*error.*posterior: Gibbs.*posterior: EP")
  clear <- seeded_problem(1, 300, 50, 0, signals = 0)
  fit <- slab(clear$x, clear$y + rowSums(clear$x[, 1:5]))
  expect_identical(summary(fit)$size[["lower"]], 5)
  expect_lt(summary(fit)$size[["upper"]], 10)
  expect_false(any(grepl("open", capture.output(fit))))
  pdf(NULL)
  on.exit(dev.off())
  for (own in list(fit, mixed)) expect_identical(plot(own, "size"), own)
  expect_refusal(plot(slab(data$x, data$y, method = "ep"), "size"), "auto")
})

test_that("a component may be split into any number without changing an answer", {
  split <- mixed
  halves <- lapply(mixed$components, function(own) replace(own, "weight", own$weight / 2))
  split$components <- rep(halves, each = 2)
  expect_equal(vcov(split), vcov(mixed))
  expect_equal(predict(split, new, se.fit = TRUE), predict(mixed, new, se.fit = TRUE))
  expect_within(confint(split), confint(mixed), 0.15 * diff(range(confint(mixed))))
  expect_within(colMeans(draws(split)[, -1] != 0), pip(mixed), 0.08)
  expect_length(grep("of the posterior", capture.output(split)), 4)
})

test_that("draws that have to be repeated are declared", {
  expect_silent(draws(mixed, stored_draws(mixed)$most))
  expect_warning(draws(mixed, 1e5, "hyperparameters"), class = "slabep_repeated_draws")
})

test_that("the error is the sum of its terms, which the summary shows", {
  expect_named(mixed$error_terms, c("approximation", "integration", "weights", "monte_carlo"))
  expect_equal(sum(mixed$error_terms), mixed$error)
  expect_true(all(mixed$error_terms > 0))
  expect_output(print(summary(mixed)), "approximation +integration +weights +monte_carlo")
  expect_setequal(summary(mixed)$plan$method, c("ep", "gibbs"))
})
