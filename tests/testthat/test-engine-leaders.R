leaders_of <- function(data, prior = prior_spike_slab(0.3, 1), repeats = 1, ...) {
  control <- resolve_control(slab_control(tol = 1e-8))
  problem <- regression_problem(data$x, data$y, list())
  hyper <- c(prior$hyper, noise_var = 1)
  model <- regression_model(problem, prior, hyper, control)
  answer <- model$answer(model$solve(hyper))
  if (!answer$converged) {
    return(NULL)
  }
  pairs <- check_pairs(answer, prior, control, first_leaders(answer))
  found <- lapply(seq_len(repeats), function(i) sample_leaders(answer, prior, pairs, control, ...))
  list(
    pip = answer$inclusion + rowMeans(vapply(found, `[[`, answer$mean, "correction")),
    log_evidence = answer$log_evidence + log(mean(exp(pluck(found, "gain")))), ep = answer
  )
}

test_that("with every predictor a leader, the probabilities and the evidence are exact", {
  worst_ep <- 0
  for (seed in 1:8) {
    data <- seeded_problem(seed, c(6, 25)[1 + seed %% 2], 9, 0.7)
    odds <- if (seed > 4) rep(c(0.2, 1, 5), 3)
    found <- leaders_of(data, prior_spike_slab(0.3, 1, odds), repeats = 60)
    if (is.null(found)) next
    exact <- enumerate_models(data, plogis(qlogis(0.3) + log(odds %||% 1)), 1, 1)
    expect_within(found$pip, exact$pip, 0.015)
    expect_within(found$log_evidence, exact$log_evidence, 0.03)
    worst_ep <- max(worst_ep, abs(found$ep$inclusion - exact$pip))
  }
  expect_gt(worst_ep, 0.04)
})

test_that("correlates outside the leaders still correct the probabilities", {
  errors <- vapply(1:12, FUN.VALUE = numeric(2), function(seed) {
    data <- seeded_problem(seed, 25, 14, 0.5)
    found <- leaders_of(data, repeats = 10, most = 2)
    exact <- enumerate_models(data, 0.3, 1, 1)$pip
    c(sum((found$pip - exact)^2), sum((found$ep$inclusion - exact)^2))
  })
  expect_lt(sum(errors[1, ]), sum(errors[2, ]) / 3)
})

test_that("where EP is exact, the leaders change nothing and add no noise", {
  set.seed(1)
  x <- qr.Q(qr(matrix(rnorm(150 * 100), 150))) * 3
  found <- leaders_of(list(x = x, y = x[, 1] + rnorm(150)))
  expect_within(found$pip, found$ep$inclusion, 1e-8)
  expect_within(found$log_evidence, found$ep$log_evidence, 1e-8)
})

test_that("each row of the uniforms has one in every interval", {
  set.seed(1)
  expect_equal(apply(ceiling(8 * stratified_uniforms(3, 8)), 1, sort), matrix(1:8, 8, 3))
})
