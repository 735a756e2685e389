# Validation and recalibration: the size of the paired test, and the log loss of recalibrated
# classes beside the lasso's. The second needs glmnet and SLABEP_DATA.
library(slabep)
for (name in c("running.R", "problems.R")) source(system.file("bench", name, package = "slabep"))
describe_run("glmnet")
first_seed <- as.numeric(Sys.getenv("SLABEP_SEED", 7000))

#' Rows in which `a` and `b` matter equally, with a response of each kind
#' @param n Integer.
symmetric_rows <- function(n) {
  rows <- data.frame(a = stats::rnorm(n), b = stats::rnorm(n))
  link <- 0.7 * (rows$a + rows$b)
  time <- stats::rexp(n, exp(link))
  end <- stats::rexp(n, 0.4)
  cbind(
    rows, number = link + stats::rnorm(n), class = link > stats::rlogis(n),
    time = pmin(time, end), event = time < end
  )
}

symmetric_fits <- function() {
  set.seed(first_seed)
  rows <- symmetric_rows(200)
  list(
    number = slab(number ~ a, rows), class = slab(class ~ a, rows, family = stats::binomial()),
    time = slab(survival::Surv(time, event) ~ a, rows, family = cox_ph())
  )
}

# One fit that is given `a`, and the same fit given `b` in its place, are exactly as good.
paired <- function() {
  fits <- symmetric_fits()
  cat("\nShare of 1,000 true nulls that are rejected at 5%, on 200 new rows\n")
  for (kind in names(fits)) {
    times <- if (kind == "time") 0.7
    print(colMeans(over_seeds(first_seed + 1:1000, function() {
      rows <- symmetric_rows(200)
      table <- slab_compare(
        slab_validate(fits[[kind]], rows, times = times),
        slab_validate(fits[[kind]], replace(rows, "a", rows["b"]), times = times)
      )
      stats::setNames(table$p_value < 0.05, rownames(table))
    })))
  }
}

calibration <- function() {
  read <- function(name) {
    readRDS(file.path(Sys.getenv("SLABEP_DATA"), "classes", paste0(name, ".rds")))
  }
  sets <- c(
    sapply(c("microbes", "organs", "tissues"), read, simplify = FALSE),
    real_sets()[c("leukemia", "sonar")]
  )
  cat("\nTest log loss and time, over five 70% splits\n")
  for (name in names(sets)) {
    data <- sets[[name]]
    family <- if (length(unique(data$y)) == 2) "binomial" else "multinomial"
    print(round(colMeans(do.call(rbind, lapply(first_seed + 1:5, function(seed) {
      rows <- split_rows(data, round(0.7 * nrow(data$x)), seed)
      time <- seconds(fit <- quietly(slab(rows$x, rows$y, family = family)))
      peer_time <- seconds(
        peer <- suppressWarnings(glmnet::cv.glmnet(rows$x, rows$y, family = family))
      )
      probabilities <- drop(stats::predict(peer, rows$new_x, s = "lambda.min", type = "response"))
      if (!is.matrix(probabilities)) probabilities <- cbind(1 - probabilities, probabilities)
      truth <- cbind(seq_along(rows$new_y), match(rows$new_y, sort(unique(data$y))))
      loss <- function(fit) slab_validate(fit, rows$new_x, rows$new_y)$measures["log_loss", 1]
      calibrated <- quietly(slab_calibrate(fit))
      stats::setNames(
        c(
          loss(fit), loss(calibrated), -mean(log(probabilities[truth])),
          calibrated$calibration$power,
          time, peer_time, !fit$converged
        ),
        c(name, "recalibrated", "lasso", "power", "seconds", "lasso_seconds", "warned")
      )
    }))), 3))
  }
}

run_parts(list(paired = paired, calibration = calibration))
