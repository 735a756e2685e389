# Random problems on which to test the promise of the default call. Each is a list of `x` and `y`,
# with any `family` other than the Gaussian, and the `blocks` of exact_pip() where that applies.

one_of <- function(...) list(...)[[sample.int(...length(), 1)]]

#' Columns that are correlated with their neighbours
#' @param n,d Integers.
#' @param correlation Number.
#' @param draw Function of a count: independent values.
chained_columns <- function(n, d, correlation, draw = stats::rnorm) {
  x <- matrix(draw(n * d), n)
  for (j in seq_len(d)[-1]) x[, j] <- correlation * x[, j - 1] + sqrt(1 - correlation^2) * x[, j]
  x
}

#' Orthogonal blocks of equally correlated columns
#' @param n,count,size Integers: the rows, the blocks, and the columns of each.
#' @param correlation Number.
blocked_columns <- function(n, count, size = 1, correlation = 0) {
  d <- count * size
  basis <- cos(outer(seq_len(n) - 0.5, sample.int(n - 1, d)) * pi / n)
  blocks <- unname(split(seq_len(d), rep(seq_len(count), each = size)))
  root <- chol(correlation + (1 - correlation) * diag(size))
  x <- do.call(cbind, lapply(blocks, function(block) basis[, block, drop = FALSE] %*% root))
  list(x = x, blocks = blocks)
}

#' The sum of some columns' effects, beside noise of unit variance
#' @param x Matrix.
#' @param count Number. How many columns have an effect.
#' @param z Number. The root mean square of their z-scores.
effects_of <- function(x, count, z) {
  count <- min(ceiling(count), ncol(x))
  sizes <- one_of(stats::rnorm(count), sample(c(-1, 1), count, TRUE), stats::rt(count, 4) / sqrt(2))
  drop(scale(x[, sample.int(ncol(x), count), drop = FALSE]) %*% sizes) * z / sqrt(nrow(x))
}

#' A problem with a Gaussian response
#' @param design List of `x` and any `blocks`.
#' @param ... Numeric vectors: its effects.
with_response <- function(design, ...) {
  c(design, list(y = Reduce(`+`, list(...)) + stats::rnorm(nrow(design$x))))
}

#' Heavy-tailed columns, with a few rows of high leverage
#' @inheritParams chained_columns
extreme_columns <- function(n, d) {
  x <- chained_columns(n, d, one_of(0, 0.5), function(count) stats::rt(count, one_of(2.5, 4, 30)))
  x * rep(c(one_of(3, 5, 10), 1), c(outliers <- one_of(1, 2, 4), n - outliers))
}

#' A problem of one block
#' @param x Matrix of a few columns.
enumerable <- function(x) {
  design <- list(x = x, blocks = list(seq_len(ncol(x))))
  with_response(design, effects_of(x, one_of(1, 2, 4), one_of(2, 4, 8)))
}

problem_kinds <- list(
  orthogonal = function() {
    d <- one_of(15, 40, 120, 300)
    design <- blocked_columns(d + one_of(20, 200, 1000), d)
    with_response(design, effects_of(design$x, d * one_of(0.02, 0.1, 0.4, 1), one_of(1, 2, 4, 7)))
  },
  clusters = function() {
    count <- one_of(6, 15, 40)
    size <- one_of(2, 3, 5)
    n <- count * size + one_of(30, 200)
    design <- blocked_columns(n, count, size, one_of(0.7, 0.9, 0.98, 0.999))
    with_response(design, effects_of(design$x, one_of(2, count / 2, count), one_of(3, 5, 9)))
  },
  small = function() {
    enumerable(chained_columns(one_of(15, 30, 100), one_of(4, 7, 9), one_of(0, 0.6, 0.95)))
  },
  small_leverage = function() enumerable(extreme_columns(one_of(20, 50, 100), one_of(6, 9))),
  # One effect of about the size at which a sparse and a dense peak are level, over many weak ones.
  polygenic_blocks = function() {
    size <- one_of(1, 1, 2)
    count <- one_of(100, 300) / size
    design <- blocked_columns(one_of(500, 1500), count, size, one_of(0.5, 0.9))
    strong <- effects_of(design$x, 1, 1)
    strong <- strong / sqrt(sum(strong^2)) * stats::runif(1, 8, 26)
    with_response(design, strong, effects_of(design$x, Inf, stats::runif(1, 0.7, 1.4) / sqrt(size)))
  },
  wide = function() {
    x <- chained_columns(one_of(30, 50, 80), one_of(100, 200, 400), one_of(0, 0.5, 0.9))
    with_response(list(x = x), effects_of(x, one_of(1, 3, 8, 20), one_of(2, 4, 6)))
  },
  leverage = function() {
    x <- extreme_columns(one_of(40, 80), one_of(25, 60, 250))
    with_response(list(x = x), effects_of(x, one_of(2, 8), one_of(3, 6)))
  },
  polygenic = function() {
    x <- chained_columns(one_of(60, 120), one_of(50, 150, 300), one_of(0, 0.7))
    background <- effects_of(x, Inf, sqrt(one_of(0.5, 2) * nrow(x) / ncol(x)))
    with_response(list(x = x), effects_of(x, one_of(1, 2), stats::runif(1, 4, 10)), background)
  },
  probit = function() {
    x <- chained_columns(one_of(50, 100), one_of(15, 40, 150), one_of(0, 0.7))
    background <- effects_of(x, Inf, sqrt(one_of(0, 1) * nrow(x) / ncol(x)))
    latent <- with_response(list(x = x), effects_of(x, one_of(1, 3), one_of(4, 8)), background)$y
    list(x = x, y = latent > stats::quantile(latent, one_of(0.5, 0.7)), family = binomial("probit"))
  }
)

#' The problem of a seed, with its `kind`. Two in every three have an exact answer.
#' @param seed Integer.
random_problem <- function(seed) {
  kind <- names(problem_kinds)[c(1, 1, 2, 2, 3, 4, 5, 5, 6, 7, 8, 9)[seed %% 12 + 1]]
  set.seed(seed)
  utils::modifyList(list(kind = kind, family = gaussian()), problem_kinds[[kind]]())
}

#' The true probabilities of a problem: exact, or the mean of two long runs that agree
#' @param problem List, from `random_problem()`.
#' @return A list of the `pip` and the largest `gap` between the runs.
true_pip <- function(problem) {
  if (!is.null(problem$blocks)) {
    return(list(pip = exact_pip(problem$x, problem$y, problem$blocks), gap = 0))
  }
  control <- slab_control(draws = 2000, threads = 1, progress = FALSE)
  sums <- squares <- 0
  # Each long run is the mean of short, independent ones, so that going on wastes nothing. They end
  # once they agree within 0.02, and the stated errors of their pieces leave each within 0.03.
  for (pieces in 1:12) {
    fits <- replicate(2, simplify = FALSE, suppressWarnings(
      slab(problem$x, problem$y, family = problem$family, method = "gibbs", control = control)
    ))
    sums <- sums + sapply(fits, pip)
    squares <- squares + sapply(fits, `[[`, "error")^2
    gap <- max(abs(sums[, 1] - sums[, 2])) / pieces
    if (gap <= 0.02 && sqrt(max(squares)) / pieces <= 0.03) break
  }
  list(pip = unname(rowMeans(sums)) / pieces, gap = gap)
}

#' `true_pip()` for a seed, from the folder promise.runs if it is there
#' @inheritParams random_problem
kept_truth <- function(seed) {
  path <- file.path("promise.runs", paste0(seed, ".rds"))
  dir.create(dirname(path), showWarnings = FALSE)
  if (!file.exists(path)) saveRDS(true_pip(random_problem(seed)), path)
  readRDS(path)
}

#' How the default call does on the problem of a seed
#' @inheritParams random_problem
#' @param truth List, from `true_pip()`.
#' @return A data frame of one row. A warning about an outlier does not count as one about the
#'   fit's error.
score_default <- function(seed, truth = kept_truth(seed)) {
  force(truth)
  problem <- random_problem(seed)
  warned <- FALSE
  note <- function(warning) {
    warned <<- warned || !inherits(warning, "slabep_wild_value")
    invokeRestart("muffleWarning")
  }
  time <- system.time(fit <- suppressMessages(
    withCallingHandlers(slab(problem$x, problem$y, family = problem$family), warning = note)
  ))
  data.frame(
    seed = seed, kind = problem$kind, is_exact = !is.null(problem$blocks), gap = truth$gap,
    error = max(abs(pip(fit) - truth$pip)), stated = fit$error, warned = warned,
    sampled = fit$method == "gibbs", seconds = time[["user.self"]]
  )
}

#' @param scores Data frame of results of `score_default()`.
summarize_scores <- function(scores) {
  silent <- scores$error[!scores$warned]
  c(
    problems = nrow(scores), mean_error = mean(scores$error), mean_stated = mean(scores$stated),
    silent_over_0.05 = sum(silent > 0.05), worst_silent = max(silent),
    covered = mean(scores$error <= scores$stated), warned = mean(scores$warned),
    sampled = mean(scores$sampled), seconds = exp(mean(log(scores$seconds)))
  )
}
