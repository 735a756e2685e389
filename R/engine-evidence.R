# The log evidence of a sampled fit at given hyperparameters. Each way gives its `value` and an
# `error`.

#' From the models that the chains come back to
#'
#' Half of the draws name some models, whose evidences can be computed. The other half say how
#' much of the posterior those are.
#'
#' @param problem,regression List.
#' @param model List, from [sampler_model()].
#' @param run A run.
#' @param hyper Named numbers.
#' @param control List, from [resolve_control()].
#' @return `NULL` if models do not recur, or their evidences could not be found.
#' @noRd
revisit_evidence <- function(problem, regression, model, run, hyper, control) {
  if (!model$is_sparse) {
    return(NULL)
  }
  distance <- abs(log(run$hyper[, "inclusion"] / hyper[["inclusion"]]))
  near <- which(distance <= stats::median(distance))
  # Where the rows have sites, each model takes a run of EP.
  count <- if (is.null(regression$latent)) 600 else 200
  near <- near[unique(round(seq(1, length(near), length.out = count)))]
  draws <- store_rows(run$draws, near)
  models <- split(draws$predictor, factor(draws$draw, seq_along(near)))
  # A model is known by the sum of its predictors' codes, which are whole and all but arbitrary.
  codes <- floor(2^40 * ((100 * sin(seq_len(model$d))) %% 1))
  keys <- vapply(models, function(members) sum(codes[members]), 1)
  first <- seq_len(length(near) %/% 2)
  hits <- keys[-first] %in% keys[first]
  if (sum(hits) < 10) {
    return(NULL)
  }
  named <- models[first][!duplicated(keys[first])]
  problem$gram <- regression$gram
  joint <- model_log_priors(model, hyper, named) +
    problem$likelihood$model_evidences(problem, hyper, named, control)
  if (anyNA(joint)) {
    return(NULL)
  }
  share <- mean(hits)
  c(value = log_sum_exp(joint) - log(share), error = 2 * sqrt((1 - share) / sum(hits)))
}

#' Each model's log prior probability
#' @param model List, from [sampler_model()].
#' @param hyper Named numbers.
#' @param models List of integer vectors: their predictors.
#' @noRd
model_log_priors <- function(model, hyper, models) {
  members <- group_members(model, model$d)
  logit <- stats::qlogis(min(hyper[["inclusion"]], 1 - 1e-12)) +
    log(model$odds %||% rep(1, model$d))
  entry <- logit / members
  sum(stats::plogis(-logit, log.p = TRUE) / members) +
    vapply(models, function(members) sum(entry[members]), 1)
}

#' Each model's log evidence, for a Gaussian response
#' @param problem List.
#' @param hyper Named numbers.
#' @param models List of integer vectors.
#' @param control List, from [resolve_control()].
#' @return `NA` if the prior is so wide that a factorization could fail.
#' @noRd
gaussian_evidences <- function(problem, hyper, models, control) {
  noise <- hyper[["noise_var"]]
  ratio <- hyper[["slab_var"]] / noise
  if (ratio * problem$n > 1e12) {
    return(NA)
  }
  seen <- unique(unlist(models))
  gram <- problem$gram[seen, seen, drop = FALSE] %||% crossprod(design_columns(problem$x, seen))
  gaussian_null_evidence(problem, hyper, control) + vapply(models, function(members) {
    if (length(members) == 0) {
      return(0)
    }
    factor <- chol(ratio * gram[match(members, seen), match(members, seen)] + diag(length(members)))
    fit <- ratio * sum(backsolve(factor, problem$xty[members], transpose = TRUE)^2)
    fit / noise / 2 - sum(log(diag(factor)))
  }, 1)
}

#' The same for rows that have sites, by EP
#' @param problem List.
#' @param hyper Named numbers.
#' @param models List of integer vectors.
#' @param control List, from [resolve_control()].
#' @noRd
latent_evidences <- function(problem, hyper, models, control) {
  run <- normal_prior_runner(problem, control)
  vapply(models, function(members) {
    columns <- design_columns(problem$x, members) * sqrt(hyper[["slab_var"]])
    run(columns, hyper, problem$cuts$cuts)$log_evidence
  }, 1)
}

#' By annealed importance sampling
#'
#' The chains go from the posterior to a prior so narrow that the data cannot tell it from zero, and
#' back. The way down overestimates and the way up underestimates.
#'
#' @param problem,regression Lists: from [scaled_problem()], and from its sampler's `prepare()`.
#' @param model List, from [sampler_model()].
#' @param run A run.
#' @param hyper Named numbers.
#' @param steps Integer. The sweeps of each way.
#' @param control List, from [resolve_control()].
#' @return The `value` is halfway between them, and the `error` half of their gap.
#' @noRd
anneal_evidence <- function(problem, regression, model, run, hyper, steps, control) {
  top <- as_sampled(hyper, model$hypers)
  along <- seq(0, 1, length.out = steps + 1)
  depth <- min(
    log(0.1 / (total_weight(problem) * problem$d)^2 / role_value(top, model$hypers, "prior_scale")),
    0
  )
  up <- do.call(rbind, Map(model$hypers, top, f = function(declared, value) {
    switch(declared$role,
      rate = rep(value, steps + 1), prior_scale = value * exp(depth * (1 - along)^3),
      value^(along^2)
    )
  }))
  settling <- steps %/% 4
  order <- c(rep(steps + 1, settling + 1), steps:1, 1, 1, 2:(steps + 1))
  coldest <- (seq_len(control$chains) - 1) * ncol(run$state$local) / control$chains + 1
  by_level <- c("local", "hyper", "coefficients")
  run$state[by_level] <- lapply(run$state[by_level], function(all) all[, coldest, drop = FALSE])
  # Any cuts are held, where the chains have them next to the linear predictor.
  if (!is.null(problem$cuts)) run$state$predictor[-seq_len(problem$n), ] <- problem$cuts$cuts
  model$free[] <- FALSE
  # The steps of annealing integrate the coefficients out.
  model$has_uncollapsed <- FALSE
  model$declared <- lapply(model$declared, replace, "is_free", FALSE)
  path <- up[, order, drop = FALSE]
  schedule <- list(kept = length(order), thin = 1L, temperatures = 1, path = path)
  annealed <- run_chains(regression, model, run, control, schedule, "Evidence")
  gains <- matrix(annealed$trace[, "gain"], schedule$kept)
  log_mean <- function(rows) log_sum_exp(colSums(gains[rows, , drop = FALSE])) - log(ncol(gains))
  ends <- c(-log_mean(settling + 1 + seq_len(steps)), log_mean(nrow(gains) + 1 - seq_len(steps)))
  null <- problem$likelihood$null_evidence(problem, replace(hyper, TRUE, 1), control)
  c(value = null + mean(ends), error = abs(diff(ends)) / 2)
}
