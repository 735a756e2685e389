# How well the check on pairs predicts EP's error, and how right the default is where
# a few signals sit among correlated predictors. Takes about 20 minutes on two cores.
library(slabep)
source(system.file("bench", "problems.R", package = "slabep"))
source(system.file("bench", "running.R", package = "slabep"))

fit_known <- function(data, inclusion, ...) {
  quietly(slab_plain(data, prior_spike_slab(inclusion, 1), noise_var = 1, ...))
}

cat("EP against enumeration (d = 16), by the pairwise check\n")
results <- over_seeds(1:1000, function() {
  signals <- sample(2:5, 1)
  correlation <- sample(c(0, 0.5, 0.8, 0.9, 0.95, 0.99), 1)
  data <- simulate_correlated(sample(c(15, 30, 100), 1), 16, correlation, signals)
  fit <- fit_known(data, signals / 16, method = "ep")
  exact <- enumerate_models(data, signals / 16, 1, 1)
  c(shift = c(fit$diagnostics$pair_shift, Inf)[1], error = max(abs(pip(fit) - exact$pip)))
})
band <- cut(results$shift, c(0, 0.02, 0.05, 0.1, 0.2, Inf), include.lowest = TRUE)
print(digits = 2, rbind(
  problems = table(band), mean_error = tapply(results$error, band, mean),
  worst_error = tapply(results$error, band, max)
))
cat("Rank correlation:", cor(results$shift, results$error, method = "spearman"), "\n")

cat("\nThe default and EP alone, n = 100, against enumeration (d = 24) or a long run (d = 300)\n")
for (d in c(24, 300)) {
  for (correlation in c(0.9, 0.99)) {
    results <- over_seeds(1:30, function() {
      signals <- sample(2:4, 1)
      data <- simulate_correlated(100, d, correlation, signals)
      long_run <- slab_control(draws = 25000, burn_in = 2000, temperatures = c(1, 2, 4))
      truth <- if (d == 24) {
        enumerate_models(data, signals / d, 1, 1)$pip
      } else {
        pip(fit_known(data, signals / d, method = "gibbs", control = long_run))
      }
      fit <- fit_known(data, signals / d)
      ep <- fit_known(data, signals / d, method = "ep")
      c(
        sampled = fit$method == "gibbs", default = max(abs(pip(fit) - truth)),
        ep = max(abs(pip(ep) - truth))
      )
    })
    cat("d =", d, "correlation =", correlation, "\n")
    print(rbind(mean = colMeans(results), worst = sapply(results, max)), digits = 2)
  }
}

cat("\nAmong many signals: EP against the sampler at the same hyperparameters, kitchen reviews\n")
kitchen <- slab_data("kitchen")
print(digits = 2, t(vapply(1:5, function(seed) {
  split <- split_rows(kitchen, 500, seed)
  ep <- slab(split$x, split$y, method = "ep")
  h <- hyperparameters(ep)
  prior <- prior_spike_slab(h["inclusion"], h["slab_var"])
  sampled <- slab(split$x, split$y, prior, method = "gibbs", noise_var = h["noise_var"])
  c(unlist(ep$diagnostics[c("size", "pair_shift")]), error = max(abs(pip(ep) - pip(sampled))))
}, numeric(3))))
