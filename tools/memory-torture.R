# Calls every C entry point with a garbage collection at each allocation, which exposes values that
# are not protected. Whole fits would take hours that way, so their calls are recorded and replayed.
# Run by memory.sh.
namespace <- asNamespace("slabep")
recorded <- list()
copy <- new.env(parent = namespace)
for (name in ls(namespace)) {
  value <- namespace[[name]]
  if (is.function(value)) copy[[name]] <- `environment<-`(value, copy)
}
copy[[".Call"]] <- function(routine, ...) {
  result <- .Call(routine, ...)
  recorded[[paste(routine$name, length(names(result)))]] <<- list(routine, ...)
  result
}

set.seed(1)
invisible(suppressWarnings(suppressMessages(with(copy, {
  x <- matrix(rnorm(12 * 15), 12)
  y <- x[, 1] + rnorm(12)
  control <- slab_control(draws = 10, burn_in = 2, max_iter = 10)
  for (method in c("auto", "gibbs", "epf", "vb")) slab(x, y, method = method, control = control)
  slab(x, y, prior_spike_slab(groups = rep(1:5, 3)), method = "ep")
  slab(x, y, prior_ard())
  slab(x, y > 0, family = binomial(), method = "gibbs", control = control)
  slab(
    Matrix::Matrix(x * (x > 0.8), sparse = TRUE), y,
    method = "ep",
    control = slab_control(progress = TRUE, max_iter = 2)
  )
  slab(matrix(rnorm(2e6), ncol = 10), rnorm(2e5), prior_normal(1), noise_var = 1)
  slab(x, rep(c("a", "b", "c"), 4), family = multiclass(), control = control)
  slab(x, y, prior_spike_slab(0.5), control = slab_control(budget = 1e5))
  slab(x, survival::Surv(exp(y)), family = cox_ph(), method = "ep", keep = 1, control = control)
  slab(replace(x + 3 * y, 1:3, NA), y, method = "ep", missing = "impute", control = control)
  slab_gp(x, y > 0)
  slab_finemap(c(5, 4, 1), stats::cor(x[, 1:3]), 100, control = slab_control(draws = 10))
  slab_network(x[, 1:4], method = "ep")
  slab_network(x[, 1:4], control = slab_control(draws = 10, burn_in = 10))
  slab_multitask(x, y, 1, control = control)
  slab_factors(list(x, x > 0), 2, control = control)
  settings <- resolve_control(control)
  product(matrix(rnorm(2e5), 10), matrix(rnorm(2e5), 10))
  .Call(C_kernel_name, settings)
  .Call(C_blas_backend)
  .Call(C_holds_memory)
  scale <- list(role = "prior_scale", is_free = TRUE, centre = 1, least = 0, most = Inf)
  model <- list(name = "horseshoe", declared = list(scale), decay = 1, strength = 0, d = 2)
  .Call(C_log_hyperprior, model, 1)
  .Call(C_factorize, x, rep(1, 15), 1, settings)
}))))

called <- vapply(recorded, function(call) call[[1]]$name, "")
missed <- setdiff(names(getDLLRegisteredRoutines("slabep")$.Call), called)
if (length(missed) > 0) stop("No fit here calls ", toString(missed), ".")
for (name in names(recorded)) {
  replay <- function(torture) {
    set.seed(1)
    call <- as.call(
      c(
        .Call, lapply(recorded[[name]], function(value) if (is.function(value)) identity else value)
      )
    )
    gctorture(torture)
    on.exit(gctorture(FALSE))
    eval(call)
  }
  stopifnot(identical(replay(TRUE), replay(FALSE)))
}
cat(length(unique(called)), "entry points give the same results under gctorture()\n")
