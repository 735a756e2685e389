/* The likelihood Phi(sign f): the chance that sign f plus standard normal noise is positive. */
#include "site.h"
#include "truncated.h"

#include <math.h>

tilted probit_tilt(const double noise, const double sign, const double mean, const double var) {
  const double total = var + noise;
  const double sd = sqrt(total);
  if (!isfinite(mean / sd)) {
    return (tilted){.log_normalizer = NAN};
  }
  const side noisy = positive_side(sign * mean / sd, 0.0);
  return (tilted){.log_normalizer = noisy.log_mass,
                  .mean = (noise * mean + var * sign * sd * noisy.mean) / total,
                  .var = var * (noise + var * noisy.var) / total};
}

static tilted tilt(const void *prepared, const double sign, const double mean, const double var) {
  (void)prepared;
  return probit_tilt(1.0, sign, mean, var);
}

const site_family probit_family = {"probit", 0, site_as_given, tilt, NULL, site_vague};
