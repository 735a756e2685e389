#' Counts, ordered classes, censored values and outliers
#'
#' Families for [slab()], beside `gaussian()`, `binomial()` and `poisson()`. See
#' `vignette("responses")`, and [slab-methods] and [slab-hyperprior] for what they share.
#'
#' * `negative_binomial()`: counts with mean `mu = exp(f)`, for the linear predictor `f`, and
#'   variance `mu + mu^2 / size`. Prefer it to `poisson()` unless you know that the counts vary no
#'   more than that allows. For an exposure, give its log as the `offset`.
#' * `ordered_probit()`: an ordered factor, or whole numbers, whose class is the interval between
#'   cut points in which `f` plus standard normal noise lies. The first cut is 0, so each cut less
#'   the intercept is that of [MASS::polr()]. Classes without any row are left out.
#' * `censored_normal()`: a [survival::Surv()] object with right, left or interval censoring, whose
#'   time is `f` plus normal noise of variance `noise_var`. With `log = TRUE` its log is, which is
#'   the log-normal accelerated failure time model. A positive coefficient means later events.
#' * `student_noise()`: measurements with Student's t noise, of squared scale `noise_var`, so that a
#'   few outliers do not decide the fit. The printed fit names the rows that it downweighted
#'   most, and [summary()][summary.slab] has every row's weight. It does not guard against extreme
#'   predictors.
#'
#' @param df A number from 1 to 1,000, or `NULL` to learn it: the degrees of freedom.
#' @param size A positive number, or `NULL` to learn it.
#' @param cuts Increasing numbers that start at 0, one fewer than the classes; or `NULL` to learn
#'   them. EP takes those of highest evidence, and the sampler gives the log of each gap a flat
#'   prior. [hyperparameters()] reports them.
#' @param log `TRUE` or `FALSE`: whether the model is for the log of the time.
#' @return A family object.
#' @examples
#' slab(carb ~ ., mtcars, family = negative_binomial())
#' slab(ordered(gear) ~ mpg + disp + drat + wt, mtcars, family = ordered_probit())
#' slab(survival::Surv(time, status) ~ ., survival::veteran, family = censored_normal(log = TRUE))
#' @name slab-families
#' @export
negative_binomial <- function(size = NULL) {
  new_family("negative_binomial", "log", size = check_hyperparameter(size, "size"))
}

#' The likelihood of Poisson counts
#' @noRd
poisson_likelihood <- function() {
  count_likelihood("poisson", "Poisson", function(fit) Inf, caution = dispersion_line)
}

#' The likelihood of negative binomial counts
#' @noRd
negative_binomial_likelihood <- function() {
  size <- new_hyper(
    "other", function(...) c(1e-3, 1e5), function(n, d) 8 / n, starts = c(3, 1, 0.3)
  )
  count_likelihood(
    "negative_binomial", "Negative binomial", function(fit) fit$hyperparameters[["size"]],
    hypers = list(size = size)
  )
}

#' What the likelihoods of counts share
#' @param name,label Strings: its name in R and in `src`, and in prose.
#' @param size_of Function of a fit.
#' @param ... Arguments of [latent_likelihood()].
#' @noRd
count_likelihood <- function(name, label, size_of, ...) {
  latent_likelihood(
    maker = name, usage = paste0(name, "()"), title = paste(label, "regression"), ...,
    sites = function(control) name, read = as_counts,
    sampler = latent_sampler(name, weighs = TRUE, start = function(problem) {
      log(problem$data + 0.5) - problem$offset
    }),
    mean_response = function(fit, mean, var) finite_exp(log_mean_count(mean, var)),
    ratio = "rate ratio", restrain = restrain_counts, least_offset = no_exposure,
    measures = count_measures,
    imitation = function(fit, rows) {
      mean <- finite_exp(log_mean_count(rows$mean, rows$variance))
      imitate_responses(mean, stats::quasipoisson(), 1 + mean(mean) / size_of(fit))
    },
    score_lines = function(small) "mean count = exp(score)",
    quantile = function(fit, p, mean, var) count_quantile(p, mean, var, size_of(fit)),
    simulate = function(fit) {
      stats::rnbinom(length(fit$residuals), size_of(fit), mu = fit$fitted.values)
    },
    deviance = function(fit) {
      y <- fit$pointwise$data
      density <- function(mean) stats::dnbinom(y, size_of(fit), mu = mean, log = TRUE)
      2 * sum_over_rows(fit, density(y) - density(fit$fitted.values))
    }
  )
}

no_exposure <- -600

#' The deviance is Poisson's under either family, so that their fits compare
#' @param rows List, from [pooled_rows()].
#' @noRd
count_measures <- function(rows) {
  density <- function(mean) stats::dpois(rows$data, mean, log = TRUE)
  list(
    deviance = mean_measure(2 * (density(rows$data) - density(rows$fitted)), rows),
    log_loss = mean_measure(-rows$log_density, rows), coverage = coverage_measure(rows)
  )
}

#' The `read` of counts
#' @param y Zeros and ones, logicals, a factor or text.
#' @param rows Integer.
#' @param weights Numeric vector, or one number for all the rows.
#' @param family Not used here.
#' @param offset Numbers.
#' @noRd
as_counts <- function(y, rows, weights, family, offset) {
  is_numbers <- is_numeric_like(y) && !inherits(y, "Surv")
  counts <- if (is_numbers || is.data.frame(y)) as_row_values(y, "y", rows)
  if (is.null(counts) || any(counts < 0 | counts > 1e12 | abs(counts - round(counts)) > 1e-8)) {
    abort_response(y, "counts: whole numbers from 0 up")
  }
  is_idle <- rep_len(offset, rows) <= no_exposure
  if (any(counts[is_idle] > 0)) {
    abort(
      "Row ", which(counts > 0 & is_idle)[1], " has a count but no exposure: its `offset` is -Inf."
    )
  }
  if (all(counts[weights > 0] == 0)) abort("`y` is 0 in every row that is fitted.")
  list(
    data = round(counts), is_idle = is_idle,
    centre = log(sum(weights * counts)) - log_sum_exp(offset + log(weights)),
    family = list(highest = max((log(counts) - offset)[weights > 0]))
  )
}

#' The log of the mean of `exp(f)`, for an `f` that is about normal
#'
#' A wide `f` comes from counts of zero, which bound it above. The normal's upper tail would then
#' dominate the mean, although it is not there.
#'
#' @param mean,var Numeric vectors.
#' @noRd
log_mean_count <- function(mean, var) mean + ifelse(var < 1, var / 2, sqrt(var) - 0.5)

#' New rows whose rate grows linearly, not exponentially, beyond the highest that was seen
#'
#' A row far outside the data, such as a document ten times as long as any other, would otherwise
#' get a count of millions.
#'
#' @param fit A `slab` fit.
#' @param rows List of the linear predictor's `mean` and `variance`.
#' @param offset Numbers. The part of `mean` that is known.
#' @noRd
restrain_counts <- function(fit, rows, offset) {
  excess <- pmax(log_mean_count(rows$mean, rows$variance) - offset - fit$family$highest, 0)
  rows$mean <- rows$mean - excess + log1p(excess)
  far <- sum(excess > 1, na.rm = TRUE)
  if (far > 0) {
    inform(
      counted(far, "row"), " of `newdata` would have a rate far above any that was fitted. Beyond ",
      "that, it is extended linearly.",
      class = "slabep_extrapolated"
    )
  }
  rows
}

#' Quantiles of a count whose log mean is normal, by bisection
#' @param p Number.
#' @param mean,var Numeric vectors.
#' @param size Number.
#' @noRd
count_quantile <- function(p, mean, var, size) {
  means <- exp(pmin(mean + outer(sqrt(var), stats::qnorm(stats::ppoints(100, 0.5))), 34))
  # Markov's inequality gives the bracket: qnbinom() can take minutes on a huge, dispersed count.
  low <- rep(-1, length(mean))
  high <- pmin(ceiling(rowMeans(means) / (1 - p)), 2^99)
  for (step in 1:100) {
    open <- which(high - low > 1)
    if (length(open) == 0) break
    middle <- floor((low[open] + high[open]) / 2)
    probabilities <- stats::pnbinom(middle, size, mu = means[open, , drop = FALSE])
    is_enough <- rowMeans(matrix(probabilities, length(open))) >= p
    high[open[is_enough]] <- middle[is_enough]
    low[open[!is_enough]] <- middle[!is_enough]
  }
  high
}

#' Poisson counts that vary too much make predictors look more certain than they are
#' @param fit A `slab` fit.
#' @noRd
dispersion_line <- function(fit) {
  squares <- fit$residuals^2 / pmax(fit$fitted.values, 0.1)
  overdispersion_line(fit, squares, "a Poisson's", "Try negative_binomial().")
}

#' A caution if Pearson's residuals are far larger than the model allows, or `NULL`
#' @param fit A `slab` fit.
#' @param squares Numeric vector. The squared residuals over their variances.
#' @param model,remedy Strings.
#' @noRd
overdispersion_line <- function(fit, squares, model, remedy) {
  ratio <- stats::weighted.mean(squares, fit$weights %||% rep(1, length(squares)))
  if (isTRUE(ratio > 1.5 + 4 / sqrt(length(fit$residuals)))) {
    paste0(
      "Caution: the counts vary ", signif(ratio, 2), " times as much as ", model,
      ", so predictors look more certain than they are. ", remedy
    )
  }
}
