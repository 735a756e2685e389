/* A regression without intercept, y = X w + noise, as the input layer hands it to every engine. */
#ifndef SLABEP_PROBLEM_H
#define SLABEP_PROBLEM_H

#include <stddef.h>

#define PI_VALUE 3.14159265358979323846
#define LOG_TWO_PI 1.8378770664093454836

/* X = S - U B', with S in compressed columns: centring stays implicit, in the second term. */
typedef struct {
  const int *start, *row; /* d + 1; one an entry, rising within a column. */
  const double *value;
  size_t rank;
  const double *u, *b; /* n x rank; d x rank */
} sparse_design;

/* Column j of X is the first n values of the caller's column index[j], less shift[j], times
 * factor[j]: a large matrix is centred and scaled as it is read, and not copied. */
typedef struct {
  const double *stored;
  size_t stride;
  const int *index; /* d, from 1. */
  const double *shift, *factor;
} borrowed_design;

typedef struct {
  size_t observations; /* Rows of the model, which may be more than are stored. */
  size_t n, d;         /* Stored rows, and predictors. */
  const double *x;     /* n x d, or NULL if it is sparse or borrowed. */
  sparse_design sparse;
  borrowed_design borrowed;
  const double *y;    /* n */
  const double *gram; /* X'X, d x d with both triangles, or NULL. */
  const double *xty;  /* X'y, d */
  double yty;
} problem;

/* The probability whose odds are `odds` times those of `rate`. */
static inline double rate_with_odds(const double rate, const double odds) {
  return odds * rate / (1.0 - rate + odds * rate);
}

#endif
