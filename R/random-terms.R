# Reading `random`. A term is a list of each row's `labels`, as a factor; any `covariance` of those
# labels; and whether they are the rows' own names (`by_name`).

#' The random terms of some rows, as a named list of class `slab_random`
#' @param random As in [slab()], or such a result.
#' @param rows Integer. The number of rows.
#' @param names Character, or `NULL`. The rows' names.
#' @param labels Named list of factors. Those of a formula's terms, to which `random` may give a
#'   covariance.
#' @noRd
as_random <- function(random, rows, names, labels = list()) {
  if (inherits(random, "slab_random")) {
    return(random)
  }
  terms <- lapply(labels, function(own) list(labels = own))
  for (name in names(check_random_list(random))) {
    value <- random[[name]]
    argument <- if (name == strata_term) "strata" else paste0("random$", name)
    terms[[name]] <- if (NCOL(value) > 1) {
      covariance_term(as_covariance(value, argument), argument, labels[[name]], rows, names)
    } else if (name %in% names(labels)) {
      abort("`", name, "` is a random term of both `formula` and `random`. Give it once.")
    } else {
      list(labels = row_labels(value, argument, rows, names))
    }
  }
  if (length(terms) > 0) structure(terms, class = "slab_random")
}

# Strata are labels too, and go with the random terms under this name until a fit parts them.
strata_term <- "strata()"

#' @inheritParams slab
#' @noRd
with_strata <- function(random, strata) {
  if (is.null(strata)) {
    return(random)
  }
  if (inherits(random, "slab_random")) {
    abort("With a formula, write the strata in it, as `strata(g)`.")
  }
  c(check_random_list(random), stats::setNames(list(strata), strata_term))
}

#' @inheritParams as_random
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

#' A label for each row, as a factor whose levels do not depend on how the labels were stored
#' @param values A vector, or a table of one column.
#' @param argument String. Whose they are.
#' @inheritParams as_random
#' @noRd
row_labels <- function(values, argument, rows, names = NULL) {
  values <- in_order(values, argument, list(x = names))
  if (is.data.frame(values)) values <- values[[1]]
  if (!is.atomic(values) || NROW(values) != rows || NCOL(values) != 1) {
    abort_argument(values, argument, "a label for each of the ", counted(rows, "row"))
  }
  values <- decoded(values)
  text <- if (is.double(values) && !is.object(values)) {
    replace(sprintf("%.15g", values), is.na(values), NA)
  } else {
    as.character(values)
  }
  factor(unname(text), unique(text[order(values)]))
}

#' @param covariance Matrix, from [as_covariance()].
#' @param labels Factor, or `NULL` if the matrix is of the rows themselves.
#' @inheritParams row_labels
#' @noRd
covariance_term <- function(covariance, argument, labels, rows, names) {
  known <- rownames(covariance)
  wanted <- if (is.null(labels)) names else levels(labels)
  if (is.null(labels) && !any(wanted %in% known)) {
    if (nrow(covariance) != rows) {
      abort(
        "`", argument, "` has ", counted(nrow(covariance), "row"), " but the data have ", rows,
        ", and they have no names in common. Give both the same row names."
      )
    }
    rownames(covariance) <- seq_len(rows)
    return(list(labels = factor(seq_len(rows)), covariance = covariance))
  }
  absent <- setdiff(wanted, known)
  if (length(absent) > 0) {
    abort("`", argument, "` has no row named ", enumerate(absent, "\""), ". It is matched by name.")
  }
  list(
    labels = labels %||% factor(names, unique(names)), covariance = covariance,
    by_name = is.null(labels)
  )
}

#' A symmetric matrix with a mean diagonal of 1, from one as people save it
#' @param value A matrix, a Matrix or a data frame. It may start with columns of ids, of which the
#'   last names its rows, and may have zeros or `NA` in one triangle.
#' @inheritParams row_labels
#' @noRd
as_covariance <- function(value, argument) {
  names <- covariance_names(value, argument)
  if (ncol(value) > nrow(value)) value <- as.data.frame(value)[-seq_len(ncol(value) - nrow(value))]
  place <- match(make.names(names), make.names(colnames(value)))
  value <- unname(as_predictors(value, argument, dense = TRUE))
  if (length(place) > 0 && is_key(place)) value <- value[, place]
  value <- both_triangles(value)
  check_finite(value, argument)
  size <- mean(diag(value))
  if (any(diag(value) <= 0) || max(abs(value - t(value))) > 0.05 * size) {
    abort("`", argument, "` must be symmetric, with a positive diagonal, as a covariance is.")
  }
  `rownames<-`((value + t(value)) / (2 * size), names)
}

#' The names of a covariance matrix's rows, or `NULL`
#' @inheritParams as_covariance
#' @noRd
covariance_names <- function(value, argument) {
  ids <- ncol(value) - nrow(value)
  if (!ids %in% 0:2) {
    abort(
      "`", argument, "` has ", counted(nrow(value), "row"), " and ", counted(ncol(value), "column"),
      ". It must be a label for each row, or a square covariance matrix."
    )
  }
  names <- if (ids > 0) {
    as.character(row_labels(as.data.frame(value)[[ids]], argument, nrow(value)))
  } else {
    # R numbers the columns of a file that has no header.
    row_names(value) %||% if (!identical(colnames(value)[1], "V1")) colnames(value)
  }
  if (!is.null(names) && !is_key(names)) {
    abort("`", argument, "` has repeated or missing row names.")
  }
  names
}

#' @param value A square matrix.
#' @noRd
both_triangles <- function(value) {
  for (side in list(upper.tri(value), lower.tri(value))) {
    if (all(is.na(value[side]) | value[side] == 0)) value[side] <- t(value)[side]
  }
  value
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
#' @inheritParams random_rows
#' @return For each, its `levels` and each row's `index` among them; with a covariance also the
#'   `root`, and the share of each level's variance that is `spare` of it.
#' @noRd
fitted_terms <- function(random) {
  Map(random, names(random), f = function(term, name) {
    labels <- droplevels(term$labels)
    if (anyNA(labels)) {
      abort("`random$", name, "` has no label for row ", which(is.na(labels))[1], ".")
    }
    if (nlevels(labels) < 2) abort("The random term `", name, "` has only one level. Leave it out.")
    levels <- rownames(term$covariance) %||% levels(labels)
    own <- list(levels = levels, index = match(labels, levels), by_name = isTRUE(term$by_name))
    c(own, if (!is.null(term$covariance)) covariance_root(term$covariance, unique(own$index), name))
  })
}

#' @param covariance Matrix.
#' @param seen Integer vector. The levels that are fitted, whose effects predict the others'.
#' @param name String. The term's.
#' @noRd
covariance_root <- function(covariance, seen, name) {
  shape <- eigen(covariance[seen, seen], symmetric = TRUE)
  if (-sum(pmin(shape$values, 0)) > 0.1 * sum(shape$values)) {
    abort("`random$", name, "` is further from positive semidefinite than rounding could make it.")
  }
  # Rounding that made some values negative made others positive by as much.
  is_real <- shape$values > max(-min(shape$values), 1e-8 * shape$values[1])
  root <- product(
    unname(covariance[, seen]),
    t(scale_columns(shape$vectors[, is_real, drop = FALSE], shape$values[is_real]^-0.5))
  )
  list(root = root, spare = replace(pmax(diag(covariance) - rowSums(root^2), 0), seen, 0))
}
