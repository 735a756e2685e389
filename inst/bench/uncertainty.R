# Whether the stated uncertainty is right: prediction intervals on the kitchen reviews, and
# calibration on data from the prior. Needs R.matlab and the data (see ?slab_data).
library(slabep)
source(system.file("bench", "problems.R", package = "slabep"))
source(system.file("bench", "running.R", package = "slabep"))

reviews <- function() {
  kitchen <- slab_data("kitchen")
  covered <- over_seeds(1:20, function(seed) {
    rows <- split_rows(kitchen, 500, seed)
    c(coverage = interval_coverage(slab(rows$x, rows$y), rows))
  })
  cat("Coverage of 90% prediction intervals, 20 splits\n")
  print(summary(covered$coverage))
}

calibration <- function() {
  cat("1,000 problems from the prior, with neighbouring columns correlated at 0.95\n")
  print(calibrate(1:1000, 0.95), digits = 3)
}

run_parts(list(reviews = reviews, calibration = calibration))
