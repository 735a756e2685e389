#' The views, checked, scaled and on the same samples
#' @param views A plain list of tables.
#' @param family `gaussian()` or `binomial()`, as objects or names, for all the views or as a list
#'   or vector with one for each.
#' @return A named list. Each view has `y`, all samples by the features `used`, less their `centre`
#'   and over their `scale`; `is_binary`; the names of all its `features`; the share `missing`; and
#'   the `dimnames` that it came with and the `rows` that those are.
#' @noRd
new_views <- function(views, family) {
  if (length(views) == 0) abort("`views` is empty.")
  labels <- element_names(names(views), length(views), "view")
  if (is.character(family) && (length(family) > 1 || !is.null(names(family)))) {
    family <- as.list(family)
  }
  if (is_plain_list(family) && any(grepl("linkfun[0-9]*$", names(family)))) {
    abort("c() takes family objects apart. Join those of `family` with list().")
  }
  family <- per_part(family, "family", labels, length(views), "view")
  views <- Map(
    function(label, y, family) within_part(label, new_view(y, family)), labels, views, family
  )
  samples <- match_samples(views)
  Map(views, samples$rows, f = function(view, rows) {
    y <- matrix(NA_real_, samples$count, ncol(view$y), dimnames = list(samples$names, NULL))
    y[rows, ] <- view$y
    c(replace(view, "y", list(y)), list(rows = rows))
  })
}

#' One view of a factor model, checked and scaled
#' @param y A matrix or data frame.
#' @param family A family, or `NULL`.
#' @noRd
new_view <- function(y, family) {
  if (is.data.frame(y) && !all(vapply(y, is_numeric_like, logical(1)))) {
    text <- y[!vapply(y, is_numeric_like, logical(1))]
    check_text_columns(text, "views")
    abort(
      "Some columns are not numeric: ", enumerate(names(text)), ". Convert them or leave them out."
    )
  }
  is_numbered <- is.data.frame(y) && is.integer(attr(y, "row.names"))
  y <- as_predictors(y, "views", dense = TRUE)
  if (nrow(y) < 2 || ncol(y) < 1) {
    abort_argument(y, "views", "tables of at least 2 rows and 1 column")
  }
  check_finite(y, "views", is.infinite)
  is_binary <- is_binary_view(y, family)
  if (!is_binary) warn_of_outliers(y, "views")
  sizes <- vapply(seq_len(ncol(y)), FUN.VALUE = numeric(2), function(j) {
    seen <- y[!is.na(y[, j]), j]
    if (length(seen) == 0) c(NA, 0) else unlist(column_sizes(matrix(seen), TRUE)[c("centre", "sd")])
  })
  used <- which(sizes[2, ] > 0)
  if (length(used) == 0) abort("No feature varies. Leave this view out.")
  if (is_binary) sizes[, used] <- 0:1
  scale <- check_magnitude(unname(sizes[2, used]), "views")
  list(
    y = scale_columns(sweep(y[, used, drop = FALSE], 2, sizes[1, used]), 1 / scale), used = used,
    centre = unname(sizes[1, ]), scale = scale, is_binary = is_binary,
    features = predictor_names(y, "feature"), missing = mean(is.na(y)), dimnames = dimnames(y),
    is_numbered = is_numbered
  )
}

#' Whether a view is modelled as binary
#' @param y A matrix or data frame.
#' @param family A family, or `NULL`.
#' @noRd
is_binary_view <- function(y, family) {
  other <- which(y != 0 & y != 1)
  if (is.null(family)) {
    return(length(other) == 0)
  }
  link <- tryCatch(check_family(family)$link, slabep_error = function(error) "")
  if (!link %in% c("identity", "logit")) {
    abort("`family` must be gaussian() or binomial(), with their default links.")
  }
  if (link == "logit" && length(other) > 0) {
    abort("A binomial view must hold only 0, 1 and NA, but this one has ", format(y[other[1]]), ".")
  }
  link == "logit"
}

#' All the samples of some views, and each view's rows among them
#' @param views List of results of [new_view()].
#' @return A list of the samples' `count` and `names`, and the `rows` that each view has of them.
#' @noRd
match_samples <- function(views) {
  given <- sample_names(views)
  counts <- vapply(views, function(view) nrow(view$y), integer(1))
  named <- Filter(Negate(is.null), given)
  if (any(lengths(given) == 0) || length(unique(named)) == 1) {
    if (any(counts != counts[1]) || length(unique(named)) > 1) {
      abort(
        enumerate(names(views)[lengths(given) == 0]),
        " has no row names, so samples are matched by ",
        "position, but the views' rows differ. Give every view row names, with samples as rows."
      )
    }
    return(
      list(count = counts[1], names = unlist(unname(named[1])), rows = lapply(counts, seq_len))
    )
  }
  for (label in names(views)) {
    samples <- given[[label]]
    if (anyDuplicated(samples)) {
      abort(
        "`", label, "` has more than one row called ",
        enumerate(unique(samples[duplicated(samples)])), "."
      )
    }
    if (!any(samples %in% unlist(given[names(views) != label]))) {
      abort(
        "`", label, "` shares no row name with another view; its first is `", samples[1],
        "`. Samples ",
        "must be rows, with the same names in every view."
      )
    }
  }
  all <- unique(unlist(given, use.names = FALSE))
  list(count = length(all), names = all, rows = lapply(given, match, all))
}

#' Each view's row names, or `NULL` where they are only the numbers that sorting a table leaves
#' @param views List of results of [new_view()].
#' @noRd
sample_names <- function(views) {
  given <- lapply(views, function(view) rownames(view$y))
  is_sorted <- vapply(views, FUN.VALUE = logical(1), function(view) {
    view$is_numbered && setequal(rownames(view$y), seq_len(nrow(view$y)))
  })
  same_count <- all(lengths(given) %in% c(0, nrow(views[[1]]$y)))
  if (any(is_sorted) && length(unique(given)) > 1 && same_count) {
    warn(
      enumerate(names(views)[is_sorted]), " has row numbers out of order, which are not names, so ",
      "samples are matched by position. Give the views row names to match by those."
    )
    given[is_sorted] <- list(NULL)
  }
  given
}
