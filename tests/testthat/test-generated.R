source(system.file("bench", "generated.R", package = "slabep"), local = TRUE)

test_that("generated problems end in finite answers or a classed condition", {
  seeds <- if (identical(Sys.getenv("NOT_CRAN"), "true")) 1:150 else 1:20
  # These reach huge counts and times, and rows that the fit takes for impossible.
  seeds <- c(seeds, 1464, 2941, 3819, 5212, 7564, 8539)
  # These have weights of a million, nothing to select, two rows, or variances that round to zero.
  seeds <- c(seeds, 146, 166, 383, 1148, 1706, 4161, 5710, 9122)
  outcomes <- vapply(seeds, generated_outcome, "")
  expect_identical(setdiff(outcomes, c("fitted", "warned", "refused")), character())
  expect_gt(mean(outcomes != "refused"), 0.6)
})
