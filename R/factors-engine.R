# A state is as `call_factors()` in `src/bridge/factors.c` describes it.

#' Each view's columns of a state
#' @param views List, from [new_views()].
#' @noRd
view_columns <- function(views) {
  counts <- vapply(views, function(view) ncol(view$y), integer(1))
  split(seq_len(sum(counts)), rep(seq_along(views), counts))
}

#' The leading singular values `d`, and vectors `u` for the columns and `v` for the rows
#'
#' By subspace iteration, whose cost is linear in both sides.
#'
#' @param y Matrix.
#' @param count Integer.
#' @param control List, from [resolve_control()].
#' @noRd
leading_axes <- function(y, count, control) {
  width <- min(count + 8, dim(y))
  kinds <- c("Mersenne-Twister", "Inversion", "Rejection")
  basis <- with_seed(1, kinds, matrix(stats::rnorm(nrow(y) * width), nrow(y)))
  for (round in 1:4) {
    across <- product(basis, y, cross = TRUE, control)
    basis <- qr.Q(qr(product(y, across, control = control)))
  }
  leading <- svd(product(y, basis, TRUE, control), count, count)
  list(d = leading$d[seq_len(count)], u = leading$u, v = basis %*% leading$v)
}

#' A state at the leading principal components, rotated to have few large loadings
#' @param views List, from [new_views()].
#' @param factors Integer.
#' @param control List, from [resolve_control()].
#' @noRd
first_factors <- function(views, factors, control) {
  y <- do.call(cbind, lapply(views, function(view) if (view$is_binary) scale(view$y) else view$y))
  y[is.na(y)] <- 0
  n <- nrow(y)
  leading <- leading_axes(y, factors, control)
  scores <- sqrt(n) * leading$v
  loadings <- scale_columns(leading$u, leading$d / sqrt(n))
  # Rotating the weak ones too would spread each real factor over them.
  strong <- which(leading$d > sqrt(n) + sqrt(ncol(y)))
  if (length(strong) > 1) {
    rotation <- stats::varimax(loadings[, strong], normalize = FALSE)$rotmat
    scores[, strong] <- scores[, strong] %*% rotation
    loadings[, strong] <- loadings[, strong] %*% rotation
  }
  mean <- rbind(0, t(loadings))
  list(
    score_mean = rbind(1, t(scores)), score_var = rbind(0, matrix(0.01, factors, n)), mean = mean,
    var = 0 * mean + 1 / n, inclusion = 0 * mean + c(1, rep(0.9, factors))
  )
}

#' A state with more factors than the data use, or with the `most` allowed
#' @param views List, from [new_views()].
#' @param most Integer.
#' @param control List, from [resolve_control()].
#' @noRd
enough_factors <- function(views, most, control) {
  count <- min(10, most)
  repeat {
    state <- first_factors(views, count, control)
    if (count == most) break
    options <- run_options(control, max_iter = 15)
    trial <- .Call(C_factors, views, state, options, options$on_pass)
    if (sum(colSums(factor_shares(trial, views)) > 1e-4) < 0.9 * count) break
    count <- min(2 * count, most)
  }
  state
}

#' Each factor's share of each view's variance, views by factors
#' @param state A state.
#' @param views List, from [new_views()].
#' @noRd
factor_shares <- function(state, views) {
  parts <- ((state$inclusion * state$mean)^2 * rowMeans(state$score_mean^2))[-1, , drop = FALSE]
  do.call(rbind, Map(views, view_columns(views), f = function(view, columns) {
    noise <- if (view$is_binary) length(columns) * pi^2 / 3 else sum(1 / state$precision[columns])
    explained <- rowSums(parts[, columns, drop = FALSE])
    matrix(explained / (sum(explained) + noise), 1)
  }))
}

#' Sweep to convergence, dropping each factor whose loss raises the bound
#' @param views List, from [new_views()].
#' @param state A state.
#' @param control List, from [resolve_control()].
#' @return A state, with all its `bounds` and whether it `converged`.
#' @noRd
fit_factors <- function(views, state, control) {
  observed <- vapply(views, function(view) sum(!is.na(view$y)), numeric(1))
  options <- run_options(control, tol = control$tol * sum(observed) / 20)
  sweeps <- function(state, most) {
    .Call(C_factors, views, state, with_options(options, max_iter = most), options$on_pass)
  }
  bounds <- numeric()
  converged <- FALSE
  while (!converged && length(bounds) < control$max_iter) {
    # Short runs at first, while most of the dropping happens.
    state <- sweeps(state, min(10 + length(bounds), control$max_iter - length(bounds)))
    bounds <- c(bounds, state$bounds)
    if (!is.finite(last(bounds))) abort_breakdown()
    converged <- length(state$bounds) > 1 && last(diff(state$bounds)) < options$tol
    smaller <- drop_factors(state, views, sweeps, converged)
    if (!is.null(smaller)) {
      state <- smaller
      bounds <- c(bounds, last(state$bounds))
      converged <- FALSE
    }
  }
  c(replace(state, "bounds", list(bounds)), converged = converged)
}

#' A state with fewer factors and a higher bound, or `NULL`
#'
#' Factors that explain nothing go together. At convergence the two weakest are tried too, with time
#' for the others to take over their part.
#'
#' @param state A state.
#' @param views List, from [new_views()].
#' @param sweeps Function of a state and a number of sweeps.
#' @param converged Logical.
#' @noRd
drop_factors <- function(state, views, sweeps, converged) {
  strength <- colSums(factor_shares(state, views))
  unused <- which(strength < 1e-6)
  choices <- c(if (length(unused) > 0) list(unused), if (converged) utils::head(order(strength), 2))
  for (choice in choices) {
    parts <- state[c("score_mean", "score_var", "mean", "var", "inclusion")]
    without <- lapply(parts, function(values) values[-(1 + choice), , drop = FALSE])
    smaller <- sweeps(without, if (converged) 30 else 1)
    if (last(smaller$bounds) > last(state$bounds)) {
      return(smaller)
    }
  }
  NULL
}
