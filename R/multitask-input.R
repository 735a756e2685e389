#' The tasks, checked
#' @inheritParams slab_multitask
#' @param control List, from [resolve_control()].
#' @return A named list. Each task has its `x`, `y` and scaled `problem`.
#' @noRd
new_tasks <- function(x, y, intercept, standardize, control) {
  if (is.matrix(y)) y <- as.data.frame(`colnames<-`(y, predictor_names(y, "task")))
  if (!is.list(y)) y <- list(y)
  if (length(y) == 0) abort("`y` has no tasks.")
  given <- names(y) %||% if (is_plain_list(x) && length(x) == length(y)) names(x)
  x <- per_part(x, "x", names(y), length(y), "task")
  labels <- element_names(given, length(y), "task")
  first <- within_part(labels[1], as_predictors(x[[1]]))
  tasks <- Map(x, y, labels, f = function(x, y, label) {
    within_part(label, {
      x <- as_predictors(x)
      if (ncol(x) != ncol(first)) {
        abort(
          "`x` has ", counted(ncol(x), "column"), " but the first task's has ", ncol(first), "."
        )
      }
      if (!is.null(colnames(first)) && !is.null(colnames(x))) {
        x <- select_columns(x, predictor_names(first), "x")
      }
      if (!identical(colnames(x), colnames(first))) colnames(x) <- colnames(first)
      y <- as_row_values(y, "y", nrow(x))
      check_bytes(
        length(labels) * memory_needs(x, prior_normal(), TRUE, control)[["ep"]], control,
        "slab_multitask()"
      )
      problem <- new_problem(x, y, intercept, standardize)
      if (problem$yty == 0) abort("`y` is constant. Leave this task out.")
      list(x = x, y = y, problem = with_gram_if_tall(problem, control))
    })
  })
  stats::setNames(tasks, labels)
}

#' A hyperparameter for each task, `NA` where learnt
#' @param values `NULL`, one number, or one for each task.
#' @param name String. The argument's name.
#' @param tasks List, from [new_tasks()].
#' @noRd
task_values <- function(values, name, tasks) {
  if (length(values) > 1) {
    values <- as.list(values)
    # As hyperparameters() names them.
    if (!is.null(names(values))) names(values) <- sub(paste0("^", name, "[.]"), "", names(values))
  }
  vapply(
    per_part(values, name, names(tasks), length(tasks), "task"), check_hyperparameter, numeric(1),
    name
  )
}
