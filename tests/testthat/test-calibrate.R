separable_rows <- function(n, classes) {
  y <- factor(rep_len(seq_len(classes), n))
  centres <- with_seed(1, RNGkind(), matrix(rnorm(classes * 60), classes))
  list(x = 0.8 * centres[y, ] + rnorm(n * 60), y = y)
}

test_that("recalibration sharpens underconfident probabilities by the power that it states", {
  skip_on_cran()
  set.seed(1)
  for (classes in 2:3) {
    train <- separable_rows(45, classes)
    new <- separable_rows(300, classes)
    fit <- slab(train$x, train$y, family = if (classes == 2) binomial() else multiclass())
    bold <- suppressWarnings(slab_calibrate(fit), "slabep_unreliable_loo")
    power <- bold$calibration$power
    expect_gt(power, 1)
    before <- predict(fit, new$x, type = "response")
    after <- predict(bold, new$x, type = "response")
    if (classes == 2) {
      expect_equal(after, before^power / (before^power + (1 - before)^power))
    } else {
      expect_equal(after, before^power / rowSums(before^power))
    }
    expect_identical(predict(bold, new$x, type = "class"), predict(fit, new$x, type = "class"))
    expect_identical(predict(bold, new$x), predict(fit, new$x))
    expect_identical(pip(bold), pip(fit))
    expect_output(print(bold), "recalibrated")
    plain <- slab_validate(fit, new$x, new$y)
    expect_output(print(plain), "slab_calibrate")
    checked <- slab_validate(bold, new$x, new$y)
    expect_equal(fitted(checked), after)
    expect_lt(slab_compare(checked, plain)["log_loss", "difference"], 0)
    expect_error(
      predict(bold, new$x, type = "response", interval = "confidence"), class = "slabep_error"
    )
  }
})

test_that("a fit that is well calibrated stays so, and other families are refused", {
  set.seed(2)
  x <- matrix(rnorm(1500), 500)
  fit <- slab(x, x[, 1] > rlogis(500), family = binomial(), method = "ep")
  expect_null(calibration_line(fit))
  once <- slab_calibrate(fit)
  expect_equal(once$calibration$power, 1, tolerance = 0.1)
  expect_identical(slab_calibrate(once), once)
  expect_error(slab_calibrate(slab(x, x[, 1] + rnorm(500), method = "ep")), class = "slabep_error")
})
