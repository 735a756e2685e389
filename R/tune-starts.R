#' Hyperparameters to start from
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param signal Number. The sum of the coefficients' variances, where y or a row's noise has 1.
#' @param likelihood_hyper Named numbers. The likelihood's.
#' @noRd
guess_hyper <- function(problem, prior, fixed, signal, likelihood_hyper) {
  ifelse(
    is.na(fixed), c(prior_spec(prior)$start(signal / problem$d, fixed), likelihood_hyper), fixed
  )
}

#' Where tuning starts, for a likelihood with sites on the rows
#' @param engine List of functions.
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @noRd
latent_starts <- function(engine, problem, prior, fixed) {
  main <- Map(problem$likelihood$signals, 1:3, f = function(signal, rank) {
    starts <- vapply(
      problem$likelihood$hypers, function(declared) declared$starts[rank], numeric(1)
    )
    guess_hyper(problem, prior, fixed, signal, starts)
  })
  list(main = main, others = list(), other_modes = function(found) NULL)
}

#' The same for measurements, whose evidence may have a further mode at lower noise
#' @param engine List of functions.
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @noRd
measured_starts <- function(engine, problem, prior, fixed) {
  finer <- function(found) finer_start(problem, prior, fixed, found)
  replace(latent_starts(engine, problem, prior, fixed), "other_modes", list(finer))
}

#' Spectra can have one more mode for each scale of detail that larger coefficients resolve
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param found Named numbers. The hyperparameters at a mode.
#' @return A list of the hyperparameters near which to look for the next, or `NULL`.
#' @noRd
finer_start <- function(problem, prior, fixed, found) {
  hypers <- model_hypers(prior, problem$likelihood)
  signal <- problem$d * prod(found^hyper_powers(hypers))
  if (signal > 10 && anyNA(fixed[has_role(hypers, "prior_scale")])) {
    likelihood_hyper <- (found / (1 + has_role(hypers, "noise")))[names(problem$likelihood$hypers)]
    dense <- replace(fixed, has_role(hypers, "rate") & is.na(fixed), 1)
    list(guess_hyper(problem, prior, dense, 100 * signal, likelihood_hyper))
  }
}

#' Where to search from
#' @param engine List of functions.
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @return Lists of hyperparameters: `main`, a start and its fallbacks, and `others`.
#'   `other_modes()` gives those near which there may be a second mode, given the values found at
#'   the dense end.
#' @noRd
regression_starts <- function(engine, problem, prior, fixed) {
  is_rate <- rate_in(prior, problem$likelihood)
  guess <- function(signal, noise, held = fixed) {
    guess_hyper(problem, prior, held, signal, c(noise_var = noise))
  }
  ridge_run <- function(signal, noise) {
    fit_evidence(
      engine$ridge_run(c(inclusion = 1, slab_var = signal / problem$d, noise_var = noise))
    )
  }
  half_signal <- ridge_run(0.5, 0.5)
  # Spectra call for large coefficients that cancel.
  first <- if (ridge_run(30, 0.03) > half_signal) {
    Map(guess, c(30, 1000), 0.03)
  } else {
    list(guess(0.5, 0.5))
  }
  others <- list(guess(0.05, 1))
  # A sparse signal with almost no noise has a narrow mode that the dense side may not lead to.
  # With over 50 predictors a row, the n / 4 signals of that start are too many to find.
  is_wide <- problem$d > problem$n && problem$d <= 50 * problem$n
  if (is_wide && anyNA(fixed[is_rate]) && ridge_run(1, 0.003) > half_signal - 5) {
    others[[2]] <- guess(1, 0.003, replace(fixed, is_rate, problem$n / (4 * problem$d)))
  }
  other_modes <- function(found) c(others[-1], finer_start(problem, prior, fixed, found))
  list(main = c(first, Map(guess, c(0.05, 0.001), 1)), others = others, other_modes = other_modes)
}

#' The main search, from the dense side, where EP is stable
#' @param engine List of functions.
#' @param space List, from [search_space()].
#' @param starts List of points. The first that converges is taken.
#' @param optimizer String, as in [slab_control()].
#' @return The trials, best first.
#' @noRd
search_from_dense <- function(engine, space, starts, optimizer) {
  surface <- evidence_surface(engine, space)
  start <- Find(function(point) is.finite(surface$at(point)$value), starts)
  if (!is.null(start)) {
    # Settle the scales first: turning sparse too early ends at poor local maxima.
    is_rate <- space$is_rate
    trial <- climb_gradient(surface, surface$at(start), space$covariance * !is_rate, 1)$trial
    covariance <- space$covariance
    if (any(is_rate)) {
      scan <- scan_ridge(surface, trial, -1.5 * is_rate)
      trial <- scan$trial
      covariance[is_rate] <- min(covariance[is_rate], scan$covariance)
    }
    search_locally(surface, trial, covariance, optimizer)
  }
  surface$trials()
}

#' A further search, made only if its start is already the best point seen
#' @param engine List of functions.
#' @param space List, from [search_space()].
#' @param start Numeric vector. A point.
#' @param to_beat Number. The best log evidence so far.
#' @param optimizer String, as in [slab_control()].
#' @noRd
search_if_better <- function(engine, space, start, to_beat, optimizer) {
  surface <- evidence_surface(engine, space, to_beat)
  trial <- surface$at(start)
  if (trial$value > to_beat) search_locally(surface, trial, space$covariance, optimizer)
  surface$trials()
}
