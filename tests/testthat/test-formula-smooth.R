curved_rows <- function(n = 200, seed = 1) {
  set.seed(seed)
  rows <- data.frame(a = runif(n), b = rnorm(n), c = rexp(n), g = gl(3, 1, n))
  rows$f <- sin(2 * pi * rows$a) + 0.5 * rows$b
  transform(rows, y = rows$f + rnorm(n, sd = 0.4))
}

test_that("a curve's columns give the smoothing spline's penalty, and add only to a line", {
  x <- curved_rows()$c
  basis <- curve_basis(x, 7)
  expect_within(crossprod(cbind(1, x), basis), 0, 1e-8)
  expect_within(colMeans(basis^2), 1, 1e-8)
  grid <- seq(min(x), max(x), length.out = 4000)
  values <- eval(makepredictcall(basis, quote(s(grid))))
  penalty <- crossprod(diff(values, differences = 2))
  expect_within(penalty / penalty[1], diag(5), 0.01)
})

test_that("a fit tells curved, linear and absent effects apart, and goes on as a line", {
  rows <- curved_rows()
  fit <- slab(y ~ s(a) + s(b) + s(c), rows)
  expect_identical(smooth_line(fit), paste(
    "Smooth terms: curved for `a`; linear for `b`; no clear effect for `c`"
  ))
  expect_lt(sqrt(mean((fitted(fit) - rows$f)^2)), 0.12)
  expect_equal(predict(fit, rows), fitted(fit))
  expect_identical(unname(predict(fit, transform(rows[1, ], a = NA_real_))), NA_real_)
  expect_no_match(capture.output(print(slab_project(fit, rows, 3))), "function")
  far <- predict(fit, data.frame(a = 2:5, b = 0, c = 1))
  expect_within(diff(far, differences = 2), 0, 1e-8)
  expect_match(capture.output(print(fit)), "^s\\(a\\) +1.000", all = FALSE)
  expect_setequal(selected_predictors(fit)$predictor, c("a", "s(a)", "b"))
  expect_setequal(unlist(credible_sets(fit)$predictors), c("a", "s(a)", "b"))
  expect_equal(pip(update(fit)), pip(fit), tolerance = 0.05)
  expect_setequal(slab_project(fit, rows, 3)$path$added[2:4], c("a", "b", "s(a)"))
})

test_that("every kind of response takes a smooth", {
  rows <- curved_rows()
  responses <- list(
    list(rows$y > 0, binomial()), list(rpois(200, exp(rows$f)), poisson()),
    list(survival::Surv(rexp(200, exp(rows$f))), cox_ph()), list(cut(rows$y, 3), multiclass())
  )
  for (response in responses) {
    rows$z <- response[[1]]
    fit <- slab(z ~ s(a) + b, rows, family = response[[2]])
    expect_gt(pip(fit)[["s(a)1"]], 0.9)
  }
  cv <- slab_cv(y ~ s(a) + b, rows, folds = 2)
  expect_gt(cv$measures["r_squared", 1], 0.7)
  expect_identical(cv$selection$predictor, c("a", "s(a)", "b"))
  rows$a[1:5] <- NA
  expect_gt(pip(slab(y ~ s(a) + b, rows, missing = "impute"))[["s(a)1"]], 0.9)
})

test_that("few values get a smaller basis, and what s() cannot do is refused", {
  rows <- transform(curved_rows(60), few = round(3 * a), two = a > 0.5)
  expect_length(pip(slab(y ~ s(few), rows, prior_normal(1))), 3)
  expect_length(pip(slab(y ~ s(a / 2, k = 3), rows, prior_normal(1))), 2)
  expect_refusal(slab(y ~ s(as.numeric(two)), rows), "fewer than three")
  expect_refusal(slab(y ~ s(g), rows), "numeric")
  expect_refusal(slab(y ~ s(a, b), rows), "one variable")
  expect_refusal(slab(y ~ s(a, bs = "cr"), rows), "one variable")
  s <- function(x) x^2
  expect_named(pip(slab(y ~ s(a) + b, rows, prior_normal(1))), c("s(a)", "b"))
})

test_that("the terms' parts and their errors are those of lm() under a wide prior", {
  rows <- curved_rows()
  formula <- y ~ poly(a, 3) + g + b
  ours <- predict(slab(formula, rows, prior_normal(100)), rows, type = "terms", se.fit = TRUE)
  peer <- predict(lm(formula, rows), rows, type = "terms", se.fit = TRUE)
  expect_equal(ours$fit, peer$fit, tolerance = 1e-3)
  expect_within(ours$se.fit / peer$se.fit, 1, 0.1)
})

test_that("the drawn effects are the terms' parts, on each variable's scale", {
  rows <- curved_rows()
  fit <- slab(y ~ s(a) + g + log(c) + ., rows[-5], prior_spike_slab(groups = "terms"))
  parts <- predict(fit, rows, type = "terms")
  expect_equal(rowSums(parts) + attr(parts, "constant"), fitted(fit))
  curves <- effect_curves(check_fit(fit), 10, 0.9)
  expect_setequal(names(curves), c("a", "b", "c", "g"))
  expect_within(approx(curves$a$value, curves$a$mean, rows$a)$y, parts[, "s(a)"], 0.005)
  expect_within(approx(curves$b$value, curves$b$mean, rows$b)$y, parts[, "b"], 1e-8)
  expect_within(curves$g$mean[rows$g], parts[, "g"], 1e-8)
  withr::local_pdf(NULL)
  expect_silent(plot(fit, c("pip", "coef", "effects")))
  expect_refusal(plot(slab(rows[1:2], rows$y, method = "ep"), "effects"), "formula")
})

test_that("the effect of a number used as a factor has all its levels", {
  set.seed(1)
  rows <- data.frame(site = rep(1:15, 6), age = stats::runif(90, 20, 60))
  rows$y <- sin(rows$site) + (rows$age > 40) + stats::rnorm(90, sd = 0.3)
  fit <- slab(y ~ factor(site) + cut(age, c(0, 30, 40, 99)), rows, method = "ep")
  curves <- effect_curves(fit, 2, 0.9)
  expect_identical(levels(curves$site$value), as.character(1:15))
  expect_length(unique(round(curves$age$mean, 8)), 3)
})
