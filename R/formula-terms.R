# What a fit keeps of a formula: all that new rows need, and none of the data.

#' Terms that stand alone
#'
#' Their `predvars` have the user's own values and functions written in, so no later change to a
#' variable, and no column of `newdata`, can take their place. Their environment has the local ones
#' again, for [update()].
#'
#' @param terms A terms object.
#' @param columns Character. The names of the data, if there are any.
#' @param rows Integer. The rows of the data.
#' @noRd
detach_terms <- function(terms, columns, rows) {
  home <- environment(terms)
  is_data <- function(value) !is.function(value) && NROW(value) == rows
  predvars <- attr(terms, "predvars")
  columns <- columns %||% Filter(function(name) is_data(get0(name, home)), all.vars(predvars))
  attr(terms, "predvars")[-1] <- lapply(predvars[-1], written_in, home, columns, is_data)

  top <- topenv(home, globalenv())
  environment(terms) <- top
  names <- setdiff(all.names(attr(terms, "variables")), columns)
  is_local <- function(name) !identical(defined_value(name, home), defined_value(name, top))
  local <- lapply(stats::setNames(nm = Filter(is_local, names)), function(name) {
    portable(defined_value(name, home, if (name %in% all.vars(predvars)) "any" else "function"))
  })
  local <- Filter(function(value) !is.null(value) && !holds(value, is_data), local)
  if (length(local) > 0) environment(terms) <- list2env(local, parent = top)
  terms
}

#' Whether a value, or anything in a list of them, passes a test
#' @param value Any object.
#' @param test Function.
#' @noRd
holds <- function(value, test) {
  is.environment(value) || test(value) ||
    (is.list(value) && any(vapply(unclass(value), holds, logical(1), test)))
}

#' An expression with a value in place of each part that does not depend on the rows
#' @param code A call, a name or a constant.
#' @param home Environment.
#' @param columns Character. The variables that new rows supply.
#' @param is_data Function: whether a value has one entry a row.
#' @noRd
written_in <- function(code, home, columns, is_data) {
  value <- constant_value(code, home, columns)
  has_data <- if (is.list(value)) holds(value, is_data) else is_data(value)
  if (!is.null(value) && !has_data) {
    return(portable(value))
  }
  if (!is.call(code)) {
    return(code)
  }
  head <- code[[1]]
  name <- if (is.name(head)) as.character(head) else ""
  code[[1]] <- if (nzchar(name)) {
    portable(defined_value(name, home, "function")) %||% head
  } else {
    written_in(head, home, columns, is_data)
  }
  for (i in evaluated_parts(code, name)) {
    code[[i]] <- written_in(code[[i]], home, c(columns, bound_names(code, name)), is_data)
  }
  code
}

#' The value of an expression that reads variables, but none of the data's; or `NULL`
#' @param code A call, a name or a constant.
#' @param home Environment.
#' @param columns Character.
#' @noRd
constant_value <- function(code, home, columns) {
  used <- free_variables(code)
  if (length(used) == 0 || any(used %in% columns)) {
    return(NULL)
  }
  value <- tryCatch(suppressWarnings(eval(code, home)), error = function(error) NULL)
  # A package's function is found again by its name.
  is_exported <- is.function(value) && is.call(code) && identical(code[[1]], quote(`::`))
  if (!is.language(value) && !is_exported) value
}

#' The variables that an expression reads, without the arguments of functions inside it
#' @param code A call.
#' @noRd
free_variables <- function(code) {
  if (!any(c("function", "$") %in% all.names(code))) {
    return(all.vars(code))
  }
  codetools::findGlobals(as.function(list(code)), merge = FALSE)$variables
}

#' The positions of a call's arguments that are code to run
#' @param code A call.
#' @param name String. The function that it calls.
#' @noRd
evaluated_parts <- function(code, name) {
  parts <- switch(name,
    "$" = , "@" = 2, "function" = , "<-" = 3, "::" = , ":::" = , "~" = , "quote" = integer(),
    seq_along(code)[-1]
  )
  Filter(function(i) is.call(code[[i]]) || (is.name(code[[i]]) && nzchar(code[[i]])), parts)
}

#' The names that a call binds, if it defines a function
#' @param code An expression.
#' @param name String.
#' @noRd
bound_names <- function(code, name) if (name == "function") names(code[[2]])

#' What a name stands for among the user's own objects, or `NULL` if only a package has it
#' @param name String.
#' @param home Environment.
#' @param mode String, as in [get()].
#' @noRd
defined_value <- function(name, home, mode = "any") {
  while (!isNamespace(home) && !identical(home, baseenv()) && !identical(home, emptyenv())) {
    # An argument that was never given has no value.
    value <- tryCatch(get0(name, home, mode, inherits = FALSE), error = function(error) NULL)
    if (!is.null(value) || identical(home, globalenv())) {
      return(value)
    }
    home <- parent.env(home)
  }
  NULL
}

#' A function that carries the user's objects which it uses, and no others
#' @param value Any object. Only closures, and lists of them, change.
#' @param copies Environment. The functions done so far, since they may call each other.
#' @noRd
portable <- function(value, copies = new.env()) {
  if (identical(class(value), "list")) {
    return(replace(value, seq_along(value), lapply(value, portable, copies)))
  }
  if (!is_detachable(value)) {
    return(value)
  }
  done <- Find(function(pair) identical(pair$original, value), copies$pairs)
  if (!is.null(done)) {
    return(done$copy)
  }
  home <- environment(value)
  detached <- new.env(parent = topenv(home, globalenv()))
  copy <- `environment<-`(value, detached)
  copies$pairs <- c(copies$pairs, list(list(original = value, copy = copy)))
  used <- suppressWarnings(codetools::findGlobals(value, merge = FALSE))
  for (name in unique(unlist(used))) {
    found <- defined_value(name, home, if (name %in% used$variables) "any" else "function")
    if (any(!is.null(found), name %in% names(home))) detached[[name]] <- portable(found, copies)
  }
  copy
}

#' Whether a value is a closure of the user's, whose needs can be read from its code
#' @param value Any object.
#' @noRd
is_detachable <- function(value) {
  if (typeof(value) != "closure" || isNamespace(environment(value))) {
    return(FALSE)
  }
  opaque <- c("get", "get0", "mget", "eval", if (!"..." %in% names(formals(value))) "...")
  !any(opaque %in% all.names(body(value)))
}
