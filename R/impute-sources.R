# The variables behind a formula's derived columns, such as a factor's indicators, an interaction or
# a spline. Such a variable is a source: it is imputed itself, and its columns are then built again.
#
# The `sources` of a design are a list of its `formula` (`terms` and `coding`) and the `data` that
# this reads; the design's `derived` columns and the other, `direct` ones; and for each of the
# `variables`, its candidate `values`, whether it `is_discrete`, the `columns` that it has in the
# variable_matrix(), and the design's columns that depend on it (`derived`).

#' The sources of a formula's design
#' @param design List, from [formula_design()].
#' @param data From [formula_data()].
#' @param home Environment. The formula's.
#' @return `NULL` if it has none, or if its columns cannot be built again row by row.
#' @noRd
formula_sources <- function(design, data, home) {
  terms <- stats::delete.response(design$terms)
  assign <- attr(design$x, "assign")
  if (length(assign) == 0) {
    return(NULL)
  }
  expressions <- as.list(attr(terms, "predvars"))[-1]
  in_terms <- attr(terms, "factors") > 0
  reads <- lapply(seq_len(ncol(in_terms)), function(term) {
    unique(unlist(lapply(expressions[in_terms[, term]], free_variables)))
  })
  is_direct <- colSums(
    in_terms * !vapply(expressions, is.name, TRUE)
  ) == 0 & colSums(in_terms) == 1 &
    !vapply(reads, function(names) any(names %in% names(attr(design$x, "contrasts"))), TRUE)
  names <- unique(unlist(reads[!is_direct]))
  if (length(names) == 0) {
    return(NULL)
  }
  formula <- list(terms = design$terms, coding = replace(design$coding, "plain", list(NULL)))
  data <- rebuildable_data(formula, data, design, home)
  if (is.null(data) || any(lengths(lapply(data[names], dim)) > 0)) {
    return(NULL)
  }
  derived_from <- function(some) {
    which(vapply(reads, function(read) any(some %in% read), TRUE)[assign])
  }
  direct <- setdiff(seq_len(ncol(design$x)), derived_from(names))
  variables <- lapply(data[names], source_values)
  widths <- vapply(variables, function(v) if (v$is_discrete) length(v$values) - 1 else 1, 1)
  variables <- Map(variables, names, length(direct) + cumsum(widths) - widths, widths,
    f = function(variable, name, before, width) {
      c(variable, list(columns = before + seq_len(width), derived = derived_from(name)))
    }
  )
  list(
    formula = formula, data = data, derived = derived_from(names), direct = direct,
    variables = variables
  )
}

#' The fitted rows of a formula's variables, if some of them alone give their columns again
#' @param formula List of `terms` and `coding`.
#' @param data From [formula_data()].
#' @param design List, from [formula_design()].
#' @param home Environment.
#' @noRd
rebuildable_data <- function(formula, data, design, home) {
  names <- free_variables(attr(stats::delete.response(formula$terms), "predvars"))
  some <- seq(1, nrow(design$x), by = 2)
  tryCatch(error = function(error) NULL, suppressWarnings({
    columns <- lapply(stats::setNames(nm = names), function(name) {
      take_rows(eval(as.name(name), data, home), design$rows)
    })
    data <- structure(columns, class = "data.frame", row.names = seq_along(design$rows))
    again <- formula_rows(formula, data[some, , drop = FALSE])$x
    is_same <- isTRUE(all.equal(c(again), c(design$x[some, seq_len(ncol(again))])))
    is_observed <- stats::complete.cases(data)
    if (is_same && !anyNA(design$x[is_observed, seq_len(ncol(again))])) data
  }))
}

#' The values that a source may be given: all its levels, or quantiles of its observed values
#' @param column Vector.
#' @noRd
source_values <- function(column) {
  observed <- sort(column)
  distinct <- unique(observed)
  is_discrete <- is_text(column) || length(distinct) <= 8
  places <- ceiling(length(observed) * stats::ppoints(source_draws, 0.5))
  values <- if (is_discrete) distinct else unique(observed[c(1, places, length(observed))])
  list(values = unname(values), is_discrete = is_discrete)
}

source_draws <- 40

#' The variables of new rows, in the units that were fitted
#' @param sources List, from [formula_sources()].
#' @param newdata As in [predict.slab()].
#' @noRd
source_data <- function(sources, newdata) {
  formula <- sources$formula
  names <- free_variables(attr(stats::delete.response(formula$terms), "predvars"))
  columns <- formula_data(newdata)[names]
  data <- structure(columns, class = "data.frame", row.names = seq_len(NROW(columns[[1]])))
  for (name in names(sources$variables)) {
    values <- sources$variables[[name]]$values
    if (is_text(values)) data[[name]] <- values[match_labels(data[[name]], as.character(values))]
    if (all(is.na(data[[name]]))) data[[name]] <- values[rep(NA_integer_, nrow(data))]
  }
  data
}

#' What is imputed: the direct columns, and then each source as a number or as indicators
#' @param sources List, from [formula_sources()], or `NULL`.
#' @param x Plain matrix. The design.
#' @param data Data frame.
#' @noRd
variable_matrix <- function(sources, x, data) {
  if (is.null(sources)) {
    return(x)
  }
  encoded <- Map(encode_source, sources$variables, data[names(sources$variables)])
  unname(do.call(cbind, c(list(x[, sources$direct, drop = FALSE]), unname(encoded))))
}

#' A variable's values as numeric columns, with indicators for a discrete one
#' @noRd
encode_source <- function(variable, values) {
  if (!variable$is_discrete) {
    return(matrix(as.double(values)))
  }
  place <- replace(match(values, variable$values, 0), is.na(values), NA)
  outer(place, seq_along(variable$values)[-1], `==`) + 0
}

#' The probabilities of a source's values, rows by values, from a normal model of its columns
#' @param variable List. One of the sources' `variables`.
#' @param mean,sd Matrices, rows by its columns.
#' @noRd
source_probabilities <- function(variable, mean, sd) {
  if (variable$is_discrete) {
    shares <- pmax(cbind(1 - rowSums(mean), mean), 0.02 / length(variable$values))
    return(shares / rowSums(shares))
  }
  values <- as.double(variable$values)
  edges <- c(-Inf, values[-1] - diff(values) / 2, Inf)
  below <- stats::pnorm(outer(-c(mean), edges, `+`) / pmax(c(sd), 1e-300))
  below[, -1, drop = FALSE] - below[, -length(edges), drop = FALSE]
}

#' Some columns of the design, built from data
#' @param sources List, from [formula_sources()], or `NULL`.
#' @param data Data frame.
#' @param columns Integer vector.
#' @noRd
derived_columns <- function(sources, data, columns = sources$derived) {
  suppressWarnings(formula_rows(sources$formula, data))$x[, columns, drop = FALSE]
}

#' Some rows of a data frame, each repeated
#' @param times Integer.
#' @noRd
repeated_data <- function(data, rows, times) {
  columns <- lapply(data, take_rows, rep(rows, times))
  structure(columns, class = "data.frame", row.names = c(NA, -length(rows) * as.integer(times)))
}

#' The `mean` of the derived columns over the missing sources, and the variance of their part of the
#' linear predictor (`link_var`)
#' @param imputer List, from [new_imputer()].
#' @param data Data frame, with `NA`.
#' @param mean,sd Matrices. The [variable_matrix()] given what is observed.
#' @noRd
expected_columns <- function(imputer, data, mean, sd) {
  sources <- imputer$sources
  width <- length(sources$derived)
  parts <- lapply(in_blocks(
    seq_len(nrow(data)), max(2^22 %/% (source_draws * (width + ncol(data))), 1)
  ), function(rows) {
    drawn <- repeated_data(data, rows, source_draws)
    for (number in seq_along(sources$variables)) {
      variable <- sources$variables[[number]]
      name <- names(sources$variables)[number]
      if (!anyNA(drawn[[name]]) || length(variable$values) == 0) next
      probabilities <- source_probabilities(
        variable, mean[rows, variable$columns, drop = FALSE],
        sd[rows, variable$columns, drop = FALSE]
      )
      # Every row has the same quantiles, which each source takes in an order of its own.
      quantiles <- with_seed(number, RNGkind(), sample(stats::ppoints(source_draws, 0.5)))
      picks <- pick_values(
        probabilities[rep(seq_along(rows), source_draws), , drop = FALSE],
        rep(quantiles, each = length(rows))
      )
      is_missing <- is.na(drawn[[name]])
      drawn[[name]][is_missing] <- variable$values[picks[is_missing]]
    }
    columns <- derived_columns(sources, drawn)
    link <- matrix(columns %*% (imputer$derived_slopes %||% numeric(width)), length(rows))
    cbind(row_spreads(link), rowsum(columns, rep(seq_along(rows), source_draws)) / source_draws)
  })
  parts <- do.call(rbind, parts)
  list(link_var = parts[, 1], mean = parts[, -1, drop = FALSE])
}

#' The column at which each row's cumulative weight reaches a quantile
#' @param weights Matrix.
#' @param quantiles Numeric vector.
#' @noRd
pick_values <- function(weights, quantiles) {
  cumulative <- weights %*% upper.tri(diag(ncol(weights)), diag = TRUE)
  1 + rowSums(cumulative[, -ncol(weights), drop = FALSE] < quantiles * cumulative[, ncol(weights)])
}
