set.seed(1)
x <- scale(matrix(rnorm(60), 30) + rnorm(30), scale = FALSE)
offset <- rnorm(30, sd = 0.5)
y <- as.numeric(0.6 * x[, 1] + offset + rnorm(30) > 0.6)
sample_classes <- function(prior, x, ..., family = probit, draws = 10000, hyperprior = "default") {
  set.seed(1)
  control <- slab_control(draws = draws, hyperprior = hyperprior)
  slab(x, y, prior, family, "gibbs", offset = offset, standardize = FALSE, control = control, ...)
}

for (link in links[c("probit", "logit")]) {
  test_that(paste("the spike-and-slab sampler matches quadrature:", link$family$link), {
    skip_on_cran()
    axis <- prior_axis(dnorm, spike = 0.6, step = 0.1)
    exact <- grid_posterior(
      cbind(1, x), y, link, list(flat_axis(step = 0.1, reach = 6), axis, axis), offset
    )
    fit <- sample_classes(prior_spike_slab(0.4, 1), x, family = link$family)
    expect_within(pip(fit), exact$pip[-1], 0.015)
    expect_within(coef(fit), exact$mean, 0.015)
    expect_equal(unname(vcov(fit)), exact$covariance, tolerance = 0.05)
    expect_within(log_evidence(fit), exact$log_evidence, 0.3)
    probability <- function(f) exp(link$log_probability(f))
    new <- rbind(c(2, -1), c(-3, 0))
    expect_within(
      predict(fit, new, type = "response", offset = c(0, 0)),
      colSums(exact$weight * probability(exact$points %*% t(cbind(1, new)))), 0.01
    )
    likely <- exact$weight > 1e-12
    inverse <- 1 / probability((2 * y - 1) * (offset + cbind(1, x) %*% t(exact$points[likely, ])))
    expect_within(abs(residuals(fit, "loo")), 1 - 1 / drop(inverse %*% exact$weight[likely]), 0.04)
  })

  test_that(paste("so do its uncollapsed sweeps alone:", link$family$link), {
    skip_on_cran()
    axis <- prior_axis(dnorm, spike = 0.6, step = 0.1)
    exact <- grid_posterior(
      cbind(1, x), y, link, list(flat_axis(step = 0.1, reach = 6), axis, axis), offset
    )
    fit <- with_moves(
      "uncollapsed", sample_classes(prior_spike_slab(0.4, 1), x, family = link$family)
    )
    expect_within(pip(fit), exact$pip[-1], 0.02)
    expect_within(coef(fit), exact$mean, 0.02)
  })

  test_that(paste("so it does on a few separable rows, sparse or not:", link$family$link), {
    skip_on_cran()
    wide <- cbind(c(2, 0), c(1, -1), c(0, 3))
    # Under the default hyperprior, by importance sampling from it.
    set.seed(1)
    count <- 1e6
    rate <- (4^runif(count) - 1) / 3
    slab_var <- (1 / runif(count) - 1) / (rate * sum(wide^2) / 2)
    included <- matrix(runif(3 * count) < rate, count)
    f <- (included * rnorm(3 * count, sd = sqrt(slab_var))) %*% t(wide)
    weight <- exp(link$log_probability(f[, 1]) + link$log_probability(-f[, 2]))
    for (own in list(wide, Matrix::Matrix(rbind(wide, matrix(0, 8, 3)), sparse = TRUE))) {
      fit <- slab(
        own, c(1, numeric(nrow(own) - 1)), family = link$family, method = "gibbs",
        weights = c(1, 1, numeric(nrow(own) - 2)), intercept = FALSE, standardize = FALSE,
        control = slab_control(draws = 10000)
      )
      expect_within(pip(fit), colSums(weight * included) / sum(weight), 0.01)
    }
  })
}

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

test_that("a learnt slab variance is averaged over the centred prior", {
  skip_on_cran()
  one <- x[, 1, drop = FALSE]
  prior <- prior_spike_slab(0.5)
  fit <- sample_classes(prior, one, intercept = FALSE, hyperprior = "centred")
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

test_that("where EP is not to be trusted, probit and logit sample, and the step link warns", {
  data <- seeded_classes(1, 100, 5, signals = 0)
  copies <- cbind(data$x, data$x[, 1] + rnorm(100, sd = 0.02))
  classes <- 2 * data$x[, 1] + rnorm(100) > 0
  prior <- prior_spike_slab(0.1, 4)
  for (family in list(probit, binomial())) {
    expect_silent(fit <- slab(copies, classes, prior, family))
    expect_identical(fit$method, "gibbs")
    expect_within(pip(fit)[c(1, 6)], 0.53, 0.2)
  }
  expect_warning(
    fit <- quietly(slab(copies, classes, prior, binomial_step(0.1))), "a sampler takes over",
    class = "slabep_warning"
  )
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
