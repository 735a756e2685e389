#' A prior whose `groups` and `odds` name columns, where they named a formula's terms
#' @param prior A `slab_prior`.
#' @param term_of Character: each column's term, named by the column; or `NULL` without a formula.
#' @param width Integer. The number of columns.
#' @noRd
with_terms <- function(prior, term_of, width) {
  if (!is.null(prior$groups)) {
    labels <- stats::setNames(prior$group_names[prior$groups], names(prior$groups))
    is_all <- identical(labels, "terms") && width > 1
    if (is_all && is.null(term_of)) {
      abort("`groups = \"terms\"` needs a formula. With a matrix, give each column a label.")
    }
    terms <- if (is_all) {
      term_of
    } else if (is.null(names(labels)) && length(labels) != width) {
      as_spelt(labels, term_of)
    }
    if (length(terms) > 0 && all(terms %in% term_of)) {
      prior <- with_groups(
        prior, term_of[term_of %in% terms & term_of %in% term_of[duplicated(term_of)]]
      )
    } else if (!is.null(prior$group_names)) {
      prior <- with_groups(prior, by_column(labels, term_of))
    }
  }
  prior <- with_smooth_groups(prior, term_of)
  prior$odds <- by_column(prior$odds, term_of)
  prior
}

#' A prior with some labels as its groups
#' @param prior A `slab_prior`.
#' @param labels Vector, as `groups` in [prior_spike_slab()]. With none, there are no groups.
#' @noRd
with_groups <- function(prior, labels) {
  prior$groups <- if (length(labels) > 0) {
    stats::setNames(match(labels, unique(labels)), names(labels))
  }
  prior$group_names <- if (length(labels) > 0) as.character(unique(labels))
  prior
}

#' Named values, with one that names a term given to each of its columns
#' @param values Vector or `NULL`.
#' @param term_of Character.
#' @noRd
by_column <- function(values, term_of) {
  given <- as_spelt(names(values), term_of)
  is_term <- given %in% term_of & !given %in% names(term_of)
  if (!any(is_term)) {
    return(values)
  }
  columns <- term_of[term_of %in% given[is_term]]
  c(values[!is_term], stats::setNames(values[match(columns, given)], names(columns)))
}

#' For each predictor that a fit uses, the number of its group, or its own
#' @param fit A `slab` fit.
#' @noRd
unit_of_predictors <- function(fit) {
  sizes <- align_prior(fit$prior, fit$scaling)$group_sizes %||% rep(1, length(fit$scaling$used))
  rep(seq_along(sizes), sizes)
}

#' For each of a fit's predictors, the label of its group, or its own name
#' @param fit A `slab` fit.
#' @noRd
group_names <- function(fit) {
  names <- fit$scaling$names
  labels <- if (!is.null(fit$prior$groups)) group_labels(fit$prior, names)
  known <- fit$prior$group_names %||% seq_len(max(labels, 0))
  replace(names, labels > 0, known[labels[labels > 0]])
}

#' A spike-and-slab prior in which each smooth's curve is a group, unless it has labels already
#' @param prior A `slab_prior`.
#' @param term_of Named character vector: each column's term, with the attribute `smooths`.
#' @noRd
with_smooth_groups <- function(prior, term_of) {
  is_labelled <- !is.null(prior$groups) && is.null(names(prior$groups))
  open <- term_of[term_of %in% attr(term_of, "smooths") & !names(term_of) %in% names(prior$groups)]
  if (prior$family != "spike_slab" || is_labelled || length(open) == 0) {
    return(prior)
  }
  labels <- stats::setNames(as.character(prior$group_names[prior$groups]), names(prior$groups))
  with_groups(prior, c(labels, open))
}
