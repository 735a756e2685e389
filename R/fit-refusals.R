#' Give every generic that a class has no method for an error, since the defaults return `NULL`
#' @param namespace Environment. The package's.
#' @noRd
register_refusals <- function(namespace) {
  generics <- c(
    "coef", "confint", "deviance", "df.residual", "fitted", "logLik", "nobs", "predict",
    "residuals", "sigma", "simulate", "vcov"
  )
  for (class in c(tuned_classes, "slab_factors")) {
    has <- vapply(paste0(generics, ".", class), exists, logical(1), namespace, inherits = FALSE)
    for (generic in generics[!has]) {
      refusal <- new_refusal(generic, class, generics[has])
      registerS3method(generic, class, refusal, asNamespace("stats"))
    }
  }
}

#' A method that says that its generic is not offered for a class
#' @param generic,class Strings.
#' @param offered Character. The generics that the class has.
#' @noRd
new_refusal <- function(generic, class, offered) {
  text <- paste0(
    generic, "() is not offered for a fit from ", class, "(). On offer are ",
    toString(paste0(c(offered, "summary"), "()")), " and log_evidence(); see ?", class, "."
  )
  function(object, ...) abort(text, class = "slabep_not_offered")
}
