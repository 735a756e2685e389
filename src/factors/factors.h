/* Variational group factor analysis with spike-and-slab loadings.
 *
 * The intercept is one more factor, the first, whose score is always 1. Every entry's log
 * likelihood is, or is bounded by, precision * (target f - weight f^2 / 2) plus a constant, in its
 * fitted value f. So each step needs only two matrix products: of the targets with the means of the
 * other side, and of the weights with its expected pairwise products. */
#ifndef SLABEP_FACTORS_H
#define SLABEP_FACTORS_H

#include "../host.h"
#include "../linalg/linalg.h"

/* The gamma prior of each slab's precision, for features of unit size. Its rate keeps a slab from
 * shrinking onto the spike, where inclusion would mean nothing. */
#define SLAB_SHAPE 1.0
#define SLAB_RATE 0.5

/* Independent variables, width x count: normal with probability `inclusion`, and otherwise zero. */
typedef struct {
  size_t count;
  double *mean, *var;
  double *inclusion; /* NULL if it is always 1. */
  double *first;     /* The expected values. */
  double *pairs;     /* The expected products of each pair, as a packed lower triangle a column. */
} factor_side;

typedef struct {
  bool is_binary;
  const double *y;            /* samples x features, NaN where missing. */
  double *weight, *target;    /* The same shape, and zero there. */
  double *observed, *squares; /* Each feature's count and sum of squares. */
  double *precision;          /* Each feature's; 1 in a binary view. */
  double *slab_precision;     /* Each factor's, as expected. */
  factor_side loadings;
} factor_view;

typedef struct {
  backend_id backend;
  int threads;
  size_t width; /* The factors, and one for the intercept. */
  factor_side scores;
  size_t view_count;
  factor_view *views;
} factor_model;

static inline size_t pair_count(const size_t width) {
  return width * (width + 1) / 2;
}

static inline size_t pair_index(const size_t k, const size_t l) {
  return k > l ? pair_count(k) + l : pair_count(l) + k;
}

/* Sweeps until one gains less than `tol`, or `most` have run. Writes the bound after each, and
 * returns their number. The caller sets each `y`, `is_binary`, `precision` (as room for the
 * result), `count`, `mean`, `var` and `inclusion`. Main thread. */
size_t factors_run(factor_model *model, size_t most, double tol, progress meter, double *bounds);

/* For the two steps ------------------------------------------------------------------------------
 */

/* Sets `first` and `pairs` of one variable's column. */
void side_expect(const factor_side *side, size_t width, size_t column);

/* What the data say of variable k given the others in its column, from that column's two products.
 */
double side_pull(size_t width, size_t k, const double *linear, const double *gram,
                 const double *first);

/* Updates all that belongs to a view, given the scores. Returns its part of the bound. */
double view_update(const factor_model *model, const factor_view *view);

#endif
