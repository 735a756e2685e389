#' The predictive distribution of a normal component: each row's cavity, with the coefficients'
#' sites held
#' @param component A component, from [fit_components()].
#' @param problem List, from [scaled_problem()].
#' @param rows List, as `loo.R` describes it.
#' @param control List, from [resolve_control()].
#' @noRd
normal_left_out <- function(component, problem, rows, control) {
  both <- likelihood_of(component)$cavities(component, problem, rows, control)
  predictive <- both$left_out
  shift <- site_shift(component, rows, both, control)
  sd <- predictive_sd(component, rows, predictive)
  # The row's squared standardized error, as a share of all the rows', moves the hyperparameters.
  square <- (both$fitted$mean - predictive$mean)^2 /
    pmax(predictive$variance - both$fitted$variance, 1e-12 * sd^2)
  from_sites <- policy$shift_residual * abs(shift) / sd
  predictive$error <- from_sites + any(component$learnt) * square / component$scaling$rows
  # One pass is no guide to a larger move than this.
  predictive$mean <- predictive$mean + ifelse(is.finite(shift), pmax(pmin(shift, sd), -sd), 0)
  data <- take_rows(rows$data, rows$chosen)
  predictive$log_density <- likelihood_of(component)$density(
    component, predictive, data, rows$weights[rows$chosen]
  )
  replace(predictive, "log_ratio", list(-predictive$log_density))
}

#' How far each prediction would move if the sites had one pass in which to follow
#'
#' Without the row, the coefficients' cavities are others. Their tilted means then differ from the
#' normal approximation's, and that difference would carry over to the row.
#'
#' @param component A component, from [fit_components()].
#' @param rows List, as `loo.R` describes it.
#' @param both List of the chosen rows' moments when they are `fitted`, and when `left_out`.
#' @param control List, from [resolve_control()].
#' @return A numeric vector, which is infinite where this cannot be measured.
#' @noRd
site_shift <- function(component, rows, both, control) {
  posterior <- component$posterior
  count <- length(rows$chosen)
  if (is.null(posterior$cavity_mean) || !component$converged) {
    return(rep(Inf, count))
  }
  if (length(posterior$mean) == 0) {
    return(numeric(count))
  }
  scaling <- component$scaling
  stakes <- site_stakes(list(posterior = posterior, inclusion = posterior$inclusion %||% 0))
  leaders <- utils::head(order(-stakes), policy$leaders)
  sites <- lapply(
    posterior[c("cavity_mean", "cavity_var", "site_precision", "site_shift")],
    function(values) rep(values[leaders], each = count)
  )
  columns <- covariance_columns(posterior$covariance, length(scaling$used), leaders, control)
  # Rows by leaders: the regression of each coefficient on each row's linear predictor.
  moved <- linear_predictors(component, rows, rbind(0, t(columns)), control)
  pull <- (moved[, -1, drop = FALSE] - moved[, 1]) / pmax(both$fitted$variance, 1e-300)
  mean <- block_mean(sites) + pull * (both$left_out$mean - both$fitted$mean)
  var <- block_var(sites) + pull^2 * (both$left_out$variance - both$fitted$variance)
  cavity_var <- 1 / pmax(1 / var - sites$site_precision, 1e-12 / var)
  prior <- prior_sites(align_prior(component$prior, scaling), engine_hyper(component))
  narrowing <- sd_ratios_without(component, rows, leaders)
  # A learnt size would make up for what all the columns have in common.
  if (any(component$learnt)) narrowing <- narrowing / sqrt(rowMeans(narrowing^2))
  tilted <- .Call(
    C_tilt, prior$name, prior$hyper, narrowing * cavity_var * (mean / var - sites$site_shift),
    narrowing^2 * cavity_var, rep(prior$data[leaders], each = count)
  )
  both$left_out$variance * rowSums(pull / var * (tilted$mean / narrowing - mean))
}

#' The chosen rows' linear predictors, rows by sets of coefficients
#' @param component A component, from [fit_components()].
#' @param rows List, as `loo.R` describes it.
#' @param w Matrix of the engine's coefficients, one set a row.
#' @param control List, from [resolve_control()].
#' @noRd
linear_predictors <- function(component, rows, w, control) {
  coefficients <- user_coefficients(w, component$scaling)
  is_intercept <- seq_len(ncol(coefficients)) <= component$scaling$intercept
  intercepts <- coefficients %*% (is_intercept - (rows$origin %||% 0))
  product(chosen_x(rows), coefficients[, !is_intercept, drop = FALSE], control = control) +
    rep(drop(intercepts), each = length(rows$chosen)) +
    rows$offset[rows$chosen] +
    effect_means(
      component, lapply(rows$labels, `[`, rows$chosen), length(rows$chosen),
      sweep(coefficients, 2, component$coefficients)
    )
}

#' The predictors of the rows that are to be left out
#' @noRd
chosen_x <- function(rows) {
  if (length(rows$chosen) == nrow(rows$x)) rows$x else rows$x[rows$chosen, , drop = FALSE]
}

#' The chosen rows' moments under the last run of EP, of which a component has the covariance
#' @param component A component, from [fit_components()].
#' @param rows List, as `loo.R` describes it.
#' @param control List, from [resolve_control()].
#' @param variance Numeric vector. Theirs.
#' @noRd
last_run_moments <- function(component, rows, control,
                             variance = covariance_variance(
                               component, chosen_x(rows), control
                             )[, 1]) {
  posterior <- component$posterior
  w <- if (is.null(posterior$cavity_mean)) posterior$mean else block_mean(posterior)
  list(mean = drop(linear_predictors(component, rows, t(w), control)), variance = variance)
}

#' The chosen rows' moments when they are `fitted`, and their predictive distribution when
#' `left_out`
#' @param component A component, from [fit_components()].
#' @param problem List, from [scaled_problem()].
#' @param rows List, as `loo.R` describes it.
#' @param control List, from [resolve_control()].
#' @noRd
gaussian_cavities <- function(component, problem, rows, control) {
  fitted <- if (rows$are_contrasts && !is.null(component$posterior$covariance$left)) {
    variance <- square_variance(component, problem$flat, control)[rows$chosen, "plain"]
    last_run_moments(component, rows, control, variance)
  } else {
    last_run_moments(component, rows, control)
  }
  noise <- noise_of(component) / rows$weights[rows$chosen]
  left_out <- without_own_row(rows$data[rows$chosen], fitted$mean, fitted$variance, noise)
  list(fitted = fitted, left_out = left_out)
}

#' As [gaussian_cavities()], for rows that have sites
#' @param component A component, from [fit_components()].
#' @param problem List, from [scaled_problem()].
#' @param rows List, as `loo.R` describes it.
#' @param control List, from [resolve_control()].
#' @noRd
latent_cavities <- function(component, problem, rows, control) {
  sites <- component$posterior$rows
  list(
    fitted = list(mean = sites$mean - rows$site_offset, variance = sites$var),
    left_out = list(mean = sites$cavity_mean - rows$site_offset, variance = sites$cavity_var)
  )
}
