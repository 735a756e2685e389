#' Refuse text that would make a senseless factor: numbers with a flaw, or a name for each row
#' @param data Data frame.
#' @param name String or `NULL`. The argument's name.
#' @noRd
check_text_columns <- function(data, name) {
  for (column in names(data)[vapply(data, is_text, logical(1))]) {
    text <- valid_text(data[[column]])
    values <- trimws(stats::na.omit(text))
    is_numbers <- looks_numeric(values, is.factor(data[[column]]))
    is_identifier <- length(values) >= 8 && !anyDuplicated(values)
    if (is_numbers || is_identifier) check_not_dates(values, column)
    if (is_numbers) {
      flawed <- c(values[is.na(suppressWarnings(as.numeric(values)))], values)[1]
      abort(
        "`", column, "`", if (!is.null(name)) paste0(" in `", name, "`"),
        " looks like numbers read as text, such as \"", flawed, "\". ",
        "Read the file again with the right `dec` or `na.strings`, or make it a factor on purpose."
      )
    }
    warn_about_spellings(unique(stats::na.omit(text)), column)
    if (is_identifier) {
      abort(
        "`", column, "` in `", name,
        "` differs in every row, like an identifier. Leave it out, or ", "move it to the row names."
      )
    }
  }
}

#' Refuse a column of text that looks like dates
#' @param values Character vector.
#' @param column String. Whose they are.
#' @noRd
check_not_dates <- function(values, column) {
  is_date <- grepl("^[0-9]{1,4}([./-])[0-9]{1,2}\\1[0-9]{1,4}([ T]|$)", values)
  if (mean(is_date) > 0.5) {
    abort(
      "`", column, "` looks like dates read as text, such as \"", values[is_date][1],
      "\". Convert it with as.Date(), giving its `format`, or leave it out."
    )
  }
}

#' Some values as valid UTF-8
#' @noRd
valid_text <- function(values) iconv(enc2utf8(as.character(values)), "UTF-8", "UTF-8", sub = "byte")

#' Whether a column is text or a factor
#' @param column Vector.
#' @noRd
is_text <- function(column) is.character(column) || is.factor(column)

#' Levels such as "North" and "north " are usually one level, typed two ways
#' @param levels Character vector.
#' @param column String. Whose they are.
#' @noRd
warn_about_spellings <- function(levels, column) {
  core <- tolower(sub("[.]$", "", trimws(levels, whitespace = "[\\h\\v]")))
  # Case carries meaning in short codes, such as the genotypes AA, Aa and aa.
  is_alike <- core %in% core[duplicated(core)] & nchar(core) > 3
  # An accent may be part of its letter, or a mark that follows it.
  has_mark <- grepl("\\p{Mn}", levels, perl = TRUE) & is.na(iconv(levels, "UTF-8", "ASCII"))
  if (any(has_mark)) {
    blank <- gsub("\\p{L}\\p{Mn}+|[^ -~]", "?", core, perl = TRUE)
    is_alike <- is_alike | blank %in% intersect(blank[has_mark], blank[!has_mark])
  }
  alike <- levels[is_alike]
  if (length(alike) > 0) {
    warn(
      "`", column,
      "` has levels that differ only in case, spaces, a full stop or how an accent is stored, ",
      "and are fitted as separate ones: ", enumerate(sort(alike), "\""), "."
    )
  }
}

#' Whether most of a column of text is numbers that R did not read
#' @param values Character vector.
#' @param is_factor Logical. A factor, or text of a few whole numbers, may well be codes.
#' @noRd
looks_numeric <- function(values, is_factor = FALSE) {
  is_number <- grepl(
    "^[-+\u2212(<>$]?[0-9.,' \u00a0\u202f]*[0-9][0-9]*([eE][-+]?[0-9]+)?[%)]?$", values
  )
  many <- length(unique(values)) > 12
  may_be_codes <- if (is_factor) {
    !many || !anyNA(suppressWarnings(as.numeric(values)))
  } else {
    !many && all(grepl("^[0-9]+$", values))
  }
  sum(is_number) > length(values) / 2 && !may_be_codes
}
