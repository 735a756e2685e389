# The files in plink/ were written by the real programs; see tools/plink-files.R.
plink_file <- function(name) test_path("plink", name)
cohort <- readRDS(plink_file("cohort.rds"))

readers <- c(
  list(base = function(name, header) {
    if (name != "triangle.ld") {
      return(read.table(plink_file(name), header = header, comment.char = ""))
    }
    read.table(plink_file(name), fill = TRUE, col.names = paste0("V", 1:12))
  }),
  if (requireNamespace("data.table", quietly = TRUE)) {
    list(fread = function(name, header) {
      if (name != "triangle.ld") data.table::fread(plink_file(name)) else readers$base(name)
    })
  }
)

# The fit, or NULL, and all that was said.
attempt <- function(...) {
  said <- character()
  note <- function(condition) {
    if (!inherits(condition, "slabep_message") || inherits(condition, "slabep_unknown_layout")) {
      said <<- c(said, conditionMessage(condition))
    }
    tryInvokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
  }
  set.seed(1)
  fit <- tryCatch(
    withCallingHandlers(slab_finemap(..., n = 600), warning = note, message = note),
    slabep_error = function(error) `<<-`(said, conditionMessage(error))[NULL]
  )
  list(fit = if (is.list(fit)) fit, said = paste(said, collapse = " "))
}

test_that("each of PLINK's association files gives the probabilities of the rows", {
  set.seed(1)
  precise <- slab_control(error = 0.02)
  by_rows <- lapply(list(y = cohort$y, case = cohort$is_case + 0), function(y) {
    pip(slab(cohort$x, y, control = precise))
  })
  files <- list(
    y = c("one.qassoc", "one.assoc.linear", "two.y.glm.linear", "two-alt.y.glm.linear"),
    case = c(
      "one.assoc", "one-ci.assoc", "one-fisher.assoc.fisher", "one.assoc.logistic",
      "one-ci.assoc.logistic", "two.case.glm.logistic.hybrid", "two-alt.case.glm.logistic.hybrid"
    )
  )
  for (read in readers) {
    for (trait in names(files)) {
      for (name in files[[trait]]) {
        seen <- attempt(
          read(name, TRUE), read("square.ld", FALSE), ld_variants = read("one.bim", FALSE),
          control = precise
        )
        expect_identical(seen$said, "")
        expect_match(seen$fit$layout, if (startsWith(name, "one")) "PLINK 1.9" else "PLINK 2")
        expect_within(pip(seen$fit), by_rows[[trait]], 0.06)
      }
    }
    expect_match(
      attempt(read("one-model.model", TRUE), read("inter-chr.ld", TRUE))$said, "several tests"
    )
  }
  lost <- read.table(plink_file("two.y.glm.linear"), header = TRUE)
  expect_match(attempt(lost, cor(cohort$x))$said, "lost its header")
})

test_that("each form of PLINK's LD gives the same scores, or a message that names what is wrong", {
  for (read in readers) {
    results <- read("two.y.glm.linear", TRUE)
    with_ld <- function(name, variants = "one.bim", z = results) {
      has_header <- name %in% c("inter-chr.ld", "phase.ld", "window.ld", "squared-pairs.ld")
      attempt(
        z, read(name, has_header),
        ld_variants = if (!is.null(variants)) read(variants, variants == "two.pvar")
      )
    }
    expected <- with_ld("square.ld")$fit
    for (name in c("spaces.ld", "square0.ld", "triangle.ld", "inter-chr.ld", "phase.ld")) {
      for (variants in list("one.bim", NULL)) {
        seen <- with_ld(name, variants)
        expect_identical(seen$said, "")
        expect_equal(pip(seen$fit), pip(expected))
      }
    }
    for (variants in c("two.bim", "two.pvar")) {
      expect_within(pip(with_ld("kept.ld", variants)$fit), pip(expected), 0.03)
      expect_match(with_ld("square.ld", variants)$said, "counts the minor one")
    }
    expect_match(with_ld("kept.ld", NULL)$said, "different alleles")
    expect_match(with_ld("kept.ld", "two.bim", read("one.qassoc", TRUE))$said, "different alleles")
    expect_match(with_ld("window.ld")$said, "lacks some pairs")
    expect_match(with_ld("squared-pairs.ld")$said, "squared")
  }
  expect_match(
    attempt(results, data.frame(V1 = readLines(plink_file("triangle.ld"))))$said, "triangle"
  )
  binary <- matrix(readBin(plink_file("binary.ld.bin"), "double", 144, size = 4), 12)
  expect_within(pip(attempt(results, binary)$fit), pip(expected), 0.03)
})
