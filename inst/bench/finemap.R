# slab_finemap() beside susie_rss(), on susieR's genotypes. Needs susieR, and for the part
# "coloc" that package, and for "loci" the data (see ?slab_data).
library(slabep)
source(system.file("bench", "problems.R", package = "slabep"))
source(system.file("bench", "running.R", package = "slabep"))
describe_run("susieR")
utils::data("N3finemapping", package = "susieR")
genotypes <- get("N3finemapping")$X

t_statistics <- function(x, y) {
  r <- drop(stats::cor(x, y))
  r * sqrt((nrow(x) - 2) / (1 - r^2))
}

seeded_trait <- function(seed, x) {
  set.seed(seed)
  simulate_trait(x, 1 + seed %% 3, c(0.05, 0.1, 0.2, 0.4)[1 + seed %% 4])
}

#' Both methods on one trait
#' @param x Matrix. The study's genotypes.
#' @param ld Matrix.
#' @param trait List, from `simulate_trait()`.
#' @return A list of our `fit`, and a matrix of `scores`.
both_methods <- function(x, ld, trait) {
  z <- t_statistics(x, trait$y)
  score <- function(time, sets, warned = 0) {
    true <- vapply(sets, function(set) any(trait$causal %in% set), TRUE)
    c(seconds = time, true = sum(true), false = sum(!true), members = sum(lengths(sets)), warned)
  }
  time <- seconds({
    fit <- suppressMessages(suppressWarnings(slab_finemap(z, ld, nrow(x))))
    sets <- lapply(credible_sets(fit)$predictors, match, names(pip(fit)))
  })
  peer_time <- seconds(peer <- suppressMessages(susieR::susie_rss(z, ld, nrow(x))))
  list(fit = fit, scores = rbind(
    slabep = score(time, sets, c(warned = any(ld_check(fit)$status != "ok"))),
    susie_rss = score(peer_time, peer$sets$cs)
  ))
}

show_totals <- function(title, runs) {
  cat("\n", title, "\n", sep = "")
  print(round(Reduce(`+`, lapply(runs, `[[`, "scores")), 1))
}

study_ld <- function() {
  ld <- round(stats::cor(genotypes), 4)
  runs <- lapply(1:100, function(seed) {
    both_methods(genotypes, ld, seeded_trait(seed, genotypes))["scores"]
  })
  show_totals("The study's own LD: totals over 100 traits", runs)
}

panel <- function() {
  runs <- lapply(1:100, function(seed) {
    set.seed(1000 + seed)
    halves <- lapply(split(seq_len(574), sample(574) > 287), function(rows) genotypes[rows, ])
    varies <- Reduce(`&`, lapply(halves, function(x) apply(x, 2, stats::sd) > 1e-8))
    x <- halves[[1]][, varies]
    both_methods(x, round(stats::cor(halves[[2]][, varies]), 4), seeded_trait(seed, x))["scores"]
  })
  show_totals("LD from the other half of the rows: totals over 100 traits", runs)
}

# Ten copies of the region, each with its people in another order. The genotypes are dropped before
# the fit, and `ld` is filled in place.
large <- function() {
  set.seed(1)
  x <- scale(do.call(cbind, replicate(10, genotypes[sample(574), 1:1000], simplify = FALSE)))
  y <- simulate_trait(x, 3, 0.4)$y
  ld <- matrix(0, 10000, 10000)
  for (block in split(1:10000, 0:9999 %/% 200)) {
    ld[, block] <- round(crossprod(x, x[, block]) / 573, 4)
    gc()
  }
  z <- t_statistics(x, y)
  rm(x)
  peak <- function() sprintf("%.1f times the memory of `ld`", peak_bytes() / utils::object.size(ld))
  time <- seconds(fit <- slab_finemap(z, ld, 574))
  cat("\n10,000 variants:", time, "seconds;", nrow(credible_sets(fit)), "sets;", peak(), "\n")
  time <- seconds(peer <- suppressMessages(susieR::susie_rss(z, ld, 574)))
  cat("susie_rss():", time, "seconds;", length(peer$sets$cs), "sets;", peak(), "\n")
}

#' A window of the genotypes with a trait, its scores, and the LD of all the rows or of others
#' @param seed Integer.
#' @param is_same_sample Logical. Whether the LD is the study's own.
random_region <- function(seed, is_same_sample) {
  set.seed(seed)
  window <- genotypes[, sample(700, 1) + 1:300]
  in_study <- is_same_sample | sample(574) > 287
  halves <- list(window[in_study, ], window[is_same_sample | !in_study, ])
  varies <- Reduce(`&`, lapply(halves, function(x) apply(x, 2, stats::sd) > 1e-8))
  x <- halves[[1]][, varies]
  z <- t_statistics(x, seeded_trait(seed, x)$y)
  list(z = z, ld = round(stats::cor(halves[[2]][, varies]), 4), n = nrow(x))
}

#' A fit, with whether it `warned` of a conflict with the LD
#' @param ... Arguments of `slab_finemap()`.
noting_conflicts <- function(...) {
  warned <- FALSE
  fit <- withCallingHandlers(suppressMessages(slab_finemap(...)), warning = function(warning) {
    warned <<- warned || inherits(warning, "slabep_ld_conflict")
    invokeRestart("muffleWarning")
  })
  list(fit = fit, warned = warned)
}

# A fit is still right if it is within 0.1 of that of the true signs.
signs <- function(seeds = 4001:4050) {
  for (is_same_sample in c(TRUE, FALSE)) {
    rows <- over_seeds(seeds, function(seed) {
      region <- random_region(seed, is_same_sample)
      clean <- noting_conflicts(region$z, region$ld, region$n)
      flipped <- vapply(c(0.05, 0.2, 0.5), FUN.VALUE = numeric(2), function(share) {
        wrong <- sample(length(region$z), round(share * length(region$z)))
        run <- noting_conflicts(replace(region$z, wrong, -region$z[wrong]), region$ld, region$n)
        c(run$warned, run$warned || max(abs(pip(run$fit) - pip(clean$fit))) < 0.1)
      })
      c(clean = clean$warned, warned = flipped[1, ], warned_or_right = flipped[2, ])
    })
    cat("\nOf", length(seeds), "regions with the LD of", if (is_same_sample) "their" else "other")
    cat(" rows: clean, and with 5%, 20% and 50% of the signs flipped\n")
    print(colSums(rows))
  }
}

loci <- function() {
  for (name in c("bst1", "ldl", "mismatch")) {
    locus <- readRDS(file.path(Sys.getenv("SLABEP_DATA"), "gwas", paste0(name, ".rds")))
    ld <- if (is.null(locus$x)) locus$ld else stats::cor(locus$x, use = "pairwise.complete.obs")
    n <- c(locus$n, 480000)[1]
    set.seed(1)
    time <- seconds(run <- noting_conflicts(locus$z, ld, n))
    peer_time <- seconds(
      peer <- suppressMessages(suppressWarnings(susieR::susie_rss(locus$z, ld, n)))
    )
    cat(sprintf(
      "\n%s: %d sets, %d sure, warned %s, %.1f s. susie_rss(): %d sets, %d sure, %.1f s\n", name,
      nrow(credible_sets(run$fit)), sum(pip(run$fit) > 0.9), run$warned, time, length(peer$sets$cs),
      sum(peer$pip > 0.9), peer_time
    ))
    cat(run$fit$conflict, "\n")
  }
}

# Each trait has two causal variants. A pair is called shared if any two of its signals have a
# probability over 0.8 of being one.
coloc <- function(seeds = 3001:3100) {
  calls <- over_seeds(seeds, function(seed) {
    x <- scale(genotypes[, sample(700, 1) + 1:300])
    colnames(x) <- paste0("v", 1:300)
    ld <- round(stats::cor(x), 4)
    is_shared <- seed %% 2 == 0
    causal <- matrix(sample(300, 4), 2)
    if (is_shared) causal[1, 2] <- causal[1, 1]
    factors <- apply(causal, 2, simplify = FALSE, function(variants) {
      effects <- stats::runif(2, 0.2, 0.35) * sample(c(-1, 1), 2, TRUE)
      y <- x[, variants] %*% effects + stats::rnorm(574)
      z <- t_statistics(x, drop(y))
      peer <- suppressMessages(susieR::susie_rss(z, ld, 574))
      list(
        suppressMessages(signal_factors(noting_conflicts(z, ld, 574)$fit)),
        `colnames<-`(peer$lbf_variable[peer$sets$cs_index, , drop = FALSE], colnames(x))
      )
    })
    is_called <- function(first, second) {
      nrow(first) * nrow(second) > 0 &&
        any(
          suppressWarnings(coloc::coloc.bf_bf(first, second))$summary$PP.H4.abf > 0.8, na.rm = TRUE
        )
    }
    c(
      is_shared = is_shared,
      stats::setNames(unlist(do.call(Map, c(is_called, factors))), c("slabep", "susieR"))
    )
  })
  cat(
    "\nPairs of traits called shared, of", length(seeds) / 2, "that are not and as many that are\n"
  )
  print(rowsum(calls[-1] + 0, calls$is_shared))
}

run_parts(list(
  large = large, study_ld = study_ld, panel = panel, signs = signs, loci = loci, coloc = coloc
))
