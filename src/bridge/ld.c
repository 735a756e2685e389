/* Correlation matrices, read in place, since one may fill a third of the memory. */
#include "../linalg/inverse.h"
#include "bridge.h"

#include <math.h>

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

typedef struct {
  matrix_view all;
  const double *index; /* From 1. */
  size_t count;
} selection;

/* The lower triangle of out = weights[0] R + weights[1] I + weights[2] out. */
static void blend(const selection part, const double weights[3], double *out) {
  for (size_t j = 0; j < part.count; j++) {
    const double *from = part.all.values + ((size_t)part.index[j] - 1) * part.all.rows;
    double *to = out + j * part.count;
    for (size_t i = j; i < part.count; i++) {
      const double own =
          i == j ? weights[0] + weights[1] : weights[0] * from[(size_t)part.index[i] - 1];
      to[i] = own + (weights[2] != 0.0 ? weights[2] * to[i] : 0.0);
    }
  }
}

/* For R = ld[index, index] and P = (R + ridge I)^-1: `z` becomes P z, and `matrix` is the sum of R,
 * I and P with the three `weights`. NULL if R + ridge I is not positive definite. */
SEXP call_ridged(SEXP ld, SEXP data, SEXP settings) {
  const size_t d = (size_t)Rf_xlength(list_get(data, "index"));
  const selection part = {read_matrix(ld), read_doubles(list_get(data, "index"), d), d};
  for (size_t j = 0; j < d; j++) {
    if (!(part.index[j] >= 1.0 &&
          part.index[j] <= (double)min_size(part.all.rows, part.all.cols))) {
      Rf_error("Internal error: no such variant.");
    }
  }
  const double *weights = read_doubles(list_get(data, "weights"), 3);
  list_builder out = list_start();
  double *matrix = list_add_matrix(&out, "matrix", d, d);
  double *solved = list_add_state(&out, data, "z", d, 1);
  const linalg la = read_linalg(settings, d);
  blend(part, (const double[]){1.0, list_double(data, "ridge"), 0.0}, matrix);
  const bool is_definite = la.ops->cholesky(&la, d, matrix);
  if (is_definite) {
    linalg_forward(&la, d, matrix, solved);
    linalg_backward(&la, d, matrix, solved);
    if (weights[2] != 0.0) {
      inverse_from_factor(&la, read_backend(settings), d, matrix);
    }
    blend(part, weights, matrix);
    linalg_mirror(d, matrix);
  }
  SEXP result = list_finish(&out);
  return is_definite ? result : R_NilValue;
}
