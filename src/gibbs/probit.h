/* Probit classes for both samplers: a class is the sign of a latent z = offset + Q g + X w + noise.
 *
 * Q is an orthonormal basis of the flat columns, and g has independent normal priors. Integrating g
 * out shrinks the part of z and of X along Q, and leaves the regression with unit noise that a
 * sweep sees: the problem's X is already shrunk, and its y follows the chain's z. */
#ifndef SLABEP_PROBIT_H
#define SLABEP_PROBIT_H

#include "sampler.h"

typedef struct {
  const double *signs, *offset; /* n */
  size_t flat;
  const double *basis;    /* Q, n x flat */
  const double *variance; /* Of g. */
  const double *top;      /* X'Q before shrinking, d x flat */
} probit_model;

/* One thread's regression, and its scratch space. */
typedef struct {
  const probit_model *model;
  problem data;
  double *y, *xty; /* Those of `data`. */
  double *fitted;  /* n: Q g + X w */
  double *along;   /* flat: Q'(z - offset) */
  double *g;       /* flat: the last draw. */
} probit_work;

/* Main thread. */
probit_work *probit_new(const probit_model *model, const problem *data);

/* A sweep of `moves`, then of g and of `latent`, which holds z. The workspace's model must be on
 * `own->data`. Leaves the log probability of the classes as the replica's log likelihood. */
void probit_sweep(probit_work *own, const sampler *moves, workspace *work, replica *state,
                  double *latent);

/* The uniforms that this adds to a sweep, with a wide margin. */
size_t probit_uniforms(const probit_model *model, size_t n);

#endif
