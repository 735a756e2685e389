#' What one run of an engine in C is told
#'
#' * `tol`, `max_iter`, `backend`, `threads`: at first, as in the settings.
#' * `patience`: the passes without progress after which it gives up.
#' * `first_step`: the damping to start with; 1 for none.
#' * `freezes`: whether the damping is the paper's.
#' * `to_beat`: a run that is settling well below this log evidence may stop early.
#' * `root`: whether to return the root of the covariance.
#' * `factorized`: whether EP is SS-EPF.
#' * `on_pass`: a function to call after each pass, or `NULL`.
#'
#' @param control List, from [resolve_control()].
#' @param ... Fields that differ from their defaults.
#' @noRd
run_options <- function(control, ...) {
  with_options(c(control[c("tol", "max_iter", "backend", "threads")], list(
    patience = max(50L, control$max_iter %/% 20L), first_step = 1, to_beat = -Inf, root = FALSE,
    freezes = control$damping == "shrinking", factorized = FALSE, on_pass = control$meter$on_pass
  )), ...)
}

#' Some run options, with changes
#' @param options List, from [run_options()].
#' @param ... Fields that differ from their defaults.
#' @noRd
with_options <- function(options, ...) {
  changes <- list(...)
  if (!all(names(changes) %in% names(options))) stop("Internal error: no such run option.")
  replace(options, names(changes), changes)
}

#' Options for a run that only has to be roughly right, and is given up early
#' @param options List, from [run_options()].
#' @param cheap_passes Logical. Whether the method takes many cheap passes, not a few costly ones.
#' @noRd
rough_options <- function(options, cheap_passes = options$factorized) {
  with_options(
    options,
    tol = max(options$tol, 0.01), max_iter = min(options$max_iter, if (cheap_passes) 400 else 60),
    patience = if (cheap_passes) 40 else 12
  )
}
