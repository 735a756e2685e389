#' A prior for the predictors that the engines see: one entry of `odds` each, or the `group_sizes`
#' @param prior A `slab_prior`.
#' @param scaling List, from [new_problem()].
#' @noRd
align_prior <- function(prior, scaling) {
  if (!is.null(prior$odds)) {
    if (length(dim(prior$odds)) > 1) abort_argument(prior$odds, "odds", "a vector for slab()")
    position <- match_entries(
      "odds", names(prior$odds), length(prior$odds), scaling$names, "predictor"
    )
    prior$odds <- replace(rep(1, length(scaling$names)), position, prior$odds)[scaling$used]
  }
  if (!is.null(prior$groups)) {
    prior$group_sizes <- as.double(rle(group_labels(prior, scaling$names)[scaling$used])$lengths)
  }
  prior
}

#' @param prior A `slab_prior` with `groups`.
#' @param names Character. All the predictors.
#' @noRd
group_labels <- function(prior, names) {
  position <- match_entries("groups", names(prior$groups), length(prior$groups), names, "predictor")
  replace(-seq_along(names), position, prior$groups)
}

#' The order of the columns that puts each group together
#' @param prior A `slab_prior`.
#' @param x Matrix.
#' @noRd
engine_order <- function(prior, x) {
  if (is.null(prior$groups)) seq_len(ncol(x)) else order(group_labels(prior, predictor_names(x)))
}

#' Where each entry of an argument belongs along one dimension
#' @param name String. The argument's name.
#' @param given Character or `NULL`. The entries' names.
#' @param count Integer. Their number.
#' @param known Character. What they may name.
#' @param noun String. What those are.
#' @noRd
match_entries <- function(name, given, count, known, noun) {
  if (identical(given, known) || (is.null(given) && count == length(known))) {
    return(seq_along(known))
  }
  if (is.null(given)) {
    abort(
      "`", name, "` is for ", counted(count, noun), " but there are ", length(known),
      ". Give all, or name them."
    )
  }
  given <- as_spelt(given, known)
  wrong <- unique(c(setdiff(given, known), given[duplicated(given)]))
  if (length(wrong) > 0) {
    abort(
      "`", name, "` must name each ", noun, " at most once, and nothing else, but names ",
      enumerate(wrong), "."
    )
  }
  match(given, known)
}
