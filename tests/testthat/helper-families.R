# For each family, a response to a linear predictor, and its exact log density given that.
family_cases <- function() {
  interval <- function(lower, upper, f, sd = 1) log(pnorm(upper, f, sd) - pnorm(lower, f, sd))
  cuts <- c(-Inf, 0, 1.2, Inf)
  times <- function(f, to_time) {
    time <- f + rnorm(length(f), sd = 0.8)
    end <- rnorm(length(f), 0.8)
    survival::Surv(to_time(pmin(time, end)), time < end)
  }
  seen_or_later <- function(time, is_seen, f) {
    if (is_seen) dnorm(time, f, 0.8, log = TRUE) else interval(time, Inf, f, 0.8)
  }
  case <- function(family, respond, density, noise_var = NULL, is_discrete = is.null(noise_var)) {
    as.list(environment())
  }
  c(
    list(
      gaussian = case(
        gaussian(), function(f) f + rnorm(length(f)), function(y, f) dnorm(y, f, log = TRUE), 1
      ),
      student = case(
        student_noise(), function(f) f + rt(length(f), 4), function(y, f) dt(y - f, 4, log = TRUE),
        1
      ),
      probit = case(
        binomial("probit"), function(f) as.integer(f > rnorm(length(f))),
        function(y, f) pnorm((2 * y - 1) * f, log.p = TRUE)
      ),
      logit = case(binomial(), function(f) as.integer(f > rlogis(length(f))), function(y, f) {
        plogis((2 * y - 1) * f, log.p = TRUE)
      }),
      step = case(
        binomial_step(0.2), function(f) as.integer(xor(f > 0, runif(length(f)) < 0.2)),
        function(y, f) log(ifelse(f == 0, 0.5, ifelse((f > 0) == y, 0.8, 0.2)))
      ),
      poisson = case(poisson(), function(f) rpois(length(f), exp(f)), function(y, f) {
        dpois(y, exp(f), log = TRUE)
      }),
      negative_binomial = case(
        negative_binomial(3), function(f) rnbinom(length(f), 3, mu = exp(f)),
        function(y, f) dnbinom(y, 3, mu = exp(f), log = TRUE)
      ),
      ordered = case(
        ordered_probit(c(0, 1.2)), function(f) findInterval(f + rnorm(length(f)), cuts),
        function(y, f) interval(cuts[y], cuts[y + 1], f)
      )
    ),
    if (requireNamespace("survival", quietly = TRUE)) {
      list(
        censored = case(
          censored_normal(), function(f) times(f, identity),
          function(y, f) seen_or_later(y[, 1], y[, 2] == 1, f), 0.64
        ),
        log_normal = case(
          censored_normal(log = TRUE), function(f) times(f, exp),
          function(y, f) seen_or_later(log(y[, 1]), y[, 2] == 1, f) - y[, 2] * log(y[, 1]), 0.64
        )
      )
    }
  )
}

# Two predictors, without an intercept, so that the whole posterior fits on a grid.
gridded_posterior <- function(x, y, case, inclusion = 0.5, slab_var = 1) {
  step <- 0.06
  axis <- seq(-4.5, 4.5, step)
  mass <- inclusion * dnorm(axis, sd = sqrt(slab_var)) * step + (1 - inclusion) * (abs(axis) < 1e-9)
  w <- as.matrix(expand.grid(zapsmall(axis), zapsmall(axis)))
  log_densities <- vapply(
    seq_len(nrow(x)), function(i) case$density(y[i], drop(w %*% x[i, ])), w[, 1]
  )
  log_densities <- pmax(log_densities, -700)
  joint <- rowSums(log_densities) + log(c(outer(mass, mass)))
  total <- slabep:::log_sum_exp(joint)
  without <- apply(joint - log_densities, 2, slabep:::log_sum_exp)
  list(log_evidence = total, left_out = total - without)
}

fit_family <- function(x, y, case, ...) {
  slab(x, y, family = case$family, noise_var = case$noise_var, ...)
}
