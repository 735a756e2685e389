/* EP for many responses on one set of predictors, with the threads spread over the responses. */
#ifndef SLABEP_TARGETS_H
#define SLABEP_TARGETS_H

#include "scalar.h"

/* Rows of a target's summary. */
enum { TARGET_STATUS, TARGET_EVIDENCE, TARGET_FREEDOM, TARGET_NOISE_GRADIENT, TARGET_SUMMARY };

typedef struct {
  problem shared; /* Its y, xty and yty are not used. In d-space if it holds X'X. */
  size_t targets;
  const double *y;            /* n x targets */
  const double *as_regulator; /* targets: the 1-based predictor that is the target itself, or 0. */
  site_run prior;             /* Its data, if any, are d x targets. */
  double noise;
  ep_settings settings;
  ep_start start; /* If any, d x targets; a variance of NaN means none for that target. */
  backend_id backend;
  int threads;
  /* Outputs, d x targets. A target's own entry is zero, with an infinite cavity variance. After a
   * breakdown its column is NaN. */
  double *mean, *inclusion, *cavity_mean, *cavity_var;
  double *summary; /* TARGET_SUMMARY x targets */
} targets_job;

/* Main thread. */
void targets_run(const targets_job *job);

#endif
