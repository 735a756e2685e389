test_that("a very wide slab gives the answers of lm()", {
  model <- lm(mpg ~ wt + hp + qsec, mtcars)
  fit <- slab(
    mtcars[c("wt", "hp", "qsec")], mtcars$mpg, prior_spike_slab(1, 1e10),
    noise_var = sigma(model)^2
  )
  expect_equal(coef(fit), coef(model), tolerance = 1e-6)
  expect_equal(vcov(fit), vcov(model), tolerance = 1e-6)
  expect_equal(residuals(fit), residuals(model), tolerance = 1e-6)
  shared <- c("fit", "se.fit", "residual.scale")
  actual <- predict(fit, mtcars, se.fit = TRUE)
  expect_equal(actual, predict(model, mtcars, se.fit = TRUE)[shared], tolerance = 1e-6)
  for (interval in c("confidence", "prediction")) {
    expect_equal(
      predict(fit, mtcars, interval = interval, level = 0.8),
      predict(model, mtcars, interval = interval, level = 0.8, scale = sigma(model), df = Inf),
      tolerance = 1e-6
    )
  }
})

test_that("the covariance is close to the exact one", {
  errors <- vapply(1:15, function(seed) {
    data <- seeded_problem(seed, 20, 7)
    exact <- exact_moments(data, enumerate_models(data, 0.3, 1, 1)$weights, 1, 1)$covariance
    norm(vcov(fit_fixed(data)) - exact, "F") / norm(exact, "F")
  }, numeric(1))
  expect_lt(mean(errors), 0.15)
})

test_that("predict() and summary() agree with vcov()", {
  for (d in c(1, 8, 60)) {
    for (intercept in c(TRUE, FALSE)) {
      data <- seeded_problem(d, 30, d, signals = 1)
      fit <- slab(3 * data$x + 1, data$y, method = "ep", intercept = intercept)
      rows <- cbind(if (intercept) 1, data$x)
      expect_equal(predict(fit, data$x, se.fit = TRUE)$se.fit^2, rowSums(rows %*% vcov(fit) * rows))
      expect_equal(summary(fit)$coefficients$sd, unname(sqrt(diag(vcov(fit)))))
    }
  }
})

test_that("predict() keeps its shape with one row, no rows and missing values", {
  fit <- slab(mtcars[-1], mtcars$mpg, method = "ep")
  expect_identical(dim(predict(fit, mtcars[1, ], interval = "prediction")), c(1L, 3L))
  expect_identical(dim(predict(fit, mtcars[0, ], interval = "prediction")), c(0L, 3L))
  gap <- predict(fit, transform(mtcars[1:2, ], wt = c(NA, 3)), interval = "confidence")
  expect_identical(unname(rowSums(is.na(gap))), c(3, 0))
  expect_equal(predict(fit, interval = "confidence"), predict(fit, mtcars, interval = "confidence"))
  expect_refusal(predict(fit, newx = mtcars), "Unknown argument `newx`")
  expect_refusal(predict(fit, mtcars, level = 95), "`level`")
})

test_that("a fit is plain, small, and works after saveRDS()", {
  data <- seeded_problem(1, 20, 600)
  fit <- do.call(slab, c(data[c("x", "y")], method = "ep"))
  expect_true(
    all(
      rapply(unclass(fit), typeof) %in% c("double", "integer", "logical", "character", "language")
    )
  )
  expect_lt(length(serialize(fit, NULL)), 8 * 600^2 / 4)
  path <- withr::local_tempfile()
  saveRDS(fit, path)
  expect_identical(readRDS(path), fit)
})

test_that("fits saved in every format so far give the answers that they gave then", {
  for (format in seq_len(fit_format)) {
    saved <- readRDS(test_path("formats", paste0(format, ".rds")))
    expect_equal(lapply(saved$fits, read_answers, saved$x), saved$answers)
    for (fit in saved$fits) expect_output(print(fit), "[0-9] rows|probability of|kept|noise_var")
  }
})

test_that("a fit from a later format is refused", {
  fit <- fit_fixed(seeded_problem(1))
  fit$format_version <- fit_format + 1L
  expect_refusal(coef(fit), "Update slabep")
})

test_that("printing fits on a screen and leads with the likeliest predictor", {
  data <- seeded_problem(2, 40, 500)
  fit <- slab(data$x, data$y + 3 * data$x[, 77], method = "ep")
  lines <- capture.output(print(fit))
  expect_lt(length(lines), 20)
  expect_match(lines, "^x77 ", all = FALSE)
  expect_output(print(summary(fit)), "485 more predictors")
  expect_output(print(prior_spike_slab(0.1)), "inclusion: 0.1\n  slab_var: learnt")
})

test_that("every method learns a clear signal, in any units, and has every accessor", {
  for (d in c(1, 10, 70)) {
    data <- seeded_problem(d, 60, d, 0, signals = 0)
    x <- cbind(data$x, 1)
    y <- data$y + 3 * x[, 1]
    for (case in every_method) {
      fit <- fit_case(case, x, y)
      moved <- fit_case(case, x * 1e-4 + 1, y * 1e5)
      expect_identical(fit$method, case[[2]])
      expect_gt(pip(fit)[[1]], 0.99)
      expect_identical(pip(fit)[[d + 1]], 0)
      expect_within(pip(moved), pip(fit), if (case[[2]] == "gibbs") 0.1 else 1e-3)
      expect_equal(summary(fit)$coefficients$sd, unname(sqrt(diag(vcov(fit)))))
      expect_equal(predict(fit, x, interval = "prediction")[, "fit"], fitted(fit))
      expect_named(hyperparameters(fit), c(names(case[[1]]$hyper), "noise_var"))
      expect_output(print(summary(fit)), case[[1]]$label)
    }
  }
})

test_that("every deterministic method reports a run that was cut short", {
  data <- seeded_problem(1, 20, 60, 0.7)
  for (case in every_method[c(1:3, 5, 7, 9)]) {
    control <- slab_control(max_iter = 1, tol = 1e-12)
    expect_warning(
      fit <- slab(
        data$x, data$y, case[[1]],
        method = case[[2]], noise_var = 0.1, control = control
      ),
      class = "slabep_not_converged"
    )
    expect_identical(log_evidence(fit), NA_real_)
    expect_true(all(is.finite(c(coef(fit), pip(fit)))))
  }
})

test_that("a combination that is not offered lists those that are", {
  expect_refusal(
    slab(mtcars[-1], mtcars$mpg, prior_laplace(), method = "vb"),
    "prior_horseshoe\\(\\): \"auto\", \"ep\", \"gibbs\""
  )
})
