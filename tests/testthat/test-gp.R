error_rate <- function(predicted, y) mean(predicted != y)

test_that("the linear kernel gives slab() with a normal prior", {
  control <- slab_control(tol = 1e-7)
  for (seed in 1:6) {
    data <- seeded_classes(seed, 30, c(4, 50)[1 + seed %% 2])
    x <- 3 * data$x + 5
    arguments <- list(
      x, data$y,
      family = links[[1 + seed %% 3]]$family, intercept = seed != 4, standardize = seed < 5,
      control = control
    )
    linear <- do.call(slab, c(arguments, list(prior = prior_normal(0.3))))
    gp <- do.call(slab_gp, c(arguments, list(kernel = "linear", parameters = c(variance = 0.3))))
    answers <- function(fit) {
      # Only slab() allows for a row's part in standardizing the columns.
      left_out <- if (!arguments$standardize) fitted(fit, "loo")
      list(log_evidence(fit), fitted(fit), left_out, predict(fit, x - 1, se.fit = TRUE))
    }
    expect_equal(answers(gp), answers(linear), tolerance = 1e-5)
  }
  data <- seeded_classes(1, 80, 10)
  expect_equal(
    fitted(slab_gp(data$x, data$y, "linear")), fitted(slab(data$x, data$y, prior_normal(), probit)),
    tolerance = 0.02
  )
})

test_that("the evidence of two rows matches the normal orthant probability", {
  fit <- slab_gp(
    c(0, 1), 0:1,
    parameters = c(variance = 2, length_scale = 1), intercept = FALSE,
    standardize = FALSE
  )
  expect_within(log_evidence(fit), log(1 / 4 - asin(2 * exp(-0.5) / 3) / (2 * pi)), 0.002)
})

test_that("on the Pima data it is as accurate as logistic regression", {
  skip_if_not_installed("MASS")
  fit <- slab_gp(MASS::Pima.tr[1:7], MASS::Pima.tr$type)
  peer <- glm(type ~ ., binomial, MASS::Pima.tr)
  expect_within(
    error_rate(predict(fit, MASS::Pima.te, type = "class"), MASS::Pima.te$type),
    error_rate(predict(peer, MASS::Pima.te) > 0, MASS::Pima.te$type == "Yes"), 0.02
  )
})

test_that("on a curved boundary it is far more accurate, by every link and a user's kernel", {
  set.seed(1)
  train <- simulate_ring(120)
  test <- simulate_ring(1000)
  peer <- glm(y ~ x, binomial, train)
  expect_gt(error_rate(predict(peer, test) > 0, test$y), 0.3)
  quadratic <- function(a, b, size = 1, unused = "text") size * (1 + tcrossprod(a, b))^2
  fits <- list(
    slab_gp(train$x, train$y), slab_gp(train$x, train$y, family = binomial()),
    slab_gp(train$x, train$y, family = binomial_step()), slab_gp(train$x, train$y, quadratic)
  )
  for (fit in fits) expect_lt(error_rate(predict(fit, test$x, type = "class"), test$y), 0.15)
  expect_named(hyperparameters(fits[[3]]), c("variance", "length_scale", "label_noise"))
  expect_named(hyperparameters(fits[[4]]), "size")

  # No nearby parameters do better on what tuning maximizes.
  worth <- function(fit) log_evidence(fit) - log1p(hyperparameters(fit)[["variance"]])
  for (times in list(c(1.5, 1), c(0.7, 1), c(1, 1.2), c(1, 0.8))) {
    moved <- slab_gp(train$x, train$y, parameters = hyperparameters(fits[[1]]) * times)
    expect_lt(worth(moved), worth(fits[[1]]) + 0.05)
  }
})

test_that("it prints, plots and predicts missing rows as NA", {
  withr::local_pdf(NULL)
  for (columns in list(3, 3:4, 1:4)) {
    fit <- slab_gp(iris[1:75 * 2, columns, drop = FALSE], iris$Species[1:75 * 2] == "versicolor")
    expect_identical(plot(fit), fit)
  }
  expect_refusal(plot(fit, "probability"), "one or two inputs")
  expect_output(print(fit), "Probit Gaussian process.*Leave-one-out")
  new <- iris[c(2, 4), ]
  new[2, 1] <- NA
  expect_equal(predict(fit, new, type = "response"), c(fitted(fit)[1], `4` = NA), tolerance = 1e-6)
})

test_that("bad kernels and inputs are refused", {
  x <- cbind(1:6, c(2, 4, 1, 6, 3, 5))
  fit <- function(...) slab_gp(x, rep(0:1, 3), ...)
  expect_refusal(fit("cubic"), "`kernel` must be one of")
  expect_refusal(fit(function(a) a), "two matrices")
  expect_refusal(fit(function(a, b) 1), "6 x 6 matrix")
  expect_refusal(fit(function(a, b) stop("oops")), "`kernel` failed: oops")
  expect_refusal(fit(function(a, b) -tcrossprod(a, b)), "not a covariance")
  polynomial <- function(a, b, degree = 2, ...) (1 + tcrossprod(a, b))^degree
  expect_refusal(fit(polynomial), "fix that in `parameters`")
  expect_true(fit(polynomial, parameters = c(degree = 2))$converged)
  expect_length(hyperparameters(fit(function(a, b) tcrossprod(a, b))), 0)
  expect_refusal(fit(parameters = c(width = 1)), "`variance`, `length_scale`")
  expect_refusal(fit(parameters = c(variance = -1)), "above 0")
  expect_refusal(fit(family = Gamma()), "binomial")
  expect_refusal(fit(control = slab_control(memory = 1e-9)), "memory")
  expect_refusal(slab_gp(replace(x, 2, NA), rep(0:1, 3)), "row 2 of column 1")
  expect_refusal(slab_gp(0 * x, rep(0:1, 3)), "constant")
  expect_warning(fit(control = slab_control(max_iter = 1)), class = "slabep_not_converged")
})

test_that("regression matches the closed form, at the maximum of its evidence", {
  set.seed(1)
  x <- matrix(runif(80, -2, 2), 40)
  y <- 500 + 30 * sin(2 * x[, 1]) + rnorm(40, sd = 5)
  new <- matrix(runif(6), 3)
  closed_form <- function(hyper) {
    all <- rbind(x, new)
    squares <- as.matrix(dist(all))^2 / hyper[["length_scale"]]^2
    prior <- var(y) * (hyper[["variance"]] * exp(-squares / 2) + 100)
    own <- prior[1:40, 1:40] + diag(hyper[["noise_var"]], 40)
    gain <- prior[41:43, 1:40] %*% solve(own)
    centred <- y - mean(y)
    list(
      mean = mean(y) + drop(gain %*% centred),
      var = diag(prior[41:43, 41:43] - gain %*% prior[1:40, 41:43]),
      evidence = -(determinant(2 * pi * own)$modulus[1] + sum(centred * solve(own, centred))) / 2
    )
  }
  fit <- slab_gp(x, y, standardize = FALSE)
  hyper <- hyperparameters(fit)
  exact <- closed_form(hyper)
  predicted <- predict(fit, new, se.fit = TRUE, interval = "prediction", level = pnorm(1) * 2 - 1)
  expect_within(predicted$fit[, "fit"], exact$mean, 1e-3)
  expect_within(predicted$se.fit^2, exact$var, 1e-3)
  expect_within((predicted$fit[, 3] - exact$mean)^2, exact$var + hyper[["noise_var"]], 0.01)
  expect_within(log_evidence(fit), exact$evidence, 1e-3)
  for (by in c(0.8, 1.25)) expect_lt(closed_form(hyper * c(1, 1, by))$evidence, exact$evidence)
  expect_equal(fitted(slab_gp(x, y, parameters = hyper, standardize = FALSE)), fitted(fit))
})

test_that("formulas and the other families work, and a vector of parameters is refused", {
  set.seed(2)
  rows <- data.frame(a = runif(80, -2, 2), kind = gl(2, 40))
  f <- 1.5 * cos(2 * rows$a)
  cases <- list(
    list(NULL, f + rnorm(80, sd = 0.3)), list(poisson(), rpois(80, exp(3 + f))),
    list(negative_binomial(), rnbinom(80, 5, mu = exp(3 + f))),
    list(ordered_probit(), findInterval(rnorm(80, 2 * f), -1:1)), list(NULL, rnorm(80, 2 * f) > 0)
  )
  withr::local_pdf(NULL)
  for (case in cases) {
    rows$y <- case[[2]]
    fit <- slab_gp(y ~ ., rows, family = case[[1]])
    expect_gt(cor(predict(fit, rows), f), 0.9)
    expect_within(predict(fit, rows), predict(fit), 0.01)
    expect_output(print(summary(fit)), "Gaussian process")
    expect_silent(plot(fit))
  }
  kernel <- function(a, b, scales = c(1, 2)) tcrossprod(a, b)
  expect_refusal(slab_gp(y ~ ., rows, kernel), "`scales` has several numbers")
})
