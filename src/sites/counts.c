/* Poisson and negative binomial counts with the mean exp(f). The second has the hyperparameter
 * (size), which is infinite for the first. */
#include "concave.h"
#include "gamma.h"

static void derivatives(const concave_row *row, const double f, double out[2]) {
  const double share = 1.0 / (1.0 + exp(f - log(row->size)));
  const double expected = 1.0 / (exp(-f) + 1.0 / row->size);
  out[0] = (isinf(row->size) ? row->y : row->y * share) - expected;
  out[1] = isinf(row->size) ? expected : (1.0 + row->y / row->size) * share * expected;
}

/* Its `slope` is in the log expected size. */
static double log_kernel(const concave_row *row, const double f, double *slope) {
  if (isinf(row->size)) {
    return row->y * f - exp(f);
  }
  const double excess = f - log(row->size);
  const double soft = softplus(excess);
  *slope = (row->y + row->size) * exp(excess - soft) - row->y - row->size * soft;
  return row->y * (excess - soft) - row->size * soft;
}

static tilted integrate(const double y, const double size, const double power, const double mean,
                        const double var, double *gradient) {
  const concave_row row = {.derivatives = derivatives,
                           .log_kernel = log_kernel,
                           .y = y,
                           .size = size,
                           .power = power,
                           .mean = mean,
                           .var = var,
                           .low = y > 0.0 ? fmin(mean, log(y))
                                          : fmin(mean, 0.0) - log1p(power * var) - 1.0,
                           .high = y > 0.0 ? fmax(mean, log(y)) : mean,
                           .start = log(y + 0.5 / fmax(power, 1.0)),
                           .knee = log(fmin(size, 1.0 / power) * fmax(power * y, 1.0))};
  tilted result = concave_tilt(&row, gradient);
  result.log_normalizer -= power * log_gamma(y + 1.0);
  return result;
}

static tilted tilt_poisson(const void *prepared, const double *y, const double power,
                           const double mean, const double var, double *gradient) {
  (void)prepared;
  (void)gradient;
  double unused = 0.0;
  return integrate(*y, HUGE_VAL, power, mean, var, &unused);
}

static tilted tilt_negative_binomial(const void *prepared, const double *y, const double power,
                                     const double mean, const double var, double *gradient) {
  const double size = *(const double *)prepared;
  tilted result = integrate(*y, size, power, mean, var, gradient);
  result.log_normalizer += power * (log_gamma(*y + size) - log_gamma(size));
  gradient[0] += power * size * (digamma_of(*y + size) - digamma_of(size));
  return result;
}

const site_family poisson_family = {.name = "poisson",
                                    .prepare = site_as_given,
                                    .tilt_power = tilt_poisson,
                                    .width = 1,
                                    .widest_var = site_vague};

const site_family negative_binomial_family = {.name = "negative_binomial",
                                              .hyper_count = 1,
                                              .prepare = site_as_given,
                                              .tilt_power = tilt_negative_binomial,
                                              .width = 1,
                                              .widest_var = site_vague};
