/* The priors of the learnt hyperparameters. R/hyperprior.R has the same densities, for EP. */
#ifndef SLABEP_HYPERPRIOR_H
#define SLABEP_HYPERPRIOR_H

#include "random.h"

/* The share of predictors in the model; the variance that scales their coefficients; the variance
 * of the regression's noise; and any other positive number that a likelihood reads. */
typedef enum { RATE, PRIOR_VAR, NOISE, OTHER } hyper_role;

/* One hyperparameter, as its owner declares it. */
typedef struct {
  hyper_role role;
  bool is_free;
  double centre;      /* A first guess, whatever the prior. */
  double least, most; /* Where the prior is cut off. */
} hyper_declaration;

/* By default the rate has the density (1 + rate * units)^-decay, and rate * d * size and each of
 * the others have the density 1 / (1 + x)^2. With a positive `strength`, the rate has a beta prior
 * instead and each of the rest an inverse gamma, worth so many observations at its centre. Under
 * `half_cauchy` the root of the size is half-Cauchy, with the scale 1 / sqrt(d) or the root of its
 * centre. */
typedef struct {
  size_t count;
  const hyper_declaration *declared; /* count: the prior's, and then the likelihood's. */
  size_t place[OTHER]; /* Of the hyperparameter that has each role, or `count` if none has. */
  double decay, strength;
  bool half_cauchy;
  size_t d, units;     /* Predictors, and those or their groups. */
  const size_t *first; /* Where each group starts, and then d; NULL without groups. */
  const double *odds;  /* d multipliers of the prior odds of inclusion, or NULL. */
} hyperprior;

/* A model without a rate or a noise behaves as if it were 1. */
static inline double role_value(const hyperprior *prior, const double *hyper,
                                const hyper_role role) {
  return prior->place[role] < prior->count ? hyper[prior->place[role]] : 1.0;
}

static inline bool is_learnt(const hyperprior *prior, const hyper_role role) {
  return prior->place[role] < prior->count && prior->declared[prior->place[role]].is_free;
}

/* Where the likelihood's hyperparameters start. */
static inline size_t likelihood_place(const hyperprior *prior) {
  return prior->place[PRIOR_VAR] + 1;
}

/* The log density of the logit of the rate and the logs of the others, up to a constant. */
double log_hyperprior(const hyperprior *prior, const double *hyper);

/* Draws variance h anew if there is one and it is free, given `count` normal values of that
 * variance and their `squares`. */
void draw_variance(const hyperprior *prior, random_stream *stream, double *hyper, size_t h,
                   double count, double squares);

/* log_hyperprior() plus the log probability of a model with so many predictors or groups, but for
 * the odds of its members. */
double log_prior_with_indicators(const hyperprior *prior, const double *hyper, double included);

/* The group of predictor j, for a prior that has groups. */
size_t group_of(const hyperprior *prior, size_t j);

/* Metropolis steps on a free rate, given how many predictors or groups are in. */
void move_rate(const hyperprior *prior, random_stream *stream, double *hyper, double included);

#endif
