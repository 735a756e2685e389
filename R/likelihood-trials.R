# Binomial counts. A row's data are its successes and its failures.

#' A response of two classes as binomial counts, if it is given as such
#' @param family List, from [check_family()].
#' @param rows List of `y` and any `weights`.
#' @return `NULL`, or a list of the `family`, the counts `y` and the `weights` that are left.
#' @noRd
as_trials_model <- function(family, rows) {
  y <- rows$y
  is_numbers <- !inherits(y, "Surv") && any(is.numeric(y), is.data.frame(y))
  if (is_numbers && length(rows$weights) == NROW(y) && are_proportions(y)) {
    rows[c("y", "weights")] <- list(counts_of_proportions(y, as.vector(rows$weights)), NULL)
  }
  if (is_numbers && NCOL(rows$y) == 2) {
    if (family$link == "step") abort("Binomial counts need the logit or the probit link.")
    list(family = list(family = "trials", link = family$link), y = rows$y, weights = rows$weights)
  }
}

#' Successes and failures, from proportions that may have been rounded
#' @param y,trials Numeric vectors. A row without trials may have no proportion.
#' @noRd
counts_of_proportions <- function(y, trials) {
  y <- replace(drop(y), trials %in% 0, 0)
  digits <- Find(function(digits) all(abs(y - round(y, digits)) < 1e-12, na.rm = TRUE), 2:6)
  successes <- y * trials
  is_rounded <- abs(successes - round(successes)) <= trials * 0.51 * 10^-(digits %||% Inf)
  successes <- ifelse(is_rounded, round(successes), successes)
  cbind(successes, trials - successes)
}

#' Whether a response is proportions rather than zeros and ones
#' @noRd
are_proportions <- function(y) {
  NCOL(y) == 1 &&
    is.numeric(y) &&
    all(y >= 0 & y <= 1, na.rm = TRUE) &&
    any(y %% 1 != 0, na.rm = TRUE)
}

#' The likelihood of binomial counts under the logit link
#' @noRd
logit_trials_likelihood <- function() trials_likelihood(logit_likelihood(), "logit", stats::plogis)

#' The likelihood of binomial counts under the probit link
#' @noRd
probit_trials_likelihood <- function() {
  trials_likelihood(probit_likelihood(), "probit", stats::pnorm)
}

#' The likelihood of binomial counts, from that of single trials
#' @param single List. The likelihood of one trial a row.
#' @param link String.
#' @param probability Function. The inverse of the link.
#' @noRd
trials_likelihood <- function(single, link, probability) {
  name <- paste0(link, "_trials")
  mean_response <- function(fit, mean, var) {
    exp(pmin(log_predictive(bare_fit("binomial", link), mean, var, 1), 0))
  }
  start <- function(problem) log((problem$data[1, ] + 0.5) / (problem$data[2, ] + 0.5)) / 2
  latent_likelihood(
    maker = single$maker, usage = single$usage, title = paste(single$title, "of counts"),
    ratio = single$ratio, sites = function(control) name, read = as_trials,
    site_data = function(fit, data) t(data),
    sampler = latent_sampler(
      name, weighs = TRUE, start = start, sums_latents = function(problem) TRUE
    ),
    mean_response = mean_response,
    compare = function(fit, rows, data, ...) {
      fitted <- mean_response(fit, rows$mean, rows$variance)
      list(fitted = fitted, residuals = ifelse(rowSums(data) > 0, success_share(data) - fitted, 0))
    },
    imitation = function(fit, rows) {
      target <- pmin(pmax(mean_response(fit, rows$mean, rows$variance), 1e-6), 1 - 1e-6)
      imitate_responses(target, stats::quasibinomial(link), 1 / fit$family$trials)
    },
    score_lines = function(small) {
      single$score_lines(list(family = list(classes = c("", "success"))))
    },
    as_data = function(fit, y) as_trials(y, NROW(y))$data,
    observed = function(fit, y) if (NCOL(y) == 2) success_share(as.matrix(y)) else y,
    measures = function(rows) {
      list(
        log_loss = mean_measure(-rows$log_density, rows),
        deviance = mean_measure(trial_deviances(rows$data, rows$fitted), rows)
      )
    },
    draw_predictions = function(rows, ...) {
      draw_measurements(replace(rows, "data", list(success_share(rows$data))), ...)
    },
    simulate = function(fit) {
      if (is.null(fit$pointwise$data)) {
        abort("Give the successes and failures in `newdata`, or its trials as `weights`.")
      }
      trials <- rowSums(fit$pointwise$data)
      stats::rbinom(length(fit$residuals), trials, fit$fitted.values) / trials
    },
    deviance = function(fit) {
      sum_over_rows(fit, trial_deviances(fit$pointwise$data, fit$fitted.values))
    },
    caution = trial_dispersion_line
  )
}

#' Each row's proportion of successes
#' @param counts Matrix of successes and failures.
#' @noRd
success_share <- function(counts) counts[, 1] / rowSums(counts)

#' Each row's binomial deviance
#' @param counts Matrix of successes and failures.
#' @param probability Numeric vector.
#' @noRd
trial_deviances <- function(counts, probability) {
  trials <- rowSums(counts)
  # As in glm(), so that a probability which was rounded to 0 or 1 makes no row impossible.
  probability <- pmin(pmax(probability, .Machine$double.eps), 1 - .Machine$double.eps)
  stats::binomial()$dev.resids(counts[, 1] / pmax(trials, 1), probability, trials)
}

#' The `read` of binomial counts
#' @param y Zeros and ones, logicals, a factor or text.
#' @param rows Integer.
#' @param weights Numeric vector, or one number for all the rows.
#' @param family,offset Not used here.
#' @noRd
as_trials <- function(y, rows, weights = 1, family = NULL, offset = 0) {
  counts <- unname(as_predictors(y, "y", dense = TRUE))
  if (ncol(counts) != 2 || nrow(counts) != rows) {
    abort_argument(y, "y", "the successes and the failures of ", counted(rows, "row"))
  }
  check_finite(counts, "y")
  if (any(counts < 0 | counts > 1e12 | abs(counts - round(counts)) > 1e-3)) {
    abort(
      "Binomial counts must be whole numbers from 0 up: two columns of successes and failures, or ",
      "proportions whose `weights` are their numbers of trials."
    )
  }
  counts <- round(counts)
  if (!is.null(family) && any(colSums(weights * counts) == 0)) {
    abort("`y` needs both successes and failures in the rows that are fitted.")
  }
  list(data = counts, is_idle = rowSums(counts) == 0, family = list(trials = mean(rowSums(counts))))
}

#' Counts that vary too much make predictors look more certain than they are
#' @param fit A `slab` fit.
#' @noRd
trial_dispersion_line <- function(fit) {
  trials <- rowSums(fit$pointwise$data)
  probability <- fit$fitted.values
  squares <- (trials * fit$residuals)^2 / pmax(trials * probability * (1 - probability), 0.1)
  overdispersion_line(fit, squares, "a binomial's", "Give each row a random intercept of its own.")
}
