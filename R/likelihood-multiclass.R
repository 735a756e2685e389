#' Several classes without an order
#'
#' A family for [slab()], which `family = "multinomial"` also names. Each class has a linear
#' predictor, its score, and its probability is proportional to the exponential of that. A predictor
#' is in the model for all the classes or for none, so [pip()] has one value for each. `y` is a
#' factor, text or whole numbers; or a matrix of counts, with a named column for each class. Levels
#' without any row are left out, with a message.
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
#' It takes [prior_spike_slab()] or [prior_normal()]; [slab-options] has the rest. A random term
#' gives each level an effect in each class, and its variance is that of the difference between two
#' of them. Each level costs as much as a predictor that is in the model, so hundreds of levels are
#' slow.
#'
#' @return A family object.
#' @examples
#' set.seed(1)
#' fit <- slab(Species ~ ., iris, family = multiclass())
#' fit
#' round(predict(fit, iris[c(1, 71, 120), ], type = "response"), 2)
#' @export
multiclass <- function() new_family("multinomial", "logit")

#' The multinomial likelihood of several classes
#' @noRd
multiclass_likelihood <- function() {
  class_of <- function(fit, number) fit$family$classes[number]
  class_number <- function(fit, y) {
    classes <- as.character(fit$family$classes)
    if (NCOL(y) > 1) as_class_counts(y, NROW(y), classes) else match(as.character(y), classes)
  }
  latent_likelihood(
    maker = "multiclass", usage = "multiclass()", title = "Multinomial regression",
    sites = function(control) NULL, read = as_many_classes, moments = class_rows,
    mean_response = function(fit, mean, var) softmax(mean), observed = NULL, as_data = class_number,
    compare = function(fit, rows, data, ...) {
      list(fitted = rows$response, residuals = class_residuals(rows$response, data))
    },
    classify = function(fit, probabilities) class_of(fit, max.col(probabilities, "first")),
    simulate = function(fit) class_of(fit, draw_classes(fit$fitted.values)),
    on_classes = function(fit, rows, classes) {
      scores <- c("link", "variance", "score")
      rows[scores] <- lapply(rows[scores], widened, classes, NA)
      replace(rows, "fitted", list(widened(rows$fitted, classes, 0)))
    },
    deviance = function(fit) -2 * sum_over_rows(fit, fit$pointwise$own),
    strata = function(data) if (is.matrix(data)) 0 else data,
    measures = many_class_measures, draw_predictions = draw_class_probabilities,
    as_counts = class_counts,
    imitation = function(fit, rows) {
      c(imitate_responses(rows$response, NULL), list(fitter = fit_probabilities))
    },
    score_lines = function(small) "probability of a class = exp(its score) / sum of exp(score)",
    describe = function(fit) paste("Classes", enumerate(fit$family$classes, "\"", 8)),
    check = check_multiclass_model, engine = fit_classes, as_fit = new_class_fit,
    add_rows = add_class_rows, predict = predict_classes, left_out = classes_left_out,
    density = function(fit, rows, data, weights) class_log_density(rows$response, data),
    prepare = function(problem, model) {
      data <- if (is.matrix(problem$data)) t(problem$data) else problem$data
      problem$counts <- (problem$weights %||% 1) * class_counts(data, length(model$family$classes))
      replace(problem, "method", model$method)
    },
    pool = pool_class_draws,
    lacks = c(
      offset = "an offset, since one that all the classes share would change nothing",
      treatment = "a `treatment`. Compare two classes at a time, with binomial()",
      background = "a prior with a `background`. Give a kinship in `random` instead",
      gp = "a Gaussian process. Use slab()"
    )
  )
}

#' Refuse what multiclass() does not offer, and give its hyperparameters
#' @param model List, from [check_model()].
#' @param noise_var Number, or `NA`.
#' @noRd
check_multiclass_model <- function(model, noise_var) {
  control <- model$control
  is_asked <- c(
    "this prior. Use prior_spike_slab() or prior_normal()" =
      !model$prior$family %in% c("spike_slab", "normal"),
    "this `method`. Use \"auto\" or \"gibbs\"" = !model$method %in% c("auto", "gibbs"),
    "`noise_var`" = !is.na(noise_var), "`temperatures`" = length(control$temperatures) > 1,
    "`hyperprior = \"centred\"`" = control$hyperprior == "centred"
  )
  if (any(is_asked)) abort_not_taken(model$likelihood, names(which(is_asked))[1])
  stats::setNames(rep(NA_real_, length(model$likelihood$hypers)), names(model$likelihood$hypers))
}

#' The `read` of several classes, given as labels or as counts
#' @param y Zeros and ones, logicals, a factor or text.
#' @param rows Integer.
#' @param weights Numeric vector, or one number for all the rows.
#' @param family,offset Not used here.
#' @return As [as_classes()], with the class numbers as `data`, or a matrix of counts.
#' @noRd
as_many_classes <- function(y, rows, weights = 1, family = NULL, offset = 0) {
  if (is.data.frame(y) && length(y) == 1) y <- y[[1]]
  is_table <- NCOL(y) > 1 && !inherits(y, "Surv")
  if (!is_table) y <- as_class_labels(y, rows)
  empty <- setdiff(if (!is_table) levels(y), y)
  if (!is_table) y <- factor(y)
  classes <- if (is_table) predictor_names(y, "class") else levels(y)
  if (length(classes) > 100) {
    abort(
      "`y` has ", length(classes), " classes; 100 are allowed. For measurements, use gaussian()."
    )
  }
  data <- if (is_table) {
    as_class_counts(y, rows, classes)
  } else {
    as_row_values(as.integer(y), "y", rows)
  }
  counts <- class_counts(data, length(classes))
  observed <- stats::setNames(colSums(pmax(weights, weights > 0) * counts), classes)
  if (sum(observed > 0) < 2) {
    abort("`y` has only one class in the rows that are fitted. A classifier needs two or more.")
  }
  report_rare_classes(empty, observed)
  list(
    data = data, is_idle = rowSums(counts) == 0,
    family = list(classes = factor(classes, classes, ordered = is.ordered(y)))
  )
}

#' A checked matrix of counts, with its columns in the order of some classes
#' @param y Zeros and ones, logicals, a factor or text.
#' @param rows Integer.
#' @param classes Character.
#' @noRd
as_class_counts <- function(y, rows, classes) {
  counts <- check_finite(as_predictors(y, "y", dense = TRUE), "y")
  if (nrow(counts) != rows || any(counts < 0 | counts > 1e12)) {
    abort_argument(
      y, "y", "counts from 0 up, in ", counted(rows, "row"), " and a column for each class"
    )
  }
  place <- match(classes, predictor_names(counts, "class"))
  if (anyNA(place) || anyDuplicated(place) || length(place) != ncol(counts)) {
    abort("The columns of `y` must name each class once: ", enumerate(classes, "\""), ".")
  }
  unname(counts[, place, drop = FALSE])
}

#' Class numbers as a matrix of counts, or such a matrix as it is
#' @param data Integer vector or matrix.
#' @param classes Integer. How many there are.
#' @noRd
class_counts <- function(data, classes) {
  if (is.matrix(data)) data else outer(data, seq_len(classes), `==`) + 0
}

#' The sum of the log probabilities of each row's observations
#' @param probabilities Matrix, rows by classes.
#' @param data Integer vector or matrix.
#' @noRd
class_log_density <- function(probabilities, data) {
  unname(rowSums(class_counts(data, ncol(probabilities)) * log(pmax(probabilities, 1e-300))))
}

#' Each class's share of a row's observations, less its probability
#' @param probabilities Matrix, rows by classes.
#' @param data Integer vector or matrix.
#' @noRd
class_residuals <- function(probabilities, data) {
  counts <- class_counts(data, ncol(probabilities))
  -(probabilities - counts / pmax(rowSums(counts), 1e-300)) * (rowSums(counts) > 0)
}

#' Say which classes have no rows, or very few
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

#' The number of a random class for each row
#' @param probabilities Matrix, rows by classes.
#' @noRd
draw_classes <- function(probabilities) {
  max.col(log(probabilities) - log(stats::rexp(length(probabilities))), "first")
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

#' How well held-out rows of several classes were predicted
#' @param rows List, from [pooled_rows()].
#' @noRd
many_class_measures <- function(rows) {
  rows <- row_for_each_class(rows)
  measures <- list(
    log_loss = mean_measure(-rows$log_density, rows),
    misclassified = mean_measure(max.col(rows$fitted, "first") != rows$data, rows),
    brier = mean_measure(rowSums(class_residuals(rows$fitted, rows$data)^2), rows)
  )
  lapply(measures, function(measure) {
    replace(measure, "influence", list(drop(rowsum(measure$influence, rows$row))))
  })
}

#' Rows of counts as one weighted row for each class that was seen, with the `row` that it is from
#' @param rows List, from [pooled_rows()].
#' @noRd
row_for_each_class <- function(rows) {
  if (!is.matrix(rows$data)) {
    return(c(rows, list(row = seq_along(rows$data))))
  }
  cells <- which(rows$data > 0 | col(rows$data) == 1, arr.ind = TRUE)
  list(
    row = cells[, 1], data = cells[, 2], fitted = rows$fitted[cells[, 1], , drop = FALSE],
    weights = (rows$weights[cells[, 1]] %||% 1) * rows$data[cells],
    log_density = log(pmax(rows$fitted[cells], 1e-300))
  )
}

#' Each row's probability of its own class, class by class
#' @param rows List of each row's `data`, `fitted` value and `log_density`.
#' @param name String.
#' @param family List, as a fit holds it.
#' @param ... Graphical parameters.
#' @noRd
draw_class_probabilities <- function(rows, name, family, ...) {
  rows <- row_for_each_class(rows)
  classes <- rev(as.character(family$classes))
  before <- open_named_panel(0:1, classes)
  on.exit(graphics::par(before))
  graphics::title(xlab = paste(name, "probability of the true class"))
  graphics::mtext(
    sprintf("Log loss %.3g. Crosses: wrong class", -mean(rows$log_density, na.rm = TRUE)),
    adj = 1, line = 0.2, cex = 0.8
  )
  place <- stats::ave(rows$data, rows$data, FUN = function(members) stats::ppoints(length(members)))
  is_wrong <- max.col(rows$fitted, "first") != rows$data
  draw_points(list(
    x = exp(class_log_density(rows$fitted, rows$data)),
    y = length(classes) + 0.75 - rows$data + place / 2,
    pch = 1 + 3 * is_wrong, col = plot_colours[1 + is_wrong]
  ), ...)
}

#' Multinomial regression on probabilities, by Newton's method, as [fit_scores()] gives it
#' @param x Matrix.
#' @param target Matrix, rows by classes.
#' @param weights Numeric vector.
#' @param ... Ignored.
#' @noRd
fit_probabilities <- function(x, target, weights, ...) {
  factors <- qr(x)
  basis <- qr.Q(factors)[, seq_len(factors$rank), drop = FALSE]
  deviance <- function(scores) {
    2 * sum(weights * target * (log(target + 1e-300) - scores + log_row_sums(scores)))
  }
  scores <- 0 * target
  for (step in seq_len(50 * (factors$rank > 0))) {
    probabilities <- softmax(scores)
    shares <- do.call(cbind, lapply(seq_len(ncol(target)), function(k) basis * probabilities[, k]))
    within <- diag(ncol(target)) %x% matrix(1, ncol(basis), ncol(basis))
    curvature <- within *
      crossprod(shares * weights, basis[, rep(seq_len(ncol(basis)), ncol(target))]) -
      crossprod(shares * weights, shares)
    # The probabilities do not depend on the scores' sum, so the curvature needs a small diagonal.
    slope <- c(crossprod(basis, weights * (target - probabilities)))
    move <- basis %*% matrix(solve(curvature + diag(1e-9, length(slope)), slope), ncol(basis))
    before <- deviance(scores)
    scores <- descend(deviance, scores, move)
    if (before - deviance(scores) < 1e-8 * nrow(x)) break
  }
  probabilities <- softmax(scores)
  spread <- pmax(probabilities * (1 - probabilities), 1e-10)
  list(
    coefficients = qr.coef(factors, scores - rowMeans(scores)), deviance = max(deviance(scores), 0),
    weights = weights * spread, residuals = (target - probabilities) / spread
  )
}

#' A response of one class a row, which is text, a factor or whole numbers
#' @param y The response as it was given.
#' @param rows The rows' description, as for [as_row_values()].
#' @noRd
as_class_labels <- function(y, rows) {
  if (is_text(y)) {
    return(y)
  }
  numbers <- if (!inherits(y, "Surv")) as_row_values(y, "y", rows)
  if (is.null(numbers) || any(numbers != round(numbers))) {
    abort_response(y, "a factor, text, whole numbers or a matrix of counts")
  }
  numbers
}
