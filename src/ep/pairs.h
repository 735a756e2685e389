/* What EP would say of a predictor if one correlate at a time had its true prior too. */
#ifndef SLABEP_PAIRS_H
#define SLABEP_PAIRS_H

#include <stddef.h>

typedef struct {
  size_t d;
  const double *mean, *var;               /* d: the Gaussian marginals. */
  const double *cavity_mean, *cavity_var; /* d */
  const double *odds;                     /* d multipliers of all weights but a spike's, or NULL. */
  /* The prior, as a mixture of zero-mean normals. */
  size_t components;
  const double *variance, *weight;
} pair_model;

/* The joint cavity of two coefficients, in natural parameters. */
typedef struct {
  size_t correlate;
  double leader, other, between;
  double leader_shift, other_shift;
  double tie; /* How much the correlate matters. */
  /* The posterior means of each one's presence. */
  double leader_presence, other_presence;
} pair_cavity;

/* Sets `pairs`, which has room for one more, to the `correlates` closest of predictor i, whose
 * `column` of the covariance is given. `presence` has a value for each of the prior's components,
 * and `scratch` holds components^2 numbers. */
void find_pairs(const pair_model *model, size_t i, const double *column, const double *presence,
                size_t correlates, double *scratch, pair_cavity *pairs);

#endif
