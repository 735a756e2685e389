# Missing values in a true predictor: the bias and the coverage of its effect, and how often a null
# correlate is listed. Beside mice, if that is installed.
library(slabep)
for (name in c("running.R", "problems.R")) source(system.file("bench", name, package = "slabep"))
has_mice <- requireNamespace("mice", quietly = TRUE)
describe_run(if (has_mice) "mice")
first_seed <- as.numeric(Sys.getenv("SLABEP_SEED", 7000))
runs <- as.numeric(Sys.getenv("SLABEP_RUNS", 100))

#' Least squares on mice's default five imputations, pooled by Rubin's rules
#' @param x,y The data.
by_mice <- function(x, y) {
  imputed <- mice::mice(data.frame(x, y), printFlag = FALSE)
  fits <- lapply(mice::complete(imputed, "all"), function(rows) stats::lm(y ~ ., rows))
  table <- summary(mice::pool(fits), conf.int = TRUE)
  c(estimate = table$estimate[2], covered = table$`2.5 %`[2] < 1 && table$`97.5 %`[2] > 1)
}

#' One run: 200 rows, whose first predictor has an effect of 1 and a null correlate at 0.8
#' @param d Integer. The number of predictors.
#' @param follows_y Logical. Whether the response decides which 30% of it are missing.
#' @param with_mice Logical.
one_run <- function(d, follows_y, with_mice) {
  x <- matrix(stats::rnorm(200 * d), 200, dimnames = list(NULL, paste0("x", seq_len(d))))
  x[, 2] <- 0.8 * x[, 1] + 0.6 * x[, 2]
  y <- x[, 1] + 0.5 * x[, 3] + stats::rnorm(200, sd = 0.7)
  incomplete <- x
  incomplete[stats::runif(200) < if (follows_y) stats::plogis(2 * y - 1.6) else 0.3, 1] <- NA
  control <- slab_control(threads = 1)
  fit <- quietly(slab(incomplete, y, missing = "impute", control = control))
  is_listed <- function(fit) "x2" %in% quietly(selected_predictors(fit))$predictor
  ends <- stats::confint(fit, "x1")
  c(
    missing = mean(is.na(incomplete[, 1])), estimate = stats::coef(fit)[["x1"]],
    covered = ends[1] < 1 && ends[2] > 1, listed = is_listed(fit),
    listed_if_complete = is_listed(quietly(slab(x, y, control = control))),
    mice = if (with_mice) by_mice(incomplete, y) else c(estimate = NA, covered = NA)
  )
}

settings <- expand.grid(follows_y = c(FALSE, TRUE), columns = c(10, 1000))
for (k in seq_len(nrow(settings))) {
  # mice cannot fit more columns than rows.
  results <- over_seeds(first_seed + seq_len(runs), function() {
    one_run(settings$columns[k], settings$follows_y[k], has_mice && settings$columns[k] < 200)
  })
  print(cbind(settings[k, ], t(round(colMeans(results, na.rm = TRUE), 3))), row.names = FALSE)
}
