/* Dense products and factorizations, through R's BLAS and LAPACK or the built-in kernel.
 *
 * Matrices are column-major without padding. Symmetric and triangular ones use their lower
 * triangle; what the other triangle holds is unspecified unless a routine says otherwise. */
#ifndef SLABEP_LINALG_H
#define SLABEP_LINALG_H

#include "kernel.h"

#include <math.h>

/* The last two hold the built-in kernel to narrower vectors, so that tests reach every one. */
typedef enum { BACKEND_BLAS, BACKEND_BUILTIN, BACKEND_AVX2, BACKEND_PORTABLE } backend_id;

static inline const kernel *backend_kernel(const backend_id backend) {
  return backend <= BACKEND_BUILTIN ? kernel_widest()
                                    : kernel_select(backend == BACKEND_AVX2 ? 256 : 128);
}

/* A read-only matrix whose entry (i, j) is values[i * row_step + j * col_step]; one step is 1. */
typedef struct {
  const double *values;
  size_t rows, cols, row_step, col_step;
} matrix_view;

static inline matrix_view view_of(const double *values, const size_t rows, const size_t cols) {
  return (matrix_view){values, rows, cols, 1, rows};
}

static inline matrix_view view_transposed(const matrix_view a) {
  return (matrix_view){a.values, a.cols, a.rows, a.col_step, a.row_step};
}

typedef struct linalg linalg;

typedef struct {
  size_t (*scratch_size)(size_t order, int threads);
  /* out = a diag(scale)^2 a', of order a.rows. A NULL scale stands for ones. */
  void (*outer)(const linalg *la, matrix_view a, const double *scale, double *out);
  /* Overwrites a with L, where L L' = a. False if a is not positive definite. */
  bool (*cholesky)(const linalg *la, size_t n, double *a);
  /* L^-1 b for b of n x cols: the result into `out`, its columns' sums of squares into `norms`.
   * Either may be NULL, and `out` may be b. */
  void (*solve)(const linalg *la, size_t n, const double *l, size_t cols, const double *b,
                double *out, double *norms);
  /* Overwrites L with its inverse, with zeros above the diagonal. */
  void (*invert)(const linalg *la, size_t n, double *l);
} linalg_ops;

struct linalg {
  const linalg_ops *ops;
  const kernel *kernel;
  int threads;
  bool interruptible;
  double *scratch;
};

extern const linalg_ops blas_ops, builtin_ops;

/* For the main thread, on symmetric or triangular matrices of at most `order` rows. */
linalg linalg_new(backend_id backend, int threads, size_t order);

/* The same for one worker thread: it never calls R, so it always takes the built-in kernel. */
linalg linalg_for_worker(backend_id backend, size_t order);

/* out = a b' on the built-in kernel. Main thread. */
void builtin_product(backend_id backend, int threads, matrix_view a, matrix_view b, double *out);

/* Uninitialized doubles that start on a cache line. Main thread. */
double *linalg_aligned(size_t count);

/* Lets the user interrupt, unless `la` belongs to a worker. */
void linalg_poll(const linalg *la);

/* out = a x and out = a'x, for a of rows x cols, on several threads if it is large. */
void linalg_times(const linalg *la, size_t rows, size_t cols, const double *a, const double *x,
                  double *out);
void linalg_cross(const linalg *la, size_t rows, size_t cols, const double *a, const double *x,
                  double *out);

/* x = L^-1 x and x = L'^-1 x, for one vector. */
void linalg_forward(const linalg *la, size_t n, const double *l, double *x);
void linalg_backward(const linalg *la, size_t n, const double *l, double *x);

/* The log of a product of many positive numbers, with few logarithms. It starts at {0, 1}. */
typedef struct {
  double log, rest;
} log_product;

static inline void log_product_add(log_product *product, const double factor) {
  const double next = product->rest * factor;
  if (next > 1e-200 && next < 1e200) {
    product->rest = next;
  } else {
    *product = (log_product){product->log + log(product->rest) + log(factor), 1.0};
  }
}

static inline double log_product_value(const log_product product) {
  return product.log + log(product.rest);
}

/* log |L L'| */
double linalg_log_det(size_t n, const double *l);

/* Copies the lower triangle into the upper. */
void linalg_mirror(size_t n, double *a);

static inline size_t min_size(const size_t a, const size_t b) {
  return a < b ? a : b;
}

static inline size_t max_size(const size_t a, const size_t b) {
  return a > b ? a : b;
}

#endif
