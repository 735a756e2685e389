validation_rows <- function(n = 400, seed = 1) {
  set.seed(seed)
  rows <- data.frame(a = rnorm(n), b = rnorm(n), c = runif(n, 40, 80), g = rep_len(1:3, n))
  link <- rows$a + 0.5 * rows$b
  time <- ceiling(10 * rexp(n, exp(link)))
  end <- ceiling(runif(n, 0, 40))
  cbind(
    rows, y = link + rnorm(n), high = link > rlogis(n), time = pmin(time, end),
    status = as.numeric(time <= end), count = rpois(n, exp(link / 2)),
    grade = cut(link + rnorm(n), c(-Inf, -1, 1, Inf), c("p", "q", "r"))
  )
}
by_ep <- function(...) slab(..., method = "ep")

test_that("new rows get the measures of a fold that holds them, for every family", {
  rows <- validation_rows(120)
  cases <- list(
    list(y ~ a + b, gaussian()), list(high ~ a + b, binomial()), list(count ~ a + b, poisson()),
    list(ordered(grade) ~ a + b, ordered_probit()),
    list(cbind(count, 2) ~ a + b, binomial()),
    list(survival::Surv(time, status) ~ a + b, censored_normal(TRUE)),
    list(survival::Surv(time, status) ~ a + b + strata(g), cox_ph())
  )
  fold <- rep(1:2, each = 60)
  for (case in cases) {
    cv <- slab_cv(case[[1]], rows, prior_normal(1), case[[2]], folds = fold)
    fit <- slab(case[[1]], rows[fold == 2, ], prior_normal(1), case[[2]])
    checked <- slab_validate(fit, rows[fold == 1, ])
    expect_equal(fitted(checked), fitted(cv)[fold == 1], tolerance = 1e-3, ignore_attr = TRUE)
    expect_identical(rownames(checked$measures), rownames(cv$measures))
    small <- slab_validate(slab_project(fit, rows[fold == 2, ], 2), rows[fold == 1, ])
    expect_equal(small$measures$estimate[1], checked$measures$estimate[1], tolerance = 0.1)
    expect_output(print(small), "small model: 60 new rows")
  }
})

test_that("the AUC and its paired test are those of pROC", {
  skip_if_not_installed("pROC")
  train <- validation_rows(100)
  new <- validation_rows(seed = 2)
  results <- lapply(list(high ~ a + b, high ~ a), function(formula) {
    slab_validate(by_ep(formula, train, family = binomial()), new)
  })
  curves <- lapply(results, function(result) {
    pROC::roc(new$high, fitted(result, "link"), direction = "<", quiet = TRUE)
  })
  table <- slab_compare(results[[1]], results[[2]])["auc", ]
  expect_equal(c(table$a, table$b), c(curves[[1]]$auc, curves[[2]]$auc))
  peer <- pROC::roc.test(curves[[1]], curves[[2]])$statistic
  expect_equal(table$difference / table$std_error, unname(peer), tolerance = 0.01)
})

test_that("survival's measures are those of riskRegression and survival", {
  skip_if_not_installed("riskRegression")
  new <- validation_rows(seed = 2)
  formula <- survival::Surv(time, status) ~ a + b
  for (family in list(cox_ph(), censored_normal(TRUE))) {
    fit <- by_ep(formula, validation_rows(100), family = family)
    ours <- slab_validate(fit, new, times = c(3, 10.5))$measures
    peer <- riskRegression::Score(
      list(fit), stats::as.formula("Hist(time, status) ~ 1", asNamespace("prodlim")), new,
      times = c(3, 10.5), null.model = FALSE, conservative = TRUE
    )
    expect_equal(ours[c("auc_at_3", "auc_at_10.5"), 1], peer$AUC$score$AUC)
    expect_equal(ours[c("brier_at_3", "brier_at_10.5"), 1], peer$Brier$score$Brier)
    expect_equal(ours["brier_at_3", 2], peer$Brier$score$se[1], tolerance = 0.01)
    observed <- summary(survival::survfit(update(formula, . ~ 1), new), times = 3)$surv
    predicted <- mean(predict(fit, new, type = "survival", times = 3))
    expect_equal(ours["calibration_gap_at_3", 1], predicted - observed)
  }
})

test_that("the concordance is survival's, with strata, weights and late entry", {
  rows <- transform(validation_rows(), start = pmin(time - 1, rpois(400, 1)), w = rpois(400, 2) + 1)
  fit <- by_ep(survival::Surv(start, time, status) ~ a + strata(g), rows, family = cox_ph())
  ours <- slab_validate(fit, rows, weights = rows$w)$measures["concordance", ]
  strata <- survival::strata
  peer <- survival::concordance(
    survival::Surv(start, time, status) ~ a + strata(g), rows, weights = w, reverse = TRUE
  )
  expect_equal(ours$estimate, peer$concordance)
  expect_equal(ours$std_error, sqrt(c(peer$var)), tolerance = 0.01)
})

test_that("rows without a response, a predictor or a known stratum cost only themselves", {
  rows <- validation_rows(150)
  fit <- by_ep(survival::Surv(time, status) ~ a + b + strata(g), rows, family = cox_ph())
  whole <- slab_validate(fit, rows[-(1:2), ], times = 5)
  rows$a[1] <- rows$time[2] <- NA
  expect_message(part <- slab_validate(fit, rows, times = 5), "2 of 150", "slabep_dropped_rows")
  expect_equal(part$measures, whole$measures)
  rows$g[3:4] <- 9
  expect_output(print(suppressMessages(slab_validate(fit, rows, times = 5))), "counts 2 rows")
})

test_that("what cannot be validated or compared is refused by name", {
  rows <- validation_rows(60)
  fit <- by_ep(y ~ a + b, rows)
  refused <- function(call, text) expect_error(call, text, class = "slabep_error")
  refused(slab_validate(fit, rows[1:2]), "responses")
  refused(slab_validate(fit, rows, rows$y[-1]), "59 rows")
  refused(slab_validate(fit, rows, rep("a", 60)), "`y`")
  refused(slab_validate(fit, rows, times = 3), "survival model")
  cox <- by_ep(survival::Surv(time, status) ~ a, rows, family = cox_ph())
  refused(slab_validate(cox, rows, times = 1000), "end of follow-up")
  checked <- slab_validate(fit, rows)
  refused(plot(checked, "roc"), "for classes")
  refused(slab_compare(checked, slab_validate(fit, rows[-1, ])), "same rows")
  refused(slab_compare(checked, slab_validate(fit, rows[60:1, ])), "differ")
  refused(slab_compare(checked, fit), "slab_validate")
})

test_that("folds hold whole groups, come as a list, and repeat", {
  rows <- transform(validation_rows(60), id = rep(1:20, 3))
  validated <- function(...) slab_cv(y ~ a + b, rows, prior_normal(1), ...)
  cv <- slab_cv(y ~ a + b, rows, prior_normal(1), folds = 4, group = id)
  expect_equal(as.vector(table(cv$fold)), rep(15, 4))
  expect_true(all(tapply(cv$fold, rows$id, function(fold) length(unique(fold))) == 1))
  listed <- validated(folds = split(1:60, cv$fold))
  expect_equal(listed$measures$estimate, cv$measures$estimate)
  expect_error(validated(folds = list(1:40, 30:60)), "once", class = "slabep_error")
  repeated <- validated(folds = 3, repeats = 2)
  errors <- rows$y - cbind(repeated$rows$fitted, repeated$repeats[[1]]$fitted)
  expect_equal(repeated$measures["squared_error", 1], mean(errors^2))
  expect_gt(sd(errors[, 1] - errors[, 2]), 0)
  expect_output(print(repeated), "60 rows in 3 folds, 2 times")
})

test_that("small models are chosen again in each fold", {
  rows <- validation_rows(80)
  fold <- rep(1:2, 40)
  cv <- slab_cv(y ~ a + b + c, rows, prior_normal(1), folds = fold, small = 1)
  train <- rows[fold == 2, ]
  small <- slab_project(slab(y ~ a + b + c, train, prior_normal(1)), train, 1)
  expect_equal(fitted(cv$small)[fold == 1], predict(small, rows[fold == 1, ]), tolerance = 1e-6)
  expect_equal(cv$small$selection$selected, c(1, 0, 0))
  difference <- slab_compare(cv, cv$small)["squared_error", "difference"]
  expect_equal(difference, cv$measures[1, 1] - cv$small$measures[1, 1])
})

test_that("every panel is drawn for the responses that have it", {
  rows <- validation_rows(150)
  withr::local_pdf(NULL)
  cox <- by_ep(survival::Surv(time, status) ~ a + b, rows, family = cox_ph())
  classes <- slab(grade ~ a + b, rows, family = multiclass())
  checked <- slab_validate(cox, rows, times = c(3, 10))
  expect_silent(plot(checked, c("roc", "calibration", "risk_groups")))
  expect_silent(plot(slab_validate(classes, rows)))
  expect_named(binary_outcomes(slab_validate(classes, rows)), c("p", "q", "r"))
  expect_silent(plot(slab_validate(slab_project(classes, rows, 1), rows)))
})

test_that("survfit() holds the curves of predict(), and their medians", {
  rows <- validation_rows(100)
  for (formula in c(~ a + b, ~ a + b + strata(g))) {
    fit <- by_ep(update(formula, survival::Surv(time, status) ~ .), rows, family = cox_ph())
    for (new in list(rows[1:3, ], rows[2, ])) {
      curves <- survival::survfit(fit, new)
      expected <- predict(fit, new, type = "survival", times = c(2, 7), interval = "confidence")
      found <- summary(curves, times = c(2, 7))
      expect_equal(c(found$surv), c(t(expected[, , "fit"])))
      expect_equal(c(found$upper), c(t(expected[, , "upr"])))
    }
    median <- unname(quantile(curves, 0.5)$quantile)
    expect_equal(
      findInterval(0.5, rev(predict(fit, new, type = "survival", times = median - 1:0))), 1
    )
    expect_output(print(survival::survfit(fit)), "median")
  }
})

test_that("Schoenfeld residuals are those of coxph() at the same coefficients", {
  rows <- validation_rows(100)
  rows$a[5] <- NA
  strata <- survival::strata
  formula <- survival::Surv(time, status) ~ a + b + strata(g)
  fit <- suppressMessages(by_ep(formula, rows, family = cox_ph()))
  peer <- survival::coxph(formula, rows, init = coef(fit), iter.max = 0)
  ours <- residuals(fit, "schoenfeld", newdata = rows)
  expect_equal(ours, residuals(peer, "schoenfeld"), ignore_attr = TRUE)
  expect_error(
    residuals(fit, "schoenfeld", newdata = validation_rows(100, 2)), class = "slabep_error"
  )
})

test_that("a small Cox model with a spline is computed from its printed text alone", {
  rows <- validation_rows(300)
  rows$stage <- ordered(findInterval(rows$time + rnorm(300, sd = 15), c(0, 15)))
  withr::local_package("splines")
  fit <- by_ep(
    survival::Surv(time, status) ~ ns(a, 3) + scale(b) + stage + c, rows,
    prior_spike_slab(groups = "terms"), cox_ph()
  )
  small <- slab_project(fit, rows, 3)
  expect_setequal(small$path$added[2:4], c("ns(a, 3)", "scale(b)", "stage"))
  text <- capture.output(print(small, times = 5))
  between <- function(from, to) paste(text[grep(from, text):(grep(to, text) - 1)], collapse = "\n")
  where <- strsplit(gsub("\n {6}", " ", between("^where", "^survival")), "\n  ")[[1]][-1]
  columns <- list()
  for (line in where) {
    name <- sub(" = .*", "", line)
    value <- sub("^.*? = ", "", line, perl = TRUE)
    columns[[name]] <- if (grepl(" if ", value)) {
      as.numeric(sub(" if .*", "", strsplit(value, ", ")[[1]]))[rows$stage]
    } else {
      eval(str2lang(value), rows)
    }
  }
  score <- gsub("score =|\n", "", between("^score", "^relative"))
  score <- gsub(
    "(ns\\(a, 3\\))(\\d)", "`\\1`[, \\2]", sub("scale(b)", "`scale(b)`", score, fixed = TRUE)
  )
  baseline <- scan(text = sub("all", "", last(text)), quiet = TRUE)
  by_hand <- baseline^exp(eval(str2lang(score), columns))
  expect_lt(max(abs(by_hand - predict(small, rows, "survival", times = 5))), 5e-4)
})
