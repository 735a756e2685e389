/* Correlation matrices, read in place, since one may fill a third of the memory. */
#include "bridge.h"

#include <math.h>
#include <string.h>

/* Of a square matrix: each column's count of `missing` values; and of the others the `least`, the
 * `most` in size, and the largest `asymmetry`. */
SEXP call_scan_square(SEXP matrix) {
  const matrix_view a = read_matrix(matrix);
  const size_t d = min_size(a.rows, a.cols);
  list_builder out = list_start();
  double *missing = list_add_doubles(&out, "missing", d);
  double found[3] = {0.0, 0.0, 0.0};
  for (size_t j = 0; j < d; j++) {
    missing[j] = 0.0;
    for (size_t i = 0; i < d; i++) {
      const double value = a.values[j * a.rows + i];
      const double gap = i > j ? fabs(value - a.values[i * a.rows + j]) : 0.0;
      missing[j] += isnan(value) ? 1.0 : 0.0;
      found[0] = value < found[0] ? value : found[0];
      found[1] = fabs(value) > found[1] ? fabs(value) : found[1];
      found[2] = gap > found[2] ? gap : found[2];
    }
  }
  list_add_copy(&out, "least", found, 1);
  list_add_copy(&out, "most", found + 1, 1);
  list_add_copy(&out, "asymmetry", found + 2, 1);
  return list_finish(&out);
}

/* The lower triangle of scale * (ld[index, index] + diag(ridge)), for an index from 1. */
static void gather(const matrix_view ld, const size_t d, const double *index, const double *ridge,
                   const double scale, double *out) {
  for (size_t j = 0; j < d; j++) {
    const double *from = ld.values + ((size_t)index[j] - 1) * ld.rows;
    out[j * d + j] = scale * (1.0 + ridge[j]);
    for (size_t i = j + 1; i < d; i++) {
      out[j * d + i] = scale * from[(size_t)index[i] - 1];
    }
  }
}

/* For A = ld[index, index] + diag(ridge): `z` becomes A^-1 z, and `matrix` is scale * A, or A^-1
 * if `scale` is 0. NULL if A is not positive definite. */
SEXP call_ridged(SEXP ld, SEXP data, SEXP settings) {
  const matrix_view all = read_matrix(ld);
  const size_t d = (size_t)Rf_xlength(list_get(data, "index"));
  const double *index = read_doubles(list_get(data, "index"), d);
  const double *ridge = read_doubles(list_get(data, "ridge"), d);
  const double scale = list_double(data, "scale");
  for (size_t j = 0; j < d; j++) {
    if (!(index[j] >= 1.0 && index[j] <= (double)min_size(all.rows, all.cols))) {
      Rf_error("Internal error: no such variant.");
    }
  }
  list_builder out = list_start();
  double *matrix = list_add_matrix(&out, "matrix", d, d);
  double *solved = list_add_state(&out, data, "z", d, 1);
  const linalg la = read_linalg(settings, d);
  gather(all, d, index, ridge, 1.0, matrix);
  const bool is_definite = la.ops->cholesky(&la, d, matrix);
  if (is_definite) {
    linalg_forward(&la, d, matrix, solved);
    linalg_backward(&la, d, matrix, solved);
    if (scale == 0.0) {
      la.ops->invert(&la, d, matrix);
      double *root = memcpy(host_zeros(d * d), matrix, d * d * sizeof *root);
      la.ops->outer(&la, view_transposed(view_of(root, d, d)), NULL, matrix);
    } else {
      gather(all, d, index, ridge, scale, matrix);
    }
    linalg_mirror(d, matrix);
  }
  SEXP result = list_finish(&out);
  return is_definite ? result : R_NilValue;
}
