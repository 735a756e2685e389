#' List or clear the downloaded data
#'
#' @param clear `TRUE` or `FALSE`: whether to delete the files. [slab_data()] can download them
#'   again. The folder of `SLABEP_DATA` is never touched.
#' @return A data frame of each cached file's `path` and `bytes`; after clearing, invisibly, of
#'   those that were deleted.
#' @examples
#' slab_cache()
#' @export
slab_cache <- function(clear = FALSE) {
  paths <- list.files(cache_folder(), recursive = TRUE, full.names = TRUE)
  files <- data.frame(path = paths, bytes = file.size(paths))
  if (!check_flag(clear, "clear")) {
    return(files)
  }
  if (unlink(cache_folder(), recursive = TRUE, expand = FALSE) != 0) {
    abort("Could not delete ", cache_folder(), ".")
  }
  invisible(files)
}

#' The folder in which downloaded data are kept
#' @noRd
cache_folder <- function() path.expand(tools::R_user_dir("slabep", "cache"))

#' A data set's files
#' @param name String. The data set.
#' @return A data frame of `file`, `md5` and `url`.
#' @noRd
data_sources <- function(name) {
  listing <- system.file("extdata", "sources.tsv", package = "slabep", mustWork = TRUE)
  sources <- utils::read.delim(listing, colClasses = "character")
  sources[dirname(sources$file) == name, ]
}

#' Paths of intact copies of files
#' @param sources Data frame, from [data_sources()].
#' @param download Logical. Whether a missing file may be fetched.
#' @noRd
locate_files <- function(sources, download) {
  mapply(locate_file, sources$file, sources$md5, sources$url, download, USE.NAMES = FALSE)
}

#' The path of a data file, which is downloaded if need be and allowed
#' @param file,md5,url Strings: a row of [data_sources()].
#' @param download Logical.
#' @noRd
locate_file <- function(file, md5, url, download) {
  folder <- Sys.getenv("SLABEP_DATA")
  local_path <- file.path(folder, file)
  if (nzchar(folder) && file.exists(local_path)) {
    if (!is_intact(local_path, md5)) {
      abort(
        "The checksum of ", local_path, " is wrong. Replace it from ", url,
        ", or unset SLABEP_DATA."
      )
    }
    return(local_path)
  }
  cached <- file.path(cache_folder(), file)
  if (!is_intact(cached, md5)) {
    if (!download) {
      abort(
        "There is no intact copy of ", file, " in ", if (nzchar(folder)) paste(folder, "or "),
        "the cache. Use `download = TRUE` to fetch it, or set SLABEP_DATA to its folder."
      )
    }
    fetch_file(url, md5, cached)
  }
  cached
}

#' Whether a file has the expected checksum
#' @param path,md5 String.
#' @noRd
is_intact <- function(path, md5) identical(unname(tools::md5sum(path.expand(path))), md5)

#' Download beside the destination and rename, so that no reader sees part of a file
#' @param url,md5,path Strings.
#' @noRd
fetch_file <- function(url, md5, path) {
  dir.create(dirname(path), recursive = TRUE, showWarnings = FALSE)
  if (file.access(dirname(path), 2) != 0) {
    abort("Cannot write to ", dirname(path), ". Set R_USER_CACHE_DIR to a folder that you can.")
  }
  partial <- tempfile("partial-", dirname(path))
  # R's default of a minute is for the whole download, however well it is going.
  before <- options(timeout = max(3600, getOption("timeout")))
  on.exit({
    options(before)
    unlink(partial)
  })
  # A good download can warn, on Windows. A bad one's warning says more than its error.
  said <- NULL
  status <- tryCatch(
    withCallingHandlers(
      utils::download.file(url, partial, mode = "wb", quiet = TRUE),
      warning = function(warning) {
        said <<- conditionMessage(warning)
        invokeRestart("muffleWarning")
      }
    ),
    error = conditionMessage
  )
  if (status != 0) {
    abort(
      "Could not download ", url, " (", said %||% status,
      "). If you are offline, try again later, or set ",
      "SLABEP_DATA to a folder that holds the data."
    )
  }
  if (!is_intact(partial, md5)) {
    abort("The download from ", url, " has the wrong checksum, and was discarded. Try again.")
  }
  if (!file.rename(partial, path)) abort("Could not move the download to ", path, ".")
}
