# Tables and plots that the precomputed vignettes share.

paper_figures <- utils::read.csv(system.file("experiments", "paper.csv", package = "slabep"))
our_figures <- lapply(
  dir(system.file("experiments", "results", package = "slabep"), full.names = TRUE), utils::read.csv
)

#' Our results on one problem, with a row named after each method
#' @param problem String.
results_of <- function(problem) {
  table <- Find(function(table) problem %in% table$problem, our_figures)
  table <- table[table$problem == problem, ]
  `rownames<-`(table, table$method)
}

#' Our mean, or the paper's
#' @param problem,measure Strings.
#' @param method Character vector.
#' @param part String: the paper's `"mean"` or `"sd"`.
ours <- function(problem, method, measure = "error") results_of(problem)[method, measure]

papers <- function(problem, method, measure = "error", part = "mean") {
  table <- paper_figures[paper_figures$problem == problem & paper_figures$measure == measure, ]
  table[match(method, table$method), part]
}

#' Numbers as text, with nothing for those that are missing
#' @param values Numeric vector.
#' @param digits Integer. Decimal places.
shown <- function(values, digits = 2) {
  text <- formatC(values, digits, format = "f", big.mark = ",")
  ifelse(is.na(values), "", sub("^-0$", "0", text))
}

#' The methods that are worse than in the paper by over one of its standard deviations
#' @param problem,measure Strings.
#' @param rounding Number. Half of the paper's last digit.
misses <- function(problem, measure = "error", rounding = 0) {
  methods <- rownames(results_of(problem))
  difference <- ours(problem, methods, measure) - papers(problem, methods, measure)
  loss <- if (measure == "error") difference else -difference
  methods[which(loss > papers(problem, methods, measure, "sd") + rounding)]
}

#' Our table beside the paper's
#' @param problem String.
#' @param measures Character vector, named by its headings.
#' @param digits,paper_digits,sd_digits Integers. Decimal places; the last is a limit.
results_table <- function(problem, measures = c(Error = "error"), digits = 3, paper_digits = 2,
                          sd_digits = 3) {
  results <- results_of(problem)
  spread <- function(mean, sd, digits) {
    brackets <- paste0("&nbsp;(", shown(sd, min(digits, sd_digits)), ")")
    ifelse(is.na(mean), "", paste0(shown(mean, digits), ifelse(is.na(sd), "", brackets)))
  }
  beside <- lapply(names(measures), function(heading) {
    measure <- measures[[heading]]
    theirs <- function(part) papers(problem, results$method, measure, part)
    `colnames<-`(cbind(
      spread(results[[measure]], results[[paste0(measure, "_sd")]], digits),
      spread(theirs("mean"), theirs("sd"), paper_digits)
    ), c(heading, "Paper"))
  })
  evidence_digits <- if (problem == "toy") 2 else 0
  table <- cbind(
    Method = results$method, do.call(cbind, beside),
    `Log evidence` = shown(results$evidence, evidence_digits),
    Paper = shown(papers(problem, results$method, "evidence"), evidence_digits),
    Seconds = as.character(signif(results$seconds, 2)),
    Converged = ifelse(
      is.na(results$converged), "", paste0(floor(100 * results$converged + 1e-6), "%")
    )
  )
  # The paper's evidence says nothing of ours where the data are not the same.
  if (problem %in% c("dream4", "books")) table <- table[, -(ncol(table) - 2)]
  table[, 1] <- gsub("-", "&#8209;", table[, 1])
  runs <- max(results$splits)
  special <- results[results$splits < runs | !results$settings %in% c("", NA), ]
  counts <- paste0(shown(special$splits, 0), ifelse(special$splits == 1, " run, ", " runs, "))
  fewer <- ifelse(special$splits < runs, counts, "")
  is_unmixed <- !is.na(special$ess) & special$converged < 0.5
  notes <- paste0(special$method, ": ", fewer, special$settings, ifelse(is_unmixed, paste0(
    "; **mostly not converged**, with an effective sample size of ", shown(special$ess, 0)
  ), ""), ".")
  rows <- knitr::kable(table, "pipe", align = c("l", rep("r", ncol(table) - 1)))
  knitr::asis_output(paste(collapse = "\n", c(
    "<div style=\"font-size: 85%\">", "", rows, "",
    paste(shown(runs, 0), "runs of each method.", paste(notes, collapse = " ")), "", "</div>"
  )))
}

table_key <- paste(
  "Each cell is a mean, with the standard deviation in brackets. Seconds are of one processor",
  "core; the paper's, on other hardware, are left out. The evidence is in the paper's units, and",
  "of the fits that converged. A sampler counts as converged only with an effective sample size of",
  "100 in all that it monitors, and any inclusion probabilities within 0.05, which one short chain",
  "often lacks."
)

#' How to repeat an experiment
#' @param name String. Its script's.
#' @param minutes Number. What that took on two cores.
rerun_note <- function(name, minutes) {
  paste0(
    "To rerun this, which takes about ", minutes, " minutes on two cores, call ",
    "`source(system.file(\"experiments\", \"", name, ".R\", package = \"slabep\"))`. It writes `",
    name, ".csv`."
  )
}

#' The call behind each row of the tables, as a block of code
#' @param start String. What all the calls begin with.
#' @param ... Strings: the arguments of further rows, or of those that differ, named by their row.
method_calls <- function(start, ...) {
  arguments <- function(prior, method, more = "") {
    sprintf('prior_%s(), method = "%s"%s', prior, method, more)
  }
  calls <- c(
    `SS-EP` = arguments("spike_slab", "ep"),
    `SS-MCMC` = arguments("spike_slab", "gibbs", ", control = chain"),
    `SS-EPF` = arguments("spike_slab", "epf"), `SS-VB` = arguments("spike_slab", "vb"),
    `HS-MCMC` = arguments("horseshoe", "gibbs", ", control = chain"),
    `Laplace-EP` = arguments("laplace", "ep"),
    RVM = "prior_ard()", `HS-EP` = arguments("horseshoe", "ep")
  )
  calls[names(c(...))] <- c(...)
  knitr::asis_output(paste(collapse = "\n", c(
    "```r",
    'chain <- slab_control(chains = 1, hyperprior = "centred") # And the `draws` noted below',
    paste0(start, calls, ") # ", names(calls)), "```"
  )))
}

#' Posterior means as spikes, one panel a method
#' @param means Named list of numeric vectors.
#' @param position Numeric vector.
#' @param xlab,ylab Strings.
#' @param common Logical. Whether the panels share their vertical scale.
#' @param decorate Function of a vector of means, which adds to its panel.
plot_means <- function(means, position, xlab, ylab = "Posterior mean", common = TRUE,
                       decorate = function(values) NULL) {
  before <- graphics::par(
    mfrow = c(ceiling(length(means) / 2), 2), mar = c(4, 4.5, 2, 1), cex = 0.75
  )
  on.exit(graphics::par(before))
  for (name in names(means)) {
    limits <- 1.1 * range(if (common) unlist(means) else means[[name]])
    graphics::plot(
      position, means[[name]],
      type = "h", col = "#0072B2", ylim = limits, main = name, xlab = xlab, ylab = "", las = 1
    )
    graphics::title(ylab = ylab, line = 3.5)
    decorate(means[[name]])
  }
}

#' One fit by each of the paper's methods, with short chains
#' @param fit Function of a prior and other arguments of `slab()`.
#' @param priors List of `spike_slab`, `horseshoe` and `laplace`.
fit_each <- function(fit, priors = NULL) {
  if (is.null(priors)) {
    priors <- list(
      spike_slab = slabep::prior_spike_slab(), horseshoe = slabep::prior_horseshoe(),
      laplace = slabep::prior_laplace()
    )
  }
  short <- slabep::slab_control(
    draws = 300, burn_in = 100, chains = 2, progress = FALSE, hyperprior = "centred"
  )
  quietly(list(
    `SS-EP` = fit(priors$spike_slab, method = "ep"),
    `Laplace-EP` = fit(priors$laplace, method = "ep"),
    `HS-MCMC` = fit(priors$horseshoe, method = "gibbs", control = short),
    RVM = fit(slabep::prior_ard(), method = "rvm"),
    `SS-EPF` = fit(priors$spike_slab, method = "epf"),
    `SS-VB` = fit(priors$spike_slab, method = "vb")
  ))
}
