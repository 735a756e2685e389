#' Sparse Bayesian regression
#'
#' Fits the linear model `y = intercept + x %*% w + noise` with a prior that expects most of `w` to
#' be zero, or its counterpart for classes, counts or censored times. There may be far more
#' predictors than rows.
#'
#' By default the fit averages over how many predictors matter, and works until it estimates every
#' inclusion probability to be within 0.05 of the exact posterior's. If it cannot get there, a
#' warning says how far off they may be. It draws random numbers, so call [set.seed()] first. If you
#' need only predictions, `method = "ep"` is quicker.
#'
#' @param x A numeric matrix with one row a sample and one column a predictor, a data frame of
#'   numeric columns, or any matrix of the package Matrix. One that is under 30% full stays sparse,
#'   except with `groups`, or with `method = "epf"` and an intercept or `keep`. The sampler may
#'   still make a dense copy; see `memory` in [slab_control()]. A constant column gets a coefficient
#'   and an inclusion probability of zero (unless it is not zero and there is no intercept, when it
#'   is a predictor like any other). A constant `y` gives the intercept alone, with a warning.
#' @param y A numeric vector with one value for each row of `x`. For two classes: zeros and ones,
#'   logicals, or a factor or text, whose second level is the one that is modelled. For binomial
#'   counts, as in [glm()]: two columns of successes and failures, or proportions whose `weights`
#'   are their numbers of trials. For other responses, see [slab-families].
#' @param prior A prior object, such as [prior_spike_slab()].
#' @param family A [family] object, function or name. `gaussian()`, `binomial("probit")`,
#'   `binomial("logit")`, [binomial_step()], `poisson()`, [negative_binomial()], [ordered_probit()],
#'   [multiclass()], [cox_ph()], [censored_normal()] or [student_noise()]. See [slab-families].
#' @param method A string: `"auto"`, `"ep"`, `"gibbs"`, `"epf"`, `"vb"` or `"rvm"`. See
#'   [slab-methods].
#' @param noise_var A positive number: the variance of the noise, in squared units of `y`. `NULL`
#'   learns it from the data.
#' @param weights Non-negative numbers, or `NULL`. Under `gaussian()`, row `i` has noise variance
#'   `noise_var / weights[i]`, as in [lm()]. Under any other family its likelihood is raised to that
#'   power. A weight of zero leaves the row out. See "Weights" in [slab-options].
#' @param offset A numeric vector, or `NULL`: a known part of the linear predictor.
#' @param keep Names, positions or a logical vector: predictors that are always in the model, with a
#'   flat prior like the intercept's. With a formula, the name of a term keeps all its columns. This
#'   does not adjust their effects for confounding, since the prior may drop a confounder that a
#'   kept column can stand in for. For that, use `treatment`. Every predictor may be kept, or there
#'   may be none; see "Nothing to select" in [slab-options].
#' @param ... With a formula, the other arguments of the default method, by name. Otherwise empty.
#'   For factors, interactions and smooth terms `s(x)`, see [slab-terms].
#' @param intercept `TRUE` or `FALSE`: whether to fit an intercept, which has a flat prior.
#' @param standardize `TRUE` or `FALSE`: whether the prior is on the coefficients of predictors
#'   scaled to unit standard deviation. Coefficients are reported on the original scale either way.
#' @param control Settings, from [slab_control()].
#' @param random A named list, or `NULL`: random intercepts. Each element is a label for each row,
#'   or a covariance matrix of the rows. See [slab-random].
#' @param strata A vector, or `NULL`: each row's stratum, for [cox_ph()]. A formula may have
#'   `strata(g)` instead.
#' @param missing `"impute"` to use rows with missing values in their predictors, in the fit and in
#'   [predict()][predict.slab]; see [slab-missing]. With `NULL`, a formula follows `na.action`, and
#'   a missing value in a matrix is an error.
#' @param treatment As `keep`, or `NULL`: columns or terms whose effect is wanted, adjusted for
#'   whichever other predictors confound it. See [slab-treatment].
#'
#' @section More help:
#' | Page | Topic |
#' |:--|:--|
#' | [slab-families] | Classes, counts, survival times and outliers |
#' | [slab-terms] | Factors, interactions and smooth curves |
#' | [slab-random] | Random effects and kinships |
#' | [slab-background] | A few large effects among many small ones |
#' | [slab-treatment] | A treatment's effect, adjusted for confounding |
#' | [slab-missing] | Missing data |
#' | [slab-options] | Weights, and which family takes which option |
#' | [slab-input] | How names, labels and dates are read |
#' | [slab-methods] | The methods, their accuracy and their warnings |
#' | [slab-hyperprior] | The priors of what is learnt |
#' | [slab-object] | The fields of a fit |
#'
#' @return A list of class `slab`, described in [slab-object]. Print it, or read it with [pip()],
#'   [inclusion_bf()], [coef()][coef.slab], [confint()][confint.slab], [predict()][predict.slab],
#'   [selected_predictors()], [credible_sets()] and [plot()][plot.slab]. [slab_cv()] says how well
#'   it predicts, and [slab_project()] makes a small model of it.
#' @references Hernández-Lobato, J. M., Hernández-Lobato, D. and Suárez, A. (2015). Expectation
#'   propagation in linear regression models with spike-and-slab priors. *Machine Learning*, 99,
#'   437-487. \doi{10.1007/s10994-014-5475-7}
#' @examples
#' set.seed(1)
#' x <- matrix(rnorm(80 * 200), nrow = 80)
#' y <- 2 * x[, 3] - 1.5 * x[, 50] + rnorm(80)
#'
#' fit <- slab(x, y)
#' fit
#' predict(fit, x[1:3, ], interval = "prediction")
#'
#' # Two near-copies of a signal, which share its probability
#' x[, 4] <- x[, 3] + rnorm(80, sd = 0.05)
#' pip(slab(x, y))[3:4]
#'
#' slab(mpg ~ factor(cyl) + poly(hp, 2) + wt + qsec, mtcars, keep = "wt")
#'
#' slab(x, y > 0, family = binomial("probit"), method = "ep")
#' @export
slab <- function(x, ...) {
  if ("formula" %in% names(match.call())) UseMethod("slab", ~1)
  UseMethod("slab")
}

#' @rdname slab
#' @export
slab.default <- function(x, y, prior = prior_spike_slab(), family = gaussian(), method = "auto",
                         noise_var = NULL, weights = NULL, offset = NULL, keep = NULL,
                         intercept = TRUE,
                         standardize = TRUE, control = slab_control(), ..., random = NULL,
                         missing = NULL, strata = NULL, treatment = NULL) {
  check_no_dots(...)
  if (missing(x) || missing(y)) abort("Give both the predictors `x` and the response `y`.")
  model <- check_model(prior, method, noise_var, control, family)
  kinds <- column_kinds(x)
  term_of <- attr(x, "term_of")
  sources <- attr(x, "sources")
  x <- as_predictors(x)
  model$prior <- with_terms(model$prior, term_of, ncol(x))
  y <- in_order(y, "y", list(x = rownames(x)))
  owners <- list(x = rownames(x), y = row_names(y))
  model$weighs <- weight_meaning(weights)
  weights <- as_weights(in_order(weights, "weights", owners), nrow(x))
  offset <- as_offset(in_order(offset, "offset", owners), nrow(x), model$likelihood)
  keep <- as_columns(keep, "keep", x)
  model$intercept <- check_flag(intercept, "intercept")
  model$standardize <- check_flag(standardize, "standardize")
  model$call <- recorded_call(match.call(), "slab")
  random <- matrix_random(random, strata, x, y, model$control$memory)
  rows <- list(x = x, y = y, weights = weights, offset = offset, random = random, sources = sources)
  recast <- model$likelihood$recast(model$family, rows)
  if (!is.null(recast)) {
    model <- with_family(model, recast$family, NA)
    rows[c("y", "weights")] <- recast[c("y", "weights")]
  }
  model$imputes <- imputes(missing)
  fit_rows <- if (model$imputes) fit_imputed else fit_complete_rows
  treatment <- treatment_columns(treatment, x, term_of, model$likelihood)
  if (length(treatment) > 0) {
    fit <- fit_treated(fit_rows, rows, keep, model, treatment, term_of)
  } else {
    fit <- fit_rows(rows, keep, model)
    fit$confounded <- if (!model$control$is_discarded) confounded_columns(fit, x)
  }
  if (length(kinds) > 0) fit$kinds <- kinds
  warn_if_not_converged(fit)
}
