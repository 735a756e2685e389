# nolint start: object_name_linter. A method of slab(), with the arguments of lm().

#' @rdname slab
#' @param formula A formula, as for [lm()]. It may have factors, interactions, [poly()] and
#'   [offset()].
#' @param data A data frame that holds its variables.
#' @param subset,na.action Which rows to use, and what to do with missing values, as for [lm()].
#' @export
slab.formula <- function(formula, data = NULL, ..., weights = NULL, offset = NULL, keep = NULL,
                         subset, na.action) {
  # nolint end
  call <- match.call()
  if (is.matrix(data)) data <- as.data.frame(data)
  plain <- plain_columns(formula, data)
  narrow <- if (length(plain) > 0) data[setdiff(names(data), plain)] else data
  if (is.data.frame(data)) {
    formula <- without_removed(formula, narrow)
    check_variables(formula, data)
  }
  request <- call[c(1, match(c("subset", "na.action", "weights", "offset"), names(call), 0))]
  request[[1]] <- quote(stats::model.frame)
  request[c("formula", "drop.unused.levels")] <- list(formula, TRUE)
  request$data <- narrow
  if (length(plain) > 0) request$plain <- as_predictors(data[plain], "data")
  frame <- explained(eval(request, parent.frame()), "`formula` and `data` do not fit together")
  terms <- attr(frame, "terms")
  check_frame(frame)

  x <- frame_predictors(terms, frame)
  term_of <- c(attr(terms, "term.labels")[attr(x, "assign")], plain)
  if (is.character(keep)) keep <- c(colnames(x)[term_of %in% keep], setdiff(keep, term_of))
  fit_rows <- function(..., intercept = TRUE) {
    slab.default(
      x, stats::model.response(frame), ...,
      weights = stats::model.weights(frame), offset = stats::model.offset(frame), keep = keep,
      intercept = check_flag(intercept, "intercept") && attr(terms, "intercept") == 1
    )
  }
  fit <- fit_rows(...)
  fit$call <- recorded_call(call, "slab")
  fit$has_offset <- "(offset)" %in% names(frame)
  fit$terms <- detach_terms(terms, names(data))
  fit$coding <- list(
    levels = stats::.getXlevels(terms, frame), contrasts = attr(x, "contrasts"), plain = plain
  )
  fit$na.action <- attr(frame, "na.action")
  fit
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

#' Name the variables that are absent or empty, as after reading a file with the wrong settings
#' @param formula A formula.
#' @param data Data frame.
#' @noRd
check_variables <- function(formula, data) {
  used <- all.vars(formula)
  absent <- setdiff(used, c(".", names(data)))
  absent <- absent[!vapply(absent, exists, logical(1), environment(formula) %||% globalenv())]
  if (length(absent) > 0 && !"$" %in% all.names(formula)) {
    abort(
      "`data` has no ", enumerate(absent), ". Its columns are ",
      enumerate(strtrim(iconv(names(data), sub = "byte"), 60)), "."
    )
  }
  if (!"." %in% used) data <- data[intersect(used, names(data))]
  empty <- names(data)[vapply(data, function(column) all(is.na(column)), logical(1))]
  if (nrow(data) == 0) abort("`data` has no rows.")
  if (length(empty) > 0) {
    abort("`data` has columns without any value: ", enumerate(empty), ". Leave them out.")
  }
}

#' @param frame A model frame.
#' @noRd
check_frame <- function(frame) {
  if (attr(attr(frame, "terms"), "response") == 0) abort("`formula` needs a response, as in y ~ x.")
  if (nrow(frame) == 0) abort("No row of `data` is left after `subset` and `na.action`.")
  check_text_columns(frame, "data")
  is_single <- function(column) is_text(column) && length(unique(column)) < 2
  single <- names(Filter(is_single, frame[-1]))
  if (length(single) > 0) {
    abort("Only one level of ", enumerate(single), " is in the data. Leave it out of `formula`.")
  }
}

#' Give an error from R's formula tools this package's class
#' @param code Expression.
#' @param context String. What was being done.
#' @noRd
explained <- function(code, context) {
  withCallingHandlers(code, error = function(error) {
    if (!inherits(error, "slabep_error")) abort(context, ": ", conditionMessage(error), ".")
  })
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

#' The predictors of a model frame, without the intercept
#' @param terms A terms object.
#' @param frame A model frame, perhaps with a matrix `(plain)`.
#' @param contrasts List or `NULL`.
#' @noRd
frame_predictors <- function(terms, frame, contrasts = NULL) {
  x <- explained(stats::model.matrix(terms, frame, contrasts), "The predictors cannot be built")
  own <- attr(x, "assign") > 0
  structure(
    cbind(x[, own, drop = FALSE], frame[["(plain)"]]),
    assign = attr(x, "assign")[own], contrasts = attr(x, "contrasts")
  )
}

#' Terms that hold no environment but the global one or a package's, so that a fit holds no data
#' @param terms A terms object.
#' @param columns Character. The names of the data.
#' @noRd
detach_terms <- function(terms, columns) {
  home <- environment(terms) %||% globalenv()
  # Settings such as the degree of a polynomial are written into the calls.
  settings <- mget(
    setdiff(all.vars(attr(terms, "predvars")), columns), home, inherits = TRUE,
    ifnotfound = list(NULL)
  )
  is_setting <- vapply(settings, function(value) is.atomic(value) && length(value) == 1, logical(1))
  attr(terms, "predvars") <- do.call(
    substitute, list(attr(terms, "predvars"), settings[is_setting])
  )
  environment(terms) <- topenv(home, globalenv())
  terms
}

#' New rows for a fit with a formula
#' @param fit A `slab` fit.
#' @param newdata Data frame, list or matrix.
#' @return A list of `x` and the formula's own `offset`.
#' @noRd
formula_rows <- function(fit, newdata) {
  if (is.matrix(newdata)) newdata <- as.data.frame(newdata)
  if (!is.list(newdata)) abort_argument(newdata, "newdata", "a data frame")
  terms <- stats::delete.response(fit$terms)
  absent <- setdiff(c(all.vars(attr(terms, "predvars")), fit$coding$plain), names(newdata))
  is_constant <- vapply(absent, function(name) {
    value <- get0(name, environment(terms))
    is.atomic(value) && !is.null(value) && length(value) < fit$scaling$rows
  }, logical(1))
  if (!all(is_constant)) abort("`newdata` lacks ", enumerate(absent[!is_constant]), ".")
  frame <- explained(
    stats::model.frame(terms, newdata, na.action = stats::na.pass),
    "`newdata` does not fit the formula"
  )
  for (name in names(fit$coding$levels)) {
    frame[[name]] <- with_levels(frame[[name]], fit$coding$levels[[name]], name)
  }
  for (name in names(frame)[attr(terms, "dataClasses")[names(frame)] == "numeric"]) {
    frame[[name]] <- as_predictors(frame[name], "newdata")[, 1]
  }
  if (length(fit$coding$plain) > 0) {
    frame[["(plain)"]] <- as_predictors(list2DF(newdata[fit$coding$plain]), "newdata")
  }
  list(
    x = frame_predictors(terms, frame, fit$coding$contrasts), offset = stats::model.offset(frame)
  )
}

#' @param values Vector. A column of new data.
#' @param levels Character. Those that the fit saw.
#' @param name String. The column's name.
#' @noRd
with_levels <- function(values, levels, name) {
  unseen <- setdiff(as.character(values), c(levels, NA))
  if (length(unseen) > 0) {
    abort(
      "`", name, "` in `newdata` has levels that the fit never saw: ", enumerate(unseen, "\""),
      ". It saw ", enumerate(levels, "\""), "."
    )
  }
  factor(as.character(values), levels)
}

#' @export
formula.slab <- function(x, ...) {
  if (is.null(check_fit(x)$terms)) abort("This fit was made from a matrix, and has no formula.")
  if (length(x$coding$plain) > 0) {
    abort("The formula of this fit has too many terms to write out. Call slab() with a new one.")
  }
  stats::formula(x$terms)
}
