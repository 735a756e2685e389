#include "latent.h"

#include "../host.h"

#include <math.h>
#include <string.h>

latent_work *latent_new(const latent_model *model, const problem *data) {
  latent_work *latent = host_alloc(1, sizeof *latent);
  const size_t n = data->n;
  *latent = (latent_work){.model = model,
                          .data = *data,
                          .rows = model->rows,
                          .y = host_zeros(n),
                          .xty = host_zeros(data->d),
                          .value = host_zeros(n),
                          .scale = host_zeros(n),
                          .whitening = whitener_new(model->random.rows),
                          .flat_variance = host_zeros(model->flat + model->random.columns),
                          .effects = host_zeros(n),
                          .grouped = host_zeros(model->random.rows.groups),
                          .squares = host_zeros(model->random.terms),
                          .proposed = host_zeros(n),
                          .boundary = host_zeros(data->d)};
  latent->offset = memcpy(host_zeros(n), model->rows.offset, n * sizeof(double));
  if (model->rows.sets) {
    latent->sets = risk_sets_copy(model->rows.sets);
    latent->rows.sets = &latent->sets;
  }
  if (model->cuts) {
    latent->cuts = *model->cuts;
    latent->rows.data = latent->cuts.ends = host_zeros(2 * n);
  }
  for (size_t j = 0; j < data->d; j++) {
    latent->boundary[j] = NAN;
  }
  for (size_t j = 0; j < model->flat; j++) {
    latent->flat_variance[j] = model->flat_variance;
  }
  latent->data.y = latent_whitens(model) ? latent->y : latent->value;
  latent->data.xty = latent->xty;
  latent->data.gram = latent_whitens(model) ? NULL : data->gram;
  return latent;
}

/* Follows a change in the state's hyperparameters or its cuts. */
static void set_rows(const workspace *work, const replica *state) {
  latent_work *latent = work->latent;
  latent->rows.noise = noise_of(work, state);
  latent->rows.hyper = state->hyper + likelihood_place(work->prior);
  if (latent->model->cuts) {
    latent->cuts.values = state->predictor + latent->data.n;
    cuts_place(&latent->cuts);
  }
}

/* The state's rows, given a new draw of any baseline hazard. */
static link_rows rows_given_baseline(const workspace *work, const replica *state) {
  const latent_work *latent = work->latent;
  set_rows(work, state);
  if (latent->model->link->draw_offset) {
    latent->model->link->draw_offset(&latent->rows, state->predictor, work->stream, latent->offset);
  }
  link_rows rows = latent->rows;
  rows.offset = latent->offset;
  return rows;
}

double latent_log_ratio(const workspace *work, const replica *state) {
  const latent_work *latent = work->latent;
  if (!latent || !latent->model->link->log_ratio) {
    return 0.0;
  }
  const link_rows rows = rows_given_baseline(work, state);
  return latent->model->link->log_ratio(&rows, state->predictor);
}

void latent_augment(workspace *work, const replica *state) {
  latent_work *latent = work->latent;
  if (!latent) {
    return;
  }
  const link_function *link = latent->model->link;
  const link_rows rows = rows_given_baseline(work, state);
  const double *offset = latent->offset;
  for (size_t i = 0; i < latent->data.n; i++) {
    const latent_row row = link->augment(&rows, i, offset[i] + state->predictor[i], work->stream);
    latent->scale[i] = row.scale;
    latent->value[i] = row.value - offset[i];
  }
  latent->data.yty = work->model.la.kernel->dot(latent->data.n, latent->value, latent->value);
  effects_whiten(work, state->hyper);
  if (latent->data.gram) {
    design_cross(&latent->data, &work->model.la, latent->value, latent->xty);
  }
}

void latent_residuals(workspace *work, const replica *state, double *out) {
  const latent_work *latent = work->latent;
  latent_augment(work, state);
  for (size_t i = 0; i < latent->data.n; i++) {
    out[i] = latent->value[i] - state->predictor[i];
    out[latent->data.n + i] = latent->scale[i] * latent->scale[i] / noise_of(work, state);
  }
}

double latent_log_likelihood(const latent_work *latent, const double *predictor,
                             const double least) {
  return latent->constant +
         latent->model->link->sum(&latent->rows, predictor, least - latent->constant);
}

void latent_set_likelihood(const workspace *work, const replica *state) {
  latent_work *latent = work->latent;
  set_rows(work, state);
  latent->constant =
      latent->model->link->constant ? latent->model->link->constant(&latent->rows) : 0.0;
}

/* From the coefficients, and the effects as they stand. */
static void set_predictor(const workspace *work, const replica *state) {
  const marginal *model = &work->model;
  memcpy(state->predictor, work->latent->effects, model->data->n * sizeof(double));
  for (size_t a = 0; a < model->count; a++) {
    if (model->active[a] < fixed_columns(work)) {
      add_column(work, model->active[a], work->draw[model->active[a]], state->predictor);
    }
  }
}

static void measure(const workspace *work, replica *state) {
  latent_set_likelihood(work, state);
  state->log_likelihood = latent_log_likelihood(work->latent, state->predictor, -INFINITY);
}

void latent_follow(workspace *work, replica *state) {
  const problem *data = work->model.data;
  memset(work->latent->effects, 0, data->n * sizeof(double));
  for (size_t j = fixed_columns(work); j < data->d; j++) {
    add_column(work, j, work->draw[j], work->latent->effects);
  }
  set_predictor(work, state);
  effects_draw(work, state);
  measure(work, state);
}

double latent_anneal(workspace *work, replica *state) {
  const double times =
      sqrt(role_value(work->prior, work->next_hyper, PRIOR_VAR) / prior_var_of(work, state));
  const double before = state->log_likelihood + effects_density(work, state->hyper);
  for (size_t a = 0; a < work->model.count; a++) {
    const size_t j = work->model.active[a];
    work->draw[j] *= j < work->prior->d ? times : 1.0;
  }
  memcpy(state->hyper, work->next_hyper, work->prior->count * sizeof *state->hyper);
  set_predictor(work, state);
  measure(work, state);
  return state->log_likelihood + effects_density(work, state->hyper) - before;
}
