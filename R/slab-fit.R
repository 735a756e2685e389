#' Fit a Gaussian response
#' @inheritParams slab
#' @param model List, from [check_model()], with `intercept`, `standardize` and the `call`.
#' @noRd
fit_numbers <- function(x, y, weights, offset, keep, model) {
  if (is_text(y) && length(unique(y)) == 2) {
    abort("`y` is a factor or text with two classes. For those, use `family = binomial()`.")
  }
  y <- as_row_values(y, "y", nrow(x))
  prior <- model$prior
  intercept <- model$intercept
  projected <- intercept | length(keep) > 0
  streams <- all(is_tall(x), intercept, is.null(weights), length(keep) == 0, model$method != "epf")
  model$control$needs <- memory_needs(x, prior, projected, model$control, streams)
  check_memory(model$control$needs, model$method, prior, model$control)
  if (any(!is.null(prior$groups), model$method == "epf" & projected)) {
    x <- as_predictors(x, dense = TRUE)
  }

  order <- engine_order(prior, x)
  own_y <- y - (offset %||% 0)
  problem <- (if (streams) tall_problem(x, own_y, model$standardize, order, model$control)) %||%
    new_problem(x, own_y, intercept, model$standardize, weights, keep, order)
  add_rows(fit_problem(problem, model, model$call), problem, x, y, weights, offset, model$control)
}

#' Fit a response of two classes
#' @inheritParams fit_numbers
#' @noRd
fit_classes <- function(x, y, weights, offset, keep, model) {
  response <- as_classes(y, nrow(x), (weights %||% 1) > 0)
  model$family$classes <- response$classes
  rows <- repeated_rows(weights, nrow(x))
  model$control$needs <- binary_memory_needs(x, length(rows), model$prior, model$control)
  check_memory(model$control$needs, model$method, model$prior, model$control)
  if (!is.null(weights)) check_finite(x)
  repeated <- if (is.null(weights)) x else x[rows, , drop = FALSE]
  problem <- binary_problem(
    as_predictors(repeated, dense = ncol(x) + model$intercept <= length(rows)),
    response$signs[rows],
    (offset %||% numeric(nrow(x)))[rows], model$family, model$intercept, model$standardize, keep
  )
  if (model$family$link == "step") {
    units <- hyper_units(names(model$given), problem$scaling)
    model$given <- fix_prior_size(model$given / units, model$prior, problem) * units
  }
  fit <- fit_problem(problem, model, model$call)
  fit$weights <- weights
  fit$has_offset <- !is.null(offset)
  add_class_rows(fit, x, response$signs, offset, match(seq_len(nrow(x)), rows), model$control)
}

#' @param problem List, from [new_problem()].
#' @param model List, from [check_model()].
#' @param call The call to record.
#' @noRd
fit_problem <- function(problem, model, call) {
  on.exit(model$control$meter$clear())
  prior <- align_prior(model$prior, problem$scaling)
  fixed <- model$given / hyper_units(names(model$given), problem$scaling)
  varies <- is_binary(problem) || problem$yty > 0
  engine <- if (varies) offered_engines()[[prior$family]][[model$method]] else fit_nothing
  answer <- engine(problem, prior, fixed, model$control)
  answer$candidates <- find_candidates(answer, problem, prior, model$control)
  new_fit(answer, problem, model, call)
}

#' The fit of a `y` that leaves the predictors nothing to explain
#' @inheritParams tune
#' @noRd
fit_nothing <- function(problem, prior, fixed, control) {
  warn(
    "`y` is constant", if (length(problem$scaling$flat$keep) > 0) " but for what `keep` explains",
    ", so every other coefficient is zero."
  )
  zeros <- numeric(problem$d)
  list(
    method = "none", converged = TRUE, iterations = 0L, hyper = replace(fixed, is.na(fixed), 0),
    mean = zeros,
    inclusion = zeros, posterior = list(covariance = new_covariance(zeros), var = zeros)
  )
}

warn_if_unsettled <- function(fit) {
  if (!fit$converged) warn(fit$trouble, class = "slabep_not_converged")
  fit
}
