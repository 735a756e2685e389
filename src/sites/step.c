/* The likelihood e + (1 - 2 e) [sign f > 0], with hyperparameter (label_noise) e.
 * The tilted distribution is a mixture of the cavity and its truncation. */
#include "site.h"

#include <math.h>

static tilted tilt(const void *prepared, const double *sign, const double power, const double mean,
                   const double var, double *gradient) {
  const double noise = *(const double *)prepared;
  const tilted clean = probit_tilt(0.0, *sign, mean, var);
  if (noise == 0.0) {
    return clean;
  }
  /* The likelihood on the wrong side, over that on the right one. */
  const double ratio = fmax(pow(noise / (1.0 - noise), power), 1e-300);
  const double probability = exp(clean.log_normalizer);
  const double mass = ratio + (1.0 - ratio) * probability;
  const double ignored = ratio / mass;
  const double gap = clean.mean - mean;
  gradient[0] +=
      power * (ignored * (1.0 - probability) - probability / mass * noise / (1.0 - noise));
  return (tilted){.log_normalizer = power * log1p(-noise) + log(mass),
                  .mean = mean + (1.0 - ignored) * gap,
                  .var = ignored * var + (1.0 - ignored) * (clean.var + ignored * gap * gap)};
}

const site_family step_family = {.name = "step",
                                 .hyper_count = 1,
                                 .prepare = site_as_given,
                                 .tilt_power = tilt,
                                 .width = 1,
                                 .widest_var = site_vague};
