/* The predictors of a problem, whether they are plain, borrowed, or sparse less a low-rank term. */
#ifndef SLABEP_DESIGN_H
#define SLABEP_DESIGN_H

#include "../problem.h"
#include "linalg.h"

/* out += amount s_j, and s_j'v, for the stored part S of a sparse X. */
static inline void sparse_add(const sparse_design *x, const size_t j, const double amount,
                              double *out) {
  for (int e = x->start[j]; e < x->start[j + 1]; e++) {
    out[x->row[e]] += amount * x->value[e];
  }
}

static inline double sparse_dot(const sparse_design *x, const size_t j, const double *v) {
  double sum = 0.0;
  for (int e = x->start[j]; e < x->start[j + 1]; e++) {
    sum += x->value[e] * v[x->row[e]];
  }
  return sum;
}

static inline bool design_is_sparse(const problem *data) {
  return data->sparse.start != NULL;
}

/* Room for any `scratch` below. Main thread. */
double *design_scratch(const problem *data);

/* Column j. Unless X is plain, it is written out into `scratch`, of length n. */
const double *design_column(const problem *data, const kernel *ops, size_t j, double *scratch);

/* out = X w, and out = X'v. */
void design_times(const problem *data, const linalg *la, const double *w, double *out);
void design_cross(const problem *data, const linalg *la, const double *v, double *out);

/* The lower triangle of X diag(scale)^2 X'. */
void design_outer(const problem *data, const linalg *la, const double *scale, double *scratch,
                  double *out);

/* x_j' M x_j for each column of a sparse X, with both triangles of M. `scratch` has length n. */
void design_quadratic(const problem *data, const kernel *ops, const double *m, double *scratch,
                      double *out);

#endif
