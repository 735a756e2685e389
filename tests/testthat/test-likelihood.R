class_tilt <- function(name, mean, var, sign = 1) {
  hyper <- if (name == "step") 0.1 else numeric()
  .Call(C_tilt, name, hyper, mean, var, rep_len(sign, length(mean)))
}

test_that("each likelihood's moments match numerical integration", {
  cavities <- expand.grid(mean = c(-30, -8, -2, -0.3, 0, 1, 6), var = c(0.01, 0.5, 1, 1.01, 9, 400))
  for (name in names(links)) {
    exact <- mapply(
      integrated_moments, list(links[[name]]$log_probability), cavities$mean, cavities$var
    )
    for (sign in c(1, -1)) {
      actual <- class_tilt(name, sign * cavities$mean, cavities$var, sign)
      expect_within(actual$log_normalizer, exact[1, ], 1e-6)
      expect_within((sign * actual$mean - exact[2, ]) / sqrt(exact[3, ]), 0, 1e-6)
      expect_within(actual$var / exact[3, ], 1, 1e-6)
    }
  }
})

test_that("MacKay's approximation is within its stated bounds", {
  cavities <- expand.grid(mean = seq(-40, 40, by = 0.25), var = 10^seq(-2, 3, by = 0.25))
  exact <- class_tilt("logit", cavities$mean, cavities$var)
  cheap <- class_tilt("mackay", cavities$mean, cavities$var)
  expect_within(exp(cheap$log_normalizer), exp(exact$log_normalizer), 0.02)
  likely <- exact$log_normalizer > log(0.2)
  expect_within(((cheap$mean - exact$mean) / sqrt(cavities$var))[likely], 0, 0.15)
})

test_that("the likelihoods are stable in the far tails", {
  cavities <- expand.grid(mean = c(-1e8, -1e4, -700, 700, 1e8), var = c(1e-10, 1, 50, 1e10))
  for (name in c(names(links), "mackay")) {
    actual <- class_tilt(name, cavities$mean, cavities$var)
    expect_true(all(is.finite(unlist(actual)) & actual$var > 0 & actual$log_normalizer < 1e-12))
  }
  expect_equal(class_tilt("probit", -1e4, 1)$log_normalizer, pnorm(-1e4 / sqrt(2), log.p = TRUE))
  expect_equal(class_tilt("logit", -1e4, 9)$mean, -1e4 + 9)
})

test_that("a family may be an object, a function or a name", {
  data <- seeded_classes(1, 40, 3)
  fit <- function(family) coef(slab(data$x, data$y, prior_normal(1), family))
  expect_identical(fit("binomial"), fit(binomial()))
  expect_identical(fit(binomial), fit(binomial("logit")))
  expect_identical(fit(binomial_step), fit(binomial_step()))
  expect_refusal(fit(binomial("cloglog")), "probit.*not binomial\\(\"cloglog\"\\)")
  expect_refusal(binomial_step(0.5), "`label_noise`")
})

test_that("what classes do not offer is refused, with what they do", {
  data <- seeded_classes(1, 40, 3)
  fit <- function(..., family = probit) slab(data$x, data$y, ..., family = family)
  expect_refusal(fit(method = "vb"), "beyond gaussian")
  expect_refusal(fit(prior_ard()), "every prior but prior_ard")
  expect_refusal(fit(method = "gibbs", family = binomial_step()), "not offered for the step link")
  expect_refusal(fit(noise_var = 1), "`noise_var` is for gaussian")
  expect_refusal(fit(control = slab_control(temperatures = 3)), "`temperatures`")
  expect_refusal(fit(control = slab_control(memory = 1e-6)), "memory")
})
