# Every speed and memory figure, side by side with the peers at their defaults, as a Markdown page.
#
#   Rscript inst/bench/speed.R PAGE [OPENBLAS]
#
# OPENBLAS is a folder with OpenBLAS's libblas.so.3 and liblapack.so.3. If it is given, every case
# also runs on those, in processes of its own, so the machine's default stays as it is. Results are
# kept in the folder speed.runs, and a rerun does only the cases that are not there. Takes about 25
# minutes on a quiet Linux machine. Needs BGLR, glmnet, susieR, varbvs, R.matlab and the data
# (see ?slab_data).
library(slabep)
script <- function(name) system.file("bench", name, package = "slabep")
for (name in c("problems.R", "running.R", "speed-cases.R")) source(script(name))
arguments <- commandArgs(trailingOnly = TRUE)

if (identical(arguments[1], "--case")) {
  set.seed(1)
  saveRDS(speed_cases[[arguments[2]]](), arguments[3])
  quit()
}
if (length(arguments) == 0) stop("Name the page to write.")

#' The figures of every case, each from a new process so that its peak memory is its own
#' @param label String. The BLAS.
#' @param settings Character. Environment variables that select it.
run_cases <- function(label, settings) {
  dir.create("speed.runs", showWarnings = FALSE)
  do.call(rbind, lapply(names(speed_cases), function(case) {
    path <- file.path("speed.runs", paste0(case, "-", label, ".rds"))
    if (!file.exists(path)) {
      message(label, ": ", case)
      command <- shQuote(c(script("speed.R"), "--case", case, path))
      system2(file.path(R.home("bin"), "Rscript"), command, env = settings)
    }
    readRDS(path)
  }))
}

blases <- list(`R's BLAS` = character())
if (length(arguments) > 1) {
  folders <- paste(normalizePath(arguments[2], mustWork = TRUE), R.home("lib"), sep = ":")
  blases$OpenBLAS <- paste0("R_LD_LIBRARY_PATH=", shQuote(folders))
}
runs <- Map(run_cases, make.names(names(blases)), blases)
table <- cbind(runs[[1]]["Measure"], lapply(runs, `[[`, "Result"))
names(table)[-1] <- names(blases)

markdown_row <- function(cells) paste("|", paste(cells, collapse = " | "), "|")
processor <- sub(".*: ", "", grep("model name", readLines("/proc/cpuinfo"), value = TRUE))
peers <- c("slabep", "glmnet", "susieR", "varbvs")
versions <- vapply(peers, function(peer) format(utils::packageVersion(peer)), "")
writeLines(con = arguments[1], c(
  "# Speed and memory", "",
  strwrap(width = 100, paste0(
    "Written by `inst/bench/speed.R`; `speed-cases.R` defines each problem. ", length(processor),
    " cores of an ", processor[1], ", R ", getRversion(), ", ",
    paste(peers, versions, collapse = ", "), ". Unless its row says otherwise, a figure is the ",
    "time of the default call (two threads of the ", widest_kernel(), " kernel) over that of ",
    "`cv.glmnet` in the same run. The reviews are ten splits of 500 rows. The wide and sparse ",
    "problems have ten signals among independent predictors. Memory is the peak of the whole R ",
    "process, the data included. [benchmarks.md](benchmarks.md#speed) says which machines get ",
    "which kernel, and what limits these figures."
  )), "",
  markdown_row(names(table)), markdown_row(rep("---", ncol(table))), apply(table, 1, markdown_row)
))
