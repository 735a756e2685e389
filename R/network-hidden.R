# What makes genes move together without any edge: causes that the user measured, and hidden ones.

#' The `values`, `sd`, `units`, `hidden` and `unhidden` of [network_genes()]
#' @param x Matrix, samples by genes.
#' @param units Named numbers. The genes' standard deviations as they came.
#' @param covariates A vector, matrix or data frame with a row for each sample, or `NULL`.
#' @param hidden `TRUE` or `FALSE`.
#' @param control Settings, from [slab_control()].
#' @noRd
without_causes <- function(x, units, covariates, hidden, control) {
  sizes <- function(x) replace(units, TRUE, pmax(column_sizes(x, TRUE)$sd, 1e-100))
  unhidden <- without_covariates(x, covariates)
  least <- if (isTRUE(hidden)) 1 else plain_cause
  left <- if (!isFALSE(hidden)) without_hidden(unhidden, least, control)
  values <- if (isTRUE(left$share > 0)) left$values else unhidden
  list(
    values = values, sd = sizes(values), units = units * sizes(values) / sizes(x),
    hidden = left$share %||% 0, unhidden = unhidden
  )
}

#' Values less what some covariates explain, as fewer samples that keep all the rest
#' @param x Matrix, samples by genes.
#' @param covariates As in [slab_network()].
#' @noRd
without_covariates <- function(x, covariates) {
  if (is.null(covariates)) {
    return(x)
  }
  covariates <- given <- in_order(covariates, "covariates", list(x = rownames(x)))
  if (is.atomic(covariates) || inherits(covariates, "Matrix")) {
    covariates <- if (is.null(dim(covariates))) {
      list2DF(list(covariate = covariates))
    } else {
      as.matrix(covariates)
    }
  }
  table <- formula_data(covariates)
  if (!is.data.frame(table) || nrow(table) != nrow(x) || anyNA(table)) {
    abort_argument(
      given, "covariates", "a vector or a table with a row for each of the ", nrow(x),
      " samples, and no missing value"
    )
  }
  columns <- lapply(with_numbers(table), function(column) {
    if (is_text(column)) column <- outer(column, unique(column), `==`) + 0
    as_predictors(column, "covariates")
  })
  columns <- do.call(cbind, c(list(rep(1, nrow(x))), unname(columns)))
  check_finite(columns, "covariates")
  basis <- qr(cbind(1, standard_scores(columns)))
  rows <- nrow(x) - basis$rank + 1
  if (rows < 3) abort("`covariates` leave fewer than 3 samples' worth of variation in `x`.")
  left <- qr.qty(basis, x)[-seq_len(basis$rank), , drop = FALSE]
  `colnames<-`(qr.qy(qr(matrix(1, rows)), rbind(0, left)), colnames(x))
}

#' Values with the causes that reach most genes shrunk to what chance would give
#'
#' A principal component's strength is judged by the loading that most genes exceed, not by the sum
#' of all of them. So a hub, which moves some genes much and the others not at all, is left as it
#' is. Each round brings out causes that stronger ones had covered.
#'
#' @param x Matrix, samples by genes.
#' @param least Number. How many times its chance level the strongest must be, for any to count.
#' @param control List, from [resolve_control()].
#' @return A list of the centred `values`, and the `share` of a gene's variance that was hidden.
#' @noRd
without_hidden <- function(x, least, control) {
  left <- scores <- standard_scores(x) / sqrt(nrow(x) - 1)
  sd <- column_sizes(x, TRUE)$sd
  # The largest eigenvalue that unrelated genes give in so many samples.
  by_chance <- function(samples) (1 + sqrt(ncol(x) / samples))^2
  for (round in 1:5) {
    shape <- leading_components(left, min(dim(x), 40), control)
    strength <- function(tail) {
      loading <- apply(shape$vectors^2, 2, stats::quantile, tail) / stats::qchisq(tail, 1)
      shape$values * pmin(ncol(x) * loading, 1)
    }
    # With more samples than genes, the network's own components would pass a lower bar.
    reach <- strength(0.2) / by_chance(min(dim(x)))
    if (all(reach <= if (round == 1) least else 1)) break
    taken <- (reach > 1) * (1 - sqrt(pmin(by_chance(nrow(x)) / strength(0.5), 1)))
    along <- product(left, t(shape$vectors), control = control)
    left <- left - product(along, scale_columns(shape$vectors, taken), control = control)
    sizes <- pmax(sqrt(colSums(left^2)), 1e-100)
    left <- scale_columns(left, 1 / sizes)
    sd <- sd * sizes
  }
  list(
    values = `dimnames<-`(scale_columns(left, sd * sqrt(nrow(x) - 1)), dimnames(x)),
    share = max(1 - sum(colSums(left * scores)^2) / sum(scores^2), 0) * (round > 1)
  )
}

# The strength, over chance, at which hidden causes are believed in without being asked for.
# The simulators' long cascades reach up to 2.7, and the four real sets of genes 7 to 40.
plain_cause <- 3

#' The edges that hidden causes may have masked
#'
#' A regulator that moves with a hidden cause loses that part of its signal, and the graph may then
#' miss its edges. Such an edge still leaves its pair more correlated than either gene's other
#' pairs. That is measured in standard deviations, and taken as normal with mean 1 for a masked edge
#' and 0 for none. A target expects three masked parents if all of its variance is hidden.
#'
#' @param genes List, from [network_genes()].
#' @param odds Matrix or `NULL`.
#' @param control List, from [resolve_control()].
#' @return A list of matrices, regulators by targets: the `probability`, and the `correlation`.
#' @noRd
masked_edges <- function(genes, odds, control) {
  if (genes$hidden == 0) {
    return(list(probability = 0, correlation = 0))
  }
  # Half of what was hidden is put back, since either may hold the edge.
  scores <- t(standard_scores(standard_scores(genes$values) + standard_scores(genes$unhidden)))
  rows <- function(names) scores[match(names, colnames(genes$values)), , drop = FALSE]
  correlation <- product(rows(genes$regulators), rows(genes$targets), control = control) /
    (ncol(scores) - 1)
  sizes <- replace(abs(correlation), outer(genes$regulators, genes$targets, `==`), NA)
  against_others <- function(sizes) {
    standardized <- scale(sizes)
    replace(standardized, !is.finite(standardized), 0)
  }
  excess <- (against_others(sizes) + t(against_others(t(sizes)))) / 2
  rate <- min(3 * genes$hidden / nrow(sizes), 0.5)
  list(
    probability = stats::plogis(stats::qlogis(rate) + log(odds %||% 1) + excess - 1 / 2) *
      !is.na(sizes),
    correlation = correlation
  )
}
