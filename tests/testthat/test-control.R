test_that("every setting is checked", {
  for (name in names(formals(slab_control))) {
    for (bad in list(-1, NA, "x", c(3, 2), list())) {
      expect_refusal(do.call(slab_control, setNames(list(bad), name)), paste0("`", name, "`"))
    }
  }
})

test_that("the backends give the same tuned fit", {
  data <- seeded_problem(1, 37, 101)
  fit_on <- function(backend) {
    slab(data$x, data$y, method = "ep", control = slab_control(backend = backend))
  }
  expect_equal(pip(fit_on("blas")), pip(fit_on("builtin")), tolerance = 1e-6)
})

test_that("progress shows when asked for, and not otherwise", {
  data <- seeded_problem(1)
  expect_match(capture_messages(fit_fixed(data, progress = TRUE))[1], "pass 1")
  expect_silent(fit_fixed(data, progress = FALSE))
})

test_that("no function writes to the settings, or jumps out of its caller", {
  namespace <- asNamespace("slabep")
  # An assignment to part of `control`, however it is reached: control[i], model$control$name.
  is_inside_control <- function(target) {
    is.call(target) && (endsWith(
      deparse1(target[[2]]), "control"
    ) || is_inside_control(target[[2]]))
  }
  writes <- function(code) {
    if (!is.call(code)) {
      return(character())
    }
    name <- deparse1(code[[1]])
    is_assignment <- name %in% c("<-", "<<-") && is_inside_control(code[[2]])
    is_copy <- name %in% c("replace", "utils::modifyList", "c") && length(code) > 1 &&
      grepl("^(.*[$])?control$", deparse1(code[[2]]))
    inner <- unlist(lapply(Filter(is.call, as.list(code)), writes))
    c(if (is_assignment || is_copy || name == "callCC") deparse1(code), inner)
  }
  expect_length(writes(quote(model$control[c("a", "b")] <- 1)), 1)
  bodies <- lapply(Filter(is.function, as.list(namespace)), body)
  expect_identical(as.character(unlist(lapply(bodies, writes))), character())
  expect_error(with_options(options_of(), learns_prior_scale = TRUE), "no such run option")
})
