#' A likelihood with one site a row, on its linear predictor
#' @param sites Function of the settings: the name of its sites in `src/sites`.
#' @param read Function of `y`, the number of rows, and which of them count. It gives each row's
#'   datum for its site as `data`, and in `family` whatever a fit must remember of `y`.
#' @param mean_response Function of a fit and the `mean` and `var` of normal linear predictors.
#' @param compare Function of a fit, the `mean` and `variance` of its `rows`, their `data` and its
#'   `log_density`: their `fitted` values and `residuals`.
#' @param classify `NULL`, or a function of a fit and mean responses, for `type = "class"`.
#' @param sampler `NULL`, or a list from [latent_sampler()].
#' @param has_scale Logical. If not, only the direction of the coefficients matters.
#' @param stand_in Function that gives the likelihood to use for the model without predictors.
#' @param ... `maker`, `usage`, `title`, `simulate` and any more arguments of [new_likelihood()].
#' @inheritParams new_likelihood
#' @noRd
latent_likelihood <- function(..., sites, read, mean_response, compare = NULL, classify = NULL,
                              hypers = list(), sampler = NULL, has_scale = TRUE, stand_in = NULL) {
  subtract <- function(fit, rows, data, log_density) {
    fitted <- mean_response(fit, rows$mean, rows$variance)
    list(fitted = fitted, residuals = data - fitted)
  }
  new_likelihood(
    ...,
    hypers = hypers, check = check_latent_model, fit_rows = fit_latent, ep_model = latent_model,
    starts = latent_starts, null_evidence = latent_null_evidence, sampler = sampler,
    noise = function(hyper) 1, predict = predict_latent,
    left_out = function(fit) c(fit$pointwise, list(counts = fit$weights %||% 1)),
    deviance = function(fit) -2 * sum((fit$weights %||% 1) * fit$pointwise$own),
    # Rows that can be fitted exactly would take the prior as far out as it may go.
    widest = 100,
    sites = sites, read = read, mean_response = mean_response, compare = compare %||% subtract,
    classify = classify, has_scale = has_scale, stand_in = stand_in
  )
}

#' Refuse what is offered for a Gaussian response only
#' @param model List, from [check_model()].
#' @param noise_var Number, or `NA`.
#' @noRd
check_latent_model <- function(model, noise_var) {
  prior <- model$prior
  samples <- !is.null(model$likelihood$sampler) && has_sampler(prior)
  has_ep <- "ep" %in% prior_spec(prior)$methods
  if (!has_ep || !model$method %in% c("auto", "ep", if (samples) "gibbs")) {
    abort(
      "`method = \"", model$method, "\"` with prior_", prior$family, "() is not offered for the ",
      model$family$link, " link. On offer for classes are:\n",
      "  \"auto\" and \"ep\": every link, and every prior but prior_ard()\n",
      "  \"gibbs\": the probit and logit links, with prior_spike_slab() or prior_horseshoe()"
    )
  }
  refused <- c(
    noise_var = !is.na(noise_var), groups = !is.null(prior$groups),
    temperatures = length(model$control$temperatures) > 1
  )
  if (any(refused)) {
    abort(enumerate(names(which(refused))), " is for gaussian() only. Leave it NULL for classes.")
  }
  unlist(model$family[names(model$likelihood$hypers)])
}

#' @inheritParams fit_numbers
#' @noRd
fit_latent <- function(x, y, weights, offset, keep, model) {
  likelihood <- model$likelihood
  if (model$weighs == "importance") {
    if (any(weights != weights[1])) {
      abort("Importance `weights` are for gaussian() only. Others count how often a row was seen.")
    }
    weights <- NULL
  }
  response <- likelihood$read(y, nrow(x), (weights %||% 1) > 0)
  model$family <- c(model$family, response$family)
  rows <- repeated_rows(weights, nrow(x))
  needs <- latent_memory_needs(x, length(rows), model$prior, model$control)
  check_memory(needs, model$method, model$prior, model$control)
  if (!is.null(weights)) check_finite(x)
  repeated <- if (is.null(weights)) x else x[rows, , drop = FALSE]
  problem <- latent_problem(
    as_predictors(repeated, dense = ncol(x) + model$intercept <= length(rows)), response$data[rows],
    (offset %||% numeric(nrow(x)))[rows], likelihood, model$intercept, model$standardize, keep
  )
  problem$memory <- needs
  if (!likelihood$has_scale) {
    units <- hyper_units(model$hypers, problem$scaling)
    model$given <- fix_prior_size(model$given / units, model$prior, problem$d) * units
  }
  fit <- fit_problem(problem, model)
  fit$weights <- weights
  fit$has_offset <- !is.null(offset)
  add_latent_rows(fit, x, response$data, offset, match(seq_len(nrow(x)), rows), model$control)
}

#' Fix the size of the prior, for a likelihood that cannot tell it
#' @inheritParams tune
#' @param d Integer. The number of predictors.
#' @noRd
fix_prior_size <- function(fixed, prior, d) {
  spec <- prior_spec(prior)
  name <- names(which(has_role(spec$hypers, "size")))
  size <- if (has_spike(prior)) d^-0.5 else spec$start(1 / d, fixed)[[name]]
  if (is.na(fixed[[name]])) fixed[[name]] <- size
  fixed
}

#' The likelihood's sites, as `read_sites()` in `src/bridge` reads them
#' @param likelihood List, from [latent_likelihood()].
#' @param hyper Named numbers.
#' @param data Numeric vector, one a row.
#' @param control List, from [resolve_control()], or `NULL` outside a fit.
#' @noRd
likelihood_sites <- function(likelihood, hyper, data, control = NULL) {
  list(name = likelihood$sites(control), hyper = hyper[names(likelihood$hypers)], data = data)
}

#' The log density of each datum, averaged over a normal linear predictor
#' @param fit A fit whose likelihood has sites.
#' @param mean,var,data Numeric vectors, or matrices. The last two may be one number.
#' @noRd
log_predictive <- function(fit, mean, var, data) {
  sites <- likelihood_sites(likelihood_of(fit), fit$hyperparameters, data)
  known <- !is.na(mean + var)
  for_known <- function(values) as.double(rep_len(values, length(mean))[known])
  mean[known] <- .Call(
    C_tilt, sites$name, sites$hyper, for_known(mean), pmax(for_known(var), 1e-200), for_known(data)
  )$log_normalizer
  mean
}
