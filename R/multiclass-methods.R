# nolint start: object_name_linter, object_length_linter. Methods that other packages name.

# The methods whose results have another shape for several classes. ?multiclass describes them.

#' @export
confint.slab_multiclass <- function(object, parm, ...) {
  fit <- check_fit(object)
  if (missing(parm)) parm <- seq_len(nrow(fit$coefficients))
  stack_classes(fit, function(class_fit) stats::confint(class_fit, parm, ...))
}

#' @export
vcov.slab_multiclass <- function(object, ..., memory = 8) {
  warn_unused(...)
  size <- length(stats::coef(object))
  check_result_size(size, size, memory)
  stats::cov(draws(object, memory = memory))
}

#' @method ranef slab_multiclass
#' @export
ranef.slab_multiclass <- function(object, ...) {
  warn_unused(...)
  fits <- class_fits(check_fit(object))
  Map(random_terms(object), names(random_terms(object)), f = function(term, name) {
    labels <- stats::setNames(list(term$levels), name)
    table <- side_by_class(lapply(fits, function(fit) {
      effects <- effect_rows(fit, labels, length(term$levels))
      drawn <- product(effects$columns, fit$random$draws)
      cbind(
        "(Intercept)" = rowMeans(drawn), sd = sqrt(row_spreads(drawn) + effects$new[[name]]^2 / 2)
      )
    }))
    data.frame(table, row.names = term$levels, check.names = FALSE)
  })
}

#' @exportS3Method generics::tidy
tidy.slab_multiclass <- function(x, ...) {
  tables <- lapply(class_fits(check_fit(x)), tidy.slab, ...)
  table <- data.frame(
    y.level = rep(names(tables), each = nrow(tables[[1]])), do.call(rbind, unname(tables))
  )
  table$pip <- coefficient_table(x)$pip
  as_table(table)
}

#' @exportS3Method rstantools::posterior_linpred
posterior_linpred.slab_multiclass <- function(object, newdata = NULL, draws = NULL, ...) {
  warn_unused(...)
  score_draws(object, newdata, draws, parent.frame())
}

#' @exportS3Method rstantools::posterior_epred
posterior_epred.slab_multiclass <- function(object, newdata = NULL, draws = NULL, ...) {
  warn_unused(...)
  scores <- score_draws(object, newdata, draws, parent.frame())
  replace(scores, TRUE, drawn_probabilities(scores))
}

#' @exportS3Method rstantools::posterior_predict
posterior_predict.slab_multiclass <- function(object, newdata = NULL, draws = NULL, ...) {
  warn_unused(...)
  scores <- score_draws(object, newdata, draws, parent.frame())
  array(draw_classes(drawn_probabilities(scores)), dim(scores)[1:2], dimnames(scores)[1:2])
}

#' @exportS3Method rstantools::log_lik
log_lik.slab_multiclass <- function(object, newdata = NULL, draws = NULL, ..., y = NULL) {
  warn_unused(...)
  scores <- score_draws(object, newdata, draws, parent.frame())
  data <- response_data(object, newdata, y, ncol(scores))
  data <- take_rows(data, rep(seq_len(ncol(scores)), each = nrow(scores)))
  array(
    class_log_density(drawn_probabilities(scores), data), dim(scores)[1:2], dimnames(scores)[1:2]
  )
}

# nolint end

#' Joint draws of the scores: draws by rows by classes
#' @param fit A `slab` fit.
#' @param newdata A data frame or matrix of new rows, or `NULL` for those that were fitted.
#' @param n Integer, or `NULL`.
#' @param caller Environment, in which to look for the data of the fit.
#' @noRd
score_draws <- function(fit, newdata, n, caller) {
  fits <- class_fits(check_fit(fit))
  link <- function(class_fit) row_draws(class_fit, newdata, n, NULL, caller)$link
  # The other classes would only repeat the first's warnings.
  simplify2array(c(lapply(fits[1], link), suppressWarnings(lapply(fits[-1], link))), except = NULL)
}

#' The class probabilities of an array of scores, one row a row and draw
#' @noRd
drawn_probabilities <- function(scores) softmax(matrix(scores, ncol = dim(scores)[3]))
