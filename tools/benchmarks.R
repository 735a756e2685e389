# Remakes every figure of the README, docs/ and the vignettes.
#
#   Rscript tools/benchmarks.R [pattern]
#
# What each job prints goes to the folder benchmarks.runs. A job whose output is there already is
# skipped, so delete the *.runs folders to start afresh. A pattern selects jobs. It needs
# SLABEP_DATA, and the packages and programs that the scripts name.
source("tools/setup.R")

# These time the default call as a user would make it, so they have the machine to themselves.
alone <- c(
  "bench/default.R panel", "bench/default.R folds", "bench/default.R genotypes",
  "bench/default.R mice", "bench/responses.R counts"
)
# These have one thread, and run two at a time. The longest come first.
paired <- c(
  paste0("experiments/", c("sentiment", "nir", "dream4", "spikes", "toy"), ".R"),
  "bench/promise.R", "bench/peers.R man/figures/peers.png", "bench/default.R exact_folds",
  "bench/responses.R survival hazards stars coverage",
  paste0("bench/", c(
    "genetics", "finemap", "network", "rows", "terms", "loo", "study", "tables", "validate",
    "treatment", "missing", "cox", "speed", "width", "trust", "uncertainty", "sets", "weights"
  ), ".R")
)

#' Run a script of inst/, unless its output is there already
#' @param job String. The script and its arguments.
#' @param cores Integer.
#' @return Whether it succeeded.
run_job <- function(job, cores) {
  log <- file.path("benchmarks.runs", paste0(gsub("\\W+", "-", job), ".txt"))
  if (file.exists(log)) {
    return(TRUE)
  }
  results <- if (startsWith(job, "experiments")) "inst/experiments/results"
  partial <- paste0(log, ".part")
  time <- system.time(status <- system2(
    file.path(R.home("bin"), "Rscript"), c(file.path("inst", job), results), partial, partial,
    env = paste0(c("MC_CORES=", "OMP_NUM_THREADS="), cores)
  ))
  message(sprintf("%s: %.1f minutes%s", job, time[[3]] / 60, if (status != 0) ", failed" else ""))
  status == 0 && file.rename(partial, log)
}

pattern <- c(commandArgs(trailingOnly = TRUE), "")[1]
if (!nzchar(Sys.getenv("SLABEP_INSTALLED"))) install_checkout()
dir.create("benchmarks.runs", showWarnings = FALSE)
succeeded <- unlist(c(
  lapply(grep(pattern, alone, value = TRUE), run_job, cores = 2),
  parallel::mclapply(
    grep(pattern, paired, value = TRUE), run_job, cores = 1, mc.cores = 2, mc.preschedule = FALSE
  )
))
if (!all(succeeded)) stop("Some jobs failed. See the *.part files in benchmarks.runs.")
if (!nzchar(pattern)) for (script in c("readme-figure.R", "vignettes.R")) {
  if (system2(file.path(R.home("bin"), "Rscript"), file.path("tools", script)) != 0) stop(script)
}
