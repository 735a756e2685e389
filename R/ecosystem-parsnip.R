#' The parsnip engines
#'
#' With slabep loaded, `parsnip::linear_reg()` and `parsnip::logistic_reg()` have the engine
#' `"slabep"`. Arguments of [slab()], such as `prior`, `method` or `family = binomial("probit")`, go
#' in `parsnip::set_engine()`. There is no penalty to tune. Both take case weights and sparse
#' matrices, and predict the types `"conf_int"` and `"raw"`; the first also `"numeric"` and
#' `"pred_int"`, and the second `"class"` and `"prob"`.
#'
#' @section Case weights:
#' | Weights | Regression | Classes |
#' |:--|:--|:--|
#' | `frequency_weights()` | A row counts that many times | The same |
#' | `importance_weights()` | Scaled to a mean of 1, then as in [slab()] | Refused unless all equal |
#'
#' [slab()] reads weights of those two classes in the same way.
#'
#' @param x,y,... As in [slab()].
#' @param weights A numeric vector or `NULL`. parsnip gives frequency weights as integers, and
#'   importance weights as doubles.
#' @return `slab_engine()`, which parsnip calls, gives the fit of [slab()].
#' @examples
#' \donttest{
#' if (requireNamespace("parsnip", quietly = TRUE)) {
#'   model <- parsnip::set_engine(parsnip::linear_reg(), "slabep", method = "ep")
#'   fitted <- parsnip::fit(model, mpg ~ ., data = mtcars)
#'   predict(fitted, mtcars[1:3, ], type = "pred_int")
#' }
#' }
#' @name slab-parsnip
#' @export
slab_engine <- function(x, y, weights = NULL, ...) {
  if (!is.null(weights) && !is.object(weights)) {
    meaning <- if (is.integer(weights)) "frequency" else "importance"
    class(weights) <- paste0("hardhat_", meaning, "_weights")
  }
  fit <- slab(x, y, weights = weights, ...)
  fit$call <- recorded_call(match.call(), "slab_engine")
  fit
}

register_engine <- function() {
  as_bounds <- function(results, object) {
    as_table(
      data.frame(.pred_lower = unname(results[, "lwr"]), .pred_upper = unname(results[, "upr"]))
    )
  }
  level <- quote(level)
  register_model("linear_reg", "regression", list(), list(
    numeric = list(), raw = list(),
    conf_int = list(post = as_bounds, interval = "confidence", level = level),
    pred_int = list(post = as_bounds, interval = "prediction", level = level)
  ))

  table_of <- function(names, ...) {
    as_table(stats::setNames(list2DF(lapply(list(...), unname)), names))
  }
  by_class <- function(results, object) table_of(object$lvl, 1 - results, results)
  bounds_by_class <- function(results, object) {
    names <- paste0(c(".pred_lower_", ".pred_upper_"), rep(object$lvl, each = 2))
    table_of(names, 1 - results[, "upr"], 1 - results[, "lwr"], results[, "lwr"], results[, "upr"])
  }
  register_model("logistic_reg", "classification", list(family = quote(stats::binomial())), list(
    class = list(type = "class"), prob = list(post = by_class, type = "response"), raw = list(),
    conf_int = list(
      post = bounds_by_class, type = "response", interval = "confidence", level = level
    )
  ))
}

#' @param model,mode Strings, as parsnip names them.
#' @param defaults List of arguments of [slab()].
#' @param predictions List, by parsnip's types, of the arguments of `predict()` and any function
#'   `post` that reshapes its result.
#' @noRd
register_model <- function(model, mode, defaults, predictions) {
  if ("slabep" %in% parsnip::get_from_env(model)$engine) {
    return(invisible())
  }
  set <- function(setter, ...) setter(model, mode = mode, eng = "slabep", ...)
  set(parsnip::set_model_engine)
  set(parsnip::set_dependency, pkg = "slabep")
  set(parsnip::set_fit, value = list(
    interface = "matrix", protect = c("x", "y", "weights"),
    func = c(pkg = "slabep", fun = "slab_engine"), defaults = defaults
  ))
  set(parsnip::set_encoding, options = list(
    predictor_indicators = "traditional", compute_intercept = TRUE, remove_intercept = TRUE,
    allow_sparse_x = TRUE
  ))
  for (type in names(predictions)) {
    own <- predictions[[type]]
    set(parsnip::set_pred, type = type, value = list(
      pre = NULL, post = own$post, func = c(fun = "predict"),
      args = c(object = quote(object$fit), newdata = quote(new_data), own[names(own) != "post"])
    ))
  }
}
