#' Settings of a fit
#'
#' @param tol A positive number. EP has converged when an undamped update would move no
#'   coefficient's mean or standard deviation by more than `tol` posterior standard deviations. The
#'   last run of every fit goes that far. The many runs that `"auto"` averages stop at twice the
#'   square root of `tol`, which counts toward its error, and trials while tuning at 0.01.
#' @param max_iter A whole number: the most passes of one EP run. A run that makes no progress
#'   stops sooner. Under `"auto"`, the sampler takes over where EP has not converged by then.
#' @param optimizer A string: how the plug-in methods tune hyperparameters on the evidence. `"BFGS"`
#'   climbs its gradient. `"Nelder-Mead"` goes on from there with a simplex search, because the
#'   gradient is only approximate, and takes about half as long again.
#' @param draws A whole number, at least 10: the draws kept from each chain of the sampler, whatever
#'   the `budget`. `NULL` starts with 1,000, and runs on until the fit meets `error` and has
#'   converged (see [slab-methods]). `method = "auto"` starts with 120 under the spike-and-slab
#'   prior: more if they cost next to nothing, and fewer for a part of the posterior that has little
#'   weight.
#' @param burn_in A whole number: the sweeps discarded at the start of each chain. `NULL` is 250, or
#'   40 where the start is 120 draws. With `draws = NULL`, a run whose chains disagree is discarded
#'   too.
#' @param chains A whole number: how many independent chains the sampler runs.
#' @param temperatures Parallel tempering, for a posterior with well separated modes. Either a whole
#'   number of temperatures, which start at 1 and rise by a factor of 1.25, or an increasing numeric
#'   vector of them that starts at 1. The time grows in proportion to their number. `NULL`
#'   starts without tempering and, if `draws` is `NULL` too, turns to 24 temperatures when the
#'   chains disagree.
#' @param threads A whole number: the most threads to use. On Linux that includes those of OpenBLAS,
#'   MKL and FlexiBLAS; any other threaded BLAS keeps its own setting. `NULL` is 2, or 1 if
#'   `OMP_NUM_THREADS` says so. A process forked by [parallel::mclapply()] uses one, as does a build
#'   without OpenMP. It changes no result, but for a threaded BLAS's rounding.
#' @param backend A string: the linear algebra behind EP. `"blas"` is R's BLAS and LAPACK, and
#'   `"builtin"` the package's own vectorized kernel, which is far faster than the reference BLAS.
#'   `"auto"` takes R's BLAS if its path in [extSoftVersion()] names a tuned library (such as
#'   OpenBLAS, MKL, BLIS or Accelerate), unless the processor has AVX-512, where the
#'   built-in kernel is faster still.
#' @param progress `TRUE` or `FALSE`: whether to show progress, as messages. `NULL` shows it in
#'   interactive use once a fit has taken two seconds, and anywhere once sampling promises to take
#'   over about ten seconds.
#' @param memory A positive number, or `Inf`: the most gigabytes that a fit may need beyond its
#'   data. A fit that would need more, by a rough estimate, is refused before it starts, or
#'   after the sampler's burn-in if its draws are the cause. A long run thins them to fit. A wide
#'   `x` of over a fiftieth of this is read in place, and the sampler may use a fifth for `x'x`.
#'   It may use another fifth for a dense copy of `x` in single precision, even if `x` is sparse.
#' @param logistic A string: how EP integrates the logit link. `"quadrature"` is right to 1e-6.
#'   `"mackay"` is MacKay's closed form, which is cheaper a row. It is within 0.02 of a row's
#'   probability, and within 0.15 standard deviations of its mean if that probability is over 0.2,
#'   but it is poor for rows that are far on the wrong side.
#' @param error A number between 0 and 1: how far off an inclusion probability of `"auto"` or
#'   `"gibbs"` may be. Halving it makes sampling about four times as long. Predictions settle long
#'   before probabilities, so unless you give it, it is 0.25 in the folds of [slab_cv()] and in the
#'   resamples of tidymodels.
#' @param budget A positive number, or `Inf`: the operations after which `"auto"` and `"gibbs"`
#'   start no further run of EP or of the sampler. They return what they have, with a warning if
#'   that misses `error`. Operations are counted, not timed, so a seed gives the same fit on a busy
#'   machine; 1e9 take roughly a second of one core. `NULL` is 6e10, or for large data as much as
#'   400 passes of EP, each of about `0.03 * min(n, d)^2 * d` operations. What any answer needs
#'   comes on top: the first and the last run of EP, the evidence and the leave-one-out values.
#' @param hyperprior A string: the prior of the learnt hyperparameters. [slab-hyperprior] has the
#'   `"default"`. `"centred"` is the paper's, which is centred on EP's values and so leans on them
#'   where the data are silent: a beta prior for `inclusion` (centred between `1 / (d + 1)` and 0.5)
#'   and inverse gamma priors for the variances, each worth three observations, and a half-Cauchy
#'   prior for the horseshoe's `scale`. With it, `method = "auto"` always samples.
#' @param damping A string. By `"default"`, EP's steps keep a least size and are extrapolated, and a
#'   run that does not converge returns its best state. `"shrinking"` is the paper's schedule: each
#'   step is 0.99 of the last, and the state after `max_iter` passes stands, without restarts. The
#'   steps vanish even where EP has no stable fixed point, and such a fit is reported as not
#'   converged.
#' @param loo_refits A whole number, or `Inf`: the most rows for which [slab()] may fit again
#'   without them, where their [leave-one-out][fitted.slab] estimates are unreliable. Each takes as
#'   long as the fit.
#' @param imputations A whole number, at least 2: how many completed data sets `missing = "impute"`
#'   fits and pools. The time grows in proportion. See [slab-missing].
#' @return An object of class `slab_control`, for [slab()].
#' @examples
#' slab(mtcars[-1], mtcars$mpg, method = "ep", control = slab_control(optimizer = "BFGS"))
#' @export
slab_control <- function(tol = 1e-4, max_iter = 1000, optimizer = "Nelder-Mead", draws = NULL,
                         burn_in = NULL, chains = 4, temperatures = NULL, threads = NULL,
                         backend = "auto", progress = NULL, memory = 8, logistic = "quadrature",
                         error = 0.05, budget = NULL, hyperprior = "default", damping = "default",
                         loo_refits = 0, imputations = 5) {
  structure(
    list(
      tol = check_positive(tol, "tol"), max_iter = check_count(max_iter, "max_iter"),
      optimizer = check_choice(optimizer, "optimizer", c("Nelder-Mead", "BFGS")),
      draws = if (!is.null(draws)) check_count(draws, "draws", least = 10),
      burn_in = if (!is.null(burn_in)) check_count(burn_in, "burn_in", least = 0),
      chains = check_count(chains, "chains"),
      temperatures = if (!is.null(temperatures)) check_temperatures(temperatures),
      threads = check_count(threads %||% default_threads(), "threads"),
      backend = check_choice(backend, "backend", c("auto", "blas", "builtin")),
      progress = if (!is.null(progress)) check_flag(progress, "progress"),
      memory = check_limit(memory, "memory"),
      logistic = check_choice(logistic, "logistic", c("quadrature", "mackay")),
      error = check_positive(error, "error", below = 1),
      budget = if (!is.null(budget)) check_limit(budget, "budget"),
      hyperprior = check_choice(hyperprior, "hyperprior", c("default", "centred")),
      damping = check_choice(damping, "damping", c("default", "shrinking")),
      loo_refits = if (identical(loo_refits, Inf)) {
        Inf
      } else {
        check_count(loo_refits, "loo_refits", 0)
      },
      imputations = check_count(imputations, "imputations", least = 2)
    ),
    class = "slab_control", has_default_error = missing(error)
  )
}

#' A positive number or `Inf`, checked
#' @param value Any object.
#' @param name String.
#' @noRd
check_limit <- function(value, name) if (identical(value, Inf)) Inf else check_positive(value, name)

#' The temperatures of parallel tempering, checked
#' @param value A count or a ladder of temperatures.
#' @return The ladder.
#' @noRd
check_temperatures <- function(value) {
  if (is_number(value) && value %in% 1:200) {
    return(1.25^(seq_len(value) - 1))
  }
  is_ladder <- is.numeric(value) && all(is.finite(value)) && isTRUE(value[1] == 1)
  if (!is_ladder || is.unsorted(value, strictly = TRUE)) {
    abort_argument(value, "temperatures", "a count from 1 to 200, or increasing numbers from 1")
  }
  as.double(value)
}

#' The settings of one fit, which nothing changes from here on
#' @param control A `slab_control`.
#' @return Its fields, with a `backend` that is not `"auto"`; the progress `meter`; and whether the
#'   fit `is_discarded` once it has predicted.
#' @noRd
resolve_control <- function(control) {
  asked <- unclass(check_class(control, "control", "slab_control", "slab_control()"))
  # Settings that an earlier release saved lack the later ones.
  defaults <- formals(slab_control)
  asked <- c(asked, defaults[setdiff(names(defaults), names(asked))])
  if (asked$backend == "auto") {
    is_fastest <- .Call(C_kernel_name, list(backend = "builtin")) == "avx512"
    asked$backend <- if (is_fastest || !blas_is_tuned()) "builtin" else "blas"
  }
  is_discarded <- isTRUE(attr(control, "is_discarded"))
  c(asked, list(meter = new_meter(asked$progress), is_discarded = is_discarded))
}

#' The settings of an auxiliary fit, which are those of its parent but for some
#' @param settings List, from [resolve_control()].
#' @param ... Settings to change, by name.
#' @noRd
auxiliary_control <- function(settings, ...) {
  changes <- list(...)
  replace(settings, names(changes), changes)
}

#' The `error` of a fit that is made only for its predictions
#' @param control A `slab_control`.
#' @noRd
prediction_error <- function(control) {
  if (isTRUE(attr(control, "has_default_error"))) policy$prediction_error else control$error
}

#' The share of the least effort that an `error` calls for
#' @param control List, from [resolve_control()].
#' @noRd
effort_share <- function(control) min(formals(slab_control)$error / control$error, 1)
