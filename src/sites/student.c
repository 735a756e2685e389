/* The likelihood that f plus Student's noise is the first of a row's two data, with the
 * hyperparameters (noise_var, df). The noise is normal with the variance noise_var / weight, for a
 * gamma weight of mean 1, whose log is integrated by the trapezoid rule. */
#include "../host.h"
#include "../problem.h"
#include "gamma.h"
#include "site.h"

#include <math.h>

typedef struct {
  double noise, half;  /* The second is half of df. */
  double step, top;    /* Of the rule, which goes down from `top`. */
  double log_constant; /* Of the density of the log weight. */
  double df_slope;     /* What that constant adds to the derivative in the log of df. */
} student_rule;

static const void *prepare(const double *hyper) {
  student_rule *rule = host_alloc(1, sizeof *rule);
  const double half = hyper[1] / 2.0;
  const double sd = 1.0 / sqrt(half + 0.5);
  *rule = (student_rule){.noise = hyper[0],
                         .half = half,
                         .step = fmin(0.9 * sd, 0.55),
                         .top = log1p(6.0 * sd + 14.0 / half),
                         .log_constant = half * log(half) - log_gamma(half),
                         .df_slope = half * (log(half) + 1.0 - digamma_of(half))};
  return rule;
}

static tilted tilt(const void *prepared, const double *data, const double mean, const double var,
                   double *gradient) {
  const student_rule *rule = prepared;
  const double gap = data[0] - mean;
  /* The weights that matter lie between the prior's and that of a row which is taken as wild. */
  const double wild = log((2.0 * rule->half + 1.0) / (2.0 * rule->half + gap * gap / rule->noise));
  const double bottom = fmin(wild, 0.0) - 14.0 / rule->half - 5.0 / sqrt(rule->half);
  const int count = (int)fmin((rule->top - bottom) / rule->step, 4000.0);
  const double fall = exp(-rule->step);
  double weight = exp(rule->top);
  double peak = -HUGE_VAL;
  double sums[6] = {0.0, 0.0, 0.0, 0.0, 0.0, 0.0};
  for (int k = 0; k <= count; k++) {
    const double log_weight = rule->top - k * rule->step;
    const double noise = rule->noise / weight;
    const double precision = 1.0 / (var + noise);
    const double exponent = rule->half * (log_weight - weight) - gap * gap * precision / 2.0;
    if (exponent > peak + 100.0) {
      for (size_t s = 0; s < 6; s++) {
        sums[s] *= exp(peak - exponent);
      }
      peak = exponent;
    }
    const double mass = exp(exponent - peak) * sqrt(precision);
    sums[0] += mass;
    sums[1] += mass * precision;
    sums[2] += mass * precision * precision;
    sums[3] += mass * noise * precision;
    sums[4] += mass * noise * precision * precision;
    sums[5] += mass * (log_weight - weight);
    weight *= fall;
  }
  const double pull = sums[1] / sums[0];
  const double scatter = fmax(sums[2] / sums[0] - pull * pull, 0.0);
  gradient[0] += (gap * gap * sums[4] - sums[3]) / (2.0 * sums[0]);
  gradient[1] += rule->df_slope + rule->half * sums[5] / sums[0];
  return (tilted){.log_normalizer =
                      peak + rule->log_constant + log(sums[0] * rule->step) - LOG_TWO_PI / 2.0,
                  .mean = mean + var * gap * pull,
                  .var = var * sums[3] / sums[0] + var * var * gap * gap * scatter};
}

const site_family student_family = {.name = "student",
                                    .hyper_count = 2,
                                    .prepare = prepare,
                                    .widest_var = site_vague,
                                    .tilt_pair = tilt};
