# A fit's leave-one-out values beside real refits, and slab_cv() on noise. Needs loo, survival and
# the data (see ?slab_data).
library(slabep)
source(system.file("bench", "problems.R", package = "slabep"))
source(system.file("bench", "running.R", package = "slabep"))
describe_run()

small_sets <- function() {
  sets <- Filter(function(data) nrow(data$x) < 250, utils::head(real_sets(), 15))
  genes <- readRDS(file.path(Sys.getenv("SLABEP_DATA"), "tables", "survival.rds"))
  c(
    lapply(sets, function(data) {
      c(data, list(family = if (all(data$y %in% 0:1)) stats::binomial() else stats::gaussian()))
    }),
    list(
      survival = list(
        x = genes$x, y = survival::Surv(genes$time, genes$event),
        family = censored_normal(log = TRUE)
      )
    )
  )
}

# The rows that are refitted.
some_rows <- function(data) {
  set.seed(1)
  sample(nrow(data$x), min(nrow(data$x), 40))
}

#' The squared errors or, for other responses than numbers, the log losses of real refits
#' @param data List, from `small_sets()`.
refitted_losses <- function(data) {
  rows <- some_rows(data)
  # Each of those rows is a fold, and all the others share one whose losses are not used.
  folds <- match(seq_len(nrow(data$x)), rows, nomatch = 0)
  cv <- suppressWarnings(slab_cv(data$x, data$y, family = data$family, folds = folds))
  is_numbers <- data$family$family == "gaussian"
  (if (is_numbers) (data$y - stats::fitted(cv))^2 else -cv$rows$log_density)[rows]
}

#' A default fit, with the `share` of its time that leaving rows out adds
#' @inheritParams refitted_losses
timed_fit <- function(data) {
  whole <- seconds(
    run <- timing_part("add_left_out", suppressMessages(slab(data$x, data$y, family = data$family)))
  )
  list(fit = run$value, share = run$seconds / (whole - run$seconds))
}

refits <- function(seeds = 11:12) {
  table <- t(sapply(small_sets(), function(data) {
    refitted <- sum(refitted_losses(data))
    runs <- vapply(seeds, FUN.VALUE = numeric(3), function(seed) {
      set.seed(seed)
      run <- timed_fit(data)
      warned <- inherits(tryCatch(stats::residuals(run$fit, "loo"), warning = identity), "warning")
      losses <- suppressWarnings(if (data$family$family == "gaussian") {
        stats::residuals(run$fit, "loo")^2
      } else {
        -loo::loo(run$fit)$pointwise[, "elpd_loo"]
      })
      c(sum(losses[some_rows(data)]) / refitted, warned, run$share)
    })
    c(
      least = min(runs[1, ]), most = max(runs[1, ]), warned = sum(runs[2, ]),
      time_added = mean(runs[3, ])
    )
  }))
  cat("Leave-one-out loss over that of refits, in", length(seeds), "fits of each set\n")
  print(round(table, 2))
}

noise <- function(seeds = 1:20) {
  table <- over_seeds(seeds, function() {
    x <- matrix(stats::rnorm(60 * 2000), 60)
    numbers <- suppressWarnings(slab_cv(x, stats::rnorm(60)))
    classes <- suppressWarnings(slab_cv(x, rep(0:1, 30), family = stats::binomial()))
    c(r_squared = unlist(numbers$measures["r_squared", ]), auc = unlist(classes$measures["auc", ]))
  })
  print(round(rbind(mean = colMeans(table), sd = vapply(table, stats::sd, 1)), 3))
}

run_parts(list(refits = refits, noise = noise))
