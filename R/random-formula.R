# A formula's random intercepts. Its `bars` are a named list with, for each term, the expressions
# whose values together are a row's label.

#' A formula without its terms such as `(1 | id)` and `strata(g)`, and their `bars`
#' @param formula A formula.
#' @noRd
split_bars <- function(formula) {
  bars <- list()
  others <- list()
  code <- formula[[3]]
  # A loop, since a sum of thousands of terms nests too deeply for recursion.
  while (any(c("|", "||", "strata") %in% all.names(code))) {
    is_sum <- is.call(code) && length(code) == 3 && deparse1(code[[1]]) %in% c("+", "-")
    term <- if (is_sum) code[[3]] else code
    is_added <- !is_sum || deparse1(code[[1]]) == "+"
    if (is_added && (is_bar(term) || is_strata(term, formula))) {
      if (is_bar(term)) {
        bars <- c(bar_terms(term[[2]]), bars)
      } else {
        bars[[strata_term]] <- c(as.list(term)[-1], bars[[strata_term]])
      }
      if (!is_sum) code <- 1
    } else if (is_sum) {
      others <- c(list(code[-2]), others)
    }
    if (!is_sum) break
    code <- code[[2]]
  }
  formula[[3]] <- Reduce(
    function(left, next_one) as.call(list(next_one[[1]], left, next_one[[2]])), others, code
  )
  list(formula = formula, bars = bars[!duplicated(names(bars))])
}

is_bar <- function(term) {
  is.call(term) && identical(term[[1]], quote(`(`)) && is.call(term[[2]]) &&
    deparse1(term[[2]][[1]]) %in% c("|", "||")
}

is_strata <- function(term, formula) {
  is.call(term) && deparse1(term[[1]]) %in% c("strata", "survival::strata") && length(term) > 1 &&
    is.null(names(term)) && !is_users_function("strata", formula)
}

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
#' @inheritParams with_bars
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
    factor(text, unique(text[do.call(order, labels)]))
  })
}
