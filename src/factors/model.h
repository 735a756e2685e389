/* What the factor model holds. */
#ifndef SLABEP_FACTOR_MODEL_H
#define SLABEP_FACTOR_MODEL_H

#include "../host.h"
#include "../linalg/linalg.h"
#include "side.h"

/* The gamma prior of each slab's precision, for features of unit size. Its rate keeps a slab from
 * shrinking onto the spike, where inclusion would mean nothing. */
#define SLAB_SHAPE 1.0
#define SLAB_RATE 0.5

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

#endif
