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
#' parsnip makes a matrix of a formula, so `offset()`, `strata()`, `cluster()` and random terms are
#' refused, and so is `missing = "impute"` if that has lost rows. A model's own arguments, such as
#' `penalty`, draw a warning. The resamples of the package tune are fitted only as exactly as their
#' predictions need; see `error` in [slab_control()].
#'
#' @section Case weights:
#' | Weights | `gaussian()` | Other families |
#' |:--|:--|:--|
#' | `frequency_weights()` | A row counts that many times | The same |
#' | `importance_weights()` | Scaled to mean 1, as precisions | Scaled to mean 1, as powers |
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
  inputs <- parsnip_inputs(parent.frame())
  if (inherits(inputs$formula, "formula")) {
    refuse_lost_terms(inputs, list(...)[["missing"]])
  } else if (!is.null(inputs) && inherits(y, "Surv")) {
    # After fit_xy(), parsnip estimates the censoring from a formula that it has not made.
    times <- `environment<-`(survival::Surv(time, status) ~ 1, baseenv())
    list2env(list(formula = times, data = as.data.frame(unclass(y))), inputs)
  }
  if (!is.null(dist) && !identical(dist, "lognormal")) {
    abort_argument(
      dist, "dist", "NULL or \"lognormal\". For another model, give set_engine() a `family`"
    )
  }
  if (!is.null(weights) && !is.object(weights)) {
    meaning <- if (is.integer(weights)) "frequency" else "importance"
    class(weights) <- paste0("hardhat_", meaning, "_weights")
  }
  arguments <- without_parsnip_arguments(list(...))
  settings <- arguments$control %||% slab_control()
  if (is_resampling() && inherits(settings, "slab_control")) {
    arguments$control <- replace(settings, "error", prediction_error(settings))
  }
  fit <- do.call(slab, c(list(x, y, weights = weights), arguments))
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

# The main arguments of parsnip's models reach the engine under names that start so.
parsnip_prefix <- "parsnip_"

#' The arguments for [slab()], with a warning about any main argument that asks for another model
#' @param arguments Named list.
#' @noRd
without_parsnip_arguments <- function(arguments) {
  is_main <- startsWith(names(arguments) %||% character(length(arguments)), parsnip_prefix)
  as_fitted <- list("probit", "cumulative_link", "flexible", TRUE)
  ignored <- names(Filter(function(value) !list(value) %in% as_fitted, arguments[is_main]))
  if (length(ignored) > 0) {
    warn(
      "The engine \"slabep\" has no ", enumerate(sub(parsnip_prefix, "", ignored)),
      ", and ignores that. It learns how much to shrink, and fits ordered classes by the ",
      "cumulative probit link.",
      class = "slabep_ignored_argument"
    )
  }
  arguments[!is_main]
}

#' The environment in which parsnip keeps the inputs of this fit, or `NULL` if it is not the caller
#' @param frame Environment. That in which the engine was called.
#' @noRd
parsnip_inputs <- function(frame) {
  outward <- function(frame, ...) if (identical(frame, emptyenv())) frame else parent.env(frame)
  enclosing <- Reduce(outward, 1:4, frame, accumulate = TRUE)
  Find(function(candidate) {
    identical(topenv(candidate), asNamespace("parsnip")) && all(
      c("x", "y", "weights") %in% names(candidate)
    )
  }, if (isNamespaceLoaded("parsnip") && !identical(frame, globalenv())) enclosing)
}

#' Refuse what parsnip drops or misreads on its way from a formula to a matrix
#' @param inputs Environment, from [parsnip_inputs()].
#' @param missing `"impute"` to use rows with missing values in their predictors, in the fit and in
#'   [predict()][predict.slab].
#' @noRd
refuse_lost_terms <- function(inputs, missing) {
  formula <- inputs$formula
  has_lost_rows <- imputes(missing) && NROW(inputs$data) > NROW(inputs$x)
  lost <- c(
    if ("offset" %in% setdiff(all.names(formula), all.vars(formula))) "the `offset()`",
    if (length(split_bars(formula)$bars) > 0) "the random terms or the `strata()`",
    if (has_lost_rows) "the rows with missing values"
  )
  if (length(lost) > 0) {
    abort(
      "parsnip does not pass ", lost[1], " of a formula on to this engine. Call slab() itself",
      if (has_lost_rows) ", or parsnip::fit_xy()", ".", class = "slabep_special_term"
    )
  }
  check_specials(formula)
}

#' Register slabep as an engine of parsnip's models
#' @noRd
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
  # In tidymodels a higher linear predictor is a later event, unless `increasing` is FALSE.
  signed <- function(sign) {
    list(code = bquote(
      predict(object$fit, new_data) * if (isFALSE(list(...)$increasing)) -.(sign) else .(sign)
    ))
  }
  register_model(
    "survival_reg", "censored regression", list(family = quote(slabep::censored_normal(TRUE))),
    list(
      time = list(type = "response"), linear_pred = signed(1), raw = list(), survival = survival
    )
  )
  register_model(
    "proportional_hazards", "censored regression", list(family = quote(slabep::cox_ph())),
    list(linear_pred = signed(-1), raw = list(), survival = survival)
  )
}

#' The probabilities of all the response's levels, of which a fit has only those with rows
#' @param results Matrix, rows by classes.
#' @param object A parsnip fit.
#' @noRd
all_levels <- function(results, object) as_table(as.data.frame(widened(results, object$lvl, 0)))

#' Register the engine for one of parsnip's models
#' @param model,mode Strings, as parsnip names them.
#' @param defaults List of arguments of [slab()].
#' @param predictions List, by parsnip's types, of the arguments of `predict()` and any function
#'   `post` that reshapes its result; or of the `code` that stands for both.
#' @noRd
register_model <- function(model, mode, defaults, predictions) {
  known <- parsnip::get_from_env(model)
  if (is.null(known) || "slabep" %in% known$engine) {
    return(invisible())
  }
  set <- function(setter, ...) setter(model, mode = mode, eng = "slabep", ...)
  set(parsnip::set_model_engine)
  set(parsnip::set_dependency, pkg = "slabep")
  for (name in setdiff(names(formals(getExportedValue("parsnip", model))), c("mode", "engine"))) {
    original <- if (name == "dist") name else paste0(parsnip_prefix, name)
    dial <- list(pkg = "dials", fun = if (name == "dist") "surv_dist" else name)
    parsnip::set_model_arg(model, "slabep", name, original, dial, FALSE)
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
    prediction <- predictions[[type]]
    arguments <- c(
      object = quote(object$fit), newdata = quote(new_data), prediction[names(prediction) != "post"]
    )
    set(parsnip::set_pred, type = type, value = list(
      pre = NULL, post = prediction$post,
      func = c(fun = if (is.null(prediction$code)) "predict" else "identity"),
      args = if (is.null(prediction$code)) arguments else list(x = prediction$code)
    ))
  }
}
