# A factor model of the standardized variables that are to be imputed.
#
# An `imputer` holds the variables' `centre` and `scale`; their `loadings` on standard normal
# factors; each one's residual variance (`own`); the `relations` among those residuals; and any
# `sources`. A fit adds the `slopes` and `squares` of its coefficients, which give a row's
# imputation variance.

#' Learn how the columns predict each other
#'
#' Each doubling of the number of factors is judged on entries that are hidden for the purpose.
#' Their errors also set the variances, which the fitted entries would understate.
#'
#' @param x Plain matrix, with `NA` for what is missing.
#' @param control List, from [resolve_control()].
#' @param like `NULL`, or an imputer of the same variables whose number of factors is to be kept.
#' @noRd
new_imputer <- function(x, control, like = NULL) {
  centre <- colMeans(x, na.rm = TRUE)
  z <- unname(sweep(x, 2, centre))
  scale <- sqrt(colMeans(z^2, na.rm = TRUE))
  varies <- !is.na(scale) & scale > 4 * .Machine$double.eps * abs(centre)
  z <- scale_columns(z[, varies, drop = FALSE], 1 / scale[varies])
  imputer <- list(centre = replace(centre, is.na(centre), 0), scale = ifelse(varies, scale, 0))
  model <- list(loadings = matrix(0, ncol(z), 0), own = rep(1, ncol(z)), mean = numeric(ncol(z)))
  if (ncol(z) > 1) {
    trial <- if (is.null(like$excess)) {
      choose_factors(z[spaced_rows(min(nrow(z), 400), nrow(z)), , drop = FALSE], control)
    } else {
      list(model = model, count = min(ncol(like$loadings), ncol(z) - 1), excess = like$excess)
    }
    model <- fit_factor_model(z, trial$model, trial$count %||% ncol(trial$model$loadings), control)
    imputer$excess <- trial$excess
    # Scaling every variance alike leaves the imputed values as they are.
    model$loadings <- model$loadings * sqrt(trial$excess)
    model$own <- model$own * trial$excess
  }
  imputer$centre[varies] <- centre[varies] + model$mean * scale[varies]
  imputer$loadings <- matrix(0, ncol(x), ncol(model$loadings))
  imputer$loadings[varies, ] <- model$loadings
  imputer$own <- replace(rep(1, ncol(x)), varies, model$own)
  c(imputer, list(relations = find_relations(imputer, standardized(imputer, x), control)))
}

#' The factor model of the predictors that best predicts some held-out entries
#' @param z Matrix of standardized columns, with `NA`.
#' @param control List, from [resolve_control()].
#' @return A list of the best `model`, and the `excess` of its squared errors over its variances.
#' @noRd
choose_factors <- function(z, control) {
  seen <- which(!is.na(z))
  hidden <- seen[with_seed(1, RNGkind(), sample.int(length(seen), ceiling(length(seen) / 20)))]
  rest <- replace(z, hidden, NA)
  model <- list(loadings = matrix(0, ncol(z), 0), own = rep(1, ncol(z)), mean = numeric(ncol(z)))
  best <- list(model = model, error = mean(z[hidden]^2), excess = 1)
  most <- min(ncol(z) - 1, nrow(z) %/% 2, 64)
  for (count in unique(pmin(2^(0:6), most))[most > 0]) {
    model <- fit_factor_model(rest, model, count, control)
    filled <- fill_rows(model, rest)
    error <- mean((filled$z[hidden] - z[hidden])^2)
    if (error < best$error) {
      best <- list(model = model, error = error, excess = error / mean(filled$variance[hidden]))
    } else if (count > 2 * ncol(best$model$loadings) + 1) {
      break
    }
  }
  best
}

#' A factor model, by turns of imputing and of taking principal components
#' @param z Matrix of standardized columns, with `NA`.
#' @param model List of `loadings`, `own` and `mean`, to start from.
#' @param count Integer. The number of factors.
#' @param control List, from [resolve_control()].
#' @noRd
fit_factor_model <- function(z, model, count, control) {
  for (turn in seq_len(5 * (count > 0))) {
    filled <- fill_rows(model, z)
    mean <- colMeans(filled$z)
    centred <- sweep(filled$z, 2, mean) / sqrt(nrow(z))
    shape <- leading_components(centred, count, control)
    # The components take their share of the noise with them.
    noise <- max(sum(centred^2) - sum(shape$values), 0) / (min(dim(z)) - count)
    loadings <- scale_columns(shape$vectors, sqrt(pmax(shape$values - noise, 0)))
    left <- (centred - product(product(centred, t(shape$vectors)), shape$vectors))^2
    left <- nrow(z) * colSums(left * !is.na(z)) / pmax(colSums(!is.na(z)), 1) /
      pmax(1 - rowSums(shape$vectors^2), 0.05) / (1 - count / nrow(z))
    # Each column's variance is drawn toward the common one, as by ten more rows.
    rows <- colSums(!is.na(z))
    uniquenesses <- pmax((rows * left + 10 * mean(left)) / (rows + 10), 1e-10)
    model <- list(loadings = loadings, own = uniquenesses, mean = mean)
    if (!anyNA(z)) break
  }
  model
}

#' The conditional means of what is missing
#' @param model List of `loadings`, `own` and `mean`, to start from.
#' @param z Matrix of standardized columns, with `NA`.
#' @param slopes Numeric vector, or `NULL`.
#' @return A list: `z` filled in; each entry's `variance`, and the part of that which is its own
#'   (`residual_var`); the factors' mean `scores`; and for each row the variance that the factors
#'   leave in its missing values times the slopes (`shared`).
#' @noRd
fill_rows <- function(model, z, slopes = numeric(ncol(z))) {
  is_missing <- is.na(z)
  means <- matrix(model$mean, nrow(z), ncol(z), byrow = TRUE)
  residual_var <- is_missing * rep(model$own, each = nrow(z))
  weighted <- model$loadings / model$own
  found <- list(scores = t(product(replace(z - means, is_missing, 0), t(weighted))))
  if (ncol(weighted) > 0) {
    # The second term keeps the subtraction of the missing variables from leaving less than nothing.
    whole <- crossprod(weighted, model$loadings)
    whole <- whole + diag(1 + 1e-13 * diag(whole), ncol(whole))
    found <- .Call(C_factor_scores, z, c(found, list(
      loadings = t(model$loadings), own = model$own, slopes = slopes, whole = whole
    )))
  }
  scores <- t(found$scores)
  z[is_missing] <- (means + product(scores, model$loadings))[is_missing]
  list(
    z = z, variance = residual_var + found$variance %||% 0, residual_var = residual_var,
    scores = scores, shared = found$shared %||% numeric(nrow(z))
  )
}

#' A function that draws the factors' scores of complete, standardized rows
#' @param imputer List, from [new_imputer()].
#' @param is_read Logical vector. The variables that the draws may depend on.
#' @param control List, from [resolve_control()].
#' @noRd
score_sampler <- function(imputer, is_read, control) {
  root <- score_root(imputer, is_read)
  to_scores <- t((is_read * imputer$loadings / imputer$own) %*% root)
  function(z) {
    tcrossprod(product(z, to_scores, control = control) + stats::rnorm(nrow(z) * ncol(root)), root)
  }
}

#' R, where R R' is the covariance of the scores of a complete row
#' @param imputer List, from [new_imputer()].
#' @param is_read Logical vector.
#' @noRd
score_root <- function(imputer, is_read) {
  precision <- crossprod(is_read * imputer$loadings / imputer$own, imputer$loadings)
  inverse_root(precision + diag(1 + 1e-13 * diag(precision), ncol(precision)))
}
