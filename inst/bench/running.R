# Helpers for running and timing the scripts in this folder.

#' Wall-clock seconds
#' @param code Expression to run.
seconds <- function(code) system.time(code)[["elapsed"]]

#' Median seconds of functions that take turns, so that a noisy machine treats them alike
#' @param contenders Named list of functions without arguments.
#' @param rounds Integer.
race <- function(contenders, rounds = 5) {
  times <- replicate(rounds, vapply(contenders, function(run) seconds(run()), numeric(1)))
  apply(matrix(times, ncol = rounds, dimnames = list(names(contenders))), 1, stats::median)
}

#' A function of a number of passes and of settings, which gives a function that runs those passes
#' @param data List of `x` and `y`.
#' @param factorized Logical. Whether to run SS-EPF.
pass_runner <- function(data, factorized) {
  engine <- asNamespace("slabep")
  problem <- engine$new_problem(data$x, data$y, intercept = !factorized, standardize = TRUE)
  if (!factorized && problem$d <= problem$n) {
    problem <- engine$with_gram(problem, engine$resolve_control(slabep::slab_control()))
  }
  hyper <- c(inclusion = 0.15, slab_var = 3 / problem$d, noise_var = 0.5)
  function(count, control) {
    control <- engine$resolve_control(control)
    options <- engine$run_options(control, tol = -1, max_iter = count, factorized = factorized)
    function() engine$ep_run(problem, slabep::prior_spike_slab(), hyper, options)
  }
}

#' Seconds for one EP pass, from runs that differ only in their number of passes
#' @inheritParams pass_runner
#' @param controls List of `slab_control()` settings to race.
#' @param rounds Integer.
pass_seconds <- function(data, controls, factorized = FALSE, rounds = 5) {
  counts <- rep(c(2, 22), each = length(controls))
  times <- race(Map(pass_runner(data, factorized), counts, controls), rounds)
  apply(matrix(times, ncol = 2), 1, diff) / 20
}

#' Print what a timing depends on
#' @param peers Character. Packages whose versions to name.
describe_run <- function(peers = character()) {
  versions <- vapply(c("slabep", peers), function(p) format(utils::packageVersion(p)), "")
  cat(R.version.string, "; BLAS ", extSoftVersion()[["BLAS"]], "\n", sep = "")
  cat(paste(names(versions), versions, collapse = ", "), "\n", sep = "")
}

#' `lapply()` in as many processes as the option `mc.cores` says
#' @param items Vector.
#' @param run Function of an item.
#' @param ... Arguments of `parallel::mclapply()`.
in_parallel <- function(items, run, ...) {
  cores <- if (.Platform$OS.type == "windows") 1 else getOption("mc.cores", 2)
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
