
# For each family: a response at some linear predictors, and the log likelihood of one row given
# the family's own parameter, whose log has the prior density `belief`.
beta_prime <- function(own) own / (1 + own)^2
families <- list(
  poisson = list(
    family = poisson(), draw = function(f) rpois(length(f), exp(f)),
    probability = function(y, f, own) dpois(y, exp(f), TRUE)
  ),
  negative_binomial = list(
    family = negative_binomial(), draw = function(f) rnbinom(length(f), 2, mu = exp(f)),
    probability = function(y, f, own) dnbinom(y, own, mu = exp(f), log = TRUE),
    owns = exp(seq(-2, 6, 0.5)), belief = beta_prime
  ),
  ordered = list(
    family = ordered_probit(), draw = function(f) ordered(findInterval(rnorm(f, f), 0:1)),
    probability = function(y, f, own) {
      log_between(list(-Inf, 0, own)[[y]] - f, list(0, own, Inf)[[y]] - f)
    },
    owns = exp(seq(-1.4, 1.4, 0.2)), belief = function(own) 1
  ),
  censored = list(
    family = censored_normal(),
    draw = function(f) {
      time <- rnorm(f, f)
      survival::Surv(pmin(time, 1), time < 1)
    },
    probability = function(y, f, own) {
      if (y[, 2] == 1) dnorm(y[, 1], f, sqrt(own), TRUE) else pnorm(f, 1, sqrt(own), log.p = TRUE)
    },
    owns = exp(seq(-2, 2, 0.25)), belief = beta_prime
  )
)

seeded_rows <- function(case, n, d, effects, seed = 1) {
  set.seed(seed)
  x <- matrix(rnorm(n * d), n)
  list(x = x, y = case$draw(0.5 + drop(x[, seq_along(effects), drop = FALSE] %*% effects)))
}

test_that("the default and the sampler match enumeration with numerical integration", {
  axis <- prior_axis(function(w) dnorm(w, sd = 0.5), spike = 0.6, step = 0.1, reach = 1.6)
  for (case in families) {
    data <- seeded_rows(case, 30, 2, 0.45)
    x <- scale(cbind(data$x[, 1], data$x[, 1] + 0.5 * data$x[, 2]))
    grid <- expand.grid(a = 1:33, b = 1:33, mean = seq(-0.6, 1.6, 0.15), own = case$owns %||% 1)
    w <- cbind(axis$points[grid$a], axis$points[grid$b])
    joint <- log(axis$mass[grid$a] * axis$mass[grid$b] * (case$belief %||% identity)(grid$own))
    for (i in 1:30) joint <- joint + case$probability(
      data$y[i], grid$mean + c(w %*% x[i, ]), grid$own
    )
    weight <- exp(joint - max(joint)) / sum(exp(joint - max(joint)))
    for (method in c("auto", "gibbs")) {
      fit <- slab(x, data$y, prior_spike_slab(0.4, 0.25), case$family, method)
      expect_within(pip(fit), colSums(weight * (w != 0)), if (method == "auto") 0.05 else 0.03)
      expect_within(coef(fit), colSums(weight * cbind(grid$mean, w)), 0.04)
    }
  }
})

test_that("with a wide prior and many rows, the fits are the classical ones", {
  skip_if_not_installed("MASS")
  fit_of <- function(case, ...) {
    data <<- seeded_rows(case, 1000, 3, c(0.8, -0.5))
    slab(data$x, data$y, prior_normal(100), case$family, ...)
  }
  data <- NULL
  exposure <- seq(-1, 1, length.out = 1000)
  fit <- fit_of(families$poisson, offset = exposure / 5)
  peer <- glm(y ~ x, poisson, data, offset = exposure / 5)
  expect_within(coef(fit), coef(peer), 0.003)
  expect_equal(c(deviance(fit), vcov(fit)), c(deviance(peer), vcov(peer)), tolerance = 1e-3)

  fit <- fit_of(families$negative_binomial)
  peer <- MASS::glm.nb(y ~ x, data)
  expect_within(c(coef(fit), log(hyperparameters(fit)[[2]])), c(coef(peer), log(peer$theta)), 0.02)

  fit <- fit_of(families$ordered)
  peer <- MASS::polr(y ~ x, data, method = "probit")
  expect_within(c(coef(fit)[-1], fit$cuts - coef(fit)[[1]]), c(coef(peer), peer$zeta), 0.005)
  expect_within(predict(fit, type = "response"), fitted(peer), 0.01)

  time <- 1000 * exp(rnorm(1000, data$x[, 1]))
  responses <- list(
    survival::Surv(pmin(time, 2000), time < 2000),
    survival::Surv(pmax(time, 500), time > 500, type = "left"),
    survival::Surv(
      ifelse(time < 500, NA, 500 * floor(time / 500)),
      ifelse(time > 3000, NA, 500 * ceiling(time / 500)),
      type = "interval2"
    )
  )
  for (y in responses) {
    for (log in c(FALSE, TRUE)) {
      peer <- survival::survreg(y ~ data$x, dist = if (log) "lognormal" else "gaussian")
      fit <- slab(data$x, y, prior_normal(100 * peer$scale^2), censored_normal(log))
      expect_within(c(coef(fit), sigma(fit)), c(coef(peer), peer$scale), 0.01 * peer$scale)
      expect_within(log_evidence(fit), peer$loglik[2] - 23, 4)
    }
  }
})

test_that("every family takes a formula, a sparse x, weights, `keep` and groups", {
  prior <- prior_spike_slab(0.3, 0.5)
  for (case in families) {
    data <- seeded_rows(case, 40, 60, c(1, 1))
    data$x[abs(data$x) < 1.2] <- 0
    run <- function(x, y = data$y, ...) {
      coef(slab(x, y, prior = prior, family = case$family, method = "ep", keep = 3, ...))
    }
    expected <- unname(run(data$x))
    expect_within(run(Matrix::Matrix(data$x, sparse = TRUE)), expected, 0.005)
    expect_within(run(y ~ x, data), expected, 1e-8)
    some <- rep(0:1, 20)
    expect_within(run(data$x, weights = some), run(data$x[some > 0, ], data$y[some > 0]), 0.005)
  }
  for (case in c(families, list(list(family = probit, draw = function(f) rnorm(f, f) > 0.5)))) {
    data <- seeded_rows(case, 80, 8, c(0.4, 0, 0, 0, 0.4))
    grouped <- prior_spike_slab(0.3, 0.3, groups = rep(1:4, 2))
    fits <- lapply(c("ep", "gibbs"), function(way) slab(data$x, data$y, grouped, case$family, way))
    expect_equal(pip(fits[[1]])[1:4], pip(fits[[1]])[5:8], ignore_attr = TRUE)
    expect_within(pip(fits[[1]]), pip(fits[[2]]), 0.1)
    expect_within(pip(slab(data$x, data$y, grouped, case$family)), pip(fits[[2]]), 0.05)
    expect_within(log_evidence(fits[[1]]), log_evidence(fits[[2]]), 1)
  }
})

test_that("leave-one-out matches refits, and every method works on every family", {
  withr::local_pdf(NULL)
  for (case in families) {
    data <- seeded_rows(case, 60, 5, c(0.8, 0.3))
    prior <- prior_spike_slab(0.99, 0.3)
    fit <- slab(data$x, data$y, prior, case$family, "ep")
    refit <- slab(data$x[-1, ], data$y[-1], prior, case$family, "ep")
    new <- predict(refit, data$x[1:2, ], se.fit = TRUE)
    density <- log_predictive(refit, new$fit, new$se.fit^2, take_rows(fit$pointwise$data, 1:2))
    expect_within(fit$left_out$log_density[1], density[1], 0.15)
    sampled <- update(fit, method = "gibbs")
    expect_within(mean(sampled$left_out$log_density), mean(fit$left_out$log_density), 0.03)
    for (one in list(fit, sampled)) {
      expect_output(print(summary(one)), likelihood_of(one)$title)
      expect_silent(plot(one, c("pip", "coef", "loo")))
      values <- list(
        residuals(one, "loo"), fitted(one), deviance(one), confint(one), draws(one, 3),
        simulate(one, 2), predict(one, data$x, type = "response", FALSE, "prediction")
      )
      expect_true(all(is.finite(unlist(lapply(values, data.matrix)))))
      if (requireNamespace("generics", quietly = TRUE)) {
        expect_identical(nrow(generics::augment(one, data$x)), 60L)
      }
    }
  }
})

test_that("the quantiles of huge, dispersed counts are those of their gamma limit", {
  for (size in c(0.05, 1, 30)) {
    for (p in c(0.4, 0.975, 1 - 1e-7)) {
      expected <- qgamma(p, size, size) * exp(33)
      expect_equal(count_quantile(p, 33, 0, size), expected, tolerance = 1e-4)
    }
  }
  expect_identical(count_quantile(0.975, c(-800, 1), c(0, 0), Inf), c(0, qpois(0.975, exp(1))))
})

test_that("prediction intervals and survival curves are those of the predictive distribution", {
  set.seed(1)
  for (size in c(0.7, Inf)) {
    for (mean in c(-1, 3, 9)) {
      counts <- qnbinom(runif(4e4), size, mu = exp(rnorm(4e4, mean, 0.5)))
      ends <- sapply(c(0.05, 0.95), count_quantile, mean, 0.25, size)
      expect_within(log1p(ends), log1p(quantile(counts, c(0.05, 0.95), type = 1)), 0.1)
    }
  }
  data <- seeded_rows(families$censored, 100, 3, 1)
  y <- survival::Surv(exp(data$y[, 1]), data$y[, 2])
  fit <- slab(data$x, y, prior_normal(), censored_normal(log = TRUE))
  ends <- predict(fit, data$x[1, ], interval = "prediction", level = 0.9, type = "response")
  curve <- predict(fit, data$x[1, ], type = "survival", times = c(0, ends))
  expect_equal(c(curve), c(1, 0.5, 0.95, 0.05))
  expect_refusal(predict(fit, type = "survival"), "`times`")

  data <- seeded_rows(families$ordered, 400, 3, 2)
  fit <- slab(data$x, data$y, prior_normal(), ordered_probit())
  ends <- predict(fit, interval = "prediction", level = 0.9)
  expect_gte(mean(as.integer(data$y) >= ends[, "lwr"] & as.integer(data$y) <= ends[, "upr"]), 0.9)
  expect_equal(rowSums(predict(fit, type = "response")), rep(1, 400))
  expect_identical(levels(predict(fit, type = "class")), levels(data$y))
  fixed <- update(fit, family = ordered_probit(cuts = c(0, 2)))
  expect_identical(hyperparameters(fixed)[c("cut1", "cut2")], c(cut1 = 0, cut2 = 2))
})

test_that("counts far beyond the data grow linearly, and too much spread is pointed out", {
  data <- seeded_rows(families$poisson, 100, 1, 1)
  fit <- slab(data$x, data$y, prior_normal(), poisson())
  expect_message(far <- predict(fit, c(20, 30, 40), type = "response"), "3 rows")
  expect_within(diff(far, differences = 2) / far[2], 0, 0.05)
  expect_equal(predict(fit, 0, type = "response", offset = 9) / exp(9), predict(fit, 0, type = "r"))
  expect_warning(
    slab(data$x, rnbinom(100, 0.5, mu = 20), prior_normal(), poisson()), "negative_binomial"
  )
})

test_that("a response that suits another family is refused with its name", {
  x <- matrix(rnorm(40), 20)
  responses <- list(
    censored_normal = survival::Surv(1:20, rep(0:1, 10)), ordered_probit = gl(4, 5, ordered = TRUE),
    gaussian = 1:20 / 3, poisson = 1:20, binomial = gl(2, 10)
  )
  refusers <- list(
    censored_normal = list(gaussian, poisson, binomial, ordered_probit),
    ordered_probit = list(gaussian, poisson, binomial, censored_normal),
    gaussian = list(poisson, binomial, ordered_probit, censored_normal),
    poisson = list(binomial, censored_normal), binomial = list(gaussian, negative_binomial)
  )
  for (name in names(responses)) {
    for (one in refusers[[name]]) expect_refusal(slab(x, responses[[name]], family = one), name)
  }
  time <- function(y, ...) slab(x, y, family = censored_normal(...))
  expect_refusal(time(survival::Surv(0:19, rep(1, 20)), log = TRUE), "row 1")
  expect_refusal(time(survival::Surv(1:20, rep(0, 20))), "same side")
  expect_refusal(time(survival::Surv(0:19, 1:20, rep(1, 20))), "start times")
  expect_refusal(slab(x, numeric(20), family = poisson()), "0 in every row")
  expect_refusal(ordered_probit(cuts = 1:2), "start at 0")
})

test_that("parsnip fits and predicts each family", {
  skip_if_not_installed("parsnip")
  skip_if_not_installed("prodlim")
  through <- function(model, case, family = case$family) {
    data <- seeded_rows(case, 60, 3, 1)
    if (inherits(data$y, "Surv")) data$y <- survival::Surv(exp(data$y[, 1]), data$y[, 2])
    rows <- data.frame(data$x, y = data$y)
    model <- parsnip::set_engine(model, "slabep", prior = prior_normal(1))
    list(parsnip::fit(model, y ~ ., rows), slab(y ~ ., rows, prior_normal(1), family), rows[1:2, ])
  }
  both <- through(parsnip::poisson_reg(), families$poisson)
  own <- function(...) unname(predict(both[[2]], both[[3]], ...))
  expect_equal(predict(both[[1]], both[[3]])$.pred, own(type = "response"))
  both <- through(parsnip::survival_reg(), families$censored, censored_normal(TRUE))
  expect_equal(predict(both[[1]], both[[3]], "time")$.pred_time, own(type = "response"))
  curves <- predict(both[[1]], both[[3]], "survival", eval_time = 1:3)$.pred
  expect_equal(curves[[2]]$.pred_survival, own(type = "survival", times = 1:3)[2, ])
  skip_if_not("ordinal_reg" %in% getNamespaceExports("parsnip"))
  both <- through(getExportedValue("parsnip", "ordinal_reg")(), families$ordered)
  expect_equal(unname(as.matrix(predict(both[[1]], both[[3]], "prob"))), own(type = "response"))
})
