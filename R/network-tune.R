#' The model that all targets share
#' @param genes List, from [new_gene_problem()].
#' @param prior A `slab_prior`, from [align_edge_odds()].
#' @param fixed Named numbers, `NA` where learnt.
#' @param method String.
#' @param hubs Logical.
#' @param control List, from [resolve_control()].
#' @return A list: the `prior` and `hyper` to fit each target with; `hubs`, as from [update_hubs()];
#'   cavities to `start` from, if there are any for all targets; and whether tuning `converged`.
#' @noRd
tune_network <- function(genes, prior, fixed, method, hubs, control) {
  if (!anyNA(fixed) && !hubs) {
    return(list(prior = prior, hyper = fixed, converged = TRUE))
  }
  if (!"ep" %in% methods_for(prior)) {
    pilot <- tune_network(
      genes, prior_spike_slab(), c(prior_spike_slab()$hyper, fixed), "ep", FALSE, control
    )
    return(list(prior = prior, hyper = pilot$hyper["noise_var"], converged = pilot$converged))
  }
  if (!method %in% c("epf", "vb")) method <- "ep"
  count <- ncol(genes$y)
  chosen <- round(seq(1, count, length.out = min(count, 300)))
  sampled <- prior
  sampled$odds <- prior$odds[, chosen, drop = FALSE]
  model <- settle_hypers(some_targets(genes, chosen), sampled, fixed, method, hubs, control)
  if (length(chosen) < count) {
    model$start <- NULL
    model$prior <- prior
    if (hubs) model <- extend_hubs(genes, model, prior$odds, fixed, method, control)
  }
  model
}

#' Alternate between fitting the targets and maximizing the evidence with their cavities held
#'
#' A search on the summed evidence itself would jump whenever some target failed to converge. The
#' fixed point of these rounds is where the converged targets' gradients sum to zero.
#'
#' @param genes List, from [new_gene_problem()].
#' @param prior A `slab_prior`, from [align_edge_odds()].
#' @param fixed Named numbers, `NA` where learnt.
#' @param method String.
#' @param hubs Logical.
#' @param control List, from [resolve_control()].
#' @noRd
settle_hypers <- function(genes, prior, fixed, method, hubs, control) {
  n <- nrow(genes$x)
  model <- first_network_model(genes, prior, fixed, hubs)
  free <- is.na(fixed) & !(hubs & rate_in(prior, gaussian_likelihood()))
  step <- 0
  pace <- 1
  means <- 0
  for (round in 1:60) {
    control$meter$show(paste("Tuning: round", round))
    run <- rough_cavities(genes, model, method, control)
    if (!any(run$converged)) break
    model$start <- run[c("cavity_mean", "cavity_var")]
    held <- replace(model$hyper, free, NA)
    space <- search_space(held, prior, gaussian_likelihood(), n, ncol(genes$x))
    point <- space$to_point(model$hyper)
    proposal <- space$to_point(best_given_cavities(run, model, free, n)) - point
    pace <- next_pace(pace, proposal, step)
    step <- pmin(pmax(proposal, -1), 1)
    model$hyper <- space$to_hyper(pmin(pmax(point + pace * step, space$lower), space$upper))
    change <- max(abs(space$to_point(model$hyper) - point) / pace, 0)
    if (hubs) {
      factor <- cavity_factors(run, model$hyper)
      model <- with_hubs(model, update_hubs(model$hubs, factor, prior$odds, fixed, genes), genes)
      change <- max(change, model$hubs$change)
    }
    # Without signal the hyperparameters can drift for ever, with no effect on any edge.
    idle <- round > 2 && max(abs(run$mean - means), 0, na.rm = TRUE) < 0.002 / sqrt(n)
    means <- run$mean
    model$converged <- change < 0.01 || idle
    if (model$converged) break
  }
  model
}

#' Damping that halves when a step turns back, and recovers while none does
#' @param pace Number. The share of the last step that was taken.
#' @param step,last Numeric vectors. This undamped step and the one before.
#' @noRd
next_pace <- function(pace, step, last) {
  if (sum(step * last) < -0.5 * sum(last^2)) pace / 2 else min(1, 1.1 * pace)
}

#' The hyperparameters from which the tuning of a network starts
#' @param genes List, from [new_gene_problem()].
#' @param prior A `slab_prior`, from [align_edge_odds()].
#' @param fixed Named numbers, `NA` where learnt.
#' @param hubs Logical.
#' @noRd
first_network_model <- function(genes, prior, fixed, hubs) {
  d <- ncol(genes$x)
  is_rate <- rate_in(prior, gaussian_likelihood())
  held <- replace(fixed, is_rate & is.na(fixed), min(0.5, 4 / d))
  hyper <- guess_hyper(list(d = d), prior, held, 0.3, c(noise_var = 0.7))
  model <- list(prior = prior, hyper = hyper, converged = FALSE)
  if (!hubs) {
    return(model)
  }
  mean <- hyper[["inclusion"]] / (1 + is.na(fixed[["inclusion"]]))
  with_hubs(model, new_hubs(mean, 1, rep(mean, d), prior$odds, ncol(genes$y)), genes)
}

#' Each target's cavities at the model's hyperparameters, roughly
#' @param genes List, from [new_gene_problem()].
#' @param model List, as from [tune_network()].
#' @param method String.
#' @param control List, from [resolve_control()].
#' @return As [ep_targets()]. The cavities of a target that did not converge are `NaN`.
#' @noRd
rough_cavities <- function(genes, model, method, control) {
  rough <- run_options(control, factorized = method == "epf", on_pass = NULL)
  rough <- rough_options(rough, cheap_passes = method != "ep")
  run <- if (method == "ep") {
    ep_targets(genes, model$prior, model$hyper, rough, model$start)
  } else {
    parts <- lapply(seq_len(ncol(genes$y)), factorized_cavities, genes, model, method, rough)
    do.call(Map, c(list(cbind), parts))
  }
  for (name in c("mean", "cavity_mean", "cavity_var")) run[[name]][, !run$converged] <- NaN
  run
}

#' One target's cavities by a factorized method
#' @param target Integer.
#' @param genes List, from [new_gene_problem()].
#' @param model List, as from [tune_network()].
#' @param method String.
#' @param options List, from [run_options()].
#' @noRd
factorized_cavities <- function(target, genes, model, method, options) {
  one <- target_problem(genes, model$prior, target)
  problem <- one$problem
  if (method == "epf") {
    result <- ep_run(problem, one$prior, model$hyper, options)
  } else {
    result <- vb_run(problem, one$prior, model$hyper, options)
    # Each coefficient's own likelihood with the others at their means plays the cavity's part.
    result$cavity_var <- rep(model$hyper[["noise_var"]] / problem$n, problem$d)
    residual <- problem$y - problem$x %*% result$mean
    result$cavity_mean <- result$mean + crossprod(problem$x, residual) / problem$n
  }
  expand <- function(values, filler) {
    replace(rep(filler, length(one$others)), one$others, values %||% NaN)
  }
  list(
    mean = expand(result$mean, 0), cavity_mean = expand(result$cavity_mean, 0),
    cavity_var = expand(result$cavity_var, Inf),
    converged = result$converged, freedom = 0, noise_gradient = c(result$gradient, 0, 0, 0)[3]
  )
}

#' The hyperparameters that are best if the cavities stay as they are
#' @param run List, from [rough_cavities()].
#' @param model List, as from [tune_network()].
#' @param free Named logical vector.
#' @param n Integer. Rows of each regression.
#' @noRd
best_given_cavities <- function(run, model, free, n) {
  hyper <- model$hyper
  if (free[["noise_var"]]) {
    # MacKay's update: the squared error over the degrees of freedom that are left.
    left <- max(sum(n - run$freedom[run$converged]), 1e-8)
    ratio <- 1 + 2 * sum(run$noise_gradient[run$converged]) / left
    hyper[["noise_var"]] <- hyper[["noise_var"]] * max(ratio, 0.01)
  }
  hyper_names <- names(model$prior$hyper)
  if (any(free[hyper_names])) {
    hyper[hyper_names] <- best_prior(run, model$prior, hyper[hyper_names], free[hyper_names], n)
  }
  hyper
}

#' The prior's part of [best_given_cavities()], moving each coordinate by at most 1
#' @param run List, from [rough_cavities()].
#' @param prior A `slab_prior`.
#' @param hyper Named numbers. Its current hyperparameters.
#' @param free Named logical vector.
#' @param n Integer.
#' @noRd
best_prior <- function(run, prior, hyper, free, n) {
  used <- which(is.finite(run$cavity_var))
  cavities <- list(
    mean = run$cavity_mean[used], var = run$cavity_var[used], odds = prior$odds[used]
  )
  is_rate <- has_role(prior_spec(prior)$hypers, "rate")[free]
  to_hyper <- function(point) {
    replace(hyper, free, ifelse(is_rate, stats::plogis(point), exp(point)))
  }
  last <- NULL
  at <- function(point) {
    if (!identical(point, last$point)) {
      sites <- .Call(
        C_tilt, prior$family, to_hyper(point), cavities$mean, cavities$var, cavities$odds
      )
      last <<- list(
        point = point, value = sum(sites$log_normalizer), slope = colSums(sites$gradient)[free]
      )
    }
    last
  }
  # A slab narrower than one standard error cannot be told from the spike, and on pure noise would
  # let every pair be an edge.
  least <- ifelse(has_spike(prior) & !is_rate, -log(n), -Inf)
  start <- pmax(log(hyper[free] / ifelse(is_rate, 1 - hyper[free], 1)), least)
  base <- at(start)$value
  to_hyper(stats::optim(
    start, function(point) base - at(point)$value, function(point) -at(point)$slope,
    method = "L-BFGS-B", lower = pmax(start - 1, least), upper = start + 1,
    control = list(factr = 1e13)
  )$par)
}
