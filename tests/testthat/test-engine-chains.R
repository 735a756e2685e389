# The samplers at the level of run_chains(), where the hyperpriors are known.

# The guess is lopsided on purpose: no answer may depend on it.
sample_tiny <- function(data, model, kept, thin = 1, temperatures = 1, chains = 2, gram = TRUE,
                        moves = "collapsed", backend = "builtin") {
  problem <- regression_problem(data$x, data$y, list())
  if (gram) problem$gram <- crossprod(data$x)
  replicas <- chains * length(temperatures)
  centre <- pluck(model$declared, "centre")
  state <- list(
    local = matrix(1, problem$d, replicas), hyper = matrix(centre, length(centre), replicas),
    coefficients = matrix(0, problem$d, replicas)
  )
  settings <- c(sweep_moves(moves), list(
    thin = thin, temperatures = temperatures, chains = chains, threads = 2, backend = backend,
    guess = rep_len(c(0.9, 0.02, 0.3), problem$d)
  ))
  state <- .Call(C_gibbs, problem, model, state, c(settings, kept = 50 %/% thin))
  run <- .Call(C_gibbs, problem, model, state, c(settings, kept = kept))
  list(
    draws = t(pack_draws(run, problem$d, FALSE)$dense),
    trace = rbind(if (model$name == "horseshoe") 1, run$hyper_trace, run$trace[1, ]),
    inclusion = run$inclusion / run$visits, mean = run$mean / (kept * thin)
  )
}

# Within 4.5 Monte Carlo standard errors.
expect_means <- function(draws, exact, chains = 2) {
  errors <- apply(draws, 2, sd) / sqrt(.Call(C_mixing, draws, chains)$ess)
  expect_within((colMeans(draws) - exact) / errors, 0, 4.5)
}

log_inverse_gamma <- function(log_value, centre) -1.5 * (log_value + centre / exp(log_value))

test_that("SS-MCMC matches enumeration and quadrature over its hyperparameters", {
  skip_on_cran()
  model <- tiny_model("spike_slab")
  grid <- expand.grid(slab = seq(-4, 9, 0.4), noise = seq(-4, 8, 0.4))
  models <- as.matrix(expand.grid(rep(list(0:1), 7)))
  size <- rowSums(models)
  # Active-set form throughout; then both forms, with and without X'X.
  cases <- list(
    list(12, TRUE, 1, "collapsed"), list(2, TRUE, c(1, 3, 9), "collapsed"),
    list(2, FALSE, 1, "collapsed"), list(12, FALSE, c(1, 3), "both")
  )
  for (case in cases) {
    data <- seeded_problem(case[[1]], case[[1]], 7, 0.9)
    joint <- mapply(function(slab, noise) {
      model_evidences(data, exp(slab), exp(noise)) + lbeta(1.2 + size, 1.8 + 7 - size) +
        log_inverse_gamma(slab, 0.8) + log_inverse_gamma(noise, 0.5)
    }, grid$slab, grid$noise)
    joint <- exp(joint) / sum(exp(joint))
    pips <- drop(rowSums(joint) %*% models)
    exact <- c(pips, (1.2 + sum(pips)) / 10, colSums(joint) %*% as.matrix(grid))
    run <- sample_tiny(data, model, 40000, 1, case[[3]], gram = case[[2]], moves = case[[4]])
    expect_means(cbind(t(run$draws != 0), run$trace[1, ], t(log(run$trace[2:3, ]))), exact)
    expect_within(rowMeans(run$inclusion), pips, 0.01)
  }
})

test_that("the same holds under the default hyperprior, whole or cut off", {
  skip_on_cran()
  runs <- data.frame(
    moves = c("collapsed", "both", rep("uncollapsed", 3)),
    backend = c(rep("builtin", 3), "avx2", "portable")
  )
  for (case in list(list(12, TRUE, 1), list(12, FALSE, 0.3), list(3, FALSE, 1))) {
    data <- seeded_problem(case[[1]], case[[1]], 7, 0.9)
    exact <- average_models(data, most_rate = case[[3]])
    model <- tiny_model("spike_slab", 0)
    model$declared[[1]][c("centre", "most")] <- list(0.2, case[[3]])
    for (i in seq_len(nrow(runs))) {
      run <- sample_tiny(
        data, model, 40000, 2, gram = case[[2]], moves = runs$moves[i], backend = runs$backend[i]
      )
      expect_means(
        cbind(t(run$draws != 0), run$trace[1, ], log(run$trace[3, ])),
        c(exact$pip, exact$rate, exact$log_noise)
      )
      expect_within(rowMeans(run$inclusion), exact$pip, 0.015)
    }
  }
})

test_that("uncollapsed sweeps over several vectors of predictors give the exact probabilities", {
  skip_on_cran()
  source(system.file("bench", "exact.R", package = "slabep"), local = TRUE)
  source(system.file("bench", "promise-problems.R", package = "slabep"), local = TRUE)
  set.seed(1)
  design <- blocked_columns(70, 17, 3, 0.7)
  data <- with_response(design, effects_of(design$x, 8, 4))
  exact <- exact_pip(data$x, data$y, design$blocks)
  problem <- new_problem(data$x, data$y, TRUE, TRUE)
  scaled <- list(x = design_columns(problem$x, 1:51), y = problem$y)
  for (backend in c("builtin", "avx2", "portable")) {
    for (gram in c(TRUE, FALSE)) {
      model <- tiny_model("spike_slab", 0)
      run <- sample_tiny(scaled, model, 2000, 10, 1, 2, gram, "uncollapsed", backend)
      expect_within(rowMeans(run$inclusion), exact, 0.02)
    }
  }
})

test_that("HS-MCMC matches quadrature over the scales and the noise", {
  skip_on_cran()
  steps <- seq(-9, 9, 0.5)
  grid <- expand.grid(first = steps, second = steps, scale = steps, noise = seq(-4, 9, 0.5))
  v1 <- 0.8 * exp(2 * (grid$first + grid$scale))
  v2 <- 0.8 * exp(2 * (grid$second + grid$scale))
  noise <- exp(grid$noise)
  for (case in list(list(8, 1), list(8, c(1, 4)), list(1, c(1, 4)))) {
    data <- seeded_problem(3, case[[1]], 2, 0.9, signals = 1)
    g <- crossprod(data$x)
    b <- drop(crossprod(data$x, data$y))
    det <- noise^2 + noise * (g[1, 1] * v1 + g[2, 2] * v2) +
      max(det(g), 0) * (case[[1]] > 1) * v1 * v2
    cross <- if (case[[1]] > 1) {
      c(g[2, 2] * b[1] - g[1, 2] * b[2], g[1, 1] * b[2] - g[1, 2] * b[1])
    } else {
      c(0, 0)
    }
    means <- cbind(v1 * (noise * b[1] + v2 * cross[1]), v2 * (noise * b[2] + v1 * cross[2])) / det
    misfit <- (sum(data$y^2) - drop(means %*% b)) / noise
    weight <- exp(
      log_inverse_gamma(grid$noise, 0.5) - ((case[[1]] - 2) * grid$noise + log(det) + misfit) / 2
    ) /
      (cosh(grid$first) * cosh(grid$second) * cosh(grid$scale))
    exact <- colSums(weight * cbind(means, log(0.8) + 2 * grid$scale, grid$noise)) / sum(weight)
    run <- sample_tiny(data, tiny_model("horseshoe"), 40000, temperatures = case[[2]])
    expect_means(t(rbind(run$draws, log(run$trace[2:3, ]))), exact)
    expect_within(rowMeans(run$mean), exact[1:2], 0.02)
  }
})

draw_from_prior <- function(model, x) {
  d <- ncol(x)
  centred <- model$strength > 0
  odds <- function() 1 / runif(1) - 1
  noise <- if (centred) 1.5 * 0.5 / rgamma(1, 1.5) else odds()
  if (model$name == "spike_slab") {
    rate <- if (centred) rbeta(1, 1.2, 1.8) else ((1 + d)^runif(1) - 1) / d
    hyper <- c(rate, if (centred) 1.5 * 0.8 / rgamma(1, 1.5) else odds() / (rate * d), noise)
    local <- runif(d) < rate
  } else {
    hyper <- c(1, (if (centred) 0.8 else 1 / d) * rcauchy(1)^2, noise)
    local <- rcauchy(d)^2
  }
  w <- rnorm(ncol(x), sd = sqrt(hyper[2] * local))
  error <- rnorm(nrow(x), sd = sqrt(noise))
  list(
    y = drop(x %*% w) + error, values = c(hyper, sum(dnorm(error, sd = sqrt(noise), log = TRUE)), w)
  )
}

for (family in c("spike_slab", "horseshoe")) {
  test_that(paste("the tempered", family, "sampler passes simulation-based calibration"), {
    skip_on_cran()
    for (n in c(3, 10, 4)) {
      model <- tiny_model(family, if (n == 4) 3 else 0)
      x <- seeded_problem(n, n, 6, 0.9)$x
      ranks <- replicate(500, {
        truth <- draw_from_prior(model, x)
        run <- sample_tiny(list(x = x, y = truth$y), model, 9, 10, c(1, 2, 5), chains = 1)
        apply(
          cbind(truth$values, rbind(run$trace, run$draws)), 1, rank,
          ties.method = "random"
        )[1, ]
      })
      p_values <- apply(ranks, 1, function(rank) chisq.test(tabulate(rank, 10))$p.value)
      expect_gt(min(p_values), 0.01 / length(p_values))
    }
  })
}

test_that("the samplers keep their digits when the noise is tiny", {
  data <- seeded_problem(1, 30, 60)
  data$y <- drop(data$x %*% data$w) + 1e-4 * rnorm(30)
  for (prior in list(prior_spike_slab(0.05, 1), prior_horseshoe(1e-4))) {
    control <- slab_control(draws = 100, chains = 2)
    fit <- quietly(slab_plain(data, prior, method = "gibbs", noise_var = 1e-8, control = control))
    expect_within(coef(fit), data$w, 1e-3)
  }
})

test_that("with prior odds, the learnt inclusion rate matches quadrature", {
  skip_on_cran()
  data <- seeded_problem(1, 10, 6, 0.9)
  model <- c(tiny_model("spike_slab"), list(odds = c(8, 0.2, 1, 30, 1, 0.05)))
  model$declared[2:3] <- lapply(model$declared[2:3], replace, "is_free", FALSE)
  rates <- plogis(seq(-9, 7, 0.25))
  exact <- sapply(rates, function(rate) {
    given <- enumerate_models(data, plogis(qlogis(rate) + log(model$odds)), 0.8, 0.5)
    c(exp(given$log_evidence) * rate^1.2 * (1 - rate)^1.8, given$pip, rate)
  })
  for (moves in c("collapsed", "uncollapsed")) {
    run <- sample_tiny(data, model, 30000, moves = moves)
    expect_means(
      cbind(t(run$draws != 0), run$trace[1, ]), drop(exact[-1, ] %*% exact[1, ]) / sum(exact[1, ])
    )
  }
})

test_that("so it does with groups, by every kind of move", {
  skip_on_cran()
  sizes <- c(3, 1, 2, 1)
  model <- c(tiny_model("spike_slab", 0), list(group_sizes = sizes))
  model$declared[[3]]$is_free <- FALSE
  switches <- as.matrix(expand.grid(rep(list(0:1), 4)))
  models <- switches[, rep(1:4, sizes)]
  grid <- expand.grid(rate = rate_at(log(5) * stats::ppoints(30, 0.5), 4), signal = seq(-9, 9, 0.5))
  for (case in list(list(12, TRUE), list(4, FALSE))) {
    data <- seeded_problem(2, case[[1]], 7, 0.9)
    joint <- mapply(grid$rate, grid$signal, FUN = function(rate, signal) {
      evidences <- model_evidences(data, exp(signal) / (7 * rate), 0.5)[1 + models %*% 2^(0:6)]
      exp(evidences) * dlogis(signal) * rate^rowSums(switches) * (1 - rate)^rowSums(1 - switches)
    })
    joint <- proportions(joint)
    exact <- c(rowSums(joint) %*% models, colSums(joint) %*% grid$rate)
    for (moves in c("collapsed", "uncollapsed", "both")) {
      run <- sample_tiny(data, model, 20000, 2, gram = case[[2]], moves = moves)
      expect_means(cbind(t(run$draws != 0), run$trace[1, ]), exact)
      expect_within(rowMeans(run$inclusion), exact[1:7], 0.015)
    }
  }
})

test_that("hyperparameters that the data say nothing of follow their hyperprior, however many", {
  model <- tiny_model("spike_slab", 0, others = 4)
  model$declared[[7]][c("least", "most")] <- list(1, 9)
  run <- sample_tiny(seeded_problem(1, 12, 4), model, 10000)
  others <- t(run$trace[4:7, ])
  # Under the density 1 / (1 + v)^2, v / (1 + v) is uniform.
  expect_means(others / (1 + others), c(0.5, 0.5, 0.5, 0.7))
})

test_that("the size of the model is crossed in a few sweeps, where a random walk needs dozens", {
  data <- seeded_problem(1, 40, 400, 0.9, 0)
  problem <- new_problem(data$x, data$y, TRUE, TRUE)
  control <- resolve_control(slab_control())
  fixed <- c(prior_spike_slab()$hyper, noise_var = NA)
  pilot <- list(hyper = replace(fixed, TRUE, c(0.1, 0.01, 0.8)), inclusion = rep(0.1, 400))
  sampler <- new_sampler(problem, prior_spike_slab(), fixed, control, list(pilot), c(0.02, 0.2))
  run <- sampler$advance(sampler$start(), sampler$schedule, "")
  sizes <- run$trace[, "count", drop = FALSE]
  expect_lt(nrow(sizes) / .Call(C_mixing, sizes, 4L)$ess, 4)
})
