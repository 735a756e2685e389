# Small, awkward problems over every prior, method and family, each made from its seed alone.

pick <- function(...) list(...)[[sample(...length(), 1)]]

# Some fits refuse one kind of result. That must not keep their other results from being checked.
unless_refused <- function(code) tryCatch(code, slabep_error = function(error) NULL)

#' Predictors with one of the flaws that real ones have
#' @param n,d Integers.
generated_predictors <- function(n, d) {
  x <- matrix(stats::rnorm(n * d), n)
  one <- sample(d, 1)
  switch(sample(10, 1),
    x,
    x + 30 * stats::rnorm(n),
    replace(x, col(x) == one, x[, 1]),
    replace(x, col(x) == one, 3),
    (x > 1) + 0,
    x * rep(10^stats::runif(d, -8, 8), each = n),
    x + 1e8,
    x / stats::rnorm(n * d),
    x[sample(ceiling(n / 2), n, replace = TRUE), , drop = FALSE],
    Matrix::Matrix(x * (abs(x) > 1.4), sparse = TRUE, doDiag = FALSE)
  )
}

#' A response with no signal, a faint one or nothing else
#' @param x Matrix.
generated_response <- function(x) {
  signal <- as.vector(x %*% (stats::rnorm(ncol(x)) * (stats::runif(ncol(x)) < pick(0.1, 0.5, 1))))
  signal <- (signal - mean(signal)) / max(stats::sd(signal), 1e-300)
  pick(0, 1, 1, 1) * signal + pick(0, 1e-6, 0.3, 1, 1) * stats::rt(nrow(x), pick(1, 30, 30))
}

#' A prior and a method for it
#' @param d Integer. The number of predictors.
#' @param is_gaussian Logical.
#' @param background Logical. Whether a spike-and-slab prior has one.
generated_model <- function(d, is_gaussian, background) {
  maybe <- function(...) if (stats::runif(1) < 0.4) pick(...)
  size <- maybe(1e-6, 0.1, 1, 1e4)
  rate <- maybe(1e-4, 0.1, 0.5, 1)
  sampled <- pick("auto", "auto", "ep", "gibbs")
  spike <- function(...) slabep::prior_spike_slab(rate, size, ..., background = background)
  switch(sample(if (is_gaussian) 9 else 7, 1),
    list(prior = spike(), method = sampled),
    list(prior = spike(), method = "auto"),
    list(prior = spike(odds = 10^stats::runif(d, -3, 3)), method = sampled),
    list(prior = slabep::prior_horseshoe(size), method = sampled),
    list(prior = slabep::prior_laplace(size), method = pick("auto", "ep")),
    list(prior = slabep::prior_normal(size), method = pick("auto", "ep")),
    list(prior = spike(groups = sample(3, d, replace = TRUE)), method = sampled),
    list(prior = spike(), method = pick("epf", "vb")),
    list(prior = slabep::prior_ard(), method = pick("auto", "rvm"))
  )
}

#' A family, and a response for it
#' @param y Numeric vector.
generated_family <- function(y) {
  classes <- y > stats::quantile(y, pick(0.5, 0.1))
  counts <- stats::rpois(length(y), exp(pmin(y, 4) + pick(-1, 1, 10)))
  end <- stats::quantile(y, pick(0.3, 0.8), names = FALSE)
  times <- function(to_time) {
    structure(cbind(to_time(pmin(y, end)), y <= end), type = "right", class = "Surv")
  }
  switch(sample(15, 1),
    list(slabep::multiclass(), findInterval(y, c(-1, 0, 0.2, 1))),
    list(stats::gaussian(), y), list(stats::gaussian(), y),
    list(stats::gaussian(), y * pick(1e-9, 1e9)),
    list(stats::binomial("probit"), classes), list(stats::binomial("logit"), classes),
    list(slabep::binomial_step(pick(NULL, 0, 0.1)), classes),
    list(stats::poisson(), counts), list(slabep::negative_binomial(pick(NULL, NULL, 2)), counts),
    list(slabep::student_noise(pick(4, 1, NULL)), y),
    list(stats::binomial(pick("logit", "probit")), cbind(counts, rev(counts))),
    list(slabep::cox_ph(), times(function(y) round(y, pick(0, 6)))),
    list(slabep::ordered_probit(), findInterval(y, c(-1, 0, 0.2, 1))),
    list(slabep::censored_normal(), times(function(y) 1e6 + 1e3 * y)),
    list(slabep::censored_normal(log = TRUE), times(function(y) exp(pmax(pmin(y, 9), -9))))
  )
}

#' The numbers in a long list of predictors, but for those that its help page allows to be `NA`
#' @param fit A `slab` fit.
listed_effects <- function(fit) {
  listed <- slabep::selected_predictors(fit, 0.5)
  numbers <- data.matrix(Filter(is.numeric, listed[names(listed) != "bf"]))
  # An unlikely predictor may be in no draw, and then its effect is NA. It must never be NaN.
  is_excused <- is.na(numbers) & !is.nan(numbers) & listed$pip <= 0.2
  numbers[!is_excused]
}

#' A regression, and all that can be read from it
#' @param x,y The data.
#' @param control Settings.
#' @inheritParams generated_model
generated_regression <- function(x, y, control, background) {
  case <- generated_family(y)
  family <- case[[1]]
  is_gaussian <- family$family == "gaussian"
  sometimes <- function(value) if (stats::runif(1) < 0.2) value
  model <- generated_model(ncol(x), is_gaussian, background)
  if (family$link == "step" && model$method == "gibbs") model$method <- "auto"
  if (family$family == "multinomial" && model$method == "ep") model$method <- "auto"
  offset <- sometimes(stats::rnorm(nrow(x)))
  labels <- function(count) sample(count, nrow(x), replace = TRUE)
  random <- sometimes(pick(
    list(a = labels(4)), list(a = labels(3), b = labels(20)), list(a = tcrossprod(as.matrix(x)))
  ))
  strata <- if (family$family == "cox") sometimes(labels(2))
  missing <- sometimes("impute")
  if (!is.null(missing)) x[sample(length(x), ceiling(length(x) * pick(0.02, 0.4)))] <- NA
  # Choosing by the shape takes no random number, so a seed keeps the problem that it is known for.
  shape <- sum(dim(x))
  fit <- slabep::slab(
    x, case[[2]], model$prior, family, model$method,
    noise_var = if (is_gaussian) sometimes(pick(1e-8, 1, 1e4)),
    weights = sometimes(sample(0:3, nrow(x), replace = TRUE) * c(1, 1, 0.37, 1e6)[1 + shape %% 4]),
    offset = offset,
    keep = sometimes(1), intercept = pick(TRUE, TRUE, FALSE), standardize = pick(TRUE, TRUE, FALSE),
    control = control, random = random, missing = missing, strata = strata,
    treatment = if (shape %% 7 == 0) ncol(x)
  )
  interval <- if (family$family %in% c("binomial", "cox", "multinomial")) {
    "confidence"
  } else {
    "prediction"
  }
  utils::capture.output(print(summary(fit)))
  list(
    stats::coef(fit), slabep::pip(fit), slabep::hyperparameters(fit), stats::vcov(fit),
    stats::confint(fit), stats::residuals(fit), stats::deviance(fit), slabep::draws(fit, 5),
    stats::predict(fit, x, type = "response", offset = offset),
    stats::predict(fit, x, FALSE, interval, type = "response", offset = offset),
    if (!is.null(random)) slabep::ranef(fit),
    unless_refused(tryCatch(stats::residuals(fit, "loo"), slabep_unreliable_loo = function(w) 0)),
    unless_refused(listed_effects(fit)),
    unless_refused(stats::coef(slabep::slab_project(fit, x, 1, offset = offset))),
    unless_refused(slabep::variance_explained(fit, x)),
    unless_refused(stats::na.omit(slabep::inclusion_bf(fit))),
    unless_refused(is.list(slabep::slab_validate(fit, x, case[[2]], offset = offset))),
    unless_refused(stats::fitted(slabep::slab_calibrate(fit)))
  )
}

#' A formula of smooths, factors and interactions, and its terms' effects
#' @inheritParams generated_regression
generated_terms <- function(x, y, control, background) {
  case <- generated_family(y)
  x <- as.matrix(x)
  rows <- data.frame(a = x[, 1], b = x[, ncol(x)], f = sample(letters[1:3], nrow(x), TRUE))
  rows$y <- case[[2]]
  formula <- pick(y ~ s(a) + f, y ~ s(a, k = 4) + s(b), y ~ a * f + b, y ~ s(a) + (1 | f), y ~ 1)
  prior <- slabep::prior_spike_slab(groups = pick(NULL, "terms"), background = background)
  fit <- slabep::slab(formula, rows, prior, case[[1]], control = control)
  utils::capture.output(print(fit))
  list(
    stats::coef(fit), slabep::pip(fit), stats::confint(fit), stats::predict(fit, rows),
    unless_refused(stats::predict(fit, rows, TRUE, type = "terms"))
  )
}

#' One of the other models
#' @inheritParams generated_regression
generated_other <- function(x, y, control, background) {
  r <- suppressWarnings(stats::cor(cbind(y, as.matrix(x))))
  switch(sample(5, 1),
    slabep::pip(slabep::slab_finemap(
      r[-1, 1] * pick(1, 30), round(r[-1, -1, drop = FALSE], 2), pick(20, 1e5),
      prior = slabep::prior_spike_slab(background = background), control = control
    )),
    stats::predict(slabep::slab_gp(x, y > stats::median(y), control = control), x, se.fit = TRUE),
    stats::coef(slabep::slab_multitask(x, cbind(y, rev(y)), pick(0, 1), control = control)),
    slabep::slab_factors(list(x, y), pick(1, 3), control = control)[c("scores", "loadings")],
    slabep::pip(slabep::slab_network(x, control = control))
  )
}

#' How a seed's problem ends
#' @param seed Integer.
#' @return `"fitted"`, `"warned"` or `"refused"` if it ends well, and otherwise what went wrong.
generated_outcome <- function(seed) {
  set.seed(seed)
  x <- generated_predictors(pick(2, 3, 5, 8, 12, 20, 20, 40), pick(1, 2, 3, 6, 12, 30))
  y <- generated_response(x)
  control <- slabep::slab_control(threads = 1, max_iter = 200, budget = 1e8, progress = FALSE)
  fit <- if (stats::runif(1) < 0.88) generated_regression else generated_other
  if (seed %% 10 == 3) fit <- generated_terms
  background <- seed %% 5 == 0 || seed %% 20 == 3
  outcome <- "fitted"
  tryCatch(
    withCallingHandlers(
      if (all(is.finite(unlist(fit(x, y, control, background))))) outcome else "not finite",
      slabep_warning = function(warning) {
        outcome <<- "warned"
        invokeRestart("muffleWarning")
      },
      slabep_message = function(message) tryInvokeRestart("muffleMessage")
    ),
    slabep_error = function(error) "refused",
    error = conditionMessage, warning = conditionMessage, message = conditionMessage
  )
}
