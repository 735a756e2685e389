#include "focus.h"

#include "../host.h"

#include <math.h>

static double share_by_probability(const double guess) {
  return guess > 0.0 ? pow(fmin(guess, 1.0), 0.75) : 0.0;
}

/* Among thousands of predictors, those in real doubt would otherwise seldom be proposed. */
static double doubt(const double guess) {
  return guess > 0.0 && guess < 1.0 ? guess * sqrt(guess) * (1.0 - guess) : 0.0;
}

focus focus_new(const size_t d, const double *guess, const size_t rounds, const size_t birth_deaths,
                const size_t jumps) {
  focus effort = {.proposal_weights = host_zeros(d),
                  .period = host_alloc(d, 1),
                  .rounds = rounds,
                  .birth_deaths = birth_deaths,
                  .jumps = jumps};
  double total = 1e-300;
  double doubts = 1e-300;
  for (size_t j = 0; j < d; j++) {
    effort.proposal_weights[j] = share_by_probability(guess[j]);
    total += effort.proposal_weights[j];
    doubts += doubt(guess[j]);
  }
  /* A fifth of the weight goes to all alike, so that what the guess missed can still be found. */
  const double least = ceil(100.0 / (double)d);
  for (size_t j = 0; j < d; j++) {
    const double share = effort.proposal_weights[j] / total + doubt(guess[j]) / doubts;
    effort.proposal_weights[j] = least + round(2.0 * least * (double)d * share);
    effort.total_weight += (size_t)effort.proposal_weights[j];
    /* A predictor of probability over a fifth is scanned at every sweep, and others less often. */
    effort.period[j] = 1;
    while (effort.period[j] < LONGEST_PERIOD && effort.period[j] * guess[j] < 0.2) {
      effort.period[j] *= 2;
    }
    effort.scanned += (size_t)LONGEST_PERIOD / effort.period[j];
  }
  effort.scanned /= LONGEST_PERIOD;
  const size_t named = effort.total_weight;
  /* Without a null proposal, a model that holds every predictor could make no birth-death move. */
  const size_t null_weight = named / (d + 2);
  effort.null_weight = (double)null_weight;
  effort.total_weight += null_weight;
  effort.proposals = host_alloc(effort.total_weight, sizeof *effort.proposals);
  size_t next = 0;
  for (size_t j = 0; j <= d; j++) {
    const size_t end = j < d ? next + (size_t)effort.proposal_weights[j] : effort.total_weight;
    while (next < end) {
      effort.proposals[next++] = (uint32_t)j;
    }
  }
  return effort;
}
