#include "small.h"

#include <math.h>
#include <string.h>

void small_outer(const kernel *ops, const matrix_view a, double *out) {
  for (size_t j = 0; j < a.rows; j++) {
    const double *row_values = a.values + j * a.row_step;
    ops->cross(a.cols, a.rows - j, row_values, a.row_step, row_values, out + j * a.rows + j);
  }
}

bool small_cholesky(const kernel *ops, const size_t n, double *a) {
  double row[SMALL_ORDER];
  double earlier[SMALL_ORDER];
  for (size_t j = 0; j < n; j++) {
    double *column = a + j * n + j;
    for (size_t p = 0; p < j; p++) {
      row[p] = a[p * n + j];
    }
    ops->times(n - j, j, a + j, n, row, earlier);
    const double pivot = column[0] - earlier[0];
    if (!(pivot > 0.0)) {
      return false;
    }
    const double reciprocal = 1.0 / sqrt(pivot);
    for (size_t i = 0; i < n - j; i++) {
      column[i] = reciprocal * (column[i] - earlier[i]);
    }
  }
  return true;
}

/* From the last column back, each by the inverse of the block below and to the right of it. */
void small_invert(const kernel *ops, const size_t n, double *l) {
  double below[SMALL_ORDER];
  for (size_t j = n; j-- > 0;) {
    double *diagonal = l + j * n + j;
    const size_t rest = n - j - 1;
    memset(l + j * n, 0, j * sizeof *l);
    *diagonal = 1.0 / *diagonal;
    for (size_t i = 0; i < rest; i++) {
      below[i] = -*diagonal * diagonal[i + 1];
    }
    if (rest > 0) {
      ops->times(rest, rest, diagonal + n + 1, n, below, diagonal + 1);
    }
  }
}
