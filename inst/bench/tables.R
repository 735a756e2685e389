# slab_factors(), slab_multitask() and slab_gp() on real data, by their default calls, over five
# seeds. Needs softImpute, glmnet, mlbench and SLABEP_DATA. Takes about 20 minutes.
library(slabep)
source(system.file("bench", "problems.R", package = "slabep"))
source(system.file("bench", "running.R", package = "slabep"))
describe_run(c("softImpute", "glmnet"))

read_table <- function(name) {
  readRDS(file.path(Sys.getenv("SLABEP_DATA"), "tables", paste0(name, ".rds")))
}

show_means <- function(title, run, seeds = 1:5) {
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

beside_separate <- function() {
  data <- read_table("wheat")
  show_means("Seconds for four traits of 479 wheat lines", function() {
    train <- sample(nrow(data$y), 479)
    x <- data$x[train, ]
    c(
      together = seconds(quietly(slab_multitask(x, data$y[train, ]))),
      separate = seconds(apply(data$y[train, ], 2, function(y) quietly(slab(x, y))))
    )
  }, seeds = 7001:7003)
}

ranks <- function() {
  for (name in c("yeast", "wheat")) {
    data <- read_table(name)
    y <- scale(data$y)
    for (rank in c(1, 3, 5)) {
      show_means(paste(name, "at rank", rank), function() {
        train <- sample(nrow(y), 100)
        time <- seconds(fit <- quietly(slab_multitask(data$x[train, ], y[train, ], rank)))
        predicted <- do.call(cbind, stats::predict(fit, data$x[-train, ]))
        c(error = mean((y[-train, ] - predicted)^2), seconds = time, converged = fit$converged)
      }, seeds = 11:15)
    }
  }
}

processes <- function() {
  for (name in c("Sonar", "Ionosphere")) {
    data <- get(utils::data(list = name, package = "mlbench", envir = environment()))
    x <- data.matrix(data[names(data) != "Class"])
    show_means(name, function() {
      train <- sample(nrow(x), 0.7 * nrow(x))
      fit <- slab_gp(x[train, ], data$Class[train])
      probability <- stats::predict(fit, x[-train, ], type = "response")
      is_second <- as.integer(data$Class[-train]) == 2
      c(
        log_loss = -mean(log(ifelse(is_second, probability, 1 - probability))),
        converged = fit$converged
      )
    })
  }
}

run_parts(
  list(
    factors = factors, tasks = tasks, beside_separate = beside_separate, ranks = ranks,
    processes = processes
  )
)
