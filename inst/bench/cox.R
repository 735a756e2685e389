# Cox's model: the default call against quadrature, and beside coxph().
library(slabep)
for (name in c("running.R", "problems.R", "exact-cox.R")) {
  source(system.file("bench", name, package = "slabep"))
}
describe_run("survival")
first_seed <- as.numeric(Sys.getenv("SLABEP_SEED", 7000))

small <- function() {
  results <- over_seeds(first_seed + 1:200, function(seed) {
    kind <- 1 + seed %% length(cox_kinds)
    problem <- cox_problem(cox_kinds[kind])
    time <- seconds(fit <- quietly(fit_cox_problem(problem, control = slab_control(threads = 1))))
    c(
      kind = kind, gap = max(abs(pip(fit) - exact_cox_pip(problem$x, problem$rows))),
      stated = fit$error, warned = !fit$converged, seconds = time
    )
  })
  summarize <- function(some) {
    c(
      problems = nrow(some), mean_gap = mean(some$gap), worst = max(some$gap),
      silent = sum(some$gap > 0.05 & !some$warned), covered = mean(some$gap <= some$stated),
      warned = sum(some$warned), seconds = mean(some$seconds)
    )
  }
  parts <- c(split(results, cox_kinds[results$kind]), list(all = results))
  cat("\nAgainst quadrature\n")
  print(round(t(sapply(parts, summarize)), 3))
}

peer <- function() {
  library(survival)
  cases <- list(
    veteran = list(Surv(time, status) ~ karno + age + trt + strata(celltype), survival::veteran),
    lung = list(Surv(time, status) ~ age + sex + ph.ecog + wt.loss, survival::lung),
    heart = list(Surv(start, stop, event) ~ age + year + surgery + transplant, survival::heart),
    pbc = list(Surv(time, status == 2) ~ age + edema + log(bili) + log(albumin), survival::pbc),
    diabetic = list(Surv(time, status) ~ trt + risk + eye + strata(id), survival::diabetic),
    cgd = list(Surv(tstart, tstop, status) ~ treat + age + inherit + steroids, survival::cgd)
  )
  cat("\nThe largest gaps from coxph() under a wide prior, in its standard errors\n")
  print(round(t(vapply(cases, FUN.VALUE = numeric(2), function(case) {
    peer <- survival::coxph(case[[1]], case[[2]])
    fit <- quietly(slab(case[[1]], case[[2]], prior_normal(100), cox_ph()))
    errors <- sqrt(diag(stats::vcov(peer)))
    c(
      estimate = max(abs(stats::coef(fit) - stats::coef(peer)) / errors),
      error = max(abs(sqrt(diag(stats::vcov(fit))) / errors - 1))
    )
  })), 3))
}

run_parts(list(small = small, peer = peer))
