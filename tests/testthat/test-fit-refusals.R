data <- door_data()
fits <- c(
  lapply(regression_doors, function(door) door(data$x, data$y)),
  list(slab_network(cbind(data$x, y = data$y)), slab_factors(data, 1))
)

test_that("every generic gives numbers or a classed refusal, on every class", {
  generics <- list(
    coef, confint, deviance, df.residual, fitted, logLik, nobs, predict, residuals, sigma, vcov
  )
  for (fit in fits) {
    for (generic in generics) {
      value <- tryCatch(unlist(generic(fit)), slabep_not_offered = function(error) 0)
      expect_true(is.numeric(value) && length(value) > 0 && all(is.finite(value)))
    }
    expect_false(inherits(summary(fit), "summaryDefault"))
  }
  expect_output(print(summary(fits$gp)), "Gaussian process.*observed")
})

test_that("the deviance is that of lm() and glm() under a wide prior", {
  weights <- rep(1:2, 20)
  fit <- slab(data$x, data$y, prior_normal(1e8), weights = weights)
  expect_equal(deviance(fit), deviance(lm(data$y ~ ., data$x, weights = weights)), tolerance = 1e-4)
  probability <- fitted(fits$classes)
  expect_equal(deviance(fits$classes), -2 * sum(dbinom(over_median(data$y), 1, probability, TRUE)))
})

test_that("arguments that mean nothing are pointed out", {
  for (fit in fits[names(fits) != "gp"]) expect_warning(coef(fit, s = "lambda.min"), "`s`")
  expect_warning(fitted(fits$matrix, newdata = data$x), "`newdata`", class = "slabep_warning")
  expect_silent(vcov(fits$matrix, complete = FALSE))
})

test_that("every model refuses what is over the limit on memory, before it allocates any", {
  too_large <- function(code) expect_error(code, "limit of .* GB", class = "slabep_too_large")
  huge <- Matrix::sparseMatrix(1:3, 1:3, x = 1, dims = c(60000, 60000))
  y <- rep(0:1, 30000)
  too_large(slab(huge, y))
  too_large(slab_gp(huge, y))
  too_large(slab_network(huge))
  too_large(slab_factors(huge))
  too_large(slab_multitask(huge, list(y), 1))
  too_large(slab_sufficient(huge, y, 1, 100))
  too_large(slab(V1 ~ .^2, as.data.frame(matrix(1, 2, 3000))))
  too_large(slab(y ~ factor(i) * factor(j), data.frame(y, i = 1:600, j = 1:500)))
  too_large(vcov(fits$matrix, memory = 1e-8))
  too_large(draws(fits$matrix, 1e9))
  too_large(feature_correlation(fits$multitask, memory = 1e-8))
})
