/* Poisson and negative binomial counts with the mean exp(f), by the trapezoid rule about the tilted
 * mode. The second has the hyperparameter (size). */
#include "../problem.h"
#include "gamma.h"
#include "site.h"

#include <math.h>
#include <stdbool.h>

/* The size is infinite for the Poisson. */
typedef struct {
  double y, size, mean, var;
} count_row;

/* The slope of the log likelihood, and minus its curvature. */
static void derivatives(const count_row row, const double f, double out[2]) {
  const double share = 1.0 / (1.0 + exp(f - log(row.size)));
  const double expected = 1.0 / (exp(-f) + 1.0 / row.size);
  out[0] = (isinf(row.size) ? row.y : row.y * share) - expected;
  out[1] = isinf(row.size) ? expected : (1.0 + row.y / row.size) * share * expected;
}

/* Newton's method, within a bracket that is halved whenever a step would leave it or crawl. */
static double find_mode(const count_row row, double *sd) {
  double low =
      row.y > 0.0 ? fmin(row.mean, log(row.y)) : fmin(row.mean, 0.0) - log1p(row.var) - 1.0;
  double high = row.y > 0.0 ? fmax(row.mean, log(row.y)) : row.mean;
  double f = fmin(fmax(log(row.y + 0.5), low), high);
  double last = HUGE_VAL;
  for (int i = 0; i < 300; i++) {
    double own[2];
    derivatives(row, f, own);
    const double slope = own[0] - (f - row.mean) / row.var;
    *sd = 1.0 / sqrt(own[1] + 1.0 / row.var);
    *(slope > 0.0 ? &low : &high) = f;
    const double step = slope * *sd * *sd;
    if (fabs(step) < 0.01 * fmin(*sd, 1.0) || !(high - low > 1e-15 * fabs(f))) {
      break;
    }
    const bool is_sound = f + step > low && f + step < high && fabs(step) < 0.7 * last;
    last = is_sound ? fabs(step) : HUGE_VAL;
    f = is_sound ? f + step : (low + high) / 2.0;
  }
  return f;
}

static double softplus(const double x) {
  return fmax(x, 0.0) + log1p(exp(-fabs(x)));
}

/* The log likelihood without its constant; and its slope in the log size, without the same. */
static double log_kernel(const count_row row, const double f, double *slope) {
  if (isinf(row.size)) {
    return row.y * f - exp(f);
  }
  const double excess = f - log(row.size);
  const double soft = softplus(excess);
  *slope = (row.y + row.size) * exp(excess - soft) - row.y - row.size * soft;
  return row.y * (excess - soft) - row.size * soft;
}

/* A cavity that is too narrow for nodes to be told apart is a point. */
static tilted at_point(const count_row row, double *gradient) {
  double own[2];
  derivatives(row, row.mean, own);
  double slope = 0.0;
  const double kernel = log_kernel(row, row.mean, &slope);
  gradient[0] += slope;
  return (tilted){.log_normalizer = kernel - log_gamma(row.y + 1.0),
                  .mean = row.mean + row.var * own[0],
                  .var = row.var};
}

static tilted integrate(const count_row row, double *gradient) {
  if (row.var < 1e-20) {
    return at_point(row, gradient);
  }
  double sd = 1.0;
  const double mode = find_mode(row, &sd);
  /* The likelihood bends within about one unit of its knee. A wide cavity gets nodes that are close
   * there and ever further apart. */
  const double knee = log(fmin(row.size, 1.0) * fmax(row.y, 1.0));
  const bool feels_knee = fabs(mode - knee) < 10.0 * sqrt(row.var);
  const bool stretches = feels_knee && sd > 3.0;
  const double step = stretches ? 0.06 : feels_knee ? fmin(0.6 * sd, 0.35) : 0.6 * sd;
  const double centre = stretches ? asinh((mode - knee) / 3.0) : 0.0;
  double slope = 0.0;
  const double top = log_kernel(row, mode, &slope);
  double sums[4] = {0.0, 0.0, 0.0, 0.0};
  for (int way = -1; way <= 1; way += 2) {
    for (int k = way > 0 ? 0 : -1; k * way < 20000; k += way) {
      const double t = centre + k * step;
      const double gap = stretches ? knee + 3.0 * sinh(t) - mode : t;
      const double fall =
          top - log_kernel(row, mode + gap, &slope) + gap * (mode - row.mean + gap / 2.0) / row.var;
      if (!(fall < 25.0)) {
        break;
      }
      const double mass = exp(-fall) * step * (stretches ? 3.0 * cosh(t) : 1.0);
      sums[0] += mass;
      sums[1] += mass * gap;
      sums[2] += mass * gap * gap;
      sums[3] += mass * slope;
    }
  }
  const double shift = sums[1] / sums[0];
  const double distance = (mode - row.mean) * (mode - row.mean) / row.var;
  gradient[0] += sums[3] / sums[0];
  return (tilted){.log_normalizer = top + log(sums[0]) - log_gamma(row.y + 1.0) -
                                    (LOG_TWO_PI + log(row.var) + distance) / 2.0,
                  .mean = mode + shift,
                  .var = sums[2] / sums[0] - shift * shift};
}

static tilted tilt_poisson(const void *prepared, const double y, const double mean,
                           const double var, double *gradient) {
  (void)prepared;
  (void)gradient;
  double unused = 0.0;
  return integrate((count_row){y, HUGE_VAL, mean, var}, &unused);
}

static tilted tilt_negative_binomial(const void *prepared, const double y, const double mean,
                                     const double var, double *gradient) {
  const double size = *(const double *)prepared;
  tilted result = integrate((count_row){y, size, mean, var}, gradient);
  result.log_normalizer += log_gamma(y + size) - log_gamma(size);
  gradient[0] += size * (digamma_of(y + size) - digamma_of(size));
  return result;
}

const site_family poisson_family = {
    .name = "poisson", .prepare = site_as_given, .tilt = tilt_poisson, .widest_var = site_vague};

const site_family negative_binomial_family = {.name = "negative_binomial",
                                              .hyper_count = 1,
                                              .prepare = site_as_given,
                                              .tilt = tilt_negative_binomial,
                                              .widest_var = site_vague};
