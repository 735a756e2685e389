# The registry: for each `family` and `link`, the function that gives its new_likelihood().
known_likelihoods <- function() {
  list(
    gaussian = list(identity = gaussian_likelihood),
    binomial = list(probit = probit_likelihood, logit = logit_likelihood, step = step_likelihood),
    trials = list(probit = probit_trials_likelihood, logit = logit_trials_likelihood),
    cox = list(log = cox_likelihood),
    poisson = list(log = poisson_likelihood),
    negative_binomial = list(log = negative_binomial_likelihood),
    ordered = list(probit = ordered_likelihood),
    multinomial = list(logit = multiclass_likelihood),
    measured = list(identity = measured_likelihood),
    student = list(identity = student_likelihood),
    censored = list(identity = censored_likelihood, log = log_time_likelihood)
  )
}

#' The likelihood of a fit or a model, from its `family`
#' @param fit A fit or a model.
#' @noRd
likelihood_of <- function(fit) {
  with_variances(known_likelihoods()[[fit$family$family]][[fit$family$link]](), fit$family$random)
}

#' How a likelihood behaves. Nothing outside its own file asks which one it has.
#'
#' A fit holds only a plain `family`, from which [likelihood_of()] makes this again. Any likelihood
#' but the Gaussian comes by way of [latent_likelihood()], which supplies most of it.
#'
#' @param maker,usage Strings: the function that gives its family object, and how users call that.
#' @param title String. Its regression, as a fit prints it.
#' @param hypers Named list of results of [new_hyper()].
#' @param check Function of a [check_model()] and `noise_var`. It refuses what is not on offer, and
#'   gives its own hyperparameters, `NA` where learnt.
#' @param fit_rows Function of `x`, `y`, `weights`, `offset`, `keep` and the model, giving the fit.
#' @param ep_model Function, as [regression_model()].
#' @param starts,null_evidence Functions, as [regression_starts()] and [gaussian_null_evidence()].
#' @param model_evidences Function, as [gaussian_evidences()].
#' @param sampler `NULL`, or a list: `prepare(problem, control)` gives the regression that the
#'   samplers see, `finish(answer, run, problem)` completes their answer, and `tempers` is a flag.
#' @param noise Function of named hyperparameters: the variance that scales the flat coefficients'.
#' @param moments Function, as [linear_rows()].
#' @param on_classes Function of a fit, some [held_out_rows()] and the classes of all the data:
#'   those rows in terms of those classes, where the fit lacks some.
#' @param predict Function of a fit, [training_rows()], [prediction_request()] and any `weights`.
#' @param left_out Function of a fit: each row's `residuals` if it is left out, its log density then
#'   (`left_out`) and with it in (`own`), its `data`, and how many observations it `counts` for.
#' @param cavities,given_variances Functions, as [gaussian_cavities()] and
#'   [gaussian_given_variances()]; and `left_out_price` is the operations of one call of the
#'   latter's.
#' @param density Function of a fit, the `mean` and `variance` of some rows' linear predictors, and
#'   their data and weights: each datum's log density.
#' @param precision Function, as [row_precision()].
#' @param compare Function of a fit, the `mean` and `variance` of some `rows`, their `data` and its
#'   `log_density`: their `fitted` values and `residuals`.
#' @param deviance Function of a fit.
#' @param observed `NULL`, or a function of a fit and new responses: those on the scale of the
#'   fitted values.
#' @param simulate Function of a fit: new responses for its rows.
#' @param read Function of `y`, the number of rows, their weights, the `family` and the
#'   offset. It gives each row's `data`, and in `family` whatever a fit must remember of `y`. It may
#'   add the linear predictor's `centre` and `scale`, each row's `log_jacobian`, `cuts` with
#'   whether it `learns_cuts`, and whether each row `is_idle`, saying nothing, or `is_at_risk`
#'   of any event.
#' @param as_data Function of a fit and new responses: their data.
#' @param log_jacobian Function of data: what leads from their log density to the response's.
#' @param strata Function of data: numbers that the folds of a cross-validation should share out.
#' @param measures Function, as [gaussian_measures()].
#' @param imitation Function, as [imitate_means()].
#' @param score_lines Function of a small model: formulas from its score to its prediction.
#' @param draw_predictions Function, as [draw_measurements()].
#' @param sigma Function of a fit: the standard deviation of its noise.
#' @param describe,caution,remark Functions of a fit: more lines to print; any sign that it misfits,
#'   which is a warning; and a lesser one, which only its summary shows.
#' @param noise_weights Function of a fit: how far it downweights each row, or `NULL`.
#' @param with_sites `NULL`, or the family that stands in where the rows need sites.
#' @param recast Function, as [as_trials_model()], for a response that is another likelihood's.
#' @param has_baseline Logical. Whether a baseline takes the place of the intercept.
#' @param engine `NULL`, or the one engine that fits it, as `R/engine.R` describes those.
#' @param as_fit Function, as [new_fit()].
#' @param with_rows Function, as [with_latent_rows()].
#' @param pool Function, as [pool_components()].
#' @param ratio `NULL`, or what the exponential of a coefficient is called.
#' @param lacks Named character: the options that it does not take, each as a phrase for the
#'   refusal.
#' @param least_offset Number. If finite, it stands for an offset of `-Inf`: a row without exposure.
#' @param information Number. About how much a row says, beside a Gaussian one.
#' @param widest Number. The largest prior variance to search, in the engines' units.
#' @param ... What [latent_likelihood()] adds. A family of classes that can be recalibrated has
#'   `as_counts`, a function of its data and the number of classes that gives a matrix of counts.
#'   One whose noise has a variance on the scale of the linear predictor has `noise_variance`, a
#'   function of a fit and draws of its hyperparameters.
#'   Cox's model has `schoenfeld`, a function of a fit and its predictors.
#' @noRd
new_likelihood <- function(
  maker, usage, title, hypers, check, fit_rows, ep_model, starts, null_evidence, model_evidences,
  sampler, noise, predict, left_out, cavities, density, given_variances, left_out_price, deviance,
  simulate, precision, compare, read, measures, draw_predictions = draw_measurements,
  as_data = observed, log_jacobian = function(data) 0, strata = function(data) 0,
  imitation = imitate_means, score_lines = function(small) "prediction = score",
  describe = function(fit) NULL, observed = function(fit, y) as_predictors(y, "y")[, 1],
  sigma = function(fit) sqrt(noise(fit$hyperparameters)), caution = function(fit) NULL,
  remark = function(fit) NULL, noise_weights = function(fit) NULL, with_sites = NULL,
  recast = function(family, rows) NULL, has_baseline = FALSE, least_offset = -Inf,
  moments = linear_rows, on_classes = function(fit, rows, classes) rows, information = 1,
  widest = 1e16, engine = NULL, as_fit = new_fit, lacks = character(),
  with_rows = with_latent_rows,
  pool = pool_components, ratio = NULL, ...
) {
  structure(c(as.list(environment()), list(...)), class = "slab_likelihood")
}

#' Refuse an option that a likelihood `lacks`
#' @param likelihood List, from [new_likelihood()].
#' @param option String.
#' @noRd
check_supported <- function(likelihood, option) {
  if (option %in% names(likelihood$lacks)) abort_not_taken(likelihood, likelihood$lacks[[option]])
}

#' Refuse an option that a family does not take
#' @param likelihood List, from [new_likelihood()].
#' @param what String.
#' @noRd
abort_not_taken <- function(likelihood, what) {
  abort(likelihood$usage, " does not take ", what, ".", class = "slabep_not_offered")
}

#' A family as a fit holds it: a plain list of its `family`, its `link` and its hyperparameters
#' @param family A family object, function or name.
#' @noRd
check_family <- function(family) {
  offered <- lapply(unlist(known_likelihoods()), function(make) make())
  if (identical(family, "cox")) family <- cox_ph()
  if (identical(family, "multinomial")) family <- multiclass()
  for (maker in unlist(lapply(offered, `[[`, "maker"), use.names = FALSE)) {
    make <- get0(maker, asNamespace("stats"), inherits = FALSE) %||% get(maker, topenv())
    if (identical(family, maker) || identical(family, make)) family <- make()
  }
  is_family <- inherits(family, "family")
  likelihood <- if (is_family) offered[[paste(family$family, family$link, sep = ".")[1]]]
  if (is.null(likelihood)) {
    usage <- unique(vapply(offered, `[[`, "", "usage"))
    abort(
      "`family` must be ", toString(utils::head(usage, -1)), " or ", last(usage), ", not ",
      if (is_family) paste0(family$family, "(\"", family$link, "\")") else describe(family), "."
    )
  }
  unclass(family)[intersect(c("family", "link", names(likelihood$hypers), "cuts"), names(family))]
}

#' A family object of this package
#' @param family,link Strings, as in [known_likelihoods()].
#' @param ... Its hyperparameters, `NA` where learnt.
#' @noRd
new_family <- function(family, link, ...) {
  structure(list(family = family, link = link, ...), class = "family")
}

#' Refuse a response, and name the family that it looks like
#' @param y The response.
#' @param wanted String. What this family takes.
#' @noRd
abort_response <- function(y, wanted) {
  if (is.data.frame(y) && length(y) == 1) y <- y[[1]]
  values <- if (is.atomic(y) && !inherits(y, "Surv")) unique(as.vector(y[!is.na(y)]))
  is_whole <- is.numeric(values) && all(values == round(values) & values >= 0)
  kinds <- c(
    "survival times, use `family = cox_ph()` or `censored_normal(log = TRUE)`" = inherits(
      y, "Surv"
    ),
    "two classes, use `family = binomial()`" = length(values) == 2,
    "classes, use multiclass(); or if they have an order, ordered_probit()" = is_text(y),
    "counts, use poisson() or negative_binomial(); for grades, ordered_probit()" = is_whole,
    "measurements, use `family = gaussian()`" = is.numeric(values)
  )
  abort(
    "For this family `y` must be ", wanted, ", not ", describe(y), ".",
    if (any(kinds)) paste0(" For ", names(which(kinds))[1], ".")
  )
}
