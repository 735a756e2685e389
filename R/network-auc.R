#' Score a network against known edges
#'
#' The areas under the precision-recall and ROC curves, over all pairs of a regulator and a
#' different target.
#'
#' Edges with equal probabilities enter together, so their order does not matter: the
#' precision-recall area is the average precision at each distinct threshold, and in the ROC area a
#' tie counts one half. Edges without a probability rank last.
#'
#' @param net A network, from [slab_network()], or a numeric matrix of another method's scores with
#'   regulators as row names and targets as column names.
#' @param truth The known edges. Either a matrix of regulators by targets that is not zero where
#'   there is an edge, matched by its names if it has them; or a data frame or character matrix of
#'   regulators and targets, with an optional third column that is zero for a pair without an edge.
#'   Columns with names such as `regulator`, `tf` or `from`, `target` or `to`, and `edge` may come
#'   in any order. Any pair that it leaves out counts as no edge.
#' @param directed `TRUE` or `FALSE`. If not, pairs are scored as links in either direction.
#' @return A named numeric vector: `pr` and `roc`.
#' @examples
#' set.seed(1)
#' x <- matrix(rnorm(40 * 10), nrow = 40)
#' x[, 2:5] <- x[, 2:5] + 0.6 * x[, 1]
#' truth <- data.frame(regulator = "G1", target = paste0("G", 2:5))
#' network_auc(slab_network(x), truth)
#' @family networks
#' @export
network_auc <- function(net, truth, directed = TRUE) {
  curve_areas(network_curves(net, truth, check_flag(directed, "directed")))
}

#' The areas under the precision-recall and ROC curves
#' @param curves Data frame, from [network_curves()].
#' @noRd
curve_areas <- function(curves) {
  gained <- diff(c(0, curves$recall))
  c(
    pr = sum(gained * curves$precision),
    roc = sum(diff(c(0, curves$false_positive_rate)) * (curves$recall - gained / 2))
  )
}

#' Recall, precision and false positive rate at each distinct score
#' @param net A network, from [slab_network()], or a numeric matrix of another method's scores with
#'   regulators as row names and targets as column names.
#' @param truth The known edges.
#' @param directed `TRUE` or `FALSE`.
#' @noRd
network_curves <- function(net, truth, directed = TRUE) {
  is_scores <- is.matrix(net) && is.numeric(net) && !is.null(rownames(net)) &&
    !is.null(colnames(net))
  scores <- if (is_scores) net else check_network(net)$probability
  is_edge <- truth_matrix(truth, scores)
  if (!directed) {
    is_edge <- is_edge | reversed(`dimnames<-`(is_edge, dimnames(scores)))
    is_edge[lesser_directions(replace(scores, is.na(scores), -Inf))] <- NA
    if (!is_scores) scores <- pip(net, directed = FALSE)
  }
  is_edge[self_edges(scores)] <- NA
  ranked <- which(!is.na(is_edge))
  scores <- replace(scores, is.na(scores), -Inf)
  ranked <- ranked[order(-scores[ranked])]
  found <- cumsum(is_edge[ranked])
  edges <- sum(is_edge[ranked])
  if (edges == 0 || edges == length(ranked)) {
    abort("`truth` must have both edges and pairs without one among the network's genes.")
  }
  ends <- which(c(scores[ranked[-1]] != scores[ranked[-length(ranked)]], TRUE))
  data.frame(
    recall = found[ends] / edges, precision = found[ends] / ends,
    false_positive_rate = (ends - found[ends]) / (length(ranked) - edges)
  )
}

#' Known edges as a logical matrix shaped like the scores
#' @param truth The known edges.
#' @param scores Matrix with dimnames.
#' @noRd
truth_matrix <- function(truth, scores) {
  edges <- known_edges(truth, scores)
  place <- cbind(match(edges[, 1], rownames(scores)), match(edges[, 2], colnames(scores)))
  inside <- !is.na(rowSums(place))
  if (!all(inside)) {
    inform(
      "Leaving out ", counted(sum(!inside), "edge"),
      " of `truth` whose regulator or target is not one ",
      "in the network: ", enumerate(paste(edges[!inside, 1], "->", edges[!inside, 2])), "."
    )
  }
  replace(array(FALSE, dim(scores)), place[inside, , drop = FALSE], TRUE)
}

#' The known edges of a network, as a matrix of pairs of names
#' @param truth The known edges.
#' @param scores Matrix with dimnames.
#' @return A character matrix of regulators and targets.
#' @noRd
known_edges <- function(truth, scores) {
  if (inherits(truth, "Matrix")) truth <- as.matrix(truth)
  if (length(dim(truth)) != 2 || ncol(truth) == 0) {
    abort_argument(truth, "truth", "a matrix or an edge list")
  }
  if (!is_numeric_like(truth)) truth <- as_edge_table(as.data.frame(truth), scores)
  if (anyNA(truth)) abort("`truth` must be a matrix or an edge list without missing values.")
  if (is.data.frame(truth)) edges_in_list(truth) else edges_in_matrix(decoded(truth), scores)
}

#' A table as a matrix if it is one, or else the columns of an edge list that are read
#' @param truth Data frame.
#' @param scores Matrix with dimnames.
#' @noRd
as_edge_table <- function(truth, scores) {
  roles <- edge_columns(names(truth))
  is_number <- vapply(truth, is_numeric_like, logical(1))
  if (anyNA(roles[1:2]) && all(is_number)) {
    return(as_predictors(truth, "truth"))
  }
  if (ncol(truth) > 2 && all(is_number[-1]) && all(names(truth)[2:3] %in% colnames(scores))) {
    return(`rownames<-`(as_predictors(truth[-1], "truth"), truth[[1]]))
  }
  if (ncol(truth) < 2) abort("An edge list in `truth` needs two columns: regulator and target.")
  others <- setdiff(seq_along(truth), roles)
  roles[is.na(roles)] <- others[seq_len(sum(is.na(roles)))]
  says_present <- function(column) is_numeric_like(column) || any(is_absent_edge(column))
  truth[roles[c(TRUE, TRUE, !is.na(roles[3]) && says_present(truth[[roles[3]]]))]]
}

#' The positions of an edge list's regulator, target and presence, `NA` where no name says
#' @param names Character vector.
#' @noRd
edge_columns <- function(names) {
  patterns <- c(
    "^(regulator|regulatory|tf|transcription|from|source|parent)", "^(target|to$|to[._ ]|child)",
    "^(edge|present|true|truth|label)$"
  )
  vapply(patterns, function(pattern) grep(pattern, tolower(names))[1], 1L, USE.NAMES = FALSE)
}

#' Which entries of a list of edges say that there is none
#' @param column Vector.
#' @noRd
is_absent_edge <- function(column) trimws(decoded(column)) %in% c("0", "FALSE")

#' The known edges in a table with one row an edge
#' @param truth Data frame of regulators, targets and perhaps whether each pair is an edge.
#' @noRd
edges_in_list <- function(truth) {
  present <- if (ncol(truth) > 2) !is_absent_edge(truth[[3]]) else TRUE
  cbind(as.character(truth[[1]]), as.character(truth[[2]]))[present, , drop = FALSE]
}

#' The known edges in an adjacency matrix
#' @param truth Numeric or logical matrix.
#' @param scores Matrix with dimnames.
#' @noRd
edges_in_matrix <- function(truth, scores) {
  given <- dimnames(truth) %||% list(NULL, NULL)
  unnamed <- lengths(given) == 0
  if (any(unnamed)) {
    if (!identical(dim(truth), dim(scores))) {
      abort_argument(
        truth, "truth", "named, or ", nrow(scores), " regulators by ", ncol(scores), " targets"
      )
    }
    # A square table that names one side has the same genes, in the same order, on the other.
    named <- unlist(given)
    is_same <- vapply(dimnames(scores), setequal, logical(1), named)
    given[unnamed] <- if (all(is_same)) list(named) else dimnames(scores)[unnamed]
    given[!unnamed & !is_same] <- dimnames(scores)[!unnamed & !is_same]
  }
  place <- which(truth != 0, arr.ind = TRUE)
  cbind(given[[1]][place[, 1]], given[[2]][place[, 2]])
}
