#include "hyperprior.h"

#include <math.h>

/* An inverse gamma of this shape. Its rate is shape * scale or, if `mixed`, a gamma of that same
 * shape and scale, which leaves the variance over `scale` a beta prime. */
typedef struct {
  double shape, scale;
  bool mixed;
} variance_prior;

static variance_prior prior_of(const hyperprior *prior, const double *hyper, const hyper_id which) {
  const bool centred = prior->strength > 0.0;
  const double unit = which == GLOBAL ? 1.0 / (hyper[INCLUSION] * (double)prior->d) : 1.0;
  const double scale = centred ? prior->centre[which] : unit;
  if (which == GLOBAL && prior->half_cauchy) {
    return (variance_prior){0.5, scale, true};
  }
  return (variance_prior){centred ? prior->strength / 2.0 : 1.0, scale, !centred};
}

static double log_rate_prior(const hyperprior *prior, const double rate) {
  const double centre = prior->centre[INCLUSION];
  if (rate > prior->most_rate) {
    return -INFINITY;
  }
  return prior->strength > 0.0
             ? prior->strength * (centre * log(rate) + (1.0 - centre) * log1p(-rate)) /* (57) */
             : log(rate * (1.0 - rate) / (1.0 + rate * (double)prior->units));
}

double log_hyperprior(const hyperprior *prior, const double *hyper) {
  if (prior->free[NOISE] && hyper[NOISE] < prior->least_noise) {
    return -INFINITY;
  }
  double density = prior->free[INCLUSION] ? log_rate_prior(prior, hyper[INCLUSION]) : 0.0;
  for (hyper_id which = GLOBAL; which < HYPER_COUNT; which++) {
    if (prior->free[which]) {
      const variance_prior own = prior_of(prior, hyper, which);
      const double ratio = hyper[which] / own.scale;
      density -= own.shape *
                 (own.mixed ? log(ratio + 2.0 + 1.0 / ratio) : log(ratio) + 1.0 / ratio); /* (58) */
    }
  }
  return density;
}

void draw_variance(const hyperprior *prior, random_stream *stream, double *hyper,
                   const hyper_id which, const double count, const double squares) {
  if (!prior->free[which]) {
    return;
  }
  const variance_prior own = prior_of(prior, hyper, which);
  const double rate =
      own.mixed ? random_gamma(stream, 2.0 * own.shape) / (1.0 / own.scale + 1.0 / hyper[which])
                : own.shape * own.scale;
  const double value = (rate + squares / 2.0) / random_gamma(stream, own.shape + count / 2.0);
  if (which != NOISE || value >= prior->least_noise) {
    hyper[which] = value;
  }
}
