# The default call's posterior by enumeration and quadrature, with neither EP nor sampling.
#
# It needs centred columns that fall into small, mutually orthogonal blocks. Given the
# hyperparameters the blocks are then independent, and each has few enough subsets to list.

#' What the data say of each subset of one block
#' @param x Matrix. The block's standardized columns.
#' @param y Numeric vector. The standardized response.
#' @param ratios Numeric vector. Values of the slab's variance over the noise's.
#' @return A list of the subsets' `members`, one a row, and two matrices, ratios by subsets: the sum
#'   of squares `explained`, and the `log_det` that the subset's coefficients cost.
list_subsets <- function(x, y, ratios) {
  members <- outer(seq_len(2^ncol(x)) - 1, seq_len(ncol(x)) - 1, function(i, j) i %/% 2^j %% 2 == 1)
  gram <- crossprod(x)
  scores <- drop(crossprod(x, y))
  explained <- log_det <- matrix(0, length(ratios), nrow(members))
  for (s in seq_len(nrow(members))[-1]) {
    shape <- eigen(gram[members[s, ], members[s, ], drop = FALSE], symmetric = TRUE)
    precision <- outer(1 / ratios, pmax(shape$values, 0), `+`)
    explained[, s] <- (1 / precision) %*% crossprod(shape$vectors, scores[members[s, ]])^2
    log_det[, s] <- rowSums(log(precision * ratios))
  }
  list(members = members, explained = explained, log_det = log_det)
}

#' One block's terms at pairs of a ratio and a noise, and at each rate
#' @param subsets List, from `list_subsets()`.
#' @param pairs Data frame: the index of a `ratio`, and a `noise`.
#' @param rates Numeric vector.
#' @return A list: the Bayes `factors`, pairs by subsets, in units of `exp(log_unit)`; the `prior`,
#'   subsets by rates; and their product, the `total`.
block_terms <- function(subsets, pairs, rates) {
  logs <- subsets$explained[pairs$ratio, , drop = FALSE] / pairs$noise -
    subsets$log_det[pairs$ratio, , drop = FALSE]
  log_unit <- logs[cbind(seq_len(nrow(logs)), max.col(logs, "first"))] / 2
  factors <- exp(logs / 2 - log_unit)
  size <- rowSums(subsets$members)
  prior <- outer(size, rates, function(k, rate) rate^k * (1 - rate)^(max(size) - k))
  list(factors = factors, log_unit = log_unit, prior = prior, total = factors %*% prior)
}

#' Exact inclusion probabilities under the hyperprior of `?slab`, to about 0.002
#' @param x,y The data.
#' @param blocks List of integer vectors. The columns of each block.
exact_pip <- function(x, y, blocks) {
  x <- scale(x)
  y <- drop(scale(y))
  rows <- nrow(x) - 1
  d <- ncol(x)
  ratios <- exp(seq(-16, 10, by = 0.125))
  step <- sqrt(2 / rows)
  floor <- log(mean(stats::lm.fit(x, y)$residuals^2))
  noises <- exp(seq(floor - 5 * step, 8 * step, by = step))
  subsets <- lapply(blocks, function(block) list_subsets(x[, block, drop = FALSE], y, ratios))
  # The rates are closest near 1, where the probabilities change fastest.
  angles <- function(count) (seq_len(count) - 0.5) / count * pi / 2
  rates_of <- function(count) expm1(sin(angles(count)) * log1p(d)) / d
  log_posterior <- function(pairs, rates) {
    signal <- outer(ratios[pairs$ratio] * pairs$noise, d * rates)
    logs <- stats::dlogis(log(signal), log = TRUE) + stats::dlogis(log(pairs$noise), log = TRUE) -
      rows * (log(pairs$noise) + 1 / pairs$noise) / 2
    logs <- logs + rep(log(cos(angles(length(rates)))), each = nrow(pairs))
    for (block in subsets) {
      terms <- block_terms(block, pairs, rates)
      logs <- logs + terms$log_unit + log(terms$total)
    }
    logs - max(logs)
  }

  # A coarse look finds the ratios and noises that are worth a fine one.
  coarse <- expand.grid(ratio = seq(2, length(ratios) - 1, by = 3), noise = noises)
  coarse <- coarse[apply(log_posterior(coarse, rates_of(20)), 1, max) > -25, ]
  pairs <- data.frame(ratio = c(outer(coarse$ratio, -1:1, `+`)), noise = coarse$noise)
  rates <- rates_of(80)
  weights <- proportions(exp(log_posterior(pairs, rates)))
  counts <- rowSums(weights) > 1e-8
  pip <- numeric(d)
  for (b in seq_along(blocks)) {
    terms <- block_terms(subsets[[b]], pairs[counts, ], rates)
    probabilities <- crossprod(terms$factors, weights[counts, ] / terms$total) * terms$prior
    pip[blocks[[b]]] <- rowSums(probabilities) %*% subsets[[b]]$members
  }
  pip
}

#' The default call's inclusion probabilities with one random term, by enumeration and quadrature
#' @param x Matrix of a few columns.
#' @param y Numeric vector.
#' @param covariance Matrix. That of the rows' random effects, for a variance of 1.
exact_mixed_pip <- function(x, y, covariance) {
  n <- nrow(x)
  d <- ncol(x)
  contrasts <- qr.Q(qr(matrix(1, n)), complete = TRUE)[, -1]
  shape <- eigen(crossprod(contrasts, covariance %*% contrasts), symmetric = TRUE)
  rotated <- crossprod(contrasts %*% shape$vectors, cbind(scale(x) * sqrt(n / (n - 1)), scale(y)))
  models <- as.matrix(expand.grid(rep(list(c(FALSE, TRUE)), d)))
  rates <- expm1((1:12 - 0.5) / 12 * log1p(d)) / d
  # The variances of the slab and of the random term are taken relative to the noise.
  grid <- expand.grid(slab = exp(seq(-9, 9, 0.5)), noise = exp(seq(-7, 1.5, 0.5 / sqrt(n / 4))))
  log_prior <- function(variance) stats::dlogis(log(variance), log = TRUE)
  by_size <- vapply(0:d, FUN.VALUE = grid$slab, function(size) {
    drop(
      exp(log_prior(outer(grid$slab * grid$noise, rates * d))) %*%
        (rates^size * (1 - rates)^(d - size))
    )
  })
  masses <- vapply(exp(seq(-8, 7, 0.4)), FUN.VALUE = numeric(nrow(models)), function(ratio) {
    spread <- 1 + ratio * pmax(shape$values, 0)
    products <- crossprod(rotated / sqrt(spread))
    apply(models, 1, function(model) {
      spectrum <- list(values = 0, vectors = matrix(0, 0, 1))
      if (any(model)) spectrum <- eigen(products[which(model), which(model)], symmetric = TRUE)
      scores <- drop(crossprod(spectrum$vectors, products[which(model), d + 1]))^2
      growth <- 1 + outer(grid$slab, spectrum$values)
      misfit <- products[d + 1, d + 1] - grid$slab * drop((1 / growth) %*% scores)
      logs <- log(by_size[, sum(model) + 1]) +
        log_prior(grid$noise) +
        log_prior(ratio * grid$noise) -
        ((n - 1) *
          log(grid$noise) +
          sum(log(spread)) +
          rowSums(log(growth)) +
          misfit / grid$noise) /
          2
      max(logs) + log(sum(exp(logs - max(logs))))
    })
  })
  unname(colSums(models * proportions(rowSums(exp(masses - max(masses))))))
}

#' A small problem whose rows are related, with its exact `pip`
#' @param seed Integer. Every third has a kinship in place of subjects.
related_problem <- function(seed) {
  set.seed(seed)
  id <- sort(sample(sample(6:20, 1), sample(30:90, 1), TRUE))
  n <- length(id)
  x <- matrix(stats::rnorm(n * 6), n) * rep(c(0, 0, 0.5, 1, 1, 1), each = n) +
    matrix(stats::rnorm(120), 20)[id, ]
  x[, 6] <- x[, 5] + stats::runif(1, 0.1, 1) * x[, 6]
  markers <- if (seed %% 3 == 0) matrix(stats::rnorm(n * 40), n) + x[, 1] else outer(id, 1:20, `==`)
  covariance <- tcrossprod(markers) / mean(rowSums(markers^2))
  effects <- markers %*% stats::rnorm(ncol(markers)) / sqrt(mean(rowSums(markers^2)))
  y <- drop(
    x %*% (stats::rnorm(6, sd = 0.5) * (stats::runif(6) < 0.4)) + stats::runif(1, 0, 2) * effects
  ) + stats::rnorm(n)
  list(
    x = x, y = y, random = list(id = if (seed %% 3 == 0) covariance else id),
    pip = exact_mixed_pip(x, y, covariance)
  )
}

#' The posterior of `multiclass()`, by many short chains in plain R
#'
#' Every unknown is a function of standard normals, and a step moves some of those in a way that
#' keeps their prior. So the likelihood alone decides it.
#'
#' @param x Matrix, with standardized columns.
#' @param y Integer vector. The classes.
#' @param chains,steps Integers. The second half of the steps are averaged.
#' @param inclusion,slab_var Numbers, or `NA` for the default hyperprior.
#' @param odds Numeric vector.
#' @return A list of `pip` and the `fitted` probabilities.
plain_classes <- function(x, y, chains, steps, inclusion = NA, slab_var = NA, odds = 1) {
  d <- ncol(x)
  classes <- seq_len(max(y))
  model_of <- function(normals) {
    uniform <- stats::pnorm(normals[, seq_len(d + 2)])
    rate <- expm1(uniform[, d + 1] * log1p(min(dim(x)))) / d
    if (!is.na(inclusion)) rate[] <- inclusion
    variance <- if (is.na(slab_var)) (1 / uniform[, d + 2] - 1) / (rate * d) else slab_var
    is_in <- uniform[, seq_len(d)] < 1 / (1 + outer(1 / rate - 1, 1 / rep_len(odds, d)))
    # The variances are those of the difference between two classes.
    sds <- cbind(10, is_in * sqrt(variance)) / sqrt(2)
    scores <- lapply(classes, function(class) {
      tcrossprod(sds * normals[, 1 + class * (d + 1) + seq_len(d + 1)], cbind(1, x))
    })
    probabilities <- lapply(lapply(scores, `-`, do.call(pmax, scores)), exp)
    probabilities <- do.call(cbind, lapply(probabilities, `/`, Reduce(`+`, probabilities)))
    cbind(rowSums(log(probabilities[, seq_along(y) + (y - 1) * length(y)])), is_in, probabilities)
  }
  normals <- matrix(stats::rnorm(chains * (1 + (d + 1) * (max(y) + 1)), sd = 0.1), chains)
  models <- model_of(normals)
  sums <- 0
  for (step in seq_len(steps)) {
    moved <- sample(ncol(normals), 3)
    angle <- pi / 2 * 0.05^stats::runif(chains)
    trial <- normals
    trial[, moved] <- cos(angle) * normals[, moved] + sin(angle) * stats::rnorm(3 * chains)
    proposed <- model_of(trial)
    taken <- which(log(stats::runif(chains)) < proposed[, 1] - models[, 1])
    normals[taken, ] <- trial[taken, ]
    models[taken, ] <- proposed[taken, ]
    if (step > steps / 2) sums <- sums + colMeans(models) / (steps / 2)
  }
  list(pip = sums[1 + seq_len(d)], fitted = matrix(sums[-seq_len(d + 1)], length(y)))
}
