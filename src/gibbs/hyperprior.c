#include "hyperprior.h"

#include "../problem.h"

#include <math.h>

enum { RATE_MOVES = 2 };

/* An inverse gamma of this shape. Its rate is shape * scale or, if `mixed`, a gamma of that same
 * shape and scale, which leaves the variance over `scale` a beta prime. */
typedef struct {
  double shape, scale;
  bool mixed;
} variance_prior;

static variance_prior prior_of(const hyperprior *prior, const double *hyper,
                               const hyper_declaration *declared) {
  const bool centred = prior->strength > 0.0;
  const double unit =
      declared->role == PRIOR_VAR ? 1.0 / (role_value(prior, hyper, RATE) * (double)prior->d) : 1.0;
  const double scale = centred ? declared->centre : unit;
  if (declared->role == PRIOR_VAR && prior->half_cauchy) {
    return (variance_prior){0.5, scale, true};
  }
  return (variance_prior){centred ? prior->strength / 2.0 : 1.0, scale, !centred};
}

static double log_rate_prior(const hyperprior *prior, const double centre, const double rate) {
  return prior->strength > 0.0
             ? prior->strength * (centre * log(rate) + (1.0 - centre) * log1p(-rate)) /* (57) */
             : log(rate * (1.0 - rate)) - prior->decay * log1p(rate * (double)prior->units);
}

static double log_variance_prior(const variance_prior inverse_gamma, const double variance) {
  const double ratio = variance / inverse_gamma.scale;
  return -inverse_gamma.shape * (inverse_gamma.mixed ? log(ratio + 2.0 + 1.0 / ratio)
                                                     : log(ratio) + 1.0 / ratio); /* (58) */
}

static bool is_within(const hyper_declaration *declared, const double value) {
  return value >= declared->least && value <= declared->most;
}

double log_hyperprior(const hyperprior *prior, const double *hyper) {
  double density = 0.0;
  for (size_t h = 0; h < prior->count; h++) {
    const hyper_declaration *declared = prior->declared + h;
    if (!declared->is_free) {
      continue;
    }
    if (!is_within(declared, hyper[h])) {
      return -INFINITY;
    }
    density += declared->role == RATE
                   ? log_rate_prior(prior, declared->centre, hyper[h])
                   : log_variance_prior(prior_of(prior, hyper, declared), hyper[h]);
  }
  return density;
}

void draw_variance(const hyperprior *prior, random_stream *stream, double *hyper, const size_t h,
                   const double count, const double squares) {
  if (h == prior->count || !prior->declared[h].is_free) {
    return;
  }
  const variance_prior inverse_gamma = prior_of(prior, hyper, prior->declared + h);
  const double rate = inverse_gamma.mixed ? random_gamma(stream, 2.0 * inverse_gamma.shape) /
                                                (1.0 / inverse_gamma.scale + 1.0 / hyper[h])
                                          : inverse_gamma.shape * inverse_gamma.scale;
  const double value =
      (rate + squares / 2.0) / random_gamma(stream, inverse_gamma.shape + count / 2.0);
  if (is_within(prior->declared + h, value)) {
    hyper[h] = value;
  }
}

/* The log probability of the indicators. */
static double log_indicators(const hyperprior *prior, const double rate, const double included) {
  double sum = included * log(rate / (1.0 - rate));
  if (!prior->odds) {
    return sum + (double)prior->units * log1p(-rate);
  }
  for (size_t unit = 0; unit < prior->units; unit++) {
    sum -= log1p(prior->odds[prior->first ? prior->first[unit] : unit] * rate / (1.0 - rate));
  }
  return sum;
}

double log_prior_with_indicators(const hyperprior *prior, const double *hyper,
                                 const double included) {
  return log_indicators(prior, role_value(prior, hyper, RATE), included) +
         log_hyperprior(prior, hyper);
}

void move_rate(const hyperprior *prior, random_stream *stream, double *hyper,
               const double included) {
  if (!is_learnt(prior, RATE)) {
    return;
  }
  double *rate = hyper + prior->place[RATE];
  double density = log_prior_with_indicators(prior, hyper, included);
  const double spread =
      2.4 / sqrt((included + 0.5) * (1.0 - included / ((double)prior->units + 1.0)));
  for (size_t move = 0; move < RATE_MOVES; move++) {
    const double before = *rate;
    *rate = rate_with_odds(before, exp(spread * (3.4 * random_uniform(stream) - 1.7)));
    const double proposed = log_prior_with_indicators(prior, hyper, included);
    if (log(random_uniform(stream)) < proposed - density) {
      density = proposed;
    } else {
      *rate = before;
    }
  }
}

size_t group_of(const hyperprior *prior, const size_t j) {
  size_t low = 0;
  for (size_t high = prior->units; high - low > 1;) {
    const size_t middle = (low + high) / 2;
    *(prior->first[middle] <= j ? &low : &high) = middle;
  }
  return low;
}
