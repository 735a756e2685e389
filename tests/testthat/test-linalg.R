factorize <- function(a, scale, ridge, backend, threads = 1) {
  .Call(C_factorize, a, scale, ridge, list(backend = backend, threads = threads))
}
backends <- c("blas", "builtin", "avx2", "portable")

test_that("every backend matches base R, on both sides of each block size", {
  set.seed(1)
  shapes <- rbind(
    expand.grid(n = c(1, 2, 11, 12, 13, 36, 37, 49), d = c(1, 7, 12, 193)),
    data.frame(n = c(97, 131, 5, 23, 144, 145), d = c(385, 50, 3100, 513, 771, 771))
  )
  for (i in seq_len(nrow(shapes))) {
    a <- matrix(rnorm(shapes$n[i] * shapes$d[i]), shapes$n[i])
    scale <- rexp(ncol(a))
    product <- a %*% (scale^2 * t(a)) + diag(0.5, nrow(a))
    factor <- t(chol(product))
    solved <- forwardsolve(factor, a)
    expected <- list(
      product = product, factor = factor, solved = solved, norms = colSums(solved^2),
      inverse = solve(factor)
    )
    for (backend in backends) {
      actual <- factorize(a, scale, 0.5, backend, threads = 2)
      actual$factor[upper.tri(factor)] <- 0
      expect_equal(actual, expected, tolerance = 1e-10)
      expect_equal(.Call(C_gram, t(a), list(backend = backend, threads = 2)), tcrossprod(a))
    }
  }
})

test_that("a matrix that is not positive definite is reported", {
  for (backend in backends) {
    expect_null(factorize(diag(30), c(rep(2, 29), 0), -1, backend)$solved)
  }
})

test_that("the number of threads changes no bit", {
  set.seed(2)
  for (shape in list(c(251, 403), c(50, 3001))) {
    a <- matrix(rnorm(prod(shape)), shape[1])
    scale <- rexp(shape[2])
    expect_identical(factorize(a, scale, 1, "builtin", 2), factorize(a, scale, 1, "builtin", 1))
  }
})

test_that("products with a vector match base R, and do not depend on the threads", {
  set.seed(3)
  for (shape in list(c(1, 5), c(13, 40000), c(30011, 17))) {
    a <- matrix(rnorm(prod(shape)), shape[1])
    b <- t(rnorm(shape[2]))
    times <- function(threads) {
      .Call(C_product, a, b, list(backend = "builtin", threads = threads, cross = FALSE))
    }
    expect_equal(times(2), tcrossprod(a, b))
    expect_identical(times(2), times(1))
  }
})

test_that("the portable kernel can be forced", {
  expect_identical(.Call(C_kernel_name, list(backend = "portable")), "portable")
})

test_that("a fit in a fork after a threaded fit does not hang", {
  skip_on_cran()
  skip_on_os("windows")
  data <- seeded_problem(1, 200, 400)
  run <- function() coef(fit_fixed(data, prior = prior_spike_slab(0.05, 1), backend = "builtin"))
  expected <- run()
  job <- parallel::mcparallel(run())
  result <- parallel::mccollect(job, wait = FALSE, timeout = 60)
  if (is.null(result)) tools::pskill(job$pid, tools::SIGKILL)
  expect_identical(result[[1]], expected)
})

test_that("C holds no memory after a call, even one that ends in an error", {
  problem <- with(seeded_problem(1, 10, 20), new_problem(x, y, FALSE, FALSE))
  hyper <- c(inclusion = 0.3, slab_var = 1, noise_var = 1)
  options <- run_options(resolve_control(slab_control()))
  expect_true(ep_run(problem, prior_spike_slab(), hyper, options)$converged)
  expect_false(.Call(C_holds_memory))
  held <- NA
  stopping <- with_options(options, on_pass = function(...) {
    held <<- .Call(C_holds_memory)
    stop("enough")
  })
  expect_error(ep_run(problem, prior_spike_slab(), hyper, stopping), "enough")
  expect_true(held)
  expect_false(.Call(C_holds_memory))
})
