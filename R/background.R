#' A few large effects over a polygenic background
#'
#' With `prior_spike_slab(background = TRUE)` every predictor has a small normal effect, and a few
#' have a large one as well. That is the model of BSLMM (Zhou, Carbonetto and Stephens 2013) and
#' SuSiE-inf (Cui et al. 2024). Use it where many predictors are thought to matter a little, as for
#' most genetic traits, and the question is which stand out. The default prior often predicts better
#' when only a few matter. See `vignette("genetics")`.
#'
#' @section The model:
#' A predictor's small effect has a variance in inverse proportion to its LD score: the sum of its
#' squared correlations with all the predictors, itself included. A cluster of near-copies then gets
#' the variance of one predictor, and so cannot absorb a large effect that its members share.
#'
#' Together the small effects add `var(background)` to the variance of the linear predictor. That is
#' averaged over, under the hyperprior of a random term's variance. The background stands for the
#' dense models, so the hyperprior of `inclusion` favours few large effects: their expected number k
#' has a density proportional to `1 / (k + 1)^2`. It stops where 30 columns are expected, which with
#' `groups` is fewer groups.
#'
#' @section What a fit reports:
#' * [pip()], [inclusion_bf()], [credible_sets()] and the size of the model are of large effects. So
#'   are the estimates of [selected_predictors()].
#' * [coef()][coef.slab], [confint()][confint.slab], [draws()] and predictions are of each
#'   predictor's whole effect, large and small.
#' * [variance_explained()] gives the share of each.
#'
#' @section Limits:
#' The fit is by sampling, so `method` is `"auto"` or `"gibbs"`. It is for [slab()] under any family
#' but [multiclass()] and [binomial_step()], and for [slab_finemap()]. It starts with an
#' eigendecomposition whose order is about the lesser of the rows and the predictors. As with random
#' terms, the `weights` of `gaussian()` must be frequency weights.
#'
#' @references
#' Zhou, X., Carbonetto, P. and Stephens, M. (2013). Polygenic modeling with Bayesian sparse linear
#' mixed models. *PLoS Genetics* 9, e1003264.
#'
#' Cui, R. et al. (2024). Improving fine-mapping by modeling infinitesimal effects. *Nature
#' Genetics* 56, 162-169.
#' @examples
#' set.seed(1)
#' x <- matrix(rbinom(150 * 300, 2, 0.3), 150)
#' y <- x[, 1] + drop(x %*% rnorm(300, sd = 0.08)) + rnorm(150, sd = 0.7)
#' fit <- slab(x, y, prior_spike_slab(background = TRUE))
#' selected_predictors(fit)
#' variance_explained(fit, x)
#' @name slab-background
#' @concept polygenic
#' @concept BSLMM
#' @concept infinitesimal model
NULL

# The sampler sees the background as its first random term, which has this name. Its draws are then
# turned into effects of the predictors, in background-draws.R, so a fit has no such term.
background_name <- "background"

# The expected number of effects at which a hyperprior for sparse models stops.
most_large_effects <- 30

#' The `background` of a prior: `NULL` for none, `NA` if its variance is learnt, or that variance
#' @param background Object to check.
#' @noRd
check_background <- function(background) {
  if (is.numeric(background)) {
    return(unname(check_positive(background, "background")))
  }
  if (check_flag(background, "background")) NA_real_
}

#' Whether a prior has a background
#' @param prior A `slab_prior`.
#' @noRd
has_background <- function(prior) !is.null(prior[["background"]])

#' Refuse a prior with a background
#' @param prior A `slab_prior`.
#' @param who String. The function that has no such model.
#' @noRd
refuse_background <- function(prior, who) {
  if (has_background(prior)) {
    abort(who, " does not take a prior with a `background`.", class = "slabep_not_offered")
  }
}

#' A family that also declares the variance of a prior's background, if that has one
#' @param family List, from [check_family()].
#' @param prior A `slab_prior`.
#' @param d Integer. The number of predictors.
#' @noRd
with_background_variance <- function(family, prior, d) {
  if (!has_background(prior)) {
    return(family)
  }
  if (background_name %in% names(family$random)) {
    abort("With a `background`, no random term may be called \"background\". Rename it.")
  }
  family$random <- c(stats::setNames(d, background_name), family$random)
  replace(family, variance_name(background_name), prior$background)
}

#' A problem whose first random term is the background of its predictors
#' @param problem List, from [scaled_problem()], with sites on its rows.
#' @param control List, from [resolve_control()].
#' @noRd
with_background_term <- function(problem, control) {
  if (problem$d == 0) abort("There is no predictor outside `keep` to have a `background`.")
  # The eigenvectors of XX' also rotate the rows, which is worth a somewhat larger decomposition.
  order <- min(problem$n, 1.5 * problem$d)
  check_bytes(40 * problem$n * problem$d + 64 * order^2, control$memory, "The background")
  x <- design_columns(problem$x, seq_len(problem$d))
  term <- background_term(x, problem$scaling$rows, order == problem$n, control)
  problem$random <- c(stats::setNames(list(term), background_name), problem$random)
  problem$most_rate <- min(most_large_effects / problem$d, 1)
  replace(problem, "whole", list(whole_design(problem, problem$x)))
}

#' The random term of the small effects of some predictors
#' @param x Matrix. The predictors, in the engines' units.
#' @param observations Number. The rows that `x` stands for.
#' @param by_rows Logical. Whether to decompose the rows' products, rather than the columns'.
#' @param control List, from [resolve_control()].
#' @return A term, as from [fitted_terms()], with a level for each row. It also has the prior
#'   `variances` of the small effects, for each unit of the term's own; and their conditional means,
#'   `slopes`, for each of its independent effects.
#' @noRd
background_term <- function(x, observations, by_rows, control) {
  products <- function(a) product(a, a, cross = !by_rows, control = control)
  squares <- column_squares(x)
  unit <- scale_columns(x, squares^-0.5)
  scores <- if (by_rows) {
    colSums(unit * product(products(unit), unit, cross = TRUE, control))
  } else {
    colSums(products(unit)^2)
  }
  variances <- observations / scores / sum(squares / scores)
  weighted <- scale_columns(x, sqrt(variances))
  shape <- eigen(products(weighted), symmetric = TRUE)
  vectors <- whitening_vectors(shape)
  directions <- if (by_rows) {
    product(weighted, vectors, cross = TRUE, control)
  } else {
    shape$vectors[, seq_len(ncol(vectors)), drop = FALSE]
  }
  list(
    levels = seq_len(nrow(x)), index = seq_len(nrow(x)),
    root = product(weighted, t(directions), control = control),
    rotation = if (by_rows) shape$vectors, variances = variances,
    slopes = sqrt(variances) * directions
  )
}

#' A problem without the term of any background, whose effects a fit's coefficients include
#' @param problem List, from [scaled_problem()], with sites on its rows.
#' @noRd
without_background_term <- function(problem) {
  if (!is.null(background_of(problem))) {
    problem$random[[1]] <- NULL
    problem$likelihood$hypers[[variance_name(background_name)]] <- NULL
    problem$likelihood$variances <- problem$likelihood$variances[-1]
  }
  problem
}

#' The term from [background_term()], or `NULL`. A user's own term may have its name.
#' @param problem List, from [scaled_problem()], with sites on its rows.
#' @noRd
background_of <- function(problem) {
  term <- problem$random[[background_name]]
  if (!is.null(term$slopes)) term
}

#' The engine for a background on cross-products, which needs the noise to be given
#'
#' The rows that stand for the products are then all that the likelihood needs.
#'
#' @param problem List, from [new_problem()].
#' @param prior A `slab_prior`.
#' @param fixed Named numbers in the engines' units, `NA` where learnt.
#' @param control List, from [resolve_control()].
#' @return A list for [new_fit()].
#' @noRd
fit_products_with_background <- function(problem, prior, fixed, control) {
  rows <- length(problem$y)
  levels <- stats::setNames(problem$d, background_name)
  latent <- scaled_problem(
    problem$x, rows, problem$d, list(intercept = FALSE, rows = problem$scaling$rows),
    with_variances(measured_likelihood(), levels), data = rbind(problem$y, problem$y),
    offset = numeric(rows), flat = list(
      columns = matrix(0, rows, 0), to_user = diag(0), centring = matrix(0, 0, problem$d)
    )
  )
  latent$duplicates <- problem$duplicates
  answer <- fit_sampled(with_background_term(latent, control), prior, fixed, control)
  # The flat columns were projected out, so their coefficients scatter independently of the rest.
  count <- answer$posterior$draws$count
  answer$posterior$flat <- matrix(stats::rnorm(count * length(problem$scaling$flat$mean)), count)
  answer[setdiff(names(answer), c("flat", "evidence_at"))]
}
