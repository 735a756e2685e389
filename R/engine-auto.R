#' EP where it can be trusted, and the sampler where not
#' @inheritParams tune
#' @return A list for [new_fit()].
#' @noRd
fit_auto <- function(problem, prior, fixed, control) {
  can_skip <- isTRUE(problem$likelihood$sampler$tempers)
  if (can_skip) problem <- with_gram_if_tall(problem, control)
  plan <- first_plan(control)
  plan$kept <- plan$kept + control$burn_in
  seconds_from <- function(ep) sampling_seconds(problem, mean(ep$inclusion), control$chains, plan)
  has_room <- !isTRUE(problem$memory[["gibbs"]] > 1e9 * control$memory)
  ep <- fit_ep(problem, prior, fixed, control, gives_up = function(trial) {
    has_room && can_skip && !is.null(trial$inclusion) &&
      seconds_from(trial) < policy$seconds_for_cliff
  })
  if (!is.null(ep$cliff)) {
    ep <- c(ep$cliff[c("hyper", "inclusion")], list(diagnostics = ep$cliff, doubt = edge_doubt))
  }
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
    if (seconds > policy$long_seconds) {
      paste0(
        " That may take ", counted(signif(round(seconds / 60), 2), "minute"),
        " or more; `method = \"ep\"` skips it."
      )
    },
    class = "slabep_switched"
  )
  c(fit_gibbs(problem, prior, fixed, control, pilot = ep), list(doubt = ep$doubt))
}
