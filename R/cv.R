# nolint start: object_name_linter. Methods of slab_cv(), with the arguments of lm().

#' Cross-validation
#'
#' Fits the model without each fold of rows in turn, and measures how well it predicts that fold.
#' All that [slab()] learns is learnt again each time: the scaling of the columns, a formula's
#' bases such as [poly()], the hyperparameters and the selection. Anything that you did to `x`
#' beforehand with the help of `y`, such as keeping its most correlated columns, is not, and makes
#' the result too good.
#'
#' @inheritParams slab
#' @param ... Other arguments of [slab()].
#' @param folds A whole number: how many folds to draw at random, each with its share of every class
#'   and of the events. Or a vector with a label for each row, such as its centre: rows with the
#'   same label are left out together. With a formula it may be a column of `data`. Or a list with
#'   the numbers of each fold's rows, in which every row is once.
#' @param group A vector with a label for each row, such as its subject or its matched set. Folds
#'   that are drawn at random then hold whole groups. With a formula it may be a column of `data`.
#' @param repeats A whole number: how many times to draw the folds. The measures are averaged.
#' @param small `TRUE`, or a whole number for the `size` of [slab_project()]: also choose a small
#'   model in each fold, and validate that.
#' @param times A numeric vector: the times at which predicted survival is judged.
#' @param level A number between 0 and 1: the probability of the prediction intervals whose coverage
#'   is measured.
#'
#' @section Measures:
#' | Response | Measures |
#' |:--|:--|
#' | Numbers | `squared_error`, `r_squared`, `log_loss`, `coverage` |
#' | Two classes | `log_loss`, `auc`, `misclassified`, `brier`, `calibration_gap` and `_slope` |
#' | Counts | `deviance`, `log_loss`, `coverage` |
#' | Ordered classes | `log_loss`, `concordance`, `absolute_error` in class numbers |
#' | Several classes | `log_loss`, `misclassified`, `brier` summed over the classes |
#' | Times | `concordance`, `log_loss`, `coverage` |
#' | Cox's model | `concordance` within strata, `deviance` of the numbers of events |
#' | Binomial counts | `log_loss`, `deviance` |
#'
#' Each is a mean over the rows, weighted by any `weights`.
#' * `log_loss` is minus the log density of a response. A class that a fold's fit never saw gets
#'   the probability of one more row.
#' * `auc` and `concordance` rank the rows by their linear predictors, less the mean of those that
#'   were fitted. Without that, the folds' intercepts would bias them downward.
#' * `calibration_gap` is the share of the second class less its mean probability, and should be 0.
#'   `calibration_slope` is that of a logistic regression on the log odds, and should be 1.
#' * `deviance` is Poisson's under both families. Intervals of counts cover more than `level`.
#' * At each of the `times`, survival gets a `brier` score, a cumulative and dynamic `auc`, and a
#'   `calibration_gap`: the Kaplan-Meier risk less the mean predicted one. Rows are weighted by the
#'   inverse of their probability of being uncensored, which must not depend on the predictors.
#' * A stratum that a fold's fit never saw has no baseline. Its rows count in `concordance` alone.
#'
#' The standard errors are those of means over the rows, or over the labels of `group` or `folds` if
#' that gives more. They leave out how the fits would vary with other training data, so they are
#' somewhat small.
#'
#' @section Accuracy of the folds:
#' Predictions settle long before inclusion probabilities do. So each fold is fitted with an `error`
#' of 0.25, unless you give one in [slab_control()]. Do that if the `selection` must be as exact as
#' a fit's own probabilities. Do it also for spectra with little noise: their posterior can have two
#' modes, and a fold's short chains may stay in the one that predicts worse, so that the loss is
#' much overstated.
#'
#' @section Folds that fail:
#' A factor's level that is in no training row gets a coefficient of zero. A fold whose fit fails,
#' as when only one class is left, is reported in a warning of class `slabep_failed_folds`. Its rows
#' have no predictions, and the measures are of the others.
#'
#' @section Parallel work:
#' The folds run under any [future::plan()] that is set, with the same result as without one. Call
#' [set.seed()] first to make that reproducible.
#'
#' @return A list of class `slab_cv`, for [print()][summary.slab_cv], `summary()`, `fitted()`
#'   and `plot()`. It has three data frames:
#'   * `measures`: each one's `estimate` and `std_error`.
#'   * `selection`: for each `predictor`, the share of the fits in which it was `selected`, with a
#'     [pip()] over 0.5, and its `mean_pip`.
#'   * `folds`: each `fold`, its number of `rows`, the `seed` of its fit, and any `warning` or
#'     `error`.
#'
#'   `fold` gives each row's fold in the first repeat. With `small`, the element `small` is another
#'   `slab_cv`, of the small models, whose `selection` counts the predictors that they hold.
#' @seealso [slab_validate()] for new rows, and [slab_compare()] for two models.
#' @examples
#' set.seed(1)
#' cv <- slab_cv(mpg ~ ., mtcars, folds = 4)
#' cv
#' plot(cv)
#'
#' # Can cars with one number of gears be predicted from the others?
#' slab_cv(mpg ~ wt + hp + qsec, mtcars, folds = gear)
#' @export
slab_cv <- function(x, ...) {
  if ("formula" %in% names(match.call())) UseMethod("slab_cv", ~1)
  UseMethod("slab_cv")
}

#' @rdname slab_cv
#' @export
slab_cv.default <- function(x, y, ..., folds = 10, level = 0.9, weights = NULL, offset = NULL,
                            keep = NULL, random = NULL, missing = NULL, strata = NULL, group = NULL,
                            repeats = 1, small = FALSE, times = NULL) {
  if (missing(x) || missing(y)) abort("Give both the predictors `x` and the response `y`.")
  x <- as_predictors(x)
  check_finite(x, is_bad = if (imputes(missing)) is.infinite else Negate(is.finite))
  y <- in_order(y, "y", list(x = rownames(x)))
  owners <- list(x = rownames(x), y = row_names(y))
  by_row <- list(
    weights = weights, offset = offset, folds = fold_labels(folds, nrow(x)), group = group
  )
  design <- c(list(x = x, y = y), Map(in_order, by_row, names(by_row), list(owners)))
  design$random <- matrix_random(random, strata, x, y, control_among(...)$memory)
  if (imputes(missing)) design <- with_known_responses(design)
  predictors_of <- function(train, test) {
    list(train = take_rows(design$x, train), test = take_rows(design$x, test))
  }
  result <- cross_validate(
    design, predictors_of, as_columns(keep, "keep", x), list(..., missing = missing),
    list(level = level, repeats = repeats, small = small, times = times)
  )
  with_origin(result, recorded_call(match.call(), "slab_cv"))
}

#' @rdname slab_cv
#' @export
slab_cv.formula <- function(
  formula, data = NULL, ..., folds = 10, level = 0.9, weights = NULL, offset = NULL, keep = NULL,
  subset, na.action, random = NULL, missing = NULL, strata = NULL, group = NULL, repeats = 1,
  small = FALSE, times = NULL
) {
  # nolint end
  data <- formula_data(data)
  formula <- with_caller(formula, parent.frame(), names(data))
  limit <- control_among(...)$memory
  by_row <- c("weights", "offset", "subset", "folds", "group", "random", "strata")
  extras <- row_arguments(environment(), by_row)
  design <- formula_design(
    formula, data, parent.frame(), limit, extras,
    if (missing(na.action)) getOption("na.action") else na.action, takes_bars = TRUE,
    keeps_missing = imputes(missing), has_baseline = has_baseline_among(...),
    by_terms = has_term_groups(...)
  )
  design$folds <- labels_of_data(extras, "folds", design, data, formula) %||% 10
  design$group <- labels_of_data(extras, "group", design, data, formula)
  keep <- as_columns(kept_columns(keep, design$x, design$term_of), "keep", design$x)
  predictors_of <- formula_splitter(formula, data, design, limit)
  result <- cross_validate(
    design, predictors_of, keep, list(..., missing = missing),
    list(level = level, repeats = repeats, small = small, times = times)
  )
  with_origin(result, recorded_call(match.call(), "slab_cv"), design$na.action)
}

#' A cross-validation, and that of its small models, with the call and the rows that were dropped
#' @param result A `slab_cv`.
#' @param call A call.
#' @param dropped The `na.action` of a model frame, or `NULL`.
#' @noRd
with_origin <- function(result, call, dropped = NULL) {
  if (!is.null(result[["small"]])) result$small <- with_origin(result$small, call, dropped)
  result$call <- call
  result$na.action <- dropped
  result
}

#' Fits every fold, and returns the `slab_cv`
#' @param design List of `x`, `y` and `folds`, and any `group`, `weights` and `offset`, for all the
#'   rows.
#' @param predictors_of Function of the `train` and `test` rows, giving a matrix for each.
#' @param keep Integer vector.
#' @param arguments List. The other arguments of [slab()].
#' @param settings List of `level`, `repeats`, `small` and `times`, as in [slab_cv()].
#' @noRd
cross_validate <- function(design, predictors_of, keep, arguments, settings) {
  settings$level <- check_positive(settings$level, "level", below = 1)
  if (!is.logical(settings$small)) check_count(settings$small, "small", least = 0)
  if (is.logical(settings$small)) check_flag(settings$small, "small")
  arguments <- named_arguments(arguments)
  model_of <- function(..., prior = prior_spike_slab(), family = gaussian(), method = "auto",
                       noise_var = NULL, control = slab_control()) {
    check_model(prior, method, noise_var, control, family)
  }
  model <- do.call(model_of, arguments)
  recast <- model$likelihood$recast(model$family, design)
  if (!is.null(recast)) {
    model <- with_family(model, recast$family, NA)
    design[c("y", "weights")] <- recast[c("y", "weights")]
  }
  n <- nrow(design$x)
  weights <- as_weights(design$weights, n) %||% rep(1, n)
  offset <- as_offset(design$offset, n, model$likelihood) %||% numeric(n)
  response <- model$likelihood$read(design$y, n, weights, model$family, offset)
  family <- c(model$family, response$family)
  observed <- observed_rows(response$data, design$y, weights, design$random[[strata_term]]$labels)
  settings$times <- check_validation_times(settings$times, observed, model$likelihood)
  settings$classes <- family$classes
  plan <- plan_folds(design, settings$repeats, model$likelihood$strata(response$data))

  # One seed a fold makes its fit the same wherever it runs.
  seeds <- sample.int(.Machine$integer.max, length(plan$tests))
  arguments$control <- fold_control(model$control, arguments$control %||% slab_control())
  job_of <- function(k) {
    c(fold_data(design, predictors_of, plan$tests[[k]]), list(
      keep = keep, arguments = arguments, settings = settings, seed = seeds[k], rng = RNGkind()
    ))
  }
  on.exit(model$control$meter$clear())
  show <- function(k) model$control$meter$show(progress_bar("Folds", k - 1, length(seeds)))
  results <- map_jobs(seq_along(seeds), job_of, run_fold, show)

  shared <- list(
    format_version = fit_format, family = family, level = settings$level, times = settings$times,
    fold = plan$fold, folds = fold_status(results, plan$tests, seeds), clusters = plan$clusters,
    has_spike = has_spike(model$prior)
  )
  as_result <- function(results, ...) {
    rows <- lapply(unname(split(seq_along(results), plan$repetition)), function(k) {
      pooled_rows(results[k], plan$tests[k], observed, rownames(design$x))
    })
    names <- predictor_names(design$x)
    selection <- with_whole_curves(selection_table(results, names), names, design$coding)
    parts <- list(selection = selection, rows = rows[[1]], repeats = rows[-1], ...)
    with_measures(structure(c(shared, parts), class = "slab_cv"))
  }
  result <- as_result(results)
  if (!isFALSE(settings$small)) {
    result$small <- as_result(
      lapply(results, function(fold_result) fold_result$small %||% fold_result), is_small = TRUE
    )
  }
  result
}

#' Arguments of [slab()] by their full names, also where they were given by position
#' @param arguments List.
#' @noRd
named_arguments <- function(arguments) {
  call <- as.call(c(list(quote(slab), x = 0, y = 0), arguments))
  named <- as.list(explained(match.call(slab.default, call), "The arguments do not fit slab()"))
  named <- named[!seq_along(named) %in% 1:3]
  unknown <- setdiff(names(named), names(formals(slab.default)))
  if (length(unknown) > 0) {
    abort("Unknown argument ", enumerate(unknown), ". See ?slab_cv and ?slab.")
  }
  named
}
