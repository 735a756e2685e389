# Each term's part of the linear predictor, as numbers and as plots. ?"slab-terms" describes them.

#' What a fit keeps to draw its effects: the values of each variable that may be a factor's levels,
#' and the range of the others
#' @param variables Character vector. The formula's variables.
#' @param levels Named list. The levels of the formula's factors, such as `factor(x)`.
#' @param data The formula's data.
#' @param home Environment. The formula's.
#' @param rows Integer vector. The rows that are fitted.
#' @param total Integer. The number of all rows.
#' @noRd
variable_ranges <- function(variables, levels, data, home, rows, total) {
  columns <- if (is.list(data)) as.list(data)[variables] else vector("list", length(variables))
  ranges <- Map(variables, columns, f = function(name, values) {
    values <- values %||% get0(name, if (is.environment(data)) data else home)
    if (is.atomic(values) && is.null(dim(values)) && length(values) == total) {
      values <- unique(stats::na.omit(values[rows]))
      are_levels <- is_text(values) || length(values) <= max(lengths(levels), 2)
      if (are_levels) sort(values) else range(values)
    }
  })
  Filter(length, ranges)
}

#' A fit whose terms can be told apart
#' @param fit A `slab` fit.
#' @noRd
check_has_terms <- function(fit) {
  if (is.null(fit$coding$means)) {
    abort("The effects of terms need a fit of a formula, by version 0.4.0 or later.")
  }
  if (is.matrix(fit$coefficients)) abort_not_taken(likelihood_of(fit), "requests for its terms")
  fit
}

#' The result of `predict(type = "terms")`
#' @param fit A `slab` fit.
#' @param newdata,se_fit As in [predict.slab()].
#' @noRd
predict_terms <- function(fit, newdata, se_fit) {
  check_has_terms(fit)
  if (is.null(newdata)) abort("`type = \"terms\"` needs `newdata`, since a fit lacks its rows.")
  x <- sweep(as.matrix(new_predictors(fit, newdata)$x), 2, fit$coding$means)
  slopes <- smooth_slopes(fit)
  term_of <- fit$coding$term_of
  term_of <- c(names(slopes), term_of)[match(term_of, c(slopes, term_of))]
  columns <- split(seq_along(term_of), factor(term_of, unique(term_of)))
  by_term <- function(summarize) {
    values <- vapply(columns, FUN.VALUE = numeric(nrow(x)), function(members) {
      summarize(x[, members, drop = FALSE], fit$scaling$intercept + members)
    })
    matrix(values, nrow(x), length(columns), dimnames = list(rownames(x), names(columns)))
  }
  parts <- by_term(function(x, place) drop(x %*% fit$coefficients[place]))
  average <- predict_mean(fit, t(fit$coding$means)) - sum(fit$origin * fit$coefficients)
  attr(parts, "constant") <- unname(average)
  if (!check_flag(se_fit, "se.fit")) {
    return(parts)
  }
  drawn <- repeatable_draws(fit)
  list(fit = parts, se.fit = by_term(function(x, place) {
    sqrt(pmax(rowSums((x %*% stats::cov(t(drawn[place, , drop = FALSE]))) * x), 0))
  }))
}

#' For each variable that some terms use alone, their columns; the likeliest variables first
#' @param fit A `slab` fit.
#' @noRd
effect_columns <- function(fit) {
  coding <- check_has_terms(fit)$coding
  labels <- attr(fit$terms, "term.labels")
  variables <- lapply(labels, function(label) {
    intersect(all.vars(str2lang(label)), names(coding$ranges))
  })
  alone <- vapply(variables, function(names) if (length(names) == 1) names else NA_character_, "")
  variable <- c(alone, coding$plain)[match(coding$term_of, c(labels, coding$plain))]
  columns <- split(seq_along(variable), factor(variable, unique(variable)))
  if (length(columns) == 0) abort("This fit has no term of one variable to draw.")
  probability <- pip(fit)
  columns[order(-vapply(columns, function(members) max(probability[members]), 1))]
}

#' A variable's effect over its range: a data frame of its `value`, the `mean`, `lower` and `upper`
#' @param fit A `slab` fit.
#' @param name String. The variable.
#' @param columns Integer vector. Its columns.
#' @param drawn Matrix, from [repeatable_draws()].
#' @param level Number.
#' @noRd
effect_curve <- function(fit, name, columns, drawn, level) {
  values <- fit$coding$ranges[[name]]
  assign <- stats::na.omit(match(fit$coding$term_of, attr(fit$terms, "term.labels")))
  alone <- fit
  alone[c("terms", "coding")] <- needing_only(fit, assign, columns)
  is_factor <- is_text(values) || is.logical(values) ||
    length(values) %in% lengths(alone$coding$levels[fit$coding$term_of[columns]])
  if (!is_factor) values <- seq(min(values), max(values), length.out = 100)
  alone$terms <- with_filled_offsets(alone$terms)
  x <- formula_rows(alone, with_filler(stats::setNames(data.frame(values), name)))$x
  x <- sweep(x[, pmin(columns, length(assign) + 1), drop = FALSE], 2, fit$coding$means[columns])
  place <- fit$scaling$intercept + columns
  # A centred line is known exactly at the centre, where a slight curve would then be missed.
  average <- if (fit$scaling$intercept) drop(c(1, fit$coding$means) %*% drawn) else 0
  curves <- x %*% drawn[place, , drop = FALSE] + rep(average - mean(average), each = nrow(x))
  ends <- apply(curves, 1, stats::quantile, (1 + c(-1, 1) * level) / 2, na.rm = TRUE)
  data.frame(
    value = if (is_factor) factor(values, values) else values,
    mean = drop(x %*% fit$coefficients[place]), lower = ends[1, ], upper = ends[2, ]
  )
}

#' The [effect_curve()] of the likeliest variables, as a named list
#' @param fit A `slab` fit.
#' @param top Integer. How many.
#' @param level Number.
#' @noRd
effect_curves <- function(fit, top, level) {
  columns <- utils::head(effect_columns(fit), top)
  drawn <- repeatable_draws(fit)
  Map(
    function(members, name) effect_curve(fit, name, members, drawn, level), columns, names(columns)
  )
}

#' Draws one variable's effect
#' @param curve Data frame, from [effect_curve()].
#' @param name String.
#' @param limits Numeric vector. The range of the vertical axis, which all the effects share.
#' @param ... Graphical parameters.
#' @noRd
draw_effect <- function(curve, name, limits, ...) {
  is_factor <- is.factor(curve$value)
  place <- if (is_factor) seq_len(nrow(curve)) else curve$value
  graphics::plot(
    place, curve$mean, type = "n", xlim = range(place) + is_factor * c(-0.5, 0.5), ylim = limits,
    xlab = short_labels(name, 30), ylab = "Effect", las = 1, xaxt = if (is_factor) "n" else "s"
  )
  if (is_factor) {
    graphics::axis(1, place, short_labels(as.character(curve$value), 12))
    graphics::segments(place, curve$lower, place, curve$upper, lwd = 2, col = "grey60")
  } else {
    graphics::polygon(
      c(place, rev(place)), c(curve$lower, rev(curve$upper)), col = "grey88", border = NA
    )
  }
  graphics::abline(h = 0, lty = 3)
  type <- if (is_factor) "p" else "l"
  draw_points(
    list(x = place, y = curve$mean, type = type, pch = 19, lwd = 2, col = plot_colours[1]), ...
  )
}
