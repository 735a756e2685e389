set.seed(1)
patients <- data.frame(stage = gl(4, 15), age = rnorm(60), dose = runif(60))
patients$y <- as.integer(patients$stage) / 2 + rnorm(60)
terms_fit <- function(..., method = "ep") {
  suppressWarnings(slab(
    y ~ stage + age + poly(dose, 2), patients, prior_spike_slab(0.3, 0.5, ...), method = method
  ))
}

test_that("`groups` and `odds` take a formula's terms", {
  expected <- pip(terms_fit(groups = c(1, 1, 1, 2, 3, 3)))
  for (groups in list(c("stage", "poly(dose, 2)"), c(stage = "s", "poly(dose, 2)" = "d"))) {
    expect_equal(pip(terms_fit(groups = groups)), expected, tolerance = 1e-3)
  }
  expect_equal(pip(terms_fit(odds = c(stage = 5))), pip(terms_fit(odds = c(5, 5, 5, 1, 1, 1))))
  expect_null(
    slab(y ~ age + dose, patients, prior_spike_slab(groups = "terms"), method = "ep")$prior$groups
  )
  expect_refusal(
    slab(as.matrix(patients[2:3]), patients$y, prior_spike_slab(groups = "terms")),
    "needs a formula"
  )
  clear <- slab(
    y + as.integer(stage) ~ stage + age, patients, prior_spike_slab(0.3, 2, groups = "terms")
  )
  listed <- selected_predictors(clear, 0.1)
  expect_identical(listed$group, rep("stage", 3))
  expect_equal(listed$false_share, 1 - listed$pip)
})

test_that("a group's odds may be given for it or for a member, but only once", {
  expected <- pip(terms_fit(groups = "terms", odds = c(stage = 0.01)))
  expect_equal(pip(terms_fit(groups = "terms", odds = c(stage3 = 0.01))), expected)
  expect_equal(
    pip(terms_fit(groups = c(stage = "s", "poly(dose, 2)" = "d"), odds = c(s = 0.01))),
    pip(terms_fit(groups = c("stage", "poly(dose, 2)"), odds = c(stage = 0.01)))
  )
  expect_refusal(terms_fit(groups = "terms", odds = c(stage2 = 2, stage3 = 3)), "differ within")
})

test_that("groups with odds match enumeration, with the rate given or learnt", {
  data <- seeded_problem(4, 25, 6, 0.3)
  groups <- c(1, 1, 2, 3, 3, 3)
  odds <- c(0.1, 6, 20)
  switches <- as.matrix(expand.grid(0:1, 0:1, 0:1))
  evidences <- model_evidences(data, 1, 1)[1 + switches[, groups] %*% 2^(0:5)]
  joint <- function(rate) {
    probability <- plogis(qlogis(rate) + log(odds))
    exp(evidences + drop(switches %*% log(probability) + (1 - switches) %*% log1p(-probability)))
  }
  pip_of <- function(weights) drop(weights %*% switches)[groups] / sum(weights)
  for (method in c("ep", "gibbs")) {
    fit <- fit_fixed(data, method, prior_spike_slab(0.3, 1, odds[groups], groups))
    expect_within(pip(fit), pip_of(joint(0.3)), 0.04)
    expect_within(log_evidence(fit), log(sum(joint(0.3))), 0.2)
  }
  averaged <- rowSums(vapply(expm1(ppoints(200) * log(4)) / 3, joint, numeric(8)))
  expect_within(
    pip(fit_fixed(data, "auto", prior_spike_slab(NULL, 1, odds[groups], groups))), pip_of(averaged),
    0.04
  )

  classes <- function(method) {
    pip(suppressWarnings(slab(
      data$x, data$y > 0, prior_spike_slab(0.3, 0.3, odds[groups], groups), binomial("probit"),
      method
    )))
  }
  expect_within(classes("ep"), classes("gibbs"), 0.08)
})

test_that("two copies of a group make one credible set", {
  set.seed(1)
  x <- matrix(rnorm(80 * 8), 80)
  x[, 3:4] <- x[, 1:2] + rnorm(160, sd = 0.02)
  fit <- slab(x, x[, 1] - x[, 2] + rnorm(80), prior_spike_slab(0.2, groups = rep(1:4, each = 2)))
  sets <- credible_sets(fit)
  expect_identical(sets$size, 2L)
  expect_setequal(sets$predictors[[1]], paste0("x", 1:4))
  by_ep <- slab(
    x[, -(3:4)], x[, 1] + rnorm(80), prior_spike_slab(0.2, groups = rep(1:3, each = 2)),
    method = "ep"
  )
  expect_identical(credible_sets(by_ep)$predictors, list(c("x1", "x2")))
})

test_that("emmeans agrees with lm() under a flat prior, and undoes a link", {
  skip_if_not_installed("emmeans")
  formula <- y ~ stage * age + offset(dose)
  theirs <- summary(emmeans::emmeans(model <- lm(formula, patients), "stage"))
  fit <- slab(formula, patients, prior_normal(1e6), noise_var = sigma(model)^2)
  ours <- suppressMessages(summary(emmeans::emmeans(fit, "stage", data = patients)))
  expect_equal(
    ours[c("emmean", "SE")], theirs[c("emmean", "SE")], tolerance = 1e-4, ignore_attr = TRUE
  )
  fit <- slab(am ~ factor(vs) + wt, mtcars, family = binomial(), method = "ep")
  means <- summary(emmeans::emmeans(fit, "vs", type = "response"))
  expect_equal(means$prob, unname(plogis(predict(fit, data.frame(vs = 0:1, wt = mean(mtcars$wt))))))
})
