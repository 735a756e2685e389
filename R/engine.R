# What an engine is, and what it returns. expect_answer() in the tests checks every engine by this.
#
# An engine is a function of a `problem`, a `prior`, the `fixed` hyperparameters (`NA` where they
# are learnt) and the `control` settings. All that it takes and gives is in the problem's scaled
# units. Its result, an answer, is a list of
#
# * `method`, a string: the method that gave it.
# * `converged`, a flag; and if it is `FALSE`, the `trouble` to warn of, in sentences.
# * `iterations`, a count.
# * `hyper`, named numbers: every hyperparameter, with the fixed ones as they were given.
# * `mean`, of the d coefficients; and under a prior with a spike, their `inclusion` probabilities.
# * `posterior`, a list: either the `draws`, or a normal's `covariance` and `var`. The entries of
#   component_kinds() read the rest.
#
# and, where they apply, of
#
# * `log_evidence`; or `evidence_at`, a function of `hyper` and `cuts` that gives its `value` and
#   its `error`.
# * `error_terms`: the four parts of the largest error in a probability, whose sum is at most 1.
# * `size`: the distribution function of the model's size, from 0 to all predictors or groups.
# * `doubt`, a named clause: why EP was not trusted or not used.
# * `diagnostics` and `tuning`, lists that are passed on to the user.
# * `plan` and `path`: the default method's table of rates, and its probabilities at each.
# * `flat`, `rows` and `cuts`, where the rows have sites: the map to the coefficients with flat
#   priors, the rows' moments and the cut points.
# * `components`, for a mixture: answers that each have a `weight` and cover a range of `rates`.

#' The engine that fits a prior by a method
#' @param prior A prior object, such as [prior_spike_slab()].
#' @param method A string.
#' @noRd
engine_for <- function(prior, method) {
  if (method == "auto" && !has_sampler(prior)) method <- prior_spec(prior)$methods[1]
  list(
    auto = if (has_background(prior)) fit_sampled else fit_auto,
    ep = fit_ep, gibbs = fit_gibbs, epf = fit_epf, vb = fit_vb, rvm = fit_rvm
  )[[method]]
}
