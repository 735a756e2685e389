# Installs the package and runs its tests.
#
#   Rscript tools/test.R [--all] [pattern]
#
# The slow tests are skipped, as they are on CRAN, and so is a test that lacks a suggested package.
# --all installs those packages and runs every test. A pattern selects test files. With
# SLABEP_INSTALLED set, the copy in .rlib is tested as it is. The files run in two processes, unless
# TESTTHAT_PARALLEL is "false".
source("tools/setup.R")
arguments <- commandArgs(trailingOnly = TRUE)
runs_all <- "--all" %in% arguments
needed <- if (runs_all) declared("Suggests") else "testthat"
if (!install_missing(needed)) stop("Could not install all of ", toString(needed), ".")
if (!nzchar(Sys.getenv("SLABEP_INSTALLED"))) install_checkout()

Sys.setenv(
  NOT_CRAN = tolower(runs_all), TESTTHAT_PARALLEL = Sys.getenv("TESTTHAT_PARALLEL", "true")
)
if (nzchar(Sys.getenv("SLABEP_DATA"))) {
  Sys.setenv(SLABEP_DATA = normalizePath(Sys.getenv("SLABEP_DATA"), mustWork = TRUE))
}
pattern <- setdiff(arguments, "--all")
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  filter = if (length(pattern) > 0) pattern[1], package = "slabep", load_package = "installed",
  reporter = "summary", stop_on_failure = FALSE
))

# A warning that no test expected counts as a failure.
failed <- results$failed > 0 | results$error | results$warning > 0
skipped <- results$skipped & !failed
if (any(skipped)) {
  cat(
    "`Rscript tools/test.R --all` also runs the slow tests, and installs the suggested packages.",
    "Tests on real data need SLABEP_DATA to name its folder (see ?slab_data).",
    sep = "\n"
  )
}
cat(
  sprintf("%d passed, %d failed, %d skipped\n", sum(!failed & !skipped), sum(failed), sum(skipped))
)
quit(status = as.integer(any(failed)))
