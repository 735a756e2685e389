#include "side.h"

#include "../host.h"

void side_expect_first(const factor_side *side, const size_t at) {
  side->first[at] = (side->inclusion ? side->inclusion[at] : 1.0) * side->mean[at];
}

void side_expect(const factor_side *side, const size_t width, const size_t column) {
  const double *first = side->first + column * width;
  double *pairs = side->pairs + column * pair_count(width);
  for (size_t k = 0; k < width; k++) {
    const size_t at = column * width + k;
    side_expect_first(side, at);
    for (size_t l = 0; l < k; l++) {
      *pairs++ = first[k] * first[l];
    }
    *pairs++ =
        first[k] * side->mean[at] + (side->inclusion ? side->inclusion[at] : 1.0) * side->var[at];
  }
}

double side_pull(const size_t width, const size_t k, const double *linear, const double *gram,
                 const double *first) {
  double pull = linear[k];
  for (size_t l = 0; l < width; l++) {
    pull -= l == k ? 0.0 : gram[pair_index(k, l)] * first[l];
  }
  return pull;
}

void side_expect_all(const factor_side *side, const size_t width) {
  for (size_t column = 0; column < side->count; column++) {
    side_expect(side, width, column);
  }
}

void side_start(factor_side *side, const size_t width) {
  side->first = host_zeros(width * side->count);
  side->pairs = host_zeros(pair_count(width) * side->count);
  side_expect_all(side, width);
}
