#' The effect of a treatment, adjusted for confounding
#'
#' `treatment` in [slab()] names columns or terms, continuous or binary, whose effect is wanted
#' among many controls. `keep` does not serve for that. A confounder's effect on the response can be
#' mimicked by the treatment, so a sparse prior drops it, and the treatment's interval misses the
#' truth.
#'
#' @section The method:
#' It is the double selection of Belloni, Chernozhukov and Hansen (2014), with posteriors in place
#' of lassos. A linear spike-and-slab regression first predicts each column of the treatment from
#' the controls. Those with a probability over 0.25 and an [inclusion_bf()] over 3 are possible
#' confounders. If the rest still explain over 0.3 of the treatment's residual variance, more are
#' taken until they explain under 0.1. The response is then fitted with a flat prior on the
#' treatment and on those controls, and with `prior` on the others. A formula's interactions with
#' the treatment are never confounders. These thresholds were chosen on simulated designs.
#'
#' @section Assumptions:
#' * Every confounder is among the predictors, and no predictor is caused by the treatment or by the
#'   response. The data cannot check this.
#' * The controls act about linearly, on the treatment and on the response's link. Under a link
#'   other than the identity or the log, the effect is conditional on the controls.
#' * The confounders are few, or else the rows are enough to adjust for all of them. Many that are
#'   each too weak to detect can still bias the effect, and its interval then covers less often than
#'   it says.
#'
#' A warning of class `slabep_confounded` says if more controls predict the treatment than can be
#' adjusted for, or if they leave it under 5% of its variance.
#'
#' @section Reading a fit:
#' `print()` leads with the effect, and [confint()][confint.slab] gives its interval.
#' `fit$treatment` has the positions of its `columns` and of the `confounders`; the share of its
#' variance that is its own (`own_share`); and the variance that the other controls explain, over
#' that (`unadjusted`). The confounders have a probability of 1 because they are kept, which is no
#' evidence that they affect the response.
#'
#' @references Belloni, A., Chernozhukov, V. and Hansen, C. (2014). Inference on treatment effects
#'   after selection among high-dimensional controls. *The Review of Economic Studies*, 81, 608-650.
#' @examples
#' set.seed(1)
#' x <- matrix(rnorm(100 * 50), nrow = 100)
#' dose <- rowSums(x[, 1:5]) + rnorm(100, sd = 0.7)
#' y <- 0.25 * rowSums(x[, 1:5]) + rnorm(100) # The dose has no effect
#' confint(slab(cbind(dose, x), y, keep = "dose"), "dose")
#' slab(cbind(dose, x), y, treatment = "dose")
#' @name slab-treatment
#' @concept confounding
#' @concept causal effect
NULL

#' The columns of a treatment
#' @param treatment As `keep`, or `NULL`.
#' @param x A numeric matrix with one row a sample and one column a predictor, a data frame of
#'   numeric columns, or any matrix of the package Matrix.
#' @param term_of Character, or `NULL`. Each column's term.
#' @noRd
treatment_columns <- function(treatment, x, term_of, likelihood) {
  if (!is.null(treatment)) check_supported(likelihood, "treatment")
  as_columns(kept_columns(treatment, x, term_of), "treatment", x)
}

#' Fit rows, with a flat prior for a treatment and for the controls that predict it
#' @param fit_rows Function, as [fit_complete_rows()].
#' @param rows List.
#' @param keep Integer vector.
#' @param model List, from [check_model()], as [fit_gaussian()] takes it.
#' @param treatment Integer vector. Its columns.
#' @param term_of Character, or `NULL`.
#' @noRd
fit_treated <- function(fit_rows, rows, keep, model, treatment, term_of) {
  x <- controls_to_screen(rows, model)
  weights <- rows$weights %||% rep(1, nrow(x))
  check_size(sum(weights > 0), 1 + length(treatment))
  x <- x[weights > 0, , drop = FALSE]
  weights <- weights[weights > 0] / mean(weights[weights > 0])
  keep <- setdiff(keep, treatment)
  controls <- setdiff(seq_len(ncol(x)), c(treatment, with_treatment(term_of, treatment)))
  # Flat priors on more columns than this would leave too few rows, or bias a link's coefficients.
  room <- max(floor(0.6 * model$likelihood$information * nrow(x)) - length(c(keep, treatment)), 0)
  found <- lapply(treatment, function(column) {
    find_confounders(
      x[, controls, drop = FALSE], x[, column], weights, which(controls %in% keep),
      room %/% length(treatment), model$control
    )
  })
  confounders <- whole_groups_of(
    controls[unique(unlist(lapply(found, `[[`, "index")))], model$prior, x
  )
  confounders <- setdiff(confounders, c(keep, treatment))
  overlap <- residual_variation(x, treatment, c(keep, confounders), weights)
  independent <- independent_columns(x, c(treatment, keep, confounders))
  confounders <- intersect(confounders, independent)
  fit <- fit_rows(rows, c(treatment, keep, confounders), model)
  fit$treatment <- list(
    columns = treatment, confounders = confounders, own_share = overlap,
    unadjusted = max(pluck(found, "unadjusted"))
  )
  for (caution in treatment_cautions(fit)) warn(caution, class = "slabep_confounded")
  fit
}

#' The predictors as the likelihood sees them, with any missing value at its conditional mean
#' @param rows List.
#' @param model List, from [check_model()], as [fit_gaussian()] takes it.
#' @noRd
controls_to_screen <- function(rows, model) {
  x <- rows$x
  if (model$imputes && anyNA(x)) {
    x <- as.matrix(check_finite(x, is_bad = is.infinite))
    x <- impute_rows(new_imputer(x, model$control), x)$x
  }
  strata <- rows$random[[strata_term]]$labels
  if (is.null(strata) || anyNA(strata)) {
    return(check_finite(x))
  }
  within_strata(x, cbind(stratum = as.integer(strata)), rows$weights %||% rep(1, nrow(x)))
}

#' The columns of a formula's interactions with the treatment, which follow from it
#' @param term_of Character, or `NULL`.
#' @param treatment Integer vector.
#' @noRd
with_treatment <- function(term_of, treatment) {
  parts <- strsplit(as.character(term_of), ":", fixed = TRUE)
  which(vapply(parts, function(variables) any(variables %in% term_of[treatment]), TRUE))
}

#' Some columns with all the others of their groups
#' @param columns Integer vector.
#' @param prior A prior object, such as [prior_spike_slab()].
#' @param x A numeric matrix with one row a sample and one column a predictor, a data frame of
#'   numeric columns, or any matrix of the package Matrix.
#' @noRd
whole_groups_of <- function(columns, prior, x) {
  labels <- if (is.null(prior$groups)) seq_len(ncol(x)) else group_labels(prior, predictor_names(x))
  union(columns, which(labels %in% labels[columns]))
}

#' The controls that predict one column of a treatment
#'
#' Those for which there is evidence come first. Where many predict it a little, more are taken
#' until the rest can explain little of it.
#'
#' @param x Matrix. The controls.
#' @param treatment,weights Numeric vectors.
#' @param keep Names, positions or a logical vector.
#' @param room Integer. The most that may be taken.
#' @param control Settings, from [slab_control()].
#' @return A list of their `index`, and the posterior mean of the variance that the rest explain,
#'   over that which nothing does (`unadjusted`).
#' @noRd
find_confounders <- function(x, treatment, weights, keep, room, control) {
  none <- list(index = integer(), unadjusted = 0)
  if (!any(column_sizes(x, TRUE)$size[setdiff(seq_len(ncol(x)), keep)] > 0)) {
    return(none)
  }
  control <- auxiliary_control(
    control, error = max(control$error, policy$prediction_error), is_discarded = TRUE, draws = NULL,
    temperatures = NULL, hyperprior = "default"
  )
  model <- list(
    prior = prior_spike_slab(), method = "auto", control = control, weighs = "", intercept = TRUE,
    standardize = TRUE
  )
  model <- with_family(model, check_family(stats::gaussian()), NA)
  fit <- silently(fit_gaussian(
    x, treatment, if (any(weights != 1)) weights, NULL, independent_columns(x, keep), model
  ))
  if (fit$method == "none") {
    return(none)
  }
  used <- fit$scaling$used
  squares <- (fit$coefficients^2 + coefficient_sds(fit)^2)[used_positions(fit$scaling)]
  shares <- unname(squares * fit$scaling$x_sd^2 / noise_of(fit))
  has_evidence <- fit$inclusion[used] > 0.25 &
    (inclusion_bf(fit)[used] > policy$listed_bf) %in% TRUE
  ranked <- order(!has_evidence, -shares)
  left <- c(rev(cumsum(rev(shares[ranked]))), 0)
  is_dense <- left[sum(has_evidence) + 1] > policy$unadjusted_share
  count <- min(if (is_dense) sum(left > policy$unadjusted_share / 3) else sum(has_evidence), room)
  list(index = used[ranked[seq_len(count)]], unadjusted = left[count + 1])
}

#' The least share of a treatment's variance that some controls leave, allowing for their number
#' @param x Matrix.
#' @param treatment,controls Integer vectors.
#' @param weights Numeric vector.
#' @noRd
residual_variation <- function(x, treatment, controls, weights) {
  variances <- function(columns) {
    fitted <- stats::lm.wfit(
      cbind(1, as.matrix(x[, columns, drop = FALSE])), as.matrix(x[, treatment, drop = FALSE]),
      weights
    )
    colSums(weights * as.matrix(fitted$residuals)^2) / max(fitted$df.residual, 1)
  }
  min(variances(controls) / pmax(variances(integer()), 1e-300), 1)
}

#' What may make a treatment's interval mislead, as sentences
#' @param fit A `slab` fit.
#' @noRd
treatment_cautions <- function(fit) {
  c(
    if (isTRUE(fit$treatment$own_share < 0.05)) {
      sprintf(paste(
        "Caution: the controls leave the treatment only %.1f%% of its variance, so it has almost",
        "no variation of its own, and its effect rests on the model being linear."
      ), 100 * fit$treatment$own_share)
    },
    if (isTRUE(fit$treatment$unadjusted > policy$unadjusted_share)) {
      paste(
        "Caution: more controls predict the treatment than these rows can adjust for, so its",
        "effect may still be confounded."
      )
    }
  )
}

#' The printed lines on a treatment's effect, or `NULL`
#' @param fit A `slab` fit.
#' @noRd
treatment_lines <- function(fit) {
  if (is.null(fit$treatment)) {
    return(NULL)
  }
  names <- fit$scaling$names
  place <- fit$scaling$intercept + fit$treatment$columns
  values <- stats::coef(fit)[place] + outer(
    coefficient_sds(fit)[place], stats::qnorm(c(0.5, 0.025, 0.975))
  )
  ratio <- likelihood_of(fit)$ratio
  interval <- function(values) {
    sprintf("%.3g (95%% interval %.3g to %.3g)", values[, 1], values[, 2], values[, 3])
  }
  confounders <- names[fit$treatment$confounders]
  c(
    paste0(
      "Effect of ", names[fit$treatment$columns], ": ", interval(values),
      if (!is.null(ratio)) paste0("; ", ratio, " ", interval(exp(values)))
    ),
    if (length(confounders) == 0) {
      "No control was found to predict the treatment."
    } else {
      paste0(
        "Adjusted for ", counted(length(confounders), "possible confounder"), ": ",
        enumerate(confounders, most = 10)
      )
    },
    treatment_cautions(fit)
  )
}

#' The names of the columns of `keep` that are well predicted by columns which a fit leaves out
#' @param fit A `slab` fit.
#' @param x Matrix.
#' @noRd
confounded_columns <- function(fit, x) {
  keep <- fit$scaling$flat$keep
  dropped <- fit$scaling$used[(fit$inclusion[fit$scaling$used] %||% 1) < 0.5]
  # Dozens of kept columns are adjustments, and not effects that someone wants to read.
  if (!length(keep) %in% 1:20 || length(dropped) == 0 || anyNA(x)) {
    return(NULL)
  }
  kept <- as.matrix(x[, keep, drop = FALSE])
  sds <- column_sizes(x, TRUE)$size[dropped]
  is_predicted <- vapply(seq_along(keep), FUN.VALUE = TRUE, function(k) {
    others <- qr(cbind(1, kept[, -k]))
    column <- qr.resid(others, kept[, k])
    scores <- abs(product(x, matrix(column), cross = TRUE)[dropped]) / pmax(sds, 1e-300)
    closest <- dropped[utils::head(order(-scores), 3 * most_neighbours)]
    candidates <- qr.resid(others, as.matrix(x[, closest, drop = FALSE]))
    isTRUE(forward_regression(column, candidates, 2 * log(length(dropped)) + 4)$share > 0.2)
  })
  if (any(is_predicted)) fit$scaling$names[keep[is_predicted]]
}

#' The caution of a printed fit on kept columns that may be confounded, or `NULL`
#' @param fit A `slab` fit.
#' @noRd
confounding_line <- function(fit) {
  if (!is.null(fit$confounded)) {
    paste0(
      "Caution: predictors that the fit leaves out predict ", enumerate(fit$confounded),
      " well, and may confound its effect. To estimate that, name it in `treatment`, not `keep`."
    )
  }
}
