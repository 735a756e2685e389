# From a formula and its data to a model frame and the predictors.

#' Give an error from R's formula tools this package's class
#' @param code Expression.
#' @param context String. What was being done.
#' @noRd
explained <- function(code, context) {
  withCallingHandlers(code, error = function(error) {
    if (!inherits(error, "slabep_error")) abort(context, ": ", conditionMessage(error), ".")
  })
}

#' A formula that finds in its caller what its own environment lacks, as after [update()]
#' @param formula A formula, or its text.
#' @param caller Environment.
#' @param columns Character. The names of the data.
#' @noRd
with_caller <- function(formula, caller, columns) {
  formula <- explained(stats::as.formula(formula, caller), "`formula` is not valid")
  if (length(formula) != 3) abort("`formula` needs a response, as in y ~ x.")
  home <- environment(formula) %||% globalenv()
  lost <- Filter(function(name) !exists(name, home), setdiff(all.names(formula), columns))
  found <- Filter(Negate(is.null), lapply(stats::setNames(nm = lost), defined_value, caller))
  environment(formula) <- if (length(found) > 0) list2env(found, parent = home) else home
  formula
}

#' The data of a formula: a plain data frame if it is any table, with its columns [decoded()]
#' @param data A data frame, matrix, list, environment or `NULL`.
#' @noRd
formula_data <- function(data) {
  if (inherits(data, "Matrix")) data <- as.matrix(data)
  if (is.matrix(data)) data <- as.data.frame(decoded(data))
  if (is.data.frame(data)) class(data) <- "data.frame"
  if (is.list(data)) {
    classed <- which(vapply(data, is.object, logical(1)))
    if (length(classed) > 0) data[classed] <- lapply(data[classed], decoded)
  }
  data
}

#' A formula that no longer mentions what it subtracts, which R would still read and check
#' @param formula A formula.
#' @param data Data frame.
#' @noRd
without_removed <- function(formula, data) {
  if (!"-" %in% all.names(formula)) {
    return(formula)
  }
  terms <- explained(stats::terms(formula, data = data, simplify = TRUE), "`formula` is not valid")
  stats::formula(terms)
}

#' Refuse columns that a formula would use but cannot tell apart
#' @param data A list of columns.
#' @param name String. The argument's name.
#' @param used Character. The names that it uses, with `"."` for all.
#' @noRd
check_column_names <- function(data, name, used) {
  given <- names(data)
  blank <- which(is.na(given) | !nzchar(given))
  if ("." %in% used && length(blank) > 0) {
    abort("Column ", blank[1], " of `", name, "` has an empty name. Name it, or leave it out.")
  }
  repeated <- unique(given[duplicated(given) & ("." %in% used | given %in% used)])
  if (length(repeated) > 0) {
    abort(
      "`", name, "` has more than one column called ", enumerate(repeated),
      ". Give each its own name, as with make.unique()."
    )
  }
}

#' Refuse the names under which a model frame keeps other things
#' @param given Character. The names of the data.
#' @param used Character.
#' @noRd
check_not_reserved <- function(given, used) {
  reserved <- c("(row)", "(plain)", "(weights)", "(offset)", "(Intercept)", strata_term)
  taken <- intersect(if ("." %in% used) given else used, reserved)
  if (length(taken) > 0) {
    abort("A formula cannot use a column that is called ", enumerate(taken), ". Rename it.")
  }
}

#' Name the variables that are absent or empty, as after reading a file with the wrong settings
#' @param formula A formula.
#' @param data Data frame.
#' @param keeps_missing Logical flag.
#' @noRd
check_variables <- function(formula, data, keeps_missing = FALSE) {
  used <- all.vars(formula)
  absent <- setdiff(used, c(".", names(data)))
  absent <- absent[!vapply(absent, exists, logical(1), environment(formula))]
  if (length(absent) > 0 && !any(c("$", "function") %in% all.names(formula))) {
    abort(
      "`data` has no ", enumerate(absent), ". Its columns are ",
      enumerate(strtrim(iconv(names(data), sub = "byte"), 60)), "."
    )
  }
  if (!"." %in% used) data <- data[intersect(used, names(data))]
  empty <- names(data)[vapply(data, function(column) all(is.na(column)), logical(1))]
  if (nrow(data) == 0) abort("`data` has no rows.")
  if (length(empty) > 0 && !keeps_missing) {
    abort("`data` has columns without any value: ", enumerate(empty), ". Leave them out.")
  }
}

#' The numeric columns that a formula takes only through `+ .`, if there are many
#'
#' R's formula tools take quadratic time and memory in the number of terms, so these go around them.
#'
#' @param formula A formula.
#' @param data Data frame or `NULL`.
#' @noRd
plain_columns <- function(formula, data) {
  adds_dot <- function(side) {
    operator <- if (is.call(side) && length(side) == 3) deparse(side[[1]])[1] else ""
    identical(side, quote(.)) ||
      switch(operator,
        "+" = adds_dot(side[[2]]) || adds_dot(side[[3]]), "-" = adds_dot(side[[2]]), FALSE
      )
  }
  has_one_dot <- sum(all.names(formula) == ".") == 1
  if (!is.data.frame(data) || !has_one_dot || !adds_dot(formula[[length(formula)]])) {
    return(character())
  }
  is_plain <- vapply(data, function(column) is.numeric(column) && is.null(dim(column)), logical(1))
  plain <- setdiff(names(data)[is_plain], all.vars(formula))
  if (length(plain) > 500) plain else character()
}

#' Refuse a formula whose interactions or levels would make too many columns
#' @param formula A formula.
#' @param data Data frame. Variables that it lacks count as one column.
#' @param limit Number. Gigabytes.
#' @noRd
check_expansion <- function(formula, data, limit) {
  widths <- vapply(data, FUN.VALUE = numeric(1), function(column) {
    if (is_text(column)) length(unique(column)) else NCOL(column)
  })
  width <- function(code) {
    total <- 0
    # A loop, since a sum of thousands of terms nests too deeply for recursion.
    while (is.call(code) && deparse1(code[[1]]) %in% c("+", "-", "(")) {
      if (length(code) == 3 && identical(code[[1]], quote(`+`))) total <- total + width(code[[3]])
      code <- code[[2]]
    }
    total + switch(if (is.call(code)) deparse1(code[[1]]) else deparse1(code),
      "." = sum(widths),
      ":" = , "*" = , "/" = , "%in%" = width(code[[2]]) * width(code[[3]]),
      "^" = sum(choose(width(code[[2]]), seq_len(if (is_number(code[[3]])) abs(code[[3]]) else 1))),
      max(widths[deparse1(code)], 1, na.rm = TRUE)
    )
  }
  columns <- width(formula[[3]])
  # R also keeps a table of variables by terms.
  variables <- if ("." %in% all.vars(formula)) length(data) else 0
  check_bytes(
    columns * (24 * nrow(data) + 12 * variables), limit,
    paste("The", format(signif(columns, 2), big.mark = ",", scientific = 9), "columns of `formula`")
  )
}

#' A frame of all the rows, whose variables from outside `data` are in the order of its rows
#' @param formula A formula.
#' @param data From [formula_data()].
#' @return A model frame, with the names that rows go by in its attribute `owners`.
#' @noRd
whole_frame <- function(formula, data) {
  frame <- explained(
    stats::model.frame(formula, data, na.action = NULL), "`formula` and `data` do not fit together"
  )
  variables <- as.list(attr(attr(frame, "terms"), "variables"))[-1]
  owners <- list(data = if (is.data.frame(data)) row_names(data))
  for (i in seq_along(frame)) {
    inside <- free_variables(variables[[i]]) %in% names(data)
    if (all(inside)) next
    ordered <- in_order(frame[[i]], names(frame)[i], owners)
    if (any(inside) && !identical(ordered, frame[[i]])) {
      abort("`", names(frame)[i], "` joins columns of `data` to values named in another order.")
    }
    frame[[i]] <- decoded(ordered)
    owners[[names(frame)[i]]] <- row_names(ordered)
  }
  structure(frame, owners = owners)
}

#' The rows of a frame that are to be fitted, with numbers for its classed predictors
#' @param frame A model frame.
#' @param subset An index, or `NULL`.
#' @param na_action A function, its name, or `NULL`.
#' @param keeps_missing Logical flag.
#' @noRd
chosen_rows <- function(frame, subset, na_action, keeps_missing = FALSE) {
  terms <- attr(frame, "terms")
  if (is.logical(subset)) subset <- in_order(subset, "subset", attr(frame, "owners"))
  if (!is.null(subset)) frame <- explained(frame[subset, , drop = FALSE], "`subset` is not valid")
  frame <- with_numbers(frame, c(names(frame)[1], "(weights)"))
  variables <- seq_len(length(attr(terms, "variables")) - 1)
  is_predictor <- seq_along(frame) %in% setdiff(variables, c(1, attr(terms, "offset"))) |
    names(frame) == "(plain)"
  whole <- frame[!(is_predictor & keeps_missing)]
  if (!is.null(na_action)) {
    kept <- explained(
      match.fun(na_action)(if (keeps_missing) whole else frame), "`na.action` refused the data"
    )
    frame <- if (keeps_missing) {
      structure(frame[rownames(kept), , drop = FALSE], na.action = attr(kept, "na.action"))
    } else {
      kept
    }
  }
  if (nrow(frame) == 0) abort("No row of `data` is left after `subset` and `na.action`.")
  if (nrow(frame) < nrow(whole)) {
    incomplete <- c(
      setdiff(names(whole)[vapply(whole, anyNA, logical(1))], "(plain)"),
      names(which(is.na(colSums(whole[["(plain)"]] %||% matrix(0)))))
    )
    inform(
      "Leaving out ", nrow(whole) - nrow(frame), " of ", nrow(whole),
      " rows, for missing values in ", enumerate(incomplete), ".",
      if (!keeps_missing && any(vapply(whole[is_predictor], anyNA, TRUE))) {
        " To use rows that lack only predictors, give slab() `missing = \"impute\"`."
      },
      class = "slabep_dropped_rows"
    )
  }
  has_unused <- function(column) is.factor(column) && any(tabulate(column, nlevels(column)) == 0)
  # The response's likelihood says which of its classes are empty.
  for (i in setdiff(which(vapply(frame, has_unused, logical(1))), 1)) {
    frame[[i]] <- frame[[i]][, drop = TRUE]
  }
  structure(frame, terms = terms)
}

#' A model frame whose factors have the given levels, even those without rows
#' @param frame A model frame.
#' @param levels Named list, or `NULL`.
#' @noRd
keeping_levels <- function(frame, levels) {
  for (name in names(levels)) {
    column <- frame[[name]]
    if (length(unique(column)) < length(levels[[name]]) && all(column %in% levels[[name]])) {
      frame[[name]] <- factor(as.character(column), levels[[name]], ordered = is.ordered(column))
    }
  }
  frame
}

#' A data frame whose dates, durations and other classed numbers are plain numbers
#' @param frame A model frame.
#' @param except Character. Columns that are read elsewhere.
#' @noRd
with_numbers <- function(frame, except = NULL) {
  for (name in setdiff(names(frame)[vapply(frame, is.object, logical(1))], except)) {
    column <- frame[[name]]
    if (has_numbers(column) && !is.logical(column)) frame[[name]] <- as_numbers(column, name)
  }
  frame
}

#' A model frame, checked for text that is not a usable factor
#' @param frame A model frame.
#' @noRd
check_frame <- function(frame) {
  check_text_columns(frame, "data")
  is_single <- function(column) is_text(column) && nlevels(as.factor(column)) < 2
  single <- names(Filter(is_single, frame[-1]))
  if (length(single) > 0) {
    abort("Only one level of ", enumerate(single), " is in the data. Leave it out of `formula`.")
  }
  frame
}

#' The predictors of a model frame, without the intercept
#' @param terms A terms object.
#' @param frame A model frame, perhaps with a matrix `(plain)`.
#' @param contrasts List or `NULL`.
#' @noRd
frame_predictors <- function(terms, frame, contrasts = NULL) {
  x <- explained(stats::model.matrix(terms, frame, contrasts), "The predictors cannot be built")
  is_predictor <- attr(x, "assign") > 0
  colnames(x) <- as_typed(colnames(x))
  structure(
    cbind(x[, is_predictor, drop = FALSE], frame[["(plain)"]]),
    assign = attr(x, "assign")[is_predictor], contrasts = attr(x, "contrasts")
  )
}
