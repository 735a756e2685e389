# Extracted from test-fit-mixture.R:60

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
split <- mixed
halves <- lapply(mixed$components, function(own) replace(own, "weight", own$weight / 2))
split$components <- rep(halves, each = 2)
expect_equal(vcov(split), vcov(mixed))
expect_equal(predict(split, new, se.fit = TRUE), predict(mixed, new, se.fit = TRUE))
expect_within(confint(split), confint(mixed), 0.15 * diff(range(confint(mixed))))
expect_within(colMeans(draws(split)[, -1] != 0), pip(mixed), 0.08)
expect_length(grep("of the posterior", capture.output(split)), 4)
