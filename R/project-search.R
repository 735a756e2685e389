#' Forward search for a small model
#' @param design List, from [projection_design()].
#' @param goal List, as from [imitate_means()].
#' @param scaling List. The fit's.
#' @param most Integer. The most predictors to add.
#' @param is_enough Function of a step. The search goes a few steps beyond the first that is, to
#'   show what they would gain.
#' @return A list with a step for each size from 0, as from [imitate()].
#' @noRd
search_forward <- function(design, goal, scaling, most, is_enough) {
  steps <- list(imitate(design, goal, scaling$flat$keep, scaling$intercept))
  while (length(steps) <= min(most, Position(is_enough, steps, nomatch = most) + 2)) {
    step <- last(steps)
    gains <- Reduce(`+`, lapply(step$regressions, addition_gains, x = design$x))
    open <- setdiff(scaling$used, step$columns)
    best <- open[which.max(gains[open])]
    if (!isTRUE(gains[best] > 1e-14 * steps[[1]]$deviance)) break
    added <- open[design$term[open] == design$term[best]]
    steps[[length(steps) + 1]] <- imitate(design, goal, c(step$columns, added), scaling$intercept)
  }
  steps
}

#' The model with some columns that comes closest to a goal
#' @param design List, from [projection_design()].
#' @param goal List, as from [imitate_means()].
#' @param columns Integer vector.
#' @param intercept Logical.
#' @return A list: the `columns`, their `coefficients`, the mean `deviance` and its `loss`; and for
#'   each linear predictor its last weighted regression, with `weights`, `residuals` and an
#'   orthonormal `basis`.
#' @noRd
imitate <- function(design, goal, columns, intercept) {
  x <- cbind(matrix(1, nrow(design$x), intercept), as.matrix(design$x[, columns, drop = FALSE]))
  weights <- proportions(design$weights) * nrow(x)
  model <- (goal$fitter %||% fit_scores)(x, goal$target, weights, design$offset, goal$family)
  regressions <- lapply(seq_len(NCOL(goal$target)), function(number) {
    column_model <- lapply(model[c("weights", "residuals")], function(all) as.matrix(all)[, number])
    factors <- qr(x * sqrt(column_model$weights))
    c(column_model, list(basis = qr.Q(factors)[, seq_len(factors$rank), drop = FALSE]))
  })
  deviance <- model$deviance / nrow(x)
  list(
    columns = columns,
    coefficients = unname(replace(model$coefficients, is.na(model$coefficients), 0)),
    deviance = deviance, loss = goal$loss(deviance), regressions = regressions
  )
}

#' A generalized linear model, by Fisher's scoring
#'
#' [glm.fit()] takes steps that raise the deviance, and so runs away where the model fits badly.
#'
#' @param x Matrix.
#' @param target,weights,offset Numeric vectors.
#' @param family A family object.
#' @return A list of the `coefficients`, the `deviance`, and the `weights` and `residuals` of the
#'   last weighted regression.
#' @noRd
fit_scores <- function(x, target, weights, offset, family) {
  scores_of <- function(coefficients) offset + drop(x %*% coefficients)
  deviance <- function(coefficients) {
    sum(family$dev.resids(target, family$linkinv(scores_of(coefficients)), weights))
  }
  linearized <- function(scores) {
    mean <- family$linkinv(scores)
    slope <- family$mu.eta(scores)
    list(
      weights = weights * slope * (slope / family$variance(mean)),
      residuals = (target - mean) / slope
    )
  }
  improved <- function(coefficients, scores) {
    working <- linearized(scores)
    root <- sqrt(working$weights)
    aim <- qr.coef(qr(x * root, tol = 1e-11), (scores - offset + working$residuals) * root)
    descend(deviance, coefficients, replace(aim, is.na(aim), 0) - coefficients)
  }
  # The first regression is about the scores of a perfect fit. For least squares it is the answer.
  perfect <- family$linkfun(target)
  coefficients <- improved(numeric(ncol(x)), replace(perfect, !is.finite(perfect), 0))
  for (step in seq_len(if (family$link == "identity") 0 else 100)) {
    before <- deviance(coefficients)
    coefficients <- improved(coefficients, scores_of(coefficients))
    if (!isTRUE(deviance(coefficients) < (1 - 1e-10) * before)) break
  }
  c(
    list(coefficients = coefficients, deviance = deviance(coefficients)),
    linearized(scores_of(coefficients))
  )
}

#' Where a move ends if it is halved until it lowers a function
#' @param objective Function.
#' @param from,move Numbers of one shape.
#' @noRd
descend <- function(objective, from, move) {
  before <- objective(from)
  lowers <- function(share) isTRUE(objective(from + share * move) < before)
  share <- Find(lowers, 2^-(0:50))
  if (is.null(share)) from else from + share * move
}

#' How much each column would lower the deviance: exactly for least squares, and else by a score
#' test
#' @param x Matrix, plain or sparse.
#' @param step List. One of the regressions of [imitate()].
#' @noRd
addition_gains <- function(x, step) {
  weights <- step$weights
  products <- product(x, cbind(weights * step$residuals, sqrt(weights) * step$basis), cross = TRUE)
  sizes <- column_sizes(x, TRUE, weights / mean(weights))
  squares <- sum(weights) * (sizes$size^2 + sizes$centre^2)
  left <- squares - rowSums(products[, -1, drop = FALSE]^2)
  ifelse(left > 1e-12 * squares, products[, 1]^2 / left, 0)
}
