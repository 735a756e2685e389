source(system.file("bench", "exact.R", package = "slabep"), local = TRUE)

some_classes <- function(seed, n = 60, d = 6, classes = 3, size = 1.5) {
  set.seed(seed)
  x <- matrix(rnorm(n * d), n, dimnames = list(paste0("r", seq_len(n)), paste0("g", seq_len(d))))
  x[, 2] <- x[, 1] + x[, 2] / 2
  x[] <- scale(x)
  scores <- size * outer(x[, 1], seq_len(classes) - 2) + size * outer(x[, 3], seq_len(classes) == 2)
  list(x = x, y = factor(letters[max.col(scores - log(rexp(length(scores))))]))
}

fit_classes <- function(data, ..., error = 0.2) {
  slab(data$x, data$y, ..., family = multiclass(), control = slab_control(error = error))
}

test_that("the posterior is that of a sampler in plain R", {
  priors <- list(list(), list(inclusion = 0.4, slab_var = 2, odds = c(1, 4, 1, 0.2)))
  for (seed in seq_along(priors)) {
    data <- some_classes(seed + 2, n = 14, d = 4, size = 1)
    plain <- do.call(plain_classes, c(list(data$x, as.integer(data$y), 150, 3000), priors[[seed]]))
    fit <- fit_classes(data, do.call(prior_spike_slab, priors[[seed]]), error = 0.03)
    expect_within(pip(fit), plain$pip, 0.07)
    expect_within(fitted(fit), plain$fitted, 0.04)
  }
})

test_that("two classes give the logistic fit, also among more predictors than move together", {
  for (case in list(list(d = 8, rate = NULL), list(d = 100, rate = 0.7))) {
    data <- some_classes(5, n = 40, d = case$d, classes = 2, size = 2)
    prior <- prior_spike_slab(case$rate, if (case$d > 8) 0.1)
    own <- fit_classes(data, prior, keep = "g4", error = 0.05)
    logit <- slab(data$x, data$y, prior, binomial(), "gibbs", keep = "g4")
    expect_within(pip(own), pip(logit), 0.07)
    expect_within(drop(coef(own) %*% c(-1, 1)), coef(logit), 0.25)
    expect_within(fitted(own)[, 2], fitted(logit), 0.04)
  }
})

test_that("a wide prior and many rows give the estimates and errors of multinom()", {
  skip_if_not_installed("nnet")
  data <- some_classes(6, n = 600, d = 3, classes = 4, size = 0.6)
  data$x[, 3] <- 50 + 10 * data$x[, 3]
  peer <- summary(nnet::multinom(data$y ~ data$x, trace = FALSE))
  fit <- slab(data$x, data$y, prior_normal(100), "multinomial", control = slab_control(draws = 300))
  to_first <- cbind(-1, diag(3)) %x% diag(4)
  errors <- c(t(peer$standard.errors))
  expect_within(drop(to_first %*% c(coef(fit)) - c(t(peer$coefficients))) / errors, 0, 0.3)
  expect_within(sqrt(diag(to_first %*% vcov(fit) %*% t(to_first))) / errors, 1, 0.12)
  expect_within(rowSums(coef(fit)), 0, 1e-8)
})

test_that("the answer does not depend on the levels' order, threads, kernel or storage", {
  data <- some_classes(7)
  first <- fit_classes(data, error = 0.04)
  turned <- fit_classes(replace(data, "y", list(factor(data$y, c("c", "a", "b")))), error = 0.04)
  expect_within(pip(turned), pip(first), 0.06)
  expect_within(fitted(turned)[, c("a", "b", "c")], fitted(first), 0.03)

  data$x[abs(data$x) < 1.2] <- 0
  short <- function(x, ..., backend = "builtin") {
    set.seed(1)
    control <- replace(slab_control(draws = 10, burn_in = 0, ...), "backend", backend)
    coef(suppressWarnings(slab(x, data$y, family = multiclass(), control = control)))
  }
  expect_identical(short(data$x, threads = 1), short(data$x, threads = 2))
  expect_within(short(data$x, backend = "portable"), short(data$x), 1e-4)
  expect_within(short(Matrix::Matrix(data$x, sparse = TRUE)), short(data$x), 1e-4)
})

test_that("weights count rows, and so does a matrix of counts", {
  data <- some_classes(8, n = 30)
  weights <- rep(0:2, 10)
  rows <- rep(1:30, weights)
  weighted <- fit_classes(data, weights = weights, error = 0.02)
  repeated <- fit_classes(list(x = data$x[rows, ], y = data$y[rows]), error = 0.02)
  expect_within(pip(weighted), pip(repeated), 0.04)
  expect_within(fitted(weighted)[rows, ], fitted(repeated), 0.03)
  expect_within(c(nobs(weighted), deviance(weighted)), c(30, deviance(repeated)), 1)

  set.seed(1)
  day <- cbind(day = 1:15 / 5)
  counts <- t(
    vapply(day, function(at) c(rmultinom(1, 3000, exp(c(0, 0.3, -0.2) * at))), numeric(3))
  )
  colnames(counts) <- c("A", "B", "C")
  fit <- slab(day, counts, family = multiclass())
  slopes <- coef(glm(counts[, 2:1] ~ day, binomial))
  expect_within(coef(fit)[, "B"] - coef(fit)[, "A"], slopes, 0.02)
  expect_within(fitted(fit) + residuals(fit), counts / 3000, 1e-10)
  cv <- slab_cv(day, counts, family = multiclass(), folds = 3)
  expect_within(cv$measures["log_loss", 1], -sum(counts * log(fitted(fit))) / sum(counts), 0.01)
})

test_that("with groups or a random term, two classes give the logistic fit", {
  data <- some_classes(3, n = 90, d = 6, classes = 2, size = 0.5)
  id <- rep(1:10, 9)
  data$y[id <= 2] <- "a"
  cases <- list(
    list(prior = prior_spike_slab(groups = c(1, 1, 2, 3, 3, 3))), list(random = list(id = id))
  )
  for (case in cases) {
    fit <- do.call(fit_classes, c(list(data, error = 0.03), case))
    logistic <- do.call(slab, c(list(data$x, data$y, family = binomial(), method = "gibbs"), case))
    expect_within(pip(fit), pip(logistic), 0.06)
    expect_within(fitted(fit)[, "b"], fitted(logistic), 0.05)
  }
  effects <- ranef(fit)$id
  expect_within(effects$`(Intercept).b` - effects$`(Intercept).a`, ranef(logistic)$id[, 1], 0.3)
  new <- function(model) {
    predict(model, data$x[1:3, ], type = "response", random = list(id = c(1, 5, 99)))
  }
  expect_within(new(fit)[, "b"], new(logistic), 0.05)
})

test_that("the methods agree with the draws", {
  data <- some_classes(9)
  table <- data.frame(y = data$y, data$x)
  table$g5[2] <- NA
  fit <- suppressMessages(slab(
    y ~ ., table, family = multiclass, na.action = na.exclude, keep = "g6"
  ))
  sample <- draws(fit)
  expect_equal(colnames(sample)[8:9], c("b:(Intercept)", "b:g1"))
  expect_equal(unname(colMeans(sample)), c(coef(fit)))
  expect_within(pip(fit), colMeans(sample[, 2:7] != 0), 0.05)
  expect_equal(sample[, "a:g1"] != 0, sample[, "c:g1"] != 0)
  expect_equal(rownames(confint(fit, "g3")), c("a:g3", "b:g3", "c:g3"))
  expect_within(confint(fit, "g3")[2, 1], quantile(sample[, "b:g3"], 0.025)[[1]], 0.02)

  probabilities <- softmax(sample %*% (diag(3) %x% c(1, data$x[1, ])))
  bands <- predict(fit, table[1:2, ], type = "response", interval = "confidence", level = 0.8)
  expect_equal(unname(bands[1, , "fit"]), colMeans(probabilities))
  expect_equal(bands[1, "b", "upr"], quantile(probabilities[, 2], 0.9)[[1]])
  expect_true(all(is.na(bands[2, , ])))
  expect_equal(fitted(fit), predict(fit, table, type = "response"))
  expect_equal(predict(fit, se.fit = TRUE), predict(fit, table, se.fit = TRUE))
  expect_equal(unname(predict(fit, type = "class")), fit$family$classes[max.col(fitted(fit))])
  expect_equal(dim(predict(fit, table[1, ], type = "response")), c(1, 3))
  expect_equal(dim(predict(fit, table[0, ], type = "response")), c(0, 3))
  expect_equal(
    residuals(fit)[1, ] + fitted(fit)[1, ], c(a = 0, b = 0, c = 0) + (levels(data$y) == data$y[1])
  )
  expect_equal(levels(simulate(fit)$sim_1), levels(data$y))
  expect_equal(coef(fit, per_sd = TRUE)[2, ], coef(fit)[2, ] * sd(data$x[-2, 1]))
  expect_equal(colnames(model.matrix(fit, table)), rownames(coef(fit)))

  listed <- suppressMessages(selected_predictors(fit, 0.3))
  expect_within(listed$estimate.b * listed$pip, unname(coef(fit)[listed$predictor, "b"]), 0.1)
  expect_true("g3" %in% unlist(credible_sets(fit, 0.8)$predictors))
  expect_equal(nrow(pip_path(fit)), 5)
  expect_message(log_evidence(fit), "slab_cv", class = "slabep_no_evidence")
  expect_output(print(summary(fit)), "Multinomial regression.*mean.a +mean.b +mean.c +pip")
  withr::local_pdf(NULL)
  panels <- c("pip", "coef", "size", "path", "loo", "trace")
  for (which in panels) expect_identical(suppressWarnings(plot(fit, which)), fit)
})

test_that("leave-one-out values are those of refits, or say that they are not", {
  data <- some_classes(10, n = 80, size = 1)
  prior <- prior_spike_slab(0.5, 1)
  fit <- fit_classes(data, prior, error = 0.05)
  row <- which.min(fit$pointwise$own)
  refit <- fit_classes(data, prior, weights = 1 - (1:80 == row), error = 0.05)
  expect_within(fitted(fit, "loo")[row, ], fitted(refit)[row, ], 0.02)
  expect_lt(fitted(fit, "loo")[row, data$y[row]], 0.9 * fitted(fit)[row, data$y[row]])

  data <- some_classes(11, n = 20, d = 4, size = 30)
  control <- slab_control(error = 0.3, loo_refits = 1)
  fit <- slab(data$x, data$y, prior_spike_slab(0.5, 400), multiclass(), control = control)
  expect_warning(left_out <- fitted(fit, "loo"), "r[0-9]+", class = "slabep_unreliable_loo")
  expect_equal(sum(fit$left_out$refitted), 1)
  expect_equal(log(left_out[cbind(1:20, data$y)]), fit$left_out$log_density)
})

test_that("cross-validation holds out every row, also that of a class with one member", {
  data <- some_classes(12, n = 45)
  y <- replace(as.character(data$y), 1, "alone")
  control <- slab_control(error = 0.3)
  cv <- suppressMessages(slab_cv(data$x, y, family = multiclass(), folds = 3, control = control))
  expect_equal(dimnames(fitted(cv)), list(rownames(data$x), c("a", "alone", "b", "c")))
  expect_equal(unname(rowSums(fitted(cv))), rep(1, 45))
  expect_equal(fitted(cv)[1, "alone"], 0)
  losses <- c(log(31), -log(fitted(cv)[cbind(rownames(data$x), y)])[-1])
  expect_equal(cv$measures["log_loss", "estimate"], mean(losses))
  expect_lt(cv$measures["misclassified", "estimate"], 0.55)
  withr::local_pdf(NULL)
  expect_identical(plot(cv), cv)
})

test_that("a small model is the multinomial regression on the fit's probabilities", {
  skip_if_not_installed("nnet")
  data <- some_classes(13, n = 100)
  fit <- fit_classes(data)
  small <- slab_project(fit, data$x, 2)
  chosen <- data$x[, rownames(coef(small))[-1]]
  expect_true("g3" %in% colnames(chosen))
  peer <- nnet::multinom(fitted(fit) ~ chosen, trace = FALSE, reltol = 1e-14)
  expect_within(predict(small, chosen, type = "response"), fitted(peer), 1e-4)
  expect_equal(levels(predict(small, chosen[1, ], type = "class")), levels(data$y))
  expect_output(print(small), "score of \"c\" = .* \\* g3.*exp\\(its score\\)")
  expect_equal(dim(coef(slab_project(fit, data$x, 0))), c(1, 3))
})

test_that("other packages' generics work", {
  for (package in c("generics", "rstantools", "loo", "posterior", "emmeans", "parsnip")) {
    skip_if_not_installed(package)
  }
  data <- some_classes(14, size = 0.8)
  table <- data.frame(y = data$y, data$x)
  fit <- slab(y ~ g1 + g3, table, family = multiclass())
  tidied <- generics::tidy(fit, conf.int = TRUE)
  expect_equal(paste(tidied$y.level, tidied$term, sep = ":"), rownames(vcov(fit)))
  expect_equal(tidied$std.error, unname(sqrt(diag(vcov(fit)))))
  expect_equal(generics::augment(fit, table)$.fitted_b, unname(fitted(fit)[, "b"]))
  expect_equal(generics::glance(fit)$nobs, 60)
  expect_equal(colMeans(rstantools::posterior_epred(fit)), fitted(fit))
  expect_equal(colMeans(rstantools::posterior_linpred(fit, table[1, ])), predict(fit, table[1, ]))
  expect_within(colMeans(rstantools::posterior_predict(fit) == 2), fitted(fit)[, 2], 0.08)
  densities <- unname(-log(colMeans(exp(-rstantools::log_lik(fit, table)))))
  expect_equal(loo::loo(fit)$pointwise[, "elpd_loo"], densities)
  expect_equal(posterior::nvariables(posterior::as_draws(fit)), 11)
  means <- summary(emmeans::emmeans(fit, "class", at = list(g1 = 0, g3 = 0), data = table))
  expect_equal(means$emmean, unname(coef(fit)[1, ]))

  table$y <- factor(table$y, c("a", "none", "b", "c"))
  model <- parsnip::set_engine(parsnip::multinom_reg(), "slabep")
  expect_message(
    engine <- parsnip::fit(model, y ~ g1 + g3, table), "\"none\"", class = "slabep_empty"
  )
  probabilities <- predict(engine, table, type = "prob")
  expect_within(as.matrix(probabilities), cbind(fitted(fit)[, 1], 0, fitted(fit)[, 2:3]), 0.03)
  expect_equal(levels(predict(engine, table[1, ])$.pred_class), levels(table$y))
})

test_that("what is not offered is refused by name", {
  data <- some_classes(15, n = 20)
  refused <- function(pattern, ..., y = data$y) {
    expect_refusal(slab(data$x, y, ..., family = multiclass()), pattern)
  }
  refused("offset", offset = rep(1, 20))
  refused("prior_normal", prior_horseshoe())
  refused("method", method = "ep")
  refused("only one class", y = rep("a", 20))
  refused("gaussian", y = data$x[, 1])
  refused("position 2", y = replace(data$y, 2, NA))
  refused("from 0 up", y = cbind(1:20, -1))
  refused("treatment", treatment = 1)
  expect_refusal(slab(data$x, data$y, family = binomial()), "multiclass")
  expect_refusal(slab(data$x, data$y), "multiclass")
  expect_refusal(slab_gp(data$x, data$y, family = multiclass()), "multiclass")
  data$y <- replace(as.character(data$y), 1, "alone")
  expect_message(fit <- fit_classes(data), "\"alone\"", class = "slabep_rare_class")
  expect_refusal(predict(fit, data$x, interval = "prediction"), "no prediction interval")
  expect_refusal(predict(fit, type = "response", se.fit = TRUE), "newdata")
})
