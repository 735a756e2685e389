holed_rows <- function(seed, n = 200, d = 12) {
  set.seed(seed)
  loadings <- matrix(rnorm(2 * d), 2)
  x <- matrix(rnorm(n * 2), n) %*% loadings + rnorm(n * d, sd = 0.4)
  list(
    whole = x, x = replace(x, runif(n * d) < 0.2, NA), y = 2 * x[, 1] - x[, 2] + rnorm(n, sd = 0.3),
    covariance = crossprod(loadings) + diag(0.16, d)
  )
}

test_that("holes get nearly the means and the variances that the true covariance gives", {
  for (seed in 1:2) {
    data <- holed_rows(seed, d = c(12, 300)[seed])
    imputer <- new_imputer(data$x, resolve_control(slab_control()))
    imputer$slopes <- imputer$scale
    imputer$squares <- imputer$scale^2
    filled <- impute_rows(imputer, data$x[1:20, ])
    gaps <- vapply(which(is.na(rowSums(data$x[1:20, ]))), FUN.VALUE = numeric(2), function(i) {
      lost <- is.na(data$x[i, ])
      slopes <- data$covariance[lost, !lost, drop = FALSE] %*% solve(data$covariance[!lost, !lost])
      left <- sum(data$covariance[lost, lost] - slopes %*% data$covariance[!lost, lost])
      c(mean((filled$x[i, lost] - slopes %*% data$x[i, !lost])^2), log(filled$blur[i] / left))
    })
    # The holes themselves vary by over 0.16 about those means.
    expect_lt(mean(gaps[1, ]), 0.03)
    expect_within(mean(gaps[2, ]), 0, 0.5)
  }
})

test_that("a row that lacks a predictor that matters has less say and a wider interval", {
  data <- holed_rows(1, 600)
  lacks <- is.na(data$x[201:600, 1])
  for (family in list(gaussian(), student_noise(30))) {
    fit <- slab(data$x[1:200, ], data$y[1:200], family = family, missing = "impute")
    expect_within(coef(fit)[2:3], c(2, -1), 0.15)
    expect_within(sigma(fit), 0.3, 0.12)
    ends <- predict(fit, data$x[201:600, ], interval = "prediction", level = 0.9)
    covered <- data$y[201:600] > ends[, 2] & data$y[201:600] < ends[, 3]
    expect_within(tapply(covered, lacks, mean), 0.9, 0.08)
    widths <- tapply(ends[, 3] - ends[, 2], lacks, mean)
    expect_gt(widths[[2]], 2 * widths[[1]])
  }
  expect_output(print(fit), "values imputed in")
})

test_that("EP and the sampler agree on blurred rows with random effects", {
  data <- holed_rows(2, 120, 5)
  id <- rep(1:15, 8)
  y <- data$y / 2 + rnorm(15)[id] > rnorm(120)
  fits <- lapply(c("ep", "gibbs"), function(method) {
    slab(
      data$x, y, prior_spike_slab(0.4, 1), probit, method, random = list(id = id),
      missing = "impute"
    )
  })
  expect_within(pip(fits[[1]]), pip(fits[[2]]), 0.12)
  expect_within(fitted(fits[[1]]), fitted(fits[[2]]), 0.1)
  expect_within(log_evidence(fits[[1]]), log_evidence(fits[[2]]), 1.5)
})

test_that("a formula imputes numbers and factors, and drops only rows without a response", {
  rows <- transform(iris, Species = replace(Species, c(3, 60, 120), NA))
  rows[cbind(c(5, 70, 9), c(2, 3, 1))] <- NA
  expect_message(slab(Sepal.Length ~ ., rows, method = "ep"), "missing = \"impute\"")
  expect_message(
    fit <- slab(Sepal.Length ~ ., rows, method = "ep", missing = "impute", na.action = na.exclude),
    "1 of 150 rows, for missing values in `Sepal.Length`.\n"
  )
  expect_equal(predict(fit, rows)[-9], fitted(fit)[-9])
  expect_within(predict(fit, rows), predict(fit, iris), 0.4)
  cv <- slab_cv(Sepal.Length ~ ., rows[-9, ], method = "ep", missing = "impute", folds = 3)
  expect_gt(cv$measures["r_squared", 1], 0.8)
})

test_that("without holes the fit is the usual one, and can still predict rows that have them", {
  data <- holed_rows(1, 50)
  fit <- slab(data$whole, data$y, method = "ep", missing = "impute")
  expect_same_fit(fit, slab(data$whole, data$y, method = "ep"))
  expect_false(anyNA(predict(fit, data$x, se.fit = TRUE)$se.fit))
  sparse <- Matrix::Matrix(data$x * (abs(data$whole) > 2.5), sparse = TRUE)
  expect_equal(
    coef(slab(sparse, data$y, method = "ep", missing = "impute")),
    coef(slab(as.matrix(sparse), data$y, method = "ep", missing = "impute")), tolerance = 0.01
  )
})

test_that("empty rows and columns are reported, and bad input is refused", {
  data <- holed_rows(1, 40, 4)
  fit_with <- function(x, y = data$y) slab(x, y, method = "ep", missing = "impute")
  expect_warning(fit <- fit_with(cbind(data$x, none = NA)), "`none`", class = "slabep_empty")
  expect_identical(coef(fit)[["none"]], 0)
  expect_warning(fit_with(rbind(data$x, NA), c(data$y, 0)), "1 row: 41", class = "slabep_empty")
  expect_message(fit <- fit_with(data$x, replace(data$y, 2, NA)), class = "slabep_dropped_rows")
  expect_equal(nobs(fit), 39)
  expect_refusal(fit_with(replace(data$x, 1, Inf)), "Inf at row 1")
  expect_refusal(slab(data$x, data$y), "missing = \"impute\"")
  expect_refusal(slab(data$x, data$y, missing = "mean"), "`missing`")
})
