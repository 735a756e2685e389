/* The weighted least squares that shapes the proposals, under changes of one column. */
#include "chain.h"

#include <math.h>
#include <string.h>

/* out = X'W column, for the first `size` columns of the basis. It returns column'W column. */
static double weighted_products(const class_chain *chain, const double *column, const size_t size,
                                double *out) {
  const size_t n = chain->job->data->n;
  double *weighted = chain->column;
  for (size_t i = 0; i < n; i++) {
    weighted[i] = chain->job->weights[i] * column[i];
  }
  chain->la.kernel->cross(chain->rows, size, chain->base.columns, chain->rows, weighted, out);
  return chain->la.kernel->dot(n, weighted, column);
}

void basis_build(class_chain *chain, const size_t first, const size_t count) {
  const multiclass_job *job = chain->job;
  basis *base = &chain->base;
  const size_t size = base->size = job->flat + count;
  for (size_t a = 0; a < size; a++) {
    base->index[a] = a < job->flat ? job->prior.d + a : chain->members[first + a - job->flat];
    double *column = base->columns + a * chain->rows;
    double *products = base->root + a * size;
    copy_column(chain, base->index[a], column);
    products[a] = weighted_products(chain, column, a, products);
    /* The last term keeps the matrix definite where columns are copies and the prior is wide. */
    products[a] += 1.0 / class_variance(chain, base->index[a]) + 1e-9 * products[a];
    for (size_t b = 0; b < a; b++) {
      base->root[b * size + a] = products[b];
    }
  }
  if (size > 0 && chain->la.ops->cholesky(&chain->la, size, base->root)) {
    chain->la.ops->invert(&chain->la, size, base->root);
  } else if (size > 0) {
    chain->broken = true;
  }
}

void basis_invert(class_chain *chain) {
  const basis *base = &chain->base;
  for (size_t a = 0; a < base->size; a++) {
    chain->la.kernel->cross(base->size - a, base->size, base->root + a, base->size,
                            base->root + a * base->size + a, base->inverse + a * base->capacity);
  }
}

void direction_outside(const class_chain *chain, const size_t j, direction *out) {
  const basis *base = &chain->base;
  const kernel *ops = chain->la.kernel;
  double *products = chain->by_basis;
  copy_column(chain, j, out->scores);
  const double square = weighted_products(chain, out->scores, base->size, products);
  for (size_t a = 0; a < base->size; a++) {
    products[a] = -products[a];
  }
  ops->cross(base->size, base->size, base->inverse, base->capacity, products, out->others);
  ops->times(chain->rows, base->size, base->columns, chain->rows, out->others, chain->column);
  ops->axpy(chain->rows, 1.0, chain->column, out->scores);
  out->precision = square + 1e-9 * square - ops->dot(base->size, products, out->others) +
                   1.0 / class_variance(chain, j);
}

void direction_inside(const class_chain *chain, const size_t place, direction *out) {
  const basis *base = &chain->base;
  const double *covariances = base->inverse + place * base->capacity;
  out->precision = 1.0 / covariances[place];
  for (size_t a = 0; a < base->size; a++) {
    out->others[a] = covariances[a] * out->precision;
  }
  chain->la.kernel->times(chain->rows, base->size, base->columns, chain->rows, out->others,
                          out->scores);
  out->others[place] = 0.0;
}

/* inverse += amount v v' */
static void update_inverse(const class_chain *chain, const double amount, const double *v) {
  const basis *base = &chain->base;
  for (size_t a = 0; a < base->size; a++) {
    chain->la.kernel->axpy(base->size, amount * v[a], v, base->inverse + a * base->capacity);
  }
}

/* Sets a row of the inverse and its column to `times` the `values`, and their crossing apart. */
static void set_place(const basis *base, const size_t place, const double *values,
                      const double times, const double crossing) {
  for (size_t a = 0; a < base->size; a++) {
    const double value = a == place ? crossing : times * values[a];
    base->inverse[place * base->capacity + a] = base->inverse[a * base->capacity + place] = value;
  }
}

void basis_add(class_chain *chain, const size_t j, const direction *along) {
  basis *base = &chain->base;
  const double variance = 1.0 / along->precision;
  update_inverse(chain, variance, along->others);
  const size_t place = base->size++;
  base->index[place] = j;
  copy_column(chain, j, base->columns + place * chain->rows);
  set_place(base, place, along->others, variance, variance);
}

void basis_remove(class_chain *chain, const size_t place) {
  basis *base = &chain->base;
  double *covariances =
      memcpy(chain->by_basis, base->inverse + place * base->capacity, base->size * sizeof(double));
  update_inverse(chain, -1.0 / covariances[place], covariances);
  const size_t last = --base->size;
  if (place < last) {
    const double *moved = base->inverse + last * base->capacity;
    base->index[place] = base->index[last];
    memcpy(base->columns + place * chain->rows, base->columns + last * chain->rows,
           chain->rows * sizeof(double));
    set_place(base, place, moved, 1.0, moved[last]);
  }
}
