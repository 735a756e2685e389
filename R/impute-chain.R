# Draws of the missing predictors given all that is observed, the response included.
#
# A Markov chain alternates between a sparse regression of the response on the design
# (impute-response.R), and each missing value given its row's other variables and that regression.
# Since the imputations suit the model that is then fitted (Bartlett et al. 2015), they neither
# weaken an effect nor hand it to a correlate.

#' Completed designs
#' @param imputer List, from [new_imputer()].
#' @param variables Matrix, from [variable_matrix()].
#' @param rows List.
#' @param keep Integer vector.
#' @param model List, from [check_model()], as [fit_gaussian()] takes it.
#' @return A list of the `designs`, and the fitted rows' `variables` in the last of them.
#' @noRd
draw_imputations <- function(imputer, variables, rows, keep, model) {
  control <- model$control
  start <- impute_rows(imputer, rows$x, rows$sources$data)$x
  fitted <- which(rep_len((rows$weights %||% 1) > 0, nrow(start)))
  regressions <- response_chains(rows, fitted, keep, model)
  state <- list(x = start[fitted, , drop = FALSE], data = take_rows(rows$sources$data, fitted))
  z <- standardized(imputer, variables[fitted, , drop = FALSE])
  step <- imputation_step(imputer, z, state$data, control)
  # The first imputations ignore the response.
  state <- step(c(state, list(z = fill_rows(c(imputer, list(mean = 0)), z)$z)), list())
  advance <- function(steps) {
    for (done in seq_len(steps)) state <<- step(
      state, lapply(regressions, function(draw) draw(state$x))
    )
  }
  advance(policy$imputation_burn_in)
  designs <- lapply(seq_len(control$imputations), function(number) {
    advance(policy$imputation_thin)
    start[fitted, ] <- state$x
    start
  })
  list(designs = designs, variables = unstandardized(imputer, state$z))
}

#' A function that draws every missing value once
#' @param imputer List, from [new_imputer()].
#' @param z Matrix of standardized variables, with `NA`.
#' @param data Data frame of the sources, with `NA`; or `NULL`.
#' @param control Settings, from [slab_control()].
#' @return A function of a state (its `x`, `z` and `data`) and of draws from the
#'   [response_chains()].
#' @noRd
imputation_step <- function(imputer, z, data, control) {
  sources <- imputer$sources
  direct <- sources$direct %||% seq_len(ncol(z))
  is_direct <- seq_len(ncol(z)) <= length(direct)
  draw_scores <- score_sampler(imputer, is_direct, control)
  neighbours <- imputer$relations$index
  for (variable in sources$variables) {
    of_its_own <- neighbours[, variable$columns] %in% variable$columns
    neighbours[, variable$columns][of_its_own] <- 0L
  }
  missing <- which(is.na(z) & rep(imputer$scale > 0, each = nrow(z)), arr.ind = TRUE)
  model <- list(
    row = unname(missing[, 1]), column = unname(missing[, 2]), neighbours = neighbours + 1L,
    residual_var = imputer$own * (1 - imputer$relations$share), drawn = length(direct)
  )
  entries <- missing[is_direct[missing[, 2]], , drop = FALSE]
  incomplete <- Filter(
    function(name) anyNA(data[[name]]) && !all(is.na(data[[name]])), names(sources$variables)
  )
  function(state, regressions) {
    by_draw <- function(name, rows) vapply(regressions, `[[`, numeric(rows), name)
    slopes <- matrix(by_draw("slopes", ncol(state$x)), ncol(state$x))
    draws <- list(
      slopes = slopes[direct, , drop = FALSE] * imputer$scale[is_direct],
      residuals = by_draw("residuals", nrow(z)), precision = by_draw("precision", nrow(z))
    )
    common <- product(draw_scores(state$z), imputer$loadings, control = control)
    drawn <- .Call(C_impute, list(z = state$z, common = common), model, draws)
    state$z <- drawn$z
    state$x[cbind(entries[, 1], direct[entries[, 2]])] <-
      imputer$centre[entries[, 2]] + imputer$scale[entries[, 2]] * drawn$z[entries]
    draws <- list(slopes = slopes, residuals = drawn$residuals, precision = draws$precision)
    moments <- lapply(
      drawn[c("mean", "sd")], function(values) replace(0 * state$z, missing, values)
    )
    for (name in incomplete) {
      update <- draw_source(imputer, name, which(is.na(data[[name]])), state, moments, draws)
      state <- update$state
      draws$residuals <- update$residuals
    }
    if (length(regressions) == 0 && length(incomplete) > 0) {
      state$x[, sources$derived] <- derived_columns(sources, state$data)
    }
    state
  }
}

#' Draw a source's missing values, among all its candidates
#' @param imputer List, from [new_imputer()].
#' @param name String.
#' @param rows Integer vector. Those that lack it.
#' @param state List, as in [imputation_step()].
#' @param moments List of the standardized variables' conditional `mean` and `sd`.
#' @param draws List of the regressions' `slopes`, `residuals` and `precision`, one column each.
#' @return A list of the new `state` and `residuals`.
#' @noRd
draw_source <- function(imputer, name, rows, state, moments, draws) {
  variable <- imputer$sources$variables[[name]]
  part <- lapply(imputer[c("centre", "scale")], `[`, variable$columns)
  moments <- lapply(moments, function(values) values[rows, variable$columns, drop = FALSE])
  weights <- log(
    source_probabilities(
      variable, unstandardized(part, moments$mean), scale_columns(moments$sd, part$scale)
    )
  )
  count <- length(variable$values)
  candidates <- repeated_data(state$data, rows, count)
  candidates[[name]] <- rep(variable$values, each = length(rows))
  columns <- derived_columns(imputer$sources, candidates, variable$derived)
  again <- rep(rows, count)
  change <- columns - state$x[again, variable$derived, drop = FALSE]
  residuals <- draws$residuals[again, , drop = FALSE] -
    change %*% draws$slopes[variable$derived, , drop = FALSE]
  weights <- weights - rowSums(draws$precision[again, , drop = FALSE] * residuals^2) / 2
  # A candidate for which a transformation has no value is impossible.
  weights[!is.finite(weights) | (ncol(residuals) > 0 & !is.finite(rowSums(columns)))] <- -1e300
  picks <- draw_classes(softmax(weights))
  chosen <- (picks - 1) * length(rows) + seq_along(rows)
  state$data[[name]][rows] <- variable$values[picks]
  state$x[rows, variable$derived] <- columns[chosen, ]
  state$z[rows, variable$columns] <- standardized(
    part, encode_source(variable, variable$values[picks])
  )
  draws$residuals[rows, ] <- residuals[chosen, ]
  list(state = state, residuals = draws$residuals)
}
