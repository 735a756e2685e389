source(system.file("bench", "problems.R", package = "slabep"), local = TRUE)

seeded_problem <- function(seed, n = 30, d = 10, correlation = 0.2, signals = 3) {
  set.seed(seed)
  simulate_correlated(n, d, correlation, signals)
}

fit_fixed <- function(data, method = "ep", prior = prior_spike_slab(0.3, 1), ...) {
  slab_plain(data, prior, method = method, noise_var = 1, control = slab_control(...))
}

skip_without_data <- function() {
  skip_if(!nzchar(Sys.getenv("SLABEP_DATA")), "SLABEP_DATA is not set")
}

expect_within <- function(actual, expected, distance) {
  gaps <- abs(actual - expected)
  lengths <- c(length(actual), length(expected))
  if (min(lengths) == 0 || max(lengths) %% min(lengths) != 0) {
    return(fail(sprintf("There are %d values to compare with %d.", lengths[1], lengths[2])))
  }
  expect_lte(max(gaps), distance)
}

expect_refusal <- function(code, pattern) expect_error(code, pattern, class = "slabep_error")

# The exact posterior mean and covariance, from each model's probability.
exact_moments <- function(data, weights, slab_var, noise_var) {
  d <- ncol(data$x)
  models <- as.matrix(expand.grid(rep(list(0:1), d)))
  mean <- numeric(d)
  square <- matrix(0, d, d)
  for (m in which(weights > 1e-9)) {
    z <- models[m, ]
    covariance <- solve(
      crossprod(data$x) * tcrossprod(z) / noise_var + diag(d) / slab_var
    ) * tcrossprod(z)
    centre <- drop(covariance %*% crossprod(data$x, data$y)) / noise_var
    mean <- mean + weights[m] * centre
    square <- square + weights[m] * (covariance + tcrossprod(centre))
  }
  list(mean = mean, covariance = square - tcrossprod(mean))
}

every_method <- list(
  list(prior_spike_slab(), "ep"), list(prior_spike_slab(), "epf"), list(prior_spike_slab(), "vb"),
  list(prior_spike_slab(), "gibbs"), list(prior_horseshoe(), "ep"),
  list(prior_horseshoe(), "gibbs"),
  list(prior_laplace(), "ep"), list(prior_normal(), "ep"), list(prior_ard(), "rvm")
)

# One of `every_method`, briefly and reproducibly.
fit_case <- function(case, ..., fit = slab) {
  set.seed(1)
  quietly(fit(..., prior = case[[1]], method = case[[2]], control = slab_control(draws = 200)))
}

expect_same_fit <- function(actual, expected, tolerance = 1e-5) {
  answers <- function(fit) {
    unname(
      c(
        coef(fit), pip(fit), hyperparameters(fit), log_evidence(fit), vcov(fit),
        summary(fit)$coefficients$sd
      )
    )
  }
  expect_equal(answers(actual), answers(expected), tolerance = tolerance)
}

# The posterior of a fit that has one component.
posterior_of <- function(fit) fit$components[[1]]$posterior

options_of <- function(...) run_options(resolve_control(slab_control(...)))

# A model as the samplers in C read it, with every hyperparameter learnt.
tiny_model <- function(family, strength = 3, others = 0) {
  declare <- function(role, centre) {
    most <- if (role == "rate") 1 else Inf
    list(role = role, is_free = TRUE, centre = centre, least = 0, most = most)
  }
  rate <- if (family == "spike_slab") list(declare("rate", 0.4))
  scales <- Map(
    declare, c("prior_scale", "noise", rep("other", others)), c(0.8, 0.5, seq_len(others))
  )
  list(name = family, declared = c(rate, scales), decay = 1, strength = strength)
}

# Runs some code with one of the package's functions wrapped in another, which gets it first.
with_replaced <- function(name, wrapper, code) {
  original <- asNamespace("slabep")[[name]]
  on.exit(utils::assignInNamespace(name, original, "slabep"))
  utils::assignInNamespace(name, function(...) wrapper(original, ...), "slabep")
  code
}

# Runs some code with a default method that does not try the sampler first.
starting_with_ep <- function(code) with_replaced("sample_if_cheaper", function(...) NULL, code)

# Runs some code with samplers that make one kind of move, whatever that costs.
with_moves <- function(kind, code) {
  with_replaced("mixed_effort", function(...) c(sweep_moves(kind), price = 1e4), code)
}

# The moves of a sweep, as the samplers in C read them: collapsed, uncollapsed, or both kinds.
sweep_moves <- function(kind = "collapsed") {
  c(
    list(rounds = 2, birth_deaths = 5, jumps = 0),
    switch(kind,
      collapsed = list(cycles = 0, uncollapsed = 0, largest = 1e6, scans = 1),
      uncollapsed = list(cycles = 1, uncollapsed = 2, largest = 0, scans = 0),
      both = list(cycles = 2, uncollapsed = 1, largest = 3, scans = 1)
    )
  )
}
