#' The data of the experiments
#'
#' Reads one of the four data sets on which the package is validated. Other people made them, and
#' they are not shipped with it.
#'
#' Files are read from the folder named by the environment variable `SLABEP_DATA` if they are there,
#' and otherwise from a cache under `tools::R_user_dir("slabep", "cache")`, which [slab_cache()]
#' lists and clears. Nothing is downloaded unless `download = TRUE`. Every file is checked against
#' its MD5 sum. The list of files, with their sums and addresses, is `system.file("extdata",
#' "sources.tsv", package = "slabep")`.
#'
#' @param name A string: `"nir"`, `"kitchen"`, `"books"` or `"dream4"`.
#' @param download `TRUE` or `FALSE`: whether to download missing files into the cache.
#' @return
#' * `"nir"`: a list of `x`, the near-infrared spectra of 72 biscuit doughs at 700 wavelengths (the
#'   column names, in nm); `y`, a matrix of their `fat`, `sucrose`, `dry_flour` and `water`
#'   contents; and `outliers`, the two rows that the experiments leave out.
#' * `"kitchen"`: a list of `x`, the counts of 824 words and word pairs in 5,149 reviews of kitchen
#'   appliances, and `y`, their ratings of 1, 2, 4 or 5 stars. Needs the package R.matlab.
#' * `"books"`: the same for 1,101 book reviews and the 1,179 terms found in more than 20 of them.
#'   Hernández-Lobato et al. (2015) had 5,501 reviews and 1,213 terms.
#' * `"dream4"`: a list of the five multifactorial networks of the DREAM4 challenge. Each is a list
#'   of `x`, the expression of 100 genes (columns) in 100 samples, and `truth`, a 0/1 matrix of
#'   regulators by targets. Hernández-Lobato et al. (2015) used 100 other networks from the same
#'   generator.
#' @source
#' Biscuit doughs: Osborne, Fearn, Miller and Douglas (1984) and Brown, Fearn and Vannucci (2001),
#' by way of the package ppls (GPL >= 2).
#'
#' Reviews: Blitzer, Dredze and Pereira (2007), who ask to be cited. The kitchen matrix was prepared
#' at Aalto University.
#'
#' DREAM4: Marbach et al. (2009, 2010). The matrices come from KBoost (GPL-2 or GPL-3) and the edges
#' from GeneNetWeaver (MIT).
#' @examples
#' if (nzchar(Sys.getenv("SLABEP_DATA"))) {
#'   doughs <- slab_data("nir")
#'   slab(doughs$x, doughs$y[, "fat"], method = "ep")
#' }
#' @export
slab_data <- function(name, download = FALSE) {
  readers <- list(nir = read_nir, kitchen = read_kitchen, books = read_books, dream4 = read_dream4)
  name <- check_choice(if (!missing(name)) name, "name", names(readers))
  readers[[name]](locate_files(data_sources(name), check_flag(download, "download")))
}

#' Read the spectra of the biscuit doughs
#' @param path String. The one file; for DREAM4, five matrices and then five lists of edges.
#' @noRd
read_nir <- function(path) {
  cookie <- read_saved(path)
  x <- as.matrix(cookie$NIR)
  dimnames(x) <- list(NULL, seq(1100, 2498, by = 2))
  y <- as.matrix(cookie$constituents)
  rownames(y) <- NULL
  list(x = x, y = y, outliers = c(23L, 44L))
}

#' Read the reviews of kitchen appliances
#' @param path String.
#' @noRd
read_kitchen <- function(path) {
  if (!requireNamespace("R.matlab", quietly = TRUE)) {
    abort("The kitchen reviews are a MATLAB file. Run install.packages(\"R.matlab\") to read it.")
  }
  contents <- R.matlab::readMat(path)
  x <- contents$X.all
  colnames(x) <- unlist(contents$keywords, use.names = FALSE)
  list(x = x, y = drop(contents$Y.all))
}

#' Read the reviews of books
#' @param path String.
#' @noRd
read_books <- function(path) {
  entries <- strsplit(readLines(path, encoding = "UTF-8"), " ", fixed = TRUE)
  review <- rep(seq_along(entries), lengths(entries))
  term <- sub(":[^:]*$", "", unlist(entries))
  count <- as.numeric(sub(".*:", "", unlist(entries)))
  is_rating <- term == "#label#"
  terms <- unique(term[!is_rating])
  terms <- sort(terms[tabulate(match(term, terms)) > 20], method = "radix")
  kept <- term %in% terms
  x <- matrix(0, length(entries), length(terms), dimnames = list(NULL, terms))
  x[cbind(review[kept], match(term[kept], terms))] <- count[kept]
  list(x = x, y = count[is_rating])
}

#' Read the five DREAM4 networks
#' @param path Character vector.
#' @noRd
read_dream4 <- function(path) {
  lapply(1:5, function(network) {
    x <- read_saved(path[network])
    genes <- paste0("G", seq_len(ncol(x)))
    dimnames(x) <- list(NULL, genes)
    edges <- utils::read.delim(path[5 + network], header = FALSE)
    truth <- matrix(0L, ncol(x), ncol(x), dimnames = list(genes, genes))
    truth[as.matrix(edges[1:2])] <- edges[[3]]
    list(x = x, truth = truth)
  })
}

#' The one object in an `.rda` file
#' @param path String.
#' @noRd
read_saved <- function(path) {
  objects <- new.env()
  objects[[load(path, objects)]]
}
