#' A likelihood with one site a row, on its linear predictor
#' @param sites Function of the settings: the name of its sites in `src/sites`.
#' @param site_data Function of a fit and such data: as `src/sites` reads them.
#' @param mean_response Function of a fit and the `mean` and `var` of normal linear predictors.
#' @param response Function as [predict_latent()], for `type = "response"`.
#' @param classify `NULL`, or a function of a fit and such responses, for `type = "class"`.
#' @param quantile `NULL`, or a function of a fit, a probability and such a `mean` and `var`: the
#'   quantiles of new observations. `to_response` carries them to the scale of the response.
#' @param survival `NULL`, or a function of a fit, its `rows` and some times: rows by times. With
#'   `sds` it is the curve so many standard deviations above the median, and else the mean one.
#' @param restrain `NULL`, or a function as [restrain_counts()].
#' @param signals Three variances of the linear predictor to start from.
#' @param sampler `NULL`, or a list from [latent_sampler()].
#' @param has_scale Logical. If not, only the direction of the coefficients matters.
#' @param is_normal Logical. If so, its sites are exact.
#' @param stand_in Function that gives the likelihood to use for the model without predictors.
#' @param ... `maker`, `usage`, `title`, `simulate` and any more arguments of [new_likelihood()].
#' @inheritParams new_likelihood
#' @noRd
latent_likelihood <- function(
  ..., sites, read, mean_response, compare = NULL, classify = NULL,
  site_data = function(fit, data) data, response = mean_prediction, quantile = NULL,
  to_response = identity, survival = NULL, deviance = twice_log_loss, signals = c(2, 0.2, 0.02),
  hypers = list(), restrain = NULL, sampler = NULL, has_scale = TRUE, stand_in = NULL,
  is_normal = FALSE
) {
  subtract <- function(fit, rows, data, log_density) {
    fitted <- mean_response(fit, rows$mean, rows$variance)
    list(fitted = fitted, residuals = data - fitted)
  }
  new_likelihood(
    ..., hypers = hypers, check = check_latent_model, fit_rows = fit_latent,
    ep_model = latent_model, starts = latent_starts, null_evidence = latent_null_evidence,
    model_evidences = latent_evidences, sampler = sampler, noise = function(hyper) 1,
    predict = predict_latent, left_out = latent_left_out, cavities = latent_cavities,
    density = latent_density, precision = function(fit, weights, count) rep(1, count),
    given_variances = latent_given_variances, left_out_price = latent_left_out_price,
    deviance = deviance,
    # Rows that can be fitted exactly would take the prior as far out as it may go.
    widest = 100, sites = sites, read = read, mean_response = mean_response,
    compare = compare %||% subtract, classify = classify, site_data = site_data,
    response = response, quantile = quantile, to_response = to_response, survival = survival,
    signals = signals, has_scale = has_scale, restrain = restrain, stand_in = stand_in,
    is_normal = is_normal
  )
}

#' A sampler of two classes gives the probability of the second as the rows' `response`
#' @param fit A fit.
#' @param rows List of the linear predictor's `mean` and `variance`.
#' @param data,weights Each row's.
#' @noRd
latent_density <- function(fit, rows, data, weights) {
  if (is.null(rows$response)) {
    return(log_predictive(fit, rows$mean, rows$variance, data))
  }
  log(pmax(ifelse(data > 0, rows$response, 1 - rows$response), 1e-16))
}

#' `exp()` that stops short of overflow, which a wide prior can reach in rows bounded on one side
#' @param logs Numeric vector or matrix.
#' @noRd
finite_exp <- function(logs) exp(pmin(logs, 600))

twice_log_loss <- function(fit) -2 * sum_over_rows(fit, latent_left_out(fit)$own)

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
      model$family$link, " link here. On offer with random terms, or beyond gaussian(), are:\n",
      "  \"auto\" and \"ep\": every prior but prior_ard()\n",
      "  \"gibbs\": prior_spike_slab() or prior_horseshoe(), except under binomial_step()"
    )
  }
  own <- names(model$likelihood$hypers)
  if (!is.na(noise_var) && !"noise_var" %in% own) {
    abort(
      "`noise_var` is for gaussian(), student_noise() and censored_normal() only. Leave it NULL."
    )
  }
  if (length(model$control$temperatures) > 1) {
    abort("`temperatures` is for gaussian() only. Leave it NULL.")
  }
  given <- c(model$family, noise_var = noise_var)
  vapply(stats::setNames(nm = own), function(name) as.double(given[[name]] %||% NA), 1)
}

#' @inheritParams fit_numbers
#' @noRd
fit_latent <- function(x, y, weights, offset, keep, model) {
  likelihood <- model$likelihood
  weights <- frequency_weights(weights, model)
  rows <- repeated_rows(weights, nrow(x), model$control$memory)
  response <- likelihood$read(y, nrow(x), rows, model$family, offset %||% numeric(nrow(x)))
  if (any(response$is_idle)) {
    weights <- (weights %||% 1) * !response$is_idle
    rows <- repeated_rows(weights, nrow(x))
  }
  model$family <- c(model$family, response$family)
  terms <- fitted_terms(random_rows(model$random, rows))
  needs <- latent_memory_needs(x, length(rows), model$prior, model$control, terms)
  check_memory(needs, model$method, model$prior, model$control)
  if (!is.null(weights)) check_finite(x)
  repeated <- if (is.null(weights)) x else x[rows, , drop = FALSE]
  problem <- latent_problem(
    as_predictors(repeated, dense = ncol(x) + model$intercept <= length(rows)),
    take_rows(response$data, rows), (offset %||% numeric(nrow(x)))[rows], likelihood,
    model$intercept, model$standardize, keep, engine_order(model$prior, x), terms,
    model$blur[rows] / (response$scale %||% 1)^2, take_rows(model$nuisance, rows)
  )
  problem <- in_engine_units(problem, response, rows)
  problem$memory <- needs
  if (!likelihood$has_scale) {
    units <- hyper_units(model$hypers, problem$scaling)
    model$given <- fix_prior_size(model$given / units, model$prior, problem$d) * units
  }
  fit <- fit_problem(problem, model)
  fit$weights <- weights
  fit$has_offset <- !is.null(offset)
  site <- match(seq_len(nrow(x)), rows)
  offset <- (offset %||% numeric(nrow(x))) + nuisance_part(model$nuisance, fit)
  known <- problem$offset + nuisance_part(take_rows(model$nuisance, rows), fit)
  fit$random <- find_effects(fit, replace(problem, "offset", list(known)), repeated, model$control)
  labels <- lapply(model$random, `[[`, "labels")
  design <- list(x = x, offset = offset, labels = labels, blur = model$blur)
  fit <- add_latent_rows(fit, design, response$data, model$control)
  if (length(labels) > 0) fit$random$labels <- labels
  fit <- add_left_out(fit, problem, model = model, c(design, list(
    data = response$data, weights = rep(1, nrow(x)), site = site, chosen = which(!is.na(site))
  )))
  fit$components <- lapply(fit$components, function(own) {
    own$posterior$rows <- NULL
    own
  })
  caution <- likelihood$caution(fit)
  if (!is.null(caution)) warn(caution)
  fit
}

#' @inheritParams fit_numbers
#' @noRd
frequency_weights <- function(weights, model) {
  if (model$weighs == "importance" && any(weights != weights[1])) {
    abort("Importance `weights` are for gaussian() only. Others count how often a row was seen.")
  }
  if (model$weighs != "importance") weights
}

nuisance_part <- function(columns, fit) if (is.null(columns)) 0 else drop(columns %*% fit$nuisance)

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
#' @param data The rows' data, as that reads them.
#' @param control List, from [resolve_control()], or `NULL` outside a fit.
#' @noRd
likelihood_sites <- function(likelihood, hyper, data, control = NULL) {
  name <- likelihood$sites(control)
  own <- hyper[setdiff(names(likelihood$hypers), likelihood$variances)]
  # An interval's noise is 1 unless it is learnt.
  list(name = name, hyper = if (name == "interval") c(own, 1)[1] else own, data = data)
}

#' The tilted distributions of a fit's sites, as `call_tilt()` gives them
#' @param fit A fit whose likelihood has sites.
#' @param mean,var Numeric vectors, without `NA`.
#' @param data The data of as many rows.
#' @param likelihood List. The fit's.
#' @noRd
tilt_rows <- function(fit, mean, var, data, likelihood = likelihood_of(fit)) {
  sites <- likelihood_sites(likelihood, fit$hyperparameters, likelihood$site_data(fit, data))
  .Call(
    C_tilt, sites$name, sites$hyper, as.double(mean), pmax(as.double(var), 1e-200),
    as.double(sites$data)
  )
}

#' The log density of each datum, averaged over a normal linear predictor
#' @param fit A fit whose likelihood has sites.
#' @param mean,var Numeric vectors, or matrices. The second may be one number.
#' @param data The rows' data, or one number for all.
#' @noRd
log_predictive <- function(fit, mean, var, data) {
  known <- which(!is.na(mean + var))
  data <- take_rows(if (is.matrix(data)) data else rep_len(data, length(mean)), known)
  mean[known] <- tilt_rows(fit, mean[known], rep_len(var, length(mean))[known], data)$log_normalizer
  mean
}

#' All of a fit that [log_predictive()] needs, for a family without hyperparameters
#' @inheritParams new_family
#' @noRd
bare_fit <- function(family, link) {
  list(family = list(family = family, link = link), hyperparameters = numeric())
}
