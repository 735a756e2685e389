test_that("operations on a sparse design match those on the matrix it stands for", {
  set.seed(1)
  for (rank in 0:2) {
    main <- Matrix::rsparsematrix(9, 6, 0.3)
    design <- new_design(main, matrix(rnorm(9 * rank), 9), matrix(rnorm(6 * rank), 6))
    plain <- as.matrix(main) - tcrossprod(design$u, design$b)
    for (a in list(design, plain)) {
      for (b in list(design, plain)) {
        expect_equal(design_outer(a, b), tcrossprod(plain))
        expect_equal(design_cross(a, b), crossprod(plain))
      }
      expect_equal(design_columns(scale_columns(a, 1:6), 3:2), plain[, 3:2] %*% diag(3:2))
      expect_equal(column_squares(a), colSums(plain^2))
      expect_equal(row_squares(a, 1:6), drop(plain^2 %*% 1:6))
    }
  }
})

test_that("the kernel's general product matches R's, at odd sizes", {
  set.seed(1)
  shapes <- list(c(1, 1, 1), c(12, 24, 192), c(13, 5, 193), c(101, 239, 401), c(1540, 1537, 3))
  for (shape in shapes) {
    a <- matrix(rnorm(shape[1] * shape[3]), shape[1])
    b <- matrix(rnorm(shape[2] * shape[3]), shape[2])
    for (backend in c("builtin", "portable")) {
      settings <- list(backend = backend, threads = 2)
      expect_equal(.Call(C_product, a, b, c(settings, cross = FALSE)), tcrossprod(a, b))
      expect_equal(.Call(C_product, t(a), t(b), c(settings, cross = TRUE)), tcrossprod(a, b))
    }
  }
})

sparse_problem <- function(seed, n, d) {
  set.seed(seed)
  x <- Matrix::rsparsematrix(n, d, 0.2, rand.x = function(count) rexp(count))
  x[, d] <- 0.01012876
  list(x = x, y = as.vector(x[, 1:3] %*% c(3, -2, 2)) + rnorm(n), weights = runif(n, 0.5, 2))
}

test_that("sparse and dense storage give the same fit, by every method", {
  skip_on_cran()
  for (d in c(15, 90)) {
    data <- sparse_problem(d, 50, d)
    options <- list(
      list(), list(intercept = FALSE), list(weights = data$weights, keep = 4:5, standardize = FALSE)
    )
    for (case in every_method) {
      for (extra in options) {
        fit_on <- function(x) do.call(fit_case, c(list(case, x, data$y), extra))
        sparse <- fit_on(data$x)
        dense <- fit_on(as.matrix(data$x))
        if (case[[2]] == "gibbs") {
          expect_within(fitted(sparse), fitted(dense), 0.6)
          next
        }
        expect_same_fit(sparse, dense)
        expected <- predict(dense, as.matrix(data$x), se.fit = TRUE)
        expect_equal(predict(sparse, data$x, se.fit = TRUE), expected, tolerance = 1e-5)
        expect_equal(predict(dense, data$x, se.fit = TRUE), expected)
      }
    }
  }
})

test_that("the sampler gives the same draws from a sparse design without X'X", {
  data <- sparse_problem(1, 40, 90)
  problem <- new_problem(data$x, data$y, TRUE, TRUE)
  dense <- replace(problem, "x", list(design_columns(problem$x, seq_len(problem$d))))
  settings <- c(sweep_moves(), list(
    kept = 3, thin = 1, temperatures = 1, chains = 1, threads = 1, backend = "builtin",
    guess = rep(0.2, problem$d)
  ))
  for (family in c("spike_slab", "horseshoe")) {
    for (start in 0:1) {
      run <- function(problem) {
        set.seed(1)
        model <- tiny_model(family)
        hyper <- pluck(model$declared, "centre")
        local <- matrix(max(start, family == "horseshoe"), problem$d) + 0
        state <- list(local = local, hyper = hyper, coefficients = 0 * local)
        run <- .Call(C_gibbs, problem, model, state, settings)
        pack_draws(run, problem$d, FALSE)$dense
      }
      expect_equal(run(problem), run(dense), tolerance = 1e-6)
    }
  }
})

test_that("a sparse matrix is never filled in", {
  skip_on_cran()
  set.seed(1)
  x <- Matrix::rsparsematrix(400, 50000, 0.005)
  y <- as.vector(x[, 1:3] %*% c(5, 5, 5)) + rnorm(400)
  control <- slab_control(memory = 0.1)
  fit <- slab(x, y, prior_spike_slab(0.01, 0.002), method = "ep", noise_var = 1, control = control)
  expect_lt(as.numeric(object.size(fit)), 0.15 * 8 * prod(dim(x)))
})

test_that("every class of Matrix gives the fit of the plain matrix", {
  set.seed(1)
  x <- Matrix::rsparsematrix(20, 20, 0.2)
  y <- rnorm(20) + 3 * x[, 1]
  forms <- list(
    as(x, "TsparseMatrix"), as(x, "RsparseMatrix"), x != 0, as(x, "nMatrix"), as(x, "denseMatrix"),
    Matrix::forceSymmetric(x), Matrix::triu(x), Matrix::Diagonal(20), as(c(2:20, 1L), "pMatrix")
  )
  for (form in forms) {
    fit_on <- function(x) slab(x, Matrix::Matrix(y), prior_laplace(0.2), noise_var = 1)
    expect_same_fit(fit_on(form), fit_on(as.matrix(form) + 0))
  }
  x[7, 3] <- NA
  expect_refusal(slab(x, y), "NA at row 7 of column 3")
})

test_that("the sampler takes the same steps on sparse columns as on dense ones", {
  data <- sparse_problem(3, 40, 600)
  prior <- prior_spike_slab(0.01, 4)
  hyper <- c(inclusion = 0.01, slab_var = 0.3, noise_var = 0.3)
  control <- resolve_control(slab_control(draws = 20, burn_in = 5))
  for (extra in list(list(TRUE), list(FALSE), list(TRUE, weights = data$weights, keep = 4:5))) {
    fit_on <- function(x) {
      problem <- do.call(new_problem, c(list(x, data$y, standardize = TRUE), extra))
      pilot <- list(hyper = hyper, mean = numeric(problem$d), inclusion = rep(0.01, problem$d))
      set.seed(1)
      fit_gibbs(problem, prior, hyper, control, pilot)[c("mean", "inclusion")]
    }
    expect_equal(fit_on(data$x), fit_on(as.matrix(data$x)), tolerance = 1e-6)
  }
})

test_that("a sampled fit's variances are the same for sparse and dense rows", {
  data <- sparse_problem(4, 40, 60)
  for (extra in list(list(), list(intercept = FALSE), list(keep = 4:5))) {
    fit <- do.call(slab, c(list(data$x, data$y, method = "gibbs"), extra))
    expect_equal(predict_variance(fit, as.matrix(data$x)), predict_variance(fit, data$x))
  }
})
