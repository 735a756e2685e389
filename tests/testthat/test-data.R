local_mirror <- function(env = parent.frame()) {
  withr::local_envvar(
    SLABEP_DATA = "", R_USER_CACHE_DIR = withr::local_tempdir(.local_envir = env),
    .local_envir = env
  )
  original <- withr::local_tempfile(.local_envir = env)
  writeLines("some data", original)
  url <- paste0("file:///", sub("^/", "", normalizePath(original, "/")))
  data.frame(file = "set/file.txt", md5 = unname(tools::md5sum(original)), url = url)
}
cached_files <- function() list.files(tools::R_user_dir("slabep", "cache"), recursive = TRUE)

test_that("a file is downloaded only on request, and then read from the cache", {
  sources <- local_mirror()
  expect_refusal(slab_data("nir"), "download = TRUE")
  expect_refusal(locate_files(sources, FALSE), "download = TRUE")
  expect_length(cached_files(), 0)
  path <- locate_files(sources, TRUE)
  expect_identical(readLines(path), "some data")
  expect_identical(cached_files(), "set/file.txt")
  expect_identical(locate_files(transform(sources, url = "file:///absent"), FALSE), path)
})

test_that("a failed or corrupt download leaves nothing behind", {
  sources <- local_mirror()
  expect_refusal(locate_files(transform(sources, url = paste0(url, "-absent")), TRUE), "offline")
  expect_refusal(locate_files(transform(sources, md5 = "0"), TRUE), "wrong checksum")
  expect_length(cached_files(), 0)
})

test_that("a damaged file is fetched again in the cache, and left alone in the user's folder", {
  sources <- local_mirror()
  path <- locate_files(sources, TRUE)
  writeLines("damaged", path)
  withr::with_envvar(c(SLABEP_DATA = dirname(dirname(path))), {
    expect_refusal(locate_files(sources, TRUE), "checksum")
  })
  expect_identical(readLines(path), "damaged")
  expect_identical(readLines(locate_files(sources, TRUE)), "some data")
})

test_that("an unknown data set lists the known ones", {
  expect_refusal(slab_data("iris"), "\"nir\", \"kitchen\", \"books\", \"dream4\"")
})

test_that("the spectra, the books and the networks have their documented shapes", {
  skip_without_data()
  doughs <- slab_data("nir")
  expect_identical(dim(doughs$x), c(72L, 700L))
  expect_identical(colnames(doughs$y), c("fat", "sucrose", "dry_flour", "water"))
  books <- slab_data("books")
  expect_identical(dim(books$x), c(1101L, 1179L))
  expect_setequal(books$y, c(1, 2, 4, 5))
  edges <- vapply(slab_data("dream4"), function(network) sum(network$truth), integer(1))
  expect_identical(edges, c(176L, 249L, 195L, 211L, 193L))
})

test_that("the kitchen reviews equal their copy in plain text", {
  skip_without_data()
  skip_if_not_installed("R.matlab")
  path <- file.path(Sys.getenv("SLABEP_DATA"), "kitchen", "kitchen.csv.gz")
  skip_if_not(file.exists(path))
  plain <- read.csv(path, check.names = FALSE)
  expect_equal(slab_data("kitchen"), list(x = as.matrix(plain[-1]), y = plain[[1]]))
})

test_that("a download has time to finish, and the cache can be listed and cleared", {
  skip_if_not_installed("withr")
  withr::local_envvar(R_USER_CACHE_DIR = withr::local_tempdir(), SLABEP_DATA = "")
  withr::local_options(timeout = 60)
  source <- withr::local_tempfile(lines = "some data")
  seen <- NULL
  address <- function() {
    seen <<- getOption("timeout")
    paste0("file://", source)
  }
  path <- locate_file("set/one.txt", unname(tools::md5sum(source)), address(), TRUE)
  expect_equal(c(seen, getOption("timeout")), c(3600, 60))
  expect_equal(slab_cache(), data.frame(path, bytes = file.size(source)))
  slab_cache(clear = TRUE)
  expect_identical(nrow(slab_cache()), 0L)
})
