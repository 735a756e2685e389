/* The residual y - X w under changes to one coefficient at a time, in whichever form is cheapest:
 * through X'X if the problem holds it, and for a sparse X in time proportional to a column's
 * entries. */
#ifndef SLABEP_RESIDUAL_H
#define SLABEP_RESIDUAL_H

#include "../linalg/kernel.h"
#include "../problem.h"

typedef struct {
  const problem *data;
  const kernel *kernel;
  double *norms; /* d: the diagonal of X'X. */
  /* The residual; X' times it where X'X is held; or y - S w for a sparse X = S - U B'. */
  double *left;
  /* For a sparse X: U'S and U'X, rank x d; B'w; and U' times the residual. */
  double *stored_along, *whole_along, *pull, *along;
} residual;

/* At w = 0. Main thread. */
residual residual_new(const problem *data, const kernel *ops);

/* x_j' times the residual. */
double residual_overlap(const residual *state, size_t j);

/* Adds `amount` to w_j. */
void residual_move(const residual *state, size_t j, double amount);

/* Its sum of squares, given the w that the moves add up to. */
double residual_squares(const residual *state, const double *w);

#endif
