data <- seeded_classes(2, 50, 70)
fit <- slab(data$x, factor(data$y, labels = c("no", "yes")), prior_normal(0.1), probit)

test_that("probabilities integrate over the posterior", {
  new <- rbind(data$x[1:2, ] * 2, NA)
  for (link in links) {
    fit <- quietly(slab(data$x, data$y, prior_normal(0.1), link$family))
    latent <- predict(fit, new, se.fit = TRUE)
    expect_equal(latent$se.fit^2, rowSums((cbind(1, new) %*% vcov(fit)) * cbind(1, new)))
    z <- qnorm(ppoints(1e5))
    expected <- colMeans(exp(link$log_probability(t(latent$fit + outer(latent$se.fit, z)))))
    expect_equal(predict(fit, new, type = "response"), expected, tolerance = 1e-4)
    expect_identical(predict(fit, new, type = "class"), as.numeric(expected > 0.5))
    expect_equal(predict(fit, type = "response"), predict(fit, data$x, type = "response"))
  }
})

test_that("a probability's interval is the linear predictor's, transformed", {
  ends <- function(type) predict(fit, data$x, interval = "confidence", type = type)[, -1]
  expect_equal(ends("response"), pnorm(ends("link")))
  expect_refusal(predict(fit, interval = "prediction"), "no prediction interval")
  expect_refusal(predict(fit, type = "class", se.fit = TRUE), "without `se.fit`")
  expect_refusal(predict(slab(data$x, data$y, prior_normal()), type = "class"), "two classes")
})

test_that("leave-one-out probabilities match real refits", {
  fit <- slab_plain(data, prior_laplace(0.2), probit)
  refitted <- sapply(1:15, function(i) {
    refit <- slab_plain(list(x = data$x[-i, ], y = data$y[-i]), prior_laplace(0.2), probit)
    predict(refit, data$x[i, ], type = "response")
  })
  expect_within(fitted(fit, "loo")[1:15], refitted, 0.02)
})

test_that("the everyday methods work on classes", {
  expect_output(print(summary(fit)), "Probit regression.*\"yes\" rather than \"no\"")
  expect_equal(fitted(fit) + residuals(fit), data$y)
  simulated <- simulate(fit, 400, seed = 1)
  expect_identical(levels(simulated$sim_1), c("no", "yes"))
  expect_within(rowMeans(simulated == "yes"), fitted(fit), 0.1)
  set.seed(1)
  expect_equal(cov(draws(fit, 20000))[1:3, 1:3], vcov(fit)[1:3, 1:3], tolerance = 0.05)
  expect_true(all(confint(fit)[, 1] < coef(fit)))
  withr::local_pdf(NULL)
  expect_identical(plot(fit, c("pip", "coef", "loo")), fit)

  strong <- slab(
    data$x, data$x[, 9] + rnorm(50, sd = 0.3) > 0, prior_spike_slab(0.02, 4), probit, "ep"
  )
  expect_identical(credible_sets(strong)$predictors, list("x9"))
})

test_that("broom and loo read classes", {
  skip_if_not_installed("generics")
  skip_if_not_installed("loo")
  expect_equal(generics::augment(fit)$.fitted, fitted(fit))
  expect_identical(generics::glance(fit)$sigma, 1)
  expect_equal(loo::loo(fit)$estimates[[1]], sum(log(1 - abs(residuals(fit, "loo")))))
})

test_that("the engine for logistic_reg() predicts as slab() does", {
  skip_if_not_installed("parsnip")
  cars <- transform(mtcars, am = factor(am, labels = c("auto", "manual")))
  model <- parsnip::set_engine(parsnip::logistic_reg(), "slabep", prior = prior_normal(1))
  fitted <- parsnip::fit(model, am ~ wt + hp, data = cars)
  own <- slab(am ~ wt + hp, cars, prior_normal(1), binomial())
  expect_equal(predict(fitted, cars, type = "prob")$.pred_manual, unname(fitted(own)))
  expect_equal(predict(fitted, cars)$.pred_class, unname(predict(own, type = "class")))
  expect_equal(
    predict(fitted, cars[1, ], type = "conf_int")$.pred_upper_auto,
    1 - predict(own, cars[1, ], interval = "confidence", type = "response")[[2]]
  )
  model <- parsnip::set_engine(model, "slabep", family = binomial("probit"), method = "ep")
  expect_identical(parsnip::fit(model, am ~ wt, data = cars)$fit$family$link, "probit")
})
