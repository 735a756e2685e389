test_that("every setting is checked", {
  for (name in names(formals(slab_control))) {
    for (bad in list(-1, NA, "x", c(3, 2), list())) {
      expect_refusal(do.call(slab_control, setNames(list(bad), name)), paste0("`", name, "`"))
    }
  }
})

test_that("the backends give the same tuned fit", {
  data <- seeded_problem(1, 37, 101)
  fit_on <- function(backend) {
    slab(data$x, data$y, method = "ep", control = slab_control(backend = backend))
  }
  expect_equal(pip(fit_on("blas")), pip(fit_on("builtin")), tolerance = 1e-6)
})

test_that("progress shows when asked for, and not otherwise", {
  data <- seeded_problem(1)
  expect_match(capture_messages(fit_fixed(data, progress = TRUE))[1], "pass 1")
  expect_silent(fit_fixed(data, progress = FALSE))
})

test_that("no function writes to the settings, or jumps out of its caller", {
  namespace <- asNamespace("slabep")
  code <- unlist(lapply(Filter(is.function, as.list(namespace)), deparse, width.cutoff = 500))
  writes <- "control(\\$|\\[)[^ ]* <<?- |(replace|modifyList|c)\\(control,|callCC"
  expect_identical(unname(grep(writes, code, value = TRUE)), character())
  expect_error(with_options(options_of(), learns_size = TRUE), "no such run option")
})
