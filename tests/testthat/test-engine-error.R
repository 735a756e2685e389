test_that("the stated Monte Carlo error is that of the worst of many predictors", {
  set.seed(1)
  error_of <- function(root) {
    noise <- list(index = seq_len(ncol(root)), root = root)
    component <- list(inclusion = rep(0.5, ncol(root)), noise = noise)
    mean(replicate(20, sum(mixture_error(list(component), 1)$terms)))
  }
  one <- 0.01 * qnorm(1 - policy$risk / 2)
  expect_within(error_of(matrix(0.01, 1, 30)), one, 0.002)
  expect_within(error_of(diag(0.01, 30)), 0.01 * qnorm(1 - policy$risk / 60), 0.002)
})

test_that("an error in the weights counts by how much the components differ", {
  components <- list(
    list(inclusion = c(0.9, 0.5), approximation = c(0.02, 0.04)), list(inclusion = c(0.1, 0.5))
  )
  error <- mixture_error(components, c(0.5, 0.5), other_weights = list(c(0.6, 0.4)))
  expect_equal(
    error$terms, c(approximation = 0.01, integration = 0, weights = 0.08, monte_carlo = 0)
  )
})

test_that("noise in a weight adds to the chains' own as far as the two move together", {
  set.seed(1)
  noise <- list(index = 1L, root = cbind(c(0.02, 0)))
  components <- list(list(inclusion = 0.1), list(inclusion = 0.6, noise = noise))
  # The weight has a standard deviation of 0.02, so each source moves the mixture by 0.01.
  ends <- lapply(c(1, -1), function(way) 0.5 + way * c(-1, 1) * 0.02 * 1.96)
  sd_with <- function(sway) {
    ranges <- list(structure(ends, sway = sway))
    errors <- replicate(100, sum(mixture_error(components, c(0.5, 0.5), list(), ranges)$terms))
    mean(errors) / qnorm(1 - policy$risk / 2)
  }
  # More visits to the anchor mean less weight.
  expect_within(c(sd_with(c(-1, 0)), sd_with(0:1), sd_with(1:0)), c(0.02, 0.01414, 0), 0.001)
})

test_that("an anchor that the chains never visit leaves their weight open", {
  context <- list(is_rate = TRUE, units = 100, control = list(chains = 2))
  set.seed(1)
  runs <- list(list(hyper = matrix(runif(400, 0.01, 0.02)), chain = rep(1:2, each = 200)))
  plan <- list(list(engine = "ep"), list(engine = "gibbs", anchor = c(2, 3)))
  known <- function(value) list(known = rep(value, length(averaging_rules())), guess = -Inf)
  found <- weigh_components(context, plan, list(known(0), known(-10)), runs)
  expect_within(range(vapply(found$weight_ranges[[1]], `[`, 1, 2)), 0:1, 0.01)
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
