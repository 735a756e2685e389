#' The view of a sampled component, by importance sampling with the coefficients integrated out
#'
#' Given a draw's hyperparameters and the prior variance of each coefficient, the prior is normal,
#' and the likelihood says what leaving each row out would predict. Those predictions differ far
#' less from draw to draw than the drawn coefficients' own do.
#'
#' @inheritParams row_functions
#' @inheritParams add_left_out
#' @param control List, from [resolve_control()].
#' @noRd
draws_left_out <- function(own, problem, rows, control) {
  store <- own$posterior$draws
  size <- length(store$value %||% store$dense) / store$count
  price <- likelihood_of(own)$left_out_price(problem, size, length(rows$chosen))
  left <- policy$left_out_share * own$posterior$effort$operations
  # Each block of about 50 draws spans all the chains, so the work can stop after any of them.
  blocks <- split(seq_len(store$count), seq_len(store$count) %% ceiling(store$count / 50))
  views <- list()
  for (block in blocks) {
    views <- c(views, found <- draw_views(own, problem, rows, block, control))
    left <- left - price * sum(vapply(found, function(view) view$calls %||% 1, 1))
    if (left <= 0) break
  }
  # A draw for which the algebra broke down is left out, and the error grows with that share.
  lost <- mean(lengths(views) == 0)
  views <- Filter(length, views)
  if (length(views) == 0) {
    return(unknown_view(length(rows$chosen)))
  }
  pooled <- pool_views(views, rep(1 / length(views), length(views)))
  # At most a standard deviation, over the root of the effective number of draws.
  replace(pooled$view, "error", list(sqrt(rowSums(pooled$shares^2)) + lost))
}

#' A view for each of some draws, with the number of `calls` that it took; or `NULL` where it failed
#' @inheritParams draws_left_out
#' @param block Integer vector. The draws.
#' @noRd
draw_views <- function(own, problem, rows, block, control) {
  store <- store_rows(own$posterior$draws, block)
  seen <- as.integer(unlist(predictor_blocks(store)))
  values <- draw_matrix(store, seen)
  narrowing <- spread_without(own, rows, seen)
  is_far <- narrowing < policy$far_out
  view_at <- likelihood_of(own)$given_variances(own, problem, rows, seen, control)
  variances_given <- prior_spec(own$prior)$variances_given
  one_view <- function(draw) {
    hyper <- own$posterior$hyper[block[draw], ]
    cuts <- own$posterior$cuts[block[draw], ]
    active <- which(values[draw, ] != 0)
    variance <- variances_given(values[draw, active], hyper)
    view <- view_at(active, variance, hyper, cuts)
    view$log_ratio <- -view$log_density
    # A row that is far out in a column is seen under the wider prior that a refit would have.
    far <- which(rowSums(is_far[, active, drop = FALSE]) > 0)
    for (i in far) {
      wider <- view_at(active, variance / narrowing[i, active]^2, hyper, cuts)
      wider$log_ratio <- wider$log_evidence - view$log_evidence - wider$log_density
      for (name in setdiff(names(wider), "log_evidence")) view[[name]][i] <- wider[[name]][i]
    }
    if (all(is.finite(view$mean + view$log_ratio))) c(view, calls = 1 + length(far))
  }
  lapply(seq_along(block), function(draw) tryCatch(one_view(draw), error = function(error) NULL))
}

#' A function that gives the view of Gaussian rows under a normal prior, which is exact
#' @inheritParams draws_left_out
#' @param seen Integer vector. The predictors that the function may be asked about.
#' @return A function of the `active` ones among those, their prior `variance`, the hyperparameters
#'   and any `cuts`, all in the engines' units. Its view has the `log_evidence`, up to a term that is
#'   the same for every `variance`.
#' @noRd
numbers_given_variances <- function(own, problem, rows, seen, control) {
  scale <- own$scaling$y_scale
  noise_unit <- fit_units(own)[["noise_var"]]
  functions <- row_functions(own, rows, seen)
  slopes <- t(functions$slopes) / scale
  has_rows <- is.null(problem$gram) || problem$n < problem$d
  columns <- if (has_rows) design_columns(problem$x, seen)
  y <- rows$data[rows$chosen]
  weights <- rows$weights[rows$chosen]
  function(active, variance, hyper, cuts) {
    noise <- hyper[["noise_var"]]
    own_slopes <- slopes[active, , drop = FALSE]
    fitted <- if (length(active) == 0) {
      list(mean = 0, variance = 0, log_evidence = 0)
    } else if (has_rows && length(active) > problem$n) {
      wide_moments(columns[, active, drop = FALSE], problem$y, own_slopes, variance, noise, control)
    } else {
      gram <- problem$gram[seen[active], seen[active], drop = FALSE] %||%
        crossprod(columns[, active, drop = FALSE])
      narrow_moments(gram, problem$xty[seen[active]], own_slopes, variance, noise)
    }
    noise <- noise * noise_unit
    view <- without_own_row(
      y, functions$base + scale * fitted$mean,
      scale^2 * fitted$variance + noise * functions$flat_variance, noise / weights
    )
    c(view, fitted["log_evidence"])
  }
}

#' The `mean` and `variance` of linear functions of the coefficients, and the `log_evidence`, in
#' d-space
#' @param gram,xty X'X and X'y.
#' @param slopes Matrix, predictors by functions.
#' @param variance Numeric vector. The prior's.
#' @param noise Number.
#' @noRd
narrow_moments <- function(gram, xty, slopes, variance, noise) {
  diagonal <- seq.int(1, length(gram), nrow(gram) + 1)
  # The least penalty keeps the factor of identical columns from breaking down.
  gram[diagonal] <- gram[diagonal] * (1 + 1e-12) + noise / variance
  factor <- chol.default(gram)
  whitened <- backsolve(factor, cbind(xty, slopes), transpose = TRUE)
  squares <- colSums(whitened^2)
  list(
    mean = drop(whitened[, 1] %*% whitened)[-1], variance = noise * squares[-1],
    log_evidence = (squares[[1]] / noise - sum(log(variance))) / 2 - sum(log(factor[diagonal]))
  )
}

#' The same in n-space
#' @param x,y The problem's.
#' @inheritParams narrow_moments
#' @inheritParams draws_left_out
#' @noRd
wide_moments <- function(x, y, slopes, variance, noise, control) {
  weighted <- scale_columns(x, variance)
  covariance <- product(weighted, x, control = control)
  diag(covariance) <- diag(covariance) * (1 + 1e-12) + noise
  pulled <- product(weighted, t(slopes), control = control)
  factor <- chol.default(covariance)
  whitened <- backsolve(factor, cbind(y, pulled), transpose = TRUE)
  squares <- colSums(whitened^2)
  list(
    mean = drop(whitened[, 1] %*% whitened)[-1],
    variance = drop(variance %*% slopes^2) - squares[-1],
    log_evidence = -squares[[1]] / 2 - sum(log(diag(factor)))
  )
}

#' As [numbers_given_variances()] for rows that have sites, by EP, which is nearly exact here
#' @inheritParams numbers_given_variances
#' @noRd
latent_given_variances <- function(own, problem, rows, seen, control) {
  columns <- design_columns(problem$x, seen)
  run <- normal_prior_runner(problem, control)
  units <- fit_units(own)
  data <- take_rows(rows$data, rows$chosen)
  scale <- own$scaling$y_scale
  function(active, variance, hyper, cuts) {
    result <- run(scale_columns(columns[, active, drop = FALSE], sqrt(variance)), hyper, cuts)
    mean <- scale * result$mean[rows$site[rows$chosen]]
    variance <- scale^2 * result$variance[rows$site[rows$chosen]]
    own[c("hyperparameters", "cuts")] <- list(hyper * units, cuts)
    list(
      mean = mean, variance = variance, log_evidence = result$log_evidence,
      log_density = tilt_rows(own, mean, variance, data, problem$likelihood)$log_normalizer
    )
  }
}
