set.seed(1)
size <- 24
turned <- sample(c(-1, 1), size, TRUE)
ld <- 0.8^abs(outer(1:size, 1:size, "-")) * tcrossprod(turned)
z <- 7 * ld[, 6] - 8 * ld[, 18] + drop(rnorm(size) %*% chol(ld))
id <- paste0("rs", 1:size)
pos <- 1000 * 1:size
ref <- rep(c("A", "C"), size / 2)
alt <- rep(c("G", "G", "C"), size / 3)
alt[ref == alt] <- "T"
se <- runif(size, 0.01, 0.05)
beta <- z * se
p <- 2 * pnorm(-abs(z))
placed <- paste("chr1", pos, ref, alt, sep = "_")
pvar <- data.frame(CHROM = 1, POS = pos, ID = id, REF = ref, ALT = alt)

# The scores as they are matched to `ld`, before any fit.
matched <- function(z, ld_variants = pvar, correlations = ld, ...) {
  suppressMessages(match_variants(as_study(z, ...), as_panel(correlations, ld_variants)))
}

test_that("each program's layout is recognized, and gives the scores of the right allele", {
  tables <- list(
    SAIGE = data.frame(
      CHR = 1, POS = pos, MarkerID = id, Allele1 = ref, Allele2 = alt, AF_Allele2 = 0.3,
      BETA = beta, SE = se, Tstat = beta / se^2, var = se^-2, p.value = p
    ),
    BOLT = data.frame(
      SNP = id, BP = pos, GENPOS = 0, ALLELE1 = ref, ALLELE0 = alt, BETA = -beta, SE = se
    ),
    REGENIE = data.frame(
      GENPOS = pos, ID = id, ALLELE0 = ref, ALLELE1 = alt, TEST = "ADD", BETA = beta, SE = se,
      LOG10P = -log10(p)
    ),
    GEMMA = data.frame(rs = id, ps = pos, n_miss = 0, allele1 = alt, allele0 = ref, beta, se),
    METAL = data.frame(
      MarkerName = id, Allele1 = tolower(ref), Allele2 = tolower(alt), Weight = 9, Zscore = -z,
      Direction = "+-"
    ),
    harmonised = data.frame(
      hm_rsid = id, hm_pos = pos, hm_other_allele = ref, hm_effect_allele = alt,
      hm_odds_ratio = exp(beta), effect_allele = alt, other_allele = ref, beta = beta * turned,
      standard_error = se
    ),
    "GWAS Catalog" = data.frame(
      chromosome = 1, base_pair_location = pos, effect_allele = alt, other_allele = ref, beta,
      standard_error = se, p_value = p
    ),
    FinnGen = data.frame(
      pos = pos + 7, ref, alt, rsids = paste0("rs9", pos, ",", id), beta, sebeta = se,
      mlogp = -log10(p)
    ),
    eQTL = data.frame(molecular_trait_id = "g", variant = placed, ref, alt, beta, se, rsid = id),
    GTEx = data.frame(
      gene_id = "g", variant_id = paste0(placed, "_b38"), slope = beta, slope_se = se
    )
  )
  for (name in names(tables)) {
    table <- tables[[name]][sample(size), ]
    expect_match(expect_silent(as_study(table))$layout, name)
    expect_equal(matched(table)$z, z)
    expect_true(all(matched(table)$position >= 1000))
  }
  expect_null(as_study(tables$GEMMA)$n)
  expect_equal(matched(rbind(tables$eQTL, transform(tables$eQTL[6, ], rsid = "rs0")))$z, z)
  expect_refusal(
    matched(rbind(tables$GTEx, transform(tables$GTEx, gene_id = "h"))), "2 traits, in `gene_id`"
  )
})

test_that("an unknown layout says how it was read, and its columns can be named", {
  expect_message(
    as_study(data.frame(SNP = id, A1 = alt, z)), "`z`.*allele in `A1`",
    class = "slabep_unknown_layout"
  )
  odd <- data.frame(who = id, raising = ref, size = -beta, doubt = se, z = 1)
  columns <- c(variant = "who", allele = "raising", beta = "size", se = "doubt")
  expect_equal(matched(odd, columns = columns)$z, z)
  expect_refusal(as_study(odd[-5]), "`columns`")
  expect_refusal(as_study(odd, c(effect = "size")), "one of `variant`")
  expect_refusal(as_study(odd, c(beta = "B")), "does not have")
})

test_that("columns that should agree are checked against each other", {
  disagreeing <- function(pattern, ...) {
    expect_warning(
      found <- matched(data.frame(ID = id, ...)), pattern, class = "slabep_columns_disagree"
    )
    found$z
  }
  expect_equal(disagreeing("`Tstat`", BETA = beta, SE = se, Tstat = beta / se^2), z)
  expect_equal(disagreeing("`Z`", BETA = beta, SE = se, Z = abs(z)), z)
  expect_equal(disagreeing("`BETA` / `SE`", BETA = exp(beta), SE = se, Z = z, P = p), z)
  disagreeing("`P`", BETA = exp(beta), SE = se, P = p)
  expect_silent(matched(data.frame(
    ID = id, BETA = round(beta, 3), SE = round(se, 3), P = signif(p, 2)
  )))
  expect_equal(matched(data.frame(ID = id, OR = exp(beta), P = p))$z, z)
})

test_that("names, positions and alleles identify variants in any order and any form", {
  forms <- list(
    paste(id, alt, ref, sep = "_"), paste0(id, "_", alt), paste0(id, "_", alt, "(/", ref, ")"),
    placed, paste(1, pos, ref, alt, sep = ":"), make.names(paste(1, pos, ref, alt, sep = ":")),
    paste0(paste(1, pos, alt, ref, sep = ":"), "_", alt), setNames(pvar, paste0("V", 1:5))
  )
  for (seed in 1:5) {
    set.seed(seed)
    swaps <- runif(size) < 0.5
    table <- data.frame(
      SNP = id, BP = pos, A1 = ifelse(swaps, ref, alt), A2 = ifelse(swaps, alt, ref),
      z = z * (1 - 2 * swaps)
    )
    for (form in forms) expect_equal(matched(table[sample(size), ], form)$z, z)
    expect_equal(matched(table[sample(size), -1])$z, z)
  }
  table[7, c("SNP", "BP", "A1", "A2", "z")] <- list("rs6", 6000, "A", "C", z[7])
  twice <- pvar
  twice[7, -1] <- list(6000, "rs6", "C", "A")
  found <- matched(table[size:1, ], twice)
  expect_equal(found$z, z)
  expect_false(anyDuplicated(found$variant) > 0)
  named <- `dimnames<-`(ld, list(id, id))[10:1, 10:1]
  expect_equal(matched(table[1:5, ], pvar, named)$z, z[5:1])
})

test_that("order is never used against other evidence, and a lost lead is named", {
  expect_refusal(matched(data.frame(BP = pos + 1, z)), "genome build")
  expect_refusal(matched(data.frame(A1 = "AT", A2 = "A", z), pvar), "alleles differ")
  expect_refusal(matched(z, data.frame(V1 = "a", V2 = "b")), "neither as a .bim")
  expect_warning(matched(replace(setNames(z, id), 18, Inf)), "`rs18` \\(with an infinite")
})

test_that("`keep` and `odds` mean the variants as they were given", {
  table <- data.frame(SNP = id, BP = pos, z = replace(z, 22, NA))[size:1, ]
  fit_with <- function(...) quietly(slab_finemap(table, ld, 1e4, ld_variants = placed, ...))
  for (keep in list(
    14, "rs11", placed[11], "1:11000", table$SNP == "rs11", which(c(rs11 = TRUE))
  )) {
    expect_identical(fit_with(keep = keep, method = "ep")$scaling$flat$keep, 11L)
  }
  expect_refusal(fit_with(keep = "rs22"), "left out")
  odds <- fit_with(prior = prior_spike_slab(0.1, odds = size:1), method = "ep")$prior$odds
  expect_equal(odds[id[-22]], setNames(seq_len(size), id)[-22])
})

test_that("many wrong signs are noticed, with their likely cause", {
  conflict <- function(z, pattern) {
    expect_warning(
      fit <- suppressMessages(slab_finemap(z, ld, 1e4)), pattern, class = "slabep_ld_conflict"
    )
    fit
  }
  expect_output(print(conflict(abs(z), "lost their signs")), "Caution: The signs")
  for (seed in 1:5) {
    set.seed(seed)
    conflict(z * sample(c(-1, 1), size, TRUE), "different alleles")
    clean <- 6 * ld[, seed] + drop(rnorm(size) %*% chol(ld))
    expect_lt(sign_evidence(list(ld = ld, index = 1:size, z = clean))$log_odds, 1)
  }
  skip_without_data()
  locus <- readRDS(file.path(Sys.getenv("SLABEP_DATA"), "gwas", "bst1.rds"))
  expect_warning(
    suppressMessages(slab_finemap(locus$z, locus$ld, 480000)), "signs", class = "slabep_ld_conflict"
  )
})

test_that("a signal's factors are ratios of evidences, given the other signal", {
  set.seed(1)
  fit <- slab_finemap(z, ld, 1e4, prior = prior_spike_slab(0.05, 0.005), noise_var = 1)
  factors <- signal_factors(fit)
  expect_setequal(rownames(factors), c("x6", "x18"))
  scores <- fit$variants$z
  evidence <- function(model) {
    covariance <- ld + 0.005 * 9999 * tcrossprod(ld[, model, drop = FALSE])
    -(determinant(covariance)$modulus[[1]] + sum(scores * solve(covariance, scores))) / 2
  }
  others <- setdiff(1:size, 18)
  expect_within(
    factors["x6", others], vapply(others, function(j) evidence(c(18, j)) - evidence(18), 1), 0.05
  )
  expect_message(
    none <- signal_factors(slab_finemap(0 * z + 0.1 * ld[, 1], ld, 1e4)), "no credible set"
  )
  expect_identical(dim(none), c(0L, 25L))
  expect_refusal(signal_factors(slab(mpg ~ wt, mtcars)), "slab_finemap")
})
