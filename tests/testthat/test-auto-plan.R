# The plan, on made-up tables.

made_up_table <- function(log_mass, ep_error = 0, shift = 0, sweep_price = NULL) {
  position <- seq(7, 0.3, length.out = length(log_mass))
  is_fitted <- rep_len(!is.na(shift), length(log_mass))
  data.frame(
    position = position, log_mass = log_mass, most = log_mass + policy$reach * !is_fitted,
    least = ifelse(is_fitted, log_mass, -Inf), shift = shift,
    ep_error = ifelse(is_fitted, ep_error, 1), distance = 0.3,
    ep_price = ifelse(is_fitted, 1e7, Inf),
    sweep_price = sweep_price %||% (2e4 + 100 * expm1(position)^2)
  )
}

plan_of <- function(table, budget = Inf, surprise = 1) {
  limits <- list(error = 0.05, sweeps = 1000, budget = budget, surprise = surprise)
  plan_fit(with_weights(table), limits)
}

engines <- function(plan) vapply(plan, `[[`, "", "engine")

rising_errors <- c(0, 0, 0, 0.005, 0.02, 0.2, 0.4, 0.4)

test_that("EP does it all where it is accurate, or is wrong only where there is no weight", {
  expect_identical(engines(plan_of(made_up_table(numeric(8)))), "ep")
  expect_identical(engines(plan_of(made_up_table(-3 * 0:7, rising_errors))), "ep")
})

test_that("the sampler does it all where that is cheap, or the dense rates have no weight", {
  expect_identical(engines(plan_of(made_up_table(-abs(0:7 - 6)^2, rising_errors))), "gibbs")
  expect_identical(engines(plan_of(made_up_table(-abs(0:7 - 6)^2, sweep_price = 1e3))), "gibbs")
})

test_that("a level posterior is cut where EP starts to fail, with an anchor just below", {
  table <- made_up_table(numeric(8), rising_errors)
  plan <- plan_of(table)
  expect_identical(engines(plan), c("ep", "gibbs"))
  cut <- plan[[1]]$stretch[1]
  expect_true(cut > table$position[6] && cut < table$position[3])
  expect_equal(plan[[2]]$stretch, c(0, cut))
  expect_true(all(plan[[2]]$anchor <= cut))
})

test_that("what has not been measured is sampled, unless it cannot have weight", {
  unmeasured <- c(0, 0, 0, 0, 0, NA, NA, NA)
  expect_true("gibbs" %in% engines(plan_of(made_up_table(-0.3 * 0:7, shift = unmeasured))))
  expect_identical(engines(plan_of(made_up_table(-3 * 0:7, shift = unmeasured))), "ep")
})

test_that("an error in the evidence moves the cut toward the dense end", {
  cut_for <- function(shift) {
    plan_of(made_up_table(numeric(8), rising_errors, shift))[[1]]$stretch[1]
  }
  expect_gt(cut_for(-c(0, 0, 0.05, 0.5, 1.5, 3, 3, 3)), cut_for(0))
})

test_that("that error counts by how much the rates differ, and by what the chains have shown", {
  table <- made_up_table(numeric(8), rising_errors, -c(0, 0, 0.05, 0.2, 0.6, 3, 3, 3))
  cut_for <- function(...) last(plan_of(...))$stretch[2]
  expect_lt(cut_for(replace(table, "distance", 0.01)), cut_for(table))
  expect_gt(cut_for(table, surprise = 10), cut_for(table))
})

test_that("without a sampler or a budget, EP stands", {
  table <- made_up_table(numeric(8), rising_errors)
  expect_identical(engines(plan_of(table, budget = 1e5)), "ep")
  expect_identical(engines(plan_of(replace(table, "sweep_price", Inf))), "ep")
})

test_that("any plan covers every rate once, and draws no random numbers", {
  for (seed in 1:100) {
    set.seed(seed)
    count <- sample(c(1, 4:10), 1)
    shift <- ifelse(seq_len(count) > sample(0:count, 1), NA, rnorm(count, sd = 0.3))
    table <- made_up_table(cumsum(rnorm(count, sd = 4)), runif(count)^6, shift)
    budget <- 10^runif(1, 5, 12)
    before <- .Random.seed
    plan <- plan_of(table, budget)
    expect_identical(.Random.seed, before)
    stretches <- vapply(plan, `[[`, numeric(2), "stretch")
    expect_equal(c(stretches[2, ], if (count > 1) 0 else 7), c(7, stretches[1, ]))
    expect_equal(sum(pluck(plan, "share")), 1)
  }
})
