# The constants that steer the default method. None of them says whether an answer is right: that is
# measured. inst/bench/ablations.R halves and doubles those up to `cheap`.
policy <- list(
  # The step from one rate of the grid to the next, in about the log expected size.
  stride = 1,
  # A fall in log density beyond which a part of the posterior is left out.
  negligible = 6,
  # How far the true log evidence may lie above an estimate that has not been checked.
  reach = 3,
  # How many predictors get their true prior in the check of EP, and the fewest particles for them.
  leaders = 64, particles = 128,
  # The power by which that check's gain in evidence is extended to the other predictors.
  extension = 2 / 3,
  # The shares of a correction, to the probabilities and the evidence, that are left as error.
  residual = 0.7, gain_residual = 0.35,
  # The error from the rows' sites in any predictor, over that in the one that is refitted.
  refit = 1.5,
  # A share of the posterior that is too small to be worth a further run of EP.
  least_share = 0.01,
  # The standard deviations between the nodes of the average over the scales.
  node_step = 1.7,
  # The share of the difference from a cruder rule of integration that counts as error.
  rule_residual = 0.4,
  # How many times its first run the sampler is expected to cost, over all the rates.
  runs_needed = 5.7,
  # What an answer that starts with EP costs, over the arithmetic of its grid. Most also sample.
  join_cost = 2.5,
  # The range of log expected sizes that EP and the sampler both cover.
  overlap = 0.5,
  # How many renewals of the model by uncollapsed sweeps a collapsed sweep is taken to be worth.
  collapsed_worth = 4,
  # The probability that Monte Carlo error exceeds what a fit states.
  risk = 0.01,
  # How far one predictor's variance between half chains may exceed that between segments by chance.
  chance_widening = 1.5,
  # The operations that nobody notices. A sampler uses them all.
  cheap = 5e7,
  # The cells between two rates of the grid, and the predictors whose errors are followed.
  cells = 8, watched = 200,
  # How many times shorter than a first run a run may be, and still be of use.
  shortest_run = 10,
  # The `error` of fits that are made only for their predictions.
  prediction_error = 0.25,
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
  # The steps of the chain of missing values that come before the first imputation, and between two.
  imputation_burn_in = 8, imputation_thin = 3,
  # The probability of a predictor without evidence, from which a fit says that it is mostly prior.
  high_baseline = 0.15,
  # The Bayes factors that a listed predictor and a credible set need.
  listed_bf = 3, set_bf = 19,
  # What the controls that are not kept may explain of a treatment, over its own variance.
  unadjusted_share = 0.3,
  # The default budget in operations, unless so many passes of EP are more.
  budget = 6e10, budget_passes = 400
)
