#' The checked, scaled regression that the engines see
#'
#' The intercept and the `keep` columns are projected out, leaving n - q contrasts. Centring would
#' leave `y` exactly zero in some direction, which makes the evidence unbounded when d >= n. Then
#' `y`, and the columns of `x` on average, are brought to unit size, so that no constant in an
#' engine has units.
#'
#' @param x Matrix, from [as_predictors()].
#' @param y Double vector, less any offset.
#' @param intercept,standardize Logical flags.
#' @param weights Non-negative numbers, or `NULL`.
#' @param keep Integer vector. Columns with a flat prior.
#' @param order Integer vector. The order in which the engines should see the columns.
#' @param borrows Logical. Whether the engine can take a borrowed design.
#' @param are_counts Logical. Whether the weights count rows, rather than divide their noise.
#' @return A [scaled_problem()].
#' @noRd
new_problem <- function(x, y, intercept, standardize, weights = NULL, keep = integer(),
                        order = seq_len(ncol(x)), borrows = FALSE, are_counts = FALSE) {
  if (any(weights == 0)) {
    check_finite(x)
    x <- x[weights > 0, , drop = FALSE]
    y <- y[weights > 0]
    weights <- weights[weights > 0]
  }
  count <- if (are_counts) sum(weights) else nrow(x)
  check_size(nrow(x), intercept + length(keep))
  mean_weight <- if (are_counts) 1 else mean(weights %||% 1)
  scaling <- list(intercept = intercept, rows = count, mean_weight = mean_weight)
  relative <- if (!is.null(weights)) weights / mean(weights)
  columns <- column_sizes(x, intercept, relative, count)
  response <- column_sizes(matrix(y), intercept, relative, count)
  flat <- flat_basis(x, columns, keep, intercept, if (are_counts) weights else relative)
  if (are_counts) flat$log_jacobian <- 0
  project_problem(x, y, scaling, columns, response, flat, standardize, order, borrows)
}

#' A Gaussian problem with its flat columns projected out, and its scaling
#' @param x Matrix, from [as_predictors()].
#' @param y Double vector, less any offset.
#' @param scaling List of `intercept`, `rows` and `mean_weight`, to be completed.
#' @param columns,response Lists, as from [column_sizes()], for `x` and `y`. `columns$means` and
#'   `response$means` are the centres, if those were taken off beforehand.
#' @param flat List, from [flat_basis()].
#' @param standardize Logical flag.
#' @param order Integer vector.
#' @param borrows Logical.
#' @noRd
project_problem <- function(x, y, scaling, columns, response, flat, standardize, order,
                            borrows = FALSE) {
  n <- scaling$rows - scaling$intercept - length(flat$keep)
  used <- predictor_scaling(columns, setdiff(order, flat$keep), standardize)
  predictors <- project(x, used$used, columns$centre, used$x_scale, flat, borrows)
  if (length(flat$keep) > 0) {
    # A column that the flat ones explain has nothing of its own to add.
    left <- column_squares(predictors$rest) / n * (used$x_scale / columns$size[used$used])^2
    is_distinct <- left > 1e-13
    if (!all(is_distinct)) {
      aliased <- predictor_names(x)[used$used[!is_distinct]]
      used <- predictor_scaling(columns, used$used[is_distinct], standardize)
      warn(
        "The columns of `keep` account for ", enumerate(aliased),
        ", so the data say nothing of its effect. It is reported as 0.",
        class = "slabep_aliased"
      )
      predictors <- project(x, used$used, columns$centre, used$x_scale, flat)
    }
  }
  y_size <- if (response$size > 0) check_magnitude(response$size, "y") else 1
  contrasts <- project(matrix(y), 1, response$centre, y_size, flat)
  spread <- sqrt(sum(contrasts$rest^2) / n)
  varies <- response$size > 0 && spread > 1e-13
  scaling <- c(scaling, used, list(
    names = predictor_names(x), named = !is.null(colnames(x)), standardize = standardize,
    y_scale = y_size * if (varies) spread else 1,
    y_sd = if (response$sd > 0) response$sd else y_size, log_jacobian = flat$log_jacobian,
    keep_sd = columns$sd[flat$keep]
  ))
  scaling$flat <- flat_map(flat, columns, scaling, predictors$top, y_size * contrasts$top)
  if (scaling$intercept) {
    scaling$flat <- with_intercept(
      scaling, columns$means %||% columns$centre, response$means %||% response$centre
    )
  }
  y <- drop(contrasts$rest) / if (varies) spread else Inf
  regression_problem(predictors$rest, y, scaling, n, flat = flat)
}

#' Refuse data with too few rows or no columns
#' @param rows,flat Integers. The second counts the columns with a flat prior.
#' @param columns Integer, for a fit that needs at least one.
#' @noRd
check_size <- function(rows, flat, columns = 1) {
  if (rows <= flat) {
    abort(
      "`x` has ", counted(rows, "row"), ". This fit needs at least ", counted(flat + 1, "row"), "."
    )
  }
  if (columns < 1) abort("`x` has no columns. This fit needs at least 1 column.")
}

#' Where each column is centred, and how much it varies about there
#' @param x Matrix, from [as_predictors()].
#' @param intercept Logical flag.
#' @param weights Numbers with mean 1, or `NULL`.
#' @param count Number. The observations that the rows stand for.
#' @return A list of `centre`, `size` (root mean square about it) and `sd`. Variation that is only
#'   rounding error counts as none.
#' @noRd
column_sizes <- function(x, intercept, weights = NULL, count = nrow(x)) {
  if (ncol(x) == 0) {
    return(list(centre = numeric(), size = numeric(), sd = numeric()))
  }
  moments <- if (is.matrix(x)) .Call(C_column_moments, x, weights) else sparse_moments(x, weights)
  if (!all(is.finite(moments$largest))) check_finite(x)
  spread <- ifelse(moments$spread > 4 * .Machine$double.eps * moments$largest, moments$spread, 0)
  centre <- if (intercept) moments$mean else numeric(ncol(x))
  list(
    centre = centre, size = Mod(complex(real = spread, imaginary = moments$mean - centre)),
    sd = spread * sqrt(count / max(count - 1, 1))
  )
}

#' As `call_column_moments()`, with a bound in place of the largest value
#' @param x A dgCMatrix.
#' @param weights Numbers with mean 1, or `NULL`.
#' @noRd
sparse_moments <- function(x, weights) {
  n <- nrow(x)
  column_means <- function(values) {
    x@x <- values * if (is.null(weights)) 1 else weights[x@i + 1]
    unname(Matrix::colSums(x)) / n
  }
  counts <- diff(x@p)
  mean <- column_means(x@x)
  zeros <- ifelse(counts == n, 0, pmax(1 - column_means(rep(1, length(x@x))), 0))
  variance <- column_means((x@x - rep(mean, counts))^2) + zeros * mean^2
  list(mean = mean, spread = sqrt(variance), largest = 100 * abs(mean))
}

#' Which predictors the engines see, and what each is divided by
#' @param columns List, from [column_sizes()].
#' @param candidates Integer vector. The columns that the prior is on, in the engines' order.
#' @param standardize Logical flag.
#' @noRd
predictor_scaling <- function(columns, candidates, standardize) {
  if (length(candidates) == 0) {
    return(list(used = integer(), x_sd = numeric(), x_scale = numeric(), x_common = 1))
  }
  used <- candidates[columns$size[candidates] > 0]
  if (length(used) == 0) {
    abort(
      "Every column of `x` is constant or accounted for by `keep`, so there is nothing to select."
    )
  }
  # Without an intercept a constant column is a real predictor, and its value is its scale.
  x_sd <- ifelse(columns$sd > 0, columns$sd, columns$size)[used]
  divisors <- if (standardize) x_sd else rep(1, length(used))
  sizes <- columns$size[used] / divisors
  common <- check_magnitude(max(sizes), "x") * sqrt(mean((sizes / max(sizes))^2))
  check_magnitude(range(x_sd), "x")
  list(used = used, x_sd = x_sd, x_scale = divisors * common, x_common = common)
}

#' Refuse units in which a variance would overflow or vanish
#' @param sizes Positive numbers.
#' @param name String. The argument's name.
#' @noRd
check_magnitude <- function(sizes, name) {
  extreme <- sizes[sizes < 1e-70 | sizes > 1e70]
  if (length(extreme) > 0) {
    abort(
      "`", name, "` varies on a scale of ", format(extreme[1], digits = 1),
      ", outside the range 1e-70 to 1e70 in which variances can be held. Rescale it."
    )
  }
  sizes
}

#' What an engine's coefficient of 1 is worth in the user's units, for each predictor used
#' @param scaling List, from [new_problem()].
#' @noRd
coefficient_units <- function(scaling) scaling$y_scale / scaling$x_scale

#' An engine's log evidence in the user's units
#' @param value Numeric vector.
#' @param problem List, from [new_problem()].
#' @noRd
user_evidence <- function(value, problem) {
  value - problem$n * log(problem$scaling$y_scale) + problem$scaling$log_jacobian
}

#' The problem with X'X, which puts EP in d-space
#' @param problem List, from [new_problem()].
#' @param control List, from [resolve_control()].
#' @noRd
with_gram <- function(problem, control) {
  if (is.null(problem$gram)) {
    x <- written_out(problem$x)
    problem$gram <- if (is.list(x)) design_cross(x, x) else .Call(C_gram, x, control)
  }
  problem
}

#' The problem with X'X, unless it has more predictors than rows
#' @param problem List, from [new_problem()].
#' @param control List, from [resolve_control()].
#' @noRd
with_gram_if_tall <- function(problem, control) {
  if (problem$d <= problem$n) with_gram(problem, control) else problem
}

#' The problem for `src/marginal`, with X'X where that saves more than it costs
#' @param problem List, from [new_problem()].
#' @param control List, from [resolve_control()].
#' @noRd
with_cheap_gram <- function(problem, control) {
  if (is_gram_cheap(problem$n, problem$d)) with_gram(problem, control) else problem
}

#' Whether X'X costs the sampler less than it saves
#' @param n,d Integer.
#' @noRd
is_gram_cheap <- function(n, d) d <= max(n, min(12 * n, 4096))

#' A square problem that has the same evidence as a wide one, when all predictors share a normal
#' prior
#' @param problem List, from [new_problem()].
#' @param control List, from [resolve_control()].
#' @return The problem itself if it is not wide, or rounding leaves no such problem.
#' @noRd
square_equivalent <- function(problem, control) {
  square <- if (is.null(problem$gram)) .Call(C_square_equivalent, problem, control)
  if (is.null(square)) {
    return(problem)
  }
  regression_problem(square$x, problem$y, problem$scaling, problem$n, gram = square$gram)
}
