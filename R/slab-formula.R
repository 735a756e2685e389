# nolint start: object_name_linter. A method of slab(), with the arguments of lm().

#' @rdname slab
#' @param formula A formula, as for [lm()]. It may have factors, interactions, [poly()] and
#'   [offset()], and random intercepts such as `(1 | id)`. The fit keeps the functions and
#'   constants that it uses, but not `data` or the formula's environment.
#' @param data A data frame that holds its variables.
#' @param subset,na.action Which rows to use, and what to do with missing values, as for [lm()].
#'   Rows that are left out for missing values are counted in a message and in the printed fit.
#' @export
slab.formula <- function(formula, data = NULL, ..., weights = NULL, offset = NULL, keep = NULL,
                         subset, na.action, random = NULL, missing = NULL, strata = NULL) {
  # nolint end
  call <- match.call()
  extras <- row_arguments(environment(), c("weights", "offset", "subset", "random", "strata"))
  design <- formula_design(
    formula, data, parent.frame(), control_among(...)$memory, extras,
    if (missing(na.action)) getOption("na.action") else na.action,
    takes_bars = TRUE, keeps_missing = imputes(missing), has_baseline = has_baseline_among(...),
    by_terms = has_term_groups(...)
  )
  fit <- fit_design(
    design, ..., missing = missing, keep = kept_columns(keep, design$x, design$term_of)
  )
  # update() would put an argument that has no name in another's place.
  is_bare <- !nzchar(names(call)) & seq_along(call) > 1
  open <- setdiff(
    names(formals(slab.default)), c("x", "y", "weights", "offset", "keep", "intercept", names(call))
  )
  names(call)[is_bare] <- open[seq_len(sum(is_bare))]
  fit$call <- recorded_call(call, "slab")
  for (name in c("has_offset", "terms", "coding", "na.action")) fit[[name]] <- design[[name]]
  with_user_coefficients(fit)
}

#' Whether the family among some arguments of [slab()] has a baseline hazard
#' @param prior A prior object, such as [prior_spike_slab()].
#' @param family A [family] object, function or name.
#' @param ... With a formula, the other arguments of the default method, by name.
#' @noRd
has_baseline_among <- function(prior, family = stats::gaussian(), ...) {
  likelihood_of(list(family = check_family(family)))$has_baseline
}

#' The resolved `control` among some arguments
#' @param control List, from [resolve_control()].
#' @noRd
control_among <- function(..., control = slab_control()) resolve_control(control)

#' The arguments of a formula method that have a value for each row, as [formula_design()] takes
#' them
#' @param frame Environment. That of the method's call.
#' @param names Character.
#' @noRd
row_arguments <- function(frame, names) {
  given <- Filter(function(name) !eval(call("missing", as.name(name)), frame), names)
  lapply(stats::setNames(nm = given), function(name) {
    list(eval(call("substitute", as.name(name)), frame), function() frame[[name]])
  })
}

#' Fit the design that a formula gave
#' @param design List, from [formula_design()]. Without a formula it needs only its `x` and `y`.
#' @param ... With a formula, the other arguments of the default method, by name.
#' @param intercept `TRUE` or `FALSE`.
#' @noRd
fit_design <- function(design, ..., intercept = TRUE) {
  slab.default(
    design$x, design$y, ...,
    weights = design$weights, offset = design$offset, random = design$random,
    intercept = check_flag(intercept, "intercept") && !isFALSE(design$has_intercept)
  )
}

#' All that a formula and its data come to
#' @param formula A formula, as for [lm()].
#' @param data A data frame that holds its variables.
#' @param caller Environment.
#' @param limit Number. Gigabytes.
#' @param extras Named list. For each of `weights`, `offset`, `subset` and `random` that is given,
#'   its code and a function that evaluates it as an ordinary argument.
#' @param na_action As `na.action`.
#' @param levels Named list, or `NULL`. The levels that factors keep although no row has them.
#' @param takes_bars,keeps_missing Logical flags: whether there may be random terms, and whether
#'   rows with missing predictors stay.
#' @param has_baseline Logical. Whether the model has a baseline hazard.
#' @param by_terms Logical. Whether the prior has `groups = "terms"`.
#' @return A list of `x`, `y`, `weights`, `offset`, `random`, each column's `term_of`, and whether
#'   it `has_intercept`; the `rows` of the data that those are, of a `total`; and of what a fit
#'   keeps, `has_offset`, `terms`, `coding` and `na.action`.
#' @noRd
formula_design <- function(
  formula, data, caller, limit, extras = list(), na_action = getOption("na.action"), levels = NULL,
  takes_bars = FALSE, keeps_missing = FALSE, has_baseline = FALSE, by_terms = FALSE
) {
  all_data <- data <- formula_data(data)
  formula <- with_caller(formula, caller, names(data))
  extra <- function(name) {
    extra_code <- extras[[name]]
    if (!is.null(extra_code)) {
      formula_argument(extra_code[[1]], extra_code[[2]](), name, all_data, formula)
    }
  }
  split <- if (takes_bars) split_bars(formula)
  formula <- check_specials(with_smooths(split$formula %||% formula))
  random <- with_strata(check_random_list(extra("random")), extra("strata"))
  # A dot does not take in the labels of random terms.
  label_columns <- c(unlist(lapply(unlist(split$bars), all.vars)), names(random))
  label_columns <- c(label_columns, all.vars(extras$strata[[1]]))
  label_columns <- setdiff(intersect(label_columns, names(data)), all.vars(formula))
  if (is.list(data)) {
    data[label_columns] <- NULL
  }
  check_column_names(data, "data", all.vars(formula))
  check_not_reserved(names(data), all.vars(formula))
  plain <- plain_columns(formula, data)
  narrow <- if (length(plain) > 0) data[setdiff(names(data), plain)] else data
  if (is.data.frame(data)) {
    check_expansion(formula, narrow, limit)
    formula <- without_removed(formula, narrow)
    check_variables(formula, data, keeps_missing)
  }
  frame <- whole_frame(formula, narrow)
  # A baseline hazard takes the intercept's place, so a factor keeps its reference level.
  if (has_baseline) attr(attr(frame, "terms"), "intercept") <- 1L
  terms <- attr(frame, "terms")
  is_smooth <- smooth_terms(frame)
  rows <- nrow(frame)
  kinds <- formula_kinds(terms, frame, data, plain)
  labels <- bar_labels(split$bars, all_data, environment(formula), rows)
  if (is.null(labels[[strata_term]])) random <- with_strata(random, attr(frame[[1]], "strata"))
  random <- as_random(random, rows, Find(length, attr(frame, "owners")), labels, all_data, limit)
  for (name in names(random)) {
    frame[[if (name == strata_term) name else sprintf("(1 | %s)", name)]] <- as.integer(
      random[[name]]$labels
    )
  }
  if (length(plain) > 0) {
    frame[["(plain)"]] <- as_predictors(data[plain], "data")
  }
  for (name in c("weights", "offset")) {
    frame <- with_row_values(frame, name, extra(name))
  }
  frame[["(row)"]] <- seq_len(rows)
  frame <- check_frame(keeping_levels(
    chosen_rows(frame, extra("subset"), na_action, keeps_missing), levels
  ))
  check_expansion(formula, frame[!names(frame) %in% c("(plain)", "(row)")], limit)
  columns <- term_predictors(terms, frame, plain, is_smooth, by_terms)
  x <- columns$x
  levels <- stats::.getXlevels(terms, frame)
  design <- list(
    x = x, y = stats::model.response(frame), weights = unname(frame[["(weights)"]]),
    offset = unname(explained(stats::model.offset(frame), "`offset` is not valid")),
    term_of = columns$coding$term_of, random = random_rows(random, frame[["(row)"]]),
    label_columns = label_columns, has_intercept = attr(terms, "intercept") == 1,
    rows = frame[["(row)"]], total = rows, has_offset = "(offset)" %in% names(frame),
    terms = detach_terms(terms, names(data), rows),
    coding = c(columns$coding, list(
      levels = levels, contrasts = attr(x, "contrasts"), plain = plain,
      kinds = kinds, bars = split$bars,
      ranges = variable_ranges(
        c(all.vars(stats::delete.response(terms)), plain), levels, data, environment(formula),
        frame[["(row)"]], rows
      )
    )),
    na.action = attr(frame, "na.action")
  )
  if (keeps_missing) {
    attr(design$x, "sources") <- formula_sources(design, data, environment(formula))
  }
  design
}

#' The value of `weights`, `offset` or `subset`, which may be written in terms of the data
#' @param code The argument as it was written.
#' @param value The argument itself, which is evaluated only if the data have no part in it.
#' @param name String. Its name.
#' @param data From [formula_data()].
#' @param formula A formula.
#' @noRd
formula_argument <- function(code, value, name, data, formula) {
  as_lm_would <- function(...) {
    explained(eval(code, data, environment(formula)), paste0("`", name, "` is not valid"))
  }
  uses_data <- any(free_variables(code) %in% names(data))
  if (uses_data) as_lm_would() else tryCatch(value, error = as_lm_would)
}

#' A model frame with a column of weights or offsets
#' @param frame From [whole_frame()].
#' @param name String. The argument's name.
#' @param values A value for each row, or `NULL`.
#' @noRd
with_row_values <- function(frame, name, values) {
  if (!is.null(values)) {
    check_row_values(values, name, nrow(frame), "data")
    values <- decoded(in_order(values, name, attr(frame, "owners")))
    frame[[paste0("(", name, ")")]] <- if (is.data.frame(values)) values[[1]] else values
  }
  frame
}

#' The [column_kinds()] of the `data` that a formula reads and of the `frame` that it makes
#' @param terms A terms object.
#' @param frame A model frame.
#' @param data From [formula_data()].
#' @param plain Character, from [plain_columns()].
#' @noRd
formula_kinds <- function(terms, frame, data, plain) {
  used <- all.vars(attr(terms, "predvars"))
  columns <- if (is.list(data)) {
    data[intersect(names(data), c(used, plain))]
  } else {
    mget(used, data %||% environment(terms), ifnotfound = list(NULL), inherits = TRUE)
  }
  kinds_of <- function(columns) column_kinds(structure(columns, class = "data.frame"), TRUE)
  list(data = kinds_of(columns), frame = kinds_of(frame))
}

#' The columns that `keep` names, with each term's in its place
#' @param keep As in [slab()], where the name of a term stands for all its columns.
#' @param x Matrix.
#' @param term_of Character. Each column's term.
#' @noRd
kept_columns <- function(keep, x, term_of) {
  if (!is.character(keep)) {
    return(keep)
  }
  keep <- as_spelt(keep, term_of)
  c(colnames(x)[term_of %in% keep], setdiff(keep, term_of))
}

#' @importFrom stats model.matrix
#' @export
model.matrix.slab <- function(object, data = NULL, ...) {
  warn_unused(...)
  fit <- check_fit(object)
  if (is.null(data)) {
    abort("A fit does not keep its rows. Give them as `data`.", class = "slabep_not_offered")
  }
  x <- as.matrix(new_design_rows(replace(fit, "has_offset", FALSE), data, NULL, "data")$x)
  `colnames<-`(if (fit$scaling$intercept) cbind(1, x) else x, coefficient_names(fit$scaling))
}

#' @export
formula.slab <- function(x, ...) {
  if (is.null(check_fit(x)$terms)) abort("This fit was made from a matrix, and has no formula.")
  if (length(x$coding$plain) > 0) {
    abort("The formula of this fit has too many terms to write out. Call slab() with a new one.")
  }
  with_bars(stats::formula(x$terms), x$coding$bars)
}

#' The columns `x` that are fitted, and the part of a fit's `coding` that describes their terms
#' @param terms A terms object.
#' @param frame A model frame, of the rows that are fitted.
#' @param plain Character vector. The columns that enter as they are.
#' @param is_smooth Logical vector, one a term.
#' @param by_terms Logical. Whether the terms are recoded, as `formula-basis.R` describes.
#' @noRd
term_predictors <- function(terms, frame, plain, is_smooth, by_terms) {
  x <- frame_predictors(terms, frame)
  term_of <- c(attr(terms, "term.labels")[attr(x, "assign")], plain)
  if (!by_terms) report_collinear_interactions(x, terms)
  basis <- if (by_terms) term_basis(x, terms, is_smooth)
  x <- in_basis(x, basis)
  smooths <- attr(terms, "term.labels")[is_smooth]
  # They go with the columns, so that a prior can name their terms.
  attr(x, "term_of") <- structure(term_of, names = colnames(x), smooths = smooths)
  means <- unname(colMeans(x, na.rm = TRUE))
  list(x = x, coding = list(basis = basis, term_of = term_of, smooths = smooths, means = means))
}
