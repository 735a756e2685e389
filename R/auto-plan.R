# The plan: which rates EP covers, and which the sampler. It is a pure function of its arguments.

#' The cheapest plan that is expected to meet the goal, or else the one that comes nearest
#'
#' EP takes the rates above some cut, and the sampler those below.
#'
#' @param table List, from [with_weights()], of columns with one entry a rate, densest first:
#' * its `position`;
#' * its `log_mass` as best known, and the `least` and the `most` that this may be;
#' * `shift`, by how much EP's evidence may be off and which way, or `NA` if that is not measured;
#' * `ep_error`, EP's error in a probability, or 1 if that is not measured;
#' * `distance`, the most by which a probability there is thought to differ from the fit's;
#' * `ep_price`, the operations that EP still needs there, and `sweep_price`, those of a sweep.
#'   Either is infinite where it cannot be had.
#' @param limits List: the `error` to meet, the `budget` left, and the `sweeps` of a first run.
#'   Above any `cuts` at which EP has had a closer look, the `errors` that it adds are known. The
#'   error in the weights is multiplied by the `surprise`.
#' @return A list of jobs, densest first. Each has its `engine`, `"ep"` or `"gibbs"`; the `stretch`
#'   of positions that it covers, the lower first; and its expected `share` of the posterior. If it
#'   is the sampler's, beside one of EP's, it has an `anchor`, if there is one: a stretch within its
#'   own in which EP knows the mass.
#' @noRd
plan_fit <- function(table, limits) {
  cuts <- if (length(table$position) > 1) sort(unique(c(table$position, table$upper))) else Inf
  # EP alone comes first, so that it stands where nothing else is better.
  plans <- lapply(c(-Inf, cuts), plan_with_cut, table = table)
  forecasts <- lapply(plans, forecast, table = table, limits = limits)
  errors <- pmax(pluck(forecasts, "error"), limits$error)
  plans[[order(errors, pluck(forecasts, "price"))[1]]]
}

is_by_ep <- function(plan) vapply(plan, function(job) job$engine == "ep", TRUE)

#' The table with the ends of the cell about each rate, its `weight`, and the most that this may be
#' @inheritParams plan_fit
#' @noRd
with_weights <- function(table) {
  table <- as.list(table)
  edges <- cell_edges(table$position)
  table[c("upper", "lower")] <- list(utils::head(edges, -1), edges[-1])
  log_width <- log(cell_widths(table$position))
  table$weight <- shares_of(table$log_mass + log_width)
  is_known <- table$least == table$log_mass
  sure <- log_sum_exp(table$least + log_width)
  most <- table$most + peak_excess(table$log_mass) + log_width
  table$most_weight <- pmin(exp(most - sure), 1)
  table$matters <- table$most_weight > exp(-policy$negligible)
  # Where EP has fitted, its weights stand among themselves, whatever is guessed of the rest.
  table$known_weight <- ifelse(is_known, exp(table$log_mass + log_width - sure), table$most_weight)
  table
}

#' The trapezoid rule gives each rate half of the interval on either side, and the last all below it
#' @param position Numeric vector, falling.
#' @noRd
cell_edges <- function(position) {
  count <- length(position)
  c(position[1], (position[-1] + position[-count]) / 2, if (count > 1) 0 else position)
}

cell_widths <- function(position) if (length(position) > 1) -diff(cell_edges(position)) else 1

#' How far a peak between the rates may rise above each, by a parabola through it and its neighbours
#' @param log_mass Numeric vector.
#' @noRd
peak_excess <- function(log_mass) {
  before <- log_mass - c(NA, utils::head(log_mass, -1))
  after <- log_mass - c(log_mass[-1], NA)
  excess <- (before - after)^2 / (8 * (before + after))
  ifelse(!is.na(excess) & before > 0 & after > 0, excess, 0)
}

#' The share of each rate's cell that lies in a stretch
#' @param table List, from [with_weights()].
#' @param stretch Two positions, the lower first.
#' @noRd
cover <- function(table, stretch) {
  if (length(table$position) == 1) {
    return(1)
  }
  overlap <- pmin.int(table$upper, stretch[2]) - pmax.int(table$lower, stretch[1])
  pmax.int(overlap, 0) / (table$upper - table$lower)
}

#' @inheritParams cover
#' @param cut Number. The position above which EP is used.
#' @noRd
plan_with_cut <- function(table, cut) {
  ends <- c(last(table$lower), table$upper[1])
  job <- function(engine, stretch) {
    list(engine = engine, stretch = stretch, share = sum(table$weight * cover(table, stretch)))
  }
  if (cut < ends[1]) {
    return(list(job("ep", ends)))
  }
  if (cut >= ends[2]) {
    return(list(job("gibbs", ends)))
  }
  sampled <- job("gibbs", c(ends[1], cut))
  sampled$anchor <- best_anchor(table, sampled)
  list(job("ep", c(cut, ends[2])), sampled)
}

#' The interval between two rates, or the part of one, by which a sampler's part is weighed best
#'
#' There EP's evidence should be good, and the chains should often be.
#'
#' @inheritParams cover
#' @param job A job.
#' @return `NULL` if EP's evidence has been measured in none.
#' @noRd
best_anchor <- function(table, job) {
  position <- table$position
  upper <- which(c(position[-1], -1) < job$stretch[2] & c(position[-1], -1) >= job$stretch[1])
  upper <- upper[!is.na(table$shift[upper] + table$shift[upper + 1])]
  anchors <- lapply(upper, function(i) pmin(position[c(i + 1, i)], job$stretch[2]))
  doubts <- vapply(anchors, function(anchor) {
    visits <- sum(table$weight * cover(table, anchor)) / job$share
    anchor_shift(table, anchor)^2 + (1 - visits) / (100 * visits + 1e-6)
  }, 1)
  if (any(!is.na(doubts))) anchors[[which.min(doubts)]]
}

anchor_shift <- function(table, anchor) {
  weights <- (table$weight + 1e-300) * cover(table, anchor)
  sum((weights * table$shift)[weights > 0]) / sum(weights)
}

#' The `error` and the `price` that a plan is expected to have
#' @param plan List of jobs.
#' @inheritParams cover
#' @inheritParams plan_fit
#' @noRd
forecast <- function(plan, table, limits) {
  is_ep <- is_by_ep(plan)
  by_ep <- if (any(is_ep)) cover(table, plan[[1]]$stretch) else 0
  is_used <- by_ep > 0 & table$matters
  known <- if (any(is_ep)) limits$errors[limits$cuts == plan[[1]]$stretch[1]]
  error <- limits$surprise * weights_error(plan, table, is_within_known = length(known) > 0) +
    c(known, sum(by_ep * table$known_weight * table$ep_error))[1]
  # Exact work that is as good as free is worth more than an argument that EP will serve. An
  # average over the rates is always such an argument, and one run only if it has an error.
  argument <- any(is_ep) * if (length(table$position) > 1) 1 else min(2 * error / limits$error, 1)
  price <- sum((table$ep_price * pmin(10 * table$weight, 1))[is_used & is.finite(table$ep_price)]) +
    policy$cheap * argument
  if (all(is_ep)) {
    return(list(error = min(error, 1), price = price))
  }
  runs <- lapply(plan[!is_ep], forecast_run, table = table)
  sweep <- pluck(runs, "sweep_price")
  variance <- pluck(runs, "variance")
  room <- room_for_noise(error, limits$error)
  sweeps <- pmax(variance / room^2, limits$sweeps, pluck(runs, "least_sweeps"))
  afforded <- min(limits$budget / sum(sweeps * sweep), 1)
  # A run that the budget cuts to under a tenth of a first one is no better than any fit of EP's.
  is_futile <- any(afforded * sweeps < limits$sweeps / 10) && any(is.finite(table$ep_price))
  if (!all(is.finite(sweep)) || is_futile) {
    return(list(error = Inf, price = Inf))
  }
  error <- error + max(sqrt(variance / (afforded * sweeps))) - 1e-9
  list(
    # A run that will fall short anyway takes long, so it must promise to halve the error.
    error = min(error * if (error > limits$error) 2 else 1, 1 - 1e-6),
    price = price + sum(pmax(sweeps * sweep, policy$cheap))
  )
}

#' The error from the share of the posterior that EP's evidence may put in the wrong place
#' @inheritParams forecast
#' @param is_within_known Logical. Whether to leave out what moves within EP's own part.
#' @noRd
weights_error <- function(plan, table, is_within_known) {
  weights <- shifts <- distances <- numeric()
  for (job in plan) {
    own <- table$weight * cover(table, job$stretch) + 1e-300
    if (job$engine == "ep") {
      # A rate without a measured evidence has counted in full already.
      is_measured <- !is.na(table$shift)
      weights <- own[is_measured]
      shifts <- table$shift[is_measured]
      distances <- table$distance[is_measured]
      if (is_within_known) shifts[] <- sum(weights * shifts) / sum(weights)
    } else if (!is.null(job$anchor)) {
      weights <- c(weights, job$share)
      shifts <- c(shifts, anchor_shift(table, job$anchor))
      distances <- c(distances, (1 - job$share) * contrast_of(table, plan))
    } else if (length(plan) > 1) {
      return(min(sum(table$most_weight * (1 - cover(table, job$stretch))), 1))
    }
  }
  mean_shift <- sum(weights * shifts) / max(sum(weights), 1e-300)
  sum(weights * abs(shifts - mean_shift) * distances)
}

#' The most by which a probability is thought to differ between the two parts of a plan
#'
#' Each part lies from the whole by the other's share of that, and by no more than its rates do.
#'
#' @inheritParams forecast
#' @noRd
contrast_of <- function(table, plan) {
  spans <- vapply(plan, function(job) {
    sum(table$weight * cover(table, job$stretch) * table$distance)
  }, 1)
  min(spans / max(prod(pluck(plan, "share")), 1e-300), 1)
}

#' A sampler's mean `sweep_price`, the `variance` that one sweep would leave in the mixture, and its
#' `least_sweeps`
#'
#' The chains' memory of the size of the model is a few sweeps, and more the wider its log ranges.
#' That slows the probabilities, and the count of visits to the anchor.
#'
#' @inheritParams best_anchor
#' @noRd
forecast_run <- function(job, table) {
  weights <- (table$weight + 1e-300) * cover(table, job$stretch)
  weights <- weights / sum(weights)
  # Where the chains will hardly go, the price does not count.
  visited <- weights > exp(-policy$negligible) / length(weights)
  centre <- sum(weights * table$position)
  memory <- 3 + 6 * sum(weights * (table$position - centre)^2)
  share <- job$share
  variance <- share^2 * (1 + memory / 8)
  least_sweeps <- 0
  if (!is.null(job$anchor)) {
    visits <- max(sum(table$weight * cover(table, job$anchor)) / max(share, 1e-300), 1e-6)
    variance <- variance + (share * (1 - share))^2 * memory * (1 - visits) / visits / 4
    # However light the part, it has no weight until its anchor has been visited a few times.
    least_sweeps <- 5 * memory / visits
  }
  list(
    sweep_price = sum((weights * table$sweep_price)[visited]), variance = policy$effort * variance,
    least_sweeps = least_sweeps
  )
}
