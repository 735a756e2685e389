# Normalizer, mean and variance of N(w | mean, 1) times a density, by adaptive quadrature over w.
integrate_tilted <- function(log_density, mean, scale, peak = mean, spike = 0) {
  near_zero <- c(min(scale, 1) * 10^seq(-9, 3, 0.5), 10^seq(-3, 0, 0.5))
  cuts <- sort(
    unique(c(-near_zero, 0, near_zero, peak + min(scale, 1) * (-10:10), mean + -10:10, -10:0))
  )
  cuts <- cuts[c(TRUE, diff(cuts) > 1e-9 * abs(cuts[-1]))]
  log_tilted <- function(w) dnorm(w, mean, log = TRUE) + log_density(w)
  level <- max(log_tilted(cuts[cuts != 0]))
  integral <- function(f) {
    piece <- function(from, to) {
      integrate(
        function(w) f(w) * exp(log_tilted(w) - level), from, to,
        rel.tol = 1e-10, abs.tol = 1e-30,
        stop.on.error = FALSE
      )$value
    }
    sum(mapply(piece, cuts[-length(cuts)], cuts[-1])) +
      f(0) * exp(log(spike) + dnorm(mean, log = TRUE) - level)
  }
  mass <- integral(function(w) 1)
  centre <- integral(identity) / mass
  c(log(mass) + level, centre, integral(function(w) (w - centre)^2) / mass)
}

# The horseshoe's density in closed form, through exp(z) E1(z).
log_horseshoe <- function(w, scale) {
  z <- (w / scale)^2 / 2
  fraction <- z
  for (k in 120:1) fraction <- z + k / (1 + k / fraction)
  small <- pmin(z, 1.5)
  terms <- outer(-small, 1:30, `^`) %*% (1 / (1:30 * factorial(1:30)))
  series <- digamma(1) - log(small) - drop(terms)
  log(ifelse(z > 1.5, 1 / fraction, exp(small) * series) / (scale * sqrt(2 * pi^3)))
}

site_cases <- list(
  spike_slab = function(mean, sd) {
    slab <- function(w) log(0.1) + dnorm(w, 0, sd, log = TRUE)
    list(
      hyper = c(0.1, sd^2), exact = integrate_tilted(slab, mean, sd, mean * sd^2 / (1 + sd^2), 0.9)
    )
  },
  normal = function(mean, sd) {
    density <- function(w) dnorm(w, 0, sd, log = TRUE)
    list(hyper = sd^2, exact = integrate_tilted(density, mean, sd, mean * sd^2 / (1 + sd^2)))
  },
  laplace = function(mean, sd) {
    density <- function(w) -abs(w) / sd - log(2 * sd)
    list(hyper = sd, exact = integrate_tilted(density, mean, sd))
  },
  horseshoe = function(mean, sd) {
    list(hyper = sd, exact = integrate_tilted(function(w) log_horseshoe(w, sd), mean, sd))
  }
)

for (family in names(site_cases)) {
  test_that(paste("the", family, "site matches quadrature, far into the tails"), {
    on_cran <- !identical(Sys.getenv("NOT_CRAN"), "true")
    for (ratio in 10^seq(-8, 8, by = if (on_cran) 8 else 2)) {
      for (mean in c(0, 0.5, 2, 4, 5.5, 8, 20, 50)) {
        case <- site_cases[[family]](mean, sqrt(ratio))
        site <- .Call(C_tilt, family, case$hyper, c(mean, -mean), c(1, 1), NULL)
        expect_within(site$log_normalizer, case$exact[1], 1e-6)
        expect_within(site$mean * c(1, -1), case$exact[2], 1e-6 * sqrt(case$exact[3]))
        expect_within(site$var / case$exact[3], 1, 1e-6)
      }
    }
  })

  test_that(paste("the", family, "site's gradient matches finite differences, in any units"), {
    set.seed(1)
    var <- 10^runif(50, -3, 3)
    mean <- rnorm(50, sd = 3 * sqrt(var))
    hyper <- if (family == "spike_slab") c(0.2, 0.7) else 0.7
    at <- function(step) {
      moved <- ifelse(hyper == 0.2, plogis(qlogis(hyper) + step), hyper * exp(step))
      .Call(C_tilt, family, moved, mean, var, rep_len(c(1, 30), 50))
    }
    numeric <- apply(diag(1e-3, length(hyper)), 1, function(step) {
      (at(step)$log_normalizer - at(-step)$log_normalizer) / 2e-3
    })
    expect_equal(at(0)$gradient, numeric, tolerance = 1e-5)
  })
}

orthogonal_problem <- function() {
  set.seed(1)
  x <- 2 * qr.Q(qr(matrix(rnorm(20 * 6), 20)))
  list(x = x, y = drop(x %*% c(0, 0.3, -0.8, 1.5, -3, 8)) + rnorm(20))
}

test_that("on orthogonal columns EP matches quadrature under every prior", {
  data <- orthogonal_problem()
  z <- drop(crossprod(data$x, data$y)) / 2
  priors <- list(
    spike_slab = prior_spike_slab(0.1, 0.25), normal = prior_normal(0.25),
    laplace = prior_laplace(0.5),
    horseshoe = prior_horseshoe(0.5)
  )
  for (family in names(priors)) {
    exact <- vapply(z, function(mean) site_cases[[family]](abs(mean), 1)$exact, numeric(3))
    fit <- fit_fixed(data, prior = priors[[family]], tol = 1e-9)
    expect_within(coef(fit), sign(z) * exact[2, ] / 2, 1e-6)
    expect_within(diag(vcov(fit)), exact[3, ] / 4, 0.003)
    expect_within(
      log_evidence(fit), sum(dnorm(data$y, log = TRUE), exact[1, ] - dnorm(z, log = TRUE)), 1e-5
    )
  }
})

test_that("on orthogonal columns the other methods match their closed forms", {
  data <- orthogonal_problem()
  exact <- enumerate_models(data, 0.3, 1, 1)
  ols <- drop(crossprod(data$x, data$y)) / 4
  expect_within(pip(fit_fixed(data, "vb")), exact$pip, 1e-8)
  sampled <- fit_fixed(data, "gibbs")
  expect_within(pip(sampled), exact$pip, min(sampled$error, 0.01))
  expect_within(log_evidence(fit_fixed(data, "vb")), exact$log_evidence, 1e-8)
  expect_within(coef(fit_fixed(data, "auto", prior_ard())), ols * pmax(1 - 0.25 / ols^2, 0), 1e-8)

  # Factorized EP is exact only where no row holds two predictors.
  data$x <- data$x * outer(1:20 %% 6, 0:5, `==`)
  exact <- enumerate_models(data, 0.3, 1, 1)
  fit <- fit_fixed(data, "epf", tol = 1e-10)
  expect_within(c(pip(fit), log_evidence(fit)), c(exact$pip, exact$log_evidence), 1e-8)
})

test_that("the normal prior is ridge regression, with its exact evidence", {
  for (d in c(8, 50)) {
    data <- seeded_problem(d, 20, d, 0.9)
    fit <- fit_fixed(data, "auto", prior_normal(0.4))
    covariance <- solve(crossprod(data$x) + diag(1 / 0.4, d))
    expect_equal(unname(vcov(fit)), covariance)
    expect_equal(unname(coef(fit)), drop(covariance %*% crossprod(data$x, data$y)))
    expect_equal(log_evidence(fit), log_gaussian(data$y, diag(20) + 0.4 * tcrossprod(data$x)))
  }
})

test_that("without a spike, pip() is the probability of a standardized size above the threshold", {
  data <- seeded_problem(1, 25, 1, signals = 1)
  data$y <- 7 * data$y
  grid <- seq(-30, 30, length.out = 60000)
  log_likelihood <- -colSums((data$y - data$x %*% t(grid))^2) / (2 * 49)
  cases <- list(
    list(prior_laplace(2), -abs(grid) / 2), list(prior_normal(4), -grid^2 / 8),
    list(prior_horseshoe(2), log_horseshoe(grid, 2))
  )
  for (case in cases) {
    weight <- exp(log_likelihood + case[[2]])
    expected <- sum(weight[abs(grid) * sd(data$x) / sd(data$y) > 0.3]) / sum(weight)
    fit <- slab_plain(data, case[[1]], noise_var = 49)
    expect_within(pip(fit, threshold = 0.3), expected, 0.002)
  }
})

test_that("scales are tuned to the evidence's maximum", {
  data <- seeded_problem(2, 60, 30, signals = 8)
  for (make in list(prior_laplace, prior_normal, prior_horseshoe)) {
    fit <- slab(data$x, data$y, make(), method = "ep")
    best <- optim(log(hyperparameters(fit)), control = list(fnscale = -1), function(h) {
      log_evidence(slab(data$x, data$y, make(exp(h[1])), method = "ep", noise_var = exp(h[2])))
    })
    expect_gt(log_evidence(fit), best$value - 0.05)
    expect_refusal(make(-1), "above 0")
  }
})
