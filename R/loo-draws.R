#' The predictive distribution of a sampled component, by importance sampling with the coefficients
#' integrated out
#'
#' Given a draw's hyperparameters and the prior variance of each coefficient, the prior is normal,
#' and the likelihood says what leaving each row out would predict. Those predictions differ far
#' less from draw to draw than the drawn coefficients' own do.
#'
#' @param component A component, from [fit_components()].
#' @param problem List, from [scaled_problem()].
#' @param rows List, as `loo.R` describes it.
#' @param control List, from [resolve_control()].
#' @noRd
draws_left_out <- function(component, problem, rows, control) {
  store <- component$posterior$draws
  size <- length(store$value %||% store$dense) / store$count
  price <- likelihood_of(component)$left_out_price(problem, size, length(rows$chosen))
  # A run that is long for its probabilities' sake needs no more here, but many draws are used.
  left <- min(policy$left_out_share * component$posterior$effort$operations, 2 * policy$cheap) +
    4000 * store$count
  # Each block spans all the chains, so the work can stop after any of them.
  afforded <- max(left, policy$cheap) / price / 2
  block_size <- max(min(2^20 / max(length(rows$chosen), size), afforded, 200), 32)
  blocks <- ceiling(store$count / block_size)
  pooled <- list()
  for (first in seq_len(blocks)) {
    predictives <- draw_predictives(
      component, problem, rows, seq.int(first, store$count, blocks), control
    )
    pooled[[first]] <- pool_draws(predictives)
    spent <- price * predictives$priors + predictives$overhead
    left <- left - spent
    predictive <- pool_blocks(pooled, length(rows$chosen))
    # A row that would otherwise be in doubt is worth as much work again as the run took.
    is_in_doubt <- isTRUE(max(predictive$error) > 0.75 * policy$left_out_error) && first < 10
    if (left + is_in_doubt * component$posterior$effort$operations < spent / 2) break
  }
  predictive
}

#' One predictive distribution from those of some blocks of draws, with its `error`
#' @param pooled List of results of [pool_draws()].
#' @param rows Integer. How many rows are left out.
#' @noRd
pool_blocks <- function(pooled, rows) {
  counts <- pluck(pooled, "count")
  if (sum(counts) == 0) {
    return(unknown_predictive(rows))
  }
  lost <- 1 - sum(counts) / sum(pluck(pooled, "tried"))
  pooled <- pooled[counts > 0]
  whole <- pool_predictives(bind_predictives(pooled), proportions(counts[counts > 0]))
  # At most a standard deviation, over the root of the effective number of draws.
  squares <- whole$shares^2 * do.call(cbind, lapply(pooled, `[[`, "squared_shares"))
  replace(whole$predictive, "error", list(sqrt(rowSums(squares)) + lost))
}

#' One predictive distribution from those of some draws, without any for which the algebra broke
#' down
#' @param predictives List, from [draw_predictives()].
#' @return A predictive distribution with the sum of each row's `squared_shares`, and the `count` of
#'   those `tried`.
#' @noRd
pool_draws <- function(predictives) {
  is_sound <- is.finite(colSums(predictives$mean + predictives$log_ratio))
  counts <- list(count = sum(is_sound), tried = length(is_sound))
  if (counts$count == 0) {
    return(counts)
  }
  predictives <- lapply(
    Filter(is.matrix, predictives), function(values) values[, is_sound, drop = FALSE]
  )
  pooled <- pool_predictives(predictives, rep(1 / counts$count, counts$count))
  c(pooled$predictive, counts, list(squared_shares = rowSums(pooled$shares^2)))
}

#' The predictive distributions of some draws side by side, the number of `priors` that they took,
#' and R's `overhead`
#'
#' A row that is far out in one of a draw's columns is seen under the wider prior that a refit would
#' have.
#'
#' @param component A component, from [fit_components()].
#' @param problem List, from [scaled_problem()].
#' @param rows List, as `loo.R` describes it.
#' @param block Integer vector. The draws.
#' @param control List, from [resolve_control()].
#' @noRd
draw_predictives <- function(component, problem, rows, block, control) {
  store <- store_rows(component$posterior$draws, block)
  # One predictor more keeps the matrices from being empty.
  seen <- union(unlist(predictor_blocks(store)), 1L)
  values <- t(draw_matrix(store, seen))
  hyper <- component$posterior$hyper[block, , drop = FALSE]
  active <- which(values != 0)
  by_entry <- lapply(as.data.frame(hyper), `[`, (active - 1) %/% length(seen) + 1)
  variances <- replace(
    values, active, prior_spec(component$prior)$variances_given(values[active], by_entry)
  )

  narrowing <- sd_ratios_without(component, rows, seen)
  has_far <- colSums(narrowing < policy$far_out) > 0
  is_far <- narrowing[, has_far, drop = FALSE] < policy$far_out
  far <- which(
    product(is_far + 0, t(variances[has_far, , drop = FALSE]), control = control) > 0,
    arr.ind = TRUE
  )
  draw <- c(seq_along(block), far[, 2])
  wider <- variances[, far[, 2], drop = FALSE] / t(narrowing[far[, 1], , drop = FALSE])^2
  priors <- list(
    variances = cbind(variances, wider), hyper = hyper[draw, , drop = FALSE],
    cuts = component$posterior$cuts[block[draw], , drop = FALSE], row = c(0 * block, far[, 1])
  )

  found <- likelihood_of(component)$given_variances(component, problem, rows, seen, priors, control)
  gains <- found$log_evidence - found$log_evidence[draw]
  found$log_ratio <- rep(gains, each = length(rows$chosen)) - found$log_density
  predictives <- lapply(Filter(is.matrix, found), function(all) {
    replace(
      all[, seq_along(block), drop = FALSE], far,
      all[cbind(far[, 1], length(block) + seq_len(nrow(far)))]
    )
  })
  c(
    predictives, priors = length(draw),
    overhead = 3e6 + 100 * length(narrowing) + 60 * length(priors$variances) +
      20 * length(component$posterior$draws$value)
  )
}

#' The predictive distributions of Gaussian rows under some normal priors, which are exact
#' @param component A component, from [fit_components()].
#' @param problem List, from [scaled_problem()].
#' @param rows List, as `loo.R` describes it.
#' @param seen Integer vector. The predictors that have any variance.
#' @param priors List, in the engines' units: their `variances`, one column a prior; and the `hyper`
#'   and any `cuts`, one row a prior; and the only `row` whose predictive distribution each is
#'   wanted for, or 0.
#' @param control List, from [resolve_control()].
#' @return The predictive distributions side by side, with each prior's `log_evidence`.
#' @noRd
gaussian_given_variances <- function(component, problem, rows, seen, priors, control) {
  scale <- component$scaling$y_scale
  functions <- row_functions(component, rows, seen)
  few <- problem
  few[c("d", "xty")] <- list(length(seen), problem$xty[seen])
  few$gram <- problem$gram[seen, seen, drop = FALSE]
  few$x <- design_columns(problem$x, seen)
  few <- with_gram_if_tall(few, control)
  noise <- priors$hyper[, "noise_var"]
  fitted <- .Call(
    C_linear_functions, few, functions$slopes / scale, priors, noise, control
  )
  noise <- noise * fit_units(component)[["noise_var"]]
  predictives <- without_own_row(
    rows$data[rows$chosen], functions$base + scale * fitted$mean,
    scale^2 * fitted$variance + outer(functions$flat_variance, noise),
    outer(1 / rows$weights[rows$chosen], noise)
  )
  c(predictives, fitted["log_evidence"])
}

#' As [gaussian_given_variances()] for rows that have sites, by EP, which is nearly exact here
#' @param component A component, from [fit_components()].
#' @param problem List, from [scaled_problem()].
#' @param rows List, as `loo.R` describes it.
#' @param seen Integer vector.
#' @param priors List, in the engines' units.
#' @param control List, from [resolve_control()].
#' @noRd
latent_given_variances <- function(component, problem, rows, seen, priors, control) {
  columns <- design_columns(problem$x, seen)
  run <- normal_prior_runner(problem, control)
  units <- fit_units(component)
  data <- take_rows(rows$data, rows$chosen)
  scale <- component$scaling$y_scale
  predictives <- lapply(seq_len(nrow(priors$hyper)), function(index) {
    active <- which(priors$variances[, index] > 0)
    hyper <- priors$hyper[index, ]
    component[c("hyperparameters", "cuts")] <- list(hyper * units, priors$cuts[index, ])
    sds <- sqrt(priors$variances[active, index])
    result <- run(scale_columns(columns[, active, drop = FALSE], sds), hyper, component[["cuts"]])
    if (is.na(result$log_evidence)) {
      return(c(unknown_predictive(problem$n), result["log_evidence"]))
    }
    predictive <- list(mean = scale * result$mean, variance = scale^2 * result$variance)
    predictive$log_density <- tilt_rows(
      component, predictive$mean, predictive$variance, data, problem$likelihood
    )$log_normalizer
    c(replace(predictive, "mean", list(predictive$mean - rows$site_offset)), result["log_evidence"])
  })
  c(
    bind_predictives(predictives, c("mean", "variance", "log_density")),
    list(log_evidence = pluck(predictives, "log_evidence"))
  )
}
