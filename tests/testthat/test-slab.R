# The paper's experiments, by its protocols.

test_that("EP predicts the biscuit doughs as well as in the paper", {
  skip_without_data()
  paper <- c(fat = 0.10, sucrose = 0.76, dry_flour = 0.69, water = 0.05)
  for (constituent in names(paper)) {
    data <- dough_data(constituent)
    results <- vapply(1:25, function(seed) {
      split <- split_rows(data, 47, seed)
      fit <- slab(split$x, split$y, method = "ep")
      c(test_error(fit, split), fit$converged, paper_evidence(fit, split$y))
    }, numeric(3))
    expect_lt(mean(results[1, ]), 1.15 * paper[[constituent]])
    expect_true(all(results[2, ] == 1))
    expect_lt(max(results[3, ]), 35)
  }
})

test_that("the reviews meet the goal within a small budget, and beat the lasso", {
  skip_without_data()
  skip_if_not_installed("R.matlab")
  skip_if_not_installed("glmnet")
  for (name in c("kitchen", "books")) {
    data <- slab_data(name)
    errors <- vapply(1:3, function(seed) {
      split <- split_rows(data, 500, seed)
      expect_silent(fit <- slab(split$x, split$y, control = slab_control(budget = 5e9)))
      lasso <- glmnet::cv.glmnet(split$x, split$y)
      c(test_error(fit, split), test_error(lasso, split, s = "lambda.min"))
    }, numeric(2))
    expect_lt(mean(errors[1, ]), 0.98 * mean(errors[2, ]))
  }
})

test_that("EP recovers spike signals", {
  skip_on_cran()
  for (uniform in c(FALSE, TRUE)) {
    errors <- vapply(1:100, function(seed) {
      set.seed(seed)
      recover_spikes(simulate_spikes(uniform), method = "ep")[["error"]]
    }, numeric(1))
    expect_lt(median(errors), if (uniform) 0.015 else 0.02)
    expect_lte(sum(errors > 0.1), 1)
  }
})
