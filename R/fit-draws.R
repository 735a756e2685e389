#' Posterior draws
#'
#' For a sampled fit, the draws that the sampler kept, chain after chain. Where EP covers part of
#' the posterior (see [slab()]), its draws take their share of the places, evenly spread.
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
#' @param what A string: `"coefficients"` or `"hyperparameters"`. Their rows correspond. Learnt
#'   hyperparameters vary under `method = "auto"` and `"gibbs"`; those of EP take only a few values,
#'   along `inclusion`.
#' @param memory A positive number, or `Inf`: the most gigabytes that the result may take.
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
draws <- function(fit, n = NULL, what = c("coefficients", "hyperparameters"), memory = 8) {
  kept <- check_fit(fit)$posterior$draws$count
  what <- check_choice(what, "what", c("coefficients", "hyperparameters"))
  n <- check_count(n %||% kept %||% 1000, "n")
  check_result_size(n, length(fit[[what]]), memory)
  # A caller who left the method open cannot know how many there are.
  if (isTRUE(n > kept) && !identical(fit$asked, "auto")) {
    abort(
      "`n` is ", n, " but the fit kept ", counted(kept, "draw"),
      ". Raise `draws` in slab_control()."
    )
  }
  blend_draws(fit, n, function(part, count) part_draws(part, count, what))
}

#' @param fit A `slab` fit that is no blend.
#' @inheritParams draws
#' @noRd
part_draws <- function(fit, n, what) {
  posterior <- fit$posterior
  sampled <- !is.null(posterior$draws)
  rows <- if (sampled) spaced_rows(n, posterior$draws$count)
  hyper <- if (is.null(posterior$hyper)) {
    t(fit$hyperparameters)[rep(1, n), , drop = FALSE]
  } else {
    own <- rows %||% rep_len(seq_len(nrow(posterior$hyper)), n)
    scale_columns(posterior$hyper[own, , drop = FALSE], fit_units(fit))
  }
  if (what == "hyperparameters") {
    return(hyper)
  }
  w <- if (sampled) spaced_draws(posterior$draws, n) else approximate_draws(fit, n)
  flat <- length(fit$scaling$flat$mean)
  normals <- if (sampled) {
    posterior$flat[rows, , drop = FALSE]
  } else {
    matrix(stats::rnorm(n * flat), n)
  }
  noise <- likelihood_of(fit)$noise(as.data.frame(hyper))
  user_coefficients(w, fit$scaling, normals * sqrt(noise))
}

spaced_rows <- function(n, kept) ceiling(seq_len(n) / n * kept - 1e-6)

#' Evenly spaced draws of a store, which repeat if it has too few
#' @inheritParams draw_matrix
#' @param n Integer.
#' @noRd
spaced_draws <- function(store, n, predictors = seq_len(store$d)) {
  rows <- spaced_rows(n, store$count)
  draw_matrix(store, predictors, unique(rows))[match(rows, unique(rows)), , drop = FALSE]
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
  if (!is.null(fit$posterior$draws)) {
    ends[used, ] <- sampled_quantiles(fit, tails) * coefficient_units(fit$scaling)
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
  ends[as_columns(parm, "parm", t(ends), as_given = TRUE), , drop = FALSE]
}

#' @param fit A sampled fit. In a blend, evenly spaced quantiles stand for EP's draws.
#' @param tails Two probabilities.
#' @return A matrix, predictors by `tails`, in the engines' units.
#' @noRd
sampled_quantiles <- function(fit, tails) {
  store <- fit$posterior$draws
  dense <- if (!is.null(fit$blend)) slab_parts(fit$blend$ep)
  count <- if (is.null(dense)) store$count else 1000
  quantiles <- matrix(0, store$d, 2)
  # Both ends are zero for a predictor that is unlikely enough.
  open <- if (is.null(dense)) TRUE else fit$inclusion[fit$scaling$used] > tails[1] / 2
  for (block in in_blocks(which(rep_len(open, store$d)), max(1, 2^21 %/% count))) {
    values <- blend_draws(fit, count, function(part, n) {
      if (!is.null(part$posterior$draws)) {
        return(spaced_draws(store, n, block))
      }
      own <- lapply(dense, function(all) rep(all[block], each = n))
      matrix(spike_quantile(rep(stats::ppoints(n, 0.5), length(block)), own), n)
    })
    varies <- colSums(values != 0) > 0
    quantiles[block[varies], ] <- t(
      apply(values[, varies, drop = FALSE], 2, stats::quantile, tails, type = 1, names = FALSE)
    )
  }
  quantiles
}
