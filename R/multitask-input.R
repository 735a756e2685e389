#' The tasks, checked
#' @param x A list with one element a task, each as `x` in [slab()], or one such matrix for all the
#'   tasks.
#' @param y A list of numeric vectors, one a task, or a matrix with one column a task.
#' @param intercept,standardize `TRUE` or `FALSE`.
#' @param control List, from [resolve_control()].
#' @return A named list. Each task has its `x`, `y`, scaled `problem`, the `kinds` of its columns,
#'   and in `na.action` any rows that were left out.
#' @noRd
new_tasks <- function(x, y, intercept, standardize, control) {
  y <- as_responses(y)
  given <- names(y) %||% if (is_plain_list(x) && length(x) == length(y)) names(x)
  x <- per_part(x, "x", names(y), length(y), "task")
  labels <- element_names(given, length(y), "task")
  # The first task that names its features gives their order.
  lead <- c(which(!vapply(x, function(x) is.null(colnames(x)), logical(1))), 1)[1]
  kinds <- column_kinds(x[[lead]])
  first <- within_part(labels[lead], as_predictors(x[[lead]]))
  tasks <- Map(x, y, labels, f = function(x, y, label) {
    within_part(label, {
      task <- task_rows(task_features(like_columns(x, kinds, "x"), first), y)
      needs <- memory_needs(task$x, prior_normal(), TRUE, control)[["ep"]]
      check_bytes(length(labels) * needs, control$memory, "slab_multitask()")
      problem <- new_problem(task$x, task$y, intercept, standardize)
      if (problem$yty == 0) abort("`y` is constant. Leave this task out.")
      c(task, list(problem = with_gram_if_tall(problem, control), kinds = kinds))
    })
  })
  dropped <- lengths(lapply(tasks, `[[`, "na.action"))
  if (any(dropped > 0)) {
    inform(
      "Leaving out ", counted(sum(dropped), "missing response"), ", in ",
      enumerate(labels[dropped > 0]), ".",
      class = "slabep_dropped_rows"
    )
  }
  stats::setNames(tasks, labels)
}

#' A plain list with the response of each task, named by its rows where they have names
#' @param y A list of numeric vectors, one a task, or a matrix with one column a task.
#' @noRd
as_responses <- function(y) {
  if (inherits(y, "Matrix")) y <- as.matrix(y)
  rows <- if (length(dim(y)) == 2) row_names(y)
  if (is.matrix(y) && !inherits(y, "Surv")) {
    y <- as.data.frame(`dimnames<-`(decoded(y), list(NULL, predictor_names(y, "task"))))
  }
  y <- if (is.list(y)) as_plain_list(y) else list(y)
  if (length(y) == 0) abort("`y` has no tasks.")
  if (is.null(rows)) y else lapply(y, function(y) if (NCOL(y) == 1) `names<-`(y, rows) else y)
}

#' One task's features, in the order of the first task's
#' @param x One task's features, as given.
#' @param first Matrix, whose columns they must have.
#' @noRd
task_features <- function(x, first) {
  x <- as_predictors(x)
  if (ncol(x) != ncol(first)) {
    abort("`x` has ", counted(ncol(x), "column"), " but the first task's has ", ncol(first), ".")
  }
  if (!is.null(colnames(x))) x <- select_columns(x, predictor_names(first), "x")
  if (!identical(colnames(x), colnames(first))) colnames(x) <- colnames(first)
  x
}

#' One task's `x` and `y` on the rows that have a response
#' @param x Matrix.
#' @param y Its response, as given.
#' @noRd
task_rows <- function(x, y) {
  y <- check_row_values(in_order(y, "y", list(x = rownames(x))), "y", nrow(x), "x")
  y <- as.vector(as_numbers(y, "y"))
  absent <- which(is.na(y))
  as_row_values(replace(y, absent, 0), "y", nrow(x))
  warn_of_outliers(y, "y", rownames(x))
  if (length(absent) == 0) {
    return(list(x = x, y = y))
  }
  if (length(absent) == length(y)) abort("`y` is missing in every row. Leave this task out.")
  class(absent) <- "omit"
  # The rows that are left can then be told by their names.
  rownames(x) <- rownames(x) %||% seq_len(nrow(x))
  list(x = x[-absent, , drop = FALSE], y = y[-absent], na.action = absent)
}

#' A hyperparameter for each task, `NA` where learnt
#' @param values `NULL`, one number, or one for each task.
#' @param name String. The argument's name.
#' @param tasks List, from [new_tasks()].
#' @noRd
task_values <- function(values, name, tasks) {
  if (length(values) > 1 || isTRUE(names(values) %in% names(tasks))) {
    values <- as.list(values)
    # As hyperparameters() names them.
    if (!is.null(names(values))) names(values) <- sub(paste0("^", name, "[.]"), "", names(values))
  }
  vapply(
    per_part(values, name, names(tasks), length(tasks), "task"), check_hyperparameter, numeric(1),
    name
  )
}
