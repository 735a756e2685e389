`%||%` <- function(value, default) if (is.null(value)) default else value

#' Some items, split into blocks of at most `size`
#' @param items Vector.
#' @param size Number. The most in a block.
#' @noRd
in_blocks <- function(items, size) unname(split(items, as.integer((seq_along(items) - 1) %/% size)))

#' Run code on its own stream of random numbers, and put the caller's back
#' @param seed Integer, or `NULL` for code that draws none.
#' @param kinds Character, from [RNGkind()].
#' @param code Expression.
#' @noRd
with_seed <- function(seed, kinds, code) {
  if (!is.null(seed)) {
    global <- globalenv()
    if (is.null(global$.Random.seed)) stats::runif(1)
    before <- global$.Random.seed
    on.exit(global[[".Random.seed"]] <- before)
    # The only warning is about a kind that the user has already chosen.
    suppressWarnings(set.seed(seed, kinds[1], kinds[2], kinds[3]))
  }
  code
}

#' The last element
#' @noRd
last <- function(values) values[[length(values)]]

#' The log of a sum of exponentials, without overflow
#' @noRd
log_sum_exp <- function(values) {
  top <- max(values)
  if (is.finite(top)) top + log(sum(exp(values - top))) else top
}

#' Shares that sum to 1, from their logs up to a constant
#' @param logs Numeric vector.
#' @noRd
shares_of <- function(logs) exp(logs - log_sum_exp(logs))

#' One number from each of several lists
#' @param items List of lists.
#' @param name String.
#' @noRd
pluck <- function(items, name) vapply(items, `[[`, numeric(1), name)

#' The weighted sum of a function's values, which may be vectors or matrices
#' @param items List.
#' @param weights Numeric vector.
#' @param value Function of an item.
#' @noRd
weighted_sum <- function(items, weights, value) {
  total <- 0
  for (i in which(weights != 0)) total <- total + weights[i] * value(items[[i]])
  total
}

#' Some values, with others in place of those that are missing
#' @param values,others Vectors.
#' @noRd
first_known <- function(values, others) ifelse(is.na(values), others, values)
