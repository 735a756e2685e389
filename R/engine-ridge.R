# EP along the ridge on which the evidence is nearly flat: from many small effects to a few large
# ones. Slices are kept in order, densest first.

#' Slices from the dense end down, as far as they have weight and EP is worth running
#' @param ridge List, from [new_ridge()].
#' @param hands_over Function of the slices so far: whether the sampler should do the rest.
#' @param starts List, from [dense_end()].
#' @return A list of `slices`, which may be none; whether they leave the posterior `unfinished`; and
#'   any slice on a `rival` peak of about their height.
#' @noRd
walk_ridge <- function(ridge, hands_over, starts) {
  first <- scout_slice(ridge, ridge$top, starts$points, starts$near)
  if (is.null(first)) {
    return(list(slices = list(), unfinished = TRUE))
  }
  walk <- walk_from(ridge, first, hands_over)
  for (hyper in starts$rivals(first$hyper)) {
    rate <- if (ridge$learns_rate) hyper[ridge$is_rate] else 1
    position <- min(position_of(rate, ridge$units), ridge$top)
    near <- walk$slices[[which.min(abs(slice_part(walk$slices, "position") - position))]]
    rival <- scout_slice(ridge, unname(position), list(ridge$point_of(hyper)))
    gap <- rival$point - near$point
    if (length(gap) == 0 || sum(gap * solve(near$spread, gap)) < policy$distinct_peak) next
    if (rival$height > max(slice_part(walk$slices, "height")) + policy$negligible) {
      walk <- walk_from(ridge, rival, hands_over)
    } else if (rival$height > near$height - policy$rival_depth) {
      walk$rival <- rival
    }
  }
  walk
}

#' The same from one slice, both ways
#' @inheritParams walk_ridge
#' @param first A slice.
#' @noRd
walk_from <- function(ridge, first, hands_over) {
  if (!ridge$learns_rate) {
    return(list(slices = list(first), unfinished = FALSE))
  }
  up <- walk_toward(ridge, list(first), ridge$top, function(slices) FALSE)
  walk <- walk_toward(ridge, rev(up$slices), policy$lowest_position, hands_over)
  if (!walk$unfinished) walk$slices <- sharpen_peak(ridge, walk$slices)
  walk
}

#' @inheritParams sharpen_peak
#' @inheritParams walk_ridge
#' @param end Number. The last position.
#' @noRd
walk_toward <- function(ridge, slices, end, hands_over) {
  from <- last(slices)$position
  count <- max(ceiling(abs(end - from) / policy$stride), 3) * (end != from)
  for (position in from + (end - from) * seq_len(count) / count) {
    if (hands_over(slices)) {
      return(list(slices = slices, unfinished = TRUE))
    }
    near <- last(slices)
    trend <- near$point - slices[[max(length(slices) - 1, 1)]]$point
    least <- max(slice_part(slices, "height")) - policy$negligible
    slice <- scout_slice(ridge, position, unique(list(near$point + trend, near$point)), near, least)
    if (is.null(slice)) {
      return(list(slices = slices, unfinished = TRUE))
    }
    slices <- c(slices, list(slice))
    # If the fall goes on steepening, the next slice need not be run.
    rises <- diff(slice_part(slices, "height"))
    bend <- min(last(diff(c(rises[1], rises))), 0)
    ahead <- if (length(rises) > 1) min(last(rises) + bend * (last(rises) < -1), 0) else 0
    if (slice$height + ahead < least) break
  }
  list(slices = slices, unfinished = FALSE)
}

#' The last rise in height, if it is the steepest so far: the posterior then lies well beyond
#' @inheritParams sharpen_peak
#' @noRd
sparse_pull <- function(slices) {
  rises <- diff(slice_part(slices, "height"))
  if (length(rises) > 1 && last(rises) >= max(rises)) max(last(rises), 0) else 0
}

#' The last slice, thinned out by that pull, as a guess at what the sampler will find below it
#' @inheritParams sharpen_peak
#' @noRd
slice_ahead <- function(slices, ridge) {
  slice <- last(slices)
  times <- exp(-min(sparse_pull(slices), max(slice$position - 1, 0)))
  if (times < 1) {
    slice$inclusion <- slice$inclusion * times / (1 - slice$inclusion * (1 - times))
    position <- position_of(mean(slice$inclusion), ridge$units)
    slice$hyper <- ridge$space_at(position)$to_hyper(slice$point)
  }
  slice
}

slice_part <- function(slices, name) vapply(slices, function(own) own[[name]] %||% NA_real_, 1)

#' Add slices until no gap between two holds most of the posterior
#' @inheritParams walk_ridge
#' @param slices List of slices.
#' @noRd
sharpen_peak <- function(ridge, slices) {
  for (round in 1:4) {
    grid <- ridge_grid(ridge, slices)
    edges <- c(slice_part(slices, "position"), 0)
    mass <- -diff(vapply(edges, function(edge) sum(grid$mass[grid$position < edge]), 1))
    i <- which.max(mass)
    if (mass[i] < policy$most_between) break
    ends <- slices[c(i, min(i + 1, length(slices)))]
    point <- (ends[[1]]$point + ends[[2]]$point) / 2
    middle <- scout_slice(ridge, mean(edges[i + 0:1]), list(point), ends[[1]])
    if (is.null(middle)) break
    slices <- append(slices, list(middle), i)
  }
  slices
}

#' The posterior of the position, on a fine grid
#' @inheritParams sharpen_peak
#' @param least Number. Where the grid starts; by default, just beyond the sparsest slice.
#' @return A list of each point's `position` and `mass`; `hats`, points by slices, which
#'   interpolate between them; each slice's `weights`; and the `log_total` before normalizing.
#' @noRd
ridge_grid <- function(ridge, slices, least = NULL, most = NULL) {
  if (length(slices) == 1) {
    return(list(position = slices[[1]]$position, mass = 1, hats = matrix(1), weights = 1))
  }
  positions <- slice_part(slices, "position")
  widths <- slice_part(slices, "width")
  # Slices differ from the dense limit by about the inverse of their size.
  inverse <- exp(-positions)
  log_mass <- slice_part(slices, "height") +
    if (sum(!is.na(widths)) > 1) stats::approx(inverse, widths, inverse, rule = 2)$y else 0
  least <- least %||% max(last(positions) - policy$stride / 2, 0)
  step <- ((most %||% positions[1]) - least) / 400
  position <- least + step * (1:400 - 0.5)
  curve <- stats::splinefun(positions, log_mass, "natural")(position)
  mass <- exp(curve - max(curve))
  # Linear in the rate, to which most inclusion probabilities are proportional.
  rates <- rev(expm1(positions))
  cell <- findInterval(expm1(position), rates, all.inside = TRUE)
  along <- pmax((expm1(position) - rates[cell]) / diff(rates)[cell], 0)
  hats <- matrix(0, 400, length(slices))
  hats[cbind(1:400, length(slices) + 1 - cell)] <- 1 - along
  hats[cbind(1:400, length(slices) - cell)] <- along
  list(
    position = position, mass = mass / sum(mass), hats = hats,
    weights = drop(mass %*% hats) / sum(mass), log_total = max(curve) + log(step * sum(mass))
  )
}

#' The slices' weights, which leave room for what an unfinished walk has not seen
#' @inheritParams walk_ridge
#' @param walk List, from [walk_ridge()].
#' @noRd
walk_weights <- function(ridge, walk) {
  weights <- ridge_grid(ridge, walk$slices)$weights
  rise <- diff(utils::tail(c(walk$slices[[1]]$height, slice_part(walk$slices, "height")), 2))
  weights / (1 + walk$unfinished * last(weights) * exp(min(rise, 20)))
}

#' Integrate the slices that have weight, each from the shape that the one before it found
#' @inheritParams walk_weights
#' @noRd
integrate_walk <- function(ridge, walk) {
  weights <- walk_weights(ridge, walk)
  spread <- NULL
  counts <- weights > policy$least_weight & slice_part(walk$slices, "error") < 0.1
  # If the sampler is to go on, the dense end may prove to have more weight than it seems to.
  counts[1] <- counts[1] || (walk$unfinished && any(counts))
  for (i in which(counts)) {
    walk$slices[[i]]$spread <- spread %||% walk$slices[[i]]$spread
    walk$slices[[i]] <- integrate_slice(ridge, walk$slices[[i]])
    spread <- walk$slices[[i]]$spread
  }
  walk
}

#' EP's posterior, averaged over a stretch of the ridge
#'
#' Means, variances and inclusion probabilities are the mixture's. The covariance is that of one
#' more run, at the median rate, plus that of the nodes' means.
#'
#' @inheritParams sharpen_peak
#' @param grid List, from [ridge_grid()].
#' @return A list for [new_fit()].
#' @noRd
ridge_answer <- function(ridge, slices, grid) {
  points <- do.call(rbind, lapply(slices, `[[`, "point"))
  hyper_at <- function(share) {
    i <- match(TRUE, cumsum(grid$mass) >= share)
    space <- ridge$space_at(grid$position[i])
    space$to_hyper(pmin(pmax(drop(grid$hats[i, ] %*% points), space$lower), space$upper))
  }
  heaviest <- slices[[which.max(grid$weights)]]
  result <- ridge$model$sketch(hyper_at(0.5), heaviest$start)
  if (!result$converged) result <- ridge$model$sketch(heaviest$hyper, heaviest$start)
  if (is.null(result$mean)) abort_breakdown()
  answer <- ridge$model$answer(result)
  weights <- ifelse(grid$weights > 1e-4, grid$weights, 0)
  moments <- mix_moments(slices, weights / sum(weights))
  answer$mean <- moments$mean
  answer$posterior$var <- moments$var
  answer$posterior$covariance$scatter <- moments$scatter
  answer$posterior$hyper <- do.call(rbind, lapply(stats::ppoints(8, 0.5), hyper_at))
  with_inclusion(answer, ridge, slices, grid)
}

#' Add what slices say of inclusion to an answer
#' @inheritParams ridge_answer
#' @param answer List, for [new_fit()].
#' @noRd
with_inclusion <- function(answer, ridge, slices, grid) {
  answer$error <- sum(grid$weights * slice_part(slices, "error"))
  if (!has_spike(ridge$prior)) {
    return(answer)
  }
  plain <- do.call(cbind, lapply(slices, `[[`, "inclusion"))
  answer$posterior$inclusion <- drop(plain %*% grid$weights)
  along <- inclusion_along(ridge, slices, grid)
  answer$inclusion <- along$mean
  members <- rep(ridge$prior$group_sizes %||% 1, ridge$prior$group_sizes %||% 1)
  on_grid <- function(values) {
    if (length(values) == 1) {
      return(rep(values, length(grid$mass)))
    }
    exp(stats::approx(along$position, log(values + 1e-12), grid$position, rule = 2)$y)
  }
  answer$size <- normal_size(
    on_grid(colSums(along$values)), on_grid(colSums(members * along$values * (1 - along$values))),
    grid$mass, nrow(plain)
  )
  answer
}

#' The corrected inclusion probabilities between the slices, by way of their Bayes factors
#' @inheritParams ridge_answer
#' @return A list of some `position`s, the `values` there, one column each, and their `mean`.
#' @noRd
inclusion_along <- function(ridge, slices, grid) {
  values <- do.call(cbind, lapply(slices, function(own) {
    # A correction is a small term, so it may not take a probability all the way to 0 or 1.
    plain <- own$inclusion
    pmin.int(pmax.int(plain + (own$correction %||% 0), plain / 20), 1 - (1 - plain) / 20)
  }))
  if (length(slices) == 1) {
    return(list(position = grid$position, values = values, mean = drop(values)))
  }
  bins <- rowsum(cbind(1, grid$position) * (grid$mass + 1e-12), (seq_along(grid$mass) - 1) %/% 10)
  bins <- bins[bins[, 1] > 1e-4, , drop = FALSE]
  position <- bins[, 2] / bins[, 1]
  known <- slice_part(slices, "position")
  prior_odds <- function(at) rep(stats::qlogis(rate_at(at, ridge$units)), each = nrow(values))
  factors <- pmin(pmax(stats::qlogis(values), -40), 40) - prior_odds(known)
  hats <- apply(diag(length(known)), 1, function(own) {
    stats::approx(known, own, position, rule = 2)$y
  })
  values <- stats::plogis(tcrossprod(factors, rbind(hats)) + prior_odds(position))
  list(position = position, values = values, mean = drop(values %*% bins[, 1]) / sum(bins[, 1]))
}
