#' Draw panels side by side, leaving the user's layout alone if there is only one
#' @param names Character vector.
#' @param draw Function of one name.
#' @noRd
side_by_side <- function(names, draw) {
  if (length(names) > 1) {
    before <- graphics::par(
      mfrow = if (length(names) < 4) c(1, length(names)) else c(2, ceiling(length(names) / 2))
    )
    on.exit(graphics::par(before))
  }
  for (name in names) draw(name)
}

#' An empty panel with axes
#' @param xlim,ylim Numeric vectors of length 2.
#' @param y_labels Character or `NULL`. Labels for the heights 1, 2, and so on.
#' @noRd
open_panel <- function(xlim, ylim, y_labels = NULL) {
  graphics::plot.new()
  graphics::plot.window(xlim, ylim)
  graphics::axis(1)
  if (is.null(y_labels)) {
    graphics::axis(2, las = 1)
  } else {
    # Smaller rather than fewer, which is what axis() would choose.
    size <- min(1, 1.1 / graphics::yinch(graphics::par("csi")))
    graphics::axis(2, seq_along(y_labels), y_labels, las = 1, cex.axis = size, gap.axis = -1)
  }
  graphics::box()
}

#' A matrix as it would be printed, with its names on the axes and a colour key
#' @param values Matrix with dimnames.
#' @param title String.
#' @param most Number. The end of the scale, which starts at its negative if any value is negative.
#' @param labels Character or `NULL`. Text for the cells.
#' @noRd
draw_heat_map <- function(values, title, most = max(abs(values), 1e-12), labels = NULL) {
  names <- lapply(dimnames(values), short_labels, 16)
  lines <- vapply(
    names, function(text) max(graphics::strwidth(text, "inches", 0.8)), 1
  ) / graphics::par("csi")
  before <- graphics::par(mar = c(lines[2] + 1.5, lines[1] + 1.5, 2.5, 4.5))
  on.exit(graphics::par(before))
  limits <- c(if (any(values < 0)) -most else 0, most)
  colours <- grDevices::colorRampPalette(
    c(if (limits[1] < 0) plot_colours[2], "white", plot_colours[1])
  )(64)
  rows <- nrow(values)
  columns <- ncol(values)
  graphics::image(
    0:columns + 0.5, 0:rows + 0.5, t(values[rows:1, , drop = FALSE]),
    zlim = limits, col = colours, axes = FALSE, xlab = "", ylab = ""
  )
  graphics::title(title, font.main = 1, cex.main = 1)
  graphics::axis(1, seq_len(columns), names[[2]], FALSE, line = -0.5, las = 2, cex.axis = 0.8)
  graphics::axis(2, rows:1, names[[1]], FALSE, line = -0.5, las = 2, cex.axis = 0.8)
  graphics::box()
  if (!is.null(labels)) {
    ink <- ifelse(abs(values) > 0.7 * most, "white", "black")
    graphics::text(col(values), rows + 1 - row(values), labels, cex = 0.8, col = ink)
  }
  key <- columns + 0.5 + graphics::xinch(graphics::par("csi")) * c(0.6, 1.4)
  heights <- seq(0.5, rows + 0.5, length.out = 65)
  graphics::rect(key[1], heights[-65], key[2], heights[-1], col = colours, border = NA, xpd = NA)
  graphics::rect(key[1], 0.5, key[2], rows + 0.5, xpd = NA)
  ticks <- Filter(function(tick) abs(tick) <= most, pretty(limits))
  graphics::text(
    key[2], 0.5 + rows * (ticks - limits[1]) / diff(limits), format(ticks), pos = 4, cex = 0.8,
    xpd = NA
  )
}

#' An empty panel with a name at each of the heights 1, 2, and so on
#' @param xlim Numeric vector of length 2.
#' @param names Character.
#' @return The graphical parameters to put back.
#' @noRd
open_named_panel <- function(xlim, names) {
  room <- 0.5 * graphics::par("fin")[1]
  width <- function(labels) max(graphics::strwidth(labels, "inches"))
  most <- max(nchar(names, "width", allowNA = TRUE), 1, na.rm = TRUE)
  labels <- short_labels(names, max(floor(most * room / width(names)), 12))
  lines <- min(width(labels), 1.2 * room) / graphics::par("csi") + 1.5
  before <- graphics::par(mar = replace(graphics::par("mar"), 2, lines))
  open_panel(xlim, c(0.5, length(names) + 0.5), y_labels = labels)
  before
}
