#' Roughly how many bytes each method would need beyond `x` itself
#' @param x Matrix, plain or sparse.
#' @param prior A `slab_prior`.
#' @param projected Logical. Whether any column has a flat prior.
#' @param control List, from [resolve_control()].
#' @param streams Logical. Whether `x` is reduced to cross-products without a copy.
#' @param borrows Logical. Whether the engine reads it in place.
#' @noRd
memory_needs <- function(x, prior, projected, control, streams = FALSE, borrows = FALSE) {
  n <- as.double(nrow(x))
  d <- as.double(ncol(x))
  dense <- is.matrix(x) || !is.null(prior$groups)
  entries <- if (is.matrix(x)) n * d else length(x@x)
  base <- 8 * (if (dense) n * d * !borrows else 5 * entries) + 400 * (n + d)
  order <- min(n, d)
  if (streams) base <- 100 * n + 80 * d^2
  ep <- base + 8 * order * (4 * order + 3 * d * !is.null(prior$groups))
  draws <- if (has_spike(prior)) 0 else 16 * d * (control$draws %||% 1000) * control$chains
  c(
    ep = ep, auto = ep, rvm = ep, vb = base,
    gibbs = ep + draws + 24 * order^2 * control$threads + 8 * is_gram_cheap(n, d) * d^2,
    epf = base + if (projected && !dense) 44 * n * d else (28 + 8 * streams) * entries
  )
}

#' Whether a wide `x` is large enough to be read in place, which is a little slower than a copy
#' @param x A numeric matrix with one row a sample and one column a predictor, a data frame of
#'   numeric columns, or any matrix of the package Matrix.
#' @param model List, from [check_model()], with `intercept`, `standardize`, the `call`, and in
#'   `weighs` the [weight_meaning()].
#' @noRd
is_worth_borrowing <- function(x, model) {
  all(
    is.matrix(x), ncol(x) > nrow(x), model$method %in% c("auto", "ep", "gibbs"),
    is.null(model$prior$groups), 8 * length(x) > 1e9 * model$control$memory / 50
  )
}

#' The bytes for a latent problem, whose EP keeps scaled copies of `x` and a site for each row
#' @param x Matrix, plain or sparse.
#' @param rows Number. The rows to fit.
#' @param model List, from [check_model()], with any `strata`.
#' @param terms List, from [fitted_terms()].
#' @noRd
latent_memory_needs <- function(x, rows, model, terms = list()) {
  control <- model$control
  random <- sum(term_layout(terms, function(levels, others) ncol(x) + others < rows)$widths)
  is_dense <- is.matrix(x) || ncol(x) < rows || !is.null(model$strata)
  entries <- random + if (is_dense) ncol(x) else 3 * length(x@x) / nrow(x)
  # A baseline hazard takes its means over the risk sets, or in n-space the rows' covariance.
  entries <- entries + model$likelihood$has_baseline * (min(ncol(x), rows) + 10)
  memory_needs(
    x, model$prior, FALSE, control
  )[c("ep", "auto", "gibbs")] + 32 * min(random, rows)^2 +
    as.double(rows) * (24 * entries + 600 + c(0, 0, 8 * min(ncol(x), rows) * control$threads))
}

#' Refuse a fit that would not fit
#' @param needs Named numbers, from [memory_needs()].
#' @param method String.
#' @param prior A `slab_prior`.
#' @param control List, from [resolve_control()].
#' @noRd
check_memory <- function(needs, method, prior, control) {
  if (needs[[method]] <= 1e9 * control$memory) {
    return(invisible())
  }
  others <- needs[intersect(setdiff(methods_for(prior), "auto"), names(needs))]
  fitting <- others[others <= 1e9 * control$memory]
  abort(
    "`method = \"", method, "\"` would need about ", gigabytes(needs[[method]]),
    " of memory, over ", "the limit of ", control$memory, " GB. Raise `memory` in slab_control()",
    if (length(fitting) > 0) {
      paste0(
        ", or use ",
        paste0("`method = \"", names(fitting), "\"` (", gigabytes(fitting), ")", collapse = " or ")
      )
    } else {
      paste0("; no method for this prior needs under ", gigabytes(min(others)))
    }, ".",
    class = "slabep_too_large"
  )
}

#' The same for anything that can be done in only one way
#' @param bytes Number.
#' @param limit Number. Gigabytes.
#' @param who String. What needs them.
#' @param remedy String.
#' @noRd
check_bytes <- function(bytes, limit, who,
                        remedy = "Raise `memory` in slab_control(), or fit fewer data") {
  if (bytes > 1e9 * limit) {
    abort(
      who, " would need about ", gigabytes(bytes), " of memory, over the limit of ", limit, " GB. ",
      remedy, ".",
      class = "slabep_too_large"
    )
  }
}

#' The same for a matrix that is read from a fit
#' @param rows,columns Numbers.
#' @param memory Object to check: the caller's limit.
#' @noRd
check_result_size <- function(rows, columns, memory) {
  check_bytes(
    8 * rows * columns, check_limit(memory, "memory"),
    paste("A matrix of", counted(rows, "row"), "and", counted(columns, "column")),
    "Raise `memory`, or ask for less"
  )
}

#' Bytes as text, in gigabytes
#' @param bytes Number.
#' @noRd
gigabytes <- function(bytes) paste(signif(bytes / 1e9, 2), "GB")

#' Free R's garbage, if a large `x` would otherwise let it pile up to a like size
#' @param x A design.
#' @noRd
collect_garbage <- function(x) {
  if (length(if (is_borrowed(x)) x$stored else x) > 2e7) invisible(gc())
}
