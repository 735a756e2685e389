# The posterior of the predictors' whole effects under a background.
#
# A component's `draws` are of the large effects. Its `background` holds the `effects` of the
# background's term in each draw, and that term's `slopes` and `variances`. The small effects are
# the slopes times those effects, plus a part that changes no fitted row, and so keeps its prior.

#' An answer with the background's part of the posterior
#' @param answer List, from [gibbs_answer()].
#' @param effects Matrix, draws by the term's independent effects.
#' @param term List, from [background_term()].
#' @noRd
with_background_draws <- function(answer, effects, term) {
  answer$posterior$background <- c(term[c("slopes", "variances")], list(effects = effects))
  replace(answer, "mean", list(answer$mean + drop(term$slopes %*% colMeans(effects))))
}

#' What a component with a background does otherwise than one of plain draws
#' @param plain List. The `draws` of [component_kinds()].
#' @noRd
background_kind <- function(plain) {
  even_sample <- function(component, n, predictors) {
    plain$even_sample(component, n, predictors) + small_effect_sample(
      component$posterior, n, predictors
    )
  }
  utils::modifyList(plain, list(
    covariance = function(component) sampled_covariance(component$posterior),
    draw = function(component, n) {
      drawn <- plain$draw(component, n)
      replace(drawn, "slopes", list(drawn$slopes + small_effect_draws(component$posterior, n)))
    },
    quantiles = function(component, tails) {
      store <- component$posterior$draws
      sample <- function(block) even_sample(component, store$count, block)
      sample_quantiles(store$d, likely_predictors(component, tails), store$count, tails, sample)
    },
    even_sample = even_sample, row_variance = covariance_variance, densities = normal_densities
  ))
}

#' The covariance of sampled coefficients, with their small effects if they have any
#' @param posterior List, from [gibbs_answer()].
#' @return A list, as from [new_covariance()].
#' @noRd
sampled_covariance <- function(posterior) {
  covariance <- draws_covariance(posterior$draws)
  background <- posterior$background
  if (is.null(background)) {
    return(covariance)
  }
  large <- covariance$plus
  effects <- scale(background$effects, scale = FALSE) / sqrt(posterior$draws$count - 1)
  variance <- mean(background_variances(posterior))
  new_covariance(
    diagonal = variance * background$variances, minus = sqrt(variance) * t(background$slopes),
    plus = new_design(large$main, cbind(large$u, effects), cbind(large$b, -background$slopes))
  )
}

#' The variance of the background in each draw
#' @param posterior List, from an engine.
#' @noRd
background_variances <- function(posterior) posterior$hyper[, variance_name(background_name)]

#' Joint draws of the small effects, which go with [spaced_draws()] of the large ones
#' @param posterior List, from [gibbs_answer()].
#' @param n Integer.
#' @noRd
small_effect_draws <- function(posterior, n) {
  background <- posterior$background
  rows <- spaced_rows(n, posterior$draws$count)
  sds <- sqrt(background$variances)
  normals <- sqrt(background_variances(posterior)[rows]) * matrix(stats::rnorm(n * length(sds)), n)
  # A draw from the prior, whose part that the rows see is replaced by the posterior's.
  seen <- product(normals, t(background$slopes / sds))
  scale_columns(normals, sds) +
    product(background$effects[rows, , drop = FALSE] - seen, background$slopes)
}

#' The same for some predictors' marginals, without random numbers
#' @param posterior List, from [gibbs_answer()].
#' @param n Integer.
#' @param predictors Integer vector.
#' @noRd
small_effect_sample <- function(posterior, n, predictors) {
  background <- posterior$background
  rows <- spaced_rows(n, posterior$draws$count)
  slopes <- background$slopes[predictors, , drop = FALSE]
  unseen <- sqrt(pmax(background$variances[predictors] - rowSums(slopes^2), 0))
  # Multiples of the golden ratio spread evenly over any stretch of the chains.
  normals <- stats::qnorm((seq_len(n) * (sqrt(5) - 1) / 2) %% 1)
  product(background$effects[rows, , drop = FALSE], slopes) +
    outer(sqrt(background_variances(posterior)[rows]) * normals, unseen)
}

#' A fit whose draws are of the large effects alone
#' @param fit A `slab` fit.
#' @noRd
large_effects <- function(fit) {
  fit$components <- lapply(fit$components, function(component) {
    replace(component, "kind", if (component$kind == "background") "draws" else component$kind)
  })
  fit
}

#' The line of a printed fit that says it has a background, or `NULL`
#' @param fit A `slab` fit.
#' @noRd
background_line <- function(fit) {
  if (has_background(fit$prior)) {
    "Every predictor has a small effect; the probabilities are of a large one"
  }
}
