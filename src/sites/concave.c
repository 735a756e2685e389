#include "concave.h"

#include "../problem.h"

#include <stdbool.h>

static void powered_derivatives(const concave_row *row, const double f, double out[2]) {
  row->derivatives(row, f, out);
  out[0] *= row->power;
  out[1] *= row->power;
}

static double powered_kernel(const concave_row *row, const double f, double *slope) {
  double unpowered_slope = 0.0;
  const double kernel = row->log_kernel(row, f, &unpowered_slope);
  *slope = row->power * unpowered_slope;
  return row->power * kernel;
}

void concave_bracket(concave_row *row) {
  double at_mean[2];
  powered_derivatives(row, row->mean, at_mean);
  row->low = row->mean + row->var * fmin(at_mean[0], 0.0);
  row->high = row->mean + row->var * fmax(at_mean[0], 0.0);
}

/* Newton's method, within a bracket that is halved whenever a step would leave it or crawl. */
static double find_mode(const concave_row *row, double *sd) {
  double low = row->low;
  double high = row->high;
  double f = fmin(fmax(row->start, low), high);
  double last = HUGE_VAL;
  for (int i = 0; i < 300; i++) {
    double derivatives[2];
    powered_derivatives(row, f, derivatives);
    const double slope = derivatives[0] - (f - row->mean) / row->var;
    *sd = 1.0 / sqrt(derivatives[1] + 1.0 / row->var);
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

/* A cavity that is too narrow for nodes to be told apart is a point. */
static tilted at_point(const concave_row *row, double *gradient) {
  double derivatives[2];
  powered_derivatives(row, row->mean, derivatives);
  double slope = 0.0;
  const double kernel = powered_kernel(row, row->mean, &slope);
  gradient[0] += slope;
  return (tilted){
      .log_normalizer = kernel, .mean = row->mean + row->var * derivatives[0], .var = row->var};
}

tilted concave_tilt(const concave_row *row, double *gradient) {
  if (row->var < 1e-20) {
    return at_point(row, gradient);
  }
  double sd = 1.0;
  const double mode = find_mode(row, &sd);
  /* A wide cavity gets nodes that are close at the knee, and ever further apart. */
  const double knee = row->knee;
  const bool feels_knee = fabs(mode - knee) < 10.0 * sqrt(row->var);
  const bool stretches = feels_knee && sd > 3.0;
  const double step = stretches ? 0.06 : feels_knee ? fmin(0.6 * sd, 0.35) : 0.6 * sd;
  const double centre = stretches ? asinh((mode - knee) / 3.0) : 0.0;
  double slope = 0.0;
  const double top = powered_kernel(row, mode, &slope);
  double sums[4] = {0.0, 0.0, 0.0, 0.0};
  for (int way = -1; way <= 1; way += 2) {
    for (int k = way > 0 ? 0 : -1; k * way < 20000; k += way) {
      const double t = centre + k * step;
      const double gap = stretches ? knee + 3.0 * sinh(t) - mode : t;
      const double fall = top - powered_kernel(row, mode + gap, &slope) +
                          gap * (mode - row->mean + gap / 2.0) / row->var;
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
  const double distance = (mode - row->mean) * (mode - row->mean) / row->var;
  gradient[0] += sums[3] / sums[0];
  return (tilted){.log_normalizer =
                      top + log(sums[0]) - (LOG_TWO_PI + log(row->var) + distance) / 2.0,
                  .mean = mode + shift,
                  .var = sums[2] / sums[0] - shift * shift};
}
