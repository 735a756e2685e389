# From Cox's model to Poisson fits, and back.

#' Fit Cox's model
#'
#' It is fitted as [poisson_stand_in()], which is exact only near its baseline. So quick fits move
#' the baseline until it settles, and then the fit that was asked for does.
#'
#' @inheritParams fit_numbers
#' @noRd
fit_cox <- function(x, y, weights, offset, keep, model) {
  rows <- risk_rows(y, nrow(x), weights, offset, model)
  poisson <- poisson_model(model)
  quick <- utils::modifyList(poisson, list(method = "ep", control = list(optimizer = "BFGS")))
  state <- with_baseline(rows, list(mean = rows$offset, variance = 0))
  state <- suppressWarnings(settle_baseline(state, x, keep, quick))
  state <- settle_baseline(state, x, keep, poisson)
  fit <- state$fit
  fit$log_evidence <- fit$log_evidence + partial_less_poisson(state)
  fit$family <- utils::modifyList(model$family, list(
    baseline = state$baseline[c("time", "stratum", "count", "hazard", "own_hazard", "variance")],
    strata = if (!is.null(model$strata)) rows$strata, event_share = mean(rows$data[, "event"])
  ))
  fit$weights <- weights
  fit$scaling$rows <- sum(state$counts)
  fit$has_offset <- !is.null(offset)
  with_relative_rows(without_intercept(fit, x, state$counts), state, x, model)
}

#' @param count Integer. The number of rows.
#' @inheritParams fit_numbers
#' @return A list of the rows' `data`, `counts` and `offset`, and the names of the `strata`.
#' @noRd
risk_rows <- function(y, count, weights, offset, model) {
  weights <- frequency_weights(weights, model)
  counts <- check_frequencies(weights) %||% rep(1, count)
  strata <- droplevels(model$strata %||% factor(rep(1, count)))
  if (anyNA(strata)) abort("`strata` has no label for row ", which(is.na(strata))[1], ".")
  check_bytes(
    48 * sum(counts) * nlevels(strata), model$control$memory,
    paste("Cox's model with", counted(nlevels(strata), "stratum", "strata"))
  )
  data <- as_risk_times(y, count, counts > 0)$data
  data[, "stratum"] <- as.integer(strata)
  idle <- setdiff(levels(strata), strata[counts * data[, "event"] > 0])
  if (length(idle) > 0) {
    inform(
      "There is no event in stratum ", enumerate(idle, "\""), ", so its rows say nothing.",
      class = "slabep_empty"
    )
  }
  list(data = data, counts = counts, offset = offset %||% numeric(count), strata = levels(strata))
}

#' @inheritParams fit_numbers
#' @noRd
poisson_model <- function(model) {
  family <- utils::modifyList(model$family, list(family = "poisson"))
  poisson <- with_family(replace(model, c("intercept", "weighs"), list(TRUE, "")), family, NA)
  poisson$likelihood$caution <- function(fit) NULL
  poisson
}

#' Rows with the `risk` and the `baseline` that go with a linear predictor
#' @param state List, from [risk_rows()].
#' @param link List of its `mean` and `variance`.
#' @noRd
with_baseline <- function(state, link) {
  state$level <- stats::weighted.mean(link$mean, state$counts)
  state$risk <- relative_risk(link$mean - state$level, link$variance)
  state$baseline <- fit_baseline(state$data, state$risk, state$counts)
  state
}

relative_risk <- function(mean, variance) exp(pmin(log_mean_count(mean, variance), 100))

#' Fit and move the baseline in turn, until its log cumulative hazard moves by under 0.15
#' @inheritParams with_baseline
#' @inheritParams fit_numbers
#' @return The state with the last `fit`, its `stand_in`, and what that added to its link (`shift`).
#' @noRd
settle_baseline <- function(state, x, keep, model) {
  log_cumulative <- function(baseline) log(running_sums(matrix(baseline$hazard), baseline$stratum))
  for (round in 1:5) {
    before <- state$baseline
    stand_in <- poisson_stand_in(before, state$data, state$risk, state$counts)
    model$nuisance <- stand_in$columns
    fit <- fit_latent(
      x, state$data[, "event"], stand_in$weights, state$offset + stand_in$offset, keep, model
    )
    shift <- stand_in$offset + drop(stand_in$columns %*% fit$nuisance)
    state[c("fit", "stand_in", "shift")] <- list(fit, stand_in, shift)
    state <- with_baseline(
      state, list(mean = fit$linear.predictors - shift, variance = fit$fitted_variance)
    )
    moves <- drop(log_cumulative(state$baseline) - log_cumulative(before))
    moves <- moves - stats::ave(moves, before$stratum)
    if (stats::weighted.mean(moves^2, before$count) < 0.15^2) {
      return(state)
    }
  }
  warn(
    "The baseline hazard did not settle, so the estimates are rough.",
    class = "slabep_not_converged"
  )
  state
}

#' What turns the evidence of the Poisson fit into that of the partial likelihood
#'
#' It is the gap between the two where the risks are known.
#'
#' @inheritParams settle_baseline
#' @noRd
partial_less_poisson <- function(state) {
  known <- check_model(
    prior_normal(1e-12), "ep", NULL, slab_control(progress = FALSE), stats::poisson()
  )
  known <- poisson_model(c(known, list(standardize = TRUE, nuisance = state$stand_in$columns)))
  events <- state$data[, "event"]
  poisson <- fit_latent(
    matrix(as.double(seq_along(events))), events, state$stand_in$weights,
    log(state$risk) + state$stand_in$offset, integer(), known
  )
  sum(state$counts * events * log(state$risk)) + state$baseline$likelihood - poisson$log_evidence
}

#' A fit whose linear predictor is zero at the predictors' means, its `origin`
#' @param fit A `slab` fit with an intercept.
#' @param x Matrix.
#' @param counts Numeric vector. The rows' weights.
#' @noRd
without_intercept <- function(fit, x, counts) {
  fit$origin <- drop(product(x, matrix(proportions(counts)), cross = TRUE))
  less_first <- function(flat) {
    maps <- intersect(names(flat), c("mean", "loading", "root", "cross"))
    replace(flat, maps, lapply(flat[maps], take_rows, -1))
  }
  fit$components <- lapply(fit$components, function(own) {
    own$flat <- less_first(own$flat)
    if (!is.null(own$estimates)) own$estimates$coefficients <- own$estimates$coefficients[-1]
    own
  })
  fit$scaling[c("intercept", "flat")] <- list(FALSE, less_first(fit$scaling$flat))
  fit$coefficients <- fit$coefficients[-1]
  if (!is.null(fit$random)) {
    loading <- fit$random$loading
    fit$random$loading <- loading[, -1, drop = FALSE] - outer(loading[, 1], fit$origin)
  }
  fit
}

#' A fit whose rows are those of Cox's model, in place of the Poisson's
#' @param fit A `slab` fit, from [without_intercept()].
#' @inheritParams settle_baseline
#' @noRd
with_relative_rows <- function(fit, state, x, model) {
  design <- list(x = x, offset = state$offset, labels = fit$random$labels, blur = model$blur)
  rows <- row_moments(fit, design, TRUE, model$control)
  state <- with_baseline(state, rows)
  fit$family$baseline[c("hazard", "own_hazard", "variance")] <-
    state$baseline[c("hazard", "own_hazard", "variance")]
  fit$family$level <- state$level
  examined <- fit$left_out$row
  fit$left_out$mean <- fit$left_out$mean + unname(rows$mean - fit$linear.predictors)[examined]
  fit$nuisance <- NULL
  fit$risk_means <- risk_means(state, x)
  with_latent_rows(
    fit, rows, state$data, fit$pointwise$own * (state$stand_in$weights > 0 | state$counts == 0)
  )
}

#' The mean predictors of the rows at risk, averaged over the hazard up to some times
#'
#' The cumulative hazard of a row with those predictors does not depend on the coefficients.
#'
#' @inheritParams settle_baseline
#' @return A list: the `means`, and for each time of an event which row of them serves (`place`).
#' @noRd
risk_means <- function(state, x) {
  baseline <- state$baseline
  stratum <- baseline$stratum
  strata <- max(state$data[, "stratum"])
  slots <- min(max(tabulate(stratum)), 20)
  slot <- ceiling(
    slots * stats::ave(stratum, stratum, FUN = function(own) seq_along(own) / length(own))
  )
  upto <- outer(slot, seq_len(slots), `<=`) * baseline$hazard / baseline$count
  weights <- exposure_sums(baseline, state$data, upto) * state$risk * state$counts
  means <- lapply(seq_len(slots), function(k) {
    sums <- sums_into(weights[, k] * cbind(1, x), state$data[, "stratum"], strata)
    unname(sums[, -1, drop = FALSE] / pmax(sums[, 1], 1e-300))
  })
  list(means = do.call(rbind, means), place = (slot - 1) * strata + stratum)
}
