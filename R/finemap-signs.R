# Whether the signs of a region's scores agree with its LD, taken all together. One wrong sign
# stands out against its neighbours, but many pass for a large mismatch.

#' The evidence that some signs are wrong
#'
#' It compares the scores as they are with the likeliest other signs, each with the mismatch that
#' suits it. Those are sought from the scores themselves, and from signs that follow the LD.
#'
#' @param region List, as in `finemap-check.R`.
#' @return A list: the `log_odds`, and how many signs that would turn (`count`).
#' @noRd
sign_evidence <- function(region) {
  core <- region_core(region)
  z <- region$z[core$near]
  size <- length(z)
  # Each number of wrong signs is as likely as any other, and turning all of them changes nothing.
  log_prior <- function(signs) -lchoose(size, sum(signs < 0)) - log(size) * (abs(sum(signs)) < size)
  score <- function(signs) log_prior(signs) - fit_spectrum(core, signs * z)$cost
  given <- rep(1, size)
  found <- lapply(list(given, signs_by_ld(core$ld, z)), function(signs) {
    for (round in 1:3) {
      # A mismatch that has grown to hold the wrong signs would hide them.
      variance <- fit_spectrum(core, signs * z)$variance
      precision <- tcrossprod(scale_columns(core$vectors, 1 / sqrt(variance)))
      before <- signs
      signs <- climb_signs(precision * tcrossprod(z), signs, log_prior)
      if (identical(signs, before)) break
    }
    signs
  })
  scores <- vapply(found, score, 1)
  best <- found[[which.max(scores)]]
  list(log_odds = max(scores) - score(given), count = min(sum(best < 0), sum(best > 0)))
}

#' Signs under which each variant agrees with the one that it is most firmly tied to
#'
#' This grows a spanning tree from the strongest score.
#'
#' @param ld Matrix.
#' @param z Numeric vector.
#' @noRd
signs_by_ld <- function(ld, z) {
  ties <- ld * tcrossprod(z) / (1.02 - pmin(ld^2, 1))
  signs <- pull <- numeric(length(z))
  newest <- which.max(abs(z))
  signs[newest] <- 1
  while (any(signs == 0)) {
    offer <- signs[newest] * ties[, newest]
    pull <- ifelse(abs(offer) > abs(pull), offer, pull)
    newest <- which.max(ifelse(signs == 0, abs(pull), -1))
    signs[newest] <- if (pull[newest] < 0) -1 else 1
  }
  signs
}

#' Turn the one sign that gains most, until none does
#' @param form Matrix. The log density is minus half of its quadratic form in the signs.
#' @param signs Numeric vector.
#' @param log_prior Function of signs.
#' @noRd
climb_signs <- function(form, signs, log_prior) {
  field <- drop(form %*% signs)
  for (step in seq_len(2 * length(signs))) {
    turned <- function(sign) {
      log_prior(replace(signs, which(signs == sign)[1], -sign)) - log_prior(signs)
    }
    prior <- vapply(c(-1, 1), function(sign) if (any(signs == sign)) turned(sign) else 0, 1)
    gains <- 2 * (signs * field - diag(form)) + prior[1 + (signs > 0)]
    best <- which.max(gains)
    if (gains[best] < 1e-8) break
    field <- field - 2 * signs[best] * form[, best]
    signs[best] <- -signs[best]
  }
  signs
}

#' A sentence on the likeliest cause of wrong signs
#' @param region List, as in `finemap-check.R`.
#' @param turned Numeric vector. The signs by which the scores were aligned to the alleles of `ld`.
#' @noRd
cause_of_signs <- function(region, turned) {
  as_given <- replace(region, "z", list(region$z * turned))
  some <- utils::head(region$index, 500)
  core <- region_core(region)
  cost <- function(trial) fit_spectrum(core, trial$z[core$near])$cost
  if (all(as_given$z >= 0)) {
    "Every score in `z` is positive, so they seem to have lost their signs."
  } else if (any(turned < 0) && cost(as_given) < cost(region) - least_sign_odds) {
    paste(
      "They agreed before they were turned to the alleles given for `ld`, so `ld` seems to count",
      "other alleles. PLINK 1.9 counts the minor one, and PLINK 2 the major, unless told otherwise."
    )
  } else if (all(region$ld[some, some] >= 0)) {
    paste(
      "No correlation in `ld` is negative. If they are squared (r2), compute r instead; if not,",
      "`z` and `ld` count different alleles."
    )
  } else {
    "`z` and `ld` seem to count different alleles. Give both sides' alleles, with `ld_variants`."
  }
}

# The log odds of wrong signs at which a region is reported.
least_sign_odds <- 5
