# Section 5.3 and Tables 7 and 8 of the paper: ratings from word counts, over 20 splits with 500
# reviews to train on. The books here are 1,101 reviews, not its 5,501. harness.R says how to run
# it.
source(system.file("experiments", "harness.R", package = "slabep"))

problems <- lapply(c(books = "books", kitchen = "kitchen"), function(name) {
  reviews <- slab_data(name)
  function(seed) split_rows(reviews, 500, seed)
})
methods <- c(tuned_methods(slab_standardized, c(4, 6000, 200), c(1, 3500, 200)), peer_methods)
# On the books the samplers visit models of more terms than there are reviews, and take too long.
by_problem <- list(books = methods[full | !endsWith(names(methods), "MCMC")], kitchen = methods)
run_experiment("sentiment", problems, 20, function(problem) by_problem[[problem]], score_prediction)
