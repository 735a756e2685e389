#' Sparse group factor analysis
#'
#' Finds a few hidden factors behind several tables, or views, of the same samples: expression,
#' methylation and mutations, say. A factor may act in all the views or only some, and on few of a
#' view's features. Missing values are allowed, and are imputed.
#'
#' @param views A list of matrices or data frames, samples by features, with `NA` where a value is
#'   missing; or one such table. Samples are matched by row name, and a view may lack some. Without
#'   row names they are matched by position.
#' @param factors A whole number: how many factors to start from, of which those that the data do
#'   not support are dropped. `NULL` doubles it, from 10, until some are, up to 60.
#' @param family `gaussian()` or `binomial()`, as objects or names, for all the views or as a list
#'   or vector with one for each. `NULL` takes a view of zeros and ones as binomial, and others as
#'   Gaussian.
#' @param control Settings, from [slab_control()]. The fit has converged when a sweep raises the
#'   bound by less than `tol` for each twenty observed values; `max_iter` limits the sweeps.
#'
#' @section The model:
#' An entry is its feature's intercept plus the sum of its loadings times its sample's scores, with
#' normal noise whose variance is the feature's own, or through the logit link. Scores are standard
#' normal. Loadings have a spike-and-slab prior, whose inclusion rate (uniform) and slab precision
#' (gamma, with shape 1 and rate 0.5) are learnt for each view and factor. Gaussian features are
#' standardized first, so their units do not matter.
#'
#' The fit is variational, from principal components, and draws on no random numbers of yours. It
#' finds a local maximum, and tends to be too sure of itself: read inclusion probabilities as a
#' ranking. A sweep costs `samples * features * factors^2` operations.
#'
#' @return A list of class `slab_factors`, with the factors in order of the variance that they
#'   explain:
#'   * `scores`: a matrix of samples by factors.
#'   * `loadings`, `inclusion`: lists with a matrix of features by factors for each view, which
#'     [coef()] and [pip()] also give. Loadings are in the features' units, or in log odds.
#'   * `intercepts`, `noise_var`: lists with a vector for each view.
#'   * `variance_explained`: a matrix of views by factors. Each is the factor's share of the
#'   variance
#'     of the standardized features or, in a binary view, of the log odds plus logistic noise.
#'   * `bound`: the lower bound on the log evidence after each sweep.
#'   * `converged`: `TRUE` or `FALSE`.
#'
#'   See also [fitted()][fitted.slab_factors] and `predict()`,
#'   [summary()][summary.slab_factors] and
#'   [plot()][plot.slab_factors].
#' @examples
#' # One factor behind both views, and one behind the first alone
#' set.seed(1)
#' z <- matrix(rnorm(80 * 2), nrow = 80)
#' expression <- z[, rep(1:2, 10)] + rnorm(80 * 20, sd = 0.5)
#' mutations <- 2 * z[, rep(1, 12)] + rlogis(80 * 12) > 0
#'
#' fit <- slab_factors(list(expression = expression, mutations = mutations), factors = 5)
#' fit
#' plot(fit)
#' @family factor analysis functions
#' @export
slab_factors <- function(views, factors = NULL, family = NULL, control = slab_control()) {
  if (missing(views)) abort("Give the `views`, a list of matrices of samples by features.")
  grows <- is.null(factors)
  factors <- check_count(factors %||% 60, "factors")
  control <- resolve_control(control)
  finish <- begin_fit(control)
  on.exit(finish())
  check_room <- function(samples, features) {
    size <- min(factors, samples, features) + 2
    bytes <- 40 * samples * features + 20 * (samples + features) * size^2
    check_bytes(bytes, control$memory, "slab_factors()")
  }
  views <- if (is_plain_list(views)) as_plain_list(views) else list(views)
  # Before sparse views are made dense, and again once the samples are matched.
  check_room(max(vapply(views, NROW, numeric(1)), 0), sum(vapply(views, NCOL, numeric(1))))
  views <- new_views(views, family)
  samples <- nrow(views[[1]]$y)
  features <- sum(vapply(views, function(view) ncol(view$y), numeric(1)))
  factors <- min(factors, samples - 1, features)
  check_room(samples, features)
  start <- (if (grows) enough_factors else first_factors)(views, factors, control)
  fit <- new_factors(fit_factors(views, start, control), views, nrow(start$mean) - 1, match.call())
  if (length(views) > 1) fit$summaries <- view_summaries(views, fit, control)
  warn_if_not_converged(fit)
}

#' A fit in the user's units, with its factors sorted and their largest loadings positive
#' @param state List, from [fit_factors()].
#' @param views List, from [new_views()].
#' @param started Integer. The factors at the start.
#' @param call The call to record.
#' @noRd
new_factors <- function(state, views, started, call) {
  explained <- factor_shares(state, views)
  sorted <- order(-colSums(explained))
  labels <- sprintf("factor%d", seq_along(sorted))
  mean <- state$inclusion * state$mean
  largest <- mean[cbind(1 + sorted, max.col(abs(mean), "first")[1 + sorted])]
  signs <- ifelse(largest < 0, -1, 1)
  by_factor <- function(values, names, rows = 1 + sorted) {
    `dimnames<-`(t(values[rows, , drop = FALSE]), list(names, labels))
  }
  # Features that never vary were not fitted: they have their value, and zeros for all else.
  by_view <- function(values, power = 0) {
    Map(views, view_columns(views), f = function(view, columns) {
      all <- matrix(0, nrow(values), length(view$features))
      all[, view$used] <- scale_columns(values[, columns, drop = FALSE], view$scale^power)
      `colnames<-`(all, view$features)
    })
  }
  for_factors <- function(...) lapply(by_view(...), function(all) by_factor(all, colnames(all)))
  first_row <- function(...) {
    lapply(by_view(...), function(all) stats::setNames(all[1, ], colnames(all)))
  }
  variance <- state$inclusion * (state$var + (1 - state$inclusion) * state$mean^2)
  jacobian <- sum(unlist(lapply(views, function(view) colSums(!is.na(view$y)) * log(view$scale))))
  bound <- state$bounds - jacobian
  samples <- rownames(views[[1]]$y)
  structure(class = "slab_factors", list(
    format_version = fit_format, call = recorded_call(call, "slab_factors"),
    family = vapply(views, function(view) if (view$is_binary) "binomial" else "gaussian", ""),
    scores = scale_columns(by_factor(state$score_mean, samples), signs),
    loadings = lapply(for_factors(mean, 1), scale_columns, signs),
    inclusion = for_factors(state$inclusion),
    intercepts = Map(`+`, first_row(mean, 1), lapply(views, `[[`, "centre")),
    noise_var = Map(
      function(noise, view) if (!view$is_binary) noise, first_row(t(1 / state$precision), 2), views
    ),
    variance_explained = by_factor(t(explained), names(views), sorted),
    variances = list(
      scores = by_factor(state$score_var, samples), loadings = for_factors(variance, 2),
      intercepts = first_row(variance, 2)
    ),
    views = lapply(views, `[`, c("rows", "dimnames", "missing", "centre", "scale", "used")),
    started = started, bound = bound, iterations = length(bound), converged = state$converged,
    log_evidence = if (state$converged) c(lower_bound = last(bound)) else NA_real_,
    trouble = if (!state$converged) {
      paste0(
        "The bound was still rising after ", counted(length(bound), "sweep"),
        ". Raise `max_iter` in slab_control()."
      )
    }
  ))
}
