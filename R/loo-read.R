#' Each row had it been left out, as in [new_likelihood()], with the `error` of that
#' @param fit A `slab` or `slab_gp` fit.
#' @noRd
leave_one_out <- function(fit) {
  fit <- check_rows(check_format(fit))
  if (inherits(fit, "slab") && !has_correlations(fit)) {
    abort(
      "Leave-one-out predictions need the posterior correlations, which `method = \"", fit$method,
      "\"` does not have. Use \"auto\", \"ep\" or \"gibbs\", or slab_cv()."
    )
  }
  rows <- likelihood_of(fit)$left_out(fit)
  examined <- fit[["left_out"]]
  rows$error <- replace(numeric(NROW(rows$residuals)), examined$row, examined$error %||% 0)
  rows
}

#' The same, with a warning if any of it is not to be trusted
#' @param fit A `slab` or `slab_gp` fit.
#' @noRd
checked_left_out <- function(fit) {
  rows <- leave_one_out(fit)
  if (inherits(fit, "slab") && is.null(fit[["left_out"]]) && was_averaged(fit)) {
    warn(
      "An earlier release made this fit, and its leave-one-out values can be far off. Fit it ",
      "again, or use slab_cv().",
      class = "slabep_unreliable_loo"
    )
  }
  failed <- failed_rows(fit)
  if (length(failed) > 0) {
    warn(
      "The leave-one-out values of ", counted(length(failed), "row"), " are unreliable: ",
      enumerate(rownames(as.matrix(rows$residuals))[failed] %||% failed, "", 10),
      ". To refit without each of ",
      "those, give the fit `control = slab_control(loo_refits = Inf)`; or use slab_cv().",
      class = "slabep_unreliable_loo"
    )
  }
  rows
}

#' Whether a fit averages over its hyperparameters
#' @param fit A `slab` fit.
#' @noRd
was_averaged <- function(fit) {
  any(vapply(fit_components(fit), function(component) !is.null(component$posterior$hyper), TRUE))
}

#' The rows whose estimates are not to be trusted, the worst first
#' @param fit A `slab` or `slab_gp` fit.
#' @noRd
failed_rows <- function(fit) {
  examined <- fit[["left_out"]]
  error <- examined$error %||% numeric()
  examined$row[utils::head(order(-error), sum(error > policy$left_out_error))]
}
