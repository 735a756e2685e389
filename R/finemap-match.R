#' The variants that both sides have, in the order of `ld`, with their signs aligned to it
#' @param study List, from [as_study()].
#' @param panel List, from [as_panel()].
#' @return A data frame of each one's name `variant`, `position`, `index` in `ld` and score `z`.
#' @noRd
match_variants <- function(study, panel) {
  paired <- pair_variants(study, panel)
  index <- paired$index
  sign <- allele_signs(study, panel, index)
  reason <- rep(NA_character_, length(index))
  because <- function(test, text) replace(reason, is.na(reason) & test, text)
  reason <- because(is.na(index), "not in `ld`")
  reason <- because(!is.finite(study$z), "without a score")
  reason <- because(!panel$usable[index] %in% TRUE, "without correlations")
  reason <- because(sign$sign == 0, "with other alleles in `ld`")
  open <- index[is.na(reason)]
  reason <- because(index %in% open[duplicated(open)], "repeated")
  kept <- which(is.na(reason))
  if (length(kept) == 0) abort("No variant of `z` is left: ", toString(unique(reason)), ".")
  report_variants(reason, length(setdiff(seq_along(panel$usable), index)), sign, paired$names)
  kept <- kept[order(index[kept])]
  data.frame(
    variant = paired$names[kept], index = index[kept], z = (study$z * sign$sign)[kept],
    position = study$position[kept] %||% panel$position[index[kept]] %||% NA_real_
  )
}

#' Each study variant's `index` in the panel, by whichever names match most, and those `names`
#' @inheritParams match_variants
#' @noRd
pair_variants <- function(study, panel) {
  count <- length(study$z)
  best <- list(index = rep(NA_integer_, count))
  for (own in study$variant) {
    for (theirs in panel$variant) {
      theirs[is_blank(theirs) | theirs %in% theirs[duplicated(theirs)]] <- NA
      index <- match(own, theirs, incomparables = NA)
      mangled <- match(make.names(iconv(own, sub = "")), theirs, incomparables = NA)
      index[is.na(index)] <- mangled[is.na(index)]
      if (sum(!is.na(index)) > sum(!is.na(best$index))) best <- list(index = index, names = own)
    }
  }
  if (!is.null(best$names)) {
    return(best)
  }
  check_unmatched(study, panel)
  names <- c(study$variant, panel$variant, list(paste0("x", seq_len(count))))[[1]]
  list(index = seq_len(count), names = names)
}

#' Refuse to match by position what has other names, or another length
#' @inheritParams match_variants
#' @noRd
check_unmatched <- function(study, panel) {
  first <- lapply(list(study, panel), function(side) unlist(utils::head(side$variant, 1)))
  if (all(vapply(first, is_key, logical(1)))) {
    abort(
      "`z` and `ld` have no variant in common: their names start ", enumerate(first[[1]], most = 2),
      " and ", enumerate(first[[2]], most = 2), ". Name them alike, as with `ld_variants`."
    )
  }
  if (length(study$z) != nrow(panel$ld)) {
    abort(
      "`z` has ", counted(length(study$z), "variant"), " but `ld` has ", nrow(panel$ld),
      ", and there are no names to match them by. Give those of `ld` as `ld_variants`."
    )
  }
}

#' @inheritParams match_variants
#' @param index Integer vector, from [pair_variants()].
#' @return A list: each study variant's `sign`, -1 if its alleles are the other way round and 0 if
#'   they are others; and whether it `is_ambiguous` in strand.
#' @noRd
allele_signs <- function(study, panel, index) {
  column <- function(values, index) as.character(values)[index]
  own <- lapply(study[c("allele", "other")], column, seq_along(index))
  theirs <- lapply(panel[c("allele", "other")], column, index)
  agrees <- function(first, second) {
    same <- cbind(first == theirs[[1]], second == theirs[[2]])
    rowSums(same, na.rm = TRUE) > 0 & rowSums(!same, na.rm = TRUE) == 0
  }
  mirrored <- lapply(own, function(allele) chartr("ACGT", "TGCA", allele))
  is_known <- !is.na(own[[1]]) & !is.na(theirs[[1]])
  # With one allele a side, any other is the second allele.
  is_lone <- is.na(own[[2]]) & is.na(theirs[[2]])
  choices <- cbind(
    !is_known, agrees(own[[1]], own[[2]]), agrees(own[[2]], own[[1]]) | is_lone,
    agrees(mirrored[[1]], mirrored[[2]]), agrees(mirrored[[2]], mirrored[[1]]), TRUE
  )
  list(
    sign = c(1, 1, -1, 1, -1, 0)[max.col(choices, "first")],
    is_ambiguous = is_known & (mirrored[[1]] == own[[2]]) %in% TRUE
  )
}

#' @param reason Character. Why each study variant is left out, or `NA`.
#' @param unmatched Integer. How many of the panel's the study lacks.
#' @param sign List, from [allele_signs()].
#' @param names Character.
#' @noRd
report_variants <- function(reason, unmatched, sign, names) {
  counts <- c(table(reason), "not in `z`" = unmatched)
  counts <- counts[counts > 0]
  kept <- is.na(reason)
  ambiguous <- names[kept & sign$is_ambiguous]
  lines <- c(
    if (length(counts) > 0) {
      paste0(
        "Leaving out ", counted(sum(counts), "variant"), ": ",
        toString(paste(counts, names(counts))), "."
      )
    },
    if (any(sign$sign[kept] < 0)) {
      paste("Turned the sign of", counted(sum(sign$sign[kept] < 0), "variant"), "to match `ld`.")
    },
    if (length(ambiguous) > 0) {
      paste0(
        "The strand is ambiguous (A/T or C/G), and taken to be the same, for ",
        counted(length(ambiguous), "variant"), ": ", enumerate(ambiguous), "."
      )
    }
  )
  if (length(lines) > 0) inform(paste(lines, collapse = "\n"))
}
