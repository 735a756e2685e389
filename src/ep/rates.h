/* Inclusion probabilities between the rates at which EP ran, by way of their log Bayes factors. */
#ifndef SLABEP_RATES_H
#define SLABEP_RATES_H

#include "../linalg/kernel.h"

typedef struct {
  size_t d, known, wanted;   /* Predictors, and rates of each kind. */
  const double *inclusion;   /* d x known */
  const double *known_odds;  /* known: the log prior odds. */
  const double *wanted_odds; /* wanted */
  const double *weights;     /* known x wanted, which interpolate. */
  const double *shares;      /* wanted: of the posterior. */
  const double *members;     /* d: the size of each predictor's group. */
  double least, most;        /* A log Bayes factor is held between these. */
} rate_curve;

/* Sets each predictor's `mean` probability, and at each wanted rate the mean and the variance of
 * the number of predictors in the model. Main thread. */
void average_over_rates(const rate_curve *curve, const kernel *ops, double *mean, double *size_mean,
                        double *size_var);

#endif
