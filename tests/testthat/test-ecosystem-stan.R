test_that("draws of rows are those of the coefficients, for fitted rows and for new ones", {
  skip_if_not_installed("rstantools")
  set.seed(1)
  fit <- slab(
    mpg ~ wt + factor(cyl) + offset(am), mtcars, method = "gibbs", weights = carb, subset = hp > 70
  )
  cars <- mtcars[mtcars$hp > 70, ]
  link <- tcrossprod(draws(fit), model.matrix(~ wt + factor(cyl), cars)) +
    rep(cars$am, each = nrow(draws(fit)))
  expect_equal(rstantools::posterior_epred(fit), link)
  expect_equal(rstantools::posterior_linpred(fit, cars[1:2, ]), link[, 1:2])
  sd <- sqrt(outer(draws(fit, what = "hyperparameters")[, "noise_var"], 1 / cars$carb))
  density <- dnorm(link, rep(cars$mpg, each = nrow(link)), sd, log = TRUE)
  expect_equal(rstantools::log_lik(fit), density)
  expect_equal(rstantools::log_lik(fit, cars, weights = cars$carb), density)
  expect_within(sd((rstantools::posterior_predict(fit) - link) / sd), 1, 0.02)
})

test_that("for every family they have the right density, and give loo the fit's own estimate", {
  skip_if_not_installed("rstantools")
  skip_if_not_installed("loo")
  for (case in family_cases()) {
    set.seed(1)
    x <- matrix(rnorm(80 * 3), 80)
    y <- case$respond(0.8 * x[, 1])
    fit <- suppressWarnings(fit_family(x, y, case))
    set.seed(2)
    link <- rstantools::posterior_linpred(fit, x[1:2, ], 20)
    set.seed(2)
    expect_within(
      rstantools::log_lik(fit, x[1:2, ], 20, y = y[1:2])[, 1], case$density(y[1], link[, 1]), 1e-4
    )
    # Normal draws leave the narrow cone that a step's posterior fills.
    if (case$family$link != "step") {
      theirs <- suppressWarnings(loo::loo(rstantools::log_lik(fit, draws = 400)))
      expect_within(theirs$estimates[1], suppressWarnings(loo::loo(fit))$estimates[1], 1.5)
    }
    replicas <- rstantools::posterior_predict(fit, draws = 100)
    expect_true(is.numeric(replicas) && identical(dim(replicas), c(100L, 80L)))
    if (case$is_discrete) expect_within(mean(replicas), mean(y), 0.2)
  }
})

test_that("data that are gone or changed are not used, and the draws say so", {
  skip_if_not_installed("rstantools")
  x <- as.matrix(mtcars[5:6])
  fit <- slab(x, mtcars$mpg, prior_normal())
  expect_silent(rstantools::posterior_epred(fit))
  x <- x[32:1, ]
  expect_warning(drawn <- rstantools::posterior_epred(fit), "not found", class = "slabep_warning")
  expect_within(colMeans(drawn), fitted(fit), 0.3)
  expect_refusal(rstantools::log_lik(fit, x), "`y`")
})

test_that("draws say which chain or approximation they come from, and which are repeated", {
  set.seed(1)
  fit <- slab(mpg ~ wt + hp, mtcars, control = slab_control(draws = 100))
  expect_equal(draws(fit, what = "source")$chain, rep(1:4, each = 100))
  expect_warning(sources <- draws(fit, 800, "source"), class = "slabep_repeated_draws")
  expect_equal(sum(sources$repeated), 400)
  expect_true(all(is.na(draws(update(fit, method = "ep"), 5, "source")$chain)))
})
