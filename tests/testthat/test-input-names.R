data <- door_data()
x <- data$x
y <- data$y
each_row <- setNames(rep(1:4, 10), names(y))
mask <- c(a = TRUE, b = FALSE, c = FALSE)
fit <- quick(x, y, offset = each_row)
tasks <- slab_multitask(x, list(y, -y), 1, scale = 1, noise_var = 1)
centred <- scale(x, scale = FALSE)
from_products <- function(xtx = crossprod(centred), xty = crossprod(centred, y)[, 1], ...) {
  slab_sufficient(xtx, xty, 39 * var(y), 40, prior = prior_normal(1), ...)
}

# Each is a named value, and a function that takes it.
named_doors <- c(
  lapply(regression_doors, function(door) list(y, function(y) fitted(door(x, y)))),
  list(
    y_table = list(y, function(y) coef(quick(x, data.frame(y)))),
    y_text = list(y, function(y) coef(quick(x, ifelse(y > 3, "u", "v"), family = "binomial"))),
    y_matrix = list(y, function(y) coef(slab_multitask(x, cbind(y, -y), 0, 1, 1))),
    weights = list(each_row, function(w) coef(quick(x, y, weights = w))),
    weights_by_y = list(each_row, function(w) coef(quick(list2DF(x), y, weights = w))),
    offset = list(each_row, function(w) coef(quick(x, y, offset = w))),
    formula_weights = list(each_row, function(w) coef(quick(y ~ ., x, weights = w))),
    formula_offset = list(each_row, function(w) coef(quick(y ~ a + offset(w), x))),
    formula_variable = list(each_row, function(w) coef(quick(y ~ a + log(w), x))),
    without_data = list(each_row, function(w) coef(quick(y ~ w))),
    subset = list(each_row > 1, function(w) coef(quick(y ~ ., x, subset = w))),
    new_offset = list(each_row, function(w) predict(fit, x, offset = w)),
    new_weights = list(each_row, function(w) predict(fit, interval = "pred", weights = w)),
    keep = list(mask, function(w) coef(quick(x, y, keep = w))),
    regulators = list(mask, function(w) rownames(pip(slab_network(x, w)))),
    targets = list(mask, function(w) colnames(pip(slab_network(x, targets = w)))),
    features = list(!mask, function(w) feature_correlation(tasks, w)),
    parm = list(c("(Intercept)" = FALSE, mask), function(w) confint(fit, w)),
    xty = list(crossprod(centred, y)[, 1], function(w) coef(from_products(xty = w))),
    x_means = list(colMeans(x), function(w) coef(from_products(x_means = w))),
    xtx_rows = list(crossprod(centred), function(w) coef(from_products(w)))
  )
)

renamed <- function(value, names) {
  if (is.matrix(value)) `rownames<-`(value, names) else setNames(value, names)
}

test_that("named values are matched by name, or refused, at every door", {
  for (door in names(named_doors)) {
    value <- named_doors[[door]][[1]]
    run <- named_doors[[door]][[2]]
    expected <- run(value)
    expect_same_numbers(run(take_rows(value, rev(seq_len(NROW(value))))), expected, door)
    expect_refusal(run(renamed(value, c("other", row_names(value)[-1]))), "`other`")
    expect_same_numbers(expect_silent(run(renamed(value, NULL))), expected, door)
    unmatched <- renamed(value, paste0("z", seq_len(NROW(value))))
    expect_match(capture_warnings(by_position <- run(unmatched)), "nothing in common", info = door)
    expect_same_numbers(by_position, expected, door)
  }
})

test_that("row numbers and repeated names leave the order alone", {
  expected <- coef(quick(x, y))
  with_names <- function(rows, own) coef(quick(`rownames<-`(as.matrix(x), rows), setNames(y, own)))
  expect_equal(expect_silent(with_names(seq(2, 80, 2), 1:40)), expected)
  expect_equal(expect_silent(with_names(rep(c("u", "v"), 20), rep(c("v", "u"), 20))), expected)
  expect_warning(shuffled <- with_names(40:1, 1:40), "row numbers", class = "slabep_warning")
  expect_equal(shuffled, expected)
  expect_identical(in_order(c("103" = 3, "101" = 1), "y", list(x = c("101", "103")))[[1]], 1)
  expect_identical(in_order(c(X2.b = 2, X1.a = 1), "y", list(x = c("1-a", "2-b")))[[1]], 1)
})

test_that("positions with names, and a fit's own names, are followed", {
  expect_equal(pip(quick(x, y, keep = which(c(c = TRUE, a = FALSE))))[["c"]], 1)
  unnamed <- quick(unname(as.matrix(x)), y)
  expect_equal(predict(unnamed, setNames(x, names(pip(unnamed)))[3:1]), predict(unnamed, x))
})

test_that("tasks and views are matched by whatever names they have", {
  run <- function(x, y = list(p = data$y, q = -data$y, r = data$y), noise_var = 1) {
    coef(slab_multitask(x, y, 0, scale = 1, noise_var = noise_var))
  }
  expect_equal(run(list(unname(as.matrix(x)), x, x[3:1])), run(x))
  expect_equal(run(list(r = 2 * x, x, x)), run(list(x, x, 2 * x)))
  expect_refusal(run(x, noise_var = c(q = 2)), "1 element for 3 tasks")
  group <- rep(c("p", "q"), 20)
  expect_equal(run(by(x, group, identity), split(y, group)), run(split(x, group), split(y, group)))
  expect_refusal(slab_factors(list(x, x), family = c(gaussian(), binomial())), "list\\(\\)")

  views <- list(list2DF(x), data.frame(y = unname(y)))
  sorted <- replace(views, 2, list(`row.names<-`(views[[2]], 40:1)))
  expect_warning(fit <- slab_factors(sorted, 1), "row numbers")
  expect_equal(fit$scores, slab_factors(views, 1)$scores)
})

test_that("known edges are read by their columns' names, in every shape", {
  scores <- matrix(c(0, 1, 2, 9, 0, 3, 8, 4, 0), 3, dimnames = rep(list(c("a", "b", "c")), 2))
  truth <- (scores > 5) + 0
  shapes <- list(
    data.frame(target = c("b", "c"), regulator = "a"),
    data.frame(note = c("x", NA), to = c("b", "c"), from = "a"),
    data.frame(edge = c(1, 1, 0), TF = c("a", "a", "b"), Target = c("b", "c", "a")),
    data.frame(gene = c("c", "b", "a"), truth[3:1, ], row.names = NULL),
    `rownames<-`(truth[3:1, 3:1], NULL)
  )
  for (shape in shapes) expect_equal(network_auc(scores, shape), c(pr = 1, roc = 1))
})

test_that("cross-products that were not centred are pointed out", {
  rows <- as.matrix(x) + 5
  run <- function(rows, own) {
    slab_sufficient(
      crossprod(rows), crossprod(rows, own), sum(own^2), 40,
      prior = prior_normal(1), x_means = colMeans(x) + 5, y_mean = mean(y)
    )
  }
  expect_warning(run(rows, y), "not centred", class = "slabep_warning")
  expect_silent(run(centred, y - mean(y)))
})
