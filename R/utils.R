`%||%` <- function(value, default) if (is.null(value)) default else value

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

last <- function(values) values[[length(values)]]
