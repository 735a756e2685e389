# The sampler for several classes. Its runs are as in engine-chains.R. The `value` of an entry in
# their store is the largest difference between two of that predictor's coefficients.

#' The engine of several classes, whose answer also holds its `run`
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @noRd
fit_classes <- function(problem, prior, fixed, control) {
  if (problem$d == 0) {
    return(fit_null_classes(problem, fixed, control))
  }
  done <- sample_whole(multiclass_sampler(problem, prior, fixed, control), problem, control)
  c(done$answer, list(run = done$run))
}

#' The same without predictors, by way of one that is never in the model
#' @param problem List, from [new_problem()].
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @noRd
fit_null_classes <- function(problem, fixed, control) {
  hypers <- names(problem$likelihood$hypers)
  held <- c(inclusion = 1e-100, slab_var = 1, fixed[hypers])
  problem$method <- "gibbs"
  answer <- fit_classes(with_idle_predictor(problem), prior_spike_slab(), held, control)
  answer$run$draws$d <- 0
  answer$diagnostics$coefficients <- answer$size <- answer$error_terms <- NULL
  drawn <- answer$posterior$hyper
  answer <- without_idle_predictor(answer, fixed, hypers)
  answer$posterior$hyper <- t(answer$hyper)[rep(1, nrow(drawn)), , drop = FALSE]
  answer$posterior$hyper[, hypers] <- drawn[, hypers]
  answer
}

#' A sampler of several classes, as from [new_sampler()]
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @noRd
multiclass_sampler <- function(problem, prior, fixed, control) {
  hypers <- model_hypers(prior, problem$likelihood)
  most_rate <- min(problem$n / problem$d, 1)
  centre <- replace(fixed, is.na(fixed), 0.1)
  model <- sampler_model(prior, hypers, fixed, centre, problem$d, rates = c(0, most_rate))
  model$twins <- problem$twins
  layout <- term_layout(problem$random, function(...) FALSE)
  # The first hyperparameter is no random term's, so its place marks the flat columns.
  places <- match(problem$likelihood$variances, names(hypers))
  places <- rep(c(1L, places), c(ncol(problem$flat$columns), layout$widths))
  data <- c(whole_design(problem, problem$x, layout)[c("x", "n", "d")], list(
    classes = ncol(problem$counts), counts = problem$counts, flat_variance = flat_variance,
    flat = length(places), variance_place = places
  ))
  # For each chain: its basis and the inverse of that, its scores, and its coefficients.
  shared <- (110 + data$flat) * (data$n + 2 * data$flat)
  by_class <- data$classes * (8 * data$n + 4 * data$d)
  check_bytes(8 * control$chains * (shared + by_class), control$memory, "multiclass()")
  is_thorough <- problem$method == "gibbs" || !has_spike(prior)
  effort <- function(from) class_effort(model, from$guess)
  price <- function(from) class_sweep_operations(data, effort(from), from)
  advance <- function(from, schedule, label, batches) {
    curvature <- rowMeans(from$state$curvature)
    # The floor gives some weight to rows that lie far from every boundary.
    weights <- rowSums(data$counts) * (curvature + mean(curvature) / 30 + 1e-6)
    settings <- c(effort(from), list(weights = weights))
    step <- function(state, shared, draws) {
      batch <- .Call(C_multiclass, data, model, state, c(settings, shared))
      if (!is.null(batch)) class_batch(batch, data, length(draws) * shared$thin * settings$rounds)
    }
    run_in_batches(step, price(from), model, from, control, schedule, label, batches)
  }
  sampler_of(
    model, control, is_thorough, price,
    width = 1 + data$classes / 2, tempers = FALSE, advance = advance,
    start = function() start_classes(problem, data, model, fixed, most_rate, control$chains),
    answer = function(run) gibbs_answer(run, model, problem, control, is_thorough)
  )
}

#' A batch from `call_multiclass()`, as [read_batch()] takes it
#' @param batch List.
#' @param data List. What that was given.
#' @param rounds Number. Those of each chain.
#' @noRd
class_batch <- function(batch, data, rounds) {
  by_class <- matrix(batch$value, ncol = data$classes, byrow = TRUE)
  largest <- function(values) values[cbind(seq_len(nrow(values)), max.col(values, "first"))]
  zeros <- 0 * batch$inclusion
  batch[c("by_class", "value", "mean", "visits")] <- list(
    by_class, largest(by_class) + largest(-by_class), zeros, zeros + rounds
  )
  batch
}

#' The `rounds` of a sweep, and the `rate_moves` and `jumps` of each; it makes `birth_deaths` more
#' for each predictor that a learnt rate expects
#' @param model List, from [sampler_model()].
#' @noRd
class_effort <- function(model, guess) {
  learns_rate <- any(model$free & has_role(model$hypers, "rate"))
  list(
    rounds = ceiling(min(2 + length(guess) / 200, 20)), birth_deaths = 1,
    rate_moves = (learns_rate && is.null(model$odds %||% model$group_sizes)) * ceiling(
      min(2 * sum(guess), 100)
    ),
    jumps = ceiling(min(3 * length(guess), 30) + if (learns_rate) 0 else sum(guess))
  )
}

#' The operations of one sweep of one chain
#' @param data List.
#' @param effort List, from [class_effort()].
#' @param from List of a `state` and a `guess`.
#' @noRd
class_sweep_operations <- function(data, effort, from) {
  size <- (from$trace[, "count"] %||% sum(from$guess)) + data$flat
  # src/multiclass moves 49 to 96 predictors together, which is 72 on average.
  block <- pmin(size, 72 + data$flat)
  softmax <- 300 + data$n * data$classes * (5 + 0.1 * data$classes)
  jump <- softmax + 0.3 * block * (data$n + block) * (size <= block)
  hmc_step <- 0.1 * block^2 * (data$n + 2 * block) + 9 * softmax +
    2 * data$classes * block * (data$n + block + 20)
  jumps <- (effort$jumps + effort$birth_deaths * size) * any(from$guess < 1)
  joint_rate_move <- softmax + size * (10 + data$classes * (3 + 0.02 * data$n))
  effort$rounds * mean(
    jumps * jump + effort$rate_moves * joint_rate_move + hmc_step * size / pmax(block, 1)
  )
}

#' Where the chains start: spread over the range of a learnt rate, with coefficients near zero
#' @param problem List, from [new_problem()].
#' @param data List.
#' @param model List, from [sampler_model()].
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param most_rate Number.
#' @param chains Integer.
#' @noRd
start_classes <- function(problem, data, model, fixed, most_rate, chains) {
  d <- problem$d
  classes <- data$classes
  is_rate <- has_role(model$hypers, "rate")
  rates <- rate_at(log_expected_size_of(most_rate, d) * stats::ppoints(chains, 0.5), d)
  if (!anyNA(fixed[is_rate])) rates[] <- role_value(fixed, model$hypers, "rate")
  variances <- matrix(0.3, length(problem$random), chains)
  hyper <- rbind(if (any(is_rate)) rates, 4 / pmax(rates * d, 1), variances)
  hyper[!model$free, ] <- fixed[!model$free]
  # The first guess favours the predictors that best tell some one class from the rest.
  expected <- outer(rowSums(data$counts), proportions(colSums(data$counts)))
  contrasts <- abs(design_cross(problem$x, data$counts - expected))
  ranks <- matrix(apply(-contrasts, 2, rank), d)
  guess <- pmin(mean(rates) + 0.5 / do.call(pmin, asplit(ranks, 2)), 1)
  sizes <- model$group_sizes %||% rep(1, d)
  coefficients <- vapply(rates, FUN.VALUE = numeric(classes * data$d), function(rate) {
    is_in <- c(rep(stats::runif(length(sizes)) < rate, sizes), data$variance_place > 1)
    values <- matrix(0, classes, length(is_in))
    values[, is_in] <- 0.01 * stats::rnorm(classes * sum(is_in))
    c(sweep(values, 2, colMeans(values)))
  })
  curvature <- matrix(1 / classes, problem$n, chains)
  state <- list(coefficients = coefficients, hyper = unname(hyper), curvature = curvature)
  list(state = state, guess = as.vector(guess))
}
