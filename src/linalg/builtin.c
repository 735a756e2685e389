#include "builtin.h"

static size_t builtin_scratch_size(const size_t order, const int threads) {
  return max_size(outer_scratch_size(order), triangle_scratch_size(order, threads));
}

const linalg_ops builtin_ops = {builtin_scratch_size, builtin_outer, builtin_cholesky,
                                builtin_solve, builtin_invert};
