# The cases of speed.R. Each gives some rows of its table.

#' @param measure,target,result Strings.
figure <- function(measure, target, result) {
  data.frame(Measure = measure, Target = target, Result = result)
}

#' A ratio, with the two times behind it
#' @param ours,theirs Numbers.
#' @param unit String.
ratio_of <- function(ours, theirs, unit = "s") {
  sprintf("%.2f (%.3g / %.3g %s)", ours / theirs, ours, theirs, unit)
}

peak_bytes <- function() {
  1024 * as.numeric(gsub("\\D", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE)))
}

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

#' Mean seconds of some fits over several problems, after a run that loads whatever they need
#' @param problems List of lists of `x` and `y`.
#' @param fits Named list of functions of `x` and `y`.
mean_seconds <- function(problems, fits) {
  on_problem <- function(data) {
    race(lapply(fits, function(fit) function() quietly(fit(data$x, data$y))), rounds = 1)
  }
  on_problem(problems[[1]])
  as.list(rowMeans(sapply(problems, on_problem)))
}

slab_with <- function(...) function(x, y) slabep::slab(x, y, ...)

reviews_case <- function(name) {
  data <- slabep::slab_data(name)
  times <- mean_seconds(lapply(1:10, split_rows, data = data, size = 500), list(
    lasso = glmnet::cv.glmnet, default = slab_with(),
    bfgs = slab_with(control = slabep::slab_control(optimizer = "BFGS"))
  ))
  figure(
    paste0("Reviews (", name, "), 10 splits: ", c("the default", "BFGS"), " / `cv.glmnet`"),
    c("0.5", "0.25"), ratio_of(c(times$default, times$bfgs), times$lasso)
  )
}

binary_case <- function() {
  data <- liked_reviews()
  times <- mean_seconds(lapply(1:10, split_rows, data = data, size = 500), list(
    lasso = function(x, y) glmnet::cv.glmnet(x, y, family = "binomial"),
    probit = slab_with(family = stats::binomial("probit")), logit = slab_with(family = "binomial")
  ))
  figure(
    paste("Kitchen reviews as liked or not, 10 splits:", c("probit", "logit"), "/ `cv.glmnet`"),
    "2", ratio_of(c(times$probit, times$logit), times$lasso)
  )
}

nir_case <- function() {
  problems <- lapply(c("fat", "sucrose", "dry_flour", "water"), function(constituent) {
    lapply(1:10, split_rows, data = dough_data(constituent), size = 47)
  })
  fits <- list(lasso = glmnet::cv.glmnet, ep = slab_with(method = "ep"))
  times <- mean_seconds(unlist(problems, recursive = FALSE), fits)
  figure("Doughs, 40 splits: EP / `cv.glmnet`", "0.5", ratio_of(times$ep, times$lasso))
}

correlated_case <- function() {
  do.call(rbind, lapply(c(0.9, 0.99), function(correlation) {
    problems <- replicate(6, simulate_correlated(500, 1000, correlation, 4), simplify = FALSE)
    times <- mean_seconds(problems, list(susie = susieR::susie, default = slab_with()))
    figure(
      paste0("500 x 1,000 at correlation ", correlation, ", 6 problems: the default / susieR"), "3",
      ratio_of(times$default, times$susie)
    )
  }))
}

variational_case <- function() {
  problems <- list(
    split_rows(slabep::slab_data("kitchen"), 500, 1), split_rows(dough_data("fat"), 47, 1),
    simulate_correlated(500, 1000, 0.9, 4), simulate_correlated(5000, 200, 0.5, 10)
  )
  times <- mean_seconds(problems, list(
    varbvs = function(x, y) varbvs::varbvs(x, NULL, y, verbose = FALSE),
    vb = slab_with(method = "vb")
  ))
  figure("Four problems: SS-VB / varbvs", "", ratio_of(times$vb, times$varbvs))
}

kernel_case <- function() {
  data <- split_rows(slabep::slab_data("kitchen"), 500, seed = 1)
  on <- function(backend, threads) slabep::slab_control(backend = backend, threads = threads)
  ours <- 1000 * pass_seconds(data, list(on("builtin", 1), on("builtin", 2)), rounds = 25)
  # OpenBLAS reads its thread count when it is loaded, so that one gets a process of its own.
  path <- tempfile()
  command <- shQuote(c(system.file("bench", "speed.R", package = "slabep"), "--case", "pass", path))
  system2(file.path(R.home("bin"), "Rscript"), command, env = "OPENBLAS_NUM_THREADS=1")
  theirs <- readRDS(path)
  figure(
    c("A pass on 500 x 824, one thread: BLAS / built-in kernel", "The same: one thread / two"),
    c("at least 0.7", "at least 1.7"),
    ratio_of(c(theirs[1], ours[1]), c(theirs[2], ours[2]), "ms")
  )
}

single_pass <- function() {
  controls <- Map(slabep::slab_control, backend = c("blas", "builtin"), threads = 1)
  1000 * pass_seconds(split_rows(slabep::slab_data("kitchen"), 500, seed = 1), controls)
}

wide_case <- function() {
  data <- simulate_large(500, 1e5)
  ours <- seconds(slabep::slab(data$x, data$y))
  peak <- peak_bytes()
  figure(
    c("Wide, 500 x 100,000: the default / `cv.glmnet`", "The same: memory / size of X"),
    c("1", "2.5"), c(
      ratio_of(ours, seconds(glmnet::cv.glmnet(data$x, data$y))),
      ratio_of(peak / 1e6, 8 * length(data$x) / 1e6, "MB")
    )
  )
}

tall_case <- function() {
  data <- simulate_large(1e6, 200)
  fit <- function() quietly(slabep::slab(data$x, data$y))
  times <- race(list(fit, function() crossprod(data$x)), rounds = 3)
  figure(
    c("Tall, 1,000,000 x 200: the default / `crossprod(x)`", "The same: memory / size of X"),
    c("1.5", ""),
    c(ratio_of(times[1], times[2]), ratio_of(peak_bytes() / 1e9, 8 * length(data$x) / 1e9, "GB"))
  )
}

#' @param title String.
#' @param data List, from `simulate_large()`.
#' @param ... Arguments of `slab()`.
memory_case <- function(title, data, ...) {
  time <- seconds(fit <- quietly(slabep::slab(data$x, data$y, ...)))
  state <- if (fit$converged) "converged" else "not converged"
  if (!is.null(fit$doubt)) state <- c(state, "doubted")
  result <- sprintf("%.2f GB (%.0f s, %s)", peak_bytes() / 1e9, time, toString(state))
  figure(paste0(title, ": memory"), "1 GB", result)
}

#' How a pass grows with a tenfold side
#' @param title String.
#' @param small,large Numeric vectors: rows and columns.
#' @param factorized Logical. Whether to run SS-EPF.
growth_of <- function(title, small, large, factorized = FALSE) {
  costs <- sapply(list(small, large), function(shape) {
    data <- simulate_large(shape[1], shape[2])
    before <- sum(gc(reset = TRUE)[, 2])
    pass_runner(data, factorized)(2, slabep::slab_control())()
    memory <- sum(utils::tail(t(gc()), 1)) - before
    c(1000 * pass_seconds(data, list(slabep::slab_control()), factorized), memory)
  })
  sides <- function(shape) {
    paste(format(shape, big.mark = ",", trim = TRUE, scientific = FALSE), collapse = " x ")
  }
  figure(
    c(paste0(title, ", ", sides(large), " / ", sides(small), ": a pass"), "The same: R's heap"),
    "13", ratio_of(costs[, 2], costs[, 1], c("ms", "MB"))
  )
}

blas_case <- function() {
  loaded <- grep("/lib(open)?blas[^/]*$", readLines("/proc/self/maps"), value = TRUE)
  figure("Library", "", max(basename(loaded)))
}

speed_cases <- list(
  blas = blas_case,
  kitchen = function() reviews_case("kitchen"), books = function() reviews_case("books"),
  binary = binary_case, nir = nir_case, correlated = correlated_case,
  variational = variational_case, kernel = kernel_case, wide = wide_case, tall = tall_case,
  sparse = function() {
    memory_case("Sparse, 1,000 x 200,000 at 0.5%, the default", simulate_large(1000, 2e5, 0.005))
  },
  large = function() {
    memory_case("50,000 x 50,000 at 0.1%, by SS-VB", simulate_large(5e4, 5e4, 0.001), method = "vb")
  },
  growth = function() {
    rbind(
      growth_of("EP", c(300, 5000), c(300, 50000)), growth_of("EP", c(5000, 500), c(50000, 500)),
      growth_of("SS-EPF", c(1000, 500), c(1000, 5000), TRUE),
      growth_of("SS-EPF", c(500, 1000), c(5000, 1000), TRUE)
    )
  }
)
