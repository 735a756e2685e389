test_that("the hyperprior in C is the one in R, for any number of hyperparameters", {
  other <- new_hyper("other", function(...) c(1e-9, 1e9), function(...) 1)
  for (seed in 1:60) {
    set.seed(seed)
    prior <- list(prior_spike_slab(), prior_horseshoe())[[1 + seed %% 2]]
    others <- stats::setNames(rep(list(other), seed %% 5), letters[seq_len(seed %% 5)])
    hypers <- c(model_hypers(prior, gaussian_likelihood()), others)
    is_rate <- has_role(hypers, "rate")
    d <- sample(2:500, 1)
    draw <- function() {
      stats::setNames(ifelse(is_rate, runif(1), exp(rnorm(length(hypers), sd = 2))), names(hypers))
    }
    fixed <- replace(draw(), runif(length(hypers)) < 0.7, NA)
    free <- is.na(fixed)
    points <- replicate(2, ifelse(free, draw(), fixed), simplify = FALSE)
    model <- sampler_model(prior, hypers, fixed, points[[1]], d)
    in_c <- function(hyper) .Call(C_log_hyperprior, model, as_sampled(hyper, hypers))
    in_r <- function(hyper) {
      rate <- hyper[is_rate & free]
      # The position is uniform, and C's density is that of the rate's logit.
      log_hyperprior(hyper, hyper_powers(hypers), free & !is_rate, d)$value +
        sum(log(rate * (1 - rate) / (1 + rate * d)))
    }
    expect_equal(diff(vapply(points, in_c, 1)), diff(vapply(points, in_r, 1)))
  }
})

test_that("the hyperprior's gradient matches finite differences", {
  power <- c(1, 1, 0, 0)
  hyper <- c(0.1, 0.3, 2, 0.4)
  value <- function(step) log_hyperprior(hyper * exp(step), power, c(FALSE, TRUE, TRUE, TRUE), 50)
  differences <- apply(diag(1e-5, 4)[-1, ], 1, function(step) {
    (value(step)$value - value(-step)$value) / 2e-5
  })
  expect_equal(value(0)$gradient[-1], differences, tolerance = 1e-6)
})
