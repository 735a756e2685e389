test_that("a tuned BLAS is told from the reference one", {
  tuned <- c(
    "/usr/lib/x86_64-linux-gnu/openblas-pthread/libblas.so.3", "/opt/intel/lib/libmkl_rt.so.2",
    "/System/Library/Frameworks/Accelerate.framework/Versions/A/libBLAS.dylib"
  )
  reference <- c(
    "/usr/lib/x86_64-linux-gnu/blas/libblas.so.3.11.0", "/home/atlas/R/lib/libRblas.so", "", NA
  )
  for (path in tuned) expect_true(blas_is_tuned(path, ""))
  for (path in reference) expect_false(blas_is_tuned(path, ""))
  expect_true(blas_is_tuned("/usr/lib64/libflexiblas.so.3.3", "OPENBLAS-OPENMP"))
  expect_false(blas_is_tuned("/usr/lib64/libflexiblas.so.3.3", "NETLIB"))
})

test_that("OMP_NUM_THREADS lowers the default, and only that", {
  skip_if_not_installed("withr")
  threads <- function(value, ...) {
    withr::with_envvar(c(OMP_NUM_THREADS = value), slab_control(...)$threads)
  }
  expect_equal(unname(vapply(c(NA, "1", "1,4", "16", "x"), threads, 1L)), c(2, 1, 1, 2, 2))
  expect_identical(threads("1", threads = 3), 3L)
})

test_that("a fit leaves the BLAS's threads as it found them", {
  before <- .Call(C_blas_threads, 0L)
  finish <- begin_fit(resolve_control(slab_control(backend = "builtin")))
  expect_identical(.Call(C_blas_threads, 0L), min(before, 1L))
  finish()
  expect_identical(.Call(C_blas_threads, 0L), before)
})

test_that("a fork that is the first to load the package finishes, after its parent used OpenMP", {
  skip_on_cran()
  skip_on_os("windows")
  skip_if_not_installed("data.table")
  script <- tempfile()
  writeLines(con = script, deparse(quote({
    data.table::setDTthreads(2)
    data.table::setorderv(data.table::data.table(v = runif(2e5)), "v")
    x <- matrix(rnorm(300 * 400), 300)
    job <- parallel::mcparallel(slabep::slab(x, x[, 1], slabep::prior_normal(1), noise_var = 1))
    fit <- parallel::mccollect(job, wait = FALSE, timeout = 60)
    if (is.null(fit)) tools::pskill(job$pid, tools::SIGKILL)
    cat(class(fit[[1]]))
  })))
  expect_identical(system2(file.path(R.home("bin"), "Rscript"), script, stdout = TRUE), "slab")
})
