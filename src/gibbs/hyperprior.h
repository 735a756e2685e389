/* The priors of the learnt hyperparameters. R/hyperprior.R has the same densities, for EP. */
#ifndef SLABEP_HYPERPRIOR_H
#define SLABEP_HYPERPRIOR_H

#include "random.h"

typedef enum { INCLUSION, GLOBAL, NOISE, HYPER_COUNT } hyper_id;

/* By default log(1 + INCLUSION * units) is uniform, and both INCLUSION * d * GLOBAL and NOISE have
 * the density 1 / (1 + x)^2. With a positive `strength`, INCLUSION has a beta prior instead and
 * each variance an inverse gamma, worth so many observations at `centre`. Under `half_cauchy` the
 * root of GLOBAL is half-Cauchy, with the scale 1 / sqrt(d) or the root of `centre`. */
typedef struct {
  bool free[HYPER_COUNT];
  double centre[HYPER_COUNT]; /* A first guess, whatever the prior. */
  double strength;
  bool half_cauchy;
  double most_rate, least_noise; /* Where the prior is cut off. */
  size_t d, units;               /* Predictors, and those or their groups. */
  const size_t *first;           /* Where each group starts, and then d; NULL without groups. */
  const double *odds;            /* d multipliers of the prior odds of inclusion, or NULL. */
} hyperprior;

/* The log density of the logit of the rate and the logs of the variances, up to a constant. */
double log_hyperprior(const hyperprior *prior, const double *hyper);

/* Draws a free variance anew, given `count` normal values of that variance and their `squares`. */
void draw_variance(const hyperprior *prior, random_stream *stream, double *hyper, hyper_id which,
                   double count, double squares);

#endif
