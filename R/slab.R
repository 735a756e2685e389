#' Sparse Bayesian regression
#'
#' Fits the linear model `y = intercept + x %*% w + noise` with a prior that expects most of `w` to
#' be zero, or its counterpart for two classes. There may be far more predictors than rows.
#'
#' @param x A numeric matrix with one row a sample and one column a predictor, a data frame of
#'   numeric columns, or any matrix of the package Matrix. One that is under 30% full stays sparse,
#'   except with `groups`, or with `method = "epf"` and an intercept or `keep`. A constant column
#'   gets a coefficient and an inclusion probability of zero (unless it is not zero and there is no
#'   intercept, when it is a predictor like any other). A constant `y` gives the intercept alone,
#'   with a warning.
#' @param y A numeric vector with one value for each row of `x`. For two classes: zeros and ones,
#'   logicals, or a factor or text, whose second level is the one that is modelled.
#' @param prior A prior object, such as [prior_spike_slab()].
#' @param family A [family] object, function or name. `gaussian()`, `binomial("probit")`,
#'   `binomial("logit")` or [binomial_step()]. See Two classes.
#' @param method A string: `"auto"`, `"ep"`, `"gibbs"`, `"epf"`, `"vb"` or `"rvm"`. See Methods.
#' @param noise_var A positive number: the variance of the noise, in squared units of `y`. `NULL`
#'   learns it from the data.
#' @param weights A numeric vector, or `NULL`: row `i` has noise variance `noise_var / weights[i]`,
#'   as in [lm()]. A weight of zero leaves the row out. For two classes they are whole numbers:
#'   how often each row was seen.
#' @param offset A numeric vector, or `NULL`: a known part of the linear predictor.
#' @param keep Names, positions or a logical vector: predictors that are always in the model, with a
#'   flat prior like the intercept's. With a formula, the name of a term keeps all its columns.
#' @param ... With a formula, the other arguments of the default method, by name. Otherwise empty.
#' @param intercept `TRUE` or `FALSE`: whether to fit an intercept, which has a flat prior.
#' @param standardize `TRUE` or `FALSE`: whether the prior is on the coefficients of predictors
#'   scaled to unit standard deviation. Coefficients are reported on the original scale either way.
#' @param control Settings, from [slab_control()].
#'
#' @section Methods:
#' | `method` | What it is | Priors |
#' |:--|:--|:--|
#' | `"auto"` | EP where it can be trusted, and the sampler where not | all |
#' | `"ep"` | Expectation propagation, with the full posterior covariance | all but [prior_ard()] |
#' | `"gibbs"` | Collapsed Gibbs sampling, exact in the long run | spike-and-slab, horseshoe |
#' | `"epf"` | Factorized EP | spike-and-slab |
#' | `"vb"` | Factorized variational Bayes | spike-and-slab |
#' | `"rvm"` | The relevance vector machine | [prior_ard()] |
#'
#' A pass of EP costs about `min(n, d)^2 * d` operations. A pass of `"epf"` or `"vb"` costs `n * d`;
#' `"vb"` skips the zeros of a sparse `x`, as does `"epf"` without an intercept. Those two suit data
#' that are large both ways, but they ignore the posterior correlation of the coefficients, and are
#' unreliable, without warning, when predictors are strongly correlated.
#'
#' @section When EP is not trusted:
#' Under the spike-and-slab and horseshoe priors, `method = "auto"` runs EP and then goes on with
#' the sampler, saying so in a message, if any of these holds:
#'
#' * EP did not converge.
#' * The evidence was still rising at the hyperparameters where EP stopped converging.
#' * The pairwise check fails. EP gives one predictor at a time its true prior, which can misjudge a
#'   choice between correlated predictors. The check pairs each of the 30 leading predictors with
#'   its 30 closest rivals, treats each pair exactly, and adds up how far the leader's inclusion
#'   probability moves. This estimates EP's error. It may be at most 0.02 when up to 11 predictors
#'   are expected in the model; the limit then rises by 0.003 a predictor to 0.25, because among
#'   many signals the estimate is sharper and sampling is slow. The estimate is
#'   `fit$diagnostics$pair_shift`.
#' * For two classes and up to 30 expected predictors: refitting with each of the five most doubtful
#'   held in and held out moves its probability by over 0.04, or over the limit above if that is
#'   larger. The move is `fit$diagnostics$refit_shift`.
#' * With `groups`, in place of that check: a group with probability over 0.05 has a column
#'   correlated at over 0.6 with another group's.
#' * `inclusion` was tuned to above 0.9, so that it rather than the data makes predictors look
#'   certain. If sampling would take over about ten seconds, this one gives a message instead.
#'
#' If sampling would take over about four hours, or too much `memory`, the EP fit is returned with a
#' warning instead.
#'
#' With `method = "ep"` the same reasons are in `fit$doubt` and in the printed fit. Call
#' [set.seed()] first to make a sampled fit reproducible.
#'
#' @section Two classes:
#' EP fits every link under every prior but [prior_ard()], without `groups`. The sampler fits the
#' probit link only, so under the others `method = "auto"` warns where EP is not to be trusted.
#'
#' Coefficients and hyperparameters are on the scale of the link. The intercept (at the predictors'
#' means) and the standardized coefficients of `keep` have normal priors with standard deviation 10.
#' EP tunes the size of the prior on the evidence less `log(1 + v)`, where `v` is the number of
#' predictors times `inclusion * slab_var`, `variance` or `scale^2`. So classes that can be
#' separated still give finite answers. A pass of EP costs `n * d * min(n, d)` operations.
#'
#' @section Hyperparameters:
#' One that is given stays fixed. For the others, EP, `"epf"` and `"vb"` maximize the evidence over
#' converged fits. The noise variance is kept above `1e-8 * var(y)`. If the best fit gains less than
#' 3 in log evidence over the model without predictors, the data cannot tell `inclusion`, which is
#' then set to `1 / (d + 1)`.
#'
#' The sampler averages over them instead, under weak priors centred on EP's values: a beta prior
#' for `inclusion` (centred between `1 / (d + 1)` and 0.5) and inverse gamma priors for the
#' variances, each worth three observations, and a half-Cauchy prior for the horseshoe's `scale`.
#'
#' @section Convergence:
#' A fit that has not converged warns with class `slabep_not_converged`, has `converged = FALSE` and
#' an `NA` evidence, and holds the best estimates found. For EP, see `tol` in [slab_control()]. The
#' sampler has converged when split R-hat is at most 1.05 and the effective sample size at least 100
#' for the log likelihood, each learnt hyperparameter, and each coefficient whose posterior mean is
#' over a third of its standard deviation.
#'
#' @return A list of class `slab`, which can be saved with [saveRDS()]. Read it with [pip()],
#'   [coef()][coef.slab], [vcov()][vcov.slab], [predict()][predict.slab], [summary()][summary.slab],
#'   [confint()][confint.slab], [credible_sets()], [plot()][plot.slab], [fitted()][fitted.slab],
#'   [log_evidence()], [hyperparameters()] and [draws()]; [update()] refits it. It also has
#'   * `method`: the method that gave the answer.
#'   * `converged`: `TRUE` or `FALSE`.
#'   * `iterations`: the passes of the final fit, or the sweeps of each chain.
#'   * `doubt`: why EP was not to be trusted, or `NULL`.
#'
#'   With more predictors than rows, an EP fit keeps a scaled copy of `x` as a factor of its
#'   covariance, so share it only as you would the data.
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
slab <- function(x, ...) UseMethod("slab")

#' @rdname slab
#' @export
slab.default <- function(x, y, prior = prior_spike_slab(), family = gaussian(), method = "auto",
                         noise_var = NULL, weights = NULL, offset = NULL, keep = NULL,
                         intercept = TRUE,
                         standardize = TRUE, control = slab_control(), ...) {
  check_no_dots(...)
  if (missing(x) || missing(y)) abort("Give both the predictors `x` and the response `y`.")
  model <- check_model(prior, method, noise_var, control, family)
  x <- as_predictors(x)
  weights <- as_weights(weights, nrow(x))
  offset <- if (!is.null(offset)) as_row_values(offset, "offset", nrow(x))
  keep <- as_columns(keep, "keep", x)
  model$intercept <- check_flag(intercept, "intercept")
  model$standardize <- check_flag(standardize, "standardize")
  model$call <- recorded_call(match.call(), "slab")
  warn_if_unsettled(model$likelihood$fit_rows(x, y, weights, offset, keep, model))
}
