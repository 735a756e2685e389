#' Whether the user has set a parallel plan of the future package
#' @noRd
is_parallel <- function() isNamespaceLoaded("future") && !inherits(future::plan(), "sequential")

#' The number of workers of that plan
#' @noRd
workers_at_hand <- function() if (is_parallel()) min(future::nbrOfWorkers(), 1000) else 1

#' The settings for a job, which shows no progress, and has one thread if other jobs run beside it
#' @param control List, from [resolve_control()].
#' @noRd
worker_control <- function(control) {
  changes <- list(progress = FALSE, threads = if (is_parallel()) 1L else control$threads)
  others <- setdiff(names(formals(slab_control)), names(changes))
  do.call(slab_control, c(changes, control[others]))
}

#' Run a job for each item, through the user's future plan if there is one
#' @param items List.
#' @param job_of Function that makes an item's job.
#' @param run Function of a job.
#' @param show Function of the number of the item that is starting.
#' @noRd
map_jobs <- function(items, job_of, run, show) {
  job_at <- function(i) {
    show(i)
    job_of(items[[i]])
  }
  run_here <- function(i) run(job_at(i))
  if (!is_parallel()) {
    return(lapply(seq_along(items), run_here))
  }
  futures <- lapply(seq_along(items), function(i) {
    globals <- list(run_alone = run_alone, run = run, job = job_at(i))
    tryCatch(
      future::future(
        quote(run_alone(run, job)), substitute = FALSE, globals = globals, packages = "slabep",
        seed = NULL
      ),
      error = identity
    )
  })
  results <- lapply(futures, function(future) {
    if (inherits(future, "error")) future else tryCatch(future::value(future), error = identity)
  })
  lost <- which(vapply(results, inherits, logical(1), "error"))
  if (length(lost) > 0) {
    warn(
      counted(length(lost), "block"), " of work could not run under the future plan, and ran here ",
      "instead. The first error: ", conditionMessage(results[[lost[1]]])
    )
    results[lost] <- lapply(lost, run_here)
  }
  results
}

#' A job on a worker, whose BLAS keeps to one thread since the other workers need theirs
#' @param run Function.
#' @param job Its argument.
#' @noRd
run_alone <- function(run, job) {
  before <- .Call(C_blas_threads, 0L)
  on.exit(.Call(C_blas_threads, before))
  .Call(C_blas_threads, min(before, 1L))
  run(job)
}
