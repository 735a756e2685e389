/* Gamma functions that a worker thread may call: R's may warn, and lgamma() writes a global. Both
 * step up to where Stirling's series is right to 1e-13. */
#ifndef SLABEP_GAMMA_H
#define SLABEP_GAMMA_H

#include "../problem.h"

#include <math.h>

static inline double log_gamma(double x) {
  double product = 1.0;
  for (int i = 0; i < 12 && x < 12.0; i++) {
    product *= x;
    x += 1.0;
  }
  const double r = 1.0 / (x * x);
  const double series = (1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r / 1680))) / x;
  return (x - 0.5) * log(x) - x + LOG_TWO_PI / 2.0 + series - log(product);
}

static inline double digamma_of(double x) {
  double sum = 0.0;
  for (int i = 0; i < 12 && x < 12.0; i++) {
    sum += 1.0 / x;
    x += 1.0;
  }
  const double r = 1.0 / (x * x);
  return log(x) - 0.5 / x - r * (1.0 / 12 - r * (1.0 / 120 - r * (1.0 / 252 - r / 240))) - sum;
}

#endif
