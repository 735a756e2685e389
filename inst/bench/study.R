# From a fit to a list and a small model. Needs glmnet and the data (see ?slab_data).
library(slabep)
source(system.file("bench", "problems.R", package = "slabep"))
source(system.file("bench", "running.R", package = "slabep"))
describe_run("glmnet")

silently <- function(code) suppressWarnings(suppressMessages(code))

# A response has 2 to 10 effects, and a listed predictor is false if it has none.
false <- function(seeds = 5001:5050) {
  for (name in c("eye", "urine", "wheat")) {
    x <- scale(real_sets()[[name]]$x)
    shares <- over_seeds(seeds, function() {
      trait <- simulate_trait(x, sample(2:10, 1), stats::runif(1, 0.3, 0.8))
      fit <- silently(slab(x, trait$y))
      listed <- match(silently(selected_predictors(fit, 0.1))$predictor, names(pip(fit)))
      false <- sum(!listed %in% trait$causal)
      c(listed = length(listed), false = false, share = false / max(length(listed), 1))
    })
    cat(sprintf(
      "%s: mean false share %.3f (standard error %.3f); %d false of %d listed\n", name,
      mean(shares$share), stats::sd(shares$share) / sqrt(nrow(shares)), sum(shares$false),
      sum(shares$listed)
    ))
  }
}

# The protocol of Barber and Candes (2015), for 16 drugs.
hiv <- function() {
  classes <- readRDS(file.path(Sys.getenv("SLABEP_DATA"), "selection", "hiv.rds"))
  set.seed(1)
  counts <- lapply(classes, function(data) {
    lapply(seq_len(ncol(data$y)), function(drug) {
      rows <- !is.na(data$y[, drug])
      used <- which(colSums(data$x[rows, ]) >= 3)
      columns <- t(data$x[rows, used])
      used <- used[!duplicated(columns) & !duplicated(columns, fromLast = TRUE)]
      x <- data$x[rows, used]
      y <- data$y[rows, drug]
      fit <- silently(slab(x, y))
      p_values <- stats::coef(summary(stats::lm(y ~ x)))[, 4][paste0("x", colnames(x))]
      count <- function(is_listed) {
        positions <- unique(data$position[used][which(is_listed)])
        c(known = sum(positions %in% data$known), other = sum(!positions %in% data$known))
      }
      vapply(c("5%" = 0.05, "20%" = 0.2), FUN.VALUE = numeric(4), function(fdr) {
        c(
          slabep = count(colnames(x) %in% silently(selected_predictors(fit, fdr))$predictor),
          least_squares = count(stats::p.adjust(p_values, "BH") <= fdr)
        )
      })
    })
  })
  print(Reduce(`+`, do.call(c, counts)))
}

#' The lasso's last model of at most some size, and that model refitted without a penalty
#' @param rows List, from `split_rows()`.
#' @param size Integer.
#' @param family A family object.
#' @return Their predictions of the test rows, as a matrix.
lasso_of_size <- function(rows, size, family) {
  path <- glmnet::glmnet(
    rows$x, rows$y, family$family, nlambda = 300, lambda.min.ratio = 1e-4, dfmax = 3 * size
  )
  last <- max(which(cummax(path$df) <= size))
  chosen <- which(path$beta[, last] != 0)
  refit <- stats::glm.fit(cbind(1, rows$x[, chosen, drop = FALSE]), rows$y, family = family)
  slopes <- replace(refit$coefficients, is.na(refit$coefficients), 0)
  cbind(
    lasso = stats::predict(path, rows$new_x, type = "response")[, last],
    refitted = family$linkinv(drop(cbind(1, rows$new_x[, chosen, drop = FALSE]) %*% slopes))
  )
}

small <- function(seeds = 101:103) {
  sets <- Filter(function(data) nrow(data$x) < 250, utils::head(real_sets(), 15))
  table <- t(vapply(sets, FUN.VALUE = numeric(5), function(data) {
    family <- if (all(data$y %in% 0:1)) stats::binomial() else stats::gaussian()
    losses <- colMeans(over_seeds(seeds, function(seed) {
      rows <- split_rows(data, data$train, seed)
      loss <- function(predicted) {
        if (family$family == "binomial") predicted <- pmin(pmax(predicted, 1e-5), 1 - 1e-5)
        mean(family$dev.resids(rows$new_y, predicted, 1))
      }
      time <- seconds(fit <- silently(slab(rows$x, rows$y, family = family)))
      projecting <- seconds(slab_project(fit, rows$x, 10))
      unlist(list(time = projecting / time, lapply(c(five = 5, ten = 10), function(size) {
        projected <- stats::predict(slab_project(fit, rows$x, size), rows$new_x, type = "response")
        apply(cbind(projected, silently(lasso_of_size(rows, size, family))), 2, loss)
      })))
    }))
    c(losses[c(2, 2, 5, 5)] / losses[c(3, 4, 6, 7)], losses[1])
  }))
  colnames(table) <- c(
    "5 over lasso", "5 over refitted", "10 over lasso", "10 over refitted", "time over fit's"
  )
  print(round(rbind(table, "Geometric mean" = exp(colMeans(log(table)))), 2))
}

run_parts(list(false = false, hiv = hiv, small = small))
