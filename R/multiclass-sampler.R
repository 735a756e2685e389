# The sampler for several classes. Its runs are as in engine-chains.R. The `value` of an entry in
# their store is the largest difference between two of that predictor's coefficients.

#' A sampler of several classes, as from [new_sampler()]
#' @inheritParams tune
#' @noRd
multiclass_sampler <- function(problem, prior, fixed, control) {
  hypers <- model_hypers(prior, problem$likelihood)
  most_rate <- min(problem$n / problem$d, 1)
  centre <- replace(fixed, is.na(fixed), 0.1)
  model <- sampler_model(prior, hypers, fixed, centre, problem$d, rates = c(0, most_rate))
  model$twins <- problem$twins
  data <- c(problem$whole[c("x", "n", "d")], list(
    classes = problem$classes, class_of = as.integer(problem$data), flat_variance = flat_variance,
    flat = ncol(problem$flat$columns)
  ))
  is_thorough <- problem$is_thorough
  effort <- function(from) class_effort(model, from$guess)
  price <- function(from) class_sweep_operations(data, effort(from), from)
  advance <- function(from, schedule, label, batches) {
    curvature <- rowMeans(from$state$curvature)
    # The floor gives some weight to rows that lie far from every boundary.
    settings <- c(effort(from), list(weights = curvature + mean(curvature) / 30 + 1e-6))
    step <- function(state, shared, draws) {
      batch <- .Call(C_multiclass, data, model, state, c(settings, shared))
      if (!is.null(batch)) class_batch(batch, data, length(draws) * shared$thin * settings$rounds)
    }
    run_in_batches(step, price(from), model, from, control, schedule, label, batches)
  }
  sampler_of(
    model, control, is_thorough, price,
    width = 1 + problem$classes / 2, tempers = FALSE, advance = advance,
    start = function() start_classes(problem, model, fixed, most_rate, control$chains),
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

#' The `rounds` of a sweep, and the `surges` and `jumps` of each; it makes `trades` more for each
#' predictor that a learnt rate expects
#' @inheritParams run_chains
#' @inheritParams sweep_effort
#' @noRd
class_effort <- function(model, guess) {
  learns_rate <- any(model$free & has_role(model$hypers, "rate"))
  list(
    rounds = ceiling(min(2 + length(guess) / 200, 20)), trades = 1,
    surges = (learns_rate && is.null(model$odds)) * ceiling(min(2 * sum(guess), 100)),
    jumps = ceiling(min(3 * length(guess), 30) + if (learns_rate) 0 else sum(guess))
  )
}

#' The operations of one sweep of one chain
#' @inheritParams class_batch
#' @param effort List, from [class_effort()].
#' @inheritParams run_chains
#' @noRd
class_sweep_operations <- function(data, effort, from) {
  size <- (from$trace[, "count"] %||% sum(from$guess)) + data$flat
  # src/multiclass moves 49 to 96 predictors together, which is 72 on average.
  block <- pmin(size, 72 + data$flat)
  softmax <- 300 + data$n * data$classes * (5 + 0.1 * data$classes)
  jump <- softmax + 0.3 * block * (data$n + block) * (size <= block)
  glide <- 0.1 * block^2 * (data$n + 2 * block) + 9 * softmax +
    2 * data$classes * block * (data$n + block + 20)
  jumps <- (effort$jumps + effort$trades * size) * any(from$guess < 1)
  surge <- softmax + size * (10 + data$classes * (3 + 0.02 * data$n))
  effort$rounds * mean(jumps * jump + effort$surges * surge + glide * size / pmax(block, 1))
}

#' Where the chains start: spread over the range of a learnt rate, with coefficients near zero
#' @inheritParams tune
#' @inheritParams run_chains
#' @param most_rate Number.
#' @param chains Integer.
#' @noRd
start_classes <- function(problem, model, fixed, most_rate, chains) {
  d <- problem$d
  classes <- problem$classes
  is_rate <- has_role(model$hypers, "rate")
  rates <- rate_at(log_size_of(most_rate, d) * stats::ppoints(chains, 0.5), d)
  if (!anyNA(fixed[is_rate])) rates[] <- role_value(fixed, model$hypers, "rate")
  hyper <- rbind(if (any(is_rate)) rates, 4 / pmax(rates * d, 1))
  hyper[!model$free, ] <- fixed[!model$free]
  seen <- outer(problem$data, seq_len(classes), `==`)
  # The first guess favours the predictors that best tell some one class from the rest.
  contrasts <- abs(design_cross(problem$x, sweep(seen, 2, colMeans(seen))))
  ranks <- matrix(apply(-contrasts, 2, rank), d)
  guess <- pmin(mean(rates) + 0.5 / do.call(pmin, asplit(ranks, 2)), 1)
  coefficients <- vapply(rates, FUN.VALUE = numeric(classes * problem$whole$d), function(rate) {
    is_in <- c(stats::runif(d) < rate, logical(problem$whole$d - d))
    values <- matrix(0, classes, length(is_in))
    values[, is_in] <- 0.01 * stats::rnorm(classes * sum(is_in))
    c(sweep(values, 2, colMeans(values)))
  })
  curvature <- matrix(1 / classes, problem$n, chains)
  state <- list(coefficients = coefficients, hyper = unname(hyper), curvature = curvature)
  list(state = state, guess = as.vector(guess))
}
