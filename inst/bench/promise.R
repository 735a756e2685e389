# Whether the default call keeps its promise: every inclusion probability within 0.05, or a warning.
#
#   Rscript inst/bench/promise.R [first last]
#
# It draws a random problem for each seed, by default 30001 to 31008. The method was developed on
# seeds below 30,000. The true answers take most of the time, and are kept in the folder
# promise.runs.
library(slabep)
for (name in c("running.R", "exact.R", "promise-problems.R")) {
  source(system.file("bench", name, package = "slabep"))
}
describe_run()
ends <- as.integer(c(commandArgs(trailingOnly = TRUE), 30001, 31008)[1:2])

results <- do.call(rbind, in_parallel(seq(ends[1], ends[2]), score_default))
print(round(do.call(rbind, lapply(
  c(
    split(results, results$kind), list(exact = results[results$is_exact, ]),
    list(sampled_truth = results[!results$is_exact, ], all = results)
  ),
  summarize_scores
)), 3))
cat("\nLong runs that differ by over 0.02:", sum(results$gap > 0.02), "\n")
cat("\nProblems that are off by over 0.05, or warned\n")
print(results[results$error > 0.05 | results$warned, ], digits = 2, row.names = FALSE)
