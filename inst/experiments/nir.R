# Section 5.4 and Tables 9 to 12 of the paper: four constituents of biscuit doughs from their
# spectra, over 50 splits with 47 doughs to train on. harness.R says how to run it.
source(system.file("experiments", "harness.R", package = "slabep"))

constituents <- c("fat", "sucrose", "dry_flour", "water")
problems <- sapply(constituents, simplify = FALSE, function(constituent) {
  doughs <- dough_data(constituent)
  function(seed) {
    rows <- split_rows(doughs, 47, seed)
    c(rows, list(hyper = hyperparameters(quietly(slab(rows$x, rows$y, method = "ep")))))
  }
})
methods <- c(tuned_methods(slab_standardized, c(50, 2000, 250), c(50, 1000, 250)), peer_methods)

# As in the paper, the two factorized methods take SS-EP's hyperparameters.
methods[c("SS-EPF", "SS-VB")] <- lapply(c("epf", "vb"), function(method) {
  contender(settings = "SS-EP's hyperparameters", function(data) {
    slab_at(data, data$hyper, method = method, control = slab_control(threads = 1))
  })
})
run_experiment("nir", problems, 50, methods, score_prediction, 5)
