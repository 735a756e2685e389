# Rows that are related, incomplete or outlying. Needs lme4 and the data (see ?slab_data).
library(slabep)
for (name in c("running.R", "problems.R", "exact.R")) {
  source(system.file("bench", name, package = "slabep"))
}
describe_run("lme4")

silently <- function(code) suppressWarnings(suppressMessages(code))
four_sets <- function() real_sets()[c("eye", "urine", "diabetes", "meat")]

# Twenty columns of noise that are constant within a subject.
subjects <- function(seeds = 1001:1050) {
  study <- lme4::sleepstudy
  print(colMeans(over_seeds(seeds, function() {
    x <- cbind(study$Days, matrix(stats::rnorm(18 * 20), 18)[study$Subject, ])
    fit <- slab(x, study$Reaction, random = list(subject = study$Subject))
    c(
      sure_without = sum(pip(silently(slab(x, study$Reaction)))[-1] > 0.9),
      sure_with = sum(pip(fit)[-1] > 0.9), warned = fit$error > 0.05
    )
  })))
}

# Gaps are in standard errors. A variance's is from the curvature of lme4's deviance.
peers <- function() {
  herds <- lme4::cbpp[rep(1:56, lme4::cbpp$size), ]
  herds$ill <- sequence(lme4::cbpp$size) <= herds$incidence
  plates <- transform(lme4::Penicillin, order = seq_len(144) %% 5)
  cases <- list(
    sleepstudy = list(Reaction ~ Days + (1 | Subject), lme4::sleepstudy, stats::gaussian()),
    cake = list(angle ~ recipe + temp + (1 | recipe:replicate), lme4::cake, stats::gaussian()),
    penicillin = list(diameter ~ order + (1 | plate) + (1 | sample), plates, stats::gaussian()),
    cbpp = list(ill ~ period + (1 | herd), herds, stats::binomial()),
    grouseticks = list(
      TICKS ~ YEAR + cHEIGHT + (1 | LOCATION / BROOD), lme4::grouseticks, stats::poisson()
    )
  )
  set.seed(1)
  print(round(t(vapply(cases, FUN.VALUE = numeric(3), function(case) {
    peer <- silently(lme4::glmer(case[[1]], case[[2]], case[[3]]))
    flat <- if (case[[3]]$family == "gaussian") {
      100 * stats::var(stats::model.response(peer@frame))
    } else {
      100
    }
    fit <- silently(slab(case[[1]], case[[2]], prior_spike_slab(1, flat), case[[3]]))
    errors <- sqrt(diag(as.matrix(stats::vcov(peer))))
    levels <- lme4::ngrps(peer)
    theirs <- unlist(lme4::VarCorr(peer))[order(levels)]
    roots <- lme4::getME(peer, "theta")
    shares <- 2 * sqrt(2 * diag(solve(peer@optinfo$derivs$Hessian))[seq_along(roots)]) / roots
    terms <- summary(fit)$random
    c(
      effects = max(abs(stats::coef(fit) - lme4::fixef(peer)) / errors),
      standard_errors = max(abs(log(summary(fit)$coefficients$sd / errors))),
      variances = max(
        abs(terms$variance[order(terms$levels)] - theirs) / (theirs * shares[order(levels)])
      )
    )
  })), 2))
}

exact <- function(seeds = 2001:2060) {
  table <- over_seeds(seeds, function(seed) {
    data <- related_problem(seed)
    fit <- slab(data$x, data$y, random = data$random)
    c(error = max(abs(pip(fit) - data$pip)), stated = fit$error)
  })
  print(c(
    mean = mean(table$error), worst = max(table$error), covered = mean(table$error <= table$stated)
  ))
}

cost <- function() {
  for (groups in c(1000, 2000, 4000)) {
    set.seed(1)
    id <- rep(seq_len(groups), 5)
    x <- matrix(stats::rnorm(5 * groups * 20), ncol = 20)
    y <- x[, 1] + stats::rnorm(groups)[id] + stats::rnorm(5 * groups)
    before <- sum(gc(reset = TRUE)[, 2])
    time <- seconds(fit <- slab(x, y, random = list(id = id)))
    cat(sprintf(
      "%d groups of five: %.1f s, at most %.0f MB more, a fit of %.1f MB\n", groups, time,
      sum(gc()[, 6]) - before, utils::object.size(fit) / 1e6
    ))
  }
}

imputed <- function(seeds = 11:13) {
  print(round(t(vapply(four_sets(), FUN.VALUE = numeric(4), function(data) {
    means <- colMeans(over_seeds(seeds, function(seed) {
      rows <- split_rows(data, data$train, seed)
      hide <- function(x) replace(x, stats::runif(length(x)) < 0.15, NA)
      incomplete <- lapply(rows[c("x", "new_x")], hide)
      centres <- colMeans(incomplete$x, na.rm = TRUE)
      filled <- lapply(incomplete, function(x) ifelse(is.na(x), centres[col(x)], x))
      loss <- function(given, ...) {
        time <- seconds(fit <- silently(slab(given$x, rows$y, ...)))
        ends <- stats::predict(fit, given$new_x, interval = "prediction", level = 0.9)
        c(
          mean((rows$new_y - ends[, 1])^2), mean(rows$new_y > ends[, 2] & rows$new_y < ends[, 3]),
          time
        )
      }
      c(loss(incomplete, missing = "impute"), loss(filled), loss(rows))
    }))
    c(
      over_means = means[[1]] / means[[4]], over_complete = means[[1]] / means[[7]],
      covered = means[[2]], time = means[[3]] / means[[9]]
    )
  })), 2))
}

# Losses are over that of a Gaussian fit of the clean rows.
outliers <- function(seeds = 11:13) {
  print(round(t(vapply(four_sets(), FUN.VALUE = numeric(5), function(data) {
    means <- colMeans(over_seeds(seeds, function(seed) {
      rows <- split_rows(data, data$train, seed)
      moved <- sample(data$train, round(0.05 * data$train))
      y <- replace(
        rows$y, moved,
        rows$y[moved] + 10 * stats::sd(rows$y) * sample(c(-1, 1), length(moved), TRUE)
      )
      loss <- function(y, family) {
        time <- seconds(fit <- silently(slab(rows$x, y, family = family)))
        c(test_error(fit, rows), time, fit$error > 0.05)
      }
      c(
        loss(rows$y, stats::gaussian()), loss(y, stats::gaussian()), loss(y, student_noise()),
        loss(rows$y, student_noise())
      )
    }))
    c(
      outliers_gaussian = means[[4]] / means[[1]], outliers_student = means[[7]] / means[[1]],
      clean_student = means[[10]] / means[[1]], time = means[[11]] / means[[2]],
      warned = (means[[9]] + means[[12]]) / 2
    )
  })), 2))
}

run_parts(list(
  subjects = subjects, peers = peers, exact = exact, cost = cost, imputed = imputed,
  outliers = outliers
))
