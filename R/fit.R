# Raise this with any change to what a fit holds, and teach check_format() to migrate the older
# ones.
fit_format <- 3L

#' A fit in the user's units
#' @param answer List from an engine, in its units: `method`, `hyper`, `converged`, `iterations`,
#'   `mean`, `posterior` and `diagnostics`; where they exist, `inclusion`, `log_evidence`, `tuning`,
#'   `doubt`, `size`, `error`, `blend`, and the `flat` map and `rows` of a latent problem.
#' @param problem List, from [new_problem()].
#' @param model List, from [check_model()], with any `call` to record.
#' @noRd
new_fit <- function(answer, problem, model) {
  scaling <- problem$scaling
  scaling$flat <- answer$flat %||% scaling$flat
  given <- model$given
  spike <- has_spike(model$prior)
  answer$posterior$mean <- answer$mean
  fit <- structure(
    list(
      format_version = fit_format, call = model$call, family = model$family, prior = model$prior,
      method = answer$method, converged = answer$converged, iterations = answer$iterations,
      coefficients = user_coefficients(t(answer$mean), scaling)[1, ],
      inclusion = if (spike) on_all_predictors(answer$inclusion, scaling),
      hyperparameters = ifelse(
        is.na(given), answer$hyper * hyper_units(model$hypers, scaling), given
      ),
      learnt = is.na(given),
      log_evidence = user_evidence(answer$log_evidence %||% NA_real_, problem),
      tuning = answer$tuning, doubt = answer$doubt, trouble = if (!answer$converged) answer$trouble,
      diagnostics = answer$diagnostics,
      posterior = c(answer$posterior, if (!is.null(answer$rows)) answer["rows"]),
      candidates = answer$candidates, scaling = scaling, asked = model$method, size = answer$size,
      error = answer$error
    ),
    class = "slab"
  )
  fit$cuts <- answer$cuts
  if (!is.null(answer$blend)) {
    parts <- lapply(answer$blend[c("sampled", "ep")], function(part) {
      new_fit(c(part, answer["candidates"]), problem, model)
    })
    parts$sampled <- parts$sampled[c("coefficients", "inclusion", "hyperparameters")]
    fit$blend <- c(answer$blend[c("share", "least_rate")], parts)
    fit$coefficients <- blend_mean(fit, function(part) part$coefficients)
  }
  fit
}

#' Named probabilities for all predictors: 0 for the constant ones, and 1 for those of `keep`
#' @param values Numeric vector, one a predictor used.
#' @param scaling List, from [new_problem()].
#' @noRd
on_all_predictors <- function(values, scaling) {
  all <- replace(numeric(length(scaling$names)), scaling$flat$keep, 1)
  stats::setNames(replace(all, scaling$used, values), scaling$names)
}

#' A call that [update()] can run again, without the objects that `do.call()` writes into it
#' @param call A call with named arguments.
#' @param name String. The exported function's name.
#' @noRd
recorded_call <- function(call, name) {
  attached <- "package:slabep" %in% search()
  call[[1]] <- if (attached) as.name(name) else call("::", quote(slabep), as.name(name))
  for (position in seq_along(call)[-1]) {
    call[position] <- list(recorded_argument(call[[position]], names(call)[position]))
  }
  call
}

#' @param value An argument of a call.
#' @param name String. Its name there.
#' @noRd
recorded_argument <- function(value, name) {
  if (is.call(value)) {
    return(as.call(as.list(value)))
  }
  is_data <- length(value) > 1 || is.data.frame(value)
  if (is_data) as.name(if (nzchar(name)) name else "value") else portable(value)
}

#' @param fit Object to check.
#' @param class Character. The classes that will do.
#' @noRd
check_fit <- function(fit, class = "slab") {
  check_format(check_class(fit, "fit", class, paste0(class[1], "()")))
}

#' A fit or a network in the current format. Every function that reads one passes it through here.
#' @param fit A `slab` or `slab_network`.
#' @noRd
check_format <- function(fit) {
  if (!isTRUE(fit$format_version <= fit_format)) {
    abort(
      "This fit has format ", describe(fit$format_version), ", but this version of slabep reads ",
      "formats up to ", fit_format, ". Update slabep."
    )
  }
  # Format 2 only added parts that may be absent: a covariance's `right`, and those of binary fits.
  # Format 3 replaced their `classes` by `pointwise`, and added more that may be absent: `asked`,
  # `size`, `error`, `blend`, `counts`, `cuts`, `kinds` (also in `coding`), `variants`, `mismatch`,
  # a covariance's `scatter`, EP's `hyper` and `inclusion`, a network's `scale` and `chains`,
  # and a factor model's `summaries` and views' `centre`. A covariance's `minus` may be borrowed.
  old <- fit[["classes"]]
  if (!is.null(old)) {
    errors <- stats::setNames(-old$signs * expm1(old$left_out), names(fit$residuals))
    fit$pointwise <- c(list(data = old$signs), old[c("own", "left_out")], list(residuals = errors))
  }
  fit
}
