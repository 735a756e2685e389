enumerate_groups <- function(data, groups, inclusion) {
  switches <- as.matrix(expand.grid(rep(list(0:1), max(groups))))
  models <- 1 + switches[, groups, drop = FALSE] %*% 2^(seq_along(groups) - 1)
  prior <- apply(ifelse(switches == 1, inclusion, 1 - inclusion), 1, prod)
  joint <- exp(model_evidences(data, 1, 1)[models]) * prior
  weights <- replace(numeric(2^length(groups)), models, joint / sum(joint))
  c(
    exact_moments(data, weights, 1, 1),
    list(pip = drop(joint %*% switches)[groups] / sum(joint), log_evidence = log(sum(joint)))
  )
}

test_that("one group is exact, even when it is collinear or wider than the data", {
  for (seed in 1:12) {
    data <- seeded_problem(seed, c(4, 25)[seed %% 2 + 1], 6, 0.9, signals = seed %% 3)
    if (seed > 8) data$x[, 6] <- data$x[, 5]
    exact <- enumerate_groups(data, rep(1, 6), 0.3)
    fit <- fit_fixed(data, prior = prior_spike_slab(0.3, 1, groups = rep("all", 6)), tol = 1e-7)
    expect_within(
      c(pip(fit), coef(fit), log_evidence(fit)), c(exact$pip, exact$mean, exact$log_evidence), 1e-6
    )
  }
})

test_that("groups of one are the plain model", {
  for (d in c(8, 40)) {
    data <- seeded_problem(d, 25, d)
    fit <- fit_fixed(data, prior = prior_spike_slab(0.3, 1, groups = d:1), tol = 1e-8)
    plain <- fit_fixed(data, tol = 1e-8)
    expect_within(
      c(pip(fit), coef(fit), log_evidence(fit)), c(pip(plain), coef(plain), log_evidence(plain)),
      1e-6
    )
  }
})

test_that("several groups are close to enumeration by EP, and match it by sampling", {
  groups <- c(1, 2, 2, 1, 3, 3, 3, 4, 1, 5)
  errors <- sapply(1:10, function(seed) {
    data <- seeded_problem(seed, if (seed > 8) 7 else 30, 10, 0.5, signals = 2)
    exact <- enumerate_groups(data, groups, 0.3)
    sapply(c("ep", "gibbs"), function(method) {
      fit <- fit_fixed(data, method, prior_spike_slab(0.3, 1, groups = groups), draws = 3000)
      c(
        max(abs(pip(fit) - exact$pip)),
        norm(vcov(fit) - exact$covariance, "F") / norm(exact$covariance, "F")
      )
    })
  })
  expect_lt(mean(errors[1, ]), 0.03)
  expect_lt(mean(errors[2, ]), 0.3)
  expect_lt(max(errors[3, ]), 0.02)
  expect_lt(max(errors[4, ]), 0.15)
})

test_that("the sampler moves between copies of a group, and learns the rate of groups", {
  data <- seeded_problem(1, 40, 5, 0, signals = 0)
  data <- list(x = data$x[, c(1:3, 1:2, 4:5)], y = data$y + 3 * data$x[, 1])
  groups <- c(1, 1, 1, 2, 2, 3, 4)
  rates <- seq(0.005, 0.995, 0.01)
  prior <- prior_spike_slab(slab_var = 1, groups = groups)
  fit <- fit_fixed(data, "gibbs", prior, draws = 5000)
  exact <- sapply(
    rates, function(rate) unlist(enumerate_groups(data, groups, rate)[c("log_evidence", "pip")])
  )
  weights <- exp(exact[1, ]) / (1 + 4 * rates)
  expect_within(pip(fit), drop(exact[-1, ] %*% weights) / sum(weights), 0.03)
  expect_condition(fit_fixed(data, "auto", prior), class = "slabep_switched")
})

test_that("tuning finds the groups that matter, and draws keep them whole", {
  data <- seeded_problem(1, 60, 120, 0, signals = 0)
  y <- data$y + drop(data$x[, 1:8] %*% rnorm(8))
  fit <- slab(data$x, y, prior_spike_slab(groups = rep(1:30, each = 4)), method = "ep")
  expect_null(fit$doubt)
  expect_identical(unname(which(pip(update(fit, method = "auto")) > 0.5)), 1:8)
  expect_identical(unname(which(pip(fit) > 0.5)), 1:8)
  sample <- draws(fit, 2000)[, -1]
  expect_identical(sample[, 9] != 0, sample[, 12] != 0)
  expect_equal(cov(sample[, 1:8]), vcov(fit)[2:9, 2:9], tolerance = 0.15)
  expect_refusal(update(fit, method = "vb"), "With `groups`")
  expect_refusal(prior_spike_slab(groups = c(1, NA)), "`groups`")
  expect_refusal(slab(data$x, y, prior_spike_slab(groups = 1:3)), "3 predictors but there are 120")
})

test_that("the size of a model counts its groups", {
  set.seed(1)
  rows <- data.frame(site = gl(12, 20), a = rnorm(240), b = rnorm(240))
  rows$y <- rnorm(12, sd = 2)[rows$site] + rnorm(240)
  fit <- slab(y ~ ., rows, prior_spike_slab(groups = "terms"))
  expect_identical(summary(fit)$size[["median"]], 1)
  expect_output(print(fit), "Groups that matter: 1")
})
