/* Each predictor's most correlated others, found when first asked for. */
#ifndef SLABEP_NEIGHBOURS_H
#define SLABEP_NEIGHBOURS_H

#include "../marginal/marginal.h"

#include <stdint.h>

enum { MAX_NEIGHBOURS = 16 };

typedef struct {
  bool known;
  uint8_t count;
  uint32_t index[MAX_NEIGHBOURS];
} neighbourhood;

typedef struct {
  size_t count;             /* The first so many columns are predictors. */
  neighbourhood *of;        /* count */
  double *norms, *products; /* d: the diagonal of X'X once it is needed, and scratch. */
} neighbours;

neighbours neighbours_new(size_t count, size_t d);

const neighbourhood *neighbours_of(neighbours *graph, const marginal *model, size_t j);

bool neighbourhood_has(const neighbourhood *near, size_t j);

#endif
