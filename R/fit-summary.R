#' Print and summarize a fit
#'
#' Both lead with the predictors most likely to matter: their posterior means and 95% intervals, or
#' their hazard, odds or rate ratios with those intervals. Under the spike-and-slab prior an
#' interval includes the probability that the coefficient is zero; [selected_predictors()] has those
#' given inclusion. `method = "auto"` and `"gibbs"` add how many predictors matter, whether the data
#' leave that open, and how far off the inclusion probabilities may be. The hyperparameters and how
#' the model was fitted come last, unless it did not converge.
#'
#' @param object A fit, from [slab()].
#' @param x A fit, or its summary.
#' @param top A whole number, or `Inf`: how many predictors to print. Those of `keep` do not count,
#'   and are left out if there are more than twenty.
#' @param digits A whole number: the significant digits to print.
#' @param ... Ignored.
#' @return `summary()` gives a list of class `summary.slab`. Its `coefficients` is a data frame with
#'   one row a coefficient, in the order of [coef()][coef.slab]: the posterior `mean` and `sd`, and
#'   [pip()] with its Bayes factor `bf`, from [inclusion_bf()]. Under a prior without a spike `pip`
#'   is the probability of a large coefficient, not of inclusion, and it is printed as `p_large`. A
#'   sampled fit also has there each predictor's split R-hat (`rhat`) and effective sample size
#'   (`ess`), which are `NA` if it was never included, and in `mixing` the same for the log of each
#'   learnt hyperparameter and for the log likelihood. Where the fit has them, `size` is the median
#'   and 90% interval of the number of predictors that matter; `error` is the estimated error of the
#'   probabilities, and `error_terms` its parts; and `plan` is the table that `"auto"` followed. See
#'   [slab-object] for both. `random` is a table of any random terms, and `noise_weights` says how
#'   far [student_noise()] downweights each row. `print()` returns `x`, invisibly.
#' @examples
#' fit <- slab(mtcars[-1], mtcars$mpg, method = "ep")
#' fit
#' summary(fit)
#' summary(fit)$coefficients["wt", ]
#' @export
summary.slab <- function(object, ...) {
  warn_unused(...)
  fit <- check_fit(object)
  scaling <- fit$scaling
  table <- coefficient_table(fit)
  lines <- overview_parts(fit)
  lines$method <- c(wrap_lines(likelihood_of(fit)$remark(fit)), lines$method)
  if (is.null(fit$by_class)) {
    table <- cbind(table["mean"], sd = unname(coefficient_sds(fit)), table[-1])
  }
  for (name in names(fit$diagnostics$coefficients)) {
    table[[name]] <- NA_real_
    table[[name]][used_positions(scaling)] <- fit$diagnostics$coefficients[[name]]
  }
  kept <- c("call", "method", "converged", "iterations", "hyperparameters", "log_evidence")
  structure(
    c(
      fit[kept],
      list(
        coefficients = table, mixing = fit$diagnostics$others,
        size = if (!is.null(fit$size)) size_interval(fit), error = fit[["error"]],
        error_terms = fit$error_terms, plan = fit$plan, random = random_table(fit),
        noise_weights = likelihood_of(fit)$noise_weights(fit), keep = scaling$flat$keep,
        intercept = scaling$intercept, has_spike = has_spike(fit$prior),
        overview = unlist(lines, use.names = FALSE), heading = length(lines$heading),
        display = display_columns(fit)
      )
    ),
    class = "summary.slab"
  )
}

#' @rdname summary.slab
#' @export
print.slab <- function(x, top = 5, digits = 3, ...) {
  fit <- check_fit(x)
  lines <- overview_parts(fit)
  cat(lines$heading, sep = "\n")
  print_top_predictors(
    coefficient_table(fit), fit$scaling$intercept, has_spike(fit$prior), top, digits,
    fit$scaling$flat$keep, display_columns(fit)
  )
  cat("", lines$findings, lines$method, sep = "\n")
  invisible(x)
}

#' @rdname summary.slab
#' @export
print.summary.slab <- function(x, top = 15, digits = 3, ...) {
  cat("Call: ", paste(deparse(x$call, nlines = 4), collapse = "\n"), "\n\n", sep = "")
  is_heading <- seq_along(x$overview) <= (x$heading %||% Inf)
  cat(x$overview[is_heading], sep = "\n")
  print_top_predictors(
    x$coefficients, x$intercept, x$has_spike %||% TRUE, top, digits, x[["keep"]], x$display
  )
  if (!is.null(x$random)) {
    cat("\nRandom intercepts\n")
    print(x$random, digits = digits)
  }
  if (!all(is_heading)) cat("", x$overview[!is_heading], sep = "\n")
  if (!is.null(x$error_terms)) {
    cat("\nThe error of the probability that is most in doubt\n")
    print(round(x$error_terms, 3))
  }
  if (!is.null(x$mixing)) {
    cat("\n")
    print(x$mixing, digits = digits)
  }
  invisible(x)
}

#' A table of the coefficients' means, probabilities and Bayes factors
#' @param fit A `slab` fit.
#' @noRd
coefficient_table <- function(fit) {
  means <- as.matrix(stats::coef(fit))
  colnames(means) <- paste0("mean", if (ncol(means) > 1) ".", colnames(means))
  table <- data.frame(
    means, pip = c(if (fit$scaling$intercept) 1, unname(pip(fit))),
    row.names = make.unique(as.character(rownames(means))), check.names = FALSE
  )
  if (has_spike(fit$prior)) table$bf <- c(if (fit$scaling$intercept) NA, unname(inclusion_bf(fit)))
  table
}

#' What is printed beside a fit's coefficients
#' @param fit A `slab` fit.
#' @return A list: a matrix of any 95% `intervals`; the name of any `ratio`; and for each predictor
#'   the name of any smooth whose `curve` it is part of.
#' @noRd
display_columns <- function(fit) {
  terms <- fit$coding$term_of
  list(
    intervals = if (is.null(fit$by_class)) stats::confint(fit), ratio = likelihood_of(fit)$ratio,
    curve = replace(terms, !terms %in% fit$coding$smooths, NA)
  )
}

#' A table of coefficients as it is printed: with intervals after the means, and then any ratios
#' @param table Data frame.
#' @param display List, from [display_columns()], or `NULL`.
#' @noRd
with_intervals <- function(table, display) {
  if (is.null(display$intervals)) {
    return(table)
  }
  estimates <- cbind(table["mean"], display$intervals)
  if (!is.null(display$ratio)) {
    ratios <- stats::setNames(exp(estimates), c(display$ratio, names(estimates)[-1]))
    estimates <- cbind(table["mean"], ratios)
    estimates[rownames(table) == "(Intercept)", -1] <- NA
  }
  cbind(estimates, table[-1])
}

#' Print the intercept and the most probable predictors
#' @param table Data frame with a column `pip`.
#' @param intercept Logical. Whether its first row is the intercept.
#' @param has_spike Logical. If not, `pip` is no inclusion probability, and is shown as what it is.
#' @param top,digits Integers.
#' @param keep Integer vector. The predictors that are always in the model.
#' @param display List, from [display_columns()], or `NULL`.
#' @noRd
print_top_predictors <- function(
  table, intercept, has_spike, top, digits, keep = NULL, display = NULL
) {
  if (!identical(top, Inf)) top <- check_count(top, "top", least = 0)
  # The sampler's diagnostics of each coefficient are worth their room only if one is bad.
  if (!any(table$rhat > 1.05, na.rm = TRUE)) table[c("rhat", "ess")] <- NULL
  table <- with_intervals(table, display)
  predictors <- intercept + seq_len(nrow(table) - intercept)
  # A curve's coefficients mean nothing alone, so it gets one row for its probability.
  in_curve <- which(!is.na(display$curve))
  if (has_spike && length(in_curve) > 0) {
    table[predictors[in_curve], !names(table) %in% c("pip", "bf")] <- NA
    extra <- in_curve[duplicated(display$curve[in_curve])]
    rownames(table)[predictors[setdiff(in_curve, extra)]] <- unique(display$curve[in_curve])
    keep <- stats::na.omit(match(keep, setdiff(seq_along(predictors), extra)))
    predictors <- setdiff(predictors, predictors[extra])
  }
  shown <- predictors[leading_predictors(table$pip[predictors], top, keep)]
  table$pip <- sprintf("%.3f", table$pip)
  if (!is.null(table$bf)) {
    shown_bf <- ifelse(table$bf > 1000, ">1000", formatC(signif(table$bf, 2), format = "fg"))
    table$bf <- ifelse(is.na(table$bf), "", ifelse(table$bf < 0.01, "<0.01", shown_bf))
  }
  if (!has_spike) {
    if (intercept) table$pip[1] <- ""
    names(table)[names(table) == "pip"] <- "p_large"
  }
  table <- table[c(if (intercept) 1, shown), ]
  if (nrow(table) > 0) {
    cat("\n")
    text <- as.matrix(format(table, digits = digits))
    text[is.na(table)] <- ""
    print(noquote(`rownames<-`(text, short_labels(rownames(table), 40))), right = TRUE)
  }
  hidden <- length(predictors) - length(shown)
  kept <- sum(!predictors[keep] %in% shown)
  if (hidden > 0) {
    cat(
      "... and ", counted(hidden, "more predictor"),
      if (kept > 0) paste0(", ", kept, " of them in `keep`"), "\n", sep = ""
    )
  }
  if (!has_spike) cat("p_large is ", exceedance_label, "; this prior excludes nothing.\n", sep = "")
}

#' The likeliest predictors, after those of `keep` if there are too few of them to be a crowd
#' @param probability Numeric vector.
#' @param top Integer.
#' @param keep Integer vector.
#' @noRd
leading_predictors <- function(probability, top, keep) {
  others <- utils::head(setdiff(order(-probability), keep), min(top, length(probability)))
  c(if (top >= length(probability) || (top > 0 && length(keep) <= 20)) keep, others)
}

#' Lines wrapped to the width of the console
#' @param lines Character vector.
#' @noRd
wrap_lines <- function(lines) strwrap(lines, width = getOption("width"), exdent = 2)

#' The line of a printed fit that gives its hyperparameters
#' @param fit A `slab` or `slab_network`.
#' @noRd
hyperparameter_line <- function(fit) {
  values <- vapply(fit$hyperparameters, format, "", digits = 3)
  clauses <- paste0(names(values), " = ", values, ifelse(fit$learnt, "", " (fixed)"))
  is_idle <- selects_nothing(fit) & names(values) %in% names(fit$prior$hyper)
  if (!all(is_idle)) toString(clauses[!is_idle])
}

#' Whether a fit has no predictor to select
#' @param fit A `slab` fit.
#' @noRd
selects_nothing <- function(fit) inherits(fit, "slab") && length(fit$scaling$used) == 0

#' Lines that describe a fit: the `heading` above its coefficients, and the `findings` and the
#' `method` below them. A failure to converge is in the heading.
#' @param fit A `slab` fit.
#' @noRd
overview_parts <- function(fit) {
  scaling <- fit$scaling
  likelihood <- likelihood_of(fit)
  constant <- length(scaling$names) - length(scaling$used) - length(scaling$flat$keep)
  convergence <- convergence_line(fit)
  heading <- c(
    paste0(
      likelihood$title, " with ",
      if (selects_nothing(fit)) "nothing to select" else paste("the", fit$prior$label, "prior"),
      ": ",
      counted(scaling$rows, "row"),
      ", ", counted(length(scaling$names), "predictor"),
      if (constant > 0) paste0(" (", constant, " constant)")
    ),
    treatment_lines(fit), dropped_line(fit$na.action), imputed_line(fit), random_line(fit),
    background_line(fit), likelihood$describe(fit), if (!fit$converged) convergence
  )
  findings <- c(
    smooth_line(fit), size_lines(fit), prior_line(fit), mismatch_line(fit), confounding_line(fit),
    calibration_line(fit), likelihood$caution(fit),
    if (!is.null(fit$doubt) && fit$converged && fit$method != "gibbs") {
      paste0("Caution: ", fit$doubt, ".")
    },
    if (isTRUE(fit$tuning$no_signal)) {
      "The data show little sign of any signal, so `inclusion` was set to expect one predictor."
    }
  )
  method <- c(
    hyperparameter_line(fit),
    if (isTRUE(fit$diagnostics$borrows_noise)) "`noise_var` is that of a spike-and-slab fit.",
    if (fit$converged) convergence
  )
  lapply(list(heading = heading, findings = findings, method = method), wrap_lines)
}

#' The line of a printed fit on rows with missing values, or `NULL`
#' @noRd
dropped_line <- function(rows) {
  if (length(rows) > 0) paste(counted(length(rows), "row"), "left out for missing values")
}

#' The lines of a printed fit on how it was made, and whether it converged
#' @param fit A `slab` fit.
#' @noRd
convergence_line <- function(fit) {
  if (fit$method == "none") {
    return("There was nothing to fit: y is constant")
  }
  if (isTRUE(fit$imputer$count > 1)) {
    outcome <- if (fit$converged) "The fit of each one converged" else "Some DID NOT CONVERGE"
    return(paste0(outcome, evidence_clause(fit, "; log evidence")))
  }
  components <- fit_components(fit)
  lines <- vapply(components, function(component) component$behaviour$describe(component), "")
  if (length(components) > 1) {
    covered <- vapply(components, function(component) {
      sprintf(
        "Inclusion %.2g to %.2g, %.1f%% of the posterior: ", component$rates[1], component$rates[2],
        100 * component$weight
      )
    }, "")
    return(c(rev(paste0(covered, lines)), evidence_clause(fit, "Log evidence")))
  }
  name <- if (fit$method == "vb") "; lower bound on the log evidence" else "; log evidence"
  paste0(lines, evidence_clause(fit, name))
}

#' A clause with a fit's log evidence and its error, or `NULL`
#' @param fit A `slab` fit.
#' @param name String.
#' @noRd
evidence_clause <- function(fit, name) {
  if (is.na(fit$log_evidence)) {
    return(NULL)
  }
  error <- fit$diagnostics$evidence_error
  paste0(
    name, sprintf(if (is.null(error)) " %.2f" else " %.1f", fit$log_evidence),
    if (isTRUE(error > 0.5)) sprintf(", give or take %.0f", error)
  )
}

#' How a normal approximation was found
#' @param component A component, from [fit_components()].
#' @noRd
describe_normal <- function(component) {
  if (!is.null(component$posterior$hyper)) {
    effort <- component$posterior$effort
    return(paste0(
      "EP averaged over the hyperparameters",
      if (!is.null(effort)) paste(", in", counted(effort[["runs"]], "run")),
      if (isTRUE(effort[["rates"]] > 1)) paste(" at", effort[["rates"]], "values of inclusion"),
      if (!component$converged && component$weight == 1) "; its last run DID NOT CONVERGE"
    ))
  }
  name <- c(
    ep = "EP", epf = "Factorized EP", vb = "Variational Bayes", rvm = "The RVM",
    ridge = "Ridge regression with learnt relevances"
  )
  unit <- if (component$method %in% c("rvm", "ridge")) c("step", "steps") else c("pass", "passes")
  paste0(
    name[[component$method]],
    if (component$converged) " converged in " else " DID NOT CONVERGE in ",
    counted(component$iterations, unit[1], unit[2])
  )
}

#' How draws were made
#' @param component A component, from [fit_components()].
#' @noRd
describe_draws <- function(component) {
  effort <- component$posterior$effort %||% c(component$diagnostics, sweeps = component$iterations)
  levels <- length(effort$temperatures)
  paste0(
    "Gibbs sampling ", if (component$converged) "converged" else "DID NOT CONVERGE", " with ",
    counted(effort$chains, "chain"), " of ", counted(effort$sweeps, "sweep"),
    if (levels > 1) paste(" at", levels, "temperatures"), "; ", describe_mixing(effort)
  )
}
