test_that("without hubs, each target is slab() at the shared hyperparameters", {
  cases <- list(
    list(prior_spike_slab(0.2, 0.3), c("ep", "epf", "vb")), list(prior_horseshoe(0.1), "ep"),
    list(prior_laplace(0.2), "ep"), list(prior_normal(0.1), "auto"), list(prior_ard(), "auto")
  )
  for (samples in c(9, 40)) {
    x <- small_network(samples = samples) * rep(1:12, each = samples)
    for (case in cases) {
      for (method in case[[2]]) {
        net <- quietly(
          slab_network(x, 1:10, c(3, 1, 12), case[[1]], method, hubs = FALSE, noise_var = 0.6)
        )
        evidence <- 0
        for (target in colnames(pip(net))) {
          others <- setdiff(colnames(x)[1:10], target)
          fit <- slab(x[, others], scale(x[, target]), case[[1]], method = method, noise_var = 0.6)
          expect_within(pip(net)[others, target], pip(fit), 1e-3)
          expect_within(coef(net)[others, target] / sd(x[, target]), coef(fit)[-1], 1e-3)
          evidence <- evidence + log_evidence(fit) - (samples - 1) * log(sd(x[, target]))
        }
        expect_within(log_evidence(net), evidence, 0.01)
        expect_identical(pip(net)["G3", "G3"], 0)
      }
    }
  }
})

test_that("shared hyperparameters maximize the summed evidence", {
  set.seed(1)
  x <- simulate_network(50, 25)$x
  cases <- list(
    list(prior_spike_slab, "ep"), list(prior_spike_slab, "vb"), list(prior_spike_slab, "epf"),
    list(prior_laplace, "ep"), list(prior_horseshoe, "ep")
  )
  for (case in cases) {
    net <- slab_network(x, prior = case[[1]](), method = case[[2]], hubs = FALSE)
    hyper <- hyperparameters(net)
    for (times in asplit(1.4^rbind(diag(length(hyper)), -diag(length(hyper))), 1)) {
      moved <- unname(hyper * c(times))
      prior <- do.call(case[[1]], as.list(head(moved, -1)))
      other <- slab_network(
        x,
        prior = prior, method = case[[2]], hubs = FALSE, noise_var = tail(moved, 1)
      )
      expect_lt(log_evidence(other), log_evidence(net) + 0.02)
    }
  }
})

test_that("every prior and method finds the hub's edges and their signs", {
  x <- small_network()
  for (family in names(offered_methods())) {
    for (method in offered_methods()[[family]]) {
      prior <- get(paste0("prior_", family))()
      net <- quietly(
        slab_network(
          x, c(1, 7:12),
          prior = prior, method = method, control = slab_control(draws = 200)
        )
      )
      edges <- network_edges(net, top = 5)
      expect_setequal(paste(edges$regulator, edges$target), paste("G1", paste0("G", 2:6)))
      expect_identical(unname(sign(coef(net)[1, 2:6])), c(1, -1, 1, -1, 1))
    }
  }
})

test_that("a known edge's odds multiply its posterior odds, and leave other targets nearly alone", {
  x <- small_network(samples = 400)
  odds <- matrix(20, dimnames = list("G8", "G9"))
  for (hubs in c(FALSE, TRUE)) {
    fit <- function(odds) {
      pip(
        slab_network(
          x, c(1, 7, 8), c(2:6, 9:12), prior_spike_slab(0.2, 0.5, odds),
          hubs = hubs,
          noise_var = 0.8
        )
      )
    }
    change <- qlogis(fit(odds)[-1, 6:9]) - qlogis(fit(NULL)[-1, 6:9])
    expect_within(change["G8", "G9"], log(20), if (hubs) 1 else 0.02)
    expect_within(change[, -1], 0, if (hubs) 0.6 else 1e-8)
  }
  expect_refusal(
    slab_network(x, prior = prior_spike_slab(odds = matrix(2, dimnames = list("TF", "G2")))), "`TF`"
  )
  expect_refusal(slab_network(x, prior = prior_spike_slab(odds = diag(3) + 1)), "3 regulators")
})

test_that("targets that do not converge are named, and keep their estimates", {
  x <- small_network()
  expect_warning(
    net <- slab_network(
      x, 2:12, 1, prior_spike_slab(0.2, 0.3),
      hubs = FALSE, noise_var = 0.5,
      control = slab_control(max_iter = 1)
    ),
    "1 target did not converge: `G1`",
    class = "slabep_not_converged"
  )
  expect_false(net$converged)
  expect_identical(log_evidence(net), NA_real_)
  expect_false(anyNA(pip(net)))
  expect_output(print(net), "DID NOT CONVERGE: G1")
})

test_that("a target that fails loses nothing else", {
  control <- resolve_control(slab_control())
  named <- network_genes(small_network(), NULL, NULL, control)
  genes <- new_gene_problem(named, control)
  model <- list(
    prior = prior_spike_slab(), hyper = c(inclusion = 0.2, slab_var = 0.3, noise_var = 0.5),
    converged = TRUE
  )
  whole <- fit_all_targets(genes, model, "ep", control)
  genes$y[1, 4] <- NaN
  damaged <- fit_all_targets(genes, model, "ep", control)
  expect_identical(damaged$probability[, -4], whole$probability[, -4])
  net <- new_network(c(damaged, tuned = TRUE), named, list(method = "ep"), quote(slab_network()))
  expect_warning(warn_about_targets(net), "1 target failed.*`G4`", class = "slabep_warning")
  expect_false("G4" %in% network_edges(net, 0)$target)
})

test_that("threads and future plans change nothing", {
  skip_on_cran()
  skip_if_not_installed("future")
  set.seed(1)
  x <- simulate_network(30, 320, 40)$x
  run <- function(threads) {
    set.seed(2)
    control <- slab_control(threads = threads, draws = 50)
    nets <- quietly(list(
      slab_network(x, 1:40, control = slab_control(threads = threads, error = 0.04)),
      slab_network(x, 1:40, method = "ep", control = control),
      slab_network(x[, 1:12], method = "gibbs", control = control)
    ))
    list(lapply(nets, `[`, c("probability", "coefficients", "targets")), runif(1))
  }
  expected <- run(1)
  expect_identical(run(2), expected)
  before <- future::plan("multisession", workers = 2)
  withr::defer(future::plan(before))
  expect_identical(run(2), expected)
})

test_that("separate regressions recover the DREAM4 networks", {
  skip_without_data()
  areas <- function(hubs) {
    rowMeans(sapply(slab_data("dream4"), function(data) {
      network_auc(quietly(slab_network(data$x, method = "ep", hubs = hubs)), data$truth)
    }))
  }
  expect_true(all(areas(hubs = FALSE) >= c(0.185, 0.75)))
  expect_true(all(areas(hubs = TRUE) >= c(0.21, 0.795)))
})
