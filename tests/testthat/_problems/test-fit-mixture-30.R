# Extracted from test-fit-mixture.R:30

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
expect_equal(unname(diag(vcov(mixed))), summary(mixed)$coefficients$sd^2)
rows <- cbind(1, new)
expect_equal(
    unname(predict(mixed, new, se.fit = TRUE)$se.fit^2), rowSums(rows %*% vcov(mixed) * rows)
  )
expect_equal(fitted(mixed), predict(mixed, data$x))
sample <- draws(mixed)
expect_within(colMeans(sample[, -1] != 0), pip(mixed), 0.08)
rates <- draws(mixed, what = "hyperparameters")[, "inclusion"]
expect_within(mean(rates > mixed$components[[1]]$rates[1]), mixed$components[[1]]$weight, 0.01)
