# Each row's prediction had it been left out, found while the fit still has its data.
#
# The `rows` of a fit are a list of its `x`; each row's `data`, `offset` and `weights` as a
# precision; and the rows that are `chosen` to be examined. A likelihood may add what it needs
# itself.
#
# A `predictive` of the chosen rows is a list of vectors: the `mean` and `variance` of each one's
# linear predictor given the other rows, the `log_density` of its response then, and the `error` of
# that mean, in standard deviations of a new response. Its `log_ratio` is the log of the evidence
# without the row, less that with it.

#' Add the table `left_out` to a fit
#' @param fit A `slab` fit.
#' @param problem List, from [scaled_problem()].
#' @param rows List, as `loo.R` describes it.
#' @param model List, from [check_model()].
#' @noRd
add_left_out <- function(fit, problem, rows, model) {
  if (!has_correlations(fit)) {
    return(fit)
  }
  fit$left_out <- left_out_table(integer(), unknown_predictive(0))
  if (length(rows$chosen) == 0 || model$control$is_discarded) {
    return(fit)
  }
  if (fit$scaling$standardize) rows$sizes <- fitted_sizes(rows, fit$counts %||% fit$weights)
  components <- fit_components(fit)
  predictives <- lapply(components, function(component) {
    component$behaviour$left_out(component, problem, rows, model$control)
  })
  predictive <- pool_predictives(
    bind_predictives(predictives), pluck(components, "weight")
  )$predictive
  predictive$error[!is.finite(predictive$mean + predictive$log_density + predictive$error)] <- Inf
  fit$left_out <- left_out_table(rows$chosen, predictive)
  fit
}

#' Whether a fit's method gives the posterior correlations of the coefficients
#' @param fit A `slab` fit.
#' @noRd
has_correlations <- function(fit) !fit$method %in% c("epf", "vb", "none")

#' A predictive distribution of rows about which nothing could be found
#' @param count Integer.
#' @noRd
unknown_predictive <- function(count) {
  unknown <- rep(NA_real_, count)
  list(
    mean = unknown, variance = unknown, log_density = unknown, log_ratio = unknown,
    error = rep(Inf, count)
  )
}

#' The table of leave-one-out predictions that a fit keeps
#' @param row Integer vector.
#' @param predictive A predictive distribution of those rows.
#' @noRd
left_out_table <- function(row, predictive) {
  columns <- lapply(predictive[c("mean", "variance", "log_density", "error")], unname)
  list2DF(c(list(row = row), columns, list(refitted = logical(length(row)))))
}

#' Predictive distributions side by side: a matrix, rows by predictive distributions, for each of
#' their parts
#' @param predictives List of predictive distributions.
#' @param parts Character.
#' @noRd
bind_predictives <- function(predictives, parts = names(unknown_predictive(0))) {
  lapply(
    stats::setNames(nm = parts), function(name) do.call(cbind, lapply(predictives, `[[`, name))
  )
}

#' The predictive distribution of a mixture, from those of its parts
#'
#' Leaving a row out changes each part's weight by that part's own ratio of evidences. That is the
#' inverse of the density that it gives the row, unless the prior changes too.
#'
#' @param predictives Predictive distributions side by side, as from [bind_predictives()]. Those of
#'   single draws have no `error`.
#' @param weights Numeric vector. The parts' weights given all the rows.
#' @return A list of the `predictive`, and the `shares` of the parts, rows by parts.
#' @noRd
pool_predictives <- function(predictives, weights) {
  density <- pmax(predictives$log_density, -1e10)
  logs <- pmin(predictives$log_ratio, 1e10) + rep(log(weights), each = nrow(density))
  log_ratio <- log_row_sums(logs)
  shares <- exp(logs - log_ratio)
  mean <- rowSums(shares * predictives$mean)
  list(shares = shares, predictive = list(
    mean = mean, variance = rowSums(shares * (predictives$variance + (predictives$mean - mean)^2)),
    log_density = log_row_sums(logs - log_ratio + density), log_ratio = log_ratio,
    error = rowSums(pmax(shares, 1e-300) * (predictives$error %||% 0))
  ))
}

#' The log of each row's sum of exponentials
#' @param logs Matrix.
#' @noRd
log_row_sums <- function(logs) {
  largest <- logs[cbind(seq_len(nrow(logs)), max.col(logs, "first"))]
  largest + log(rowSums(exp(logs - largest)))
}

#' The chosen rows as linear functions of some of the engine's coefficients, in the user's units
#' @param component A component, from [fit_components()].
#' @param rows List, as `loo.R` describes it.
#' @param predictors Integer vector.
#' @return A list of their `slopes`, rows by predictors; their `base` where those are zero; and the
#'   `flat_variance` that the flat coefficients add, for each unit of noise.
#' @noRd
row_functions <- function(component, rows, predictors) {
  scaling <- component$scaling
  flat <- flat_columns(rows$x, rows$chosen, scaling)
  columns <- as.matrix(rows$x[rows$chosen, scaling$used[predictors], drop = FALSE])
  list(
    slopes = scale_columns(unname(columns), coefficient_units(scaling)[predictors]) +
      flat %*% scaling$flat$loading[, predictors, drop = FALSE],
    base = drop(flat %*% scaling$flat$mean) + rows$offset[rows$chosen],
    flat_variance = rowSums((flat %*% scaling$flat$root)^2)
  )
}

#' The standard deviation of a new response about the linear predictor's mean, on its scale
#' @param component A component, from [fit_components()].
#' @param rows List, as `loo.R` describes it.
#' @param predictive A predictive distribution.
#' @noRd
predictive_sd <- function(component, rows, predictive) {
  sqrt(
    predictive$variance + likelihood_of(component)$sigma(component)^2 / rows$weights[rows$chosen]
  )
}

#' Each column's standard deviation without each chosen row, over that with it
#'
#' A refit standardizes its columns again, so a row that is far out in a column leaves that
#' column's coefficient a wider prior.
#'
#' @param component A component, from [fit_components()].
#' @param rows List, as `loo.R` describes it.
#' @param predictors Integer vector.
#' @return A matrix, rows by `predictors`. It has 1 where a column would be constant, and so unused.
#' @noRd
sd_ratios_without <- function(component, rows, predictors) {
  if (!component$scaling$standardize) {
    return(matrix(1, length(rows$chosen), length(predictors)))
  }
  used <- component$scaling$used[predictors]
  sizes <- rows$sizes
  gaps <- sweep(as.matrix(rows$x[rows$chosen, used, drop = FALSE]), 2, sizes$centre[used])
  share <- rows$weights[rows$chosen] / sizes$total
  left <- (1 - scale_columns(gaps^2, sizes$size[used]^-2) * share / (1 - share)) / (1 - share)
  unname(sqrt(replace(left, !(is.finite(left) & left > 1e-8), 1)))
}

#' The [column_sizes()] of the rows that were fitted, and the `total` of their weights
#' @param rows List, as `loo.R` describes it.
#' @param weights Numeric vector, or `NULL`.
#' @noRd
fitted_sizes <- function(rows, weights) {
  total <- sum(weights %||% nrow(rows$x))
  c(column_sizes(rows$x, TRUE, if (!is.null(weights)) weights / mean(weights)), total = total)
}
