# Shared by the scripts in this folder, which run from the root of the checkout. Whatever they
# install goes into .rlib there, so they need no rights and leave the user's library alone.

local_library <- file.path(getwd(), ".rlib")
dir.create(local_library, showWarnings = FALSE)
.libPaths(c(local_library, .libPaths()))
Sys.setenv(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))

#' Install what is missing, from the configured repositories or else R's first listed mirror
#' @param packages Character vector.
#' @return Logical: whether all of them are now installed.
install_missing <- function(packages) {
  absent <- function() packages[!nzchar(vapply(packages, function(p) system.file(package = p), ""))]
  if (length(absent()) > 0) {
    if ("@CRAN@" %in% getOption("repos")) utils::chooseCRANmirror(ind = 1, local.only = TRUE)
    utils::install.packages(absent(), lib = local_library, Ncpus = 2)
  }
  length(absent()) == 0
}

#' The packages in a field of DESCRIPTION
#' @param field String.
declared <- function(field) {
  trimws(sub("[(].*", "", strsplit(read.dcf("DESCRIPTION", field), ",")[[1]]))
}

install_checkout <- function() {
  if (!install_missing(declared("Imports"))) stop("Could not install slabep's dependencies.")
  arguments <- c("CMD", "INSTALL", "--preclean", "--clean", "-l", shQuote(local_library), ".")
  Sys.setenv(MAKEFLAGS = Sys.getenv("MAKEFLAGS", "-j2"))
  log <- suppressWarnings(system2(file.path(R.home("bin"), "R"), arguments, TRUE, TRUE))
  if (!is.null(attr(log, "status"))) {
    writeLines(log)
    stop("Could not install slabep.")
  }
}
