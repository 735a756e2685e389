#include "links.h"

#include "../problem.h"
#include "../sites/gamma.h"
#include "../sites/truncated.h"

#include <math.h>
#include <string.h>

/* Intervals: two classes, ordered ones and censored values ------------------------------------- */

static double log_normal_tail(const double margin) {
  return margin > 9.0 ? 0.0 : positive_side(margin, 0.0).log_mass;
}

static double interval_sum(const link_rows *rows, const double *predictor, const double least) {
  const double scale = 1.0 / sqrt(rows->noise);
  double sum = 0.0;
  for (size_t i = 0; i < rows->n && sum >= least; i++) {
    const double f = rows->offset[i] + predictor[i];
    const double above = scale * (f - rows->data[2 * i]);
    const double below = scale * (rows->data[2 * i + 1] - f);
    const double nearer = above < below ? above : below;
    const double width = scale * (rows->data[2 * i + 1] - rows->data[2 * i]);
    sum += isinf(width)   ? cubics_at(rows->cubics, log_normal_tail, nearer)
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
  return -points * (LOG_TWO_PI + log(rows->noise)) / 2.0;
}

/* Albert and Chib (1993). */
static latent_row interval_augment(const link_rows *rows, const size_t i, const double predictor,
                                   random_stream *stream) {
  const double sd = sqrt(rows->noise);
  const double *ends = rows->data + 2 * i;
  const double noise =
      random_between(stream, (ends[0] - predictor) / sd, (ends[1] - predictor) / sd);
  return (latent_row){predictor + sd * noise, 1.0};
}

/* The logit link ------------------------------------------------------------------------------ */

static double log_logistic(const double margin) {
  return fmin(margin, 0.0) - log1p(exp(-fabs(margin)));
}

static double logit_sum(const link_rows *rows, const double *predictor, const double least) {
  double sum = 0.0;
  for (size_t i = 0; i < rows->n && sum >= least; i++) {
    sum += cubics_at(rows->cubics, log_logistic, rows->data[i] * (rows->offset[i] + predictor[i]));
  }
  return sum;
}

static latent_row logit_augment(const link_rows *rows, const size_t i, const double predictor,
                                random_stream *stream) {
  const double precision = random_polya_gamma(stream, predictor);
  return (latent_row){rows->data[i] / (2.0 * precision), sqrt(precision)};
}

/* Counts -------------------------------------------------------------------------------------- */

/* Less the log likelihood at a mean of y, which is in the constant. */
static double poisson_sum(const link_rows *rows, const double *predictor, const double least) {
  double sum = 0.0;
  for (size_t i = 0; i < rows->n && sum >= least; i++) {
    const double f = rows->offset[i] + predictor[i];
    const double y = rows->data[i];
    sum += (y > 0.0 ? y * (f + 1.0 - log(y)) : 0.0) - exp(f);
  }
  return sum;
}

static double poisson_constant(const link_rows *rows) {
  double sum = 0.0;
  for (size_t i = 0; i < rows->n; i++) {
    const double y = rows->data[i];
    sum += y > 0.0 ? y * (log(y) - 1.0) - log_gamma(y + 1.0) : 0.0;
  }
  return sum;
}

static double spread_sum(const link_rows *rows, const double *predictor, const double least) {
  const double log_size = log(rows->hyper[0]);
  double sum = 0.0;
  for (size_t i = 0; i < rows->n && sum >= least; i++) {
    const double excess = rows->offset[i] + predictor[i] - log_size;
    sum += rows->data[i] * excess + (rows->data[i] + rows->hyper[0]) * log_logistic(-excess);
  }
  return sum;
}

static double spread_constant(const link_rows *rows) {
  const double own = log_gamma(rows->hyper[0]);
  double sum = 0.0;
  for (size_t i = 0; i < rows->n; i++) {
    const double y = rows->data[i];
    sum += y > 0.0 ? log_gamma(y + rows->hyper[0]) - own - log_gamma(y + 1.0) : 0.0;
  }
  return sum;
}

/* A negative binomial count is y successes in y + size logistic trials. Where their chance is
 * small, and for the Poisson it is zero, the latent values would hold f far too tightly to mix.
 * Fewer trials at a higher chance stand in there, with the same slope and curvature at the anchor.
 */
static latent_row count_augment(const link_rows *rows, const size_t i, const double size,
                                const double predictor, random_stream *stream) {
  const double y = rows->data[i];
  const double anchor = fmax(fmin(rows->offset[i] + rows->anchor[i], 40.0), -40.0);
  const double mean = exp(anchor);
  const double own_chance = mean / (mean + size);
  const double chance = fmax(own_chance, fmin(0.1, mean / (3.0 * y + 1e-300)));
  const double expected = (1.0 + y / size) * mean / (1.0 + mean / size);
  const bool is_exact = chance == own_chance;
  const double trials =
      is_exact ? y + size : expected * (1.0 - own_chance) / (chance * (1.0 - chance));
  const double successes = is_exact ? y : y - expected + trials * chance;
  const double origin = is_exact ? log(size) : anchor - log(chance / (1.0 - chance));
  const double precision = random_polya_gamma_sum(stream, trials, predictor - origin);
  return (latent_row){origin + (successes - trials / 2.0) / precision, sqrt(precision)};
}

static latent_row poisson_augment(const link_rows *rows, const size_t i, const double predictor,
                                  random_stream *stream) {
  return count_augment(rows, i, HUGE_VAL, predictor, stream);
}

static latent_row spread_augment(const link_rows *rows, const size_t i, const double predictor,
                                 random_stream *stream) {
  return count_augment(rows, i, rows->hyper[0], predictor, stream);
}

/* Binomial counts: successes and failures ------------------------------------------------------ */

static double trials_sum(const link_rows *rows, double (*log_chance)(double),
                         const double *predictor, const double least) {
  double sum = 0.0;
  for (size_t i = 0; i < rows->n && sum >= least; i++) {
    const double f = rows->offset[i] + predictor[i];
    sum += rows->data[2 * i] * cubics_at(rows->cubics, log_chance, f) +
           rows->data[2 * i + 1] * cubics_at(rows->cubics, log_chance, -f);
  }
  return sum;
}

static double logit_trials_sum(const link_rows *rows, const double *predictor, const double least) {
  return trials_sum(rows, log_logistic, predictor, least);
}

static double probit_trials_sum(const link_rows *rows, const double *predictor,
                                const double least) {
  return trials_sum(rows, log_normal_tail, predictor, least);
}

static latent_row logit_trials_augment(const link_rows *rows, const size_t i,
                                       const double predictor, random_stream *stream) {
  const double *counts = rows->data + 2 * i;
  const double precision = random_polya_gamma_sum(stream, counts[0] + counts[1], predictor);
  return (latent_row){(counts[0] - counts[1]) / (2.0 * precision), sqrt(precision)};
}

/* The sum of so many positive normals of mean z. Beyond a few, it is taken as normal itself. */
static double sum_positives(random_stream *stream, const double count, const double z) {
  if (count > 3.0) {
    const side one = positive_side(z, 0.0);
    return count * one.mean + sqrt(count * one.var) * random_normal(stream);
  }
  double sum = 0.0;
  for (int k = 0; k < (int)count; k++) {
    sum += z + random_above(stream, -z);
  }
  return sum;
}

static latent_row probit_trials_augment(const link_rows *rows, const size_t i,
                                        const double predictor, random_stream *stream) {
  const double *counts = rows->data + 2 * i;
  const double successes = sum_positives(stream, counts[0], predictor);
  const double failures = sum_positives(stream, counts[1], -predictor);
  return (latent_row){(successes - failures) / (counts[0] + counts[1]),
                      sqrt(counts[0] + counts[1])};
}

/* Student's noise ------------------------------------------------------------------------------ */

static double student_sum(const link_rows *rows, const double *predictor, const double least) {
  const double df = rows->hyper[1];
  double sum = 0.0;
  for (size_t i = 0; i < rows->n && sum >= least; i++) {
    const double gap = rows->data[2 * i] - rows->offset[i] - predictor[i];
    sum -= (df + 1.0) / 2.0 * log1p(gap * gap / (df * rows->noise));
  }
  return sum;
}

static double student_constant(const link_rows *rows) {
  const double df = rows->hyper[1];
  return (double)rows->n * (log_gamma((df + 1.0) / 2.0) - log_gamma(df / 2.0) -
                            log(PI_VALUE * df * rows->noise) / 2.0);
}

static latent_row student_augment(const link_rows *rows, const size_t i, const double predictor,
                                  random_stream *stream) {
  const double df = rows->hyper[1];
  const double gap = rows->data[2 * i] - predictor;
  const double weight =
      2.0 * random_gamma(stream, (df + 1.0) / 2.0) / (df + gap * gap / rows->noise);
  return (latent_row){rows->data[2 * i], sqrt(weight)};
}

const link_function *link_named(const char *name) {
  static const link_function links[] = {
      {"interval", 2, false, interval_sum, interval_constant, interval_augment, log_normal_tail},
      {"logit", 1, true, logit_sum, NULL, logit_augment, log_logistic},
      {"poisson", 1, true, poisson_sum, poisson_constant, poisson_augment, NULL},
      {"negative_binomial", 1, true, spread_sum, spread_constant, spread_augment, NULL},
      {"logit_trials", 2, true, logit_trials_sum, NULL, logit_trials_augment, log_logistic},
      {"probit_trials", 2, true, probit_trials_sum, NULL, probit_trials_augment, log_normal_tail},
      {"student", 2, true, student_sum, student_constant, student_augment, NULL}};
  for (size_t i = 0; i < sizeof links / sizeof *links; i++) {
    if (strcmp(links[i].name, name) == 0) {
      return &links[i];
    }
  }
  return NULL;
}
