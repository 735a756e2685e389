/* The routines of linalg.h for matrices of a few tiles, which cost more to pack than to work on.
 * A sampler factorizes such a matrix every few dozen steps. */
#ifndef SLABEP_SMALL_H
#define SLABEP_SMALL_H

#include "linalg.h"

enum { SMALL_ORDER = 3 * TILE };

/* Each needs an order of at most SMALL_ORDER. The rows of `a` must be contiguous in the first. */
void small_outer(const kernel *ops, matrix_view a, double *out);
bool small_cholesky(const kernel *ops, size_t n, double *a);
void small_invert(const kernel *ops, size_t n, double *l);

#endif
