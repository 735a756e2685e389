#' The arguments that say what to fit and how, checked
#' @inheritParams slab
#' @noRd
check_model <- function(prior, method, noise_var, control, family = gaussian()) {
  check_class(prior, "prior", "slab_prior", "a prior function, such as prior_spike_slab()")
  model <- list(
    family = check_family(family), prior = prior, method = check_method(method, prior),
    control = resolve_control(control),
    given = c(prior$hyper, noise_var = check_hyperparameter(noise_var, "noise_var"))
  )
  if (is_binary(model)) check_binary_model(model) else model
}

#' The function that fits each prior by each method
#' @noRd
offered_engines <- function() {
  list(
    spike_slab = list(auto = fit_auto, ep = fit_ep, gibbs = fit_gibbs, epf = fit_epf, vb = fit_vb),
    horseshoe = list(auto = fit_auto, ep = fit_ep, gibbs = fit_gibbs),
    laplace = list(auto = fit_ep, ep = fit_ep),
    normal = list(auto = fit_ep, ep = fit_ep),
    ard = list(auto = fit_rvm, rvm = fit_rvm)
  )
}

#' @param method Object to check.
#' @param prior A `slab_prior`.
#' @noRd
check_method <- function(method, prior) {
  offered <- lapply(offered_engines(), names)
  method <- check_choice(method, "method", unique(unlist(offered)))
  if (!method %in% offered[[prior$family]]) {
    abort(
      "`method = \"", method, "\"` is not offered for prior_", prior$family, "(). On offer are:",
      paste0(
        "\n  prior_", names(offered), "(): ", vapply(offered, enumerate, "", "\""),
        collapse = ""
      )
    )
  }
  if (!method %in% methods_for(prior)) {
    abort("With `groups`, `method` must be one of ", enumerate(methods_for(prior), "\""), ".")
  }
  method
}

methods_for <- function(prior) {
  setdiff(names(offered_engines()[[prior$family]]), if (!is.null(prior$groups)) c("epf", "vb"))
}

#' Refuse what is offered for a Gaussian response only
#' @param model List, from [check_model()], with a binary `family`.
#' @noRd
check_binary_model <- function(model) {
  prior <- model$prior
  samples <- model$family$link == "probit" && has_sampler(prior)
  if (prior$family == "ard" || !model$method %in% c("auto", "ep", if (samples) "gibbs")) {
    abort(
      "`method = \"", model$method, "\"` with prior_", prior$family, "() is not offered for the ",
      model$family$link, " link. On offer for classes are:\n",
      "  \"auto\" and \"ep\": every link, and every prior but prior_ard()\n",
      "  \"gibbs\": binomial(\"probit\"), with prior_spike_slab() or prior_horseshoe()"
    )
  }
  refused <- c(
    noise_var = !is.na(model$given[["noise_var"]]), groups = !is.null(prior$groups),
    temperatures = length(model$control$temperatures) > 1
  )
  if (any(refused)) {
    abort(enumerate(names(which(refused))), " is for gaussian() only. Leave it NULL for classes.")
  }
  model$given <- c(prior$hyper, label_noise = model$family$label_noise)
  model
}
