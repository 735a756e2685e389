# The components' weights. EP knows the mass of its own part, and of each sampler's anchor. A
# sampler counts how often it is in its anchor, which gives the mass of the rest of its part.

#' What the survey knows of a job's log mass
#' @inheritParams normal_component
#' @return A list: the log mass that is `known` by each of [averaging_rules()], of EP's part or of a
#'   sampler's anchor, or `NULL`; and for the whole part, a `guess` and its `bounds`.
#' @noRd
job_masses <- function(survey, table, job) {
  stretch <- known_stretch(survey, job)
  fits <- Filter(length, survey$fits)
  log_width <- log(cover(table, job$stretch) * (table$upper - table$lower))
  total <- function(logs) log_sum_exp(logs + log_width)
  list(
    known = if (!is.null(stretch)) {
      vapply(averaging_rules(), function(rule) rate_grid(fits, stretch, rule)$log_total, 1)
    },
    guess = total(table$log_mass), bounds = c(total(table$least), total(table$most))
  )
}

#' The weights of the components, and the other values that they might have
#' @inheritParams join_answers
#' @param masses List of results of [job_masses()].
#' @param runs List, with a run for each job of the sampler.
#' @return The arguments of [mixture_error()] that concern weights.
#' @noRd
weigh_components <- function(context, plan, masses, runs) {
  if (length(plan) == 1) {
    return(list(weights = 1))
  }
  rules <- length(averaging_rules())
  # Jobs by rules.
  logs <- t(vapply(masses, function(own) own$known %||% rep(own$guess, rules), numeric(rules)))
  sampled <- length(plan) - length(runs) + seq_along(runs)
  ranges <- sways <- vector("list", length(plan))
  for (i in sampled) {
    ranges[[i]] <- masses[[i]]$bounds
    if (!is.null(plan[[i]]$anchor)) {
      visits <- anchor_visits(context, runs[[match(i, sampled)]], plan[[i]]$anchor)
      ranges[[i]] <- logs[i, 1] - log(visits$interval)
      sways[i] <- list(visits$sway)
      logs[i, ] <- logs[i, ] - log(visits$share)
      # Chains that never come to their anchor say only that their part is far the heavier.
      if (visits$interval[1] == 0) logs[i, ] <- pmax(logs[i, ], masses[[i]]$guess)
    }
  }
  with_mass <- function(mass, i) shares_of(replace(logs[, 1], i, min(mass, max(logs) + 100)))
  list(
    weights = shares_of(logs[, 1]),
    other_weights = lapply(seq_len(rules)[-1], function(rule) shares_of(logs[, rule])),
    weight_ranges = lapply(sampled, function(i) {
      structure(lapply(ranges[[i]], with_mass, i), sway = sways[[i]])
    })
  )
}

#' The `share` of a run's draws that are in a stretch, and its `interval`
#'
#' If there are any, `sway` is how far each of the [chain_segments()] lies above that share, scaled
#' to a norm of 1.
#'
#' @inheritParams plan_limits
#' @param run A run.
#' @param anchor Two positions, the lower first.
#' @noRd
anchor_visits <- function(context, run, anchor) {
  position <- position_of(run$hyper[, context$is_rate], context$units)
  is_in <- position >= anchor[1] & position <= anchor[2]
  # A few short visits would make the chains seem to forget quickly. The position's own memory says
  # how many chances of a visit there were.
  sizes <- .Call(C_mixing, cbind(is_in + 0, position), context$control$chains)$ess
  size <- if (all(is.na(sizes))) 1 else min(sizes, length(is_in), na.rm = TRUE)
  hits <- size * mean(is_in)
  shapes <- if (hits > 0) hits + 0.5 else c(0, 1)
  interval <- stats::qbeta(c(0.025, 0.975), shapes, size - hits + 0.5)
  chains <- context$control$chains
  along <- (seq_len(length(is_in) / chains) - 0.5) * chains / length(is_in)
  segment <- chain_segments(rep(along, chains), run$chain, batches_a_run)
  excess <- drop(rowsum(is_in - mean(is_in), segment))
  sway <- if (sum(excess^2) > 0) excess / sqrt(sum(excess^2))
  list(share = max(hits, 0.5) / size, interval = interval, sway = sway)
}
