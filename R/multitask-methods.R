#' The learnt correlation of the features' scales
#'
#' @param fit A fit, from [slab_multitask()].
#' @param features Names, positions or a logical vector: the features to include. `NULL` means all,
#'   which is a large matrix if there are many.
#' @param memory A positive number, or `Inf`: the most gigabytes that the result may take.
#' @return A correlation matrix. Two features tend to be relevant together if their entry is far
#'   from zero. Its sign means nothing, and says nothing of the signs of their coefficients.
#' @examples
#' fit <- slab_multitask(mtcars[c("wt", "hp", "disp", "drat")], mtcars[c("mpg", "qsec")], rank = 1)
#' round(feature_correlation(fit), 2)
#' @family multitask functions
#' @export
feature_correlation <- function(fit, features = NULL, memory = 8) {
  loadings <- check_fit(fit, "slab_multitask")$loadings
  if (!has_groups(fit)) abort("This fit has no groups of features. Give slab_multitask() a `rank`.")
  if (!is.null(features)) {
    chosen <- as_columns(features, "features", t(loadings), as_given = TRUE)
    loadings <- loadings[chosen, , drop = FALSE]
  }
  check_result_size(nrow(loadings), nrow(loadings), memory)
  correlation <- tcrossprod(loadings)
  diag(correlation) <- 1
  correlation
}

#' A matrix with one column a task
#' @param fit A `slab_multitask` fit.
#' @param read Function of a `slab` fit.
#' @param ... Its other arguments.
#' @noRd
by_task <- function(fit, read, ...) {
  do.call(cbind, lapply(check_fit(fit, "slab_multitask")$tasks, read, ...))
}

#' @rdname pip
#' @export
pip.slab_multitask <- function(fit, threshold = 0.1, ...) { # nolint: object_name_linter. A method.
  by_task(fit, pip, threshold, ...)
}

#' Predictions for several tasks
#'
#' @param object A fit, from [slab_multitask()].
#' @param newdata New rows, as in [predict.slab()], for every task; a list of such, one for each
#'   task or named after some; or `NULL` for the rows that were fitted.
#' @param ... Other arguments of [predict.slab()], such as `interval`, or of [fitted.slab()].
#' @return A named list with one element a task, each as for a fit from [slab()]. `sigma()`,
#'   `deviance()` and `nobs()` give a named vector.
#' @examples
#' fit <- slab_multitask(mtcars[c("wt", "hp", "disp", "drat")], mtcars[c("mpg", "qsec")], rank = 1)
#' predict(fit, mtcars[1:2, ], interval = "prediction")
#' @family multitask functions
#' @export
predict.slab_multitask <- function(object, newdata = NULL, ...) {
  tasks <- check_fit(object, "slab_multitask")$tasks
  if (is_plain_list(newdata) && !is.null(names(newdata))) {
    tasks <- tasks[match_entries("newdata", names(newdata), length(newdata), names(tasks), "task")]
  }
  newdata <- per_part(newdata, "newdata", NULL, length(tasks), "task")
  Map(
    function(task, rows, label) within_part(label, stats::predict(task, rows, ...)), tasks, newdata,
    names(tasks)
  )
}

#' @rdname predict.slab_multitask
#' @export
fitted.slab_multitask <- function(object, ...) {
  lapply(check_fit(object, "slab_multitask")$tasks, stats::fitted, ...)
}

#' @rdname predict.slab_multitask
#' @export
residuals.slab_multitask <- function(object, ...) {
  lapply(check_fit(object, "slab_multitask")$tasks, stats::residuals, ...)
}

#' @rdname predict.slab_multitask
#' @export
sigma.slab_multitask <- function(object, ...) by_task(object, stats::sigma)[1, ]

#' @rdname predict.slab_multitask
#' @export
deviance.slab_multitask <- function(object, ...) by_task(object, stats::deviance)[1, ]

#' @rdname predict.slab_multitask
#' @export
nobs.slab_multitask <- function(object, ...) by_task(object, stats::nobs)[1, ]

#' Print, summarize and read a multitask fit
#'
#' @param object A fit, from [slab_multitask()].
#' @param x A fit, or its summary.
#' @param intercept `TRUE` or `FALSE`: whether to put any intercepts in a first row.
#' @param top A whole number: how many tasks and features to print.
#' @param ... Ignored.
#' @return `coef()` gives the posterior means, features by tasks, on the original scale. `summary()`
#'   gives a list of class `summary.slab_multitask` with two data frames. `tasks` has each one's
#'   `rows`, `scale`, `noise_var`, expected number of `relevant` features (the sum of [pip()]),
#'   `log_evidence` and whether it `converged`. `features` has each one's expected number of
#'   `tasks`, most first, and the share of the variance of its `u` and `v` that it has in `common`
#'   with others. `print()` returns `x`, invisibly.
#' @examples
#' fit <- slab_multitask(mtcars[c("wt", "hp", "disp", "drat")], mtcars[c("mpg", "qsec")], rank = 1)
#' coef(fit, intercept = TRUE)
#' summary(fit)
#' @family multitask functions
#' @export
summary.slab_multitask <- function(object, ...) {
  warn_unused(...)
  probability <- pip(object)
  part <- function(name) t(by_task(object, `[[`, name))
  tasks <- data.frame(
    rows = drop(by_task(object, stats::nobs)), part("hyperparameters"),
    relevant = colSums(probability),
    log_evidence = part("log_evidence"), converged = part("converged")
  )
  features <- data.frame(
    tasks = rowSums(probability), common = rowSums(object$loadings^2),
    row.names = make.unique(rownames(probability))
  )
  structure(
    list(
      overview = multitask_overview(object), tasks = tasks,
      features = features[order(-features$tasks), ]
    ),
    class = "summary.slab_multitask"
  )
}

#' @rdname summary.slab_multitask
#' @export
coef.slab_multitask <- function(object, intercept = FALSE, ...) {
  warn_unused(...)
  all <- by_task(object, stats::coef)
  drops_first <- !check_flag(intercept, "intercept") && object$tasks[[1]]$scaling$intercept
  all[seq(1 + drops_first, nrow(all)), , drop = FALSE]
}

#' @rdname summary.slab_multitask
#' @export
print.slab_multitask <- function(x, ...) {
  cat(multitask_overview(check_fit(x, "slab_multitask")), sep = "\n")
  invisible(x)
}

#' @rdname summary.slab_multitask
#' @export
print.summary.slab_multitask <- function(x, top = 10, ...) {
  top <- check_count(top, "top")
  cat(x$overview, sep = "\n")
  for (name in c("tasks", "features")) {
    cat("\n")
    print(utils::head(x[[name]], top), digits = 3)
    if (nrow(x[[name]]) > top) cat("... and", nrow(x[[name]]) - top, "more", paste0(name, "\n"))
  }
  invisible(x)
}

#' The lines that describe a multitask fit
#' @param fit A `slab_multitask` fit.
#' @noRd
multitask_overview <- function(fit) {
  hyper <- by_task(fit, hyperparameters)
  span <- function(values) {
    paste(unique(vapply(range(values), format, "", digits = 3)), collapse = " to ")
  }
  wrap_lines(c(
    paste0(
      if (has_groups(fit)) "Horseshoe" else "Joint", " regression of ",
      counted(length(fit$tasks), "task"), " on ", counted(nrow(fit$loadings), "feature"),
      if (has_groups(fit)) {
        paste(", with a correlation of rank", ncol(fit$loadings))
      } else {
        ", with shared rows"
      }
    ),
    if (fit$converged) {
      sprintf(
        "Converged after %s; log evidence %.2f", counted(fit$iterations, "step"), fit$log_evidence
      )
    } else {
      paste("DID NOT CONVERGE.", fit$trouble)
    },
    paste(rownames(hyper), "=", apply(hyper, 1, span), collapse = ", "),
    if (length(fit$narrowed) > 0) {
      paste0(
        "Caution: EP converged for ", enumerate(fit$narrowed), " only with narrower sites, which ",
        "shrink the doubtful features too much."
      )
    },
    dropped_line(unlist(lapply(fit$tasks, `[[`, "na.action")))
  ))
}

#' Plot a multitask fit
#'
#' @param x A fit, from [slab_multitask()].
#' @param which A character vector of heat maps, drawn side by side: the size of the learnt
#'   `"correlation"`, or each feature's `"pip"` in each task. `NULL` is the first that the fit has.
#' @param features Names, positions or a logical vector: the features to show. `NULL` shows all, or
#'   the 100 that are relevant in most tasks.
#' @param cluster `TRUE` or `FALSE`: whether to put correlated features side by side.
#' @param ... Must be empty.
#' @return `x`, invisibly.
#' @examples
#' fit <- slab_multitask(mtcars[c("wt", "hp", "disp", "drat")], mtcars[c("mpg", "qsec")], rank = 1)
#' plot(fit, c("correlation", "pip"))
#' @family multitask functions
#' @export
plot.slab_multitask <- function(x, which = NULL, features = NULL, cluster = FALSE, ...) {
  check_no_dots(...)
  probability <- pip(x)
  which <- check_choices(
    which %||% if (has_groups(x)) "correlation" else "pip",
    "which", c("correlation", "pip")
  )
  shown <- as_columns(
    features %||% sort(utils::head(order(-rowSums(probability)), 100)), "features", t(probability)
  )
  if (length(shown) == 0) abort("`features` chooses none.")
  size <- if (has_groups(x) || "correlation" %in% which) abs(feature_correlation(x, shown))
  order <- if (check_flag(cluster, "cluster") && NROW(size) > 2) {
    stats::hclust(stats::as.dist(1 - size), "average")$order
  } else {
    seq_along(shown)
  }
  side_by_side(which, function(name) {
    if (name == "pip") {
      draw_heat_map(probability[shown[order], , drop = FALSE], exceedance_label, 1)
    } else {
      draw_heat_map(size[order, order, drop = FALSE], "Size of the correlation", 1)
    }
  })
  invisible(x)
}
