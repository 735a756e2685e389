# Who a variant is. Some `variants` are a list of vectors with one entry a variant, `NA` where
# nothing is known: its `chromosome` and `position`, the `allele` that is counted and the `other`,
# and the `pair` of alleles in its name, which says nothing of counting. `names` is a list of such
# vectors, the preferred first.

#' Variants, completed from what their names say
#' @param count Integer.
#' @param names List of character vectors.
#' @param known List with any of the other parts.
#' @param counts_named Logical. Whether an allele in a name is the one that is counted.
#' @noRd
new_variants <- function(count, names = list(), known = list(), counts_named = FALSE) {
  names <- lapply(Filter(length, names), function(labels) {
    replace(as.character(labels), is_blank(labels), NA)
  })
  parsed <- lapply(names, parse_names)
  # Programs write an unknown position as 0 or -9.
  known$position[which(known$position <= 0)] <- NA
  from_names <- function(part) Reduce(first_known, lapply(parsed, `[[`, part), rep(NA, count))
  part <- function(name, is_named = TRUE) {
    first_known(rep_len(known[[name]] %||% NA, count), if (is_named) from_names(name) else NA)
  }
  variants <- list(
    names = c(names, Filter(function(labels) !all(is.na(labels)), lapply(parsed, `[[`, "stem"))),
    chromosome = chromosome_names(part("chromosome")), position = as.double(part("position")),
    allele = part("allele", counts_named),
    other = rep_len(known[["other"]] %||% NA, count),
    pair = cbind(from_names("allele"), from_names("other"))
  )
  variants$other <- first_known(variants$other, other_of(variants$allele, variants$pair))
  variants
}

#' One name for each chromosome, or `NA` where it is unknown. Programs disagree on what 25 is.
#' @param given Vector.
#' @noRd
chromosome_names <- function(given) {
  names <- sub("^CHR", "", toupper(given))
  others <- c("23" = "X", "24" = "Y", "25" = NA, "26" = "MT", M = "MT", "0" = NA, "-9" = NA)
  ifelse(names %in% names(others), others[names], names)
}

#' Whichever of two alleles is not the counted one, if that is among them
#' @param allele Character.
#' @param pair Character matrix of two columns.
#' @noRd
other_of <- function(allele, pair) {
  first_known(
    ifelse(allele == pair[, 1], pair[, 2], NA), ifelse(allele == pair[, 2], pair[, 1], NA)
  )
}

#' What names such as `1:5000:A:G`, `rs1_A_G` and `rs1_A` say
#'
#' After a position come the reference allele and then the counted one. After an identifier, as
#' PLINK and ieugwasr write them, the counted one comes first.
#'
#' @param names Character.
#' @return A list of their parts, and the `stem` that is left of a name without its alleles.
#' @noRd
parse_names <- function(names) {
  names <- iconv(names, sub = "byte")
  piece <- function(pattern, which) {
    ifelse(grepl(pattern, names), sub(pattern, paste0("\\", which), names), NA)
  }
  # read.table() turns the separators of a header into full stops, and puts an X before a digit.
  site <- "^X?((chr)?([0-9]{1,2}|X|Y|MT?))[:_.-]([0-9]+)"
  placed <- paste0(site, "[:_.-]([ACGT]+)[:_./-]([ACGT]+)(_b3[78])?(_([ACGT]+))?$")
  labelled <- "^(.*[0-9])[:_.]([ACGT]+)([:_./]([ACGT]+)|[(]/([ACGT]+)[)])?$"
  is_placed <- grepl(placed, names)
  either <- function(if_placed, otherwise) {
    values <- ifelse(is_placed, if_placed, otherwise)
    replace(values, is_blank(values), NA)
  }
  suffix <- either(piece(placed, 9), NA)
  allele <- either(first_known(suffix, piece(placed, 6)), piece(labelled, 2))
  list(
    stem = either(ifelse(is.na(suffix), NA, sub("_[ACGT]+$", "", names)), piece(labelled, 1)),
    chromosome = piece(paste0(site, "([:_.-].*)?$"), 3),
    position = piece(paste0(site, "([:_.-].*)?$"), 4), allele = allele,
    other = either(
      other_of(allele, cbind(piece(placed, 5), piece(placed, 6))), piece(labelled, "4\\5")
    )
  )
}

#' The variants of a table
#' @param table Data frame.
#' @param layout List, from [recognize()].
#' @noRd
table_variants <- function(table, layout) {
  text <- function(positions) if (length(positions) > 0) as.character(table[[positions[1]]])
  alleles <- function(positions) {
    # A column of nothing but T is read as TRUE.
    alleles_text <- sub("^TRUE$", "T", toupper(text(positions) %||% NA))
    rep_len(replace(alleles_text, is_blank(alleles_text) | alleles_text == "0", NA), nrow(table))
  }
  roles <- layout$roles
  allele <- alleles(roles$allele)
  pair <- cbind(alleles(columns_called(table, "ref")), alleles(columns_called(table, "alt")))
  # Where a site has several other alleles, they are all of what is not counted.
  other <- first_known(alleles(roles$other), other_of(allele, pair))
  names <- lapply(roles$variant, text)
  new_variants(
    nrow(table),
    c(names, split_lists(names), list(if (is.character(attr(table, "row.names"))) rownames(table))),
    list(
      chromosome = text(roles$chromosome), position = role_numbers(table, roles$position),
      allele = allele, other = replace(other, grepl(",", other, fixed = TRUE), NA)
    ),
    identical(layout$counts, "name")
  )
}

#' The first few of the names in each entry such as `rs1,rs2`
#' @param names List of character vectors.
#' @noRd
split_lists <- function(names) {
  lists <- Filter(function(labels) any(grepl("[,;]", labels, useBytes = TRUE)), names)
  do.call(c, lapply(lists, function(labels) {
    parts <- strsplit(labels, "[,;]", useBytes = TRUE)
    lapply(seq_len(min(max(lengths(parts)), 5)), function(i) vapply(parts, `[`, "", i))
  }))
}

#' Some of some variants
#' @param variants Variants.
#' @param index Integer vector.
#' @noRd
some_variants <- function(variants, index) {
  rapply(variants, take_rows, how = "replace", index = index)
}

#' Every pair of positions at which two vectors hold the same value
#' @param first,second Vectors.
#' @return A matrix of two columns.
#' @noRd
equal_entries <- function(first, second) {
  places <- split(seq_along(second), factor(second, unique(second)))
  # A value that very many share, such as a gene's name, identifies nothing.
  found <- places[lengths(places) <= 20][as.character(first)]
  cbind(rep(seq_along(first), lengths(found)), as.integer(unlist(found, use.names = FALSE)))
}

#' The pairs of two lists' variants that share a name
#' @param ours,theirs Variants.
#' @noRd
same_names <- function(ours, theirs) {
  pairs <- matrix(0L, 0, 2)
  for (first in ours$names) {
    for (second in theirs$names) {
      mangled <- replace(make.names(iconv(first, sub = "")), is.na(first), NA)
      pairs <- rbind(pairs, equal_entries(first, second), equal_entries(mangled, second))
    }
  }
  unique(pairs)
}

#' The pairs that share a position, and a chromosome if both have one
#' @param ours,theirs Variants.
#' @noRd
same_places <- function(ours, theirs) {
  place <- function(variants) {
    sprintf("%.0f", variants$position)[ifelse(
      variants$position > 0, seq_along(variants$position), NA_integer_
    )]
  }
  pairs <- equal_entries(place(ours), place(theirs))
  differs <- ours$chromosome[pairs[, 1]] != theirs$chromosome[pairs[, 2]]
  pairs[!differs %in% TRUE, , drop = FALSE]
}

#' How the alleles of some pairs of variants agree
#' @param ours,theirs Variants.
#' @param pairs Integer matrix of two columns.
#' @return A list: the `sign`, -1 if the two count different alleles of one variant, and 0 if they
#'   are different variants; a `rank`, which is lower for a surer match; and whether the strand
#'   `is_ambiguous`.
#' @noRd
compare_alleles <- function(ours, theirs, pairs) {
  sides <- Map(some_variants, list(ours, theirs), list(pairs[, 1], pairs[, 2]))
  are_counted <- !is.na(sides[[1]]$allele) & !is.na(sides[[2]]$allele)
  alleles <- lapply(sides, function(side) {
    side$pair[!is.na(side$allele), ] <- cbind(side$allele, side$other)[!is.na(side$allele), ]
    side$pair
  })
  agrees <- function(first) {
    same <- first == alleles[[2]]
    rowSums(same, na.rm = TRUE) > 0 & rowSums(!same, na.rm = TRUE) == 0
  }
  ours <- alleles[[1]]
  mirrored <- matrix(chartr("ACGT", "TGCA", ours), ncol = 2)
  swapped <- function(pair) pair[, 2:1, drop = FALSE]
  # With one allele a side, any other is the second allele.
  is_lone <- is.na(ours[, 2]) & is.na(alleles[[2]][, 2])
  is_unknown <- is.na(ours[, 1]) | is.na(alleles[[2]][, 1])
  rank <- max.col(
    ties.method = "first",
    cbind(
      agrees(ours), agrees(swapped(ours)), is_unknown, is_lone, agrees(mirrored),
      agrees(swapped(mirrored)), rep(TRUE, nrow(ours))
    )
  )
  sign <- c(1, -1, 1, -1, 1, -1, 0)[rank]
  list(
    sign = ifelse(are_counted, sign, abs(sign)), rank = rank,
    is_ambiguous = are_counted & (mirrored[, 1] == ours[, 2]) %in% TRUE
  )
}
