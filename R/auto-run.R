# Running a plan. Each job gives one component of the fit.

#' EP's components, and the samplers after their first runs
#' @inheritParams plan_limits
#' @param planned List, from [plan_closely()].
#' @return A list: the `normal` components, the `samplers`, their `runs` and the `error` so far; and
#'   the functions that `weigh()` some runs and `measure()` their error.
#' @noRd
start_work <- function(context, planned) {
  survey <- planned$survey
  table <- planned$table
  plan <- planned$plan
  normal <- lapply(plan[is_by_ep(plan)], normal_component, context = context, survey = survey)
  samplers <- lapply(plan[!is_by_ep(plan)], function(job) job_sampler(context, survey, table, job))
  masses <- lapply(plan, job_masses, survey = survey, table = table)
  weigh <- function(runs) weigh_components(context, plan, masses, runs)
  measure <- function(runs) {
    sampled <- Map(function(sampler, run) sampler$component(run), samplers, runs)
    do.call(mixture_error, c(list(c(normal, sampled)), weigh(runs)))
  }
  runs <- first_runs(samplers, context$budget, context$control)
  list(
    normal = normal, samplers = samplers, runs = runs, error = measure(runs), weigh = weigh,
    measure = measure
  )
}

#' @inheritParams start_work
#' @param work List, from [start_work()].
#' @return A list for [new_fit()].
#' @noRd
finish_work <- function(context, planned, work) {
  control <- context$control
  samples <- length(work$samplers) > 0
  if (samples) {
    work[c("runs", "error")] <- sample_to_goal(
      work$samplers, work$measure, context$budget, control, work$runs, work$error
    )
  }
  components <- c(
    lapply(work$normal, function(own) own$answer()),
    Map(function(sampler, run) sampler$answer(run), work$samplers, work$runs)
  )
  answer <- join_answers(context, components, work$weigh(work$runs)$weights, planned$plan)
  answer$plan <- describe_plan(planned$table, planned$plan)
  answer$path <- surveyed_path(context, planned$survey, answer$inclusion)
  if (!samples) {
    return(with_caution(context, answer, work$error, main_doubt(context, planned)))
  }
  answer <- c(answer, list(doubt = main_doubt(context, planned)))
  with_error(answer, work$error, context$problem, control)
}

#' EP's average over the rates of a job
#'
#' Means, variances and inclusion probabilities are the mixture's. The covariance is that of one
#' more run, at the median rate, plus that of the nodes' means.
#'
#' @inheritParams follow_peak
#' @inheritParams best_anchor
#' @return A component for [mixture_error()], with a function that gives its `answer()`.
#' @noRd
normal_component <- function(context, survey, job) {
  average <- known_average(survey, job)
  if (is.null(average)) {
    # Without one sound run, the tuner's retries are the best hope of an answer.
    plug_in <- fit_ep(context$problem, context$prior, context$fixed, context$control)
    return(list(inclusion = plug_in$inclusion, approximation = 1, answer = function() plug_in))
  }
  answer <- function() normal_answer(context, Filter(length, survey$fits), average)
  c(average[["errors"]], list(inclusion = average$mean, answer = answer))
}

#' @inheritParams inclusion_over
#' @param average List, from [average_rates()].
#' @noRd
normal_answer <- function(context, fits, average) {
  grid <- average$grid
  shares <- fit_shares(fits, grid)
  model <- context$model
  hyper_at <- function(share) {
    position <- grid$position[match(TRUE, cumsum(grid$mass) >= share)]
    nearby <- fit_shares(fits, list(position = position, mass = 1))
    space <- scale_space(context, position)
    space$to_hyper(space$inside(weighted_sum(fits, nearby, function(fit) fit$point)))
  }
  heaviest <- fits[[which.max(shares)]]
  result <- heaviest$solved %||% model$finish(hyper_at(0.5), heaviest$start)
  if (!result$converged) result <- model$finish(heaviest$hyper, heaviest$start)
  if (is.null(result$mean)) abort_breakdown()
  answer <- model$answer(result)
  if (anyNA(context$fixed)) {
    moments <- mix_moments(fits, proportions(shares * (shares > 1e-4)))
    answer$mean <- moments$mean
    answer$posterior$var <- moments$var
    answer$posterior$covariance$scatter <- moments$scatter
    answer$posterior$hyper <- do.call(rbind, lapply(stats::ppoints(8, 0.5), hyper_at))
    runs <- vapply(fits[shares > 1e-4], function(own) own$nodes %||% 1, 1)
    answer$posterior$effort <- c(rates = length(runs), runs = sum(runs))
  }
  if (has_spike(context$prior)) {
    answer$posterior$inclusion <- weighted_sum(fits, shares, function(fit) fit$inclusion)
    answer$inclusion <- shared_by_twins(average$mean, context$problem$twins)
    answer$size <- size_over(average, context$problem$d)
  }
  answer$evidence_at <- function(hyper, cuts) {
    run <- if (identical(hyper, result$hyper)) result else model$run(hyper, heaviest$start)
    rate <- hyper[context$is_rate]
    checked_evidence(fit_evidence(run), fits, position_of(c(rate, 0)[1], context$units))
  }
  answer
}

#' EP's log evidence with what the check on the leaders adds to it, and the error that is left
#' @param value Number.
#' @inheritParams normal_answer
#' @param position Number.
#' @noRd
checked_evidence <- function(value, fits, position) {
  shares <- fit_shares(fits, list(position = position, mass = 1))
  gain <- weighted_sum(fits, shares, function(fit) fit$gain)
  is_measured <- all(vapply(fits[shares > 0], `[[`, TRUE, "is_measured"))
  c(value = value + gain, error = if (is_measured) gain_error(gain) else NA)
}

#' The posterior of the number of predictors over a grid
#' @inheritParams normal_answer
#' @param d Integer. The number of predictors.
#' @noRd
size_over <- function(average, d) {
  grid <- average$grid
  on_grid <- function(values) {
    if (length(values) == 1) {
      return(rep(values, length(grid$mass)))
    }
    exp(stats::approx(average$position, log(values + 1e-12), grid$position, rule = 2)$y)
  }
  normal_size(on_grid(average$size_mean), on_grid(average$size_var), grid$mass, d)
}

#' The sampler of a job, whose chains start from across the rates that may have weight
#' @inheritParams normal_component
#' @noRd
job_sampler <- function(context, survey, table, job) {
  inside <- cover(table, job$stretch)
  weights <- (table$weight + 1e-300) * inside
  quantiles <- findInterval(c(0.5, 0.85, 0.15), cumsum(weights) / sum(weights)) + 1
  places <- c(quantiles, which.max((table$most + 1e3 * log(inside + 1e-300))))
  pilots <- lapply(places, pilot_at, context = context, survey = survey)
  # A rival peak may go on to rates at which EP lost it.
  nearest <- survey$fits[order(abs(seq_along(survey$fits) - places[1]))]
  rivals <- Find(length, lapply(nearest, `[[`, "rivals"))
  if (length(rivals) > 0) pilots[[3]] <- rivals[[1]]
  if (is.null(pilots[[1]]$hyper)) {
    pilot <- pilot_fit(context$problem, context$prior, context$fixed, context$control)
    pilot$hyper <- pilot_centre(pilot, context$fixed, context$problem)
    pilots <- list(pilot)
  }
  rates <- rate_at(job$stretch, context$units)
  if (job$stretch[2] == table$position[1]) rates[2] <- context$problem$most_rate %||% 1
  new_sampler(
    context$problem, context$prior, context$fixed, context$control, pilots, rates,
    known_evidence = function(hyper) surveyed_evidence(context, survey, hyper)
  )
}

#' EP's log evidence, if the survey has checked it on both sides of this rate; or else `NULL`
#' @inheritParams follow_peak
#' @param hyper Named numbers.
#' @noRd
surveyed_evidence <- function(context, survey, hyper) {
  fits <- Filter(function(fit) isTRUE(fit$is_measured), survey$fits)
  position <- position_of(role_value(hyper, context$hypers, "rate"), context$units)
  gaps <- pluck(fits, "position") - position
  if (any(gaps > 0) && any(gaps < 0)) {
    run <- context$model$run(hyper, fits[[which.min(abs(gaps))]]$start)
    if (run$converged) checked_evidence(fit_evidence(run), fits, position)
  }
}

#' Several components as one answer
#' @inheritParams plan_limits
#' @param components List of answers.
#' @param weights Numeric vector.
#' @param plan List, from [plan_fit()].
#' @noRd
join_answers <- function(context, components, weights, plan) {
  components <- Map(components, weights, plan, f = function(own, weight, job) {
    rates <- if (context$learns_rate) rate_at(job$stretch, context$units)
    c(own, list(weight = weight, rates = rates))
  })
  # A component of no weight to speak of would only slow every method on the fit.
  components <- components[weights > 1e-3 * max(weights)]
  weights <- proportions(pluck(components, "weight"))
  components <- Map(replace, components, "weight", weights)
  # What describes a run is that of the heaviest sampler, if there is one.
  is_sampled <- vapply(components, function(own) own$method == "gibbs", TRUE)
  answer <- components[[which.max(weights + is_sampled)]]
  heavy <- components[must_agree(weights, context$control)]
  answer$converged <- all(vapply(heavy, `[[`, TRUE, "converged"))
  for (name in intersect(
    c("mean", "inclusion", "size", "cuts", "nuisance"), names(Filter(length, answer))
  )) {
    answer[[name]] <- weighted_sum(components, weights, function(own) own[[name]])
  }
  if (length(components) > 1) {
    values <- lapply(components, function(own) own$posterior$hyper)
    counts <- vapply(values, nrow, 1)
    pooled <- rep(weights / counts, counts)
    answer$hyper <- reported_hyper(do.call(rbind, values), context$hypers, pooled)
    # The evidence is found by the component that covers the reported rate.
    owner <- components[[match(TRUE, cumsum(weights) >= 0.5)]]
    answer$evidence_at <- owner$evidence_at
  }
  c(answer, list(components = components))
}

#' Why EP cannot do it all: the doubt at the rate that adds most to its error
#' @inheritParams start_work
#' @noRd
main_doubt <- function(context, planned) {
  survey <- planned$survey
  table <- planned$table
  limits <- plan_limits(context, survey)
  goal <- limits$error
  is_cheaper <- forecast(plan_with_cut(table, -Inf), table, limits)$error <= goal
  errors <- table$known_weight * table$ep_error
  is_fitted <- lengths(survey$fits) > 0
  # Where the survey stopped at a rate that was far off, that is the reason, and not what is beyond.
  blamed <- which.max(errors * if (any(errors[is_fitted] > goal / 4)) is_fitted else 1)
  if (is_cheaper) {
    return(doubt_named("price"))
  }
  if (is_fitted[blamed]) {
    return(survey$fits[[blamed]]$doubt %||% doubt_named("convergence"))
  }
  is_dense <- !is_fitted[1] && table$matters[1]
  doubt_named(if (length(errors) == 1) "convergence" else if (is_dense) "dense" else "sparse")
}

#' EP's answer where there is to be no sampling, with a warning if it may be far off
#' @inheritParams plan_limits
#' @inheritParams with_error
#' @param doubt String, from [main_doubt()].
#' @noRd
with_caution <- function(context, answer, error, doubt) {
  answer$error_terms <- error$terms
  answer$doubt <- NULL
  if (sum(error$terms) > context$control$error) {
    answer$doubt <- doubt
    warn(
      "Caution: ", doubt, sprintf(". Probabilities may be off by %.2f. ", sum(error$terms)),
      sampling_obstacle(context) %||% "To go on by sampling, raise `budget` in slab_control()."
    )
  }
  answer
}

#' Tell handlers if the sampler is taking over, and the user too if it will be long about it
#' @inheritParams start_work
#' @noRd
announce_sampling <- function(context, planned) {
  if (all(is_by_ep(planned$plan))) {
    return(invisible())
  }
  text <- paste0("Switching to Gibbs sampling, because ", main_doubt(context, planned), ".")
  operations <- forecast(planned$plan, planned$table, plan_limits(context, planned$survey))$price
  if (operations > long_operations) {
    inform(text, " That may take a while; `method = \"ep\"` skips it.", class = "slabep_switched")
  } else {
    quiet <- structure(list(message = text), class = c("slabep_switched", "condition"))
    withRestarts(signalCondition(quiet), muffleMessage = function() NULL)
  }
}

#' The survey and the plan, as a fit shows them
#' @inheritParams forecast
#' @noRd
describe_plan <- function(table, plan) {
  job <- vapply(table$position, function(position) {
    match(TRUE, vapply(plan, function(own) own$stretch[1] <= position, TRUE))
  }, 1L)
  list2DF(list(
    expected = expm1(table$position), weight = table$weight,
    ep_error = ifelse(is.na(table$shift), NA, table$ep_error),
    method = vapply(plan, `[[`, "", "engine")[job]
  ))
}
