#' The `sampler` of a likelihood that has a link in `src/gibbs/links.c`
#' @param link String. Its name there.
#' @param probability `NULL`; or for two classes `"probit"` or `"logit"`, the probability to average
#'   over the draws. Without it a row's linear predictor is taken as normal.
#' @param weighs Logical. Whether its latent values weigh the rows, which leaves X'X of no use.
#' @param as_read Function of a problem's data: as the link reads them.
#' @param start Function of a problem: a first linear predictor, positive where a response is high.
#' @param sums_latents Function of a problem: whether a row's latent value stands for a sum of
#'   several, which is drawn from its first cumulants.
#' @noRd
latent_sampler <- function(link, probability = NULL, weighs = FALSE, as_read = identity,
                           start = high_or_low,
                           sums_latents = has_powered_rows) {
  prepare <- function(problem, control) {
    whole <- problem$whole
    layout <- sampler_layout(problem)
    if (!identical(layout$widths, whole$widths)) whole <- whole_design(problem, problem$x, layout)
    whole[c("data", "offset")] <- list(as_read(problem$data), problem$offset)
    if (layout$rotates) whole <- rotated_rows(whole, problem$random[[layout$grouped]])
    regression <- regression_problem(whole$x, start(problem), problem$scaling)
    regression$latent <- c(problem$cuts, whole[!names(whole) %in% c("x", "n", "d")], list(
      is_whitened = has_unequal_rows(problem) || !is.null(whole[["group"]]), link = link,
      shares_effects = layout$share_effects,
      weights = problem$weights, risk_sets = problem$risk_sets,
      is_normal = problem$likelihood$is_normal, records_effects = length(background_of(problem)),
      flat_variance = flat_variance, flat = ncol(problem$flat$columns),
      intercept = problem$scaling$intercept + 0
    ))
    if (is_whitened(regression)) regression else with_gram_if_tall(regression, control)
  }
  finish <- function(answer, run, problem) {
    answer$diagnostics$sums_latents <- if (sums_latents(problem)) TRUE
    add_flat_draws(answer, run, problem)
  }
  list(
    prepare = prepare, finish = finish, tempers = FALSE, probability = probability, weighs = weighs
  )
}

#' For each row, 1 if its response is high and -1 if it is low
#' @param problem List, from [latent_problem()].
#' @noRd
high_or_low <- function(problem) {
  levels <- colMeans(pmax(pmin(rbind(problem$data), 1e15), -1e15))
  ifelse(levels > stats::median(levels) | levels == max(levels), 1, -1)
}

#' Add the flat coefficients, and any cuts and background, to a sampler's answer
#' @param answer List, from [gibbs_answer()].
#' @param run A run.
#' @param problem List, from [latent_problem()].
#' @noRd
add_flat_draws <- function(answer, run, problem) {
  background <- background_of(problem)
  widths <- c(
    flat = ncol(problem$flat$columns), cuts = length(problem$cuts$cuts),
    effects = ncol(background$root)
  )
  part <- function(name) run$flat[, rep(names(widths), widths) == name, drop = FALSE]
  if (widths[["cuts"]] > 0) {
    answer$posterior$cuts <- part("cuts")
    answer$cuts <- colMeans(answer$posterior$cuts)
  }
  if (!is.null(background)) answer <- with_background_draws(answer, part("effects"), background)
  flat <- part("flat")
  centred <- sweep(flat, 2, colMeans(flat)) / sqrt(nrow(flat) - 1)
  factors <- svd(cbind(centred, 0), nu = ncol(flat))
  leading <- seq_len(ncol(flat))
  answer$posterior$flat <- sqrt(nrow(flat) - 1) * (factors$u %||% flat)
  answer$flat <- latent_flat_map(problem = problem, list(
    mean = colMeans(flat), loading = matrix(0, ncol(flat), problem$d),
    root = scale_columns(factors$v[leading, leading, drop = FALSE], factors$d[leading]),
    cross = t(design_cross(sampled_covariance(answer$posterior)$plus, centred))
  ))
  answer
}

#' Whether a problem's weights are powers of a likelihood that is not normal
#' @param problem A problem.
#' @noRd
has_powered_rows <- function(problem) !is.null(problem$weights) && !problem$likelihood$is_normal
