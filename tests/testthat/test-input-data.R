test_that("other containers give the same fit as a double matrix", {
  set.seed(1)
  x <- matrix(rbinom(200, 1, 0.5), 40, dimnames = list(NULL, letters[1:5]))
  y <- 2 * x[, 1] + rnorm(40)
  expected <- coef(slab(x + 0, y, method = "ep"))
  for (same in list(x, x == 1, as.data.frame(x), I(x))) {
    expect_identical(coef(slab(same, y, method = "ep")), expected)
  }
  for (same in list(matrix(y), data.frame(y), ts(y))) {
    expect_identical(coef(slab(x, same, method = "ep")), expected)
  }
})

test_that("the arguments are not changed", {
  data <- seeded_problem(1)
  slab(data$x, data$y, method = "ep")
  expect_identical(data, seeded_problem(1))
})

test_that("bad data get an error that says where", {
  data <- seeded_problem(1)
  for (bad in c(NA, NaN, Inf, -Inf)) {
    expect_refusal(slab(replace(data$x, 33, bad), data$y), paste(bad, "at row 3 of column 2"))
    expect_refusal(slab(data$x, replace(data$y, 7, bad)), paste(bad, "at position 7"))
  }
  expect_refusal(slab(data$x, data$y[-1]), "29 values but `x` has 30 rows")
  expect_refusal(slab(data$x, cbind(data$y, data$y)), "`y` has 2 columns")
  expect_refusal(slab(data$x, factor(data$y > 0)), "factor")
  expect_refusal(slab(iris, iris[[1]]), "not numeric: `Species`")
  expect_refusal(slab(matrix("a", 30), data$y), "character matrix")
  expect_refusal(slab(array(1, c(30, 2, 2)), data$y), "numeric matrix")
  expect_refusal(slab(NULL, data$y), "not NULL")
  expect_refusal(slab(data$x), "both")
})

test_that("new data are matched by name, or else by position", {
  fit <- slab(mtcars[-1], mtcars$mpg, method = "ep")
  expected <- predict(fit)
  expect_equal(predict(fit, cbind(rev(mtcars), label = "car")), expected)
  expect_equal(predict(fit, unname(as.matrix(mtcars[-1]))), unname(expected))
  expect_equal(predict(fit, unlist(mtcars[3, ])), unname(expected[3]))
  expect_refusal(predict(fit, mtcars[-6]), "lacks `wt`")
  expect_refusal(predict(fit, matrix(1, 2, 3)), "3 columns but the fit has 10")
  expect_refusal(predict(fit, cbind(mtcars, wt = 1)), "more than one column is called `wt`")
  expect_refusal(predict(fit, transform(mtcars, hp = Inf)), "Inf at row 1 of column 3 .`hp`")
})
