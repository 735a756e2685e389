# The log normalizer, mean and variance of a cavity times a likelihood, which bends near `knees`.
integrated_moments <- function(log_probability, mean, var, knees = c(-30, -3, 0, 3, 30)) {
  sd <- sqrt(var)
  log_density <- function(f) log_probability(f) + dnorm(f, mean, sd, log = TRUE)
  span <- range(mean + c(-12, 12) * sd, knees)
  peak <- optimize(function(f) max(log_density(f), -1e300), span, maximum = TRUE, tol = 1e-10)[[1]]
  cuts <- sort(c(peak + sd * c(-12, -1, -0.01, -1e-4, 0, 1e-4, 0.01, 1, 12), knees))
  moment <- function(power) {
    sum(mapply(cuts[-length(cuts)], cuts[-1], FUN = function(from, to) {
      term <- function(f) (f - peak)^power * exp(log_density(f) - log_density(peak))
      integrate(term, from, to, rel.tol = 1e-10, abs.tol = 0, stop.on.error = FALSE)$value
    }))
  }
  m <- sapply(0:2, moment)
  c(log(m[1]) + log_density(peak), peak + m[2] / m[1], m[3] / m[1] - (m[2] / m[1])^2)
}

log_between <- function(lower, upper) {
  ends <- lapply(list(pmin(upper, -lower), pmin(lower, -upper)), pnorm, log.p = TRUE)
  ends[[1]] + log1p(-exp(ends[[2]] - ends[[1]]))
}
