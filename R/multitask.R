#' Several regressions that learn which features matter together
#'
#' Fits each task with a horseshoe prior, under which features whose scales are correlated tend to
#' be relevant in the same tasks. The correlation is learnt from all the tasks, so each borrows from
#' the others even if their relevant features and coefficients differ.
#'
#' @param x A list with one element a task, each as `x` in [slab()], or one such matrix for all the
#'   tasks. Features are matched to the first task's by name, or by position if there are no names.
#' @param y A list of numeric vectors, one a task, or a matrix with one column a task. If both `x`
#'   and `y` have names, tasks are matched by them. `NA` leaves a row out of that task only.
#' @param rank A whole number: roughly how many groups of features there may be. With 0 the features
#'   are independent, as in [slab()] with [prior_horseshoe()] and `method = "ep"`.
#' @param scale,noise_var Positive numbers, one for all tasks or one for each: the horseshoe's scale
#'   and the variance of the noise, in units of `y`. `NULL` learns them.
#' @inheritParams slab
#'
#' @section The model:
#' Coefficient `j` of a task is normal with standard deviation `scale * abs(u[j] / v[j])`. The
#' task's `u` and `v` are independent normal vectors with correlation matrix C, which is `I + P %*%
#' t(P)` scaled to a unit diagonal, for a matrix P of features by `rank`. Only the sizes of C's
#' entries matter, not their signs. A feature alone has the horseshoe prior.
#'
#' Gradient ascent maximizes EP's evidence, summed over the tasks, under three weak priors. The
#' entries of P are normal with standard deviation 2. For responses of unit variance, the logs of
#' each task's `scale` and `noise_var` are normal with standard deviation 1 about their means over
#' the tasks. And the noise has the sampler's prior in [slab()], worth three rows in all.
#'
#' One task can be fitted, but says little about C. A pass costs `(n^2 + rank^2) * d` operations a
#' task. There is no sampler to fall back on: tasks that do not converge are named in a warning.
#'
#' @return A list of class `slab_multitask`. [coef()][summary.slab_multitask] and [pip()] give
#'   matrices of features by tasks; see also [predict()][predict.slab_multitask],
#'   [feature_correlation()], [plot()][plot.slab_multitask], [hyperparameters()] and
#'   [log_evidence()]. Its element `loadings` is the low-rank part of C, and `converged` is `TRUE`
#'   or `FALSE`.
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
slab_multitask <- function(x, y, rank, scale = NULL, noise_var = NULL, intercept = TRUE,
                           standardize = TRUE, control = slab_control()) {
  if (missing(x) || missing(y) || missing(rank)) abort("Give `x`, `y` and the `rank`.")
  control <- resolve_control(control)
  finish <- begin_fit(control)
  on.exit(finish())
  tasks <- new_tasks(
    x, y, check_flag(intercept, "intercept"), check_flag(standardize, "standardize"), control
  )
  features <- tasks[[1]]$problem$scaling$names
  if (check_count(rank, "rank", least = 0) > length(features)) {
    abort_argument(rank, "rank", "at most the number of features, ", length(features))
  }
  check_bytes(200 * rank * length(features), control$memory, "This `rank`")
  given <- rbind(
    scale = task_values(scale, "scale", tasks),
    noise_var = task_values(noise_var, "noise_var", tasks)
  )
  model <- tune_tasks(tasks, given, rank, control)
  warn_if_unsettled(new_multitask(tasks, model, given, control, match.call()))
}

#' @param tasks List, from [new_tasks()].
#' @param model List, from [tune_tasks()].
#' @param given Matrix of `scale` and `noise_var` by task, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @param call The call to record.
#' @noRd
new_multitask <- function(tasks, model, given, control, call) {
  fits <- Map(task_fit, tasks, model$results, list(control))
  hyper <- model$hyper
  learnt <- is.na(given)
  dimnames(hyper) <- dimnames(learnt) <- list(rownames(given), names(tasks))
  flatten <- function(values) {
    unlist(sapply(rownames(values), simplify = FALSE, function(name) {
      is_common <- all(hyper[name, ] == hyper[name, 1])
      if (is_common) values[[name, 1]] else values[name, ]
    }))
  }
  converged <- vapply(fits, `[[`, logical(1), "converged")
  loadings <- t(model$p) / sqrt(1 + colSums(model$p^2))
  rownames(loadings) <- fits[[1]]$scaling$names
  structure(class = "slab_multitask", list(
    format_version = fit_format, call = recorded_call(call, "slab_multitask"), tasks = fits,
    loadings = loadings, hyperparameters = flatten(hyper), learnt = flatten(learnt),
    log_evidence = sum(vapply(fits, `[[`, numeric(1), "log_evidence")),
    converged = all(converged) && model$settled, iterations = model$steps,
    trouble = if (!all(converged)) {
      paste0(
        "EP did not converge for ", enumerate(names(tasks)[!converged]), ", whose estimates may ",
        "be far off. A lower `rank` or a given `noise_var` may help."
      )
    } else if (!model$settled) {
      "The evidence was still rising after `max_iter` steps. Raise it in slab_control()."
    }
  ))
}

#' One task as a `slab` fit, whose prior has the multipliers `stretch` on its scale
#' @param task List, from [new_tasks()].
#' @param result List, from [task_run()], with the root.
#' @param control List, from [resolve_control()].
#' @noRd
task_fit <- function(task, result, control) {
  # The check on pairs of predictors knows only independent priors; the normal one skips it.
  answer <- ep_answer(result, task$problem, prior_normal(), control)
  answer$posterior$stretch <- result$stretch
  model <- check_model(prior_horseshoe(), "ep", NULL, slab_control())
  fit <- new_fit(answer, task$problem, model)
  fit$na.action <- task$na.action
  if (length(task$kinds) > 0) fit$kinds <- task$kinds
  add_rows(fit, task$problem, task$x, task$y, NULL, NULL, control)
}
