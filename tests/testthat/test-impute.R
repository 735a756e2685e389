incomplete_rows <- function(seed, n = 200, d = 12) {
  set.seed(seed)
  loadings <- matrix(rnorm(2 * d), 2)
  x <- matrix(rnorm(n * 2), n) %*% loadings + rnorm(n * d, sd = 0.4)
  list(
    whole = x, x = replace(x, runif(n * d) < 0.2, NA), y = 2 * x[, 1] - x[, 2] + rnorm(n, sd = 0.3),
    covariance = crossprod(loadings) + diag(0.16, d)
  )
}

test_that("missing values get nearly the means and the variances that the true covariance gives", {
  for (seed in 1:2) {
    data <- incomplete_rows(seed, d = c(12, 300)[seed])
    imputer <- new_imputer(data$x, resolve_control(slab_control()))
    imputer$slopes <- imputer$scale
    imputer$squares <- imputer$scale^2
    filled <- impute_rows(imputer, data$x[1:20, ])
    gaps <- vapply(which(is.na(rowSums(data$x[1:20, ]))), FUN.VALUE = numeric(2), function(i) {
      lost <- is.na(data$x[i, ])
      slopes <- data$covariance[lost, !lost, drop = FALSE] %*% solve(data$covariance[!lost, !lost])
      left <- sum(data$covariance[lost, lost] - slopes %*% data$covariance[!lost, lost])
      c(
        mean((filled$x[i, lost] - slopes %*% data$x[i, !lost])^2),
        log(filled$imputation_var[i] / left)
      )
    })
    # The missing values themselves vary by over 0.16 about those means.
    expect_lt(mean(gaps[1, ]), 0.03)
    expect_within(mean(gaps[2, ]), 0, 0.5)
  }
})

test_that("a row that lacks a predictor that matters gets a wider interval", {
  data <- incomplete_rows(1, 600)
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

test_that("imputing neither weakens an effect nor hands it to a correlate, whatever y decides", {
  for (follows_y in c(FALSE, TRUE)) {
    set.seed(4)
    x <- matrix(rnorm(400 * 30), 400)
    x[, 2] <- 0.8 * x[, 1] + 0.6 * x[, 2]
    y <- x[, 1] + rnorm(400, sd = 0.7)
    complete <- slab(x, y)
    x[runif(400) < if (follows_y) plogis(2 * y - 1) else 0.3, 1] <- NA
    fit <- slab(x, y, missing = "impute")
    expect_lt(pip(fit)[["x2"]], 0.3)
    expect_within(coef(fit)[["x1"]], 1, 0.12)
    # The imputations' disagreement is part of the posterior variance.
    within <- mixture_mean(fit, function(own) component_sds(own)[["x1"]]^2)
    expect_gt(vcov(fit)[["x1", "x1"]], within)
    expect_within(colMeans(draws(fit)), coef(fit), 0.02)
    # Each row's own response has no part in its fitted value, or in its leave-one-out value.
    expect_equal(fitted(fit), predict(fit, x))
    lacks <- is.na(x[, 1])
    expect_gt(mean(residuals(fit, "loo")[lacks]^2), mean(residuals(fit)[lacks]^2))
    expect_lt(log_evidence(fit), log_evidence(complete))
  }
  # The one relation among thirty columns also serves new rows.
  new <- replace(matrix(0, 1, 30), 1:2, c(NA, 2))
  expect_within(predict(fit, new), 1.6, 0.4)
})

test_that("factors are imputed as levels, and derived columns follow their sources", {
  set.seed(1)
  rows <- data.frame(
    g = factor(sample(c("a", "b", "c"), 500, TRUE)), u = runif(500, 1, 5), v = rnorm(500)
  )
  rows$y <- 2 * (rows$g == "c") + 2 * log(rows$u) * rows$v + rnorm(500, sd = 0.5)
  rows$g[1:100] <- NA
  rows$u[80:220] <- NA
  formula <- y ~ g + log(u) * v
  design <- formula_design(formula, rows, environment(), 1, keeps_missing = TRUE)
  parts <- c(design[c("x", "y")], list(sources = attr(design$x, "sources")))
  model <- c(check_model(prior_spike_slab(), "ep", NULL, slab_control()), list(weighs = ""))
  variables <- variable_matrix(parts$sources, parts$x, parts$sources$data)
  imputer <- c(new_imputer(variables, model$control), parts["sources"])
  for (x in draw_imputations(imputer, variables, parts, integer(), model)$designs) {
    expect_true(all(x[, 1:2] %in% 0:1) && all(x[, "gb"] + x[, "gc"] <= 1))
    expect_equal(x[, "log(u):v"], x[, "log(u)"] * x[, "v"])
    expect_equal(x[-(1:220), ], design$x[-(1:220), ])
  }
  fit <- slab(formula, rows, missing = "impute", method = "ep")
  expect_within(coef(fit)[c("gc", "log(u):v")], 2, 0.2)
  # Without `u`, a row's slope in `v` is that at the mean of log(u).
  slope <- diff(predict(fit, data.frame(g = "a", u = NA, v = 0:1)))
  expect_within(slope, 2 * mean(log(rows$u), na.rm = TRUE), 0.25)
})

test_that("every kind of response is imputed to about the fit of the complete data", {
  skip_on_cran()
  set.seed(2)
  x <- matrix(rnorm(300 * 4), 300)
  x[, 2] <- 0.7 * x[, 1] + 0.7 * x[, 2]
  id <- rep(1:30, 10)
  cases <- list(
    list(y = x[, 1] > rlogis(300), family = binomial()),
    list(y = rpois(300, exp(x[, 1] / 2)), family = poisson()),
    list(y = survival::Surv(rexp(300, exp(x[, 1])), runif(300) < 0.8), family = cox_ph()),
    list(y = cut(x[, 1] + rnorm(300), 3), family = multiclass()),
    list(y = x[, 1] + 3 * rnorm(30)[id] + rnorm(300), random = list(id = id))
  )
  for (case in cases) {
    fit_to <- function(x, ...) do.call(slab, c(list(x, prior = prior_normal(1), ...), case))
    complete <- fit_to(x)
    fit <- fit_to(replace(x, 1:75, NA), missing = "impute")
    expect_within((c(coef(fit)) - c(coef(complete))) / sqrt(diag(vcov(complete))), 0, 2)
    expect_true(all(is.finite(c(confint(fit), pip(fit), suppressWarnings(residuals(fit, "loo"))))))
  }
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

test_that("complete data give the usual fit, which can still predict incomplete rows", {
  data <- incomplete_rows(1, 50)
  fit <- slab(data$whole, data$y, method = "ep", missing = "impute")
  expect_same_fit(fit, slab(data$whole, data$y, method = "ep"))
  expect_false(anyNA(predict(fit, data$x, se.fit = TRUE)$se.fit))
  sparse <- Matrix::Matrix(data$x * (abs(data$whole) > 2.5), sparse = TRUE)
  seeded <- function(x) {
    withr::with_seed(1, coef(slab(x, data$y, method = "ep", missing = "impute")))
  }
  expect_equal(seeded(sparse), seeded(as.matrix(sparse)))
})

test_that("empty rows and columns are reported, and bad input is refused", {
  data <- incomplete_rows(1, 40, 4)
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
