# The problems and exact answers that the tests and the benchmarks share.

#' Gaussian predictors whose neighbours are correlated, with a few signals and unit noise
#' @param n,d Integers. Rows and columns.
#' @param correlation Number. Between neighbouring columns.
#' @param signals Integer. How many coefficients are drawn from the standard normal.
simulate_correlated <- function(n, d, correlation, signals) {
  x <- matrix(stats::rnorm(n * d), n)
  for (j in seq_len(d)[-1]) x[, j] <- correlation * x[, j - 1] + sqrt(1 - correlation^2) * x[, j]
  w <- replace(numeric(d), sample(d, signals), stats::rnorm(signals))
  list(x = x, y = drop(x %*% w) + stats::rnorm(n), w = w)
}

#' A spike signal of the paper's section 5.2
#' @param uniform Logical. Spikes of size 1 and 100 measurements, or normal spikes and 75.
simulate_spikes <- function(uniform) {
  x <- matrix(stats::rnorm((if (uniform) 100 else 75) * 512), ncol = 512)
  x <- x / sqrt(rowSums(x^2))
  spikes <- if (uniform) sample(c(-1, 1), 20, replace = TRUE) else stats::rnorm(20)
  w <- replace(numeric(512), sample(512, 20), spikes)
  list(x = x, y = drop(x %*% w) + stats::rnorm(nrow(x), sd = 0.005), w = w)
}

#' The priors that the paper matches to its spike signals
spike_priors <- function() {
  # The horseshoe has the spike-and-slab prior's 1% and 99% quantiles.
  tail_beyond <- function(q) {
    stats::integrate(function(l) 2 * stats::dcauchy(l) * stats::pnorm(-q / l), 0, Inf)$value
  }
  unit_quantile <- stats::uniroot(function(q) tail_beyond(q) - 0.01, c(5, 100))$root
  list(
    spike_slab = slabep::prior_spike_slab(20 / 512, 1),
    horseshoe = slabep::prior_horseshoe(-stats::qnorm(0.01 * 512 / 20) / unit_quantile),
    laplace = slabep::prior_laplace(sqrt(10 / 512))
  )
}

#' A case of the toy example of the paper's section 5.1, as from `split_rows()`
simulate_toy <- function() {
  x <- matrix(stats::rnorm(2 * 1002), ncol = 2) %*% chol(matrix(c(1, 0.5, 0.5, 1), 2))
  w <- stats::rnorm(2) * (stats::runif(2) < 0.5)
  y <- drop(x %*% w) + stats::rnorm(1002, sd = sqrt(0.1))
  list(x = x[1:2, ], y = y[1:2], new_x = x[-(1:2), ], new_y = y[-(1:2)])
}

#' A spike-and-slab fit at the hyperparameters of another
#' @param data List of `x` and `y`.
#' @param hyper Named numbers, from `hyperparameters()`.
#' @param ... Arguments of `slab()`.
slab_at <- function(data, hyper, ...) {
  prior <- slabep::prior_spike_slab(hyper["inclusion"], hyper["slab_var"])
  slabep::slab(data$x, data$y, prior, noise_var = hyper["noise_var"], ...)
}

#' The paper's model: no intercept and no standardization
#' @param data List of `x` and `y`.
#' @param ... Arguments of `slab()`.
slab_plain <- function(data, ...) {
  slabep::slab(data$x, data$y, ..., intercept = FALSE, standardize = FALSE)
}

#' A fit without its message or its warning, for a caller that reads `method` and `converged`
#' @param code Expression that fits a model.
quietly <- function(code) {
  suppressMessages(
    suppressWarnings(code, classes = "slabep_not_converged"),
    classes = "slabep_message"
  )
}

#' Fit a spike signal at the true noise
#' @param data List, from `simulate_spikes()`.
#' @param prior A prior object.
#' @param ... Arguments of `slab()`.
#' @return The relative `error`, the log `evidence`, and whether the fit `converged`.
recover_spikes <- function(data, prior = slabep::prior_spike_slab(20 / 512, 1), ...) {
  fit <- quietly(slab_plain(data, prior, noise_var = 0.005^2, ...))
  c(
    error = sqrt(sum((stats::coef(fit) - data$w)^2) / sum(data$w^2)),
    evidence = unname(slabep::log_evidence(fit)), converged = fit$converged
  )
}

#' A seeded random split
#' @param data List of `x` and `y`.
#' @param size Integer. Training rows.
#' @param seed Integer.
split_rows <- function(data, size, seed) {
  set.seed(seed)
  train <- sample(nrow(data$x), size)
  list(x = data$x[train, ], y = data$y[train], new_x = data$x[-train, ], new_y = data$y[-train])
}

#' One constituent of the biscuit doughs, without the outliers
#' @param constituent String.
dough_data <- function(constituent) {
  doughs <- slabep::slab_data("nir")
  list(x = doughs$x[-doughs$outliers, ], y = doughs$y[-doughs$outliers, constituent])
}

#' The real data on which the default call is judged, each with the rows to `train` on
real_sets <- function() {
  # docs/benchmarks.md says where each comes from. A file is a list of `x` and `y`.
  panel <- c("brain", "eye", "diabetes", "meat", "soil", "wheat", "sonar", "leukemia")
  panel <- c(panel, "riboflavin", "rat", "lipidosis", "toxicity", "congress", "growth", "urine")
  read <- function(name) {
    data <- readRDS(file.path(Sys.getenv("SLABEP_DATA"), "panel", paste0(name, ".rds")))
    if (length(unique(data$y)) == 2) data$y <- as.integer(factor(data$y)) - 1
    data
  }
  sets <- c(
    sapply(panel, read, simplify = FALSE),
    sapply(colnames(slabep::slab_data("nir")$y), dough_data, simplify = FALSE)
  )
  c(
    lapply(sets, function(data) c(data, train = round(0.7 * nrow(data$x)))),
    lapply(c(kitchen = "kitchen", books = "books"), function(name) {
      c(slabep::slab_data(name), train = 500)
    })
  )
}

#' A trait with normal effects at a few markers
#' @param x Matrix of genotypes.
#' @param count Integer. How many markers.
#' @param explained Number. Their share of the trait's variance.
simulate_trait <- function(x, count, explained) {
  causal <- sample(ncol(x), count)
  signal <- drop(scale(x[, causal, drop = FALSE] %*% stats::rnorm(count)))
  y <- signal + stats::rnorm(nrow(x), sd = sqrt(1 / explained - 1))
  list(y = y, signal = signal, causal = causal)
}

#' The kitchen reviews, with `y` 1 for four or five stars and 0 for one or two
liked_reviews <- function() {
  reviews <- slabep::slab_data("kitchen")
  list(x = reviews$x, y = as.numeric(reviews$y > 3))
}

#' @param fit A model with a `predict()` method.
#' @param rows List, from `split_rows()`.
#' @param ... Arguments of `predict()`.
test_error <- function(fit, rows, ...) mean((rows$new_y - stats::predict(fit, rows$new_x, ...))^2)

#' The same for two classes: the mean negative log probability of the test rows
#' @inheritParams test_error
log_loss <- function(fit, rows, ...) {
  probability <- stats::predict(fit, rows$new_x, ..., type = "response")
  -mean(log(ifelse(rows$new_y == 1, probability, 1 - probability)))
}

#' Two classes that a noisy circle separates
#' @param n Integer. Rows.
simulate_ring <- function(n) {
  x <- matrix(stats::runif(2 * n, -2, 2), n)
  list(x = x, y = rowSums(x^2) + stats::rnorm(n, sd = 0.4) < 2.5)
}

#' The log evidence as the paper gives it: of all n centred values of a standardized y
#' @param fit A `slab` fit with an intercept.
#' @param y Numeric vector. Its response.
paper_evidence <- function(fit, y) {
  slabep::log_evidence(fit) + length(y) * log(stats::sd(y)) -
    log(2 * pi * slabep::hyperparameters(fit)[["noise_var"]]) / 2
}

#' The log density of y under each of the 2^d models, the first predictor switching fastest
#'
#' Predictors are swept out of the cross-products one at a time, for all models at once, which
#' reaches d = 24 in seconds.
#'
#' @param data List of `x` and `y`.
#' @param slab_var,noise_var Numbers.
model_evidences <- function(data, slab_var, noise_var) {
  d <- ncol(data$x)
  products <- crossprod(cbind(data$x, data$y)) / noise_var
  entries <- array(as.list(products), dim(products))
  log_det <- nrow(data$x) * log(2 * pi * noise_var)
  for (j in seq_len(d)) {
    pivot <- 1 / slab_var + entries[[j, j]]
    log_det <- c(log_det, log_det + log(slab_var * pivot))
    for (b in seq(j + 1, d + 1)) {
      ratio <- entries[[j, b]] / pivot
      for (a in seq(j + 1, b)) {
        entries[[a, b]] <- c(entries[[a, b]], entries[[a, b]] - entries[[j, a]] * ratio)
      }
    }
    entries[j, ] <- list(0)
  }
  -(log_det + entries[[d + 1, d + 1]]) / 2
}

#' The exact spike-and-slab posterior of the paper's model
#' @param data List of `x` and `y`.
#' @param inclusion Number, or one for each predictor.
#' @param slab_var,noise_var Numbers.
#' @return A list of `pip`, `log_evidence` and each model's probability, `weights`.
enumerate_models <- function(data, inclusion, slab_var, noise_var) {
  d <- ncol(data$x)
  log_prior <- Reduce(function(sum, p) c(sum + log1p(-p), sum + log(p)), rep_len(inclusion, d), 0)
  log_joint <- model_evidences(data, slab_var, noise_var) + log_prior
  weights <- exp(log_joint - max(log_joint))
  margin <- weights / sum(weights)
  pip <- numeric(d)
  for (j in d:1) {
    dim(margin) <- c(2^(j - 1), 2)
    pip[j] <- sum(margin[, 2])
    margin <- margin[, 1] + margin[, 2]
  }
  list(
    pip = pip, log_evidence = max(log_joint) + log(sum(weights)), weights = weights / sum(weights)
  )
}

#' The same under the default hyperprior, by quadrature, for `x` and `y` of unit size
#' @inheritParams enumerate_models
#' @param most_rate Number. Where the hyperprior is cut off.
#' @return A list of posterior means: `pip`, the `rate` and the `log_noise`; and the probability of
#'   each model `size`, from zero.
average_models <- function(data, most_rate = 1) {
  d <- ncol(data$x)
  size <- Reduce(function(sum, j) c(sum, sum + 1), seq_len(d), 0)
  rates <- expm1(log1p(most_rate * d) * stats::ppoints(60, 0.5)) / d
  by_rate <- outer(0:d, rates, function(k, rate) rate^k * (1 - rate)^(d - k))
  grid <- expand.grid(slab = seq(-12, 10, 0.5), noise = seq(-10, 7, min(0.4, nrow(data$x)^-0.5)))
  density <- function(x) x / (1 + x)^2
  joint <- mapply(function(slab, noise) {
    model_evidences(data, exp(slab), exp(noise)) + log(density(exp(noise)))
  }, grid$slab, grid$noise)
  joint <- exp(joint - max(joint))
  given_slab <- density(outer(rates * d, exp(grid$slab)))
  with_rate <- joint * (by_rate %*% (rates * given_slab))[size + 1, ]
  joint <- joint * (by_rate %*% given_slab)[size + 1, ]
  weights <- rowSums(joint) / sum(joint)
  is_in <- function(j) (seq_along(size) - 1) %/% 2^(j - 1) %% 2 == 1
  list(
    pip = vapply(seq_len(d), function(j) sum(weights[is_in(j)]), 1),
    rate = sum(with_rate) / sum(joint), log_noise = sum(joint %*% grid$noise) / sum(joint),
    size = c(tapply(weights, size, sum))
  )
}

#' Steady-state expression of a random regulatory network
#'
#' Every gene's basal rate is perturbed in every sample, regulators act through saturating curves,
#' and the measurements are noisy. Genes are regulated only by earlier ones, then shuffled.
#'
#' @param samples,genes Integers.
#' @param regulators Integer. How many genes may regulate; the first so many, if fewer than `genes`.
#' @param hubs Logical. Whether out-degrees are heavy-tailed, or all genes alike.
#' @param noise Number. The measurement error, relative to a gene's own variation.
#' @return A list of `x`, and the signed `truth`, regulators by genes.
simulate_network <- function(samples, genes, regulators = genes, hubs = TRUE, noise = 0.5) {
  appeal <- if (hubs) stats::rgamma(regulators, 0.25) else rep(1, regulators)
  x <- matrix(stats::rnorm(samples * genes), samples)
  truth <- matrix(0, regulators, genes)
  for (gene in 2:genes) {
    earlier <- seq_len(min(gene - 1, regulators))
    parents <- sample.int(
      length(earlier), min(stats::rpois(1, 2), length(earlier)),
      prob = appeal[earlier]
    )
    truth[parents, gene] <- sample(
      c(-1, 1), length(parents), TRUE
    ) * stats::rexp(length(parents), 1.3)
    midpoints <- rep(stats::rnorm(length(parents), sd = 0.7), each = samples)
    x[, gene] <- scale(
      x[, gene] + tanh(x[, parents, drop = FALSE] - midpoints) %*% truth[parents, gene]
    )
  }
  order <- if (regulators == genes) sample(genes) else seq_len(genes)
  names <- paste0("G", seq_len(genes))
  x <- x[, order] + stats::rnorm(length(x), sd = noise)
  list(
    x = `colnames<-`(x, names),
    truth = `dimnames<-`(
      truth[order[seq_len(regulators)], order], list(names[seq_len(regulators)], names)
    )
  )
}

#' Fit data drawn from the prior (n = d = 100, three signals expected) by the default method
#' @param seeds Integer vector, one a problem.
#' @param correlation Number. Between neighbouring columns.
#' @param ... Arguments of `slab_control()`.
#' @return A list: `bands` of inclusion probability with how often their predictors were signals,
#'   the number of 95% credible `sets`, and the share of them that held a signal, `coverage`.
calibrate <- function(seeds, correlation, ...) {
  runs <- lapply(seeds, function(seed) {
    set.seed(seed)
    data <- simulate_correlated(100, 100, correlation, stats::rbinom(1, 100, 0.03))
    prior <- slabep::prior_spike_slab(0.03, 1)
    fit <- quietly(slab_plain(data, prior, noise_var = 1, control = slabep::slab_control(...)))
    signal <- stats::setNames(data$w != 0, names(slabep::pip(fit)))
    held <- vapply(slabep::credible_sets(fit)$predictors, function(set) any(signal[set]), TRUE)
    list(pip = slabep::pip(fit), signal = signal, held = held)
  })
  part <- function(name) unlist(lapply(runs, `[[`, name))
  band <- cut(part("pip"), c(0, 0.1, 0.3, 0.5, 0.7, 0.9, 1 + 1e-9), include.lowest = TRUE)
  bands <- data.frame(
    count = c(table(band)), probability = tapply(part("pip"), band, mean),
    frequency = tapply(part("signal"), band, mean)
  )
  bands$se <- sqrt(bands$probability * (1 - bands$probability) / bands$count)
  list(bands = bands, sets = length(part("held")), coverage = mean(part("held")))
}

#' Leave-one-out errors from the fit, and from real refits at the same hyperparameters
#' @param fit A spike-and-slab fit.
#' @param data List of its `x` and `y`.
#' @param rows Integer vector. Those to leave out.
compare_left_out <- function(fit, data, rows) {
  hyper <- slabep::hyperparameters(fit)
  refitted <- vapply(rows, function(i) {
    refit <- slab_at(list(x = data$x[-i, ], y = data$y[-i]), hyper, method = "ep")
    data$y[i] - stats::predict(refit, data$x[i, ])
  }, numeric(1))
  c(formula = mean(stats::residuals(fit, "loo")[rows]^2), refits = mean(refitted^2))
}

#' The share of held-out responses inside their 90% prediction intervals
#' @param fit A `slab` fit.
#' @param rows List, from `split_rows()`.
interval_coverage <- function(fit, rows) {
  ends <- stats::predict(fit, rows$new_x, interval = "prediction", level = 0.9)
  mean(rows$new_y >= ends[, "lwr"] & rows$new_y <= ends[, "upr"])
}

#' Tasks that each switch on one or two groups of eight features, with their own coefficients
#' @param tasks,n,d Integers.
#' @param noise Number. Its standard deviation.
#' @return A list of `x` and `y`, the coefficients `w` (features by tasks) and each feature's
#'   `group`.
simulate_tasks <- function(tasks = 32, n = 24, d = 64, noise = 0.5) {
  group <- (seq_len(d) - 1) %/% 8 + 1
  w <- replicate(tasks, stats::rnorm(d) * group %in% sample(max(group), sample(2, 1)))
  x <- replicate(tasks, matrix(stats::rnorm(n * d), n), simplify = FALSE)
  y <- lapply(seq_len(tasks), function(k) drop(x[[k]] %*% w[, k]) + stats::rnorm(n, sd = noise))
  list(x = x, y = y, w = w, group = group)
}

#' A multitask fit against separate ones
#' @param data List, from `simulate_tasks()`.
#' @param ... Arguments of `slab_multitask()`.
#' @return The relative errors of the coefficients, the mean size of the correlation `within` and
#'   `between` groups, and the share of features whose `nearest` other is of their group.
compare_tasks <- function(data, ...) {
  fit <- quietly(slabep::slab_multitask(data$x, data$y, ...))
  separate <- mapply(data$x, data$y, FUN = function(x, y) {
    stats::coef(quietly(slabep::slab(x, y, slabep::prior_horseshoe(), method = "ep")))[-1]
  })
  error <- function(w) sqrt(sum((w - data$w)^2) / sum(data$w^2))
  size <- abs(slabep::feature_correlation(fit))
  diag(size) <- NA
  same <- outer(data$group, data$group, `==`)
  c(
    joint = error(stats::coef(fit)), separate = error(separate),
    within = mean(size[same], na.rm = TRUE), between = mean(size[!same]),
    nearest = mean(data$group[apply(size, 1, which.max)] == data$group), converged = fit$converged
  )
}

#' Three views of three factors: one acts in all, one in the first two, and one in the last alone
#' @param samples Integer.
#' @param features Integer vector, one a view. Half of them load on each factor that acts there.
#' @param binary Logical. Whether the last view is zeros and ones.
#' @return A list of `views`, the `signals` behind them, the `scores`, and where the factors `act`.
simulate_views <- function(samples = 150, features = c(80, 60, 40), binary = FALSE) {
  act <- cbind(TRUE, c(TRUE, TRUE, FALSE), c(FALSE, FALSE, TRUE))
  scores <- matrix(stats::rnorm(samples * 3), samples)
  signals <- lapply(1:3, function(v) {
    loadings <- matrix(stats::rnorm(3 * features[v]) * (stats::runif(3 * features[v]) < 0.5), 3)
    scores %*% (loadings * act[v, ])
  })
  views <- lapply(signals, function(signal) signal + stats::rnorm(length(signal), sd = 0.5))
  if (binary) views[[3]] <- 2 * signals[[3]] + stats::rlogis(length(signals[[3]])) > 0
  list(views = views, signals = signals, scores = scores, act = act)
}

#' Fit from eight factors, with a fifth of the first view hidden
#' @param data List, from `simulate_views()`.
#' @return The factors `kept`; whether it `found` the views of each; the share of the hidden
#'   signal's variance that is `unexplained`; and the bound's least `rise`.
recover_factors <- function(data) {
  hidden <- sample(length(data$views[[1]]), length(data$views[[1]]) / 5)
  data$views[[1]][hidden] <- NA
  fit <- slabep::slab_factors(data$views, 8)
  closest <- apply(abs(stats::cor(fit$scores, data$scores)), 2, which.max)
  signal <- data$signals[[1]][hidden]
  c(
    kept = ncol(fit$scores), found = all((fit$variance_explained[, closest] > 0.01) == data$act),
    unexplained = mean((stats::fitted(fit)[[1]][hidden] - signal)^2) / stats::var(signal),
    rise = min(diff(fit$bound)), sweeps = fit$iterations
  )
}

#' Read counts of a network: skewed, with many zeros, and at each sample's own depth
#' @param samples,genes Integers.
#' @param typical Number. The median gene's count.
#' @param depth_sd Number. The spread of the log depths.
simulate_counts <- function(samples, genes, typical = 2, depth_sd = 0.5) {
  data <- simulate_network(samples, genes, noise = 0.2)
  levels <- outer(stats::rnorm(samples, sd = depth_sd), stats::rnorm(genes, log(typical), 2), `+`)
  data$x[] <- stats::rpois(length(levels), exp(levels + data$x))
  replace(data, "x", list(Matrix::Matrix(data$x, sparse = TRUE)))
}
