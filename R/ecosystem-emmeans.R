# nolint start: object_name_linter. Methods that another package names.

#' Estimated marginal means
#'
#' The package emmeans works on a fit that was made with a formula. It uses the posterior means and
#' covariances of the coefficients, so its intervals are normal ones, on the scale of the link; its
#' p-values are not posterior probabilities. Under [multiclass()] the grid has a further factor,
#' `class`. These methods are for emmeans to call.
#'
#' @param object A fit, from [slab()].
#' @param trms,xlev,grid,... Arguments that emmeans gives.
#' @return What emmeans asks of each.
#' @examples
#' if (requireNamespace("emmeans", quietly = TRUE)) {
#'   fit <- slab(mpg ~ factor(cyl) + wt + qsec, mtcars, prior_spike_slab(groups = "terms"))
#'   emmeans::emmeans(fit, "cyl")
#' }
#' @name slab-emmeans
#' @exportS3Method emmeans::recover_data
recover_data.slab <- function(object, ...) {
  if (is.null(object$terms) || length(object$coding$plain) > 0) {
    return("emmeans needs a fit of slab() with a formula of at most 500 terms.")
  }
  call <- object$call
  call[c("keep", "prior")] <- NULL
  # emmeans would take the call of Surv() for a transformation of the response.
  if ("Surv" %in% all.names(object$terms[[2]])) {
    call[[2]] <- stats::formula(stats::delete.response(object$terms))
    attr(object$terms, "variables")[[2]] <- object$terms[[2]] <- quote(.response)
  }
  emmeans::recover_data(call, stats::delete.response(object$terms), object$na.action, ...)
}

#' @rdname slab-emmeans
#' @exportS3Method emmeans::emm_basis
emm_basis.slab <- function(object, trms, xlev, grid, ...) {
  fit <- check_fit(object)
  # emmeans holds the offsets apart, and adds them itself.
  fit$terms <- with_filled_offsets(fit$terms)
  x <- formula_rows(fit, with_filler(grid))$x
  x <- unname(if (fit$scaling$intercept) cbind(1, x) else x)
  link <- fit$family$link
  classes <- colnames(fit$coefficients)
  list(
    X = if (is.null(classes)) x else diag(length(classes)) %x% as.matrix(x),
    bhat = as.vector(fit$coefficients), nbasis = matrix(NA), V = stats::vcov(as_fitted(fit)),
    dffun = function(k, dfargs) Inf, dfargs = list(),
    misc = if (!is.null(classes)) {
      list(ylevs = list(class = classes))
    } else if (link %in% c("log", "logit", "probit") && is.null(fit[["cuts"]])) {
      list(tran = link, inv.lbl = if (link == "log") "response" else "prob")
    } else {
      list()
    }
  )
}

# nolint end
