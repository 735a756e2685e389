# Fits generated problems with the installed package, and lists those that end badly.
#
#   Rscript tools/generated.R [first seed] [last seed]
source("inst/bench/generated.R")
ends <- as.integer(commandArgs(trailingOnly = TRUE))
seeds <- if (length(ends) == 2) ends[1]:ends[2] else 1:10000
good <- c("fitted", "warned", "refused")
slowest <- 0
outcomes <- vapply(seeds, FUN.VALUE = "", function(seed) {
  seconds <- system.time(outcome <- generated_outcome(seed), gcFirst = FALSE)[["elapsed"]]
  slowest <<- max(slowest, seconds)
  if (!outcome %in% good || seconds > 10) cat(seed, outcome, "after", round(seconds), "s\n")
  outcome
})
print(table(ifelse(outcomes %in% good, outcomes, "bad")))
cat("The slowest took", round(slowest, 1), "s.\n")
quit(status = as.integer(!all(outcomes %in% good)))
