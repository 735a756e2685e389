#' A small model that imitates a fit
#'
#' A fit spreads its predictions over many predictors. This finds a few that give nearly the same
#' ones, and a formula in them. The small model is fitted to the fit's predictions and not to `y`,
#' so it inherits their shrinkage and does not chase the noise.
#'
#' Forward search adds whichever predictor brings the predictions closest to the fit's. The loss is
#' the Kullback-Leibler divergence from those, for an average row of `x`: what the log loss would
#' rise by, if the fit were right. For numbers, a loss of 0.025 is a squared error that is 5%
#' larger.
#'
#' The chosen predictors are one good set of many, and are no list of causes; for that see
#' [selected_predictors()]. With more predictors than rows the loss on new rows is larger than on
#' `x`, so give any further rows whose responses you lack, and judge the model by [slab_validate()],
#' or by [slab_cv()] with `small`.
#'
#' @param fit A fit, from [slab()].
#' @param x The rows on which to imitate it, usually those that were fitted, in any form that
#'   [predict()][predict.slab] takes.
#' @param size A whole number: how many predictors to choose, besides those of `keep`, which stay.
#'   Where the prior has `groups`, each is taken whole and counts as one.
#'   `NULL` takes the fewest that lose at most 0.025, up to 30 or half of the rows.
#' @param ... Must be empty. The arguments after it have to be named.
#' @param offset A numeric vector: the rows' offsets, if the fit was given one.
#' @param weights A numeric vector, or `NULL`: how much each row counts.
#' @return A list of class `slab_projection`, for [predict()][predict.slab_projection], `coef()`,
#'   `print()` and `plot()`. Its `path` is a data frame of each `size` that was tried, the predictor
#'   that it `added`, and its `loss`.
#' @references Piironen, J., Paasiniemi, M. and Vehtari, A. (2020). Projective inference in
#'   high-dimensional problems: prediction and feature selection. *Electronic Journal of
#'   Statistics*, 14, 2155-2197. \doi{10.1214/20-EJS1711}
#' @examples
#' set.seed(1)
#' small <- slab_project(slab(mpg ~ ., mtcars), mtcars, size = 2)
#' small
#' predict(small, mtcars[1:3, names(coef(small))[-1]])
#' plot(small)
#' @export
slab_project <- function(fit, x, size = NULL, ..., offset = NULL, weights = NULL) {
  check_no_dots(...)
  fit <- check_fit(fit)
  if (missing(x)) abort("Give the rows `x`, since a fit does not keep its data.")
  if (!is.null(size)) size <- check_count(size, "size", least = 0)
  design <- projection_design(fit, x, offset, weights)
  rows <- rows_at(fit, design, prediction_request(fit, "response", "none", 0.95, TRUE))
  goal <- likelihood_of(fit)$imitation(fit, rows)
  # The small model is written in the user's coding.
  design$x <- design$as_typed %||% design$x
  fit <- as_fitted(fit)
  # Without an intercept, the small model's score could not have the level of the fit's.
  if (likelihood_of(fit)$has_baseline) fit$scaling$intercept <- TRUE
  keep <- fit$scaling$flat$keep
  room <- min(length(fit$scaling$used), nrow(design$x) - length(keep) - fit$scaling$intercept)
  if (isTRUE(size > room)) {
    abort("`size` is ", size, ", but this fit and these rows allow ", max(room, 0), ".")
  }
  most <- size %||% min(30, room, nrow(design$x) %/% 2)
  is_enough <- function(step) is.null(size) && step$loss <= small_loss
  design$term <- factor(group_names(fit))
  steps <- search_forward(design, goal, fit$scaling, most, is_enough)
  chosen <- steps[[Position(is_enough, steps, nomatch = length(steps))]]
  if (length(steps) - 1 < (size %||% 0)) {
    inform("Only ", counted(length(steps) - 1, "predictor"), " could add anything to the others.")
  } else if (is.null(size) && !is_enough(chosen)) {
    inform(sprintf(
      "No model of up to %d predictors is close to the fit: that many lose %.2g.",
      length(steps) - 1, chosen$loss
    ))
  }
  new_projection(fit, design, goal, steps, chosen)
}

# The loss that a projection may have if no size is given, in nats a row.
small_loss <- 0.025

#' The complete rows on which a fit is imitated, with their `offset` and `weights`
#' @param fit A fit, from [slab()].
#' @param x The rows on which to imitate it, usually those that were fitted, in any form that
#'   [predict()][predict.slab] takes.
#' @param offset A numeric vector.
#' @param weights A numeric vector, or `NULL`.
#' @noRd
projection_design <- function(fit, x, offset, weights) {
  # A small model has no random effects, and takes its predictors as known.
  design <- new_design_rows(replace(fit, "random", list(NULL)), x, offset, "x")[c(
    "x", "offset", "assign"
  )]
  weights <- in_order(weights, "weights", list(x = rownames(design$x)))
  design$weights <- as_weights(weights, nrow(design$x)) %||% rep(1, nrow(design$x))
  is_whole <- is.finite(as.matrix(predict_mean(fit, design$x))[, 1] + design$offset)
  if (!is.null(fit$coding$basis)) {
    design$as_typed <- formula_rows(as_fitted(fit), x)$x
    is_whole <- is_whole & stats::complete.cases(design$as_typed)
  }
  if (!all(is_whole)) {
    inform(
      "Leaving out ", counted(sum(!is_whole), "row"), " of `x`, for missing values.",
      class = "slabep_dropped_rows"
    )
  }
  is_used <- is_whole & design$weights > 0
  if (sum(is_used) < 2) abort("`x` needs two or more complete rows.")
  by_row <- intersect(c("x", "as_typed", "offset", "weights"), names(design))
  if (!all(is_used)) design[by_row] <- lapply(design[by_row], take_rows, is_used)
  design
}

#' What a small model imitates, where the response is a linear predictor plus normal noise
#' @param fit A `slab` fit.
#' @param rows List, from [rows_at()].
#' @return A list: each row's `target`, and the `family` of [glm()] that is fitted to it; the `loss`
#'   that goes with a mean deviance, and the `variance` that is then left in the linear predictor;
#'   any other family, `as`, that the small model belongs to; and any `fitter` in place of
#'   [fit_scores()].
#' @noRd
imitate_means <- function(fit, rows) {
  fitted_var <- mean(rows$variance)
  # Weights that are precisions set the scale of the noise, so a typical row's is wanted.
  noise <- stats::sigma(fit)^2 / typical_precision(fit)
  list(
    target = rows$mean, family = stats::gaussian(),
    variance = function(deviance) fitted_var + deviance,
    loss = function(deviance) log1p(deviance / (noise + fitted_var + 1e-300)) / 2
  )
}

#' The same for a family of [glm()], whose deviance is twice the loss
#' @param target Numeric vector. The mean responses.
#' @param family A family object.
#' @param dispersion Number. How much more the responses vary than that family's.
#' @noRd
imitate_responses <- function(target, family, dispersion = 1) {
  list(
    target = target, family = family, variance = function(deviance) 0,
    loss = function(deviance) deviance / dispersion / 2
  )
}

#' A `slab_projection`, which is the small model
#' @param fit A fit, from [slab()].
#' @param design List, from [projection_design()].
#' @param goal List, as from [imitate_means()].
#' @param steps List, from [search_forward()].
#' @param chosen One of them.
#' @noRd
new_projection <- function(fit, design, goal, steps, chosen) {
  names <- fit$scaling$names
  intercept <- fit$scaling$intercept
  added <- unique(design$term[setdiff(last(steps)$columns, fit$scaling$flat$keep)])
  terms <- c(if (intercept) "(Intercept)", names[chosen$columns])
  kept <- c("format_version", "family", "hyperparameters", "cuts", "has_offset", "kinds")
  projection <- c(
    unclass(fit)[intersect(kept, names(fit))],
    list(
      coefficients = if (is.matrix(chosen$coefficients)) {
        `dimnames<-`(chosen$coefficients, list(terms, colnames(fit$coefficients)))
      } else {
        stats::setNames(chosen$coefficients, terms)
      },
      columns = chosen$columns, size = sum(added %in% design$term[chosen$columns]),
      scaling = fit$scaling[c("names", "named", "intercept", "rows")],
      variance = goal$variance(chosen$deviance),
      digits = digits_needed(design$x, chosen, intercept),
      path = data.frame(
        size = seq_along(steps) - 1, added = c(NA, as.character(added)), loss = pluck(steps, "loss")
      )
    )
  )
  projection$family[names(goal$as)] <- goal$as
  if (!is.null(fit$terms)) {
    projection[c("terms", "coding")] <- needing_only(fit, design$assign, chosen$columns)
  }
  structure(projection, class = "slab_projection")
}

#' The significant digits at which a printed formula still predicts as the model does
#' @param x Matrix.
#' @param chosen One of them.
#' @param intercept Logical.
#' @noRd
digits_needed <- function(x, chosen, intercept) {
  columns <- cbind(matrix(1, nrow(x), intercept), as.matrix(x[, chosen$columns, drop = FALSE]))
  exact <- drop(columns %*% chosen$coefficients)
  is_close <- function(digits) {
    all(
      abs(columns %*% signif(chosen$coefficients, digits) - exact) <=
        5e-4 * stats::sd(exact) + 1e-12 * abs(exact)
    )
  }
  if (length(chosen$columns) == 0) 4 else Find(is_close, 3:14, nomatch = 15)
}

#' The mean precision weight of a fit's rows
#' @param fit A `slab` fit.
#' @noRd
typical_precision <- function(fit) {
  weights <- if (is.null(fit$pointwise)) fit$weights
  if (is.null(weights)) 1 else mean(weights[weights > 0])
}
