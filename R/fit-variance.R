#' The posterior variance of the mean response at each row, in blocks of rows that bound memory
#' @param fit A `slab` fit.
#' @param x Matrix with the fit's columns, from [as_predictors()].
#' @param control List, from [resolve_control()], or `NULL` outside a fit.
#' @param flat List, from [flat_basis()], if `x` is just the rows that were fitted.
#' @return A list of `plain` and `widened`, as in [row_variances()], and the rows' `mean` if that
#'   came for free.
#' @noRd
predict_variance <- function(fit, x, control = NULL, flat = NULL) {
  means <- list()
  of_component <- function(component) {
    if (!is.null(flat) && !is.null(component$posterior$covariance$left)) {
      return(square_variance(component, flat, control))
    }
    variance <- component$behaviour$row_variance(component, x, control)
    if (component$weight == 1) means$mean <<- attr(variance, "mean")
    variance
  }
  variance <- mixture_variance(
    fit, of_component, function(component) predict_mean(component, x, control)
  )
  lapply(c(as.data.frame(variance), means), stats::setNames, rownames(x))
}

#' The same for a component, as the columns of a matrix, by way of its covariance
#' @param fit A component, from [fit_components()].
#' @param x Matrix with the fit's columns, from [as_predictors()].
#' @param control List, from [resolve_control()], or `NULL` outside a fit.
#' @noRd
covariance_variance <- function(fit, x, control) {
  scaling <- fit$scaling
  cross <- scaling$flat$cross
  covariance <- fit$behaviour$covariance(fit)
  if (is_tall(x) && length(scaling$flat$keep) == 0 && is.null(covariance$minus %||% cross)) {
    return(tall_variance(fit, covariance, x, control %||% resolve_control(slab_control())))
  }
  variance_of <- row_variances(covariance, length(scaling$used), control)
  width <- max(
    if (is.matrix(x)) ncol(x), design_rows(covariance$plus %||% covariance$minus %||% matrix(0)), 1
  )
  variance <- matrix(0, nrow(x), 2, dimnames = list(NULL, c("plain", "widened")))
  for (rows in in_blocks(seq_len(nrow(x)), max(48, 2^21 %/% width))) {
    parts <- split_predictors(x, rows, scaling)
    whole <- new_design(parts$slopes, parts$flat, -t(scaling$flat$loading))
    variance[rows, ] <- variance_of(whole) +
      noise_of(fit) * rowSums((parts$flat %*% scaling$flat$root)^2)
    if (!is.null(cross)) {
      variance[rows, ] <- variance[rows, ] + 2 * rowSums(parts$flat * design_outer(whole, cross))
    }
  }
  pmax(variance, 0)
}

#' The same from draws. If each has few predictors, it reads only those columns of a plain `x`.
#' @param fit A component, from [fit_components()].
#' @param x Matrix with the fit's columns, from [as_predictors()].
#' @param control List, from [resolve_control()], or `NULL` outside a fit.
#' @noRd
draws_variance <- function(fit, x, control) {
  scaling <- fit$scaling
  store <- fit$posterior$draws
  if (any(is.null(store$predictor), !is.matrix(x), is_tall(x), !is.null(scaling$flat$cross))) {
    return(covariance_variance(fit, x, control))
  }
  # A row of zeros keeps the matrix from being empty.
  moved <- .Call(C_times_draws, rbind(scaling$flat$loading, 0), store, seq_along(scaling$flat$mean))
  store$value <- store$value * coefficient_units(scaling)[store$predictor]
  store$predictor <- as.integer(scaling$used)[store$predictor]
  blocks <- lapply(in_blocks(seq_len(nrow(x)), max(2^19 %/% store$count, 48)), function(rows) {
    collect_garbage(x)
    flat <- flat_columns(x, rows, scaling)
    values <- .Call(C_times_draws, x, store, rows) + flat %*% moved
    rowSums((values - rowMeans(values))^2) / (store$count - 1) +
      noise_of(fit) * rowSums((flat %*% scaling$flat$root)^2)
  })
  variance <- as.double(unlist(blocks, use.names = FALSE))
  cbind(plain = variance, widened = variance)
}

#' Some rows' `flat` columns, and their other `slopes` as multipliers of the engine's coefficients
#' @param x Matrix with the fit's columns.
#' @param rows Integer vector.
#' @param scaling List, from [new_problem()].
#' @noRd
split_predictors <- function(x, rows, scaling) {
  list(
    flat = flat_columns(x, rows, scaling),
    slopes = scale_columns(x[rows, scaling$used, drop = FALSE], coefficient_units(scaling))
  )
}

#' Some rows of the intercept and of the columns of `keep`
#' @param x Matrix.
#' @param scaling List, from [new_problem()].
#' @noRd
flat_columns <- function(x, rows, scaling) {
  kept <- as.matrix(x[rows, scaling$flat$keep, drop = FALSE])
  cbind(matrix(1, length(rows), scaling$intercept), kept)
}

#' The variances from one read of a tall `x`, for a fit without `keep` whose covariance subtracts
#' nothing
#' @param fit A `slab` fit.
#' @param covariance List, from [new_covariance()].
#' @param x Matrix with the fit's columns, from [as_predictors()].
#' @param control List, from [resolve_control()], or `NULL` outside a fit.
#' @return With the rows' `mean` as an attribute, which saves reading them again.
#' @noRd
tall_variance <- function(fit, covariance, x, control) {
  scaling <- fit$scaling
  d <- length(scaling$used)
  units <- coefficient_units(scaling)
  on_all_columns <- function(root) {
    all <- matrix(0, max(nrow(root), 1), ncol(x))
    all[seq_len(nrow(root)), scaling$used] <- scale_columns(root, units)
    all
  }
  root <- rbind(
    if (!is.null(covariance$diagonal)) diag(sqrt(covariance$diagonal), d),
    if (!is.null(covariance$plus)) design_columns(covariance$plus, seq_len(d))
  )
  if (nrow(root) > d) {
    factors <- qr(root)
    root <- qr.R(factors)[, order(factors$pivot), drop = FALSE]
  }
  centre <- replace(numeric(ncol(x)), scaling$used, -colSums(scaling$flat$loading) / units)
  slopes <- unname(utils::tail(fit$coefficients, ncol(x)))
  squares <- .Call(
    C_tall_squares, x, centre, on_all_columns(root),
    on_all_columns(t(widening_root(covariance, d, control))), slopes, control
  )
  plain <- squares[, "first"] + noise_of(fit) * sum(scaling$flat$root^2)
  fitted <- predict_mean(fit, t(centre)) + squares[, "fitted"]
  structure(cbind(plain = plain, widened = plain + squares[, "second"]), mean = fitted)
}

#' The variances for the rows of a fit in n-space, from its n x n factor alone
#'
#' The contrasts' fitted values have covariance noise (I - noise C^-1), and covariance
#' noise C^-1 x_j v_j with coefficient j.
#'
#' @param fit A component whose covariance has a `left` factor.
#' @param flat List, from [flat_basis()].
#' @param control List, from [resolve_control()], or `NULL` outside a fit.
#' @noRd
square_variance <- function(fit, flat, control) {
  covariance <- fit$posterior$covariance
  n <- fit$scaling$rows
  noise <- engine_hyper(fit)[["noise_var"]]
  weights <- flat$weights %||% 1
  contrasts <- project(diag(1 / sqrt(weights), n), seq_len(n), numeric(n), rep(1, n), flat)$rest
  whitened <- product(t(contrasts), covariance$left, control = control)
  widened <- covariance$widened
  columns <- scale_columns(
    design_columns(covariance$minus, widened),
    noise * covariance$right[widened] * sqrt(covariance$widening)
  )
  plain <- noise * pmax(1 - noise * rowSums(whitened^2), 0)
  extra <- rowSums(product(whitened, t(covariance$left %*% columns), control = control)^2)
  if (!is.null(covariance$scatter)) {
    moved <- design_outer(covariance$minus, t(covariance$scatter), control)
    extra <- extra + rowSums(product(contrasts, moved, cross = TRUE, control)^2)
  }
  cbind(plain = plain, widened = plain + extra) * fit$scaling$y_scale^2 / weights
}
