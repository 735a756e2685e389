#' How much the probabilities owe to the prior
#'
#' Each predictor's inclusion probability had the prior expected some number of predictors: that is,
#' with `inclusion` fixed at that number over all of them. A fit averages over that number, and the
#' data often leave it open. A predictor that stays likely along the whole path does not depend on
#' it. `plot(fit, "path")` draws the paths.
#'
#' Nothing is refitted. The values are EP's from the fit's grid, or the draws' near that number,
#' whichever have the smaller error. So the path covers the numbers that the data do not rule out.
#' For another, or for a closer answer, give [prior_spike_slab()] its `inclusion`.
#'
#' @param fit A fit under [prior_spike_slab()] that learnt `inclusion`, by `method = "auto"` or
#'   `"gibbs"`.
#' @param expected Positive numbers, or `NULL` for those of the grid. With `groups` they count
#'   groups.
#' @return A matrix, predictors by `expected`, with the likeliest predictor first. It has at most
#'   5,000 rows, and none for `keep`. A number that is not covered gets `NA`, with a warning. Its
#'   attribute `error` says about how far off each column may be, which is at most 0.15.
#' @examples
#' set.seed(1)
#' fit <- slab(mpg ~ ., mtcars)
#' round(pip_path(fit, c(1, 2, 4, 8)), 2)
#' plot(fit, "path")
#' @export
pip_path <- function(fit, expected = NULL) {
  path <- known_path(check_spike(fit, "A path"))
  if (
    !is.null(expected) &&
      !(is.numeric(expected) && length(expected) > 0 && all(is.finite(expected) & expected > 0))
  ) {
    abort_argument(expected, "expected", "NULL or positive numbers")
  }
  known <- log(path$expected)
  wanted <- log(expected %||% path$expected)
  along <- function(values) {
    stats::approx(c(known, last(known) + 1e-9), c(values, last(values)), wanted)$y
  }
  weights <- matrix(apply(diag(length(known)), 2, along), length(wanted))
  if (anyNA(weights)) {
    warn(
      "This fit covers only ", paste(signif(range(path$expected), 2), collapse = " to "),
      " expected predictors. For other numbers, give prior_spike_slab() its `inclusion`."
    )
  }
  # Less the prior's log odds, the log odds change slowly along the path.
  prior <- function(logs) {
    rep(stats::qlogis(pmin(exp(logs) / path$units, 1 - 1e-9)), each = nrow(path$inclusion))
  }
  factors <- stats::qlogis(pmin(pmax(path$inclusion, 1e-6), 1 - 1e-6)) - prior(known)
  structure(
    stats::plogis(tcrossprod(factors, weights) + prior(wanted)),
    dimnames = list(predictor = path$names, expected = signif(exp(wanted), 2)),
    error = along(path$error)
  )
}

#' The predictors that a path follows, by their places among those used
#' @param inclusion Numeric vector.
#' @noRd
path_predictors <- function(inclusion) utils::head(order(-inclusion), 5000)

#' What a fit keeps of EP's fits for [pip_path()]
#' @param context List, from [new_context()].
#' @param fits List.
#' @param inclusion Numeric vector. The whole fit's.
#' @noRd
grid_path <- function(context, fits, inclusion) {
  fits <- Filter(function(fit) fit$is_measured, fits)
  if (!context$learns_rate || length(fits) == 0) {
    return(NULL)
  }
  index <- path_predictors(inclusion)
  list(
    index = index, position = pluck(fits, "log_expected_size"),
    inclusion = do.call(cbind, lapply(fits, function(fit) corrected_inclusion(fit)[index])),
    # A rate that was not averaged over its scales is off by that too.
    error = pluck(fits, "error") + 0.05 * vapply(fits, function(fit) is.null(fit$runs), TRUE)
  )
}

#' The same from a component's draws, at even steps, by way of those that are near each
#' @param component A sampled component.
#' @param index Integer vector. The predictors.
#' @param units Integer. What the rate is a share of.
#' @noRd
sampled_path <- function(component, index, units) {
  drawn <- log_expected_size_of(component$posterior$hyper[, "inclusion"], units)
  ends <- stats::quantile(drawn, c(0.02, 0.98), names = FALSE)
  position <- seq(ends[1], ends[2], length.out = ceiling(4 * diff(ends)) + 2)
  # The weights of a local straight line, since the draws are seldom even about a step.
  weights <- vapply(position, FUN.VALUE = drawn, function(centre) {
    near <- proportions(stats::dnorm(drawn, centre, 0.2) + 1e-300)
    gaps <- drawn - sum(near * drawn)
    near * (1 + gaps * (centre - sum(near * drawn)) / max(sum(near * gaps^2), 1e-12))
  })
  store <- component$posterior$draws
  store$value[] <- 1
  ess <- (component$posterior$effort %||% component$diagnostics)$ess
  list(
    position = position,
    inclusion = product(stored_values(store), weights, cross = TRUE)[index, , drop = FALSE],
    # Between the error of independent draws and that of the slowest thing in the chains.
    error = sqrt(colSums(weights^2) * sqrt(store$count / min(ess, store$count)))
  )
}

#' The points of a fit's path that are good enough, and better than any other nearby
#' @param fit A `slab` fit.
#' @noRd
known_path <- function(fit) {
  if (!fit$learnt[["inclusion"]] || !was_averaged(fit)) {
    abort("A path needs a fit that learnt `inclusion`, by `method = \"auto\"` or \"gibbs\".")
  }
  units <- max(unit_of_predictors(fit))
  index <- fit[["path"]]$index %||% path_predictors(fit$inclusion[fit$scaling$used])
  sampled <- Filter(function(component) component$kind != "normal", fit_components(fit))
  parts <- c(list(fit[["path"]]), lapply(sampled, sampled_path, index, units))
  joined <- function(name) unlist(lapply(parts, `[[`, name))
  position <- joined("position") %||% numeric()
  error <- joined("error") %||% numeric()
  source <- rep(seq_along(parts), lengths(lapply(parts, `[[`, "position")))
  is_beaten <- abs(outer(position, position, `-`)) < 0.3 &
    outer(source, source, `!=`) &
    outer(error, error, `>`)
  kept <- which(error <= 0.15 & rowSums(is_beaten) == 0)
  if (length(kept) == 0) {
    abort("This fit has no path. Fit it again, with more `draws` if it was sampled.")
  }
  kept <- kept[order(position[kept])]
  list(
    expected = expm1(position[kept]), error = error[kept], units = units,
    inclusion = matrix(joined("inclusion"), length(index))[, kept, drop = FALSE],
    names = fit$scaling$names[fit$scaling$used[index]]
  )
}

#' Plot the inclusion probabilities against the expected size of the model
#' @param fit A `slab` fit.
#' @param top A whole number.
#' @param level A number between 0 and 1.
#' @param ... Graphical parameters for the points, or for the traces.
#' @noRd
draw_path <- function(fit, top, level, ...) {
  known <- known_path(check_spike(fit, "A path"))
  expected <- exp(seq(log(known$expected[1]), log(last(known$expected)), length.out = 60))
  path <- utils::head(
    pip_path(fit, pmin(pmax(expected, known$expected[1]), last(known$expected))), 200
  )
  named <- seq_len(min(top, nrow(path), length(plot_colours)))
  labels <- short_labels(rownames(path), 24)[named]
  room <- min(max(graphics::strwidth(labels, "inches", 0.8)) + 0.5, 0.4 * graphics::par("fin")[1])
  before <- graphics::par(mai = replace(graphics::par("mai"), 4, room))
  on.exit(graphics::par(before))
  graphics::plot.new()
  graphics::plot.window(range(expected), 0:1, log = "x")
  ends <- pmin(
    pmax(size_interval(fit, level) * known$units / length(fit$scaling$used), expected[1]),
    last(expected)
  )
  graphics::rect(ends[["lower"]], -1, ends[["upper"]], 2, col = "grey94", border = NA)
  graphics::matlines(expected, t(path), lty = 1, col = "grey75")
  graphics::lines(expected, expected / known$units, lty = 2)
  lines <- list(expected, t(path[named, , drop = FALSE]), lty = 1, lwd = 2, col = plot_colours)
  do.call(graphics::matlines, utils::modifyList(lines, list(...)))
  graphics::axis(1)
  graphics::axis(2, las = 1)
  graphics::box()
  graphics::title(xlab = "Predictors that the prior expects", ylab = "Inclusion probability")
  graphics::mtext(
    sprintf("Shaded: %g%% interval. Dashed: the prior", 100 * level), adj = 1, line = 0.2, cex = 0.8
  )
  graphics::legend(
    10^graphics::par("usr")[2], 1, labels,
    lwd = 2, col = plot_colours, bty = "n", cex = 0.8, xpd = NA, seg.len = 1, x.intersp = 0.5
  )
}
