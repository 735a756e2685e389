# How the default call's time and memory grow with the number of columns, at 60 rows. Neighbouring
# columns are correlated at 0.9, and one of them explains a fifth of the variance. Each fit has a
# process of its own, whose peak memory Linux reports. Needs glmnet.
library(slabep)
for (name in c("running.R", "problems.R")) {
  source(system.file("bench", name, package = "slabep"))
}

one_fit <- function(d, seed) {
  set.seed(seed)
  data <- simulate_correlated(60, d, 0.9, 0)
  y <- data$y + 0.5 * data$x[, 10]
  invisible(slab(mtcars[-1], mtcars$mpg))
  time <- seconds(fit <- quietly(slab(data$x, y)))
  peak <- peak_bytes()
  loadNamespace("glmnet")
  cat(time, seconds(glmnet::cv.glmnet(data$x, y)), peak / 1e6, fit$error, "\n")
}

all_fits <- function(widths = c(500, 5000, 50000), seeds = 21:23) {
  describe_run("glmnet")
  table <- t(sapply(stats::setNames(nm = widths), function(d) {
    runs <- vapply(seeds, FUN.VALUE = numeric(4), function(seed) {
      scan(text = in_new_process(c(d, seed)), quiet = TRUE)
    })
    c(
      stats::setNames(rowMeans(runs)[1:3], c("seconds", "lasso_seconds", "megabytes")),
      worst_error = max(runs[4, ])
    )
  }))
  print(signif(table, 3))
  cat("\nEach width over the one before\n")
  print(round(table[-1, 1:3] / table[-nrow(table), 1:3], 1))
}

arguments <- as.numeric(commandArgs(trailingOnly = TRUE))
if (length(arguments) == 2) one_fit(arguments[1], arguments[2]) else all_fits()
