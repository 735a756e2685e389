# Counts, ordered classes and survival times: the default call beside cv.glmnet at lambda.min, and
# the coverage of prediction intervals. Needs glmnet, R.matlab and SLABEP_DATA.
library(slabep)
source(system.file("bench", "problems.R", package = "slabep"))
source(system.file("bench", "running.R", package = "slabep"))
describe_run("glmnet")

#' Both methods on one split
#' @param x,y The training rows.
#' @param new_x Matrix.
#' @param family Ours.
#' @param peer_family String. glmnet's.
#' @param type String, for both `predict()` methods.
#' @param score Function of predictions and of whether they are ours.
both_methods <- function(x, y, new_x, family, peer_family, type, score) {
  warned <- 0
  time <- seconds(fit <- withCallingHandlers(slab(x, y, family = family), warning = function(w) {
    warned <<- warned + !grepl("as a Poisson's", conditionMessage(w))
    invokeRestart("muffleWarning")
  }))
  peer_time <- seconds(peer <- suppressWarnings(glmnet::cv.glmnet(x, y, family = peer_family)))
  c(
    ours = score(stats::predict(fit, new_x, type = type), TRUE),
    peer = score(drop(stats::predict(peer, new_x, s = "lambda.min", type = type)), FALSE),
    seconds = time, peer_seconds = peer_time, sampled = fit$method == "gibbs", warned = warned
  )
}

over_splits <- function(seeds, run) {
  rowMeans(sapply(seeds, function(seed) {
    set.seed(seed)
    run(seed)
  }))
}

survival_times <- function(family = censored_normal(log = TRUE)) {
  data <- readRDS(file.path(Sys.getenv("SLABEP_DATA"), "tables", "survival.rds"))
  y <- survival::Surv(data$time, data$event)
  cat("\nSurvival by", family$family, ": concordance over 20 splits of 70%\n")
  print(digits = 3, over_splits(1:20, function(seed) {
    train <- sample(nrow(y), round(0.7 * nrow(y)))
    concordance <- function(predicted, is_ours) {
      is_hazard <- !is_ours || family$family == "cox"
      survival::concordance(y[-train] ~ predicted, reverse = is_hazard)$concordance
    }
    both_methods(data$x[train, ], y[train], data$x[-train, ], family, "cox", "link", concordance)
  }))
}

hazards <- function() {
  survival_times(cox_ph())
  data <- readRDS(file.path(Sys.getenv("SLABEP_DATA"), "survival", "lymphoma.rds"))
  # cv.glmnet refuses times of zero, and only their order matters.
  y <- survival::Surv(data$time + 1, data$event)
  cat("\nLymphoma: concordance on the other cohort\n")
  print(digits = 3, sapply(levels(data$cohort), function(cohort) {
    set.seed(1)
    train <- data$cohort == cohort
    concordance <- function(predicted, ...) {
      survival::concordance(y[!train] ~ predicted, reverse = TRUE)$concordance
    }
    both_methods(data$x[train, ], y[train], data$x[!train, ], cox_ph(), "cox", "link", concordance)
  }))
  cat("\nCoverage of 90% bands at three times: 30 problems of 150 x 100, with 20 new rows each\n")
  print(digits = 3, colMeans(over_seeds(1:30, function() {
    x <- matrix(stats::rnorm(170 * 100), 170)
    risk <- exp(drop(x[, 1:4] %*% stats::rnorm(4, sd = 0.5)))
    time <- sqrt(stats::rexp(150, risk[1:150]))
    end <- stats::runif(150, 0.5, 3)
    fit <- quietly(slab(x[1:150, ], survival::Surv(pmin(time, end), time < end), family = cox_ph()))
    times <- c(0.4, 0.8, 1.2)
    bands <- stats::predict(fit, x[-(1:150), ], FALSE, "confidence", 0.9, "survival", times = times)
    truth <- exp(-outer(risk[-(1:150)], times^2))
    colMeans(truth > bands[, , "lwr"] & truth < bands[, , "upr"])
  })))
}

counts <- function() {
  x <- slab_data("kitchen")$x
  terms <- utils::head(order(-colSums(x)), 5)
  cat("\nCounts: mean Poisson deviance over 5 splits of 500\n")
  print(digits = 3, t(sapply(stats::setNames(terms, colnames(x)[terms]), function(term) {
    over_splits(1:5, function(seed) {
      rows <- split_rows(list(x = x[, -term], y = x[, term]), 500, seed)
      deviance <- function(mean, ...) mean(stats::poisson()$dev.resids(rows$new_y, mean, 1))
      both_methods(rows$x, rows$y, rows$new_x, stats::poisson(), "poisson", "response", deviance)
    })
  })))
}

stars <- function() {
  data <- slab_data("kitchen")
  data$y <- ordered(data$y)
  cat("\nStars: log loss over 5 splits of 500\n")
  print(digits = 3, over_splits(1:5, function(seed) {
    rows <- split_rows(data, 500, seed)
    loss <- function(probabilities, ...) {
      -mean(log(probabilities[cbind(seq_along(rows$new_y), rows$new_y)]))
    }
    both_methods(rows$x, rows$y, rows$new_x, ordered_probit(), "multinomial", "response", loss)
  }))
}

coverage <- function() {
  models <- list(
    poisson = list(stats::poisson(), function(f) stats::rpois(length(f), exp(2 + f))),
    negative_binomial = list(negative_binomial(), function(f) {
      stats::rnbinom(length(f), 3, mu = exp(2 + f))
    }),
    ordered = list(ordered_probit(), function(f) findInterval(stats::rnorm(f, f), -2:2) + 1),
    censored = list(censored_normal(TRUE), function(f) exp(stats::rnorm(f, f, 0.7)))
  )
  cat("\nCoverage of 90% prediction intervals: 20 problems of 100 x 200\n")
  print(digits = 3, sapply(models, function(model) {
    mean(over_seeds(1:20, function() {
      x <- matrix(stats::rnorm(600 * 200), 600)
      y <- model[[2]](drop(x[, 1:5] %*% stats::rnorm(5, sd = 0.5)))
      seen <- y[1:100]
      if (model[[1]]$family == "censored") {
        end <- exp(stats::rnorm(100, 0.5))
        seen <- survival::Surv(pmin(seen, end), seen < end)
      }
      fit <- quietly(slab(x[1:100, ], seen, family = model[[1]]))
      ends <- stats::predict(fit, x[-(1:100), ], FALSE, "prediction", 0.9, "response")
      new <- y[-(1:100)]
      if (!is.null(fit$cuts)) new <- match(new, fit$family$classes, 0)
      c(covered = mean(new >= ends[, "lwr"] & new <= ends[, "upr"]))
    })$covered)
  }))
}

run_parts(list(
  survival = survival_times, hazards = hazards, counts = counts, stars = stars, coverage = coverage
))
