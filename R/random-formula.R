# A formula's random intercepts. Its `bars` are a named list with, for each term, the expressions
# whose values together are a row's label.

#' A formula without its terms such as `(1 | id)` and `strata(g)`, and their `bars`
#' @param formula A formula.
#' @noRd
split_bars <- function(formula) {
  code <- formula[[3]]
  later <- list()
  # A loop, since a sum of thousands of terms nests too deeply for recursion.
  while (is_sum(code) && any(c("|", "||", "strata") %in% all.names(code))) {
    later <- c(list(code[-2]), later)
    code <- code[[2]]
  }
  signs <- c("+", vapply(later, function(code) deparse1(code[[1]]), ""))
  terms <- c(list(code), lapply(later, `[[`, 2))
  are_bars <- signs == "+" & vapply(terms, is_bar, TRUE)
  are_strata <- signs == "+" & vapply(terms, is_strata, TRUE, formula)
  bars <- do.call(c, lapply(terms[are_bars], function(term) bar_terms(term[[2]])))
  bars <- as.list(bars[!duplicated(names(bars))])
  bars[[strata_term]] <- do.call(c, lapply(terms[are_strata], strata_parts))
  is_fixed <- !are_bars & !are_strata
  code <- if (is_fixed[1]) code else 1
  for (k in setdiff(which(is_fixed), 1)) code <- call(signs[k], code, terms[[k]])
  formula[[3]] <- code
  list(formula = formula, bars = bars)
}

#' Whether some code is a sum or a difference
#' @param code An expression.
#' @noRd
is_sum <- function(code) is.call(code) && length(code) == 3 && deparse1(code[[1]]) %in% c("+", "-")

#' Whether a term of a formula is a random one, such as `(1 | id)`
#' @noRd
is_bar <- function(term) {
  is.call(term) && identical(term[[1]], quote(`(`)) && is.call(term[[2]]) &&
    deparse1(term[[2]][[1]]) %in% c("|", "||")
}

#' Whether a term of a formula is `strata()`
#' @param formula A formula.
#' @noRd
is_strata <- function(term, formula) {
  is.call(term) && deparse1(term[[1]]) %in% c("strata", "survival::strata") && length(term) > 1 &&
    !is_users_function("strata", formula)
}

#' The variables of a call of `strata()`, without its options for how their labels are written
#' @param term A call.
#' @noRd
strata_parts <- function(term) {
  parts <- as.list(term)[-1]
  if ("na.group" %in% names(parts)) {
    abort(
      "`strata()` does not take `na.group` here. Make the missing values a level, as with addNA().",
      class = "slabep_special_term"
    )
  }
  unname(parts[!seq_along(parts) %in% which(names(parts) %in% c("shortlabel", "sep"))])
}

#' The variables of each random intercept that a bar stands for
#' @param bar A call, such as `1 | a/b`.
#' @noRd
bar_terms <- function(bar) {
  if (!identical(bar[[2]], 1)) {
    abort(
      "`(", deparse1(bar), ")` in `formula` asks for a random slope, and slabep fits only random ",
      "intercepts, as in `(1 | ", deparse1(bar[[3]]),
      ")`. For a logical \"or\", write it inside I().", class = "slabep_special_term"
    )
  }
  terms <- explained(stats::terms(eval(call("~", bar[[3]]))), "A random term is not valid")
  variables <- as.list(attr(terms, "variables"))[-1]
  lapply(stats::setNames(nm = attr(terms, "term.labels")), function(label) {
    variables[attr(terms, "factors")[, label] > 0]
  })
}

#' A formula with its bars again
#' @param formula A formula.
#' @param bars List.
#' @noRd
with_bars <- function(formula, bars) {
  for (label in names(bars)) {
    term <- if (label == strata_term) {
      as.call(c(quote(strata), bars[[label]]))
    } else {
      bquote((1 | .(str2lang(label))))
    }
    formula[[3]] <- call("+", formula[[3]], term)
  }
  formula
}

#' The labels of some rows, as a factor for each term
#' @param bars List.
#' @param data From [formula_data()].
#' @param home Environment.
#' @param rows Integer. The number of rows.
#' @noRd
bar_labels <- function(bars, data, home, rows) {
  lapply(bars, function(parts) {
    labels <- lapply(parts, function(code) {
      values <- explained(eval(code, data, home), "A random term does not fit the data")
      row_labels(values, deparse1(code), rows)
    })
    text <- do.call(paste, c(labels, sep = ":"))
    text[Reduce(`|`, lapply(labels, is.na))] <- NA
    if (anyDuplicated(text[!duplicated(list2DF(lapply(labels, as.integer)))], incomparables = NA)) {
      abort(
        "Different levels of `", paste(vapply(parts, deparse1, ""), collapse = ":"),
        "` would have the same label, since its parts' labels hold \":\". Replace that in them."
      )
    }
    factor(text, unique(text[do.call(order, labels)]))
  })
}
