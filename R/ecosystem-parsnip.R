#' The parsnip engines
#'
#' With slabep loaded, these models of parsnip have the engine `"slabep"`. Arguments of [slab()],
#' such as `prior`, `method` or another `family`, go in `parsnip::set_engine()`. There is no penalty
#' to tune. All take case weights and sparse matrices, and predict the type `"raw"`.
#'
#' | Model | Family | Types |
#' |:--|:--|:--|
#' | `linear_reg()` | `gaussian()` | `"numeric"`, `"conf_int"`, `"pred_int"` |
#' | `logistic_reg()` | `binomial()` | `"class"`, `"prob"`, `"conf_int"` |
#' | `multinom_reg()` | `multiclass()` | `"class"`, `"prob"` |
#' | `poisson_reg()` | `poisson()` | As for `linear_reg()` |
#' | `ordinal_reg()`, if parsnip has it | `ordered_probit()` | `"class"`, `"prob"` |
#' | `survival_reg()` | `censored_normal(log = TRUE)` | `"time"`, `"survival"`, `"linear_pred"` |
#' | `proportional_hazards()` | `cox_ph()` | `"survival"`, `"linear_pred"` |
#'
#' An `offset()` in the formula is refused, since parsnip would drop it. The resamples of the
#' package tune are fitted only as exactly as their predictions need; see `error` in
#' [slab_control()].
#'
#' @section Case weights:
#' | Weights | `gaussian()` | Other families |
#' |:--|:--|:--|
#' | `frequency_weights()` | A row counts that many times | The same |
#' | `importance_weights()` | Scaled to mean 1, then as in [slab()] | Refused unless all equal |
#'
#' [slab()] reads weights of those two classes in the same way.
#'
#' @param x,y,... As in [slab()].
#' @param weights A numeric vector or `NULL`. parsnip gives frequency weights as integers, and
#'   importance weights as doubles.
#' @param dist `NULL` or `"lognormal"`, from `survival_reg()`. Any other is refused.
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
slab_engine <- function(x, y, weights = NULL, ..., dist = NULL) {
  refuse_lost_offset(parent.frame())
  if (!is.null(dist) && !identical(dist, "lognormal")) {
    abort_argument(
      dist, "dist", "NULL or \"lognormal\". For another model, give set_engine() a `family`"
    )
  }
  if (!is.null(weights) && !is.object(weights)) {
    meaning <- if (is.integer(weights)) "frequency" else "importance"
    class(weights) <- paste0("hardhat_", meaning, "_weights")
  }
  fit_with <- function(..., control = slab_control()) {
    settings <- check_class(control, "control", "slab_control", "slab_control()")
    if (is_resampling()) settings$error <- prediction_error(settings)
    slab(x, y, weights = weights, control = settings, ...)
  }
  fit <- fit_with(...)
  fit$call <- recorded_call(match.call(), "slab_engine")
  fit
}

#' Whether the package tune is fitting a resample, and not a final model
#' @noRd
is_resampling <- function() {
  functions <- lapply(seq_len(sys.nframe()), sys.function)
  is_tune <- vapply(functions, function(f) identical(environmentName(environment(f)), "tune"), TRUE)
  callers <- vapply(sys.calls()[is_tune], function(call) deparse(call[[1]])[1], "")
  any(is_tune) && !any(grepl("last_fit|fit_best", callers))
}

#' parsnip drops an `offset()` on the way from a formula to a matrix
#' @param frame Environment. That in which it calls the engine, near which it keeps its formula.
#' @noRd
refuse_lost_offset <- function(frame) {
  for (step in 1:4) {
    if (identical(frame, topenv(frame)) || identical(frame, emptyenv())) break
    formula <- get0("formula", frame, inherits = FALSE)
    if (
      inherits(formula, "formula") && "offset" %in% setdiff(all.names(formula), all.vars(formula))
    ) {
      abort(
        "parsnip does not pass the `offset()` of a formula on to this engine. Call slab() itself.",
        class = "slabep_special_term"
      )
    }
    frame <- parent.env(frame)
  }
}

register_engine <- function() {
  as_bounds <- function(results, object) {
    as_table(
      data.frame(.pred_lower = unname(results[, "lwr"]), .pred_upper = unname(results[, "upr"]))
    )
  }
  level <- quote(level)
  numbers <- list(
    numeric = list(type = "response"), raw = list(),
    conf_int = list(post = as_bounds, type = "response", interval = "confidence", level = level),
    pred_int = list(post = as_bounds, type = "response", interval = "prediction", level = level)
  )
  register_model("linear_reg", "regression", list(), numbers)
  register_model("poisson_reg", "regression", list(family = quote(stats::poisson())), numbers)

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
  classes <- list(
    class = list(type = "class"), raw = list(), prob = list(post = all_levels, type = "response")
  )
  register_model(
    "ordinal_reg", "classification", list(family = quote(slabep::ordered_probit())), classes
  )
  register_model(
    "multinom_reg", "classification", list(family = quote(slabep::multiclass())), classes
  )
  curves <- function(results, object) {
    times <- as.numeric(colnames(results))
    curve <- function(row) table_of(c(".eval_time", ".pred_survival"), times, c(row))
    as_table(list2DF(list(.pred = unname(lapply(asplit(results, 1), curve)))))
  }
  survival <- list(post = curves, type = "survival", times = quote(eval_time))
  register_model(
    "survival_reg", "censored regression", list(family = quote(slabep::censored_normal(TRUE))),
    list(
      time = list(type = "response"), linear_pred = list(), raw = list(),
      survival = survival
    )
  )
  # In tidymodels a higher linear predictor is a later event.
  register_model(
    "proportional_hazards", "censored regression", list(family = quote(slabep::cox_ph())),
    list(
      linear_pred = list(post = function(results, ...) -results), raw = list(), survival = survival
    )
  )
}

#' The probabilities of all the response's levels, of which a fit has only those with rows
#' @param results Matrix, rows by classes.
#' @param object A parsnip fit.
#' @noRd
all_levels <- function(results, object) as_table(as.data.frame(widened(results, object$lvl, 0)))

#' @param model,mode Strings, as parsnip names them.
#' @param defaults List of arguments of [slab()].
#' @param predictions List, by parsnip's types, of the arguments of `predict()` and any function
#'   `post` that reshapes its result.
#' @noRd
register_model <- function(model, mode, defaults, predictions) {
  known <- parsnip::get_from_env(model)
  if (is.null(known) || "slabep" %in% known$engine) {
    return(invisible())
  }
  set <- function(setter, ...) setter(model, mode = mode, eng = "slabep", ...)
  set(parsnip::set_model_engine)
  set(parsnip::set_dependency, pkg = "slabep")
  if (model == "survival_reg") {
    parsnip::set_model_arg(
      model, "slabep", "dist", "dist", list(pkg = "dials", fun = "surv_dist"), FALSE
    )
  }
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
