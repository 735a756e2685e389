control <- resolve_control(slab_control(tol = 1e-10, max_iter = 5000))
precise <- run_options(control)

small_tasks <- function(seed, n, d = 12, size = 0.2) {
  set.seed(seed)
  x <- replicate(3, matrix(rnorm(n * d), n), simplify = FALSE)
  x[[2]][, 4] <- 1
  y <- lapply(x, function(x) drop(x %*% rnorm(d, sd = size)) + rnorm(n))
  new_tasks(x, y, TRUE, TRUE, control)
}

test_that("every gradient matches finite differences where no site is capped", {
  for (n in c(8, 20)) {
    tasks <- small_tasks(n, n)
    hyper <- rbind(scale = c(0.3, 0.5, 0.8), noise_var = c(4, 3, 5))
    model <- list(hyper = hyper, p = matrix(rnorm(36, sd = 0.7), 3))
    results <- run_tasks(tasks, model, NULL, precise)
    expect_gt(min(unlist(lapply(results, `[[`, "site_precision"))), 0.011)
    evidence <- function(name, i, step) {
      model[[name]][i] <- if (name == "p") model$p[i] + step else hyper[i] * exp(step)
      sum(sapply(run_tasks(tasks, model, results, precise), fit_evidence))
    }
    gradient <- task_gradients(tasks, model, results)
    for (name in c("hyper", "p")) {
      slopes <- sapply(seq_along(model[[name]]), function(i) {
        (evidence(name, i, 1e-4) - evidence(name, i, -1e-4)) / 2e-4
      })
      expect_within(gradient[[name]] / slopes, 1, 1e-4)
    }
  }
})

test_that("the cavities of u and v are those of the full correlation matrix", {
  task <- small_tasks(1, 10, size = 1)[[1]]
  p <- matrix(rnorm(24), 2)
  damped <- with_options(precise, first_step = 0.5)
  result <- task_run(task, c(scale = 0.3, noise_var = 1), p, damped)
  cavity_var <- function(precision) {
    1 / (1 / diag(solve(solve(cov2cor(diag(12) + crossprod(p))) + diag(precision))) - precision)
  }
  sites <- matrix(result$sites, 12)
  expect_true(result$converged)
  expect_equal(result$stretch^2, cavity_var(sites[, 3]) / cavity_var(sites[, 4]))
  expect_true(all(sites[, 3] * sites[, 4] < 0))
})

test_that("the evidence is near that of Monte Carlo over u and v", {
  set.seed(1)
  x <- matrix(rnorm(40), 20)
  y <- drop(x %*% c(2, 1.5)) + rnorm(20)
  u <- replicate(2, matrix(rnorm(4e5), ncol = 2) %*% chol(cov2cor(diag(2) + 2)), simplify = FALSE)
  v <- (0.2 * u[[1]] / u[[2]])^2
  g <- crossprod(x)
  b <- crossprod(x, y)
  det <- (1 + v[, 1] * g[1, 1]) * (1 + v[, 2] * g[2, 2]) - v[, 1] * v[, 2] * g[1, 2]^2
  fit <- v[, 1] * b[1]^2 * (1 + v[, 2] * g[2, 2]) + v[, 2] * b[2]^2 * (1 + v[, 1] * g[1, 1]) -
    2 * v[, 1] * v[, 2] * g[1, 2] * b[1] * b[2]
  exact <- log(mean(exp(fit / det / 2) / sqrt(det))) + sum(dnorm(y, log = TRUE))
  task <- new_tasks(x, y, FALSE, FALSE, control)[[1]]
  evidence <- function(p) {
    result <- task_run(task, c(scale = 0.2, noise_var = 1), matrix(p, 1, 2), precise)
    user_evidence(result$log_evidence, task$problem)
  }
  expect_lt(abs(evidence(sqrt(2)) - exact), abs(evidence(0) - exact) / 2)
  expect_within(evidence(sqrt(2)), exact, 0.1)
})

test_that("from a cold start, rank 0 reaches the plain horseshoe's fixed point", {
  for (n in c(8, 20)) {
    task <- small_tasks(n, n, size = 1)[[1]]
    own <- task_run(task, c(scale = 0.3, noise_var = 1), matrix(0, 0, 12), precise)
    parts <- c("mean", "var", "log_evidence")
    expect_equal(own[parts], ep_run(task$problem, prior_horseshoe(), own$hyper, precise)[parts])
  }
})
