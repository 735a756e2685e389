# The cases of speed.R. Each gives some rows of its table.

#' @param measure,result Strings.
figure <- function(measure, result) data.frame(Measure = measure, Result = result)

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

# Narrower kernels are not offered to users, since they only lose.
held_to <- function(kernel, threads) {
  control <- slabep::slab_control(threads = threads, backend = "builtin")
  replace(control, "backend", if (kernel == "avx512") "builtin" else kernel)
}

widest_kernel <- function() .Call(asNamespace("slabep")$C_kernel_name, list(backend = "builtin"))

reviews_case <- function(name) {
  kernels <- unique(c(widest_kernel(), if (widest_kernel() == "avx512") "avx2", "portable"))
  ways <- expand.grid(threads = 2:1, kernel = kernels, stringsAsFactors = FALSE)
  fits <- Map(ways$kernel, ways$threads, f = function(...) slab_with(control = held_to(...)))
  problems <- lapply(1:10, split_rows, data = slabep::slab_data(name), size = 500)
  times <- unlist(mean_seconds(problems, c(lasso = glmnet::cv.glmnet, fits)))
  threads <- c("one thread", "two threads")[ways$threads]
  figure(
    sprintf("Reviews (%s): %s kernel, %s", name, ways$kernel, threads),
    ratio_of(times[-1], times[1])
  )
}

binary_case <- function() {
  data <- liked_reviews()
  times <- mean_seconds(lapply(1:10, split_rows, data = data, size = 500), list(
    lasso = function(x, y) glmnet::cv.glmnet(x, y, family = "binomial"),
    probit = slab_with(family = stats::binomial("probit")), logit = slab_with(family = "binomial")
  ))
  figure(
    paste("Kitchen reviews as liked or not:", c("probit", "logit")),
    ratio_of(c(times$probit, times$logit), times$lasso)
  )
}

mice_case <- function() {
  utils::data("mice", package = "BGLR", envir = environment())
  data <- list(x = get("mice.X"), y = get("mice.pheno")$Obesity.BMI)
  whole <- c(
    seconds(quietly(slabep::slab(data$x, data$y))), seconds(glmnet::cv.glmnet(data$x, data$y))
  )
  splits <- rowMeans(vapply(1:3, function(seed) {
    rows <- split_rows(data, 1450, seed)
    times <- c(
      seconds(fit <- quietly(slabep::slab(rows$x, rows$y))),
      seconds(lasso <- glmnet::cv.glmnet(rows$x, rows$y))
    )
    errors <- c(test_error(fit, rows), test_error(lasso, rows, s = "lambda.min"))
    c(times, errors / stats::var(data$y))
  }, numeric(4)))
  figure(
    c("Mouse genotypes, 1,814 x 10,346", "The same, on three splits of 1,450", "Their test error"),
    ratio_of(c(whole[1], splits[c(1, 3)]), c(whole[2], splits[c(2, 4)]), c("s", "s", "of var(y)"))
  )
}

correlated_case <- function() {
  do.call(rbind, lapply(c(0.9, 0.99), function(correlation) {
    problems <- replicate(6, simulate_correlated(500, 1000, correlation, 4), simplify = FALSE)
    times <- mean_seconds(problems, list(susie = susieR::susie, default = slab_with()))
    figure(
      paste0("500 x 1,000 at correlation ", correlation, ", over susieR"),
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
  figure("`method = \"vb\"` on four problems, over varbvs", ratio_of(times$vb, times$varbvs))
}

kernel_case <- function() {
  controls <- Map(slabep::slab_control, backend = c("blas", "builtin"), threads = 1)
  rows <- split_rows(slabep::slab_data("kitchen"), 500, seed = 1)
  times <- 1000 * pass_seconds(rows, controls, rounds = 3)
  figure("A pass on 500 x 824 and one thread, over the BLAS", ratio_of(times[2], times[1], "ms"))
}

#' Time over the lasso's, and memory
#' @param title String.
#' @param data List, from `simulate_large()`.
#' @param memory Function of the peak bytes, which gives text.
lasso_case <- function(title, data, memory) {
  ours <- seconds(fit <- quietly(slabep::slab(data$x, data$y)))
  peak <- peak_bytes()
  stopifnot(fit$converged, fit$error <= 0.05)
  figure(
    c(title, "Its memory"),
    c(ratio_of(ours, seconds(glmnet::cv.glmnet(data$x, data$y))), memory(peak))
  )
}

times_x <- function(peak, size) sprintf("%.2f GB, %.2f times `x`", peak / 1e9, peak / (8 * size))

widest_case <- function() {
  times <- vapply(c(1e5, 1e6), function(d) {
    data <- simulate_large(500, d)
    seconds(stopifnot(quietly(slabep::slab(data$x, data$y))$converged))
  }, 1)
  figure(
    c("500 x 1,000,000, over 500 x 100,000", "Its memory"),
    c(ratio_of(times[2], times[1]), times_x(peak_bytes(), 5e8))
  )
}

tall_case <- function() {
  data <- simulate_large(1e6, 200)
  fit <- function() quietly(slabep::slab(data$x, data$y))
  times <- race(list(fit, function() crossprod(data$x)), rounds = 1)
  figure(
    c("Tall, 1,000,000 x 200, over one `crossprod(x)`", "Its memory"),
    c(ratio_of(times[1], times[2]), times_x(peak_bytes(), length(data$x)))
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
  figure(title, result)
}

#' How a pass grows with a tenfold side
#' @param title String.
#' @param small,large Numeric vectors: rows and columns.
#' @param factorized Logical. Whether to run SS-EPF.
growth_of <- function(title, small, large, factorized = FALSE) {
  costs <- sapply(list(small, large), function(shape) {
    data <- simulate_large(shape[1], shape[2])
    1000 * pass_seconds(data, list(slabep::slab_control()), factorized, rounds = 3)
  })
  sides <- function(shape) {
    paste(format(shape, big.mark = ",", trim = TRUE, scientific = FALSE), collapse = " x ")
  }
  figure(
    paste0("A pass of ", title, " on ", sides(large), ", over ", sides(small)),
    ratio_of(costs[2], costs[1], "ms")
  )
}

blas_case <- function() {
  loaded <- grep("/lib(open)?blas[^/]*$", readLines("/proc/self/maps"), value = TRUE)
  figure("Library", max(basename(loaded)))
}

speed_cases <- list(
  blas = blas_case,
  kitchen = function() reviews_case("kitchen"), books = function() reviews_case("books"),
  binary = binary_case, mice = mice_case,
  wide = function() {
    lasso_case("Wide, 500 x 100,000", simulate_large(500, 1e5), function(peak) times_x(peak, 5e7))
  },
  widest = widest_case,
  sparse = function() {
    data <- simulate_large(1000, 2e5, 0.005)
    in_all <- function(peak) sprintf("%.2f GB", peak / 1e9)
    lasso_case("Sparse, 1,000 x 200,000 at 0.5%", data, in_all)
  },
  tall = tall_case, correlated = correlated_case, variational = variational_case,
  kernel = kernel_case,
  large = function() {
    memory_case(
      "`method = \"vb\"` on 50,000 x 50,000 at 0.1%", simulate_large(5e4, 5e4, 0.001), method = "vb"
    )
  },
  growth = function() {
    rbind(
      growth_of("EP", c(300, 5000), c(300, 50000)), growth_of("EP", c(5000, 500), c(50000, 500)),
      growth_of("SS-EPF", c(1000, 500), c(1000, 5000), TRUE),
      growth_of("SS-EPF", c(500, 1000), c(5000, 1000), TRUE)
    )
  }
)
