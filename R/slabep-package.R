#' @keywords internal
#' @useDynLib slabep, .registration = TRUE, .fixes = "C_"
#' @importFrom stats deviance gaussian nobs sigma simulate
#' @section Where to start:
#' [slab()] fits a model. [pip()], [summary()][summary.slab] and [predict()][predict.slab] read the
#' answer; `vignette("slabep")` is a tour, and `vignette("choosing")` a guide to priors, methods and
#' warnings. [selected_predictors()], [slab_project()] and [slab_cv()] lead from a fit to a list, a
#' small model and its error, as in `vignette("study")`. The other models are [slab_finemap()],
#' [slab_network()], [slab_gp()], [slab_multitask()] and [slab_factors()].
#'
#' The page of [slab()] lists those on random effects, confounding, missing data and other topics.
#' @section Conditions:
#' Every error has class `slabep_error`, every warning `slabep_warning` and every message
#' `slabep_message`. A fit that did not converge warns with the further class
#' `slabep_not_converged`. A problem that is over the `memory` limit is refused with
#' `slabep_too_large`, and a generic that means nothing for a fit with `slabep_not_offered`.
"_PACKAGE"

.onLoad <- function(libname, pkgname) {
  register_refusals(asNamespace(pkgname))
  # The engines register now or when parsnip is loaded, without loading it.
  if (isNamespaceLoaded("parsnip")) register_engine()
  setHook(packageEvent("parsnip", "onLoad"), function(...) register_engine())
}
