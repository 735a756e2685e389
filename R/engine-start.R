#' Where the chains start
#'
#' R-hat can only see modes that some chain has found. So the chains take the pilots in turn, and
#' alternate between a greedy search, each from a different first predictor, and draws from the
#' pilot's probabilities.
#'
#' @param problem List, from a sampler's `prepare()`.
#' @param model List, from [sampler_model()].
#' @param pilots List of lists of `hyper`, `mean` and `inclusion`, as from [fit_ep()].
#' @param chains,levels Integers. How many chains, and temperatures of each.
#' @return A list of a `guess` and a `state`, whose `local` and `hyper` have one column for each
#'   temperature of each chain.
#' @noRd
start_chains <- function(problem, model, pilots, chains, levels) {
  starts <- lapply(seq_len(chains), function(chain) {
    pilot <- pilots[[(chain - 1) %% length(pilots) + 1]]
    start_chain(problem, model, pilot, is_greedy = (chain + seq_len(levels)) %% 2 == 0, chain)
  })
  joined <- function(name) do.call(cbind, lapply(starts, `[[`, name))
  hyper <- joined("hyper")
  scattered <- hyper * exp(0.3 * stats::rnorm(length(hyper)))
  ends <- vapply(model$declared, function(declared) c(declared$least, declared$most), numeric(2))
  margin <- ifelse(has_role(model$hypers, "rate"), (ends[2, ] - ends[1, ]) / 10, 0)
  inside <- pmax(pmin(scattered, ends[2, ] - margin), ends[1, ])
  hyper[model$free, ] <- inside[model$free, ]
  state <- list(local = joined("local") + 0, hyper = hyper)
  state$coefficients <- start_coefficients(problem, model, state)
  if (!is.null(problem$latent)) {
    start <- c(problem$y, problem$latent[["cuts"]])
    state$predictor <- matrix(start, length(start), chains)
  }
  list(state = state, guess = rowMeans(joined("guess")))
}

#' The starting state of one chain
#' @param problem List, from a sampler's `prepare()`.
#' @param model List, from [sampler_model()].
#' @param pilot One of the pilots.
#' @param is_greedy Logical vector, one a temperature.
#' @param chain Integer.
#' @return A list of its `local` and `hyper`, one column a temperature, and its `guess`.
#' @noRd
start_chain <- function(problem, model, pilot, is_greedy, chain) {
  d <- model$d
  hypers <- model$hypers
  rates <- unlist(lapply(model$declared[has_role(hypers, "rate")], `[`, c("least", "most")))
  hyper <- as_sampled(moderated(pilot$hyper, hypers, model$free, d, rates), hypers)
  kind <- 2 - is_greedy
  if (!model$is_sparse) {
    # The paper's start, and one at which each coefficient has the size that EP found.
    both <- cbind(1, pmax(pmin(pilot$mean^2, 100) / role_value(hyper, hypers, "prior_scale"), 1))
    return(list(local = both[, kind], hyper = cbind(hyper, hyper)[, kind], guess = rep(1, d)))
  }
  # A learnt rate is where chains differ most, so the greedy ones start well below the others.
  learns_rate <- any(model$free & has_role(hypers, "rate"))
  expected <- role_value(hyper, hypers, "rate") * d
  few <- if (learns_rate) max(min(sqrt(expected), expected), rates[1] * d) else expected
  guess <- pilot$inclusion * if (learns_rate) min(2 * expected / sum(pilot$inclusion), 1) else 1
  greedy <- if (any(is_greedy)) {
    select_forward(problem, round(few), if (chain > 1) sample.int(d, 1))
  }
  both <- cbind(seq_len(d) %in% greedy, stats::runif(d) < guess)
  if (!is.null(model$group_sizes)) both <- whole_groups(both, model$group_sizes)
  power <- model$free * (has_role(hypers, "rate") - has_role(hypers, "prior_scale"))
  sparser <- hyper * (few / expected)^power
  list(local = both[, kind], hyper = cbind(sparser, hyper)[, kind], guess = guess)
}

#' The coefficients from which uncollapsed sweeps go on
#'
#' Those of a small model are fitted to it, or the first sweep would lose it. Others start at zero.
#'
#' @param problem List, from a sampler's `prepare()`.
#' @param model List, from [sampler_model()].
#' @param state List of `local` and `hyper`.
#' @noRd
start_coefficients <- function(problem, model, state) {
  values <- vapply(seq_len(ncol(state$local)), FUN.VALUE = numeric(problem$d), function(column) {
    local <- state$local[, column]
    if (!isTRUE(model$has_uncollapsed) || sum(local) > most_selected) {
      return(numeric(problem$d))
    }
    value_of <- function(role) role_value(state$hyper[, column], model$hypers, role)
    variance <- replace(numeric(problem$d), seq_along(local), local * value_of("prior_scale"))
    normal_posterior(problem, variance, max(value_of("noise"), 1e-8 * max(variance)))$mean
  })
  matrix(values, problem$d)
}

#' The two starts, with groups in or out as a whole
#' @param both Logical matrix. Any member brings its group into the first, and its first member into
#'   the second.
#' @param sizes Numeric vector. Of the groups.
#' @noRd
whole_groups <- function(both, sizes) {
  group <- rep(seq_along(sizes), sizes)
  cbind(group %in% group[both[, 1]], both[match(group, group), 2])
}

#' Starts for tempered chains, each of which gets the states of all the untempered ones
#' @param state List, as in [start_chains()], with one temperature.
#' @param levels Integer.
#' @noRd
share_states <- function(state, levels) {
  chains <- ncol(state$local)
  from <- as.vector(outer(seq_len(levels), seq_len(chains), `+`)) %% chains + 1
  lapply(state, function(values) values[, from, drop = FALSE])
}
