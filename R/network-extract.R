#' @rdname pip
#' @export
pip.slab_network <- function(fit, ..., directed = TRUE) { # nolint: object_name_linter. A method.
  check_no_dots(...)
  probability <- check_network(fit)$probability
  if (check_flag(directed, "directed")) {
    return(probability)
  }
  # Without hubs, each direction's regression already shows the whole link.
  pmin((if (is.null(fit$hubs)) pmax else `+`)(probability, reversed(probability)), 1)
}

#' Each edge's value in the other direction, or 0 where that cannot be an edge
#' @param values Matrix of regulators by targets, with dimnames.
#' @noRd
reversed <- function(values) {
  both <- intersect(rownames(values), colnames(values))
  other <- array(0, dim(values), dimnames(values))
  other[both, both] <- t(values[both, both, drop = FALSE])
  other
}

#' Where a matrix of regulators by targets has each pair's lesser direction, or second one if equal
#' @param values Matrix of regulators by targets, with dimnames.
#' @noRd
lesser_directions <- function(values) {
  place <- array(seq_along(values), dim(values), dimnames(values))
  other <- reversed(values)
  neighbours <- reversed(place)
  which(neighbours > 0 & (values < other | (values == other & place < neighbours)))
}

#' A network, checked and in the current format
#' @param net A `slab_network`.
#' @noRd
check_network <- function(net) {
  check_format(check_class(net, "net", "slab_network", "slab_network()"))
}

#' The edges of a network, ranked
#'
#' @param net A network, from [slab_network()].
#' @param threshold A number from 0 to 1: the least probability of an edge to list. `NULL` means
#'   0.1, or 0 if `top` is given.
#' @param top A whole number: the most edges to list. `NULL` sets no limit.
#' @param directed `TRUE` or `FALSE`. If not, each pair is listed once, in its likelier direction,
#'   with the `probability` of a link either way and those of the `forward` and `reverse` edges.
#' @return A data frame of `regulator`, `target`, `probability` and `coefficient`, most probable
#'   first, which `igraph::graph_from_data_frame()` reads as it is. The coefficient is the posterior
#'   mean on the scale of `x`: positive for activation, negative for repression. After a transform
#'   it is the standardized one, times the target's standard deviation over the regulator's.
#' @examples
#' set.seed(1)
#' x <- matrix(rnorm(60 * 10), nrow = 60)
#' x[, 3:5] <- x[, 3:5] + x[, 1] - x[, 2]
#' network_edges(slab_network(x, regulators = 1:2), top = 8)
#' @family networks
#' @export
network_edges <- function(net, threshold = NULL, top = NULL, directed = TRUE) {
  probability <- pip(check_network(net), directed = directed)
  if (!directed) probability[lesser_directions(net$probability)] <- NA
  threshold <- check_share(threshold %||% if (is.null(top)) 0.1 else 0, "threshold")
  probability[self_edges(probability)] <- NA
  kept <- which(probability >= threshold)
  kept <- kept[order(-probability[kept])]
  if (!is.null(top) && !identical(top, Inf)) {
    kept <- utils::head(kept, check_count(top, "top", least = 0))
  }
  place <- arrayInd(kept, dim(probability))
  edges <- data.frame(
    regulator = rownames(probability)[place[, 1]], target = colnames(probability)[place[, 2]],
    probability = probability[kept], coefficient = net$coefficients[kept]
  )
  if (directed) {
    return(edges)
  }
  cbind(edges, forward = net$probability[kept], reverse = reversed(net$probability)[kept])
}

#' Where a matrix of regulators by targets has the same gene both ways
#' @param scores Matrix with dimnames.
#' @noRd
self_edges <- function(scores) {
  diagonal <- match(colnames(scores), rownames(scores))
  cbind(diagonal, seq_along(diagonal))[!is.na(diagonal), , drop = FALSE]
}

#' Print, summarize and read a network
#'
#' @param object A network, from [slab_network()].
#' @param x A network, or its summary.
#' @param top A whole number: how many links, or regulators, to print.
#' @param ... Ignored.
#' @return `coef()` gives each edge's posterior mean on the scale of the data, regulators by
#'   targets. `summary()` gives a list of class `summary.slab_network`, whose `regulators` is a data
#'   frame of each one's expected number of `targets`, most first, and of how many it `activates`
#'   and `represses` with probability over one half. `print()` returns `x`, invisibly.
#' @examples
#' set.seed(1)
#' x <- matrix(rnorm(60 * 10), nrow = 60)
#' x[, 3:5] <- x[, 3:5] + x[, 1] - x[, 2]
#' summary(slab_network(x, regulators = 1:2))
#' @family networks
#' @export
summary.slab_network <- function(object, ...) {
  probability <- check_network(object)$probability
  likely <- function(sign) rowSums(probability > 0.5 & sign * object$coefficients > 0, na.rm = TRUE)
  regulators <- data.frame(
    targets = rowSums(probability, na.rm = TRUE), activates = likely(1), represses = likely(-1)
  )
  structure(
    list(
      overview = network_overview(object), regulators = regulators[order(-regulators$targets), ]
    ),
    class = "summary.slab_network"
  )
}

#' @rdname summary.slab_network
#' @export
coef.slab_network <- function(object, ...) {
  warn_unused(...)
  check_network(object)$coefficients
}

#' @export
nobs.slab_network <- function(object, ...) check_network(object)$samples

#' @rdname summary.slab_network
#' @export
print.slab_network <- function(x, top = 5, ...) {
  cat(network_overview(check_network(x)), "", sep = "\n")
  print(network_edges(x, top = top, directed = FALSE), digits = 3, row.names = FALSE)
  invisible(x)
}

#' @rdname summary.slab_network
#' @export
print.summary.slab_network <- function(x, top = 10, ...) {
  cat(x$overview, "", sep = "\n")
  print(utils::head(x$regulators, check_count(top, "top", least = 0)), digits = 3)
  invisible(x)
}

#' The lines that describe a network
#' @param net A `slab_network`.
#' @noRd
network_overview <- function(net) {
  unsettled <- if (net$method != "graph") rownames(net$targets)[!net$targets$converged]
  wrap_lines(c(
    paste0(
      "Network of ", counted(nrow(net$probability), "regulator"), " and ",
      counted(ncol(net$probability), "target"), " from ", counted(net$samples, "sample")
    ),
    c(log = "On a log scale", counts = "On a log scale, corrected for sequencing depth")[setdiff(
      net$scale, "given"
    )],
    if (isTRUE(net$hidden > 0)) {
      sprintf("Hidden causes take %.0f%% of the variance", 100 * net$hidden)
    },
    network_method_line(net), hyperparameter_line(net),
    if (length(unsettled) > 0) paste("DID NOT CONVERGE:", enumerate(unsettled, "")),
    if (!net$tuned) "The shared hyperparameters DID NOT CONVERGE",
    sprintf(
      "%.0f edges expected; %d with probability over 0.5", sum(net$probability, na.rm = TRUE),
      sum(net$probability > 0.5, na.rm = TRUE)
    )
  ))
}

#' The line of a printed network on how it was fitted
#' @param net A `slab_network`.
#' @noRd
network_method_line <- function(net) {
  if (net$method == "graph") {
    return(sprintf(
      "One graph with hubs; %d chains %s, with a typical standard error of %.3f", net$chains,
      if (net$converged) "converged" else "DID NOT CONVERGE", net$error
    ))
  }
  sampled <- sum(net$targets$method == "gibbs")
  paste0(
    "Fitted by method \"", net$method, "\" with the ", net$prior$label, " prior",
    if (!is.null(net$hubs)) " and hubs",
    if (net$method == "auto") paste0("; ", counted(sampled, "target"), " sampled")
  )
}
