#include "uncollapsed.h"

#include "../host.h"
#include "blocks.h"
#include "metropolis.h"

#include <math.h>
#include <string.h>

struct uncollapsed_work {
  single_regression regression;
  block_work *blocks;               /* NULL without groups. */
  float *columns, *weights;         /* Those of the regression. */
  float *probabilities, *variances; /* Of the indicators, summed over the sweeps. */
  double *exact_residual;
  double *signal; /* With latent values: the predictors' part of the linear predictor. */
  /* What a rejected proposal restores. */
  double *saved_coefficients;
  float *saved_residual;
};

static float *float_zeros(const size_t count) {
  const size_t padded = single_padded(count);
  return memset(linalg_aligned(padded / 2), 0, padded * sizeof(float));
}

/* Whether the rows share effects, so that the columns have to be whitened anew at every cycle. Rows
 * that only differ in their noise get weights instead. */
static bool whitens_columns(const marginal *model) {
  return model->rows && !model->rows->diagonal;
}

/* Column j of the regression, in double precision. */
static const double *exact_column(const marginal *model, const bool is_gram, const size_t j) {
  if (is_gram) {
    return model->data->gram + j * model->data->d;
  }
  return whitens_columns(model) ? marginal_column(model, j) : marginal_plain_column(model, j);
}

static void copy_columns(const uncollapsed_work *sweeps, const marginal *model) {
  const bool is_gram = sweeps->regression.is_gram;
  const size_t rows = is_gram ? model->data->d : model->data->n;
  for (size_t j = 0; j < model->data->d; j++) {
    const double *column = exact_column(model, is_gram, j);
    model->la.kernel->to_single(rows, column, sweeps->columns + j * sweeps->regression.length);
    sweeps->regression.norms[j] =
        (float)(is_gram ? column[j] : model->la.kernel->dot(rows, column, column));
  }
}

uncollapsed_work *uncollapsed_new(const workspace *work, const uncollapsed_work *other) {
  const problem *data = work->model.data;
  const size_t d = data->d;
  /* A change costs d operations with X'X. Without it, a change and each score cost n. */
  const bool is_gram = data->gram && (d <= 2 * data->observations || data->n == 0);
  const size_t length = single_padded(is_gram ? d : data->n);
  const bool shares = other && !whitens_columns(&work->model);
  const bool has_weights = work->model.rows && work->model.rows->diagonal;
  float *log_odds = float_zeros(d);
  for (size_t j = 0; j < work->prior->d; j++) {
    log_odds[j] = (float)log(odds_of(work, j));
  }
  uncollapsed_work *sweeps = host_alloc(1, sizeof *sweeps);
  *sweeps = (uncollapsed_work){.columns = shares ? other->columns : float_zeros(length * d),
                               .weights = has_weights ? float_zeros(length) : NULL,
                               .probabilities = float_zeros(d),
                               .variances = float_zeros(d),
                               .exact_residual = host_zeros(length),
                               .signal = host_zeros(work->model.rows ? length : 0),
                               .saved_coefficients = host_zeros(d),
                               .saved_residual = float_zeros(length)};
  sweeps->regression = (single_regression){.d = d,
                                           .predictors = work->prior->d,
                                           .is_gram = is_gram,
                                           .length = length,
                                           .columns = sweeps->columns,
                                           .weights = sweeps->weights,
                                           .norms = shares && !has_weights ? other->regression.norms
                                                                           : float_zeros(d),
                                           .log_odds = log_odds,
                                           .variances = work->model.flat_variance,
                                           .coefficients = linalg_aligned(d + 8),
                                           .residual = float_zeros(length),
                                           .scores = float_zeros(d),
                                           .thresholds = float_zeros(d),
                                           .shrinkage = float_zeros(d)};
  if (!other && !whitens_columns(&work->model)) {
    copy_columns(sweeps, &work->model);
  }
  sweeps->blocks = work->prior->first ? blocks_new(work) : NULL;
  if (sweeps->blocks && !work->model.rows) {
    blocks_refresh(sweeps->blocks, &work->model);
  }
  return sweeps;
}

/* Finds the residual in double precision, and gives its sum of squares. */
static double set_residual(const workspace *work) {
  const uncollapsed_work *sweeps = work->uncollapsed;
  const marginal *model = &work->model;
  const problem *data = model->data;
  const kernel *ops = model->la.kernel;
  const double *coefficients = sweeps->regression.coefficients;
  const bool is_gram = sweeps->regression.is_gram;
  const size_t rows = is_gram ? data->d : data->n;
  double *residual =
      memcpy(sweeps->exact_residual, is_gram ? data->xty : data->y, rows * sizeof *residual);
  for (size_t j = 0; j < data->d; j++) {
    if (coefficients[j] != 0.0) {
      ops->axpy(rows, -coefficients[j], exact_column(model, is_gram, j), residual);
    }
  }
  ops->to_single(rows, residual, sweeps->regression.residual);
  return is_gram ? data->yty - ops->dot(rows, coefficients, data->xty) -
                       ops->dot(rows, coefficients, residual)
                 : ops->dot(rows, residual, residual);
}

/* Sets `exact_residual` to the latent values less the linear predictor. Any grouped effects are
 * integrated out here, so this is the time to move their variance, which may also rescale the
 * predictors' coefficients. */
static void move_effects_and_set_residual(workspace *work, replica *state) {
  const uncollapsed_work *sweeps = work->uncollapsed;
  const marginal *model = &work->model;
  const size_t n = model->data->n;
  double *coefficients = sweeps->regression.coefficients;
  double *residual = memcpy(sweeps->exact_residual, work->latent->value, n * sizeof *residual);
  memset(sweeps->signal, 0, n * sizeof(double));
  for (size_t j = 0; j < model->data->d; j++) {
    const bool is_predictor = j < work->prior->d;
    if (coefficients[j] != 0.0) {
      add_column(work, j, is_predictor ? coefficients[j] : -coefficients[j],
                 is_predictor ? sweeps->signal : residual);
    }
  }
  const double times = effects_move(work, state, residual, sweeps->signal);
  for (size_t j = 0; j < work->prior->d; j++) {
    coefficients[j] *= times;
  }
  model->la.kernel->axpy(n, -times, sweeps->signal, residual);
}

/* Makes the regression that of the whitened rows, and gives its residual sum of squares. */
static double whiten_regression(const workspace *work) {
  const uncollapsed_work *sweeps = work->uncollapsed;
  const marginal *model = &work->model;
  const kernel *ops = model->la.kernel;
  const size_t n = model->data->n;
  double *residual = sweeps->exact_residual;
  whiten(model->rows, residual, residual);
  const double rss = ops->dot(n, residual, residual);
  if (sweeps->weights) {
    /* The columns stay as they are, so the residual takes their share of the weights too. */
    const double *root_weights = model->rows->diagonal;
    for (size_t i = 0; i < n; i++) {
      residual[i] *= root_weights[i];
      sweeps->weights[i] = (float)(root_weights[i] * root_weights[i]);
    }
    ops->single->set_norms(&sweeps->regression);
  } else {
    copy_columns(sweeps, model);
  }
  if (sweeps->blocks) {
    blocks_refresh(sweeps->blocks, model);
  }
  ops->to_single(n, residual, sweeps->regression.residual);
  return rss;
}

static single_prior prior_at(const workspace *work, const double *hyper) {
  return (single_prior){-log(odds_against_at(role_value(work->prior, hyper, RATE))),
                        role_value(work->prior, hyper, PRIOR_VAR),
                        role_value(work->prior, hyper, NOISE) * work->temperature};
}

/* The log prior of the hyperparameters and of the empty model, as a density in the log of one plus
 * the expected size, in which the rate takes its steps. */
static double log_prior_of_step(const workspace *work, const double *hyper) {
  const double rate = role_value(work->prior, hyper, RATE);
  return log_prior_with_indicators(work->prior, hyper, 0.0) +
         log((1.0 + rate * (double)work->prior->units) / (rate * (1.0 - rate)));
}

/* One sweep, with the arguments of blocks_sweep(). Without a prior `from`, it counts toward the
 * probabilities. */
static single_summary sweep_once(const workspace *work, const single_prior to,
                                 const single_prior *from, double *log_ratio) {
  const uncollapsed_work *sweeps = work->uncollapsed;
  const single_regression *regression = &sweeps->regression;
  const single_kernel *ops = work->model.la.kernel->single;
  const bool counts = !from && work->inclusion;
  if (sweeps->blocks) {
    const single_summary summary =
        blocks_sweep(sweeps->blocks, work, regression, to, from, log_ratio);
    if (counts) {
      blocks_add_probabilities(sweeps->blocks, sweeps->probabilities, sweeps->variances);
    }
    return summary;
  }
  const single_summary summary = ops->sweep(regression, to, random_bits(work->stream));
  if (counts) {
    ops->add_probabilities(regression, to, sweeps->probabilities, sweeps->variances);
  }
  if (from) {
    *log_ratio += ops->log_normalizer_ratio(regression, *from, to);
  }
  return summary;
}

/* A sweep that carries a new rate and slab: each predictor changes to the proposed prior just as it
 * is updated, with its own coefficient integrated out. The Metropolis ratio is then the product of
 * the ratios of those updates' normalizers. The rate keeps its direction until a rejection, which
 * undoes the sweep. Gives the change in the residual sum of squares. */
static double carry_hyperparameters(workspace *work, replica *state) {
  const uncollapsed_work *sweeps = work->uncollapsed;
  const single_regression *regression = &sweeps->regression;
  const hyperprior *prior = work->prior;
  const double units = (double)prior->units;
  const double step = exp(-2.0 * random_uniform(work->stream));
  const double before = rate_of(work, state);
  const double after = expm1(log1p(before * units) + state->direction * step) / units;
  double *hyper = propose_hyper(work, state);
  hyper[prior->place[RATE]] = after;
  if (is_learnt(prior, PRIOR_VAR)) {
    hyper[prior->place[PRIOR_VAR]] *= before / after;
  }
  if (after > 0.0 && after < 1.0 && log_hyperprior(prior, hyper) > -INFINITY) {
    memcpy(sweeps->saved_coefficients, regression->coefficients, regression->d * sizeof(double));
    memcpy(sweeps->saved_residual, regression->residual, regression->length * sizeof(float));
    const single_prior current = prior_at(work, state->hyper);
    double log_ratio = log_prior_of_step(work, hyper) - log_prior_of_step(work, state->hyper);
    const single_summary summary = sweep_once(work, prior_at(work, hyper), &current, &log_ratio);
    if (log(random_uniform(work->stream)) < log_ratio) {
      memcpy(state->hyper, hyper, prior->count * sizeof *hyper);
      return summary.rss_change;
    }
    memcpy(regression->coefficients, sweeps->saved_coefficients, regression->d * sizeof(double));
    memcpy(regression->residual, sweeps->saved_residual, regression->length * sizeof(float));
  }
  state->direction = -state->direction;
  return 0.0;
}

/* Sweeps at one set of latent values, if there are any. Gives the residual sum of squares. */
static double sweep_regression(workspace *work, replica *state) {
  const hyperprior *prior = work->prior;
  if (work->model.rows) {
    move_effects_and_set_residual(work, state);
  }
  double rss = work->model.rows ? whiten_regression(work) : set_residual(work);
  for (size_t done = 0; done < work->effort->uncollapsed; done++) {
    const single_summary summary = sweep_once(work, prior_at(work, state->hyper), NULL, NULL);
    rss = fmax(rss + summary.rss_change, 0.0);
    draw_variance(prior, work->stream, state->hyper, prior->place[PRIOR_VAR],
                  (double)summary.included, summary.squares);
    move_rate(prior, work->stream, state->hyper, (double)summary.units);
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
  marginal_choose(&work->model, state->local, prior_var_of(work, state),
                  noise_of(work, state) * work->temperature);
  memcpy(work->draw, coefficients, d * sizeof *coefficients);
  memcpy(work->mean, coefficients, d * sizeof *coefficients);
}

void uncollapsed_sweeps(workspace *work, replica *state) {
  const uncollapsed_work *sweeps = work->uncollapsed;
  memcpy(sweeps->regression.coefficients, state->coefficients,
         sweeps->regression.d * sizeof(double));
  latent_augment(work, state);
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
    work->inclusion[j] += sweeps->probabilities[j];
    work->visits[j] += (double)work->effort->uncollapsed;
    work->conditional_var[j] += sweeps->variances[j];
    sweeps->probabilities[j] = sweeps->variances[j] = 0.0F;
  }
}
