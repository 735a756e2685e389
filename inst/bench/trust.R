# Where EP alone is wrong, and how well its check on pairs says so.
library(slabep)
source(system.file("bench", "problems.R", package = "slabep"))
source(system.file("bench", "running.R", package = "slabep"))

fit_known <- function(data, inclusion, ...) {
  quietly(slab_plain(data, prior_spike_slab(inclusion, 1), noise_var = 1, ...))
}

check <- function(seeds = 1:1000) {
  results <- over_seeds(seeds, function() {
    signals <- sample(2:5, 1)
    correlation <- sample(c(0, 0.5, 0.8, 0.9, 0.95, 0.99), 1)
    data <- simulate_correlated(sample(c(15, 30, 100), 1), 16, correlation, signals)
    fit <- fit_known(data, signals / 16, method = "ep")
    exact <- enumerate_models(data, signals / 16, 1, 1)
    c(shift = c(fit$diagnostics$pair_shift, Inf)[1], error = max(abs(pip(fit) - exact$pip)))
  })
  band <- cut(results$shift, c(0, 0.02, 0.05, 0.1, 0.2, Inf), include.lowest = TRUE)
  cat("EP against enumeration (d = 16), by the pairwise check\n")
  print(digits = 2, rbind(
    problems = table(band), mean_error = tapply(results$error, band, mean),
    worst_error = tapply(results$error, band, max)
  ))
  cat("Rank correlation:", stats::cor(results$shift, results$error, method = "spearman"), "\n")
}

few <- function(seeds = 1:15) {
  long_run <- slab_control(draws = 5000, burn_in = 500, temperatures = c(1, 2, 4), progress = FALSE)
  cat("\nA few signals, n = 100 and d = 300: the default and EP alone, against a long run\n")
  for (correlation in c(0.9, 0.99)) {
    results <- over_seeds(seeds, function() {
      signals <- sample(2:4, 1)
      data <- simulate_correlated(100, 300, correlation, signals)
      fit_by <- function(...) fit_known(data, signals / 300, ...)
      long <- fit_by(method = "gibbs", control = long_run)
      gap <- function(fit) max(abs(pip(fit) - pip(long)))
      c(default = gap(fit_by()), ep = gap(fit_by(method = "ep")), long_error = long$error)
    })
    cat("Neighbours correlated at", correlation, "\n")
    print(rbind(mean = colMeans(results), worst = sapply(results, max)), digits = 2)
  }
}

run_parts(list(check = check, few = few))
