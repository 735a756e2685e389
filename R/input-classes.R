#' A response of two classes, read as by [glm()]
#' @param y Zeros and ones, logicals, a factor or text.
#' @param rows Integer. The number of rows.
#' @param counted Logical vector. The rows that count.
#' @return A list: the `signs`, 1 for the second class and -1 for the first, and the two `classes`
#'   in the type of `y`.
#' @noRd
as_classes <- function(y, rows, counted = TRUE) {
  if (NCOL(y) > 1) {
    abort("`y` must have one class a row. Give counts as `weights` of a row for each class.")
  }
  if (is.data.frame(y)) y <- unlist(y, use.names = FALSE)
  if (is_text(y)) y <- factor(y)
  codes <- as_row_values(if (is.factor(y)) as.integer(y) else y, "y", rows)
  classes <- sort(unique(codes))
  shown <- unname(drop(y)[match(classes, codes)])
  if (length(classes) > 2 || !any(is.factor(y), all(classes %in% 0:1))) {
    abort(
      "`y` must have two classes, as 0 and 1, logicals or a factor, but has ",
      enumerate(strtrim(encodeString(as.character(shown)), 20), "\""),
      if (length(classes) > 2) ". Merge or drop the others." else ". Make it a factor."
    )
  }
  if (length(unique(codes[counted])) < 2) {
    abort("`y` has only one class in the rows that are fitted. A classifier needs rows of both.")
  }
  list(signs = ifelse(codes == classes[2], 1, -1), classes = shown)
}

#' The rows to fit, each as often as its weight says
#' @param weights Non-negative numbers, or `NULL`.
#' @param rows Integer. The number of rows.
#' @noRd
repeated_rows <- function(weights, rows) {
  if (any(weights != round(weights %||% 0)) || sum(weights) > 1e8) {
    abort(
      "For classes, `weights` count how often each row was seen, so they must be whole numbers ",
      "with a sum of at most 1e8."
    )
  }
  rep.int(seq_len(rows), weights %||% rep(1, rows))
}

# The prior variance of the intercept and of each standardized `keep` coefficient. A flat prior
# would have no posterior under the step likelihood, or if `keep` separates the classes.
flat_variance <- 100

#' The checked, scaled classification that the engines see
#' @param signs,offset Numeric vectors.
#' @param family List, from [check_family()].
#' @inheritParams new_problem
#' @return As [new_problem()], but no column is projected out, and `y` is the offset. `flat` holds
#'   the scaled flat `columns`, and `to_user` and `centring`, which lead from their coefficients
#'   and from the others to the user's flat coefficients.
#' @noRd
binary_problem <- function(x, signs, offset, family, intercept, standardize, keep) {
  n <- nrow(x)
  check_size(n, ncol(x), intercept + length(keep))
  columns <- column_sizes(x, intercept)
  basis <- flat_basis(x, columns, keep, intercept, NULL)$columns
  used <- predictor_scaling(columns, setdiff(seq_len(ncol(x)), keep), standardize)
  shift <- columns$centre[used$used] / used$x_scale
  design <- if (is.matrix(x)) {
    .Call(C_scale_columns, x, as.double(used$used), columns$centre[used$used], used$x_scale, FALSE)
  } else {
    new_design(
      scale_columns(x[, used$used, drop = FALSE], 1 / used$x_scale), matrix(1, n), matrix(shift)
    )
  }
  to_user <- diag(1 / c(rep(1, intercept), columns$size[keep]), ncol(basis))
  if (intercept) to_user[1, -1] <- -columns$centre[keep] / columns$size[keep]
  scaling <- c(used, list(
    intercept = intercept, rows = n, mean_weight = 1, names = predictor_names(x),
    named = !is.null(colnames(x)), standardize = standardize, y_scale = 1, y_sd = 1,
    log_jacobian = 0, flat = list(keep = keep)
  ))
  problem <- c(assemble_problem(design, offset, scaling), list(
    family = family, signs = signs,
    flat = list(
      columns = basis, to_user = to_user,
      centring = outer(seq_len(ncol(basis)) <= intercept, -shift)
    )
  ))
  problem$whole <- assemble_problem(design_bind(design, basis), offset, NULL)
  problem
}

#' The flat coefficients given the others, as [flat_map()] and [with_intercept()] would have them
#' @param flat List of `mean`, `loading` and `root`, for the scaled flat columns. A sampler's also
#'   has `cross`, the covariance of their scatter with the other coefficients.
#' @param problem List, from [binary_problem()].
#' @noRd
binary_flat_map <- function(flat, problem) {
  flat <- lapply(flat, function(part) problem$flat$to_user %*% part)
  flat$mean <- drop(flat$mean)
  flat$loading <- flat$loading + problem$flat$centring
  c(problem$scaling$flat, flat)
}
