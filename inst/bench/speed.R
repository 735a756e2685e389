# Time and memory on large data, and the built-in kernel beside R's BLAS. An argument names one
# case. Each has a process of its own, whose peak memory Linux reports. Needs glmnet, R.matlab and
# the data (see ?slab_data).
library(slabep)
source(system.file("bench", "problems.R", package = "slabep"))
source(system.file("bench", "running.R", package = "slabep"))

#' Independent predictors with standard normal signals and unit noise, made without copies
#' @param n,d,signals Integers.
#' @param density Number, or `NULL` for a dense matrix.
simulate_large <- function(n, d, density = NULL, signals = 10) {
  if (is.null(density)) {
    x <- stats::rnorm(n * d)
    dim(x) <- c(n, d)
  } else {
    count <- n * density * d
    place <- function(size) sample.int(size, count, replace = TRUE)
    x <- Matrix::sparseMatrix(place(n), place(d), x = stats::rnorm(count), dims = c(n, d))
  }
  chosen <- sample(d, signals)
  signal <- as.vector(x[, chosen] %*% stats::rnorm(signals)) / sqrt(min(density, 1))
  list(x = x, y = signal + stats::rnorm(n), signals = chosen)
}

#' Print a fit's time and memory, and the time of something to compare it with
#' @param data List, from `simulate_large()`.
#' @param peer Function of `x` and `y`, or `NULL`.
#' @param ... Arguments of `slab()`.
report <- function(data, peer, ...) {
  time <- seconds(fit <- quietly(slab(data$x, data$y, ...)))
  gigabytes <- peak_bytes() / 1e9
  print(signif(c(
    seconds = time, peer_seconds = if (!is.null(peer)) seconds(peer(data$x, data$y)),
    gigabytes = gigabytes, of_x = utils::object.size(data$x) / 1e9, converged = fit$converged
  ), 3))
}

# The same run of EP at given hyperparameters, on one thread.
kernel <- function() {
  rows <- split_rows(slab_data("kitchen"), 500, seed = 1)
  hyper <- c(inclusion = 0.15, slab_var = 0.01, noise_var = 1.2)
  print(rowMeans(replicate(3, sapply(c("blas", "builtin"), function(backend) {
    control <- slab_control(backend = backend, threads = 1)
    seconds(slab_at(rows, hyper, method = "ep", control = control))
  }))))
}

cases <- list(
  wide = function() report(simulate_large(500, 1e5), glmnet::cv.glmnet),
  sparse = function() report(simulate_large(1000, 2e5, 0.005), glmnet::cv.glmnet),
  tall = function() report(simulate_large(1e6, 200), function(x, y) crossprod(x)),
  both = function() report(simulate_large(5e4, 5e4, 0.001), NULL, method = "vb"),
  kernel = kernel
)

chosen <- commandArgs(trailingOnly = TRUE)
if (length(chosen) == 1) {
  set.seed(1)
  cases[[chosen]]()
} else {
  describe_run("glmnet")
  for (name in names(cases)) writeLines(c("", name, in_new_process(name)))
}
