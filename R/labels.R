#' Names cut to a width, but never to the point of looking alike
#'
#' A long name loses its middle. Names that would then be the same keep the part around their first
#' difference instead, and are not cut at all if that is not enough.
#'
#' @param names Character.
#' @param width Integer, at least 12.
#' @noRd
short_labels <- function(names, width) {
  names <- iconv(enc2utf8(as.character(names)), "UTF-8", "UTF-8", sub = "byte")
  sizes <- nchar(names)
  head <- ceiling((width - 3) / 2)
  cut_from <- function(from) {
    from <- pmax(pmin(from, sizes - (width - 3 - head) + 1), head + 1)
    to <- from + width - 4 - head
    short <- paste0(
      substr(names, 1, head), "...", substr(names, from, to), ifelse(to < sizes, "...", "")
    )
    ifelse(nchar(short) < sizes, short, names)
  }
  looks_alike <- function(labels) labels %in% labels[duplicated(labels) & !duplicated(names)]
  labels <- cut_from(sizes)
  for (alike in split(seq_along(names), labels)[unique(labels[looks_alike(labels)])]) {
    shared <- function(size) length(unique(substr(names[alike], 1, size))) == 1
    labels[alike] <- cut_from(Position(Negate(shared), seq_len(max(sizes[alike]))) - 2)[alike]
  }
  ifelse(looks_alike(labels), names, labels)
}
