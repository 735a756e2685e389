#' A prior for the predictors that the engines see: one entry of `odds` each, or the `group_sizes`
#' @param prior A `slab_prior`.
#' @param scaling List, from [new_problem()].
#' @noRd
align_prior <- function(prior, scaling) {
  labels <- if (!is.null(prior$groups)) group_labels(prior, scaling$names)
  if (!is.null(prior$odds)) prior$odds <- predictor_odds(prior, scaling$names, labels)[scaling$used]
  if (!is.null(labels)) prior$group_sizes <- as.double(rle(labels[scaling$used])$lengths)
  prior
}

#' Each predictor's odds, which are those given for any member of its group or for the group itself
#' @param prior A `slab_prior` with `odds`.
#' @param names Character. All the predictors.
#' @param labels Integer vector, from [group_labels()], or `NULL`.
#' @noRd
predictor_odds <- function(prior, names, labels) {
  odds <- prior$odds
  if (length(dim(odds)) > 1) abort_argument(odds, "odds", "a vector for slab()")
  is_group <- names(odds) %in% setdiff(prior$group_names, names)
  if (any(is_group)) {
    names(odds)[is_group] <- names[match(match(names(odds)[is_group], prior$group_names), labels)]
  }
  position <- match_entries("odds", names(odds), length(odds), names, "predictor")
  labels <- labels %||% seq_along(names)
  all <- c(odds, 1)[match(labels, labels[position], length(odds) + 1)]
  clashes <- position[all[position] != odds]
  if (length(clashes) > 0) {
    abort(
      "`odds` differ within the group of ", enumerate(names[clashes[1]]),
      ". Give each group one value."
    )
  }
  unname(all)
}

#' Each predictor's group as a positive number, or a negative one of its own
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
