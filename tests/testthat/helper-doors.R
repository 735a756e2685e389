# Every way that a table of predictors or a response gets into the package. Each door takes the
# `x` and `y` of door_data(), and gives numbers that depend on both.
door_data <- function(n = 40) {
  set.seed(1)
  x <- data.frame(a = sample(200, n) + 0, b = rnorm(n), c = rnorm(n))
  rownames(x) <- paste0("s", seq_len(n))
  list(x = x, y = setNames(x$a / 30 - x$b + rnorm(n, sd = 0.5), rownames(x)))
}

quick <- function(...) slab(..., prior = prior_spike_slab(0.5, 1), method = "ep")
over_median <- function(y) y > median(y)

regression_doors <- list(
  matrix = function(x, y) quick(x, y),
  formula = function(x, y) quick(y ~ ., x),
  classes = function(x, y) quick(x, over_median(y), family = binomial()),
  gp = function(x, y) slab_gp(x, over_median(y), parameters = c(variance = 4, length_scale = 2)),
  multitask = function(x, y) slab_multitask(x, list(y, -y), 0, scale = 1, noise_var = 1)
)

table_doors <- c(
  lapply(regression_doors, function(door) function(x, y) fitted(door(x, y))),
  list(
    network = function(x, y) coef(slab_network(cbind(x, y), prior = prior_normal(1))),
    factors = function(x, y) fitted(slab_factors(list(x, y), 1))
  )
)

expect_same_numbers <- function(actual, expected, label) {
  expect_equal(
    unlist(actual, use.names = FALSE), unlist(expected, use.names = FALSE),
    tolerance = 1e-6, ignore_attr = TRUE, label = label
  )
}
