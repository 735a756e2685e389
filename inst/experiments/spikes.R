# Section 5.2 and Tables 4 and 5 of the paper: 20 spikes among 512 positions, from 75 or 100
# measurements, with hyperparameters that match the truth. harness.R says how to run it.
source(system.file("experiments", "harness.R", package = "slabep"))

priors <- spike_priors()
model <- function(data, ...) slab_plain(data, ..., noise_var = 0.005^2)
methods <- c(list(
  `SS-EP` = approximation(model, priors$spike_slab, "ep"),
  `SS-MCMC` = sampler(model, priors$spike_slab, 50, draws = 400, burn_in = 400, temperatures = 30),
  `SS-EPF` = approximation(model, priors$spike_slab, "epf"),
  `SS-VB` = approximation(model, priors$spike_slab, "vb"),
  `HS-MCMC` = sampler(model, priors$horseshoe, 15, draws = 1000, burn_in = 250),
  `Laplace-EP` = approximation(model, priors$laplace, "ep"),
  RVM = approximation(model, prior_ard(), "rvm")
), peer_methods)
# Its default of 10 effects could not hold the signal.
methods$susieR <- contender(
  function(data) peers$susieR(data$x, data$y, L = 20),
  settings = "L = 20"
)

score <- function(fit, data) {
  w <- utils::tail(fit$coefficients, 512)
  c(
    error = sqrt(sum((w - data$w)^2) / sum(data$w^2)), evidence = unname(c(fit$log_evidence, NA)[1])
  )
}
problems <- list(
  nonuniform = function(seed) simulate_spikes(FALSE), uniform = function(seed) simulate_spikes(TRUE)
)
run_experiment("spikes", problems, 100, methods, score, 5)
