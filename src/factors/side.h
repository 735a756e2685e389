/* One side of the factor model: the scores, or a view's loadings. */
#ifndef SLABEP_SIDE_H
#define SLABEP_SIDE_H

#include <stddef.h>

/* Independent variables, width x count: normal with probability `inclusion`, and otherwise zero. */
typedef struct {
  size_t count;
  double *mean, *var;
  double *inclusion; /* NULL if it is always 1. */
  double *first;     /* The expected values. */
  double *pairs;     /* The expected products of each pair, as a packed lower triangle a column. */
} factor_side;

static inline size_t pair_count(const size_t width) {
  return width * (width + 1) / 2;
}

static inline size_t pair_index(const size_t k, const size_t l) {
  return k > l ? pair_count(k) + l : pair_count(l) + k;
}

/* Makes room for `first` and `pairs`, and sets them. Main thread. */
void side_start(factor_side *side, size_t width);

/* Sets `first` of one entry; `first` and `pairs` of one column; and those of all columns. */
void side_expect_first(const factor_side *side, size_t at);
void side_expect(const factor_side *side, size_t width, size_t column);
void side_expect_all(const factor_side *side, size_t width);

/* What the data say of variable k given the others in its column, from that column's products. */
double side_pull(size_t width, size_t k, const double *linear, const double *gram,
                 const double *first);

#endif
