#' Fine-mapping from summary statistics
#'
#' Finds the variants of a region that may cause an association, from their z-scores and their
#' correlations (linkage disequilibrium, LD). See `vignette("finemap")`.
#'
#' @param z A numeric vector of z-scores, or a data frame of association results, as PLINK 2,
#'   REGENIE or the GWAS Catalog write them. That needs a column of z or t statistics, or of effects
#'   or odds ratios with the standard errors of the effects or log odds. Columns of identifiers,
#'   positions, alleles and sample sizes are used if they are there. Of a column `TEST`, only the
#'   rows `"ADD"` are.
#' @param ld The variants' correlations, with their signs and not squared: a numeric matrix, a data
#'   frame as read from a file, or PLINK's table with one row a pair. It may be rounded, singular or
#'   slightly indefinite.
#' @param n A number: the study's sample size, which for cases and controls is their total. It may
#'   be left out if `z` has it.
#' @param ... Must be empty. The arguments after it have to be named.
#' @param ld_variants What the rows of `ld` are, if its names do not say: a character vector, or a
#'   data frame such as a `.bim` or `.pvar` file, whose `ld` counts the first allele of the former
#'   or the `ALT` of the latter.
#' @param noise_var A positive number: the share of the trait's variance that the region leaves
#'   unexplained. `NULL` learns it if `ld` matches the study, and otherwise takes what the
#'   strongest variant leaves.
#' @inheritParams slab
#'
#' @section Matching:
#' Variants are matched by name, or by position if either side has no names, and come back in the
#' order of `ld`. Those that are on one side only, repeated or missing are left out, with a message.
#'
#' The alleles of `ld` come from `ld_variants`, or from names such as `rs123_A` (the counted allele)
#' or `1:5000:A:G` (the second is counted). Where both sides have alleles, the signs of `z` are
#' turned to match `ld`. A/T and C/G variants are taken to be on the same strand, and are reported.
#'
#' @section When `ld` is from other people:
#' The scores then carry an error that `ld` does not explain, and fitting it would give false
#' signals. Its variance, `fit$mismatch`, is estimated from the variants around the strongest
#' scores, and is 0 for the study's own LD. A further signal must then stand out from that error as
#' well as from chance. The error grows with the strength of the signals, so a large study needs a
#' large panel. The allowance for it was chosen on susieR's `N3finemapping` genotypes.
#'
#' A variant that contradicts its neighbours is named in a warning of class `slabep_ld_conflict`,
#' and is fitted with the score that they predict; see [ld_check()].
#'
#' @section The method:
#' `"auto"` takes the same steps as in [slab()]. With another sample's LD, many small effects could
#' be fitted to its errors, so the hyperprior then stops at 30 expected variants, and the fit says
#' so if the posterior presses on that limit. It does the same for a region of over about 2,000
#' variants, unless `budget` in [slab_control()] is raised. Other methods and priors need several
#' times the memory of `ld`.
#'
#' @return A fit, as from [slab_sufficient()], for a trait and genotypes of unit variance. Read it
#'   with [credible_sets()] and [pip()]; [plot()][plot.slab] draws the region. Its element
#'   `variants` is a data frame of what was matched.
#' @examples
#' ld <- 0.9^abs(outer(1:50, 1:50, "-"))
#' set.seed(1)
#' z <- 8 * ld[, 20] - 6 * ld[, 40] + drop(rnorm(50) %*% chol(ld))
#' fit <- slab_finemap(z, round(ld, 3), n = 5000)
#' credible_sets(fit)
#' plot(fit)
#' @family fine-mapping
#' @export
slab_finemap <- function(z, ld, n, ..., ld_variants = NULL, prior = prior_spike_slab(),
                         method = "auto", noise_var = NULL, keep = NULL, control = slab_control()) {
  check_no_dots(...)
  if (missing(z) || missing(ld)) abort("Give the statistics `z` and their `ld`.")
  model <- check_products_model(prior, method, noise_var, control)
  model$call <- recorded_call(match.call(), "slab_finemap")
  control <- model$control
  finish <- begin_fit(control)
  on.exit(finish())
  check_bytes(13 * NCOL(ld)^2, control$memory, "slab_finemap()")
  study <- as_study(z)
  n <- study_size(if (!missing(n)) n, study)
  panel <- as_panel(ld, ld_variants)
  variants <- match_variants(study, panel)
  # The score of a correlation, which a t statistic is not.
  scores <- variants$z * sqrt((n - 1) / (n - 2 + variants$z^2))
  region <- list(ld = panel$ld, index = variants$index, z = scores)
  checked <- check_region(region, control)
  warn_about_conflicts(variants$variant, checked$table$status)

  products <- region_products(replace(region, "z", checked["z"]), checked, n, control)
  if (is.na(model$given[["noise_var"]]) && !products$is_exact) {
    model$given[["noise_var"]] <- max(1 - max(checked$z^2) / (n - 1), 0.01)
  }
  columns <- matrix(0, 0, nrow(variants), dimnames = list(NULL, variants$variant))
  fit <- fit_region(products, columns, n, as_columns(keep, "keep", columns), model)
  fit$variants <- data.frame(
    variants[c("variant", "position")],
    z = scores, checked$table[c("expected", "sd", "status")], flip_odds = exp(checked$table$flip),
    row.names = NULL
  )
  fit$mismatch <- checked$mismatch + checked$inflation
  warn_if_unsettled(fit)
}

#' @param n As given to [slab_finemap()], or `NULL`.
#' @param study List, from [as_study()].
#' @noRd
study_size <- function(n, study) {
  n <- n %||% study$n
  if (is.null(n) || all(is.na(n))) abort("Give the sample size `n`.")
  if (is.numeric(n) && length(n) %in% c(1, length(study$z))) {
    n <- round(stats::median(n, na.rm = TRUE))
  }
  check_count(n, "n", least = 5)
}

#' @param names,status Character vectors.
#' @noRd
warn_about_conflicts <- function(names, status) {
  clause <- function(kind, text) {
    if (any(status == kind)) paste0(text, enumerate(names[status == kind]), ". ")
  }
  if (any(status != "ok")) {
    warn(
      "Some z-scores contradict their neighbours, and were set aside. ",
      clause("flipped", "The sign looks flipped, as by swapped alleles, for "),
      clause("outlier", "Far from its expected value is that of "), "See ld_check().",
      class = "slabep_ld_conflict"
    )
  }
}

#' The cross-products to fit: the scores as they are, and `ld` with each variant's [ld_doubts()]
#' @param region List, as in `finemap-check.R`.
#' @param checked List, from [check_region()].
#' @param n Integer.
#' @param control List, from [resolve_control()].
#' @return A list of `xtx`, `xty` and `yty`, and `is_exact`: whether they may be the study's own.
#' @noRd
region_products <- function(region, checked, n, control) {
  result <- ridged(region, ld_doubts(region, checked), n - 1, control)
  collect_garbage(region$ld)
  # The least ridge is on every variant, and is not to weaken any score.
  strength <- 1 + min(result$ridge)
  explained <- strength * sum(region$z * result$z)
  list(
    xtx = result$matrix, xty = sqrt(strength * (n - 1)) * region$z,
    yty = max(n - 1, (1 + 1e-6) * explained),
    is_exact = checked$mismatch + checked$inflation == 0 && explained < n - 1
  )
}

#' @param products List, from [region_products()].
#' @param columns Matrix without rows, whose columns are the variants.
#' @param n Integer.
#' @param keep Integer vector.
#' @param model List, from [check_model()].
#' @noRd
fit_region <- function(products, columns, n, keep, model) {
  prior <- model$prior
  d <- ncol(columns)
  needs_rows <- any(
    model$method != "auto", !has_spike(prior), !is.null(prior$groups), length(keep) > 0,
    model$control$hyperprior != "default", isTRUE(model$given["inclusion"] * d > most_variants)
  )
  if (!needs_rows) {
    most_rate <- if (needs_limit(products, model$control)) most_variants / d
    fit <- fit_problem(gram_problem(products, colnames(columns), n, most_rate), model)
    return(with_limit_noted(fit, most_rate))
  }
  check_bytes(80 * d^2, model$control$memory, "This method or prior")
  joined <- join_products(products$xtx, products$xty, products$yty)
  rows <- equivalent_rows(joined, d + 1)
  order <- engine_order(prior, columns)
  # The variants have unit variance already, whatever the products say.
  problem <- sufficient_problem(rows, colnames(columns), n, numeric(d + 1), keep, FALSE, order)
  fit_problem(problem, model)
}

most_variants <- 30

#' Whether the hyperprior has to stop at `most_variants`
#'
#' Many small effects could be fitted to the errors of another sample's `ld`. And weighing them
#' takes about a hundred passes of EP, which a large region cannot afford.
#'
#' @inheritParams fit_region
#' @inheritParams region_products
#' @noRd
needs_limit <- function(products, control) {
  d <- length(products$xty)
  passes <- 100 * pass_operations(list(n = d, d = d, gram = TRUE))
  is_large <- passes > (control$budget %||% policy$budget) || 80 * d^2 > 1e9 * control$memory
  d > most_variants && (!products$is_exact || is_large)
}

#' A fit with a caution, if a twentieth of its posterior is within a factor of two of its limit
#' @param fit A `slab` fit.
#' @inheritParams scaled_problem
#' @noRd
with_limit_noted <- function(fit, most_rate) {
  if (is.null(most_rate) || !fit$learnt[["inclusion"]]) {
    return(fit)
  }
  if (mixture_mean(fit, function(own) mean(own$posterior$hyper[, 1] > most_rate / 2)) > 0.05) {
    fit$doubt <- c(dense = paste("there may be more than", most_variants, "small effects"))
    inform("Caution: ", fit$doubt, ". The fit assumes that there are not.")
  }
  fit
}

#' @param fit A `slab` fit.
#' @noRd
mismatch_line <- function(fit) {
  if (is.null(fit$mismatch)) {
    return(NULL)
  }
  aside <- sum(fit$variants$status != "ok")
  paste0(
    if (fit$mismatch == 0) {
      "The LD matches the z-scores"
    } else {
      sprintf("The LD differs from the study's, by about %.2g in a z-score", sqrt(fit$mismatch))
    },
    if (aside > 0) paste0("; ", counted(aside, "variant"), " set aside")
  )
}
