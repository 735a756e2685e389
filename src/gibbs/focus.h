/* Where the spike-and-slab sampler spends its effort: on each predictor by its likely probability.
 * A poor guess slows the sampler, but does not change what it converges to. */
#ifndef SLABEP_FOCUS_H
#define SLABEP_FOCUS_H

#include "random.h"

#include <stddef.h>
#include <stdint.h>

enum { LONGEST_PERIOD = 32 };

typedef struct {
  /* A birth-death move draws from an urn, in which predictor j has tickets[j] and `blanks` name
   * nobody. */
  uint32_t *urn;
  size_t size;
  double *tickets;
  double blanks;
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

/* A predictor, or d for a blank. */
static inline size_t draw_ticket(const focus *effort, random_stream *stream) {
  return effort->urn[random_index(stream, effort->size)];
}

#endif
