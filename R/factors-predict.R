#' Fitted values, imputations and predictions of a factor model
#'
#' An entry is predicted from its sample's scores. A view that a sample lacks altogether is
#' predicted by a ridge regression on the principal components of those that it has, which does
#' better on real data than the model's own scores.
#'
#' @param object A fit, from [slab_factors()].
#' @param all_samples `TRUE` or `FALSE`: whether every view gets a row for every sample, in the
#'   order of the scores, which imputes the samples that it lacked.
#' @param newdata A named list with any of the views for new samples, as in [slab_factors()]; or
#'   `NULL` for all the samples that were fitted.
#' @param se.fit `TRUE` or `FALSE`: whether to return standard errors.
#' @param interval A string: `"none"`, `"confidence"` for an entry without its noise, or
#'   `"prediction"` for one with it. Binary views get the former.
#' @param level A number between 0 and 1: the probability that an interval holds.
#' @param type A string: `"response"` for the views, or `"scores"`.
#' @param ... Must be empty for `predict()`, and is ignored by `fitted()`.
#' @return A list of matrices like the views, with a value for every entry, missing or not: its
#'   expected value without noise or, in a binary view, its probability of being 1. A feature
#'   without any value stays `NA`. With `se.fit` or an `interval`, a list of such lists: `fit`,
#'   `se.fit`, and `lwr` and `upr`. For `type = "scores"`, a matrix of samples by factors.
#' @examples
#' cars <- mtcars[1:7]
#' cars["Valiant", "wt"] <- NA
#' fit <- slab_factors(list(cars = cars, kinds = mtcars[c("vs", "am")]), factors = 4)
#' ends <- predict(fit, interval = "prediction")
#' sapply(ends, function(part) part$cars["Valiant", "wt"])
#' mtcars["Valiant", "wt"]
#'
#' predict(fit, list(cars = mtcars[1:3, 1:7]))$kinds
#' @family factor analysis functions
#' @export
fitted.slab_factors <- function(object, all_samples = FALSE, ...) {
  warn_unused(...)
  values <- stats::predict(check_fit(object, "slab_factors"))
  if (check_flag(all_samples, "all_samples")) {
    return(values)
  }
  Map(values, object$views, f = function(all, view) {
    `dimnames<-`(all[view$rows, , drop = FALSE], view$dimnames)
  })
}

#' @rdname fitted.slab_factors
#' @export
predict.slab_factors <- function(object, newdata = NULL,
                                 se.fit = FALSE, # nolint: object_name_linter. As in predict.lm().
                                 interval = c("none", "confidence", "prediction"), level = 0.95,
                                 type = c("response", "scores"), ...) {
  check_no_dots(...)
  fit <- check_fit(object, "slab_factors")
  interval <- check_choice(interval, "interval", c("none", "confidence", "prediction"))
  sds <- stats::qnorm((1 + check_positive(level, "level", below = 1)) / 2)
  samples <- if (is.null(newdata)) training_samples(fit) else new_samples(fit, newdata)
  if (check_choice(type, "type", c("response", "scores")) == "scores") {
    return(samples$scores$mean)
  }
  parts <- sapply(names(fit$views), simplify = FALSE, function(label) {
    scores <- samples$scores
    if (!is.null(fit$summaries)) scores <- absent_scores(fit, label, samples$components, scores)
    view_prediction(fit, label, scores, sds, interval == "prediction")
  })
  wanted <- c(
    "fit", if (check_flag(se.fit, "se.fit")) "se.fit", if (interval != "none") c("lwr", "upr")
  )
  values <- sapply(wanted, function(name) lapply(parts, `[[`, name), simplify = FALSE)
  if (length(wanted) == 1) values$fit else values
}

#' What a factor model knows of the samples that it was fitted to
#' @param fit A `slab_factors` fit.
#' @noRd
training_samples <- function(fit) {
  list(
    scores = list(mean = fit$scores, var = fit$variances$scores),
    components = lapply(fit$summaries, `[[`, "components")
  )
}

#' The `scores` of new samples, and their `components` in each view
#' @param fit A `slab_factors` fit.
#' @param newdata A named list with any of the views for new samples, as in [slab_factors()].
#' @noRd
new_samples <- function(fit, newdata) {
  labels <- names(fit$views)
  if (is.null(fit$views[[1]]$centre)) abort("This fit is too old to take `newdata`. Fit it again.")
  newdata <- if (is_plain_list(newdata)) as_plain_list(newdata) else list(newdata)
  given <- labels[match_entries("newdata", names(newdata), length(newdata), labels, "view")]
  views <- Map(given, newdata, f = function(label, y) within_part(label, view_like(fit, label, y)))
  samples <- match_samples(views)
  y <- lapply(stats::setNames(nm = labels), function(label) {
    all <- matrix(NA_real_, samples$count, length(fit$views[[label]]$used))
    if (label %in% given) all[samples$rows[[label]], ] <- views[[label]]$y
    all
  })
  scores <- sample_scores(fit, y)
  dimnames(scores$mean) <- list(samples$names, colnames(fit$scores))
  components <- lapply(stats::setNames(nm = names(fit$summaries)), function(label) {
    filled <- filled_view(fit, label, y[[label]], sample_scores(fit, y[label])$mean)
    filled %*% fit$summaries[[label]]$axes * ifelse(rowSums(!is.na(y[[label]])) > 0, 1, NA)
  })
  list(scores = scores, components = components)
}

#' New samples of a view, as [new_view()] would have them
#' @param fit A `slab_factors` fit.
#' @param label String.
#' @param y Matrix, as in [new_views()].
#' @noRd
view_like <- function(fit, label, y) {
  view <- fit$views[[label]]
  features <- rownames(fit$loadings[[label]])
  scaling <- list(names = features, named = !is.null(view$dimnames[[2]]))
  y <- as.matrix(as_new_predictors(y, list(scaling = scaling)))[, view$used, drop = FALSE]
  is_binary_view(y, fit$family[[label]])
  list(y = scale_columns(sweep(y, 2, view$centre[view$used]), 1 / view$scale), is_numbered = FALSE)
}

#' A view's loadings in the engine's units, with the intercept first
#' @param fit A `slab_factors` fit.
#' @param label String.
#' @return A list of their `mean` and `var`, each feature's `precision`, and `is_binary`.
#' @noRd
engine_side <- function(fit, label) {
  view <- fit$views[[label]]
  side <- function(first, rest, power) {
    unname(cbind(first, rest)[view$used, , drop = FALSE]) / view$scale^power
  }
  list(
    mean = side(fit$intercepts[[label]] - view$centre, fit$loadings[[label]], 1),
    var = side(fit$variances$intercepts[[label]], fit$variances$loadings[[label]], 2),
    precision = view$scale^2 / (fit$noise_var[[label]][view$used] %||% 1),
    is_binary = fit$family[[label]] == "binomial"
  )
}

#' The posterior of some samples' scores, given the loadings
#' @param fit A `slab_factors` fit.
#' @param y Named list of matrices, as in [new_views()].
#' @return A list of the `mean` and `var`, samples by factors.
#' @noRd
sample_scores <- function(fit, y) {
  sides <- lapply(names(y), engine_side, fit = fit)
  part <- function(name) do.call(rbind, lapply(sides, function(side) cbind(side[[name]])))
  loadings <- part("mean")
  spread <- part("var")
  precision <- drop(part("precision"))
  is_binary <- rep(drop(part("is_binary")), vapply(y, ncol, 1L))
  y <- do.call(cbind, y)
  gram_of <- function(features, weights) {
    rooted <- loadings[features, , drop = FALSE] * sqrt(weights)
    variances <- colSums(spread[features, , drop = FALSE] * weights)
    product(rooted, rooted, cross = TRUE) + diag(variances, length(variances))
  }
  whole <- gram_of(!is_binary, precision[!is_binary])
  k <- ncol(loadings) - 1
  one <- function(i) {
    seen <- !is.na(y[i, ])
    gram <- whole - gram_of(!seen & !is_binary, precision[!seen & !is_binary])
    linear <- crossprod(loadings, ifelse(seen, precision * (y[i, ] - is_binary / 2), 0))
    flags <- which(seen & is_binary)
    scores <- c(1, numeric(k))
    for (round in seq_len(if (length(flags) > 0) 12 else 1)) {
      # Jaakkola's bound, as in the fit.
      touch <- pmax(abs(drop(loadings[flags, , drop = FALSE] %*% scores)), 1e-5)
      all <- gram + gram_of(flags, tanh(touch / 2) / (2 * touch))
      covariance <- chol2inv(chol(all[-1, -1] + diag(k)))
      scores[-1] <- covariance %*% (linear[-1] - all[-1, 1])
    }
    c(scores[-1], diag(covariance))
  }
  both <- if (k > 0) t(vapply(seq_len(nrow(y)), one, numeric(2 * k))) else y[, 0, drop = FALSE]
  list(mean = both[, seq_len(k), drop = FALSE], var = both[, k + seq_len(k), drop = FALSE])
}

#' A view's `fit`, `se.fit`, `lwr` and `upr`
#' @param fit A `slab_factors` fit.
#' @param label String.
#' @param scores List of the `mean` and `var`.
#' @param sds Number. The half-width of the interval.
#' @param with_noise Logical.
#' @noRd
view_prediction <- function(fit, label, scores, sds, with_noise) {
  view <- fit$views[[label]]
  loadings <- cbind(fit$intercepts[[label]], fit$loadings[[label]])
  loading_var <- cbind(fit$variances$intercepts[[label]], fit$variances$loadings[[label]])
  mean <- cbind(1, scores$mean)
  score_var <- cbind(0, scores$var)
  values <- product(mean, loadings)
  variance <- product(mean^2 + score_var, loading_var) + product(score_var, loadings^2)
  noise <- rep(with_noise * (fit$noise_var[[label]] %||% 0), each = nrow(values))
  half <- sds * sqrt(variance + noise)
  parts <- list(fit = values, se.fit = sqrt(variance), lwr = values - half, upr = values + half)
  if (fit$family[[label]] == "binomial") {
    logit <- list(family = stats::binomial(), hyperparameters = numeric())
    probability <- function(sds) stats::plogis(values + sds * sqrt(variance))
    probabilities <- list(
      likelihood_of(logit)$mean_response(logit, values, variance),
      (probability(1) - probability(-1)) / 2,
      probability(-sds), probability(sds)
    )
    for (i in 1:4) parts[[i]][, view$used] <- probabilities[[i]][, view$used]
  }
  lapply(parts, `dimnames<-`, list(rownames(scores$mean), view$dimnames[[2]]))
}
