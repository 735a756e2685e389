/* The likelihood that f plus normal noise lies in an interval, or at a point. Its hyperparameter is
 * the noise's variance, and a row's data are the two ends. */
#include "../problem.h"
#include "site.h"
#include "truncated.h"

#include <math.h>
#include <stdbool.h>

tilted interval_tilt(const double noise, const double ends[2], const double mean, const double var,
                     double *gradient) {
  const double total = var + noise;
  const double sd = sqrt(total);
  if (!isfinite(mean / sd)) {
    return (tilted){.log_normalizer = NAN};
  }
  if (isinf(ends[0]) && isinf(ends[1])) {
    return (tilted){.mean = mean, .var = var};
  }
  /* From the end that is nearer the cavity, which keeps the digits of what lies beyond. */
  const double sign = ends[1] - mean < mean - ends[0] ? -1.0 : 1.0;
  const double end = ends[sign < 0.0];
  const double z = sign * (mean - end) / sd;
  const bool is_point = ends[0] == ends[1];
  const side noisy = is_point ? (side){-(LOG_TWO_PI + log(total) + z * z) / 2.0, 0.0, 0.0}
                              : side_up_to(z, (ends[1] - ends[0]) / sd);
  const double gap = noisy.mean - z;
  if (gradient) {
    gradient[0] += noise * (noisy.var + gap * gap - 1.0) / (2.0 * total);
  }
  return (tilted){.log_normalizer = noisy.log_mass,
                  .mean = end + (noise * (mean - end) + var * sign * sd * noisy.mean) / total,
                  .var = var * (noise + var * noisy.var) / total};
}

tilted probit_tilt(const double noise, const double sign, const double mean, const double var) {
  const double ends[2] = {sign > 0.0 ? 0.0 : -HUGE_VAL, sign > 0.0 ? HUGE_VAL : 0.0};
  return interval_tilt(noise, ends, mean, var, NULL);
}

static tilted tilt_ends(const void *prepared, const double *ends, const double mean,
                        const double var, double *gradient) {
  return interval_tilt(*(const double *)prepared, ends, mean, var, gradient);
}

/* Two classes are the intervals on either side of zero, with unit noise. */
static tilted tilt_sign(const void *prepared, const double sign, const double mean,
                        const double var, double *gradient) {
  (void)prepared;
  (void)gradient;
  return probit_tilt(1.0, sign, mean, var);
}

const site_family interval_family = {.name = "interval",
                                     .hyper_count = 1,
                                     .prepare = site_as_given,
                                     .widest_var = site_vague,
                                     .tilt_pair = tilt_ends};

const site_family probit_family = {
    .name = "probit", .prepare = site_as_given, .tilt = tilt_sign, .widest_var = site_vague};
