test_that("the stated Monte Carlo error is that of the worst of many predictors", {
  set.seed(1)
  error_of <- function(root) {
    mean(replicate(20, largest_deviation(list(index = 1:30, root = root), numeric(30))))
  }
  expect_within(error_of(matrix(0.01, 1, 30)), 0.01 * qnorm(1 - policy$risk / 2), 0.002)
  expect_within(error_of(diag(0.01, 30)), 0.01 * qnorm(1 - policy$risk / 60), 0.002)
})

test_that("the sampler's weight follows its visits to the overlap, and is open if it makes none", {
  data <- seeded_problem(6, 30, 120, 0.9)
  fixed <- c(prior_spike_slab()$hyper, noise_var = NA)
  problem <- new_problem(data$x, data$y, TRUE, TRUE)
  context <- new_context(problem, prior_spike_slab(), fixed, resolve_control(slab_control()))
  curve <- rate_curve(context, descend_rates(context))
  cut <- curve$lower[16]
  weigh <- function(log_expected_sizes) {
    run <- list(
      hyper = cbind(rate_at(log_expected_sizes, 120), 1, 1), chain = rep(1:2, each = 100),
      guess = rep(0.1, 120), mixing = list(ess = 50)
    )
    ep_complement(context, curve, cut, rep(0.5, 120))(run)
  }
  mass <- exp(curve$log_mass - max(curve$log_mass))
  odds <- 4 * sum(mass[is_overlap(curve, cut)]) / sum(mass[is_above(curve, cut)])
  expect_equal(weigh(rep(c(cut - 0.01, 0.1, 0.1, 0.1), 50))$run_weight, odds / (1 + odds))
  never <- weigh(rep(0.1, 200))
  expect_equal(never$run_weight, 1)
  expect_gt(never$unseen_weight, 0)
  expect_equal(weigh(rep(c(cut - 0.01, 0.1), each = 100))$most_run_weight, 1)
})

test_that("the batches' scatter is the true error of a run", {
  skip_on_cran()
  data <- seeded_problem(1, 30, 8, 0.9)
  problem <- new_problem(data$x, data$y, TRUE, TRUE)
  control <- resolve_control(slab_control())
  fixed <- c(prior_spike_slab()$hyper, noise_var = NA)
  pilots <- list(pilot_fit(problem, prior_spike_slab(), fixed, control))
  sampler <- new_sampler(problem, prior_spike_slab(), fixed, control, pilots)
  run <- sampler$advance(sampler$start(), sampler$schedule, "")
  found <- replicate(60, {
    run <<- sampler$advance(run, sampler$schedule, "", batches_a_run)
    noise <- sampling_noise(run, 4)
    c(run$guess, colSums(noise$root^2)[order(noise$index)])
  })
  ratios <- sqrt(rowMeans(found[9:16, ])) / apply(found[1:8, ], 1, sd)
  expect_within(median(ratios), 1.05, 0.2)
})

test_that("the batches and the draws of a run fall into the same segments, however short it is", {
  for (kept in 10:17) {
    ends <- floor(kept / batches_a_run * 0:batches_a_run + 1e-6)
    by_batch <- chain_segments((ends[-1] - diff(ends) / 2) / kept, 1, batches_a_run)
    expect_equal(by_batch, unique(chain_segments(ppoints(kept, 0.5), 1, batches_a_run)))
  }
})
