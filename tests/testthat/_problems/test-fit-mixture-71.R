# Extracted from test-fit-mixture.R:71

# setup ------------------------------------------------------------------------
library(testthat)
test_env <- simulate_test_env(package = "slabep", path = "..")
attach(test_env, warn.conflicts = FALSE)

# prequel ----------------------------------------------------------------------
data <- seeded_problem(6, 30, 120, 0.9, signals = 3)
new <- seeded_problem(5, 6, 120, 0.9)$x
mixed <- slab(data$x, data$y)
whole <- slab(data$x, data$y, method = "gibbs", control = slab_control(draws = 6000))

# test -------------------------------------------------------------------------
expect_named(mixed$error_terms, c("approximation", "integration", "weights", "monte_carlo"))
expect_equal(sum(mixed$error_terms), mixed$error)
expect_true(all(mixed$error_terms > 0))
