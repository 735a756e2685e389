#' Terms: factors, interactions and smooth curves
#'
#' @section Terms that do not depend on their coding:
#' By default each column of a formula is selected alone, so the reference level of a factor and the
#' origin of a variable in an interaction matter. With `prior = prior_spike_slab(groups = "terms")`
#' each term enters or leaves whole, and its prior depends only on the space that it adds to its
#' lower-order terms. The reference level, the contrasts, the origin and units of a variable, and
#' the choice among equivalent bases then change no probability and no prediction.
#'
#' The probability of a main effect is then that of an average effect over the rows. Coefficients
#' are still reported in your coding, so a main effect's can be nonzero through an interaction.
#' Their standard deviations and intervals come from up to 4,000 posterior draws.
#'
#' @section Smooth terms:
#' `s(x)` in a formula is a penalized cubic spline, for any family. It stands for two terms that are
#' selected separately: the slope `x`, and the curve `s(x)` that adds to it. So a fit says whether a
#' variable has no effect, a linear one or a curved one. Beyond the fitted range the curve goes on
#' as a straight line.
#'
#' `s(x, k = 10)` has `k` knots, from 3 to 50, at quantiles of the distinct values. A variable with
#' fewer values gets fewer, and needs at least three. The curve's prior is normal, with the
#' integrated squared second derivative as its penalty. Its scale is that of the slab, so curves
#' have no smoothing parameters of their own. mgcv need not be installed, and its other arguments
#' are refused. A function `s()` of your own is called as usual.
#'
#' @section Seeing the effects:
#' `predict(fit, newdata, type = "terms")` gives each term's part of the linear predictor, less its
#' mean over the fitted rows; a smooth's two parts are one column. `plot(fit, "effects")` draws the
#' effect of each variable, on its own scale and with a pointwise band, from the terms that use that
#' variable alone. Interactions are not drawn. A band includes the uncertainty of the overall mean,
#' as with mgcv's `seWithMean`. Without that it would miss a curve that is too slight to be found.
#'
#' @examples
#' set.seed(1)
#' fit <- slab(
#'   log(Ozone) ~ s(Temp) + s(Wind) + factor(Month), na.omit(airquality),
#'   prior_spike_slab(groups = "terms")
#' )
#' fit
#' plot(fit, "effects")
#' @name slab-terms
#' @concept generalized additive model
#' @concept spline
#' @concept interaction
NULL

formula_operators <- c("+", "-", "*", ":", "/", "^", "(", "%in%")

#' A formula in which each `s(x)` is `x + s(x)`, and `s()` is [curve_basis()]
#' @param formula A formula.
#' @noRd
with_smooths <- function(formula) {
  calls_s <- sum(all.names(formula) == "s") > sum(all.vars(formula, unique = FALSE) == "s")
  if (!calls_s || is_users_function("s", formula)) {
    return(formula)
  }
  expand <- function(code) {
    # A long sum nests to the left, which is walked without recursion.
    summands <- list()
    while (is.call(code) && identical(code[[1]], quote(`+`)) && length(code) == 3) {
      summands <- c(list(code[[3]]), summands)
      code <- code[[2]]
    }
    Reduce(function(a, b) call("+", a, b), lapply(c(list(code), summands), expand_term))
  }
  expand_term <- function(code) {
    name <- if (is.call(code)) sub("^mgcv::", "", deparse1(code[[1]])) else ""
    if (name %in% formula_operators) code[-1] <- lapply(as.list(code)[-1], expand)
    if (name == "s") slope_and_curve(code) else code
  }
  formula[[3]] <- expand(formula[[3]])
  environment(formula) <- list2env(list(s = curve_basis), parent = environment(formula))
  formula
}

#' The two terms that a call of `s()` stands for
#' @param code A call.
#' @noRd
slope_and_curve <- function(code) {
  names <- names(code) %||% character(length(code))
  if (length(code) < 2 || nzchar(names[2]) || any(names[-(1:2)] != "k")) {
    abort(
      "`", deparse1(code), "` in `formula`: s() takes one variable, and `k = ` for the number of ",
      "knots. For a surface, use slab_gp().", class = "slabep_special_term"
    )
  }
  code[[1]] <- quote(s)
  slope <- code[[2]]
  if (is.call(slope) && deparse1(slope[[1]]) %in% formula_operators) slope <- call("I", slope)
  call("(", call("+", slope, code))
}

#' Columns for what a cubic spline adds to a straight line
#'
#' Independent normal coefficients of them give the smoothing spline's prior. They have equal
#' variances, so that standardizing them keeps it.
#'
#' @param x Numeric vector.
#' @param k Integer. The number of knots.
#' @return A matrix of class `slab_curve`, whose attributes make it again for new values.
#' @noRd
curve_basis <- function(x, k = 10) {
  name <- deparse1(substitute(x))
  if (!is_number(k) || !k %in% 3:50) abort_argument(k, "k", "a whole number from 3 to 50")
  if (!is.numeric(x) || NCOL(x) > 1) abort("s(", name, ") needs one numeric variable.")
  seen <- as.vector(x)[is.finite(x)]
  values <- unique(seen)
  if (length(values) < 3) {
    abort("`", name, "` has fewer than three values, so it has no curve. Use it without s().")
  }
  knots <- unname(stats::quantile(values, seq(0, 1, length.out = min(k, length(values)))))
  # A cubic's second derivative is linear between knots, so two Gauss points integrate its square.
  widths <- rep(diff(knots), each = 2)
  points <- rep(knots[-length(knots)], each = 2) + widths * (1 + c(-1, 1) / sqrt(3)) / 2
  step <- widths / 8
  places <- list(x = as.vector(x), below = points - step, at = points, above = points + step)
  spline <- split.data.frame(
    natural_spline(unlist(places, use.names = FALSE), knots), rep(names(places), lengths(places))
  )
  bends <- (spline$below - 2 * spline$at + spline$above) / step^2
  penalty <- svd(bends * sqrt(widths / 2))
  curved <- seq_len(length(knots) - 2)
  mixing <- scale_columns(penalty$v[, curved, drop = FALSE], 1 / penalty$d[curved])
  columns <- spline$x[is.finite(x), , drop = FALSE]
  line <- cbind(1, seen - mean(seen))
  mixing <- mixing - qr.coef(qr(columns), line) %*% qr.coef(qr(line), columns %*% mixing)
  mixing <- mixing %*% equalizing_rotation(crossprod(columns %*% mixing))
  mixing <- mixing / sqrt(mean((columns %*% mixing)^2))
  structure(
    spline$x %*% mixing, knots = knots, mixing = mixing,
    class = c("slab_curve", "matrix")
  )
}

#' The call of a natural cubic spline's columns, with a constant among them
#' @param x The code of a variable, or its values.
#' @param knots Numeric vector.
#' @noRd
spline_call <- function(x, knots) {
  ends <- c(1, length(knots))
  # ns() fails without any known value, so it is given one more.
  bquote(splines::ns(
    c(0, .(x)), knots = .(knots[-ends]), Boundary.knots = .(knots[ends]), intercept = TRUE
  )[-1, , drop = FALSE])
}

#' The values of [spline_call()]. An infinite value counts as missing.
#' @param x The code of a variable, or its values.
#' @param knots Numeric vector.
#' @noRd
natural_spline <- function(x, knots) {
  unname(eval(spline_call(replace(x, !is.finite(x), NA), knots)))
}

#' A rotation after which a Gram matrix has a constant diagonal
#' @param gram Symmetric matrix.
#' @noRd
equalizing_rotation <- function(gram) {
  rotation <- diag(ncol(gram))
  goal <- mean(diag(gram))
  # Each plane rotation brings one more column to the mean.
  for (step in seq_len(ncol(gram) - 1)) {
    now <- crossprod(rotation, gram %*% rotation)
    pair <- c(which.max(diag(now)), which.min(diag(now)))
    excess <- diag(now)[pair] - goal
    if (excess[1] <= 1e-10 * goal) break
    cross <- now[pair[1], pair[2]]
    angle <- atan2(cross + sqrt(cross^2 - prod(excess)), -excess[2])
    turn <- rbind(c(cos(angle), -sin(angle)), c(sin(angle), cos(angle)))
    rotation[, pair] <- rotation[, pair] %*% turn
  }
  rotation
}

# New rows get the curve from base R alone, so a saved fit needs nothing of this file.
#' @importFrom stats makepredictcall
#' @export
makepredictcall.slab_curve <- function(var, call) {
  mixing <- attr(var, "mixing")
  bquote(.(spline_call(call[[2]], attr(var, "knots"))) %*% matrix(.(c(mixing)), .(nrow(mixing))))
}

#' Which of a model frame's terms hold a curve from [curve_basis()]
#' @param frame A model frame, with all its rows.
#' @noRd
smooth_terms <- function(frame) {
  factors <- attr(attr(frame, "terms"), "factors")
  is_curve <- vapply(frame, inherits, TRUE, "slab_curve")[seq_len(NROW(factors))]
  if (length(factors) == 0) logical() else unname(colSums(factors[is_curve, , drop = FALSE]) > 0)
}

#' The slope of each smooth that is a main effect, by the name of its curve
#' @param fit A `slab` fit.
#' @noRd
smooth_slopes <- function(fit) {
  curves <- Filter(function(term) identical(str2lang(term)[[1]], quote(s)), fit$coding$smooths)
  vapply(
    curves, function(term) deparse1(slope_and_curve(str2lang(term))[[2]][[2]], backtick = TRUE), ""
  )
}

#' What a fit says of its smooths, in a line, or `NULL`
#' @param fit A `slab` fit.
#' @noRd
smooth_line <- function(fit) {
  slopes <- smooth_slopes(fit)
  if (length(slopes) == 0 || !has_spike(fit$prior)) {
    return(NULL)
  }
  # A term counts only if the data, and not just the prior, speak for it.
  is_found <- function(terms) {
    place <- match(terms, fit$coding$term_of)
    (pip(fit)[place] > 0.5 & !(inclusion_bf(fit)[place] < policy$listed_bf) %in% TRUE) %in% TRUE
  }
  shape <- ifelse(is_found(names(slopes)), 1, ifelse(is_found(slopes), 2, 3))
  shape <- factor(shape, 1:3, c("curved", "linear", "no clear effect"))
  found <- split(as_typed(unname(slopes)), shape, drop = TRUE)
  paste0(
    "Smooth terms: ",
    paste0(names(found), " for ", vapply(found, enumerate, "", most = 8), collapse = "; ")
  )
}

#' The predictors' names for tables and plots, in which a curve's columns all have that of its term
#' @param names Character vector, one a column.
#' @param coding A fit's `coding`, or `NULL`.
#' @noRd
shown_names <- function(names, coding) {
  in_curve <- which(coding$term_of %in% coding$smooths)
  replace(names, in_curve, coding$term_of[in_curve])
}

#' A table with one row for each curve, whose columns mean nothing alone
#' @param table Data frame with a column `predictor`.
#' @param names Character vector, one a column.
#' @param coding A fit's `coding`, or `NULL`.
#' @param shared Character vector. Its columns that describe the curve as a whole.
#' @noRd
with_whole_curves <- function(table, names, coding, shared = colnames(table)) {
  if (length(coding$smooths) == 0) {
    return(table)
  }
  table$predictor <- shown_names(names, coding)[match(table$predictor, names)]
  in_curve <- table$predictor %in% coding$smooths
  table[in_curve, setdiff(colnames(table), c("predictor", shared))] <- NA
  `rownames<-`(table[!in_curve | !duplicated(table$predictor), ], NULL)
}
