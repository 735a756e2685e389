#' Plot a prior
#'
#' Draws the prior's density and its shrinkage profile.
#'
#' Each prior here is a normal whose variance `v` is random. Given one observation of a coefficient
#' with unit noise, the posterior mean gives up the share `k = 1 / (1 + v)` of that observation, and
#' the shrinkage profile is the prior distribution of `k`. A prior that tells signal from noise has
#' mass near both 0 (keep) and 1 (remove). Arrows are point masses, as tall as their probability.
#'
#' @param x A prior object. A hyperparameter that is to be learnt is drawn at 1, or at 0.5 for
#'   `inclusion`.
#' @param which A character vector: `"density"`, `"shrinkage"`, or both side by side.
#' @param ... Graphical parameters for the curves and arrows, such as `col` or `lwd`.
#' @return Invisibly, a list with an element for each panel: its `curve`, a data frame of `x` and
#'   `density`, and its point `masses`, a data frame of `x` and `probability`.
#' @examples
#' plot(prior_spike_slab(inclusion = 0.3, slab_var = 4))
#' plot(prior_horseshoe(), col = "firebrick", lwd = 2)
#' plot(prior_laplace(0.5), which = "shrinkage")
#' @family priors
#' @export
plot.slab_prior <- function(x, which = c("density", "shrinkage"), ...) {
  which <- check_choices(which, "which", c("density", "shrinkage"))
  spec <- prior_spec(x)
  hyper <- ifelse(is.na(x$hyper), ifelse(has_role(spec$hypers, "rate"), 0.5, 1), x$hyper)
  profile <- spec$profile(hyper)
  panels <- profile_panels(profile)[which]
  title <- paste(toupper(substr(x$label, 1, 1)), substring(x$label, 2), " prior", sep = "")
  labels <- c(density = "Coefficient", shrinkage = "Shrinkage (0 keeps, 1 removes)")
  side_by_side(which, function(name) {
    draw_panel(panels[[name]], ...)
    graphics::title(
      title, xlab = labels[[name]],
      ylab = if (isTRUE(profile$improper)) "Density (improper)" else "Density"
    )
    graphics::mtext(
      paste(sprintf("%s = %.3g", names(hyper), hyper), collapse = ", "), line = 0.3, cex = 0.85
    )
  })
  invisible(panels)
}

#' What a plot needs of a prior that is a finite mixture of normals
#' @noRd
atom_profile <- function(atoms) {
  list(width = 3.5 * sqrt(max(atoms$variance)), density = mixture_density(atoms), atoms = atoms)
}

#' The density function of a mixture of normals, without any spike
#' @param mixture List, from [new_mixture()].
#' @return The density function of its components that have a variance.
#' @noRd
mixture_density <- function(mixture) {
  wide <- mixture$variance > 0
  function(w) {
    drop(outer(w, sqrt(mixture$variance[wide]), stats::dnorm, mean = 0) %*% mixture$weight[wide])
  }
}

#' The curves and point masses of the panels that show a prior
#' @param profile List, as in [new_prior_spec()].
#' @noRd
profile_panels <- function(profile) {
  # Midpoints, since several of the densities are infinite at w = 0, k = 0 or k = 1.
  grid <- (seq_len(400) - 0.5) / 400
  w <- profile$width * (2 * grid - 1)
  k <- if (is.null(profile$atoms)) grid else numeric()
  masses <- data.frame(
    x = 1 / (1 + profile$atoms$variance), probability = as.double(profile$atoms$weight)
  )
  spike <- masses[profile$atoms$variance == 0, ]
  spike$x <- 0 * spike$x
  list(
    density = list(curve = data.frame(x = w, density = profile$density(w)), masses = spike),
    shrinkage = list(
      curve = data.frame(
        x = k, density = if (length(k) > 0) profile$variance_density(1 / k - 1) / k^2 else k
      ),
      masses = masses
    )
  )
}

#' Plot one panel of a prior
#' @param panel List of `curve` and `masses`.
#' @param ... Graphical parameters.
#' @noRd
draw_panel <- function(panel, ...) {
  curve <- panel$curve
  masses <- panel$masses
  # A pole would flatten the rest of the curve.
  top <- if (nrow(curve) > 0) min(max(curve$density), 2 * stats::quantile(curve$density, 0.95))
  open_panel(range(curve$x, 0, if (all(curve$x > 0)) 1), c(0, max(top, masses$probability)))
  graphics::lines(curve$x, curve$density, ...)
  # arrows() warns about one too short to draw.
  masses <- masses[masses$probability > 0.005 * graphics::par("usr")[4], ]
  if (nrow(masses) > 0) {
    graphics::arrows(masses$x, 0, masses$x, masses$probability, length = 0.08, ...)
  }
}
