# Helpers for running and timing the scripts in this folder.

#' Wall-clock seconds
#' @param code Expression to run.
seconds <- function(code) system.time(code)[["elapsed"]]

#' The `value` of some code, and the `seconds` of it that one of slabep's own functions took
#' @param name String. That function's.
#' @inheritParams seconds
timing_part <- function(name, code) {
  original <- asNamespace("slabep")[[name]]
  on.exit(utils::assignInNamespace(name, original, "slabep"))
  spent <- 0
  utils::assignInNamespace(name, ns = "slabep", function(...) {
    start <- proc.time()[["elapsed"]]
    on.exit(spent <<- spent + proc.time()[["elapsed"]] - start)
    original(...)
  })
  list(value = code, seconds = spent)
}

# The most memory that this process has held, as Linux reports it.
peak_bytes <- function() {
  1024 * as.numeric(gsub("\\D", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE)))
}

#' What another process prints that runs this same script, so that its peak memory is its own
#' @param arguments Vector.
in_new_process <- function(arguments) {
  script <- sub("--file=", "", grep("^--file=", commandArgs(), value = TRUE))
  system2(file.path(R.home("bin"), "Rscript"), c(shQuote(script), arguments), TRUE)
}

#' Print what a timing depends on
#' @param peers Character. Packages whose versions to name.
describe_run <- function(peers = character()) {
  versions <- vapply(c("slabep", peers), function(p) format(utils::packageVersion(p)), "")
  cat(R.version.string, "; BLAS ", extSoftVersion()[["BLAS"]], "\n", sep = "")
  cat(paste(names(versions), versions, collapse = ", "), "\n", sep = "")
}

#' `lapply()` in two processes, or as many as the environment variable MC_CORES says
#' @param items Vector.
#' @param run Function of an item.
#' @param ... Arguments of `parallel::mclapply()`.
in_parallel <- function(items, run, ...) {
  cores <- if (.Platform$OS.type == "windows") 1 else as.integer(Sys.getenv("MC_CORES", 2))
  parallel::mclapply(items, run, ..., mc.cores = cores)
}

#' Run a simulation once for each seed
#' @param seeds Integer vector.
#' @param run Function that gives named numbers. It may take the seed.
#' @return A data frame with one row a seed.
over_seeds <- function(seeds, run) {
  rows <- in_parallel(seeds, function(seed) {
    set.seed(seed)
    if (is.null(formals(run))) run() else run(seed)
  })
  as.data.frame(do.call(rbind, rows))
}

#' Run the parts of a script that its command line names, or else all
#' @param parts Named list of functions.
run_parts <- function(parts) {
  chosen <- commandArgs(trailingOnly = TRUE)
  for (part in if (length(chosen) > 0) parts[chosen] else parts) part()
}
