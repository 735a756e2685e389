# A treatment's effect among 100 controls: the coverage of 95% intervals, and their width over that
# of a regression on the true controls. Beside `keep`, and double selection by the lasso. Needs
# glmnet.
library(slabep)
for (name in c("running.R", "problems.R")) source(system.file("bench", name, package = "slabep"))
describe_run("glmnet")
first_seed <- as.numeric(Sys.getenv("SLABEP_SEED", 7000))
runs <- as.numeric(Sys.getenv("SLABEP_RUNS", 100))

# Each design's rows, and the controls' effects on the treatment and on the response.
five <- function(size, sixth = 0) c(rep(size, 5), sixth, numeric(94))
designs <- list(
  randomized = list(n = 100, on_treatment = five(0), on_y = five(0.25, 2)),
  weak = list(n = 100, on_treatment = five(0.3), on_y = five(0.25, 2)),
  strong = list(n = 100, on_treatment = five(1.4), on_y = five(0.25, 2)),
  correlated = list(n = 100, on_treatment = five(1), on_y = five(0.25, 2), correlation = 0.7),
  dense = list(n = 200, on_treatment = rep(0.1, 100), on_y = rep(0.05, 100)),
  decaying = list(n = 200, on_treatment = 1 / 1:100, on_y = 0.5 / 1:100),
  binary_treatment = list(n = 200, on_treatment = five(0.6), on_y = five(0.25, 2)),
  binary_response = list(n = 300, on_treatment = five(0.5), on_y = five(0.25, 1))
)
effect <- 0.5

#' @param name String. The design's.
one_run <- function(name) {
  design <- designs[[name]]
  n <- design$n
  x <- matrix(stats::rnorm(n * 100), n)
  rho <- if (is.null(design$correlation)) 0 else design$correlation
  for (j in 2:100) x[, j] <- rho * x[, j - 1] + sqrt(1 - rho^2) * x[, j]
  noisy <- function(f, is_binary) {
    if (is_binary) stats::rbinom(n, 1, stats::plogis(f)) else drop(f) + stats::rnorm(n)
  }
  treatment <- noisy(x %*% design$on_treatment, name == "binary_treatment")
  y <- noisy(effect * treatment + x %*% design$on_y, name == "binary_response")
  family <- if (name == "binary_response") "binomial" else "gaussian"
  regression <- function(controls) {
    fit <- suppressWarnings(stats::glm(y ~ cbind(treatment, x[, controls]), family = family))
    stats::confint.default(fit)[2, ]
  }
  # Belloni, Chernozhukov and Hansen's penalty, with the noise from a first pass.
  lasso <- function(response) {
    chosen <- utils::head(order(-abs(stats::cor(x, response))), 5)
    for (pass in 1:3) {
      noise <- stats::sd(stats::lm.fit(cbind(1, x[, chosen]), response)$residuals)
      penalty <- 1.1 * noise * stats::qnorm(1 - 0.1 / log(n) / 200) / sqrt(n)
      chosen <- which(as.vector(glmnet::glmnet(x, response, lambda = penalty)$beta) != 0)
    }
    chosen
  }
  ours <- function(...) {
    control <- slab_control(threads = 1)
    time <- seconds(
      fit <- quietly(slab(cbind(treatment, x), y, family = family, control = control, ...))
    )
    c(stats::confint(fit, "treatment"), time)
  }
  ends <- rbind(
    ours(treatment = 1), ours(keep = 1), c(regression(union(lasso(y), lasso(treatment))), NA)
  )
  plain <- ours()[3]
  true <- regression(which(design$on_treatment != 0 | design$on_y != 0))
  widths <- (ends[, 2] - ends[, 1]) / diff(true)
  covers <- ends[, 1] < effect & ends[, 2] > effect
  c(
    covered = covers[[1]], width = widths[[1]], by_keep = covers[[2]], by_lasso = covers[[3]],
    lasso_width = widths[[3]], seconds = ends[[1, 3]], plain_seconds = plain[[1]]
  )
}

invisible(one_run("weak"))
print(round(t(sapply(names(designs), function(name) {
  colMeans(over_seeds(first_seed + seq_len(runs), function() one_run(name)))
})), 2))
