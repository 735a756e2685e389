tall_data <- function(seed, n = 30011, d = 37) {
  data <- seeded_problem(seed, n, d, 0.5)
  data$x <- data$x * rep(10^runif(d, -3, 3), each = n) + rep(rnorm(d, sd = 1000), each = n)
  data$x[, 5] <- 0.1
  data
}

test_that("one read of a tall x gives the fit that its copy would", {
  data <- tall_data(1)
  expect_true(is_tall(data$x))
  ones <- rep(1, nrow(data$x))
  for (method in c("ep", "vb")) {
    streamed <- slab(data$x, data$y, prior_spike_slab(0.1, 1), method = method, noise_var = 1)
    copied <- update(streamed, weights = ones)
    expect_same_fit(streamed, copied)
    expect_identical(coef(streamed)[["x5"]], 0)
  }
})

test_that("a tall x gets the predictions that a few of its rows would", {
  data <- tall_data(2)
  rows <- c(1:5, 12288:12290, 30005:30011)
  for (case in every_method[c(1, 3, 4, 6, 9)]) {
    for (intercept in c(TRUE, FALSE)) {
      x <- if (intercept) data$x else scale(data$x, scale = FALSE)[, -5]
      fit <- fit_case(case, x, data$y, intercept = intercept, noise_var = 1)
      expected <- predict(fit, x[rows, ], interval = "confidence")
      expect_equal(predict(fit, interval = "confidence")[rows, ], expected)
      x[2, 1] <- expected[2, ] <- NA
      expect_equal(predict(fit, x, interval = "confidence")[rows, ], expected)
    }
  }
})

test_that("the cross-products of a tall x do not depend on the threads", {
  data <- tall_data(3)
  on <- function(threads) {
    .Call(C_tall_products, data$x, data$y, list(backend = "builtin", threads = threads))
  }
  both <- cbind(data$x, data$y)
  expect_equal(on(2), crossprod(cbind(sweep(both, 2, both[1, ]), 1)))
  expect_identical(on(2), on(1))
})

test_that("a tall x is checked like any other", {
  data <- tall_data(4)
  expect_refusal(slab(replace(data$x, 30020, NA), data$y), "NA at row 9 of column 2")
  expect_refusal(slab(data$x * 1e-200, data$y), "Rescale")
  expect_refusal(slab(data$x * 1e200, data$y), "Rescale")
  expect_warning(fit <- slab(data$x, 0 * data$y + 3), "constant", class = "slabep_warning")
  expect_equal(unname(coef(fit)), c(3, numeric(37)))
})
