/* EP for the many predictors, and the true prior for the leading few.
 *
 * A particle takes the leaders in turn. It draws which component of the prior each belongs to, from
 * its tilted distribution, and puts that component in place of its site. This is importance
 * sampling with EP as the guide: the weights are all 1 where EP is exact, and their mean is the
 * true evidence of the leaders over EP's. */
#ifndef SLABEP_LEADERS_H
#define SLABEP_LEADERS_H

#include "../linalg/linalg.h"

typedef struct {
  size_t count;
  const double *covariance; /* count x count, under EP's sites. Its diagonal is not read. */
  const double *cavity_mean, *cavity_var, *site_precision, *site_shift;
  /* The prior, as a mixture of zero-mean normals. */
  size_t components;
  const double *variance; /* components */
  const double *weight;   /* components x count */
  const double *presence; /* components x count: the quantity whose posterior mean is wanted. */
} leader_model;

/* Makes a particle of each column of `uniforms`, count x particles. Sets its `log_weight`, and in
 * `presence`, count x particles, each leader's mean presence given the others. Main thread. */
void sample_leaders(const leader_model *model, const linalg *la, size_t particles,
                    const double *uniforms, double *log_weight, double *presence);

#endif
