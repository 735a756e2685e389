# From checked rows to a fit. The `rows` are a list of `x` and `y`, and of `weights`, `offset` and
# `random`, which may be `NULL`.

#' @param rows List.
#' @param keep Integer vector.
#' @param model List, from [check_model()], as [fit_numbers()] takes it.
#' @param blur Numeric vector, or `NULL`.
#' @noRd
fit_whole_rows <- function(rows, keep, model, blur = NULL) {
  model$strata <- rows$random[[strata_term]]$labels
  if (!is.null(model$strata) && !model$likelihood$has_baseline) {
    abort(
      "`strata()` asks for a baseline for each stratum, which only cox_ph() has. To adjust for a ",
      "factor, add it as a term and name it in `keep`.", class = "slabep_special_term"
    )
  }
  rows$random[[strata_term]] <- NULL
  if (length(rows$random) == 0) rows["random"] <- list(NULL)
  if (!is.null(rows$random) || !is.null(blur)) model <- with_row_effects(model, rows, blur)
  fit <- model$likelihood$fit_rows(rows$x, rows$y, rows$weights, rows$offset, keep, model)
  refit_failed_rows(fit, rows$x, rows$y, rows$weights, rows$offset, keep, model)
}

#' A model whose rows have random effects or blur, for which a Gaussian response needs sites
#' @inheritParams fit_whole_rows
#' @noRd
with_row_effects <- function(model, rows, blur) {
  are_precisions <- !is.null(model$likelihood$with_sites) && model$weighs != "frequency"
  if (are_precisions && !all(rows$weights %in% 0:1)) {
    abort(
      "The `weights` of gaussian() must here be 0 or 1, or hardhat's frequency weights. ",
      "Random terms take no others, and imputed values no importance weights."
    )
  }
  family <- model$likelihood$with_sites %||% model$family
  if (!is.null(rows$random)) {
    family$random <- vapply(rows$random, function(term) nlevels(droplevels(term$labels)), 1L)
  }
  model$random <- rows$random
  model$blur <- blur
  with_family(model, family, model$given["noise_var"])
}

#' Fit rows that have holes
#'
#' A hole gets its mean given the row's other predictors, which leaves the regression unbiased but
#' adds to that row's noise. A first fit says by how much, and the second allows for it.
#'
#' @inheritParams fit_whole_rows
#' @noRd
fit_holed_rows <- function(rows, keep, model) {
  check_finite(rows$x, is_bad = is.infinite)
  check_bytes(100 * prod(dim(rows$x)), model$control$memory, "Imputing")
  rows <- with_known_responses(rows)
  holed <- as.matrix(rows$x)
  report_empty(holed)
  imputer <- new_imputer(holed[(rows$weights %||% 1) > 0, , drop = FALSE], model$control)
  rows$x <- impute_rows(imputer, rows$x)$x
  fit <- if (anyNA(holed)) {
    first <- replace(model, "control", list(replace(model$control, "loo_refits", 0)))
    first <- suppressWarnings(suppressMessages(fit_whole_rows(rows, keep, first)))
    fit_blurred_rows(rows, keep, model, impute_rows(with_slopes(imputer, first), holed)$blur, first)
  } else {
    fit_whole_rows(rows, keep, model)
  }
  fit$imputer <- c(
    with_slopes(imputer, fit), list(values = sum(is.na(holed)), rows = sum(is.na(rowSums(holed))))
  )
  fit$na.action <- attr(rows, "na.action")
  fit
}

#' The rows that have a response, with the others in the attribute `na.action`
#' @inheritParams fit_whole_rows
#' @noRd
with_known_responses <- function(rows) {
  count <- nrow(rows$x)
  unknown <- if (NROW(rows$y) == count) which(rowSums(as.matrix(is.na(rows$y))) > 0)
  if (length(unknown) == 0) {
    return(rows)
  }
  inform(
    "Leaving out ", length(unknown), " of ", count, " rows, for missing values in `y`.",
    class = "slabep_dropped_rows"
  )
  names(unknown) <- rownames(rows$x)[unknown]
  by_row <- vapply(rows, NROW, 1) == count & names(rows) != "random"
  rows[by_row] <- lapply(rows[by_row], take_rows, -unknown)
  rows["random"] <- list(random_rows(rows$random, -unknown))
  structure(rows, na.action = structure(unknown, class = "omit"))
}

#' Where weights are precisions they can carry the blur, and the rows then need no sites
#' @inheritParams fit_whole_rows
#' @param first A fit that took no account of it.
#' @noRd
fit_blurred_rows <- function(rows, keep, model, blur, first) {
  if (is.null(model$likelihood$with_sites) || !is.null(rows$random) || nzchar(model$weighs)) {
    return(fit_whole_rows(rows, keep, model, blur))
  }
  weights <- rows$weights %||% rep(1, length(blur))
  noise <- stats::sigma(first)^2
  # A noise that was learnt has the blur in it.
  if (first$learnt[["noise_var"]]) {
    noise <- max(noise - mean((weights * blur)[weights > 0]), noise / 10)
  }
  rows$weights <- weights / (1 + weights * blur / max(noise, 1e-300))
  fit_whole_rows(rows, keep, model)
}

#' Name the rows and the columns that have no value at all
#' @param x Plain matrix.
#' @noRd
report_empty <- function(x) {
  columns <- predictor_names(x)[colSums(!is.na(x)) == 0]
  rows <- which(rowSums(!is.na(x)) == 0)
  if (length(columns) > 0) {
    warn(
      "There is no value in ", enumerate(columns), ", so its coefficient is 0.",
      class = "slabep_empty"
    )
  }
  if (length(rows) > 0) {
    warn(
      "No predictor has a value in ", counted(length(rows), "row"), ": ",
      enumerate(rownames(x)[rows] %||% rows, ""), ". Such a row tells only of the mean response.",
      class = "slabep_empty"
    )
  }
}

imputed_line <- function(fit) {
  if (isTRUE(fit$imputer$values > 0)) {
    paste(counted(fit$imputer$values, "value"), "imputed in", counted(fit$imputer$rows, "row"))
  }
}

#' Whether `missing` asks for imputation
#' @param missing Object to check.
#' @noRd
imputes <- function(missing) {
  if (!is.null(missing) && !identical(missing, "impute")) {
    abort_argument(missing, "missing", "NULL or \"impute\"")
  }
  !is.null(missing)
}
