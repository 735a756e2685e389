# LD, as people have it.

#' The correlations as a matrix `ld`, with its `variants`, which are `usable`, and what it `counts`
#' @param ld The variants' correlations, with their signs and not squared.
#' @param ld_variants What the rows of `ld` are, if its names do not say.
#' @noRd
as_panel <- function(ld, ld_variants) {
  panel <- if (is.data.frame(ld)) panel_from_table(`class<-`(ld, "data.frame")) else list(ld = ld)
  ld <- as_predictors(panel$ld, "ld", dense = TRUE)
  if (nrow(ld) != ncol(ld) || nrow(ld) == 0) {
    abort(
      "`ld` must be a square matrix, but has ", counted(nrow(ld), "row"), " and ",
      counted(ncol(ld), "column"), ". Check whether its file has a header. Read a triangle with ",
      "`fill = TRUE`, and as many `col.names` as it has variants."
    )
  }
  if (is_key(colnames(ld))) ld <- in_order(ld, "rownames(ld)", list(`colnames(ld)` = colnames(ld)))
  names <- row_names(ld) %||% colnames(ld)
  if (all(names == paste0("V", seq_along(names)), na.rm = TRUE)) names <- NULL
  ld <- with_both_triangles(ld)
  described <- panel$variants %||% new_variants(nrow(ld), list(names), counts_named = TRUE)
  list(
    ld = ld, usable = usable_variants(ld), counts = panel$counts,
    variants = if (is.null(ld_variants)) {
      described
    } else {
      with_listed(described, listed_variants(ld_variants))
    }
  )
}

#' An LD matrix from a data frame, whether square or of pairs
#' @param table Data frame: square, perhaps with a first column of names, or with one row a pair.
#' @return A list of the matrix `ld`, and whatever else of [as_panel()] the table says.
#' @noRd
panel_from_table <- function(table) {
  if (length(table) == 0) abort("`ld` has no columns.")
  if (all(c("snpa", "snpb") %in% sub("^id", "snp", plain_headers(table)))) {
    return(panel_from_pairs(table))
  }
  table <- without_blank_ends(table)
  if (ncol(table) < nrow(table) && any(vapply(table, is_text, TRUE))) {
    abort(
      "`ld` is neither square nor a table of pairs, which has the columns `SNP_A`, `SNP_B` and ",
      "`R`, or `ID_A`, `ID_B` and `UNPHASED_R`. Read one with `header = TRUE, comment.char = ",
      "\"\"`; and a triangle by read.table(), with `fill = TRUE` and as many `col.names` as it ",
      "has variants."
    )
  }
  first <- table[[1]]
  has_names <- ncol(table) == nrow(table) + 1 && (is_text(first) || any(first > 1.01, na.rm = TRUE))
  ld <- as_predictors(if (has_names) table[-1] else table, "ld")
  rownames(ld) <- if (has_names) {
    as.character(first)
  } else if (is_text(attr(table, "row.names"))) {
    rownames(table)
  }
  list(ld = ld)
}

#' A table without the blank lines that may follow it, or the column that a space at the end of each
#' line makes
#' @param table Data frame.
#' @noRd
without_blank_ends <- function(table) {
  # Only beside a column of names can a blank line be told from a variant without correlations.
  least <- ncol(table) - is_text(table[[1]])
  while (nrow(table) > least && all(vapply(table[nrow(table), ], is_blank, TRUE))) {
    table <- table[-nrow(table), , drop = FALSE]
  }
  if (ncol(table) > nrow(table) && all(is.na(last(table)))) table[-ncol(table)] else table
}

#' PLINK's table of pairs. That of PLINK 2 names the allele that it counts, which is the major one
#' unless it was told otherwise; that of PLINK 1.9 does not.
#' @param table Data frame.
#' @noRd
panel_from_pairs <- function(table) {
  r <- role_numbers(table, columns_called(table, c("r", "unphasedr", "phasedr")))
  if (is.null(r)) abort_squared()
  both_ends <- function(headers) {
    ends <- lapply(c("a", "b"), function(end) columns_called(table, paste0(headers, end))[1])
    if (!anyNA(ends)) {
      sub("^TRUE$", "T", unlist(lapply(table[unlist(ends)], as.character), use.names = FALSE))
    }
  }
  counts_major <- !is.null(both_ends("maj"))
  ends <- Filter(
    length,
    list(
      name = both_ends(c("snp", "id")), position = both_ends(c("bp", "pos")),
      allele = both_ends(c("maj", "ref")),
      other = both_ends(if (counts_major) "nonmaj" else c("alt1", "alt"))
    )
  )
  keys <- do.call(paste, ends)
  is_first <- !duplicated(keys)
  place <- matrix(match(keys, keys[is_first]), ncol = 2)
  ld <- diag(sum(is_first))
  ld[rbind(place, place[, 2:1])] <- r
  if (nrow(place) < choose(nrow(ld), 2)) {
    warn(
      "`ld` lacks some pairs, which are taken as uncorrelated. That can cause false signals. Ask ",
      "PLINK for all of them, with `--r square` or `--ld-window-r2 0`."
    )
  }
  ends <- lapply(ends, `[`, is_first)
  list(
    ld = ld, variants = new_variants(nrow(ld), list(ends$name), ends),
    counts = if (is.null(ends$allele) && "snpa" %in% plain_headers(table)) "minor"
  )
}

#' A matrix that may have been given as one triangle, with zeros or nothing in the other
#' @param ld Square matrix.
#' @noRd
with_both_triangles <- function(ld) {
  is_empty <- function(values) all(is.na(values) | values == 0)
  # One line of each triangle tells nearly any whole matrix, without a copy of it.
  if (is_empty(ld[1, -1]) == is_empty(ld[-1, 1])) {
    return(ld)
  }
  empty <- if (is_empty(ld[1, -1])) upper.tri(ld) else lower.tri(ld)
  if (is_empty(ld[empty])) ld[empty] <- t(ld)[empty]
  ld
}

#' Refuse squared correlations
#' @noRd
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
    abort("`ld` is neither a symmetric matrix nor one triangle of it.")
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

#' The variants of `ld_variants`
#' @param ld_variants What the rows of `ld` are, if its names do not say.
#' @noRd
listed_variants <- function(ld_variants) {
  if (is.matrix(ld_variants)) {
    ld_variants <- utils::type.convert(as.data.frame(ld_variants), as.is = TRUE)
  }
  if (is.data.frame(ld_variants) && length(ld_variants) == 1) ld_variants <- ld_variants[[1]]
  if (!is.data.frame(ld_variants)) {
    if (!is.atomic(ld_variants)) {
      abort_argument(ld_variants, "ld_variants", "names, or a data frame")
    }
    return(new_variants(length(ld_variants), list(ld_variants), counts_named = TRUE))
  }
  table <- `class<-`(ld_variants, "data.frame")
  if (all(grepl("^[VX][0-9]+$", names(table)))) names(table) <- plink_headers(table)
  layout <- recognize(table, list())
  if (length(c(layout$roles$variant, layout$roles$position)) == 0) {
    abort(
      "`ld_variants` has no column of names or positions, such as `ID` or `POS`. Its columns are ",
      enumerate(names(table), most = 10), "."
    )
  }
  table_variants(
    table, replace(layout, "counts", if (length(layout$roles$allele) == 0) "name" else "")
  )
}

#' The headers of a .bim, a .map, or a .pvar that lost its own
#' @param table Data frame.
#' @noRd
plink_headers <- function(table) {
  is_number <- c(vapply(table, is.numeric, TRUE), logical(4))
  headers <- if (all(is_number[3:4]) && length(table) %in% c(4, 6)) {
    c("chr", "id", "cm", "pos", "a1", "a2")
  } else if (is_number[2] && !is_number[4] && length(table) >= 5) {
    c("chr", "pos", "id", "ref", "alt")
  } else {
    abort(
      "`ld_variants` has no header, and is laid out neither as a .bim nor as a .pvar. Name its ",
      "columns, as `ID`, `POS`, and `A1` for the allele that `ld` counts."
    )
  }
  c(headers, names(table))[seq_along(table)]
}

#' The variants of `ld`, with what a list adds to them
#'
#' The list is matched by name if `ld` has names, and may then be longer. An allele that `ld` itself
#' says it counts stands.
#'
#' @param ours,listed Variants.
#' @noRd
with_listed <- function(ours, listed) {
  count <- length(ours$position)
  pairs <- rbind(same_names(ours, listed), same_places(ours, listed))
  pairs <- pairs[compare_alleles(ours, listed, pairs)$sign != 0, , drop = FALSE]
  index <- pairs[match(seq_len(count), pairs[, 1]), 2]
  is_as_long <- length(listed$position) == count
  if (
    is_as_long &&
      (all(is.na(index)) ||
        sum(pairs[!duplicated(pairs), 1] == pairs[!duplicated(pairs), 2]) == count)
  ) {
    index <- seq_len(count)
  } else if (all(is.na(index))) {
    abort(
      "`ld_variants` has ", counted(length(listed$position), "variant"), " but `ld` has ", count,
      "."
    )
  } else if (anyNA(index)) {
    abort("`ld_variants` lacks variants of `ld`, such as its number ", which(is.na(index))[1], ".")
  }
  listed <- some_variants(listed, index)
  parts <- c("chromosome", "position", "allele")
  known <- Map(first_known, ours[parts], listed[parts])
  known$other <- first_known(ours$other, other_of(known$allele, cbind(listed$allele, listed$other)))
  new_variants(count, c(listed$names, ours$names), known)
}
