# What a classed column means, whether or not the package that made it is loaded.

time_classes <- c("Date", "POSIXt", "difftime")

#' Whether a value is numeric or logical
#' @param value Any object.
#' @noRd
is_numeric_like <- function(value) is.numeric(value) || is.logical(value)

#' Whether a column can be read as numbers
#' @param value Any object.
#' @noRd
has_numbers <- function(value) is_numeric_like(value) || inherits(value, time_classes)

#' The numbers in a column: the one way in, for training data and new rows alike
#' @param column A vector or matrix for which [has_numbers()] holds.
#' @param name String. What it is called.
#' @return Plain doubles with the same shape and names. Dates are in days and times in seconds.
#' @noRd
as_numbers <- function(column, name) {
  if (is.double(column) && !is.object(column)) {
    return(column)
  }
  column <- decoded(column)
  # A class may refuse to be converted, when its storage is its value.
  numbers <- tryCatch(as.double(column), error = function(error) as.double(unclass(column)))
  warn_about_labels(numbers, attr(column, "labels", exact = TRUE), name)
  if (is.null(dim(column))) {
    return(stats::setNames(numbers, names(column)))
  }
  array(numbers, dim(column), dimnames(column))
}

#' A column whose storage is its value, with `NA` for codes that stand for a missing one
#' @param column Any object. It keeps a class that a formula's functions may need.
#' @noRd
decoded <- function(column) {
  if (inherits(column, "POSIXlt")) {
    return(as.POSIXct(column))
  }
  if (inherits(column, "integer64")) {
    return(from_integer64(column))
  }
  if (!inherits(column, c("haven_labelled_spss", "labelled_spss"))) {
    return(column)
  }
  values <- as.vector(unclass(column))
  range <- attr(column, "na_range") %||% c(NA, NA)
  is_code <- values %in% attr(column, "na_values") | (values >= range[1] & values <= range[2])
  `attributes<-`(replace(values, which(is_code), NA), attributes(column))
}

#' The values of an `integer64` column, without its package
#' @param column An `integer64`: the bits of 64-bit integers, stored as doubles.
#' @noRd
from_integer64 <- function(column) {
  values <- unclass(column)
  bytes <- writeBin(as.vector(values), raw(), endian = "little")
  words <- matrix(readBin(bytes, "integer", length(bytes) / 2, 2, FALSE, "little"), 4)
  high <- (words[4, ] - 65536 * (words[4, ] >= 32768)) * 65536 + words[3, ]
  values[] <- high * 2^32 + (words[2, ] * 65536 + words[1, ])
  replace(values, values == -2^63, NA)
}

#' Labelled values are categories or missing codes more often than amounts
#' @param numbers Double vector.
#' @param labels Named numbers, or `NULL`.
#' @param name String. The column's name.
#' @noRd
warn_about_labels <- function(numbers, labels, name) {
  used <- if (is.numeric(labels)) labels[!is.na(labels) & labels %in% numbers]
  if (length(used) > 0 && length(unique(stats::na.omit(numbers))) > 2) {
    warn(
      "`", name, "` has labelled values, which are read as plain numbers: ",
      enumerate(paste(used, "=", names(used)), ""), ". Make it a factor if they are categories, ",
      "or set them to NA if they stand for missing values."
    )
  }
}

#' Empty copies of the columns whose numbers mean nothing without their class
#' @param data A data frame. Anything else has none.
#' @param logical Logical. Whether logical columns count, as they do in a formula.
#' @noRd
column_kinds <- function(data, logical = FALSE) {
  kind_of <- function(column) {
    traits <- attributes(decoded(column))
    if (inherits(column, c(time_classes, "units"))) {
      `attributes<-`(numeric(), traits[intersect(c("class", "tzone", "units"), names(traits))])
    } else if (logical && is.logical(column) && is.null(dim(column))) {
      logical()
    }
  }
  if (is.data.frame(data)) Filter(Negate(is.null), lapply(data, kind_of))
}

#' New rows whose columns are of the kinds that were fitted
#' @param data A list of columns. A matrix has no classes to go wrong.
#' @param kinds List, from [column_kinds()].
#' @param name String. The argument's name.
#' @noRd
like_columns <- function(data, kinds, name = "newdata") {
  if (!is.list(data)) {
    return(data)
  }
  classed <- names(data)[vapply(data, inherits, logical(1), time_classes)]
  for (column in intersect(names(data), c(names(kinds), classed))) {
    kind <- kinds[[column]] %||% numeric()
    converted <- as_kind(decoded(data[[column]]), kind, column)
    if (is.null(converted) || any(is.na(converted) > is.na(data[[column]]))) {
      abort(
        "`", column, "` in `", name, "` must hold ", kind_label(kind), ", as it did in the fit, ",
        "but is ", describe(data[[column]]), ". Convert it first."
      )
    }
    data[[column]] <- converted
  }
  data
}

#' A new column in the class and units that were fitted, or `NULL` if it cannot be
#' @param column Vector.
#' @param kind An empty vector, as in [column_kinds()].
#' @param name String. The column's name.
#' @return The column as that kind, with `NA` where it cannot be read, or `NULL`.
#' @noRd
as_kind <- function(column, kind, name) {
  if (is.logical(kind)) {
    return(if (is.numeric(column)) match(as_numbers(column, name), 0:1) > 1 else as_flags(column))
  }
  if (!is.object(kind)) {
    return(NULL)
  }
  if (is_numeric_like(column) && !is.object(column)) {
    if (!all(is.na(column))) {
      warn("`", name, "` held ", kind_label(kind), " in the fit; its numbers are read as those.")
    }
    return(`attributes<-`(as.double(column), attributes(kind)))
  }
  if (inherits(kind, c("Date", "POSIXt"))) as_moments(column, kind) else in_units_of(column, kind)
}

#' A column as logical values, or `NULL` if it is neither those nor text
#' @param column Vector.
#' @noRd
as_flags <- function(column) if (is.logical(column) || is_text(column)) as.logical(column)

#' A column as dates or times of the fitted class, or `NULL`
#' @param column Vector.
#' @param kind An empty vector, as in [column_kinds()].
#' @noRd
as_moments <- function(column, kind) {
  if (inherits(column, class(kind))) {
    return(`attr<-`(column, "tzone", attr(kind, "tzone")))
  }
  if (!is_text(column) && !inherits(column, c("Date", "POSIXt"))) {
    return(NULL)
  }
  # A day is the one on the calendar where it was written. Only ISO 8601 is unambiguous.
  text <- sub("T", " ", as.character(column), fixed = TRUE)
  text[!grepl("^[0-9]{4}-[0-9]{2}-[0-9]{2}( [0-9:.]+)?$", text)] <- NA
  if (inherits(kind, "Date")) {
    return(as.Date(text, "%Y-%m-%d"))
  }
  text <- ifelse(nchar(text) == 10, paste(text, "00:00"), text)
  text <- ifelse(nchar(text) == 16, paste0(text, ":00"), text)
  as.POSIXct(as.character(text), c(attr(kind, "tzone"), "")[1], format = "%Y-%m-%d %H:%M:%OS")
}

#' A column in the fitted units, or `NULL`
#' @param column Vector.
#' @param kind An empty vector, as in [column_kinds()].
#' @noRd
in_units_of <- function(column, kind) {
  if (inherits(column, "difftime") && inherits(kind, "difftime")) {
    plain <- as.difftime(as.vector(unclass(column)), units = attr(column, "units"))
    return(`attributes<-`(as.double(plain, units = attr(kind, "units")), attributes(kind)))
  }
  if (identical(attr(column, "units"), attr(kind, "units"))) column
}

#' How messages call a kind of column
#' @param kind An empty vector, as in [column_kinds()].
#' @noRd
kind_label <- function(kind) {
  switch(c(intersect(c(time_classes, "units", "logical"), class(kind)), "plain")[1],
    Date = "dates (days since 1970-01-01)",
    POSIXt = "dates with times (seconds since 1970-01-01)",
    difftime = paste("durations in", attr(kind, "units")),
    units = paste("amounts in", paste(attr(kind, "units")$numerator, collapse = " ")),
    logical = "logical values, TRUE or FALSE",
    plain = "plain numbers, not dates or durations"
  )
}
