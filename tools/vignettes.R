# Runs the code of the vignettes that need the data, from tools/vignettes into vignettes/. Arguments
# choose among them. Their tables are from inst/experiments/results, which benchmarks.R remakes.
source("tools/setup.R")
chosen <- c("sparse-signals", "sentiment", "nir", "dream4")
if (length(commandArgs(TRUE)) > 0) chosen <- match.arg(commandArgs(TRUE), chosen, TRUE)
if (!install_missing(c("knitr", "R.matlab"))) stop("Could not install knitr and R.matlab.")
install_checkout()

setwd("vignettes")
knitr::opts_knit$set(root.dir = getwd())
for (name in chosen) {
  unlink(Sys.glob(sprintf("figures/%s-*", name)))
  knitr::opts_chunk$set(
    collapse = TRUE, comment = "#>", error = FALSE, fig.path = sprintf("figures/%s-", name),
    fig.width = 7, fig.height = 4, dpi = 96, fig.cap = ""
  )
  set.seed(1)
  helpers <- new.env()
  for (path in c("../inst/bench/problems.R", "../tools/vignettes/helpers.R")) source(path, helpers)
  knitr::knit(
    sprintf("../tools/vignettes/%s.Rmd", name), paste0(name, ".Rmd"),
    envir = new.env(parent = helpers),
    quiet = TRUE
  )
  # A palette keeps the installed package under CRAN's limit on size.
  figures <- Sys.glob(sprintf("figures/%s-*.png", name))
  if (system2("pngquant", c("--force --ext .png --nofs 64", figures)) != 0) stop("Needs pngquant.")
}
