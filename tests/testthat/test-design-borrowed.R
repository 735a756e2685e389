# So low a limit on memory that a small `x` is worth reading in place.
frugal <- function(x, ...) slab_control(memory = 390 * length(x) / 1e9, ...)

test_that("a borrowed design does all that its copy does", {
  set.seed(1)
  x <- matrix(rnorm(9 * 14, mean = 50), 9)
  x[, 4] <- 2
  for (intercept in c(TRUE, FALSE)) {
    design_of <- function(borrows) new_problem(x, rnorm(9), intercept, TRUE, borrows = borrows)$x
    design <- design_of(TRUE)
    plain <- design_of(FALSE)
    expect_identical(design$stored, x)
    expect_equal(written_out(design), plain)
    expect_identical(design_rows(design), nrow(plain))
    for (other in list(design, plain)) {
      expect_equal(design_outer(design, other), tcrossprod(plain))
      expect_equal(design_cross(design, other), crossprod(plain))
    }
    factors <- seq_len(ncol(plain))
    expect_equal(design_columns(scale_columns(design, factors), 5:4), plain[, 5:4] %*% diag(5:4))
    expect_equal(column_squares(design), colSums(plain^2))
  }
})

test_that("reading x in place gives the same fit, over several blocks and by every route", {
  set.seed(1)
  x <- matrix(rnorm(61 * 3300, mean = 10), 61)
  x[, 7] <- 1
  y <- drop(x[, c(1, 3300)] %*% c(3, -2)) + rnorm(61)
  spike <- prior_spike_slab(0.001, 4)
  for (case in list(list(spike, "ep"), list(prior_normal(0.01), "ep"), list(spike, "gibbs"))) {
    fit_with <- function(control) {
      set.seed(2)
      slab(x, y, case[[1]], method = case[[2]], noise_var = 1, control = control)
    }
    borrowed <- fit_with(frugal(x, draws = 200))
    copied <- fit_with(slab_control(draws = 200))
    expect_identical(is_borrowed(posterior_of(borrowed)$covariance$minus), case[[2]] == "ep")
    expect_equal(pip(borrowed), pip(copied), tolerance = 1e-6)
    expect_equal(borrowed$leverage, copied$leverage, tolerance = 1e-6)
    new <- x[1:5, ] + 0.1
    expect_equal(
      predict(borrowed, new, se.fit = TRUE), predict(copied, new, se.fit = TRUE), tolerance = 1e-6
    )
    drawn <- lapply(list(borrowed, copied), function(fit) withr::with_seed(3, draws(fit, 5)))
    expect_equal(drawn[[1]], drawn[[2]], tolerance = 1e-4)
  }
})

test_that("the square twin has the evidence of a wide problem, however that is stored", {
  set.seed(1)
  x <- matrix(rbinom(20 * 1700, 1, 0.1), 20) + 0
  x[2, ] <- x[1, ]
  y <- rnorm(20)
  control <- resolve_control(slab_control())
  hyper <- c(inclusion = 1, slab_var = 0.001, noise_var = 0.3)
  plain <- new_problem(x, y, TRUE, TRUE)
  root <- chol(0.001 * tcrossprod(plain$x) + diag(0.3, 19))
  expected <- sum(dnorm(backsolve(root, plain$y, transpose = TRUE), log = TRUE) - log(diag(root)))
  problems <- list(
    plain, new_problem(x, y, TRUE, TRUE, borrows = TRUE),
    new_problem(as_predictors(Matrix::Matrix(x, sparse = TRUE)), y, TRUE, TRUE)
  )
  for (problem in problems) {
    twin <- square_equivalent(problem, control)
    expect_identical(twin$d, 19L)
    result <- ep_run(twin, prior_spike_slab(), hyper, run_options(control))
    expect_equal(result$log_evidence, expected)
  }
})
