# A fit of several classes is a sampled `slab` fit whose `coefficients` are a matrix. Its one
# component has draws of each predictor's size, and `by_class` has what turns that into each
# class's. With random terms, `random$by_class` has the draws of each class's effects.

#' As [new_fit()], for an answer of [fit_classes()]
#' @param answer List, from an engine, as `R/engine.R` describes it.
#' @param problem List, from [scaled_problem()].
#' @param model List, from [check_model()], with any `call` to record.
#' @noRd
new_class_fit <- function(answer, problem, model) {
  run <- answer$run
  classes <- ncol(problem$counts)
  sizes <- run$draws[names(run$draws) != "by_class"]
  fit_of <- function(values, flat) {
    posterior <- list(draws = replace(sizes, "value", list(values)), flat = flat)
    answer$mean <- drop(
      product(stored_values(posterior$draws), matrix(1, sizes$count), cross = TRUE)
    ) /
      sizes$count
    store <- posterior$draws
    answer$posterior$draws <- if (has_spike(model$prior)) store else dense_store(store)
    new_fit(add_flat_draws(answer, posterior, problem), problem, model)
  }
  flat_class <- rep_len(seq_len(classes), ncol(run$flat))
  is_effect <- seq_along(flat_class) > classes * ncol(problem$flat$columns)
  flat_of <- function(class, of_effects = FALSE) {
    run$flat[, flat_class == class & is_effect == of_effects, drop = FALSE]
  }
  fits <- lapply(
    seq_len(classes), function(class) fit_of(run$draws$by_class[, class], flat_of(class))
  )
  names(fits) <- model$family$classes
  fit <- fit_of(sizes$value, flat_of(1))
  if (length(problem$random) > 0) {
    fit$random <- list(
      terms = kept_terms(problem), by_class = lapply(seq_len(classes), flat_of, TRUE)
    )
  }
  fit$coefficients <- do.call(cbind, lapply(fits, `[[`, "coefficients"))
  fit$by_class <- lapply(fits, function(class_fit) class_part(class_fit$components[[1]]))
  structure(fit, class = c("slab_multiclass", "slab"))
}

#' What a class's component has that the others' do not
#' @param component List, from [new_component()].
#' @noRd
class_part <- function(component) {
  store <- component$posterior$draws
  values <- store[intersect(c("value", "dense"), names(store))]
  list(flat = component$flat, posterior = list(draws = values, flat = component$posterior$flat))
}

#' As [pool_components()], but with equally many draws of every fit in the one component
#' @param fit A `slab` fit, from [with_pooled_estimates()].
#' @param fits List of `slab` fits.
#' @noRd
pool_class_draws <- function(fit, fits) {
  counts <- vapply(fits, function(one) one$components[[1]]$posterior$draws$count, 1)
  kept <- lapply(counts, spaced_rows, n = min(counts))
  stacked <- function(parts) do.call(rbind, Map(take_rows, parts, kept))
  joined <- function(fits) {
    components <- lapply(fits, function(one) fit_components(one)[[1]])
    store <- bind_draws(Map(components, kept, f = function(component, rows) {
      units <- coefficient_units(component$scaling) / coefficient_units(fit$scaling)
      store <- store_rows(component$posterior$draws, rows)
      store$value <- if (is.null(store$dense)) store$value * units[store$predictor]
      store$dense <- if (!is.null(store$dense)) scale_columns(store$dense, units)
      store
    }))
    flat <- stacked(lapply(components, drawn_flats))
    as_given <- list(d = store$d, scaling = list(flat = fit$scaling$flat["keep"]), flat = list(
      columns = flat, to_user = diag(ncol(flat)), centring = 0
    ))
    component <- fits[[1]]$components[[1]]
    component$posterior$draws <- store
    component$posterior$hyper <- stacked(lapply(components, function(part) part$posterior$hyper))
    add_flat_draws(component, list(draws = store, flat = flat), as_given)
  }
  by_class <- lapply(fits, class_fits)
  fit$by_class[] <- lapply(
    seq_along(fit$by_class), function(k) class_part(joined(lapply(by_class, `[[`, k)))
  )
  fit$components <- list(joined(fits))
  for (k in seq_along(fit$random$by_class)) {
    fit$random$by_class[[k]] <- stacked(lapply(fits, function(one) one$random$by_class[[k]]))
  }
  fit
}

#' A fit of each class's score alone, by the classes' names; or a list of any other fit
#' @param fit A `slab` fit.
#' @noRd
class_fits <- function(fit) {
  if (is.null(fit$by_class)) {
    return(list(fit))
  }
  lapply(stats::setNames(seq_along(fit$by_class), names(fit$by_class)), function(class) {
    class_fit <- structure(unclass(fit)[names(fit) != "by_class"], class = "slab")
    class_fit$components[[1]] <- utils::modifyList(class_fit$components[[1]], fit$by_class[[class]])
    class_fit$random$draws <- fit$random$by_class[[class]]
    if (length(class_fit$random) == 0) class_fit$random <- NULL
    class_fit$scaling$flat <- class_fit$components[[1]]$flat
    for (name in intersect(
      c("coefficients", "linear.predictors", "fitted_variance"), names(class_fit)
    )) {
      class_fit[[name]] <- stats::setNames(class_fit[[name]][, class], rownames(class_fit[[name]]))
    }
    class_fit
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
#' @param fit A fit of several classes, or a small model of one.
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
