# Two classes: probit EP and the default against the sampler, the kitchen reviews against the lasso,
# and slab_gp() against logistic regression. Arguments choose among the parts "sampler", "reviews"
# and "gp". Needs glmnet, MASS, R.matlab and the data (see ?slab_data).
library(slabep)
source(system.file("bench", "problems.R", package = "slabep"))
source(system.file("bench", "running.R", package = "slabep"))
describe_run("glmnet")
probit <- binomial("probit")

sampler <- function() {
  for (shape in list(c(150, 20), c(500, 100), c(150, 200))) {
    errors <- over_seeds(101:120, function() {
      data <- simulate_correlated(shape[1], shape[2], 0.2, 4)
      fit <- function(method, ...) {
        prior <- prior_spike_slab(4 / shape[2], 1)
        quietly(slab(data$x, data$y > 0.3, prior, probit, method, control = slab_control(...)))
      }
      exact <- pip(fit("gibbs", draws = 4000))
      default <- fit("auto")
      c(
        ep = max(abs(pip(fit("ep")) - exact)), default = max(abs(pip(default) - exact)),
        sampled = default$method == "gibbs"
      )
    })
    cat("\nLargest error in a probability,", shape[1], "x", shape[2], "\n")
    print(
      round(
        rbind(
          mean = colMeans(errors), worst = sapply(errors, max), over_0.05 = colSums(errors > 0.05)
        ), 3
      )
    )
  }
}

reviews <- function() {
  data <- liked_reviews()
  losses <- over_seeds(1:20, function(seed) {
    rows <- split_rows(data, 500, seed)
    ours <- function(family) log_loss(slab(rows$x, rows$y, family = family), rows)
    lasso <- glmnet::cv.glmnet(rows$x, rows$y, family = "binomial")
    c(
      probit = ours(probit), logit = ours(binomial()),
      lasso = log_loss(lasso, rows, s = "lambda.min")
    )
  })
  cat("\nTest log loss on 20 splits\n")
  print(round(rbind(mean = colMeans(losses), wins = colSums(losses < losses$lasso)), 3))
}

gp <- function() {
  errors <- function(x, y, new_x, new_y) {
    linear <- cbind(1, new_x) %*% coef(glm(y ~ x, binomial)) > 0
    c(
      gp = mean(predict(slab_gp(x, y), new_x, type = "class") != new_y), glm = mean(linear != new_y)
    )
  }
  pima <- lapply(
    list(MASS::Pima.tr, MASS::Pima.te), function(p) list(as.matrix(p[1:7]), p$type == "Yes")
  )
  rings <- over_seeds(
    1:20, function() do.call(errors, unname(c(simulate_ring(200), simulate_ring(2000))))
  )
  cat("\nTest error\n")
  print(round(rbind(pima = do.call(errors, unlist(pima, FALSE)), ring = colMeans(rings)), 3))
}

run_parts(list(sampler = sampler, reviews = reviews, gp = gp))
