#' Plot a network, or how well it finds known edges
#'
#' In the graph, activation is solid blue and repression dashed red, and likelier edges are thicker.
#' The curves show guessing as a dotted line.
#'
#' @param x A network, from [slab_network()].
#' @param truth Known edges, as in [network_auc()], or `NULL`.
#' @param which A character vector of `"graph"`, `"pr"` (precision-recall) and `"roc"`, drawn side
#'   by side. The default is the graph, or both curves if `truth` is given.
#' @param threshold,top Numbers: which edges the graph shows, as in [network_edges()].
#' @param ... Graphical parameters for the curves.
#' @return `x`, invisibly.
#' @examples
#' set.seed(1)
#' x <- matrix(rnorm(60 * 20), nrow = 60)
#' x[, 2:7] <- x[, 2:7] + outer(x[, 1], c(1, 1, -1, 1, -1, 1))
#' net <- slab_network(x)
#' plot(net)
#' plot(net, truth = data.frame("G1", paste0("G", 2:7)))
#' @family networks
#' @export
plot.slab_network <- function(x, truth = NULL,
                              which = if (is.null(truth)) "graph" else c("pr", "roc"),
                              threshold = 0.3, top = 80, ...) {
  which <- check_choices(which, "which", c("graph", "pr", "roc"))
  curves <- if (any(which != "graph")) network_curves(x, truth)
  side_by_side(which, function(name) {
    if (name == "graph") {
      draw_graph(network_edges(x, threshold, top))
    } else {
      draw_curve(curves, name, ...)
    }
  })
  invisible(x)
}

#' Plot a network's precision-recall or ROC curve
#' @param curves Data frame, from [network_curves()].
#' @param name String: `"pr"` or `"roc"`.
#' @param ... Graphical parameters.
#' @noRd
draw_curve <- function(curves, name, ...) {
  open_panel(0:1, 0:1)
  area <- sprintf("%.3f", curve_areas(curves)[[name]])
  if (name == "pr") {
    graphics::lines(c(0, curves$recall), c(curves$precision[1], curves$precision), type = "S", ...)
    graphics::abline(h = curves$precision[nrow(curves)], lty = 3)
    graphics::title(paste("Precision-recall, area", area), xlab = "Recall", ylab = "Precision")
  } else {
    graphics::lines(c(0, curves$false_positive_rate), c(0, curves$recall), ...)
    graphics::abline(0, 1, lty = 3)
    graphics::title(
      paste("ROC, area", area), xlab = "False positive rate", ylab = "True positive rate"
    )
  }
}

#' Plot some edges of a network as a graph
#' @param edges Data frame, from [network_edges()].
#' @noRd
draw_graph <- function(edges) {
  before <- graphics::par(mar = c(2, 1, 1, 1))
  on.exit(graphics::par(before))
  graphics::plot.new()
  graphics::plot.window(c(-1.05, 1.05), c(-1.05, 1.05), asp = 1)
  if (nrow(edges) == 0) {
    return(graphics::text(0, 0, "No edge reaches the threshold"))
  }
  genes <- unique(c(edges$regulator, edges$target))
  links <- cbind(match(edges$regulator, genes), match(edges$target, genes))
  place <- spring_layout(links, length(genes))
  from <- place[links[, 1]]
  to <- place[links[, 2]]
  # Arrows stop short of the labels.
  gap <- (to - from) * pmin(0.045 / Mod(to - from), 0.35)
  colours <- plot_colours[1:2]
  kind <- 1 + (edges$coefficient < 0)
  draw <- function(what, start, ...) {
    what(
      Re(start), Im(start), Re(to - gap), Im(to - gap), ...,
      col = colours[kind], lwd = 0.3 + 1.7 * edges$probability
    )
  }
  # The heads are drawn apart, since dashes would break them.
  draw(graphics::segments, from + gap, lty = kind)
  draw(graphics::arrows, to - gap - 0.005 * gap / Mod(gap), length = 0.06)
  graphics::text(
    Re(place), Im(place), genes, cex = 0.7, font = 1 + (tabulate(links[, 1], length(genes)) > 2),
    xpd = NA
  )
  graphics::legend(
    0, -1.1, c("Activates", "Represses"),
    col = colours, lty = 1:2, lwd = 2, horiz = TRUE, bty = "n", xjust = 0.5, xpd = NA, cex = 0.8
  )
}

#' Place nodes so that linked ones attract and all repel, without random numbers
#' @param links Integer matrix of two columns.
#' @param count Integer. The number of nodes.
#' @return Complex positions within the unit square.
#' @noRd
spring_layout <- function(links, count) {
  linked <- matrix(0, count, count)
  linked[rbind(links, links[, 2:1])] <- 1
  # A sunflower's spiral, with the nodes of the likeliest edges in the middle.
  place <- complex(modulus = sqrt(seq_len(count)), argument = 2.4 * seq_len(count))
  for (reach in seq(2, 0.01, length.out = 300)) {
    apart <- outer(place, place, `-`)
    distance <- pmax(Mod(apart), 0.01)
    force <- rowSums(apart * (1 / distance^2 - 0.15 * linked * distance)) - 0.4 * place
    place <- place + force * pmin(0.2, reach / Mod(force))
  }
  place <- place - complex(real = mean(range(Re(place))), imaginary = mean(range(Im(place))))
  place / max(abs(c(Re(place), Im(place))))
}
