#' Several regressions that learn from each other
#'
#' Fits related tasks together, so that each borrows from the others. Several responses of the same
#' rows share their features' relevance, and have correlated effects and noises. Tasks with rows of
#' their own learn which features tend to matter together.
#'
#' @param x A list with one element a task, each as `x` in [slab()], or one such matrix for all the
#'   tasks. Features are matched to the first task's by name, or by position if there are no names.
#' @param y A list of numeric vectors, one a task, or a matrix with one column a task. If both `x`
#'   and `y` have names, tasks are matched by them. `NA` leaves a row out of that task only.
#' @param rank A whole number: roughly how many groups of features there may be. With 0 the features
#'   are independent, as in [slab()] with [prior_horseshoe()] and `method = "ep"`. `NULL` fits the
#'   model of shared rows where the tasks have the same `x`, no missing response and no given
#'   `scale` or `noise_var`; otherwise it takes the number of groups that stand out at the start.
#' @param scale,noise_var Positive numbers, one for all tasks or one for each: the horseshoe's scale
#'   and the variance of the noise, in units of `y`. `NULL` learns them.
#' @inheritParams slab
#'
#' @section Shared rows:
#' The responses are turned to their principal axes, and each axis is a regression with a normal
#' prior. A feature's prior variance is the axis's times its own relevance, which is learnt from all
#' the axes under an inverse gamma prior. The axes' ratios of signal to noise are averaged over, and
#' their logs scatter by 0.5 about a common one. Those two priors were chosen by their results on
#' the yeast and wheat data of the package's benchmarks. A step costs `min(n, d)^2 * max(n, d)`
#' operations. The log evidence is shared evenly among the tasks, and is at the learnt relevances.
#' No EP is needed, and each task's `method` is `"ridge"`.
#'
#' @section Groups of features:
#' Coefficient `j` of a task is normal with standard deviation `scale * abs(u[j] / v[j])`. The
#' task's `u` and `v` are independent normal vectors with correlation matrix C, which is `I + P %*%
#' t(P)` scaled to a unit diagonal, for a matrix P of features by `rank`. Only the sizes of C's
#' entries matter, not their signs. A feature alone has the horseshoe prior.
#'
#' Gradient ascent maximizes EP's evidence, summed over the tasks, under three weak priors. The
#' entries of P are normal with standard deviation 2. For responses of unit variance, the logs of
#' each task's `scale` and `noise_var` are normal with standard deviation 1 about their means over
#' the tasks. And the noise has the sampler's centred prior (see [slab_control()]), worth three rows
#' in all.
#'
#' One task can be fitted, but says little about C. A pass costs `(n^2 + rank^2) * d` operations a
#' task. Where near-copies keep EP from converging, a task gets narrower sites, and the printed
#' fit says so: they shrink its doubtful features too much. There is no sampler to fall back on:
#' tasks that still do not converge are named in a warning.
#'
#' @return A list of class `slab_multitask`. [coef()][summary.slab_multitask] and [pip()] give
#'   matrices of features by tasks; see also [predict()][predict.slab_multitask],
#'   [feature_correlation()], [plot()][plot.slab_multitask], [hyperparameters()] and
#'   [log_evidence()]. Its element `tasks` has each task as a fit of [slab()], `loadings` is the
#'   low-rank part of C, and `converged` is `TRUE` or `FALSE`.
#' @references Hernández-Lobato, D. and Hernández-Lobato, J. M. (2013). Learning feature selection
#'   dependencies in multi-task learning. *Advances in Neural Information Processing Systems*, 26.
#' @examples
#' # Each task uses one of three groups of four features
#' set.seed(1)
#' group <- rep(1:3, each = 4)
#' x <- replicate(9, matrix(rnorm(15 * 12), nrow = 15), simplify = FALSE)
#' y <- Map(function(x, on) x %*% (rnorm(12) * (group == on)) + rnorm(15, sd = 0.3), x, 1:3)
#'
#' fit <- slab_multitask(x, y, rank = 3)
#' fit
#' plot(fit)
#' @family multitask functions
#' @export
slab_multitask <- function(x, y, rank = NULL, scale = NULL, noise_var = NULL, intercept = TRUE,
                           standardize = TRUE, control = slab_control()) {
  if (missing(x) || missing(y)) abort("Give both the features `x` and the responses `y`.")
  control <- resolve_control(control)
  finish <- begin_fit(control)
  on.exit(finish())
  tasks <- new_tasks(
    x, y, check_flag(intercept, "intercept"), check_flag(standardize, "standardize"), control
  )
  features <- tasks[[1]]$problem$scaling$names
  if (check_count(rank %||% 0, "rank", least = 0) > length(features)) {
    abort_argument(rank, "rank", "at most the number of features, ", length(features))
  }
  check_bytes(200 * (rank %||% 8) * length(features), control$memory, "This `rank`")
  given <- rbind(
    scale = task_values(scale, "scale", tasks),
    noise_var = task_values(noise_var, "noise_var", tasks)
  )
  is_shared <- is.null(rank) && all(is.na(given)) && share_rows(tasks)
  model <- if (is_shared) fit_shared(tasks, control) else fit_grouped(tasks, given, rank, control)
  warn_if_not_converged(new_multitask(model, given, match.call()))
}

#' As [fit_shared()], for the model of groups of features, with its `p` and `hyper`
#' @param tasks List, from [new_tasks()].
#' @param given Matrix of `scale` and `noise_var` by task, `NA` where learnt.
#' @param rank Integer or `NULL`.
#' @param control List, from [resolve_control()].
#' @noRd
fit_grouped <- function(tasks, given, rank, control) {
  model <- tune_tasks(tasks, given, rank, control)
  model$fits <- Map(tasks, model$results, f = function(task, result) {
    answer <- ep_answer(result, task$problem, prior_horseshoe())
    answer$posterior$stretch <- result$stretch
    task_fit(task, prior_horseshoe(), control, answer)
  })
  model
}

#' A `slab_multitask` fit
#' @param model List, from [fit_shared()] or [fit_grouped()].
#' @param given Matrix of `scale` and `noise_var` by task, `NA` where learnt.
#' @param call The call to record.
#' @noRd
new_multitask <- function(model, given, call) {
  fits <- model$fits
  hyper <- model$hyper %||% vapply(fits, hyperparameters, numeric(2))
  learnt <- is.na(given)
  dimnames(hyper) <- dimnames(learnt) <- list(names(hyperparameters(fits[[1]])), names(fits))
  flatten <- function(values) {
    unlist(sapply(rownames(values), simplify = FALSE, function(name) {
      is_common <- all(hyper[name, ] == hyper[name, 1])
      if (is_common) values[[name, 1]] else values[name, ]
    }))
  }
  converged <- vapply(fits, `[[`, logical(1), "converged")
  site_limit <- unlist(lapply(model$results, `[[`, "site_limit"))
  p <- model[["p"]] %||% matrix(0, 0, length(fits[[1]]$scaling$names))
  loadings <- t(p) / sqrt(1 + colSums(p^2))
  rownames(loadings) <- fits[[1]]$scaling$names
  structure(class = "slab_multitask", list(
    format_version = fit_format, call = recorded_call(call, "slab_multitask"), tasks = fits,
    loadings = loadings, hyperparameters = flatten(hyper), learnt = flatten(learnt),
    log_evidence = sum(vapply(fits, `[[`, numeric(1), "log_evidence")),
    converged = all(converged) && model$settled, iterations = model$steps,
    narrowed = if (any(is.finite(site_limit))) names(fits)[is.finite(site_limit)],
    trouble = if (!model$settled) {
      "The evidence was still rising after `max_iter` steps. Raise it in slab_control()."
    } else if (!all(converged)) {
      paste0(
        "EP did not converge for ", enumerate(names(fits)[!converged]), ", whose estimates may ",
        "be far off. A given `scale` or `noise_var` may help or, if the tasks share their rows, ",
        "leaving out `rank`."
      )
    }
  ))
}

#' One task as a `slab` fit
#' @param task List, from [new_tasks()].
#' @param prior A `slab_prior`.
#' @param control List, from [resolve_control()].
#' @param answer List, for [new_fit()].
#' @noRd
task_fit <- function(task, prior, control, answer) {
  fit <- new_fit(answer, task$problem, check_model(prior, "ep", NULL, slab_control()))
  fit$na.action <- task$na.action
  if (length(task$kinds) > 0) fit$kinds <- task$kinds
  add_rows(fit, task$problem, task$x, task$y, NULL, NULL, control)
}

#' Whether a multitask fit is of the model of groups of features
#' @param fit A `slab_multitask` fit.
#' @noRd
has_groups <- function(fit) fit$tasks[[1]]$prior$family == "horseshoe"
