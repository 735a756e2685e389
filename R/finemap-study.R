# Association results, as people have them.

#' A study's `variants`, their scores `z`, any `n`, and for a table its `layout` in words
#' @param z A numeric vector of z-scores, or a data frame of association results.
#' @param columns A character vector that names columns of `z`, where its layout is not known or is
#'   misread.
#' @return With the `rows` of `z` that those are, of a `total`, and what it `counts`.
#' @noRd
as_study <- function(z, columns = NULL) {
  if (is.matrix(z) && ncol(z) > 1) z <- as.data.frame(z)
  columns <- check_roles(columns, z)
  if (!is.data.frame(z)) {
    scores <- as_numbers(check_row_values(z, "z", NROW(z), "z"), "z")
    return(list(
      z = as.vector(scores), variants = new_variants(NROW(z), list(row_names(scores))),
      rows = seq_len(NROW(z)), total = NROW(z)
    ))
  }
  class(z) <- "data.frame"
  if (nrow(z) == 0) abort("`z` has no rows.")
  layout <- recognize(z, study_layouts(), columns)
  rows <- additive_rows(z, layout$roles)
  table <- z[rows, , drop = FALSE]
  if (is.null(row_names(z))) rownames(table) <- NULL
  sizes <- lapply(layout$roles[c("n", "cases", "controls")], role_numbers, table = table)
  n <- sizes$n %||% if (!is.null(sizes$cases)) sizes$cases + (sizes$controls %||% 0)
  scores <- table_scores(table, layout$roles, n)
  reading <- describe_reading(table, layout, scores$source)
  if (is.null(layout$name) && is.null(columns)) {
    inform(
      "`z` has the headers of no program that slabep knows. It was read with ", reading,
      ". If that is wrong, name its `columns`.",
      class = "slabep_unknown_layout"
    )
  }
  list(
    z = scores$z, variants = table_variants(table, layout), n = n, rows = rows, total = nrow(z),
    counts = layout$counts,
    layout = paste0(
      "Read", if (!is.null(layout$name)) paste(" as from", layout$name), " with ", reading
    )
  )
}

#' The rows that test the additive effect, of the one trait that a table may hold
#' @param table Data frame.
#' @param roles List, as from [recognize()].
#' @noRd
additive_rows <- function(table, roles) {
  traits <- unique(unlist(lapply(table[utils::head(roles$trait, 1)], as.character)))
  if (length(traits) > 1) {
    abort(
      "`z` holds the results of ", length(traits), " traits, in `", names(table)[roles$trait[1]],
      "`: ", enumerate(traits, "\"", 3), ". Give the rows of one."
    )
  }
  tests <- unlist(lapply(table[utils::head(roles$test, 1)], as.character), use.names = FALSE)
  # REGENIE's second name is for a model that also has the covariate of an interaction.
  additive <- intersect(c("ADD", "ADD-CONDTL"), tests)
  if (length(additive) == 0 && length(unique(tests)) > 1) {
    abort(
      "`z` holds several tests, in `", names(table)[roles$test[1]], "`, and none is \"ADD\": ",
      enumerate(unique(tests), "\""), ". Give the rows of one."
    )
  }
  if (length(additive) > 0) which(tests == additive[1]) else seq_len(nrow(table))
}

#' A sentence on how a table of statistics was read
#' @param table Data frame.
#' @param layout List, from [recognize()].
#' @param source String. Where the scores came from.
#' @noRd
describe_reading <- function(table, layout, source) {
  clause <- function(role, text) {
    if (length(layout$roles[[role]]) > 0) {
      paste0(text, " `", names(table)[layout$roles[[role]][1]], "`")
    }
  }
  toString(c(
    paste("scores from", source), clause("allele", "the counted allele in"),
    clause("variant", "names in"), clause("position", "positions in")
  ))
}

#' A table's scores `z` and their `source`, after its columns have been checked against each other
#' @param table Data frame.
#' @param roles List, as from [recognize()].
#' @param n Numbers or `NULL`. The sample sizes.
#' @noRd
table_scores <- function(table, roles, n) {
  numbers <- lapply(roles[c("z", "beta", "ratio", "se", "p", "log_p")], role_numbers, table = table)
  called <- function(...) paste0("`", names(table)[c(...)[1]], "`")
  if (any(numbers$ratio < 0, na.rm = TRUE)) abort("`z` has odds ratios that are negative.")
  if (any(numbers$se < 0, na.rm = TRUE)) abort("`z` has standard errors that are negative.")
  effect <- numbers$beta %||% if (!is.null(numbers$ratio)) log(numbers$ratio)
  sizes <- p_value_sizes(numbers[["p"]], numbers$log_p, n)
  signed <- list(numbers$z, effect / numbers$se)
  names(signed) <- c(called(roles$z), paste(called(roles$beta, roles$ratio), "/", called(roles$se)))
  signed <- Filter(length, signed)
  p_name <- called(roles$log_p, roles[["p"]])
  if (length(signed) > 0) {
    return(agreed_scores(signed, sizes, p_name))
  }
  if (is.null(effect) || is.null(sizes)) abort_no_scores(table)
  source <- paste(p_name, "and the sign of", called(roles$beta, roles$ratio))
  list(z = sign(effect) * sizes[, "student"], source = source)
}

#' The sizes of score that give some p-values: as `normal` scores, and as `student` ones
#' @param p,log_p Numeric vectors or `NULL`. The second has the logs to base 10, of either sign.
#' @param n Numbers or `NULL`.
#' @noRd
p_value_sizes <- function(p, log_p, n) {
  if (is.null(log_p) && (is.null(p) || any(p < 0 | p > 1, na.rm = TRUE))) {
    return(NULL)
  }
  tail <- (if (is.null(log_p)) log(p) else -abs(log_p) * log(10)) - log(2)
  freedom <- pmax(first_known(n %||% Inf, Inf) - 2, 1)
  cbind(
    normal = -stats::qnorm(tail, log.p = TRUE), student = -stats::qt(tail, freedom, log.p = TRUE)
  )
}

#' The scores of the columns that agree, with a warning about any that do not
#' @param signed Named list of one or two numeric vectors.
#' @param sizes Matrix, from [p_value_sizes()], or `NULL`.
#' @param p_name String.
#' @noRd
agreed_scores <- function(signed, sizes, p_name) {
  # Tests of one effect, and rounded numbers, differ by less than this in nine variants of ten.
  differs <- function(z, low, high = low) {
    gap <- pmax(low - z, z - high)
    isTRUE(mean((gap > 0.3 + 0.15 * abs(z))[is.finite(gap)]) > 0.1)
  }
  fits_p <- vapply(
    signed, function(z) is.null(sizes) || !differs(abs(z), sizes[, 1], sizes[, 2]), TRUE
  )
  clashes <- length(signed) == 2 && differs(signed[[1]], signed[[2]])
  # A column of scores may be a statistic of another kind, so an effect over its error prevails.
  chosen <- if (clashes && fits_p[2] >= fits_p[1]) 2 else 1
  disagreeing <- if (clashes) names(signed)[-chosen] else if (!fits_p[chosen]) p_name
  if (!is.null(disagreeing)) {
    warn(
      "In `z`, ", names(signed)[chosen], " and ", disagreeing,
      " should give the same scores, and do not. ",
      "The first was used. If that is wrong, name its `columns`.", class = "slabep_columns_disagree"
    )
  }
  list(z = signed[[chosen]], source = names(signed)[chosen])
}

#' Refuse a table that has no z-scores, nor anything that gives them
#' @param table Data frame.
#' @noRd
abort_no_scores <- function(table) {
  has_lost_header <- grepl("^[VX]?[0-9]+$", names(table)[1])
  abort(
    "`z` needs a column of z-scores, or of effects or odds ratios with their standard errors or ",
    "p-values, such as `BETA` and `SE`. Its columns are ", enumerate(names(table), most = 20), ". ",
    if (has_lost_header) {
      "It seems to have lost its header: read it with `header = TRUE, comment.char = \"\"`."
    } else {
      "If it has them under other names, give those as `columns`."
    }
  )
}
