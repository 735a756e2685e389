#include "probit.h"

#include "../host.h"
#include "../sites/truncated.h"

#include <math.h>

enum { RESCALINGS = 2 };

probit_work *probit_new(const probit_model *model, const problem *data) {
  probit_work *own = host_alloc(1, sizeof *own);
  *own = (probit_work){model,
                       *data,
                       host_zeros(data->n),
                       host_zeros(data->d),
                       host_zeros(data->n),
                       host_zeros(model->flat),
                       host_zeros(model->flat)};
  own->data.y = own->y;
  own->data.xty = own->xty;
  return own;
}

size_t probit_uniforms(const probit_model *model, const size_t n) {
  return 8 * (n + model->flat) + 1024;
}

/* The share of anything along column k of Q that integrating g out takes away. */
static double shrinkage(const probit_model *model, const size_t k) {
  return 1.0 - 1.0 / sqrt(1.0 + model->variance[k]);
}

static void load_latent(probit_work *own, const linalg *la, const double *latent) {
  const probit_model *model = own->model;
  const size_t n = own->data.n;
  for (size_t i = 0; i < n; i++) {
    own->y[i] = latent[i] - model->offset[i];
  }
  la->kernel->cross(n, model->flat, model->basis, n, own->y, own->along);
  for (size_t k = 0; k < model->flat; k++) {
    la->kernel->axpy(n, -shrinkage(model, k) * own->along[k], model->basis + k * n, own->y);
  }
  design_cross(&own->data, la, own->y, own->xty);
  own->data.yty = la->kernel->dot(n, own->y, own->y);
}

/* Draws g given w and z, and sets `fitted`. */
static void draw_flat(const probit_work *own, workspace *work) {
  const probit_model *model = own->model;
  const marginal *inner = &work->model;
  const kernel *ops = inner->la.kernel;
  const size_t n = own->data.n;
  const size_t d = own->data.d;
  for (size_t i = 0; i < n; i++) {
    own->fitted[i] = 0.0;
  }
  for (size_t a = 0; a < inner->count; a++) {
    ops->axpy(n, work->draw[inner->active[a]], marginal_column(inner, inner->active[a]),
              own->fitted);
  }
  for (size_t k = 0; k < model->flat; k++) {
    const double explained = ops->dot(d, model->top + k * d, work->draw);
    const double kept = model->variance[k] / (1.0 + model->variance[k]);
    own->g[k] = kept * (own->along[k] - explained) + sqrt(kept) * random_normal(work->stream);
    ops->axpy(n, own->g[k] + shrinkage(model, k) * explained, model->basis + k * n, own->fitted);
  }
}

/* With z integrated out, at `times` the fitted values plus `amount` times `direction`. */
static double log_likelihood(const probit_work *own, const double times, const double amount,
                             const double *direction) {
  const probit_model *model = own->model;
  double sum = 0.0;
  for (size_t i = 0; i < own->data.n; i++) {
    const double latent = model->offset[i] + times * own->fitted[i] + amount * direction[i];
    sum += positive_side(model->signs[i] * latent, 0.0).log_mass;
  }
  return sum;
}

static void multiply(const size_t count, const double times, double *values) {
  for (size_t i = 0; i < count; i++) {
    values[i] *= times;
  }
}

/* Given z, the size of the coefficients can only creep when the classes are nearly separable. This
 * move has z integrated out, and takes a free prior variance along. */
static void rescale(const probit_work *own, workspace *work, replica *state) {
  const marginal *inner = &work->model;
  const bool moves_prior = work->prior->free[GLOBAL];
  const double log_times = random_step(work->stream, 1.0);
  const double times = exp(log_times);
  const double global = state->hyper[GLOBAL] * (moves_prior ? times * times : 1.0);
  double count = (double)own->model->flat;
  double squares = 0.0;
  for (size_t k = 0; k < own->model->flat; k++) {
    squares += own->g[k] * own->g[k] / own->model->variance[k];
  }
  for (size_t a = 0; a < inner->count && !moves_prior; a++) {
    const size_t j = inner->active[a];
    squares += work->draw[j] * work->draw[j] / (global * state->local[j]);
    count += 1.0;
  }
  const double likelihood = log_likelihood(own, times, 0.0, own->fitted);
  const double log_ratio = likelihood - state->log_likelihood + count * log_times -
                           (times * times - 1.0) * squares / 2.0 +
                           log_hyperprior(work->prior, GLOBAL, global) -
                           log_hyperprior(work->prior, GLOBAL, state->hyper[GLOBAL]);
  if (log(random_uniform(work->stream)) < log_ratio) {
    state->log_likelihood = likelihood;
    state->hyper[GLOBAL] = global;
    multiply(own->data.d, times, work->draw);
    multiply(own->data.n, times, own->fitted);
    multiply(own->model->flat, times, own->g);
  }
}

/* The same for one flat coefficient, which creeps when a class is rare. */
static void shift_flat(const probit_work *own, workspace *work, replica *state) {
  const probit_model *model = own->model;
  const size_t k = random_index(work->stream, model->flat);
  const double *direction = model->basis + k * own->data.n;
  const double step = random_step(work->stream, 20.0);
  const double likelihood = log_likelihood(own, 1.0, step, direction);
  const double log_prior = -step * (own->g[k] + step / 2.0) / model->variance[k];
  if (log(random_uniform(work->stream)) < likelihood - state->log_likelihood + log_prior) {
    state->log_likelihood = likelihood;
    own->g[k] += step;
    work->model.la.kernel->axpy(own->data.n, step, direction, own->fitted);
  }
}

void probit_sweep(probit_work *own, const sampler *moves, workspace *work, replica *state,
                  double *latent) {
  const probit_model *model = own->model;
  load_latent(own, &work->model.la, latent);
  sweep(moves, work, state);
  draw_flat(own, work);
  state->log_likelihood = log_likelihood(own, 1.0, 0.0, own->fitted);
  for (size_t move = 0; move < RESCALINGS; move++) {
    rescale(own, work, state);
  }
  if (model->flat > 0) {
    shift_flat(own, work, state);
  }
  for (size_t i = 0; i < own->data.n; i++) {
    const double mean = model->offset[i] + own->fitted[i];
    latent[i] = mean + model->signs[i] * random_above(work->stream, -model->signs[i] * mean);
  }
}
