# The exact posterior under a background, for the benchmark and for the tests.

#' The variances of the small effects of standardized predictors, for a background of variance 1
#' @param x Matrix.
background_shares <- function(x) {
  proportions(1 / colSums(stats::cor(x)^2)) * nrow(x) / (nrow(x) - 1)
}

#' Enumerates the models, and integrates over the variances of the noise and of the background
#' @param x,y A matrix of a few predictors, and a response.
#' @param inclusion,slab_var Numbers.
#' @return A list of each predictor's `inclusion`, and the `mean` and `sd` of its whole effect.
exact_background <- function(x, y, inclusion, slab_var) {
  z <- scale(x)
  y <- y - mean(y)
  models <- as.matrix(expand.grid(rep(list(0:1), ncol(x))))
  grid <- expand.grid(noise = exp(seq(-7, 3, by = 0.25)), background = exp(seq(-8, 4, by = 0.75)))
  hyperprior <- -log(grid$noise + 2 + 1 / grid$noise) -
    log(grid$background + 2 + 1 / grid$background)
  grid <- grid * stats::var(y)
  parts <- apply(models, 1, simplify = FALSE, function(model) {
    do.call(rbind, lapply(unique(grid$background), function(background) {
      sds <- sqrt(slab_var * model + background * background_shares(x))
      shape <- eigen(crossprod(z) * tcrossprod(sds), symmetric = TRUE)
      vectors <- sds * shape$vectors
      scores <- drop(crossprod(vectors, crossprod(z, y)))
      noise <- unique(grid$noise)
      totals <- outer(noise, shape$values, `+`)
      evidence <- -((length(y) - 1 - ncol(x)) * log(noise) + rowSums(log(totals)) +
                      (sum(y^2) - drop((1 / totals) %*% scores^2)) / noise) / 2
      mean <- (1 / totals) %*% (scores * t(vectors))
      cbind(
        evidence + sum(stats::dbinom(model, 1, inclusion, log = TRUE)), outer(noise^0, model), mean,
        mean^2 + (noise / totals) %*% t(vectors^2)
      )
    }))
  })
  parts <- do.call(rbind, parts)
  weights <- proportions(exp(parts[, 1] + hyperprior - max(parts[, 1])))
  moments <- matrix(weights %*% parts[, -1], ncol(x))
  units <- unname(attr(z, "scaled:scale"))
  list(
    inclusion = moments[, 1], mean = moments[, 2] / units,
    sd = sqrt(moments[, 3] - moments[, 2]^2) / units
  )
}
