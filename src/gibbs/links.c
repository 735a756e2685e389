#include "links.h"

#include "../host.h"
#include "../sites/truncated.h"

#include <math.h>
#include <string.h>

static double probit_log_chance(const double margin) {
  return margin > 9.0 ? 0.0 : positive_side(margin, 0.0).log_mass;
}

/* Albert and Chib (1993). */
static latent_row probit_augment(random_stream *stream, const double sign, const double predictor) {
  return (latent_row){predictor + sign * random_above(stream, -sign * predictor), 1.0};
}

static double logit_log_chance(const double margin) {
  return fmin(margin, 0.0) - log1p(exp(-fabs(margin)));
}

static latent_row logit_augment(random_stream *stream, const double sign, const double predictor) {
  const double precision = random_polya_gamma(stream, predictor);
  return (latent_row){sign / (2.0 * precision), sqrt(precision)};
}

/* Each cell's cubic goes through four evenly spaced values. */
static const double *tabulate(double (*log_chance)(double)) {
  double *cubics = host_zeros(4 * (size_t)LINK_CELLS);
  for (size_t cell = 0; cell < LINK_CELLS; cell++) {
    double f[4];
    for (size_t i = 0; i < 4; i++) {
      f[i] = log_chance(((double)cell + (double)i / 3.0) / CELLS_A_UNIT - LINK_REACH);
    }
    double *c = cubics + 4 * cell;
    c[0] = f[0];
    c[1] = -5.5 * f[0] + 9.0 * f[1] - 4.5 * f[2] + f[3];
    c[2] = 9.0 * f[0] - 22.5 * f[1] + 18.0 * f[2] - 4.5 * f[3];
    c[3] = 4.5 * (f[3] - f[0]) + 13.5 * (f[1] - f[2]);
  }
  return cubics;
}

const link_function *link_named(const char *name) {
  static const link_function links[] = {{"probit", false, probit_log_chance, probit_augment, NULL},
                                        {"logit", true, logit_log_chance, logit_augment, NULL}};
  for (size_t i = 0; i < sizeof links / sizeof *links; i++) {
    if (strcmp(links[i].name, name) == 0) {
      link_function *link = memcpy(host_alloc(1, sizeof *link), &links[i], sizeof *link);
      link->cubics = tabulate(link->log_chance);
      return link;
    }
  }
  return NULL;
}
