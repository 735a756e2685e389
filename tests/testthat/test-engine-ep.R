test_that("the enumeration itself matches model-by-model densities", {
  data <- seeded_problem(1, 8, 4)
  direct <- apply(expand.grid(rep(list(0:1), 4)), 1, function(z) {
    log_gaussian(data$y, 0.7 * diag(8) + 2 * data$x %*% (z * t(data$x)))
  })
  expect_equal(model_evidences(data, 2, 0.7), direct)
})

test_that("EP is close to exact enumeration on weakly correlated predictors", {
  errors <- vapply(1:100, function(seed) {
    data <- seeded_problem(seed)
    exact <- enumerate_models(data, 0.3, 1, 1)
    fit <- fit_fixed(data)
    c(max(abs(pip(fit) - exact$pip)), abs(log_evidence(fit) - exact$log_evidence))
  }, numeric(2))
  expect_lt(mean(errors[1, ]), 0.02)
  expect_lt(mean(errors[2, ]), 0.03)
})

test_that("one predictor is exact, from no signal to overwhelming signal", {
  set.seed(1)
  x <- matrix(rnorm(20))
  noise <- rnorm(20)
  for (slope in c(0, 0.3, 0.6, 1, 30)) {
    data <- list(x = x, y = drop(x * slope + noise))
    exact <- enumerate_models(data, 0.3, 1, 1)
    moments <- exact_moments(data, exact$weights, 1, 1)
    fit <- fit_fixed(data)
    expect_equal(unname(c(pip(fit), coef(fit))), c(exact$pip, moments$mean), tolerance = 1e-10)
    expect_equal(log_evidence(fit), exact$log_evidence, tolerance = 1e-10)
    expect_equal(c(vcov(fit)), c(moments$covariance), tolerance = 1e-3)
  }
})

test_that("the n-space and d-space forms agree, on every backend", {
  hyper <- c(inclusion = 0.2, slab_var = 0.3, noise_var = 0.4)
  for (shape in list(c(30, 10), c(17, 41), c(25, 25))) {
    data <- seeded_problem(shape[2], shape[1], shape[2])
    problem <- new_problem(data$x, data$y, TRUE, TRUE)
    run <- function(backend, in_d_space) {
      control <- replace(resolve_control(slab_control(tol = 1e-10)), "backend", backend)
      if (in_d_space) problem <- with_gram(problem, control)
      result <- ep_run(problem, prior_spike_slab(), hyper, run_options(control, root = TRUE))
      covariance <- ep_answer(result, problem, prior_spike_slab())$posterior$covariance
      c(
        unlist(result[c("mean", "var", "inclusion", "log_evidence", "gradient")]),
        covariance_matrix(covariance, problem$d)
      )
    }
    for (backend in c("blas", "builtin", "portable")) {
      expect_within(run(backend, TRUE), run("blas", FALSE), 1e-8)
      expect_within(run(backend, FALSE), run("blas", TRUE), 1e-8)
    }
  }
})

test_that("the C code matches the plain-R twin", {
  for (seed in 1:6) {
    data <- seeded_problem(seed, 25, c(8, 40)[seed %% 2 + 1])
    cap <- 100 * max(1, mean(data$y^2) / mean(data$x^2))
    twin <- twin_ep(data$x, data$y, 0.3, 1, 1, cap)
    fit <- fit_fixed(data, tol = 1e-10)
    expect_within(c(pip(fit), coef(fit), log_evidence(fit)), unlist(twin), 1e-7)
  }
})

test_that("a fit that did not converge says so and still has estimates", {
  data <- seeded_problem(1, 30, 60)
  expect_warning(
    fit <- fit_fixed(data, max_iter = 3), "did not converge",
    class = "slabep_not_converged"
  )
  expect_false(fit$converged)
  expect_identical(log_evidence(fit), NA_real_)
  expect_gt(cor(coef(fit), coef(fit_fixed(data))), 0.9)
  expect_output(print(fit), "DID NOT CONVERGE")
})

test_that("`converged` means that the undamped moments match, also where EP is unstable", {
  control <- resolve_control(slab_control())
  hyper <- c(inclusion = 4 / 300, slab_var = 0.3, noise_var = 0.3)
  outcomes <- vapply(1:12, function(seed) {
    data <- seeded_problem(seed, 100, 300, 0.99, 4)
    problem <- new_problem(data$x, data$y, TRUE, TRUE)
    result <- ep_run(problem, prior_spike_slab(), hyper, run_options(control))
    covariance <- solve(diag(result$site_precision) + crossprod(problem$x) / 0.3)
    mean <- covariance %*% (result$site_shift + problem$xty / 0.3)
    c(result$converged, max(abs(mean - result$mean) / sqrt(diag(covariance))))
  }, numeric(2))
  expect_setequal(outcomes[1, ], 0:1)
  expect_lt(max(outcomes[2, outcomes[1, ] == 1]), 1.01e-4)
})

test_that("restarts lead out of a poor mode", {
  set.seed(2112)
  data <- simulate_spikes(uniform = FALSE)
  problem <- new_problem(data$x, data$y, FALSE, FALSE)
  hyper <- c(inclusion = 20 / 512, slab_var = 1, noise_var = 0.005^2)
  hypers <- model_hypers(prior_spike_slab(), problem$likelihood)
  hyper <- hyper / hyper_units(hypers, problem$scaling)
  control <- resolve_control(slab_control())
  stuck <- ep_run(problem, prior_spike_slab(), hyper, run_options(control))
  model <- regression_model(problem, prior_spike_slab(), hyper, control)
  expect_gt(model$solve(hyper)$log_evidence, fit_evidence(stuck) + 20)
})

test_that("scales too far apart for double precision never give a silent answer", {
  data <- seeded_problem(1, 20, 50)
  data$x[20, ] <- data$x[19, ]
  for (noise in 10^-c(30, 100, 200, 300)) {
    outcome <- tryCatch(
      slab_plain(data, prior_spike_slab(0.5, 1), method = "ep", noise_var = noise),
      condition = identity
    )
    expect_s3_class(outcome, c("slabep_breakdown", "slabep_not_converged"))
  }
})

test_that("an interrupted fit gives its memory back", {
  skip_on_cran()
  data <- seeded_problem(1, 600, 3000, 0.99)
  interrupt <- function() {
    on.exit(setTimeLimit())
    setTimeLimit(elapsed = 0.3, transient = TRUE)
    slab(data$x, data$y, method = "ep", control = slab_control(tol = 1e-300))
  }
  megabytes <- function() sum(gc()[, 2])
  expect_error(interrupt(), "time limit")
  before <- megabytes()
  for (i in 1:3) expect_error(interrupt(), "time limit")
  expect_lt(megabytes() - before, 2)
  expect_false(.Call(C_holds_memory))
})

test_that("factorized EP matches its plain-R twin, with and without zeros in x", {
  for (seed in 1:4) {
    data <- seeded_problem(seed, 30, c(8, 40)[seed %% 2 + 1], 0)
    if (seed > 2) data$x[runif(length(data$x)) < 0.6] <- 0
    twin <- twin_epf(data$x, data$y, 0.3, 1, 1, 100 * max(1, mean(data$y^2) / mean(data$x^2)))
    fit <- fit_fixed(data, "epf", tol = 1e-9)
    expect_within(c(pip(fit), coef(fit), log_evidence(fit)), unlist(twin), 1e-6)
  }
})

test_that("a coefficient that drifts far out on a heavy tail does not count as converged", {
  outcomes <- mapply(rep(1:10, 2), rep(c(0, 2), each = 10), FUN = function(seed, copies) {
    data <- seeded_problem(seed, 30, if (copies == 0) 60 else 20, signals = 2)
    data$y <- drop(data$x %*% data$w) + 1e-4 * rnorm(30)
    data$x <- cbind(data$x, data$x[, rep(which(data$w != 0), copies)])
    fit <- quietly(slab_plain(data, prior_horseshoe(1e-5), method = "ep", noise_var = 1e-8))
    c(fit$converged, max(abs(coef(fit))), max(abs(coef(fit)[seq_along(data$w)] - data$w)))
  })
  # Without copies EP recovers the signal. With them it may fail, but its answer stays in bounds.
  expect_true(all(outcomes[1, 1:10] == 1))
  expect_lt(max(outcomes[3, 1:10]), 1e-3)
  expect_lt(max(outcomes[2, ]), 5)
})

test_that("SS-EPF with the paper's damping and rate has the paper's error on fat, and warns", {
  skip_without_data()
  errors <- vapply(1:6, function(seed) {
    rows <- split_rows(dough_data("fat"), 47, seed)
    hyper <- hyperparameters(slab(rows$x, rows$y, prior_spike_slab(0.22), method = "ep"))
    control <- slab_control(damping = "shrinking")
    expect_warning(
      fit <- slab_at(rows, hyper, method = "epf", control = control), class = "slabep_not_converged"
    )
    test_error(fit, rows)
  }, 1)
  expect_lt(mean(errors), 0.18)
})

test_that("the paper's damping reaches the same fixed point where there is a stable one", {
  data <- seeded_problem(1, 40, 60)
  for (method in c("ep", "epf")) {
    shrinking <- fit_fixed(data, method, damping = "shrinking")
    expect_true(shrinking$converged)
    expect_within(pip(shrinking), pip(fit_fixed(data, method)), 1e-3)
  }
})

test_that("a poor mode that no restart escapes is not passed off as sound", {
  set.seed(1050)
  data <- simulate_spikes(FALSE)
  fit <- slab_plain(data, spike_priors()$spike_slab, method = "ep", noise_var = 0.005^2)
  expect_gt(sum((coef(fit) - data$w)^2), 0.5 * sum(data$w^2))
  expect_output(print(fit), "Caution: EP ends at different answers")
})

test_that("a run can be stopped although it shows no progress", {
  skip_on_cran()
  problem <- with(seeded_problem(1, 30, 20), new_problem(x, y, FALSE, FALSE))
  model <- regression_sites(prior_spike_slab(), c(inclusion = 0.3, slab_var = 1, noise_var = 1))
  control <- resolve_control(slab_control(progress = FALSE, backend = "blas"))
  endless <- run_options(control, tol = -1, max_iter = 2e6, patience = 2e6)
  for (factorized in c(TRUE, FALSE)) {
    own <- if (factorized) problem else with_gram(problem, control)
    # R checks its time limit where it checks for an interrupt.
    setTimeLimit(elapsed = 0.2, transient = TRUE)
    stopped <- tryCatch(error = identity, {
      .Call(C_ep, own, model, NULL, with_options(endless, factorized = factorized), NULL)
    })
    setTimeLimit()
    expect_s3_class(stopped, "error")
  }
})
