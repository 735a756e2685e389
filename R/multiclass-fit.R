# A fit of several classes is a sampled `slab` fit whose `coefficients` are a matrix. Its one
# component has draws of each predictor's size, and `by_class` has what turns that into each
# class's.

#' @inheritParams fit_numbers
#' @noRd
fit_multiclass <- function(x, y, weights, offset, keep, model) {
  refuse_for_classes(c(
    "an offset, since one that all the classes share would change nothing" = !is.null(offset),
    "random terms. To adjust for a factor, add it as a term and name it in `keep`" =
      !is.null(model$random),
    "`missing = \"impute\"`" = isTRUE(model$imputes)
  ))
  weights <- frequency_weights(weights, model)
  rows <- repeated_rows(weights, nrow(x), model$control$memory)
  response <- as_many_classes(y, nrow(x), rows)
  model$family <- c(model$family, response$family)
  classes <- length(model$family$classes)
  # Three copies of `x`; and for each chain about 110 of its columns, its scores and coefficients.
  check_bytes(
    24 * length(rows) * (if (is.matrix(x)) ncol(x) else 3 * length(x@x) / nrow(x)) +
      8 * model$control$chains * (length(rows) * (110 + 6 * classes) + 4 * classes * ncol(x)),
    model$control$memory, "multiclass()"
  )
  if (!is.null(weights)) check_finite(x)
  problem <- latent_problem(
    if (is.null(weights)) x else x[rows, , drop = FALSE], response$data[rows], NULL,
    model$likelihood, model$intercept, model$standardize, keep
  )
  problem[c("classes", "is_thorough")] <- list(
    classes, model$method == "gibbs" || !has_spike(model$prior)
  )
  fit <- sample_classes(problem, model)
  fit$weights <- weights
  fit$has_offset <- FALSE
  add_class_rows(fit, x, response$data)
}

#' @inheritParams fit_problem
#' @noRd
sample_classes <- function(problem, model) {
  control <- model$control
  finish <- begin_fit(control)
  on.exit(finish())
  prior <- align_prior(model$prior, problem$scaling)
  problem <- with_twins(problem, prior)
  fixed <- model$given / hyper_units(model$hypers, problem$scaling)
  done <- sample_whole(multiclass_sampler(problem, prior, fixed, control), problem, control)
  done$answer$candidates <- find_candidates(done$answer, problem, prior, control)
  new_class_fit(done$answer, done$run, problem, model)
}

#' @param run A run.
#' @inheritParams new_fit
#' @noRd
new_class_fit <- function(answer, run, problem, model) {
  sizes <- run$draws[names(run$draws) != "by_class"]
  fit_of <- function(values, flat) {
    own <- list(draws = replace(sizes, "value", list(values)), flat = flat)
    answer$mean <- drop(product(stored_values(own$draws), matrix(1, sizes$count), cross = TRUE)) /
      sizes$count
    answer$posterior$draws <- if (has_spike(model$prior)) own$draws else dense_store(own$draws)
    new_fit(add_flat_draws(answer, own, problem), problem, model)
  }
  flat_class <- rep_len(seq_len(problem$classes), ncol(run$flat))
  fits <- lapply(seq_len(problem$classes), function(class) {
    fit_of(run$draws$by_class[, class], run$flat[, flat_class == class, drop = FALSE])
  })
  names(fits) <- model$family$classes
  fit <- fit_of(sizes$value, run$flat[, flat_class == 1, drop = FALSE])
  fit$coefficients <- do.call(cbind, lapply(fits, `[[`, "coefficients"))
  fit$by_class <- lapply(fits, function(own) {
    own <- own$components[[1]]
    values <- own$posterior$draws[intersect(c("value", "dense"), names(own$posterior$draws))]
    list(flat = own$flat, posterior = list(draws = values, flat = own$posterior$flat))
  })
  structure(fit, class = c("slab_multiclass", "slab"))
}

#' A fit of each class's score alone, by the classes' names; or a list of any other fit
#' @param fit A `slab` fit.
#' @noRd
class_fits <- function(fit) {
  if (is.null(fit$by_class)) {
    return(list(fit))
  }
  lapply(stats::setNames(seq_along(fit$by_class), names(fit$by_class)), function(class) {
    own <- structure(unclass(fit)[names(fit) != "by_class"], class = "slab")
    own$components[[1]] <- utils::modifyList(own$components[[1]], fit$by_class[[class]])
    own$scaling$flat <- own$components[[1]]$flat
    for (name in intersect(c("coefficients", "linear.predictors", "fitted_variance"), names(own))) {
      own[[name]] <- stats::setNames(own[[name]][, class], rownames(own[[name]]))
    }
    own
  })
}

#' A matrix with one column a class
#' @param fit A fit of several classes, or a small model of one.
#' @param column Function of a class's number.
#' @noRd
class_columns <- function(fit, column) {
  classes <- colnames(fit$coefficients)
  do.call(cbind, stats::setNames(lapply(seq_along(classes), column), classes))
}

#' The classes' matrices one under another, with the class in each row's name
#' @inheritParams class_columns
#' @param value Function of one of the [class_fits()], giving a matrix with row names.
#' @noRd
stack_classes <- function(fit, value) {
  parts <- lapply(class_fits(fit), value)
  stacked <- do.call(rbind, parts)
  `rownames<-`(
    stacked, sprintf("%s:%s", rep(names(parts), each = nrow(parts[[1]])), rownames(stacked))
  )
}

#' The classes' matrices side by side, with the class in each column's name
#' @param parts Named list of matrices.
#' @noRd
side_by_class <- function(parts) {
  all <- do.call(cbind, parts)
  `colnames<-`(all, paste(colnames(all), rep(names(parts), each = ncol(parts[[1]])), sep = "."))
}
