#' The step likelihood for two classes
#'
#' The class is the sign of the linear predictor, except that each label is wrong with probability
#' `label_noise`. A mislabelled row far from the boundary then costs no more than one near it, which
#' makes the fit robust to such rows. EP converges less often than under the probit and logit links.
#'
#' Only the direction of the coefficients matters to this likelihood, so the size of the prior
#' cannot be learnt. Unless it is given, it is set so that the linear predictor has about unit size.
#'
#' @param label_noise A number from 0 to below 0.5. `NULL` learns it from the data.
#' @return A family object, for [slab()] and [slab_gp()].
#' @examples
#' set.seed(1)
#' x <- matrix(rnorm(200 * 5), nrow = 200)
#' y <- xor(x[, 1] > x[, 2], runif(200) < 0.1)
#' slab(x, y, prior_normal(), binomial_step())
#' @export
binomial_step <- function(label_noise = NULL) {
  if (!is.null(label_noise) && !(is_number(label_noise) && label_noise >= 0 && label_noise < 0.5)) {
    abort_argument(
      label_noise, "label_noise", "NULL (to learn it) or one number from 0 to below 0.5"
    )
  }
  structure(
    list(family = "binomial", link = "step", label_noise = as.double(label_noise %||% NA)),
    class = "family"
  )
}

#' A family as a fit holds it
#' @param family A family object, function or name.
#' @return A list of the `family`, its `link` and any `label_noise`.
#' @noRd
check_family <- function(family) {
  makers <- list(gaussian = gaussian, binomial = stats::binomial, binomial_step = binomial_step)
  for (name in names(makers)) {
    if (identical(family, name) || identical(family, makers[[name]])) family <- makers[[name]]()
  }
  is_family <- inherits(family, "family")
  label <- if (is_family) paste0(family$family, "(\"", family$link, "\")") else describe(family)
  offered <- c("gaussian(\"identity\")", sprintf("binomial(\"%s\")", names(link_labels)))
  if (!is_family || !label %in% offered) {
    abort(
      "`family` must be gaussian() with the identity link, binomial(\"probit\"), ",
      "binomial(\"logit\") or binomial_step(), not ", label, "."
    )
  }
  family[intersect(c("family", "link", "label_noise"), names(family))]
}

link_labels <- c(probit = "Probit", logit = "Logistic", step = "Step")

#' @param holder A fit, a model or a problem.
#' @noRd
is_binary <- function(holder) identical(holder[["family"]]$family, "binomial")

#' The likelihood's sites, as `read_sites()` in `src/bridge` reads them
#' @param family List, from [check_family()].
#' @param hyper Named numbers.
#' @param signs Numeric vector of 1 and -1.
#' @param control List, from [resolve_control()].
#' @noRd
likelihood_sites <- function(family, hyper, signs, control) {
  is_cheap <- family$link == "logit" && identical(control$logistic, "mackay")
  list(
    family = if (is_cheap) "mackay" else family$link, hyper = hyper[names(hyper) == "label_noise"],
    signs = signs
  )
}

#' The log probability of a class, averaged over a normal linear predictor
#' @param fit A binary fit.
#' @param mean,var Numeric vectors, or matrices. `var` may be one number.
#' @param signs Numeric vector: 1 for the second class, and -1 for the first.
#' @noRd
class_log_probability <- function(fit, mean, var, signs = 1) {
  sites <- likelihood_sites(fit$family, fit$hyperparameters, signs, NULL)
  known <- !is.na(mean + var)
  for_known <- function(values) as.double(rep_len(values, length(mean))[known])
  mean[known] <- .Call(
    C_tilt, sites$family, sites$hyper, for_known(mean), pmax(for_known(var), 1e-200),
    for_known(signs)
  )$log_normalizer
  pmin(mean, 0)
}
