# Raise this with any change to what a fit holds, and teach check_format() to migrate the older
# ones.
fit_format <- 5L

#' A fit of any class in the current format. Every function that reads one passes it through here.
#'
#' Format 2 only added parts that may be absent: a covariance's `right`, and those of binary fits.
#' So did format 3, but for [with_pointwise()]: `asked`, `size`, `error`, `blend`, `counts`, `cuts`,
#' `kinds` (also in `coding`), `variants`, `mismatch`, a covariance's `scatter`, EP's `hyper` and
#' `inclusion`, a network's `scale` and `chains`, and a factor model's `summaries` and views'
#' `centre`. A covariance's `minus` may be borrowed. Format 4 added `error_terms`, `plan`, `path`,
#' `left_out`, `layout`, `conflict`, `signal_factors`, `keep_sd` and `group_names`, which may be
#' absent, and [with_components()]. In format 5 a fit may have no predictors to select, weights may
#' be fractional, the `level` of a baseline hazard is one number for each stratum, the components
#' may be imputations or have a background, and there may be a `treatment`, a `calibration` and a
#' `basis` in `coding`.
#'
#' @param fit A fit.
#' @noRd
check_format <- function(fit) {
  if (!isTRUE(fit$format_version <= fit_format)) {
    abort(
      "This fit has format ", describe(fit$format_version), ", but this version of slabep reads ",
      "formats up to ", fit_format, ". Update slabep."
    )
  }
  if (fit$format_version < 3) fit <- with_pointwise(fit)
  if (fit$format_version < 4 && inherits(fit, "slab")) fit <- with_components(fit)
  # The code works with the coefficients that were fitted; see formula-basis.R.
  if (!is.null(fit[["basis_coefficients"]])) {
    fit$coefficients <- fit$basis_coefficients
    fit$basis_coefficients <- NULL
  }
  fit$format_version <- fit_format
  fit
}

#' Format 3 replaced a binary fit's `classes` by `pointwise`
#' @param fit A fit.
#' @noRd
with_pointwise <- function(fit) {
  old <- fit[["classes"]]
  if (!is.null(old)) {
    errors <- stats::setNames(-old$signs * expm1(old$left_out), names(fit$residuals))
    fit$pointwise <- c(list(data = old$signs), old[c("own", "left_out")], list(residuals = errors))
  }
  fit
}

#' Format 4 replaced a fit's one `posterior`, and any `blend` with a fit by EP, by `components`
#' @param fit A fit.
#' @noRd
with_components <- function(fit) {
  blend <- fit[["blend"]]
  fit$components <- if (is.null(blend)) {
    list(new_component(fit$posterior, fit$scaling$flat, fit))
  } else {
    ep <- blend$ep
    cut <- blend$least_rate
    list(
      new_component(ep$posterior, ep$scaling$flat, ep, blend$share, c(cut, 1)),
      new_component(fit$posterior, fit$scaling$flat, blend$sampled, 1 - blend$share, c(0, cut))
    )
  }
  fit[c("posterior", "blend")] <- NULL
  fit
}
