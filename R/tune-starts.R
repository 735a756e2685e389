#' Hyperparameters to start from
#' @inheritParams tune
#' @param signal Number. The sum of the coefficients' variances, where y or a row's noise has 1.
#' @param own Named numbers. The likelihood's.
#' @noRd
guess_hyper <- function(problem, prior, fixed, signal, own) {
  ifelse(is.na(fixed), c(prior_spec(prior)$start(signal / problem$d, fixed), own), fixed)
}

#' @inheritParams regression_starts
#' @noRd
latent_starts <- function(engine, problem, prior, fixed) {
  main <- Map(problem$likelihood$signals, 1:3, f = function(signal, rank) {
    own <- vapply(problem$likelihood$hypers, function(own) own$starts[rank], numeric(1))
    guess_hyper(problem, prior, fixed, signal, own)
  })
  list(main = main, others = list(), rivals = function(found) NULL)
}

#' @inheritParams regression_starts
#' @noRd
measured_starts <- function(engine, problem, prior, fixed) {
  finer <- function(found) finer_start(problem, prior, fixed, found)
  replace(latent_starts(engine, problem, prior, fixed), "rivals", list(finer))
}

#' Spectra can have one more peak for each scale of detail that larger coefficients resolve
#' @inheritParams tune
#' @param found Named numbers. The hyperparameters at a peak.
#' @return A list of the hyperparameters near which to look for the next, or `NULL`.
#' @noRd
finer_start <- function(problem, prior, fixed, found) {
  hypers <- model_hypers(prior, problem$likelihood)
  signal <- problem$d * prod(found^hyper_powers(hypers))
  if (signal > 10 && anyNA(fixed[has_role(hypers, "size")])) {
    own <- (found / (1 + has_role(hypers, "noise")))[names(problem$likelihood$hypers)]
    dense <- replace(fixed, has_role(hypers, "rate") & is.na(fixed), 1)
    list(guess_hyper(problem, prior, dense, 100 * signal, own))
  }
}

#' Where to search from
#' @inheritParams tune
#' @return Lists of hyperparameters: `main`, a start and its fallbacks, and `others`. `rivals()`
#'   gives those near which there may be a second peak, given the values found at the dense end.
#' @noRd
regression_starts <- function(engine, problem, prior, fixed) {
  is_rate <- rate_in(prior, problem$likelihood)
  guess <- function(signal, noise, held = fixed) {
    guess_hyper(problem, prior, held, signal, c(noise_var = noise))
  }
  screen <- function(signal, noise) {
    fit_evidence(engine$screen(c(inclusion = 1, slab_var = signal / problem$d, noise_var = noise)))
  }
  half_signal <- screen(0.5, 0.5)
  # Spectra call for large coefficients that cancel.
  first <- if (screen(30, 0.03) > half_signal) {
    Map(guess, c(30, 1000), 0.03)
  } else {
    list(guess(0.5, 0.5))
  }
  others <- list(guess(0.05, 1))
  # A sparse signal with almost no noise has a narrow peak that the dense side may not lead to.
  # With over 50 predictors a row, the n / 4 signals of that start are too many to find.
  is_wide <- problem$d > problem$n && problem$d <= 50 * problem$n
  if (is_wide && anyNA(fixed[is_rate]) && screen(1, 0.003) > half_signal - 5) {
    others[[2]] <- guess(1, 0.003, replace(fixed, is_rate, problem$n / (4 * problem$d)))
  }
  rivals <- function(found) c(others[-1], finer_start(problem, prior, fixed, found))
  list(main = c(first, Map(guess, c(0.05, 0.001), 1)), others = others, rivals = rivals)
}

#' The main search, from the dense side, where EP is stable
#' @inheritParams tune
#' @param space List, from [search_space()].
#' @param starts List of points. The first that converges is taken.
#' @return The trials, best first.
#' @noRd
search_from_dense <- function(engine, space, starts, optimizer) {
  surface <- evidence_surface(engine, space)
  start <- Find(function(point) is.finite(surface$at(point)$value), starts)
  if (!is.null(start)) {
    # Settle the scales first: turning sparse too early ends at poor local maxima.
    is_rate <- space$is_rate
    trial <- climb_gradient(surface, surface$at(start), space$spread * !is_rate, 1)$trial
    spread <- space$spread
    if (any(is_rate)) {
      scan <- scan_ridge(surface, trial, -1.5 * is_rate)
      trial <- scan$trial
      spread[is_rate] <- min(spread[is_rate], scan$spread)
    }
    search_locally(surface, trial, spread, optimizer)
  }
  surface$trials()
}

#' A further search, made only if its start is already the best point seen
#' @inheritParams search_from_dense
#' @param start Numeric vector. A point.
#' @param to_beat Number. The best log evidence so far.
#' @noRd
search_if_better <- function(engine, space, start, to_beat, optimizer) {
  surface <- evidence_surface(engine, space, to_beat)
  trial <- surface$at(start)
  if (trial$value > to_beat) search_locally(surface, trial, space$spread, optimizer)
  surface$trials()
}
