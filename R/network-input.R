#' The genes of a network, checked
#' @param x Expression values or read counts, samples by genes.
#' @param regulators,targets Character names, positions or a logical vector.
#' @param control List, from [resolve_control()].
#' @param transform As in [slab_network()], or `"counts"` for those whose depths differ alone.
#' @param covariates A vector, matrix or data frame with a row for each sample, or `NULL`.
#' @param hidden `TRUE` or `FALSE`.
#' @return A list. For the genes that vary: their names `regulators` and `targets`, the `values` to
#'   fit with their `sd`, the `units` in which they came, and in how many samples each is
#'   `present`, which is all unless its least value is tied. For all genes asked for: `named`. And
#'   the `scale` of the values: `"given"`, `"log"` or `"counts"`; the number of `samples`; and the
#'   share of the variance that was `hidden`, with the values `unhidden`.
#' @noRd
network_genes <- function(
  x, regulators, targets, control, transform = FALSE, covariates = NULL, hidden = FALSE
) {
  has_names <- !is.null(colnames(x))
  x <- as_expression(x)
  named <- list(
    regulators = choose_genes(regulators, "regulators", x, has_names),
    targets = choose_genes(targets, "targets", x, has_names)
  )
  wanted <- unique(unlist(named, use.names = FALSE))
  check_bytes(
    64 * (prod(lengths(named)) + prod(nrow(x), length(wanted))) +
      40 * min(nrow(x), length(named$regulators))^2 * control$threads,
    control$memory, "slab_network()",
    "Raise `memory` in slab_control(), or name fewer `regulators` or `targets`"
  )
  logs <- takes_logs(x, transform)
  depth <- if (logs) sequencing_depth(x)
  if (identical(transform, "counts")) logs <- !is.null(depth)
  if (length(wanted) < ncol(x)) x <- x[, wanted, drop = FALSE]
  x <- as_predictors(x, dense = TRUE)
  columns <- column_sizes(x, intercept = TRUE)
  constant <- colnames(x)[columns$size == 0]
  if (length(constant) > 0) {
    inform(
      "No edges for ", counted(length(constant), "gene"), " without variance: ",
      enumerate(constant, most = 20), "."
    )
  }
  regulators <- setdiff(named$regulators, constant)
  # A lone regulator has nothing to be regressed on.
  targets <- setdiff(named$targets, c(constant, if (length(regulators) == 1) regulators))
  if (length(regulators) == 0 || length(targets) == 0) {
    abort("A network needs a regulator and a different target that both vary across samples.")
  }
  if (length(constant) > 0) x <- x[, columns$size > 0, drop = FALSE]
  units <- stats::setNames(check_magnitude(columns$sd[columns$size > 0], "x"), colnames(x))
  present <- apply(x, 2, function(gene) sum(gene > min(gene)) + 1)
  if (logs) x <- log_abundance(x, depth)
  if (is.null(depth)) warn_of_outliers(x, "x")
  c(without_causes(x, units, covariates, hidden, control), list(
    regulators = regulators, targets = targets, named = named, present = present, samples = nrow(x),
    scale = if (!is.null(depth)) "counts" else if (logs) "log" else "given"
  ))
}

#' Whether expression values are to be put on a log scale
#' @param x Matrix, from [as_expression()].
#' @param transform `TRUE`, `FALSE`, or anything else for wherever that is possible.
#' @noRd
takes_logs <- function(x, transform) {
  if (isFALSE(transform)) {
    return(FALSE)
  }
  values <- if (is.matrix(x)) x else x@x
  is_abundance <- isTRUE(min(values, 0) >= 0) && is.finite(max(values, 0))
  if (isTRUE(transform) && !is_abundance) {
    check_finite(x)
    abort("`transform = TRUE` takes logarithms, but `x` has negative values.")
  }
  is_abundance
}

#' The scaled regressions of a network
#' @param genes List, from [network_genes()].
#' @param control List, from [resolve_control()].
#' @return A list of the standardized contrasts `x` and `y` of the regulators and the targets, each
#'   target's position `as_regulator` or 0, and `gram` if the regressions are tall.
#' @noRd
new_gene_problem <- function(genes, control) {
  x <- genes$values
  centre <- column_sizes(x, intercept = TRUE)$centre
  scaled <- function(names) {
    at <- match(names, colnames(x))
    .Call(C_scale_columns, x, as.double(at), centre[at], genes$sd[at], TRUE)
  }
  problem <- list(
    x = scaled(genes$regulators), y = scaled(genes$targets),
    as_regulator = as.double(match(genes$targets, genes$regulators, 0))
  )
  if (ncol(problem$x) <= nrow(x)) with_gram(problem, control) else problem
}

#' Expression values with a unique name for each gene, and any sample names as row names
#' @param x As in [slab_network()].
#' @noRd
as_expression <- function(x) {
  labels_header <- ""
  if (is.data.frame(x)) {
    class(x) <- "data.frame"
    text <- !vapply(x, is_numeric_like, logical(1))
    # Numbers that were read as text are a gene with a bad entry, and get as_predictors()'s error.
    if (sum(text) == 1 && !any(grepl("^\\s*-?[0-9]*[.,][0-9]+\\s*$", x[[which(text)]]))) {
      samples <- as.character(x[[which(text)]])
      labels_header <- names(x)[text]
      x <- `rownames<-`(as_predictors(stats::setNames(x[!text], names(x)[!text])), samples)
    } else if (any(vapply(x, inherits, logical(1), time_classes))) {
      abort("`x` has columns that are not expression values: ", enumerate(names(x)[text]), ".")
    }
  }
  x <- as_predictors(x)
  if (nrow(x) < 3 || ncol(x) < 2) {
    abort(
      "`x` has ", counted(nrow(x), "sample"), " (rows) and ", counted(ncol(x), "gene"),
      " (columns). A network needs at least 3 samples and 2 genes."
    )
  }
  warn_if_transposed(x, labels_header)
  genes <- predictor_names(x, prefix = "G")
  if (anyDuplicated(genes)) {
    inform(
      "Repeated gene names in `x` get a suffix: ",
      enumerate(unique(genes[duplicated(genes)]), most = 20), "."
    )
  }
  colnames(x) <- make.unique(genes)
  x
}

#' The names of the genes that an argument chooses
#' @param chosen As `regulators` in [slab_network()].
#' @param name String. The argument's name.
#' @param x Matrix, from [as_expression()].
#' @param has_names Logical. Whether the genes' names are the user's own.
#' @noRd
choose_genes <- function(chosen, name, x, has_names) {
  genes <- colnames(x)
  by_name <- !is.null(chosen) && !is_numeric_like(chosen)
  chosen <- as_gene_names(chosen %||% genes, name, genes)
  if (by_name && sum(chosen %in% rownames(x)) > has_names * sum(chosen %in% genes)) {
    abort(
      "`", name,
      "` match the rows of `x` rather than its columns, so `x` looks transposed. It must ",
      "be samples by genes: try t(x)."
    )
  }
  absent <- setdiff(chosen, genes)
  if (!any(chosen %in% genes)) {
    abort("None of `", name, "` is a column of `x`, whose names start ", enumerate(genes), ".")
  }
  if (length(absent) > 0) {
    inform("Dropping `", name, "` that are not in `x`: ", enumerate(absent, most = 20), ".")
  }
  if (anyDuplicated(chosen)) {
    inform(
      "Using repeated `", name, "` once: ",
      enumerate(unique(chosen[duplicated(chosen)]), most = 20), "."
    )
  }
  intersect(chosen, genes)
}

#' The names of some genes, from names or positions
#' @param chosen As `regulators` in [slab_network()].
#' @param name String.
#' @param genes Character. All the genes.
#' @noRd
as_gene_names <- function(chosen, name, genes) {
  if (is.data.frame(chosen) && length(chosen) == 1) chosen <- chosen[[1]]
  if (is.character(chosen) || is.factor(chosen)) {
    return(as.character(chosen))
  }
  genes[as_positions(chosen, name, genes)]
}

#' A prior with one entry of `odds` for each edge that the engines see
#' @param prior A `slab_prior`.
#' @param genes List, from [network_genes()].
#' @noRd
align_edge_odds <- function(prior, genes) {
  given <- prior$odds
  if (!is.null(given)) {
    if (!is.matrix(given)) abort_argument(given, "odds", "a matrix of regulators by targets")
    named <- genes$named
    odds <- matrix(1, length(named$regulators), length(named$targets), dimnames = named)
    odds[
      match_entries("odds", rownames(given), nrow(given), named$regulators, "regulator"),
      match_entries("odds", colnames(given), ncol(given), named$targets, "target")
    ] <- given
    prior$odds <- unname(odds[genes$regulators, genes$targets, drop = FALSE])
  }
  prior
}

#' The same regressions for some of the targets
#' @param genes List, from [new_gene_problem()].
#' @param which Integer vector.
#' @noRd
some_targets <- function(genes, which) {
  list(
    x = genes$x, gram = genes$gram, y = genes$y[, which, drop = FALSE],
    as_regulator = genes$as_regulator[which]
  )
}

#' Expression is usually saved with a gene in each row, which would give a network of the samples
#' @param x Matrix.
#' @param header String. That of the column which named its rows.
#' @noRd
warn_if_transposed <- function(x, header) {
  share_like <- function(names, pattern) mean(grepl(pattern, c(valid_text(names), ""), TRUE))
  accessions <- "^(ENS[A-Z]*[GT][0-9]{5}|AT[1-5]G[0-9]{5}|Y[A-P][LR][0-9]{3}[WC]|FBgn|ILMN_)|_at$"
  looks_transposed <- any(
    grepl("gene|symbol|probe|transcript|feature", valid_text(header), ignore.case = TRUE),
    share_like(rownames(x), accessions) > 0.5,
    share_like(colnames(x), "^(sample|patient|GSM[0-9]|SRR[0-9]|TCGA)") > 0.5
  )
  if (looks_transposed) {
    warn(
      "The names in `x` suggest that it has genes in its rows. It must be samples by genes, so ",
      "transpose it if it has.", class = "slabep_transposed"
    )
  }
}
