test_that("the pairwise check is EP's actual error when there are two predictors", {
  for (seed in 1:10) {
    data <- seeded_problem(seed, 20, 2, 0.9, signals = 1)
    fit <- fit_fixed(data, tol = 1e-10)
    expect_equal(
      fit$diagnostics$pair_shift, max(abs(pip(fit) - enumerate_models(data, 0.3, 1, 1)$pip)),
      tolerance = 1e-5
    )
  }
})

test_that("the default is right where a few signals sit among correlated predictors", {
  errors <- vapply(1:20, function(seed) {
    data <- seeded_problem(seed, 100, 14, c(0.9, 0.99)[seed %% 2 + 1])
    max(abs(pip(fit_fixed(data, "auto")) - enumerate_models(data, 0.3, 1, 1)$pip))
  }, numeric(1))
  expect_lt(max(errors), 0.05)
})

test_that("copies of a column share their probability", {
  skip_on_cran()
  for (seed in 1:6) {
    data <- seeded_problem(seed, 100, 100, 0.9 * (seed %% 2))
    strongest <- which.max(abs(data$w))
    copies <- if (seed > 4) 39 else 1
    fit <- quietly(
      slab(
        cbind(data$x, data$x[, rep(strongest, copies)]),
        data$y + data$x[, strongest] * data$w[strongest],
        control = slab_control(error = 0.025)
      )
    )
    expect_within(pip(fit)[100 + seq_len(copies)], pip(fit)[strongest], 0.05)
  }
})

test_that("a lone signal moves freely between two copies", {
  data <- seeded_problem(1, 100, 4, signals = 0)
  data <- list(x = cbind(data$x, data$x[, 1]), y = data$y + 3 * data$x[, 1])
  for (groups in list(NULL, c(1, 2, 2, 2, 3))) {
    prior <- prior_spike_slab(0.001, 9, groups = groups)
    fit <- fit_fixed(data, "gibbs", prior, draws = 500)
    expect_gt(summary(fit)$coefficients["x1", "ess"], 1000)
  }
})

test_that("a quick switch is told to handlers only, with no warning from EP", {
  data <- seeded_problem(1, 100, 20, 0.99)
  for (prior in list(prior_spike_slab(0.15, 1), prior_horseshoe(0.01))) {
    expect_silent(fit <- fit_fixed(data, "auto", prior, max_iter = 2))
    expect_identical(fit$method, "gibbs")
    expect_named(fit$doubt, "convergence")
  }
  expect_condition(fit_fixed(data, "auto", max_iter = 2), "Switching", class = "slabep_switched")
  muffle <- function(condition) invokeRestart("muffleMessage")
  expect_silent(
    withCallingHandlers(fit_fixed(data, "auto", max_iter = 2), slabep_switched = muffle)
  )
  expect_output(print(fit_fixed(data, "ep")), "Caution")
})

test_that("ordinary problems meet the goal within a ceiling on their work", {
  skip_on_cran()
  cases <- list(
    list(seeded_problem(1, 2000, 100, 0, signals = 80), 3e8),
    list(seeded_problem(1, 200, 6, 0), 1e8),
    list(seeded_problem(1, 60, 2000, 0.5, signals = 60), 2e9)
  )
  for (case in cases) {
    control <- slab_control(budget = case[[2]])
    expect_silent(fit <- slab(case[[1]]$x, case[[1]]$y, control = control))
    expect_lte(fit$error, 0.05)
  }
})

test_that("the work of the chains and of EP's runs stays within the budget", {
  data <- seeded_problem(2, 60, 400, 0.95, signals = 4)
  for (budget in 10^c(7.5, 8, 9)) {
    account <- NULL
    noting <- function(original, ...) {
      created <- original(...)
      account <<- account %||% created
      created
    }
    control <- slab_control(budget = budget, error = 0.002)
    suppressWarnings(
      with_replaced("new_budget", noting, slab(data$x, data$y, control = control)), "slabep_warning"
    )
    expect_within(account$left() / budget, 0.4, 0.5)
  }
})

test_that("a fit by EP alone says how many runs it averages", {
  data <- seeded_problem(1, 2000, 100, 0, signals = 80)
  expect_silent(fit <- slab(data$x, data$y, prior_horseshoe()))
  expect_output(print(fit), "EP averaged over the hyperparameters, in [0-9]+ runs")
})

test_that("an inclusion rate tuned to 1 does not pass for certainty", {
  set.seed(1)
  expect_match(slab(mtcars[-1], mtcars$mpg, method = "ep")$doubt, "near 1")
  expect_lt(min(pip(slab(mtcars[-1], mtcars$mpg))), 0.7)
})

test_that("a long run is announced, and shows progress even in a script", {
  data <- seeded_problem(1, 100, 20, 0.99)
  first <- tryCatch(
    fit_fixed(data, "auto", draws = 1e9, memory = Inf, error = 0.005),
    message = conditionMessage
  )
  expect_match(first, "That may take a while")
  meter <- new_meter(NULL)
  environment(meter$show)$due <- 0
  expect_message(meter$show("Sampling: 1%", long = TRUE), class = "slabep_progress")
})

test_that("a doubted fit stays with EP, and warns, if sampling is beyond the budget", {
  data <- seeded_problem(1, 100, 20, 0.99)
  expect_warning(
    fit <- fit_fixed(data, "auto", prior_spike_slab(0.15, 1), budget = 1e5, error = 0.01),
    "off by 0.*raise `budget`",
    class = "slabep_warning"
  )
  expect_identical(fit$method, "ep")
  expect_output(print(fit), "Caution")
})

test_that("no budget is too small for an answer with a warning", {
  data <- seeded_problem(2, 60, 200, 0.95, signals = 4)
  for (budget in 10^c(0, 4, 6, 7)) {
    expect_warning(
      fit <- slab(data$x, data$y, control = slab_control(budget = budget)), "off by.*`budget`",
      class = "slabep_warning"
    )
    expect_gt(fit$error, 0.05)
    expect_gt(cor(fitted(fit), data$y), 0.7)
  }
})

test_that("the default matches enumeration with quadrature over the hyperparameters", {
  skip_on_cran()
  for (seed in 1:6) {
    data <- seeded_problem(seed, c(15, 60)[seed %% 2 + 1], 7, c(0, 0.5, 0.9)[seed %% 3 + 1])
    unit <- function(values) values / sqrt(mean(values^2))
    data <- list(x = apply(data$x, 2, unit), y = unit(data$y))
    exact <- average_models(data)
    fit <- slab(data$x, data$y, intercept = FALSE)
    expect_within(pip(fit), exact$pip, 0.05)
    expect_within(fit$size, cumsum(exact$size), 0.12)
  }
})

test_that("pure noise makes no predictor look likely", {
  for (seed in 1:5) {
    set.seed(seed)
    fit <- slab(matrix(rnorm(40 * 300), 40), rnorm(40))
    expect_lt(mean(pip(fit) > 0.5), 0.05)
    expect_match(paste(capture.output(fit), collapse = ""), "leave +this +open")
  }
})

test_that("the default does not depend on units", {
  data <- seeded_problem(3, 40, 80, 0.8)
  fit <- function(x, y) {
    set.seed(1)
    slab(x, y)
  }
  expect_within(pip(fit(1e4 * data$x + 7, data$y / 1e6)), pip(fit(data$x, data$y)), 0.02)
})

test_that("hyperparameters that are averaged over stay within their bounds", {
  for (seed in 1:20) {
    set.seed(seed)
    x <- matrix(rnorm(24), 2)
    fit <- suppressWarnings(slab(x, 0:1, prior_spike_slab(slab_var = 1e4), binomial_step()))
    expect_lte(hyperparameters(fit)[["label_noise"]], 0.45 + 1e-9)
  }
})

test_that("a few strong signals among many predictors take little work", {
  set.seed(1)
  x <- matrix(rnorm(150 * 3000), 150)
  x[, 2] <- x[, 1]
  y <- drop(x[, c(1, 5, 9)] %*% c(2, -1.5, 1)) + rnorm(150)
  expect_silent(fit <- slab(x, y, control = slab_control(budget = 2e9)))
  expect_within(pip(fit)[c(1, 2, 5, 9)], c(0.5, 0.5, 1, 1), 0.06)
  expect_within(pip(fit), pip(slab(x, y, method = "gibbs")), 0.06)
})

test_that("the paper's hyperprior warns where EP is in doubt and there is no sampler", {
  set.seed(1)
  x <- matrix(rnorm(800), 80)
  y <- x[, 1] + 0.3 * rnorm(80) > 0
  x[, 2] <- x[, 1]
  control <- slab_control(hyperprior = "centred")
  expect_warning(slab(x, y, family = binomial_step(), control = control), class = "slabep_warning")
})

test_that("the last run of an average meets `tol`, and no run passes `max_iter`", {
  data <- seeded_problem(1, 100, 600, 0, signals = 600)
  fit_with <- function(...) {
    control <- slab_control(error = 0.2, ...)
    starting_with_ep(quietly(slab(data$x, data$y, control = control)))
  }
  for (tol in c(1e-3, 1e-9)) {
    fit <- fit_with(tol = tol)
    expect_identical(fit$method, "ep")
    expect_lte(fit$diagnostics$mismatch, tol)
  }
  expect_identical(fit_with(max_iter = 1, draws = 20)$method, "gibbs")
})

test_that("draws count toward `memory`", {
  data <- seeded_problem(1, 60, 30)
  for (method in c("auto", "gibbs")) {
    control <- slab_control(draws = 3e4, memory = 0.005)
    fit <- tryCatch(
      suppressWarnings(slab(data$x, data$y, method = method, control = control)),
      slabep_too_large = function(error) NULL
    )
    # The sampler alone has to refuse, and the default has EP to fall back on.
    expect_identical(is.null(fit), method == "gibbs")
    if (method == "auto") expect_lt(as.numeric(object.size(fit)), 5e6)
  }
  control <- resolve_control(slab_control(memory = 0.001))
  longer <- lengthened(list(kept = 200L, thin = 1L), 2, size = 20, control)
  expect_identical(longer[c("kept", "thin")], list(kept = 200L, thin = 2L))
})

test_that("with groups EP's error is not measured, so it counts as large", {
  data <- seeded_problem(1, 100, 20, 0)
  prior <- prior_spike_slab(groups = rep(1:10, 2))
  expect_identical(slab(data$x, data$y, prior)$method, "gibbs")
  expect_warning(
    fit <- slab(data$x, data$y, prior, control = slab_control(budget = 1e5)), "cannot be measured"
  )
  expect_gt(fit$error, 0.5)
})
