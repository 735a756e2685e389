#' EP where it can be trusted, and the sampler where not
#' @inheritParams tune
#' @return A list for [new_fit()].
#' @noRd
fit_auto <- function(problem, prior, fixed, control) {
  problem <- with_gram_if_tall(problem, control)
  plan <- first_plan(control)
  plan$kept <- plan$kept + control$burn_in
  seconds_from <- function(ep) sampling_seconds(problem, mean(ep$inclusion), control$chains, plan)
  has_room <- !isTRUE(control$needs[["gibbs"]] > 1e9 * control$memory)
  # Finding just where EP stops converging takes longer than a quick run of the sampler.
  ep <- callCC(function(leave) {
    at_cliff <- function(trial) {
      is_usable <- has_room && !is_binary(problem) && !is.null(trial$inclusion)
      if (is_usable && seconds_from(trial) < 5) leave(cliff_pilot(trial))
    }
    fit_ep(problem, prior, fixed, c(control, at_cliff = at_cliff))
  })
  if (is.null(ep$doubt)) {
    return(ep)
  }
  seconds <- seconds_from(ep)
  control$meter$clear()
  if (stays_with_ep(ep, problem, seconds, has_room)) {
    return(ep)
  }
  inform(
    "Switching to Gibbs sampling, because ", ep$doubt, ".",
    if (seconds > 60) {
      paste0(
        " That may take ", counted(signif(round(seconds / 60), 2), "minute"),
        " or more; `method = \"ep\"` skips it."
      )
    },
    class = "slabep_switched"
  )
  c(fit_gibbs(problem, prior, fixed, control, pilot = ep), list(doubt = ep$doubt))
}

#' Whether a doubted fit is kept all the same; if so, this says why
#' @param ep List, from [fit_ep()].
#' @param problem List, from [new_problem()].
#' @param seconds Number. About how long sampling would take.
#' @param has_room Logical. Whether it would fit in memory.
#' @noRd
stays_with_ep <- function(ep, problem, seconds, has_room) {
  caution <- paste0("Caution: ", ep$doubt, ". ")
  if (is_binary(problem) && problem$family$link != "probit") {
    if (ep$converged) warn(caution, "With binomial(\"probit\") a sampler takes over.")
  } else if (names(ep$doubt) == "rate" && seconds > 10) {
    # A runaway rate leaves EP's predictions sound, and is not worth a long wait.
    inform(caution, "`method = \"gibbs\"` averages over it instead.")
  } else if (!has_room) {
    warn(caution, "Sampling would need more `memory` than slab_control() allows.")
  } else if (seconds > 4 * 3600) {
    hours <- signif(seconds / 3600, 2)
    warn(caution, "Sampling would take about ", hours, " hours; `method = \"gibbs\"` does it.")
  } else {
    return(FALSE)
  }
  TRUE
}

#' What the sampler needs of a pilot, from a trial that failed where the evidence was rising
#' @param trial List of `hyper`, `inclusion` and `freedom`.
#' @noRd
cliff_pilot <- function(trial) {
  c(trial[c("hyper", "inclusion")], list(diagnostics = trial["freedom"], doubt = edge_doubt))
}
