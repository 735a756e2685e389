#' A likelihood with one site a row, on its linear predictor
#' @param ... `maker`, `usage`, `title`, `simulate` and any more arguments of [new_likelihood()].
#' @param sites Function of the settings: the name of its sites in `src/sites`.
#' @param read Function of `y`, the number of rows, their weights, the `family` and the offset.
#' @param mean_response Function of a fit and the `mean` and `var` of normal linear predictors.
#' @param compare Function of a fit, the `mean` and `variance` of some `rows`, their `data` and its
#'   `log_density`.
#' @param classify `NULL`, or a function of a fit and such responses, for `type = "class"`.
#' @param site_data Function of a fit and such data: as `src/sites` reads them.
#' @param response Function as [predict_latent()], for `type = "response"`.
#' @param quantile `NULL`, or a function of a fit, a probability and such a `mean` and `var`: the
#'   quantiles of new observations. `to_response` carries them to the scale of the response.
#' @param survival `NULL`, or a function of a fit, its `rows` and some times: rows by times. With
#'   `sds` it is the curve so many standard deviations above the median, and else the mean one.
#' @param deviance,left_out Function of a fit.
#' @param signals Three variances of the linear predictor to start from.
#' @param hypers Named list of results of [new_hyper()].
#' @param restrain `NULL`, or a function as [restrain_counts()].
#' @param sampler `NULL`, or a list from [latent_sampler()].
#' @param has_scale Logical. If not, only the direction of the coefficients matters.
#' @param stand_in Function that gives the likelihood to use for the model without predictors.
#' @param is_normal Logical. If so, its sites are exact.
#' @param density Function of a fit, the `mean` and `variance` of some rows' linear predictors, and
#'   their data and weights.
#' @param centred Function of `x`, the rows' data and their weights: `x` less any part of it that
#'   the likelihood does not see.
#' @param prepare Function of a [latent_problem()] and the model, which adds what its engines need.
#' @param add_rows Function, as [add_fitted_rows()].
#' @param check Function of a [check_model()] and `noise_var`.
#' @param predict Function of a fit, [training_rows()], [prediction_request()] and any `weights`.
#' @param with_baseline Function, as [with_baseline()], which adds to a fit what stands between its
#'   linear predictor and its response.
#' @param site_offset Function of a fit and some data: what their sites add to the linear predictor.
#' @param rescaled Function, as [with_unit_near_noise()].
#' @noRd
latent_likelihood <- function(
  ..., sites, read, mean_response, compare = NULL, classify = NULL,
  site_data = function(fit, data) data, response = mean_prediction, quantile = NULL,
  to_response = identity, survival = NULL, deviance = twice_log_loss, signals = c(2, 0.2, 0.02),
  hypers = list(), restrain = NULL, sampler = NULL, has_scale = TRUE, stand_in = NULL,
  is_normal = FALSE, density = latent_density, centred = function(x, data, weights) x,
  prepare = function(problem, model) problem, add_rows = add_fitted_rows,
  check = check_latent_model, predict = predict_latent, left_out = latent_left_out,
  with_baseline = function(fit, rows, x, data) fit,
  site_offset = function(fit, data) 0, rescaled = function(response, problem) response
) {
  subtract <- function(fit, rows, data, log_density) {
    fitted <- mean_response(fit, rows$mean, rows$variance)
    list(fitted = fitted, residuals = data - fitted)
  }
  new_likelihood(
    ..., hypers = hypers, check = check, fit_rows = fit_latent,
    ep_model = latent_model, starts = latent_starts, null_evidence = latent_null_evidence,
    model_evidences = latent_evidences, sampler = sampler, noise = function(hyper) 1,
    predict = predict, left_out = left_out, cavities = latent_cavities,
    density = density, precision = function(fit, weights, count) rep(1, count),
    given_variances = latent_given_variances, left_out_price = latent_left_out_price,
    deviance = deviance,
    # Rows that can be fitted exactly would take the prior as far out as it may go.
    widest = 100, sites = sites, read = read, mean_response = mean_response,
    compare = compare %||% subtract, classify = classify, site_data = site_data,
    response = response, quantile = quantile, to_response = to_response, survival = survival,
    signals = signals, has_scale = has_scale, restrain = restrain, stand_in = stand_in,
    is_normal = is_normal, centred = centred, prepare = prepare, with_baseline = with_baseline,
    site_offset = site_offset, add_rows = add_rows, rescaled = rescaled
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

#' The deviance of a fit, as minus twice its rows' log densities
#' @param fit A `slab` fit.
#' @noRd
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
  hyper_names <- names(model$likelihood$hypers)
  if (!is.na(noise_var) && !"noise_var" %in% hyper_names) {
    abort(
      "`noise_var` is for gaussian(), student_noise() and censored_normal() only. Leave it NULL."
    )
  }
  if (length(model$control$temperatures) > 1) {
    abort("`temperatures` is for gaussian() only. Leave it NULL.")
  }
  given <- c(model$family, noise_var = noise_var)
  vapply(stats::setNames(nm = hyper_names), function(name) as.double(given[[name]] %||% NA), 1)
}

#' Fix the size of the prior, for a likelihood that cannot tell it
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param prior A `slab_prior`.
#' @param d Integer. The number of predictors.
#' @noRd
fix_prior_scale <- function(fixed, prior, d) {
  spec <- prior_spec(prior)
  name <- names(which(has_role(spec$hypers, "prior_scale")))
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
  values <- hyper[setdiff(names(likelihood$hypers), likelihood$variances)]
  # An interval's noise is 1 unless it is learnt.
  list(name = name, hyper = if (name == "interval") c(values, 1)[1] else values, data = data)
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
#' @param family,link String, as in [known_likelihoods()].
#' @noRd
bare_fit <- function(family, link) {
  list(family = list(family = family, link = link), hyperparameters = numeric())
}
