#' A one-line progress display
#' @param progress `TRUE`, `FALSE` or `NULL`, as in [slab_control()].
#' @return A list of functions. `show(text, long)` updates the line, where `long` says that much
#'   work lies ahead; `on_pass(done)` counts a pass, and is `NULL` if none would be shown; `clear()`
#'   erases the line.
#' @noRd
new_meter <- function(progress) {
  wanted <- progress %||% interactive()
  due <- elapsed() + if (isTRUE(progress)) 0 else 2
  width <- 0
  passes <- 0
  write <- function(text, end = "") {
    signal_message(paste0("\r", formatC(text, width = -width), end), "slabep_progress")
    width <<- nchar(text)
  }
  show <- function(text, long = FALSE) {
    wanted <<- wanted || (long && is.null(progress))
    if (wanted && elapsed() >= due) {
      write(text)
      due <<- elapsed() + if (interactive()) 0.25 else 5
    }
  }
  on_pass <- function(done) {
    passes <<- passes + 1
    show(paste("Fitting: pass", passes))
  }
  list(
    show = show, on_pass = if (wanted) on_pass, clear = function() if (width > 0) write("", "\r")
  )
}

#' The seconds since R started
#' @noRd
elapsed <- function() proc.time()[["elapsed"]]

#' A line of text that shows progress
#' @param label String.
#' @param done,total Integers.
#' @noRd
progress_bar <- function(label, done, total) {
  filled <- round(20 * done / total)
  sprintf("%s [%s%s] %d of %d", label, strrep("=", filled), strrep(" ", 20 - filled), done, total)
}
