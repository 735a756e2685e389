# Section 5.1 and Table 3 of the paper: two correlated predictors, two rows to train on and 1,000 to
# test on. Two rows are too few for the peers. harness.R says how to run it.
source(system.file("experiments", "harness.R", package = "slabep"))

model <- function(data, ...) slab_plain(data, ..., noise_var = 0.1)
prior <- prior_spike_slab(0.5, 1)
methods <- list(
  `SS-EP` = approximation(model, prior, "ep"),
  `SS-MCMC` = sampler(model, prior, splits = Inf, draws = 1000, burn_in = 20),
  `SS-EPF` = approximation(model, prior, "epf"), `SS-VB` = approximation(model, prior, "vb")
)
score <- function(fit, rows) {
  c(
    error = sqrt(mean((rows$new_y - rows$new_x %*% coef(fit))^2)),
    evidence = unname(log_evidence(fit))
  )
}
splits <- if (full) 100000 else 10000
run_experiment("toy", list(toy = function(seed) simulate_toy()), splits, methods, score, 1000)
