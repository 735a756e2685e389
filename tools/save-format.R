# Saves one small fit of each kind in the current format, with its answers, for the test that later
# releases still read it. Run it once, when the format changes; never rewrite a released file.
source("tools/setup.R")
install_checkout()
library(slabep)
source("tests/testthat/helper-formats.R")

set.seed(1)
x <- matrix(round(rnorm(8 * 10), 2), 8)
y <- 3 * x[, 1] + rnorm(8)
control <- slab_control(draws = 10, chains = 2)
fits <- suppressWarnings(list(
  slab(x, y, method = "ep"), slab(x[, 1:3], y, method = "ep"), slab(x, y, method = "epf"),
  slab(x, y, prior_spike_slab(odds = c(x2 = 3)), method = "vb", intercept = FALSE),
  slab(x, y, method = "gibbs", control = control),
  slab(x, y, prior_horseshoe(), method = "gibbs", control = control),
  slab(x, y, prior_horseshoe(), method = "ep"), slab(x, y, prior_laplace()),
  slab(x, y, prior_spike_slab(groups = rep(1:5, 2)), method = "ep"),
  slab(Matrix::Matrix(x * (x > 0.8), sparse = TRUE), y, method = "ep", weights = 1:8),
  slab(y ~ ., data.frame(x, y), method = "ep", keep = "X2"),
  slab(x, y, prior_normal()), slab(x, y, prior_ard()), slab_network(cbind(x[, 1:3], y)),
  slab_network(cbind(x[, 1:3], y), method = "ep"),
  slab(x, y > 0, family = binomial(), method = "ep"),
  slab(x[, 1:3], factor(y > 0), prior_normal(), binomial_step(), keep = 2),
  slab(x, y > 0, family = binomial("probit"), method = "gibbs", control = control),
  slab_gp(x, y > 0), slab_gp(x, y > 0, function(a, b, size = 1) size * tcrossprod(a, b)),
  slab(x, y, control = slab_control(error = 0.9)),
  slab(x[, rep(1:10, 9)] + rnorm(720), rnorm(8), control = control),
  slab(x, y > 0, family = binomial(), control = control),
  slab(x, round(abs(y)), prior_normal(), negative_binomial()),
  slab(x, ordered(round(y / 3)), family = ordered_probit(), control = control),
  slab(x, survival::Surv(exp(y), y < 2), prior_normal(), censored_normal(log = TRUE)),
  slab(x, y, method = "ep", random = list(id = rep(1:4, 2), kin = tcrossprod(x))),
  slab(replace(x, 1:3 * 7, NA), y, family = student_noise(), method = "ep", missing = "impute"),
  slab(x, survival::Surv(exp(y), y < 2), family = cox_ph(), method = "ep", strata = rep(1:2, 4)),
  slab(x, cbind(round(abs(y)), 2), prior_normal(), binomial()),
  slab(x, rep_len(c("a", "b", "c"), 8), family = multiclass(), control = control),
  slab(x[, 0], y, random = list(id = rep(1:4, 2))),
  slab(x[, 1:4], y > 0, family = binomial(), method = "ep", weights = 1:8 / 3, treatment = 1),
  slab(
    y ~ log(X1 + 5) * X2, replace(data.frame(x, y), cbind(1, 1), NA), method = "ep",
    missing = "impute"
  ),
  slab(
    x[, 1:2], cbind(a = 1:8, b = 2, c = 8:1), family = multiclass(), control = control,
    random = list(id = rep(1:2, 4))
  ),
  slab(
    y ~ s(X1, k = 4) + poly(X2, 2, raw = TRUE), data.frame(x, y),
    prior_spike_slab(groups = "terms"),
    control = control
  ),
  slab(x, y, prior_spike_slab(background = TRUE), control = control),
  slab_calibrate(slab(x, y > 0, family = binomial(), method = "ep")),
  slab_multitask(x, cbind(y, x[, 2] + y), 1),
  slab_factors(list(x + 3 * y, outer(y, 1:4) + x[, 1:4] > 0), 2)
))
stopifnot(any(vapply(fits, function(fit) length(fit[["components"]]) > 1, TRUE)))

path <- sprintf("tests/testthat/formats/%d.rds", fits[[1]]$format_version)
if (file.exists(path)) stop(path, " exists already.")
saveRDS(list(x = x, fits = fits, answers = lapply(fits, read_answers, x)), path, compress = "xz")
