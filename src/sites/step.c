/* The likelihood e + (1 - 2 e) [sign f > 0], with hyperparameter (label_noise) e.
 * The tilted distribution is a mixture of the cavity and its truncation. */
#include "site.h"

#include <math.h>

static tilted tilt(const void *prepared, const double sign, const double mean, const double var,
                   double *gradient) {
  const double noise = *(const double *)prepared;
  const tilted clean = probit_tilt(0.0, sign, mean, var);
  if (noise == 0.0) {
    return clean;
  }
  const double chance = exp(clean.log_normalizer);
  const double mass = noise + (1.0 - 2.0 * noise) * chance;
  const double ignored = noise / mass;
  const double gap = clean.mean - mean;
  gradient[0] += ignored * (1.0 - 2.0 * chance);
  return (tilted){.log_normalizer = log(mass),
                  .mean = mean + (1.0 - ignored) * gap,
                  .var = ignored * var + (1.0 - ignored) * (clean.var + ignored * gap * gap)};
}

const site_family step_family = {"step", 1, site_as_given, tilt, NULL, site_vague, NULL};
