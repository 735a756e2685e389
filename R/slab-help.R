#' Random effects and kinships
#'
#' Rows from one subject, family or batch are alike in ways that no predictor explains. If the model
#' does not say so, any predictor that differs between subjects can look certain. `(1 | id)` in a
#' formula, or `random = list(id = id)`, gives each subject a normal intercept of its own. Terms may
#' be crossed, as in `(1 | a) + (1 | b)`, or nested, as in `(1 | a/b)`. There are no random slopes.
#' The variance `var(id)` is learnt like any other hyperparameter, and [ranef()] gives the effects.
#'
#' @section Kinships:
#' A covariance matrix, such as a kinship, is matched by its row names: to the labels of the
#' formula's term of the same name, to the row names of the data, or to their column of that name.
#' Its names may be of the form `FID_IID`. If none of them is found, it must be of the rows alone,
#' in their order, and names that suggest otherwise draw a warning. It may have further rows, which
#' can then be predicted. It is scaled to a mean diagonal of 1, so its variance is that of a typical
#' row's effect.
#'
#' It may be singular or rounded, have only one triangle, or start with a column of ids. It may also
#' be a table with one row a pair, in which pairs that are not listed are unrelated: KING's or
#' PLINK's (`KINSHIP`, which is doubled, or `PI_HAT`), GCTA's, or two ids and a value.
#'
#' @section Cost and limits:
#' Time and memory are linear in the levels of the largest term. A covariance matrix costs one
#' eigendecomposition, after which an unweighted Gaussian response is sampled in a few times the
#' time that it would take without.
#' Each level of any other term, and under other families each row of a covariance matrix, costs as
#' much as a predictor that is in the model. A fit keeps a square root of the matrix, from which it
#' predicts relatives.
#'
#' With random terms, `gaussian()` is fitted like the other families in [slab-methods]. So it has
#' their methods and their prior on the intercept, and takes only frequency weights.
#'
#' @seealso [ranef()], [variance_explained()] for the heritability, and `vignette("genetics")`.
#' @examples
#' set.seed(1)
#' slab(weight ~ Time + Diet + (1 | Chick), ChickWeight)
#' @name slab-random
#' @concept mixed model
#' @concept repeated measures
#' @concept GBLUP
NULL

#' How data are read
#'
#' These rules hold for every model in the package, and for `newdata`.
#'
#' * **Names.** A response, weights, an offset or a logical mask that has names is put in the order
#'   of the names of `x`. Names that match only in part are an error. Repeated names and R's row
#'   numbers say nothing, and leave the order as it is. So do names with nothing in common, with a
#'   warning of class `slabep_unmatched_names`.
#' * **Labels.** An id, a level or a stratum is the same whether it is a number, text or a factor.
#'   A number of over 15 digits is refused, since R may have rounded it.
#' * **Classes.** `integer64` columns are read as their values, and the missing codes of SPSS as
#'   `NA`. Dates count days and times seconds; a duration keeps its units. New rows are converted
#'   to the classes and units that were fitted, or refused.
#' * **Outliers.** A few values over six times as far from the median as all the others
#'   draw a warning of class `slabep_wild_value`, since they are often codes such as -999. For a
#'   fit that is robust to them, see [student_noise()].
#'
#' @name slab-input
NULL

#' Methods of inference, their accuracy and their warnings
#'
#' `method` in [slab()] chooses how the posterior is found.
#'
#' | `method` | What it is | Priors |
#' |:--|:--|:--|
#' | `"auto"` | The sampler's answer, by way of EP wherever that is accurate | all |
#' | `"ep"` | Expectation propagation, with the full posterior covariance | all but [prior_ard()] |
#' | `"gibbs"` | MCMC by Gibbs sampling, exact in the long run | spike-and-slab, horseshoe |
#' | `"epf"` | Factorized EP | spike-and-slab |
#' | `"vb"` | Factorized variational Bayes | spike-and-slab |
#' | `"rvm"` | The relevance vector machine | [prior_ard()] |
#'
#' `"auto"` and `"gibbs"` aim at one posterior, which averages over the learnt hyperparameters. The
#' others, and `"auto"` under a prior that has no sampler, plug in the values of highest evidence.
#'
#' A pass of EP costs about `min(n, d)^2 * d` operations. A pass of `"epf"` or `"vb"` costs `n * d`;
#' `"vb"` skips the zeros of a sparse `x`, as does `"epf"` without an intercept. Those two suit data
#' that are large both ways, but they ignore the posterior correlation of the coefficients, and are
#' unreliable, without warning, when predictors are strongly correlated.
#'
#' @section The default method:
#' Real data seldom say how many predictors matter: many small effects explain them about as well as
#' a few large ones. EP is fast and nearly exact for the first kind of model, and sampling is cheap
#' for the second. So `"auto"` runs EP down a grid of values of `inclusion`, measures its error at
#' each, and gives the sampler those at which EP will not do, or all of them if that is cheaper. The
#' fit is a mixture of those parts. `vignette("methods")` has the details.
#'
#' The goal is that no inclusion probability is off by more than `error` in [slab_control()], 0.05
#' by default. A fit that cannot get there within its `budget` returns what it has, with a warning
#' that gives its estimated error. With `groups`, EP's error cannot be measured and counts as large,
#' so the sampler does it all. Call [set.seed()] first to make a fit reproducible.
#'
#' A switch to the sampler signals a condition of class `slabep_switched`. That is a message if the
#' run will be long, and otherwise is seen only by handlers.
#'
#' @section Convergence:
#' A fit that has not converged warns with class `slabep_not_converged`, has `converged = FALSE` and
#' an `NA` evidence, and holds the best estimates found. For EP, see `tol` in [slab_control()].
#'
#' The sampler has converged when the probabilities are all within `error`, 99 times in 100, and
#' its chains agree. With `method = "gibbs"`, or the horseshoe, that means a split R-hat of at most
#' 1.05 and an effective sample size of at least 100 for the log likelihood, each learnt
#' hyperparameter, and each coefficient whose posterior mean is over a third of its standard
#' deviation. Otherwise an R-hat of 1.2 will do, so use `"gibbs"` for the tails of [draws()].
#'
#' @section When EP is not trusted:
#' With `method = "ep"`, under the spike-and-slab and horseshoe priors, `fit$doubt` and the printed
#' fit give a caution if any of these holds:
#'
#' * Restarts end at different answers, and the best still spends over 0.4 degrees of freedom a row.
#' * The evidence was still rising at the hyperparameters where EP stopped converging.
#' * Treating pairs of correlated predictors exactly moves a probability by over 0.4 of `error`,
#'   which is 0.02 by default. The move is `fit$diagnostics$pair_shift`.
#' * For other families and up to 30 expected predictors: refitting with each of the five most
#'   doubtful held in and held out moves its probability by as much. The move is
#'   `fit$diagnostics$refit_shift`.
#' * With `groups`, in place of the check on pairs: a group with probability over 0.05 has a column
#'   correlated at over 0.6 with another group's or, except under `gaussian()`, at over 0.15 with
#'   one of its own.
#' * `inclusion` was tuned to above 0.9, so that it rather than the data makes predictors look
#'   certain.
#'
#' @section Families other than the Gaussian:
#' [multiclass()] has methods and limits of its own. EP fits every other family under every prior
#' but [prior_ard()]. The sampler fits all but [binomial_step()], under which `method = "auto"`
#' warns where EP is far off. For counts and Cox's model it truncates a series for the likelihood,
#' and the effect of that is measured and counted in the fit's `error`. For binomial counts, and
#' weights other than 1, it draws a sum of latent values from its first two or three cumulants. That
#' is not counted, and the printed fit says so. [slab-options] has the table of families by options.
#'
#' @name slab-methods
#' @concept MCMC
#' @concept expectation propagation
NULL

#' The priors of the hyperparameters and of the intercept
#'
#' A hyperparameter that is given stays fixed. `"auto"` and `"gibbs"` give the others this
#' hyperprior, for `d` standardized predictors, and variances in units of `var(y)` (or of 1, for
#' classes and counts):
#'
#' | Quantity | Prior |
#' |:--|:--|
#' | `log(1 + inclusion * d)`, where groups count as one | Uniform |
#' | The signal's variance, `inclusion * d * slab_var` | Density `1 / (1 + v)^2` |
#' | `noise_var` | The same, above 1e-8 |
#' | `label_noise`, `size`, `df`, and a random term's variance | The same, within their bounds |
#' | `var(background)` | The same; see [slab-background] for `inclusion` beside it |
#' | The horseshoe's `scale` | Half-Cauchy, with scale `1 / sqrt(d)` |
#'
#' So 1 to 10 predictors are about as likely as 10 to 100, and the share of the variance that they
#' explain has no favourite value. Where the data leave their number open, the printed fit says so.
#' If you know more, give `inclusion`. `hyperprior` in [slab_control()] offers the paper's instead.
#'
#' `"ep"`, `"epf"` and `"vb"` maximize the evidence over converged fits, with the same floor on the
#' noise. If the best fit gains less than 3 in log evidence over the model without predictors, the
#' data cannot tell `inclusion`, which is then set to `1 / (d + 1)`.
#'
#' @section Families other than the Gaussian:
#' Coefficients and hyperparameters are on the scale of the link. The intercept (at the predictors'
#' means) and the standardized coefficients of `keep` have normal priors with standard deviation 10.
#' For counts, the intercept's is centred on the log of the mean rate. For censored values it is
#' centred on their mean, and both are in units of their standard deviation. Where outliers, a
#' random term or `keep` make that over ten times the spread that they leave, the hyperprior's unit
#' is ten times that spread.
#'
#' `method = "ep"` tunes the size of the prior on the evidence less `log(1 + v)`, where `v` is the
#' number of predictors times `inclusion * slab_var`, `variance` or `scale^2`. With that, or the
#' hyperprior above, classes that can be separated still give finite answers.
#'
#' @name slab-hyperprior
NULL

#' The fields of a fit
#'
#' [slab()] returns a plain list of class `slab`. It can be saved with [saveRDS()], and opens in
#' later versions of slabep. Prefer the functions below to its fields, of which only those listed
#' here are meant for users.
#'
#' @section Functions that read a fit:
#' | For | Use |
#' |:--|:--|
#' | Selection | [pip()], [inclusion_bf()], [selected_predictors()], [credible_sets()] |
#' | Effects | [coef()][coef.slab], [confint()][confint.slab], [vcov()][vcov.slab], [draws()] |
#' | An overview | [summary()][summary.slab], [plot()][plot.slab], [variance_explained()] |
#' | Rows | [predict()][predict.slab], [fitted()][fitted.slab], [ranef()] |
#' | The prior's part | [hyperparameters()], [pip_path()], [log_evidence()] |
#' | Another fit | [update()], [slab_project()], [slab_calibrate()] |
#'
#' @section Fields:
#' * `method`: the method that gave the answer; `"gibbs"` if the sampler had any part in it.
#' * `converged`: `TRUE` or `FALSE`.
#' * `iterations`: the passes of EP's last run, or the sweeps of each chain.
#' * `error`: from `"auto"` and `"gibbs"`, an estimate of the largest error in a probability.
#' * `error_terms`: its parts, from EP's `approximation`, the `integration` over hyperparameters,
#'   the `weights` of the mixture's parts, and `monte_carlo` error.
#' * `plan`: a data frame with one row a value of `inclusion` on the grid: the predictors `expected`
#'   there, its `weight`, `ep_error` where that was measured, and the `method` that covered it. It
#'   comes from `"auto"`, under a prior that has a sampler and the default hyperprior. It is `NULL`
#'   under [multiclass()], with nothing to select, or for a constant response.
#' * `doubt`: why EP was not trusted or not used, or `NULL`.
#' * `treatment`: see [slab-treatment].
#'
#' @section Privacy:
#' A fit holds its rows' fitted values and residuals, and so the response. With more predictors than
#' rows, one that uses EP also keeps `x`, or a scaled copy, as a factor of its covariance. Random
#' terms and a background keep linear functions of `x`. So share a fit only as you would the data.
#'
#' @name slab-object
NULL
