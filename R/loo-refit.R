#' Replace the leave-one-out values that failed by those of real refits, as many as are allowed
#'
#' A refit gives the row no weight, or counts it once less, and so has its prediction among its own.
#'
#' @param fit A `slab` fit.
#' @param x A numeric matrix with one row a sample and one column a predictor, a data frame of
#'   numeric columns, or any matrix of the package Matrix.
#' @param y A numeric vector with one value for each row of `x`.
#' @param weights Non-negative numbers, or `NULL`.
#' @param offset A numeric vector, or `NULL`.
#' @param keep Names, positions or a logical vector.
#' @param model List, from [check_model()], with `intercept`, `standardize`, the `call`, and in
#'   `weighs` the [weight_meaning()].
#' @noRd
refit_failed_rows <- function(fit, x, y, weights, offset, keep, model) {
  failed <- utils::head(failed_rows(fit), min(model$control$loo_refits, nrow(x)))
  if (length(failed) == 0) {
    return(fit)
  }
  likelihood <- model$likelihood
  data <- leave_one_out(fit)$data
  counts <- fit$counts %||% if (!is.null(fit$pointwise)) fit$weights
  precision <- likelihood$precision(fit, fit$weights, nrow(x))
  # The fit's own weights have been scaled already.
  if (model$weighs == "importance") model$weighs <- ""
  for (row in failed) {
    fewer <- replace(counts %||% precision, row, max((counts[row] %||% 1) - 1, 0))
    # A row that cannot be left out, such as the only one of its class, stays marked.
    refit <- tryCatch(
      silently(likelihood$fit_rows(x, y, fewer, offset, keep, model)),
      slabep_error = function(error) NULL
    )
    if (isTRUE(refit$converged)) {
      predictive <- list(
        mean = take_rows(refit$linear.predictors %||% refit$fitted.values, row),
        variance = take_rows(refit$fitted_variance, row)
      )
      if (!is.null(fit$left_out$chances)) predictive$chances <- take_rows(refit$fitted.values, row)
      predictive$log_density <- refit$pointwise$own[row] %||%
        likelihood$density(refit, predictive, data[row], precision[row])
      predictive[c("error", "refitted")] <- list(0, TRUE)
      place <- match(row, fit$left_out$row)
      for (name in names(predictive)) fit$left_out[place, name] <- predictive[[name]]
    }
  }
  fit
}
