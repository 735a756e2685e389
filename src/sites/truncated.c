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

/* Where the density hardly changes, by the five-point Gauss-Legendre rule. */
static side narrow_side(const double z, const double width) {
  static const double nodes[5] = {0.046910077030668, 0.230765344947158, 0.5, 0.769234655052842,
                                  0.953089922969332};
  static const double weights[5] = {0.118463442528095, 0.239314335249683, 0.284444444444444,
                                    0.239314335249683, 0.118463442528095};
  double sums[3] = {0.0, 0.0, 0.0};
  for (int k = 0; k < 5; k++) {
    const double w = width * nodes[k];
    const double mass = weights[k] * exp(w * (z - w / 2.0));
    sums[0] += mass;
    sums[1] += mass * w;
    sums[2] += mass * w * w;
  }
  const double mean = sums[1] / sums[0];
  return (side){log(width * sums[0]) - (LOG_TWO_PI + z * z) / 2.0, mean,
                sums[2] / sums[0] - mean * mean};
}

side side_up_to(const double z, const double width) {
  if (width * (1.0 + fabs(z)) < 0.5) {
    return narrow_side(z, width);
  }
  const side whole = positive_side(z, 0.0);
  if (width - fmax(z, 0.0) > 10.0) {
    return whole;
  }
  /* The whole side is a mixture of what is wanted and what lies beyond. */
  const side beyond = positive_side(z - width, 0.0);
  const double share = exp(beyond.log_mass - whole.log_mass);
  const double gap = (beyond.mean + width - whole.mean) / (1.0 - share);
  return (side){whole.log_mass + log1p(-share), whole.mean - share * gap,
                (whole.var - share * beyond.var) / (1.0 - share) - share * gap * gap};
}
