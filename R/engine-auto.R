#' The posterior by the cheapest route: EP where it is accurate, and the sampler for the rest
#' @inheritParams tune
#' @return A list for [new_fit()].
#' @noRd
fit_auto <- function(problem, prior, fixed, control) {
  if (control$hyperprior == "centred" && anyNA(fixed)) {
    engine <- if (is.null(problem$likelihood$sampler)) fit_ep else fit_gibbs
    return(engine(problem, prior, fixed, control))
  }
  if (is.null(problem$whole)) problem <- with_gram_if_tall(problem, control)
  ridge <- new_ridge(problem, prior, fixed, control)
  price <- sampling_price(ridge)
  if (!anyNA(fixed)) {
    return(finish_auto(ridge, fixed_by_ep(ridge), price))
  }
  starts <- dense_end(ridge)
  few <- dominant_few(ridge, starts$height, price)
  if (is.null(few)) {
    return(finish_auto(ridge, average_by_ep(ridge, price, starts), price))
  }
  announce_sampling(few_doubt, price$of(list(few)))
  c(fit_gibbs(problem, prior, fixed, control, few, is_thorough = FALSE), list(doubt = few_doubt))
}

#' EP's answer, with the sampler's for whatever part EP gets wrong
#' @inheritParams choose_cut
#' @noRd
finish_auto <- function(ridge, found, price) {
  control <- ridge$control
  as_fitted <- function(engine, ...) engine(ridge$problem, ridge$prior, ridge$fixed, control, ...)
  cut <- if (found$error > policy$ep_share * control$error) choose_cut(ridge, found, price)
  if (is.null(cut)) {
    return(with_caution(found$answer(), found, price$obstacle, control))
  }
  control$meter$clear()
  above <- found$slices[seq_len(cut)]
  announce_sampling(found$doubt, price$of(above))
  # Without a slice to start from, the tuner's retries are the best hope of one.
  pilot <- if (cut > 0) slice_ahead(above, ridge) else as_fitted(pilot_fit)
  dense <- if (cut > 1) dense_part(ridge, found$slices, cut)
  answer <- as_fitted(fit_gibbs, pilot, dense, is_thorough = FALSE, spent = price$spent())
  c(answer, found["doubt"])
}

#' What EP makes of a model with hyperparameters to learn
#' @param ridge List, from [new_ridge()].
#' @param price List, from [sampling_price()].
#' @param starts List, from [dense_end()].
#' @return A list of the `slices`, their `weights`, the `error` of EP alone with the `doubt` behind
#'   it, and a function that gives its `answer`.
#' @noRd
average_by_ep <- function(ridge, price, starts = dense_end(ridge)) {
  weighted_errors <- function(walk) walk_weights(ridge, walk) * slice_part(walk$slices, "error")
  walk <- walk_ridge(ridge, starts = starts, function(slices) {
    error <- sum(weighted_errors(list(slices = slices, unfinished = FALSE)))
    # Where sampling is dear, each further slice that is of any use makes it cheaper.
    above <- utils::head(slices, max(length(slices) - 1, 1))
    is_off <- error > ridge$control$error && price$allows(above) &&
      (price$is_short(above) || last(slices)$error > policy$worst_slice)
    is_off || price$is_spent() || is_cheaper_to_sample(slices, ridge, price)
  })
  if (length(walk$slices) == 0) {
    plug_in <- function() fit_ep(ridge$problem, ridge$prior, ridge$fixed, ridge$control)
    return(c(list(slices = list(), weights = numeric(), answer = plug_in), unsettled_trust))
  }
  if (!is.null(walk$rival)) {
    walk$slices <- lapply(walk$slices, utils::modifyList, split_trust)
  }
  walk <- integrate_walk(ridge, walk)
  weights <- walk_weights(ridge, walk)
  errors <- c(weighted_errors(walk), 1 - sum(weights))
  # Where a walk stopped on a slice that was off, that is the reason, and not what lies beyond.
  blamed <- if (max(utils::head(errors, -1)) > 0.01) utils::head(errors, -1) else errors
  list(
    slices = walk$slices, weights = weights, error = min(sum(errors), 1),
    doubt = c(lapply(walk$slices, `[[`, "doubt"), list(unfinished_doubt))[[which.max(blamed)]],
    answer = function() ridge_answer(ridge, walk$slices, ridge_grid(ridge, walk$slices))
  )
}

#' Whether the evidence rises ever faster toward models that cost less to sample than to walk to
#' @inheritParams average_by_ep
#' @param slices List of the slices so far.
#' @noRd
is_cheaper_to_sample <- function(slices, ridge, price) {
  pull <- sparse_pull(slices)
  end <- last(slices)
  pull > 0 && (end$error <= policy$clean_slice || exp(-pull) < policy$least_share) &&
    price$beats_walk(slices, end$position)
}

#' The same where all are given
#' @inheritParams average_by_ep
#' @noRd
fixed_by_ep <- function(ridge) {
  result <- ridge$model$solve(ridge$fixed)
  if (is.null(result$mean)) abort_breakdown()
  answer <- ridge$model$answer(c(result, to_correct = TRUE))
  slices <- list(c(answer[c("hyper", "mean", "inclusion", "correction")], trust_in(answer)))
  c(trust_in(answer), list(
    slices = slices, weights = 1,
    answer = function() with_inclusion(answer, ridge, slices, ridge_grid(ridge, slices))
  ))
}

#' The slice down to which EP is used, and from which the sampler goes on
#' @inheritParams average_by_ep
#' @param found List, from [average_by_ep()].
#' @return Its index, 0 if there are none, or `NULL` if there is to be no sampling.
#' @noRd
choose_cut <- function(ridge, found, price) {
  slices <- found$slices
  if (length(slices) == 0) {
    return(if (is.null(price$obstacle)) 0)
  }
  accurate <- last_accurate_slice(ridge, found, price)
  cut <- Find(function(i) price$allows(slices[seq_len(i)]), seq(accurate, length(slices)))
  if (is.null(cut)) {
    # A run that the budget cuts short still beats an EP that is far off.
    return(if (found$error > policy$worst_slice && price$allows(slices, 0.1)) length(slices))
  }
  # A margin of safety is worth a short wait only.
  if (price$is_short(slices[seq_len(cut)]) || found$error > ridge$control$error) cut
}

#' The sparsest slice above which EP's error is within its share
#' @inheritParams choose_cut
#' @noRd
last_accurate_slice <- function(ridge, found, price) {
  if (ridge$problem$d <= policy$most_unblended) {
    return(1)
  }
  errors <- slice_part(found$slices, "error")
  # Only the dense half of a slice's weight is above it.
  above <- cumsum(found$weights * errors) - found$weights * errors / 2
  # The overlap lies between a cut and the next slice, whose evidence must therefore be of use.
  # Only a slice that is nearly exact, or of no weight, can do without one.
  worst <- cummax(errors)
  has_next <- c(worst[-1] < policy$worst_slice, FALSE) | worst <= policy$clean_slice |
    cumsum(found$weights) < policy$least_share & worst < policy$worst_slice
  within <- function(share) max(which(above <= share * ridge$control$error & has_next), 1)
  accurate <- within(policy$dense_share)
  if (price$is_short(found$slices[seq_len(accurate)])) accurate else within(policy$dear_dense_share)
}

#' The part of the posterior above a slice, for [fit_gibbs()]
#'
#' The sampler stays below `least_rate`. EP knows the `ratio` of this part's mass to that of the
#' overlap, from `overlap_rate` up to there, and the sampler how often it is in the overlap.
#' That fails if draws there are on a peak that EP has missed; `strays()` gives their share.
#'
#' @inheritParams average_by_ep
#' @param slices List of slices.
#' @param cut Integer, from [choose_cut()].
#' @noRd
dense_part <- function(ridge, slices, cut) {
  position <- slices[[cut]]$position
  lower <- max(position - policy$overlap, position / 2)
  grid <- ridge_grid(ridge, slices, position)
  overlap <- ridge_grid(ridge, slices, lower, position)
  strays <- function(trace) {
    if (nrow(trace) < 2 || length(slices[[cut]]$point) == 0) {
      return(0)
    }
    some <- unique(round(seq(1, nrow(trace), length.out = 20)))
    hyper <- hyper_draws(trace[some, ], ridge$hypers)
    gaps <- rbind(apply(hyper, 1, ridge$point_of)) - slices[[cut]]$point
    mean(colSums(gaps^2 / diag(slices[[cut]]$spread)) > 6 * policy$distinct_peak)
  }
  list(
    least_rate = rate_at(position, ridge$units), overlap_rate = rate_at(lower, ridge$units),
    ratio = exp(min(grid$log_total - overlap$log_total, 30)), strays = strays,
    inclusion = inclusion_along(ridge, slices, grid)$mean,
    error = sum(grid$weights * slice_part(slices, "error")),
    answer = function() ridge_answer(ridge, slices, grid),
    evidence = function(hyper) fit_evidence(ridge$model$run(hyper, slices[[cut]]$start))
  )
}

#' The sampler's answer joined to EP's for the dense part, unless that has no weight to speak of
#' @param answer List, from [gibbs_answer()].
#' @param dense List, from [dense_part()], or `NULL`.
#' @param verdict List, from [assess_run()].
#' @param model List, from [sampler_model()].
#' @noRd
blend_answers <- function(answer, dense, verdict, model) {
  share <- verdict$share
  if (!isTRUE(share > policy$least_share)) {
    return(answer)
  }
  ep <- dense$answer()
  sampled <- answer
  for (name in intersect(c("mean", "inclusion", "size", "cuts"), names(answer))) {
    answer[[name]] <- (1 - share) * sampled[[name]] + share * ep[[name]]
  }
  values <- list(sampled$posterior$hyper, ep$posterior$hyper)
  counts <- vapply(values, nrow, 1)
  weights <- rep(c(1 - share, share) / counts, counts)
  answer$hyper <- reported_hyper(do.call(rbind, values), model$hypers, weights)
  if (share > 0.5) answer$log_evidence <- Find(is.finite, dense$evidence(answer$hyper))
  answer$blend <- list(share = share, least_rate = dense$least_rate, sampled = sampled, ep = ep)
  answer
}
