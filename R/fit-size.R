# The posterior of the number of predictors in the model. A fit holds it as `size`: its cumulative
# probability at each of size_steps(). If it has `size_groups`, the count is of so many groups.

#' Every size up to 50, and then steps of 4%
#' @param d Integer. The number of predictors.
#' @noRd
size_steps <- function(d) {
  unique(pmin(c(0:50, round(50 * 1.04^seq_len(max(26 * log(d / 50), 0))), d), d))
}

#' The largest size of a fit's model, in predictors or groups
#' @param fit A `slab` fit.
#' @noRd
size_range <- function(fit) fit[["size_groups"]] %||% length(fit$scaling$used)

#' What a fit's `size` counts
#' @param fit A `slab` fit.
#' @noRd
size_label <- function(fit) {
  # Formats before 5 counted the groups' columns.
  grouped <- if (is.null(fit[["size_groups"]])) "Columns of the groups" else "Groups"
  paste(
    if (is.null(fit$prior$groups)) "Predictors" else grouped,
    if (has_background(fit$prior)) "with a large effect" else "that matter"
  )
}

#' From a run of the sampler
#' @param run A run.
#' @param model List, from [sampler_model()].
#' @noRd
sampled_size <- function(run, model) {
  counts <- run$trace[, "count"]
  if (!is.null(model$group_sizes)) {
    is_last <- run$draws$predictor %in% cumsum(model$group_sizes)
    counts <- tabulate(run$draws$draw[is_last], length(counts))
  }
  findInterval(size_steps(selection_units(model, model$d)), sort(counts)) / length(counts)
}

#' From a mixture of normals
#' @param mean,var,weight Numeric vectors.
#' @param d Integer.
#' @noRd
normal_size <- function(mean, var, weight, d) {
  steps <- size_steps(d)
  counts <- weight > 1e-6
  below <- stats::pnorm(outer(-mean[counts], steps + 0.5, `+`) / sqrt(var[counts] + 1e-12))
  replace(drop(weight[counts] %*% below) / sum(weight[counts]), length(steps), 1)
}

#' The posterior median and interval of the size of the model
#' @param fit A `slab` fit that has a `size`.
#' @param level Number.
#' @return The `lower` end of its interval, its `median` and its `upper` end.
#' @noRd
size_interval <- function(fit, level = 0.9) {
  shares <- c(lower = 1 - level, median = 1, upper = 1 + level) / 2
  steps <- size_steps(size_range(fit))
  vapply(shares, function(share) steps[match(TRUE, fit$size >= share)], numeric(1))
}

#' Lines on how many predictors matter, and on how sure the probabilities are
#' @param fit A `slab` fit.
#' @noRd
size_lines <- function(fit) {
  if (is.null(fit$size)) {
    return(NULL)
  }
  ends <- size_interval(fit)
  # The interval is open if it spans a factor of ten, or half of what the hyperprior allows.
  span <- log1p(ends[["upper"]]) - log1p(ends[["lower"]])
  is_open <- span > min(log(10), max(log1p(size_range(fit)) / 2, 1))
  shown <- format(ends, big.mark = ",", trim = TRUE, scientific = FALSE)
  c(
    paste0(
      size_label(fit), ": ", shown[["median"]], " (90% interval ", shown[["lower"]], " to ",
      shown[["upper"]], ")", if (length(fit$scaling$flat$keep) > 0) " besides those of `keep`",
      if (is_open && fit$learnt[[1]]) {
        ". The data leave this open, so the probabilities lean on the hyperprior."
      }
    ),
    paste0(
      sprintf("Estimated error of the probabilities: at most %.2f", ceiling(100 * fit$error) / 100),
      if (isTRUE(
        fit$diagnostics$sums_latents
      )) ", not counting the approximate sums of latent values",
      if (!is.null(fit$imputer$pip_se)) {
        sprintf(
          ", besides a standard error of up to %.2f from the number of `imputations`",
          fit$imputer$pip_se
        )
      }
    )
  )
}

#' Plot the posterior of the size of the model
#' @param fit A `slab` fit.
#' @param level A number between 0 and 1.
#' @param ... Graphical parameters for the points, or for the traces.
#' @noRd
draw_size <- function(fit, level, ...) {
  if (is.null(fit$size)) {
    abort(
      "The number of predictors has a posterior only under prior_spike_slab(), fitted by ",
      "`method = \"auto\"` or \"gibbs\" in this version of slabep."
    )
  }
  steps <- size_steps(size_range(fit))
  probability <- diff(c(0, fit$size))
  # On a log axis the hyperprior is level, and area is probability.
  edges <- log(c(0.5, steps + 1.5))
  height <- probability / diff(edges)
  shown <- seq(match(TRUE, fit$size > 0.001), match(TRUE, fit$size > 0.999))
  ends <- size_interval(fit, level)
  inside <- steps[shown] >= ends[["lower"]] & steps[shown] <= ends[["upper"]]
  graphics::plot.new()
  graphics::plot.window(range(edges[shown], edges[shown + 1]), c(0, max(height)))
  ticks <- if (length(shown) <= 12) steps[shown] else c(0, outer(c(1, 2, 5), 10^(0:8)))
  graphics::axis(1, log1p(ticks), format(ticks, trim = TRUE, scientific = FALSE))
  graphics::title(xlab = size_label(fit))
  graphics::title(ylab = "Posterior density", line = 1)
  graphics::mtext(
    sprintf("Dark: %g%% interval, %g to %g", 100 * level, ends[["lower"]], ends[["upper"]]),
    adj = 1, line = 0.2, cex = 0.8
  )
  colours <- ifelse(inside, plot_colours[1], "grey75")
  bars <- list(edges[shown], 0, edges[shown + 1], height[shown], col = colours, border = colours)
  do.call(graphics::rect, utils::modifyList(bars, list(...)))
}
