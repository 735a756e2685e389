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
#'   Any pair that it leaves out counts as no edge.
#' @return A named numeric vector: `pr` and `roc`.
#' @examples
#' set.seed(1)
#' x <- matrix(rnorm(40 * 10), nrow = 40)
#' x[, 2:5] <- x[, 2:5] + 0.6 * x[, 1]
#' truth <- data.frame(regulator = "G1", target = paste0("G", 2:5))
#' network_auc(slab_network(x), truth)
#' @family networks
#' @export
network_auc <- function(net, truth) curve_areas(network_curves(net, truth))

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
#' @inheritParams network_auc
#' @noRd
network_curves <- function(net, truth) {
  is_scores <- is.matrix(net) && is.numeric(net) && !is.null(rownames(net)) &&
    !is.null(colnames(net))
  scores <- if (is_scores) net else check_network(net)$probability
  is_edge <- truth_matrix(truth, scores)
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
#' @inheritParams network_auc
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

#' @inheritParams truth_matrix
#' @return A character matrix of regulators and targets.
#' @noRd
known_edges <- function(truth, scores) {
  if (inherits(truth, "Matrix")) truth <- as.matrix(truth)
  if (length(dim(truth)) != 2 || ncol(truth) == 0 || anyNA(truth)) {
    abort_argument(truth, "truth", "a matrix or an edge list, without missing values")
  }
  if (is.data.frame(truth) && is_numeric_like(truth[[1]])) truth <- as.matrix(truth)
  if (is_numeric_like(truth)) edges_in_matrix(truth, scores) else edges_in_list(data.frame(truth))
}

#' @param truth Data frame of regulators, targets and perhaps whether each pair is an edge.
#' @noRd
edges_in_list <- function(truth) {
  if (ncol(truth) < 2) abort("An edge list in `truth` needs two columns: regulator and target.")
  present <- if (ncol(truth) > 2) !trimws(truth[[3]]) %in% c("0", "FALSE") else TRUE
  cbind(as.character(truth[[1]]), as.character(truth[[2]]))[present, , drop = FALSE]
}

#' @param truth Numeric or logical matrix.
#' @param scores Matrix with dimnames.
#' @noRd
edges_in_matrix <- function(truth, scores) {
  if (is.null(rownames(truth)) || is.null(colnames(truth))) {
    if (!identical(dim(truth), dim(scores))) {
      abort_argument(
        truth, "truth", "named, or ", nrow(scores), " regulators by ", ncol(scores), " targets"
      )
    }
    dimnames(truth) <- dimnames(scores)
  }
  place <- which(truth != 0, arr.ind = TRUE)
  cbind(rownames(truth)[place[, 1]], colnames(truth)[place[, 2]])
}
