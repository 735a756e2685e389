#' Several classes without an order
#'
#' A family for [slab()], which `family = "multinomial"` also names. Each class has a linear
#' predictor, its score, and its probability is proportional to the exponential of that. A predictor
#' is in the model for all the classes or for none, so [pip()] has one value for each. `y` is a
#' factor, text or whole numbers. Levels without any row are left out, with a message.
#'
#' No class is the reference, so the order of the levels does not matter. Each predictor's
#' coefficients sum to zero. The difference between two of them is its effect on the log odds of
#' those classes, and has the prior variance `slab_var`. With two classes that is the model of
#' `binomial("logit")`.
#'
#' @section Reading a fit:
#' * `coef()` is a matrix, predictors by classes. `confint()`, `vcov()` and [draws()] take the
#'   classes in turn, with names such as `"blood:gene7"`, and `tidy()` has the class in `y.level`.
#' * [predict()][predict.slab] gives the scores, rows by classes; `type = "response"` gives the
#'   probabilities, and `type = "class"` the likeliest. A confidence interval is an array, whose
#'   third side is `fit`, `lwr` and `upr`. For probabilities it needs `newdata`.
#' * Leave-one-out values reweight the draws. Where the classes can be separated that fails for the
#'   rows near a boundary, and says so: use [slab_cv()]. There is no [log_evidence()].
#'
#' @section The method and its limits:
#' A sampler does all the work, under `method = "auto"` or `"gibbs"`, and its `error` is Monte Carlo
#' error alone. It would be slow among thousands of small effects. So the hyperprior of `inclusion`,
#' otherwise as in [slab()], ends where as many predictors are expected as there are rows. For a
#' denser model, give `inclusion` or use [prior_normal()].
#'
#' Where a few of very many predictors separate the classes perfectly, the posterior takes any
#' boundary that does so as good. A lasso prefers a wide margin, and can predict much better.
#'
#' It takes [prior_spike_slab()] without `groups`, or [prior_normal()]; `keep`; and `weights` that
#' count rows. It refuses offsets, random terms and `missing = "impute"`.
#'
#' @return A family object.
#' @examples
#' set.seed(1)
#' fit <- slab(Species ~ ., iris, family = multiclass())
#' fit
#' round(predict(fit, iris[c(1, 71, 120), ], type = "response"), 2)
#' @export
multiclass <- function() new_family("multinomial", "logit")

multiclass_likelihood <- function() {
  class_of <- function(fit, number) fit$family$classes[number]
  class_number <- function(fit, y) match(as.character(y), as.character(fit$family$classes))
  own <- latent_likelihood(
    maker = "multiclass", usage = "multiclass()", title = "Multinomial regression",
    sites = function(control) NULL, read = as_many_classes, moments = class_rows,
    mean_response = function(fit, mean, var) softmax(mean), observed = NULL, as_data = class_number,
    compare = function(fit, rows, data, ...) {
      list(fitted = rows$response, residuals = (col(rows$response) == data) - rows$response)
    },
    classify = function(fit, chances) class_of(fit, max.col(chances, "first")),
    simulate = function(fit) class_of(fit, draw_classes(fit$fitted.values)),
    on_classes = function(fit, rows, classes) {
      scores <- c("link", "variance", "score")
      rows[scores] <- lapply(rows[scores], widened, classes, NA)
      replace(rows, "fitted", list(widened(rows$fitted, classes, 0)))
    },
    deviance = function(fit) -2 * sum_over_rows(fit, fit$pointwise$own),
    strata = identity, measures = many_class_measures, draw_predictions = draw_class_chances,
    imitation = function(fit, rows) {
      c(imitate_responses(rows$response, NULL), list(fitter = fit_chances))
    },
    score_lines = function(small) "probability of a class = exp(its score) / sum of exp(score)",
    describe = function(fit) paste("Classes", enumerate(fit$family$classes, "\"", 8))
  )
  own[c("check", "fit_rows", "predict", "left_out", "density")] <- list(
    check_multiclass_model, fit_multiclass, predict_classes, classes_left_out,
    function(fit, rows, data, weights) log(own_chances(rows$response, data))
  )
  own
}

#' @inheritParams check_latent_model
#' @noRd
check_multiclass_model <- function(model, noise_var) {
  control <- model$control
  refuse_for_classes(c(
    "this prior. Use prior_spike_slab() or prior_normal()" =
      !model$prior$family %in% c("spike_slab", "normal"),
    "`groups`" = !is.null(model$prior$groups),
    "this `method`. Use \"auto\" or \"gibbs\"" = !model$method %in% c("auto", "gibbs"),
    "`noise_var`" = !is.na(noise_var), "`temperatures`" = length(control$temperatures) > 1,
    "`hyperprior = \"centred\"`" = control$hyperprior == "centred"
  ))
  numeric()
}

#' @param is_asked Logical vector, named by what is not offered.
#' @noRd
refuse_for_classes <- function(is_asked) {
  if (any(is_asked)) {
    abort(
      "multiclass() does not take ", names(which(is_asked))[1], ".", class = "slabep_not_offered"
    )
  }
}

#' @inheritParams as_classes
#' @return As [as_classes()], with the class numbers as `data`.
#' @noRd
as_many_classes <- function(y, rows, counted = TRUE, family = NULL, offset = 0) {
  if (is.data.frame(y) && length(y) == 1) y <- y[[1]]
  if (NCOL(y) > 1) {
    abort(
      "multiclass() needs one class a row, and `y` has ", ncol(y), " columns. For a table of ",
      "counts, make a row of each cell and give the counts as `weights`."
    )
  }
  if (!is_text(y)) {
    numbers <- as_row_values(y, "y", rows)
    if (any(numbers != round(numbers))) abort_response(y, "a factor, text or whole numbers")
    y <- numbers
  }
  empty <- setdiff(levels(y), y)
  y <- factor(y)
  data <- as_row_values(as.integer(y), "y", rows)
  counts <- stats::setNames(tabulate(data[counted], nlevels(y)), levels(y))
  if (sum(counts > 0) < 2) {
    abort("`y` has only one class in the rows that are fitted. A classifier needs two or more.")
  }
  if (nlevels(y) > 100) {
    abort("`y` has ", nlevels(y), " classes; 100 are allowed. For measurements, use gaussian().")
  }
  report_rare_classes(empty, counts)
  list(data = data, family = list(
    classes = factor(levels(y), levels(y), ordered = is.ordered(y))
  ))
}

#' @param empty Character. The levels that no row has.
#' @param counts Named integers. The rows that count in each of the others.
#' @noRd
report_rare_classes <- function(empty, counts) {
  if (length(empty) > 0) {
    inform(
      "No row is in class ", enumerate(empty, "\""), ", which is left out.", class = "slabep_empty"
    )
  }
  if (any(counts <= 1)) {
    inform(
      "At most one row is fitted in class ", enumerate(names(which(counts <= 1)), "\""),
      ", so the prior says most of what the fit knows of it.", class = "slabep_rare_class"
    )
  }
}

#' Scores as probabilities
#' @param scores Matrix, rows by classes.
#' @noRd
softmax <- function(scores) exp(scores - log_row_sums(scores))

#' Each row's probability of its own class
#' @param chances Matrix, rows by classes.
#' @param data Integer vector.
#' @noRd
own_chances <- function(chances, data) pmax(chances[cbind(seq_along(data), data)], 1e-300)

#' The number of a random class for each row
#' @inheritParams own_chances
#' @noRd
draw_classes <- function(chances) {
  max.col(log(chances) - log(stats::rexp(length(chances))), "first")
}

#' A matrix with a column for each of some classes, of which it had only some
#' @param values Matrix.
#' @param classes Vector.
#' @param absent The value for the others.
#' @noRd
widened <- function(values, classes, absent) {
  place <- match(as.character(classes), colnames(values), ncol(values) + 1)
  `colnames<-`(cbind(values, rep(absent, nrow(values)))[, place, drop = FALSE], classes)
}

#' @inheritParams number_measures
#' @noRd
many_class_measures <- function(rows) {
  list(
    log_loss = mean_measure(-rows$log_density, rows),
    misclassified = mean_measure(max.col(rows$fitted, "first") != rows$data, rows),
    brier = mean_measure(rowSums(((col(rows$fitted) == rows$data) - rows$fitted)^2), rows)
  )
}

#' Each row's probability of its own class, class by class
#' @inheritParams draw_measurements
#' @noRd
draw_class_chances <- function(rows, name, family, ...) {
  classes <- rev(as.character(family$classes))
  before <- open_named_panel(0:1, classes)
  on.exit(graphics::par(before))
  graphics::title(xlab = paste(name, "probability of the true class"))
  graphics::mtext(
    sprintf("Log loss %.3g. Crosses: wrong class", -mean(rows$log_density, na.rm = TRUE)),
    adj = 1, line = 0.2, cex = 0.8
  )
  place <- stats::ave(rows$data, rows$data, FUN = function(own) stats::ppoints(length(own)))
  is_wrong <- max.col(rows$fitted, "first") != rows$data
  draw_points(list(
    x = own_chances(rows$fitted, rows$data), y = length(classes) + 0.75 - rows$data + place / 2,
    pch = 1 + 3 * is_wrong, col = plot_colours[1 + is_wrong]
  ), ...)
}

#' Multinomial regression on probabilities, by Newton's method, as [fit_scores()] gives it
#' @param x Matrix.
#' @param target Matrix, rows by classes.
#' @param weights Numeric vector.
#' @param ... Ignored.
#' @noRd
fit_chances <- function(x, target, weights, ...) {
  factors <- qr(x)
  basis <- qr.Q(factors)[, seq_len(factors$rank), drop = FALSE]
  deviance <- function(scores) {
    2 * sum(weights * target * (log(target + 1e-300) - scores + log_row_sums(scores)))
  }
  scores <- 0 * target
  for (step in seq_len(50 * (factors$rank > 0))) {
    chances <- softmax(scores)
    shares <- do.call(cbind, lapply(seq_len(ncol(target)), function(k) basis * chances[, k]))
    within <- diag(ncol(target)) %x% matrix(1, ncol(basis), ncol(basis))
    curvature <- within *
      crossprod(shares * weights, basis[, rep(seq_len(ncol(basis)), ncol(target))]) -
      crossprod(shares * weights, shares)
    # The probabilities do not depend on the scores' sum, so the curvature needs a small diagonal.
    slope <- c(crossprod(basis, weights * (target - chances)))
    move <- basis %*% matrix(solve(curvature + diag(1e-9, length(slope)), slope), ncol(basis))
    before <- deviance(scores)
    scores <- descend(deviance, scores, move)
    if (before - deviance(scores) < 1e-8 * nrow(x)) break
  }
  chances <- softmax(scores)
  spread <- pmax(chances * (1 - chances), 1e-10)
  list(
    coefficients = qr.coef(factors, scores - rowMeans(scores)), deviance = max(deviance(scores), 0),
    weights = weights * spread, residuals = (target - chances) / spread
  )
}
