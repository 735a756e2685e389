#include "marginal.h"

#include "../host.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

static const size_t NOBODY = SIZE_MAX;

static size_t *new_indices(const size_t count) {
  size_t *indices = host_alloc(count, sizeof *indices);
  for (size_t i = 0; i < count; i++) {
    indices[i] = NOBODY;
  }
  return indices;
}

marginal marginal_new(const problem *data, const backend_id backend) {
  const size_t d = data->d;
  const size_t capacity = min_size(d, data->observations);
  marginal model = {.data = data,
                    .la = linalg_for_worker(backend, capacity),
                    .variance = host_zeros(d),
                    .active = new_indices(d),
                    .place = new_indices(d),
                    .capacity = capacity,
                    .stride = (capacity + 3) / 4 * 4,
                    .factor = host_zeros(capacity * capacity),
                    .work = host_zeros(capacity + 1),
                    .norms = host_zeros(d),
                    .scale = host_zeros(d),
                    .scratch = host_zeros(data->x ? 0 : data->n + d),
                    .gather_limit =
                        d > capacity ? min_size(d, data->x ? 4 * capacity + 512 : capacity) : 0,
                    .columns = host_alloc(capacity, sizeof(double *))};
  model.whitened = linalg_aligned(model.stride * (capacity + 1));
  model.root = model.whitened + model.stride;
  model.probed = linalg_aligned(capacity + 1);
  model.gathered = host_alloc(data->n * model.gather_limit, sizeof(double));
  if (!data->gram) {
    model.cache.size = capacity + 1;
    model.cache.values = host_alloc(d * model.cache.size, sizeof(double));
    model.cache.owner = new_indices(model.cache.size);
    model.cache.slot_of = new_indices(d);
  }
  for (size_t j = 0; j < d; j++) {
    const double *column = data->gram ? NULL : marginal_column(&model, j);
    model.norms[j] =
        column ? model.la.kernel->dot(data->n, column, column) : model.data->gram[j * d + j];
  }
  return model;
}

/* The slots of active predictors are in use by the active-set form, which leaves one spare. */
static size_t free_slot(marginal *model) {
  for (size_t slot = 0;; slot++) {
    const size_t owner = model->cache.owner[slot];
    if (owner == NOBODY) {
      return slot;
    }
    if (model->form != &active_form || model->variance[owner] == 0.0) {
      model->cache.slot_of[owner] = NOBODY;
      return slot;
    }
  }
}

const double *marginal_gram_column(marginal *model, const size_t j) {
  const problem *data = model->data;
  if (data->gram) {
    return data->gram + j * data->d;
  }
  if (model->cache.slot_of[j] == NOBODY) {
    const size_t slot = free_slot(model);
    model->cache.owner[slot] = j;
    model->cache.slot_of[j] = slot;
    design_cross(data, &model->la, marginal_column(model, j), model->cache.values + slot * data->d);
  }
  return model->cache.values + model->cache.slot_of[j] * data->d;
}

matrix_view marginal_gather(const marginal *model) {
  const size_t n = model->data->n;
  for (size_t a = 0; a < model->count; a++) {
    memcpy(model->gathered + a * n, marginal_column(model, model->active[a]), n * sizeof(double));
  }
  return view_of(model->gathered, n, model->count);
}

static void set_variances(marginal *model, const double *local, const double global,
                          const double noise) {
  model->noise = noise;
  for (size_t j = 0; j < model->data->d; j++) {
    model->variance[j] = global * local[j];
  }
}

static double factorize(marginal *model) {
  const problem *data = model->data;
  model->count = 0;
  for (size_t j = 0; j < data->d; j++) {
    if (model->variance[j] > 0.0) {
      model->place[j] = model->count;
      model->active[model->count++] = j;
    }
  }
  /* Short of the limit, so that a sweep seldom has to change form on the way. */
  const bool few = data->d == model->capacity || 10 * model->count < 9 * model->capacity;
  model->form = few ? &active_form : &n_space_form;
  model->order = few ? model->count : data->n;
  const double log_density = model->form->factorize(model);
  return isfinite(log_density) ? log_density : -INFINITY;
}

double marginal_evaluate(marginal *model, const double *local, const double global,
                         const double noise) {
  set_variances(model, local, global, noise);
  return factorize(model);
}

void marginal_rebuild(marginal *model) {
  if (!isfinite(factorize(model))) {
    model->broken = true;
    return;
  }
  const size_t order = model->order;
  model->la.ops->invert(&model->la, order, model->factor);
  memcpy(model->whitened, model->work, order * sizeof(double));
  for (size_t j = 0; j < order; j++) {
    memcpy(model->root + j * model->stride, model->factor + j * order, order * sizeof(double));
  }
  model->form->prepare(model);
}

void marginal_build(marginal *model, const double *local, const double global, const double noise) {
  set_variances(model, local, global, noise);
  marginal_rebuild(model);
}

sparsity_quality marginal_probe(marginal *model, const size_t j) {
  model->last = model->broken ? (sparsity_quality){0.0, 0.0} : model->form->probe(model, j);
  return model->last;
}

void marginal_change(marginal *model, const size_t j, const double variance) {
  const double before = model->variance[j];
  if (variance == before || model->broken) {
    return;
  }
  if (model->form == &active_form && before == 0.0 && model->count == model->capacity) {
    model->variance[j] = variance;
    marginal_rebuild(model);
    return;
  }
  model->form->change(model, j, variance);
  model->variance[j] = variance;
  if (before == 0.0) {
    model->place[j] = model->count;
    model->active[model->count++] = j;
  } else if (variance == 0.0) {
    const size_t moved = model->active[--model->count];
    model->place[moved] = model->place[j];
    model->active[model->place[j]] = moved;
  }
}

void marginal_overlaps(marginal *model, const size_t j, double *out) {
  memset(out, 0, model->data->d * sizeof *out);
  if (!model->broken) {
    model->form->overlaps(model, j, out);
  }
}

size_t marginal_normals(const marginal *model) {
  return model->count + (model->form == &n_space_form ? model->order : 0);
}

double marginal_draw(marginal *model, const double *normals, double *mean, double *draw) {
  memset(mean, 0, model->data->d * sizeof *mean);
  memset(draw, 0, model->data->d * sizeof *draw);
  return model->broken ? 0.0 : model->form->draw(model, normals, mean, draw);
}

double log_bayes_factor(const sparsity_quality evidence, const double variance) {
  const double inflation = 1.0 + variance * evidence.s;
  return (evidence.q * evidence.q * variance / inflation - log(inflation)) / 2.0;
}
