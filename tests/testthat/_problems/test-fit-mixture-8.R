# Extracted from test-fit-mixture.R:8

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
expect_within(mixed$components[[1]]$weight, 0.5, 0.45)
