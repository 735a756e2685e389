#include "links.h"

#include "../problem.h"
#include "../sites/gamma.h"
#include "../sites/site.h"
#include "../sites/truncated.h"
#include "counts.h"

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
    sum += rows->weights[i] * (isinf(width)   ? cubics_at(rows->cubics, log_normal_tail, nearer)
                               : width == 0.0 ? -nearer * nearer / 2.0
                                              : side_up_to(nearer, width).log_mass);
  }
  return sum;
}

static double interval_constant(const link_rows *rows) {
  double points = 0.0;
  for (size_t i = 0; i < rows->n; i++) {
    points += rows->data[2 * i] == rows->data[2 * i + 1] ? rows->weights[i] : 0.0;
  }
  return -points * (LOG_TWO_PI + log(rows->noise)) / 2.0;
}

/* The sum of so many standard normals that each lie between two ends. For any count but 0 or 1, it
 * has that sum's first three cumulants. */
static double sum_between(random_stream *stream, const double count, const double ends[2]) {
  if (count == 0.0 || count == 1.0) {
    return count == 0.0 ? 0.0 : random_between(stream, ends[0], ends[1]);
  }
  const tilted one = interval_tilt(0.0, ends, 0.0, 1.0, NULL);
  const double deviation = random_between(stream, ends[0], ends[1]) - one.mean;
  if (count < 1.0) {
    return count * one.mean + (random_uniform(stream) < count ? deviation : 0.0);
  }
  const double times = cbrt(count);
  return count * one.mean + times * deviation +
         sqrt(fmax(count - times * times, 0.0) * one.var) * random_normal(stream);
}

/* Albert and Chib (1993). */
static latent_row interval_augment(const link_rows *rows, const size_t i, const double predictor,
                                   random_stream *stream) {
  const double sd = sqrt(rows->noise);
  const double weight = rows->weights[i];
  const double ends[2] = {(rows->data[2 * i] - predictor) / sd,
                          (rows->data[2 * i + 1] - predictor) / sd};
  const double noise = ends[0] == ends[1] ? ends[0] : sum_between(stream, weight, ends) / weight;
  return (latent_row){predictor + sd * noise, sqrt(weight)};
}

/* The logit link ------------------------------------------------------------------------------ */

static double log_logistic(const double margin) {
  return fmin(margin, 0.0) - log1p(exp(-fabs(margin)));
}

static double logit_sum(const link_rows *rows, const double *predictor, const double least) {
  double sum = 0.0;
  for (size_t i = 0; i < rows->n && sum >= least; i++) {
    sum += rows->weights[i] *
           cubics_at(rows->cubics, log_logistic, rows->data[i] * (rows->offset[i] + predictor[i]));
  }
  return sum;
}

static latent_row logit_augment(const link_rows *rows, const size_t i, const double predictor,
                                random_stream *stream) {
  const double weight = rows->weights[i];
  const double precision = weight == 1.0 ? random_polya_gamma(stream, predictor)
                                         : random_polya_gamma_sum(stream, weight, predictor);
  return (latent_row){weight * rows->data[i] / (2.0 * precision), sqrt(precision)};
}

/* Counts -------------------------------------------------------------------------------------- */

/* Less the log likelihood at a mean of y, which is in the constant. */
static double poisson_sum(const link_rows *rows, const double *predictor, const double least) {
  double sum = 0.0;
  for (size_t i = 0; i < rows->n && sum >= least; i++) {
    const double f = rows->offset[i] + predictor[i];
    const double y = rows->data[i];
    sum += rows->weights[i] * ((y > 0.0 ? y * (f + 1.0 - log(y)) : 0.0) - exp(f));
  }
  return sum;
}

static double poisson_constant(const link_rows *rows) {
  double sum = 0.0;
  for (size_t i = 0; i < rows->n; i++) {
    const double y = rows->data[i];
    sum += y > 0.0 ? rows->weights[i] * (y * (log(y) - 1.0) - log_gamma(y + 1.0)) : 0.0;
  }
  return sum;
}

static double dispersed_sum(const link_rows *rows, const double *predictor, const double least) {
  const double log_size = log(rows->hyper[0]);
  double sum = 0.0;
  for (size_t i = 0; i < rows->n && sum >= least; i++) {
    const double excess = rows->offset[i] + predictor[i] - log_size;
    sum += rows->weights[i] *
           (rows->data[i] * excess + (rows->data[i] + rows->hyper[0]) * log_logistic(-excess));
  }
  return sum;
}

static double dispersed_constant(const link_rows *rows) {
  const double of_size = log_gamma(rows->hyper[0]);
  double sum = 0.0;
  for (size_t i = 0; i < rows->n; i++) {
    const double y = rows->data[i];
    sum += y > 0.0
               ? rows->weights[i] * (log_gamma(y + rows->hyper[0]) - of_size - log_gamma(y + 1.0))
               : 0.0;
  }
  return sum;
}

static double poisson_log_ratio(const link_rows *rows, const double *predictor) {
  return count_log_ratio(rows, HUGE_VAL, predictor);
}

static double dispersed_log_ratio(const link_rows *rows, const double *predictor) {
  return count_log_ratio(rows, rows->hyper[0], predictor);
}

static latent_row poisson_augment(const link_rows *rows, const size_t i, const double predictor,
                                  random_stream *stream) {
  return count_augment(rows, i, HUGE_VAL, predictor, stream);
}

static latent_row dispersed_augment(const link_rows *rows, const size_t i, const double predictor,
                                    random_stream *stream) {
  return count_augment(rows, i, rows->hyper[0], predictor, stream);
}

/* Cox's model ---------------------------------------------------------------------------------- */

static double cox_sum(const link_rows *rows, const double *predictor, const double least) {
  (void)least;
  return risk_log_likelihood(rows->sets, rows->offset, predictor);
}

/* Each term of the partial likelihood is an integral over a gamma hazard. Given those hazards, the
 * events are Poisson counts. */
static void draw_hazards(const link_rows *rows, const double *predictor, random_stream *stream,
                         double *offset) {
  const risk_sets *sets = rows->sets;
  double *hazards = risk_at(sets, rows->offset, predictor);
  for (size_t k = 0; k < sets->terms; k++) {
    hazards[k] = random_gamma(stream, sets->count[k]) / hazards[k];
  }
  risk_exposures(sets, hazards, offset);
  for (size_t i = 0; i < rows->n; i++) {
    offset[i] = rows->offset[i] + log(fmax(offset[i], 1e-300));
  }
}

/* Binomial counts: successes and failures ------------------------------------------------------ */

static double trials_sum(const link_rows *rows, double (*log_probability)(double),
                         const double *predictor, const double least) {
  double sum = 0.0;
  for (size_t i = 0; i < rows->n && sum >= least; i++) {
    const double f = rows->offset[i] + predictor[i];
    sum +=
        rows->weights[i] * (rows->data[2 * i] * cubics_at(rows->cubics, log_probability, f) +
                            rows->data[2 * i + 1] * cubics_at(rows->cubics, log_probability, -f));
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
  const double counts[2] = {rows->weights[i] * rows->data[2 * i],
                            rows->weights[i] * rows->data[2 * i + 1]};
  const double precision = random_polya_gamma_sum(stream, counts[0] + counts[1], predictor);
  return (latent_row){(counts[0] - counts[1]) / (2.0 * precision), sqrt(precision)};
}

static latent_row probit_trials_augment(const link_rows *rows, const size_t i,
                                        const double predictor, random_stream *stream) {
  const double counts[2] = {rows->weights[i] * rows->data[2 * i],
                            rows->weights[i] * rows->data[2 * i + 1]};
  const double above[2] = {-predictor, HUGE_VAL};
  const double below[2] = {-HUGE_VAL, -predictor};
  const double of_successes = sum_between(stream, counts[0], above);
  const double of_failures = sum_between(stream, counts[1], below);
  return (latent_row){predictor + (of_successes + of_failures) / (counts[0] + counts[1]),
                      sqrt(counts[0] + counts[1])};
}

/* Student's noise ------------------------------------------------------------------------------ */

static double student_sum(const link_rows *rows, const double *predictor, const double least) {
  const double df = rows->hyper[1];
  double sum = 0.0;
  for (size_t i = 0; i < rows->n && sum >= least; i++) {
    const double gap = rows->data[2 * i] - rows->offset[i] - predictor[i];
    sum -= rows->weights[i] * (df + 1.0) / 2.0 * log1p(gap * gap / (df * rows->noise));
  }
  return sum;
}

static double student_constant(const link_rows *rows) {
  const double df = rows->hyper[1];
  return rows->total_weight * (log_gamma((df + 1.0) / 2.0) - log_gamma(df / 2.0) -
                               log(PI_VALUE * df * rows->noise) / 2.0);
}

static latent_row student_augment(const link_rows *rows, const size_t i, const double predictor,
                                  random_stream *stream) {
  const double df = rows->hyper[1];
  const double gap = rows->data[2 * i] - predictor;
  const double weight = 2.0 * random_gamma(stream, rows->weights[i] * (df + 1.0) / 2.0) /
                        (df + gap * gap / rows->noise);
  return (latent_row){rows->data[2 * i], sqrt(fmax(weight, 1e-100))};
}

const link_function *link_named(const char *name) {
  static const link_function links[] = {
      {"interval", 2, false, interval_sum, interval_constant, interval_augment, log_normal_tail,
       NULL, NULL},
      {"logit", 1, true, logit_sum, NULL, logit_augment, log_logistic, NULL, NULL},
      {"poisson", 1, true, poisson_sum, poisson_constant, poisson_augment, NULL, NULL,
       poisson_log_ratio},
      {"negative_binomial", 1, true, dispersed_sum, dispersed_constant, dispersed_augment, NULL,
       NULL, dispersed_log_ratio},
      {"cox", 1, true, cox_sum, NULL, poisson_augment, NULL, draw_hazards, poisson_log_ratio},
      {"logit_trials", 2, true, logit_trials_sum, NULL, logit_trials_augment, log_logistic, NULL,
       NULL},
      {"probit_trials", 2, true, probit_trials_sum, NULL, probit_trials_augment, log_normal_tail,
       NULL, NULL},
      {"student", 2, true, student_sum, student_constant, student_augment, NULL, NULL, NULL}};
  for (size_t i = 0; i < sizeof links / sizeof *links; i++) {
    if (strcmp(links[i].name, name) == 0) {
      return &links[i];
    }
  }
  return NULL;
}
