#' @rdname slab-families
#' @export
ordered_probit <- function(cuts = NULL) {
  are_valid <- is.numeric(cuts) && all(is.finite(cuts)) && isTRUE(cuts[1] == 0)
  if (!is.null(cuts) && (!are_valid || is.unsorted(cuts, strictly = TRUE))) {
    abort_argument(cuts, "cuts", "NULL (to learn them) or increasing numbers that start at 0")
  }
  new_family("ordered", "probit", cuts = if (!is.null(cuts)) as.double(cuts))
}

#' The probit likelihood of ordered classes
#' @noRd
ordered_likelihood <- function() {
  class_of <- function(fit, number) ordered(fit$family$classes[number], fit$family$classes)
  class_number <- function(fit, latent) 1 + findInterval(latent, fit$cuts, left.open = TRUE)
  latent_likelihood(
    maker = "ordered_probit", usage = "ordered_probit()", title = "Ordered probit regression",
    sites = function(control) "interval", read = as_grades, sampler = latent_sampler("interval"),
    site_data = function(fit, data) c(-Inf, fit$cuts, Inf)[rbind(data, data + 1)],
    information = 1 / 2, strata = identity, noise_variance = function(...) 1,
    score_lines = function(small) {
      sprintf(
        "probability of a class above \"%s\" = pnorm((score - %.4g) / %.4g)",
        utils::head(small$family$classes, -1), small$cuts, sqrt(1 + small$variance)
      )
    },
    on_classes = function(fit, rows, classes) {
      numbers <- stats::approx(match(fit$family$classes, classes), xout = rows$fitted, rule = 2)
      replace(rows, "fitted", numbers["y"])
    },
    as_data = function(fit, y) match(as.character(y), fit$family$classes),
    measures = function(rows) {
      list(
        log_loss = mean_measure(-rows$log_density, rows),
        concordance = concordance_measure(cbind(rows$data, rows$data), rows),
        absolute_error = mean_measure(abs(rows$data - rows$fitted), rows)
      )
    },
    mean_response = function(fit, mean, var) {
      1 + rowSums(stats::pnorm(outer(mean, fit$cuts, `-`) / sqrt(1 + var)))
    },
    response = grade_probabilities,
    classify = function(fit, probabilities) class_of(fit, max.col(probabilities, "first")),
    quantile = function(fit, p, mean, var) class_number(fit, stats::qnorm(p, mean, sqrt(1 + var))),
    observed = function(fit, y) as.integer(with_levels(y, fit$family$classes, "y")),
    simulate = function(fit) {
      class_of(fit, class_number(fit, stats::rnorm(length(fit$residuals), fit$linear.predictors)))
    },
    describe = function(fit) {
      paste0(
        "Classes ", paste(fit$family$classes, collapse = " < "), ", cut at ",
        toString(signif(fit$cuts, 3))
      )
    }
  )
}

#' The `read` of ordered classes
#' @param y Zeros and ones, logicals, a factor or text.
#' @param rows Integer.
#' @param weights Numeric vector, or one number for all the rows.
#' @param family Not used here.
#' @param offset Numbers.
#' @return As [as_classes()], with the class numbers as `data`, and `cuts` to start from.
#' @noRd
as_grades <- function(y, rows, weights, family, offset) {
  if (is.data.frame(y) && length(y) == 1) y <- y[[1]]
  numbers <- if (is_numeric_like(y) && !inherits(y, "Surv")) as_row_values(y, "y", rows)
  if (!is.factor(y) && (is.null(numbers) || any(numbers != round(numbers)))) {
    abort_response(y, "an ordered factor, or whole numbers")
  }
  if (!is.ordered(y) && nlevels(y) > 2) {
    warn("`y` is a factor without an order, so its levels are taken as ", enumerate(levels(y)), ".")
  }
  report_empty_grades(numbers %||% y)
  y <- factor(numbers %||% y)
  data <- as_row_values(as.integer(y), "y", rows)
  shares <- drop(sums_into(weights, data, nlevels(y)))
  check_grades(shares, family$cuts)
  quantiles <- stats::qnorm(cumsum(shares) / sum(shares))[-nlevels(y)]
  list(
    data = data, family = list(classes = levels(y)),
    cuts = family$cuts %||% (quantiles - quantiles[1]), learns_cuts = is.null(family$cuts)
  )
}

#' Say which ordered classes have no rows
#' @param y A factor, or whole numbers.
#' @noRd
report_empty_grades <- function(y) {
  empty <- setdiff(levels(y) %||% sort(y[y < max(y)] + 1), y)
  if (length(empty) > 0) {
    inform(
      "No row is in class ", enumerate(empty, "\""), ", which is left out. Class numbers, as in ",
      "fitted values and intervals, count only the classes that have rows.",
      class = "slabep_empty"
    )
  }
}

#' Refuse too few ordered classes, or the wrong number of cuts
#' @param counts Numeric vector. The weight of each class.
#' @param cuts Numbers or `NULL`.
#' @noRd
check_grades <- function(counts, cuts) {
  if (length(counts) < 2 || any(counts == 0)) {
    abort("`y` needs two or more classes, each with a row whose weight is not zero.")
  }
  if (length(counts) > 100) {
    abort("`y` has ", length(counts), " classes; 100 are allowed. Use gaussian() or poisson().")
  }
  if (!is.null(cuts) && length(cuts) != length(counts) - 1) {
    abort("`y` has ", length(counts), " classes but `cuts` has ", counted(length(cuts), "cut"), ".")
  }
}

#' Each class's probability, rows by classes
#' @param fit A fit.
#' @param rows List of the linear predictor's `mean` and `variance`, and any mean `response`.
#' @param request List, from [prediction_request()].
#' @noRd
grade_probabilities <- function(fit, rows, request) {
  if (request$interval != "none" || request$se_fit) {
    abort("The classes' probabilities have no `interval` or `se.fit`. Use `type = \"link\"`.")
  }
  classes <- fit$family$classes
  probabilities <- vapply(seq_along(classes), FUN.VALUE = rows$mean, function(class) {
    exp(log_predictive(fit, rows$mean, rows$variance, class))
  })
  matrix(probabilities, ncol = length(classes), dimnames = list(names(rows$mean), classes))
}
