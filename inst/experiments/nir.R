# Section 5.4 and Tables 9 to 12 of the paper: four constituents of biscuit doughs from their
# spectra, over 50 splits with 47 doughs to train on. harness.R says how to run it.
source(system.file("experiments", "harness.R", package = "slabep"))

# The inclusion rate that the paper reports for these data.
paper_prior <- prior_spike_slab(0.22)
constituents <- c("fat", "sucrose", "dry_flour", "water")
problems <- sapply(constituents, simplify = FALSE, function(constituent) {
  doughs <- dough_data(constituent)
  function(seed) {
    rows <- split_rows(doughs, 47, seed)
    tuned <- function(prior) hyperparameters(quietly(slab(rows$x, rows$y, prior, method = "ep")))
    c(rows, list(hyper = tuned(prior_spike_slab()), paper_hyper = tuned(paper_prior)))
  }
})
methods <- c(tuned_methods(slab_standardized, c(50, 4000, 250), c(20, 1000, 250)), peer_methods)

# As in the paper, the two factorized methods take SS-EP's hyperparameters.
borrowing <- function(method, hyper, settings, ...) {
  contender(settings = settings, function(data) {
    slab_at(data, data[[hyper]], method = method, control = slab_control(threads = 1, ...))
  })
}
methods$`SS-VB` <- borrowing("vb", "hyper", "SS-EP's hyperparameters")
methods$`SS-EPF` <- borrowing(
  "epf", "paper_hyper", "the paper's damping, and the hyperparameters of SS-EP 0.22",
  damping = "shrinking"
)
methods <- append(methods, after = 8, list(
  `SS-EP 0.22` = replace(
    approximation(slab_standardized, paper_prior, "ep"), "settings", "`inclusion` held at 0.22"
  ),
  `SS-EPF default` = borrowing("epf", "hyper", "the default damping, and SS-EP's hyperparameters")
))
run_experiment("nir", problems, 50, methods, score_prediction, 5)
