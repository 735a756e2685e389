# Interrupts each engine in the middle of a long fit, and checks that it stops soon, holds on to no
# memory, and leaves R able to fit again. Run by memory.sh.
library(slabep)
source(system.file("bench", "problems.R", package = "slabep"))
set.seed(1)
data <- simulate_correlated(400, 2000, 0.9, 10)
tall <- matrix(rnorm(4e7), ncol = 400)
views <- simulate_views(1500, c(500, 300, 200), binary = TRUE)$views
endless <- slab_control(tol = 1e-300, max_iter = 1e6, draws = 1e5, progress = FALSE, memory = Inf)
fit_by <- function(method, prior = prior_spike_slab(0.01, 1), y = data$y, ..., noise_var = 1) {
  function() slab(data$x, y, prior, method = method, noise_var = noise_var, control = endless, ...)
}
fit_classes_by <- function(method) {
  fit_by(method, y = data$y > 0, family = binomial("probit"), noise_var = NULL)
}
small <- list(x = data$x[1:40, 1:30], y = data$y[1:40])
sampling <- function(y, ...) {
  function() {
    slab(
      small$x, y,
      method = "gibbs", ..., control = slab_control(burn_in = 1e8, progress = FALSE)
    )
  }
}
fits <- list(
  ep = fit_by("ep"), groups = fit_by("ep", prior_spike_slab(0.01, 1, groups = rep(1:1000, 2))),
  epf = fit_by("epf"), vb = fit_by("vb"), rvm = fit_by("rvm", prior_ard(), noise_var = 1e-4),
  classes = fit_classes_by("ep"), spike_slab = sampling(small$y),
  horseshoe = sampling(small$y, prior = prior_horseshoe()),
  probit = sampling(small$y > 0, family = binomial("probit")),
  multiclass = sampling(rep_len(1:3, 40), family = multiclass()),
  tall = function() slab(tall, tall[, 1] + tall[, 2]^2, control = endless),
  gp = function() slab_gp(data$x[, 1:3], data$y > 0, control = endless),
  graph = function() slab_network(data$x[1:60, 1:400]),
  network = function() slab_network(data$x[1:60, 1:400], method = "ep"),
  multitask = function() {
    slab_multitask(
      data$x, cbind(data$y, -data$y), 3, 0.01, 1,
      control = endless
    )
  },
  factors = function() slab_factors(views, control = endless)
)

reference <- function() coef(slab(small$x, small$y, prior_normal(1), noise_var = 1))
expected <- reference()
megabytes <- function() gc()["Vcells", 2]
for (name in names(fits)) {
  for (delay in c(0.3, 1.5)) {
    before <- megabytes()
    start <- Sys.time()
    tryCatch(interrupt = identity, {
      system(sprintf("(sleep %g; kill -INT %d)", delay, Sys.getpid()), wait = FALSE)
      while (Sys.time() < start + 60) suppressWarnings(quietly(fits[[name]]()))
    })
    late <- as.numeric(Sys.time() - start, units = "secs") - delay
    cat(sprintf("%-10s stopped %.1f s after the signal\n", name, late))
    stopifnot(!.Call(asNamespace("slabep")$C_holds_memory))
    stopifnot(megabytes() < before + 5, identical(reference(), expected), late < 60)
  }
}
