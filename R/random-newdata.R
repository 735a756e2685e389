#' The labels of new rows, for each random term and any strata
#' @param fit A `slab` fit.
#' @param newdata A data frame or matrix of new rows, or `NULL` for those that were fitted.
#' @param random A named list, with the new rows' labels for each random term.
#' @param rows As in [effect_rows()].
#' @noRd
new_labels <- function(fit, newdata, random, rows) {
  terms <- as.list(fit$random$terms)
  if (!is.null(fit$family$strata)) terms[[strata_term]] <- list(by_name = FALSE)
  unknown <- setdiff(names(check_random_list(random)), names(terms))
  if (length(unknown) > 0) abort("The fit has no random term called ", enumerate(unknown), ".")
  Map(terms, as.character(names(terms)), f = function(term, name) {
    given <- random[[name]] %||% if (term$by_name) row_names(newdata)
    labels <- if (is.null(given)) {
      labels_in(newdata, name, fit, rows)
    } else {
      row_labels(given, paste0("random$", name), rows, row_names(newdata))
    }
    if (name != strata_term) report_new_levels(labels, term, name)
    labels
  })
}

#' A term's labels from the columns of new rows, or `NULL` if they lack them
#' @param newdata A data frame or matrix of new rows, or `NULL` for those that were fitted.
#' @param name String. The term's.
#' @param fit A `slab` fit.
#' @param rows As in [effect_rows()].
#' @noRd
labels_in <- function(newdata, name, fit, rows) {
  data <- if (is.list(newdata) || !is.null(fit$terms)) formula_data(newdata)
  parts <- fit$coding$bars[[name]] %||% list(as.name(name))
  if (all(unlist(lapply(parts, all.vars)) %in% names(data))) {
    bar_labels(list(parts), data, environment(fit$terms) %||% baseenv(), rows)[[1]]
  }
}

#' A new id is ordinary, but labels that are absent, or not in a covariance matrix, may be a slip
#' @param labels Factor or `NULL`.
#' @param term List, from [fitted_terms()].
#' @param name String.
#' @noRd
report_new_levels <- function(labels, term, name) {
  cause <- if (is.null(labels)) {
    paste0("`newdata` does not say which `", name, "` its rows are of")
  } else if (!is.null(term$root) && anyNA(match_labels(labels, term$levels))) {
    paste0("Some rows of `newdata` are not in the matrix `", name, "`")
  }
  if (!is.null(cause)) inform(cause, ", so they are taken as new.", class = "slabep_new_levels")
}
