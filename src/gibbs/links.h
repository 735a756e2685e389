/* Likelihoods of two classes that latent values turn into a regression with unit noise. */
#ifndef SLABEP_LINKS_H
#define SLABEP_LINKS_H

#include "random.h"

/* A row of that regression: `value` is the linear predictor plus noise of sd 1 / scale. */
typedef struct {
  double value, scale;
} latent_row;

enum { LINK_REACH = 16, CELLS_A_UNIT = 16, LINK_CELLS = 2 * LINK_REACH * CELLS_A_UNIT };

typedef struct {
  const char *name;
  bool weighs; /* Whether any scale differs from 1. */
  /* Of a class, given its margin: its sign times its linear predictor. */
  double (*log_chance)(double margin);
  latent_row (*augment)(random_stream *stream, double sign, double predictor);
  const double *cubics; /* 4 x LINK_CELLS: that logarithm to 1e-8, in a tenth of the time. */
} link_function;

/* NULL if there is no such link. Main thread. */
const link_function *link_named(const char *name);

static inline double link_log_chance(const link_function *link, const double margin) {
  const double position = (margin + LINK_REACH) * CELLS_A_UNIT;
  if (!(position >= 0.0 && position < LINK_CELLS)) {
    return link->log_chance(margin);
  }
  const int cell = (int)position;
  const double t = position - cell;
  const double *c = link->cubics + 4 * (size_t)cell;
  return c[0] + t * (c[1] + t * (c[2] + t * c[3]));
}

#endif
