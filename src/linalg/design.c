#include "design.h"

#include "../host.h"
#include "borrowed.h"

#include <string.h>

double *design_scratch(const problem *data) {
  return host_alloc(data->borrowed.stored ? borrowed_scratch(data) : data->n + data->d,
                    sizeof(double));
}

const double *design_column(const problem *data, const kernel *ops, const size_t j,
                            double *scratch) {
  const sparse_design *x = &data->sparse;
  if (data->x) {
    return data->x + j * data->n;
  }
  if (data->borrowed.stored) {
    return borrowed_column(data, j, scratch);
  }
  sparse_add(x, j, 1.0, memset(scratch, 0, data->n * sizeof *scratch));
  for (size_t r = 0; r < x->rank; r++) {
    ops->axpy(data->n, -x->b[r * data->d + j], x->u + r * data->n, scratch);
  }
  return scratch;
}

/* out = (S - share U B') w */
static void sparse_times(const problem *data, const kernel *ops, const double *w,
                         const double share, double *out) {
  const sparse_design *x = &data->sparse;
  memset(out, 0, data->n * sizeof *out);
  for (size_t j = 0; j < data->d; j++) {
    sparse_add(x, j, w[j], out);
  }
  for (size_t r = 0; r < x->rank; r++) {
    ops->axpy(data->n, -share * ops->dot(data->d, x->b + r * data->d, w), x->u + r * data->n, out);
  }
}

void design_times(const problem *data, const linalg *la, const double *w, double *out) {
  if (data->x) {
    linalg_times(la, data->n, data->d, data->x, w, out);
  } else if (data->borrowed.stored) {
    borrowed_times(data, la, w, out);
  } else {
    sparse_times(data, la->kernel, w, 1.0, out);
  }
}

void design_cross(const problem *data, const linalg *la, const double *v, double *out) {
  const sparse_design *x = &data->sparse;
  const kernel *ops = la->kernel;
  if (data->x) {
    linalg_cross(la, data->n, data->d, data->x, v, out);
    return;
  }
  if (data->borrowed.stored) {
    borrowed_cross(data, la, v, out);
    return;
  }
  for (size_t j = 0; j < data->d; j++) {
    out[j] = sparse_dot(x, j, v);
  }
  for (size_t r = 0; r < x->rank; r++) {
    ops->axpy(data->d, -ops->dot(data->n, x->u + r * data->n, v), x->b + r * data->d, out);
  }
}

void design_outer(const problem *data, const linalg *la, const double *scale, double *scratch,
                  double *out) {
  const sparse_design *x = &data->sparse;
  const size_t n = data->n;
  if (data->x) {
    la->ops->outer(la, view_of(data->x, n, data->d), scale, out);
    return;
  }
  if (data->borrowed.stored) {
    borrowed_outer(data, la, scale, scratch, out);
    return;
  }
  memset(out, 0, n * n * sizeof *out);
  for (size_t j = 0; j < data->d; j++) {
    for (int e = x->start[j]; e < x->start[j + 1]; e++) {
      double *column = out + (size_t)x->row[e] * n;
      const double amount = scale[j] * scale[j] * x->value[e];
      for (int below = e; below < x->start[j + 1]; below++) {
        column[x->row[below]] += amount * x->value[below];
      }
    }
  }
  /* The rest is -(U T' + T U'), for T = (S - U B' / 2) diag(scale)^2 B. */
  double *weighted = scratch + n;
  for (size_t r = 0; r < x->rank; r++) {
    for (size_t j = 0; j < data->d; j++) {
      weighted[j] = scale[j] * scale[j] * x->b[r * data->d + j];
    }
    sparse_times(data, la->kernel, weighted, 0.5, scratch);
    const double *u = x->u + r * n;
    for (size_t i = 0; i < n; i++) {
      la->kernel->axpy(n - i, -u[i], scratch + i, out + i * n + i);
      la->kernel->axpy(n - i, -scratch[i], u + i, out + i * n + i);
    }
  }
}

void design_quadratic(const problem *data, const kernel *ops, const double *m, double *scratch,
                      double *out) {
  const sparse_design *x = &data->sparse;
  const size_t n = data->n;
  const size_t d = data->d;
  for (size_t j = 0; j < d; j++) {
    out[j] = 0.0;
    for (int e = x->start[j]; e < x->start[j + 1]; e++) {
      out[j] += x->value[e] * sparse_dot(x, j, m + (size_t)x->row[e] * n);
    }
  }
  for (size_t r = 0; r < x->rank; r++) {
    ops->times(n, n, m, n, x->u + r * n, scratch);
    for (size_t j = 0; j < d; j++) {
      out[j] -= 2.0 * x->b[r * d + j] * sparse_dot(x, j, scratch);
    }
    for (size_t other = 0; other < x->rank; other++) {
      const double between = ops->dot(n, x->u + other * n, scratch);
      for (size_t j = 0; j < d; j++) {
        out[j] += x->b[r * d + j] * between * x->b[other * d + j];
      }
    }
  }
}
