#' Posterior draws
#'
#' For a sampled fit, the draws that the sampler kept, chain after chain. Where EP covers part of
#' the posterior (see [slab-methods]), its draws take their share of the places, evenly spread.
#'
#' Other fits make new draws. Under a prior without a spike they are normal, with the mean and
#' covariance of the fit. Under the spike-and-slab prior each coefficient has its point mass at
#' zero. An EP fit then runs a short sampler on its 300 likeliest predictors, so that correlated
#' ones take turns as they should; their frequencies can differ from [pip()] by EP's own error. The
#' remaining coefficients follow the posterior correlations only roughly, and for sums over many of
#' them [predict()][predict.slab] is better.
#'
#' @param fit A fit, from [slab()].
#' @param n A whole number: how many draws. A sampled fit gives that many of those it kept, evenly
#'   spaced. `NULL` means all of them, or 1,000 new ones. Asking for more than it kept is an error
#'   under `method = "gibbs"`. Under `"auto"` some are repeated, with a warning of class
#'   `slabep_repeated_draws`.
#' @param what A string: `"coefficients"`, `"hyperparameters"` or `"source"`. Their rows correspond.
#'   Learnt
#'   hyperparameters vary under `method = "auto"` and `"gibbs"`; those of EP take only a few values,
#'   along `inclusion`.
#' @param memory A positive number, or `Inf`: the most gigabytes that the result may take.
#' @return A numeric matrix with one row a draw, and columns as in [coef()][coef.slab] or
#'   [hyperparameters()]. For `"source"`, a data frame that says what each draw is: the `component`
#'   of the mixture that it comes from; its `chain`, which is `NA` for a new draw from an
#'   approximation; and whether it is `repeated`.
#' @examples
#' set.seed(1)
#' fit <- slab(mpg ~ ., mtcars, method = "gibbs")
#' sample <- draws(fit)
#' quantile(sample[, "wt"], c(0.05, 0.5, 0.95))
#'
#' # The probability that at least one of two correlated predictors matters
#' mean(sample[, "cyl"] != 0 | sample[, "disp"] != 0)
#' @export
draws <- function(fit, n = NULL, what = c("coefficients", "hyperparameters", "source"),
                  memory = 8) {
  fit <- check_fit(fit)
  stored <- stored_draws(fit)
  what <- check_choice(what, "what", c("coefficients", "hyperparameters", "source"))
  n <- check_count(n %||% stored$kept %||% 1000, "n")
  check_result_size(n, length(fit[[what]]), memory)
  if (n > stored$most) {
    # A caller who left the method open cannot know how many there are.
    is_open <- identical(fit$asked, "auto")
    (if (is_open) warn else abort)(
      "`n` is ", n, " but the fit kept ", counted(stored$most, "draw"),
      if (is_open) ", so some are repeated", ". Raise `draws` in slab_control().",
      class = if (is_open) "slabep_repeated_draws"
    )
  }
  if (what == "source") {
    return(draw_sources(fit, n))
  }
  if (what == "coefficients") {
    reported <- function(class_fit) in_user_coding(t(draws_of(class_fit, n, what)), class_fit)
    return(t(if (is.null(fit$by_class)) reported(fit) else stack_classes(fit, reported)))
  }
  draws_of(fit, n, what)
}

#' Draws of a fit's coefficients, as they were fitted, or of its hyperparameters
#' @param fit A `slab` fit.
#' @param n Integer.
#' @param what String.
#' @noRd
draws_of <- function(fit, n, what) {
  mixture_draws(fit, n, function(component, count) component_draws(component, count, what))
}

#' A table of the component and the chain that each draw comes from
#' @param fit A fit, from [slab()].
#' @param n A whole number.
#' @noRd
draw_sources <- function(fit, n) {
  sources <- mixture_draws(fit, n, function(component, count) {
    cbind(component = component$number, component$behaviour$sources(component, count))
  })
  data.frame(sources[, c("component", "chain"), drop = FALSE], repeated = sources[, "repeated"] > 0)
}

#' Draws from one component, in the user's units
#' @param component A component, from [fit_components()].
#' @param n A whole number.
#' @param what A string.
#' @noRd
component_draws <- function(component, n, what) {
  values <- component$posterior$hyper
  hyper <- if (is.null(values)) {
    t(component$hyperparameters)[rep(1, n), , drop = FALSE]
  } else {
    scale_columns(
      values[component$behaviour$hyper_rows(component, n), , drop = FALSE], fit_units(component)
    )
  }
  if (what == "hyperparameters") {
    return(hyper)
  }
  drawn <- component$behaviour$draw(component, n)
  noise <- likelihood_of(component)$noise(as.data.frame(hyper))
  user_coefficients(drawn$slopes, component$scaling, drawn$flat * sqrt(noise))
}

#' `n` evenly spaced positions among `kept`
#' @param n,kept Integer.
#' @noRd
spaced_rows <- function(n, kept) ceiling(seq_len(n) / n * kept - 1e-6)

#' Evenly spaced draws of a store, which repeat if it has too few
#' @param store A store of draws.
#' @param n Integer.
#' @param predictors Integer vector, without repeats.
#' @noRd
spaced_draws <- function(store, n, predictors = seq_len(store$d)) {
  rows <- spaced_rows(n, store$count)
  draw_matrix(store, predictors, unique(rows))[match(rows, unique(rows)), , drop = FALSE]
}

#' Draws of the engine's coefficients from a normal approximation
#' @param fit A normal component, from [fit_components()].
#' @param n Integer.
#' @noRd
approximate_draws <- function(fit, n) {
  posterior <- fit$posterior
  d <- length(posterior$mean)
  normal <- covariance_draws(posterior$covariance, d, n)
  if (!has_spike(fit$prior)) {
    return(normal + rep(posterior$mean, each = n))
  }
  index <- if (is.null(posterior$group_sizes)) fit$candidates$index
  if (length(index) > 0) {
    # The others follow the candidates as the normal approximation says.
    columns <- candidate_columns(fit)
    joint <- candidate_draws(fit, n, columns)
    surprise <- joint - rep(posterior$mean[index], each = n) - normal[, index, drop = FALSE]
    precision <- invert_covariance(columns[index, , drop = FALSE])
    normal <- normal + product(product(surprise, precision), columns)
  }
  scores <- scale_columns(
    normal, 1 / sqrt(pmax(covariance_diagonal(posterior$covariance, d), 1e-300))
  )
  parts <- lapply(slab_parts(fit), rep, each = n)
  if (is.null(posterior$group_sizes)) {
    draws <- matrix(spike_quantile(stats::pnorm(scores), parts), n)
    if (length(index) > 0) draws[, index] <- joint
    return(draws)
  }
  uniform <- matrix(stats::runif(n * length(posterior$group_sizes)), n)
  group <- rep(seq_len(ncol(uniform)), posterior$group_sizes)
  (uniform[, group] < parts$inclusion) * (parts$mean + parts$sd * scores)
}

#' Each coefficient's `inclusion`, and its `mean` and `sd` if included, in the engines' units
#' @param fit A normal component.
#' @noRd
slab_parts <- function(fit) {
  if (!has_spike(fit$prior)) {
    mean <- fit$posterior$mean
    sd <- sqrt(covariance_diagonal(fit$posterior$covariance, length(mean)))
    return(list(inclusion = rep(1, length(mean)), mean = mean, sd = sd))
  }
  inclusion <- unname(fit$inclusion[fit$scaling$used])
  # The moments go with the probabilities before any correction.
  share <- pmax(fit$posterior$inclusion %||% inclusion, 1e-300)
  mean <- fit$posterior$mean / share
  variance <- fit$posterior$var / share - (1 - share) * mean^2
  list(inclusion = inclusion, mean = mean, sd = sqrt(pmax(variance, 1e-300)))
}

#' Quantiles of a point mass at zero mixed with a normal
#' @param p Numeric vector of probabilities.
#' @param parts List, as from [slab_parts()], of vectors as long as `p`.
#' @noRd
spike_quantile <- function(p, parts) {
  slab <- function(tail, lower) {
    stats::qnorm(pmin(pmax(tail, 1e-16) / parts$inclusion, 1), parts$mean, parts$sd, lower)
  }
  pmin(slab(p, TRUE), 0) + pmax(slab(1 - p, FALSE), 0)
}

#' Credible intervals for the coefficients
#'
#' Equal-tailed intervals that respect the spike: a predictor that is unlikely enough has the
#' interval from 0 to 0, and a doubtful one has 0 as an end.
#'
#' @param object A fit, from [slab()].
#' @param parm Names or positions of coefficients. All of them if it is missing.
#' @param level A number between 0 and 1: the probability that an interval holds.
#' @param ... Must be empty.
#' @inheritParams coef.slab
#' @return A numeric matrix of two columns, as for [confint.lm()]. A sampled fit gives quantiles of
#'   its draws. For other fits the intervals are normal, except under the spike-and-slab prior.
#' @examples
#' confint(slab(mpg ~ ., mtcars, prior = prior_spike_slab(0.2), method = "ep"))
#' @export
confint.slab <- function(object, parm, level = 0.95, ..., per_sd = FALSE) {
  check_no_dots(...)
  fit <- check_fit(object)
  tails <- (1 + c(-1, 1) * check_positive(level, "level", below = 1)) / 2
  used <- used_positions(fit$scaling)
  ends <- fit$coefficients + outer(coefficient_sds(as_fitted(fit)), stats::qnorm(tails))
  # A small effect alone is close to normal.
  drawn <- if (has_background(fit$prior)) likely_predictors(fit, tails) else seq_along(used)
  ends[used[drawn], ] <- (mixture_quantiles(fit, tails) * coefficient_units(fit$scaling))[drawn, ]
  if (length(recoded_positions(fit)) > 0) {
    ends[recoded_positions(fit), ] <- over_recoded(fit, function(drawn, ...) {
      stats::quantile(drawn, tails)
    })
  }
  ends <- ends * reported_units(fit, per_sd)
  colnames(ends) <- paste(format(100 * tails, trim = TRUE, digits = 3), "%")
  if (missing(parm)) {
    return(ends)
  }
  ends[as_columns(parm, "parm", t(ends), as_given = TRUE), , drop = FALSE]
}
