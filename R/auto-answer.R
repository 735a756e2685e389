# The default method's answer, from EP's part and the sampler's.

#' The answer by EP alone, with a warning if it may be far off
#' @param context List, from [new_context()].
#' @param grid A `grid`.
#' @param curve List, from [rate_curve()].
#' @return A list for [new_fit()].
#' @noRd
ep_alone <- function(context, grid, curve) {
  if (is.null(curve)) {
    # Without one converged run, the tuner's retries are the best hope of an answer.
    answer <- fit_ep(context$problem, context$prior, context$fixed, context$control)
    errors <- cbind(approximation = 1, integration = 0, weights = 0)
  } else {
    answer <- normal_part(context, grid$fits, curve, 0)$answer()
    errors <- ep_errors(context, curve, 0)
  }
  terms <- c(errors[which.max(rowSums(errors)), ], monte_carlo = 0)
  answer$error_terms <- terms / max(sum(terms), 1)
  answer$plan <- describe_plan(context, grid$fits, 0, NULL, 0, curve)
  answer$path <- grid_path(context, grid$fits, answer$inclusion)
  answer$doubt <- if (sum(terms) > context$control$error) main_doubt(context, grid)
  if (!is.null(answer$doubt)) {
    warn(
      "Caution: ", answer$doubt,
      sprintf(". Probabilities may be off by %.2f. ", sum(answer$error_terms)),
      sampling_obstacle(context) %||% "To go on by sampling, raise `budget` in slab_control()."
    )
  }
  answer
}

#' EP's average over the rates above a cut
#' @param context List, from [new_context()].
#' @param fits List.
#' @param curve List, from [rate_curve()].
#' @param cut Number.
#' @return A list of its `inclusion` probabilities, and a function that gives its whole `answer()`.
#' @noRd
normal_part <- function(context, fits, curve, cut) {
  d <- context$problem$d
  mass <- shares_of(ifelse(is_above(curve, cut), curve$log_mass, -Inf))
  cells <- which(mass > policy$least_share / length(mass))
  mass <- proportions(mass[cells])
  members <- group_members(context$prior, d)
  inclusion <- numeric(d)
  size_mean <- size_var <- 0
  for (block in in_blocks(seq_len(d), 2^14)) {
    values <- curve$inclusion(block, cells)
    inclusion[block] <- values %*% mass
    size_mean <- size_mean + colSums(values / members[block])
    size_var <- size_var + colSums(values * (1 - values) / members[block])
  }
  inclusion <- shared_by_duplicates(inclusion, context$problem$duplicates)
  list(inclusion = inclusion, answer = function() {
    shares <- curve$shares[cells, , drop = FALSE]
    answer <- normal_answer(context, fits, curve$log_expected_size[cells], shares, mass)
    if (has_spike(context$prior)) {
      answer$inclusion <- inclusion
      answer$size <- normal_size(size_mean, size_var, mass, context$units)
    }
    answer
  })
}

#' The normal approximation to the coefficients, averaged over some cells
#'
#' Means and variances are the mixture's. The covariance is that of one more run, at the median
#' rate, plus that of the nodes' means.
#'
#' @param context List, from [new_context()].
#' @param fits List.
#' @param log_expected_sizes,mass Numeric vectors, one entry a cell.
#' @param cell_shares Matrix, cells by fits.
#' @noRd
normal_answer <- function(context, fits, log_expected_sizes, cell_shares, mass) {
  model <- context$model
  shares <- drop(mass %*% cell_shares)
  hyper_at <- function(quantile) {
    cell <- match(TRUE, cumsum(mass) >= quantile)
    space <- scale_space(context, log_expected_sizes[cell])
    space$to_hyper(space$inside(weighted_sum(fits, cell_shares[cell, ], function(fit) fit$point)))
  }
  heaviest <- fits[[which.max(shares)]]
  result <- heaviest$solved %||% model$finish(hyper_at(0.5), heaviest$start)
  if (!result$converged) result <- model$finish(heaviest$hyper, heaviest$start)
  if (is.null(result$mean)) abort_breakdown()
  answer <- model$answer(result)
  if (anyNA(context$fixed)) {
    moments <- mix_moments(fits, shares)
    answer$mean <- moments$mean
    answer$posterior$var <- moments$var
    answer$posterior$covariance$scatter <- moments$scatter
    answer$posterior$hyper <- do.call(rbind, lapply(stats::ppoints(8, 0.5), hyper_at))
    answer$posterior$nodes <- do.call(rbind, Map(fits, shares, f = function(fit, share) {
      if (!is.null(fit[["nodes"]])) {
        cbind(fit$nodes, weight = share * fit$node_weights)
      }
    }))
    runs <- vapply(fits[shares > 0], function(fit) fit$runs %||% 1, 1)
    answer$posterior$effort <- c(rates = length(runs), runs = sum(runs))
  }
  if (has_spike(context$prior)) {
    answer$posterior$inclusion <- weighted_sum(fits, shares, function(fit) fit$inclusion)
  }
  answer$evidence_at <- function(hyper, cuts) {
    run <- if (identical(hyper, result$hyper)) result else model$run(hyper, heaviest$start)
    with_gain(context, fit_evidence(run), hyper, fits)
  }
  answer
}

#' EP's log evidence with what the check on the leaders adds to it, and the error that is left
#' @param context List, from [new_context()].
#' @param value Number.
#' @param hyper Named numbers.
#' @param fits List.
#' @noRd
with_gain <- function(context, value, hyper, fits) {
  known <- pluck(fits, "log_expected_size")
  wanted <- log_expected_size_of(role_value(hyper, context$hypers, "rate"), context$units)
  shares <- drop(straight_weights(known, min(max(wanted, last(known)), known[1])))
  gain <- sum(shares * pluck(fits, "gain"))
  is_measured <- all(vapply(fits[shares > 0], `[[`, TRUE, "is_measured"))
  error <- gain_error(sum(shares * pluck(fits, "gain_uncertainty")))
  c(value = value + gain, error = if (is_measured) error else NA)
}

#' The log evidence of a sampled fit by EP, with its error; or `NULL` if EP cannot be checked there
#' @param context List, from [new_context()].
#' @param hyper Named numbers.
#' @param fits List.
#' @noRd
checked_evidence <- function(context, hyper, fits) {
  if (!has_use_for_ep(context)) {
    return(NULL)
  }
  log_expected_size <- log_expected_size_of(
    role_value(hyper, context$hypers, "rate"), context$units
  )
  nearest <- fits[which.min(abs(pluck(fits, "log_expected_size") - log_expected_size))]
  result <- context$model$quick_run(hyper, if (length(nearest) > 0) nearest[[1]]$start)
  if (result$converged) {
    node <- list(result = result)
    fit <- check_mode(
      context, list(node = node, log_expected_size = log_expected_size), is_needed = TRUE
    )
    if (fit$is_measured) with_gain(context, fit_evidence(result), hyper, list(fit))
  }
}

#' EP's part and the sampler's as one answer
#' @param context List, from [new_context()].
#' @param normal List, from [normal_part()], or `NULL`.
#' @param sampled List. The sampler's answer.
#' @param weight Number. The sampler's share of the posterior.
#' @param cut Number.
#' @noRd
join_parts <- function(context, normal, sampled, weight, cut) {
  # A part of no weight to speak of would only slow every method on the fit.
  if (min(weight, 1 - weight) < policy$least_share / 10) {
    return(if (weight > 0.5) sampled else normal$answer())
  }
  rate <- rate_at(cut, context$units)
  parts <- list(
    c(normal$answer(), list(weight = 1 - weight, rates = c(rate, 1))),
    c(sampled, list(weight = weight, rates = c(0, rate)))
  )
  weights <- pluck(parts, "weight")
  answer <- sampled
  answer$converged <- all(vapply(parts[weights > context$control$error], `[[`, TRUE, "converged"))
  averaged <- c("mean", "inclusion", "size", "cuts")
  for (name in intersect(averaged, names(Filter(length, answer)))) {
    answer[[name]] <- weighted_sum(parts, weights, function(part) part[[name]])
  }
  values <- lapply(parts, function(part) part$posterior$hyper)
  counts <- vapply(values, nrow, 1)
  by_value <- rep(weights / counts, counts)
  answer$hyper <- reported_hyper(do.call(rbind, values), context$hypers, by_value)
  # The evidence is found by the part that covers the reported rate.
  answer$evidence_at <- parts[[which.max(weights)]]$evidence_at
  c(answer, list(components = parts))
}

#' Why EP cannot do it all: its doubt at the rate that adds most to its error, or why it stopped
#' @param context List, from [new_context()].
#' @param grid A `grid`.
#' @noRd
main_doubt <- function(context, grid) {
  fits <- grid$fits
  if (length(fits) == 0) {
    return(doubt_named("convergence"))
  }
  errors <- shares_of(pluck(fits, "log_mass")) * pluck(fits, "error")
  if (!grid$is_complete && sum(errors) < context$control$error) {
    return(doubt_named("sparse"))
  }
  fits[[which.max(errors)]]$doubt %||% doubt_named("integration")
}

#' The `plan` of a fit: each rate of the grid, with its weight and the method that covered it
#' @param context List, from [new_context()].
#' @param fits List.
#' @param cut Number.
#' @param run A run, or `NULL`.
#' @param run_weight Number. Its share of the posterior.
#' @param curve List, from [rate_curve()].
#' @noRd
describe_plan <- function(context, fits, cut, run, run_weight, curve = NULL) {
  log_expected_sizes <- context$log_expected_sizes
  by_nearest <- function(values, weights) {
    nearest <- max.col(-abs(outer(values, log_expected_sizes, `-`)), "first")
    vapply(seq_along(log_expected_sizes), function(i) sum(weights[nearest == i]), 1) / sum(weights)
  }
  weight <- if (length(log_expected_sizes) == 1) 1 else 0
  if (length(log_expected_sizes) > 1 && run_weight > 0) {
    drawn <- log_expected_size_of(run$hyper[, context$is_rate], context$units)
    weight <- run_weight * by_nearest(drawn, rep(1, length(drawn)))
  }
  if (length(log_expected_sizes) > 1 && run_weight < 1) {
    curve <- curve %||% list(log_expected_size = log_expected_sizes[1], lower = 0, log_mass = 0)
    above <- is_above(curve, cut)
    by_ep <- by_nearest(curve$log_expected_size[above], shares_of(curve$log_mass[above]))
    weight <- weight + (1 - run_weight) * by_ep
  }
  errors <- vapply(fits, function(fit) if (fit$is_measured) fit$error else NA, 1)
  list2DF(list(
    expected = expm1(log_expected_sizes), weight = weight,
    ep_error = errors[seq_along(log_expected_sizes)],
    method = ifelse(log_expected_sizes >= cut, "ep", "gibbs")
  ))
}
