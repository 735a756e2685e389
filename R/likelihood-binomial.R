#' The step likelihood for two classes
#'
#' The class is the sign of the linear predictor, except that each label is wrong with probability
#' `label_noise`. A mislabelled row far from the boundary then costs no more than one near it, which
#' makes the fit robust to such rows. EP converges less often than under the probit and logit links.
#'
#' Only the direction of the coefficients matters to this likelihood, so the size of the prior
#' cannot be learnt. Unless it is given, it is set so that the linear predictor has about unit size.
#'
#' @param label_noise A number from 0 to below 0.5. `NULL` learns it from the data.
#' @return A family object, for [slab()] and [slab_gp()].
#' @examples
#' set.seed(1)
#' x <- matrix(rnorm(200 * 5), nrow = 200)
#' y <- xor(x[, 1] > x[, 2], runif(200) < 0.1)
#' slab(x, y, prior_normal(), binomial_step())
#' @export
binomial_step <- function(label_noise = NULL) {
  if (!is.null(label_noise) && !(is_number(label_noise) && label_noise >= 0 && label_noise < 0.5)) {
    abort_argument(
      label_noise, "label_noise", "NULL (to learn it) or one number from 0 to below 0.5"
    )
  }
  new_family("binomial", "step", label_noise = as.double(label_noise %||% NA))
}

#' The likelihood of two classes under the probit link
#' @noRd
probit_likelihood <- function() {
  sides <- function(signs) rbind(ifelse(signs > 0, 0, -Inf), ifelse(signs > 0, Inf, 0))
  sampler <- latent_sampler("interval", "probit", as_read = sides)
  binomial_likelihood("probit", "Probit", sampler = sampler, noise_variance = function(...) 1)
}

#' The likelihood of two classes under the logit link
#' @noRd
logit_likelihood <- function() {
  sites <- function(control) if (identical(control$logistic, "mackay")) "mackay" else "logit"
  sampler <- latent_sampler("logit", "logit", weighs = TRUE)
  binomial_likelihood(
    "logit", "Logistic", sites = sites, sampler = sampler, ratio = "odds ratio",
    noise_variance = function(...) pi^2 / 3
  )
}

#' The likelihood of two classes whose labels may be flipped
#' @noRd
step_likelihood <- function() {
  flip <- new_hyper("other", function(...) c(1e-4, 0.45), function(...) 0.3, starts = 2^(0:2) / 10)
  binomial_likelihood(
    "step", "Step", "binomial_step", "binomial_step()",
    hypers = list(label_noise = flip), has_scale = FALSE, stand_in = logit_likelihood,
    lacks = c(background = "a prior with a `background`, which needs a sampler")
  )
}

#' What the likelihoods of two classes share
#' @param link,label Strings: its name in the family object, and in prose.
#' @param maker,usage String.
#' @param sites Function of the settings.
#' @param ... Arguments of [latent_likelihood()].
#' @noRd
binomial_likelihood <- function(link, label, maker = "binomial",
                                usage = sprintf("binomial(\"%s\")", link),
                                sites = function(control) link, ...) {
  class_of <- function(fit, second) fit$family$classes[1 + second]
  is_second <- function(fit, y) {
    as.integer(with_levels(y, as.character(fit$family$classes), "y")) - 1
  }
  latent_likelihood(
    maker = maker, usage = usage, title = paste(label, "regression"), ...,
    sites = sites, read = as_classes, information = 1 / 4, draw_predictions = draw_calibration,
    imitation = function(fit, rows) {
      smooth <- if (link == "logit") link else "probit"
      probability <- rows$response %||% exp(log_predictive(fit, rows$mean, rows$variance, 1))
      goal <- imitate_responses(
        pmin(pmax(probability, 1e-6), 1 - 1e-6), stats::quasibinomial(smooth)
      )
      c(goal, list(as = list(link = smooth)))
    },
    score_lines = function(small) {
      formula <- if (link == "logit") {
        "1 / (1 + exp(-score))"
      } else {
        "pnorm(score), which in a spreadsheet is NORMSDIST(score)"
      }
      sprintf("probability of \"%s\" = %s", small$family$classes[2], formula)
    },
    as_counts = function(signs, classes) class_counts(1 + (signs > 0), classes),
    measures = class_measures, strata = identity, recast = as_trials_model,
    as_data = function(fit, y) 2 * is_second(fit, y) - 1,
    mean_response = function(fit, mean, var) exp(pmin(log_predictive(fit, mean, var, 1), 0)),
    # From the log density, which keeps its digits near 0 and 1, and may be a sampler's average.
    compare = function(fit, rows, signs, log_density) {
      miss <- -expm1(pmin(log_density, 0))
      list(fitted = ifelse(signs > 0, exp(pmin(log_density, 0)), miss), residuals = signs * miss)
    },
    observed = is_second,
    classify = function(fit, probability) class_of(fit, probability > 0.5),
    simulate = function(fit) class_of(fit, stats::runif(length(fit$residuals)) < fit$fitted.values),
    describe = function(fit) {
      classes <- fit$family$classes
      sprintf("Models the probability of \"%s\" rather than \"%s\"", classes[2], classes[1])
    }
  )
}

#' A response of two classes, read as by [glm()]
#' @param y Zeros and ones, logicals, a factor or text.
#' @param rows Integer. The number of rows.
#' @param weights Numeric vector, or one number for all the rows.
#' @param family,offset Not used here.
#' @return A list: the `data`, 1 for the second class and -1 for the first, and in `family` the two
#'   `classes` in the type of `y`.
#' @noRd
as_classes <- function(y, rows, weights = 1, family = NULL, offset = 0) {
  if (NCOL(y) > 1 && !inherits(y, "Surv")) {
    abort("`y` must have one class a row or, for slab(), two columns of successes and failures.")
  }
  if (is.data.frame(y)) y <- y[[1]]
  if (is.object(y) && is.numeric(y)) y <- as_row_values(y, "y", rows)
  if (is_text(y)) y <- factor(y)
  codes <- as_row_values(if (is.factor(y)) as.integer(y) else y, "y", rows)
  classes <- sort(unique(codes))
  shown <- unname(drop(y)[match(classes, codes)])
  if (length(classes) > 2 || !any(is.factor(y), all(classes %in% 0:1))) abort_classes(shown)
  if (length(unique(codes[weights > 0])) < 2) {
    abort("`y` has only one class in the rows that are fitted. A classifier needs rows of both.")
  }
  list(data = ifelse(codes == classes[2], 1, -1), family = list(classes = shown))
}

#' Refuse a response that does not have two classes
#' @param classes Vector. The distinct values of a response that is not of two classes.
#' @noRd
abort_classes <- function(classes) {
  if (!is.factor(classes) && length(classes) > 12) {
    abort(
      "`y` has ", length(classes), " different values, so it is a measurement, but this is a ",
      "classifier of two classes. For regression, use gaussian() or poisson()."
    )
  }
  abort(
    "`y` must have two classes, as 0 and 1, logicals or a factor, but has ",
    enumerate(strtrim(encodeString(as.character(classes)), 20), "\""),
    if (length(classes) > 2) {
      ". For more, use multiclass(); or if they have an order, ordered_probit()."
    } else {
      ". Make it a factor."
    }
  )
}

#' Probabilities against how often they came true, in up to ten groups of equal size
#' @param rows List of each row's `data`, `fitted` value and `log_density`.
#' @param name String.
#' @param family List, as a fit holds it.
#' @param ... Graphical parameters.
#' @noRd
draw_calibration <- function(rows, name, family, ...) {
  observed <- rows$data[!is.na(rows$fitted)] > 0
  predicted <- rows$fitted[!is.na(rows$fitted)]
  groups <- max(min(10, length(observed) %/% 10), 2)
  group <- ceiling(rank(predicted, ties.method = "first") * groups / length(observed))
  open_panel(0:1, 0:1)
  graphics::title(
    xlab = paste(name, "probability"), ylab = paste("Share of class", family$classes[2])
  )
  graphics::mtext(
    sprintf("Log loss %.3g", -mean(rows$log_density, na.rm = TRUE)), adj = 1, line = 0.2, cex = 0.8
  )
  graphics::abline(0, 1, lty = 3)
  graphics::points(predicted, observed, pch = "|", cex = 0.6, col = "grey60")
  means <- rowsum(cbind(predicted, observed), group) / tabulate(group)
  draw_points(list(x = means[, 1], y = means[, 2], pch = 19, col = plot_colours[1]), ...)
}

#' How well held-out rows of two classes were predicted
#' @param rows List, from [pooled_rows()].
#' @noRd
class_measures <- function(rows) {
  is_second <- rows$data > 0
  list(
    log_loss = mean_measure(-rows$log_density, rows),
    auc = concordance_measure(cbind(rows$data, rows$data), rows),
    misclassified = mean_measure((rows$fitted > 0.5) != is_second, rows),
    brier = mean_measure((is_second - rows$fitted)^2, rows),
    calibration_gap = mean_measure(is_second - rows$fitted, rows),
    calibration_slope = calibration_slope(is_second, rows)
  )
}

#' The slope of a logistic regression on the predicted log odds, which is 1 if they are calibrated
#' @param is_second Logical vector.
#' @param rows List, from [pooled_rows()].
#' @noRd
calibration_slope <- function(is_second, rows) {
  x <- cbind(1, stats::qlogis(pmin(pmax(rows$fitted, 1e-10), 1 - 1e-10)))
  model <- suppressWarnings(stats::glm.fit(x, is_second, rows$weights, family = stats::binomial()))
  probability <- model$fitted.values
  information <- crossprod(x, x * rows$weights * probability * (1 - probability))
  if (!model$converged || rcond(information) < 1e-10) {
    return(list(estimate = NA_real_, influence = NA_real_ * probability))
  }
  scores <- x * rows$weights * (is_second - probability)
  list(estimate = model$coefficients[[2]], influence = drop(scores %*% solve(information)[, 2]))
}
