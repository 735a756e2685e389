small_views <- function(seed) {
  set.seed(seed)
  views <- simulate_views(sample(15:40, 1), sample(3:12, 3), binary = TRUE)$views
  lapply(views, function(view) replace(view, runif(length(view)) < runif(1, 0, 0.4), NA))
}

# The bound, term by term, at the loadings `after` a sweep and the hyperparameters that it took from
# those `before`.
plain_bound <- function(views, before, after) {
  z <- t(after$score_mean)
  z2 <- z^2 + t(after$score_var)
  gamma_divergence <- function(a, b, a0, b0) {
    integrate(function(u) {
      x <- qgamma(u, a, b)
      dgamma(x, a, b, log = TRUE) - dgamma(x, a0, b0, log = TRUE)
    }, 0, 1, rel.tol = 1e-8)$value
  }
  total <- -sum(z2[, -1] - 1 - t(log(after$score_var[-1, ]))) / 2
  for (v in seq_along(views)) {
    y <- views[[v]]$y
    moments <- function(state) {
      q <- lapply(state[c("mean", "var", "inclusion")], `[`, , view_columns(views)[[v]])
      w <- q$inclusion * q$mean
      w2 <- q$inclusion * (q$mean^2 + q$var)
      c(q, list(w2 = w2, f = z %*% w, f2 = (z %*% w)^2 + z2 %*% w2 - z^2 %*% w^2))
    }
    old <- moments(before)
    new <- moments(after)
    if (views[[v]]$is_binary) {
      xi <- sqrt(old$f2)
      terms <- plogis(xi, log.p = TRUE) + (y - 0.5) * new$f - xi / 2 -
        tanh(xi / 2) / (4 * xi) * (new$f2 - xi^2)
    } else {
      a <- 1e-3 + colSums(!is.na(y)) / 2
      b <- 1e-3 + colSums(y^2 - 2 * y * old$f + old$f2, na.rm = TRUE) / 2
      terms <- (digamma(a) - log(2 * pi * b) - a / b * t(y^2 - 2 * y * new$f + new$f2)) / 2
      total <- total - sum(mapply(gamma_divergence, a, b, 1e-3, 1e-3))
    }
    total <- total + sum(terms, na.rm = TRUE) +
      sum(1 + log(new$var[1, ] / 100) - new$w2[1, ] / 100) / 2
    for (k in seq_len(ncol(z))[-1]) {
      on <- 1 + sum(old$inclusion[k, ])
      off <- 2 + ncol(y) - on
      a <- 1 + (on - 1) / 2
      b <- 0.5 + sum(old$w2[k, ]) / 2
      g <- new$inclusion[k, ]
      total <- total - gamma_divergence(a, b, 1, 0.5) -
        integrate(
          function(u) dbeta(qbeta(u, on, off), on, off, log = TRUE), 0, 1,
          rel.tol = 1e-8
        )$value +
        sum(g * (1 + digamma(a) + log(new$var[k, ] / b)) - a / b * new$w2[k, ]) / 2 +
        sum(
          g * digamma(on) + (1 - g) * digamma(off) - digamma(on + off) - log(g^g * (1 - g)^(1 - g))
        )
    }
  }
  total
}

test_that("the bound is that of a plain-R twin", {
  control <- resolve_control(slab_control())
  for (seed in 1:3) {
    views <- new_views(small_views(seed), NULL)
    before <- .Call(
      C_factors, views, first_factors(views, 3, control), replace(control, "max_iter", 4), NULL
    )
    after <- .Call(C_factors, views, before, replace(control, "max_iter", 1), NULL)
    expect_equal(after$bounds, plain_bound(views, before, after), tolerance = 1e-6)
  }
})

test_that("the bound never falls, with binary views and missing entries too", {
  for (seed in 1:25) {
    views <- small_views(seed)[list(1:3, 3, 1)[[1 + seed %% 3]]]
    bound <- quietly(slab_factors(views, 1 + seed %% 7))$bound
    expect_gt(min(diff(bound)), -1e-9)
  }
})

test_that("from eight factors it keeps three, finds their views, and imputes", {
  for (seed in 1:4) {
    set.seed(seed)
    result <- recover_factors(simulate_views(binary = seed > 2))
    expect_identical(result[c("kept", "found")], c(kept = 3, found = 1))
    expect_lt(result[["unexplained"]], 0.05)
  }
})

test_that("noise keeps no factor", {
  set.seed(1)
  fit <- slab_factors(list(matrix(rnorm(2000), 100), matrix(runif(1000) < 0.3, 100)), 4)
  expect_identical(dim(fit$scores), c(100L, 0L))
  expect_within(fitted(fit)[[2]], 0.3, 0.15)
  expect_output(print(summary(fit)), "0 of 4 factors kept")
  expect_refusal(plot(fit), "No factor")
})

test_that("neither the threads nor the user's seed matter, and that seed is left alone", {
  skip_on_cran()
  set.seed(1)
  views <- simulate_views(400, c(300, 60, 40))$views
  on <- function(threads) slab_factors(views, control = slab_control(threads = threads))$scores
  seed <- .Random.seed
  one <- on(1)
  expect_identical(.Random.seed, seed)
  set.seed(2)
  expect_identical(on(2), one)
})
