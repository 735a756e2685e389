# What each constant of the default method is worth: it is halved, doubled and, where that has a
# meaning, removed. So is the join of EP's part and the sampler's. Arguments name the constants to
# try, or "join"; all of them take about half an hour of one core. The problems are those of
# promise.R, on seeds that the method was developed on, and some with two modes. Needs the data (see
# ?slab_data).
library(slabep)
for (name in c("running.R", "problems.R", "exact.R", "promise-problems.R")) {
  source(system.file("bench", name, package = "slabep"))
}
describe_run()

policy <- asNamespace("slabep")$policy
removed <- list(
  negligible = 1e3, reach = 0, extension = 0, residual = 0, gain_residual = 0, refit = 0, cheap = 0
)
# An overlap that is wider than the grid allows no cut.
without_join <- replace(policy, "overlap", 1e3)

#' One strong effect over many weak ones, which gives a sparse and a dense mode of like mass
#' @param strong,weak Numbers: the one z-score, and the size of the others.
#' @param size,correlation As in `blocked_columns()`.
two_modes <- function(strong, weak, size, correlation) {
  set.seed(1)
  design <- blocked_columns(1500, 240 / size, size, correlation)
  x <- scale(design$x) / sqrt(1499)
  scores <- c(strong, weak * stats::qnorm(stats::ppoints(239))[sample.int(239)]) / sqrt(size)
  noise <- stats::lm.fit(cbind(1, x), stats::rnorm(1500))$residuals
  y <- drop(x %*% scores) + noise
  list(x = x, y = y, family = gaussian(), pip = exact_pip(x, y, design$blocks))
}

random <- lapply(c(1:24, 121:144), function(seed) {
  c(random_problem(seed), kept_truth(seed)["pip"])
})
peaked <- Map(two_modes, c(20, 28, 36, 30), c(1.45, 1.6, 1.7, 1.5), c(1, 1, 1, 2), 0.5)
real <- lapply(real_sets()[c("brain", "wheat", "water", "leukemia", "riboflavin")], function(data) {
  split_rows(data, data$train, 1)
})

#' The default call on some problems, with one thread
#' @param problems List.
#' @return A matrix with one column a problem.
run_default <- function(problems) {
  vapply(problems, function(problem) {
    set.seed(1)
    control <- slab_control(threads = 1, progress = FALSE, budget = 1e10)
    family <- c(problem, list(family = gaussian()))$family
    time <- system.time(fit <- suppressWarnings(suppressMessages(
      slab(problem$x, problem$y, family = family, control = control)
    )))
    error <- if (is.null(problem$pip)) NA else max(abs(pip(fit) - problem$pip))
    c(error = error, stated = fit$error, seconds = time[["user.self"]])
  }, numeric(3))
}

#' Print a row of the table
#' @param label String.
#' @param constants List. The policy to use.
try_policy <- function(label, constants) {
  utils::assignInNamespace("policy", constants, "slabep")
  exact <- run_default(c(random, peaked))
  timed <- run_default(real)
  cat(sprintf(
    "| %s | %.4f | %.3f | %d | %d | %.1f | %.1f |\n", label, mean(exact["error", ]),
    max(exact["error", ]), sum(exact["error", ] > exact["stated", ]),
    sum(c(exact["stated", ], timed["stated", ]) > 0.05), sum(exact["seconds", ]),
    sum(timed["seconds", ])
  ))
}

cat("| Constant | Mean error | Worst | Not covered | Warned | Seconds | On real data |\n")
chosen <- commandArgs(trailingOnly = TRUE)
try_policy("As they are", policy)
# The constants after `cheap` move no probability, and the budget only says when to give up.
if (length(chosen) == 0) chosen <- c("join", names(policy)[seq_len(match("cheap", names(policy)))])
if ("join" %in% chosen) try_policy("Without the join", without_join)
for (name in setdiff(chosen, "join")) {
  for (value in c(policy[[name]] * c(0.5, 2), removed[[name]])) {
    try_policy(sprintf("`%s` = %.3g", name, value), replace(policy, name, value))
  }
}
