#' Refuse terms that mean something to other packages, and that R would fit as plain numbers
#' @param formula A formula.
#' @noRd
check_specials <- function(formula) {
  meanings <- c(
    "|" = "a random effect, or the second part of a formula", "||" = "a random effect",
    strata = "a baseline for each stratum", cluster = "errors that allow for clusters",
    frailty = "a random effect", frailty.gamma = "a random effect",
    frailty.gaussian = "a random effect", frailty.t = "a random effect",
    Error = "a stratum of errors", tt = "an effect that changes with time",
    pspline = "a penalized spline", te = "a penalized spline",
    ridge = "a penalty of its own"
  )
  # A list of what is left to read, since a sum of thousands of terms nests too deeply for
  # recursion.
  open <- list(formula[[3]])
  while (length(open) > 0) {
    code <- open[[1]]
    open <- open[-1]
    name <- if (is.call(code)) sub("^(survival|mgcv):::?", "", deparse1(code[[1]])) else ""
    if (name %in% formula_operators) open <- c(as.list(code)[-1], open)
    if (name %in% names(meanings) && !is_users_function(name, formula)) {
      abort(
        "`", deparse1(code), "` in `formula` asks for ", meanings[[name]], ". ", remedy_for(name),
        class = "slabep_special_term"
      )
    }
  }
  formula
}

#' What to do in place of a special term, in sentences
#' @param name String. Its function's.
#' @noRd
remedy_for <- function(name) {
  random <- "slab() takes a random intercept as `(1 | id)`, and adjusts for a factor in `keep`."
  switch(name,
    strata = paste(
      "slab() takes `strata()` under cox_ph(), as a term of its own. For a slope in each stratum,",
      "write `x:g + strata(g)`."
    ),
    pspline = , te = "That is not fitted here. For a curve use s(), and for a surface slab_gp().",
    tt = "That is not fitted here. Split the rows over time, as with survival::survSplit().",
    ridge = "That is not fitted here. Use prior_normal().",
    paste(
      c("That is not fitted here.", random, if (name == "|") "For a logical \"or\", use I()."),
      collapse = " "
    )
  )
}

#' Whether a name is that of a function which the user wrote
#' @param name String.
#' @param formula A formula.
#' @noRd
is_users_function <- function(name, formula) {
  found <- defined_value(name, environment(formula), "function")
  !is.null(found) && !isNamespace(environment(found) %||% .BaseNamespaceEnv)
}
