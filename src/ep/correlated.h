/* A Gaussian vector with mean zero and a low-rank-plus-diagonal correlation C = diag(uniqueness) +
 * L'L, under sites exp(-precision[j] u_j^2 / 2) of either sign. All work is O(rank^2 d). */
#ifndef SLABEP_CORRELATED_H
#define SLABEP_CORRELATED_H

#include "../linalg/linalg.h"

typedef struct {
  size_t rank, d;
  double *loadings;   /* L, rank x d */
  double *uniqueness; /* d */
} correlation;

/* C is I + P'P scaled to a unit diagonal, for P of rank x d. Main thread. */
correlation correlation_new(size_t rank, size_t d, const double *p);

typedef struct {
  const correlation *prior;
  const linalg *la;
  double *sound;  /* d: the last precisions that gave a proper distribution. */
  double *pull;   /* d: precision / (1 + uniqueness * precision) */
  double *factor; /* Cholesky factor of M = I + L diag(pull) L' */
  double *shared; /* d: the diagonal of L' M^-1 L */
  double *cavity_var;
  double log_scale; /* Its part of the log evidence, less the tilted normalizers. */
} correlated;

/* Main thread. */
correlated correlated_new(const correlation *prior, const linalg *la);

/* Cavities from sites. Precisions that would leave the vector improper are first drawn
 * back toward the last ones that did not. */
void correlated_update(correlated *block, double *precision);

/* After an update at a fixed point, adds the gradient of the log evidence in P to `out`. */
void correlated_gradient(const correlated *block, double *out);

#endif
