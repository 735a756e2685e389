/* Where the spike-and-slab sampler spends its effort: on each predictor by its likely probability.
 * A poor guess slows the sampler, but does not change what it converges to. */
#ifndef SLABEP_FOCUS_H
#define SLABEP_FOCUS_H

#include "random.h"

#include <stddef.h>
#include <stdint.h>

enum { LONGEST_PERIOD = 32 };

typedef struct {
  /* A move proposes predictor j in proportion to its weight, a whole number, and proposes nothing
   * in proportion to the null weight. `proposals` lists each that many times. */
  double *proposal_weights;
  double null_weight;
  size_t total_weight;
  uint32_t *proposals;
  uint8_t *period; /* d powers of two: a scan visits a predictor in one of so many sweeps. */
  size_t scanned;  /* The predictors of a scan, on average. */
  size_t rounds;
  size_t birth_deaths, jumps; /* In each of a sweep's quick rounds; jumps are for latent values. */
  /* A sweep starts with so many `cycles` of so many `uncollapsed` sweeps, each cycle at new latent
   * values. If it has any, its collapsed moves keep to models of up to `largest` predictors. */
  size_t cycles, uncollapsed, largest;
  bool scans; /* Whether the collapsed moves end with a look at every predictor. */
} focus;

/* From d guesses at the inclusion probabilities. Main thread. */
focus focus_new(size_t d, const double *guess, size_t rounds, size_t birth_deaths, size_t jumps);

static inline bool is_likely(const focus *effort, const size_t j) {
  return effort->period[j] <= LONGEST_PERIOD / 8;
}

/* A predictor, or d for none. */
static inline size_t propose_predictor(const focus *effort, random_stream *stream) {
  return effort->proposals[random_index(stream, effort->total_weight)];
}

#endif
