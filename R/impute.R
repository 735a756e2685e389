# `missing = "impute"`: multiple imputation of the predictors. The other files of this name hold
# the model of the predictors (`-factors`, `-relations`), the variables behind a formula's columns
# (`-sources`), the draws of the missing values (`-chain`, `-response`), and the pooling of the fits
# (`-pool`).

#' Missing data: multiple imputation of the predictors
#'
#' With `missing = "impute"`, [slab()] uses rows whose predictors have missing values. It draws
#' those values several times, fits each completed data set, and pools the fits as components of one
#' posterior. Probabilities and intervals then include the uncertainty of the imputation. A row
#' without a response is left out, and a row or a column without any value draws a warning of class
#' `slabep_empty`.
#'
#' @section Assumptions:
#' Values must be missing at random: whether one is missing may depend on the response and on the
#' observed predictors, but not on the value itself. The predictors must be related about linearly.
#'
#' @section The imputation model:
#' Each variable is predicted from the others by a factor model, whose size is chosen on entries
#' that it hides from itself, and by a sparse regression on up to six neighbours. The response
#' enters by the model's own likelihood, under a sparse prior whose coefficients are drawn in turn
#' with the missing values (Bartlett et al. 2015). That step ignores a kinship, and any weights but
#' those of `gaussian()`. For [multiclass()] and [binomial_step()] it uses linear regressions of the
#' classes.
#'
#' With a formula, a factor is imputed as one of its levels. A variable that is transformed or in an
#' interaction is given one of its observed quantiles, and its columns are then built again. If a
#' term depends on more than its own row, as `I(x - mean(x))` does, the columns are imputed as
#' numbers.
#'
#' @section New rows:
#' [predict()][predict.slab], the held-out rows of [slab_cv()], and fitted and leave-one-out values
#' do not use a row's response. A missing value gets its mean given the row's other predictors, and
#' its variance widens the row's interval.
#'
#' @section The number of imputations:
#' There are five, unless `imputations` in [slab_control()] says otherwise. The error from so few is
#' not part of the fit's `error`. The printed fit gives the largest standard error that it causes in
#' a probability; raise `imputations` before you report a doubtful one, or where over a third of an
#' important predictor is missing. The [log_evidence()] is rough, and each point of [pip_path()]
#' comes from one imputation.
#'
#' @references Bartlett, J. W., Seaman, S. R., White, I. R. and Carpenter, J. R. (2015). Multiple
#'   imputation of covariates by fully conditional specification: accommodating the substantive
#'   model.
#'   *Statistical Methods in Medical Research*, 24, 462-487.
#' @examples
#' set.seed(1)
#' fit <- slab(Temp ~ ., airquality, missing = "impute")
#' fit
#' predict(fit, airquality[4:6, ], interval = "confidence")
#' @name slab-missing
#' @concept missing values
#' @concept missing data
NULL

#' Fit rows whose predictors may have missing values
#' @param rows List.
#' @param keep Integer vector.
#' @param model List, from [check_model()], as [fit_gaussian()] takes it.
#' @noRd
fit_imputed <- function(rows, keep, model) {
  check_finite(rows$x, is_bad = is.infinite)
  bytes <- (100 + 30 * model$control$imputations) * prod(dim(rows$x))
  check_bytes(bytes, model$control$memory, "Imputing")
  rows <- with_known_responses(rows)
  x <- as.matrix(rows$x)
  report_empty(x)
  variables <- variable_matrix(rows$sources, x, rows$sources$data)
  is_fitted <- rep_len((rows$weights %||% 1) > 0, nrow(x))
  imputer <- new_imputer(variables[is_fitted, , drop = FALSE], model$control)
  imputer$sources <- rows$sources[names(rows$sources) != "data"]
  fit <- if (anyNA(x)) {
    completed <- draw_imputations(imputer, variables, replace(rows, "x", list(x)), keep, model)
    # Where the response decides what is missing, the observed values alone give a biased model.
    imputer <- c(
      new_imputer(completed$variables, model$control, imputer),
      imputer["sources"][!is.null(rows$sources)]
    )
    pool_imputations(completed$designs, imputer, rows, keep, model)
  } else {
    whole <- fit_complete_rows(rows, keep, model)
    replace(whole, "imputer", list(with_slopes(imputer, whole)))
  }
  sources <- rows$sources
  values <- sum(is.na(x[, sources$direct %||% TRUE]), is.na(sources$data[names(sources$variables)]))
  fit$imputer[c("values", "rows")] <- list(values, sum(is.na(rowSums(x))))
  fit$na.action <- attr(rows, "na.action")
  fit
}

#' Rows with each missing predictor at its mean given the row's others, and not its response
#' @param imputer List, from [new_imputer()].
#' @param x Matrix, from [as_predictors()].
#' @param data The data frame behind it, if the imputer has `sources`.
#' @return A list of `x`, and the `imputation_var` that this leaves in each row's linear predictor
#'   if the imputer has slopes.
#' @noRd
impute_rows <- function(imputer, x, data = NULL) {
  incomplete <- which(is.na(Matrix::rowSums(x)))
  imputation_var <- numeric(nrow(x))
  if (length(incomplete) == 0) {
    return(list(x = x, imputation_var = imputation_var))
  }
  sources <- imputer$sources
  if (!is.null(sources)) data <- source_data(sources, data)[incomplete, , drop = FALSE]
  variables <- variable_matrix(sources, as.matrix(x[incomplete, , drop = FALSE]), data)
  is_missing <- is.na(variables)
  z <- standardized(imputer, variables)
  filled <- with_relations(
    imputer, fill_rows(c(imputer, list(mean = 0)), z, imputer$slopes %||% numeric(ncol(z))), z
  )
  variables[is_missing] <- unstandardized(imputer, filled$z)[is_missing]
  direct <- sources$direct %||% seq_len(ncol(x))
  x[incomplete, direct] <- variables[, seq_along(direct)]
  imputation_var[incomplete] <- filled$shared + drop(
    filled$residual_var %*% (imputer$squares %||% numeric(ncol(z)))
  )
  if (!is.null(sources)) {
    derived <- expected_columns(
      imputer, data, variables, scale_columns(sqrt(filled$variance), imputer$scale)
    )
    x[incomplete, sources$derived] <- derived$mean
    imputation_var[incomplete] <- imputation_var[incomplete] + derived$link_var
  }
  list(x = x, imputation_var = imputation_var)
}

#' Variables on the imputer's scale
#' @param imputer List, from [new_imputer()].
#' @param variables Matrix.
#' @noRd
standardized <- function(imputer, variables) {
  scale_columns(
    sweep(variables, 2, imputer$centre), ifelse(imputer$scale > 0, 1 / imputer$scale, 0)
  )
}

#' Variables back on their own scale
#' @param imputer List, from [new_imputer()].
#' @param z Matrix.
#' @noRd
unstandardized <- function(imputer, z) {
  sweep(scale_columns(z, imputer$scale), 2, imputer$centre, `+`)
}

#' An imputer that knows a fit's coefficients. Those of several classes count by their mean square.
#' @param imputer List, from [new_imputer()].
#' @param fit A `slab` fit.
#' @noRd
with_slopes <- function(imputer, fit) {
  fits <- class_fits(fit)
  predictors <- fit$scaling$intercept + seq_along(fit$scaling$names)
  by_class <- function(value) do.call(cbind, lapply(fits, value))[predictors, , drop = FALSE]
  means <- unname(by_class(stats::coef))
  slopes <- ifelse(means[, 1] < 0, -1, 1) * sqrt(rowMeans(means^2))
  squares <- slopes^2 + unname(rowMeans(by_class(coefficient_sds)^2))
  direct <- imputer$sources$direct %||% seq_along(slopes)
  of_variables <- function(values) replace(0 * imputer$scale, seq_along(direct), values[direct])
  imputer$slopes <- of_variables(slopes) * imputer$scale
  imputer$squares <- of_variables(squares) * imputer$scale^2
  imputer$derived_slopes <- if (!is.null(imputer$sources)) slopes[imputer$sources$derived]
  imputer
}

#' The rows that have a response, with the others in the attribute `na.action`
#' @param rows List.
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
  by_row <- vapply(rows, NROW, 1) == count & !names(rows) %in% c("random", "sources")
  rows[by_row] <- lapply(rows[by_row], take_rows, -unknown)
  rows["random"] <- list(random_rows(rows$random, -unknown))
  if (!is.null(rows$sources)) rows$sources$data <- take_rows(rows$sources$data, -unknown)
  structure(rows, na.action = structure(unknown, class = "omit"))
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

#' The line of a printed fit on its imputations, or `NULL`
#' @param fit A `slab` fit.
#' @noRd
imputed_line <- function(fit) {
  imputer <- fit$imputer
  if (isTRUE(imputer$values > 0)) {
    paste0(
      counted(imputer$values, "value"), " imputed in ", counted(imputer$rows, "row"),
      if (!is.null(imputer$count)) paste0("; the fit pools ", counted(imputer$count, "imputation"))
    )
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
