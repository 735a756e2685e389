test_that("data frames, sparse matrices, units and ways of naming genes give the same network", {
  x <- small_network()
  expected <- pip(slab_network(x, 1:4))
  same <- list(
    as.data.frame(x), data.frame(sample = paste0("s", 1:60), x), Matrix::Matrix(x, sparse = TRUE),
    unname(x)
  )
  for (input in same) expect_identical(pip(slab_network(input, paste0("G", 1:4))), expected)
  for (chosen in list(factor(paste0("G", 1:4)), 1:12 < 5, data.frame(tf = paste0("G", 1:4)))) {
    expect_identical(pip(slab_network(x, chosen)), expected)
  }
  expect_within(pip(slab_network(x * rep(10^(1:12 - 6), each = 60) + 3, 1:4)), expected, 1e-4)
})

test_that("genes without variance get no edges and change nothing else", {
  x <- small_network()
  expect_message(net <- slab_network(cbind(x, flat = 0.3)), "1 gene without variance: `flat`")
  expect_identical(pip(net)[1:12, 1:12], pip(slab_network(x)))
  expect_identical(sum(pip(net)["flat", ], pip(net)[, "flat"]), 0)
})

test_that("missing and repeated names are listed", {
  x <- small_network()
  expect_message(
    slab_network(x, c("G1", "G2", "TF9", "TF10")), "`TF9`, `TF10`",
    class = "slabep_message"
  )
  expect_message(net <- slab_network(x, c("G1", "G2", "G1")), "repeated `regulators` once: `G1`")
  expect_identical(rownames(pip(net)), c("G1", "G2"))
  expect_message(slab_network(cbind(x, G12 = rnorm(60))), "Repeated gene names.*`G12`")
})

test_that("the smallest networks work", {
  x <- small_network()
  expect_identical(dim(pip(slab_network(x[, 1:2]))), c(2L, 2L))
  expect_gt(min(pip(slab_network(x, "G1"))[, 2:6]), 0.9)
  expect_identical(dim(pip(slab_network(x, targets = "G2"))), c(12L, 1L))
})

test_that("bad input is refused with its cause", {
  x <- small_network()
  expect_refusal(slab_network(t(x), c("G1", "G2")), "transposed")
  expect_refusal(slab_network(data.frame(name = colnames(x), t(x)), c("G1", "G2")), "transposed")
  expect_refusal(slab_network(x, "TF"), "None of `regulators`")
  expect_refusal(slab_network(x, 13), "positions from 1 to 12")
  expect_refusal(slab_network(replace(x, 62, NA)), "NA at row 2 of column 2")
  expect_refusal(slab_network(x[1:2, ]), "at least 3 samples")
  expect_refusal(slab_network(x, 1, 1), "a different target")
  expect_refusal(
    slab_network(transform(as.data.frame(x), G3 = c("n/a", G3[-1]))), "`G3`.*numbers read as text"
  )
  expect_refusal(slab_network(x, prior = prior_laplace(), method = "gibbs"), "not offered")
})
