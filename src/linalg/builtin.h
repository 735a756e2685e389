/* The routines of linalg.h on the product kernel.
 *
 * Operands are copied into panels (kernel.h), padded to a whole number of tiles, and all cubic work
 * is products of two panels. Each tile is summed in a fixed order, so results do not depend on the
 * number of threads. */
#ifndef SLABEP_BUILTIN_H
#define SLABEP_BUILTIN_H

#include "linalg.h"

#include <string.h>

/* In products.c. */
size_t outer_scratch_size(size_t order);
void builtin_outer(const linalg *la, matrix_view a, const double *scale, double *out);

/* In triangles.c. */
size_t triangle_scratch_size(size_t order, int threads);
bool builtin_cholesky(const linalg *la, size_t n, double *a);
void builtin_solve(const linalg *la, size_t n, const double *l, size_t cols, const double *b,
                   double *out, double *norms);
void builtin_invert(const linalg *la, size_t n, double *l);

/* One row of a panel from `count` values `step` apart, padded with zeros. */
static inline void pack_row(double *row, const double *from, const size_t step, const size_t count,
                            const double factor) {
  if (count == TILE && step == 1) {
    double values[TILE];
    for (size_t i = 0; i < TILE; i++) {
      values[i] = factor * from[i];
    }
    memcpy(row, values, sizeof values);
    return;
  }
  if (count == TILE) {
#pragma GCC unroll 12
    for (size_t i = 0; i < TILE; i++) {
      row[i] = factor * from[i * step];
    }
    return;
  }
  for (size_t i = 0; i < TILE; i++) {
    row[i] = i < count ? factor * from[i * step] : 0.0;
  }
}

#endif
