# Smooth terms beside mgcv's gam(select = TRUE). Needs mgcv and MASS.
library(slabep)
for (name in c("running.R", "problems.R")) source(system.file("bench", name, package = "slabep"))
describe_run("mgcv")
first_seed <- as.numeric(Sys.getenv("SLABEP_SEED", 7000))
runs <- as.numeric(Sys.getenv("SLABEP_RUNS", 40))

#' Rows with ten more variables, of noise
#' @param rows Data frame.
with_noise <- function(rows) {
  cbind(rows, noise = matrix(stats::runif(10 * nrow(rows)), nrow(rows)))
}

truths <- list(
  wave = function(x) sin(2 * pi * x), rise = function(x) exp(3 * x) / 8,
  bump = function(x) 1.5 * stats::dnorm(x, 0.3, 0.1) / 4, line = function(x) 2 * x
)

#' Rows from an additive model of the `truths`
#' @param n Integer.
#' @param family String.
additive_rows <- function(n, family) {
  rows <- data.frame(lapply(truths, function(truth) stats::runif(n)))
  link <- Reduce(`+`, Map(function(truth, x) truth(x), truths, rows)) - 2.2
  y <- if (family == "binomial") as.numeric(link > stats::rlogis(n)) else link + stats::rnorm(n)
  cbind(y = y, with_noise(rows))
}

all_smooth <- function(rows) stats::reformulate(sprintf("s(%s)", names(rows)[-1]), "y")

#' Test losses and times of both methods
#' @param train,test Data frames whose first column is `y`.
#' @param family String.
beside_gam <- function(train, test, family) {
  formula <- all_smooth(train)
  loss <- function(fit) {
    mean <- stats::predict(fit, test, type = "response")
    mean(if (family == "binomial") -stats::dbinom(test$y, 1, mean, TRUE) else (test$y - mean)^2)
  }
  time <- seconds(fit <- quietly(slab(formula, train, family = family)))
  peer_time <- seconds(
    peer <- mgcv::gam(formula, family = family, data = train, select = TRUE, method = "REML")
  )
  noise <- pip(fit)[grepl("^noise|^s[(]noise.*[)]1$", names(pip(fit)))]
  c(
    loss_ratio = loss(fit) / loss(peer), seconds = time, gam_seconds = peer_time,
    noise_over_half = mean(noise > 0.5), warned = !fit$converged
  )
}

peer <- function() {
  pima <- rbind(MASS::Pima.tr, MASS::Pima.te)
  sets <- list(
    quakes = list(cbind(y = log(datasets::quakes$stations), datasets::quakes[1:4]), "gaussian"),
    housing = list(cbind(y = log(MASS::Boston$medv), MASS::Boston[c(1, 5:8, 13)]), "gaussian"),
    pima = list(cbind(y = as.numeric(pima$type == "Yes"), pima[1:7]), "binomial")
  )
  report <- function(name, run) {
    results <- sapply(first_seed + 1:2, function(seed) {
      set.seed(seed)
      run()
    })
    cat("\n", name, "\n", sep = "")
    print(round(rowMeans(results), 3))
  }
  for (name in names(sets)) {
    report(name, function() {
      rows <- with_noise(sets[[name]][[1]])
      train <- sample(nrow(rows), 0.7 * nrow(rows))
      beside_gam(rows[train, ], rows[-train, ], sets[[name]][[2]])
    })
  }
  for (family in c("gaussian", "binomial")) {
    report(family, function() {
      beside_gam(additive_rows(400, family), additive_rows(5000, family), family)
    })
  }
}

selection <- function() {
  for (family in c("gaussian", "binomial")) {
    cat("\nAdditive models of 400 rows:", family, "\n")
    print(round(colMeans(over_seeds(first_seed + seq_len(runs), function() {
      rows <- additive_rows(400, family)
      control <- slab_control(threads = 1)
      fit <- quietly(slab(all_smooth(rows), rows, family = family, control = control))
      curves <- slabep:::effect_curves(fit, 14, 0.9)
      covered <- vapply(names(truths), FUN.VALUE = 1, function(name) {
        true <- truths[[name]](curves[[name]]$value) - mean(truths[[name]](rows[[name]]))
        mean(curves[[name]]$lower <= true & true <= curves[[name]]$upper)
      })
      noise <- pip(fit)[grepl("^noise|^s[(]noise.*[)]1$", names(pip(fit)))]
      c(
        noise_over_half = mean(noise > 0.5), line_curved = pip(fit)[["s(line)1"]] > 0.5,
        covered = covered, warned = !fit$converged
      )
    })), 3))
  }
}

many <- function() {
  set.seed(first_seed)
  rows <- additive_rows(300, "gaussian")
  rows <- cbind(rows, more = matrix(stats::runif(300 * 186), 300))
  cat("\nSeconds for 200 variables on 300 rows\n")
  print(c(
    linear = seconds(quietly(slab(y ~ ., rows))),
    smooth = seconds(quietly(slab(all_smooth(rows), rows)))
  ))
}

run_parts(list(peer = peer, selection = selection, many = many))
