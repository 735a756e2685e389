test_that("the sites of binomial counts match numerical integration", {
  set.seed(1)
  for (link in c("logit", "probit")) {
    log_probability <- function(f) list(logit = plogis, probit = pnorm)[[link]](f, log.p = TRUE)
    for (trial in 1:30) {
      counts <- round(exp(runif(2, 0, 6))) * (1:2 != trial %% 4)
      cavity <- c(rnorm(1, sd = 2), exp(runif(1, -5, 5)))
      f <- cavity[1] + seq(-1, 1, length.out = 1e5) * (9 * sqrt(cavity[2]) + 8)
      logs <- dnorm(f, cavity[1], sqrt(cavity[2]), TRUE) + lchoose(sum(counts), counts[1]) +
        counts[1] * log_probability(f) + counts[2] * log_probability(-f) + log(diff(f[1:2]))
      site <- .Call(C_tilt, paste0(link, "_trials"), numeric(), cavity[1], cavity[2], counts)
      mean <- sum(shares_of(logs) * f)
      expect_within(site$log_normalizer, log_sum_exp(logs), 5e-3)
      expect_within((site$mean - mean) / sqrt(site$var), 0, 5e-3)
      expect_equal(site$var, sum(shares_of(logs) * (f - mean)^2), tolerance = 0.01)
    }
  }
})

test_that("counts give the fit of their single trials, by either link and method", {
  set.seed(1)
  x <- matrix(rnorm(30 * 4), 30)
  trials <- sample(0:12, 30, TRUE)
  successes <- rbinom(30, trials, plogis(0.6 * x[, 1] + 0.25 * x[, 2]))
  each <- rep(1:30, trials)
  for (family in list(binomial(), binomial("probit"))) {
    for (method in c("ep", "gibbs")) {
      fit_of <- function(x, y, ...) {
        slab(x, y, prior_spike_slab(0.4, 0.5), family, method, standardize = FALSE, ...)
      }
      fit <- fit_of(x, cbind(successes, trials - successes))
      single <- fit_of(x[each, ], sequence(trials) <= successes[each])
      expect_within(pip(fit), pip(single), 0.03)
      expect_within(fitted(fit), predict(single, x, type = "response"), 0.01)
      expect_within(log_evidence(fit) - sum(lchoose(trials, successes)), log_evidence(single), 0.2)
    }
  }
})

test_that("proportions with weights are counts, as in glm(), and the methods on a fit work", {
  rows <- data.frame(dose = 1:12, alive = 30 - c(1, 0, 4, 6, 9, 13, 16, 18, 24, 25, 29, 28))
  peer <- glm(cbind(alive, 30 - alive) ~ dose, binomial, rows)
  fit <- slab(cbind(alive, 30 - alive) ~ dose, rows, prior_normal(100), binomial)
  expect_within((coef(fit) - coef(peer)) / sqrt(diag(vcov(peer))), 0, 0.15)
  expect_within(deviance(fit), deviance(peer), 0.1)
  expect_within(residuals(fit), residuals(peer, "response"), 0.005)
  shares <- slab(alive / 30 ~ dose, rows, prior_normal(100), binomial, weights = rep(30, 12))
  expect_equal(coef(shares), coef(fit))
  expect_within(coef(slab_project(fit, rows, 1)), coef(fit), 0.1)
  cv <- slab_cv(
    alive / 30 ~ dose, rows, family = binomial, weights = rep(30, 12), folds = 3, method = "ep"
  )
  expect_lt(cv$measures["deviance", 1], 2)
  withr::local_pdf(NULL)
  expect_silent(plot(fit, "loo"))
  expect_refusal(update(shares, weights = rep(7, 12)), "whole numbers")
  expect_refusal(update(fit, family = binomial_step()), "logit or the probit")
  expect_warning(
    update(fit, data = transform(rows, alive = rep(c(2, 28), 6))), "as much as a binomial's"
  )
})

test_that("a row whose probability rounds to one has a finite deviance, and none without weight", {
  x <- c(-2:2, 1e4)
  y <- cbind(c(1, 3, 5, 7, 9, 5), c(9, 7, 5, 3, 1, 5))
  fit_rows <- function(rows, ...) {
    slab(x[rows], y[rows, ], prior_normal(1), binomial(), standardize = FALSE, ...)
  }
  expect_equal(deviance(fit_rows(1:6, weights = c(rep(1, 5), 0))), deviance(fit_rows(1:5)))
  expect_within(trial_deviances(cbind(5, 5), 1), 10 * log(0.25 / .Machine$double.eps), 1e-6)
})
