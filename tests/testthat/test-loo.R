expect_quadrature <- function(case, seed, prior, methods, slack = 1) {
  set.seed(seed)
  x <- matrix(rnorm(60), 30) %*% chol(matrix(c(1, 0.5, 0.5, 1), 2))
  y <- case$respond(drop(x %*% c(runif(1, 0.3, 1), 0)))
  exact <- gridded_posterior(x, y, case, if (has_spike(prior)) 0.5 else 1)
  for (method in methods) {
    fit <- suppressWarnings(fit_family(
      x, y, case, prior = prior, method = method, intercept = FALSE, standardize = FALSE
    ))
    rows <- leave_one_out(fit)
    expect_within(sum(rows$left_out), sum(exact$left_out), 0.35 * slack + max(rows$error))
    expect_within(rows$left_out, exact$left_out, 0.2 * slack)
    evidence <- log_evidence(fit, error = TRUE)
    expect_equal(is.na(evidence[["error"]]), slack > 1)
    expect_within(
      evidence[[1]], exact$log_evidence, min(evidence[["error"]] + 0.05, 1, na.rm = TRUE)
    )
  }
}

test_that("for every family, leave-one-out densities and the evidence match quadrature", {
  skip_on_cran()
  cases <- family_cases()
  for (seed in 1:2) {
    for (case in cases[names(cases) != "step"]) {
      expect_quadrature(case, seed, prior_spike_slab(0.5, 1), c("auto", "ep", "gibbs"))
    }
    # The step has no sampler, and its EP is the roughest: with a spike it does not converge here.
    expect_quadrature(cases$step, seed, prior_normal(1), "auto", slack = 4)
  }
})

test_that("for every family, wide problems' leave-one-out densities match real refits", {
  skip_on_cran()
  cases <- family_cases()
  for (name in names(cases)) {
    case <- cases[[name]]
    set.seed(3)
    x <- matrix(rnorm(40 * 60), 40)
    y <- case$respond(0.8 * x[, 1] + 0.3)
    fit_with <- function(weights) {
      suppressWarnings(fit_family(
        x, y, case, prior = prior_spike_slab(0.05, 0.5), weights = weights
      ))
    }
    refitted <- vapply(1:4, function(i) {
      refit <- fit_with(replace(rep(1, 40), i, 0))
      rows <- list(mean = predict(refit)[i], variance = refit$fitted_variance[i])
      if (name == "gaussian") {
        dnorm(y[i], rows$mean, sqrt(rows$variance + 1), TRUE)
      } else {
        leave_one_out(refit)$own[i]
      }
    }, 1)
    fit <- fit_with(NULL)
    if (fit$converged) {
      expect_within(leave_one_out(fit)$left_out[1:4], refitted, 0.25)
      if (case$is_discrete) expect_lt(log_evidence(fit), 0)
    } else {
      expect_equal(name, "step")
      expect_warning(residuals(fit, "loo"), "40 rows", class = "slabep_unreliable_loo")
      expect_message(log_evidence(fit), "did not converge")
    }
  }
})

test_that("a sampled fit that nearly interpolates has the leave-one-out values of enumeration", {
  set.seed(1)
  data <- list(x = matrix(rnorm(12 * 11), 12))
  data$y <- drop(data$x[, 1:4] %*% rep(1, 4)) + rnorm(12, sd = 0.3)
  fit <- slab_plain(data, prior_spike_slab(0.5, 1), method = "gibbs", noise_var = 0.1)
  evidence <- function(rows) {
    enumerate_models(list(x = data$x[rows, ], y = data$y[rows]), 0.5, 1, 0.1)$log_evidence
  }
  exact <- evidence(1:12) - vapply(-(1:12), evidence, 1)
  expect_gt(max(fit$leverage), 0.8)
  predictive <- fit$left_out
  trusted <- setdiff(1:12, failed_rows(fit))
  expect_gt(length(trusted), 10)
  expect_within(((predictive$log_density - exact) / predictive$error)[trusted], 0, 4)
})

test_that("the horseshoe's variances are drawn from their conditional, and its rows match refits", {
  set.seed(1)
  for (w in c(0.01, 0.5, 4)) {
    density <- function(log_sd) dnorm(w, sd = exp(log_sd)) / cosh(log_sd)
    share <- integrate(density, -15, log(w))$value / integrate(density, -15, 15)$value
    expect_within(mean(horseshoe_variances(rep(w, 2e4), c(scale = 1)) < w^2), share, 0.012)
  }
  data <- seeded_problem(2, 15, 30)
  fit_on <- function(rows) {
    own <- list(x = data$x[rows, ], y = data$y[rows])
    slab_plain(
      own, prior_horseshoe(0.1), method = "gibbs", noise_var = 1,
      control = slab_control(draws = 500)
    )
  }
  refitted <- vapply(1:3, function(i) predict(suppressWarnings(fit_on(-i)), data$x[i, ]), 1)
  predictive <- suppressWarnings(fit_on(1:15))$left_out[1:3, ]
  expect_within((predictive$mean - refitted) / sqrt(predictive$variance + 1), 0, 0.3)
})

test_that("a row that is far out in a column is predicted as a refit that standardizes would", {
  set.seed(1)
  x <- matrix(rnorm(40 * 3), 40)
  y <- x[, 1] + x[, 2] + rnorm(40)
  x[1, 1] <- 40
  prior <- prior_spike_slab(0.9, 0.02)
  refit <- predict(slab(x[-1, ], y[-1], prior, noise_var = 1), x[1, ], se.fit = TRUE)
  for (method in c("ep", "gibbs")) {
    predictive <- slab(x, y, prior, method = method, noise_var = 1)$left_out[1, ]
    expect_true(abs(predictive$mean - refit$fit) < 0.4 * refit$se.fit || predictive$error > 0.4)
  }
})

test_that("rows that fail are named, and can be refitted", {
  set.seed(1)
  x <- matrix(rnorm(30 * 10), 30, dimnames = list(paste0("row", 1:30), NULL))
  y <- x[, 1] + rnorm(30, sd = 0.3) + 3 * (1:30 == 7)
  fit <- slab(x, y, method = "ep")
  expect_warning(residuals(fit, "loo"), "row7.*loo_refits", class = "slabep_unreliable_loo")
  mended <- update(fit, control = slab_control(loo_refits = Inf))
  expect_equal(coef(mended), coef(fit))
  expect_true(mended$left_out$refitted[7])
  expect_equal(
    expect_silent(fitted(mended, "loo"))[7],
    predict(slab(x[-7, ], y[-7], method = "ep"), x[7, , drop = FALSE]),
    tolerance = 1e-3
  )
  expect_warning(fitted(slab(x, y, prior_ard()), "loo"), class = "slabep_unreliable_loo")
})

test_that("values that an earlier release stored for a sampled fit say that they may be wrong", {
  saved <- readRDS(test_path("formats", "3.rds"))
  fits <- Filter(function(fit) inherits(fit, "slab") && fit$method == "gibbs", saved$fits)
  expect_gt(length(fits), 0)
  for (fit in fits) expect_warning(fitted(fit, "loo"), "earlier release")
})

test_that("tall data examine only their influential rows, and agree with least squares", {
  set.seed(1)
  x <- matrix(rnorm(5000 * 3), 5000)
  x[1, 1] <- 30
  y <- drop(x %*% 1:3) + rnorm(5000)
  fit <- slab(x, y)
  expect_true(1 %in% fit$left_out$row)
  expect_lt(nrow(fit$left_out), 20)
  expect_within(residuals(fit, "loo"), rstandard(lm(y ~ x), type = "predictive"), 0.01)
})

test_that("separable ordered classes have a negative evidence, and a rough one is withheld", {
  set.seed(3)
  fit <- slab(ordered(Species) ~ ., iris, family = ordered_probit())
  expect_lt(log_evidence(fit), -10)
  rough <- with_evidence(list(evidence_at = function(...) c(value = 48, error = 200)))
  expect_null(rough$log_evidence)
  fit[c("log_evidence", "diagnostics")] <- list(NA_real_, rough$diagnostics)
  expect_message(expect_identical(log_evidence(fit), NA_real_), "off by 200")
})
