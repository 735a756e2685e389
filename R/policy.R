# The constants that steer the default method. None of them says whether an answer is right: that is
# measured. inst/bench/ablations.R halves and doubles those up to `cheap`, and
# docs/default.md has the results.
policy <- list(
  # The survey's step from one rate to the next, in about the position.
  stride = 1.5,
  # A fall in log density beyond which a part of the posterior is left out.
  negligible = 6,
  # How far the true log evidence may lie above an estimate that has not been checked.
  reach = 3,
  # How many predictors get their true prior in the check of EP, and the fewest particles for them.
  leaders = 64, particles = 128,
  # The power by which that check's gain in evidence is extended to the other predictors.
  extension = 2 / 3,
  # The shares of its corrections, to the probabilities and the evidence, that are left as error.
  residual = 0.5, gain_residual = 0.35,
  # The error from the rows' sites in any predictor, over that in the one that is refitted.
  refit = 1.5,
  # The trapezoid rule's step over a scale, in posterior standard deviations; and the share of the
  # posterior for which it runs a node.
  scale_step = 1.6, least_node = 0.003,
  # The share of `error` beyond which the integration over the rates or the scales is refined.
  integration_share = 0.25,
  # The sweeps that the sampler is expected to need, times the square of the error that it may make.
  effort = 4,
  # The price of sampling, over that of one more rate, beyond which the survey halves a step first.
  dear = 6,
  # The chance that Monte Carlo error exceeds what a fit states.
  risk = 0.01,
  # The operations that nobody notices. A sampler uses them all, and is preferred if they will do.
  cheap = 5e7,
  # The share of a sampler's work that goes into leaving rows out, and the least influence (leverage
  # times one plus the squared standardized residual) at which a Gaussian row needs that.
  left_out_share = 0.1, least_influence = 0.02,
  # The share of EP's correction to a row's leave-one-out value that is left as error.
  shift_residual = 0.25,
  # A column's spread without a row, over that with it, below which the row's prior is another.
  far_out = 0.6,
  # The error, in standard deviations, beyond which a row's leave-one-out value is not trusted.
  left_out_error = 0.4,
  # The error beyond which a log evidence is of no use.
  evidence_error = 5,
  # The default budget in operations, unless so many passes of EP are more.
  budget = 3e10, budget_passes = 400
)
