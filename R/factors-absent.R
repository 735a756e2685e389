# A view that a sample lacks altogether. The model would predict it from that sample's scores, but
# the other views' loadings were fitted beside it, and are too sure of what they say about it. So it
# is regressed on their principal components instead, among the samples that have both.

#' What a fit keeps of each view for that purpose
#' @param views List, from [new_views()].
#' @param fit A `slab_factors` fit.
#' @param control List, from [resolve_control()].
#' @return For each view: its leading `axes`, and for each sample its `components` along them and
#'   the `scores` that this view alone gives it, `NA` if it is absent.
#' @noRd
view_summaries <- function(views, fit, control) {
  Map(views, names(views), f = function(view, label) {
    y <- list(view$y)
    names(y) <- label
    present <- rowSums(!is.na(view$y)) > 0
    sampled <- sample_scores(fit, y)
    filled <- filled_view(fit, label, view$y, sampled$mean)[present, , drop = FALSE]
    count <- min(2 * ncol(fit$scores) + 20, dim(filled))
    axes <- leading_axes(filled, count, control)$u
    summary <- list(axes = axes, components = matrix(NA_real_, nrow(view$y), count))
    summary$components[present, ] <- product(filled, t(axes), control = control)
    c(summary, list(scores = sampled$mean * ifelse(present, 1, NA)))
  })
}

#' A view in the engine's units, with the model's values where it has none
#' @param fit A `slab_factors` fit.
#' @param label String. The view's name.
#' @param y Matrix, as in [new_views()].
#' @param scores Matrix, samples by factors.
#' @noRd
filled_view <- function(fit, label, y, scores) {
  side <- engine_side(fit, label)
  values <- product(cbind(1, scores), side$mean)
  if (side$is_binary) values <- stats::plogis(values)
  values[!is.na(y)] <- y[!is.na(y)]
  if (side$is_binary) 2 * sweep(values, 2, stats::plogis(side$mean[, 1])) else values
}

#' Scores from which to predict a view, for samples that lack it
#' @param fit A `slab_factors` fit.
#' @param label String.
#' @param components Named list of matrices: those of the samples in each view, `NA` if absent.
#' @param scores List of the `mean` and `var` from the model, which stay if too few samples have
#'   both kinds of view.
#' @return `scores`, with those samples' replaced.
#' @noRd
absent_scores <- function(fit, label, components, scores) {
  has <- do.call(cbind, lapply(components, function(values) !is.na(values[, 1])))
  absent <- which(!has[, label] & rowSums(has) > 0)
  patterns <- apply(has[absent, , drop = FALSE], 1, paste, collapse = " ")
  sizes <- colSums(engine_side(fit, label)$mean^2)[-1] + 1e-100
  for (rows in if (ncol(fit$scores) > 0) split(absent, patterns)) {
    others <- names(components)[has[rows[1], ]]
    x <- do.call(cbind, lapply(fit$summaries[others], `[[`, "components"))
    y <- fit$summaries[[label]]$scores
    both <- !is.na(rowSums(x) + y[, 1])
    if (sum(both) < 10) next
    new <- do.call(cbind, components[others])[rows, , drop = FALSE]
    ridge <- validated_ridge(x[both, , drop = FALSE], y[both, , drop = FALSE], new, sizes)
    scores$mean[rows, ] <- ridge$mean
    scores$var[rows, ] <- rep(ridge$var, each = length(rows))
  }
  scores
}

#' Ridge regressions, averaged over a common penalty by its leave-one-out error
#' @param x,y,new Matrices.
#' @param sizes Numeric vector. How much each column's error counts.
#' @return A list: the predicted `mean` of the `new` rows, and each column's error variance `var`.
#' @noRd
validated_ridge <- function(x, y, new, sizes) {
  n <- nrow(x)
  centre <- colMeans(x)
  level <- colMeans(y)
  y <- sweep(y, 2, level)
  shape <- svd(sweep(x, 2, centre))
  along <- crossprod(shape$u, y)
  penalties <- max(shape$d[1]^2, 1e-100) * 10^seq(-4, 2, by = 0.25)
  errors <- matrix(vapply(penalties, FUN.VALUE = level, function(penalty) {
    kept <- shape$d^2 / (shape$d^2 + penalty)
    colMeans(((y - shape$u %*% (kept * along)) / drop(1 - 1 / n - shape$u^2 %*% kept))^2)
  }), ncol(y))
  weights <- drop(normalize_rows(-n * log(sizes %*% errors + 1e-300)))
  slopes <- along * drop(outer(shape$d, penalties, function(d, p) d / (d^2 + p)) %*% weights)
  mean <- sweep(new, 2, centre) %*% shape$v %*% slopes
  list(mean = sweep(mean, 2, -level), var = drop(errors %*% weights))
}
