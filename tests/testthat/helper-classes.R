seeded_classes <- function(seed, ...) {
  data <- seeded_problem(seed, ...)
  replace(data, "y", list(as.numeric(data$y > 0.3)))
}

# Each link's family, and the log probability of the second class.
links <- list(
  probit = list(
    family = stats::binomial("probit"), log_probability = function(f) pnorm(f, log.p = TRUE)
  ),
  logit = list(family = stats::binomial(), log_probability = function(f) plogis(f, log.p = TRUE)),
  step = list(family = binomial_step(0.1), log_probability = function(f) log(0.1 + 0.8 * (f > 0)))
)
probit <- links$probit$family

# The posterior of a few coefficients on a grid. Each axis is a list of its `points` and their prior
# `mass`.
grid_posterior <- function(x, y, link, axes, offset = 0) {
  points <- as.matrix(expand.grid(lapply(axes, `[[`, "points")))
  log_joint <- log(as.vector(Reduce(outer, lapply(axes, `[[`, "mass"))))
  offset <- rep_len(offset, length(y))
  for (i in seq_along(y)) {
    log_joint <- log_joint + link$log_probability(
      (2 * y[i] - 1) * (offset[i] + drop(points %*% x[i, ]))
    )
  }
  weight <- exp(log_joint - max(log_joint))
  moments <- cov.wt(unname(points), weight, method = "ML")
  list(
    mean = moments$center, covariance = moments$cov, points = points, weight = weight / sum(weight),
    pip = unname(colSums(weight * (points != 0))) / sum(weight),
    log_evidence = max(log_joint) + log(sum(weight))
  )
}

# Midpoints, so that only a spike sits at zero.
prior_axis <- function(density, spike = 0, step = 0.05, reach = 4) {
  points <- seq(step / 2 - reach, reach, by = step)
  mass <- (1 - spike) * step * density(points)
  list(points = c(points, if (spike > 0) 0), mass = c(mass, if (spike > 0) spike))
}
flat_axis <- function(...) prior_axis(function(w) dnorm(w, sd = 10), ...)
