skip_if_not_installed("survival")
Surv <- survival::Surv # nolint: object_name_linter. As formulas spell it.
strata <- survival::strata

event_rows <- function(seed, n = 80, effects = c(0.8, 0.3, 0)) {
  set.seed(seed)
  x <- matrix(rnorm(n * length(effects)), n)
  time <- rexp(n, exp(drop(x %*% effects)))
  end <- rexp(n, 0.4)
  list(x = x, y = Surv(pmin(time, end), time < end))
}

test_that("with a flat prior, effects, errors and residuals are those of coxph()", {
  veteran <- transform(survival::veteran, times = 1 + prior / 10, months = floor(time / 60))
  cases <- list(
    list(Surv(time, status) ~ karno + age + celltype, veteran),
    list(Surv(months, status) ~ karno + trt + strata(celltype) + offset(age / 100), veteran),
    list(Surv(start, stop, event) ~ age + year + surgery + transplant, survival::heart)
  )
  for (case in cases) {
    peer <- survival::coxph(case[[1]], case[[2]])
    fit <- slab(case[[1]], case[[2]], prior_normal(100), "cox")
    errors <- sqrt(diag(vcov(peer)))
    expect_within((coef(fit) - coef(peer)) / errors, 0, 0.15)
    expect_within(sqrt(diag(vcov(fit))) / errors, 1, 0.05)
    expect_within(residuals(fit), residuals(peer), 0.2)
  }
  expect_same_fit(
    slab(cases[[1]][[1]], veteran, prior_normal(1), cox_ph, weights = times),
    slab(cases[[1]][[1]], veteran[rep(1:137, veteran$times), ], prior_normal(1), cox_ph), 1e-3
  )
})

test_that("probabilities and the evidence match quadrature over the partial likelihood", {
  for (seed in 1:3) {
    data <- event_rows(seed, 50, c(0.8, 0.25))
    axis <- zapsmall(seq(-3, 3, 0.05))
    mass <- 0.5 * dnorm(axis) * 0.05 + 0.5 * (axis == 0)
    w <- as.matrix(expand.grid(axis, axis))
    link <- tcrossprod(data$x, w)[order(-data$y[, 1]), ]
    is_event <- data$y[order(-data$y[, 1]), 2]
    joint <- colSums(is_event * (link - log(apply(exp(link), 2, cumsum)))) +
      log(c(outer(mass, mass)))
    weights <- shares_of(joint)
    exact <- colSums(weights * ifelse(w == 0, 1 - 0.5 / max(mass), 1))
    for (method in c("auto", "gibbs")) {
      fit <- slab(data$x, data$y, prior_spike_slab(0.5, 1), "cox", method, standardize = FALSE)
      expect_within(pip(fit), exact, 0.04)
      expect_within(coef(fit), colSums(weights * w), 0.04)
      expect_within(log_evidence(fit), log_sum_exp(joint), 0.3)
    }
  }
})

test_that("curves and their bands are those of survfit()", {
  formula <- Surv(time, status) ~ karno + age + strata(trt)
  peer <- survival::coxph(formula, survival::veteran, model = TRUE)
  fit <- slab(formula, survival::veteran, prior_normal(100), "cox")
  for (row in c(1, 100)) {
    new <- survival::veteran[row, ]
    theirs <- summary(survival::survfit(peer, new, conf.type = "log-log"), times = c(20, 100, 250))
    ours <- predict(fit, new, type = "survival", times = theirs$time, interval = "confidence")
    expect_within(ours[1, , ], cbind(theirs$surv, theirs$lower, theirs$upper), 0.02)
  }
  expect_equal(c(predict(fit, new, type = "survival", times = -1)), 1)
  expect_equal(response_data(fit, new, NULL, 1)[, "stop"], new$time, ignore_attr = TRUE)
  own <- predict(fit, type = "survival", times = 100)
  expect_within(own, predict(fit, survival::veteran, type = "survival", times = 100), 0.01)
  expect_refusal(predict(fit, new[c("karno", "age")], type = "survival", times = 1), "stratum")
  expect_refusal(predict(fit, transform(new, trt = 3), type = "survival", times = 1), "never saw")
})

test_that("the other methods on a fit work, with a frailty and with holes too", {
  data <- event_rows(1)
  g <- rep(c("a", "b"), 40)
  fit <- slab(data$x + 50, data$y, family = "cox", strata = g, keep = 3)
  expect_named(coef(fit), c("x1", "x2", "x3"))
  expect_within(colMeans(draws(fit)), coef(fit), 0.03)
  expect_equal(predict(fit), drop(scale(data$x, scale = FALSE) %*% coef(fit)))
  expect_equal(sum(residuals(fit)), 0)
  expect_gt(sum(residuals(fit, "loo")^2), sum(residuals(fit)^2))
  expect_output(print(summary(fit)), "events in 2 strata")
  small <- slab_project(fit, data$x + 50, 2)
  curves <- function(model) predict(model, data$x + 50, type = "survival", times = 1, strata = g)
  expect_within(curves(small), curves(fit), 0.03)
  cv <- slab_cv(data$x, data$y, family = "cox", strata = g, folds = 3, method = "ep")
  peer <- survival::concordance(data$y ~ cv$rows$score + strata(g), reverse = TRUE)
  expect_equal(cv$measures["concordance", 1], peer$concordance)
  withr::local_pdf(NULL)
  expect_silent(plot(fit, c("coef", "loo")))
  expect_silent(plot(cv))

  rats <- transform(survival::rats, rx = replace(rx, 1:5, NA))
  frail <- slab(
    Surv(time, status) ~ rx + sex + (1 | litter), rats, prior_normal(100), "cox", missing = "impute"
  )
  expect_within(coef(frail), c(0.8, -3.2), 0.25)
  expect_within(hyperparameters(frail)[["var(litter)"]], 0.4, 0.25)
  expect_equal(predict(frail, rats), predict(frail))
})

test_that("awkward times give a sound result, or a message that names them", {
  data <- event_rows(1)
  rows <- data.frame(data$x, time = data$y[, 1], event = data$y[, 2], g = rep(1:4, 20))
  fit_of <- function(rows, formula = Surv(time, event) ~ . + strata(g)) {
    slab(formula, rows, family = "cox", method = "ep")
  }
  expect_named(coef(fit_of(rows)), c("X1", "X2", "X3"))
  expect_equal(coef(fit_of(transform(rows, time = time - min(time)))), coef(fit_of(rows)))
  expect_message(
    fit <- fit_of(transform(rows, event = event * (g != 2))), "no event in stratum \"2\""
  )
  expect_equal(coef(fit), coef(fit_of(rows[rows$g != 2, ])), tolerance = 1e-3)
  expect_warning(predict(fit, rows[2, ], type = "survival", times = 1), "without events")
  expect_refusal(fit_of(rows, Surv(time, factor(event * g)) ~ X1), "competing risks")
  expect_refusal(fit_of(transform(rows, event = 0)), "no event")
  expect_refusal(fit_of(rows, Surv(time, event) ~ X1 + cluster(g)), "cluster")
  expect_refusal(slab(time ~ X1 + strata(g), rows), "only cox_ph")
  expect_refusal(slab_gp(data$x, data$y, family = "cox"), "cox_ph")
})
