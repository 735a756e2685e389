# The panels that slab_cv() and slab_validate() share.

#' Each binary outcome that a result predicts: a class against the rest, or an event by a time
#' @param result A result of [slab_cv()] or [slab_validate()].
#' @return A named list, which may be empty. Each is a matrix with the rows' predicted `risk` and
#'   their weights as `events` and as `others`.
#' @noRd
binary_outcomes <- function(result) {
  rows <- lapply(result$rows, take_rows, predicted_rows(result))
  times <- result[["times"]]
  classes <- class_table(result, rows)
  outcomes <- if (!is.null(times)) {
    lapply(stats::setNames(outcomes_at(rows, times), paste("Time", times)), function(outcome) {
      weights <- rows$weights * outcome$inverse
      cbind(outcome$risk, weights * outcome$has_event, weights * !outcome$has_event)
    })
  } else if (!is.null(classes)) {
    counts <- classes$counts
    numbers <- stats::setNames(seq_len(ncol(counts)), result$family$classes)
    lapply(numbers[if (length(numbers) == 2) 2 else TRUE], function(k) {
      cbind(classes$chances[, k], counts[, k], rowSums(counts) - counts[, k])
    })
  }
  lapply(outcomes, function(outcome) {
    colnames(outcome) <- c("risk", "events", "others")
    outcome[order(outcome[, "risk"], na.last = NA), , drop = FALSE]
  })
}

#' The panels that were asked for, if the result has what they need
#' @param which The argument of `plot()`.
#' @param result A result of [slab_cv()] or [slab_validate()].
#' @param more Character vector. The caller's own panels.
#' @noRd
check_panels <- function(which, result, more = NULL) {
  which <- check_choices(
    which, "which", c("predictions", more, "roc", "calibration", "risk_groups")
  )
  if (any(c("roc", "calibration") %in% which) && length(binary_outcomes(result)) == 0) {
    abort("ROC and calibration plots are for classes, or for survival with `times`.")
  }
  if ("risk_groups" %in% which && is.null(risk_times(result$rows))) {
    abort("The plot of risk groups is for right-censored times.")
  }
  which
}

#' Draws one panel
#' @param panel String.
#' @param result A result of [slab_cv()] or [slab_validate()].
#' @param name String. What the predictions are called.
#' @param ... Graphical parameters.
#' @noRd
draw_validation <- function(panel, result, name, ...) {
  switch(panel,
    predictions = likelihood_of(result)$draw_predictions(result$rows, name, result$family, ...),
    risk_groups = draw_risk_groups(result$rows, name, result$family, ...),
    roc = draw_roc(binary_outcomes(result), ...),
    calibration = draw_calibration_groups(binary_outcomes(result), name, ...)
  )
}

#' Plot the ROC curves of some binary outcomes
#' @param outcomes List, from [binary_outcomes()].
#' @param ... Graphical parameters.
#' @noRd
draw_roc <- function(outcomes, ...) {
  open_panel(0:1, 0:1)
  graphics::title(xlab = "1 - specificity", ylab = "Sensitivity")
  graphics::abline(0, 1, lty = 3)
  styles <- line_styles(length(outcomes))
  areas <- vapply(seq_along(outcomes), FUN.VALUE = 1, function(k) {
    sums <- rowsum(outcomes[[k]][, c("others", "events"), drop = FALSE], -outcomes[[k]][, "risk"])
    across <- c(0, cumsum(proportions(sums[, "others"])))
    up <- c(0, cumsum(proportions(sums[, "events"])))
    draw_points(c(list(x = across, y = up, type = "l", lwd = 2), styles[k, ]), ...)
    sum(diff(across) * (up[-1] + up[-length(up)]) / 2)
  })
  draw_key("bottomright", sprintf("%s: AUC %.2f", short_labels(names(outcomes), 16), areas))
}

#' Observed against predicted risk, in groups of equal size, with Wilson's intervals
#' @param outcomes List, from [binary_outcomes()].
#' @param name String.
#' @param ... Graphical parameters.
#' @noRd
draw_calibration_groups <- function(outcomes, name, ...) {
  open_panel(0:1, 0:1)
  graphics::title(xlab = paste(name, "probability"), ylab = "Observed share")
  graphics::abline(0, 1, lty = 3)
  styles <- line_styles(length(outcomes))
  for (k in seq_along(outcomes)) {
    outcome <- outcomes[[k]]
    weights <- outcome[, "events"] + outcome[, "others"]
    groups <- max(min(10, nrow(outcome) %/% 30), 2)
    group <- ceiling(seq_along(weights) * groups / length(weights))
    sums <- rowsum(
      cbind(weights, weights^2, weights * outcome[, "risk"], outcome[, "events"]), group
    )
    risk <- sums[, 3] / sums[, 1]
    share <- sums[, 4] / sums[, 1]
    pull <- stats::qnorm(0.975)^2 * sums[, 2] / sums[, 1]^2
    half <- sqrt(pull * pmax(share * (1 - share), 0) + pull^2 / 4)
    ends <- (share + pull / 2 + cbind(-half, half)) / (1 + pull)
    graphics::segments(risk, ends[, 1], risk, ends[, 2], col = styles$col[k])
    draw_points(c(list(x = risk, y = share, type = "o", pch = 19), styles[k, ]), ...)
  }
  draw_key("topleft", short_labels(names(outcomes), 16))
}

#' The rows' times as a `Surv` object, or `NULL` if they are not right-censored
#' @param rows List with `data`, and any `follow_up`.
#' @noRd
risk_times <- function(rows) {
  if (!is.null(rows$follow_up)) {
    return(survival::Surv(rows$follow_up[, 1], rows$follow_up[, 2]))
  }
  if ("event" %in% colnames(rows$data)) as_surv(rows$data)
}

#' Kaplan-Meier curves for the thirds of the linear predictor
#' @param rows List of each row's `data`, `fitted` value and `log_density`.
#' @param name String.
#' @param family List, as a fit holds it.
#' @param ... Graphical parameters.
#' @noRd
draw_risk_groups <- function(rows, name, family, ...) {
  score <- rows$score %||% rows$link
  third <- findInterval(score, stats::quantile(score, 1:2 / 3, na.rm = TRUE), left.open = TRUE) + 1
  present <- sort(unique(third))
  curves <- lapply(present, function(k) {
    used <- which(third == k)
    survival::survfit(
      risk_times(rows)[used] ~ 1, weights = rows$weights[used], se.fit = FALSE, robust = FALSE
    )
  })
  span <- range(0, unlist(lapply(curves, `[[`, "time")))
  open_panel(span, c(0, 1))
  graphics::title(xlab = "Time", ylab = "Kaplan-Meier survival")
  graphics::mtext(paste(name, "linear predictor, in thirds"), adj = 1, line = 0.2, cex = 0.8)
  styles <- line_styles(length(curves))
  for (k in seq_along(curves)) {
    steps <- list(x = c(span[1], curves[[k]]$time), y = c(1, curves[[k]]$surv))
    draw_points(c(steps, type = "s", lwd = 2, styles[k, ]), ...)
  }
  late <- vapply(curves, function(curve) min(1, curve$surv[curve$time < 0.7 * span[2]]), 1)
  draw_key(
    if (max(late) < 0.7) "topright" else "bottomleft", c("Lowest", "Middle", "Highest")[present]
  )
}

#' A data frame of the `col` and `lty` of some lines
#' @param count Integer.
#' @noRd
line_styles <- function(count) {
  data.frame(
    col = rep_len(plot_colours, count), lty = 1 + (seq_len(count) - 1) %/% length(plot_colours) %% 6
  )
}

#' The legend of lines that have [line_styles()]
#' @param corner String.
#' @param labels Character vector.
#' @noRd
draw_key <- function(corner, labels) {
  styles <- line_styles(length(labels))
  graphics::legend(
    corner, labels, col = styles$col, lty = styles$lty, lwd = 2, bty = "n", cex = 0.8
  )
}
