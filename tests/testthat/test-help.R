test_that("a search of the help for a standard term finds its page", {
  skip_on_cran()
  skip_if(!nzchar(system.file("help", "slabep.rdb", package = "slabep")), "No help is installed.")
  pages <- c(
    "missing data" = "slab-missing", heritability = "variance_explained",
    confounding = "slab-treatment", "hazard ratio" = "cox_ph", "Bayes factor" = "inclusion_bf",
    "cross-validation" = "slab_cv",
    # The page of student_noise() is named after the first of its families.
    outlier = "censored_normal"
  )
  for (term in names(pages)) {
    found <- utils::help.search(term, package = "slabep", agrep = FALSE)$matches$Name
    expect_true(pages[[term]] %in% found, label = term)
  }
})
