# Runs the code of the vignettes that need the data, from tools/vignettes into vignettes/.
# Arguments choose among them; "--experiments" first reruns their experiments, which takes most of
# an hour.
source("tools/setup.R")
arguments <- commandArgs(trailingOnly = TRUE)
experiments <- list(
  `sparse-signals` = c("toy", "spikes"), sentiment = "sentiment", nir = "nir", dream4 = "dream4"
)
chosen <- setdiff(arguments, "--experiments")
if (length(chosen) > 0) experiments <- experiments[match.arg(chosen, names(experiments), TRUE)]
reruns <- if ("--experiments" %in% arguments) unlist(experiments)
needed <- c("knitr", "R.matlab", if (length(reruns) > 0) c("glmnet", "susieR", "varbvs"))
if (!install_missing(needed)) stop("Could not install ", toString(needed), ".")
install_checkout()

for (name in reruns) {
  command <- c(sprintf("inst/experiments/%s.R", name), "inst/experiments/results")
  if (system2(file.path(R.home("bin"), "Rscript"), command) != 0) stop("The experiment failed.")
}

if (length(reruns) > 0) install_checkout()

setwd("vignettes")
knitr::opts_knit$set(root.dir = getwd())
for (name in names(experiments)) {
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
