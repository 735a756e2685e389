set.seed(2)
ids <- as.character(1001:1040)
family <- rep(1:10, each = 4)
kinship <- `dimnames<-`(0.5 * outer(family, family, `==`) + diag(0.5, 40), list(ids, ids))
x <- matrix(rnorm(80), 40, dimnames = list(ids, c("a", "b")))
y <- unname(x[, 1]) + 2 * rnorm(10)[family] + rnorm(40, sd = 0.5)
shuffled <- kinship[order <- sample(40), order]
estimates <- function(fit) unname(c(coef(fit), hyperparameters(fit)))
fit_with <- function(k) slab(x, y, prior_normal(1), random = list(kin = k))
expected <- estimates(fit_with(kinship))

test_that("a kinship is matched by its names, as programs and read.csv() write them", {
  renamed <- function(names) `dimnames<-`(shuffled, list(names, names))
  forms <- list(
    renamed(paste0(ids, "_", ids)[order]), renamed(paste0("F", family, ":", ids)[order]),
    read.csv(text = capture.output(write.csv(shuffled, row.names = FALSE)))
  )
  for (form in forms) expect_equal(estimates(fit_with(form)), expected, tolerance = 1e-4)
  expect_warning(fit_with(renamed(paste0("S", order, "b"))), class = "slabep_unmatched_names")
})

test_that("a kinship is read from the tables of pairs of KING, PLINK and GCTA", {
  all <- which(lower.tri(kinship, TRUE), arr.ind = TRUE)
  related <- which(lower.tri(kinship) & kinship > 0, arr.ind = TRUE)
  named <- list(FID1 = 0, IID1 = ids[related[, 1]], FID2 = 0, IID2 = ids[related[, 2]])
  forms <- list(
    data.frame(named, NSNP = 900, KINSHIP = 0.25), data.frame(named, Z0 = 0, PI_HAT = 0.5),
    data.frame(all, 900, kinship[all]), data.frame(all - 1, kinship[all])
  )
  for (form in forms) expect_equal(estimates(fit_with(form)), expected, tolerance = 1e-4)
  lacking <- forms[[1]][related[, 2] != 1, ]
  expect_message(fit_with(lacking), "no pair with \"1001\"")
})

test_that("with a formula, a kinship finds the column of its name, or says which has its names", {
  data <- data.frame(`animal id` = ids, x, y, row.names = NULL, check.names = FALSE)
  fit <- function(formula, ...) slab(formula, data, prior_normal(1), random = list(...))
  for (formula in list(y ~ a + b, y ~ a + b + (1 | `animal id`))) {
    expect_equal(estimates(fit(formula, `animal id` = shuffled)), expected, tolerance = 1e-4)
  }
  expect_warning(fit(y ~ a + b, kin = shuffled), "those in `animal id`")
  expect_refusal(fit(y ~ a + b, kin = eigen(kinship)), "or a covariance matrix")
})

test_that("a kinship that is too large is refused before it is expanded", {
  large <- Matrix::Diagonal(1e5)
  expect_error(slab(matrix(1:1e5), 1:1e5, random = list(k = large)), class = "slabep_too_large")
})

test_that("a fit holds no factorization of the package Matrix, before or after its use", {
  fit <- slab(x, y, prior_normal(1), random = list(family = family))
  before <- serialize(fit, NULL, ascii = TRUE)
  expect_false(grepl("CHMs(impl|uper)|Cholesky", rawToChar(before)))
  ranef(fit)
  effect_draws(fit, fit$random$labels, 40, draws(fit, 2))
  expect_identical(serialize(fit, NULL, ascii = TRUE), before)
})

test_that("a kinship of the predictors themselves takes little work, and leaves a small fit", {
  skip_on_cran()
  set.seed(1)
  x <- matrix(rnorm(200 * 300), 200)
  y <- drop(x %*% rnorm(300, sd = 0.05)) + rnorm(200)
  control <- slab_control(budget = 4e9)
  expect_silent(fit <- slab(x, y, random = list(kin = tcrossprod(x)), control = control))
  expect_lte(fit$error, 0.05)
  # The effects' precision is diagonal, and the eigenvectors are not kept beside the root.
  expect_lt(object.size(fit$random[c("terms", "precision")]), 1.2 * 8 * 200^2)
})
