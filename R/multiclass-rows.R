# What a fit of several classes says of rows. Each part of those is a matrix, rows by classes.

#' Summaries of the classes' draws, a block of rows at a time
#' @param fit A fit of several classes.
#' @param design List of the rows' `x`, their `labels` and any `imputation_var`.
#' @param summarize Function of the `scores` and the `probabilities`, each a list with a matrix of
#'   rows by draws for each class, and of the rows' numbers. It gives a list of matrices or vectors.
#' @return That list for all the rows.
#' @noRd
over_class_draws <- function(fit, design, summarize) {
  x <- design$x
  count <- fit$components[[1]]$posterior$draws$count
  links <- lapply(class_fits(fit), function(class_fit) {
    link <- drawn_links(fit_components(class_fit)[[1]])
    function(x, rows) {
      labels <- lapply(design$labels, `[`, rows)
      effects <- effect_draws(class_fit, labels, length(rows), matrix(0, count, 0))
      imputation_var <- design$imputation_var[rows]
      link(x, rows) + (if (is.matrix(effects)) t(effects) else 0) +
        imputation_noise(rep(imputation_var, count))
    }
  })
  size <- max(1, 2^20 %/% (length(links) * count))
  blocks <- if (nrow(x) > 0) in_blocks(seq_len(nrow(x)), size) else list(integer())
  parts <- lapply(blocks, function(rows) {
    # New levels and imputed values are integrated over by draws that are the same at every call.
    scores <- with_seed(1, RNGkind(), lapply(links, function(link) link(x, rows)))
    top <- do.call(pmax, unname(scores))
    odds <- lapply(scores, function(score) exp(score - top))
    summarize(scores, lapply(odds, `/`, Reduce(`+`, odds)), rows)
  })
  lapply(do.call(Map, c(list(function(...) do.call(rbind, lapply(list(...), as.matrix))), parts)),
    `rownames<-`, rownames(x)
  )
}

#' The summaries of some parts, side by side
#' @noRd
summarize_each <- function(parts, summary) do.call(cbind, lapply(parts, summary))

#' The variance of each row
#' @noRd
row_spreads <- function(values) rowSums((values - rowMeans(values))^2) / (ncol(values) - 1)

#' The posterior mean score of each class in some rows
#' @param fit A fit of several classes.
#' @param design List of the rows' `x`, their `labels` and any `imputation_var`.
#' @noRd
mean_scores <- function(fit, design) {
  effects <- lapply(class_fits(fit), effect_means, design$labels, nrow(design$x))
  scores <- predict_mean(fit, design$x)
  scores + if (is.null(fit$random)) 0 else unlist(effects, use.names = FALSE)
}

#' As [linear_rows()]. For probabilities, any interval's `lower` and `upper` ends and their `sd`.
#' @param fit A `slab` fit.
#' @param design List, from [new_design_rows()].
#' @param request List, from [prediction_request()].
#' @noRd
class_rows <- function(fit, design, request) {
  rows <- list(mean = mean_scores(fit, design), design = design)
  if (!request$needs_variance) {
    return(rows)
  }
  is_known <- !is.na(rows$mean[, 1])
  known <- list(
    x = take_rows(design$x, is_known), labels = lapply(design$labels, `[`, is_known),
    imputation_var = design$imputation_var[is_known]
  )
  found <- over_class_draws(fit, known, function(scores, probabilities, ...) {
    end <- function(sds) {
      summarize_each(probabilities, function(values) {
        vapply(asplit(values, 1), stats::quantile, 1, stats::pnorm(sds), names = FALSE)
      })
    }
    c(
      list(response = summarize_each(probabilities, rowMeans)),
      if (!isTRUE(request$is_plain)) {
        list(
          variance = summarize_each(scores, row_spreads),
          sd = sqrt(summarize_each(probabilities, row_spreads))
        )
      },
      if (request$averages && request$interval == "confidence") {
        list(lower = end(-request$sds), upper = end(request$sds))
      }
    )
  })
  c(rows, lapply(found, function(values) {
    all <- rows$mean
    all[is_known, ] <- values
    all
  }))
}

#' Predictions, as [multiclass()] describes them
#' @param fit A fit.
#' @param rows List of the linear predictor's `mean` and `variance`, and any mean `response`.
#' @param request List, from [prediction_request()].
#' @param weights As in [predict.slab()].
#' @noRd
predict_classes <- function(fit, rows, request, weights = NULL) {
  if (request$interval == "prediction") {
    abort("A class has no prediction interval. Use `type = \"response\"` for its probability.")
  }
  if (request$type == "link") {
    value <- rows$mean
    sd <- sqrt(rows$variance %||% 0)
    rows[c("sd", "lower", "upper")] <- list(sd, value - request$sds * sd, value + request$sds * sd)
  } else {
    value <- class_probabilities(fit, rows, request)
  }
  if (request$type == "class") {
    return(stats::setNames(likelihood_of(fit)$classify(fit, value), rownames(value)))
  }
  if (request$interval != "none") {
    sides <- c(dimnames(value), list(c("fit", "lwr", "upr")))
    value <- array(c(value, rows$lower, rows$upper), c(dim(value), 3), sides)
  }
  if (request$se_fit) list(fit = value, se.fit = rows$sd, residual.scale = 1) else value
}

#' The probabilities of new rows, of a fit's own, or under a small model
#' @param fit A fit.
#' @param rows List of the linear predictor's `mean` and `variance`, and any mean `response`.
#' @param request List, from [prediction_request()].
#' @noRd
class_probabilities <- function(fit, rows, request) {
  if (!is.null(rows$design)) {
    return(rows$response %||% softmax(rows$mean))
  }
  if (request$se_fit || request$interval != "none") {
    abort("A fit does not keep its rows. For standard errors or intervals, give them as `newdata`.")
  }
  stats::napredict(fit$na.action, fit$fitted.values)
}

#' A fit with what it keeps of its rows, both as they were fitted and had each been left out
#'
#' Leaving a row out weighs each draw by the inverse of the probability that it gave that row. Its
#' error is twice the change in the log of that probability without the heaviest hundredth of
#' the draws, since draws that were heavier still may have been missed.
#' A row that stands for several observations is left out by as much as one of them.
#'
#' @param fit A `slab` fit.
#' @param problem List, from [problem_of_rows()].
#' @param rows List, from [with_predictors()].
#' @param model List, from [check_model()], with `intercept`, `standardize`, the `call`, and in
#'   `weighs` the [weight_meaning()].
#' @noRd
add_class_rows <- function(fit, problem, rows, model) {
  data <- rows$data
  counts <- class_counts(data, ncol(problem$counts))
  left_out <- rows$weights * counts / pmax(rows$weights * rowSums(counts), 1)
  found <- over_class_draws(fit, rows, function(scores, probabilities, rows) {
    numbers <- seq_along(probabilities)
    weights <- Reduce(`*`, Map(probabilities, numbers, f = function(probability, class) {
      if (any(left_out[rows, class] > 0)) pmax(probability, 1e-100)^-left_out[rows, class] else 1
    }), matrix(1, length(rows), ncol(probabilities[[1]])))
    weights <- weights / rowSums(weights)
    averaged <- function(parts) summarize_each(parts, function(values) rowSums(weights * values))
    light <- seq_len(floor(0.99 * ncol(weights)))
    kept <- apply(weights, 1, function(row) sum(sort.int(row, length(light))[light]))
    list(
      variance = summarize_each(scores, row_spreads),
      response = summarize_each(probabilities, rowMeans),
      mean = averaged(scores), squares = averaged(lapply(scores, `^`, 2)),
      chances = averaged(probabilities), error = -2 * log(kept * ncol(weights) / length(light))
    )
  })
  fit <- with_latent_rows(fit, replace(found, "mean", list(mean_scores(fit, rows))), data)
  fit$left_out <- data.frame(
    row = seq_len(nrow(counts)), log_density = class_log_density(found$chances, data),
    error = pmax(c(found$error), 0), refitted = FALSE
  )
  fit$left_out[c("mean", "variance", "chances")] <- list(
    found$mean, pmax(found$squares - found$mean^2, 0), found$chances
  )
  if (length(rows$labels) > 0) fit$random$labels <- rows$labels
  fit
}

#' As [latent_left_out()]
#' @param fit A fit of several classes.
#' @noRd
classes_left_out <- function(fit) {
  predictive <- fit$left_out
  c(fit$pointwise, list(
    residuals = fit$residuals + fit$fitted.values - predictive$chances,
    left_out = predictive$log_density,
    counts = fit$weights %||% 1
  ))
}
