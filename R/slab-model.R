#' The arguments that say what to fit and how, checked
#' @param prior A prior object, such as [prior_spike_slab()].
#' @param method A string.
#' @param noise_var A positive number.
#' @param control Settings, from [slab_control()].
#' @param family A [family] object, function or name.
#' @return A list: the `prior`, `method` and `control`; the plain `family` and its `likelihood`;
#'   and the declarations of the `hypers` with the values `given`, `NA` where learnt.
#' @noRd
check_model <- function(prior, method, noise_var, control, family = gaussian()) {
  check_class(prior, "prior", "slab_prior", "a prior function, such as prior_spike_slab()")
  family <- check_family(family)
  model <- list(
    prior = prior, method = check_method(method, prior), control = resolve_control(control)
  )
  with_family(model, family, check_hyperparameter(noise_var, "noise_var"))
}

#' A model with its family, likelihood and hyperparameters
#' @param model List of a `prior`, a `method` and a `control`.
#' @param family List, from [check_family()].
#' @param noise_var Number, or `NA`.
#' @noRd
with_family <- function(model, family, noise_var) {
  model$family <- family
  model$likelihood <- likelihood_of(model)
  if (has_background(model$prior)) check_supported(model$likelihood, "background")
  model$hypers <- model_hypers(model$prior, model$likelihood)
  model$given <- c(model$prior$hyper, model$likelihood$check(model, unname(noise_var)))
  model
}

#' The methods that each prior offers
#' @noRd
offered_methods <- function() lapply(known_priors(), function(spec) c("auto", spec()$methods))

#' The `method`, checked against the prior
#' @param method Object to check.
#' @param prior A `slab_prior`.
#' @noRd
check_method <- function(method, prior) {
  offered <- offered_methods()
  method <- check_choice(method, "method", unique(unlist(offered)))
  if (!method %in% offered[[prior$family]]) {
    abort(
      "`method = \"", method, "\"` is not offered for prior_", prior$family, "(). On offer are:",
      paste0(
        "\n  prior_", names(offered), "(): ", vapply(offered, enumerate, "", "\""), collapse = ""
      )
    )
  }
  if (!method %in% methods_for(prior)) {
    abort(
      "With ", if (has_background(prior)) "a `background`" else "`groups`",
      ", `method` must be one of ", enumerate(methods_for(prior), "\""), "."
    )
  }
  method
}

#' The methods that a prior allows, given its groups and its background
#' @param prior A `slab_prior`.
#' @noRd
methods_for <- function(prior) {
  setdiff(c("auto", prior_spec(prior)$methods), c(
    if (!is.null(prior$groups)) c("epf", "vb"), if (has_background(prior)) c("ep", "epf", "vb")
  ))
}
