# What a fit keeps of its random effects, and how they enter a row's linear predictor.
#
# Given the coefficients b, the independent effects are normal. `fit$random` holds the `terms`; the
# effects' `mean` at the fit's own coefficients; their `loading`, by which that mean follows b; and
# their `precision`. So a row of a known level is one with other predictors and a little more
# variance, and the components of a fit need know nothing of it. A class of multiclass() has the
# `draws` of its effects instead.

#' The posterior of a fit's random effects, given its coefficients
#' @param fit A `slab` fit.
#' @param problem List, from [latent_problem()].
#' @param x Matrix. The rows that were fitted, from which the problem was made.
#' @param control List, from [resolve_control()].
#' @return `fit$random`, or `NULL` without random terms.
#' @noRd
find_effects <- function(fit, problem, x, control) {
  problem <- without_background_term(problem)
  if (length(problem$random) == 0) {
    return(NULL)
  }
  scale <- problem$scaling$y_scale
  hyper <- engine_hyper(fit)
  if (any(problem$origin != 0)) x <- sweep(as.matrix(x), 2, problem$origin)
  problem$offset <- problem$offset +
    (unname(predict_mean(fit, x, control)) - problem$centre) / scale
  problem$flat$columns <- matrix(0, problem$n, 0)
  options <- run_options(control, on_pass = NULL)
  sites <- normal_prior_run(problem, problem$flat$columns, hyper, fit[["cuts"]], control, options)
  if (is.null(sites$mean)) abort_breakdown()
  problem$offset <- problem$offset + (sites$log_exposure %||% 0)
  sites <- lapply(sites[c("site_precision", "site_shift")], utils::tail, problem$n)
  system <- effect_system(problem, sites$site_precision, hyper)
  misfit <- sites$site_shift / sites$site_precision - problem$offset
  columns <- if (fit$scaling$intercept) cbind(1, x) else x
  loading <- -system$response(`dimnames<-`(columns, list(NULL, NULL)))
  list(
    terms = kept_terms(problem), mean = scale * as.vector(system$response(matrix(misfit))),
    loading = if (is.matrix(x)) as.matrix(loading) else loading,
    precision = without_factorization(system$precision) / scale^2
  )
}

#' A problem's random terms, without what only its sampler needs
#' @param problem List, from [latent_problem()].
#' @noRd
kept_terms <- function(problem) {
  lapply(problem$random, function(term) term[names(term) != "rotation"])
}

#' How some rows depend on a fit's random effects
#' @param fit A `slab` fit that has some.
#' @param labels Named list of the rows' labels. A term that it lacks is of new levels.
#' @param rows Integer. The number of rows.
#' @return A list: their `columns`, and for each term the standard deviation of what is `new`.
#' @noRd
effect_rows <- function(fit, labels, rows) {
  terms <- fit$random$terms
  index <- Map(terms, names(terms), f = function(term, name) {
    match_labels(labels[[name]] %||% rep(NA, rows), term$levels)
  })
  new <- Map(
    terms, index, fit$hyperparameters[variance_name(names(terms))],
    f = function(term, level, variance) {
      sqrt(variance * ifelse(is.na(level), 1, term$spare[level] %||% 0))
    }
  )
  list(columns = do.call(cbind, unname(Map(term_columns, terms, index))), new = new)
}

#' The random effects in some rows, rows by sets of coefficients
#' @param labels,rows As in [effect_rows()].
#' @param fit A `slab` fit.
#' @param gaps Matrix, one set a row: the coefficients less the fit's own.
#' @noRd
effect_means <- function(fit, labels, rows, gaps = NULL) {
  if (is.null(fit$random)) {
    return(0)
  }
  effects <- fit$random$mean %||% colMeans(fit$random$draws)
  if (!is.null(gaps)) effects <- effects + fit$random$loading %*% t(gaps)
  drop(as.matrix(effect_rows(fit, labels, rows)$columns %*% effects))
}

#' The variance of the linear predictor of rows that depend on random effects
#' @param fit A `slab` fit.
#' @param x Matrix with the fit's columns, from [as_predictors()].
#' @param effects List, from [effect_rows()].
#' @param control List, from [resolve_control()], or `NULL` outside a fit.
#' @param with_intercept Logical. If not, and `x` is zero, this is that of the effects alone.
#' @noRd
effect_variance <- function(fit, x, effects, control = NULL, with_intercept = TRUE) {
  random <- fit$random
  precision <- without_factorization(random$precision)
  variance <- Reduce(`+`, lapply(effects$new, `^`, 2))
  for (rows in in_blocks(seq_len(nrow(x)), max(2^21 %/% max(dim(random$loading)), 48))) {
    columns <- effects$columns[rows, , drop = FALSE]
    moved <- product(columns, Matrix::t(random$loading), control = control)
    # The fit's variances are of rows whose intercept is 1, so each row is scaled to be so.
    share <- if (fit$scaling$intercept) with_intercept + moved[, 1] else 1
    share[abs(share) < 1e-6] <- 1e-6
    moved <- as.matrix(x[rows, , drop = FALSE]) +
      moved[, fit$scaling$intercept + seq_len(ncol(x)), drop = FALSE]
    variance[rows] <- variance[rows] +
      share^2 * predict_variance(fit, moved / share, control)$widened +
      Matrix::colSums(Matrix::t(columns) * Matrix::solve(precision, Matrix::t(columns)))
  }
  stats::setNames(variance, rownames(x))
}

#' Joint draws of the random effects in some rows, draws by rows
#' @param fit A `slab` fit.
#' @param labels,rows As in [effect_rows()].
#' @param coefficients Matrix of draws. Where the effects have draws of their own, only their number
#'   is read.
#' @noRd
effect_draws <- function(fit, labels, rows, coefficients) {
  if (is.null(fit$random)) {
    return(0)
  }
  count <- nrow(coefficients)
  normals <- function(size) matrix(stats::rnorm(size * count), size)
  effects <- effect_rows(fit, labels, rows)
  drawn <- fit$random$draws
  if (is.null(drawn)) {
    root <- Matrix::chol(without_factorization(fit$random$precision))
    scatter <- Matrix::solve(root, normals(length(fit$random$mean)))
    values <- as.matrix(effects$columns %*% scatter) +
      effect_means(fit, labels, rows, sweep(coefficients, 2, fit$coefficients))
  } else {
    values <- product(effects$columns, drawn[spaced_rows(count, nrow(drawn)), , drop = FALSE])
    # A term's variance is that of the difference between two classes.
    effects$new <- lapply(effects$new, `/`, sqrt(2))
  }
  for (name in names(effects$new)) {
    # Rows of one new level share its effect.
    level <- match(labels[[name]] %||% NA, labels[[name]], incomparables = NA)
    level <- ifelse(is.na(rep_len(level, rows)), seq_len(rows), level)
    values <- values + effects$new[[name]] * normals(rows)[level, , drop = FALSE]
  }
  t(values)
}

#' Random effects
#'
#' The posterior of the intercepts of a fit's random terms, at the variances that
#' [hyperparameters()] reports. See [slab-random].
#'
#' @param object A fit, from [slab()].
#' @param ... Ignored, with a warning.
#' @return A list with a data frame for each term. Its rows are the levels, and its columns their
#'   posterior means, `(Intercept)`, and `sd`. A term with a covariance matrix has every row of
#'   that, also those that were not fitted. Under [multiclass()] each class has both columns, such
#'   as `sd.blood`.
#' @examples
#' ranef(slab(weight ~ Time + Diet + (1 | Chick), ChickWeight))$Chick[1:3, ]
#' @importFrom nlme ranef
#' @aliases ranef
#' @rawNamespace export(ranef)
#' @method ranef slab
#' @export
ranef.slab <- function(object, ...) {
  warn_unused(...)
  fit <- check_fit(object)
  terms <- random_terms(fit)
  Map(terms, names(terms), f = function(term, name) {
    count <- length(term$levels)
    labels <- stats::setNames(list(term$levels), name)
    effects <- effect_rows(fit, labels, count)
    effects$new <- effects$new[name]
    none <- Matrix::Matrix(0, count, length(fit$scaling$names), sparse = TRUE)
    data.frame(
      "(Intercept)" = effect_means(fit, labels, count),
      sd = sqrt(effect_variance(fit, none, effects, with_intercept = FALSE)),
      row.names = term$levels, check.names = FALSE
    )
  })
}

#' A fit's random terms. A fit without any is refused.
#' @param fit A `slab` fit.
#' @noRd
random_terms <- function(fit) {
  fit$random$terms %||% abort("This fit has no random terms.", class = "slabep_not_offered")
}

#' A data frame of a fit's random terms, or `NULL`
#' @param fit A `slab` fit.
#' @noRd
random_table <- function(fit) {
  levels <- fit$family$random[names(fit$family$random) %in% names(fit$random$terms)]
  if (length(levels) > 0) {
    variance <- unname(fit$hyperparameters[variance_name(names(levels))])
    data.frame(levels = levels, variance = variance, sd = sqrt(variance), row.names = names(levels))
  }
}

#' The line of a printed fit on its random terms, or `NULL`
#' @param fit A `slab` fit.
#' @noRd
random_line <- function(fit) {
  table <- random_table(fit)
  if (!is.null(table)) {
    paste("Random intercepts:", toString(sprintf("%s (%d levels)", rownames(table), table$levels)))
  }
}
