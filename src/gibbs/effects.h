/* The random effects of a regression of latent values.
 *
 * Each random term has a variance, and those are the last hyperparameters. One term may be
 * `grouped`: it is integrated out by whitening the rows. The others are columns that
 * follow the flat ones. */
#ifndef SLABEP_GIBBS_EFFECTS_H
#define SLABEP_GIBBS_EFFECTS_H

#include "../linalg/whiten.h"
#include "sampler.h"

typedef struct {
  row_effects rows;
  size_t terms;
  const double *widths; /* terms: how many columns each has, which is 0 for the grouped one. */
  size_t columns;       /* Their sum. */
  size_t recorded;      /* How many effects a draw keeps: those of the first term, or none. */
} random_terms;

static inline bool has_effects(const random_terms *random) {
  return random->terms > 0;
}

/* The place of the first term's variance among the hyperparameters. */
size_t first_variance(const workspace *work);

/* Makes the regression that of the latent values at these hyperparameters, after which the model
 * must be built again. Gives what this adds to the log density of those values. */
double effects_whiten(workspace *work, const double *hyper);

/* Whether hyperparameter h can move while the latent values stay as they are. */
bool moves_given_latents(const workspace *work, size_t h);

/* Metropolis steps with the grouped effects integrated out: on their variance, on the noise, and on
 * the predictors' coefficients together with their prior. The latent values are `signal`, which is
 * the predictors' part, plus effects and noise, once the other columns are taken off to leave
 * `values`. Gives the factor by which to multiply those coefficients. */
double effects_move(workspace *work, replica *state, const double *values, const double *signal);

/* The effects that are `recorded`, as they were last drawn. */
const double *recorded_effects(const workspace *work);

/* After a draw of the coefficients, whose linear predictor is the state's: draws the rest of the
 * effects and adds them to it, and then draws their variances. */
void effects_draw(workspace *work, replica *state);

/* The log density of the effects that were drawn, under other variances. */
double effects_density(const workspace *work, const double *hyper);

#endif
