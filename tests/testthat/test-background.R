source(system.file("bench", "exact-background.R", package = "slabep"), local = TRUE)

with_background <- prior_spike_slab(background = TRUE)

polygenic_rows <- function(n, d, large = 1) {
  x <- matrix(stats::rnorm(n * d), n, dimnames = list(NULL, paste0("m", seq_len(d))))
  x[, 2] <- x[, 1] + stats::rnorm(n, sd = 0.5)
  signal <- large * x[, 1] + drop(x %*% stats::rnorm(d, sd = 0.8 / sqrt(d)))
  list(x = x, signal = signal, y = signal + stats::rnorm(n, sd = 0.7))
}

test_that("a background fit matches enumeration with quadrature", {
  set.seed(1)
  for (n in c(8, 40)) {
    rows <- polygenic_rows(n, 6, 0.6)
    exact <- exact_background(rows$x, rows$y, 0.3, 0.4)
    prior <- prior_spike_slab(0.3, 0.4, background = TRUE)
    fit <- slab(rows$x, rows$y, prior, control = slab_control(draws = 1500))
    expect_lt(max(abs(pip(fit) - exact$inclusion)), 0.03)
    expect_lt(max(abs(coef(fit)[-1] - exact$mean) / exact$sd), 0.1)
    expect_equal(unname(sqrt(diag(vcov(fit)))[-1]), exact$sd, tolerance = 0.07)
  }
})

test_that("so it does by uncollapsed sweeps alone, also with groups of one", {
  skip_on_cran()
  set.seed(1)
  rows <- polygenic_rows(8, 6, 0.6)
  exact <- exact_background(rows$x, rows$y, 0.3, 0.4)
  for (groups in list(NULL, 1:6)) {
    prior <- prior_spike_slab(0.3, 0.4, groups = groups, background = TRUE)
    fit <- with_moves(
      "uncollapsed", slab(rows$x, rows$y, prior, control = slab_control(draws = 5000))
    )
    expect_lt(max(abs(pip(fit) - exact$inclusion)), 0.02)
    expect_lt(max(abs(coef(fit)[-1] - exact$mean) / exact$sd), 0.1)
  }
})

test_that("both kinds of move agree on a learnt slab beside a background or shared effects", {
  skip_on_cran()
  set.seed(7)
  rows <- polygenic_rows(12, 9, 1.5)
  control <- slab_control(draws = 8000)
  for (random in list(NULL, list(id = gl(4, 3)))) {
    prior <- prior_spike_slab(background = is.null(random))
    summaries <- lapply(c("collapsed", "uncollapsed"), function(kind) {
      fit <- with_moves(kind, slab(rows$x, rows$y, prior, random = random, control = control))
      c(5 * pip(fit), colMeans(log(draws(fit, what = "hyperparameters"))))
    })
    expect_within(summaries[[1]], summaries[[2]], 0.12)
  }
})

test_that("every reader of a background fit speaks of the whole effects", {
  set.seed(2)
  rows <- polygenic_rows(40, 60)
  fit <- slab(rows$x, rows$y, with_background, keep = "m9")
  new <- polygenic_rows(5, 60)$x
  expect_equal(unname(predict(fit, new)), drop(cbind(1, new) %*% coef(fit)))
  expect_equal(fitted(fit), predict(fit, rows$x))
  covariance <- vcov(fit)
  by_covariance <- sqrt(rowSums((cbind(1, new) %*% covariance) * cbind(1, new)))
  expect_equal(unname(predict(fit, new, se.fit = TRUE)$se.fit), by_covariance)
  expect_equal(summary(fit)$coefficients$sd, unname(sqrt(diag(covariance))))
  drawn <- draws(fit)
  expect_true(all(drawn != 0))
  expect_equal(apply(drawn, 2, stats::sd), sqrt(diag(covariance)), tolerance = 0.05)
  expect_equal(
    apply(tcrossprod(drawn, cbind(1, new)), 2, stats::sd), by_covariance, tolerance = 0.1
  )
  ends <- t(apply(drawn, 2, stats::quantile, c(0.025, 0.975)))
  expect_equal(unname(confint(fit)), unname(ends), tolerance = 0.12)
  shares <- variance_explained(fit, rows$x)
  expect_identical(rownames(shares), c("predictors", "background", "total"))
  expect_output(print(fit), "Predictors with a large effect")
  expect_error(ranef(fit), class = "slabep_not_offered")
})

test_that("a background of given variance with no large effect is ridge regression", {
  set.seed(3)
  rows <- polygenic_rows(30, 50)
  prior <- prior_spike_slab(1e-9, 1, background = 0.8)
  fit <- slab(rows$x, rows$y, prior, noise_var = 0.5, control = slab_control(draws = 1000))
  z <- scale(rows$x)
  variances <- 0.8 * background_shares(rows$x)
  gain <- variances * t(solve(z %*% (variances * t(z)) + diag(0.5, 30), z))
  expect_equal(
    unname(coef(fit, per_sd = TRUE)[-1]), unname(drop(gain %*% (rows$y - mean(rows$y)))),
    tolerance = 0.06
  )
  expect_identical(hyperparameters(fit)[["var(background)"]], 0.8)
})

test_that("a background goes with other families, random terms, groups and missing values", {
  set.seed(4)
  rows <- polygenic_rows(90, 12, 1.5)
  id <- rep(1:9, 10)
  control <- slab_control(error = 0.15)
  responses <- list(
    list(as.numeric(rows$y > 0), binomial()), list(stats::rpois(90, exp(rows$y / 2)), poisson()),
    list(cut(rows$y, 3, ordered_result = TRUE), ordered_probit()), list(rows$y, student_noise()),
    list(survival::Surv(stats::rexp(90, exp(rows$y))), cox_ph())
  )
  for (response in responses) {
    fit <- slab(rows$x, response[[1]], with_background, family = response[[2]], control = control)
    expect_gt(stats::cor(predict(fit, rows$x), rows$signal), 0.85)
  }
  shifted <- rows$y + 3 * stats::rnorm(9)[id]
  fit <- slab(rows$x, shifted, with_background, random = list(id = id), control = control)
  expect_named(ranef(fit), "id")
  expect_lt(stats::sd(residuals(fit)), 0.9)
  prior <- prior_spike_slab(groups = rep(1:6, each = 2), background = TRUE)
  expect_gt(pip(slab(rows$x, rows$y, prior, control = control))[[1]], 0.9)
  rows$x[1:3, 5] <- NA
  control <- slab_control(error = 0.15, imputations = 2)
  fit <- slab(rows$x, rows$y, with_background, missing = "impute", control = control)
  expect_true(all(confint(fit)[, 1] < coef(fit) & coef(fit) < confint(fit)[, 2]))
})

test_that("fine-mapping with a background agrees with the fit of the rows", {
  set.seed(5)
  rows <- polygenic_rows(400, 10, 0.5)
  r <- drop(stats::cor(rows$x, rows$y))
  prior <- prior_spike_slab(0.2, 0.3, background = 0.2)
  fit <- slab_finemap(
    r * sqrt(398 / (1 - r^2)), stats::cor(rows$x), 400, prior = prior, noise_var = 0.5
  )
  whole <- slab(scale(rows$x), drop(scale(rows$y)), prior, noise_var = 0.5)
  expect_lt(max(abs(pip(fit) - pip(whole))), 0.07)
  expect_equal(coef(fit)[-1], coef(whole)[-1], tolerance = 0.03)
  expect_equal(summary(fit)$coefficients$sd, summary(whole)$coefficients$sd, tolerance = 0.1)
})

test_that("what cannot take a background says so", {
  rows <- polygenic_rows(30, 4)
  refuses <- function(code) expect_error(code, "background", class = "slabep_error")
  refuses(prior_spike_slab(background = -1))
  refuses(prior_spike_slab(background = NA))
  refuses(slab(rows$x, rows$y, with_background, method = "ep"))
  refuses(slab(rows$x, rows$y > 0, with_background, family = binomial_step()))
  refuses(slab(rows$x, gl(3, 10), with_background, family = multiclass()))
  refuses(slab(rows$x, rows$y, with_background, keep = 1:4))
  refuses(slab(rows$x, rows$y, with_background, random = list(background = gl(3, 10))))
  refuses(slab_network(rows$x, prior = with_background))
  refuses(slab_sufficient(crossprod(rows$x), 1:4, 100, 30, prior = with_background))
})

test_that("a kinship's sampler matches enumeration, with one row a level or several", {
  set.seed(6)
  for (repeats in 1:2) {
    x <- matrix(stats::rnorm(24 * 5), 24)
    # A kinship of the predictors themselves is a background, whose exact posterior is known.
    x <- x[rep(seq_len(24 / repeats), repeats), ]
    y <- 0.7 * x[, 1] + drop(x %*% stats::rnorm(5, sd = 0.3)) + stats::rnorm(24, sd = 0.7)
    levels <- paste0("line", seq_len(24 / repeats))
    z <- scale(x)[seq_along(levels), ]
    kinship <- `dimnames<-`(z %*% (background_shares(x) * t(z)), list(levels, levels))
    rows <- data.frame(y, x, line = levels)
    fit <- slab(
      y ~ X1 + X2 + X3 + X4 + X5 + (1 | line), rows, prior_spike_slab(0.3, 0.4), method = "gibbs",
      random = list(line = kinship), control = slab_control(draws = 1000)
    )
    expect_lt(max(abs(pip(fit) - exact_background(x, y, 0.3, 0.4)$inclusion)), 0.03)
  }
})
