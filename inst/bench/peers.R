# Test loss against time, beside other methods, on the regressions of real_sets(). Needs BGLR,
# glmnet, pls, susieR, the program gemma and the data (see ?slab_data).
#
#   Rscript inst/bench/peers.R [picture.png]
library(slabep)
for (name in c("running.R", "problems.R")) source(system.file("bench", name, package = "slabep"))
describe_run(c("BGLR", "glmnet", "pls", "susieR"))
first_seed <- as.numeric(Sys.getenv("SLABEP_SEED", 7000))

#' Predictions by a method that wants standardized predictors and gives their effects
#' @param rows List, from `split_rows()`.
#' @param effects_of Function of those predictors and a standardized response.
by_effects <- function(rows, effects_of) {
  varies <- apply(rows$x, 2, stats::sd) > 0
  x <- scale(rows$x[, varies])
  new_x <- scale(rows$new_x[, varies], attr(x, "scaled:center"), attr(x, "scaled:scale"))
  mean(rows$y) + stats::sd(rows$y) * drop(new_x %*% effects_of(x, drop(scale(rows$y))))
}

#' GEMMA's BSLMM, with a twentieth of its default iterations
#' @param x,y The standardized data.
bslmm_effects <- function(x, y) {
  folder <- tempfile()
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  files <- file.path(folder, c("x.txt", "y.txt"))
  markers <- data.frame(seq_len(ncol(x)), "A", "T", signif(t(x), 6))
  utils::write.table(
    markers, files[1], quote = FALSE, sep = ",", row.names = FALSE, col.names = FALSE
  )
  writeLines(format(y), files[2])
  system2("gemma", stdout = FALSE, stderr = FALSE, env = "OPENBLAS_NUM_THREADS=1", c(
    "-g", files[1], "-p", files[2], "-notsnp -bslmm 1 -w 5000 -s 50000 -seed 1 -outdir", folder
  ))
  found <- utils::read.delim(file.path(folder, "result.param.txt"))
  replace(numeric(ncol(x)), found$rs, found$alpha + found$beta * found$gamma)
}

by_glmnet <- function(rows, alpha) {
  stats::predict(glmnet::cv.glmnet(rows$x, rows$y, alpha = alpha), rows$new_x, s = "lambda.min")
}

methods <- list(
  "slab()" = function(rows) stats::predict(slab(rows$x, rows$y), rows$new_x),
  "slab(method = \"ep\")" = function(rows) {
    stats::predict(slab(rows$x, rows$y, method = "ep"), rows$new_x)
  },
  Lasso = function(rows) by_glmnet(rows, 1),
  Ridge = function(rows) by_glmnet(rows, 0),
  PLS = function(rows) {
    most <- min(20, nrow(rows$x) %/% 2)
    fit <- pls::plsr(y ~ x, most, data = rows[c("x", "y")], validation = "CV")
    stats::predict(fit, rows$new_x, ncomp = which.min(fit$validation$PRESS))
  },
  susieR = function(rows) stats::predict(susieR::susie(rows$x, rows$y), rows$new_x),
  BayesB = function(rows) {
    by_effects(rows, function(x, y) {
      terms <- list(list(X = x, model = "BayesB"))
      BGLR::BGLR(y, ETA = terms, saveAt = tempfile(), verbose = FALSE)$ETA[[1]]$b
    })
  },
  BSLMM = function(rows) by_effects(rows, bslmm_effects)
)

for (peer in c("BGLR", "glmnet", "pls", "susieR")) loadNamespace(peer)
sets <- Filter(function(data) !all(data$y %in% 0:1) && data$train != 500, real_sets())
# Each split has a process, in which every method has one thread.
splits <- in_parallel(first_seed + 1:2, function(seed) {
  sapply(sets, simplify = "array", function(data) {
    rows <- split_rows(data, data$train, seed)
    sapply(methods, function(method) {
      time <- seconds(predicted <- suppressMessages(suppressWarnings(method(rows))))
      c(time = time, loss = mean((rows$new_y - drop(predicted))^2))
    })
  })
})
totals <- Reduce(`+`, splits)
ratios <- sweep(totals, c(1, 3), totals[, "Lasso", ], `/`)
means <- t(exp(apply(log(ratios), 1:2, mean)))
cat("\nTest loss over the lasso's\n")
print(round(t(ratios["loss", , ]), 2))
cat("\nGeometric means of the ratios to the lasso, and the median loss\n")
print(round(cbind(means, median_loss = apply(ratios["loss", , ], 1, stats::median)), 2))

for (path in commandArgs(trailingOnly = TRUE)) {
  grDevices::png(path, 900, 480, res = 130)
  graphics::par(mar = c(4, 4.5, 0.5, 0.5), las = 1)
  colours <- ifelse(startsWith(rownames(means), "slab"), "#0072B2", "grey30")
  plot(
    means, log = "xy", pch = 19, col = colours, xlim = range(means[, "time"]) * c(0.8, 2),
    ylim = range(means[, "loss"]) * c(0.95, 1.05), xlab = "Time over the lasso's",
    ylab = "Test loss over the lasso's"
  )
  graphics::text(means, rownames(means), pos = 4, col = colours, cex = 0.85)
  grDevices::dev.off()
}
