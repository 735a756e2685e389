/* A block whose first sites belong to columns that are copies of each other, but for their signs.
 *
 * The data see only the signed sum of such coefficients, and a sum of normal sites is one normal
 * site. So a pass needs each distinct column once, and is exact. */
#ifndef SLABEP_DUPLICATES_H
#define SLABEP_DUPLICATES_H

#include "block.h"

typedef struct {
  size_t count, distinct; /* Of all the columns, and of the distinct ones. */
  const int *column;      /* count: which of those each one is, from 1. */
  const double *sign;     /* count */
} column_copies;

/* `inner` is on the distinct columns, and in n-space, where the root is the same for both. Its
 * later sites are passed on as they are. Main thread. */
ep_block block_with_copies(ep_block inner, column_copies copies);

#endif
