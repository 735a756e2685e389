#' A fit in the user's units
#' @param answer List, from an engine, as `R/engine.R` describes it.
#' @param problem List, from [scaled_problem()].
#' @param model List, from [check_model()], with any `call` to record.
#' @noRd
new_fit <- function(answer, problem, model) {
  given <- model$given
  estimates <- function(part, scaling) {
    list(
      coefficients = user_coefficients(t(part$mean), scaling)[1, ],
      inclusion = if (has_spike(model$prior)) on_all_predictors(part$inclusion, scaling),
      hyperparameters = ifelse(is.na(given), part$hyper * hyper_units(model$hypers, scaling), given)
    )
  }
  scaling_of <- function(part) {
    replace(problem$scaling, "flat", list(part$flat %||% problem$scaling$flat))
  }
  components <- lapply(answer[["components"]] %||% list(answer), function(part) {
    part$posterior$mean <- part$mean
    part$posterior$rows <- part$rows
    scaling <- scaling_of(part)
    weight <- part$weight %||% 1
    new_component(part$posterior, scaling$flat, estimates(part, scaling), weight, part$rates)
  })
  whole <- estimates(answer, scaling_of(answer))
  # Each component has its own map to the flat coefficients.
  whole$coefficients[] <- weighted_sum(components, pluck(components, "weight"), function(part) {
    part$estimates$coefficients %||% whole$coefficients
  })
  fit <- c(
    list(
      format_version = fit_format, call = model$call, family = model$family, prior = model$prior,
      method = answer$method, converged = answer$converged, iterations = answer$iterations
    ),
    whole,
    list(
      learnt = is.na(given) & (problem$d > 0 | !names(given) %in% names(model$prior$hyper)),
      log_evidence = user_evidence(answer$log_evidence %||% NA_real_, problem),
      tuning = answer$tuning, doubt = answer$doubt, trouble = if (!answer$converged) answer$trouble,
      diagnostics = answer$diagnostics, components = components, candidates = answer$candidates,
      scaling = scaling_of(answer), asked = model$method, size = answer$size,
      error = if (!is.null(answer$error_terms)) sum(answer$error_terms),
      error_terms = answer$error_terms, plan = answer$plan, path = answer[["path"]]
    )
  )
  fit$cuts <- answer$cuts
  structure(fit, class = "slab")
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

#' An argument as a fit's call records it, with a name in place of any data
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

#' A fit, checked and in the current format
#' @param fit Object to check.
#' @param class Character. The classes that will do.
#' @noRd
check_fit <- function(fit, class = "slab") {
  check_format(check_class(fit, "fit", class, paste0(class[1], "()")))
}
