# The fits of several imputations as one, whose components are those of them all.

#' Fit each completed design, and pool the fits
#' @param completed List of matrices, from [draw_imputations()].
#' @param imputer List, from [new_imputer()].
#' @param rows List.
#' @param keep Integer vector.
#' @param model List, from [check_model()], as [fit_gaussian()] takes it.
#' @noRd
pool_imputations <- function(completed, imputer, rows, keep, model) {
  fit_of <- function(x, model) fit_complete_rows(replace(rows, "x", list(x)), keep, model)
  first <- fit_of(completed[[1]], model)
  # The others would only repeat its messages, and it serves for their leave-one-out values.
  model$control <- auxiliary_control(model$control, is_discarded = TRUE)
  fits <- c(list(first), silently(lapply(completed[-1], fit_of, model)))
  if (!all(vapply(fits, function(fit) identical(fit$scaling$used, first$scaling$used), TRUE))) {
    abort("A column is constant in some imputations and not in others. Leave it out.")
  }
  fit <- model$likelihood$pool(with_pooled_estimates(fits), fits)
  if (!is.null(first$candidates)) {
    fit$candidates <- pooled_candidates(fit, completed[[1]], model$control)
  }
  imputer$count <- length(fits)
  imputer$pip_se <- if (has_spike(fit$prior) && length(fits) > 1) {
    sqrt(max(row_spreads(do.call(cbind, lapply(fits, `[[`, "inclusion"))), 0) / length(fits))
  }
  fit$imputer <- with_slopes(imputer, fit)
  with_imputed_rows(fit, first, rows)
}

#' The first fit with the means of all the fits' estimates, and the worst of their troubles
#' @param fits List of `slab` fits.
#' @noRd
with_pooled_estimates <- function(fits) {
  fit <- fits[[1]]
  pooled <- function(...) {
    values <- lapply(fits, function(fit) Reduce(`[[`, c(...), fit))
    if (!is.null(values[[1]])) Reduce(`+`, values) / length(values)
  }
  for (name in intersect(
    c("coefficients", "inclusion", "size", "cuts", "origin"), names(Filter(length, fit))
  )) {
    fit[[name]] <- pooled(name)
  }
  fit$hyperparameters[fit$learnt] <- pooled("hyperparameters")[fit$learnt]
  for (name in intersect(c("mean", "loading"), names(fit$random))) {
    fit$random[[name]] <- pooled("random", name)
  }
  for (name in intersect(c("hazard", "own_hazard"), names(fit$family$baseline))) {
    fit$family$baseline[[name]] <- pooled("family", "baseline", name)
  }
  if (!is.null(fit$error_terms)) {
    # The chains of different imputations err independently.
    fit$error_terms <- pooled("error_terms") / ifelse(
      names(fit$error_terms) == "monte_carlo", sqrt(length(fits)), 1
    )
    fit$error <- sum(fit$error_terms)
  }
  troubled <- Filter(function(fit) !fit$converged, fits)
  if (length(troubled) > 0) fit[c("converged", "trouble")] <- list(FALSE, troubled[[1]]$trouble)
  fit$doubt <- Find(length, lapply(fits, `[[`, "doubt"))
  if ("gibbs" %in% lapply(fits, `[[`, "method")) fit$method <- "gibbs"
  fit
}

#' A pooled fit with the components of all the fits, each in the units of its own imputation
#' @param fit A `slab` fit, from [with_pooled_estimates()].
#' @param fits List of `slab` fits.
#' @noRd
pool_components <- function(fit, fits) {
  fit$components <- unlist(recursive = FALSE, lapply(fits, function(one) {
    lapply(one$components, function(component) {
      component$estimates <- component$estimates %||% component_estimates(one)
      component$scaling <- one$scaling[c("x_scale", "x_sd", "x_common", "y_scale", "y_sd")]
      replace(component, "weight", component$weight / length(fits))
    })
  }))
  fit
}

#' The [find_candidates()] of a pooled fit, with their correlations in one imputation
#' @param fit A `slab` fit, from [with_pooled_estimates()].
#' @param x Matrix.
#' @param control Settings, from [slab_control()].
#' @noRd
pooled_candidates <- function(fit, x, control) {
  used <- fit$scaling$used
  problem <- list(
    x = scale(x[, used, drop = FALSE], fit$scaling$intercept || !is.null(fit$origin), FALSE),
    d = length(used)
  )
  answer <- list(method = fit$method, inclusion = unname(fit$inclusion[used]))
  find_candidates(answer, problem, align_prior(fit$prior, fit$scaling), control)
}

#' A pooled fit whose rows are imputed without their responses, as new ones would be
#'
#' Leaving a row out moves it as far as it did in the first imputation. That imputation's evidence
#' owes something to having seen the responses, which is the gain in the rows' leave-one-out
#' densities.
#'
#' @param fit A `slab` fit, from [with_pooled_estimates()].
#' @param first A `slab` fit, of the first imputation.
#' @param rows List.
#' @noRd
with_imputed_rows <- function(fit, first, rows) {
  likelihood <- likelihood_of(fit)
  design <- c(
    impute_rows(fit$imputer, rows$x, rows$sources$data),
    list(offset = rows$offset %||% numeric(nrow(rows$x)), labels = fit$random$labels)
  )
  request <- list(
    averages = !is.null(likelihood$classify), needs_variance = TRUE, interval = "none"
  )
  moments <- rows_at(fit, design, request)
  moments$design <- NULL
  before <- likelihood$left_out(first)
  precision <- likelihood$precision(fit, fit$weights, nrow(rows$x))
  fit <- likelihood$with_rows(fit, moments, before$data)
  if (is.null(fit$left_out)) {
    return(replace(fit, "log_evidence", NA_real_))
  }
  predictive <- moved_predictive(
    first, moments, before, which(design$imputation_var > 0 & before$counts > 0)
  )
  predictive$log_density <- likelihood$density(
    fit,
    list(mean = predictive$mean, variance = predictive$variance, response = predictive$chances),
    take_rows(before$data, predictive$row), precision[predictive$row]
  )
  fit$left_out <- predictive
  gains <- before$left_out - likelihood$left_out(fit)$left_out
  counts <- before$counts * (design$imputation_var > 0)
  fit$log_evidence <- fit$log_evidence - sum((counts * gains)[counts > 0])
  fit
}

#' The first imputation's `left_out`, carried over to other fitted moments
#' @param first A `slab` fit, of the first imputation.
#' @param moments List, from [rows_at()].
#' @param before List, from the likelihood's `left_out()`.
#' @param incomplete Integer vector. Rows that must be in it, even if they have little influence.
#' @noRd
moved_predictive <- function(first, moments, before, incomplete) {
  predictive <- first$left_out
  link <- first$linear.predictors %||% first$fitted.values
  added <- setdiff(incomplete, predictive$row)
  if (length(added) > 0) {
    predictive <- rbind(predictive, left_out_table(added, list(
      mean = (before$data - before$residuals)[added], variance = first$fitted_variance[added],
      log_density = before$left_out[added], error = 0 * added
    )))
  }
  change <- function(new, old) unname(take_rows(new - old, predictive$row))
  predictive$mean <- predictive$mean + change(moments$mean, link)
  predictive$variance <- pmax(
    predictive$variance + change(moments$variance, first$fitted_variance), 0
  )
  if (!is.null(predictive$chances)) {
    predictive$chances <- softmax(
      log(predictive$chances + 1e-300) + change(
        log(moments$response + 1e-300), log(first$fitted.values + 1e-300)
      )
    )
  }
  predictive
}
