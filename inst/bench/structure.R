# slab_multitask() against separate fits, and what slab_factors() recovers and costs. Arguments
# choose among the parts "tasks", "factors" and "growth".
library(slabep)
source(system.file("bench", "problems.R", package = "slabep"))
source(system.file("bench", "running.R", package = "slabep"))
describe_run()

report <- function(title, results) {
  cat("\n", title, "\n", sep = "")
  print(signif(rbind(mean = colMeans(results), sapply(results, range)), 3))
}

tasks <- function() {
  results <- over_seeds(101:120, function() compare_tasks(simulate_tasks(), rank = 8))
  report("32 tasks, 20 times", cbind(results, ratio = results$joint / results$separate))
}

factors <- function() {
  for (binary in c(FALSE, TRUE)) {
    results <- over_seeds(101:150, function() recover_factors(simulate_views(binary = binary)))
    report(
      paste("Three views, 50 times; the last is", if (binary) "binary" else "Gaussian"), results
    )
  }
}

growth <- function() {
  set.seed(1)
  shapes <- list(base = c(300, 1), samples = c(3000, 1), features = c(300, 10))
  costs <- sapply(shapes, function(shape) {
    rowMeans(replicate(5, {
      views <- simulate_views(shape[1], shape[2] * c(150, 100, 50), binary = TRUE)$views
      c(seconds = seconds(fit <- slab_factors(views, 8)), sweeps = fit$iterations)
    }))
  })
  costs <- rbind(costs, a_sweep = costs[1, ] / costs[2, ])
  cat("\n300 x 300, and ten times the samples or the features\n")
  print(signif(cbind(costs, ratio = costs[, -1] / costs[, 1]), 3))
}

run_parts(list(tasks = tasks, factors = factors, growth = growth))
