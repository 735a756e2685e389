expect_tilt <- function(
  name, hyper, datum, log_probability, knees, tolerance = 1e-5, power = 1, more = NULL
) {
  cavities <- expand.grid(mean = c(-40, -3, 0.5, 14, 40), var = c(1e-3, 0.5, 20, 400))
  data <- structure(rep(datum, nrow(cavities)), weights = rep(power, nrow(cavities)))
  tilt <- function(hyper) .Call(C_tilt, name, c(hyper, more), cavities$mean, cavities$var, data)
  powered <- function(f) power * log_probability(f)
  exact <- mapply(integrated_moments, list(powered), cavities$mean, cavities$var, list(knees))
  actual <- tilt(hyper)
  expect_within((actual$log_normalizer - exact[1, ]) / pmax(abs(exact[1, ]) / 1e4, 1), 0, tolerance)
  expect_within((actual$mean - exact[2, ]) / sqrt(exact[3, ]), 0, tolerance)
  expect_within(actual$var / exact[3, ], 1, 10 * tolerance)
  if (length(hyper) > 0) {
    at <- function(step) tilt(hyper * exp(step))$log_normalizer
    slope <- (at(1e-4) - at(-1e-4)) / 2e-4
    expect_within((actual$gradient[, 1] - slope) / (1 + abs(slope)), 0, 1e-3)
  }
}

test_that("the sites of counts match quadrature, from 0 to a million", {
  for (y in c(0, 1, 7, 1e6)) {
    knees <- c(-8, 0, 3, log(y + 1) + c(-0.01, 0.01))
    expect_tilt("poisson", numeric(), y, function(f) dpois(y, exp(pmin(f, 600)), TRUE), knees)
    for (size in c(0.05, 2, 1000)) {
      probability <- function(f) {
        lgamma(y + size) - lgamma(size) - lgamma(y + 1) +
          y * plogis(f - log(size), log.p = TRUE) + size * plogis(log(size) - f, log.p = TRUE)
      }
      expect_tilt("negative_binomial", size, y, probability, knees)
    }
  }
})

test_that("the site of an interval matches quadrature, however narrow or far", {
  for (ends in list(c(-Inf, 1), c(2, Inf), c(-1, 3), c(0.5, 0.6), c(1, 1 + 1e-5))) {
    probability <- function(f) log_between((ends[1] - f) / 0.7, (ends[2] - f) / 0.7)
    expect_tilt("interval", 0.49, ends, probability, c(-5, 0, 2, 8))
  }
  expect_tilt("interval", 0.49, c(2, 2), function(f) dnorm(2, f, 0.7, TRUE), c(-5, 2, 8))
})

test_that("every site's powers match quadrature", {
  skip_on_cran()
  for (power in c(0.05, 0.7, 3, 50)) {
    expect_power <- function(...) expect_tilt(..., c(-8, -3, 0, 0.7, 2, 8), 1e-3, power)
    for (y in c(0, 2)) {
      expect_power("poisson", numeric(), y, function(f) dpois(y, exp(pmin(f, 600)), TRUE))
      expect_power("negative_binomial", 2, y, function(f) {
        log(y + 1) + y * plogis(f - log(2), log.p = TRUE) + 2 * plogis(log(2) - f, log.p = TRUE)
      })
    }
    expect_power("logit", numeric(), -1, function(f) plogis(-f, log.p = TRUE))
    expect_power("probit", numeric(), 1, function(f) pnorm(f, log.p = TRUE))
    expect_power("step", 0.2, 1, function(f) log(ifelse(f > 0, 0.8, 0.2)))
    expect_power("logit_trials", numeric(), c(2, 1), function(f) {
      log(3) + 2 * plogis(f, log.p = TRUE) + plogis(-f, log.p = TRUE)
    })
    for (ends in list(c(2, Inf), c(0, 2))) {
      expect_power(
        "interval", 0.49, ends, function(f) log_between((ends[1] - f) / 0.7, (ends[2] - f) / 0.7)
      )
    }
    expect_power("interval", 0.49, c(2, 2), function(f) dnorm(2, f, 0.7, TRUE))
    expect_power(
      "student", 0.49, c(2, 2), function(f) dt((2 - f) / 0.7, 4, log = TRUE) - log(0.7), more = 4
    )
  }
})

test_that("they stay finite at any cavity", {
  cavities <- expand.grid(mean = c(-1e6, -700, 0, 700, 1e4), var = c(1e-10, 1, 1e4, 1e8))
  sites <- list(
    list("poisson", numeric(), 0), list("poisson", numeric(), 1e6),
    list("negative_binomial", 1e-3, 5), list("interval", 1, c(0, 1))
  )
  for (site in sites) {
    actual <- .Call(C_tilt, site[[1]], site[[2]], cavities$mean, cavities$var, rep(site[[3]], 20))
    expect_true(all(is.finite(unlist(actual)) & actual$var > 0))
  }
})
