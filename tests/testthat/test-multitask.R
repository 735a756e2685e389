set.seed(1)
data <- simulate_tasks(4, 15, 16)
names(data$x) <- names(data$y) <- c("a", "b", "c", "d")
data$x <- lapply(data$x, `colnames<-`, paste0("f", 1:16))
fit <- slab_multitask(data$x, data$y, 2)

test_that("rank 0 is slab() with the horseshoe", {
  control <- slab_control(tol = 1e-10)
  joint <- slab_multitask(data$x, data$y, 0, 0.3, c(0.5, 1, 1.5, 2), control = control)
  separate <- Map(data$x, data$y, c(0.5, 1, 1.5, 2), f = function(x, y, noise) {
    slab(x, y, prior_horseshoe(0.3), method = "ep", noise_var = noise, control = control)
  })
  expect_equal(coef(joint, intercept = TRUE), sapply(separate, coef))
  expect_equal(pip(joint), sapply(separate, pip))
  expect_equal(log_evidence(joint), sum(sapply(separate, log_evidence)))
  expect_equal(
    predict(joint, data$x$a, interval = "prediction"),
    lapply(separate, predict, data$x$a, interval = "prediction")
  )
  expect_named(hyperparameters(joint), c("scale", paste0("noise_var.", names(data$y))))
  expect_equal(unname(feature_correlation(joint)), diag(16))
})

test_that("copies of a doubtful feature converge, near the sampler's answer", {
  set.seed(2)
  x <- matrix(rnorm(60 * 20), 60)
  x[, 2:4] <- x[, 1]
  y <- 0.5 * x[, 1] + rnorm(60)
  prior <- prior_horseshoe(0.005)
  plain <- suppressWarnings(slab(x, y, prior, method = "ep", noise_var = 1))
  sampled <- slab(x, y, prior, method = "gibbs", noise_var = 1)
  joint <- slab_multitask(x, y, 0, 0.005, 1)
  expect_false(plain$converged)
  expect_true(joint$converged)
  expect_within(sum(coef(joint)[1:4]), sum(coef(sampled)[2:5]), 0.2)
  expect_output(print(joint), "narrower sites")
})

test_that("one task works, and at rank 0 is tuned as by slab()", {
  alone <- slab(data$x$a, data$y$a, prior_horseshoe(), method = "ep")
  expect_equal(coef(slab_multitask(data$x$a, data$y$a, 0))[, 1], coef(alone)[-1], tolerance = 1e-3)
  expect_gt(cor(coef(slab_multitask(data$x[1], data$y[1], 3))[, 1], coef(alone)[-1]), 0.95)
})

test_that("32 tasks show their groups of features, and beat separate fits by a tenth", {
  skip_on_cran()
  set.seed(3)
  result <- compare_tasks(simulate_tasks(), rank = 8)
  expect_lt(result[["joint"]], 0.9 * result[["separate"]])
  expect_gt(result[["within"]], 2.5 * result[["between"]])
  expect_gt(result[["nearest"]], 0.8)
})

test_that("tasks and features are matched by name, and a task's units do not matter", {
  x <- rev(data$x)
  x$b <- x$b[, 16:1]
  expect_equal(coef(slab_multitask(x, data$y, 2)), coef(fit))
  rescaled <- slab_multitask(data$x, replace(data$y, "c", list(1024 * data$y$c)), 2)
  expect_equal(pip(rescaled), pip(fit), tolerance = 1e-3)
  expect_identical(
    coef(slab_multitask(data$x$a, do.call(cbind, data$y), 1, 0.3, 1)),
    coef(slab_multitask(rep(list(data$x$a), 4), data$y, 1, 0.3, 1))
  )
})

test_that("a fit holds nothing of the square of the features", {
  set.seed(1)
  wide <- simulate_tasks(2, 8, 1600)
  expect_lt(object.size(quietly(slab_multitask(wide$x, wide$y, 1, 0.01, 1))), 1600^2)
})

test_that("the methods read a fit", {
  expect_identical(dimnames(coef(fit)), list(paste0("f", 1:16), names(data$y)))
  expect_equal(predict(fit, data$x), fitted(fit))
  expect_equal(predict(fit, data$x["c"]), fitted(fit)["c"])
  expect_equal(Map(`+`, fitted(fit), residuals(fit)), data$y)
  expect_equal(feature_correlation(fit, c("f3", "f1")), feature_correlation(fit)[c(3, 1), c(3, 1)])
  expect_gt(min(eigen(feature_correlation(fit))$values), 0)
  expect_output(print(fit), "4 tasks on 16 features")
  expect_output(print(summary(fit)), "relevant.*common.*6 more features")
  withr::local_pdf(NULL)
  expect_identical(plot(fit, c("correlation", "pip"), cluster = TRUE), fit)
})

test_that("bad input names its task", {
  with_b <- function(list, value) replace(list, "b", list(value))
  expect_refusal(slab_multitask(data$x), "`y`")
  expect_refusal(slab_multitask(data$x, data$y, 17), "at most the number of features")
  expect_refusal(slab_multitask(data$x[-1], data$y, 1), "3 elements for 4 tasks")
  expect_refusal(slab_multitask(with_b(data$x, data$x$b[, -1]), data$y, 1), "In `b`.*15 columns")
  expect_refusal(slab_multitask(data$x, with_b(data$y, 1:3), 1), "In `b`.*3 values")
  expect_refusal(slab_multitask(data$x, with_b(data$y, rep(1, 15)), 1), "In `b`.*constant")
  expect_refusal(slab_multitask(with_b(data$x, NA * data$x$b), data$y, 1), "In `b`.*NA")
  expect_refusal(slab_multitask(data$x, data$y, 1, scale = 1:2), "2 elements for 4 tasks")
  expect_refusal(slab_multitask(data$x, data$y, 1, noise_var = -1), "`noise_var`")
  expect_refusal(predict(fit, list(z = data$x$a)), "`z`")
  expect_warning(
    slab_multitask(data$x, data$y, 1, control = slab_control(max_iter = 2)),
    class = "slabep_not_converged"
  )
})

test_that("shared rows give the exact posterior along each axis, and beat separate fits", {
  set.seed(4)
  x <- matrix(rnorm(30 * 50), 30)
  y <- x[, 1:2] %*% matrix(1, 2, 1) + rnorm(30)
  parts <- fit_axes(x / sqrt(50), y, resolve_control(slab_control()))
  ratios <- exp(seq(-6, 8, by = 0.25))
  each <- sapply(ratios, function(ratio) {
    own <- diag(30) + ratio * tcrossprod(x) / 50
    height <- -determinant(own)$modulus[1] / 2 - 15 * log(sum(y * solve(own, y)))
    c(height, ratio * crossprod(x, solve(own, y)) / sqrt(50))
  })
  logs <- log(ratios)
  belief <- dlogis(logs) %*% proportions(dnorm(outer(logs, logs, "-"), 0, 0.5), 1)
  expect_within(parts$mean, each[-1, ] %*% proportions(exp(each[1, ]) * c(belief)), 1e-8)

  x <- matrix(rnorm(240 * 40), 240)
  signal <- x[, 1:4] %*% matrix(rnorm(4 * 8, sd = 0.4), 4)
  y <- signal + rnorm(240 * 8) + rnorm(240)
  joint <- expect_silent(slab_multitask(x[1:40, ], y[1:40, ]))
  ends <- predict(joint, x[-(1:40), ], interval = "prediction", level = 0.9)
  part <- function(name) sapply(ends, function(one) one[, name])
  ridge <- function(y) predict(slab(x[1:40, ], y, prior_normal()), x[-(1:40), ])
  alone <- apply(y[1:40, ], 2, ridge)
  expect_lt(mean((part("fit") - signal[-(1:40), ])^2), 0.8 * mean((alone - signal[-(1:40), ])^2))
  expect_within(mean(y[-(1:40), ] > part("lwr") & y[-(1:40), ] < part("upr")), 0.9, 0.05)
  expect_output(print(summary(joint)), "shared rows")
  expect_identical(joint$tasks[[1]]$method, "ridge")
  expect_output(print(joint$tasks[[1]]), "Ridge regression with learnt relevances converged")
  withr::local_pdf(NULL)
  expect_silent(plot(joint))
  expect_refusal(feature_correlation(joint), "`rank`")
})

test_that("tasks with rows of their own get a rank", {
  expect_output(print(slab_multitask(data$x, data$y)), "correlation of rank [1-3]")
})
