# slab_factors() and slab_multitask() on real data, by their default calls, over three seeds. Needs
# softImpute, glmnet and SLABEP_DATA.
library(slabep)
source(system.file("bench", "problems.R", package = "slabep"))
source(system.file("bench", "running.R", package = "slabep"))
describe_run(c("softImpute", "glmnet"))

read_table <- function(name) {
  readRDS(file.path(Sys.getenv("SLABEP_DATA"), "tables", paste0(name, ".rds")))
}

show_means <- function(title, run, seeds = 1:3) {
  cat("\n", title, "\n", sep = "")
  print(digits = 3, rowMeans(sapply(seeds, function(seed) {
    set.seed(seed)
    run()
  })))
}

#' softImpute on centred columns, with the one of eight penalties that best predicts a tenth
#' @param y Matrix with `NA`.
soft_impute <- function(y) {
  means <- rep(colMeans(y, na.rm = TRUE), each = nrow(y))
  y <- y - means
  held <- sample(which(!is.na(y)), sum(!is.na(y)) / 10)
  penalties <- softImpute::lambda0(y) * 2^-seq(1, 5.9, by = 0.7)
  impute <- function(y, penalty, start = NULL) {
    softImpute::softImpute(y, min(dim(y) - 1, 100), penalty, warm.start = start)
  }
  step <- function(start, penalty) impute(replace(y, held, NA), penalty, start)
  fits <- Reduce(step, penalties, NULL, accumulate = TRUE)[-1]
  values <- function(fit) cbind(fit$u) %*% (fit$d * t(fit$v))
  best <- which.min(vapply(fits, function(fit) mean((values(fit) - y)[held]^2), 1))
  means + values(impute(y, penalties[best], fits[[best]]))
}

factors <- function() {
  for (name in c("nutrimouse", "breast")) {
    views <- lapply(read_table(name), scale)
    whole <- do.call(cbind, views)
    owner <- rep(seq_along(views), vapply(views, ncol, 1L))
    for (kind in c("entries", "rows of view 2")) {
      show_means(paste0(name, ": a fifth of the ", kind, " hidden"), function() {
        rows <- row(whole) %in% sample(nrow(whole), nrow(whole) / 5) & owner[col(whole)] == 2
        hidden <- if (kind == "entries") sample(length(whole), length(whole) / 5) else which(rows)
        y <- replace(whole, hidden, NA)
        time <- seconds(fit <- slab_factors(lapply(seq_along(views), function(v) y[, owner == v])))
        ends <- stats::predict(fit, interval = "prediction", level = 0.9)
        ends <- lapply(ends, function(part) (do.call(cbind, part) - whole)[hidden])
        peer_time <- seconds(peer <- suppressWarnings(soft_impute(y)))
        c(
          error = mean(ends$fit^2), peer = mean((peer - whole)[hidden]^2), seconds = time,
          peer_seconds = peer_time, covered = mean(ends$lwr < 0 & ends$upr > 0),
          factors = ncol(fit$scores), converged = fit$converged
        )
      })
    }
  }
}

tasks <- function() {
  for (case in list(list("yeast", 60), list("yeast", 200), list("wheat", 100))) {
    data <- read_table(case[[1]])
    y <- scale(data$y)
    show_means(toString(case), function() {
      train <- sample(nrow(y), case[[2]])
      x <- data$x[train, ]
      new <- data$x[-train, ]
      error <- function(predicted) mean((y[-train, ] - drop(predicted))^2)
      alone <- function(y) stats::predict(quietly(slab(x, y)), new)
      time <- seconds(fit <- quietly(slab_multitask(x, y[train, ])))
      peer_time <- seconds(peer <- glmnet::cv.glmnet(x, y[train, ], family = "mgaussian"))
      c(
        error = error(do.call(cbind, stats::predict(fit, new))),
        lasso = error(stats::predict(peer, new, s = "lambda.min")),
        separate = error(apply(y[train, ], 2, alone)),
        seconds = time, lasso_seconds = peer_time, converged = fit$converged
      )
    })
  }
}

run_parts(list(factors = factors, tasks = tasks))
