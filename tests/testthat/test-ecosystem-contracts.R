# What other packages expect of a fit, and what their inputs mean.
set.seed(2)
people <- data.frame(
  x = rnorm(90), g = factor(c("a", "b", "c")), id = 1:30, w = 1:2, trials = c(2, 3, 30)
)
people <- within(people, {
  y <- x + rnorm(30)[id] + rnorm(90)
  wins <- rbinom(90, trials, plogis(x))
  time <- ceiling(20 * rexp(90, exp(0.7 * x + (g == "b"))))
  status <- rbinom(90, 1, 0.75)
  entry <- floor(time * runif(90, 0, 0.8))
})
wide <- function(x, y = people, ...) slab(x, y, prior = prior_normal(25), method = "ep", ...)
cox <- function(formula, data = people, ...) wide(formula, data, family = cox_ph(), ...)
engine <- function(model, ...) parsnip::set_engine(model, "slabep", method = "ep", ...)

test_that("rstantools gets each new row's trials, the rows' counts, and `transform`", {
  skip_if_not_installed("rstantools")
  fit <- wide(cbind(wins, trials - wins) ~ x, family = binomial())
  distinct <- function(...) length(unique(rstantools::posterior_predict(fit, draws = 99, ...)[, 1]))
  expect_gt(distinct(data.frame(x = 0, wins = 0, trials = 1000)), 20)
  expect_lte(distinct(data.frame(x = 0), weights = 1), 2)
  expect_refusal(distinct(data.frame(x = 0)), "trials")
  probabilities <- rstantools::posterior_linpred(fit, people, 2000, transform = TRUE)
  expect_within(colMeans(probabilities), fitted(fit), 0.01)

  counted <- slab(y > 0 ~ x, people, prior_normal(25), binomial(), weights = w)
  densities <- rstantools::log_lik(counted, people, 500, weights = people$w)
  expect_within(mean(rowSums(densities)), -deviance(counted) / 2, 2)
})

test_that("loo compares fits with and without a random term", {
  skip_if_not_installed("loo")
  expect_silent(loo::loo_compare(loo::loo(wide(y ~ x)), loo::loo(wide(y ~ x + (1 | id)))))
})

test_that("emmeans gives hazard ratios", {
  skip_if_not_installed("emmeans")
  fit <- slab(survival::Surv(time, status) ~ x + g, people, prior_normal(25), cox_ph())
  table <- summary(pairs(emmeans::emmeans(fit, "g", data = people)), type = "response")
  expect_equal(table$ratio[1], exp(-coef(fit)[["gb"]]))
})

test_that("parsnip's engine honours an argument or a term, or names it", {
  skip_if_not_installed("parsnip")
  linear <- engine(parsnip::linear_reg())
  expect_refusal(parsnip::fit(linear, y ~ x + (1 | id), people), "random terms")
  incomplete <- transform(people, x = replace(x, 1:9, NA))
  imputing <- engine(parsnip::linear_reg(), missing = "impute")
  expect_refusal(parsnip::fit(imputing, y ~ x + w, incomplete), "missing values")
  expect_equal(nobs(parsnip::fit_xy(imputing, incomplete[c("x", "w")], people$y)$fit), 90)
  expect_warning(parsnip::fit(engine(parsnip::linear_reg(penalty = 1)), y ~ x, people), "`penalty`")

  hazards <- engine(parsnip::proportional_hazards())
  for (term in c("strata", "cluster")) {
    formula <- as.formula(sprintf("survival::Surv(time, status) ~ x + survival::%s(g)", term))
    expect_refusal(parsnip::fit(hazards, formula, people), term)
  }
  times <- survival::Surv(people$time, people$status)
  model <- parsnip::fit_xy(hazards, people["x"], data.frame(times))
  expect_s3_class(model$censor_probs$fit, "prodlim")
  score <- function(...) predict(model, people, type = "linear_pred", ...)[[1]]
  expect_equal(score(increasing = FALSE), unname(predict(model$fit, people["x"])))
  expect_equal(score(), -score(increasing = FALSE))
})

test_that("Cox's model reads strata, intercepts and ties as coxph() and glmnet do", {
  times <- survival::Surv(people$time, people$status)
  expected <- coef(cox(times ~ x + strata(g)))
  expect_equal(coef(cox(times ~ x + strata(g, shortlabel = TRUE))), expected)
  by_argument <- slab(times ~ x, people, prior_normal(25), cox_ph(), strata = g)
  expect_equal(coef(by_argument), expected)
  expect_equal(coef(cox(people["x"], structure(times, strata = people$g))), expected)
  expect_refusal(cox(times ~ x * strata(g)), "x:g \\+ strata\\(g\\)")
  expect_equal(coef(cox(times ~ 0 + g + x)), coef(cox(times ~ g + x)))
  age <- runif(90, 40, 70)
  elapsed <- survival::Surv((age + people$time / 10) - age, people$status)
  expect_equal(coef(cox(elapsed ~ x)), coef(cox(times ~ x)))
})

test_that("nobody is simulated to have the event before entering", {
  fit <- cox(survival::Surv(entry, time, status) ~ x)
  expect_true(all(as.matrix(simulate(fit, 20)) > people$entry))
})

test_that("proportions may be rounded, or have no trials", {
  people[1:3, c("wins", "trials")] <- 0
  counts <- wide(people["x"], with(people, cbind(wins, trials - wins)), family = binomial())
  shares <- round(people$wins / people$trials, 3)
  fit <- wide(people["x"], shares, family = binomial(), weights = people$trials)
  expect_equal(coef(fit), coef(counts))
})

test_that("a small model does not depend on the scale of Gaussian weights", {
  x <- people[c("x", "id")]
  small <- function(w) slab_project(wide(x, people$y, weights = w), x, weights = w)
  expect_equal(small(people$w * 1e4)$path, small(people$w)$path, tolerance = 1e-3)
})

test_that("what slab() fits can be cross-validated", {
  study <- list(x = as.matrix(people[c("x", "w")]), y = people$y)
  folds <- rep(1:2, 45)
  plain <- slab_cv(study$x, study$y, method = "ep", folds = folds)
  expect_equal(slab_cv(study$y ~ study$x, method = "ep", folds = folds)$measures, plain$measures)
  y <- replace(study$y, 7, NA)
  expect_message(
    cv <- slab_cv(study$x, y, method = "ep", missing = "impute", folds = folds),
    class = "slabep_dropped_rows"
  )
  expect_length(cv$fold, 89)
})

test_that("an input in the wrong shape is told what would fit it", {
  x <- as.matrix(people["x"])
  expect_refusal(slab(x, cbind(people$y, people$w)), "slab_multitask")
  expect_refusal(slab(y ~ te(x), people), "use s\\(")
  control <- slab_control(memory = 0.05)
  heavy <- slab(x, people$w - 1, family = binomial(), weights = rep(1e6, 90), control = control)
  expect_equal(nobs(heavy), 9e7)
  genes <- data.frame(gene_id = paste0("g", 1:20), matrix(rnorm(60), 20))
  expect_warning(as_expression(genes), class = "slabep_transposed")
  grades <- cut(people$y, 3, ordered_result = TRUE)
  fit <- slab(x, grades, family = multiclass())
  expect_gt(mean(predict(fit, x, type = "class") == grades), 0.4)
})
