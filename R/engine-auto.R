#' EP where it can be trusted, and the sampler where not
#' @inheritParams tune
#' @return A list for [new_fit()].
#' @noRd
fit_auto <- function(problem, prior, fixed, control) {
  problem <- with_gram_if_tall(problem, control)
  ep <- fit_ep(problem, prior, fixed, control)
  if (is.null(ep$doubt)) {
    return(ep)
  }
  plan <- first_plan(control)
  plan$kept <- plan$kept + control$burn_in
  seconds <- sampling_seconds(problem, mean(ep$inclusion), control$chains, plan)
  control$meter$clear()
  # A runaway rate leaves EP's predictions sound, and is not worth a long wait.
  if (names(ep$doubt) == "rate" && seconds > 10) {
    inform("Caution: ", ep$doubt, ". `method = \"gibbs\"` averages over it instead.")
    return(ep)
  }
  if (is_binary(problem) && problem$family$link != "probit") {
    if (ep$converged) {
      warn("Caution: ", ep$doubt, ". With binomial(\"probit\") a sampler takes over.")
    }
    return(ep)
  }
  if (isTRUE(control$needs[["gibbs"]] > 1e9 * control$memory)) {
    warn("Caution: ", ep$doubt, ". Sampling would need more `memory` than slab_control() allows.")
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
