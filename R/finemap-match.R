#' The variants that both sides have, in the order of `ld`, with their signs aligned to it
#' @param study List, from [as_study()].
#' @param panel List, from [as_panel()].
#' @return A data frame of each one's name `variant`, `position`, `row` in the study, `index` in
#'   `ld` and score `z`, and the `sign` by which that was multiplied.
#' @noRd
match_variants <- function(study, panel) {
  paired <- pair_variants(study, panel)
  index <- paired$index
  z <- study$z * paired$sign
  reason <- rep(NA_character_, length(index))
  because <- function(test, text) replace(reason, is.na(reason) & test %in% TRUE, text)
  reason <- because(is.na(index), "not in `ld`")
  reason <- because(is.na(study$z), "without a score")
  reason <- because(is.infinite(study$z), "with an infinite score")
  reason <- because(!panel$usable[index], "without correlations")
  reason <- because(paired$sign == 0, "with other alleles in `ld`")
  # Of the rows that lead to one variant, the surest match stands, if its copies agree.
  for (repeats in Filter(
    function(members) length(members) > 1, split(which(is.na(reason)), index[is.na(reason)])
  )) {
    surest <- repeats[paired$rank[repeats] == min(paired$rank[repeats])]
    reason[setdiff(repeats, if (diff(range(z[surest])) < 0.01) surest[1])] <- "repeated"
  }
  reason <- because(paired$is_tied, "repeated")
  kept <- which(is.na(reason))
  if (length(kept) == 0) abort("No variant of `z` is left: ", toString(unique(reason)), ".")
  names <- variant_labels(study$variants, panel$variants, index, kept)
  report_variants(reason, paired, names, study, panel)
  kept <- kept[order(index[kept])]
  data.frame(
    variant = names[kept], row = kept, index = index[kept], z = z[kept], sign = paired$sign[kept],
    position = first_known(study$variants$position[kept], panel$variants$position[index[kept]])
  )
}

#' Each study variant's `index` in the panel: by name, else by position, and else by order
#' @param study List, from [as_study()].
#' @param panel List, from [as_panel()].
#' @return With its parts from [compare_alleles()], whether it `is_tied` between two of the panel's,
#'   and any `notes` on how it was done.
#' @noRd
pair_variants <- function(study, panel) {
  ours <- study$variants
  theirs <- panel$variants
  pairs <- same_names(ours, theirs)
  is_moved <- (ours$position[pairs[, 1]] != theirs$position[pairs[, 2]]) %in% TRUE
  notes <- if (any(is_moved)) {
    paste0(
      "The positions of ", counted(sum(is_moved), "variant"),
      " differ between `z` and `ld`, as on ", "two genome builds. They were matched by name."
    )
  }
  if (sum(is_moved) <= length(is_moved) / 2) {
    pairs <- unique(rbind(pairs, by_place(ours, theirs, pairs)))
  }
  if (nrow(pairs) == 0) {
    pairs <- by_order(study, panel)
    if (!is.null(study$layout)) {
      notes <- "Nothing identifies the rows of both `z` and `ld`, so they were matched by order."
    }
  }
  alleles <- compare_alleles(ours, theirs, pairs)
  ranked <- order(pairs[, 1], alleles$rank)
  best <- ranked[match(seq_along(study$z), pairs[ranked, 1])]
  is_tie <- duplicated(cbind(pairs[, 1], alleles$rank)) &
    alleles$rank == alleles$rank[best][pairs[, 1]]
  c(
    list(index = pairs[best, 2], is_tied = seq_along(best) %in% pairs[is_tie, 1], notes = notes),
    lapply(alleles, `[`, best)
  )
}

#' The pairs that share a position, among the variants that no name has paired
#' @param ours,theirs Variants.
#' @param named Integer matrix, from [same_names()].
#' @noRd
by_place <- function(ours, theirs, named) {
  pairs <- same_places(ours, theirs)
  pairs[!pairs[, 1] %in% named[, 1] & !pairs[, 2] %in% named[, 2], , drop = FALSE]
}

#' The rows of both sides in turn, unless anything speaks against that
#' @param study List, from [as_study()].
#' @param panel List, from [as_panel()].
#' @noRd
by_order <- function(study, panel) {
  sides <- list(study$variants, panel$variants)
  first <- lapply(sides, function(side) unlist(utils::head(side$names, 1)))
  starts <- function(values) paste(vapply(values, enumerate, "", most = 2), collapse = " and ")
  positions <- lapply(sides, function(side) {
    format(side$position[which(side$position > 0)], scientific = FALSE)
  })
  if (all(lengths(positions) > 0)) {
    abort(
      "`z` and `ld` have no variant in common, by name or by position. Their positions start ",
      starts(positions), ". Are they of one region, on one genome build?"
    )
  }
  if (all(vapply(first, function(names) length(unique(names)) > length(names) / 2, TRUE))) {
    abort(
      "`z` and `ld` have no variant in common: their names start ", starts(first),
      ". Name them alike, as with `ld_variants`."
    )
  }
  if (length(study$z) != nrow(panel$ld)) {
    abort(
      "`z` has ", counted(length(study$z), "variant"), " but `ld` has ", nrow(panel$ld),
      ", and there are no names to match them by. Give those of `ld` as `ld_variants`."
    )
  }
  pairs <- cbind(seq_along(study$z), seq_along(study$z))
  if (mean(compare_alleles(sides[[1]], sides[[2]], pairs)$sign == 0) > 0.1) {
    abort(
      "`z` and `ld` have no names or positions to match by, and row by row their alleles differ."
    )
  }
  pairs
}

#' A name for each study variant, which no two that are `kept` share
#' @param ours,theirs Variants.
#' @param index,kept Integer vectors.
#' @noRd
variant_labels <- function(ours, theirs, index, kept) {
  # Of the study's kinds of name, the one that `ld` also uses comes first.
  shared <- vapply(
    ours$names, function(names) sum(names %in% stats::na.omit(unlist(theirs$names))), 1
  )
  candidates <- c(ours$names[order(-shared)], lapply(theirs$names, `[`, index))
  labels <- Reduce(first_known, c(candidates, list(paste0("x", seq_along(index)))))
  is_repeated <- labels %in% labels[kept][duplicated(labels[kept])] & !is.na(ours$allele)
  labels[is_repeated] <- paste(labels, ours$allele, first_known(ours$other, ""), sep = "_")[
    is_repeated
  ]
  replace(labels, kept, make.unique(labels[kept]))
}

#' Say which variants were left out, and why
#' @param reason Character. Why each study variant is left out, or `NA`.
#' @param paired List, from [pair_variants()].
#' @param names Character.
#' @param study List, from [as_study()].
#' @param panel List, from [as_panel()].
#' @noRd
report_variants <- function(reason, paired, names, study, panel) {
  counts <- c(table(reason), "not in `z`" = length(setdiff(seq_along(panel$usable), paired$index)))
  counts <- counts[counts > 0]
  kept <- is.na(reason)
  ambiguous <- names[kept & paired$is_ambiguous]
  lines <- c(
    paired$notes,
    if (length(counts) > 0) {
      paste0(
        "Leaving out ", counted(sum(counts), "variant"), ": ",
        toString(paste(counts, names(counts))), "."
      )
    },
    if (any(paired$sign[kept] < 0)) {
      paste("Turned the sign of", counted(sum(paired$sign[kept] < 0), "variant"), "to match `ld`.")
    },
    unaligned_line(study, panel),
    if (length(ambiguous) > 0) {
      paste0(
        "The strand is ambiguous (A/T or C/G), and taken to be the same, for ",
        counted(length(ambiguous), "variant"), ": ", enumerate(ambiguous), "."
      )
    }
  )
  if (length(lines) > 0) inform(paste(lines, collapse = "\n"))
  is_lost <- (abs(study$z) > max(abs(study$z[kept]), 4) + 0.01) %in% TRUE
  if (any(is_lost)) {
    warn(
      "The strongest ", if (sum(is_lost) == 1) "score is" else "scores are",
      " among those left out: ", enumerate(names[is_lost]), " (", reason[is_lost][1],
      "). Neighbours will take the credit."
    )
  }
}

#' A sentence if only one side says which alleles it counts, so that they could not be aligned
#' @param study List, from [as_study()].
#' @param panel List, from [as_panel()].
#' @noRd
unaligned_line <- function(study, panel) {
  says <- vapply(list(study, panel), function(side) !all(is.na(side$variants$allele)), TRUE)
  if (sum(says) == 1) {
    silent <- list(study, panel)[[which(!says)]]
    paste0(
      c("`z`", "`ld`")[!says], " does not say which allele it counts",
      if (identical(silent$counts, "minor")) " (PLINK 1.9 takes the minor one by default)",
      ", so it is taken to count the same as ", c("`z`", "`ld`")[says], "."
    )
  }
}

#' The places among the matched variants of those that an argument means
#' @param given Names; or positions in `z` as it was given.
#' @param name String. The argument's name.
#' @param matched Data frame, from [match_variants()].
#' @param study List, from [as_study()].
#' @param panel List, from [as_panel()].
#' @return An integer vector, with `NA` for a variant that was left out.
#' @noRd
locate_variants <- function(given, name, matched, study, panel) {
  if (!is.character(given)) {
    return(match(given, study$rows[matched$row]))
  }
  asked <- new_variants(length(given), list(given))
  place_in <- function(variants) {
    pairs <- same_names(asked, variants)
    pairs <- rbind(pairs, by_place(asked, variants, pairs))
    pairs <- pairs[compare_alleles(asked, variants, pairs)$sign != 0, , drop = FALSE]
    pairs[match(seq_along(given), pairs[, 1]), 2]
  }
  exact <- match(given, matched$variant)
  rows <- place_in(study$variants)
  index <- place_in(panel$variants)
  unknown <- given[is.na(exact) & is.na(rows) & is.na(index)]
  if (length(unknown) > 0) {
    abort("`", name, "` names what is not a variant: ", enumerate(unknown), ".")
  }
  Reduce(first_known, list(exact, match(rows, matched$row), match(index, matched$index)))
}

#' `keep` as positions among the matched variants
#' @param keep Variants that are always in the model.
#' @param matched Data frame, from [match_variants()].
#' @param study List, from [as_study()].
#' @param panel List, from [as_panel()].
#' @noRd
kept_variants <- function(keep, matched, study, panel) {
  given <- if (is_text(keep)) as.character(keep) else names(which(keep == TRUE & is.logical(keep)))
  if (is.numeric(keep)) given <- names(keep)
  given <- given %||% as_positions(keep %||% integer(), "keep", character(study$total))
  places <- locate_variants(given, "keep", matched, study, panel)
  if (anyNA(places)) {
    abort("`keep` has a variant that was left out: ", enumerate(given[is.na(places)]), ".")
  }
  unique(places)
}

#' A prior whose `odds` and `groups` are for the matched variants
#' @param prior A prior object, such as [prior_spike_slab()].
#' @param matched Data frame, from [match_variants()].
#' @param study List, from [as_study()].
#' @param panel List, from [as_panel()].
#' @noRd
variant_prior <- function(prior, matched, study, panel) {
  for (name in intersect(c("odds", "groups"), names(prior))) {
    values <- prior[[name]]
    # Values for some other number of variants are left to be matched or refused as by slab().
    if (is.null(names(values)) && length(values) != study$total) next
    places <- locate_variants(names(values) %||% seq_along(values), name, matched, study, panel)
    is_used <- !is.na(places)
    prior[[name]] <- if (any(is_used)) {
      stats::setNames(values[is_used], matched$variant[places[is_used]])
    }
  }
  prior
}
