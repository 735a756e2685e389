#include "uncollapsed.h"

#include "../host.h"
#include "latent.h"

#include <math.h>
#include <string.h>

struct uncollapsed_work {
  single_regression regression;
  float *columns, *norms;           /* Those of the regression. */
  float *probabilities, *variances; /* Of the indicators, summed over the sweeps. */
  double *exact_residual;
  /* What a rejected proposal restores. */
  double *saved_coefficients;
  float *saved_residual;
};

static float *float_zeros(const size_t count) {
  const size_t padded = single_padded(count);
  return memset(linalg_aligned(padded / 2), 0, padded * sizeof(float));
}

/* Column j of X'X, or of X as it is now whitened. */
static const double *exact_column(const marginal *model, const bool is_gram, const size_t j) {
  return is_gram ? model->data->gram + j * model->data->d : marginal_column(model, j);
}

static void copy_columns(const uncollapsed_work *own, const marginal *model) {
  const bool is_gram = own->regression.is_gram;
  const size_t rows = is_gram ? model->data->d : model->data->n;
  for (size_t j = 0; j < model->data->d; j++) {
    const double *column = exact_column(model, is_gram, j);
    model->la.kernel->to_single(rows, column, own->columns + j * own->regression.length);
    own->norms[j] = (float)(is_gram ? column[j] : model->la.kernel->dot(rows, column, column));
  }
}

uncollapsed_work *uncollapsed_new(const workspace *work, const uncollapsed_work *other) {
  const problem *data = work->model.data;
  const size_t d = data->d;
  /* A change costs d operations with X'X. Without it, a change and each score cost n. */
  const bool is_gram = data->gram && (d <= 2 * data->observations || data->n == 0);
  const size_t length = single_padded(is_gram ? d : data->n);
  const bool shares = other && !work->model.rows;
  float *log_odds = float_zeros(d);
  for (size_t j = 0; j < work->prior->d; j++) {
    log_odds[j] = (float)log(odds_of(work, j));
  }
  uncollapsed_work *own = host_alloc(1, sizeof *own);
  *own = (uncollapsed_work){.columns = shares ? other->columns : float_zeros(length * d),
                            .norms = shares ? other->norms : float_zeros(d),
                            .probabilities = float_zeros(d),
                            .variances = float_zeros(d),
                            .exact_residual = host_zeros(length),
                            .saved_coefficients = host_zeros(d),
                            .saved_residual = float_zeros(length)};
  own->regression = (single_regression){.d = d,
                                        .predictors = work->prior->d,
                                        .is_gram = is_gram,
                                        .length = length,
                                        .columns = own->columns,
                                        .norms = own->norms,
                                        .log_odds = log_odds,
                                        .variances = work->model.flat_variance,
                                        .coefficients = linalg_aligned(d + 8),
                                        .residual = float_zeros(length),
                                        .scores = float_zeros(d),
                                        .thresholds = float_zeros(d),
                                        .shrinkage = float_zeros(d)};
  if (!other && !work->model.rows) {
    copy_columns(own, &work->model);
  }
  return own;
}

/* Finds the residual in double precision, and gives its sum of squares. */
static double set_residual(const workspace *work) {
  const uncollapsed_work *own = work->uncollapsed;
  const marginal *model = &work->model;
  const problem *data = model->data;
  const kernel *ops = model->la.kernel;
  const double *coefficients = own->regression.coefficients;
  const bool is_gram = own->regression.is_gram;
  const size_t rows = is_gram ? data->d : data->n;
  double *residual =
      memcpy(own->exact_residual, is_gram ? data->xty : data->y, rows * sizeof *residual);
  for (size_t j = 0; j < data->d; j++) {
    if (coefficients[j] != 0.0) {
      ops->axpy(rows, -coefficients[j], exact_column(model, is_gram, j), residual);
    }
  }
  ops->to_single(rows, residual, own->regression.residual);
  return is_gram ? data->yty - ops->dot(rows, coefficients, data->xty) -
                       ops->dot(rows, coefficients, residual)
                 : ops->dot(rows, residual, residual);
}

static single_prior prior_at(const workspace *work, const double *hyper) {
  return (single_prior){-log(odds_against_at(role_value(work->prior, hyper, RATE))),
                        role_value(work->prior, hyper, SIZE),
                        role_value(work->prior, hyper, NOISE) * work->temperature};
}

/* The log prior of the hyperparameters and of the empty model, as a density in the log of one plus
 * the expected size, in which the rate takes its steps. */
static double log_prior_of_step(const workspace *work, const double *hyper) {
  const double rate = role_value(work->prior, hyper, RATE);
  return log_prior_with_indicators(work->prior, hyper, 0.0) +
         log((1.0 + rate * (double)work->prior->units) / (rate * (1.0 - rate)));
}

/* A sweep that carries a new rate and slab: each predictor changes to the proposed prior just as it
 * is updated, with its own coefficient integrated out. The Metropolis ratio is then the product of
 * the ratios of those updates' normalizers. The rate keeps its direction until a rejection, which
 * undoes the sweep. Gives the change in the residual sum of squares. */
static double carry_hyperparameters(workspace *work, replica *state) {
  const uncollapsed_work *own = work->uncollapsed;
  const single_regression *regression = &own->regression;
  const single_kernel *ops = work->model.la.kernel->single;
  const hyperprior *prior = work->prior;
  const double units = (double)prior->units;
  const double step = exp(-2.0 * random_uniform(work->stream));
  const double before = rate_of(work, state);
  const double after = expm1(log1p(before * units) + state->direction * step) / units;
  double *hyper = propose_hyper(work, state);
  hyper[prior->place[RATE]] = after;
  if (is_learnt(prior, SIZE)) {
    hyper[prior->place[SIZE]] *= before / after;
  }
  if (after > 0.0 && after < 1.0 && log_hyperprior(prior, hyper) > -INFINITY) {
    memcpy(own->saved_coefficients, regression->coefficients, regression->d * sizeof(double));
    memcpy(own->saved_residual, regression->residual, regression->length * sizeof(float));
    const single_prior proposed = prior_at(work, hyper);
    const single_summary summary = ops->sweep(regression, proposed, random_bits(work->stream));
    const double log_ratio =
        ops->log_normalizer_ratio(regression, prior_at(work, state->hyper), proposed) +
        log_prior_of_step(work, hyper) - log_prior_of_step(work, state->hyper);
    if (log(random_uniform(work->stream)) < log_ratio) {
      memcpy(state->hyper, hyper, prior->count * sizeof *hyper);
      return summary.rss_change;
    }
    memcpy(regression->coefficients, own->saved_coefficients, regression->d * sizeof(double));
    memcpy(regression->residual, own->saved_residual, regression->length * sizeof(float));
  }
  state->direction = -state->direction;
  return 0.0;
}

/* Sweeps at one set of latent values, if there are any. Gives the residual sum of squares. */
static double sweep_regression(workspace *work, replica *state) {
  const uncollapsed_work *own = work->uncollapsed;
  const single_kernel *ops = work->model.la.kernel->single;
  const hyperprior *prior = work->prior;
  double rss = set_residual(work);
  for (size_t done = 0; done < work->effort->uncollapsed; done++) {
    const single_prior current = prior_at(work, state->hyper);
    const single_summary summary = ops->sweep(&own->regression, current, random_bits(work->stream));
    if (work->inclusion) {
      ops->add_probabilities(&own->regression, current, own->probabilities, own->variances);
    }
    rss = fmax(rss + summary.rss_change, 0.0);
    draw_variance(prior, work->stream, state->hyper, prior->place[SIZE], (double)summary.included,
                  summary.squares);
    move_rate(prior, work->stream, state->hyper, (double)summary.included);
    if (!work->latent) {
      draw_noise(work, state, rss);
    }
    if (is_learnt(prior, RATE)) {
      rss += carry_hyperparameters(work, state);
    }
  }
  return rss;
}

/* Makes the regression's coefficients the workspace's draw. */
static void adopt_coefficients(workspace *work, replica *state) {
  const double *coefficients = work->uncollapsed->regression.coefficients;
  const size_t d = work->model.data->d;
  for (size_t j = 0; j < work->prior->d; j++) {
    state->local[j] = coefficients[j] != 0.0;
  }
  marginal_choose(&work->model, state->local, size_of(work, state),
                  noise_of(work, state) * work->temperature);
  memcpy(work->draw, coefficients, d * sizeof *coefficients);
  memcpy(work->mean, coefficients, d * sizeof *coefficients);
}

void uncollapsed_sweeps(workspace *work, replica *state) {
  const uncollapsed_work *own = work->uncollapsed;
  memcpy(own->regression.coefficients, state->coefficients, own->regression.d * sizeof(double));
  latent_augment(work, state);
  if (work->model.rows) {
    copy_columns(own, &work->model);
  }
  const double rss = sweep_regression(work, state);
  adopt_coefficients(work, state);
  if (work->latent) {
    latent_follow(work, state);
    latent_resize(work, state, 2);
  } else {
    set_log_likelihood(work, state, rss);
  }
  keep_coefficients(work, state);
  for (size_t j = 0; work->inclusion && j < work->prior->d; j++) {
    work->inclusion[j] += own->probabilities[j];
    work->visits[j] += (double)work->effort->uncollapsed;
    work->conditional_var[j] += own->variances[j];
    own->probabilities[j] = own->variances[j] = 0.0F;
  }
}
