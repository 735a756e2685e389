# slab_finemap() beside susie_rss(), on susieR's genotypes. Needs susieR. Takes about 10 minutes.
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

own <- function() {
  ld <- round(stats::cor(genotypes), 4)
  runs <- lapply(1:100, function(seed) {
    trait <- seeded_trait(seed, genotypes)
    run <- both_methods(genotypes, ld, trait)
    list(scores = run$scores, gap = max(abs(pip(run$fit) - pip(quietly(slab(genotypes, trait$y))))))
  })
  show_totals("The study's own LD: totals over 100 traits", runs)
  gaps <- vapply(runs, `[[`, 1, "gap")
  cat("The largest gap from slab() on the rows is over 0.05 for", sum(gaps > 0.05), "traits\n")
  print(round(stats::quantile(gaps, c(0.5, 0.9, 1)), 3))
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
  peak <- function() grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
  time <- seconds(fit <- slab_finemap(z, ld, 574))
  cat("\n10,000 variants:", time, "seconds;", nrow(credible_sets(fit)), "sets;", peak(), "\n")
  time <- seconds(peer <- suppressMessages(susieR::susie_rss(z, ld, 574)))
  cat("susie_rss():", time, "seconds;", length(peer$sets$cs), "sets;", peak(), "\n")
}

run_parts(list(large = large, own = own, panel = panel))
