/* Work on a matrix with very many rows: one read of it, a block of rows at a time, and no copy.
 * Always on the built-in kernel, which centres each block as it packs it. Main thread. */
#ifndef SLABEP_TALL_H
#define SLABEP_TALL_H

#include "linalg.h"

/* Both triangles of A'A, of order x.cols + 2, for A = [x, y, 1] with the first row of x and of y
 * taken from every row. That keeps the digits of a column whose mean is large. */
void tall_products(const linalg *la, matrix_view x, const double *y, double *out);

/* For each row less the centre, r: |roots[0] r|^2, |roots[1] r|^2 and slopes'r, into `out`, x.rows
 * x 3. Zeros at either end of a root's rows cost nothing, so a triangular root takes half the time.
 */
void tall_squares(const linalg *la, matrix_view x, const double *centre, const matrix_view roots[2],
                  const double *slopes, double *out);

#endif
