test_that("a sampled classifier's probabilities are the mean over its draws, far into the tails", {
  for (link in c("probit", "logit")) {
    for (prior in list(prior_spike_slab(), prior_horseshoe())) {
      data <- seeded_problem(1, 40, 6)
      fit <- quietly(slab(
        cbind(data$x, 1), data$y > 0, prior, binomial(link), "gibbs", keep = 2,
        offset = rnorm(40), control = slab_control(draws = 30, chains = 2)
      ))
      x <- matrix(rnorm(300 * 7), 300)
      offset <- c(seq(-30, 30, 5), rnorm(287))
      scores <- offset + cbind(1, x) %*% t(draws(fit, 60))
      expected <- rowMeans(if (link == "probit") pnorm(scores) else plogis(scores))
      found <- predict(fit, x, type = "response", offset = offset)
      expect_within(found, expected, 1e-7)
      expect_within(log(found), log(expected + 1e-300), 1e-3)
      sparse <- Matrix::Matrix(x, sparse = TRUE)
      expect_equal(predict(fit, sparse, type = "response", offset = offset), found)
      expect_equal(predict(fit, x, TRUE, type = "response", offset = offset)$fit, found)
    }
  }
})

test_that("draws that hold no predictor give the intercept's probability", {
  data <- seeded_problem(1, 40, 3, signals = 0)
  prior <- prior_spike_slab(1e-12, 1)
  fit <- quietly(slab(data$x, data$y > 0, prior, binomial(), "gibbs"))
  expect_within(predict(fit, data$x, type = "response"), mean(data$y > 0), 0.02)
})
