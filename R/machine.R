# What a fit needs to know of the machine: its threads and its BLAS.

#' Two threads, or one if `OMP_NUM_THREADS` says so
#' @noRd
default_threads <- function() {
  asked <- suppressWarnings(as.integer(sub(",.*", "", Sys.getenv("OMP_NUM_THREADS"))))
  if (isTRUE(asked == 1)) 1L else 2L
}

#' Hold a threaded BLAS to the fit's threads, or to one while those are the package's own
#' @param control List, from [resolve_control()].
#' @return A function that undoes this and clears the progress line, for [on.exit()].
#' @noRd
begin_fit <- function(control) {
  before <- .Call(C_blas_threads, 0L)
  most <- if (control$backend == "blas") control$threads else 1L
  .Call(C_blas_threads, min(before, most))
  function() {
    .Call(C_blas_threads, before)
    control$meter$clear()
  }
}

#' By name, not by timing, so that one installation always gives the same digits
#' @param path String. The BLAS library that R runs on.
#' @param backend String. What FlexiBLAS passes its calls on to, or `""`.
#' @noRd
blas_is_tuned <- function(path = extSoftVersion()["BLAS"], backend = .Call(C_blas_backend)) {
  if (nzchar(backend)) path <- backend
  tuned <- "openblas|mkl|blis|atlas|accelerate|veclib|armpl|nvpl|essl|libsci"
  # Only the file and its folder: a user's or a project's name may hold any of these.
  library <- paste(basename(dirname(path)), basename(path))
  grepl(tuned, tolower(library), perl = TRUE) ||
    grepl("(Accelerate|vecLib)[.]framework", path, perl = TRUE)
}
