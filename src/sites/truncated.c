#include "truncated.h"

#include "../problem.h"

#include <math.h>

side positive_side(const double z, const double rate) {
  const double centre = z - rate;
  if (centre > -5.0) {
    const double mass = erfc(-centre / sqrt(2.0)) / 2.0;
    const double hazard = exp(-(LOG_TWO_PI + centre * centre) / 2.0) / mass;
    return (side){log(mass) + rate * (rate / 2.0 - z), centre + hazard,
                  1.0 - hazard * (centre + hazard)};
  }
  /* Far in the tail the forms above cancel. The continued fraction of Mills' ratio,
   * 1 / (t + 1 / (t + 2 / (t + ...))), holds the moments in its first two remainders. */
  const double t = -centre;
  double second = 0.0;
  for (int k = 5 + (int)(100.0 / t); k >= 2; k--) {
    second = k / (t + second);
  }
  const double first = 1.0 / (t + second);
  return (side){-(LOG_TWO_PI + z * z) / 2.0 - log(t + first), first, first * (second - first)};
}
