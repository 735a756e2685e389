#include "hyperprior.h"

#include <math.h>

/* An inverse gamma of this shape. Its rate is shape * scale or, if `mixed`, a gamma of that same
 * shape and scale, which leaves the variance over `scale` a beta prime. */
typedef struct {
  double shape, scale;
  bool mixed;
} variance_prior;

static variance_prior prior_of(const hyperprior *prior, const double *hyper,
                               const hyper_declaration *own) {
  const bool centred = prior->strength > 0.0;
  const double unit =
      own->role == SIZE ? 1.0 / (role_value(prior, hyper, RATE) * (double)prior->d) : 1.0;
  const double scale = centred ? own->centre : unit;
  if (own->role == SIZE && prior->half_cauchy) {
    return (variance_prior){0.5, scale, true};
  }
  return (variance_prior){centred ? prior->strength / 2.0 : 1.0, scale, !centred};
}

static double log_rate_prior(const hyperprior *prior, const double centre, const double rate) {
  return prior->strength > 0.0
             ? prior->strength * (centre * log(rate) + (1.0 - centre) * log1p(-rate)) /* (57) */
             : log(rate * (1.0 - rate) / (1.0 + rate * (double)prior->units));
}

static double log_variance_prior(const variance_prior own, const double variance) {
  const double ratio = variance / own.scale;
  return -own.shape *
         (own.mixed ? log(ratio + 2.0 + 1.0 / ratio) : log(ratio) + 1.0 / ratio); /* (58) */
}

static bool is_within(const hyper_declaration *own, const double value) {
  return value >= own->least && value <= own->most;
}

double log_hyperprior(const hyperprior *prior, const double *hyper) {
  double density = 0.0;
  for (size_t h = 0; h < prior->count; h++) {
    const hyper_declaration *own = prior->declared + h;
    if (!own->is_free) {
      continue;
    }
    if (!is_within(own, hyper[h])) {
      return -INFINITY;
    }
    density += own->role == RATE ? log_rate_prior(prior, own->centre, hyper[h])
                                 : log_variance_prior(prior_of(prior, hyper, own), hyper[h]);
  }
  return density;
}

void draw_variance(const hyperprior *prior, random_stream *stream, double *hyper, const size_t h,
                   const double count, const double squares) {
  if (h == prior->count || !prior->declared[h].is_free) {
    return;
  }
  const variance_prior own = prior_of(prior, hyper, prior->declared + h);
  const double rate =
      own.mixed ? random_gamma(stream, 2.0 * own.shape) / (1.0 / own.scale + 1.0 / hyper[h])
                : own.shape * own.scale;
  const double value = (rate + squares / 2.0) / random_gamma(stream, own.shape + count / 2.0);
  if (is_within(prior->declared + h, value)) {
    hyper[h] = value;
  }
}
