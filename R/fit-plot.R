#' Plot a fit
#'
#' @param x A fit, from [slab()].
#' @param which A character vector of panels, drawn side by side.
#'   * `"pip"`: each predictor's inclusion probability, with [credible_sets()] in colour. A dashed
#'     line marks that of a predictor about which the data say nothing. Variants
#'     from [slab_finemap()] stand at their positions, if those are known.
#'   * `"coef"`: the likeliest coefficients with their credible intervals.
#'   * `"size"`: the posterior of the number of predictors that matter, on a log axis. It needs the
#'     spike-and-slab prior, with `method = "auto"` or `"gibbs"`.
#'   * `"path"`: the probabilities against the number of predictors that the prior expects, from
#'     [pip_path()], with up to six of them named.
#'   * `"loo"`: the observed responses against their [leave-one-out][fitted.slab] predictions. For
#'     classes, the share of the second class in groups of rows with similar predictions. Censored
#'     rows stand at the time of their censoring, and are marked.
#'   * `"trace"`: for a sampled fit, each chain's log likelihood and learnt hyperparameters.
#'   * `"effects"`: for a formula, a panel for each variable's effect, with a band. See
#'     [slab-terms].
#' @param top A whole number: how many predictors to name, or to show in `"coef"` and `"effects"`.
#' @param level A number between 0 and 1: the probability of the sets and the intervals.
#' @param ... Graphical parameters for the points, or for the traces.
#' @param per_sd `TRUE` or `FALSE`: whether `"coef"` shows the effect of one standard deviation.
#' @return `x`, invisibly.
#' @examples
#' set.seed(1)
#' fit <- slab(mpg ~ ., mtcars, prior = prior_spike_slab(0.2), method = "gibbs")
#' plot(fit)
#' plot(fit, c("coef", "loo"))
#' plot(fit, "trace")
#' @export
plot.slab <- function(x, which = "pip", top = 10, level = 0.95, ..., per_sd = FALSE) {
  fit <- check_fit(x)
  which <- check_choices(
    which, "which", c("pip", "coef", "size", "path", "loo", "trace", "effects")
  )
  top <- check_count(top, "top")
  level <- check_positive(level, "level", below = 1)
  if (length(fit$scaling$names) == 0 && !all(which %in% c("loo", "trace"))) {
    abort("This fit has no predictors to plot. Try `which = \"loo\"`.")
  }
  traces <- if ("trace" %in% which) traced_values(fit)
  effects <- if ("effects" %in% which) effect_curves(fit, top, level)
  limits <- range(0, unlist(lapply(effects, `[`, -1)), finite = TRUE)
  panels <- c(setdiff(which, c("trace", "effects")), colnames(traces), as.list(seq_along(effects)))
  side_by_side(panels, function(name) {
    if (is.numeric(name)) {
      return(draw_effect(effects[[name]], names(effects)[name], limits, ...))
    }
    switch(
      name, pip = draw_inclusion(fit, top, level, ...),
      coef = draw_coefficients(fit, top, level, per_sd, ...),
      path = draw_path(fit, top, level, ...), size = draw_size(fit, level, ...),
      loo = draw_left_out(fit, ...),
      draw_trace(matrix(traces[, name], ncol = fit$diagnostics$chains), name, ...)
    )
  })
  invisible(x)
}

# Told apart with any colour vision.
plot_colours <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")

#' Points with default parameters that the user's can replace
#' @param defaults List of arguments of [points()].
#' @param ... The user's.
#' @noRd
draw_points <- function(defaults, ...) {
  do.call(graphics::points, utils::modifyList(defaults, list(...)))
}

#' Plot every predictor's inclusion probability
#' @param fit A `slab` fit.
#' @param top A whole number.
#' @param level A number between 0 and 1.
#' @param ... Graphical parameters for the points, or for the traces.
#' @noRd
draw_inclusion <- function(fit, top, level, ...) {
  probability <- pip(fit)
  names(probability) <- shown_names(names(probability), fit$coding)
  axis <- predictor_axis(fit)
  position <- axis$position
  open_panel(range(position) + axis$margin, c(0, 1.12))
  graphics::title(
    xlab = axis$label,
    ylab = if (has_spike(fit$prior)) "Inclusion probability" else exceedance_label
  )
  if (!is.null(prior_line(fit))) {
    graphics::abline(h = baseline_probabilities(fit, 1), lty = 2, col = plot_colours[2])
    graphics::mtext("Dashed: no evidence", adj = 0, line = 0.2, cex = 0.8, col = plot_colours[2])
  } else if (has_spike(fit$prior) && !selects_nothing(fit)) {
    graphics::abline(h = baseline_probabilities(fit, 1), lty = 2, col = "grey60")
  }
  graphics::segments(position, 0, position, probability, col = "grey80")
  draw_points(list(x = position, y = probability, pch = 20, cex = 0.7, col = "grey30"), ...)
  sets <- if (!is.null(fit$candidates)) suppressMessages(credible_sets(fit, level))$predictors
  for (s in seq_along(sets)) {
    members <- which(names(probability) %in% sets[[s]])
    graphics::points(
      position[members], probability[members],
      cex = 1.5, lwd = 2, col = rep_len(plot_colours, s)[s]
    )
  }
  if (length(sets) > 0) {
    graphics::mtext(
      sprintf("Rings: %g%% credible sets", 100 * level), adj = 1, line = 0.2, cex = 0.8
    )
  }
  label_top_predictors(fit, probability, position, sets, top)
}

#' Names the likeliest predictors, one a set, but none whose label would cover a likelier one's
#' @param fit A fit.
#' @param probability Named numeric vector, one a predictor.
#' @param position Each predictor's place on the axis, a numeric vector.
#' @param sets The credible sets, a list of names.
#' @param top The most labels, a count.
#' @noRd
label_top_predictors <- function(fit, probability, position, sets, top) {
  named <- integer()
  has_evidence <- if (has_spike(fit$prior)) inclusion_bf(fit) >= policy$listed_bf else TRUE
  is_named <- probability > 0.1 & has_evidence %in% TRUE & !names(probability) %in% unlist(sets) |
    names(probability) %in% unlist(lapply(sets, `[`, 1))
  is_named[c(fit$scaling$flat$keep, which(duplicated(names(probability))))] <- FALSE
  labels <- replace(names(probability), is_named, short_labels(names(probability)[is_named], 24))
  for (j in utils::head(order(-probability * is_named), min(top, sum(is_named)))) {
    reach <- graphics::strwidth(labels[j], cex = 0.8) +
      graphics::strwidth(labels[named], cex = 0.8)
    is_level <- abs(probability[named] - probability[j]) < 1.2 * graphics::strheight("x")
    if (!any(abs(position[named] - position[j]) < reach / 2 & is_level)) {
      named <- c(named, j)
    }
  }
  if (length(named) > 0) {
    # A label near either side is moved in, so that it stays on the page.
    reach <- pmin(graphics::strwidth(labels[named], cex = 0.8), diff(range(position))) / 2
    across <- pmin(pmax(position[named], min(position) + reach), max(position) - reach)
    graphics::text(across, probability[named], labels[named], pos = 3, cex = 0.8, xpd = NA)
  }
}

#' Where the predictors stand: in order, or along the chromosome
#' @param fit A `slab` fit.
#' @noRd
predictor_axis <- function(fit) {
  bases <- fit$variants$position
  if (is.null(bases) || anyNA(bases)) {
    label <- if (is.null(bases)) "Predictor" else "Variant"
    return(list(position = seq_along(fit$scaling$names), label = label, margin = c(-0.5, 0.5)))
  }
  list(position = bases / 1e6, label = "Position (Mb)", margin = 0)
}

#' Plot the likeliest predictors' coefficients, with intervals
#' @param fit A `slab` fit.
#' @param top A whole number.
#' @param level A number between 0 and 1.
#' @param per_sd `TRUE` or `FALSE`.
#' @param ... Graphical parameters for the points, or for the traces.
#' @noRd
draw_coefficients <- function(fit, top, level, per_sd, ...) {
  # A curve's coefficients mean nothing alone.
  in_curve <- which(fit$coding$term_of %in% fit$coding$smooths)
  leading <- leading_predictors(replace(pip(fit), in_curve, -1), top, fit$scaling$flat$keep)
  shown <- rev(fit$scaling$intercept + setdiff(leading, in_curve))
  ends <- stats::confint(fit, shown, level, per_sd = per_sd)
  means <- as.matrix(stats::coef(fit, per_sd = per_sd))[shown, , drop = FALSE]
  before <- open_named_panel(range(ends, means, 0, na.rm = TRUE), rownames(means))
  on.exit(graphics::par(before))
  # Each class has its colour, and its place beside the predictor's name.
  classes <- ncol(means)
  height <- c(row(means) + 0.7 * ((classes + 1) / 2 - col(means)) / classes)
  colours <- rep_len(plot_colours, classes)
  if (classes > 1) colour_key(colnames(means), colours)
  name <- if (per_sd) "Effect of one SD" else "Coefficient"
  graphics::title(xlab = sprintf("%s, with %g%% interval", name, 100 * level))
  graphics::abline(v = 0, lty = 3)
  graphics::segments(ends[, 1], height, ends[, 2], height, lwd = 2, col = colours[col(means)])
  draw_points(list(x = c(means), y = height, pch = 19, cex = 1 / sqrt(classes)), ...)
}

#' Names in their colours, above a panel
#' @param names,colours Character.
#' @noRd
colour_key <- function(names, colours) {
  labels <- short_labels(names, max(40 %/% length(names), 6))
  graphics::legend(
    "bottom", labels, text.col = colours, inset = c(0, 1), horiz = TRUE, bty = "n", cex = 0.8,
    xpd = NA, x.intersp = 0
  )
}

#' Plot the leave-one-out predictions against the responses
#' @param fit A `slab` fit.
#' @param ... Graphical parameters for the points, or for the traces.
#' @noRd
draw_left_out <- function(fit, ...) {
  rows <- checked_left_out(fit)
  rows$fitted <- fit$fitted.values + fit$residuals - rows$residuals
  rows$log_density <- rows$left_out
  likelihood_of(fit)$draw_predictions(rows, "Leave-one-out", fit$family, ...)
}

#' Responses against predictions that were made without them
#' @param rows List of each row's `data`, `fitted` value and `log_density`.
#' @param name String. What kind of predictions they are.
#' @param family List, as a fit holds it.
#' @param ... Graphical parameters.
#' @noRd
draw_measurements <- function(rows, name, family, ...) {
  note <- sprintf(
    "Root mean squared error %.3g", sqrt(mean((rows$data - rows$fitted)^2, na.rm = TRUE))
  )
  draw_against(rows$fitted, rows$data, paste(name, "prediction"), "Observed", note, 1, ...)
}

#' Plot observed values against predicted ones
#' @param predicted,observed Numeric vectors.
#' @param xlab,ylab,note Strings.
#' @param symbols Integer vector.
#' @param ... Graphical parameters.
#' @noRd
draw_against <- function(predicted, observed, xlab, ylab, note, symbols, ...) {
  limits <- range(predicted, observed, finite = TRUE)
  open_panel(limits, limits)
  graphics::title(xlab = xlab, ylab = ylab)
  graphics::mtext(note, adj = 1, line = 0.2, cex = 0.8)
  graphics::abline(0, 1, lty = 3)
  colours <- plot_colours[1 + (symbols != 1)]
  draw_points(list(x = predicted, y = observed, pch = symbols, col = colours), ...)
}

#' The log likelihood and the learnt hyperparameters, one row a draw
#' @param fit A `slab` fit.
#' @noRd
traced_values <- function(fit) {
  sampled <- sampled_component(fit)
  if (is.null(sampled)) {
    abort("Only a sampled fit has traces; this one's method is \"", fit$method, "\".")
  }
  scaling <- fit$scaling
  # Without a site on each row, the likelihood is that of the contrasts, as the evidence is.
  n <- scaling$rows - length(scaling$flat$mean) * is.null(fit$pointwise)
  values <- sampled$posterior$log_likelihood
  cbind(
    `log likelihood` = user_evidence(values, list(n = n, scaling = scaling)),
    component_draws(sampled, length(values), "hyperparameters")[, fit$learnt, drop = FALSE]
  )
}

#' Plot the trace of one quantity in each chain
#' @param chains Matrix, draws by chains.
#' @param name String. What was drawn.
#' @param ... Graphical parameters.
#' @noRd
draw_trace <- function(chains, name, ...) {
  defaults <- list(
    chains, type = "l", lty = 1, col = plot_colours, xlab = "Draw", ylab = name,
    log = if (name == "log likelihood") "" else "y"
  )
  do.call(graphics::matplot, utils::modifyList(defaults, list(...)))
}
