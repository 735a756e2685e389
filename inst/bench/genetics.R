# The polygenic background, kinships and the variance explained. Needs glmnet, qtl, susieR and
# SLABEP_DATA.
library(slabep)
for (name in c("running.R", "problems.R", "exact-background.R")) {
  source(system.file("bench", name, package = "slabep"))
}
describe_run(c("glmnet", "qtl", "susieR"))
first_seed <- as.numeric(Sys.getenv("SLABEP_SEED", 7000))
with_background <- prior_spike_slab(background = TRUE)
one_thread <- slab_control(threads = 1, progress = FALSE)

#' REML for one kinship, by its eigendecomposition
#' @param shape List, from `eigen()` of the kinship.
#' @param y Numeric vector.
#' @return A list: the `share` of the kinship, and a function that will `whiten()` columns.
reml <- function(shape, y) {
  whitener <- function(share) {
    function(values) crossprod(shape$vectors, values) / sqrt(share * shape$values + 1 - share)
  }
  likelihood <- function(share) {
    ones <- whitener(share)(1 + 0 * y)
    residuals <- stats::lm.fit(ones, whitener(share)(y))$residuals
    -(length(y) - 1) * log(sum(residuals^2)) - log(sum(ones^2)) -
      sum(log(share * shape$values + 1 - share))
  }
  share <- stats::optimize(likelihood, c(0, 0.999), maximum = TRUE, tol = 1e-6)$maximum
  list(share = share, whiten = whitener(share))
}

kinship_of <- function(x) tcrossprod(scale(x)) / ncol(x)

#' The true and false entries of a fit's 10% list, and its sets with and without a large effect
#' @param fit A fit.
#' @param large Character. The predictors that have one.
findings <- function(fit, large) {
  listed <- quietly(selected_predictors(fit, 0.1))$predictor %in% large
  sets <- vapply(quietly(credible_sets(fit))$predictors, function(set) any(set %in% large), TRUE)
  c(true = sum(listed), small = sum(!listed), true_sets = sum(sets), other_sets = sum(!sets))
}

# Three large effects explain 30% of a trait, and small ones at every predictor another 30%.
polygenic <- function() {
  genotypes <- get(utils::data("N3finemapping", package = "susieR", envir = environment()))$X
  designs <- list(wheat = real_sets()$wheat$x, urine = real_sets()$urine$x, genotypes = genotypes)
  for (name in names(designs)) {
    x <- scale(designs[[name]])
    dimnames(x) <- list(NULL, paste0("x", seq_len(ncol(x))))
    shape <- eigen(kinship_of(x), symmetric = TRUE)
    counts <- colSums(over_seeds(first_seed + seq_len(if (name == "urine") 40 else 20), function() {
      large <- sample(colnames(x), 3)
      y <- sqrt(0.3) * drop(scale(x[, large] %*% sample(c(-1, 1), 3, TRUE))) +
        sqrt(0.3) * drop(scale(x %*% stats::rnorm(ncol(x)))) + sqrt(0.4) * stats::rnorm(nrow(x))
      whiten <- reml(shape, y)$whiten
      fits <- quietly(list(
        background = slab(x, y, with_background, control = one_thread),
        whitened = slab(
          whiten(x), drop(whiten(y - mean(y))), intercept = FALSE, control = one_thread
        ),
        default = slab(x, y, control = one_thread)
      ))
      c(vapply(fits, findings, numeric(4), large))
    }))
    cat("\nPolygenic traits on", name, "\n")
    print(matrix(counts, 3, byrow = TRUE, dimnames = list(
      c("background", "whitened by REML", "default"),
      c("listed", "small", "true sets", "other sets")
    )))
  }
}

hyper <- function() {
  set.seed(first_seed)
  cross <- get(utils::data("hyper", package = "qtl", envir = environment()))
  x <- qtl::pull.geno(qtl::fill.geno(cross, "argmax"))
  print(credible_sets(slab(x, cross$pheno$bp, with_background)))
}

exact <- function() {
  errors <- over_seeds(first_seed + 1:40, function() {
    data <- simulate_correlated(sample(c(8, 20, 60), 1), 7, sample(c(0, 0.6, 0.95), 1), 2)
    y <- data$y + drop(data$x %*% stats::rnorm(7, sd = 0.3))
    fit <- slab(data$x, y, prior_spike_slab(0.25, 1, background = TRUE), control = one_thread)
    c(
      error = max(abs(pip(fit) - exact_background(data$x, y, 0.25, 1)$inclusion)),
      stated = fit$error
    )
  })
  cat("\nAgainst enumeration with quadrature\n")
  print(rbind(mean = colMeans(errors), worst = apply(errors, 2, max)))
}

speed <- function() {
  invisible(list(slab(mtcars[-1], mtcars$mpg, with_background), loadNamespace("glmnet")))
  print(round(t(sapply(real_sets()[c("riboflavin", "rat", "wheat")], function(data) {
    means <- rowMeans(sapply(first_seed + 1:5, function(seed) {
      rows <- split_rows(data, data$train, seed)
      time <- seconds(fit <- slab(rows$x, rows$y, with_background))
      lasso_time <- seconds(lasso <- glmnet::cv.glmnet(rows$x, rows$y))
      c(time, test_error(fit, rows), lasso_time, test_error(lasso, rows, s = "lambda.min"))
    }))
    c(seconds = means[1], time_ratio = means[1] / means[3], loss_ratio = means[2] / means[4])
  })), 2))
}

kinship <- function() {
  wheat <- real_sets()$wheat
  long <- slab_control(error = 0.0125, budget = Inf, progress = FALSE)
  cat("\nWheat with its markers' kinship\n")
  print(round(t(sapply(first_seed + 1:5, function(seed) {
    rows <- split_rows(wheat, wheat$train, seed)
    x <- unname(rows$x)
    random <- list(lines = kinship_of(x))
    plain <- seconds(slab(x, rows$y))
    time <- seconds(fit <- slab(x, rows$y, random = random))
    error <- if (seed <= first_seed + 3) {
      max(abs(pip(fit) - pip(slab(x, rows$y, random = random, control = long))))
    }
    c(plain = plain, kinship = time, stated = fit$error, error = c(error, NA)[1])
  })), 3))

  set.seed(first_seed)
  lines <- paste0("line", seq_along(wheat$y))
  related <- `dimnames<-`(kinship_of(wheat$x), list(lines, lines))
  related <- related / mean(diag(related))
  rows <- data.frame(line = lines, y = wheat$y)
  train <- sample(nrow(rows), wheat$train)
  fit <- slab(y ~ 1 + (1 | line), rows[train, ], random = list(line = related))
  peer <- reml(eigen(related[train, train], symmetric = TRUE), wheat$y[train])
  centre <- stats::lm.fit(peer$whiten(1 + 0 * train), peer$whiten(wheat$y[train]))$coefficients
  blup <- centre + peer$share *
    crossprod(peer$whiten(related[train, -train]), peer$whiten(wheat$y[train] - centre))
  cat("\nA kinship alone, beside REML\n")
  print(c(
    share = proportions(hyperparameters(fit)[c("var(line)", "noise_var")])[[1]],
    explained = variance_explained(fit, rows[train, ])["total", "estimate"], reml = peer$share,
    largest_gap = max(abs(stats::predict(fit, rows[-train, ]) - blup))
  ))
}

shares <- function() {
  cat("\nCoverage of 90% intervals for the variance explained, on 150 rows and 300 predictors\n")
  print(colMeans(over_seeds(first_seed + 1:200, function() {
    x <- matrix(stats::rnorm(150 * 300), 150)
    count <- sample(c(3, 10, 100), 1)
    signal <- drop(x[, seq_len(count)] %*% stats::rnorm(count))
    share <- stats::runif(1, 0.2, 0.8)
    y <- signal + stats::rnorm(150, sd = stats::sd(signal) * sqrt(1 / share - 1))
    vapply(list(default = prior_spike_slab(), background = with_background), function(prior) {
      found <- variance_explained(quietly(slab(x, y, prior, control = one_thread)), x)
      found["total", "lower"] < share && share < found["total", "upper"]
    }, TRUE)
  })))
}

run_parts(list(
  polygenic = polygenic, hyper = hyper, exact = exact, speed = speed, kinship = kinship,
  shares = shares
))
