expect_answer <- function(answer, problem, prior, fixed) {
  required <- c("method", "converged", "iterations", "hyper", "mean", "posterior")
  optional <- c(
    "inclusion", "trouble", "log_evidence", "evidence_at", "error_terms", "size", "doubt",
    "diagnostics", "tuning", "plan", "path", "flat", "rows", "cuts", "nuisance", "components",
    "weight", "rates"
  )
  given <- names(Filter(Negate(is.null), answer))
  expect_identical(setdiff(required, given), character())
  expect_identical(setdiff(given, c(required, optional)), character())
  expect_true(answer$converged || nzchar(answer$trouble))
  expect_true(all(is.finite(answer$mean)) && length(answer$mean) == problem$d)
  expect_equal(answer$hyper[!is.na(fixed)], fixed[!is.na(fixed)])
  expect_true(all(is.finite(answer$hyper)) && identical(names(answer$hyper), names(fixed)))
  if (has_spike(prior)) expect_within(answer$inclusion, rep(0.5, problem$d), 0.5)
  expect_true(xor(is.null(answer$posterior$draws), is.null(answer$posterior$covariance)))
  if (!is.null(answer$error_terms)) {
    expect_named(answer$error_terms, c("approximation", "integration", "weights", "monte_carlo"))
    expect_within(c(answer$error_terms, sum(answer$error_terms)), 0.5, 0.5 + 1e-12)
  }
  if (!is.null(answer[["size"]])) expect_false(is.unsorted(answer$size))
  if (!is.null(answer$plan)) expect_equal(sum(answer$plan$weight), 1)
  if (!is.null(answer$components)) expect_equal(sum(pluck(answer$components, "weight")), 1)
  for (component in answer$components) expect_answer(component, problem, prior, fixed)
}

test_that("every engine returns what R/engine.R describes", {
  data <- seeded_problem(6, 30, 120, 0.9)
  by_default <- list(list(prior_spike_slab(), "auto"), list(prior_horseshoe(), "auto"))
  checked <- 0
  with_replaced("engine_for", function(original, ...) {
    function(problem, prior, fixed, control) {
      answer <- original(...)(problem, prior, fixed, control)
      expect_answer(answer, problem, prior, fixed)
      checked <<- checked + 1
      answer
    }
  }, {
    for (case in c(every_method, by_default)) fit_case(case, data$x, data$y)
    for (method in c("auto", "ep", "gibbs")) {
      fit_case(list(prior_spike_slab(0.05), method), data$x, data$y > 0, family = binomial())
    }
  })
  expect_equal(checked, length(every_method) + 5)
})
