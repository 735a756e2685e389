test_that("expect_within() fails where it has nothing to compare", {
  expect_failure(expect_within(NULL, 1, 0.1))
  expect_failure(expect_within(1, numeric(), 0.1))
  expect_failure(expect_within(NA, 1, 0.1))
  expect_success(expect_within(c(1, 1.05), 1, 0.1))
})
