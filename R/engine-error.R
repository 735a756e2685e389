# The error of the inclusion probabilities of a sampled fit.

ep_error_terms <- c("approximation", "integration", "weights")

#' How far off the worst probability may be
#' @param run A run.
#' @param chains Integer.
#' @param complement `NULL` if the run covers the whole posterior. Otherwise a list that describes
#'   the rest, from [ep_complement()]: its `inclusion` and their `errors`; which draws are in the
#'   overlap (`is_in_overlap`); the `run_weight` that those give, and the `most_run_weight` that any
#'   one chain's would; and the `unseen_weight` that one more visit would take from the run.
#' @return A list: the named `terms` of the predictor that is most at risk, whose sum is the error;
#'   the part of that sum that is `random`, and would fall in a longer run; the `run_weight`; and
#'   its `influence`, the most by which the run could move a probability.
#' @noRd
sampling_error <- function(run, chains, complement = NULL) {
  d <- length(run$guess)
  terms <- complement$errors %||% matrix(0, d, 3, dimnames = list(NULL, ep_error_terms))
  terms[, "approximation"] <- terms[, "approximation"] +
    (complement$run_weight %||% 1) * augmentation_error(run)
  contrast <- if (is.null(complement)) 1 else abs(run$guess - complement$inclusion)
  unseen <- (complement$unseen_weight %||% 0) * contrast
  # The scatter says nothing of models that are so rare that no chain came upon them.
  offset <- rowSums(terms) + unseen + (complement$run_weight %||% 1) / length(run$chain)
  noise <- sampling_noise(run, chains, complement)
  sd <- replace(numeric(d), noise$index, sqrt(colSums(noise$root^2)))
  worst <- which.max(offset + stats::qnorm(1 - policy$risk / 2) * sd)
  random <- max(largest_deviation(noise, offset), offset) - sum(terms[worst, ])
  terms <- c(terms[worst, ], monte_carlo = random)
  list(
    terms = terms / max(sum(terms), 1), random = random / max(sum(terms), 1),
    run_weight = complement$run_weight %||% 1,
    influence = (complement$most_run_weight %||% 1) * max(contrast, 0.5)
  )
}

#' How far each probability moves if the draws are weighted by the true likelihood
#'
#' The latent values of counts and of Cox's model are those of a truncated series for the likelihood
#' (`src/gibbs/counts.h`). Their `log_ratio` is zero under any other.
#'
#' @param run A run.
#' @noRd
augmentation_error <- function(run) {
  excess <- shares_of(run$trace[, "log_ratio"]) - 1 / nrow(run$trace)
  if (all(abs(excess) < 1e-15)) {
    return(0)
  }
  abs(drop(sums_into(excess[run$draws$draw], run$draws$predictor, length(run$guess))))
}

#' The Monte Carlo error of the most doubtful probabilities, from the scatter of a run's segments
#'
#' Each chain is cut into segments of about equal length. If halves of chains differ by more than
#' the segments imply, then the chains have a longer memory, and the larger scatter counts. A
#' segment that visits the overlap more often also moves weight from the run to its complement.
#'
#' @param run A run.
#' @param chains Integer.
#' @param complement `NULL` if the run covers the whole posterior.
#' @return A list of the predictors' `index`, and a matrix `root`, segments by predictors, whose
#'   cross-product is the covariance of their estimates.
#' @noRd
sampling_noise <- function(run, chains, complement = NULL) {
  weight <- complement$run_weight %||% 1
  contrast <- (complement$inclusion %||% run$guess) - run$guess
  variance <- run$guess * (1 - run$guess) + (1 - weight) * contrast^2
  index <- utils::head(order(-variance), policy$watched)
  sweeps <- rep(run$batch_sweeps, each = chains)
  along <- rep(cumsum(run$batch_sweeps) - run$batch_sweeps / 2, each = chains) * chains / run$sweeps
  values <- draw_matrix(run$batches, index)
  terms <- (values - rep(drop(sweeps %*% values) / run$sweeps, each = nrow(values))) * sweeps
  visits <- complement$is_in_overlap
  root_by <- function(segments) {
    sums <- weight * rowsum(terms, chain_segments(along, seq_len(chains), segments)) / run$sweeps
    if (any(visits)) {
      segment <- chain_segments(stats::ppoints(length(visits) / chains, 0.5), run$chain, segments)
      excess <- drop(rowsum(visits - mean(visits), segment)) / sum(visits)
      sums <- sums + weight * (1 - weight) * outer(excess, contrast[index])
    }
    sums * sqrt(nrow(sums) / (nrow(sums) - 1))
  }
  root <- root_by(batches_a_run)
  by_halves <- colSums(root_by(2)^2)
  ratios <- by_halves / pmax(colSums(root^2), 1e-300) / policy$chance_widening
  widening <- pmax(ratios, sum(by_halves) / max(sum(root^2), 1e-300), 1)
  list(index = index, root = scale_columns(unname(root), sqrt(widening)))
}

#' Which segment of which chain each batch or draw is in, as numbers that rise along the run
#' @param along Numeric vector, from 0 to 1. How far along its chain each is.
#' @param chain Integer vector.
#' @param segments Integer. How many a chain has.
#' @noRd
chain_segments <- function(along, chain, segments) floor(along * segments) * max(chain) + chain

#' The error that the worst predictor exceeds with no more than the accepted risk
#'
#' It is simulated, since the errors of many predictors may be one error or many.
#'
#' @param noise List, from [sampling_noise()].
#' @param offset Numeric vector. Each predictor's other errors.
#' @noRd
largest_deviation <- function(noise, offset) {
  count <- 4 / policy$risk
  normals <- matrix(stats::rnorm(count * nrow(noise$root)), count)
  errors <- abs(product(normals, t(noise$root))) + rep(offset[noise$index], each = count)
  largest <- errors[cbind(seq_len(count), max.col(errors, "first"))]
  sort.int(largest)[ceiling(count * (1 - policy$risk))]
}

#' How many times longer sampling would need to be for an error to meet its goal
#'
#' Where EP's errors leave the sampler under a tenth of the goal, it does not chase the rest.
#'
#' @param error List, from [sampling_error()].
#' @param goal Number.
#' @noRd
error_shortfall <- function(error, goal) {
  (error$random / max(goal - (sum(error$terms) - error$random), goal / 10))^2
}
