#' Posterior draws
#'
#' For a sampled fit, the draws that the sampler kept, chain after chain.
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
#'   spaced. `NULL` means all of them, or 1,000 new ones.
#' @param what A string: `"coefficients"` or `"hyperparameters"`. Their rows correspond. Only the
#'   sampler's hyperparameters vary.
#' @return A numeric matrix with one row a draw, and columns as in [coef()][coef.slab] or
#'   [hyperparameters()].
#' @examples
#' set.seed(1)
#' fit <- slab(mpg ~ ., mtcars, method = "gibbs")
#' sample <- draws(fit)
#' quantile(sample[, "wt"], c(0.05, 0.5, 0.95))
#'
#' # The probability that at least one of two correlated predictors matters
#' mean(sample[, "cyl"] != 0 | sample[, "disp"] != 0)
#' @export
draws <- function(fit, n = NULL, what = c("coefficients", "hyperparameters")) {
  posterior <- check_fit(fit)$posterior
  what <- check_choice(what, "what", c("coefficients", "hyperparameters"))
  sampled <- !is.null(posterior$draws)
  n <- check_count(n %||% posterior$draws$count %||% 1000, "n")
  rows <- if (sampled) spaced_rows(n, posterior$draws$count)
  hyper <- if (sampled) {
    scale_columns(posterior$hyper[rows, , drop = FALSE], fit_units(fit))
  } else {
    t(fit$hyperparameters)[rep(1, n), , drop = FALSE]
  }
  if (what == "hyperparameters") {
    return(hyper)
  }
  w <- if (sampled) draw_matrix(posterior$draws, rows = rows) else approximate_draws(fit, n)
  flat <- length(fit$scaling$flat$mean)
  normals <- if (sampled) {
    posterior$flat[rows, , drop = FALSE]
  } else {
    matrix(stats::rnorm(n * flat), n)
  }
  noise <- likelihood_of(fit)$noise(as.data.frame(hyper))
  user_coefficients(w, fit$scaling, normals * sqrt(noise))
}

#' @param n,kept Integers. How many draws are wanted, and how many there are.
#' @noRd
spaced_rows <- function(n, kept) {
  if (n > kept) {
    abort(
      "`n` is ", n, " but the fit kept ", counted(kept, "draw"),
      ". Raise `draws` in slab_control()."
    )
  }
  ceiling(seq_len(n) / n * kept - 1e-6)
}

#' Draws of the engine's coefficients from a fit that was not sampled
#' @param fit A `slab` fit.
#' @param n Integer.
#' @noRd
approximate_draws <- function(fit, n) {
  posterior <- fit$posterior
  d <- length(posterior$mean)
  normal <- covariance_draws(posterior$covariance, d, n)
  if (!has_spike(fit$prior)) {
    return(normal + rep(posterior$mean, each = n))
  }
  index <- fit$candidates$index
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
#' @param fit A `slab` fit under the spike-and-slab prior that was not sampled.
#' @noRd
slab_parts <- function(fit) {
  inclusion <- unname(fit$inclusion[fit$scaling$used])
  share <- pmax(inclusion, 1e-300)
  mean <- fit$posterior$mean / share
  variance <- fit$posterior$var / share - (1 - inclusion) * mean^2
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
#' @return A numeric matrix of two columns, as for [confint.lm()]. A sampled fit gives quantiles of
#'   its draws. For other fits the intervals are normal, except under the spike-and-slab prior.
#' @examples
#' confint(slab(mpg ~ ., mtcars, prior = prior_spike_slab(0.2), method = "ep"))
#' @export
confint.slab <- function(object, parm, level = 0.95, ...) {
  check_no_dots(...)
  fit <- check_fit(object)
  tails <- (1 + c(-1, 1) * check_positive(level, "level", below = 1)) / 2
  used <- used_positions(fit$scaling)
  ends <- fit$coefficients + outer(coefficient_sds(fit), stats::qnorm(tails))
  store <- fit$posterior$draws
  if (!is.null(store)) {
    quantiles <- matrix(0, store$d, 2)
    for (block in predictor_blocks(store)) {
      quantiles[block, ] <- t(apply(draw_matrix(store, block), 2, stats::quantile, tails, type = 1))
    }
    ends[used, ] <- quantiles * coefficient_units(fit$scaling)
  } else if (has_spike(fit$prior)) {
    parts <- slab_parts(fit)
    ends[used, ] <- c(
      spike_quantile(tails[1], parts), spike_quantile(tails[2], parts)
    ) * coefficient_units(fit$scaling)
  }
  colnames(ends) <- paste(format(100 * tails, trim = TRUE, digits = 3), "%")
  if (missing(parm)) {
    return(ends)
  }
  chosen <- as_columns(parm, "parm", t(ends))
  ends[if (is.character(parm)) parm else chosen, , drop = FALSE]
}
