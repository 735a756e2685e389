# Reading `random`. A term is a list of each row's `labels`, as a factor; any `covariance` of those
# labels; and whether they are the rows' own names (`by_name`).

#' The random terms of some rows, as a named list of class `slab_random`
#' @param random As in [slab()], or such a result.
#' @param rows Integer. The number of rows.
#' @param names Character, or `NULL`. The rows' names.
#' @param labels Named list of factors. Those of a formula's terms, to which `random` may give a
#'   covariance.
#' @param data A formula's list of columns, or `NULL`.
#' @param limit Number. Gigabytes.
#' @noRd
as_random <- function(random, rows, names, labels = list(), data = NULL, limit = Inf) {
  if (inherits(random, "slab_random")) {
    return(random)
  }
  terms <- lapply(labels, function(values) list(labels = values))
  for (given in names(check_random_list(random))) {
    value <- random[[given]]
    name <- as_spelt(given, names(labels))
    argument <- if (name == strata_term) "strata" else paste0("random$", given)
    terms[[name]] <- if (NCOL(value) > 1) {
      covariance <- as_covariance(value, argument, limit)
      covariance_term(covariance, argument, labels[[name]], rows, names, data, given)
    } else {
      labelled_term(value, argument, rows, names, is_taken = name %in% names(labels))
    }
  }
  for (name in names(terms)) warn_about_spellings(valid_text(levels(terms[[name]]$labels)), name)
  if (length(terms) > 0) structure(terms, class = "slab_random")
}

#' A term of labels alone
#' @param values A vector, or a table of one column.
#' @param argument String.
#' @param rows Integer.
#' @param names Character, or `NULL`.
#' @param is_taken Logical. Whether the formula has this term too.
#' @noRd
labelled_term <- function(values, argument, rows, names, is_taken) {
  if (!is.atomic(values) && !is.data.frame(values)) {
    abort_argument(values, argument, "a label for each row, or a covariance matrix")
  }
  if (is_taken) abort("`", argument, "` is also a term of `formula`. Give it once.")
  list(labels = row_labels(values, argument, rows, names))
}

#' [as_random()] for a matrix `x`, with any strata that are given or that `y` carries, as glmnet's
#' does
#' @param random A named list, or `NULL`.
#' @param strata A vector, or `NULL`.
#' @param x A numeric matrix with one row a sample and one column a predictor, a data frame of
#'   numeric columns, or any matrix of the package Matrix.
#' @param y A numeric vector with one value for each row of `x`.
#' @param limit Number.
#' @noRd
matrix_random <- function(random, strata, x, y, limit) {
  random <- with_strata(random, strata %||% attr(y, "strata"))
  as_random(random, nrow(x), rownames(x) %||% row_names(y), limit = limit)
}

# Strata are labels too, and go with the random terms under this name until a fit parts them.
strata_term <- "strata()"

#' The `random` argument, with any strata among its terms
#' @param random A named list, or `NULL`.
#' @param strata A vector, or `NULL`.
#' @noRd
with_strata <- function(random, strata) {
  if (is.null(strata) || inherits(random, "slab_random")) {
    return(random)
  }
  c(check_random_list(random), stats::setNames(list(strata), strata_term))
}

#' The `random` argument, checked to be a named list
#' @param random As in [slab()], or such a result.
#' @noRd
check_random_list <- function(random) {
  is_named <- is.list(random) && is_key(names(random)) && all(nzchar(names(random)))
  if (length(random) > 0 && !is_named) {
    abort(
      "`random` must be a list with a name for each element, such as `list(id = id)`, not ",
      describe(random), ". In a formula, write `(1 | id)`."
    )
  }
  random
}

#' The terms of some of the rows
#' @param random List or `NULL`, from [as_random()].
#' @param rows Positions, or a logical vector.
#' @noRd
random_rows <- function(random, rows) {
  for (name in names(random)) random[[name]]$labels <- random[[name]]$labels[rows]
  random
}

#' The terms as a problem holds them
#'
#' A term's effects are its `root` times independent ones, which have its variance. Without a
#' covariance there is no root, and they are the effects themselves.
#'
#' @param random List or `NULL`, from [as_random()].
#' @return For each, its `levels` and each row's `index` among them; with a covariance also the
#'   parts of [covariance_root()].
#' @noRd
fitted_terms <- function(random) {
  Map(random, names(random), f = function(term, name) {
    labels <- droplevels(term$labels)
    if (anyNA(labels)) {
      abort("`random$", name, "` has no label for row ", which(is.na(labels))[1], ".")
    }
    if (nlevels(labels) < 2) abort("The random term `", name, "` has only one level. Leave it out.")
    levels <- rownames(term$covariance) %||% levels(labels)
    index <- match_labels(labels, levels)
    indexed <- list(levels = levels, index = index, by_name = isTRUE(term$by_name))
    c(indexed, if (!is.null(term$covariance)) covariance_root(term$covariance, index, name))
  })
}

#' A root of a covariance matrix whose columns are orthogonal over the fitted rows
#' @param covariance Matrix.
#' @param index Integer vector. The fitted rows' levels, whose effects predict the others'.
#' @param name String. The term's.
#' @return A list: the `root`; the share of each level's variance that is `spare` of it; and if no
#'   level has two rows, the `rotation` of [rotated_rows()].
#' @noRd
covariance_root <- function(covariance, index, name) {
  seen <- unique(index)
  weights <- sqrt(tabulate(match(index, seen)))
  weighted <- scale_columns(unname(covariance[, seen]), weights)
  shape <- eigen(weights * weighted[seen, ], symmetric = TRUE)
  if (-sum(pmin(shape$values, 0)) > 0.1 * sum(shape$values)) {
    abort("`random$", name, "` is further from positive semidefinite than rounding could make it.")
  }
  root <- product(weighted, t(whitening_vectors(shape)))
  list(
    root = root, spare = replace(pmax(diag(covariance) - rowSums(root^2), 0), seen, 0),
    rotation = if (!anyDuplicated(index)) shape$vectors
  )
}

#' The eigenvectors whose values are more than rounding error, each over the root of its value
#' @param shape List, from `eigen()`.
#' @noRd
whitening_vectors <- function(shape) {
  # Rounding that made some values negative made others positive by as much.
  is_real <- shape$values > max(-min(shape$values), 1e-8 * shape$values[1])
  scale_columns(shape$vectors[, is_real, drop = FALSE], shape$values[is_real]^-0.5)
}
