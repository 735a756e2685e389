#' Which options each family takes
#'
#' Every family of [slab()] takes `weights`, `keep`, random terms, `groups` and `missing =
#' "impute"`, and fits a model with nothing to select. They differ in these options:
#'
#' | Family | `offset` | `treatment` | `strata` | EP | Gibbs | Horseshoe | Laplace | `slab_gp()` |
#' |:--|:--|:--|:--|:--|:--|:--|:--|:--|
#' | `gaussian()` | yes | yes | no | yes | yes | yes | yes | yes |
#' | `student_noise()` | yes | yes | no | yes | yes | yes | yes | yes |
#' | `censored_normal()` | yes | yes | no | yes | yes | yes | yes | yes |
#' | `binomial()` | yes | yes | no | yes | yes | yes | yes | yes |
#' | `binomial_step()` | yes | yes | no | yes | no | yes | yes | yes |
#' | `poisson()` | yes | yes | no | yes | yes | yes | yes | yes |
#' | `negative_binomial()` | yes | yes | no | yes | yes | yes | yes | yes |
#' | `ordered_probit()` | yes | yes | no | yes | yes | yes | yes | yes |
#' | `multiclass()` | no | no | no | no | yes | no | no | no |
#' | `cox_ph()` | yes | yes | yes | yes | yes | yes | yes | no |
#'
#' A prior with a [background][slab-background] is for all but `binomial_step()` and `multiclass()`.
#' The other methods, [prior_ard()] and `temperatures` are for `gaussian()` without random terms.
#'
#' @section Weights:
#' Under `gaussian()`, plain weights are precisions, as in [lm()], and their scale does not matter.
#' Under every other family, and for hardhat's frequency weights, a row's likelihood is raised to
#' its weight. A whole number then counts the row so many times, without repeating it. Weights in
#' the millions can take several times as long, most of all under [student_noise()]. The weights may
#' sum to at most 1e12. Importance weights from hardhat are scaled to a mean of 1.
#'
#' So the fit is as sure as it would be of `sum(weights)` independent rows. Survey weights and
#' inverse probability weights do not mean that. They correct the estimates, but the intervals and
#' the probabilities are those of a weighted likelihood, without a sandwich correction, and are too
#' confident unless you rescale. `w * sum(w) / sum(w^2)` gives the weights Kish's effective sample
#' size, which is about right where they are unrelated to the residuals. It does not allow for a
#' clustered design; add a random term for that.
#'
#' [nobs()] is the sum of whole weights, and otherwise the number of rows with any weight. A
#' leave-one-out value leaves out one of a row's observations, or all of a row of weight under 1.
#'
#' @section Nothing to select:
#' A model may have no predictor, as in `y ~ 1`; only predictors in `keep`; or only a random term or
#' a kinship. Such a fit is the baseline against which to ask whether the other predictors add
#' anything, by the difference in [log_evidence()] or by [slab_cv()]. Give both fits the same
#' `keep`.
#'
#' Whatever the `method`, it is fitted by EP with the variances at their highest evidence, so under
#' `gaussian()` it is least squares or REML. Its intervals do not allow for the uncertainty of those
#' variances. Under [multiclass()] it is sampled.
#'
#' @examples
#' # Do the other measurements add anything to weight?
#' baseline <- slab(mpg ~ wt, mtcars, keep = "wt")
#' log_evidence(slab(mpg ~ ., mtcars, keep = "wt")) - log_evidence(baseline)
#' @name slab-options
#' @concept survey weights
#' @concept null model
NULL
