/* The vectorized inner loops, compiled once for each instruction set.
 *
 * A panel is a matrix of TILE columns stored row by row; a tile is a square panel.
 * Other matrices are column-major, with `stride` doubles from one column to the next. */
#ifndef SLABEP_KERNEL_H
#define SLABEP_KERNEL_H

#include "single.h"

#include <stdbool.h>
#include <stddef.h>

enum { TILE = 12, TILE_AREA = TILE * TILE };

/* The most doubles of a matrix that is taken to stay in the cache. */
enum { SMALL_MATRIX = 16384 };

static inline size_t tiles_in(const size_t n) {
  return (n + TILE - 1) / TILE;
}

typedef struct {
  const char *name;
  /* c[i * stride + j] += sign * (a'b)[i, j], for panels a and b of `depth` rows. */
  void (*product)(size_t depth, const double *a, const double *b, double sign, double *c,
                  size_t stride);
  /* b = u'^-1 b, for tiles b and u; u is upper triangular. */
  void (*solve)(const double *u, double *b);
  double (*dot)(size_t n, const double *x, const double *y);
  /* y += alpha x */
  void (*axpy)(size_t n, double alpha, const double *x, double *y);
  /* y = a x */
  void (*times)(size_t rows, size_t cols, const double *a, size_t stride, const double *x,
                double *y);
  /* y = a'x */
  void (*cross)(size_t rows, size_t cols, const double *a, size_t stride, const double *x,
                double *y);
  /* a += alpha x (x'a) */
  void (*reflect)(size_t rows, size_t cols, double *a, size_t stride, double alpha,
                  const double *x);
  /* The heights at zero of normals with means mean - shift pull and variances var + spread pull^2,
   * times sqrt(2 pi); or 0 beyond ten standard deviations. Every array has three spare entries. */
  void (*at_zero)(size_t n, const double *mean, const double *var, const double *pull, double shift,
                  double spread, double *out);
  /* Each row's `probabilities`, which are exp(scores - top) / total; `rows` is a multiple of four.
   */
  void (*softmax)(size_t rows, size_t cols, const double *scores, double *probabilities,
                  double *tops, double *totals);
  /* out = x * y, entry by entry. It may be either of them. */
  void (*multiply)(size_t n, const double *x, const double *y, double *out);
  /* Rounds n values to single precision. */
  void (*to_single)(size_t n, const double *x, float *out);
  const single_kernel *single;
} kernel;

/* The widest kernel that this processor runs, with vectors of at most `bits`; the portable one for
 * 128. */
const kernel *kernel_select(size_t bits);

static inline const kernel *kernel_widest(void) {
  return kernel_select(512);
}

#endif
