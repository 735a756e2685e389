# How well association statistics and a correlation matrix R agree. Given the effects b, the scores
# are normal with mean R b and covariance (1 + inflation) R + mismatch * I. A `region` is a list of
# the whole `ld`, the `index` of its variants there, and their scores `z`.

#' What `call_ridged()` in `src/bridge/ld.c` gives, with a `ridge` that is raised if it has to be
#' @param region List.
#' @param ridge Numbers: one, or one a variant.
#' @param scale Number that multiplies the ridged matrix, or 0 for its inverse.
#' @param control List, from [resolve_control()].
#' @noRd
ridged <- function(region, ridge, scale, control) {
  data <- list(index = as.double(region$index), z = region$z, scale = scale)
  ridge <- rep_len(ridge, length(region$z))
  is_raised <- FALSE
  # Pairwise estimates can be off by this much, but not by more.
  while (min(ridge) < 1 + sqrt(length(ridge)) / 5 || !is_raised) {
    result <- .Call(C_ridged, region$ld, c(data, list(ridge = ridge)), control)
    if (!is.null(result) && !is_raised) {
      return(c(result, list(ridge = ridge)))
    }
    # One that is only just enough would blow up a direction.
    is_raised <- is.null(result)
    ridge <- pmax(ridge, min(ridge) * if (is_raised) 4 else 2)
    result <- NULL
    collect_garbage(region$ld)
  }
  abort("`ld` is far from positive semidefinite, so it is not the correlations of any sample.")
}

#' The variants that are tied to the strongest scores, where a mismatch matters most
#' @param region List.
#' @return A list: which are `near`; their `ld`, with its eigen-`values` and `vectors`; and the
#'   ridge for any `rounding`.
#' @noRd
region_core <- function(region) {
  z <- region$z
  leaders <- utils::head(order(-abs(z)), 30)
  ties <- abs(region$ld[region$index, region$index[leaders], drop = FALSE])
  reach <- scale_columns(ties, abs(z[leaders]))
  near <- utils::head(order(-reach[cbind(seq_along(z), max.col(reach, "first"))]), 200)
  ld <- `diag<-`(region$ld[region$index[near], region$index[near], drop = FALSE], 1)
  shape <- eigen(ld, TRUE)
  list(
    near = near, ld = ld, values = pmax(shape$values, 0), vectors = shape$vectors,
    rounding = max(-2 * min(shape$values) * sqrt(length(z) / length(near)), 1e-6)
  )
}

#' The likeliest mismatch of the core's scores, with the effects taken as normal
#' @param core List, from [region_core()].
#' @param z Numeric vector. Its scores.
#' @return A list: the `mismatch` and `inflation`; the scores' `variance` along each eigenvector
#'   then; minus their log density, the `cost`; and the `gain` in that over having no mismatch.
#' @noRd
fit_spectrum <- function(core, z) {
  squares <- drop(crossprod(core$vectors, z))^2
  # A point is the logs of the effects' variance, of R's multiplier and of the mismatch.
  variance <- function(point) {
    exp(point[1]) * core$values^2 + exp(point[2]) * core$values + exp(point[3]) + core$rounding
  }
  cost <- function(point) sum(log(variance(point)) + squares / variance(point)) / 2
  best <- function(start, upper) {
    stats::optim(start, cost, method = "L-BFGS-B", lower = c(-15, -1, -30), upper = upper)
  }
  without_mismatch <- best(c(0, 0, -30), c(20, 0.1, -29))
  other <- best(c(without_mismatch$par[1], 0.3, -4), c(20, 8, 8))
  better <- if (without_mismatch$value < other$value) without_mismatch else other
  list(
    mismatch = exp(other$par[3]), inflation = max(expm1(other$par[2]), 0),
    variance = variance(better$par), cost = better$value,
    gain = without_mismatch$value - other$value
  )
}

#' How far a region's LD is from the study's, as estimated from its scores
#' @param region List.
#' @return A list: the `mismatch` and `inflation`, 0 if there is no sign of either; and the ridge
#'   for any `rounding`.
#' @noRd
estimate_mismatch <- function(region) {
  core <- region_core(region)
  found <- fit_spectrum(core, region$z[core$near])
  c(lapply(found[c("mismatch", "inflation")], `*`, found$gain > 5), core["rounding"])
}

#' How far each score is from what the others lead one to expect
#' @param z,expected,variance Numeric vectors.
#' @param effect_var Number. The variance of a true effect, which would also set a variant apart.
#' @return A list: the log odds of a `flip`ped sign, and the `distance` that a true effect could not
#'   explain, in standard deviations.
#' @noRd
score_conflicts <- function(z, expected, variance, effect_var) {
  wide <- sqrt(variance + effect_var * pmin(variance, 1)^2)
  # Student's t, since a reference panel is far off for a few variants.
  density <- function(gap, sd) stats::dt(gap / sd, 4) / sd
  as_given <- density(z - expected, sqrt(variance)) +
    stats::dnorm(z - expected, sd = wide) / max(length(z), 10)
  list(
    flip = log(density(z + expected, sqrt(variance)) / max(length(z), 10)) - log(as_given),
    distance = abs(z - expected) / wide
  )
}

#' Check some variants against each other, setting the worst aside until none is left
#' @param region List.
#' @param ridge Numbers.
#' @param control List, from [resolve_control()].
#' @return A data frame of each one's `expected` score with its `sd`, the log odds of a `flip`, and
#'   its `status`.
#' @noRd
check_block <- function(region, ridge, control) {
  inverse <- ridged(region, ridge, 0, control)
  z <- region$z
  solved <- drop(inverse$z)
  precision <- diag(inverse$matrix)
  aside <- matrix(0, length(z), 0)
  table <- data.frame(expected = 0 * z, sd = 1, flip = 0, status = "ok")
  repeat {
    open <- which(table$status == "ok")
    expected <- (z - solved / precision)[open]
    conflicts <- score_conflicts(z[open], expected, 1 / precision[open], max(z^2, 25))
    table[open, 1:3] <- list(expected, precision[open]^-0.5, conflicts$flip)
    is_flip <- conflicts$flip > log(3) & pmin(abs(z[open]), abs(expected)) > 2
    # A smaller gap could not pass for a signal.
    suspects <- which(is_flip | (conflicts$distance > 6 & abs(z[open] - expected) > 5))
    if (length(suspects) == 0 || ncol(aside) > length(z) / 4) {
      return(table)
    }
    # One bad score makes its neighbours look bad too, but less so.
    worst <- suspects[which.max((abs(z[open] - expected) * sqrt(precision[open]))[suspects])]
    j <- open[worst]
    table$status[j] <- if (is_flip[worst]) "flipped" else "outlier"
    column <- drop(inverse$matrix[, j] - aside %*% aside[j, ]) / sqrt(precision[j])
    solved <- solved - column * solved[j] / sqrt(precision[j])
    precision <- precision - column^2
    aside <- cbind(aside, column)
  }
}

#' The mismatch of a region and the check of its variants, each allowing for the other
#' @param region List.
#' @param control List, from [resolve_control()].
#' @return The list of [estimate_mismatch()], with the `table` of [check_block()], and `z` with the
#'   expected score in place of each that was set aside.
#' @noRd
check_region <- function(region, control) {
  count <- length(region$z)
  blocks <- in_blocks(seq_len(count), ceiling(count / ceiling(count / 1500)))
  z <- region$z
  found <- estimate_mismatch(region)
  # A flipped sign can pass for mismatch, so the first look allows for little.
  allowed <- min(found$mismatch, 0.05)
  for (round in 1:3) {
    table <- do.call(rbind, lapply(blocks, function(members) {
      part <- list(ld = region$ld, index = region$index[members], z = region$z[members])
      check_block(part, found$rounding + allowed, control)
    }))
    before <- z
    z <- ifelse(table$status == "ok", region$z, table$expected)
    is_same <- identical(z != region$z, before != region$z)
    if (is_same && allowed == found$mismatch) break
    if (!is_same) found <- estimate_mismatch(replace(region, "z", list(z)))
    allowed <- found$mismatch
  }
  c(found, list(table = table, z = z))
}

#' Check association statistics against their LD
#'
#' Neighbouring variants predict each other's z-scores. One whose score has the wrong sign, or is
#' too far off for a true effect to explain, has most likely had its alleles swapped or been
#' measured badly, and would pass for a strong signal. [slab_finemap()] sets such variants aside.
#'
#' @param fit A fit, from [slab_finemap()].
#' @param x The result of `ld_check()`.
#' @param ... Graphical parameters for the points.
#' @return A data frame of class `slab_ld_check`, with one row a variant: its name, `variant`; its
#'   `z`, adjusted for the sample size; the score `expected` from up to 1,500 neighbours, with its
#'   `sd`; `flip_odds`, the posterior odds that its sign is flipped, if about one in the region is;
#'   and its `status`, `"ok"`, `"flipped"` or `"outlier"`. The plot shows the scores against their
#'   expectations, and returns `x` invisibly.
#' @examples
#' ld <- 0.9^abs(outer(1:50, 1:50, "-"))
#' set.seed(1)
#' z <- 8 * ld[, 20] + drop(rnorm(50) %*% chol(ld))
#' z[22] <- -z[22]
#' check <- ld_check(suppressWarnings(slab_finemap(z, ld, n = 5000)))
#' check[check$status != "ok", ]
#' plot(check)
#' @family fine-mapping
#' @export
ld_check <- function(fit) {
  table <- check_fit(fit)$variants
  if (is.null(table)) abort("`fit` must come from slab_finemap().")
  columns <- c("variant", "z", "expected", "sd", "flip_odds", "status")
  structure(table[columns], class = c("slab_ld_check", "data.frame"))
}

#' @rdname ld_check
#' @export
plot.slab_ld_check <- function(x, ...) {
  if (nrow(x) == 0 || !all(c("variant", "z", "expected", "status") %in% names(x))) {
    abort_argument(x, "x", "the result of ld_check()")
  }
  limits <- range(x$z, x$expected)
  open_panel(limits, limits + c(0, 0.06 * diff(limits)))
  graphics::title(xlab = "z expected from the other variants", ylab = "z")
  graphics::abline(0, 1, lty = 3)
  draw_points(list(x = x$expected, y = x$z, pch = 20, col = "grey40"), ...)
  bad <- x[x$status != "ok", ]
  if (nrow(bad) > 0) {
    graphics::points(bad$expected, bad$z, pch = 19, col = plot_colours[2])
    named <- utils::head(bad, 10)
    side <- ifelse(named$expected > mean(limits), 2, 4)
    graphics::text(named$expected, named$z, named$variant, pos = side, cex = 0.8)
    graphics::mtext("Red: set aside", adj = 1, line = 0.2, cex = 0.8)
  }
  invisible(x)
}
