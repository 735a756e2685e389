# Several classes: the default call against a sampler in plain R and nnet::multinom(), and beside
# cv.glmnet at lambda.min. Needs glmnet, nnet and SLABEP_DATA. About 15 minutes.
library(slabep)
for (name in c("running.R", "problems.R", "exact.R")) {
  source(system.file("bench", name, package = "slabep"))
}
describe_run(c("glmnet", "nnet"))

#' Classes that depend on the first few of some correlated, standardized columns
#' @param n,d,classes,signals Integers.
#' @param size Number. The standard deviation of a coefficient.
simulate_many <- function(n, d, classes, signals, size) {
  x <- scale(matrix(stats::rnorm(n * d), n) + stats::rnorm(n, sd = stats::runif(1, 0, 2)))
  scores <- x[, seq_len(signals)] %*% matrix(stats::rnorm(signals * classes, sd = size), signals)
  list(x = x[, ], y = factor(max.col(scores - log(stats::rexp(n * classes)))))
}

small <- function() {
  results <- over_seeds(1:12, function(seed) {
    data <- simulate_many(sample(15:30, 1), sample(3:7, 1), 3 + seed %% 2, 2, 1.5)
    plain <- plain_classes(data$x, as.integer(data$y), 300, 16000)
    fit <- quietly(slab(data$x, data$y, family = multiclass()))
    c(
      pip = max(abs(pip(fit) - plain$pip)), fitted = max(abs(stats::fitted(fit) - plain$fitted)),
      stated = fit$error
    )
  })
  cat("\nThe largest gaps from a sampler in plain R\n")
  print(round(sapply(results, function(values) c(mean = mean(values), worst = max(values))), 3))
}

flat <- function() {
  results <- over_seeds(1:10, function(seed) {
    classes <- 3 + seed %% 3
    data <- simulate_many(1000, 5, classes, 5, 0.5)
    peer <- summary(nnet::multinom(data$y ~ data$x, trace = FALSE))
    fit <- slab(data$x, data$y, prior_normal(100), multiclass())
    to_first <- cbind(-1, diag(classes - 1)) %x% diag(6)
    errors <- c(t(peer$standard.errors))
    c(
      estimate = max(abs(to_first %*% c(stats::coef(fit)) - c(t(peer$coefficients))) / errors),
      error = max(abs(sqrt(diag(to_first %*% stats::vcov(fit) %*% t(to_first))) / errors - 1))
    )
  })
  cat("\nThe largest gaps from multinom(), in its standard errors\n")
  print(round(sapply(results, max), 2))
}

real <- function(seeds = 1:5) {
  names <- c("microbes", "organs", "tissues")
  print(round(t(vapply(names, FUN.VALUE = numeric(9), function(name) {
    data <- readRDS(file.path(Sys.getenv("SLABEP_DATA"), "classes", paste0(name, ".rds")))
    means <- rowMeans(vapply(seeds, FUN.VALUE = numeric(8), function(seed) {
      rows <- split_rows(data, round(0.7 * nrow(data$x)), seed)
      time <- seconds(fit <- quietly(slab(rows$x, rows$y, family = multiclass())))
      peer_time <- seconds(
        peer <- suppressWarnings(glmnet::cv.glmnet(rows$x, rows$y, family = "multinomial"))
      )
      truth <- as.integer(rows$new_y)
      score <- function(probabilities) {
        c(
          loss = -mean(log(probabilities[cbind(seq_along(truth), truth)])),
          wrong = mean(max.col(probabilities) != truth)
        )
      }
      c(
        score(stats::predict(fit, rows$new_x, type = "response")),
        peer = score(stats::predict(peer, rows$new_x, s = "lambda.min", type = "response")[, , 1]),
        seconds = time, peer_seconds = peer_time, warned = !fit$converged, error = fit$error
      )
    }))
    c(means, time_ratio = means[["seconds"]] / means[["peer_seconds"]])
  })), 3))
}

run_parts(list(small = small, flat = flat, real = real))
