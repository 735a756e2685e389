priors_on_grid <- list(
  list(prior_spike_slab(0.5, 1), prior_axis(dnorm, spike = 0.5, step = 0.04)),
  list(prior_normal(1), prior_axis(dnorm, step = 0.04)),
  list(prior_laplace(0.7), prior_axis(function(w) dexp(abs(w), 1 / 0.7) / 2, step = 0.04))
)

test_that("with one or two predictors, EP matches quadrature", {
  for (seed in 1:3) {
    set.seed(seed)
    x <- scale(matrix(rnorm(200), 100), scale = FALSE)
    offset <- rnorm(100, sd = 0.3)
    y <- as.numeric(0.8 * x[, 1] + offset + rnorm(100) > 0.3)
    for (link in links[c("probit", "logit")]) {
      case <- priors_on_grid[[seed]]
      for (intercept in c(TRUE, FALSE)) {
        own <- x[, seq_len(2 - intercept), drop = FALSE]
        axes <- list(if (intercept) flat_axis() else case[[2]], case[[2]])
        exact <- grid_posterior(cbind(if (intercept) 1, own), y, link, axes, offset)
        fit <- slab(
          own, y, case[[1]], link$family, "ep",
          offset = offset, intercept = intercept, standardize = FALSE
        )
        expect_within(coef(fit), exact$mean, 0.01)
        expect_within(log_evidence(fit), exact$log_evidence, 0.05)
        expect_equal(unname(vcov(fit)), exact$covariance, tolerance = 0.1)
      }
    }
  }
})

test_that("under the step likelihood, EP is exact for one row and finds the boundary for many", {
  signs <- c(1, -1)
  fit <- slab_plain(list(x = c(2, 0), y = signs > 0), prior_normal(1), binomial_step(0.1))
  expect_equal(coef(fit)[[1]], 0.8 * sqrt(2 / pi), tolerance = 1e-4)
  expect_equal(log_evidence(fit), log(0.25), tolerance = 1e-4)

  set.seed(1)
  x <- matrix(rnorm(1200), 300)
  y <- xor(x[, 1] - 2 * x[, 2] > 0.5, runif(300) < 0.1)
  fit <- slab(x, y, prior_normal(), binomial_step())
  expect_within(coef(fit) / coef(fit)[["x1"]], c(-0.5, 1, -2, 0, 0), 0.15)
  expect_within(hyperparameters(fit)[["label_noise"]], 0.1, 0.04)
  expect_identical(unname(fit$learnt), c(FALSE, TRUE))
})

test_that("the gradient that tuning follows matches finite differences", {
  control <- resolve_control(slab_control(tol = 1e-9))
  for (d in c(5, 60)) {
    data <- seeded_classes(d, 40, d, signals = 1)
    for (link in setdiff(names(links), if (d == 5) "step")) {
      likelihood <- likelihood_of(links[[link]])
      problem <- latent_problem(data$x, 2 * data$y - 1, numeric(40), likelihood, TRUE, TRUE, NULL)
      run <- latent_runner(problem, control, learns_prior_scale = TRUE)
      for (prior in list(prior_spike_slab(0.9, 0.1), prior_laplace(0.3))) {
        hyper <- c(prior$hyper, label_noise = if (link == "step") 1e-12)
        at <- function(name, step) {
          moved <- hyper[[name]] * exp(step)
          if (name == "inclusion") moved <- plogis(qlogis(0.9) + step)
          fit_evidence(run(prior, replace(hyper, name, moved), run_options(control)))
        }
        slopes <- sapply(names(hyper), function(name) (at(name, 1e-4) - at(name, -1e-4)) / 2e-4)
        expect_within(run(prior, hyper, run_options(control))$gradient, slopes, 1e-4)
      }
    }
  }
})

test_that("every link tunes under every prior, and its hyperparameters give the same fit again", {
  data <- seeded_classes(3, 80, 12)
  for (family in list(probit, binomial(), binomial_step())) {
    for (make in list(prior_spike_slab, prior_horseshoe, prior_laplace, prior_normal)) {
      fit <- slab(data$x, data$y, make(), family, "ep")
      hyper <- as.list(hyperparameters(fit))
      again <- slab(
        data$x, data$y, do.call(make, hyper[names(make()$hyper)]),
        if (family$link == "step") binomial_step(hyper$label_noise) else family, "ep"
      )
      expect_same_fit(again, fit)
      expect_lt(mean(leave_one_out(fit)$residuals^2), var(data$y))
    }
  }
})

test_that("MacKay's approximation gives nearly the logistic fit", {
  data <- seeded_classes(4, 150, 6)
  exact <- slab(data$x, data$y, prior_normal(1), binomial())
  cheap <- update(exact, control = slab_control(logistic = "mackay"))
  expect_within(coef(cheap), coef(exact), 0.03)
  expect_false(identical(coef(cheap), coef(exact)))
})

test_that("separable classes give finite answers that separate them", {
  set.seed(1)
  x <- cbind(c(-20:-1, 1:20), matrix(rnorm(120), 40))
  for (link in links) {
    for (keep in list(NULL, 1)) {
      for (prior in list(prior_spike_slab(), prior_horseshoe(), prior_normal())) {
        fit <- suppressWarnings(quietly(slab(
          x, x[, 1] > 0, prior, link$family,
          keep = keep, control = slab_control(draws = 200)
        )))
        expect_true(all(is.finite(c(coef(fit), vcov(fit), fitted(fit, "loo")))))
        expect_gte(mean(predict(fit, type = "class") == (x[, 1] > 0)), 0.95)
      }
    }
  }
})

test_that("classes without signal give no predictor a high probability", {
  for (seed in 1:5) {
    data <- seeded_classes(seed, 60, 100, signals = 0)
    expect_lt(mean(pip(slab(data$x, data$y, family = probit, method = "ep"))), 0.1)
  }
})

test_that("on the kitchen reviews the default has a lower log loss than the lasso", {
  skip_without_data()
  skip_if_not_installed("glmnet")
  skip_if_not_installed("R.matlab")
  reviews <- liked_reviews()
  losses <- sapply(1:2, function(seed) {
    rows <- split_rows(reviews, 500, seed)
    lasso <- glmnet::cv.glmnet(rows$x, rows$y, family = "binomial")
    # EP weighs the rates wrongly on these nearly separable classes. On the first split it is off by
    # 0.25 from a long run, so a fit that has no budget for sampling must say so.
    expect_warning(
      fit <- slab(rows$x, rows$y, family = binomial(), control = slab_control(budget = 3e9)),
      "may be off by", class = "slabep_warning"
    )
    expect_gt(fit$error, 0.1)
    c(log_loss(fit, rows), log_loss(lasso, rows, s = "lambda.min"))
  })
  expect_lt(mean(losses[1, ]), mean(losses[2, ]))
})
