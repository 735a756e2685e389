#' Fine-mapping from summary statistics
#'
#' Finds the variants of a region that may cause an association, from their z-scores and their
#' correlations (linkage disequilibrium, LD). See `vignette("finemap")`.
#'
#' @param z A numeric vector of z-scores, or a data frame of association results; see Layouts.
#' @param ld The variants' correlations, with their signs and not squared: a numeric matrix or one
#'   triangle of it, a data frame as read from a file, or PLINK's table with one row a pair. It may
#'   be rounded, singular or slightly indefinite.
#' @param n A number: the study's sample size, which for cases and controls is their total. It may
#'   be left out if `z` has it, or be one for each variant; see "Sample sizes".
#' @param ... Must be empty. The arguments after it have to be named.
#' @param ld_variants What the rows of `ld` are, if its names do not say: a character vector, or a
#'   data frame such as a `.bim` or `.pvar` file, whose `ld` counts the first allele of the former
#'   or the `ALT` of the latter. If `ld` has names it may list other variants too.
#' @param columns A character vector that names columns of `z`, where its layout is not known or is
#'   misread. Its own names are their roles: `variant`, `chromosome`, `position`, the counted
#'   `allele` and the `other`, `z`, `beta`, `ratio` (odds or hazard), `se`, `p`, `log_p`, `n`,
#'   `cases`, `controls`, `test` and `trait`. `NA` says that no column has a role.
#' @param keep Variants that are always in the model: their names, or their positions in `z`.
#' @param noise_var A positive number: the share of the trait's variance that the region leaves
#'   unexplained. `NULL` learns it if `ld` matches the study and the prior has no
#'   [background][slab-background]. Otherwise it is what the strongest variant leaves.
#' @inheritParams slab
#'
#' @section Layouts:
#' A table is recognized by its headers as a whole, and the printed fit says how it was read.
#'
#' | From | Counted allele | Scores |
#' |:--|:--|:--|
#' | PLINK 2 | `A1` | `T_STAT` or `Z_STAT` |
#' | PLINK 1.9 | `A1`; in a `.qassoc` the minor one, unnamed | `STAT` or `T`; or `P` and `OR` |
#' | REGENIE, BOLT-LMM, GEMMA | `ALLELE1` | `BETA / SE` |
#' | PLINK 1.9's `.meta` | `A1` | `P` and `OR` or `BETA`. Its `N` counts studies, so give `n` |
#' | REGENIE's HTP | `Alt` | `Pval` and `Effect`, which is an odds ratio if there are controls |
#' | SAIGE | `Allele2` | `BETA / SE`, and not `Tstat` |
#' | METAL | `Allele1` | `Zscore`, or `Effect / StdErr` |
#' | GWAS Catalog | `effect_allele` | `beta` or a ratio, and `standard_error` |
#' | The same, harmonised | `hm_effect_allele` | `hm_beta` or `hm_odds_ratio`, and the same |
#' | FinnGen, eQTL Catalogue | `alt` | `beta` and its error |
#' | GTEx, tensorQTL | The second in `variant_id` | `slope / slope_se` |
#'
#' Any other table is read by the usual meanings of its headers, with a message of class
#' `slabep_unknown_layout` that says which. Of a column `TEST`, only the rows `"ADD"` are used, or
#' else `"ADD-CONDTL"`; a mixture of other tests is refused.
#' Scores, effects over their errors and p-values are checked against each other, and a warning of
#' class `slabep_columns_disagree` names those that differ.
#'
#' @section Matching:
#' A variant is known by its names, its position and its alleles, any of which may be part of a
#' name. The two sides are matched by name, then by position, with alleles to tell apart the
#' variants of one site. Order is used only if nothing else is known, and nothing speaks against it.
#' `keep` and the prior's `odds` are matched in the same way, and without names follow the order of
#' `z`.
#'
#' The variants come back in the order of `ld`. Those that are on one side only, missing, or
#' repeated with different scores are left out, with a message.
#'
#' The allele that `ld` counts comes from PLINK 2's table, from `ld_variants`, or from names such as
#' `rs123_A` and `rs123_A_G` (the first) or `1:5000:A:G` (the second). Where both sides have
#' alleles, the signs of `z` are turned to match `ld`. A/T and C/G variants are taken to be on the
#' same strand, and are reported.
#'
#' @section Sample sizes:
#' In a meta-analysis some variants were measured in fewer people, and their scores are weaker for
#' that alone. If any variant has under 90% of the largest sample size, the model allows for each
#' one's own. It takes the smaller samples to be nested in the larger. An `n` that is far from the
#' table's own draws a warning of class `slabep_sample_size`.
#'
#' @section When `ld` is from other people:
#' The scores then carry an error that `ld` does not explain, and fitting it would give false
#' signals. Its variance, `fit$mismatch`, is estimated from the variants around the strongest
#' scores, and is 0 for the study's own LD. A further signal must then stand out from that error as
#' well as from chance. The error grows with the strength of the signals, so a large study
#' needs a large panel. The allowance for it was chosen on susieR's `N3finemapping` genotypes.
#'
#' A variant that contradicts its neighbours is named in a warning of class `slabep_ld_conflict`,
#' and is fitted with the score that they predict; see [ld_check()]. The signs of the 200 variants
#' around the strongest scores are also checked all together, which catches many wrong ones. That
#' gives a warning of the same class, and the fit is then not to be trusted. So does a mismatch of
#' over 1 in a fit that is sure of more than one variant.
#'
#' @section The method:
#' `"auto"` takes the same steps as in [slab()]. With another sample's LD, many small effects could
#' be fitted to its errors, so the hyperprior then stops at 30 expected variants, and the fit says
#' so if the posterior presses on that limit. It does the same for a region of over about 2,000
#' variants, unless `budget` in [slab_control()] is raised. Other methods and priors need several
#' times the memory of `ld`.
#'
#' @return A fit, as from [slab_sufficient()], for a trait and genotypes of unit variance. Read it
#'   with [credible_sets()], [pip()] and [signal_factors()]; [plot()][plot.slab] draws the region.
#'   Its element `variants` is a data frame of what was matched.
#' @examples
#' ld <- 0.9^abs(outer(1:50, 1:50, "-"))
#' set.seed(1)
#' z <- 8 * ld[, 20] - 6 * ld[, 40] + drop(rnorm(50) %*% chol(ld))
#' fit <- slab_finemap(z, round(ld, 3), n = 5000)
#' credible_sets(fit)
#' plot(fit)
#' @family fine-mapping
#' @export
slab_finemap <- function(z, ld, n, ..., ld_variants = NULL, columns = NULL,
                         prior = prior_spike_slab(), method = "auto", noise_var = NULL, keep = NULL,
                         control = slab_control()) {
  check_no_dots(...)
  if (missing(z) || missing(ld)) abort("Give the statistics `z` and their `ld`.")
  model <- check_products_model(prior, method, noise_var, control)
  model$call <- recorded_call(match.call(), "slab_finemap")
  control <- model$control
  finish <- begin_fit(control)
  on.exit(finish())
  check_bytes(13 * NCOL(ld)^2, control$memory, "slab_finemap()")
  study <- as_study(z, columns)
  panel <- as_panel(ld, ld_variants)
  variants <- match_variants(study, panel)
  sizes <- variant_sizes(if (!missing(n)) n, study, variants$row)
  n <- sizes$n
  keep <- kept_variants(keep, variants, study, panel)
  model$prior <- variant_prior(model$prior, variants, study, panel)
  # The score of a correlation, which a t statistic is not.
  variant_n <- n * sizes$shares
  scores <- variants$z * sqrt((variant_n - 1) / (variant_n - 2 + variants$z^2))
  region <- list(ld = panel$ld, index = variants$index, z = scores)
  region$z <- whole_sample_scores(region, sizes$shares, control)
  checked <- check_region(region, control)
  conflict <- sign_conflict(region, checked, variants$sign)
  warn_about_conflicts(variants$variant, checked$table$status, conflict)

  products <- region_products(replace(region, "z", checked["z"]), checked, n, control)
  is_used <- checked$table$status == "ok"
  products <- with_sample_sizes(
    products, ifelse(is_used, scores, checked$z * sqrt(sizes$shares)), sizes$shares, control
  )
  model <- with_region_noise(model, products, checked$z, n)
  fit <- fit_region(products, variants$variant, n, keep, model)
  fit$variants <- data.frame(
    variants[c("variant", "position")],
    z = scores, checked$table[c("expected", "sd", "status")], flip_odds = exp(checked$table$flip),
    row.names = NULL
  )
  fit$mismatch <- checked$mismatch + checked$inflation
  fit$layout <- study$layout
  fit$conflict <- conflict %||% doubtful_certainty(fit)
  if (!is.null(fit$candidates) && is.null(fit$prior$groups) && !has_background(prior)) {
    # Two studies that share an `ld` must name its variants alike.
    names <- unlist(utils::head(panel$variants$names, 1))[variants$index]
    names <- if (is_key(names)) names else variants$variant
    fit$signal_factors <- find_signal_factors(fit, products, names)
  }
  warn_if_not_converged(fit)
}

#' A model whose noise is what the strongest variant leaves, unless it is given or can be learnt
#'
#' Errors in the LD would pass for signal and take the noise to zero. A background would fit them.
#'
#' @param model List, from [check_model()].
#' @param products List, from [region_products()].
#' @param scores Numeric vector. The variants' z-scores.
#' @param n Integer.
#' @noRd
with_region_noise <- function(model, products, scores, n) {
  if (is.na(model$given[["noise_var"]]) && (!products$is_exact || has_background(model$prior))) {
    model$given[["noise_var"]] <- max(1 - max(scores^2) / (n - 1), 0.01)
  }
  model
}

#' A text if more than two signs are wrong, or else `NULL`
#' @param region List, as in `finemap-check.R`.
#' @param checked List, from [check_region()].
#' @param turned Numeric vector.
#' @noRd
sign_conflict <- function(region, checked, turned) {
  signs <- sign_evidence(region)
  count <- max(
    signs$count * (signs$log_odds > least_sign_odds), sum(checked$table$status == "flipped")
  )
  # One or two are left to the check of single variants, since a panel is far off for a few.
  if (count > 2) {
    paste(
      "The signs of at least", count, "z-scores contradict `ld`, so the fit is not to be trusted.",
      cause_of_signs(region, turned), "See ld_check()."
    )
  }
}

#' A text and a warning if a fit is sure of several variants although `ld` is far off, or else
#' `NULL`
#' @param fit A `slab` fit.
#' @noRd
doubtful_certainty <- function(fit) {
  sure <- setdiff(which(pip(fit) > 0.9), fit$scaling$flat$keep)
  if (fit$mismatch > 1 && length(sure) > 1) {
    text <- paste0(
      "`ld` fits the z-scores badly, so the certainty of ", enumerate(fit$scaling$names[sure]),
      " may come from its errors. Use the LD of a larger or a closer sample."
    )
    warn(text, class = "slabep_ld_conflict")
    text
  }
}

#' Warn of z-scores that contradict the LD
#' @param names,status Character vectors.
#' @param conflict String or `NULL`, from [sign_conflict()].
#' @noRd
warn_about_conflicts <- function(names, status, conflict) {
  clause <- function(kind, text) {
    if (any(status == kind)) paste0(text, enumerate(names[status == kind]), ". ")
  }
  if (!is.null(conflict)) {
    warn(conflict, class = "slabep_ld_conflict")
  } else if (any(status != "ok")) {
    warn(
      "Some z-scores contradict their neighbours, and were set aside. ",
      clause("flipped", "The sign looks flipped, as by swapped alleles, for "),
      clause("outlier", "Far from its expected value is that of "), "See ld_check().",
      class = "slabep_ld_conflict"
    )
  }
}

#' The cross-products to fit: the scores as they are, and `ld` with each variant's [ld_ridges()]
#' @param region List, as in `finemap-check.R`.
#' @param checked List, from [check_region()].
#' @param n Integer.
#' @param control List, from [resolve_control()].
#' @return A list of `xtx`, `xty` and `yty`, and `is_exact`: whether they may be the study's own.
#' @noRd
region_products <- function(region, checked, n, control) {
  result <- ridged(region, ld_ridges(region, checked), n - 1, control)
  collect_garbage(region$ld)
  # The least ridge is on every variant, and is not to weaken any score.
  strength <- 1 + min(result$ridge)
  explained <- strength * sum(region$z * result$z)
  list(
    rows = n - 1, xtx = result$matrix, xty = sqrt(strength * (n - 1)) * region$z,
    yty = max(n - 1, (1 + 1e-6) * explained),
    is_exact = checked$mismatch + checked$inflation == 0 && explained < n - 1
  )
}

#' Fit the cross-products of a region
#' @param products List, from [region_products()].
#' @param names Character. The variants'.
#' @param n Integer.
#' @param keep Integer vector.
#' @param model List, from [check_model()].
#' @noRd
fit_region <- function(products, names, n, keep, model) {
  columns <- matrix(0, 0, length(names), dimnames = list(NULL, names))
  prior <- model$prior
  d <- ncol(columns)
  needs_rows <- any(
    model$method != "auto", !has_spike(prior), !is.null(prior$groups), length(keep) > 0,
    has_background(prior), model$control$hyperprior != "default",
    isTRUE(model$given["inclusion"] * d > most_large_effects)
  )
  if (!needs_rows) {
    most_rate <- if (needs_limit(products, model$control)) most_large_effects / d
    fit <- fit_problem(gram_problem(products, colnames(columns), n, most_rate), model)
    return(with_limit_noted(fit, most_rate))
  }
  check_bytes(80 * d^2, model$control$memory, "This method or prior")
  joined <- join_products(products$xtx, products$xty, products$yty)
  rows <- equivalent_rows(joined, d + 1)
  order <- engine_order(prior, columns)
  # The variants have unit variance already, whatever the products say.
  problem <- sufficient_problem(rows, colnames(columns), n, numeric(d + 1), keep, FALSE, order)
  if (!has_background(prior)) {
    return(fit_problem(problem, model))
  }
  model$given[[variance_name(background_name)]] <- prior$background
  model$family <- with_background_variance(model$family, prior, d)
  model$hypers <- model_hypers(prior, likelihood_of(model))
  fit_problem(problem, model, fit_products_with_background)
}

#' Whether the hyperprior has to stop at `most_large_effects`
#'
#' Many small effects could be fitted to the errors of another sample's `ld`. And weighing them
#' takes about a hundred passes of EP, which a large region cannot afford.
#'
#' @param products List, from [region_products()].
#' @param control List, from [resolve_control()].
#' @noRd
needs_limit <- function(products, control) {
  d <- length(products$xty)
  passes <- 100 * pass_operations(list(n = d, d = d, gram = TRUE))
  is_large <- passes > (control$budget %||% policy$budget) / 2 || 80 * d^2 > 1e9 * control$memory
  d > most_large_effects && (!products$is_exact || is_large)
}

#' A fit with a caution, if a twentieth of its posterior is within a factor of two of its limit
#' @param fit A `slab` fit.
#' @param most_rate `NULL`, or a rate at which the hyperprior is cut off.
#' @noRd
with_limit_noted <- function(fit, most_rate) {
  if (is.null(most_rate) || !fit$learnt[["inclusion"]]) {
    return(fit)
  }
  near_limit <- function(component) mean(component$posterior$hyper[, 1] > most_rate / 2)
  if (mixture_mean(fit, near_limit) > 0.05) {
    fit$doubt <- c(dense = paste("there may be more than", most_large_effects, "small effects"))
    inform("Caution: ", fit$doubt, ". The fit assumes that there are not.")
  }
  fit
}

#' The lines of a printed fit on how its LD matches its z-scores, or `NULL`
#' @param fit A `slab` fit.
#' @noRd
mismatch_line <- function(fit) {
  if (is.null(fit$mismatch)) {
    return(NULL)
  }
  aside <- sum(fit$variants$status != "ok")
  match <- paste0(
    if (fit$mismatch == 0) {
      "The LD matches the z-scores"
    } else {
      sprintf("The LD differs from the study's, by about %.2g in a z-score", sqrt(fit$mismatch))
    },
    if (aside > 0) paste0("; ", counted(aside, "variant"), " set aside")
  )
  c(fit$layout, match, if (!is.null(fit$conflict)) paste("Caution:", fit$conflict))
}
