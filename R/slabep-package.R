#' @keywords internal
#' @useDynLib slabep, .registration = TRUE, .fixes = "C_"
#' @importFrom stats gaussian nobs sigma simulate
#' @section Where to start:
#' [slab()] fits a model. [pip()], [summary()][summary.slab] and [predict()][predict.slab] read the
#' answer; `vignette("slabep")` is a tour. The other models are [slab_network()], [slab_gp()],
#' [slab_multitask()] and [slab_factors()].
#' @section Conditions:
#' Every error has class `slabep_error`, every warning `slabep_warning` and every message
#' `slabep_message`. A fit that did not converge warns with the further class
#' `slabep_not_converged`.
"_PACKAGE"
