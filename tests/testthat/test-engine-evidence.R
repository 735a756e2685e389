test_that("a sampled evidence matches enumeration, with odds or groups", {
  data <- seeded_problem(1, 25, 8, 0.9)
  odds <- c(5, 1, 1, 0.1, 1, 1, 2, 1)
  fit <- fit_fixed(data, "gibbs", prior_spike_slab(0.3, 1, odds = odds))
  exact <- enumerate_models(data, plogis(qlogis(0.3) + log(odds)), 1, 1)
  expect_within(log_evidence(fit), exact$log_evidence, 0.15)

  fit <- fit_fixed(data, "gibbs", prior_spike_slab(0.3, 1, groups = rep(1:2, c(3, 5))))
  evidences <- model_evidences(data, 1, 1)[1 + c(0, 7, 248, 255)]
  expect_within(log_evidence(fit), log(sum(exp(evidences) * c(0.49, 0.21, 0.21, 0.09))), 0.15)
})

test_that("it is taken at the hyperparameters that the fit reports, in the units of y", {
  data <- seeded_problem(2, 60, 10, 0.9)
  data$y <- 30 * data$y
  fit <- slab_plain(data, method = "gibbs")
  hyper <- hyperparameters(fit)
  exact <- enumerate_models(data, hyper[[1]], hyper[[2]], hyper[[3]])
  expect_within(log_evidence(fit), exact$log_evidence, 0.3)
})

test_that("annealing agrees with EP where no model recurs and EP is nearly exact", {
  data <- seeded_problem(3, 20, 80, 0)
  for (prior in list(prior_spike_slab(0.6, 0.05), prior_horseshoe(0.05))) {
    # One estimate under the horseshoe has a standard deviation of about 0.3.
    found <- rowMeans(replicate(3, log_evidence(fit_fixed(data, "gibbs", prior), error = TRUE)))
    expect_within(found[[1]], log_evidence(fit_fixed(data, "ep", prior)), 0.6)
    expect_lt(found[[2]], 0.6)
  }
})
