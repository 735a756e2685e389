# Dividing the rows into folds, and the work of one fold.

#' The folds of every repeat
#' @param design List with `x`, `folds` and any `group`.
#' @param repeats The argument of [slab_cv()].
#' @param strata Numbers, which random folds of single rows share out evenly.
#' @return A list: the rows of all the `tests`, the `repetition` that each belongs to, each row's
#'   `fold` in the first, and any `clusters` of rows that may not be independent.
#' @noRd
plan_folds <- function(design, repeats, strata) {
  n <- nrow(design$x)
  folds <- design$folds
  if (is.data.frame(folds) && length(folds) == 1) folds <- folds[[1]]
  repeats <- check_count(repeats, "repeats")
  if (repeats > 1000) abort_argument(repeats, "repeats", "at most 1000")
  clusters <- if (!is.null(design$group)) as_fold_factor(design$group, "group", n)
  if (length(folds) == 1) {
    most <- if (is.null(clusters)) n else nlevels(clusters)
    if (!is_number(folds) || !folds %in% seq_len(most)[-1]) {
      abort_argument(folds, "folds", "a count from 2 to ", most, ", or a label for each row")
    }
    draws <- replicate(repeats, draw_folds(folds, rep_len(strata, n), clusters), simplify = FALSE)
  } else {
    if (repeats > 1) abort("`repeats` needs `folds` to be a count, so that they can be redrawn.")
    draws <- list(as_fold_factor(folds, "folds", n))
  }
  tests <- lapply(draws, split, x = seq_len(n))
  if (repeats > 1) names(tests) <- seq_len(repeats)
  list(
    tests = unlist(tests, recursive = FALSE), repetition = rep(seq_len(repeats), lengths(tests)),
    fold = draws[[1]], clusters = clusters %||% if (length(folds) > 1) draws[[1]]
  )
}

#' Each row's fold, as a factor, dealt at random
#' @param count Integer. The number of folds.
#' @param strata Numeric vector, one a row.
#' @param clusters Factor or `NULL`. They are dealt whole, in order of size.
#' @noRd
draw_folds <- function(count, strata, clusters) {
  if (!is.null(clusters)) {
    return(draw_folds(count, -tabulate(clusters), NULL)[clusters])
  }
  n <- length(strata)
  factor(replace(integer(n), order(strata, stats::runif(n)), rep_len(sample.int(count), n)))
}

#' A label for each row, as a factor of two or more levels
#' @param labels The argument.
#' @param name String. Its name.
#' @param n Integer. The number of rows.
#' @noRd
as_fold_factor <- function(labels, name, n) {
  if (!is.atomic(labels) || length(labels) != n) {
    abort_argument(
      labels, name, if (name == "folds") "a count, or ", "a vector with a label for each of the ",
      n, " rows"
    )
  }
  if (anyNA(labels)) abort("`", name, "` has no label for row ", which(is.na(labels))[1], ".")
  labels <- unname(factor(labels))
  if (nlevels(labels) < 2) {
    abort("`", name, "` gives every row the same label. It needs two or more.")
  }
  labels
}

#' A list of folds as a label for each row. Any other form of `folds` is returned as it is.
#' @param folds The argument of [slab_cv()].
#' @param n Integer. The number of rows.
#' @noRd
fold_labels <- function(folds, n) {
  if (!is.list(folds) || is.data.frame(folds)) {
    return(folds)
  }
  rows <- unlist(folds, use.names = FALSE)
  if (!is.numeric(rows) || length(rows) != n || !setequal(rows, seq_len(n))) {
    abort(
      "A list of `folds` must hold the numbers of the rows that each leaves out, with each of the ",
      n, " rows once. For repeated folds, use `repeats`."
    )
  }
  names <- make.unique(as.character(names(folds) %||% seq_along(folds)))
  factor(rep(names, lengths(folds)), names)[order(rows)]
}

#' The `folds` or the `group` of a formula method, for the rows that it fits, or else `NULL`
#' @param arguments List, from [row_arguments()].
#' @param name String. Which of them.
#' @param design List, from [formula_design()].
#' @param data From [formula_data()].
#' @param formula A formula.
#' @noRd
labels_of_data <- function(arguments, name, design, data, formula) {
  argument <- arguments[[name]]
  labels <- if (!is.null(argument)) {
    fold_labels(formula_argument(argument[[1]], argument[[2]](), name, data, formula), design$total)
  }
  if (NROW(labels) <= 1) {
    return(labels)
  }
  if (NROW(labels) != design$total) {
    abort(
      "`", name, "` has ", counted(NROW(labels), "label"), " but `data` has ", design$total,
      " rows."
    )
  }
  owners <- list(data = if (is.data.frame(data)) row_names(data))
  take_rows(in_order(labels, name, owners), design$rows)
}

#' The `predictors_of` of [cross_validate()] for a formula, whose bases see only the training rows
#' @param formula A formula.
#' @param data From [formula_data()].
#' @param design List, from [formula_design()].
#' @param limit Number. Gigabytes.
#' @noRd
formula_splitter <- function(formula, data, design, limit) {
  home <- if (is.environment(data)) data else environment(formula)
  if (!is.list(data)) data <- NULL
  owners <- list(data = if (is.data.frame(data)) row_names(data))
  is_data <- function(value) !is.function(value) && NROW(value) == design$total
  names <- setdiff(all.vars(formula), c(".", names(data)))
  found <- mget(names, home, ifnotfound = list(NULL), inherits = TRUE)
  outside <- Filter(function(value) !is.environment(value) && holds(value, is_data), found)
  outside <- Map(in_order, outside, names(outside), list(owners))
  some <- function(columns, rows) {
    if (is.data.frame(columns)) {
      return(take_rows(columns, design$rows[rows]))
    }
    lapply(columns, function(value) {
      if (is_data(value)) {
        return(take_rows(value, design$rows[rows]))
      }
      if (identical(class(value), "list")) some(value, rows) else value
    })
  }
  formula <- split_bars(formula)$formula
  if (!is.null(data)) data[design$label_columns] <- NULL
  function(train, test) {
    environment(formula) <- list2env(some(outside, train), parent = home)
    # A baseline hazard codes factors as an intercept does, which `has_intercept` has recorded.
    training <- suppressMessages(classes = "slabep_collinear_interaction", formula_design(
      formula, if (!is.null(data)) some(data, train), home, limit,
      na_action = NULL, levels = design$coding$levels, keeps_missing = TRUE,
      has_baseline = design$has_intercept, by_terms = !is.null(design$coding$basis)
    ))
    variables <- c(some(data, test), some(outside, test))
    # Without any variable, nothing would tell how many rows there are.
    has_columns <- ncol(training$x) > 0
    test <- if (has_columns) formula_rows(training, variables)$x else take_rows(design$x, test)
    # A fold is fitted as a matrix, so imputing from the variables needs them beside its columns.
    if (anyNA(test)) attr(test, "variables") <- variables
    list(train = training$x, test = test)
  }
}

#' The `train` and `test` parts of a design, or the `error` that stopped them being made
#' @param design List of `x`, `y` and `folds`, and any `group`, `weights` and `offset`, for all the
#'   rows.
#' @param predictors_of Function of the `train` and `test` rows, giving a matrix for each.
#' @param test Integer vector.
#' @noRd
fold_data <- function(design, predictors_of, test) {
  train <- seq_len(nrow(design$x))[-test]
  x <- tryCatch(predictors_of(train, test), error = identity)
  if (inherits(x, "error")) {
    return(list(error = conditionMessage(x)))
  }
  part <- function(x, rows) {
    by_row <- lapply(design[intersect(c("y", "weights", "offset"), names(design))], take_rows, rows)
    c(
      list(x = x, has_intercept = design$has_intercept, random = random_rows(design$random, rows)),
      by_row
    )
  }
  list(train = part(x$train, train), test = part(x$test, test))
}

#' The settings for the fits of the folds, which need neither exact probabilities nor the evidence
#' @param control List, from [resolve_control()].
#' @param asked The `slab_control` that it came from.
#' @noRd
fold_control <- function(control, asked) {
  settings <- replace(worker_control(control), "error", prediction_error(asked))
  structure(settings, is_discarded = TRUE)
}

#' Fit without one fold, and predict it
#' @param job List, as made in [cross_validate()].
#' @return A list of the held-out `rows`, the fit's `pip` and any [small_fold()], or else an
#'   `error`; and any `warning`.
#' @noRd
run_fold <- function(job) {
  if (!is.null(job$error)) {
    return(job["error"])
  }
  heard <- character()
  note <- function(condition) {
    heard <<- c(heard, conditionMessage(condition))
    invokeRestart("muffleWarning")
  }
  attempt <- function() {
    keep <- independent_columns(job$train$x, job$keep)
    fit <- do.call(fit_design, c(list(job$train, keep = keep), job$arguments))
    test <- c(job$test, list(labels = lapply(job$test$random, `[[`, "labels")))
    settings <- c(job$settings, centre = mean(training_rows(fit)$mean))
    list(
      rows = held_out_rows(fit, test, settings), pip = pip(fit),
      small = if (!isFALSE(settings$small)) small_fold(fit, job$train, test, settings)
    )
  }
  result <- tryCatch(
    withCallingHandlers(with_seed(job$seed, job$rng, suppressMessages(attempt())), warning = note),
    error = function(error) list(error = conditionMessage(error))
  )
  c(result, list(warning = heard[1]))
}

#' The held-out `rows` of a fold's small model, and as its `pip` which predictors it holds
#' @param fit A `slab` fit.
#' @param train,test Lists, from [fold_data()].
#' @param settings List, as for [held_out_rows()], with `small` as in [slab_cv()].
#' @noRd
small_fold <- function(fit, train, test, settings) {
  size <- if (!isTRUE(settings$small)) settings$small
  small <- slab_project(fit, train$x, size, offset = train$offset, weights = train$weights)
  names <- fit$scaling$names
  list(
    rows = held_out_rows(small, test, settings),
    pip = stats::setNames(as.double(seq_along(names) %in% small$columns), names)
  )
}

#' Those of some columns that the earlier ones and an intercept leave something of
#' @param x Matrix.
#' @param columns Integer vector.
#' @noRd
independent_columns <- function(x, columns) {
  centred <- scale(as.matrix(x[, columns, drop = FALSE]), scale = FALSE)
  factors <- qr(replace(centred, is.na(centred), 0))
  columns[sort(factors$pivot[seq_len(factors$rank)])]
}
