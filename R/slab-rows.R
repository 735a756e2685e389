# From checked rows to a fit. The `rows` are a list of `x` and `y`, and of `weights`, `offset` and
# `random`, which may be `NULL`. With a formula, incomplete rows may have `sources`, from
# formula_sources().

#' Fit rows that have no missing values
#' @param rows List.
#' @param keep Integer vector.
#' @param model List, from [check_model()], as [fit_gaussian()] takes it.
#' @noRd
fit_complete_rows <- function(rows, keep, model) {
  model <- with_labels(model, rows)
  fit <- model$likelihood$fit_rows(rows$x, rows$y, rows$weights, rows$offset, keep, model)
  refit_failed_rows(fit, rows$x, rows$y, rows$weights, rows$offset, keep, model)
}

#' A model with the rows' `strata` and `random` terms
#' @param model List, from [check_model()], as [fit_gaussian()] takes it.
#' @param rows List.
#' @noRd
with_labels <- function(model, rows) {
  model$strata <- rows$random[[strata_term]]$labels
  if (!is.null(model$strata) && !model$likelihood$has_baseline) {
    abort(
      "`strata()` asks for a baseline for each stratum, which only cox_ph() has. To adjust for a ",
      "factor, add it as a term and name it in `keep`.", class = "slabep_special_term"
    )
  }
  rows$random[[strata_term]] <- NULL
  has_terms <- length(rows$random) > 0 || has_background(model$prior)
  if (has_terms) with_random_terms(model, rows) else model
}

#' A model with random terms, for which a Gaussian response needs sites
#' @param model List, from [check_model()], as [fit_gaussian()] takes it.
#' @param rows List.
#' @noRd
with_random_terms <- function(model, rows) {
  are_precisions <- !is.null(model$likelihood$with_sites) && model$weighs != "frequency"
  if (are_precisions && !all(rows$weights %in% 0:1)) {
    abort(
      "The `weights` of gaussian() must here be 0 or 1, or hardhat's frequency weights. ",
      "Random terms and a `background` take no others."
    )
  }
  family <- model$likelihood$with_sites %||% model$family
  family$random <- vapply(rows$random, function(term) nlevels(droplevels(term$labels)), 1L)
  family <- with_background_variance(family, model$prior, ncol(rows$x))
  model["random"] <- list(rows$random)
  with_family(model, family, model$given["noise_var"])
}
