# Thirty linked variants in 8,000 people, of which the 15th acts.
set.seed(3)
strand <- function() {
  alleles <- matrix(rbinom(8000, 1, 0.4), 8000, 30)
  for (j in 2:30) alleles[, j] <- ifelse(runif(8000) < 0.08, rbinom(8000, 1, 0.4), alleles[, j - 1])
  alleles
}
genotypes <- `colnames<-`(strand() + strand(), paste0("rs", 1:30))
trait <- 0.25 * genotypes[, 15] + rnorm(8000)
ld <- cor(genotypes)
study_of <- function(sizes) {
  r <- vapply(1:30, function(j) cor(genotypes[seq_len(sizes[j]), j], trait[seq_len(sizes[j])]), 1)
  data.frame(SNP = colnames(ld), Z = r * sqrt((sizes - 2) / (1 - r^2)), N = sizes)
}
finemap <- function(table, ...) slab_finemap(table, ld, ..., columns = c(z = "Z"))

test_that("a causal variant that fewer people were measured for stays the likeliest", {
  for (fewer in list(15, c(15, 1:5), 13:16)) {
    fit <- finemap(study_of(replace(rep(8000, 30), fewer, 4000)))
    expect_identical(which.max(pip(fit)), c(rs15 = 15L))
    expect_equal(nobs(fit), 8000)
  }
  expect_gt(pip(finemap(study_of(replace(rep(8000, 30), 14, 2000))))[[15]], 0.9)
})

test_that("the cross-products give the likelihood of the partial scores", {
  shares <- rep(c(1, 0.5, 0.25), 10)
  scores <- study_of(8000 * shares)$Z
  whole <- list(rows = 7999, xtx = 7999 * unname(ld), yty = 7999)
  products <- with_sample_sizes(whole, scores, shares, resolve_control(slab_control()))
  covariance <- ld * (0.1 + 0.9 / outer(shares, shares, pmax))
  diag(covariance) <- 1 / shares
  effects <- rnorm(30, sd = 0.02)
  misfit <- function(b) mahalanobis(scores / sqrt(shares), sqrt(7999) * drop(ld %*% b), covariance)
  expect_equal(
    misfit(effects) - misfit(0 * effects),
    sum(effects * (products$xtx %*% effects - 2 * products$xty)), tolerance = 1e-3
  )
})

test_that("a sample size need not be whole", {
  table <- study_of(rep(8000, 30))
  expect_equal(nobs(finemap(table, n = 8000.4)), 8000)
  expect_equal(nobs(finemap(table[c("SNP", "Z")], n = 7999.6)), 8000)
  expect_equal(nobs(finemap(table[c("SNP", "Z")], n = table$N + 0.4)), 8000)
  expect_equal(nobs(finemap(transform(table, N = N + 0.4))), 8000)
})

test_that("an `n` that is far from the table's own is questioned", {
  expect_warning(finemap(study_of(rep(8000, 30)), n = 1000), class = "slabep_sample_size")
})

test_that("sample sizes, tests and unknown places are read as each program means them", {
  z <- study_of(rep(8000, 30))$Z
  ids <- colnames(ld)
  p <- 2 * pnorm(-abs(z))
  meta <- data.frame(
    CHR = 1, BP = 1:30, SNP = ids, N = 8, P = p, P.R. = p, OR = exp(z / 50), Q = 0.5, I = 0
  )
  expect_equal(as_study(meta)$z, z)
  expect_null(as_study(meta)$n)
  htp <- data.frame(
    Name = ids, Ref = "A", Alt = "G", Effect = exp(z / 50), LCI_Effect = 0, Pval = p,
    Num_Cases = 2e7, Num_Controls = 6e7
  )
  for (table in list(htp, transform(htp, Effect = z / 50, Num_Cases = 8e7, Num_Controls = NA))) {
    expect_equal(as_study(table)[c("z", "n")], list(z = z, n = rep(8e7, 30)), tolerance = 1e-4)
  }
  tested <- function(test) {
    data.frame(ID = ids, GENPOS = -9, ALLELE0 = "A", ALLELE1 = "G", TEST = test, BETA = z, SE = 1)
  }
  study <- as_study(rbind(tested("ADD-INT_SNP"), tested("ADD-CONDTL")))
  expect_identical(study$rows, 31:60)
  expect_true(all(is.na(study$variants$position)))
  expect_refusal(as_study(rbind(tested("DOM"), tested("REC"))), "\"DOM\", \"REC\"")
  expect_identical(chromosome_names(c("chr23", "24", "M", "-9", "7")), c("X", "Y", "MT", NA, "7"))
})

test_that("coloc pairs the factors of two studies by name, whatever the order of `ld`", {
  skip_if_not_installed("coloc")
  factors <- function(order) {
    table <- study_of(rep(8000, 30))
    signal_factors(slab_finemap(setNames(table$Z, table$SNP), ld[order, order], 8000))
  }
  expect_gt(coloc::coloc.bf_bf(factors(1:30), factors(30:1))$summary$PP.H4.abf, 0.9)
})
