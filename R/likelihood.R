# The registry: for each `family` and `link`, the function that gives its new_likelihood().
known_likelihoods <- function() {
  list(
    gaussian = list(identity = gaussian_likelihood),
    binomial = list(probit = probit_likelihood, logit = logit_likelihood, step = step_likelihood)
  )
}

likelihood_of <- function(fit) known_likelihoods()[[fit$family$family]][[fit$family$link]]()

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
#' @param sampler `NULL`, or a list: `prepare(problem, control)` gives the regression that the
#'   samplers see, `finish(answer, run, problem)` completes their answer, and `tempers` is a flag.
#' @param noise Function of named hyperparameters: the variance that scales the flat coefficients'.
#' @param predict Function of a fit, [own_rows()], [prediction_request()] and any `weights`.
#' @param left_out Function of a fit: each row's `residuals` if it is left out, its log density then
#'   (`left_out`) and with it in (`own`), its `data`, and how many observations it `counts` for.
#' @param deviance Function of a fit.
#' @param observed Function of a fit and new responses: those on the scale of the fitted values.
#' @param simulate Function of a fit: new responses for its rows.
#' @param draw_left_out Function of a fit and graphical parameters.
#' @param describe Function of a fit: more lines to print.
#' @param information Number. About how much a row says, beside a Gaussian one.
#' @param widest Number. The largest prior variance to search, in the engines' units.
#' @param ... What [latent_likelihood()] adds.
#' @noRd
new_likelihood <- function(maker, usage, title, hypers, check, fit_rows, ep_model, starts,
                           null_evidence, sampler, noise, predict, left_out, deviance, simulate,
                           draw_left_out = draw_residuals, describe = function(fit) NULL,
                           observed = function(fit, y) as_predictors(y, "newdata")[, 1],
                           information = 1, widest = 1e16, ...) {
  structure(c(as.list(environment()), list(...)), class = "slab_likelihood")
}

#' A family as a fit holds it: a plain list of its `family`, its `link` and its hyperparameters
#' @param family A family object, function or name.
#' @noRd
check_family <- function(family) {
  offered <- lapply(unlist(known_likelihoods()), function(make) make())
  for (maker in unlist(lapply(offered, `[[`, "maker"), use.names = FALSE)) {
    make <- get0(maker, asNamespace("stats"), inherits = FALSE) %||% get(maker, topenv())
    if (identical(family, maker) || identical(family, make)) family <- make()
  }
  is_family <- inherits(family, "family")
  own <- if (is_family) offered[[paste(family$family, family$link, sep = ".")[1]]]
  if (is.null(own)) {
    usage <- vapply(offered, `[[`, "", "usage")
    abort(
      "`family` must be ", toString(utils::head(usage, -1)), " or ", last(usage), ", not ",
      if (is_family) paste0(family$family, "(\"", family$link, "\")") else describe(family), "."
    )
  }
  family[c("family", "link", names(own$hypers))]
}
