set.seed(1)
x <- scale(matrix(rnorm(60), 30) + rnorm(30), scale = FALSE)
offset <- rnorm(30, sd = 0.5)
y <- as.numeric(0.6 * x[, 1] + offset + rnorm(30) > 0.6)
sample_classes <- function(prior, x, ..., draws = 10000) {
  set.seed(1)
  control <- slab_control(draws = draws)
  slab(x, y, prior, probit, "gibbs", offset = offset, standardize = FALSE, control = control, ...)
}

test_that("the spike-and-slab sampler matches quadrature", {
  skip_on_cran()
  axis <- prior_axis(dnorm, spike = 0.6, step = 0.1)
  exact <- grid_posterior(
    cbind(1, x), y, links$probit, list(flat_axis(step = 0.1), axis, axis), offset
  )
  fit <- sample_classes(prior_spike_slab(0.4, 1), x)
  expect_within(pip(fit), exact$pip[-1], 0.015)
  expect_within(coef(fit), exact$mean, 0.015)
  expect_equal(unname(vcov(fit)), exact$covariance, tolerance = 0.05)
  new <- rbind(c(2, -1), c(-3, 0))
  chance <- colSums(exact$weight * pnorm(exact$points %*% t(cbind(1, new))))
  expect_within(predict(fit, new, type = "response", offset = c(0, 0)), chance, 0.01)
  inverse <- 1 / pnorm(
    (2 * y - 1) * (offset + cbind(1, x) %*% t(exact$points[exact$weight > 1e-12, ]))
  )
  left_out <- 1 / drop(inverse %*% exact$weight[exact$weight > 1e-12])
  expect_within(abs(residuals(fit, "loo")), 1 - left_out, 0.02)
})

test_that("the horseshoe sampler matches quadrature, with a kept predictor", {
  skip_on_cran()
  mixture <- prior_mixture(prior_horseshoe(), c(scale = 0.3), 0.1)
  cuts <- sinh(seq(-6, 6, length.out = 200)) / 40
  below <- drop(pnorm(outer(cuts, sqrt(mixture$variance), `/`)) %*% mixture$weight)
  axis <- list(points = (cuts[-1] + cuts[-200]) / 2, mass = diff(below))
  size <- sqrt(mean(x[, 2]^2))
  kept <- prior_axis(function(w) dnorm(w, sd = 10 / size), step = 0.1, reach = 3)
  exact <- grid_posterior(
    cbind(1, x), y, links$probit, list(flat_axis(step = 0.1, reach = 3), axis, kept), offset
  )
  fit <- sample_classes(prior_horseshoe(0.3), x, keep = 2)
  expect_within(coef(fit), exact$mean, 0.015)
  expect_equal(unname(vcov(fit)), exact$covariance, tolerance = 0.05)
})

test_that("a learnt slab variance is averaged over its prior", {
  skip_on_cran()
  one <- x[, 1, drop = FALSE]
  prior <- prior_spike_slab(0.5)
  fit <- sample_classes(prior, one, intercept = FALSE)
  pilot <- slab(
    one, y, prior, probit, "ep",
    offset = offset, intercept = FALSE, standardize = FALSE,
    control = slab_control(optimizer = "BFGS")
  )
  # An inverse gamma variance worth three observations makes the slab a t distribution.
  spread <- sqrt(hyperparameters(pilot)[["slab_var"]])
  axis <- prior_axis(function(w) dt(w / spread, 3) / spread, spike = 0.5, step = 0.005)
  exact <- grid_posterior(one, y, links$probit, list(axis), offset)
  expect_within(c(pip(fit), coef(fit), vcov(fit)), c(exact$pip, exact$mean, exact$covariance), 0.01)
})

test_that("a sampled fit's covariance and errors are those of its draws", {
  for (shifted in list(x + 100, Matrix::Matrix(x * (x > 0.8), sparse = TRUE))) {
    fit <- quietly(sample_classes(prior_spike_slab(), shifted, keep = 2, draws = 100))
    covariance <- cov(draws(fit))
    rows <- cbind(1, as.matrix(shifted))
    expect_equal(vcov(fit), covariance)
    expect_equal(summary(fit)$coefficients$sd, unname(sqrt(diag(covariance))))
    expect_equal(predict(fit, se.fit = TRUE)$se.fit, sqrt(rowSums((rows %*% covariance) * rows)))
    expect_equal(fitted(fit), rowMeans(pnorm(offset + rows %*% t(draws(fit)))))
    expect_identical(colnames(draws(fit, what = "hyperparameters")), c("inclusion", "slab_var"))
  }
})

test_that("on weakly correlated predictors, EP matches the sampler or is doubted", {
  skip_on_cran()
  for (seed in 1:4) {
    data <- seeded_classes(seed, 150, c(20, 200)[1 + seed %% 2], signals = 4)
    fit <- function(method) {
      slab(data$x, data$y, prior_spike_slab(4 / ncol(data$x), 1), probit, method)
    }
    ep <- fit("ep")
    error <- max(abs(pip(ep) - pip(fit("gibbs"))))
    # Two of the wide problems are nearly separable, and EP is off there. It must say so.
    if (ncol(data$x) == 20 || is.null(ep$doubt)) expect_lt(error, 0.05) else expect_lt(error, 0.25)
  }
})

test_that("where EP is not to be trusted, probit samples and the other links warn", {
  data <- seeded_classes(1, 100, 5, signals = 0)
  copies <- cbind(data$x, data$x[, 1] + rnorm(100, sd = 0.02))
  classes <- 2 * data$x[, 1] + rnorm(100) > 0
  prior <- prior_spike_slab(0.1, 4)
  expect_message(fit <- slab(copies, classes, prior, probit), class = "slabep_switched")
  expect_within(pip(fit)[c(1, 6)], 0.53, 0.2)
  expect_warning(fit <- slab(copies, classes, prior, binomial()), class = "slabep_warning")
  expect_identical(fit$method, "ep")
})

test_that("the threads change no draw", {
  data <- seeded_classes(1, 40, 60)
  on <- function(threads) {
    set.seed(1)
    control <- slab_control(draws = 50, threads = threads)
    draws(quietly(slab(data$x, data$y, prior_horseshoe(), probit, "gibbs", control = control)))
  }
  expect_identical(on(1), on(2))
})
