#include "rates.h"

#include "../host.h"
#include "../linalg/linalg.h"

#include <math.h>
#include <string.h>

enum { BLOCK = 256 }; /* Predictors at a time; a multiple of four, for the kernel's softmax. */

static void set_factors(const rate_curve *curve, const size_t first, const size_t count,
                        double *factors) {
  for (size_t k = 0; k < curve->known; k++) {
    for (size_t j = 0; j < count; j++) {
      const double chance = curve->inclusion[k * curve->d + first + j];
      const double factor = log(chance / (1.0 - chance)) - curve->known_odds[k];
      factors[k * BLOCK + j] =
          factor < curve->least ? curve->least : (factor > curve->most ? curve->most : factor);
    }
  }
}

void average_over_rates(const rate_curve *curve, const kernel *ops, double *mean, double *size_mean,
                        double *size_var) {
  double *factors = host_zeros(curve->known * BLOCK);
  /* Being in and being out are two classes, with the scores of the log factor and the log odds
   * against. */
  double *scores = host_zeros((size_t)2 * BLOCK);
  double *chances = host_zeros((size_t)2 * BLOCK);
  double *unused = host_zeros((size_t)2 * BLOCK);
  memset(mean, 0, curve->d * sizeof *mean);
  memset(size_mean, 0, curve->wanted * sizeof *size_mean);
  memset(size_var, 0, curve->wanted * sizeof *size_var);
  for (size_t first = 0; first < curve->d; first += BLOCK) {
    const size_t count = min_size(BLOCK, curve->d - first);
    const size_t padded = (count + 3) / 4 * 4;
    set_factors(curve, first, count, factors);
    for (size_t r = 0; r < curve->wanted; r++) {
      ops->times(padded, curve->known, factors, BLOCK, curve->weights + r * curve->known, scores);
      for (size_t j = 0; j < padded; j++) {
        scores[padded + j] = -curve->wanted_odds[r];
      }
      ops->softmax(padded, 2, scores, chances, unused, unused + BLOCK);
      ops->axpy(count, curve->shares[r], chances, mean + first);
      double size = 0.0;
      double spread = 0.0;
      for (size_t j = 0; j < count; j++) {
        size += chances[j];
        spread += curve->members[first + j] * chances[j] * chances[padded + j];
      }
      size_mean[r] += size;
      size_var[r] += spread;
    }
  }
}
