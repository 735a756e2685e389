#' The `sampler` of a likelihood that has a link in `src/gibbs/links.c`
#' @param link String. Its name there.
#' @param density `NULL`, or a function of each row's datum and linear predictor, to average over
#'   the draws. Without it a row's linear predictor is taken as normal.
#' @param weighs Logical. Whether its latent values weigh the rows, which leaves X'X of no use.
#' @param as_read Function of a problem's data: as the link reads them.
#' @param start Function of a problem: a first linear predictor, positive where a response is high.
#' @noRd
latent_sampler <- function(link, density = NULL, weighs = FALSE, as_read = identity,
                           start = high_or_low) {
  prepare <- function(problem, control) {
    whole <- problem$whole
    layout <- sampler_layout(problem)
    if (!identical(layout$widths, whole$widths)) whole <- whole_design(problem, problem$x, layout)
    whole[c("data", "offset")] <- list(as_read(problem$data), problem$offset)
    for (term in problem$random[layout$grouped]) {
      if (!is.null(term$root)) whole <- rotated_rows(whole, term)
    }
    regression <- regression_problem(whole$x, start(problem), problem$scaling)
    regression$latent <- c(problem$cuts, whole[!names(whole) %in% c("x", "n", "d")], list(
      link = link, is_normal = problem$likelihood$is_normal,
      flat_variance = flat_variance, flat = ncol(problem$flat$columns),
      intercept = problem$scaling$intercept + 0
    ))
    if (weighs || !is.null(whole[["group"]] %||% whole$blur)) {
      regression
    } else {
      with_gram_if_tall(regression, control)
    }
  }
  list(
    prepare = prepare, finish = add_flat_draws, tempers = FALSE, density = density, weighs = weighs
  )
}

#' @param problem List, from [latent_problem()].
#' @noRd
high_or_low <- function(problem) {
  levels <- colMeans(pmax(pmin(rbind(problem$data), 1e15), -1e15))
  ifelse(levels > stats::median(levels) | levels == max(levels), 1, -1)
}

#' Add the flat coefficients, and any cuts, to a sampler's answer
#' @param answer List, from [gibbs_answer()].
#' @param run A run.
#' @param problem List, from [latent_problem()].
#' @noRd
add_flat_draws <- function(answer, run, problem) {
  is_flat <- seq_len(ncol(run$flat)) <= ncol(problem$flat$columns)
  if (!all(is_flat)) {
    answer$posterior$cuts <- run$flat[, !is_flat, drop = FALSE]
    answer$cuts <- colMeans(answer$posterior$cuts)
  }
  flat <- run$flat[, is_flat, drop = FALSE]
  answer$nuisance <- nuisance_means(colMeans(flat), problem)
  centred <- sweep(flat, 2, colMeans(flat)) / sqrt(nrow(flat) - 1)
  factors <- svd(cbind(centred, 0), nu = ncol(flat))
  own <- seq_len(ncol(flat))
  answer$posterior$flat <- sqrt(nrow(flat) - 1) * (factors$u %||% flat)
  answer$flat <- latent_flat_map(problem = problem, list(
    mean = colMeans(flat), loading = matrix(0, ncol(flat), problem$d),
    root = scale_columns(factors$v[own, own, drop = FALSE], factors$d[own]),
    cross = t(design_cross(draws_covariance(run$draws)$plus, centred))
  ))
  answer
}

#' The density of each row's datum, averaged over a component's draws
#' @inheritParams normal_densities
#' @noRd
average_over_draws <- function(fit, x, offset, data) {
  links <- drawn_links(fit)
  offset <- rep_len(offset, nrow(x))
  data <- rep_len(data, nrow(x))
  density <- likelihood_of(fit)$sampler$density
  averages <- stats::setNames(numeric(nrow(x)), rownames(x))
  for (rows in in_blocks(seq_len(nrow(x)), max(1, 2^20 %/% fit$posterior$draws$count))) {
    averages[rows] <- rowMeans(density(data[rows], offset[rows] + links(x, rows))) + 1e-300
  }
  averages
}

#' A function of a matrix and some of its rows: their linear predictors, rows by draws
#' @param fit A sampled component of a fit that has sites on the rows.
#' @noRd
drawn_links <- function(fit) {
  scaling <- fit$scaling
  w <- stored_values(fit$posterior$draws)
  flat <- rep(scaling$flat$mean, each = nrow(w)) + product(w, scaling$flat$loading) +
    tcrossprod(fit$posterior$flat, scaling$flat$root)
  function(x, rows) {
    parts <- split_predictors(x, rows, scaling)
    product(parts$slopes, w) + tcrossprod(parts$flat, flat)
  }
}
