#include "links.h"

#include "../host.h"
#include "../sites/gamma.h"
#include "../sites/truncated.h"

#include <math.h>
#include <string.h>

enum { REACH = 16, CELLS_A_UNIT = 16, CELLS = 2 * REACH * CELLS_A_UNIT };

/* Each cell's cubic goes through four evenly spaced values. */
const double *link_table(const link_function *link) {
  double *cubics = host_zeros(4 * (size_t)CELLS);
  for (size_t cell = 0; link->tabulated && cell < CELLS; cell++) {
    double f[4];
    for (size_t i = 0; i < 4; i++) {
      f[i] = link->tabulated(((double)cell + (double)i / 3.0) / CELLS_A_UNIT - REACH);
    }
    double *c = cubics + 4 * cell;
    c[0] = f[0];
    c[1] = -5.5 * f[0] + 9.0 * f[1] - 4.5 * f[2] + f[3];
    c[2] = 9.0 * f[0] - 22.5 * f[1] + 18.0 * f[2] - 4.5 * f[3];
    c[3] = 4.5 * (f[3] - f[0]) + 13.5 * (f[1] - f[2]);
  }
  return cubics;
}

static inline double look_up(const link_rows *rows, double (*exact)(double), const double margin) {
  const double position = (margin + REACH) * CELLS_A_UNIT;
  if (!(position >= 0.0 && position < CELLS)) {
    return exact(margin);
  }
  const int cell = (int)position;
  const double t = position - cell;
  const double *c = rows->cubics + 4 * (size_t)cell;
  return c[0] + t * (c[1] + t * (c[2] + t * c[3]));
}

/* Intervals: two classes, ordered ones and censored values ------------------------------------- */

static double log_normal_tail(const double margin) {
  return margin > 9.0 ? 0.0 : positive_side(margin, 0.0).log_mass;
}

static double interval_sum(const link_rows *rows, const double *predictor, const double least) {
  const double scale = 1.0 / sqrt(rows->own);
  double sum = 0.0;
  for (size_t i = 0; i < rows->n && sum >= least; i++) {
    const double f = rows->offset[i] + predictor[i];
    const double above = scale * (f - rows->data[2 * i]);
    const double below = scale * (rows->data[2 * i + 1] - f);
    const double nearer = above < below ? above : below;
    const double width = scale * (rows->data[2 * i + 1] - rows->data[2 * i]);
    sum += isinf(width)   ? look_up(rows, log_normal_tail, nearer)
           : width == 0.0 ? -nearer * nearer / 2.0
                          : side_up_to(nearer, width).log_mass;
  }
  return sum;
}

static double interval_constant(const link_rows *rows) {
  double points = 0.0;
  for (size_t i = 0; i < rows->n; i++) {
    points += rows->data[2 * i] == rows->data[2 * i + 1];
  }
  return -points * (LOG_TWO_PI + log(rows->own)) / 2.0;
}

/* Albert and Chib (1993). */
static latent_row interval_augment(const link_rows *rows, const size_t i, const double predictor,
                                   random_stream *stream) {
  const double sd = sqrt(rows->own);
  const double *ends = rows->data + 2 * i;
  const double noise =
      random_between(stream, (ends[0] - predictor) / sd, (ends[1] - predictor) / sd);
  return (latent_row){predictor + sd * noise, 1.0 / sd};
}

/* The logit link ------------------------------------------------------------------------------ */

static double log_logistic(const double margin) {
  return fmin(margin, 0.0) - log1p(exp(-fabs(margin)));
}

static double logit_sum(const link_rows *rows, const double *predictor, const double least) {
  double sum = 0.0;
  for (size_t i = 0; i < rows->n && sum >= least; i++) {
    sum += look_up(rows, log_logistic, rows->data[i] * (rows->offset[i] + predictor[i]));
  }
  return sum;
}

static latent_row logit_augment(const link_rows *rows, const size_t i, const double predictor,
                                random_stream *stream) {
  const double precision = random_polya_gamma(stream, predictor);
  return (latent_row){rows->data[i] / (2.0 * precision), sqrt(precision)};
}

/* Counts, which are logistic in f - log(size) ------------------------------------------------- */

/* A Poisson count has no latent value. It is taken as negative binomial with a size so large that
 * its variance is under 2% too high; a larger one would mix more slowly. */
static inline double size_of(const link_rows *rows, const size_t i, const bool is_poisson) {
  return is_poisson ? 64.0 * (rows->data[i] + 1.0) : rows->own;
}

static double count_sum(const link_rows *rows, const double *predictor, const double least,
                        const bool is_poisson) {
  const double log_own = log(rows->own);
  double sum = 0.0;
  for (size_t i = 0; i < rows->n && sum >= least; i++) {
    const double size = size_of(rows, i, is_poisson);
    const double excess = rows->offset[i] + predictor[i] - (is_poisson ? log(size) : log_own);
    const double y = rows->data[i];
    sum += y * excess + (y + size) * log_logistic(-excess);
  }
  return sum;
}

static double count_constant(const link_rows *rows, const bool is_poisson) {
  double sum = 0.0;
  for (size_t i = 0; i < rows->n; i++) {
    const double size = size_of(rows, i, is_poisson);
    const double y = rows->data[i];
    sum += y > 0.0 ? log_gamma(y + size) - log_gamma(size) - log_gamma(y + 1.0) : 0.0;
  }
  return sum;
}

static latent_row count_augment(const double y, const double size, const double predictor,
                                random_stream *stream) {
  const double precision = random_polya_gamma_sum(stream, y + size, predictor - log(size));
  return (latent_row){log(size) + (y - size) / (2.0 * precision), sqrt(precision)};
}

#define COUNT_LINK(name, is_poisson)                                                               \
  static double name##_sum(const link_rows *rows, const double *predictor, const double least) {   \
    return count_sum(rows, predictor, least, is_poisson);                                          \
  }                                                                                                \
  static double name##_constant(const link_rows *rows) {                                           \
    return count_constant(rows, is_poisson);                                                       \
  }                                                                                                \
  static latent_row name##_augment(const link_rows *rows, const size_t i, const double predictor,  \
                                   random_stream *stream) {                                        \
    return count_augment(rows->data[i], size_of(rows, i, is_poisson), predictor, stream);          \
  }

COUNT_LINK(poisson, true)
COUNT_LINK(spread, false)

const link_function *link_named(const char *name) {
  static const link_function links[] = {
      {"interval", 2, false, interval_sum, interval_constant, interval_augment, log_normal_tail},
      {"logit", 1, true, logit_sum, NULL, logit_augment, log_logistic},
      {"poisson", 1, true, poisson_sum, poisson_constant, poisson_augment, NULL},
      {"negative_binomial", 1, true, spread_sum, spread_constant, spread_augment, NULL}};
  for (size_t i = 0; i < sizeof links / sizeof *links; i++) {
    if (strcmp(links[i].name, name) == 0) {
      return &links[i];
    }
  }
  return NULL;
}
