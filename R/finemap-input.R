# Association results and LD, as people have them.

# What the tools call each column, in lower case without punctuation, and the preferred first.
variant_headers <- list(
  variant = c(
    "hmrsid", "rsid", "id", "snp", "variant", "variantid", "hmvariantid", "snpid", "markername",
    "markerid", "marker", "rs", "name"
  ),
  position = c("hmpos", "pos", "position", "genpos", "bp", "basepairlocation", "ps"),
  allele = c("effectallele", "a1", "allele1", "ea", "alt"),
  other = c("otherallele", "omitted", "ax", "a2", "allele0", "allele2", "nea", "oa"),
  z = c("z", "zscore", "zstat", "tstat", "stat"),
  beta = c("beta", "b", "effect", "estimate", "logor"),
  ratio = c("or", "oddsratio", "hazardratio", "hr"),
  se = c("se", "standarderror", "logorse", "stderr", "stderror", "sebeta"),
  n = c("n", "obsct", "nmiss", "samplesize", "ntotal"),
  test = "test", ref = "ref", alt = "alt"
)

#' The columns of a table that have one of some names and any values, the preferred first
#' @param table Data frame.
#' @param headers Character vector.
#' @noRd
columns_called <- function(table, headers) {
  plain <- gsub("[^a-z0-9]", "", tolower(sub("^X[.]", "", iconv(names(table), sub = ""))))
  found <- unclass(table)[stats::na.omit(match(headers, plain))]
  Filter(function(column) !all(is_blank(column)), found)
}

is_blank <- function(column) is.na(column) | column %in% c("", ".", "NA", "#NA")

#' @param table Data frame.
#' @param role String, from `variant_headers`.
#' @return Its numbers, or `NULL`.
#' @noRd
numbers_called <- function(table, role) {
  found <- columns_called(table, variant_headers[[role]])
  if (length(found) == 0) {
    return(NULL)
  }
  column <- found[[1]]
  if (is_text(column)) {
    text <- replace(as.character(column), is_blank(column), NA)
    column <- suppressWarnings(as.numeric(text))
    flawed <- text[is.na(column) & !is.na(text)]
    if (length(flawed) > 0) {
      abort("`", names(found)[1], "` must hold numbers, but has \"", flawed[1], "\".")
    }
  }
  as.vector(as_numbers(column, names(found)[1]))
}

#' A table's `variant` names (a list of candidates), `position`, counted `allele` and `other`
#' @param table Data frame.
#' @noRd
describe_variants <- function(table) {
  alleles <- function(role) {
    column <- c(columns_called(table, variant_headers[[role]]), list(NA))[[1]]
    # A column of nothing but T is read as TRUE.
    text <- sub("^TRUE$", "T", toupper(as.character(column)))
    rep_len(replace(text, is_blank(text), NA), nrow(table))
  }
  allele <- alleles("allele")
  other <- alleles("other")
  if (all(is.na(other))) other <- ifelse(allele == alleles("ref"), alleles("alt"), alleles("ref"))
  list(
    variant = c(
      lapply(columns_called(table, variant_headers$variant), as.character),
      if (is.character(attr(table, "row.names"))) list(rownames(table))
    ),
    position = numbers_called(table, "position"), allele = allele, other = other
  )
}

#' The list of [describe_variants()], with the scores `z` and any `n`
#' @inheritParams slab_finemap
#' @noRd
as_study <- function(z) {
  if (is.matrix(z) && ncol(z) > 1) z <- as.data.frame(z)
  if (!is.data.frame(z)) {
    scores <- as_numbers(check_row_values(z, "z", NROW(z), "z"), "z")
    return(list(z = as.vector(scores), variant = Filter(length, list(row_names(scores)))))
  }
  class(z) <- "data.frame"
  test <- columns_called(z, "test")
  if (length(test) > 0 && any(test[[1]] %in% "ADD")) z <- z[test[[1]] %in% "ADD", , drop = FALSE]
  c(describe_variants(z), list(z = table_scores(z), n = numbers_called(z, "n")))
}

#' @param table Data frame.
#' @noRd
table_scores <- function(table) {
  effect <- numbers_called(table, "beta")
  if (is.null(effect) && !is.null(numbers_called(table, "ratio"))) {
    effect <- numbers_called(table, "ratio")
    if (any(effect < 0, na.rm = TRUE)) abort("`z` has odds ratios that are negative.")
    effect <- log(effect)
  }
  se <- numbers_called(table, "se")
  if (any(se < 0, na.rm = TRUE)) abort("`z` has standard errors that are negative.")
  scores <- numbers_called(table, "z") %||% (effect / se)
  if (length(scores) == 0) {
    abort(
      "`z` needs a column of z-scores, or of effects or odds ratios with their standard errors, ",
      "such as `BETA` and `SE`. Its columns are ", enumerate(names(table), most = 20), "."
    )
  }
  scores
}

#' The correlations as a matrix `ld`, with what is known of its variants, and which are `usable`
#' @inheritParams slab_finemap
#' @noRd
as_panel <- function(ld, ld_variants) {
  if (is.data.frame(ld)) ld <- ld_from_table(`class<-`(ld, "data.frame"))
  ld <- as_predictors(ld, "ld", dense = TRUE)
  if (nrow(ld) != ncol(ld) || nrow(ld) == 0) abort_argument(ld, "ld", "a square matrix")
  if (is_key(colnames(ld))) ld <- in_order(ld, "rownames(ld)", list(`colnames(ld)` = colnames(ld)))
  names <- rownames(ld) %||% colnames(ld)
  if (identical(names, paste0("V", seq_len(ncol(ld))))) names <- NULL
  c(list(ld = ld, usable = usable_variants(ld)), panel_variants(ld_variants, names, nrow(ld)))
}

#' @param table Data frame: square, perhaps with a first column of names, or with one row a pair.
#' @noRd
ld_from_table <- function(table) {
  ends <- lapply(c("a", "b"), function(end) columns_called(table, paste0(c("snp", "id"), end)))
  if (all(lengths(ends) > 0)) {
    return(ld_from_pairs(table, lapply(ends, function(found) as.character(found[[1]]))))
  }
  # A space at the end of each line makes one more column.
  if (ncol(table) > nrow(table) && all(is.na(last(table)))) table <- table[-ncol(table)]
  names <- if (ncol(table) == nrow(table) + 1) as.character(table[[1]])
  ld <- as_predictors(if (is.null(names)) table else table[-1], "ld")
  if (!is.null(names)) rownames(ld) <- names
  ld
}

#' @param table Data frame.
#' @param ends List of two character vectors.
#' @noRd
ld_from_pairs <- function(table, ends) {
  r <- columns_called(table, c("r", "unphasedr", "phasedr"))
  if (length(r) == 0) abort_squared()
  names <- unique(unlist(ends))
  place <- cbind(match(ends[[1]], names), match(ends[[2]], names))
  ld <- `dimnames<-`(diag(length(names)), list(names, names))
  ld[rbind(place, place[, 2:1])] <- as_predictors(r[[1]], "ld")
  if (nrow(place) < choose(length(names), 2)) {
    warn("`ld` lacks some pairs, which are taken as uncorrelated. That can cause false signals.")
  }
  ld
}

abort_squared <- function() {
  abort(
    "`ld` holds squared correlations (r2), which have lost their signs. Compute r instead, as ",
    "with PLINK's `--r` or `--r-unphased`."
  )
}

#' Which variants have all their correlations, if the matrix is one of correlations
#' @param ld Square matrix.
#' @noRd
usable_variants <- function(ld) {
  scan <- .Call(C_scan_square, ld)
  # A variant that does not vary has none, and takes one from each of the others.
  usable <- scan$missing <= sum(scan$missing >= nrow(ld) - 1) & scan$missing < max(nrow(ld) - 1, 1)
  usable <- usable & !diag(ld, names = FALSE) %in% c(0, NA, NaN)
  if (!any(usable) || scan$asymmetry > 0.01) {
    abort("`ld` is not a whole symmetric matrix. If it is a triangle, fill in the other half.")
  }
  if (scan$most > 1.01 || any(diag(ld)[usable] < 0.99)) {
    abort("`ld` must hold correlations, with 1 on its diagonal. For covariances, use cov2cor().")
  }
  # Correlations that scatter about zero would sometimes be negative.
  some <- ld[usable, utils::head(which(usable), 50), drop = FALSE]
  turns <- diff(sign(diff(some)))
  if (scan$least >= 0 && sum(some < 0.01) > 10 && mean(abs(turns) == 2) > 0.25) abort_squared()
  usable
}

#' As [describe_variants()], for the rows of `ld`
#' @inheritParams slab_finemap
#' @param names Character or `NULL`. Its own.
#' @param count Integer. Its size.
#' @noRd
panel_variants <- function(ld_variants, names, count) {
  if (!is.null(ld_variants) && NROW(ld_variants) != count) {
    abort("`ld_variants` has ", counted(NROW(ld_variants), "variant"), " but `ld` has ", count, ".")
  }
  if (is.data.frame(ld_variants)) {
    if (identical(names(ld_variants), paste0("V", 1:6))) {
      names(ld_variants) <- c("chr", "id", "cm", "pos", "a1", "a2")
    }
    own <- describe_variants(`class<-`(ld_variants, "data.frame"))
    position <- name_order(unlist(utils::head(own$variant, 1)), names, "ld_variants", "ld")
    if (!is.null(position)) own <- rapply(own, function(values) values[position], how = "replace")
    own$variant <- c(own$variant, Filter(length, list(names)))
    return(own)
  }
  names <- if (is.null(ld_variants)) names else as.character(ld_variants)
  part <- function(pattern, which) {
    ifelse(grepl(pattern, names), sub(pattern, paste0("\\", which), names), NA)
  }
  both <- "^.*[0-9][:_]([ACGT]+)[:_/]([ACGT]+)(_b3[78])?$"
  one <- "^(.*[^:_ACGT].*)_([ACGT]+)$"
  has_both <- grepl(both, names)
  list(
    variant = Filter(length, list(names, ifelse(has_both, names, part(one, 1)))),
    allele = ifelse(has_both, part(both, 2), part(one, 2)), other = part(both, 1)
  )
}
