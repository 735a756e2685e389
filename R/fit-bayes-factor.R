#' Bayes factors for inclusion
#'
#' How much the data raise each predictor's odds of being in the model. An inclusion probability
#' mixes that evidence with the inclusion rate. Where real data allow a high rate, a predictor about
#' which they say nothing has a probability of 0.3 or more, and only its Bayes factor shows that.
#'
#' The Bayes factor is the predictor's posterior odds, over those of a predictor with the same prior
#' `odds` about which the data say nothing. The probability of that one is the posterior mean of
#' `inclusion`. By a common convention, 3 is some evidence and 20 is strong evidence. Below 1, the
#' data count against the predictor. Near-copies share their evidence; see [credible_sets()].
#'
#' Probabilities are known only to within the fit's `error`, so a Bayes factor is rough where its
#' probability is near 0 or 1. Those within 0.0001 of 1 count as that, which bounds the result.
#'
#' @param fit A fit, from [slab()] or [slab_finemap()], under [prior_spike_slab()].
#' @return A named numeric vector with one entry a predictor. The members of a group share its
#'   value. It is `NA` for a predictor that cannot be left out or is constant.
#' @examples
#' set.seed(1)
#' fit <- slab(mpg ~ ., mtcars)
#' round(cbind(pip = pip(fit), bf = inclusion_bf(fit)), 2)
#' @export
inclusion_bf <- function(fit) {
  fit <- check_spike(fit, "A Bayes factor for inclusion")
  used <- fit$scaling$used
  factors <- fit$inclusion + NA
  replace(factors, used, bayes_factor(fit$inclusion[used], baseline_probabilities(fit)))
}

#' The odds of some posterior probabilities over those of their baselines
#' @param posterior,baseline Numeric vectors of probabilities.
#' @noRd
bayes_factor <- function(posterior, baseline) {
  odds <- function(probability) probability / (1 - probability)
  ifelse(
    baseline > 0 & 1 - baseline > 1e-10,
    odds(pmin(posterior, 1 - 1e-4 * (1 - baseline))) / odds(baseline), NA
  )
}

#' Values of the inclusion rate that stand for its posterior, and their weights
#' @param fit A `slab` fit under a prior with a spike.
#' @return A list of `rates` and `weights`.
#' @noRd
posterior_rates <- function(fit) {
  parts <- lapply(fit_components(fit), function(component) {
    rates <- sort(
      component$posterior$hyper[, "inclusion"] %||% component$hyperparameters[["inclusion"]]
    )
    # Means of neighbours keep the mean of them all.
    bins <- ceiling(seq_along(rates) / length(rates) * 40)
    sums <- rowsum(cbind(rates, 1), bins)
    cbind(sums[, 1] / sums[, 2], component$weight * proportions(sums[, 2]))
  })
  parts <- unname(do.call(rbind, parts))
  list(rates = parts[, 1], weights = proportions(parts[, 2]))
}

#' The prior odds of each predictor that a fit uses, as a multiplier of the rate's
#' @param fit A `slab` fit under a prior with a spike.
#' @noRd
prior_odds <- function(fit) {
  align_prior(fit$prior, fit$scaling)$odds %||% rep(1, length(fit$scaling$used))
}

#' The probability that each of some predictors would have if the data said nothing of it
#' @param fit A `slab` fit under a prior with a spike.
#' @param odds Numeric vector.
#' @noRd
baseline_probabilities <- function(fit, odds = prior_odds(fit)) {
  posterior <- posterior_rates(fit)
  distinct <- unique(odds)
  drop(with_odds(distinct, posterior$rates) %*% posterior$weights)[match(odds, distinct)]
}

#' Rates with their odds multiplied, as a matrix of multipliers by rates
#' @param odds,rates Numeric vectors.
#' @noRd
with_odds <- function(odds, rates) {
  outer(odds, rates, function(odds, rate) odds * rate / (1 - rate + odds * rate))
}

#' A line on a fit whose probabilities are mostly prior, or `NULL`
#' @param fit A `slab` fit.
#' @noRd
prior_line <- function(fit) {
  if (!has_spike(fit$prior) || selects_nothing(fit) || !fit$learnt[["inclusion"]]) {
    return(NULL)
  }
  baseline <- baseline_probabilities(fit, 1)
  is_misleading <- pip(fit) > policy$high_baseline & inclusion_bf(fit) < policy$listed_bf
  if (baseline > policy$high_baseline && any(is_misleading, na.rm = TRUE)) {
    sprintf(paste(
      "Caution: a predictor about which the data say nothing gets %.2f from the prior alone, so",
      "judge each by its Bayes factor, `bf`%s."
    ), baseline, if (has_background(fit$prior)) "" else ", or see ?\"slab-background\"")
  }
}
