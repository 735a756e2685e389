# Installs the package and runs its tests.
#
#   Rscript tools/test.R [--all] [pattern]
#
# A test that needs a suggested package skips without it; --all installs them all first. A pattern
# selects test files. With SLABEP_INSTALLED set, the copy in .rlib is tested as it is.
source("tools/setup.R")
arguments <- commandArgs(trailingOnly = TRUE)
needed <- if ("--all" %in% arguments) declared("Suggests") else "testthat"
if (!install_missing(needed)) stop("Could not install all of ", toString(needed), ".")
if (!nzchar(Sys.getenv("SLABEP_INSTALLED"))) install_checkout()

Sys.setenv(NOT_CRAN = "true")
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
    "To run the skipped tests, listed above: `Rscript tools/test.R --all` installs the suggested",
    "packages,\nand SLABEP_DATA names the folder of real data (see ?slab_data).\n"
  )
}
cat(
  sprintf("%d passed, %d failed, %d skipped\n", sum(!failed & !skipped), sum(failed), sum(skipped))
)
quit(status = as.integer(any(failed)))
