test_that("leave-one-out is exact under a normal prior, with weights and keep", {
  for (d in c(5, 40)) {
    data <- seeded_problem(d, 20, d)
    weights <- rexp(20)
    fit_on <- function(rows) {
      slab(
        data$x[rows, ], data$y[rows], prior_normal(0.3),
        noise_var = 0.8, weights = weights[rows],
        keep = 1, standardize = FALSE
      )
    }
    refits <- lapply(1:20, function(i) predict(fit_on(-i), data$x[i, ], se.fit = TRUE))
    expect_equal(fitted(fit_on(1:20), "loo"), sapply(refits, `[[`, "fit"))
    expect_equal(
      leave_one_out(fit_on(1:20))$variance, sapply(refits, `[[`, "se.fit")^2 + 0.8 / weights
    )
  }
})

test_that("leave-one-out is close to refits under the spike-and-slab prior, by EP and sampling", {
  data <- seeded_problem(1, 80, 100, signals = 6)
  fit <- slab(data$x, data$y, method = "ep")
  errors <- compare_left_out(fit, data, 1:80)
  expect_equal(errors[["formula"]], errors[["refits"]], tolerance = 0.1)
  expect_equal(
    mean(residuals(update(fit, method = "gibbs"), "loo")^2), errors[["refits"]],
    tolerance = 0.1
  )
  expect_refusal(residuals(update(fit, method = "vb"), "loo"), "posterior correlations")
})

test_that("on the kitchen reviews, intervals cover and leave-one-out matches refits", {
  skip_without_data()
  skip_if_not_installed("R.matlab")
  rows <- split_rows(slab_data("kitchen"), 500, 1)
  fit <- slab(rows$x, rows$y)
  expect_within(interval_coverage(fit, rows), 0.9, 0.04)
  errors <- compare_left_out(fit, rows, 1:40)
  expect_equal(errors[["formula"]], errors[["refits"]], tolerance = 0.05)
})

test_that("simulate() adds each row's noise, and a seed leaves the caller's stream alone", {
  fit <- slab(mpg ~ wt + hp, mtcars, prior = prior_normal(), weights = carb)
  set.seed(1)
  before <- .Random.seed
  values <- simulate(fit, 4000, seed = 2)
  expect_identical(.Random.seed, before)
  expect_identical(values, simulate(fit, 4000, seed = 2))
  expect_equal(rowMeans(values), fitted(fit), tolerance = 0.01)
  expect_equal(unname(apply(values, 1, sd)), sigma(fit) / sqrt(mtcars$carb), tolerance = 0.03)
})
