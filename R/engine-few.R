#' The posterior among models of a few predictors, by sampling from X'X alone
#' @param problem List, from [gram_problem()].
#' @inheritParams tune
#' @return A list for [new_fit()], with a `doubt` if larger models may have weight.
#' @noRd
fit_few <- function(problem, prior, fixed, control) {
  d <- problem$d
  most_rate <- min(policy$few / d, 1)
  norms <- diag(problem$gram)
  chosen <- select_forward(problem, 4)
  guess <- near_copies(problem, chosen, 0.6^seq_along(chosen))
  strongest <- max(problem$xty^2 / norms, 10) / problem$n
  start <- c(inclusion = min(4 / d, 0.5), slab_var = strongest, noise_var = 1)
  pilot <- list(hyper = ifelse(is.na(fixed), start, fixed), mean = 0 * guess, inclusion = guess)
  answer <- fit_gibbs(
    problem, prior, fixed, control, pilot,
    is_thorough = FALSE, most_rate = most_rate
  )
  crowded <- mean(answer$posterior$hyper[, "inclusion"] > most_rate / 2)
  if (most_rate < 1 && is.na(fixed[["inclusion"]]) && crowded > policy$crowded_share) {
    answer$doubt <- c(dense = paste("there may be more than", policy$few, "small effects"))
  }
  answer
}

#' A guess at the inclusion probabilities, where each chosen predictor may be any of its near-copies
#' @param problem List, from [new_problem()].
#' @param chosen Integer vector.
#' @param chances Numeric vector. That each, or a copy, is in.
#' @noRd
near_copies <- function(problem, chosen, chances) {
  norms <- column_norms(problem)
  guess <- 0.5 / problem$d
  for (k in seq_along(chosen)) {
    ties <- (products_with(problem, chosen[k])^2 / (norms * norms[chosen[k]]))^4
    guess <- guess + chances[k] * ties / sum(ties)
    if (k %% 2 == 0) collect_garbage(problem$x)
  }
  pmin(guess + numeric(problem$d), 1)
}

#' A pilot for the sampler, if forward selection finds a small model that dwarfs the dense end
#'
#' One model's share of the evidence is a lower bound on that of the sparse end.
#'
#' @param ridge List, from [new_ridge()].
#' @param height Number or `NULL`, from [dense_end()].
#' @param price List, from [sampling_price()].
#' @return `NULL` if it finds none, or if walking there would cost less.
#' @noRd
dominant_few <- function(ridge, height, price) {
  problem <- ridge$problem
  is_cheap <- function(size) {
    price$beats_walk(list(list(inclusion = rep(size / problem$d, problem$d))), ridge$top)
  }
  if (is.null(height) || !is.null(ridge$prior$group_sizes) || !is_cheap(1)) {
    return(NULL)
  }
  most <- min(policy$few, problem$n %/% 4, problem$d %/% 4)
  chosen <- select_forward(problem, most, least_gain = log(problem$d))
  if (length(chosen) %in% c(0, most) || !is_cheap(length(chosen))) {
    return(NULL)
  }
  columns <- design_columns(problem$x, chosen)
  slopes <- qr.coef(qr(columns, tol = 0), problem$y)
  noise <- max(sum((problem$y - columns %*% slopes)^2) / (problem$n - length(chosen)), 1e-6)
  own <- c(inclusion = length(chosen) / problem$d, slab_var = mean(slopes^2), noise_var = noise)
  hyper <- ifelse(is.na(ridge$fixed), own, ridge$fixed)
  bound <- model_evidences(problem, ridge$prior, as_slots(hyper, ridge$hypers), list(chosen)) +
    problem$likelihood$null_evidence(problem, replace(hyper, TRUE, 1), ridge$control) +
    log_hyperprior(hyper, ridge$hypers, is.na(ridge$fixed) & !ridge$is_rate, problem$d)$value
  if (isTRUE(bound > height + policy$dominant)) {
    inclusion <- near_copies(problem, chosen, rep(1, length(chosen)))
    list(hyper = hyper, mean = 0 * inclusion, inclusion = inclusion)
  }
}
