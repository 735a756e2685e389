# The cut, a log expected size above which EP is used and below which the sampler. EP also knows the
# mass of the `overlap`, the cells just below the cut. The share of the sampler's draws that fall
# there then gives the mass of all that it covers.

#' Which cells EP covers, and which are the overlap
#' @param curve List, from [rate_curve()].
#' @param cut Number.
#' @noRd
is_above <- function(curve, cut) curve$lower >= cut

#' Which cells are just below a cut, where EP and the sampler overlap
#' @param curve List, from [rate_curve()].
#' @param cut Number.
#' @noRd
is_overlap <- function(curve, cut) {
  !is_above(curve, cut) & curve$log_expected_size + curve$width / 2 > cut - policy$overlap
}

# EP's guess at the weight below a cut is rough, and is taken to be so much too low.
weight_margin <- 0.1

#' The cut that leaves the sampler least to do
#'
#' A sweep costs the mean square of the model's size, plus a look at every predictor. The number of
#' sweeps is the square of the sampler's weight over the error that EP leaves it.
#'
#' @param context List, from [new_context()].
#' @param curve List, from [rate_curve()].
#' @return 0 if EP is accurate at every rate, and `Inf` if at none.
#' @noRd
cheapest_cut <- function(context, curve) {
  if (is.null(curve)) {
    return(Inf)
  }
  goal <- context$control$error
  error_at <- function(cut) max(rowSums(ep_errors(context, curve, cut)))
  if (all(curve$is_fitted) && error_at(0) <= goal) {
    return(0)
  }
  has_overlap <- function(cut) cut > policy$overlap && all(curve$is_fitted[is_overlap(curve, cut)])
  cuts <- Filter(has_overlap, curve$lower[seq_along(curve$lower) %% 3 == 0])
  room <- goal - vapply(cuts, error_at, 1)
  weight <- vapply(cuts, function(cut) guess_below(curve, cut)$weight, 1) + weight_margin
  sweep_at <- function(cut) {
    below <- !is_above(curve, cut)
    sum(
      shares_of(curve$log_mass[below]) * expm1(curve$log_expected_size[below])^2
    ) + context$problem$d / 8
  }
  work <- ifelse(room > goal / 3, vapply(cuts, sweep_at, 1) * (weight / room)^2, Inf)
  c(Inf, cuts)[which.min(c(sweep_at(Inf) * ((1 + weight_margin) / goal)^2, work))]
}

#' The errors that EP leaves in the watched predictors, which no length of run would lower
#' @param context List, from [new_context()].
#' @param curve List, from [rate_curve()].
#' @param cut Number.
#' @param below List of the `weight` of the rates below the cut, and the watched predictors'
#'   `inclusion` there. By default they are EP's own guesses.
#' @return A matrix, with a column for each of the terms `approximation`, `integration` and
#'   `weights`.
#' @noRd
ep_errors <- function(context, curve, cut, below = guess_below(curve, cut)) {
  above <- is_above(curve, cut)
  overlap <- is_overlap(curve, cut)
  averaged <- function(values, shift = 0) {
    drop(values[, above, drop = FALSE] %*% shares_of((curve$log_mass - shift)[above]))
  }
  # A correction may be too small as well as too large.
  either_way <- function(change) pmax.int(abs(change(1)), abs(change(-1)))
  inclusion <- averaged(curve$probabilities)
  within <- vapply(curve$sources, FUN.VALUE = inclusion, function(source) {
    either_way(function(sign) {
      averaged(curve$probabilities - sign * source$change, sign * source$shift) - inclusion
    })
  })
  within <- (1 - below$weight) * matrix(within, length(inclusion))
  colnames(within) <- names(curve$sources)
  moved <- if (cut > 0) {
    log_odds <- function(logs) log_sum_exp(logs[overlap]) - log_sum_exp(logs[above])
    vapply(curve$sources, FUN.VALUE = 1, function(source) {
      either_way(function(sign) {
        shift <- log_odds(curve$log_mass - sign * source$shift) - log_odds(curve$log_mass)
        stats::plogis(stats::qlogis(below$weight) + shift) - below$weight
      })
    })
  }
  unchecked <- sum(shares_of(curve$log_mass[above])[curve$unchecked[above]]) * exp(policy$reach)
  # A run that is just within its tolerance leaves a probability off by about a quarter of that.
  tol <- if (anyNA(context$fixed)) quick_tol(context$control$tol) else context$control$tol
  cbind(
    approximation = within[, "leaders"] + within[, "rows"] +
      (1 - below$weight) * (averaged(curve$unexplained) + unchecked),
    integration = within[, "scales"] + within[, "rates"] + (1 - below$weight) * tol / 4,
    weights = sum(moved) * abs(inclusion - below$inclusion)
  )
}

#' What EP suggests for the rates below a cut, as `below` in [ep_errors()]
#' @param curve List, from [rate_curve()].
#' @param cut Number.
#' @noRd
guess_below <- function(curve, cut) {
  below <- !is_above(curve, cut)
  weights <- (shares_of(curve$log_mass) + 1e-300) * below
  list(
    weight = min(sum(weights), 1),
    inclusion = if (any(below)) drop(curve$probabilities %*% proportions(weights)) else 0
  )
}

#' How a run below a cut is weighed against EP's part above it
#' @param context List, from [new_context()].
#' @param curve List, from [rate_curve()].
#' @param cut Number.
#' @param inclusion Numeric vector. The probabilities in EP's part.
#' @return A function of a run, which gives the `complement` of [sampling_error()].
#' @noRd
ep_complement <- function(context, curve, cut, inclusion) {
  overlap <- is_overlap(curve, cut)
  log_ratio <- log_sum_exp(curve$log_mass[is_above(curve, cut)]) -
    log_sum_exp(curve$log_mass[overlap])
  function(run) {
    log_expected_size <- log_expected_size_of(run$hyper[, context$is_rate], context$units)
    is_in <- log_expected_size > min(curve$lower[overlap])
    weight_at <- function(share) stats::plogis(-log_ratio - log(share))
    weight <- weight_at(mean(is_in))
    below <- list(weight = weight, inclusion = run$guess[curve$watched])
    errors <- matrix(0, length(inclusion), 3, dimnames = list(NULL, ep_error_terms))
    errors[curve$watched, ] <- ep_errors(context, curve, cut, below)
    list(
      inclusion = inclusion, run_weight = weight, is_in_overlap = is_in, errors = errors,
      # The scatter of the visits says nothing if there are none, so one more is allowed for.
      unseen_weight = weight - weight_at(mean(is_in) + 1 / run$mixing$ess),
      # A chain that seldom comes to the overlap may be in a mode of far more weight.
      most_run_weight = weight_at(min(tapply(is_in, run$chain, mean)))
    )
  }
}
